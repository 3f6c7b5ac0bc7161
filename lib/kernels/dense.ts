// Kernel calls that allocate their results. Work matrices are column-major unless told otherwise.
import { type DType, type FloatArray, indexRange, newArray } from '../core/arrays.js';
import { block, fillsBuffer, Matrix, view } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { scratchArray, scratchMap, scratchNumbers } from '../core/scratch.js';
import type { SparseMatrix } from '../core/sparse.js';
import { addon } from './addon.js';
import {
  absoluteSums,
  axpby,
  columnNorms,
  copy,
  copyUpper,
  densify,
  fill,
  gram,
  leadingSigns,
  multiply,
  permuteColumns,
  scaleColumns,
  sparseAbsoluteSums,
  syevd,
  thinSvd,
  weightedNorms,
} from './native.js';
import type { KernelStep, Task } from './task.js';
import { tuning } from './tuning.js';

/** Anything with a precision. */
export interface Typed {
  readonly dtype: DType;
}

export function zeros(like: Typed, rows: number, cols: number, order: Order = 'col'): Matrix {
  return onFreshMemory(newArray(like.dtype, rows, cols), rows, cols, order);
}

/** As `zeros`, and cheaper if it is small, for a matrix that the caller will never get. */
export function scratch(like: Typed, rows: number, cols: number, order: Order = 'col'): Matrix {
  return onFreshMemory(scratchArray(like.dtype, rows, cols), rows, cols, order);
}

function onFreshMemory(data: FloatArray, rows: number, cols: number, order: Order): Matrix {
  if (data.byteLength >= tuning.hugeBytes) addon.prepareMemory(data.buffer);
  return view(data, rows, cols, order);
}

export function* identity(like: Typed, size: number, order: Order = 'col'): Task<Matrix> {
  const I = zeros(like, size, size, order);
  yield fill(I, 0, 1);
  return I;
}

/** A dense copy of scale·A. */
export function* copyOf(A: Matrix | SparseMatrix, order: Order = 'col', scale = 1): Task<Matrix> {
  const B = zeros(A, A.rows, A.cols, order);
  if (A instanceof Matrix) yield axpby(scale, A, 0, B);
  else {
    yield densify(A, B);
    if (scale !== 1) yield axpby(scale, B, 0, B);
  }
  return B;
}

/** A as a result: in the given order, on a buffer of its own. It is copied only if it is not so already. */
export function* packed(A: Matrix, order: Order): Task<Matrix> {
  return A.order === order && fillsBuffer(A) ? A : yield* copyOf(A, order);
}

/** A copy of the upper trapezoid of scale·A. */
export function* upperOf(A: Matrix, order: Order = 'col', scale = 1): Task<Matrix> {
  const R = zeros(A, A.rows, A.cols, order);
  yield copyUpper(scale, A, R);
  return R;
}

export function* product(A: Matrix, B: Matrix, order: Order = 'col'): Task<Matrix> {
  const C = zeros(A, A.rows, B.cols, order);
  yield multiply(1, A, B, 0, C);
  return C;
}

/** AᵀA */
export function* gramOf(A: Matrix): Task<Matrix> {
  const G = zeros(A, A.cols, A.cols);
  yield gram(A, G);
  return G;
}

/** With each row multiplied by its weight, if there are any, or divided by it. They are scratch. */
export function* columnNormsOf(A: Matrix, weights?: Float64Array, how?: 'divided'): Task<Float64Array> {
  const norms = scratchNumbers(A.cols);
  yield weights ? weightedNorms(A, weights, how === 'divided', norms) : columnNorms(A, norms);
  return norms;
}

/** Of each column. A sparse A must be canonical. */
export function* absoluteSumsOf(A: Matrix | SparseMatrix): Task<Float64Array> {
  const sums = new Float64Array(A.cols);
  yield A instanceof Matrix ? absoluteSums(A, sums) : sparseAbsoluteSums(A, sums);
  return sums;
}

/** Multiplies each column of M by a function of its value. */
export function scaleColumnsBy(
  M: Matrix,
  values: ArrayLike<number>,
  factorOf: (value: number) => number,
): KernelStep {
  return scaleColumns(M, scratchMap(values, factorOf));
}

/** A column whose divisor is 0 becomes 0. */
export function divideColumns(M: Matrix, divisors: FloatArray): KernelStep {
  return scaleColumnsBy(M, divisors, (divisor) => divisor && 1 / divisor);
}

/** Makes the leading entry of each column of V positive, and changes the columns of U to match. */
export function* fixSigns(V: Matrix, U?: Matrix): Task {
  const signs = scratchNumbers(V.cols);
  yield leadingSigns(V, signs);
  yield scaleColumns(V, signs);
  if (U) yield scaleColumns(U, signs);
}

/** X ← X − QQᵀX. Returns QᵀX. */
export function* projectOut(Q: Matrix, X: Matrix): Task<Matrix> {
  const H = yield* product(Q.T, X);
  yield multiply(-1, Q, H, 1, X);
  return H;
}

/** A copy of M in the corner of a larger matrix of zeros. */
export function* widened(M: Matrix, rows: number, cols: number, order: Order = 'col'): Task<Matrix> {
  const wider = zeros(M, rows, cols, order);
  yield copy(M, block(wider, 0, 0, M.rows, M.cols));
  return wider;
}

/** Gives each column that is not zero unit length. Returns the old lengths. */
export function* normaliseColumns(X: Matrix): Task<Float64Array> {
  const norms = yield* columnNormsOf(X);
  yield divideColumns(X, norms);
  return norms;
}

/** A = U·diag(s)·Vᵀ */
export interface Svd {
  U: Matrix;
  s: FloatArray;
  V: Matrix;
}

/** The thin SVD, by LAPACK. A is preserved. */
export function* lapackSvd(A: Matrix): Task<Svd> {
  const k = Math.min(A.rows, A.cols);
  const [U, s, Vt] = [zeros(A, A.rows, k), newArray(A.dtype, k), zeros(A, k, A.cols)];
  yield thinSvd(A, U, s, Vt);
  return { U, s, V: Vt.T };
}

export function* singularValues(A: Matrix): Task<FloatArray> {
  const s = newArray(A.dtype, Math.min(A.rows, A.cols));
  yield thinSvd(A, zeros(A, 0, 0), s, zeros(A, 0, 0));
  return s;
}

export interface Eigenpairs {
  values: FloatArray;
  V: Matrix;
}

export function reverseColumns(V: Matrix): KernelStep {
  return permuteColumns(V, indexRange(V.cols).reverse());
}

/** Of a symmetric G, from the largest down. The vectors overwrite G. */
export function* eigenpairsOf(G: Matrix): Task<Eigenpairs> {
  const values = newArray(G.dtype, G.rows);
  yield syevd(G, values, true);
  yield reverseColumns(G);
  return { values: values.reverse(), V: G };
}
