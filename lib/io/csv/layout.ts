// Explains the lines above a table's block: preamble, header and units.
// A line is set aside only on clear evidence. Doubt is an error, since a guess could drop data.
import { fault, mention, type Phrase, phrase, plural } from '../fault.js';
import type { ReadOptions } from '../options.js';
import { type Block, hasSymbol, wordsIn } from './block.js';
import { judgeHeader } from './header.js';
import { type Row, startsLikeComment } from './sample.js';
import { unit } from './words.js';

export interface CsvLayout {
  preamble: Row[];
  header?: Row;
  /** The header has no cell above the row names, as R writes it. */
  shortHeader?: boolean;
  /** The header is a comment, as NumPy writes it. */
  commentedHeader?: boolean;
  /** The lines between the header and the data. */
  units: Row[];
  /** The sampled rows of data. There is at least one. */
  data: Row[];
  /** Where the table may really start, if a blank line comes before its first full row. */
  laterStart?: number;
}

/** `commasGiven` says that the caller gave the delimiter or the decimal mark. */
type Hints = ReadOptions & { commasGiven: boolean };

const skipTo = (row: Row) => mention('skipLines', row.line - 1);
const isWordy = ({ cells }: Row) => 2 * wordsIn(cells) > cells.length;

/** For a line that is too long between spaces, or too short between commas. */
const tips: Record<string, string> = {
  ' ': ', or quote the names that have spaces',
  ',': ', and check that no number has a decimal comma or a thousands separator outside quotes',
};

class Opening {
  /** The first row that is plainly data, or else the last of the block. */
  private readonly dataAt: number;

  constructor(
    private readonly rows: Row[],
    private readonly block: Block,
    private readonly hints: Hints,
  ) {
    const first = rows.findIndex((row) => block.isData(row) && !this.isHeader(row));
    this.dataAt = first < 0 ? rows.indexOf(block.rows[block.rows.length - 1]) : first;
  }

  /** How many words and numbers follow, as word2vec and fastText write it. */
  private isCounts({ width, cells }: Row): boolean {
    const { block } = this;
    return (
      width === 2 &&
      !block.numeric[0] &&
      cells[0].kind === 'value' &&
      cells[1].text === `${block.width - 1}` &&
      block.width > 3
    );
  }

