// What each way to an SVD costs: time in flops at the rate of a large GEMM, and memory in entries.
import { type Description, longSide, type Shape, shortSide } from '../core/description.js';
import { rankLimit } from '../core/options.js';
import { tuning } from '../kernels/tuning.js';
import { gramResolves, type SvdRequest } from './goal.js';

/** 'covariance64' is the covariance route for a float32 A, with float64 sums. */
export type DirectSvd = 'covariance' | 'covariance64' | 'qr' | 'lapack';

/** A product with A, per column. */
export function productCost({ rows, cols, storage }: Description): number {
  if (storage.kind === 'sparse') return 2 * tuning.sparsePenalty * (storage.nonzeros + rows + cols);
  return (storage.kind === 'blocks' ? 3 : 2) * rows * cols;
}

/** A product with a block, and its orthogonalization against a basis of `size` columns. */
export function stepCost(A: Description, width: number, size: number): number {
  const reading = A.storage.kind === 'disk' ? tuning.diskWidth * productCost(A) : 0;
  const perColumn = productCost(A) + 2 * (A.rows + A.cols) * (size + 4 * width);
  return tuning.stepOverhead + reading + Math.max(width, tuning.streamingWidth) * perColumn;
}

/** Whether products with this many columns cost enough to make an SVD of order `size` a small share. */
export function outweighsSvd(A: Description, columns: number, size: number): boolean {
  return columns * (productCost(A) + 4 * (A.rows + A.cols) * size) >= tuning.residualCheck * size ** 3;
}

const costOfOrder = (n: number, { cubic, quadratic }: { cubic: number; quadratic: number }): number =>
  cubic * n ** 3 + quadratic * n ** 2;

export const svdCost = (n: number): number => costOfOrder(n, tuning.denseSvd);

/** AᵀA or AAᵀ, whichever is smaller. A sparse A is made dense a block at a time. */
export function gramCost(A: Description): number {
  const [perColumn, fixed] = tuning.perEntry[A.storage.kind === 'sparse' ? 'sparseGram' : 'gram'];
  return A.rows * A.cols * (perColumn * shortSide(A) + fixed);
}

/** The k vectors of the long side, from those of the short side. */
function longSideCost(A: Description, k: number, { vectors = 'both' }: SvdRequest): number {
  const wanted = vectors === 'both' || (vectors === 'right' && A.rows < A.cols);
  return wanted ? k * productCost(A) + 4 * longSide(A) * k * k : 0;
}

/**
 * RBKI or farPCA. Only RBKI iterates to an `accuracy`, which `pca` always asks for unless farPCA is named.
 * farPCA makes fewer calls and RBKI fewer products, which counts for more on a dense matrix.
 */
export function iteratesByKrylov(
  { storage, dtype }: Description,
  { method, tol, accuracy }: SvdRequest,
): boolean {
  if (method) return method === 'rbki';
  const dearProducts = storage.kind === 'disk' || storage.kind === 'dense';
  return tol === undefined || accuracy !== undefined || (dearProducts && gramResolves(tol, dtype));
}

/** A hopeful guess for a spectrum that decays. If it is wrong, the attempt's cost limit ends it. */
export function iterationCost(A: Description, request: SvdRequest): number {
  const k = rankLimit(A, request.rank);
  if (request.tol !== undefined)
    return 28 * stepCost(A, iteratesByKrylov(A, request) ? 16 : 24, 0) + 2 * svdCost(Math.min(k, 48));
  return (11 + k / 2.5) * stepCost(A, 8, k) + 2 * svdCost(2 * k + 16) + longSideCost(A, k, request);
}

type Simd = keyof typeof tuning.bandOrder;

/** Whether the SVD of order n starts with our own reduction, and not with LAPACK's. */
export const bidiagonalisesThroughBand = (n: number, vectors: boolean, simd: Simd): boolean =>
  n >= tuning.bandOrder[simd][vectors ? 'svd' : 'singularValues'];

export type Eigenvectors = 'none' | 'later' | 'all';

