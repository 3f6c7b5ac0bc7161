// A table's last rows may be the sums or the means of the others. As data they would swamp any analysis.
import type { FloatArray } from '../../core/arrays.js';
import { describe } from '../../core/errors.js';
import type { Matrix } from '../../core/matrix.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { fault, mention, phrase } from '../fault.js';
import type { DenseFile } from '../matrix-file.js';
import type { BodyPlan } from './plan.js';
import { statisticName, stemOf, sumName } from './words.js';

/** So many last rows are looked at, in so many first columns. */
export const mostSummaries = 10;
const mostColumns = 8;

/** What follows if data would match a sum or a mean as well as a row does with less than this chance. */
const chances = {
  /** It is left out, if it alone has no name. */
  unnamed: 0.1,
  /** It may be one of several summaries. */
  several: 0.05,
  /** It gets a note. */
  notable: 0.01,
  /** The file is refused. */
  doubtful: 1e-3,
  /** It is left out, if anything else sets it apart. */
  apart: 1e-5,
};

class ColumnSums {
  private count = 0;
  private sum = 0;
  private squares = 0;

  addEvery(step: number, data: FloatArray): void {
    let { count, sum, squares } = this;
    for (let e = 0; e < data.length; e += step) {
      if (Number.isNaN(data[e])) continue;
      count++;
      sum += data[e];
      squares += data[e] ** 2;
    }
    Object.assign(this, { count, sum, squares });
  }

  isNearSum(value: number, tolerance = 0.01): boolean {
    return Math.abs(value - this.sum) < tolerance * Math.abs(value);
  }

  /** The chance that a value of data, good to so many digits, is as near to the sum or the mean. None if it is not near. */
  chanceOf(value: number, digits: number): number[] {
    const { count, sum, squares } = this;
    const [mantissa, exponent] = Number(value.toPrecision(digits)).toExponential().split('e');
    const unit = Math.min(1, 10 ** (Number(exponent) - (mantissa.split('.')[1]?.length ?? 0)));
    const mean = sum / count;
    const spread = Math.sqrt(Math.max(0, squares / count - mean ** 2));
    const chance = (target: number, range: number, rounding: number, divisor = 1) => {
      const error = Math.abs(value - target) - 10 ** (1 - digits) * Math.abs(value);
      if (error <= 0) return Math.min(1, unit / range / divisor);
      return error <= rounding ? Math.min(1, (4 * rounding) / range) : undefined;
    };
    // A sum that lies far outside the data is the less likely. Any but small integers may have been rounded after they were added.
    const distance = Math.max(1, Math.min(count, Math.abs(sum - mean) / spread || 1));
    const isRounded = unit < 1 || Math.abs(sum) > 1000;
    const asSum = chance(sum, distance * Math.abs(sum), isRounded ? (unit * Math.sqrt(count)) / 2 : 0);
    const found = asSum ?? chance(mean, 2 * Math.min(Math.abs(mean), spread), unit / 2, count);
    return found === undefined ? [] : [found];
  }
}

/** For a row that may not be data, and that has so many rows above it. */
function doubt(cause: string, above: number, line?: number): RangeError {
  const advice = phrase`pass ${mention('maxRows', above)} to leave it out, or ${mention('skipFooter', 0)} to keep it as data`;
  return fault(phrase`${cause}; ${advice}`, line);
}

/** A header of years or wavelengths reads as data where it comes again, above a second table. Small numbers may recur by chance. */
export function* rejectRepeatedHeader({ matrix, columnNames = [] }: DenseFile, above: number): Task {
  const { data, rows, cols } = matrix;
  const header = columnNames.slice(0, mostColumns).map((name) => Math.fround(Number(name)));
  if (header.length < 2 || !header.every((value) => value >= 100)) return;
  yield* inSlices(
    rows,
    (from, to) => {
      for (let i = from; i < to; i++)
        if (header.every((value, j) => value === Math.fround(data[i * cols + j])))
          throw doubt(`data row ${above + i + 1} repeats the header, as if another table started`, above + i);
    },
    mostColumns,
  );
}

export class Totals {
  private readonly columns = Array.from({ length: mostColumns }, () => new ColumnSums());
  private rows = 0;
  private top: number[] = [];

  constructor(private readonly plan: BodyPlan) {}

  /** Adds up the rows of a block from `first` to before `end`. */
  *add({ data, cols }: Matrix, end: number, first = 0): Task {
    if (this.rows === 0) this.top = [...data.subarray(0, Math.min(cols, mostColumns))];
    const addRows = (from: number, to: number) => {
      for (const [j, sums] of this.columns.slice(0, cols).entries())
        sums.addEvery(cols, data.subarray((first + from) * cols + j, (first + to) * cols));
    };
    yield* inSlices(end - first, addRows, mostColumns);
    this.rows += end - first;
  }

