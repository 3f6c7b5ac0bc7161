// The block of rows that is the table, and how any other row compares with its pattern.
import { type Cell, isNumeric, type Row, startsLikeComment } from './sample.js';

/** As in 10% or <18, which may well name a column. */
export const hasSymbol = (cell: Cell): boolean => cell.kind === 'value' && /[%<>≤≥\p{Sc}]/u.test(cell.text);

export const wordsIn = (cells: Cell[]): number => cells.filter((cell) => cell.kind === 'text').length;

/** Those that look like comments down to the end are rows with names like #12. */
export function withoutComments<T>(rows: T[], looksLikeOne: (row: T) => boolean): T[] {
  const last = rows.findLastIndex((row) => !looksLikeOne(row));
  return rows.filter((row, i) => i > last || !looksLikeOne(row));
}

export class Block {
  readonly fields: number;
  /** The fields up to the last that ever holds something. */
  readonly width: number;
  readonly rows: Row[];
  /** For each column that has at least as many numbers as words, their kind. */
  readonly numeric: (Cell['kind'] | undefined)[];
  readonly size: number;

  /** Rows with numbers, cut where a line of names starts a new table. */
  static allIn(sample: Row[]): Block[] {
    const kept = new Set(
      withoutComments(
        sample.filter((row) => row.hasNumbers),
        startsLikeComment,
      ),
    );
    const runs: { rows: Row[]; isHeaded: boolean }[] = [];
    let isApart = false;
    for (const [i, row] of sample.entries()) {
      isApart ||= row.afterBlank;
      if (!kept.has(row)) continue;
      const above = sample[i - 1];
      const isHeaded = above?.fields === row.fields && !above.hasNumbers;
      const isNew =
        isHeaded && wordsIn(above.cells) > 1 && (isApart || runs.at(-1)?.rows.at(-1)?.fields !== row.fields);
      if (isNew || runs.length === 0) runs.push({ rows: [], isHeaded });
      runs[runs.length - 1].rows.push(row);
      isApart = false;
    }
    return runs.map(({ rows, isHeaded }) => new Block(rows, isHeaded));
  }

  private constructor(
    run: Row[],
    readonly isHeaded: boolean,
  ) {
    // The numbers of the later half vote, since a preamble may have some too. Between two rows, a header decides.
    const votes = new Map<number, number>();
    let typical = run[0];
    for (const row of isHeaded && run.length === 2 ? [] : run.slice(run.length >> 1)) {
      votes.set(row.fields, (votes.get(row.fields) ?? 0) + row.cells.filter(isNumeric).length);
      if ((votes.get(row.fields) ?? 0) >= (votes.get(typical.fields) ?? 0)) typical = row;
    }
    this.fields = typical.fields;
    this.rows = run.filter((row) => row.fields === typical.fields);
    this.width = Math.max(...this.rows.map((row) => row.width));
    this.numeric = typical.cells.map((_, j) => {
      const column = this.rows.map((row) => row.cells[j]);
      const numbers = column.filter(isNumeric);
      return numbers.length >= wordsIn(column) ? numbers.at(-1)?.kind : undefined;
    });
    this.size = this.rows.length * this.numeric.filter(Boolean).length;
  }

  /** The cells of `row` that stand over columns of numbers, if it is moved right by `shift`. */
  over(row: Row, shift = 0): Cell[] {
    return row.cells.filter((_, j) => this.numeric[j + shift]);
  }

  /** Those of them that are what their columns hold. */
  numbersIn(row: Row): Cell[] {
    return row.cells.filter((cell, j) => cell.kind === this.numeric[j]);
  }

  fits(row: Row): boolean {
    return row.fields === this.fields || row.width === this.width;
  }

  isData(row: Row): boolean {
    const cells = this.over(row);
    return (
      this.fits(row) &&
      wordsIn(cells) === 0 &&
      2 * this.numbersIn(row).length > cells.length &&
      !this.isComment(row)
    );
  }

  /** A name such as #12 does not make a comment of a row of data. */
  isComment(row: Row): boolean {
    const cells = this.over(row);
    const mayBeData =
      !this.numeric[0] && this.fits(row) && wordsIn(cells) === 0 && cells.some(({ text }) => text);
    return startsLikeComment(row) && !mayBeData;
  }

  /** A spreadsheet pads a title with empty cells. A word over the last column is its name, as pandas and R write it. */
  isTitle(row: Row): boolean {
    const filled = row.cells.filter((cell) => cell.text !== '');
    return filled.length === 1 && filled[0].kind === 'text' && row.width !== this.width;
  }

  /** Names that are numbers are outvoted by the others. */
  isHeader(row: Row): boolean {
    const names = row.cells.filter(
      ({ kind }, j) => this.numeric[j] && /text|vector/.test(kind) && kind !== this.numeric[j],
    );
    const numbers = this.numbersIn(row).filter((cell) => !hasSymbol(cell));
    return this.fits(row) && !this.isTitle(row) && names.length > numbers.length;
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

/** The largest block, unless an earlier one is a table in its own right: more than a list of settings, and not dwarfed. */
export function mainBlock(sample: Row[]): Block | undefined {
  const blocks = Block.allIn(sample).filter(({ size }) => size > 0);
  const largest = blocks.reduce((a, b) => (b.size >= a.size ? b : a), blocks[0]);
  const isTable = ({ isHeaded, rows, size }: Block) => isHeaded && rows.length > 1 && size > rows.length;
  return blocks.find((block) => block === largest || (isTable(block) && 4 * block.size >= largest.size));
}
