// A table's last rows may have its shape and not be data: the sums or the means of the others, or a note with a year.
import { describe } from '../../../core/errors.js';
import { block } from '../../../core/matrix.js';
import { addTotals } from '../../../kernels/native.js';
import { inSlices, type Task } from '../../../kernels/task.js';
import { fault, mention, phrase } from '../../fault.js';
import type { DenseFile } from '../../matrix-file.js';
import type { BodyPlan } from '../plan.js';
import { type Caption, captionsBeside, isYear, mostNames } from './captions.js';

/** So many last rows are looked at, in so many first columns. */
export const mostSummaries = 10;
const mostColumns = 16;

const verdicts = ['leave', 'refuse', 'note'] as const;
type Verdict = (typeof verdicts)[number] | undefined;

/**
 * The chances of a coincidence below which a row is left out, refused, and kept with a note.
 * The more its name sets it apart, the less its numbers have to. Means with no name may be the centre of a designed experiment.
 */
const limits = {
  blank: [0.1, 0, 1],
  apart: [1e-5, 1e-3, 0.01],
  bare: [0, 1e-3, 0.01],
  alike: [0, 0, 0.01],
};

const isSummary = (caption?: Caption) => caption === 'total' || caption === 'statistic';
const isRemark = (caption?: Caption) => caption === 'credit' || caption === 'remark' || caption === 'prose';

const valuesOf = ({ matrix: { data, cols } }: DenseFile, i: number) => [
  ...data.subarray(i * cols, i * cols + Math.min(cols, mostColumns)),
];

const nameOf = ({ labels = [] }: DenseFile, i: number) =>
  labels.map(({ values }) => values[i]?.trim()).find(Boolean) ?? '';

