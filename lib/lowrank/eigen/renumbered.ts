// A symmetric sparse matrix with its rows and columns in an order that keeps its products in cache.
import { newArray } from '../../core/arrays.js';
import { asColumn } from '../../core/matrix.js';
import { type SparseMatrix, trustedSparse } from '../../core/sparse.js';
import { newIndices } from '../../core/triplets.js';
import { axpby, renumber } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { StoredSource } from '../../sources/stored.js';

export class Renumbered extends StoredSource {
  private constructor(
    override readonly matrix: SparseMatrix,
    /** The row that each of the caller's rows became. */
    readonly places: Int32Array,
    /** No entry is further than this from the diagonal. */
    readonly reach: number,
  ) {
    super(matrix);
  }

  /** Of scale·A. */
  static *of(A: SparseMatrix, scale: number): Task<Renumbered> {
    // A symmetric matrix has the same arrays by rows as by columns.
    const byRows = A.order === 'row' ? A : A.T;
    const places = newIndices(A.rows);
    const data = newArray(A.dtype, A.nnz);
    const indptr = newIndices(A.rows + 1);
    const indices = newIndices(A.nnz);
    const reach = yield renumber(byRows, places, data, indptr, indices);
    // At this scale the entries also fit in float32.
    yield axpby(scale, asColumn(data), 0, asColumn(data));
    return new Renumbered(trustedSparse({ ...byRows, indptr, indices, data }), places, reach);
  }
}
