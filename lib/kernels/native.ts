// The kernels, each declared once for both precisions and both runners. The headers in
// native/kernels say what they do. A call only describes the work: it runs when it is yielded.
import type { FloatArray } from '../core/arrays.js';
import { Matrix } from '../core/matrix.js';
import { SparseMatrix } from '../core/sparse.js';
import { addon, type FlatCall } from './addon.js';
import {
  axpbyInPieces,
  beginReflectionInPieces,
  gramInPieces,
  multiplyInPieces,
  type Product,
  reflectInPieces,
  rowsInPieces,
} from './pieces.js';
import type { KernelStep } from './task.js';

/** The low and high words of the seed, the purpose, and the draw. */
export type Key = readonly [number, number, number, number];

const names = addon.kernelNames();

function kernel<Arguments extends unknown[]>(name: string): (...args: Arguments) => KernelStep {
  const id = names.indexOf(name);
  if (id < 0)
    throw new Error(`the native addon is out of date: it has no ${name}. Rebuild it with: npm run build`);
  return (...args) => {
    const call: FlatCall = [id, false];
    for (const a of args) {
      if (a instanceof Matrix) call.push(a.data, a.rows, a.cols, a.stride, a.order === 'col');
      else if (a instanceof SparseMatrix)
        call.push(a.data, a.indptr, a.indices, a.rows, a.cols, a.order === 'col');
      else {
        if (Array.isArray(a)) call.push(...a);
        else call.push(a);
        continue;
      }
      call[1] ||= a.dtype === 'float32';
    }
    return { kind: 'kernel', name, call };
  };
}

// binding/kernel.h
const inLanes = kernel<[count: number]>('concurrently');
export function concurrently(lanes: KernelStep[][]): KernelStep {
  const whole = inLanes(lanes.length);
  for (const steps of lanes) {
    const calls: FlatCall[] = [];
    for (const step of steps)
      for (let piece: KernelStep | undefined = step; piece; piece = piece.next) calls.push(piece.call);
    whole.call.push(calls.length);
    for (const call of calls) whole.call.push(...call);
  }
  return whole;
}

// elementwise/elementwise.h
export const axpby = axpbyInPieces(kernel('axpby'));
export const copy = (from: Matrix, to: Matrix): KernelStep => axpby(1, from, 0, to);
export const fill = kernel<[A: Matrix, offDiagonal: number, diagonal: number]>('fill');
export const copyUpper = kernel<[alpha: number, A: Matrix, B: Matrix]>('copyUpper');
const widenWhole = kernel<[A: Matrix, B: Matrix]>('widen');
const widenInPieces = axpbyInPieces((_alpha, A, _beta, B) => widenWhole(A, B));
/** B ← A, for a float64 B in the same order. */
export const widen = (A: Matrix, B: Matrix): KernelStep => widenInPieces(1, A, 0, B);
export const scaleColumns = kernel<[A: Matrix, factors: Float64Array]>('scaleColumns');
export const dropSmall = kernel<[A: Matrix, threshold: number]>('dropSmall');
export const swapColumns = kernel<[A: Matrix, swaps: Int32Array]>('swapColumns');
export const permuteColumns = kernel<[A: Matrix, perm: Int32Array]>('permuteColumns');
export const leadingSigns = kernel<[A: Matrix, signs: Float64Array]>('leadingSigns');

// elementwise/balance.h
export const balance = kernel<[A: Matrix, B: Matrix, scales: Float64Array]>('balance');
export const unbalance = kernel<[A: Matrix, B: Matrix, scales: Float64Array]>('unbalance');
export const equilibrate =
  kernel<[A: Matrix, B: Matrix, rowScales: Float64Array, columnScales: Float64Array]>('equilibrate');

// elementwise/norms.h
export const frobeniusNorm = kernel<[A: Matrix]>('frobeniusNorm');
export const columnNorms = kernel<[A: Matrix, norms: Float64Array]>('columnNorms');
export const weightedNorms =
  kernel<[A: Matrix, weights: Float64Array, divides: boolean, norms: Float64Array]>('weightedNorms');
export const findNonFinite = kernel<[A: Matrix, position: Int32Array]>('findNonFinite');

