// Finds the delimiter from the opening lines. The hard part is a comma that may be a decimal mark, or lie in a name.
import { giveWay, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Input } from '../bytes/input.js';
import { fault, mention, phrase } from '../fault.js';
import { type Delimiter, delimiters } from '../options.js';
import { commentMark, currency } from '../text/cell-kinds.js';
import { withoutComments } from './block.js';

const number = /^[+-]?(?=[.,]?\d)[\d.]*(,\d+)?(e[+-]?\d+)?$/i;
/** A quote after a mere space may be a stray one in a title, so it must close on its line. */
const quotedText = /"(?<=(?:^|[\r\n\t,;|]) ?")([^"]*(?:""[^"]*)*)(?:"|$)|(?<= )"([^"\r\n]*)"/g;
const vector = /[[{][-+\d.e, ]+([\]}]|$)/gi;
const symbol = new RegExp(
  `(?<=\\d)[ \u00a0\u202f]?(%|${currency}|\ufffd)(?!\\d|[^\\s,;|]*\\p{L})|(?<!\\p{L})(${currency}|\ufffd) *(?=\\d)`,
  'gu',
);
const thousands = /(?<=[\t;|]-?\d{1,3})(,\d{3})+(?=\.\d)|(?<=;-?\d{1,3})( \d{3})+(?=[,;]|$)/g;

/** So many lines are judged, and so much of each. They are looked for in so many bytes. */
const most = { lines: 100, length: 2000, bytes: 2 ** 18 };

/** With quoted text and vectors masked, and without comments and symbols. Of many, the last, which no preamble reaches. */
function linesOf(opening: string, isWhole: boolean): string[] {
  const lines = opening
    .replace(quotedText, (_, field, phrase) =>
      number.test(field ?? phrase) || /^[[{]-?\d/.test(field) ? '0' : 'q',
    )
    .replace(vector, '0')
    .split(/[\r\n]+/)
    .filter((line) => /[^\s,;|]/.test(line));
  const kept = withoutComments(isWhole || lines.length < 3 ? lines : lines.slice(0, -1), (line) =>
    commentMark.test(line),
  );
  const first = kept.findIndex((line) => /(^|[,;|\t ])[-+]?[\d.]+[,;|\t ]+[-+]?\.?\d/.test(line));
  const start = first < most.lines / 2 ? 0 : first - 1;
  return kept
    .slice(start, start + most.lines)
    .map((line) => line.slice(0, most.length).replace(symbol, '').replace(thousands, ''));
}

/** How the lines look when they are split at one delimiter. `model` is one that is surely neither a title nor a note. */
function trial(delimiter: Delimiter, lines: string[], model: string) {
  const split = (line: string) => (delimiter === ' ' ? line.trim().split(/\s+/) : line.split(delimiter));
  const numbersIn = (cells: string[]) => cells.filter((cell) => number.test(cell.trim()));
  const commasIn = (cells: string[]) => cells.filter((cell) => cell.includes(',')).length;
  const rows = lines.map(split).filter((cells) => cells.length > 1);
  const numbers = rows.map(numbersIn);
  const alike = lines.filter((line) => split(line).length === split(model).length);
  const isFragment = (cell: string) =>
    cell === cell.trim() && !(delimiter !== '|' && number.test(cell) && /\D/.test(cell));
  return {
    delimiter,
    alike,
    lines: rows.length,
    digits: numbers.flat().join('').replace(/\D/g, '').length,
    numbers: numbersIn(split(model)).length,
    texts: split(model).length - numbersIn(split(model)).length,
    /** The most numbers with a comma on one line, if commas are seldom found elsewhere. */
    commaNumbers:
      2 * commasIn(numbers.flat()) >= commasIn(rows.flat()) ? Math.max(0, ...numbers.map(commasIn)) : 0,
    /** Some cell is two numbers with another delimiter between them. */
    isGlued: rows.flat().some((cell) => /^\s*-?\d+[\t;|]-?\d/.test(cell)),
    /** No space is beside the delimiter, and only a bar sets off a fraction. */
    mayBeInName: alike.every((line) => split(line.trim()).every(isFragment)),
  };
}

type Trial = ReturnType<typeof trial>;

/** With `doubt`, the text cannot be read until an option settles it. */
export interface Guess {
  delimiter: Delimiter;
  doubt?: RangeError;
}

/** Under `rival`, the commas are decimal marks. */
function commaOr(rival: Trial, comma: Trial): Guess {
  if (rival.commaNumbers > 1 || comma.isGlued || rival.lines > comma.lines) return rival;
  if (' |'.includes(rival.delimiter) && rival.lines < comma.lines) return comma;
  const advice = phrase`pass ${mention('delimiter', ',')} or else ${mention('decimal', ',')}`;
  return { ...rival, doubt: fault(phrase`the commas may part the fields or be decimal marks; ${advice}`) };
}

/** The other delimiter may be part of a name, as in 1,2-diol or gi|12|ref. A header that has it shows that it is not. */
function spacesOr(other: Trial, spaces: Trial): Guess {
  if (spaces.lines < other.lines || spaces.numbers === 0) return other;
  const gains = spaces.numbers > other.numbers;
  if (
    gains &&
    spaces.texts <= 1 &&
    (other.delimiter === '|' || (2 * other.lines < spaces.lines && other.numbers === 0))
  )
    return spaces;
  const isHeader = (line: string) => !line.split(/[\s,;|]+/).some((word) => number.test(word));
  const isRival =
    other.mayBeInName && spaces.alike.length >= other.alike.length && !other.alike.some(isHeader);
  if (!isRival && !(gains && (other.delimiter === '|' || spaces.lines > other.lines))) return other;
  const advice = phrase`pass ${mention('delimiter', ' ')} or else ${mention('delimiter', other.delimiter)}`;
  return { ...spaces, doubt: fault(phrase`the fields may be parted in two ways; ${advice}`) };
}

export function* detectDelimiter(input: Input, decimalComma: boolean): Task<Guess> {
  let opening = '';
  let lines: string[] = [];
  const withDigits = () => lines.filter((line) => /\d/.test(line));
  for (let length = tuning.pieceBytes; length <= most.bytes && withDigits().length < 3; length *= 4) {
    const bytes = yield* input.peek(length);
    opening = bytes.toString();
    lines = linesOf(opening, bytes.length < length);
    yield* giveWay();
  }
  const model = withDigits()[Math.floor((2 * withDigits().length) / 3)] ?? '';
  // With decimal commas, a comma can part fields only if the numbers are quoted.
  const allowed = delimiters.filter(
    (mark) => mark !== ',' || !decimalComma || /"[+-]?[\d.]*,\d+"/.test(opening),
  );
  const trials: Trial[] = [];
  for (const delimiter of allowed) {
    trials.push(trial(delimiter, lines, model));
    yield* giveWay();
  }
  const single = lines.filter((line) => number.test(line.trim()) && !line.includes(',')).length;
  const useful = trials.filter(
    (each) => each.digits > 0 && each.lines >= Math.max(single, withDigits().length / 4),
  );
  const isSpace = (each: Trial) => Number(each.delimiter === ' ');
  const [best] = useful.sort((a, b) => isSpace(a) - isSpace(b) || b.lines - a.lines || b.digits - a.digits);
  // One column, or a table with no plain numbers.
  if (!best)
    return trials.find((each) => !isSpace(each) && each.lines > lines.length / 2) ?? { delimiter: '\t' };
  const rival = useful.find((each) => each.commaNumbers > 0 && each.digits > best.digits);
  if (best.delimiter === ',' && rival) return commaOr(rival, best);
  const spaces = useful.find(isSpace);
  return spaces && best !== spaces && best.delimiter !== '\t' ? spacesOr(best, spaces) : best;
}
