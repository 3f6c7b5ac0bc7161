// Explains the lines above a table's block: preamble, header and units.
// A line is set aside only on clear evidence. Doubt is an error, since a guess could drop data.
import { fault, mention, type Phrase, phrase, plural } from '../fault.js';
import type { ReadOptions } from '../options.js';
import { type Block, isPlainValue, wordsIn } from './block.js';
import { judgeHeader } from './header.js';
import { type Row, startsLikeComment } from './sample.js';
import { unit } from './words.js';

export interface CsvLayout {
  preamble: Row[];
  header?: Row;
  /** A 'short' header has no cell above the row names, as R writes it. NumPy writes a 'commented' one. */
  form?: 'full' | 'short' | 'commented';
  /** The lines between the header and the data. */
  units: Row[];
  /** The sampled rows of data. There is at least one. */
  data: Row[];
  /** Where the table may really start, if a blank line comes before its first full row. */
  laterStart?: number;
}

/** `commasGiven` says that the caller gave the delimiter or the decimal mark. */
type Hints = ReadOptions & { commasGiven: boolean };

/** A 'row' is left for the reader of the data to judge. A 'misfit' may be a header of the wrong length. */
type Verdict = 'remark' | 'names' | 'row' | 'misfit';

/** Where the table starts, and the form of its header if it starts with one. */
type Top = { at: number; form?: CsvLayout['form'] };

const skipTo = (row: Row) => mention('skipLines', row.line - 1);
const isProse = ({ cells }: Row) => cells.some((cell) => cell.padded);
const isSplitNumber = ({ cells }: Row) =>
  /^[+-]?\d+,\d+(e[+-]?\d+)?$/i.test(cells.map(({ text }) => text).join());