// elementwise/random.h
export const gaussian = kernel<[A: Matrix, key: Key]>('gaussian');
export const randomSigns = kernel<[A: Matrix, key: Key]>('randomSigns');
export const randomWords = kernel<[words: Int32Array, key: Key]>('randomWords');
export const sparseSigns =
  kernel<[values: Matrix, rowIndices: Int32Array, height: number, key: Key]>('sparseSigns');

// products/blas.h
type Triangular = [B: Matrix, R: Matrix, upper: boolean];
export const gemm = kernel<Product>('gemm');
export const multiply = multiplyInPieces(kernel('multiply'));
export const multiplyInPlace = rowsInPieces(2, kernel<[A: Matrix, S: Matrix]>('multiplyInPlace'));
export const gram = gramInPieces(kernel('gram'), axpby);
export const standardisedGram =
  kernel<[A: Matrix, high: FloatArray, low: FloatArray, weights: FloatArray, G: Matrix]>('standardisedGram');
export const trsm = rowsInPieces(1, kernel<Triangular>('trsm'));
export const trmm = rowsInPieces(1, kernel<Triangular>('trmm'));
export const solveUnitLower = kernel<[L: Matrix, B: Matrix]>('solveUnitLower');

// products/fused.h
type Centring = [u: FloatArray, v: FloatArray, weights: FloatArray];
export const gramProduct =
  kernel<[alpha: number, A: Matrix, ...Centring, X: Matrix, C: Matrix]>('gramProduct');

// factor/elimination.h
export const factorLuPanel = kernel<[A: Matrix, swaps: Int32Array]>('factorLuPanel');
export const solveByLu = kernel<[LU: Matrix, swaps: Int32Array, B: Matrix]>('solveByLu');
export const inverseNorm = kernel<[LU: Matrix, transpose: boolean]>('inverseNorm');

// factor/estimates.h
export const estimateCondition = kernel<[R: Matrix, equilibrate: boolean]>('estimateCondition');

// sparse/sparse.h
export const sparseMultiply =
  kernel<[alpha: number, A: SparseMatrix, X: Matrix, C: Matrix]>('sparseMultiply');
export const sparseNorm = kernel<[A: SparseMatrix]>('sparseNorm');

// sparse/densify.h
export const densify = kernel<[A: SparseMatrix, B: Matrix]>('densify');
export const densifyBlock = kernel<[A: SparseMatrix, row: number, col: number, B: Matrix]>('densifyBlock');
export const densifyColumns = kernel<[A: SparseMatrix, places: Int32Array, B: Matrix]>('densifyColumns');
export const sparseProduct = kernel<[S: SparseMatrix, A: SparseMatrix, C: Matrix]>('sparseProduct');
export const isCanonical = kernel<[A: SparseMatrix]>('isCanonical');
export const canonicalise =
  kernel<[A: SparseMatrix, data: FloatArray, indptr: Int32Array, indices: Int32Array]>('canonicalise');

// elementwise/gather.h
type Compressed = [data: FloatArray, indptr: Int32Array, indices: Int32Array];
export const gatherColumns = kernel<[A: Matrix, chosen: Int32Array, B: Matrix]>('gatherColumns');
export const gatherSparseColumns =
  kernel<[A: SparseMatrix, chosen: Int32Array, ...Compressed]>('gatherSparseColumns');

// sparse/recurrence.h
type Recurring = [W: Matrix, R: Matrix, Z: Matrix, Y: Matrix];
export const renumber = kernel<[A: SparseMatrix, places: Int32Array, ...Compressed]>('renumber');
export const recurrence =
  kernel<[alpha: number, A: SparseMatrix, beta: number, reach: number, ...Recurring]>('recurrence');
export const entriesBeforeLine = kernel<[A: Matrix]>('entriesBeforeLine');

// sparse/band-order.h
export const measureBand =
  kernel<[A: SparseMatrix, limit: number, places: Int32Array, starts: Int32Array]>('measureBand');
export const orderBand =
  kernel<[A: SparseMatrix, byColumns: SparseMatrix, limit: number, places: Int32Array]>('orderBand');

// sparse/band.h
type Band = [values: Float64Array, starts: Int32Array, border: Matrix];
type Placing = [places: Int32Array, scales: Float64Array];
export const solveByBand =
  kernel<[...Band, ...Placing, transpose: boolean, X: Matrix, C: Matrix]>('solveByBand');
