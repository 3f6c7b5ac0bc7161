// A matrix that is read a dense block at a time, so that it is never held whole.
import type { DType } from '../core/arrays.js';
import { Matrix, view } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { block, rowsOf } from '../core/views.js';
import { zeros } from '../kernels/dense.js';
import { canonical, type Stored } from '../kernels/inputs.js';
import { axpby, densifyBlock, multiply, scaleColumns } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { type LinearMap, transposed } from './linear-map.js';

export interface Tiled {
  readonly rows: number;
  readonly cols: number;
  readonly dtype: DType;
  /** The order in which blocks load fastest. */
  readonly order: Order;
  /** The matrix is `scale` times this one, if it is stored as such. */
  readonly stored?: { A: Matrix; scale: number };
  /** B ← the block whose corner is (i, j). */
  load(i: number, j: number, B: Matrix): Task;
}

/** scale·A */
export function tilesOf(input: Stored, scale = 1): Tiled {
  const { rows, cols, dtype, order } = input;
  let A: Stored | undefined;
  return {
    rows,
    cols,
    dtype,
    order,
    stored: input instanceof Matrix ? { A: input, scale } : undefined,
    *load(i, j, B) {
      A ??= yield* canonical(input);
      if (A instanceof Matrix) yield axpby(scale, block(A, i, j, B.rows, B.cols), 0, B);
      else {
        yield densifyBlock(A, i, j, B);
        if (scale !== 1) yield axpby(scale, B, 0, B);
      }
    },
  };
}

export function transposedTiles(A: Tiled): Tiled {
  return {
    rows: A.cols,
    cols: A.rows,
    dtype: A.dtype,
    order: A.order === 'row' ? 'col' : 'row',
    stored: A.stored && { A: A.stored.A.T, scale: A.stored.scale },
    load: (i, j, B) => A.load(j, i, B.T),
  };
}

export function tiledRows(A: Tiled, begin: number, end = A.rows): Tiled {
  return {
    ...A,
    rows: end - begin,
    stored: A.stored && { ...A.stored, A: rowsOf(A.stored.A, begin, end) },
    load: (i, j, B) => A.load(begin + i, j, B),
  };
}

/** diag(factors)·A */
export function withRowsScaled(A: Tiled, factors: Float64Array): Tiled {
  return {
    ...A,
    stored: undefined,
    *load(i, j, B) {
      yield* A.load(i, j, B);
      yield scaleColumns(B.T, factors.subarray(i, i + B.rows));
    },
  };
}

export function* loadWhole(A: Tiled, order = A.order): Task<Matrix> {
  const B = zeros(A, A.rows, A.cols, order);
  yield* A.load(0, 0, B);
  return B;
}

/** The rows in a block that stays in cache between its loading and its use. */
export function cachedRows(A: Tiled, least: number): number {
  return Math.min(A.rows, Math.max(least, Math.ceil(2 ** 17 / Math.max(1, A.cols))));
}

/** Runs body(block, its first row) on each block of rows in turn, all in one buffer. */
export function* forEachRowBlock(A: Tiled, height: number, body: (B: Matrix, first: number) => Task): Task {
  const { data } = zeros(A, height, A.cols);
  for (let first = 0; first < A.rows; first += height) {
    const B = view(data, Math.min(height, A.rows - first), A.cols, A.order);
    yield* A.load(first, 0, B);
    yield* body(B, first);
  }
}

export function tiledMap(A: Tiled): LinearMap {
  if (A.rows < A.cols) return transposed(tiledMap(transposedTiles(A)));
  const { rows, cols, dtype } = A;
  const height = cachedRows(A, 128);
  return {
    rows,
    cols,
    dtype,
    cost: 3 * rows * cols,
    multiply: (X, C) =>
      forEachRowBlock(A, height, function* (B, first) {
        yield multiply(1, B, X, 0, rowsOf(C, first, first + B.rows));
      }),
    multiplyTranspose: (X, C) =>
      forEachRowBlock(A, height, function* (B, first) {
        yield multiply(1, B.T, rowsOf(X, first, first + B.rows), Math.min(first, 1), C);
      }),
  };
}
