// A table's last rows may be the sums or the means of the others. As data they would swamp any analysis.
import { describe } from '../../core/errors.js';
import { block } from '../../core/matrix.js';
import { addTotals } from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { fault, mention, phrase } from '../fault.js';
import type { DenseFile } from '../matrix-file.js';
import type { BodyPlan } from './plan.js';
import { isCredit, isYear, statisticName, stemOf, sumName } from './words.js';

/** So many last rows are looked at, in so many first columns. */
export const mostSummaries = 10;
const mostColumns = 8;

const valuesOf = ({ matrix: { data, cols } }: DenseFile, i: number) => [
  ...data.subarray(i * cols, i * cols + Math.min(cols, mostColumns)),
];

const nameOf = ({ labels = [] }: DenseFile, i: number) =>
  labels.map(({ values }) => values[i]?.trim()).find(Boolean) ?? '';

/** A word that an earlier row has too is a category. */
const isCalled = ({ labels = [] }: DenseFile, i: number, word: RegExp) =>
  labels.some(({ values }) => word.test(values[i].trim()) && values.indexOf(values[i]) === i);

/** How many rows come before some last ones like "Source: Office, 2020", which only happen to have the table's shape. */
export function rowsAboveCredits(table: DenseFile): number {
  const { rows } = table.matrix;
  const isDated = (i: number) => isCredit(nameOf(table, i), '') && valuesOf(table, i).every(isYear);
  let end = rows;
  while (end > 1 && end > rows - mostSummaries && isDated(end - 1)) end--;
  return isCredit(nameOf(table, end), nameOf(table, end - 1)) ? end : rows;
}

/** For a row that may not be data, and that has so many rows above it. */
function doubt(cause: string, above: number, line?: number): RangeError {
  const advice = phrase`pass ${mention('maxRows', above)} to leave it out, or ${mention('skipFooter', 0)} to keep it as data`;
  return fault(phrase`${cause}; ${advice}`, line);
}

/** A header of years or wavelengths reads as data where it comes again, above a second table. Small numbers may recur by chance. */
export function* rejectRepeatedHeader({ matrix, columnNames = [] }: DenseFile, above: number): Task {
  const header = columnNames.slice(0, mostColumns).map((name) => Math.fround(Number(name)));
  if (header.length < 2 || !header.every((value) => value >= 100)) return;
  const search = (from: number, to: number) => {
    for (let i = from; i < to; i++)
      if (header.every((value, j) => value === Math.fround(matrix.data[i * matrix.cols + j])))
        throw doubt(`data row ${above + i + 1} repeats the header, as if another table started`, above + i);
  };
  yield* inSlices(matrix.rows, search, mostColumns);
}

/** The chance that a value of data, good to so many digits, is as near to a column's sum or mean. None if it is not near. */
function chanceOf(value: number, digits: number, [count, sum, squares]: Float64Array): number[] {
  const [mantissa, exponent] = Number(value.toPrecision(digits)).toExponential().split('e');
  const unit = Math.min(1, 10 ** (Number(exponent) - (mantissa.split('.')[1]?.length ?? 0)));
  const mean = sum / count;
  const spread = Math.sqrt(Math.max(0, squares / count - mean ** 2));
  const chance = (target: number, range: number, rounding: number, step: number) => {
    const error = Math.abs(value - target) - 10 ** (1 - digits) * Math.abs(value);
    return error <= rounding ? [Math.min(1, (error > 0 ? 4 * rounding : step) / range)] : undefined;
  };
  // A sum that lies far outside the data is the less likely. Any but small integers may have been rounded after they were added.
  const distance = Math.max(1, Math.min(count, Math.abs(sum - mean) / spread || 1));
  const rounding = unit < 1 || Math.abs(sum) > 1000 ? (unit * Math.sqrt(count)) / 2 : 0;
  const asSum = chance(sum, distance * Math.abs(sum), rounding, unit);
  return asSum ?? chance(mean, 2 * Math.min(Math.abs(mean), spread), unit / 2, unit / count) ?? [];
}

export class Totals {
  /** For each column, a count, a sum and a sum of squares. */
  private readonly sums = new Float64Array(3 * mostColumns);
  private rows = 0;
  private top: number[] = [];

  constructor(private readonly plan: BodyPlan) {}

  /** Adds up the rows of a block from `first` to before `end`. */
  *add(table: DenseFile, first: number, end: number): Task {
    if (this.rows === 0) this.top = valuesOf(table, 0);
    yield addTotals(block(table.matrix, first, 0, end - first, this.top.length), this.sums);
    this.rows += end - first;
  }

