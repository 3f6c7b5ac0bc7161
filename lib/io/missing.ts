// What `missing` does to a dense matrix once it is read.
import { type FloatArray, newArray } from '../core/arrays.js';
import { describe } from '../core/errors.js';
import { type Matrix, offsetOf, view } from '../core/matrix.js';
import { giveWay, inSlices, type Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import { fault, mention, type Phrase, phrase } from './fault.js';
import type { DenseFile } from './matrix-file.js';
import type { ReadOptions } from './options.js';
import { parseText } from './text/numbers.js';

function* eachRow(rows: number, cols: number, visit: (i: number) => void): Task {
  const step = Math.ceil(tuning.sequentialSliceLength / Math.max(1, cols));
  for (let start = 0; start < rows; start += step) {
    for (let i = start; i < Math.min(rows, start + step); i++) visit(i);
    yield* giveWay();
  }
}

export const everyRowMissing = (): RangeError =>
  fault(phrase`every row has a missing cell; leave out the emptiest columns with ${mention('exclude')}`);

/** What to do about a missing cell. */
export const missingAdvice = phrase`${mention('missing', 'drop')} leaves out such rows, and ${mention('missing', 'mean')} fills them in`;

/** The complaint about a finite number that float32 would make infinite. */
export const beyondFloat32 = (value: number): Phrase =>
  phrase`${value} is too large for float32; pass ${mention('dtype', 'float64')}`;

/** Puts NaN in place of the numbers that `missingValues` lists. Without `missing` it refuses them, at `placeOf` their row. */
export function* markMissing(A: Matrix, options: ReadOptions, placeOf: (row: number) => string): Task {
  const { rows, cols, data, order } = A;
  const listed = (options.missingValues ?? []).map((mark) =>
    typeof mark === 'number' ? mark : parseText(mark),
  );
  // A file of float32 has the marks as it rounded them.
  const marks = listed.flatMap((mark) =>
    mark === undefined || Number.isNaN(mark) ? [] : [mark, Math.fround(mark)],
  );
  if (marks.length === 0) return;
  const mark = (start: number, end: number) => {
    for (let e = start; e < end; e++) {
      if (!marks.includes(data[e])) continue;
      const row = order === 'row' ? Math.floor(e / cols) : e % rows;
      if (!options.missing)
        throw fault(phrase`${placeOf(row)}: ${data[e]} marks a missing value; ${missingAdvice}`);
      data[e] = Number.NaN;
    }
  };
  yield* inSlices(data.length, mark, marks.length);
}

/** Closes the gaps in place. */
export function* dropMissing(file: DenseFile): Task<DenseFile> {
  const A = file.matrix;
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

/** Puts meanOf(j) in the gaps of column j, in place. */
function* fillGaps(file: DenseFile, meanOf: (j: number) => number): Task<DenseFile> {
  const { rows, cols, data, order } = file.matrix;
  let filledCells = 0;
  yield* inSlices(data.length, (start, end) => {
    for (let e = start; e < end; e++) {
      if (!Number.isNaN(data[e])) continue;
      data[e] = meanOf(order === 'row' ? e % cols : Math.floor(e / rows));
      filledCells++;
    }
  });
  return { ...file, filledCells };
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

  fill(file: DenseFile): Task<DenseFile> {
    const { means, counts } = this;
    return fillGaps(file, (j) => {
      if (counts[j] > 0 && Number.isFinite(means[j])) return means[j];
      const cause = counts[j] === 0 ? 'no values' : 'an infinite value';
      throw fault(
        phrase`column ${describe(file.columnNames?.[j] ?? j)} has ${cause}, and so no mean; leave it out with ${mention('exclude')}`,
      );
    });
  }
}

/** With the file's own means, or a model's. A file that is wider than the model gets zeros beyond it. */
export function* fillMissing(file: DenseFile, mean?: FloatArray): Task<DenseFile> {
  if (mean || file.matrix.data.length === 0) return yield* fillGaps(file, (j) => mean?.[j] ?? 0);
  const means = new ColumnMeans(file.matrix.cols);
  yield* means.add(file.matrix);
  return yield* means.fill(file);
}
