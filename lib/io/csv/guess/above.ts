// Explains the lines above a table's block: preamble, header and units.
// Whatever lies above a header is preamble. Without one, a line is set aside only if it cannot be part of the table.
import { fault, mention, type Phrase, phrase, plural } from '../../fault.js';
import type { ReadOptions } from '../../options.js';
import { type Block, wordsIn } from './block.js';
import { judgeFirstRow } from './first-row.js';
import {
  asAlignedHeader,
  type Context,
  isCommented,
  isProse,
  isSpanning,
  isUnits,
  shortness,
} from './header.js';
import type { Row } from './sample.js';

export interface CsvLayout {
  preamble: Row[];
  header?: Row;
  form?: 'full' | 'short' | 'commented';
  /** The lines between the header and the data. */
  units: Row[];
  /** The sampled rows of data. There is at least one. */
  data: Row[];
}

/** Where the table starts, and the form of its header if it starts with one. */
type Top = [at: number, form?: CsvLayout['form']];

const skipTo = (row: Row) => mention('skipLines', row.line - 1);

const isShaped = (row: Row, block: Block) => /row|names/.test(block.kindOf(row));

const isNames = (row: Row, context: Context) =>
  context.block.kindOf(row) === 'names' || (!row.mark && shortness(row, context) === 'sure');

/** A comment, a title, a sentence, counts of what follows, or words that are set apart. */
function isRemark(row: Row, isApart: boolean, { block, delimiter }: Context): boolean {
  const kind = block.kindOf(row);
  const [first, second] = row.cells;
  if (kind === 'words')
    return isApart || (delimiter === ' ' ? row.width !== block.width - 1 : first.kind === 'value');
  // How many words and numbers follow, as word2vec writes it.
  const counts = row.width === 2 && first.isPlain && second.text === `${block.width - 1}`;
  return kind === 'comment' || kind === 'title' || (counts && !block.numeric[0] && block.width > 3);
}

/** The last line of names above the first full row of numbers, unless it gives the units of one above it. */
function findNames(rows: Row[], context: Context): Top | undefined {
  const { block, delimiter } = context;
  const end = rows.findIndex((row) => row === block.rows.at(-1) || block.isFull(row)) + 1;
  const places = [...rows.keys()].filter((i) => i < end && isNames(rows[i], context));
  // The lines of names just above one may be the real header. A note is shorter, or is prose.
  const rivalsOf = (at: number) => {
    const start = rows.findLastIndex((row, i) => i <= at && row.afterBlank);
    const isNote = (row: Row) =>
      (row.fields === rows[at].fields && row.width < rows[at].width) ||
      block.kindOf(row) === 'title' ||
      (delimiter === ',' && isProse(row) && !isProse(rows[at]));
    return places.filter((i) => i >= start && i < at && !isNote(rows[i]));
  };
  // Below a header, a row with a number is data however much text it has, and `labels` may explain the text.
  const at = places.findLast((i) => block.numbersIn(rows[i]).length === 0 || rivalsOf(i).length === 0);
  if (at === undefined) return undefined;
  const rivals = rivalsOf(at);
  // Over one column, every title has the shape of a header.
  if (block.width === 1 && rivals.length > 0 && rows[at + 1]?.afterBlank) {
    const [below, form] = findTop(rows.slice(at + 1), context);
    return [at + 1 + below, form];
  }
  const header = rivals.length === 0 ? at : rivals.find((i) => isUnits(rows[i + 1], context));
  if (isSpanning(rows[at], rows[at + 1], block)) return [at + 1, 'full'];
  if (header !== undefined) return [header, shortness(rows[header], context) ? 'short' : 'full'];
  const advice = phrase`pass ${skipTo(rows[at])} to take it as the header, or ${mention('header', true)} and ${skipTo(rows[rivals[0]])} if it gives units`;
  // So many are more likely a list of settings.
  const asList = rivals.length > 2 ? phrase`pass ${skipTo(block.rows[0])} if no line is a header, or ` : '';
  throw fault(phrase`this is a second line of text above the numbers; ${asList}${advice}`, rows[at].line);
}