  /** Infinity unless most cells are near. Each that is not makes a coincidence ten times as likely, and twins count once. */
  private chanceOfRow(values: number[]): number {
    const digits = this.plan.dtype === 'float32' ? 6 : 12;
    const near = values.flatMap((value, j) => (value ? this.columns[j].chanceOf(value, digits) : []));
    const misses = values.filter(Boolean).length - near.length;
    return near.length > misses ? [...new Set(near)].reduce((a, b) => a * b, 10 ** misses) : Infinity;
  }

  /** Once every row has been added. A statistics office often puts the whole country above its regions. */
  private startsWithTotals(): boolean {
    const halves = this.top.filter((value, j) => this.columns[j].isNearSum(2 * value, 1e-4));
    return this.rows > 3 && new Set(halves).size > Math.max(1, this.top.length / 2);
  }

  /** How many rows of the last block are data, and a word on the others. */
  *findIn(
    { matrix, labels = [], rowNames }: DenseFile,
    lastLine: number,
  ): Task<{ rows: number; note?: string }> {
    const { options, declared, names } = this.plan;
    const { rows, cols, data } = matrix;
    const valuesOf = (i: number) => [...data.subarray(i * cols, i * cols + Math.min(cols, mostColumns))];
    const nameOf = (i: number) => labels.map(({ values }) => values[i]?.trim()).find(Boolean) ?? '';
    // A word that other rows have too is a category.
    const isCalled = (i: number, word: RegExp) =>
      labels.some(({ values }) => word.test(values[i].trim()) && values.indexOf(values[i]) === i);
    const isSummary = (i: number) => isCalled(i, sumName) || isCalled(i, statisticName);
    const isKept = labels.some(
      ({ column, values }) => declared.has(column) && /^total/i.test(values[rows - 1]),
    );
    if (options.skipFooter === 0 || isKept) return { rows };
    const first = Math.max(0, rows - mostSummaries);
    yield* this.add(matrix, first);
    for (let i = first; i < rows; yield* this.add(matrix, i + 1, i++)) {
      if (this.rows < 2) continue;
      // To be left out, every row from here on must be a summary, by its numbers or by its name.
      const tail = Array.from({ length: rows - i }, (_, k) => i + k);
      const each = tail.map((k) => this.chanceOfRow(valuesOf(k)));
      const isTelling = (k: number) => each[k - i] < (tail.length > 1 ? chances.several : 1);
      const name = nameOf(i);
      const row = name ? `the row ${describe(name)}` : `data row ${this.rows + 1}`;
      const cause = `${row} holds the totals or means of those above it`;
      if (!tail.every((k) => isTelling(k) || isSummary(k))) {
        // What follows a plain total may be statistics of any name, or more data.
        const isPlain = isCalled(i, sumName) && each[0] < chances.doubtful;
        if (isPlain && !options.skipFooter) throw doubt(cause, this.rows, lastLine - (rows - 1 - i));
        continue;
      }
      const chance = each.reduce((product, one) => product * Math.min(1, one), 1);
      const addsUp = valuesOf(i).some((value, j) => this.columns[j].isNearSum(value));
      const isCalledSo =
        isSummary(i) &&
        tail.some((k) => isCalled(k, sumName) && (isTelling(k) || (i === rows - 1 && addsUp)));
      const isUnnamed = !name && rowNames?.indexOf('') === i;
      // A row of means among rows like it may be the centre of a designed experiment.
      const isApart = name ? stemOf(name) !== stemOf(nameOf(i - 1)) : names && addsUp && this.rows > 2;
      if (isCalledSo || (isUnnamed && chance < chances.unnamed) || (isApart && chance < chances.apart)) {
        const more = i + 1 < rows ? ', and the summaries below it' : '';
        return {
          rows: i,
          note: `Left out ${row}, which holds the totals or means of those above it${more}.`,
        };
      }
      if (chance >= chances.notable || (!isApart && this.rows < 3)) continue;
      // In a small bare matrix, or under a name like the others, a row that is the sum of others is data.
      const isLikeData = name ? !isApart : !names && this.rows <= cols;
      if (options.skipFooter || isLikeData || chance >= chances.doubtful)
        return { rows, note: `Kept ${row}, though it may hold the totals or means of those above it.` };
      throw doubt(cause, this.rows, lastLine - (rows - 1 - i));
    }
    if (this.startsWithTotals())
      return { rows, note: 'Kept the first row, though it may hold the totals of those below it.' };
    const isNamed = rows > 2 && isSummary(rows - 1);
    return { rows, note: isNamed ? `Kept the last row, ${describe(nameOf(rows - 1))}, as data.` : undefined };
  }
}
