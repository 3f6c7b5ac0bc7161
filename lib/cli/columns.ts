// Picking columns of a dense or sparse matrix.
import { type FloatArray, newArray } from '../core/arrays.js';
import { Matrix } from '../core/matrix.js';
import { forEachEntry, SparseMatrix } from '../core/sparse.js';
import { columnsOf } from '../core/views.js';
import { zeros } from '../kernels/dense.js';
import type { Stored } from '../kernels/inputs.js';
import { copy, fill } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { sourceOf } from '../sources/stored.js';

/** Stands for a column of ones. */
export const ones = -1;
export const interceptName = '(intercept)';

function pickSparse(A: SparseMatrix, chosen: number[]): SparseMatrix {
  const places = new Int32Array(A.cols).fill(-1);
  for (const [place, j] of chosen.entries()) if (j !== ones) places[j] = place;
  const most = A.nnz + A.rows;
  const [rows, cols, values] = [new Int32Array(most), new Int32Array(most), newArray(A.dtype, most)];
  let count = 0;
  const add = (i: number, place: number, value: number) => {
    if (place < 0) return;
    rows[count] = i;
    cols[count] = place;
    values[count++] = value;
  };
  forEachEntry(A, (i, j, value) => add(i, places[j], value));
  for (let i = 0, place = chosen.indexOf(ones); i < A.rows; i++) add(i, place, 1);
  const [i, j, entries] = [rows, cols, values].map((array) => array.subarray(0, count));
  return SparseMatrix.fromTriplets(A.rows, chosen.length, i, j, entries);
}

/** A[:, chosen], for distinct columns. */
export function* pickColumns(A: Stored, chosen: number[]): Task<Stored> {
  if (chosen.length === A.cols && chosen.every((j, place) => j === place)) return A;
  if (!(A instanceof Matrix)) return pickSparse(A, chosen);
  const B = zeros(A, A.rows, chosen.length, A.order);
  for (let from = 0, to = 1; from < chosen.length; from = to++) {
    if (chosen[from] === ones) yield fill(columnsOf(B, from, to), 1, 1);
    else {
      while (chosen[to] === chosen[to - 1] + 1) to++;
      yield copy(columnsOf(A, chosen[from], chosen[to - 1] + 1), columnsOf(B, from, to));
    }
  }
  return B;
}

export function* columnOf(A: Stored, j: number): Task<FloatArray> {
  const column = zeros(A, A.rows, 1);
  yield* sourceOf(A).load(0, j, column);
  return column.data;
}