/** What the line just above a table without a header may be, other than a remark. */
function otherReading(row: Row, next: Row, context: Context): Phrase | undefined {
  const { block, header, delimiter, decimal } = context;
  const kind = block.kindOf(row);
  const isSplit = ({ cells }: Row) =>
    /^[+-]?\d+,\d+(e[+-]?\d+)?$/i.test(cells.map(({ text }) => text).join());
  if (kind === 'title' && row.fields === 1 && delimiter === ',' && !decimal && block.rows.every(isSplit))
    return phrase`${mention('decimal', ',')} if it names one column with decimal commas`;
  if (kind === 'title' && next.afterBlank) return undefined;
  if (shortness(row, context) && !(kind === 'words' && row.cells[0].kind === 'value'))
    return phrase`${mention('header', true)} and ${skipTo(row)} if the first column holds row names`;
  if (kind === 'words' && delimiter === ' ' && header && row.width > block.width && !next.afterBlank)
    return 'quotes round the names that have spaces';
  if (kind !== 'title' || row.fields !== block.fields || row.width > 1 || block.numeric[0]) return undefined;
  return phrase`${skipTo(row)} and ${mention('missing', 'drop')} if its cells are missing`;
}

/** For a line that is neither part of the table that starts at `top`, nor surely a remark. */
function misfit(row: Row, top: Row, context: Context): RangeError {
  const { block, delimiter } = context;
  const other = row.line + 1 === top.line || top.afterBlank ? otherReading(row, top, context) : undefined;
  const advice = [phrase`pass ${other ? [other, ', or '] : ''}${skipTo(top)} if it is a title`];
  if (delimiter === ',' && row.fields < block.fields)
    advice.push(', and check that no number has a decimal comma or a thousands separator outside quotes');
  const cause = `this line has ${plural(row.width, 'field')} but line ${block.rows[0].line} has ${block.width}`;
  return fault(phrase`${cause}; ${advice}`, row.line, Math.min(row.width, block.width) + 1);
}

/** The header is a line of names, or else a comment, or else a row of numbers. */
function findTop(rows: Row[], context: Context): Top {
  const { block, header } = context;
  const names = header !== false && findNames(rows, context);
  if (names) return names;
  const first = rows.findIndex((row) => row.line >= block.rows[0].line && isShaped(row, block));
  if (first < 0) return [rows.length];
  const at = rows.findLastIndex((row, i) => i < first && !isShaped(row, block)) + 1;
  const top = rows[at];
  const lead: Row | undefined = rows[at - 1];
  // Over one column, a comment names it only if it is a single word.
  if (
    lead &&
    isCommented(lead, context) &&
    (block.width > 1 || /^(#\s*|# of |%)\S+$/.test(lead.cells[0].text))
  )
    return [at - 1, 'commented'];
  if (judgeFirstRow(top, block, header)) return [at, 'full'];
  if (lead && shortness(lead, context) === 'sure') return [at - 1, 'short'];
  const lastBreak = rows.findLastIndex((row, i) => i <= at && row.afterBlank);
  const stray = rows.find((row, i) => i < at && !isRemark(row, i < lastBreak, context));
  if (stray || (lead && otherReading(lead, top, context))) throw misfit(stray ?? lead, top, context);
  return [at, header ? 'full' : undefined];
}

/** With `skipLines`, the table starts at the first row. */
function fixedTop(rows: Row[], context: Context): Top {
  const { block, header } = context;
  const top = { ...rows[0], mark: undefined };
  if (isCommented(rows[0], context)) return [0, 'commented'];
  if (shortness(top, context) === 'sure') return [0, 'short'];
  const start = rows.find((row) => isShaped(row, block) || isNames(row, context)) ?? block.rows[0];
  if (!block.fits(top)) throw misfit(top, start, context);
  return [0, (header ?? (isNames(rows[0], context) || judgeFirstRow(top, block))) ? 'full' : undefined];
}

export function findLayout(sample: Row[], block: Block | undefined, options: ReadOptions): CsvLayout {
  const { header, delimiter, skipLines, skipFooter } = options;
  if (sample.length === 0 && skipFooter) throw fault('no rows come before the footer');
  if (sample.length === 0) throw fault(skipLines ? 'no rows follow the skipped lines' : 'the file is empty');
  const isAligned = (i: number) => delimiter === ' ' && header !== false && sample[i + 1] === block?.rows[0];
  const rows = sample.map((row, i) => (block && isAligned(i) ? asAlignedHeader(row, block) : row));
  // With no number in sight, the reader says what the cells are instead.
  let [at, form]: Top = [
    0,
    (header ?? (wordsIn(rows[0].cells) > 0 && !rows[0].hasNumbers)) ? 'full' : undefined,
  ];
  let units = 0;
  if (block) {
    const context = { ...options, block };
    const first = skipLines === undefined ? rows.findIndex(({ line }) => line >= block.start) : 0;
    [at, form] = (skipLines === undefined ? findTop : fixedTop)(rows.slice(first), context);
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
