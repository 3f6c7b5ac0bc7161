// What `missing` does to a dense matrix once it is read.

import { type FloatArray, newArray } from '../core/arrays.js';
import { describe } from '../core/errors.js';
import { type Matrix, offsetOf, view } from '../core/matrix.js';
import { giveWay, inSlices } from '../kernels/slices.js';
import type { Task } from '../kernels/task.js';
import { fault } from './fault.js';
import type { MatrixFile } from './matrix-file.js';
import { mention, phrase } from './phrase.js';

function* eachRow(rows: number, cols: number, visit: (i: number) => void): Task {
  const step = Math.ceil(2 ** 16 / Math.max(1, cols));
  for (let start = 0; start < rows; start += step) {
    for (let i = start; i < Math.min(rows, start + step); i++) visit(i);
    yield* giveWay();
  }
}

export const everyRowMissing = (): RangeError =>
  fault(phrase`every row has a missing cell; leave out the emptiest columns with ${mention('exclude')}`);

/** Closes the gaps in place. */
export function* dropMissing(file: MatrixFile, A: Matrix): Task<MatrixFile> {
  const { rows, cols, data } = A;
  const order = new Int32Array(cols === 0 ? 0 : rows);
  let [kept, dropped] = [0, 0];
  yield* eachRow(order.length, cols, (i) => {
    let j = 0;
    while (j < cols && !Number.isNaN(data[offsetOf(A, i, j)])) j++;
    if (j < cols) order[dropped++] = i;
    else {
      for (j = 0; dropped > 0 && j < cols; j++) data[offsetOf(A, kept, j)] = data[offsetOf(A, i, j)];
      for (const { values } of file.labels ?? []) values[kept] = values[i];
      kept++;
    }
  });
  for (const { values } of file.labels ?? []) values.length = kept;
  const end = A.order === 'row' ? kept * cols : data.length;
  const matrix = view(data.subarray(0, end), rows - dropped, cols, A.order, A.stride);
  return { ...file, matrix, droppedRows: order.slice(0, dropped) };
}

/** The mean of each column's values, over one matrix or many blocks of rows. */
export class ColumnMeans {
  private readonly means: FloatArray;
  private readonly counts: FloatArray;

  constructor(cols: number) {
    [this.means, this.counts] = [newArray('float64', cols), newArray('float64', cols)];
  }

  add({ rows, cols, data, order }: Matrix): Task {
    const { means, counts } = this;
    return inSlices(data.length, (start, end) => {
      for (let e = start; e < end; e++) {
        if (Number.isNaN(data[e])) continue;
        // A running mean, whose sum cannot overflow.
        const j = order === 'row' ? e % cols : Math.floor(e / rows);
        const count = ++counts[j];
        means[j] += data[e] / count - means[j] / count;
      }
    });
  }

  /** Works in place. */
  *fill(file: MatrixFile, { rows, cols, data, order }: Matrix): Task<MatrixFile> {
    const { means, counts } = this;
    let filledCells = 0;
    yield* inSlices(data.length, (start, end) => {
      for (let e = start; e < end; e++) {
        if (!Number.isNaN(data[e])) continue;
        const j = order === 'row' ? e % cols : Math.floor(e / rows);
        if (counts[j] === 0 || !Number.isFinite(means[j])) {
          const cause = counts[j] === 0 ? 'no values' : 'an infinite value';
          throw fault(
            phrase`column ${describe(file.columnNames?.[j] ?? j)} has ${cause}, and so no mean; leave it out with ${mention('exclude')}`,
          );
        }
        data[e] = means[j];
        filledCells++;
      }
    });
    return { ...file, filledCells };
  }
}

export function* fillMissing(file: MatrixFile, A: Matrix): Task<MatrixFile> {
  if (A.data.length === 0) return { ...file, filledCells: 0 };
  const means = new ColumnMeans(A.cols);
  yield* means.add(A);
  return yield* means.fill(file, A);
}
