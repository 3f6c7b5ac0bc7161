// A spreadsheet's last row may add up the others. As data it would swamp any analysis.

import { describe } from '../../core/errors.js';
import type { Matrix } from '../../core/matrix.js';
import { inSlices } from '../../kernels/slices.js';
import type { Task } from '../../kernels/task.js';
import { fault } from '../fault.js';
import type { LabelColumn } from '../matrix-file.js';
import { mention, phrase } from '../phrase.js';

const total = /^((grand )?totals?|sum|summe|gesamt|somme|totale|totaal|suma|итого|合計|合计):?$/i;

export class Totals {
  /** Of the first columns, which are enough to tell. */
  private readonly sums = new Float64Array(16);
  private count = 0;

  /** Adds up the first `rows` rows of a block. */
  *add({ data, cols }: Matrix, rows: number): Task {
    for (let j = 0; j < Math.min(cols, this.sums.length); j++)
      yield* inSlices(rows, (start, end) => {
        for (let i = start; i < end; i++) this.sums[j] += data[i * cols + j] || 0;
      });
    this.count += rows;
  }

  /** Refuses a last row of the last block that is called a total and, in one column at least, is one. */
  *reject(last: Matrix, labels: LabelColumn[], line: number): Task {
    const row = last.rows - 1;
    const label = labels.find(({ values }) => total.test(values[row].trim()));
    if (!label) return;
    yield* this.add(last, row);
    // The cells may have been rounded for display.
    const matches = (sum: number, j: number) =>
      j < last.cols && Math.abs(sum - last.get(row, j)) < 0.01 * Math.abs(sum);
    if (this.count < 2 || !this.sums.some(matches)) return;
    const keep = mention('labels', [label.name ?? label.column]);
    const cause = `the row ${describe(label.values[row])} adds up those above it`;
    throw fault(phrase`${cause}; remove it, or pass ${keep} to keep it as data`, line);
  }
}