/** The same for a symmetric matrix. LAPACK would form all its eigenvectors or none. */
export const tridiagonalisesThroughBand = (n: number, vectors: Eigenvectors, simd: Simd): boolean =>
  n >=
  tuning.bandOrder[simd][
    ({ none: 'eigenvalues', later: 'someEigenpairs', all: 'eigenpairs' } as const)[vectors]
  ];

/** Whether a tall matrix is cheaper to condense after a QR. That is Chan's count of the flops, which is even at 5/3. */
export const reducesToTriangle = ({ rows, cols }: Shape): boolean => 3 * rows > 5 * cols;

/** Whether to find only the leading k eigenpairs of a Gram matrix of order n. */
export const findsFewEigenpairs = (k: number, n: number): boolean => k <= n / 8;

/** The dense solver, for k eigenpairs of a matrix of order n. */
export const eigenpairsCost = (k: number, n: number): number =>
  costOfOrder(n, tuning.eigenpairs[findsFewEigenpairs(k, n) ? 'few' : 'all']);

/**
 * A float32 eigensolver loses more digits than the sums do. So float64 is used wherever the sums take far longer, and
 * where a lower bound on the risk, which can be far too low, suggests that those digits are needed.
 */
export function decomposesInFloat64(A: Description, leastRisk = 0): boolean {
  const isCheap = 2 * svdCost(shortSide(A)) < longSide(A) * shortSide(A) ** 2;
  return (isCheap || leastRisk * tuning.riskWorthMeasuring > 1) && 12 * shortSide(A) ** 2 <= memoryLimit(A);
}

/** Whether probes may well prove the covariance route sound, for little time and memory beside its own. */
export const isWorthMeasuring = ({ cols, storage }: Description, risk: number): boolean =>
  risk < tuning.riskWorthMeasuring &&
  cols >= 8 * tuning.probeWidth &&
  (storage.kind !== 'disk' || storage.onePass);

/** Whether the covariance route may mend k coarse values from AV. That must cost less than starting again, in time and memory. */
export const mendsFromLongSide = (A: Description, k: number, { vectors = 'both' }: SvdRequest): boolean =>
  2 * k <= A.cols && A.storage.kind !== 'disk' && (vectors === 'both' || A.rows * k <= 6 * A.cols ** 2);

/** Whether QR forms Q for k vectors of the long side. It does only if Q is hardly larger than they are. */
export const formsQ = (k: number, n: number): boolean => 2 * k >= n;

export function directCost(method: DirectSvd, A: Description, request: SvdRequest): number {
  const { rank, tol, vectors } = request;
  const { stepOverhead, svdShares, perEntry } = tuning;
  const p = longSide(A);
  const q = shortSide(A);
  const pass = ([perColumn, fixed]: readonly number[]) => q * (perColumn * q + fixed);
  const k = tol === undefined ? rankLimit(A, rank) : q / 4;
  const fixedShare = bidiagonalisesThroughBand(q, true, 'avx512') ? svdShares.beforeVectors : 1;
  const small =
    svdCost(q) *
    (vectors === 'none' ? svdShares.values : fixedShare + ((1 - fixedShare) * k) / Math.max(1, q));
  const longVectors = longSideCost(A, k, request);
  if (method === 'covariance' || method === 'covariance64') {
    const eigenpairs = eigenpairsCost(k, q);
    const slowdown = method === 'covariance' ? 1 : tuning.widerSums;
    return stepOverhead + slowdown * (gramCost(A) + eigenpairs) + longVectors;
  }
  if (method === 'qr')
    return (
      4 * stepOverhead +
      p * pass(perEntry.qr) +
      small +
      (longVectors && formsQ(k, q) ? 2 * p * q * q : longVectors)
    );
  return (p - q) * pass(vectors === 'none' ? perEntry.lapackValues : perEntry.lapack) + small;
}

/** What a direct method holds beside its result. */
export function directMemory(method: DirectSvd, A: Description): number {
  const q = shortSide(A);
  return q * { covariance: 5 * q, covariance64: 16 * q, qr: 12 * q, lapack: 3 * longSide(A) + 5 * q }[method];
}

/** The most that a driver may hold. */
export function memoryLimit({ storage }: Description): number {
  return storage.kind === 'disk' ? storage.memory : Number.POSITIVE_INFINITY;
}
