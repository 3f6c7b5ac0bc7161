// A sparse matrix from entries in any order, as Matrix Market and some of SciPy's forms list them.
import { bytesPerEntry, type DType } from '../core/arrays.js';
import { type SparseMatrix, trustedSparse } from '../core/sparse.js';
import { CompressedRows, type Triplets } from '../core/triplets.js';
import { inSlices, type Task } from '../kernels/task.js';

/** The memory to hold `count` triplets and sort them, with a counter for each row, and for as many columns as they can fill. */
export function tripletBytes(rows: number, cols: number, count: number, dtype: DType): number {
  return (16 + 2 * bytesPerEntry(dtype)) * count + 4 * (rows + Math.min(cols, 8 * count));
}

/** In compressed rows with sorted indices. Repeated entries are summed. */
export function* toSparse(triplets: Triplets): Task<SparseMatrix> {
  const { rows, cols } = triplets;
  const A = new CompressedRows(triplets, -0);
  for (const [length, work] of A.loops) yield* inSlices(length, work);
  const entries = { indices: A.indices.subarray(0, A.nnz), data: A.data.subarray(0, A.nnz) };
  return trustedSparse({ rows, cols, indptr: A.indptr, ...entries, order: 'row' });
}
