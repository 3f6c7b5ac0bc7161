// Finds the delimiter from the opening lines. The hard part is a comma that may be a decimal mark, or lie in a name.
import { giveWay, type Task } from '../../kernels/task.js';
import type { Input } from '../bytes/input.js';
import { fault, mention, phrase } from '../fault.js';
import { type Delimiter, delimiters } from '../options.js';
import { commentMark, currency, MissingMarks } from '../text/cell-kinds.js';
import { withoutComments } from './block.js';
import { isCredit } from './words.js';

const number = /^\s*[+-]?(?=[.,]?\d)[\d.]*(,\d+)?(e[+-]?\d+)?\s*$/i;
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

const gaps = new MissingMarks();
const hasDigits = (line: string) => /\d/.test(line);
const numbersIn = (cells: string[]) => cells.filter((cell) => number.test(cell));
const commasIn = (cells: string[]) => cells.filter((cell) => cell.includes(',')).length;

const masked = (_: string, field: string, phrase: string) =>
  number.test(field ?? phrase) || /^[[{]-?\d/.test(field) ? '0' : 'q';

/** The pattern takes milliseconds to compile, so lines that cannot have a symbol are spared it. */
const withoutSymbols = (line: string) =>
  (/[$%]|[^\t -~]|[A-Z]{3}|kr/.test(line) ? line.replace(symbol, '') : line).replace(thousands, '');

/** With quoted text and vectors masked, and without comments and symbols. A long preamble is passed over. */
function linesOf(opening: string, isWhole: boolean): string[] {
  const text = opening.replace(quotedText, masked).replace(vector, '0');
  const all = text
    .split(/[\r\n]+/)
    .filter((line, i, lines) => /[^\s,;|]/.test(line) && !isCredit(line, lines[i - 1]));
  if (!isWhole && all.length > 2) all.pop();
  const lines = withoutComments(all, (line) => commentMark.test(line));
  const first = lines.findIndex((line) => /(^|[,;|\t ])[-+]?[\d.]+[,;|\t ]+[-+]?\.?\d/.test(line));
  const start = first < most.lines / 2 ? 0 : first - 1;
  return lines.slice(start, start + most.lines).map((line) => withoutSymbols(line.slice(0, most.length)));
}

/** How the lines look when they are split at one delimiter. `model` is one that is surely neither a title nor a note. */
function trial(delimiter: Delimiter, lines: string[], model: string) {
  const split = (line: string) => (delimiter === ' ' ? line.trim().split(/\s+/) : line.split(delimiter));
  const all = lines.map(split);
  const rows = all.filter((cells) => cells.length > 1);
  const numbers = rows.map(numbersIn);
  const digits = numbers.join().replace(/\D/g, '').length;
  const cells = split(model);
  const alike = lines.filter((_, i) => all[i].length === cells.length);
  const count = numbersIn(cells).length;
  const texts = cells.filter((cell) => !gaps.has(cell)).length - count;
  return { delimiter, rows, numbers, digits, alike, model: { numbers: count, texts } };
}

type Trial = ReturnType<typeof trial>;

/** Whether most of the commas that a delimiter leaves are decimal marks. */
const explainsCommas = ({ rows, numbers }: Trial) =>
  2 * commasIn(numbers.flat()) >= Math.max(1, commasIn(rows.flat()));

/** Under `rival`, the commas are decimal marks. Two on a line settle it, and so do numbers that commas leave glued together. */
function commaOr(rival: Trial, comma: Trial): Delimiter {
  const isGlued = comma.rows.flat().some((cell) => /^\s*-?\d+[\t;|]-?\d/.test(cell));
  const lead = rival.rows.length - comma.rows.length;
  if (rival.numbers.some((cells) => commasIn(cells) > 1) || isGlued || lead > 0) return rival.delimiter;
  if (' |'.includes(rival.delimiter) && lead < 0) return ',';
  const advice = phrase`pass ${mention('delimiter', ',')} or else ${mention('decimal', ',')}`;
  throw fault(phrase`the commas may part the fields or be decimal marks; ${advice}`);
}

/** The other delimiter may be part of a name, as in 1,2-diol or gi|12|ref. A header that has it shows that it is not. */
function spacesOr(other: Trial, spaces: Trial): Delimiter {
  const { delimiter, rows, model } = other;
  const isBar = delimiter === '|';
  if (spaces.rows.length < rows.length || spaces.model.numbers === 0) return delimiter;
  const gains = spaces.model.numbers > model.numbers;
  const isRare = 2 * rows.length < spaces.rows.length && model.numbers === 0;
  if (gains && spaces.model.texts <= 1 && (isBar || isRare)) return ' ';
  // In a name, no space is beside it, and only a bar sets off a fraction.
  const isFragment = (cell: string) =>
    cell === cell.trim() && (isBar || !(number.test(cell) && /\D/.test(cell)));
  const mayHaveName = (line: string) =>
    line.trim().split(delimiter).every(isFragment) && numbersIn(line.split(/[\s,;|]+/)).length > 0;
  const isRival = spaces.alike.length >= other.alike.length && other.alike.every(mayHaveName);
  if (!isRival && !(gains && (isBar || spaces.rows.length > rows.length))) return delimiter;
  const advice = phrase`pass ${mention('delimiter', ' ')} or else ${mention('delimiter', delimiter)}`;
  throw fault(phrase`the fields may be parted in two ways; ${advice}`);
}

function choose(lines: string[], allowed: readonly Delimiter[]): Delimiter {
  const filled = lines.filter(hasDigits);
  const trials = allowed.map((mark) => trial(mark, lines, filled.at((2 * filled.length) / 3) ?? ''));
  const single = numbersIn(lines).filter((line) => !line.includes(',')).length;
  const useful = trials.filter(
    (each) => each.digits > 0 && each.rows.length >= Math.max(single, filled.length / 4),
  );
  const spaces = useful.find(({ delimiter }) => delimiter === ' ');
  const marks = useful.filter((each) => each !== spaces);
  const [best] = marks.sort((a, b) => b.rows.length - a.rows.length || b.digits - a.digits);
  // A table with no plain numbers has its delimiter on most lines, and one column has none.
  const usual = trials.find(({ delimiter, rows }) => delimiter !== ' ' && 2 * rows.length > lines.length);
  if (!best) return (spaces ?? usual)?.delimiter ?? '\t';
  const rival = useful.find((each) => each.digits > best.digits && explainsCommas(each));
  if (best.delimiter === ',' && rival) return commaOr(rival, best);
  return spaces && best.delimiter !== '\t' ? spacesOr(best, spaces) : best.delimiter;
}

export function* detectDelimiter(input: Input, decimalComma: boolean): Task<Delimiter> {
  for (let length = most.bytes / 4; ; length *= 4) {
    const bytes = yield* input.peek(length);
    const lines = linesOf(`${bytes}`, bytes.length < length);
    yield* giveWay();
    if (length < most.bytes && lines.filter(hasDigits).length < 3) continue;
    // With decimal commas, a comma can part fields only if the numbers are quoted.
    const mayBeComma = !decimalComma || /"[+-]?[\d.]*,\d+"/.test(`${bytes}`);
    return choose(lines, mayBeComma ? delimiters : delimiters.filter((mark) => mark !== ','));
  }
}
