// Explains the lines above a table's block: preamble, header and units.
// A line is set aside only on clear evidence. Doubt is an error, since a guess could drop data.
import { fault, mention, type Phrase, phrase, plural } from '../fault.js';
import type { ReadOptions } from '../options.js';
import { type Block, wordsIn } from './block.js';
import { judgeHeader } from './header.js';
import { hasSymbol, type Row } from './sample.js';
import { loneMark, unit } from './words.js';

export interface CsvLayout {
  preamble: Row[];
  header?: Row;
  /** A 'short' header has no cell above the row names, as R writes it. NumPy writes a 'commented' one. */
  form?: 'full' | 'short' | 'commented';
  /** The lines between the header and the data. */
  units: Row[];
  /** The sampled rows of data. There is at least one. */
  data: Row[];
}

/** The block and the options. With `skipLines` the table `isFixed` at the first row. */
type Context = ReadOptions & { block: Block; isFixed: boolean; mayHaveDecimalCommas: boolean };

/** Where the table starts, and the form of its header if it starts with one. */
type Top = [at: number, form?: CsvLayout['form']];

const skipTo = (row: Row) => mention('skipLines', row.line - 1);
const isProse = ({ cells }: Row) => cells.some((cell) => cell.padded);
const isSplitNumber = ({ cells }: Row) =>
  /^[+-]?\d+,\d+(e[+-]?\d+)?$/i.test(cells.map(({ text }) => text).join());