export const inverseRowNorms = kernel<[...Band, norms: Float64Array]>('inverseRowNorms');
export const bandNullVectors = kernel<[...Band, noise: number, ...Compressed]>('bandNullVectors');

// sparse/band-qr.h
type Adjusted = [A: SparseMatrix, rowFactors: Float64Array, columnFactors: Float64Array, damping: number];
export const factorBand =
  kernel<[...Adjusted, cutoff: number, ...Band, ...Placing, kept: Int32Array]>('factorBand');

// elementwise/moments.h
type Moments = [pivots: Float64Array, offsets: Float64Array, norms: Float64Array];
export const columnMoments = kernel<[A: Matrix, ...Moments]>('columnMoments');
export const sparseMoments = kernel<[A: SparseMatrix, ...Moments]>('sparseMoments');
export const standardise =
  kernel<[A: Matrix, high: FloatArray, low: FloatArray, weights: FloatArray, B: Matrix]>('standardise');
export const absoluteSums = kernel<[A: Matrix, sums: Float64Array]>('absoluteSums');
export const sparseAbsoluteSums = kernel<[A: SparseMatrix, sums: Float64Array]>('sparseAbsoluteSums');

// factor/updates.h
export const solveScaled = kernel<[R: Matrix, transpose: boolean, x: Matrix]>('solveScaled');
export const absorbRow = kernel<[R: Matrix, x: Matrix, Q: Matrix, u: Matrix]>('absorbRow');
export const extractRow = kernel<[R: Matrix, Q: Matrix, row: number, u: Matrix]>('extractRow');

// products/precise.h
export const preciseResidual = kernel<[A: Matrix, X: Matrix, B: Matrix, C: Matrix]>('preciseResidual');
export const sparsePreciseResidual =
  kernel<[A: SparseMatrix, X: Matrix, B: Matrix, C: Matrix]>('sparsePreciseResidual');

// factor/householder.h and factor/pivots.h
export const factorLeaves = kernel<[A: Matrix, Ts: Matrix, stack: Matrix]>('factorLeaves');
export const expandLeaves = kernel<[A: Matrix, Ts: Matrix, stack: Matrix]>('expandLeaves');
export const signedLu = kernel<[Q: Matrix, signs: Float64Array]>('signedLu');
export const factorPanel = kernel<[panel: Matrix, T: Matrix]>('factorPanel');
export const reflect = reflectInPieces(kernel('reflect'));
export const beginReflection = beginReflectionInPieces(kernel('beginReflection'));
export const reflectSymmetric = kernel<[V: Matrix, T: Matrix, S: Matrix]>('reflectSymmetric');
export const expandPanel = kernel<[V: Matrix, T: Matrix, S: Matrix]>('expandPanel');
export const qrPivots = kernel<[Y: Matrix, swaps: Int32Array]>('qrPivots');

// factor/chase.h and factor/condensed.h
export const { bandwidth } = addon.describe();
type Sweeps = [band: Matrix, first: number, end: number];
export const chaseLogLength = kernel<[order: number]>('chaseLogLength');
export const chaseToTridiagonal = kernel<[...Sweeps, logOfQ: FloatArray]>('chaseToTridiagonal');
export const chaseToBidiagonal =
  kernel<[...Sweeps, logOfQ: FloatArray, logOfP: FloatArray]>('chaseToBidiagonal');
export const replayChase = kernel<[log: FloatArray, Z: Matrix]>('replayChase');
export const tridiagonalEigenpairs =
  kernel<[d: FloatArray, e: FloatArray, Z: Matrix]>('tridiagonalEigenpairs');
export const bidiagonalSvd = kernel<[d: FloatArray, e: FloatArray, U: Matrix, Vt: Matrix]>('bidiagonalSvd');

// factor/tiles.h
export const factorTile = kernel<[A: Matrix, T: Matrix]>('factorTile');
export const reflectTile = kernel<[V: Matrix, T: Matrix, transpose: boolean, C: Matrix]>('reflectTile');
export const absorbRows = kernel<[R: Matrix, A: Matrix]>('absorbRows');
export const factorPair = kernel<[R: Matrix, A: Matrix, T: Matrix]>('factorPair');
export const reflectPair =
  kernel<[V: Matrix, T: Matrix, transpose: boolean, top: Matrix, C: Matrix]>('reflectPair');
