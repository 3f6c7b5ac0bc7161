// Finds the delimiter from the opening lines. The hard part is a comma that may be a decimal mark, or lie in a name.
import { giveWay, type Task } from '../../kernels/task.js';
import type { Input } from '../bytes/input.js';
import { fault, mention, phrase } from '../fault.js';
import { type Delimiter, delimiters } from '../options.js';
import { commentMark, currency } from '../text/cell-kinds.js';
import { withoutComments } from './block.js';

const number = /^\s*[+-]?(?=[.,]?\d)[\d.]*(,\d+)?(e[+-]?\d+)?\s*$/i;
/** A quote after a mere space may be a stray one in a title, so it must close on its line. */
const quotedText = /"(?<=(?:^|[\r\n\t,;|]) ?")([^"]*(?:""[^"]*)*)(?:"|$)|(?<= )"([^"\r\n]*)"/g;
const vector = /[[{][-+\d.e, ]+([\]}]|$)/gi;
const symbol = `(?<=\\d)[ \u00a0\u202f]?(%|${currency}|\ufffd)(?!\\d|[^\\s,;|]*\\p{L})|(?<!\\p{L})(${currency}|\ufffd) *(?=\\d)`;
const thousands = /(?<=[\t;|]-?\d{1,3})(,\d{3})+(?=\.\d)|(?<=;-?\d{1,3})( \d{3})+(?=[,;]|$)/g;

/** So many lines are judged, and so much of each. They are looked for in so many bytes. */
const most = { lines: 100, length: 2000, bytes: 2 ** 18 };

const hasDigits = (line: string) => /\d/.test(line);
const numbersIn = (cells: string[]) => cells.filter((cell) => number.test(cell));
const commasIn = (cells: string[]) => cells.filter((cell) => cell.includes(',')).length;

/** With quoted text and vectors masked, and without comments and symbols. A long preamble is passed over. */
function linesOf(opening: string, isWhole: boolean): string[] {
  const all = opening
    .replace(quotedText, (_, field, phrase) =>
      number.test(field ?? phrase) || /^[[{]-?\d/.test(field) ? '0' : 'q',
    )
    .replace(vector, '0')
    .split(/[\r\n]+/)
    .filter((line) => /[^\s,;|]/.test(line));
  const lines = withoutComments(isWhole || all.length < 3 ? all : all.slice(0, -1), (line) =>
    commentMark.test(line),
  );
  const first = lines.findIndex((line) => /(^|[,;|\t ])[-+]?[\d.]+[,;|\t ]+[-+]?\.?\d/.test(line));
  const kept = lines
    .splice(first < most.lines / 2 ? 0 : first - 1, most.lines)
    .map((line) => line.slice(0, most.length));
  const bare = (line: string) => line.replace(new RegExp(symbol, 'gu'), '').replace(thousands, '');
  return kept.map((line) => (/[^\w,.+-]|[A-Z]{3}|kr/.test(line) ? bare(line) : line));
}

/** How the lines look when they are split at one delimiter. `model` is one that is surely neither a title nor a note. */
function trial(delimiter: Delimiter, lines: string[], model: string) {
  const split = (line: string) => (delimiter === ' ' ? line.trim().split(/\s+/) : line.split(delimiter));
  const rows = lines.map(split).filter((cells) => cells.length > 1);
  const numbers = rows.map(numbersIn);
  const cells = split(model);
  return {
    delimiter,
    split,
    rows,
    numbers,
    digits: numbers.join().replace(/\D/g, '').length,
    alike: () => lines.filter((line) => split(line).length === cells.length),
    model: { numbers: numbersIn(cells).length, texts: cells.length - numbersIn(cells).length },
  };
}

type Trial = ReturnType<typeof trial>;

/** Whether most of the commas that a delimiter leaves are decimal marks. */
const explainsCommas = ({ rows, numbers }: Trial) =>
  2 * commasIn(numbers.flat()) >= Math.max(1, commasIn(rows.flat()));

/** Under `rival`, the commas are decimal marks. Two on a line settle it, and so do numbers that commas leave glued together. */
function commaOr(rival: Trial, comma: Trial): Trial {
  const isGlued = comma.rows.flat().some((cell) => /^\s*-?\d+[\t;|]-?\d/.test(cell));
  const lead = rival.rows.length - comma.rows.length;
  if (rival.numbers.some((cells) => commasIn(cells) > 1) || isGlued || lead > 0) return rival;
  if (' |'.includes(rival.delimiter) && lead < 0) return comma;
  throw fault(
    phrase`the commas may part the fields or be decimal marks; pass ${mention('delimiter', ',')} or else ${mention('decimal', ',')}`,
  );
}

/** The other delimiter may be part of a name, as in 1,2-diol or gi|12|ref. A header that has it shows that it is not. */
function spacesOr(other: Trial, spaces: Trial): Trial {
  const [lines, spaced, isBar] = [other.rows.length, spaces.rows.length, other.delimiter === '|'];
  if (spaced < lines || spaces.model.numbers === 0) return other;
  const gains = spaces.model.numbers > other.model.numbers;
  if (gains && spaces.model.texts <= 1 && (isBar || (2 * lines < spaced && other.model.numbers === 0)))
    return spaces;
  // In a name, no space is beside it, and only a bar sets off a fraction.
  const isFragment = (cell: string) =>
    cell === cell.trim() && (isBar || !number.test(cell) || !/\D/.test(cell));
  const mayHaveName = (line: string) =>
    other.split(line.trim()).every(isFragment) && numbersIn(line.split(/[\s,;|]+/)).length > 0;
  const isRival = spaces.alike().length >= other.alike().length && other.alike().every(mayHaveName);
  if (!isRival && !(gains && (isBar || spaced > lines))) return other;
  throw fault(
    phrase`the fields may be parted in two ways; pass ${mention('delimiter', ' ')} or else ${mention('delimiter', other.delimiter)}`,
  );
}

export function* detectDelimiter(input: Input, decimalComma: boolean): Task<Delimiter> {
  let opening = '';
  let lines: string[] = [];
  for (
    let length = most.bytes / 16;
    length <= most.bytes && lines.filter(hasDigits).length < 3;
    length *= 4
  ) {
    const bytes = yield* input.peek(length);
    opening = bytes.toString();
    lines = linesOf(opening, bytes.length < length);
    yield* giveWay();
  }
  const filled = lines.filter(hasDigits);
  // With decimal commas, a comma can part fields only if the numbers are quoted.
  const isAllowed = (mark: Delimiter) => mark !== ',' || !decimalComma || /"[+-]?[\d.]*,\d+"/.test(opening);
  const trials = delimiters
    .filter(isAllowed)
    .map((mark) => trial(mark, lines, filled.at((2 * filled.length) / 3) ?? ''));
  const single = numbersIn(lines).filter((line) => !line.includes(',')).length;
  const useful = trials.filter(
    ({ digits, rows }) => digits > 0 && rows.length >= Math.max(single, filled.length / 4),
  );
  const spaces = useful.find(({ delimiter }) => delimiter === ' ');
  const [best] = useful
    .filter((each) => each !== spaces)
    .sort((a, b) => b.rows.length - a.rows.length || b.digits - a.digits);
  // One column, or a table with no plain numbers.
  if (!best)
    return (
      (spaces ?? trials.find(({ delimiter, rows }) => delimiter !== ' ' && 2 * rows.length > lines.length))
        ?.delimiter ?? '\t'
    );
  const rival =
    best.delimiter === ',' && useful.find((each) => each.digits > best.digits && explainsCommas(each));
  if (rival) return commaOr(rival, best).delimiter;
  return (spaces && best.delimiter !== '\t' ? spacesOr(best, spaces) : best).delimiter;
}
