// Measures and choices of the columns of a dense or sparse matrix. A sparse one is canonical throughout this folder.
import { indexRange } from '../../core/arrays.js';
import { Matrix } from '../../core/matrix.js';
import type { SparseMatrix } from '../../core/sparse.js';
import { absoluteSumsOf, columnNormsOf } from '../../kernels/dense.js';
import type { Stored } from '../../kernels/inputs.js';
import { sparseMoments } from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { columnStarts } from '../../sources/columns.js';

/** The indices below `length` that pass the test. */
export function* indicesWhere(length: number, test: (index: number) => boolean): Task<Int32Array> {
  const found = new Int32Array(length);
  let count = 0;
  yield* inSlices(length, (start, end) => {
    for (let j = start; j < end; j++) if (test(j)) found[count++] = j;
  });
  return found.subarray(0, count);
}

/** The columns that are not all zero. */
export function* occupiedColumns(A: SparseMatrix): Task<Int32Array> {
  const sums = yield* absoluteSumsOf(A);
  return yield* indicesWhere(A.cols, (j) => sums[j] > 0);
}

/** The most entries that a column stores. */
export function* longestColumn(A: Stored): Task<number> {
  if (A instanceof Matrix) return A.rows;
  const starts = A.order === 'col' ? A.indptr : yield* columnStarts(A, indexRange(A.cols));
  let longest = 0;
  yield* inSlices(A.cols, (start, end) => {
    for (let j = start; j < end; j++) longest = Math.max(longest, starts[j + 1] - starts[j]);
  });
  return longest;
}

export function* squaredColumnNorms(A: Stored): Task<Float64Array> {
  const norms = A instanceof Matrix ? yield* columnNormsOf(A) : new Float64Array(A.cols);
  const [pivots, offsets] = [new Float64Array(A.cols), new Float64Array(A.cols)];
  if (!(A instanceof Matrix) && A.rows > 0) yield sparseMoments(A, pivots, offsets, norms);
  yield* inSlices(A.cols, (start, end) => {
    for (let j = start; j < end; j++) norms[j] = norms[j] ** 2 + A.rows * (pivots[j] + offsets[j]) ** 2;
  });
  return norms;
}

/** `chosen`, followed by the lowest indices that it lacks, up to `count` in all. */
export function padded(chosen: Int32Array, count: number): Int32Array {
  const [all, taken] = [new Int32Array(count), new Set(chosen)];
  all.set(chosen);
  for (let index = 0, at = chosen.length; at < count; index++) if (!taken.has(index)) all[at++] = index;
  return all;
}

export function total(values: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i];
  return sum;
}
