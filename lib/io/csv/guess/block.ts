// The block of rows that is the table, and how any other row compares with its pattern.
import { type Cell, hasSymbol, isNumeric, type Row } from './sample.js';

export const wordsIn = (cells: Cell[]): number => cells.filter((cell) => cell.kind === 'text').length;

/** The names in one column, with 0 for any number. */
export const namesIn = (rows: Row[], j: number): string[] =>
  rows.map(({ cells }) => (cells[j]?.kind === 'text' ? cells[j].text : '0'));

/** Lines that look like comments down to the end are rows with names like #12. */
export function withoutRemarks(rows: Row[]): Row[] {
  const last = rows.findLastIndex((row) => !row.mark);
  const kept = rows.filter(({ mark }, i) => !mark || (mark === 'comment' && i > last));
  return kept.length > 0 ? kept : rows;
}

/**
 * A 'row' or a line of 'names' has the table's shape. A line of another shape is mostly 'words' or mostly 'numbers'.
 * A 'title' is one text, which a spreadsheet may pad with empty cells.
 */
type LineKind = 'row' | 'names' | 'words' | 'numbers' | 'title' | 'comment';

/** Rows with numbers that belong together, the line of names just above them, and the first line that may be theirs. */
type Run = { rows: Row[]; names?: Row; start: number };

/** Whether the run is a list of settings, like "Gain,5", whose pattern `next` breaks. */
function isListAbove({ rows, names }: Run, next: Row): boolean {
  const isOutgrown = (row: Row) => row.width < next.width && next.cells[next.width - 1]?.kind !== 'text';
  const isSetting = (row: Row) =>
    row.cells[0].kind === 'text' && (isNumeric(next.cells[0]) || isOutgrown(row));
  return rows.every(isSetting) && (!names || (isSetting(names) && names.width <= rows[0].width));
}

/** A block ends at a break, if a line of names or a new pattern follows it. */
export function blocksIn(sample: Row[]): Block[] {
  const runs: Run[] = [];
  const numbered = new Set(withoutRemarks(sample.filter((row) => row.hasNumbers)));
  let previous = -1;
  for (const [i, row] of sample.entries()) {
    if (!numbered.has(row)) continue;
    const above = sample[i - 1];
    const run = runs.at(-1);
    const isOver = ({ kind }: Cell, j: number) => kind === 'text' && isNumeric(row.cells[j]);
    const names =
      above?.fields === row.fields && !above.hasNumbers && above.cells.some(isOver) ? above : undefined;
    const gap = sample.slice(previous + 1, i + 1);
    const blank = gap.find((each) => each.afterBlank);
    const isNamed = names && wordsIn(names.cells) > 1 && (blank || sample[previous]?.fields !== row.fields);
    const isBroken = (blank && previous > 0) || (gap.length > 1 && above.width === 1 && row.width > 1);
    if (run && !isNamed && !(isBroken && isListAbove(run, row))) run.rows.push(row);
    else runs.push({ rows: [row], names, start: run ? (blank ?? gap[0]).line : 0 });
    previous = i;
  }
  return runs.map(({ rows, names, start }) => new Block(rows, start, names));
}

/** The first table with a header, unless a block of another width dwarfs it. */
export function mainBlock(sample: Row[]): { block?: Block; notes: string[] } {
  const all = blocksIn(sample).filter(({ size }) => size > 0);
  // One bare line above a header holds counts or the like, however many numbers it has.
  const blocks = all.filter(({ rows, names }, k) => names || rows.length > 1 || !all[k + 1]?.names);
  const largest = blocks.reduce((a, b) => (b.size >= a.size ? b : a), blocks[0]);
  const first = blocks.find((block) => block === largest || (block.names && block.isTable));
  const note = `Passed over a smaller table, whose header is on line ${first?.names?.line}.`;
  const isDwarfed = first && first.width !== largest.width && 4 * first.size < largest.size;
  return isDwarfed ? { block: largest, notes: [note] } : { block: first, notes: [] };
}

export class Block {
  readonly rows: Row[];
  readonly fields: number;
  /** The fields up to the last that ever holds something. */
  readonly width: number;
  /** For each column that has at least as many numbers as words, their kind. */
  readonly numeric: (Cell['kind'] | undefined)[];
  readonly size: number;
  /** More than a list of settings. */
  readonly isTable: boolean;

  constructor(
    run: Row[],
    readonly start: number,
    readonly names?: Row,
  ) {
    // Numbers vote. With no header, the earlier half may be a preamble. With one, a second row cannot outvote the first.
    const voters = names ? run.filter(() => run.length > 2) : run.slice(run.length > 2 ? run.length >> 1 : 0);
    const votes = new Map<number, number>();
    let [typical] = run;
    for (const row of voters) {
      votes.set(row.fields, (votes.get(row.fields) ?? 0) + row.cells.filter(isNumeric).length);
      if ((votes.get(row.fields) ?? 0) >= (votes.get(typical.fields) ?? 0)) typical = row;
    }
    const rows = run.filter((row) => row.fields === typical.fields);
    this.rows = rows;
    this.fields = typical.fields;
    this.width = Math.max(...rows.map((row) => row.width));
    this.numeric = typical.cells.map((_, j) => {
      const column = rows.map((row) => row.cells[j]);
      return column.filter(isNumeric).length >= wordsIn(column)
        ? column.findLast(isNumeric)?.kind
        : undefined;
    });
    this.size = rows.length * this.numeric.filter(Boolean).length;
    this.isTable = rows.length > 1 && this.size > rows.length;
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

  kindOf(row: Row): LineKind {
    const cells = this.over(row);
    const filled = row.cells.filter(({ text }) => text !== '');
    // A name such as #12 makes no comment of a row of data.
    const isNamedRow = !this.numeric[0] && wordsIn(cells) === 0 && cells.some(({ text }) => text);
    if (row.mark && !(this.fits(row) && isNamedRow)) return 'comment';
    // A word over the last column is its name, as pandas and R write it.
    if (filled.length === 1 && wordsIn(filled) === 1 && row.width !== this.width) return 'title';
    if (!this.fits(row)) return 2 * wordsIn(row.cells) > row.cells.length ? 'words' : 'numbers';
    // Names that are numbers are outvoted by the others.
    const names = row.cells.filter(
      ({ kind }, j) => /text|vector/.test(kind) && (this.numeric[j] ?? kind) !== kind,
    );
    return names.length > this.numbersIn(row).filter((cell) => !hasSymbol(cell)).length ? 'names' : 'row';
  }

  /** Whether a row has most of its numbers, and no word in place of one. */
  isFull(row: Row): boolean {
    const cells = this.over(row);
    return (
      this.kindOf(row) === 'row' && wordsIn(cells) === 0 && 2 * this.numbersIn(row).length > cells.length
    );
  }
}