/** What the text of row `i` says, beside the rows above `first`. Any column may call it a summary. */
function captionIn({ labels = [] }: DenseFile, i: number, first: number): Caption | undefined {
  const from = Math.max(0, first - mostNames);
  const captions = labels
    .slice(0, mostColumns)
    .map(({ values }) => captionsBeside(values.slice(from, first))(values[i].trim()));
  return captions.find(isSummary) ?? captions.find((_, k) => labels[k].values[i]) ?? captions[0];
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

function momentsOf([count, sum, squares]: Float64Array) {
  const mean = sum / count;
  return { count, sum, mean, spread: Math.sqrt(Math.max(0, squares / count - mean ** 2)) };
}

/** The chance that a value of data, good to so many digits, is as near to a column's sum or mean. None if it is not near. */
function chanceOf(value: number, digits: number, sums: Float64Array): number[] {
  const { count, sum, mean, spread } = momentsOf(sums);
  const [mantissa, exponent] = Number(value.toPrecision(digits)).toExponential().split('e');
  const unit = Math.min(1, 10 ** (Number(exponent) - (mantissa.split('.')[1]?.length ?? 0)));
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

export class LastRows {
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

  /** Each cell that is near neither its column's sum nor its mean makes a coincidence ten times as likely, and twins count once. */
  private chanceOfRow(values: number[]): number {
    const digits = this.plan.dtype === 'float32' ? 6 : 12;
    const near = values.flatMap((value, j) =>
      value ? chanceOf(value, digits, this.sums.subarray(3 * j)) : [],
    );
    const misses = values.filter(Boolean).length - near.length;
    return Math.min(
      1,
      [...new Set(near)].reduce((a, b) => a * b, 10 ** misses),
    );
  }

  /** How row `i` compares with those above `first`, which have been added. */
  private traitsOf(table: DenseFile, i: number, first: number) {
    const values = valuesOf(table, i);
    const caption = captionIn(table, i, first);
    const chance = this.rows > 1 ? this.chanceOfRow(values) : 1;
    // One column that is roughly a sum is enough for "Total", but not for "Total hardness".
    const fewestSums = nameOf(table, i).includes(' ') ? Math.max(1, values.filter(Boolean).length / 2) : 1;
    const isSum = this.rows > 1 && this.nearSums(values).length >= fewestSums;
    const { mean, spread } = momentsOf(this.sums);
    const hasYears = values.every(isYear) && caption !== undefined && caption !== 'alike';
    const isDated = hasYears && isRemark(caption);
    return {
      caption,
      chance,
      isSum,
      isTotal: caption === 'total' && (chance < 1 || isSum),
      isDated,
      isAside: isSummary(caption) || isDated || chance < 0.05,
      isLoneYear: hasYears && Math.abs(values[0] - mean) > 3 * spread && !isYear(Math.round(mean)),
    };
  }

  /** What follows for the rows from `i` on. */
  private judge(table: DenseFile, i: number, tail: ReturnType<LastRows['traitsOf']>[]): Verdict {
    const [{ caption, chance, isSum, isTotal, isDated, isLoneYear }] = tail;
    // What follows a plain total may be statistics of any name, or more data.
    if (tail.length > 1 && !tail.every((row) => row.isAside))
      return isTotal ? (chance < 0.01 ? 'refuse' : 'note') : undefined;
    if (isSummary(caption) && tail.some((row) => row.isTotal)) return 'leave';
    if (isDated) return caption === 'credit' ? 'leave' : isLoneYear ? 'refuse' : 'note';
    const name = nameOf(table, i);
    // In a small bare matrix, a row that is the sum of others is there on purpose.
    const isSmall = this.rows <= (this.plan.names ? 2 : Math.max(2, table.matrix.cols));
    const isAlike = name ? caption === 'alike' : isSmall;
    const isApart = name || (this.plan.names && isSum);
    const bounds = limits[caption === 'none' ? 'blank' : isAlike ? 'alike' : isApart ? 'apart' : 'bare'];
    const joint = tail.reduce((product, row) => product * row.chance, 1);
    const isOdd =
      tail.length === 1 && this.rows > 1 && (isSummary(caption) || isRemark(caption) || isLoneYear);
    return verdicts.find((_, k) => joint < bounds[k]) ?? (isOdd ? 'note' : undefined);
  }

  /** A statistics office often puts the whole country above its regions. */
  private get startsWithTotals(): boolean {
    const doubled = this.top.map((value) => 2 * value);
    return this.rows > 3 && new Set(this.nearSums(doubled, 1e-4)).size > Math.max(1, this.top.length / 2);
  }

  /** How many rows of the last block are data, and a word on the others. `maxRows` may have cut it. */
  *findIn(table: DenseFile, lastLine: number, isCut: boolean): Task<{ rows: number; notes: string[] }> {
    const { options, declared } = this.plan;
    const { rows } = table.matrix;
    const isKept = table.labels?.some(
      ({ column, values }) => declared.has(column) && /^total/i.test(values[rows - 1]),
    );
    const notes: string[] = [];
    if (options.skipFooter === 0 || isKept) return { rows, notes };
    const first = Math.max(Math.min(1, rows), rows - mostSummaries);
    yield* this.add(table, 0, first);
    for (let i = first; i < rows; yield* this.add(table, i, ++i)) {
      if (i + 1 < rows && !this.traitsOf(table, i, i).isAside) continue;
      const tail = Array.from({ length: rows - i }, (_, k) => this.traitsOf(table, i + k, i));
      const verdict = this.judge(table, i, tail);
      const isNote = tail[0].isDated || (tail[0].chance === 1 && !isSummary(tail[0].caption));
      if (!verdict || (isNote && isCut)) continue;
      const row = nameOf(table, i) ? `the row ${describe(nameOf(table, i))}` : `data row ${this.rows + 1}`;
      const what = isNote ? 'a note' : 'the totals or means of those above it';
      const more = i + 1 < rows ? ', and the lines below it' : '';
      if (verdict === 'leave') return { rows: i, notes: [`Left out ${row}, which holds ${what}${more}.`] };
      if (verdict === 'refuse' && !options.skipFooter)
        throw doubt(`${row} may hold ${what}`, this.rows, lastLine - (rows - 1 - i));
      notes.push(`Kept ${row}, though it may hold ${what}.`);
    }
    if (this.startsWithTotals)
      notes.push('Kept the first row, though it may hold the totals of those below it.');
    return { rows, notes: notes.slice(0, 1) };
  }
}
