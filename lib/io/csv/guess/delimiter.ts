// The delimiter is the one under which the most lines make a block of numbers.
import type { Task } from '../../../kernels/task.js';
import { fault, isFault, mention, phrase } from '../../fault.js';
import { type Delimiter, delimiters } from '../../options.js';
import { partsOf } from '../notation.js';
import { mainBlock, withoutRemarks, wordsIn } from './block.js';
import { isProse } from './header.js';
import { type Cell, isNumeric, type Row } from './sample.js';

export type Split = { delimiter: Delimiter; rows: Row[] };

/** The numbers of so many rows are compared. */
const mostRows = 32;

const simple = /^[+−-]?[\d.]*(,\d+)?([ed][+-]?\d+)?$|^[+-]?(nan|inf(inity)?)$/i;
const grouped = /^[+−-]?\d{1,3}([,.'’ \u00a0\u202f]\d{2,3})+([.,]\d+)?$/;

/** Whether a cell is just one number or vector. A comma between spaces is more likely a delimiter than a mark of thousands. */
function isWhole({ kind, text, isPlain, quoted }: Cell, delimiter: Delimiter): boolean {
  if (isPlain || quoted || kind !== 'value') return isNumeric({ kind });
  const { digits } = partsOf(text);
  return simple.test(digits) || (delimiter !== ' ' && grouped.test(digits));
}

/** The block that a delimiter makes, if any. Lines are counted down to `end`, which every sample reaches. */
function trial({ delimiter, rows }: Split, end: number) {
  const parted = withoutRemarks(rows).filter(({ fields }) => fields > 1);
  const { block } = mainBlock(parted);
  const numbersIn = ({ cells }: Row) =>
    cells.filter((cell) => isWhole(cell, delimiter)).map(({ text }) => text);
  const body = block?.rows.filter((row) => numbersIn(row).length > 0) ?? [];
  if (!block || body.length === 0) return [];
  const first = body[0].line;
  const last = body[body.length - 1].line;
  const numbers = body.slice(0, mostRows).map(numbersIn);
  const { cells } = body[body.length >> 1];
  return {
    delimiter,
    rows,
    body,
    names: block.names,
    first,
    last,
    /** The lines that it parts, and those of them that are the block or its header. */
    lines: parted.filter(({ line }) => line <= end).length,
    height: parted.filter(
      (row) => row.line >= first - 1 && row.line <= Math.min(last, end) && block.fits(row),
    ).length,
    // These are for one row.
    numbers: Math.max(...numbers.map(({ length }) => length)),
    decimals: Math.max(...numbers.map((texts) => texts.filter((text) => /^[^[{]*,/.test(text)).length)),
    digits: numbers.join().replace(/\D/g, '').length / numbers.length,
    words: wordsIn(cells),
    /** A cell that passes for a number still has another delimiter in it, or half a vector. */
    isGlued: cells.some(
      (cell) => isNumeric(cell) && !isWhole(cell, delimiter) && /[\s,;|\]]/.test(cell.text),
    ),
  };
}

type Trial = Exclude<ReturnType<typeof trial>, never[]>;

/** Whether a mark may lie within cells: as a decimal comma, or in names such as 1,2-diol and gi|12|ref. A header shows that it does not. */
function mayBeWithin({ delimiter, body, names }: Trial): boolean {
  if (names && !isProse(names) && !body[0].afterBlank) return false;
  const isPiece = ({ text, kind, padded, quoted }: Cell) =>
    !padded &&
    !quoted &&
    text !== '' &&
    (delimiter === '|' || kind === 'text' || /^[^.,]*\d[^.,]*$/.test(text));
  return delimiter !== '\t' && body.every(({ cells }) => cells.every(isPiece));
}

/** A mark wins over a later one, or over spaces, unless it may lie within the cells that those make. */
function contest(mark: Trial, rival: Trial): Trial {
  const { lines, height, numbers, decimals } = rival;
  const isSpace = rival.delimiter === ' ';
  const isTerse = isSpace && rival.words <= 1;
  // Settings such as "Gain: 5" make a block of their own above the table.
  if (numbers < 2 && mark.height > 1 && rival.last < mark.first) return mark;
  // The mark is on few of the table's lines.
  if (isTerse && height > 2 * mark.height) return rival;
  // The rival parts what the mark leaves glued together.
  const isAsTall = isSpace ? lines >= mark.lines : 2 * height >= mark.height;
  if (mark.isGlued && !rival.isGlued && numbers >= mark.numbers && isAsTall) return rival;
  // The commas are decimal marks, as several in a row show, or lines that have none.
  const takesCommas =
    mark.delimiter === ',' && decimals > 0 && (rival.digits > mark.digits || rival.words === 0);
  const isSettled = decimals > 1 || (numbers > mark.numbers + 1 && !isSpace);
  if (takesCommas && (isSettled ? 2 * lines : lines) > mark.lines) return rival;

  const isAsGood = lines >= mark.lines && height >= mark.height && numbers + 1 >= mark.numbers;
  if (!(isSpace ? isAsGood : takesCommas && rival.delimiter !== '|') || !mayBeWithin(mark)) return mark;
  if (isTerse && numbers - (takesCommas ? decimals : 0) > mark.numbers) return rival;
  const asMark = mention('delimiter', mark.delimiter);
  const advice = takesCommas
    ? phrase`pass ${asMark} or else ${mention('decimal', ',')}`
    : phrase`pass ${mention('delimiter', ' ')} or else ${asMark}`;
  throw fault(phrase`the fields may be parted in two ways; ${advice}`, mark.first);
}

function choose(splits: Split[]): Split | undefined {
  const end = Math.min(...splits.map(({ rows }) => rows.at(-1)?.line ?? Infinity));
  const isSingle = ({ fields, hasNumbers, line }: Row) => fields === 1 && hasNumbers && line <= end;
  const singles = Math.min(...splits.map(({ rows }) => rows.filter(isSingle).length));
  const trials = splits.flatMap((split) => trial(split, end)).filter(({ height }) => height >= singles);
  const isSpace = ({ delimiter }: Split) => Number(delimiter === ' ');
  trials.sort(
    (a, b) => isSpace(a) - isSpace(b) || b.lines - a.lines || b.digits - a.digits || b.numbers - a.numbers,
  );
  if (trials.length > 0) return trials.reduce(contest);
  // A table with no plain numbers has its delimiter on most lines, and one column has none.
  const isUsual = ({ rows }: Split) => 2 * rows.filter(({ fields }) => fields > 1).length > rows.length;
  return splits.find((split) => !isSpace(split) && isUsual(split));
}

/** Spaces need a word that may be a number. With decimal commas, a comma can part fields only if the numbers are quoted. */
function mayPart(mark: Delimiter, opening: string, decimalComma: boolean): boolean {
  if (mark === ',' && decimalComma) return /"[+-]?[\d.]*,\d+"/.test(opening);
  return (
    opening.includes(mark) &&
    (mark !== ' ' || /(^|\s)[^\s,\d]*\d[^\s,]*(,\d[^\s,.]*)?(\s|$)|[[{]/.test(opening))
  );
}

export function* detectDelimiter(
  opening: string,
  sample: (delimiter: Delimiter) => Task<Row[]>,
  decimalComma: boolean,
): Task<Split> {
  const splits: Split[] = [];
  const faults: unknown[] = [];
  for (const delimiter of delimiters.filter((mark) => mayPart(mark, opening, decimalComma)))
    try {
      splits.push({ delimiter, rows: yield* sample(delimiter) });
    } catch (error) {
      if (!isFault(error)) throw error;
      faults.push(error);
    }
  const chosen = choose(splits);
  if (!chosen && faults.length > 0) throw faults[0];
  return chosen ?? { delimiter: '\t', rows: yield* sample('\t') };
}
