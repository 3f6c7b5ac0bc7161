// LinearMaps built from others, and from diagonals, triangles and selections.
import { indexRange, newArray } from '../core/arrays.js';
import type { Matrix } from '../core/matrix.js';
import { trustedSparse } from '../core/sparse.js';
import { type Typed, zeros } from '../kernels/dense.js';
import { axpby, copy, scaleColumns, trsm } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { type LinearMap, storedMap, times, transposed } from './linear-map.js';

/** The product of the maps, as they are written. */
export function compose(...maps: LinearMap[]): LinearMap {
  return maps.reduce((A, B) => ({
    rows: A.rows,
    cols: B.cols,
    dtype: A.dtype,
    cost: A.cost + B.cost,
    *multiply(X, C) {
      yield* A.multiply(yield* times(B, X), C);
    },
    *multiplyTranspose(X, C) {
      yield* B.multiplyTranspose(yield* times(transposed(A), X), C);
    },
  }));
}

export function sumOf(A: LinearMap, B: LinearMap): LinearMap {
  const by = (first: LinearMap, second: LinearMap) =>
    function* (X: Matrix, C: Matrix): Task {
      yield* first.multiply(X, C);
      const term = zeros(C, C.rows, C.cols, C.order);
      yield* second.multiply(X, term);
      yield axpby(1, term, 1, C);
    };
  const { rows, cols, dtype } = A;
  return {
    rows,
    cols,
    dtype,
    cost: A.cost + B.cost,
    multiply: by(A, B),
    multiplyTranspose: by(transposed(A), transposed(B)),
  };
}

/** diag(factors), or the identity. */
export function diagonalMap({ dtype }: Typed, size: number, factors?: Float64Array): LinearMap {
  function* multiply(X: Matrix, C: Matrix): Task {
    yield copy(X, C);
    if (factors) yield scaleColumns(C.T, factors);
  }
  return { rows: size, cols: size, dtype, cost: size, multiply, multiplyTranspose: multiply };
}

/** R⁻¹ for an upper triangle. */
export function triangularInverse(R: Matrix): LinearMap {
  const by = (triangle: Matrix, upper: boolean) =>
    function* (X: Matrix, C: Matrix): Task {
      yield copy(X, C);
      yield trsm(C.T, triangle, upper);
    };
  const { rows, cols, dtype } = R;
  return { rows, cols, dtype, cost: rows * cols, multiply: by(R.T, false), multiplyTranspose: by(R, true) };
}

/** X ↦ X[indices, :], for X with `size` rows. Its transpose puts rows back, with zeros between. */
export function selection({ dtype }: Typed, indices: Int32Array, size: number): LinearMap {
  const rows = indices.length;
  const data = newArray(dtype, rows).fill(1);
  return storedMap(
    trustedSparse({ rows, cols: size, indptr: indexRange(rows + 1), indices, data, order: 'row' }),
  );
}
