// A table's last rows may be the sums or the means of the others. As data they would swamp any analysis.
import type { FloatArray } from '../../core/arrays.js';
import { describe } from '../../core/errors.js';
import type { Matrix } from '../../core/matrix.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { fault, mention, phrase } from '../fault.js';
import type { DenseFile } from '../matrix-file.js';
import type { BodyPlan } from './plan.js';

export const summaryWord =
  /^((grand |sub)?total(s|e|en)?|sum(me|a)?|(ins)?gesamt|somme|totaal|all|overall|mean|average|avg|median|min|max|s\.?d|std|count|mittelwert|moyenne|итого|合計|合计)[.:]?$/i;

/** So many last rows are looked at, in so many first columns. */
export const mostSummaries = 6;
const mostColumns = 8;

/** A row is left out, or else refused, if data would match as well as it does with less than these chances. */
const chances = { unnamed: 0.1, named: 1e-6, doubtful: 1e-3 };

function addEvery(
  step: number,
  data: FloatArray,
  sums: { count: number; sum: number; squares: number },
): void {
  let { count, sum, squares } = sums;
  for (let e = 0; e < data.length; e += step) {
    const value = data[e];
    if (Number.isNaN(value)) continue;
    count++;
    sum += value;
    squares += value * value;
  }
  Object.assign(sums, { count, sum, squares });
}

export class Totals {
  private readonly columns = Array.from({ length: mostColumns }, () => ({ count: 0, sum: 0, squares: 0 }));
  private rows = 0;

  constructor(private readonly plan: BodyPlan) {}

  /** Adds up the rows of a block from `first` to before `end`. */
  *add(block: Matrix, end: number, first = 0): Task {
    const addRows = (from: number, to: number) => {
      for (const [j, sums] of this.columns.slice(0, block.cols).entries())
        addEvery(
          block.cols,
          block.data.subarray((first + from) * block.cols + j, (first + to) * block.cols),
          sums,
        );
    };
    yield* inSlices(end - first, addRows, mostColumns);
    this.rows += end - first;
  }

  /** The chance that a value of data would be as near to the sum or the mean of column j. Undefined if it is not near. */
  private chanceOf(value: number, j: number): number | undefined {
    const { count, sum, squares } = this.columns[j];
    const digits = this.plan.dtype === 'float32' ? 6 : 12;
    const [mantissa, exponent] = Number(value.toPrecision(digits)).toExponential().split('e');
    const unit = Math.min(1, 10 ** (Number(exponent) - (mantissa.split('.')[1]?.length ?? 0)));
    const mean = sum / count;
    const spread = Math.min(Math.abs(mean), Math.sqrt(Math.max(0, squares / count - mean ** 2)));
    const chance = (target: number, range: number, rounding: number) => {
      const error = Math.abs(value - target);
      if (error <= 10 ** (1 - digits) * Math.abs(value)) return Math.min(1, unit / range / count);
      return error <= rounding ? Math.min(1, (4 * rounding) / range) : undefined;
    };
    // Fractions may have been rounded for display after they were added.
    const asSum = chance(sum, Math.abs(sum), unit < 1 ? (unit * Math.sqrt(count)) / 2 : 0);
    return asSum ?? chance(mean, 2 * spread, unit / 2);
  }

  /** The same for a row, most of whose cells must be near. Each that is not makes a coincidence ten times as likely. */
  private chanceOfRow(values: number[]): number {
    const each = values.flatMap((value, j) => (value ? [this.chanceOf(value, j)] : []));
    const near = each.filter((chance) => chance !== undefined);
    return 2 * near.length > each.length
      ? near.reduce((a, b) => a * b, 10 ** (each.length - near.length))
      : Infinity;
  }

  /** How many rows of the last block are data, and a word on the others. */
  *findIn({ matrix, labels = [] }: DenseFile, lastLine: number): Task<{ rows: number; note?: string }> {
    const { options, declared, names } = this.plan;
    const nameOf = (i: number) => labels.map(({ values }) => values[i]?.trim()).find(Boolean) ?? '';
    const isSummary = (i: number) => labels.some(({ values }) => summaryWord.test(values[i].trim()));
    let first = matrix.rows - 1;
    while (first > 0 && matrix.rows - first < mostSummaries && isSummary(first)) first--;
    if (options.skipFooter === 0) return matrix;
    yield* this.add(matrix, first);
    for (let i = first; i < matrix.rows; yield* this.add(matrix, i + 1, i++)) {
      if (this.rows < 2) continue;
      const values = Array.from({ length: Math.min(matrix.cols, mostColumns) }, (_, j) => matrix.get(i, j));
      const chance = this.chanceOfRow(values);
      const name = nameOf(i);
      const row = name ? `the row ${describe(name)}` : `data row ${this.rows + 1}`;
      const addsUp = values.some(
        (value, j) => Math.abs(value - this.columns[j].sum) < 0.01 * Math.abs(value),
      );
      const isCalledSo = isSummary(i)
        ? addsUp || chance < Infinity
        : !name && nameOf(i - 1) && chance < chances.unnamed;
      if (labels.some(({ column, values }) => declared.has(column) && /^total/i.test(values[i]))) break;
      // In a small square matrix, a row that is the sum of others is there on purpose.
      const isTable = this.rows > 2 && (names || name || this.rows > matrix.cols);
      if (isCalledSo || (isTable && name && chance < chances.named)) {
        const more = i + 1 < matrix.rows ? ', and the summaries below it' : '';
        return {
          rows: i,
          note: `Left out ${row}, which holds the totals or means of those above it${more}.`,
        };
      }
      if (!isTable || chance >= chances.doubtful) continue;
      const advice = phrase`pass ${mention('maxRows', this.rows)} to leave it out, or ${mention('skipFooter', 0)} to keep it as data`;
      throw fault(
        phrase`${row} holds the totals or means of those above it; ${advice}`,
        lastLine - (matrix.rows - 1 - i),
      );
    }
    const last = matrix.rows - 1;
    return {
      rows: matrix.rows,
      note: isSummary(last) ? `Kept the last row, ${describe(nameOf(last))}, as data.` : undefined,
    };
  }
}