  /** The values that are within this share of their columns' sums. */
  private nearSums(values: number[], share = 0.01): number[] {
    return values.filter((value, j) => Math.abs(value - this.sums[3 * j + 1]) < share * Math.abs(value));
  }

  /** Infinity unless most cells are near. Each that is not makes a coincidence ten times as likely, and twins count once. */
  private chanceOfRow(values: number[]): number {
    const digits = this.plan.dtype === 'float32' ? 6 : 12;
    const near = values.flatMap((value, j) =>
      value ? chanceOf(value, digits, this.sums.subarray(3 * j)) : [],
    );
    const misses = values.filter(Boolean).length - near.length;
    return near.length > misses ? [...new Set(near)].reduce((a, b) => a * b, 10 ** misses) : Infinity;
  }

  /** What follows for the rows from `i` on, once those above are added. The more a name sets them apart, the less their numbers have to. */
  private judge(table: DenseFile, i: number): 'leave' | 'refuse' | 'note' | undefined {
    const tail = Array.from({ length: table.matrix.rows - i }, (_, k) => {
      const values = valuesOf(table, i + k);
      const chance = Math.min(1, this.chanceOfRow(values));
      const isSum = isCalled(table, i + k, sumName);
      const isTotal = isSum && (chance < 1 || this.nearSums(values).length > 0);
      return { chance, isTotal, isSummary: isSum || isCalled(table, i + k, statisticName) };
    });
    const [first] = tail;
    // What follows a plain total may be statistics of any name, or more data.
    if (tail.length > 1 && !tail.every((row) => row.isSummary || row.chance < 0.05))
      return first.isTotal ? (first.chance < 0.01 ? 'refuse' : 'note') : undefined;
    if (first.isSummary && tail.some((row) => row.isTotal)) return 'leave';
    const chance = tail.reduce((product, row) => product * row.chance, 1);
    const name = nameOf(table, i);
    if (!name && table.rowNames?.indexOf('') === i && chance < 1) return chance < 0.1 ? 'leave' : 'note';
    // In a small bare matrix, a row that is the sum of others is there on purpose.
    const isSmall = this.rows <= (this.plan.names ? 2 : Math.max(2, table.matrix.cols));
    const isAlike = name ? stemOf(name) === stemOf(nameOf(table, i - 1)) : isSmall;
    // A row of means with no name may be the centre of a designed experiment.
    const isApart = name || (this.plan.names && this.nearSums(valuesOf(table, i)).length > 0);
    if (!isAlike && chance < 1e-3) return isApart && chance < 1e-5 ? 'leave' : 'refuse';
    return chance < 0.01 ? 'note' : undefined;
  }

  /** How many rows of the last block are data, and a word on the others. */
  *findIn(table: DenseFile, lastLine: number): Task<{ rows: number; note?: string }> {
    const { options, declared } = this.plan;
    const { rows } = table.matrix;
    const isKept = table.labels?.some(
      ({ column, values }) => declared.has(column) && /^total/i.test(values[rows - 1]),
    );
    if (options.skipFooter === 0 || isKept) return { rows };
    const summary = 'the totals or means of those above it';
    const first = Math.max(0, rows - mostSummaries);
    let note: string | undefined;
    yield* this.add(table, 0, first);
    for (let i = first; i < rows; yield* this.add(table, i, ++i)) {
      const row = nameOf(table, i) ? `the row ${describe(nameOf(table, i))}` : `data row ${this.rows + 1}`;
      const verdict = this.rows > 1 && this.judge(table, i);
      const more = i + 1 < rows ? ', and the summaries below it' : '';
      if (verdict === 'leave') return { rows: i, note: `Left out ${row}, which holds ${summary}${more}.` };
      if (verdict === 'refuse' && !options.skipFooter)
        throw doubt(`${row} holds ${summary}`, this.rows, lastLine - (rows - 1 - i));
      if (verdict) note ??= `Kept ${row}, though it may hold ${summary}.`;
    }
    // A statistics office often puts the whole country above its regions.
    const halves = new Set(
      this.nearSums(
        this.top.map((value) => 2 * value),
        1e-4,
      ),
    );
    if (this.rows > 3 && halves.size > Math.max(1, this.top.length / 2))
      note ??= 'Kept the first row, though it may hold the totals of those below it.';
    if (rows > 2 && [sumName, statisticName].some((word) => isCalled(table, rows - 1, word)))
      note ??= `Kept the last row, ${describe(nameOf(table, rows - 1))}, as data.`;
    return { rows, note };
  }
}
