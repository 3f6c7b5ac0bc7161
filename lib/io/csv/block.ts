// The block of rows that is the table, and how any other row compares with its pattern.
import { type Cell, isNumeric, type Row, startsLikeComment } from './sample.js';

/** As in 10% or <18, which may well name a column. */
export const hasSymbol = (cell: Cell): boolean => cell.kind === 'value' && /[%<>≤≥\p{Sc}]/u.test(cell.text);

export const isPlainValue = (cell: Cell): boolean => cell.kind === 'value' && !hasSymbol(cell);

export const wordsIn = (cells: Cell[]): number => cells.filter((cell) => cell.kind === 'text').length;

/** Those that look like comments down to the end are rows with names like #12. */
export function withoutComments<T>(rows: T[], looksLikeOne: (row: T) => boolean): T[] {
  const last = rows.findLastIndex((row) => !looksLikeOne(row));
  return rows.filter((row, i) => i > last || !looksLikeOne(row));
}

/** Rows with numbers that belong together. */
interface Run {
  rows: Row[];
  /** The line of names just above them. */
  names?: Row;
  /** The first line that may be theirs. */
  start: number;
}

/** Whether the run is a list of settings, like "Gain,5", whose pattern `next` breaks. */
function isListAbove({ rows, names }: Run, next: Row): boolean {
  const isOutgrown = (row: Row) => row.width < next.width && next.cells[next.width - 1]?.kind !== 'text';
  const isSetting = (row: Row) =>
    row.cells[0].kind === 'text' && (isNumeric(next.cells[0]) || isOutgrown(row));
  return rows.every(isSetting) && (!names || (isSetting(names) && names.width <= rows[0].width));
}

export class Block {
  readonly fields: number;
  /** The fields up to the last that ever holds something. */
  readonly width: number;
  readonly rows: Row[];
  readonly names?: Row;
  readonly start: number;
  /** For each column that has at least as many numbers as words, their kind. */
  readonly numeric: (Cell['kind'] | undefined)[];
  readonly size: number;

  /** A block ends at a break, if a line of names or a new pattern follows it. */
  static allIn(sample: Row[]): Block[] {
    const runs: Run[] = [];
    const places = [...sample.keys()].filter((i) => sample[i].hasNumbers);
    let previous = -1;
    for (const i of withoutComments(places, (i) => startsLikeComment(sample[i]))) {
      const [row, above, run] = [sample[i], sample[i - 1], runs.at(-1)];
      const isOver = ({ kind }: Cell, j: number) => kind === 'text' && isNumeric(row.cells[j]);
      const names =
        above?.fields === row.fields && !above.hasNumbers && above.cells.some(isOver) ? above : undefined;
      const gap = sample.slice(previous + 1, i + 1);
      const blank = gap.find((each) => each.afterBlank);
      const isNamed = names && wordsIn(names.cells) > 1 && (blank || sample[previous]?.fields !== row.fields);
      const isBroken = (blank && previous > 0) || (gap.length > 1 && above.width === 1 && row.width > 1);
      if (!run) runs.push({ rows: [row], names, start: 0 });
      else if (isNamed || (isBroken && isListAbove(run, row)))
        runs.push({ rows: [row], names, start: (blank ?? gap[0]).line });
      else run.rows.push(row);
      previous = i;
    }
    return runs.map((run) => new Block(run));
  }

  private constructor({ rows: run, names, start }: Run) {
    this.names = names;
    this.start = start;
    // The numbers of the later half vote, since a preamble may have some too. Between two rows, a header decides.
    const votes = new Map<number, number>();
    let typical = run[0];
    for (const row of names && run.length === 2 ? [] : run.slice(run.length >> 1)) {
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

  /** More than a list of settings. */
  get isTable(): boolean {
    return this.rows.length > 1 && this.size > this.rows.length;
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

  /** Whether it fits, and does not lie below the block. */
  spans(row: Row): boolean {
    return this.fits(row) && row.line <= this.rows[this.rows.length - 1].line;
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

/** The first table with a header, unless a block of another width dwarfs it. */
export function mainBlock(sample: Row[]): { block?: Block; notes: string[] } {
  const blocks = Block.allIn(sample).filter(({ size }) => size > 0);
  const largest = blocks.reduce((a, b) => (b.size >= a.size ? b : a), blocks[0]);
  const first = blocks.find((block) => block === largest || (block.names && block.isTable));
  if (!first || first.width === largest.width || 4 * first.size >= largest.size)
    return { block: first, notes: [] };
  return {
    block: largest,
    notes: [`Passed over a smaller table, whose header is on line ${first.names?.line}.`],
  };
}
