// What the low-rank drivers see of A: products, and little else.
import type { DType } from '../core/arrays.js';
import { Matrix } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { zeros } from '../kernels/dense.js';
import type { Stored } from '../kernels/inputs.js';
import { multiply, sparseMultiply } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import type { Shards } from './shards.js';

export interface LinearMap {
  readonly rows: number;
  readonly cols: number;
  readonly dtype: DType;
  /** The cost of a product, per column of X, in flops at the rate of a dense product. */
  readonly cost: number;
  /** C ← AX */
  multiply(X: Matrix, C: Matrix): Task;
  /** C ← AᵀX */
  multiplyTranspose(X: Matrix, C: Matrix): Task;
  /** C ← AᵀAX and C ← AAᵀX, where that reads A only once. */
  readonly multiplyGram?: (X: Matrix, C: Matrix) => Task;
  readonly multiplyOuter?: (X: Matrix, C: Matrix) => Task;
  /** Only where each product is a pass over a file. */
  readonly disk?: {
    /** The entries that a driver may hold. */
    room: number;
    passes(): number;
  };
  /** Only where that side is dealt out among processes. Its size counts them all, and its blocks hold this one's share. */
  readonly rowShards?: Shards;
  readonly colShards?: Shards;
}

/** The rows of AX that this process holds. */
export const heldRows = (A: LinearMap): number => A.rowShards?.held ?? A.rows;

export function transposed(A: LinearMap): LinearMap {
  return {
    rows: A.cols,
    cols: A.rows,
    dtype: A.dtype,
    cost: A.cost,
    multiply: (X, C) => A.multiplyTranspose(X, C),
    multiplyTranspose: (X, C) => A.multiply(X, C),
    multiplyGram: A.multiplyOuter,
    multiplyOuter: A.multiplyGram,
    disk: A.disk,
    rowShards: A.colShards,
    colShards: A.rowShards,
  };
}

/** AX, in a new matrix. */
export function* times(A: LinearMap, X: Matrix, order: Order = 'col'): Task<Matrix> {
  const C = zeros(A, heldRows(A), X.cols, order);
  yield* A.multiply(X, C);
  return C;
}

/** AᵀAX, in a new matrix. */
export function* gramTimes(A: LinearMap, X: Matrix): Task<Matrix> {
  if (!A.multiplyGram) return yield* times(transposed(A), yield* times(A, X));
  const C = zeros(A, A.cols, X.cols);
  yield* A.multiplyGram(X, C);
  return C;
}

/** A sparse entry costs about as much as this many dense ones, because it waits for memory. */
const sparsePenalty = 16;

/** scale·A, for a dense or sparse A that is read in place. */
export function storedMap(A: Stored, scale = 1): LinearMap {
  const by = (M: Stored) =>
    function* (X: Matrix, C: Matrix): Task {
      yield M instanceof Matrix ? multiply(scale, M, X, 0, C) : sparseMultiply(scale, M, X, C);
    };
  const cost = 2 * (A instanceof Matrix ? A.rows * A.cols : sparsePenalty * (A.nnz + A.rows + A.cols));
  return { rows: A.rows, cols: A.cols, dtype: A.dtype, cost, multiply: by(A), multiplyTranspose: by(A.T) };
}
