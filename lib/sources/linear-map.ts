// A matrix as two sizes and its products, and maps that are built from others.
//
// The products are generators at the top of the module. V8 builds a prototype for each generator function that is made
// within a call, which takes longer than a small product does.
import { type DType, indexRange, newArray } from '../core/arrays.js';
import type { Shape } from '../core/description.js';
import { type Matrix, rowsOf } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { trustedSparse } from '../core/sparse.js';
import { columnNormsOf, identity, scratch, type Typed, zeros } from '../kernels/dense.js';
import { axpby, copy, fill, scaleColumns, sparseMultiply, trsm } from '../kernels/native.js';
import type { KernelStep, Task } from '../kernels/task.js';
import type { Reductions } from './reductions.js';

export interface LinearMap extends Shape {
  readonly dtype: DType;
  /** If its rows may be dealt out among processes. AX then has this process's rows alone. */
  readonly overRows?: Reductions | undefined;
  /** C ← AX */
  multiply(X: Matrix, C: Matrix): Task;
  /** C ← AᵀX */
  multiplyTranspose(X: Matrix, C: Matrix): Task;
}

/** The map of this shape and precision whose `product` is C ← AX, or C ← AᵀX. */
export function linearMap(
  { rows, cols, dtype, overRows }: Pick<LinearMap, 'rows' | 'cols' | 'dtype' | 'overRows'>,
  product: (X: Matrix, C: Matrix, transpose: boolean) => Task,
): LinearMap {
  return {
    rows,
    cols,
    dtype,
    overRows,
    multiply: (X, C) => product(X, C, false),
    multiplyTranspose: (X, C) => product(X, C, true),
  };
}

export function multiplyBy(A: LinearMap, X: Matrix, C: Matrix, transpose: boolean): Task {
  return transpose ? A.multiplyTranspose(X, C) : A.multiply(X, C);
}

export function transposed(A: LinearMap): LinearMap {
  const shape = { rows: A.cols, cols: A.rows, dtype: A.dtype };
  return linearMap(shape, (X, C, transpose) => multiplyBy(A, X, C, !transpose));
}

/** AX, in a new matrix. It has the rows that this process holds. */
export function* times(A: LinearMap, X: Matrix, order: Order = 'col'): Task<Matrix> {
  const C = zeros(A, A.overRows?.held(A.rows) ?? A.rows, X.cols, order);
  yield* A.multiply(X, C);
  return C;
}

/** AX, or AᵀX, as scratch. */
export function* imageOf(A: LinearMap, X: Matrix, transpose = false): Task<Matrix> {
  const C = scratch(A, transpose ? A.cols : A.rows, X.cols);
  yield* multiplyBy(A, X, C, transpose);
  return C;
}

export function* rowNormsOf(A: LinearMap): Task<Float64Array> {
  return yield* columnNormsOf((yield* times(A, yield* identity(A, A.cols))).T);
}

/** B ← the block whose corner is (i, j), by one product with columns of the identity, on the block's shorter side. */
export function* blockByProduct(A: LinearMap, i: number, j: number, B: Matrix): Task {
  if (B.rows < B.cols) return yield* blockByProduct(transposed(A), j, i, B.T);
  const E = zeros(A, A.cols, B.cols);
  yield fill(rowsOf(E, j), 0, 1);
  if (B.rows === A.rows && B.order === 'col') yield* A.multiply(E, B);
  else yield copy(rowsOf(yield* times(A, E), i, i + B.rows), B);
}

function* throughAll(maps: LinearMap[], X: Matrix, C: Matrix, transpose: boolean): Task {
  const last = maps.length - 1;
  let image = X;
  for (let i = 0; i < last; i++) image = yield* imageOf(maps[transpose ? i : last - i], image, transpose);
  yield* multiplyBy(maps[transpose ? last : 0], image, C, transpose);
}

/** The product of the maps, as they are written. */
export function compose(...maps: LinearMap[]): LinearMap {
  const { rows, dtype, overRows } = maps[0];
  const shape = { rows, cols: maps[maps.length - 1].cols, dtype, overRows };
  return linearMap(shape, (X, C, transpose) => throughAll(maps, X, C, transpose));
}

export function sumOf(A: LinearMap, B: LinearMap): LinearMap {
  return linearMap(A, function* (X, C, transpose) {
    yield* multiplyBy(A, X, C, transpose);
    yield axpby(1, yield* times(transpose ? transposed(B) : B, X, C.order), 1, C);
  });
}

/** I − WWᵀ, for orthonormal columns W. Where nearly all of X lies in the range of W, one pass leaves mostly its rounding. */
export const withoutRange = (W: LinearMap): LinearMap =>
  linearMap({ rows: W.rows, cols: W.rows, dtype: W.dtype }, function* (X, C) {
    yield copy(X, C);
    for (let twice = 0; twice < 2; twice++)
      yield axpby(-1, yield* imageOf(W, yield* imageOf(W, C, true)), 1, C);
  });

/** C ← X, and then a kernel that works on C in place. */
function* onCopy(X: Matrix, C: Matrix, step: KernelStep | undefined): Task {
  yield copy(X, C);
  if (step) yield step;
}

/** diag(factors), or the identity. */
export function diagonalMap({ dtype }: Typed, size: number, factors?: Float64Array): LinearMap {
  return linearMap({ rows: size, cols: size, dtype }, (X, C) =>
    onCopy(X, C, factors && scaleColumns(C.T, factors)),
  );
}

/** R⁻¹ for an upper triangle. */
export function triangularInverse(R: Matrix): LinearMap {
  return linearMap(R, (X, C, transpose) => onCopy(X, C, trsm(C.T, transpose ? R : R.T, transpose)));
}

type InPlace = (C: Matrix, transpose: boolean) => Task;

function* applyPadded(apply: InPlace, X: Matrix, C: Matrix, signs?: Float64Array): Task {
  const top = rowsOf(C, 0, X.rows);
  yield copy(X, top);
  if (signs) yield scaleColumns(top.T, signs);
  yield fill(rowsOf(C, X.rows), 0, 0);
  yield* apply(C, false);
}

function* applyAndCrop(apply: InPlace, X: Matrix, C: Matrix, signs?: Float64Array): Task {
  const full = scratch(X, X.rows, X.cols, C.order);
  yield copy(X, full);
  yield* apply(full, true);
  yield copy(rowsOf(full, 0, C.rows), C);
  if (signs) yield scaleColumns(C.T, signs);
}

/** The leading columns of the square matrix that `apply` multiplies by in place, each times its sign if those are given. */
export function leadingColumns(shape: Shape & Typed, apply: InPlace, signs?: Float64Array): LinearMap {
  return linearMap(shape, (X, C, transpose) => (transpose ? applyAndCrop : applyPadded)(apply, X, C, signs));
}

/** X ↦ X[indices, :], for X with `size` rows. Its transpose puts rows back, with zeros between. */
export function selection({ dtype }: Typed, indices: Int32Array, size: number): LinearMap {
  const rows = indices.length;
  const data = newArray(dtype, rows).fill(1);
  const S = trustedSparse({ rows, cols: size, indptr: indexRange(rows + 1), indices, data, order: 'row' });
  return linearMap(S, function* (X, C, transpose) {
    yield sparseMultiply(1, transpose ? S.T : S, X, C);
  });
}