  /** Whether a line may name all the columns but the first, as R writes it. Its first name may be like %fat. */
  private mayBeShort(row: Row): boolean {
    const { block, hints } = this;
    if (row.width !== block.width - 1 || row.fields === block.fields) return false;
    const isNamed = block.hasRowNames || block.countsFromOne;
    // Between commas, the extra field may come from a decimal comma.
    if (!startsLikeComment(row) || hints.skipLines !== undefined) return isNamed || hints.delimiter !== ',';
    const [{ text }] = row.cells;
    if (row.width === 1) return isNamed && /^(#|%|# of )\p{L}\S*$/u.test(text);
    // No row is named by a fraction, and prose has a space after its comma or its mark.
    const isProse =
      hints.delimiter === ' ' ? !/[\p{L}\d]/u.test(text) : row.cells.some((cell) => cell.padded);
    return (
      /^[#%]/.test(text) &&
      !isProse &&
      (isNamed || !block.rows.some(({ cells }) => /[.,]/.test(cells[0].text)))
    );
  }

  private isShort(row: Row): boolean {
    const { block } = this;
    if (!this.mayBeShort(row)) return false;
    const cells = block.over(row, 1);
    const isNames = 2 * cells.filter((cell) => cell.kind === 'text' || cell.quoted).length > cells.length;
    return (
      !!this.hints.header ||
      (isNames && block.hasRowNames && (row.width > 1 || row.cells[0].quoted || !block.numeric[0]))
    );
  }

  private isHeader(row: Row): boolean {
    return !this.block.isComment(row) && (this.isShort(row) || this.block.isHeader(row));
  }

  /** Whether a comment has a name for each column, as NumPy writes it. Over one column, it must be a single word. */
  private isCommentedHeader(row: Row): boolean {
    const [{ text }, ...rest] = row.cells;
    const hasLoneMark = this.hints.delimiter === ' ' && /^(#+|%|\/\/)$/.test(text);
    const isName =
      this.block.width > 1 || this.hints.skipLines !== undefined || /^(#\s*|# of |%)\S+$/.test(text);
    const isNames = isName && rest.every((cell) => cell.kind !== 'value' || hasSymbol(cell));
    return this.block.isComment(row) && row.width - Number(hasLoneMark) === this.block.width && isNames;
  }

  /** The line of names that lies just above the one at `at`, and so may be the real header. A note is shorter, or is prose. */
  private rivalOf(at: number): number {
    const { rows } = this;
    const isProse = ({ cells }: Row) => this.hints.delimiter === ',' && cells.some((cell) => cell.padded);
    const isNote = (row: Row) =>
      (row.fields === rows[at].fields && row.width < rows[at].width) ||
      this.block.isTitle(row) ||
      (isProse(row) && !isProse(rows[at]));
    const start = rows.findLastIndex((row, i) => i <= at && row.afterBlank);
    return rows.findIndex((row, i) => i >= start && i < at && this.isHeader(row) && !isNote(row));
  }

  private isUnits(row: Row | undefined): boolean {
    const cells =
      row && !row.hasNumbers
        ? this.block.over(row).filter(({ kind, text }) => kind === 'text' || text.includes('---'))
        : [];
    const isTold = this.hints.header && this.hints.skipLines !== undefined;
    return 2 * cells.filter(({ text }) => isTold || unit.test(text)).length > cells.length;
  }

  /** The last line of names above the data, unless it gives the units of one above it. */
  private findNames(): number {
    const { rows, block } = this;
    // Below a header, a row with a number is data however much text it has, and `labels` may explain the text.
    const at = rows
      .slice(0, this.dataAt)
      .findLastIndex(
        (row, i) => this.isHeader(row) && !(block.numbersIn(row).length > 0 && this.rivalOf(i) >= 0),
      );
    const rival = at < 0 ? -1 : this.rivalOf(at);
    if (rival < 0) return at;
    const named = rows.findIndex(
      (row, i) => i >= rival && i < at && this.isHeader(row) && this.isUnits(rows[i + 1]),
    );
    if (named >= 0) return named;
    const advice = phrase`pass ${skipTo(rows[at])} to take it as the header, or ${mention('header', true)} and ${skipTo(rows[rival])} if it gives units`;
    throw fault(phrase`this is a second line of text above the numbers; ${advice}`, rows[at].line);
  }

  /** What a line above a table without a header may be, other than a title. */
  private otherReadings(row: Row, next: Row): Phrase[] {
    const { block, hints } = this;
    const isSplit = ({ cells }: Row) =>
      /^[+-]?\d+,\d+(e[+-]?\d+)?$/i.test(cells.map(({ text }) => text).join());
    const isComment = block.isComment(row);
    const hasCommas =
      hints.delimiter === ',' && !hints.commasGiven && row.fields === 1 && block.rows.every(isSplit);
    const isIndexed = row.width > 1 || isComment || (block.rows.length > 1 && block.countsFromOne);
    const isShort =
      hints.header !== false &&
      this.mayBeShort(row) &&
      isIndexed &&
      (!next.afterBlank || !block.isTitle(row));
    const isBare = row.fields === block.fields && row.width === 1 && !block.numeric[0] && !next.afterBlank;
    return [
      hasCommas &&
        !isComment &&
        phrase`${mention('decimal', ',')} if it names one column with decimal commas`,
      isShort &&
        !hasCommas &&
        phrase`${mention('header', true)} and ${skipTo(row)} if the first column holds row names`,
      isBare &&
        !isComment &&
        phrase`${skipTo(row)} and ${mention('missing', 'drop')} if its cells are missing`,
    ].filter((reading) => reading !== false);
  }

  private doubt(row: Row, next: Row): RangeError {
    const { block, hints } = this;
    const start = this.rows.find((each) => each.line > row.line && block.fits(each)) ?? next;
    const readings = [...this.otherReadings(row, next), phrase`${skipTo(start)} if it is a title`];
    const tip =
      row.fields > block.fields === (hints.delimiter === ' ') && row.fields !== block.fields
        ? (tips[hints.delimiter as string] ?? '')
        : '';
    const cause = `this line has ${plural(row.width, 'field')} but line ${block.rows[0].line} has ${block.width}`;
    const advice = readings.map((reading, k) => [k > 0 ? ', or ' : 'pass ', reading]);
    return fault(phrase`${cause}; ${advice}${tip}`, row.line, Math.min(row.width, block.width) + 1);
  }

  /** A comment, a title, a sentence, or counts and then names. Anything else may be a header of the wrong length. */
  private isPreamble(row: Row): boolean {
    const { block } = this;
    if (block.isComment(row) || block.isTitle(row)) return true;
    if (this.isCounts(row)) return true;
    if (block.fits(row) || !isWordy(row)) return false;
    if (this.rows.some((each, i) => each.afterBlank && each.line > row.line && i <= this.dataAt)) return true;
    return this.hints.delimiter === ' ' ? row.width !== block.width - 1 : row.cells[0].kind === 'value';
  }

  /** The place of the header, or the complement of the place of the data. */
  private findTop(): number {
    const { rows, block, hints } = this;
    const isFixed = hints.skipLines !== undefined;
    const names = hints.header === false || isFixed ? -1 : this.findNames();
    if (names >= 0) return names;
    const isOpen = hints.header !== false;
    const judge = (top: Row) =>
      isOpen &&
      judgeHeader(
        top,
        block.rows.filter((row) => row.line > top.line),
        block,
      );
    // Above a header of numbers, as above any other, lines of another shape are preamble.
    const isHeaded = judge(block.rows[0]) !== false;
    const first = isFixed
      ? 0
      : rows.findIndex((row) => !this.isPreamble(row) && (!isHeaded || block.fits(row)));
    if (first < 0) return ~rows.length;
    const before: Row | undefined = rows[first - 1];
    const [top, next] = rows.slice(first);
    if (isOpen && before && this.isCommentedHeader(before)) return first - 1;
    if (isOpen && (this.isCommentedHeader(top) || this.isHeader(top) || this.isShort(top))) return first;
    const verdict = judge(top);
    if (before && verdict === false) {
      const isSure = !block.numeric[0] || top.cells[0].quoted || (hints.header && block.countsFromOne);
      if (isOpen && isSure && this.isShort(before)) return first - 1;
      const hasSpacedNames =
        hints.header && !block.isComment(before) && before.width > block.width && !top.afterBlank;
      if (hasSpacedNames || this.otherReadings(before, top).length > 0) throw this.doubt(before, top);
    }
    if (hints.header && block.fits(top)) return first;
    const lacksName = top.width === block.width - 1 && !block.numeric[0] && top.cells[0].kind === 'value';
    if (isOpen && next && !block.fits(top) && (hints.header || lacksName || isWordy(top)))
      throw this.doubt(top, next);
    if (verdict instanceof Error) throw verdict;
    return verdict ? first : ~first;
  }

  explain(): CsvLayout {
    const { rows, block } = this;
    const top = this.findTop();
    const header = rows[top] as Row | undefined;
    let at = header ? top + 1 : ~top;
    if (header && this.isUnits(rows[at]))
      do at++;
      while (at < this.dataAt && block.isHeader(rows[at]));
    if (at >= rows.length) throw fault('no rows of data follow this line', rows[at - 1].line);
    const commentedHeader = header && this.isCommentedHeader(header);
    return {
      preamble: rows.slice(0, header ? top : at),
      header,
      commentedHeader,
      shortHeader: !!header && !commentedHeader && this.isShort(header),
      units: header ? rows.slice(top + 1, at) : [],
      data: rows.slice(at).filter((row, i) => i === 0 || block.spans(row)),
      laterStart: rows.findLast((row, i) => i > at && i <= this.dataAt && row.afterBlank)?.line,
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

export function findLayout(sample: Row[], block: Block | undefined, hints: Hints): CsvLayout {
  if (sample.length === 0)
    throw fault(
      hints.skipFooter
        ? 'no rows come before the footer'
        : hints.skipLines
          ? 'no rows follow the skipped lines'
          : 'the file is empty',
    );
  if (block) {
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
  // With no number in sight, the reader says what the cells are instead.
  const header =
    (hints.header ?? (wordsIn(sample[0].cells) > 0 && !sample[0].hasNumbers)) ? sample[0] : undefined;
  if (header && sample.length === 1)
    throw fault('this line is not numbers, and no rows of data follow it', header.line);
  return { preamble: [], header, shortHeader: false, units: [], data: sample.slice(header ? 1 : 0) };
}
