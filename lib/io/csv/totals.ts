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

/**
 * What follows for a row, if data would match the sums or the means as well with less than this chance.
 * The more its name sets it apart, the less its numbers have to.
 */
const limits = {
  total: { leftOut: 1, refused: 0, noted: 0 },
  totalAboveOthers: { leftOut: 0, refused: 0.01, noted: 1 },
  aloneUnnamed: { leftOut: 0.1, refused: 0, noted: 1 },
  apart: { leftOut: 1e-5, refused: 1e-3, noted: 0.01 },
  plain: { leftOut: 0, refused: 1e-3, noted: 0.01 },
  alike: { leftOut: 0, refused: 0, noted: 0.01 },
};

type Standing = keyof typeof limits;

/** Below this chance, a row of any name may be one of several summaries. */
const suspect = 0.05;

const valuesOf = ({ matrix: { data, cols } }: DenseFile, i: number) => [
  ...data.subarray(i * cols, i * cols + Math.min(cols, mostColumns)),
];

const nameOf = ({ labels = [] }: DenseFile, i: number) =>
  labels.map(({ values }) => values[i]?.trim()).find(Boolean) ?? '';

/** A word that an earlier row has too is a category. */
const isCalled = ({ labels = [] }: DenseFile, i: number, ...words: RegExp[]) =>
  labels.some(
    ({ values }) => words.some((word) => word.test(values[i].trim())) && values.indexOf(values[i]) === i,
  );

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

  private addsUp(values: number[]): boolean {
    return values.some((value, j) => this.columns[j].isNearSum(value));
  }

  /** Once every row has been added. A statistics office often puts the whole country above its regions. */
  private startsWithTotals(): boolean {
    const halves = this.top.filter((value, j) => this.columns[j].isNearSum(2 * value, 1e-4));
    return this.rows > 3 && new Set(halves).size > Math.max(1, this.top.length / 2);
  }

  /** How far row `i` stands out from those above it, apart from being called a total. */
  private standingOf(table: DenseFile, i: number): Standing {
    const name = nameOf(table, i);
    if (name) return stemOf(name) === stemOf(nameOf(table, i - 1)) ? 'alike' : 'apart';
    if (table.rowNames?.indexOf('') === i) return 'aloneUnnamed';
    // In a small bare matrix, a row that is the sum of others is there on purpose.
    if (this.rows <= (this.plan.names ? 2 : Math.max(2, table.matrix.cols))) return 'alike';
    // A row of means may be the centre of a designed experiment.
    return this.plan.names && this.addsUp(valuesOf(table, i)) ? 'apart' : 'plain';
  }

  /** The chance that the rows from `i` on are data, once those above have been added. */
  private judge(table: DenseFile, i: number): { chance: number; standing: Standing } {
    const tail = Array.from({ length: table.matrix.rows - i }, (_, k) => {
      const values = valuesOf(table, i + k);
      const isSum = isCalled(table, i + k, sumName);
      const chance = Math.min(this.chanceOfRow(values), isSum && this.addsUp(values) ? suspect : Infinity);
      return { chance, isSum, isSummary: isSum || isCalled(table, i + k, statisticName) };
    });
    const [first] = tail;
    // What follows a plain total may be statistics of any name, or more data.
    if (tail.length > 1 && !tail.every((row) => row.isSummary || row.chance < suspect))
      return { chance: first.isSum ? first.chance : 1, standing: 'totalAboveOthers' };
    const isTotal = first.isSummary && tail.some((row) => row.isSum && row.chance < 1);
    const chance = tail.reduce((product, row) => product * Math.min(1, row.chance), 1);
    return { chance, standing: isTotal ? 'total' : this.standingOf(table, i) };
  }

  /** How many rows of the last block are data, and a word on the others. */
  *findIn(table: DenseFile, lastLine: number): Task<{ rows: number; note?: string }> {
    const { options, declared } = this.plan;
    const { matrix, labels = [] } = table;
    const { rows } = matrix;
    const isKept = labels.some(
      ({ column, values }) => declared.has(column) && /^total/i.test(values[rows - 1]),
    );
    if (options.skipFooter === 0 || isKept) return { rows };
    const summary = 'the totals or means of those above it';
    const first = Math.max(0, rows - mostSummaries);
    let note: string | undefined;
    yield* this.add(matrix, first);
    for (let i = first; i < rows; yield* this.add(matrix, i + 1, i++)) {
      if (this.rows < 2) continue;
      const { chance, standing } = this.judge(table, i);
      const { leftOut, refused, noted } = limits[standing];
      const row = nameOf(table, i) ? `the row ${describe(nameOf(table, i))}` : `data row ${this.rows + 1}`;
      const more = i + 1 < rows ? ', and the summaries below it' : '';
      if (chance < leftOut) return { rows: i, note: `Left out ${row}, which holds ${summary}${more}.` };
      if (chance < refused && !options.skipFooter)
        throw doubt(`${row} holds ${summary}`, this.rows, lastLine - (rows - 1 - i));
      if (chance < noted) note ??= `Kept ${row}, though it may hold ${summary}.`;
    }
    if (this.startsWithTotals())
      note ??= 'Kept the first row, though it may hold the totals of those below it.';
    if (rows > 2 && isCalled(table, rows - 1, sumName, statisticName))
      note ??= `Kept the last row, ${describe(nameOf(table, rows - 1))}, as data.`;
    return { rows, note };
  }
}