/** Whether a line may name all the columns but the first. A first name like %fat makes no comment of it. */
function mayBeShort(row: Row, { block, header, delimiter, isFixed }: Context): boolean {
  if (header === false || row.width !== block.width - 1 || row.fields === block.fields) return false;
  const isNamed = block.hasRowNames || block.countsFromOne;
  // Between commas, the extra field may come from a decimal comma.
  if (isFixed || !row.isMarked) return isNamed || delimiter !== ',';
  const [{ text }] = row.cells;
  if (row.width === 1) return isNamed && /^(#|%|# of )\p{L}\S*$/u.test(text);
  const isName = /^[#%]/.test(text) && !(delimiter === ' ' ? loneMark.test(text) : isProse(row));
  // No row is named by a fraction.
  return isName && (isNamed || !block.rows.some(({ cells }) => /[.,]/.test(cells[0].text)));
}

function isShort(row: Row, context: Context): boolean {
  const { block, header } = context;
  const cells = block.over(row, 1);
  const isWords = 2 * cells.filter((cell) => cell.kind === 'text' || cell.quoted).length > cells.length;
  const isNoTitle = row.width > 1 || row.cells[0].quoted || !block.numeric[0];
  return mayBeShort(row, context) && (header ?? (isWords && isNoTitle && block.hasRowNames));
}

const isNames = (row: Row, context: Context) =>
  !context.block.isComment(row) && (context.block.isHeader(row) || isShort(row, context));

/** Whether a comment has a name for each column. Over one column, it must be a single word. */
function isCommented(row: Row, { block, delimiter, isFixed }: Context): boolean {
  const [{ text }, ...rest] = row.cells;
  const width = row.width - Number(delimiter === ' ' && loneMark.test(text));
  const isName = width > 1 || isFixed || /^(#\s*|# of |%)\S+$/.test(text);
  const hasNumbers = rest.some((cell) => cell.kind === 'value' && !hasSymbol(cell));
  return block.isComment(row) && width === block.width && isName && !hasNumbers;
}

function isUnits(row: Row | undefined, { block, header, isFixed }: Context): boolean {
  if (!row || row.hasNumbers) return false;
  const cells = block.over(row).filter(({ kind, text }) => kind === 'text' || text.includes('---'));
  return 2 * cells.filter(({ text }) => (header && isFixed) || unit.test(text)).length > cells.length;
}

/** A comment, a title, a sentence, counts of what follows, or words that a blank line sets apart. */
function isRemark(row: Row, isApart: boolean, { block, delimiter }: Context): boolean {
  if (block.isComment(row) || block.isTitle(row)) return true;
  if (block.fits(row)) return false;
  const startsWithNumber = row.cells[0].kind === 'value';
  if (2 * wordsIn(row.cells) > row.cells.length)
    return isApart || (delimiter === ' ' ? row.width !== block.width - 1 : startsWithNumber);
  // How many words and numbers follow, as word2vec writes it.
  const counts = row.width === 2 && row.cells[1].text === `${block.width - 1}`;
  return startsWithNumber && counts && !block.numeric[0] && block.width > 3;
}

/** The last line of names, unless it gives the units of one above it. */
function findNames(opening: Row[], context: Context): number {
  const { block, delimiter } = context;
  const places = [...opening.keys()].filter((i) => isNames(opening[i], context));
  // The lines of names just above one may be the real header. A note is shorter, or is prose.
  const rivalsOf = (at: number) => {
    const start = opening.findLastIndex((row, i) => i <= at && row.afterBlank);
    const isNote = (row: Row) =>
      (row.fields === opening[at].fields && row.width < opening[at].width) ||
      block.isTitle(row) ||
      (delimiter === ',' && isProse(row) && !isProse(opening[at]));
    return places.filter((i) => i >= start && i < at && !isNote(opening[i]));
  };
  // Below a header, a row with a number is data however much text it has, and `labels` may explain the text.
  const at =
    places.findLast((i) => block.numbersIn(opening[i]).length === 0 || rivalsOf(i).length === 0) ?? -1;
  const rivals = rivalsOf(at);
  const header = rivals.length === 0 ? at : rivals.find((i) => isUnits(opening[i + 1], context));
  if (header !== undefined) return header;
  const advice = phrase`pass ${skipTo(opening[at])} to take it as the header, or ${mention('header', true)} and ${skipTo(opening[rivals[0]])} if it gives units`;
  throw fault(phrase`this is a second line of text above the numbers; ${advice}`, opening[at].line);
}

/** What a line just above a table without a header may be, other than a title. */
function otherReading(row: Row, next: Row, context: Context): Phrase | undefined {
  const { block, mayHaveDecimalCommas } = context;
  const isComment = block.isComment(row);
  if (mayHaveDecimalCommas && row.fields === 1 && block.rows.every(isSplitNumber))
    return isComment
      ? undefined
      : phrase`${mention('decimal', ',')} if it names one column with decimal commas`;
  if (!isComment && next.afterBlank && block.isTitle(row)) return undefined;
  if (
    mayBeShort(row, context) &&
    (isComment || row.width > 1 || (block.rows.length > 1 && block.countsFromOne))
  )
    return phrase`${mention('header', true)} and ${skipTo(row)} if the first column holds row names`;
  if (isComment || row.fields !== block.fields || row.width > 1 || block.numeric[0]) return undefined;
  return phrase`${skipTo(row)} and ${mention('missing', 'drop')} if its cells are missing`;
}

/** For a line that has not the table's shape, and is no sure remark either. */
function misfit([row, ...below]: Row[], context: Context): RangeError {
  const { block, delimiter } = context;
  const start = below.find((each) => each.fields === block.fields || isNames(each, context)) ?? below[0];
  const other = block.fits(below[0]) && otherReading(row, below[0], context);
  const advice = [phrase`pass ${other ? [other, ', or '] : ''}${skipTo(start)} if it is a title`];
  if (delimiter === ' ' && row.fields > block.fields) advice.push(', or quote the names that have spaces');
  if (delimiter === ',' && row.fields < block.fields)
    advice.push(', and check that no number has a decimal comma or a thousands separator outside quotes');
  const cause = `this line has ${plural(row.width, 'field')} but line ${block.rows[0].line} has ${block.width}`;
  return fault(phrase`${cause}; ${advice}`, row.line, Math.min(row.width, block.width) + 1);
}

/** The header is a line of names, or else a comment, or else a row of numbers. */
function findTop(rows: Row[], context: Context): Top {
  const { block, header, delimiter, isFixed } = context;
  const isLast = (row: Row) =>
    isFixed || row === block.rows.at(-1) || (block.isData(row) && !isNames(row, context));
  const opening = rows.slice(0, rows.findIndex(isLast) + 1);
  const isOpen = header !== false;
  const names = isOpen ? findNames(opening, context) : -1;
  if (names >= 0) return [names, isShort(rows[names], context) ? 'short' : 'full'];

  // Above a header of numbers, as above any other, lines of another shape are preamble.
  const verdict = isOpen && judgeHeader(block.rows[0], block);
  const lastBreak = opening.findLastIndex((row) => row.afterBlank);
  const at = opening.findIndex(
    (row, i) => isFixed || (!isRemark(row, i < lastBreak, context) && (!verdict || block.fits(row))),
  );
  if (at < 0) return [opening.length];
  const above = Math.max(0, at - 1);
  const [lead, top] = [rows[above], rows[at]];
  if (isOpen && isCommented(lead, context)) return [above, 'commented'];
  const numbers = top === block.rows[0] ? verdict : isOpen && judgeHeader(top, block);
  if (numbers === false) {
    // Under a comment, rows that count from 1 may as well be a column of data.
    const isNamed = isFixed || !block.numeric[0] || top.cells[0].quoted || (header && block.countsFromOne);
    if (isNamed && isShort(lead, context)) return [above, 'short'];
    const hasSpaces =
      header && delimiter === ' ' && !block.isComment(lead) && lead.width > block.width && !top.afterBlank;
    const mayBeNames = lead.cells[0].kind !== 'value' && otherReading(lead, top, context);
    if (at > 0 && (hasSpaces || mayBeNames)) throw misfit(rows.slice(above), context);
  }
  // Between two rows of numbers that differ, the reader blames the second.
  const isOutvoted = header || !top.hasNumbers || block.rows.length > 1;
  if (!block.fits(top) && isOutvoted && at + 1 < rows.length) throw misfit(rows.slice(at), context);
  if (!header && numbers instanceof Error) throw numbers;
  return [at, header || numbers ? 'full' : undefined];
}

/** Joins words that one space parts, if wider gaps then leave a name for each column. */
function asAlignedHeader(row: Row, { width }: Block): Row {
  const cells = row.cells.filter((cell, j) => j === 0 || cell.padded);
  const isPlain = !row.isMarked && !row.cells.some((cell) => cell.quoted);
  const isHeader = width > 1 && row.width > width && cells.length === width && wordsIn(cells) === width;
  return isPlain && isHeader ? { ...row, cells, fields: width, width, aligned: true } : row;
}

/** `commasGiven` says that the caller gave the delimiter or the decimal mark. */
export function findLayout(
  sample: Row[],
  block: Block | undefined,
  options: ReadOptions,
  commasGiven: boolean,
): CsvLayout {
  const { header, delimiter, skipLines, skipFooter } = options;
  if (sample.length === 0 && skipFooter) throw fault('no rows come before the footer');
  if (sample.length === 0) throw fault(skipLines ? 'no rows follow the skipped lines' : 'the file is empty');
  let rows = sample;
  // With no number in sight, the reader says what the cells are instead.
  let [at, form]: Top = [
    0,
    (header ?? (wordsIn(rows[0].cells) > 0 && !rows[0].hasNumbers)) ? 'full' : undefined,
  ];
  let units = 0;
  if (block) {
    const isFixed = skipLines !== undefined;
    const context = { ...options, block, isFixed, mayHaveDecimalCommas: delimiter === ',' && !commasGiven };
    const last = sample.indexOf(block.rows[0]) - 1;
    if (delimiter === ' ' && header !== false && last >= 0)
      rows = sample.with(last, asAlignedHeader(sample[last], block));
    const first = isFixed ? 0 : rows.findIndex(({ line }) => line >= block.start);
    [at, form] = findTop(rows.slice(first), context);
    at += first;
    if (form && isUnits(rows[at + 1], context))
      do units++;
      while (rows[at + 1 + units] && isNames(rows[at + 1 + units], context));
  }
  const start = at + Number(!!form) + units;
  const end = block?.rows.at(-1)?.line ?? 0;
  if (start >= rows.length) throw fault('no rows of data follow this line', rows[start - 1].line);
  return {
    preamble: rows.slice(0, at).filter((row) => row.width > 0),
    header: form && rows[at],
    form,
    units: rows.slice(start - units, start),
    data: rows.slice(start).filter((row, i) => i === 0 || !block || (block.fits(row) && row.line <= end)),
  };
}