const loneMark = /^(#+|%|\/\/)$/;

/** For a line with so many more fields than the table. */
function tipFor({ delimiter }: Hints, excess: number): string {
  if (delimiter === ' ' && excess > 0) return ', or quote the names that have spaces';
  if (delimiter !== ',' || excess >= 0) return '';
  return ', and check that no number has a decimal comma or a thousands separator outside quotes';
}

class Opening {
  /** One for each row, down to the first that is plainly data. */
  private readonly verdicts: Verdict[];
  /** The last of those rows that follows a blank line. */
  private readonly lastBreak?: Row;
  /** With `skipLines`, the table starts at the first row. */
  private readonly isFixed: boolean;

  constructor(
    private readonly rows: Row[],
    private readonly block: Block,
    private readonly hints: Hints,
  ) {
    this.isFixed = hints.skipLines !== undefined;
    const isData = (row: Row) => row === block.rows.at(-1) || (block.isData(row) && !this.isNames(row));
    const opening = rows.slice(0, rows.findIndex(isData) + 1);
    this.lastBreak = opening.findLast((row) => row.afterBlank);
    this.verdicts = opening.map((row) => this.verdictOn(row));
  }

  private isNames(row: Row): boolean {
    return this.block.isHeader(row) || this.isShort(row);
  }

  private verdictOn(row: Row): Verdict {
    const { block, hints } = this;
    const startsWithNumber = row.cells[0].kind === 'value';
    if (block.isComment(row)) return 'remark';
    if (this.isNames(row)) return 'names';
    if (block.isTitle(row)) return 'remark';
    if (block.fits(row)) return 'row';
    if (2 * wordsIn(row.cells) > row.cells.length) {
      // A sentence, or counts and then names, or anything above a blank line.
      const isSentence = hints.delimiter === ' ' ? row.width !== block.width - 1 : startsWithNumber;
      const isApart = this.lastBreak && row.line < this.lastBreak.line;
      return isSentence || isApart ? 'remark' : 'misfit';
    }
    if (block.numeric[0] || !startsWithNumber) return 'row';
    if (row.width === block.width - 1) return 'misfit';
    // How many words and numbers follow, as word2vec writes it.
    return row.width === 2 && row.cells[1].text === `${block.width - 1}` ? 'remark' : 'row';
  }

  /** Whether a line may name all the columns but the first. A first name like %fat makes no comment of it. */
  private mayBeShort(row: Row): boolean {
    const { block, hints } = this;
    if (hints.header === false || row.width !== block.width - 1 || row.fields === block.fields) return false;
    const isNamed = block.hasRowNames || block.countsFromOne;
    // Between commas, the extra field may come from a decimal comma.
    if (this.isFixed || !startsLikeComment(row)) return isNamed || hints.delimiter !== ',';
    const [{ text }] = row.cells;
    if (row.width === 1) return isNamed && /^(#|%|# of )\p{L}\S*$/u.test(text);
    const isName = /^[#%]/.test(text) && !(hints.delimiter === ' ' ? loneMark.test(text) : isProse(row));
    // No row is named by a fraction.
    return isName && (isNamed || !block.rows.some(({ cells }) => /[.,]/.test(cells[0].text)));
  }

  private isShort(row: Row): boolean {
    const { block, hints } = this;
    if (!this.mayBeShort(row)) return false;
    const cells = block.over(row, 1);
    const isNames = 2 * cells.filter((cell) => cell.kind === 'text' || cell.quoted).length > cells.length;
    const isNoTitle = row.width > 1 || row.cells[0].quoted || !block.numeric[0];
    return hints.header ?? (isNames && isNoTitle && block.hasRowNames);
  }

  /** Whether a comment has a name for each column. Over one column, it must be a single word. */
  private isCommented(row: Row): boolean {
    const { block, hints } = this;
    const [{ text }, ...rest] = row.cells;
    const width = row.width - Number(hints.delimiter === ' ' && loneMark.test(text));
    const isName = width > 1 || this.isFixed || /^(#\s*|# of |%)\S+$/.test(text);
    return block.isComment(row) && width === block.width && isName && !rest.some(isPlainValue);
  }

  private isUnits(row: Row | undefined): boolean {
    if (!row || row.hasNumbers) return false;
    const cells = this.block.over(row).filter(({ kind, text }) => kind === 'text' || text.includes('---'));
    const isTold = this.hints.header && this.isFixed;
    return 2 * cells.filter(({ text }) => isTold || unit.test(text)).length > cells.length;
  }

  /** The lines of names just above the one at `at`, which may be the real header. A note is shorter, or is prose. */
  private rivalsOf(at: number): number[] {
    const { rows, block, hints, verdicts } = this;
    const isNote = (row: Row) =>
      (row.fields === rows[at].fields && row.width < rows[at].width) ||
      block.isTitle(row) ||
      (hints.delimiter === ',' && isProse(row) && !isProse(rows[at]));
    const start = rows.findLastIndex((row, i) => i <= at && row.afterBlank);
    const isRival = (i: number) => i >= start && i < at && verdicts[i] === 'names' && !isNote(rows[i]);
    return [...verdicts.keys()].filter(isRival);
  }

  /** The last line of names, unless it gives the units of one above it. */
  private findNames(): number {
    const { rows, block, verdicts } = this;
    if (this.isFixed) return verdicts[0] === 'names' ? 0 : -1;
    // Below a header, a row with a number is data however much text it has, and `labels` may explain the text.
    const isData = (i: number) => block.numbersIn(rows[i]).length > 0 && this.rivalsOf(i).length > 0;
    const at = verdicts.findLastIndex((verdict, i) => verdict === 'names' && !isData(i));
    const rivals = this.rivalsOf(at);
    const header = rivals.length === 0 ? at : rivals.find((i) => this.isUnits(rows[i + 1]));
    if (header !== undefined) return header;
    const advice = phrase`pass ${skipTo(rows[at])} to take it as the header, or ${mention('header', true)} and ${skipTo(rows[rivals[0]])} if it gives units`;
    throw fault(phrase`this is a second line of text above the numbers; ${advice}`, rows[at].line);
  }

  /** What a line just above a table without a header may be, other than a title. */
  private otherReading(row: Row, next: Row): Phrase | undefined {
    const { block, hints } = this;
    const asShort = phrase`${mention('header', true)} and ${skipTo(row)} if the first column holds row names`;
    const mayBeOneColumn =
      hints.delimiter === ',' && !hints.commasGiven && row.fields === 1 && block.rows.every(isSplitNumber);
    if (block.isComment(row)) return this.mayBeShort(row) && !mayBeOneColumn ? asShort : undefined;
    if (mayBeOneColumn) return phrase`${mention('decimal', ',')} if it names one column with decimal commas`;
    if (next.afterBlank && block.isTitle(row)) return undefined;
    const isOverIndex = block.rows.length > 1 && block.countsFromOne;
    if (this.mayBeShort(row) && (row.width > 1 || isOverIndex)) return asShort;
    if (row.fields !== block.fields || row.width > 1 || block.numeric[0]) return undefined;
    return phrase`${skipTo(row)} and ${mention('missing', 'drop')} if its cells are missing`;
  }

  private doubt(row: Row, next: Row): RangeError {
    const { rows, block, hints } = this;
    const start = rows.find((each) => each.line > row.line && block.fits(each)) ?? next;
    const other = this.otherReading(row, next);
    const tip = tipFor(hints, row.fields - block.fields);
    const cause = `this line has ${plural(row.width, 'field')} but line ${block.rows[0].line} has ${block.width}`;
    const advice = phrase`pass ${other ? [other, ', or '] : ''}${skipTo(start)} if it is a title${tip}`;
    return fault(phrase`${cause}; ${advice}`, row.line, Math.min(row.width, block.width) + 1);
  }

  /** The header is a line of names, or else a comment, or else a row of numbers. */
  private findTop(): Top {
    const { rows, block, hints, verdicts } = this;
    const isOpen = hints.header !== false;
    const names = isOpen ? this.findNames() : -1;
    if (names >= 0) return { at: names, form: this.isShort(rows[names]) ? 'short' : 'full' };

    // Above a header of numbers, as above any other, lines of another shape are preamble.
    const isHeaded = isOpen && judgeHeader(block.rows[0], block) !== false;
    const at = this.isFixed
      ? 0
      : verdicts.findIndex((verdict, i) => verdict !== 'remark' && (!isHeaded || block.fits(rows[i])));
    if (at < 0) return { at: verdicts.length };
    const above = Math.max(0, at - 1);
    const [lead, top, next] = [above, at, at + 1].map((i) => rows[i]);
    if (isOpen && this.isCommented(lead)) return { at: above, form: 'commented' };
    const numbers = isOpen && judgeHeader(top, block);
    if (numbers === false) {
      // Under a comment, rows that count from 1 may as well be a column of data.
      const isNamed = !block.numeric[0] || top.cells[0].quoted || (hints.header && block.countsFromOne);
      if ((isNamed || this.isFixed) && this.isShort(lead)) return { at: above, form: 'short' };
      const hasSpaces = hints.header && !block.isComment(lead) && lead.width > block.width && !top.afterBlank;
      if (at > 0 && (hasSpaces || this.otherReading(lead, top))) throw this.doubt(lead, top);
    }
    if (hints.header && block.fits(top)) return { at, form: 'full' };
    if (isOpen && next && !block.fits(top) && (hints.header || verdicts[at] !== 'row'))
      throw this.doubt(top, next);
    if (numbers instanceof Error) throw numbers;
    return { at, form: numbers ? 'full' : undefined };
  }

  explain(): CsvLayout {
    const { rows, block, verdicts, lastBreak } = this;
    const { at, form } = this.findTop();
    const below = form ? at + 1 : at;
    let start = below;
    if (form && this.isUnits(rows[start]))
      do start++;
      while (verdicts[start] === 'names');
    if (start >= rows.length) throw fault('no rows of data follow this line', rows[start - 1].line);
    return {
      preamble: rows.slice(0, at),
      header: form && rows[at],
      form,
      units: rows.slice(below, start),
      data: rows.slice(start).filter((row, i) => i === 0 || block.spans(row)),
      laterStart: lastBreak && lastBreak.line > rows[start].line ? lastBreak.line : undefined,
    };
  }
}

/** Joins words that one space parts, if wider gaps then leave a name for each column. */
function asAlignedHeader(row: Row, { width }: Block): Row {
  const cells = row.cells.filter((cell, j) => j === 0 || cell.padded);
  const isPlain = !startsLikeComment(row) && !row.cells.some((cell) => cell.quoted);
  const isHeader =
    isPlain && width > 1 && row.width > width && cells.length === width && wordsIn(cells) === width;
  return isHeader ? { ...row, cells, fields: width, width, aligned: true } : row;
}

/** With no number in sight, the reader says what the cells are instead. */
function withoutNumbers(rows: Row[], { header, skipLines, skipFooter }: Hints): CsvLayout {
  const [first, ...rest] = rows;
  if (!first && skipFooter) throw fault('no rows come before the footer');
  if (!first) throw fault(skipLines ? 'no rows follow the skipped lines' : 'the file is empty');
  if (!(header ?? (wordsIn(first.cells) > 0 && !first.hasNumbers)))
    return { preamble: [], units: [], data: rows };
  if (rest.length === 0) throw fault('this line is not numbers, and no rows of data follow it', first.line);
  return { preamble: [], header: first, units: [], data: rest };
}

export function findLayout(sample: Row[], block: Block | undefined, hints: Hints): CsvLayout {
  if (!block) return withoutNumbers(sample, hints);
  const mayAlign = hints.delimiter === ' ' && hints.header !== false;
  const rows = sample.map((row, i) =>
    mayAlign && sample[i + 1] === block.rows[0] ? asAlignedHeader(row, block) : row,
  );
  const start = hints.skipLines === undefined ? rows.findIndex(({ line }) => line >= block.start) : 0;
  const layout = new Opening(rows.slice(start), block, hints).explain();
  return {
    ...layout,
    preamble: [...rows.slice(0, start), ...layout.preamble].filter((row) => row.width > 0),
  };
}
