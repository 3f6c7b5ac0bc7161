// Every number in lib/ that is fitted to a machine, with its reason. native/runtime/tuning.h has those of the kernels.
// Costs are in flops at the rate of a large GEMM, and are fitted to `npm run bench -- choices`.
export const tuning = {
  // Staying responsive

  /** A piece of a heavy kernel takes up to about 60 ms on two cores. Shorter ones would cost speed. */
  flopsPerPiece: { avx512: 8e9, avx2: 2e9, portable: 2e9 },
  entriesPerPiece: 2 ** 22,
  /** The same for a Gram matrix, and for the steps of an active set or a bulge chase, which run far below GEMM's rate. */
  gramFlopsPerPiece: 2 ** 33,
  activeSetFlopsPerPiece: 2e8,
  chaseFlopsPerPiece: 5e7,
  /** The same for a sparse recurrence, in stored entries times steps. */
  recurrenceEntriesPerPiece: 2 ** 24,
  /** Each piece of a product reads the other factor again, which costs little from this length up. */
  shortestPiece: 768,
  /** A piece of its sums reads the result again, and GEMM does so itself after about this many terms. */
  shortestSum: 240,
  /** Steps of a JavaScript loop that take a millisecond or two, even when each misses the cache. */
  sliceLength: 2 ** 15,
  /** The same for a loop that reads memory in order. */
  sequentialSliceLength: 2 ** 16,
  /** A step for one column of the data counts as this many. */
  columnCost: 8,
  /** The same for a cell of a table, which is looked up by name or in a map. */
  cellCost: 4,
  /** What JavaScript gets through in a millisecond or two: bytes parsed, numbers printed, and numbers copied. */
  pieceBytes: 2 ** 16,
  printedEntries: 2 ** 12,
  copiedEntries: 2 ** 17,
  /** The same for the bytes of a header or a first row, where each field becomes a string. */
  openingBytes: 2 ** 13,
  /** For this many milliseconds an async MPI call polls on every turn of the event loop, and then once in each. */
  eagerPolling: 20,
  /** How far ahead of another an async job may get before it gives way, in milliseconds. */
  timeSlice: 2,
  /** How many async calls of about one size run at once. Each holds a workspace, and with one a quick call could not pass. */
  callsPerSize: 3,
  /** How long kernels that end at once may follow one another before the event loop gets a turn, in milliseconds. */
  longestStretch: 1,
  /** The multiplications that JavaScript does in the time of a call to the compute thread. */
  inlineProducts: 2 ** 14,

  // Memory and caches

  /** From this size a buffer holds at least one whole huge page. */
  hugeBytes: 4 << 20,
  /** A block of this many entries stays in L2 between its loading and its use. */
  cachedEntries: 2 ** 17,
  /** Rows are read and folded into a stream about 4 MB at a time, which stays in the last cache. */
  blockEntries: 2 ** 19,
  /** Up to this width a product with AᵀA is best done in one pass, if X is no larger than this and so stays in cache. */
  onePassWidth: 48,
  onePassBytes: 2 ** 19,
  /** With fewer rows, a block's product spends its time on the other factor. */
  leastBlockRows: 128,
  /** A block of a regression's design has at least this many, so that adding it to a wide triangle runs on products. */
  designBlockRows: 1024,
  /** A Gram matrix is added up once per block, which costs little from this many rows up. */
  gramBlockRows: 4096,
  /** A leaf of TSQR fits in L2. */
  leafEntries: 2 ** 15,
  /** Scratch of this many entries is too small to notice, and large enough for kernels to run at their full rate. */
  scratchEntries: 2 ** 21,
  /** Below this many entries in A, scratch memory is not worth any time. */
  worthSparing: 1e6,
  /** The most entries that are made dense merely to be safe. */
  affordableEntries: 2 ** 27,

  // Factorizations

  /** Wider panels keep GEMM nearer its peak, and narrower ones spend less on themselves. By the short side of A. */
  panelWidths: [
    { upTo: 48, width: 48 },
    { upTo: 249, width: 32 },
    { upTo: 1999, width: 48 },
    { upTo: Number.POSITIVE_INFINITY, width: 96 },
  ],
  /** Up to this width a leaf's unblocked work costs less than passes over a tall panel do. */
  tsqrWidth: 64,
  /** A tile of this side is a task that one core runs at GEMM's rate. */
  tileSide: 256,
  /** A tile of a residual is large enough for a product at full speed, and small enough to stay in cache. */
  residualTileSide: 768,
  /** LDLᵀ updates its trailing triangle in strips this wide. Wider ones waste more above the diagonal. */
  stripWidth: 192,
  /** Up to this width the panels of a triangle's update are too narrow to share among threads. */
  narrowTriangle: 256,
  /** Up to this width a full product in place is faster than a triangular one. */
  skinnyWidth: 32,
  /** From this many entries CholeskyQR's few large kernels beat Householder panels. */
  choleskyQrEntries: 2 ** 14,
  /** Below this length a DCT costs little, whatever its prime factors. */
  shortDct: 128,
  /** From this width a sparse sketch and a small product cost less than a Gaussian product. */
  sparseSketchWidth: 192,

  /** A step of Gaussian elimination takes this many columns. */
  eliminationWidth: 128,
  /** Up to this many right-hand sides, a pass over the factors for each costs less than packing them for products. */
  solvedSingly: 3,
  /** A panel's flops take about this many times as long as a product's. */
  panelSlowdown: 3,
  /** A smaller update is not worth cutting up in order to overlap it with a panel. */
  overlappedFlops: 2e7,
  /** HQRRP's pivots take about this share of the time that they and the panel do. */
  shareBesidePivots: 0.4,
  /** The shares of such an update are multiples of this, which is one of every register tile's side. */
  laneGrain: 96,
  /**
   * From these orders a reduction through a band beats LAPACK's. It trades passes over memory for flops, most of all when
   * every vector must be taken back through both its stages. Those for AVX-512 are estimated from its rate of products.
   */
  bandOrder: {
    avx512: { singularValues: 256, svd: 640, eigenvalues: 640, someEigenpairs: 96, eigenpairs: 1400 },
    avx2: { singularValues: 320, svd: 1700, eigenvalues: 1700, someEigenpairs: 96, eigenpairs: 2800 },
    portable: { singularValues: 320, svd: 1700, eigenvalues: 1700, someEigenpairs: 96, eigenpairs: 2800 },
  },
  /** Its panels are narrow, so this many are merged before they act on vectors. */
  mergedPanels: 4,
  /** The chase is replayed on a multiple of this many vectors, which gives every thread whole strips. */
  replayColumns: 192,
  /** That takes as long as this many flops of a product, for each entry of the matrix and each vector. */
  replayCost: 6,

  // The SVD

  /** The calls into the addon and the small factorizations that go with one product. */
  stepOverhead: 6e6,
  /** A narrower block takes as long as this one, because reading A is the limit. */
  streamingWidth: 14,
  /** The same for a disk that reads 2 GB/s. */
  diskWidth: 128,
  /** A sparse entry costs about as much as this many dense ones, because it waits for memory. */
  sparsePenalty: 16,
  /** LAPACK's SVD of order n costs cubic·n³ + quadratic·n². */
  denseSvd: { cubic: 30, quadratic: 1.5e4 },
  /** The values alone cost this share of it. Through a band, this share comes before the vectors that are wanted. */
  svdShares: { values: 0.4, beforeVectors: 0.55 },
  /** The same pair for all eigenpairs of a Gram matrix, and for a few. */
  eigenpairs: { all: { cubic: 7, quadratic: 1.05e4 }, few: { cubic: 1.5, quadratic: 9e3 } },
  /** [a, b] where reducing a long matrix of n columns costs a·n + b for each entry. */
  perEntry: { gram: [1, 40], sparseGram: [1, 200], qr: [4, 150], lapack: [14, 500], lapackValues: [6, 200] },
  /** How many times longer the covariance route takes with float64 sums. */
  widerSums: 1.7,
  /** Float32 sums often prove too coarse, so they must promise to be this many times as fast as a stable method. */
  leastGain: 1.35,
  /** Its real error can be a hundred times below the worst case. Up to this risk, it is measured with this many probes. */
  riskWorthMeasuring: 64,
  probeWidth: 16,
  /** Products that cost this many n³ dwarf the SVD of order n that checks their residuals. */
  residualCheck: 200,
  cacheLineBytes: 64,

  // A few eigenpairs

  /**
   * The blocks in a basis, and the steps before the first filter. A sparse product costs far less than orthogonalising its
   * result, so nearly all are left to filters. Other products are dear, and plain Krylov steps make the most of each.
   */
  eigenIteration: { sparse: { blocks: 3, plainSteps: 0 }, other: { blocks: 8, plainSteps: 16 } },
  /** A narrow block grows up to this width to take in a cluster. Beyond it, orthogonalising costs as much as filtering. */
  widestEigenBlock: 128,
  /** `nnls` gives up after this many products, which take minutes on a large matrix and resolve a condition number of about 1000. */
  nnlsProducts: 100_000,

  // Least squares

  /** From this many entries and columns a few passes over a long A cost less than its QR. Float32 takes more of them. */
  iterativeEntries: 2 ** 16,
  iterativeColumns: { float64: 12, float32: 32 },
  /** From this short side, per right-hand side, a sketch of a very long A beats QR, or for float32 a float64 copy's Gram matrix. */
  sketchColumns: { float64: 400, float32: 200 },
  /** The same for a moderately long one in float64. Its sketch is poor, and 100 passes cost the more, the faster QR's flops are. */
  poorSketchColumns: { avx512: 2400, avx2: 800, portable: 800 },
  /** A step of LSQR waits for memory, and costs as much as this many products, and this many n² for its solves. */
  lsqrStep: { products: 28, solves: 60 },
  /** Up to this many entries, for all right-hand sides, refinement costs too little to notice. */
  freeRefinementEntries: 2 ** 20,
  /** A dense factor of a sparse matrix is used up to this short side. Its sketch takes 800 MB there. */
  largestFactor: 5000,
  /** A flop of a sparse QR takes as long as this many of a large GEMM, because it runs on one thread and in small blocks. */
  bandPenalty: 6,
  /** The search for a better order of its columns takes as long as this many of those flops, for each entry. */
  bandSearch: 100,
  /** Below this short side the dense methods are too quick for a structure to be worth looking for. */
  bandColumns: 64,
  /** LSQR with no preconditioner seldom takes fewer steps, so a sparse QR that costs less runs at once. */
  hopefulLsqrSteps: 100,
  /** The rows on which a PCA measures its residual. They cost 1% of the cheapest large fit, and give the limit of Q within 5%. */
  residualSample: { runs: 32, length: 16 },

  // Files

  /** From here on a slab is read at the disk's full rate, and a product with it runs at its own. */
  fullSlab: 2 ** 21,
  /** Reads that are shorter than this many entries waste the disk's time. */
  longRun: 2 ** 12,
  /** A task on tiles of this side takes about as long as a piece of any other kernel. */
  largestDiskTile: 1024,
} as const;
