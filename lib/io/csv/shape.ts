// What the body of a table looks like, and how one row compares with it.
import { type Cell, type Row, startsLikeComment } from './sample.js';

const isValue = (cell: Cell) => cell.kind === 'value';

/** As in 10% or <18, which may well name a column. */
export const hasSymbol = (cell: Cell): boolean => isValue(cell) && /[%<>≤≥\p{Sc}]/u.test(cell.text);

export const isPlainValue = (cell: Cell): boolean => isValue(cell) && !hasSymbol(cell);

/** Those that look like comments down to the end are rows with names like #12. */
export function withoutComments<T>(rows: T[], looksLikeOne: (row: T) => boolean): T[] {
  const last = rows.findLastIndex((row) => !looksLikeOne(row));
  return rows.filter((row, i) => i > last || !looksLikeOne(row));
}

/** The latest of the rows that have the commonest number of fields. */
function typicalOf(rows: Row[]): Row {
  const counts = new Map<number, number>();
  let [typical, most] = [rows[0], 0];
  for (const row of rows) {
    const count = (counts.get(row.fields) ?? 0) + 1;
    counts.set(row.fields, count);
    if (count >= most) [typical, most] = [row, count];
  }
  return typical;
}

export class BodyShape {
  readonly fields: number;
  /** The fields up to the last that ever holds something. */
  readonly width: number;
  readonly rows: Row[];
  /** For each column, whether it has values, and at least as many of them as text. */
  readonly numeric: boolean[];

  /** Undefined if no row has a value. */
  static of(sample: Row[]): BodyShape | undefined {
    const withValues = sample.filter((row) => row.cells.some(isValue) || row.width > row.cells.length);
    const candidates = withoutComments(withValues, startsLikeComment);
    if (candidates.length === 0) return undefined;
    // The later half, since a preamble may have numbers too. Between two rows, a header casts the vote.
    const headed = sample[sample.indexOf(candidates[0]) - 1]?.fields === candidates[0].fields;
    const voters =
      headed && candidates.length === 2 ? [candidates[0]] : candidates.slice(candidates.length >> 1);
    return new BodyShape(candidates, typicalOf(voters));
  }

  private constructor(candidates: Row[], typical: Row) {
    this.fields = typical.fields;
    this.rows = candidates.filter((row) => row.fields === typical.fields);
    this.width = Math.max(...this.rows.map((row) => row.width));
    this.numeric = typical.cells.map((_, j) => {
      const count = (kind: string) => this.rows.filter((row) => row.cells[j].kind === kind).length;
      return count('value') >= Math.max(1, count('text'));
    });
  }

  /** The cells of `row` that stand over columns of numbers, if it is moved right by `shift`. */
  over(row: Row, shift = 0): Cell[] {
    return row.cells.filter((_, j) => this.numeric[j + shift]);
  }

  count(row: Row, kind: Cell['kind']): number {
    return this.over(row).filter((cell) => cell.kind === kind).length;
  }

  fits(row: Row): boolean {
    return row.fields === this.fields || row.width === this.width;
  }

  isComplete(row: Row): boolean {
    return this.fits(row) && this.over(row).every(isValue);
  }

  /** A name such as #12 does not make a comment of a row of data. */
  isComment(row: Row): boolean {
    if (!startsLikeComment(row)) return false;
    const isEmpty = this.over(row).every((cell) => cell.text === '');
    return this.numeric[0] || !this.fits(row) || this.count(row, 'text') > 0 || isEmpty;
  }

  /**
   * A spreadsheet pads a title with empty cells, so the count of fields does not give it away.
   * A word over the last column is its name: pandas and R leave the cell over the row names empty.
   */
  isTitle(row: Row): boolean {
    const filled = row.cells.filter((cell) => cell.text !== '');
    return filled.length === 1 && filled[0].kind === 'text' && row.width !== this.width;
  }

  /** Names that are numbers are outvoted by the others. */
  isHeader(row: Row): boolean {
    const numbers = this.over(row).filter(isPlainValue);
    return this.fits(row) && !this.isTitle(row) && this.count(row, 'text') > numbers.length;
  }

  get countsFromOne(): boolean {
    return this.rows.every(({ cells }, i) => cells[0].text === `${i + 1}`);
  }

  /** Whether the first column shows itself to be row names: text, quoted, or counting from 1. */
  get hasRowNames(): boolean {
    const quotedAlone = ({ cells }: Row) =>
      cells[0].quoted && !cells[0].text.includes(',') && !cells.every((cell) => cell.quoted);
    return !this.numeric[0] || this.rows.every(quotedAlone) || (this.rows.length > 2 && this.countsFromOne);
  }
}
