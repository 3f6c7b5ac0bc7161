// Decides which of a table's first rows are preamble, header and data.
// A row is set aside only on clear evidence. Doubt is an error, since a guess could drop data.
import { fault, mention, phrase, plural } from '../fault.js';
import type { Delimiter } from '../options.js';
import { judgeHeader } from './header.js';
import { type Row, startsLikeComment } from './sample.js';
import { BodyShape, isPlainValue } from './shape.js';

export interface CsvLayout {
  preamble: Row[];
  header?: Row;
  /** The header has no cell above the row names, as R writes it. */
  shortHeader: boolean;
  /** The header is a comment, as NumPy writes it. */
  commentedHeader: boolean;
  /** The sampled rows of data. There is at least one. */
  data: Row[];
  /** Where the table may really start, if a blank line comes before its first complete row. */
  laterStart?: number;
}

export interface LayoutHints {
  delimiter: Delimiter;
  /** Whether the caller gave the delimiter or the decimal mark. */
  commasGiven: boolean;
  header?: boolean;
  /** The caller has skipped the preamble, so no more rows may go. */
  noPreamble: boolean;
}

const skipTo = (row: Row) => mention('skipLines', row.line - 1);

/** Over a single column, any other comment is taken for a remark. */
const oneName = /^(#\s*|# of |%)\S+$/;

/** A name that starts with a comment's mark: alone on its line, or the first of several between spaces. */
const markedName = { alone: /^(#|%|# of )\p{L}\S*$/u, spaced: /^[#%].*[\p{L}\d]/u };

/** Joins words that one space parts, if wider gaps then leave a name for each column. */
function asAlignedHeader(row: Row, body: BodyShape): Row {
  if (row.width <= body.width || startsLikeComment(row) || row.cells.some((cell) => cell.quoted)) return row;
  const cells = row.cells.filter((cell, j) => j === 0 || cell.padded);
  const isHeader =
    body.width > 1 && cells.length === body.width && cells.every((cell) => cell.kind === 'text');
  return isHeader ? { ...row, cells, fields: body.width, width: body.width, aligned: true } : row;
}

class LayoutFinder {
  constructor(
    private readonly rows: Row[],
    private readonly body: BodyShape,
    private readonly hints: LayoutHints,
  ) {}

  private isShortHeader(row: Row): boolean {
    const { body, hints } = this;
    if (row.width !== body.width - 1 || row.fields === body.fields) return false;
    // Between commas, the extra field may come from a decimal comma.
    if (hints.header) return hints.delimiter !== ',' || body.hasRowNames || body.countsFromOne;
    const names = body.over(row, 1).filter((cell) => cell.kind === 'text' || cell.quoted);
    const named = 2 * names.length > body.over(row, 1).length;
    return named && body.hasRowNames && (row.width > 1 || row.cells[0].quoted || !body.numeric[0]);
  }

  private isHeader(row: Row): boolean {
    return !this.body.isComment(row) && (this.isShortHeader(row) || this.body.isHeader(row));
  }

  /** Whether a row above a table without a header is plainly not part of it. */
  private isPreamble(row: Row): boolean {
    const { body } = this;
    if (body.isComment(row) || body.isTitle(row)) return true;
    const words = row.cells.filter((cell) => cell.kind === 'text').length;
    if (body.fits(row) || 2 * words <= row.cells.length) return false;
    // A sentence, or counts and then names. Anything else may be a header of the wrong length.
    const mayBeShortHeader = row.width === body.width - 1;
    return this.hints.delimiter === ' ' ? !mayBeShortHeader : row.cells[0].kind === 'value';
  }

  private firstComplete(): number {
    const { rows, body } = this;
    return rows.findIndex((row) => body.isComplete(row) && !this.isHeader(row) && !body.isComment(row));
  }

  /** The first of the rows that lead to `at` with no blank line between. */
  private blockStart(at: number): number {
    const { rows } = this;
    return rows.findIndex((row, i) => rows[at].line - row.line === at - i);
  }

  /** Whether `row` may be the real header, and `header` units or data. A note is shorter, or is prose. */
  private rivals(row: Row, header: Row): boolean {
    const isProse = ({ cells }: Row) => this.hints.delimiter === ',' && cells.some((cell) => cell.padded);
    const isPadded = row.fields === header.fields && row.width < header.width;
    const isNote = isPadded || this.body.isTitle(row) || (isProse(row) && !isProse(header));
    return this.isHeader(row) && !isNote;
  }

  private hasRival(at: number): boolean {
    return this.rows.slice(this.blockStart(at), at).some((row) => this.rivals(row, this.rows[at]));
  }

  /** The last header-like row above the first complete row of data. */
  private findHeader(): number {
    const { rows, body } = this;
    const complete = this.firstComplete();
    const above = rows.slice(0, complete < 0 ? rows.indexOf(body.rows.at(-1) as Row) : complete);
    // Below a header, a row with a number is data however much text it has, and `labels` may explain the text.
    const at = above.findLastIndex(
      (row, i) => this.isHeader(row) && !(body.count(row, 'value') > 0 && this.hasRival(i)),
    );
    if (at <= 0) return at;
    const header = rows[at];
    if (this.hasRival(at)) {
      const advice = phrase`pass ${skipTo(header)} to take this line as the header, or remove it if it gives units`;
      throw fault(phrase`this is a second line of text above the numbers; ${advice}`, header.line);
    }
    const isData = (row: Row) =>
      body.count(row, 'value') > body.over(row).length / 2 && body.count(row, 'text') === 0;
    const data = above.slice(0, at).find((row) => !body.isComment(row) && body.fits(row) && isData(row));
    if (data)
      throw fault(
        phrase`this looks like a header, but line ${data.line} like data; if the table starts here, pass ${skipTo(header)}`,
        header.line,
      );
    return at;
  }

  private mismatch(row: Row, next: Row): RangeError {
    const { body, hints } = this;
    const causes = [phrase`pass ${skipTo(next)} if it is a title or metadata`];
    if (row.width === body.width - 1 && (hints.delimiter !== ',' || body.hasRowNames || body.countsFromOne))
      causes.push(phrase`, or ${mention('header', true)} if the first column holds row names`);
    if (hints.delimiter === ',' && row.width < body.width)
      causes.push(', and check that no number has a decimal comma or a thousands separator outside quotes');
    if (hints.delimiter === ' ' && row.width > body.width)
      causes.push(', or quote the names that have spaces');
    const counts = `this line has ${plural(row.width, 'field')} but line ${body.rows[0].line} has ${body.width}`;
    return fault(phrase`${counts}; ${causes}`, row.line, Math.min(row.width, body.width) + 1);
  }

  /** One word over 1,5 is a title over two columns, or a name over one. */
  private rejectDecimalCommas(title: Row, next: Row): void {
    const { body, hints } = this;
    const integers = body.rows.every(({ cells }) =>
      /^[+-]?\d+,\d+(e[+-]?\d+)?$/i.test(cells.map(({ text }) => text).join()),
    );
    if (hints.delimiter !== ',' || hints.commasGiven || title.fields > 1 || !integers) return;
    const advice = phrase`pass ${mention('decimal', ',')} if it names one column with decimal commas, or ${skipTo(next)} if it is a title`;
    throw fault(phrase`this line has 1 field but line ${next.line} has 2; ${advice}`, title.line);
  }

  /** With no header below it, what looks like a title may be part of the table. */
  private rejectDoubtfulTitle(title: Row, next: Row): void {
    const { body, hints } = this;
    this.rejectDecimalCommas(title, next);
    if (next.line > title.line + 1) return;
    if (title.fields === body.fields && title.width === 1 && !body.numeric[0]) {
      const advice = phrase`pass ${skipTo(next)} if it is a title, or ${skipTo(title)} if its cells are missing`;
      throw fault(phrase`this line has a name and no numbers; ${advice}`, title.line);
    }
    if (hints.header === false || body.count(next, 'value') === 0) return;
    const namesOneColumn =
      title.fields === 1 && body.width === 2 && body.rows.length > 1 && body.countsFromOne;
    const namesWithSpaces = hints.header && hints.delimiter === ' ' && title.width > body.width;
    if (namesOneColumn || namesWithSpaces) throw this.mismatch(title, next);
  }

  private split(headerAt: number, dataAt: number, commentedHeader = false): CsvLayout {
    const { rows } = this;
    const header = rows[headerAt] as Row | undefined;
    if (dataAt >= rows.length) throw fault('no rows of data follow this line', rows[dataAt - 1].line);
    const shortHeader = !!header && !commentedHeader && this.isShortHeader(header);
    const preamble = rows.slice(0, header ? headerAt : dataAt).filter((row) => row.width > 0);
    const start = this.blockStart(Math.max(dataAt, this.firstComplete()));
    const laterStart = start > dataAt ? rows[start].line : undefined;
    return { preamble, header, shortHeader, commentedHeader, data: rows.slice(dataAt), laterStart };
  }

  private namesColumns(comment: Row): boolean {
    const marker = this.hints.delimiter === ' ' && /^(#+|%|\/\/)$/.test(comment.cells[0].text);
    const fits = comment.width - Number(marker) === this.body.width;
    return fits && startsLikeComment(comment) && comment.cells.slice(1).every((cell) => !isPlainValue(cell));
  }

  /** Whether a comment may be R's header, with a first name like %fat. Prose has a space after its comma. */
  private mayNameColumns({ cells, width }: Row): boolean {
    const [{ body, hints }, [{ text }]] = [this, cells];
    // No row is named by a fraction.
    const fractions = body.numeric[0] && body.rows.some(({ cells: [first] }) => /[.,]/.test(first.text));
    if (width !== body.width - 1 || (fractions && !body.hasRowNames)) return false;
    if (width === 1) return markedName.alone.test(text) && (body.hasRowNames || body.countsFromOne);
    if (hints.delimiter === ' ') return markedName.spaced.test(text);
    return /^[#%]/.test(text) && !cells.some((cell) => cell.padded);
  }

  /** Under a mere remark, the numbers that would name the rows are a column. */
  private belowMarkedHeader(at: number): CsvLayout {
    const [row, next] = this.rows.slice(at);
    const { body, hints } = this;
    const isSure = (hints.header && body.countsFromOne) || !body.numeric[0] || next.cells[0].quoted;
    if (isSure && this.isShortHeader(row)) return this.split(at, at + 1);
    const advice = phrase`pass ${mention('header', true)} and ${skipTo(row)} if it does, or ${skipTo(next)} if it is a comment`;
    throw fault(phrase`this line may name the columns after the first; ${advice}`, row.line);
  }

  find(): CsvLayout {
    const { rows, body, hints } = this;
    const searched = hints.header === false || hints.noPreamble ? -1 : this.findHeader();
    if (searched >= 0) return this.split(searched, searched + 1);

    const first = hints.noPreamble ? 0 : rows.findIndex((row) => !this.isPreamble(row));
    if (first < 0) return this.split(-1, rows.length);
    const [before, top, next] = [rows[first - 1], rows[first], rows[first + 1]];
    if (before && !body.isComment(before)) this.rejectDoubtfulTitle(before, top);
    if (hints.header === false) return this.split(-1, first);
    if (before && this.namesColumns(before) && (body.width > 1 || oneName.test(before.cells[0].text)))
      return this.split(first - 1, first, true);
    if (body.isComment(top) && this.namesColumns(top)) return this.split(first, first + 1, true);
    const below = body.rows.filter((row) => row.line > top.line);
    const verdict = this.isHeader(top) || judgeHeader(top, below, body);
    if (before && verdict === false && body.isComment(before) && this.mayNameColumns(before))
      return this.belowMarkedHeader(first - 1);
    // With the preamble skipped, a comment can only be the header.
    if (body.isComment(top) && this.isShortHeader(top)) return this.split(first, first + 1);
    if (this.isHeader(top) || (hints.header && body.fits(top))) return this.split(first, first + 1);
    const words = top.cells.filter((cell) => cell.kind === 'text').length;
    const lacksName = top.width === body.width - 1 && !body.numeric[0] && top.cells[0].kind === 'value';
    if (next && !body.fits(top) && (hints.header || lacksName || 2 * words > top.cells.length))
      throw this.mismatch(top, next);
    if (verdict instanceof Error) throw verdict;
    return verdict ? this.split(first, first + 1) : this.split(-1, first);
  }
}

export function findLayout(rows: Row[], hints: LayoutHints): CsvLayout {
  if (rows.length === 0)
    throw fault(hints.noPreamble ? 'no rows follow the skipped lines' : 'the file is empty');
  const body = BodyShape.of(rows);
  if (body) {
    const last = rows.indexOf(body.rows[0]) - 1;
    const mayAlign = hints.delimiter === ' ' && hints.header !== false && last >= 0;
    const judged = mayAlign ? rows.with(last, asAlignedHeader(rows[last], body)) : rows;
    return new LayoutFinder(judged, body, hints).find();
  }
  // With no number in sight, the reader says what the cells are instead.
  const header = (hints.header ?? rows[0].cells.some((cell) => cell.kind === 'text')) ? rows[0] : undefined;
  if (header && rows.length === 1)
    throw fault('this line is not numbers, and no rows of data follow it', header.line);
  return {
    preamble: [],
    header,
    shortHeader: false,
    commentedHeader: false,
    data: rows.slice(header ? 1 : 0),
  };
}