export const runTileTasks =
  kernel<
    [A: Matrix, Ts: Matrix, C: Matrix, height: number, width: number, transpose: boolean, tasks: Int32Array]
  >('runTileTasks');

// factor/exchanges.h
export const shiftColumn =
  kernel<[R: Matrix, from: number, to: number, rotations: Float64Array]>('shiftColumn');
export const replayRotations = kernel<[C: Matrix, rotations: Float64Array, undo: boolean]>('replayRotations');
export const weakestDirection =
  kernel<[R: Matrix, key: Key, u: FloatArray, v: FloatArray]>('weakestDirection');
export const exchangeGain = kernel<[R: Matrix, column: number]>('exchangeGain');
export const bestExchange =
  kernel<[W: Matrix, rowNorms: Float64Array, columnNorms: Float64Array, position: Int32Array]>(
    'bestExchange',
  );

// elementwise/symmetric.h
export const symmetrise = kernel<[alpha: number, A: Matrix, S: Matrix]>('symmetrise');
export const mirrorUpper = kernel<[A: Matrix]>('mirrorUpper');

// factor/ldl.h
export const ldlPanel =
  kernel<
    [
      A: Matrix,
      B: Matrix,
      W: Matrix,
      perm: Int32Array,
      couplings: FloatArray,
      stale: number,
      negligible: number,
    ]
  >('ldlPanel');

// factor/active-set.h
type Bounds = [lower: Float64Array, upper: Float64Array, scales: Float64Array];
export const activeSetSteps =
  kernel<
    [
      R: Matrix,
      C: Matrix,
      ...Bounds,
      noise: number,
      X: Matrix,
      work: Matrix,
      state: Int32Array,
      flops: number,
    ]
  >('activeSetSteps');

// products/tensor.h and products/convolve.h
export const multiplySlabs = kernel<[M: Matrix, X: Matrix, Y: Matrix]>('multiplySlabs');
export const gatherFibres =
  kernel<[X: Matrix, length: number, fibres: Int32Array, first: number, B: Matrix]>('gatherFibres');
export const scatterFibres = kernel<[X: Matrix, targets: Int32Array, S: Matrix]>('scatterFibres');
export const scaleByRows = kernel<[F: Matrix, fibres: Int32Array, step: number, Z: Matrix]>('scaleByRows');
export const convolveColumns = kernel<[A: Matrix, B: Matrix, C: Matrix]>('convolveColumns');

// factor/small.h
export const thinSvd = kernel<[A: Matrix, U: Matrix, s: FloatArray, Vt: Matrix]>('thinSvd');

// factor/lapack.h
export const potrf = kernel<[A: Matrix]>('potrf');
export const trtri = kernel<[R: Matrix]>('trtri');
export const getrf = kernel<[A: Matrix, swaps: Int32Array]>('getrf');
export const geqrf = kernel<[A: Matrix, tau: FloatArray]>('geqrf');
export const geqp3 = kernel<[A: Matrix, perm: Int32Array, tau: FloatArray]>('geqp3');
export const orgqr = kernel<[A: Matrix, tau: FloatArray]>('orgqr');
export const syevd = kernel<[A: Matrix, values: FloatArray, vectors: boolean]>('syevd');
export const gelsd = kernel<[A: Matrix, B: Matrix, rcond: number]>('gelsd');
export const gesddInPlace = kernel<[A: Matrix, s: FloatArray]>('gesddInPlace');

// text/rows.h
type Dialect = [
  fields: Int32Array,
  delimiter: number,
  mark: number,
  allowsGaps: boolean,
  suspects: Float64Array,
];
export const parseRows =
  kernel<
    [text: Uint8Array, ...Dialect, A: Matrix, starts: Int32Array, listed: Int32Array, packed: Uint8Array]
  >('parseRows');

// text/lines.h and text/totals.h
export const countLines = kernel<[text: Uint8Array]>('countLines');
export const addTotals = kernel<[A: Matrix, sums: Float64Array]>('addTotals');

// products/dct.h
export const dctMix = kernel<[A: Matrix, signs: Matrix, inverse: boolean]>('dctMix');
export const dctSample =
  kernel<[A: Matrix, signs: Matrix, length: number, chosen: Int32Array, S: Matrix]>('dctSample');
