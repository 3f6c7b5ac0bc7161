// Kernel calls that allocate their results. Work matrices are column-major unless told otherwise.
import { type DType, type FloatArray, indexRange, newArray } from '../core/arrays.js';
import { Matrix, view } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import type { SparseMatrix } from '../core/sparse.js';
import { fillsBuffer } from '../core/views.js';
import { addon } from './addon.js';
import {
  axpby,
  columnNorms,
  copyUpper,
  densify,
  fill,
  gesdd,
  gram,
  multiply,
  permuteColumns,
  scaleColumns,
  syevd,
} from './native.js';
import type { Task } from './task.js';
import { tuning } from './tuning.js';

/** Anything with a precision. */
export interface Typed {
  readonly dtype: DType;
}

export function zeros(like: Typed, rows: number, cols: number, order: Order = 'col'): Matrix {
  const data = newArray(like.dtype, rows, cols);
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

export function* columnNormsOf(A: Matrix): Task<Float64Array> {
  const norms = new Float64Array(A.cols);
  yield columnNorms(A, norms);
  return norms;
}

/** Gives each column that is not zero unit length. Returns the old lengths. */
export function* normaliseColumns(X: Matrix): Task<Float64Array> {
  const norms = yield* columnNormsOf(X);
  yield scaleColumns(
    X,
    norms.map((norm) => norm && 1 / norm),
  );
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
  yield gesdd(A, U, s, Vt);
  return { U, s, V: Vt.T };
}

export function* singularValues(A: Matrix): Task<FloatArray> {
  const s = newArray(A.dtype, Math.min(A.rows, A.cols));
  yield gesdd(A, zeros(A, 0, 0), s, zeros(A, 0, 0));
  return s;
}

export interface Eigenpairs {
  values: FloatArray;
  V: Matrix;
}

/** Reverses LAPACK's order, in place. */
export function* descending(values: FloatArray, V: Matrix): Task<Eigenpairs> {
  yield permuteColumns(V, indexRange(V.cols).reverse());
  return { values: values.reverse(), V };
}

/** Of a symmetric G, from the largest down. The vectors overwrite G. */
export function* eigenpairsOf(G: Matrix): Task<Eigenpairs> {
  const values = newArray(G.dtype, G.rows);
  yield syevd(G, values, true);
  return yield* descending(values, G);
}
