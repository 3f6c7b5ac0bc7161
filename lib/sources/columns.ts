// Chosen columns of a dense or sparse matrix.
import { type FloatArray, indexRange, newArray } from '../core/arrays.js';
import { columnsOf, Matrix } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { type SparseMatrix, trustedSparse } from '../core/sparse.js';
import { copyOf, zeros } from '../kernels/dense.js';
import type { Stored } from '../kernels/inputs.js';
import { copy, fill, gatherColumns, gatherSparseColumns } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';

/** The `indptr` of A[:, chosen] in compressed columns. */
export function* columnStarts(A: SparseMatrix, chosen: Int32Array): Task<Int32Array> {
  const indptr = new Int32Array(chosen.length + 1);
  yield gatherSparseColumns(A, chosen, newArray(A.dtype, 0), indptr, new Int32Array(0));
  return indptr;
}

/** A[:, chosen], in compressed columns. */
export function* sparseColumns(A: SparseMatrix, chosen: Int32Array): Task<SparseMatrix> {
  const indptr = yield* columnStarts(A, chosen);
  const count = indptr[chosen.length];
  const [data, indices] = [newArray(A.dtype, count), new Int32Array(count)];
  yield gatherSparseColumns(A, chosen, data, indptr, indices);
  return trustedSparse({ rows: A.rows, cols: chosen.length, indptr, indices, data, order: 'col' });
}

/** A itself, or a copy that is compressed the other way. */
export function* compressed(A: SparseMatrix, order: Order): Task<SparseMatrix> {
  if (A.order === order) return A;
  return order === 'col' ? yield* sparseColumns(A, indexRange(A.cols)) : (yield* compressed(A.T, 'col')).T;
}

/** A[:, chosen], as a dense matrix. */
export function* denseColumns(A: Stored, chosen: Int32Array, order: Order = 'col'): Task<Matrix> {
  if (!(A instanceof Matrix)) return yield* copyOf(yield* sparseColumns(A, chosen), order);
  const C = zeros(A, A.rows, chosen.length, order);
  yield gatherColumns(A, chosen, C);
  return C;
}

export function* columnOf(A: Stored, j: number): Task<FloatArray> {
  return (yield* denseColumns(A, Int32Array.of(j))).data;
}

/** [1, C], for a C in compressed columns. */
function afterOnes(C: SparseMatrix): SparseMatrix {
  const { rows, nnz } = C;
  const indptr = Int32Array.from([-rows, ...C.indptr], (start) => start + rows);
  const indices = indexRange(rows + nnz);
  const data = newArray(C.dtype, rows + nnz).fill(1);
  indices.set(C.indices, rows);
  data.set(C.data, rows);
  return trustedSparse({ ...C, cols: C.cols + 1, indptr, indices, data });
}

/** A[:, columns] in A's own form, after a column of ones with `intercept`. It is A itself if that is all of A. */
export function* pickColumns(A: Stored, columns: ArrayLike<number>, intercept = false): Task<Stored> {
  const chosen = Int32Array.from(columns);
  if (!intercept && chosen.length === A.cols && chosen.every((j, place) => j === place)) return A;
  if (!(A instanceof Matrix)) {
    const C = yield* sparseColumns(A, chosen);
    return yield* compressed(intercept ? afterOnes(C) : C, A.order);
  }
  const first = Number(intercept);
  const C = zeros(A, A.rows, first + chosen.length, A.order);
  if (intercept) yield fill(columnsOf(C, 0, 1), 1, 1);
  // A run or two of neighbours, such as all columns but one, is copied twice as fast as it is gathered.
  const starts = indexRange(chosen.length).filter((k) => chosen[k] !== chosen[k - 1] + 1);
  if (starts.length > 2) yield gatherColumns(A, chosen, columnsOf(C, first));
  else
    for (const [run, start] of starts.entries()) {
      const end = starts[run + 1] ?? chosen.length;
      yield copy(columnsOf(A, chosen[start], chosen[end - 1] + 1), columnsOf(C, first + start, first + end));
    }
  return C;
}
