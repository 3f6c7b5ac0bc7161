// Finds the delimiter from the opening lines. The hard part is a comma that may be a decimal mark.
import { fault, mention, phrase } from '../fault.js';
import { type Delimiter, delimiters } from '../options.js';
import { commentMark } from '../text/cell-kinds.js';
import { withoutComments } from './shape.js';

const number = /^[+-]?(?=[.,]?\d)[\d.]*(,\d+)?(e[+-]?\d+)?$/i;
const sum = (counts: number[]) => counts.reduce((a, b) => a + b, 0);

/** How the lines look when they are split at one delimiter. */
class Trial {
  /** Lines that have the delimiter. */
  readonly lines: number;
  /** Digits that fall in cells which are numbers. */
  readonly digits: number;
  /** The cells of the last line, which is surely not a title. */
  readonly last: { numbers: number; texts: number };
  /** The lines that have as many cells as the last. */
  readonly alike: string[];
  /** Whether it may lie within names there: no space is beside it, and only a bar sets off a fraction. */
  readonly mayBeInName: boolean;
  /** The most numbers with a comma on one line, if commas are seldom found elsewhere. */
  readonly commaNumbers: number;
  /** Whether some cell is two numbers with another delimiter between them. */
  readonly glued: boolean;

  constructor(
    readonly delimiter: Delimiter,
    lines: string[],
  ) {
    const split = (line: string) => (delimiter === ' ' ? line.trim().split(/\s+/) : line.split(delimiter));
    const rows = lines
      .map(split)
      .filter((cells) => cells.length > 1)
      .map((cells) => cells.map((cell) => cell.trim()));
    const numbers = rows.map((cells) => cells.filter((cell) => number.test(cell)));
    const commas = (cells: string[]) => cells.filter((cell) => cell.includes(',')).length;
    const explained = sum(numbers.map(commas)) >= sum(rows.map(commas)) / 2;
    this.lines = rows.length;
    this.glued = rows.some((cells) => cells.some((cell) => /^-?\d+[\t;|]-?\d/.test(cell)));
    this.digits = numbers.flat().join('').replace(/\D/g, '').length;
    const last = split(lines.at(-1) ?? '');
    const texts = last.filter((cell) => !number.test(cell.trim())).length;
    this.last = { numbers: last.length - texts, texts };
    this.alike = lines.filter((line) => split(line).length === last.length);
    const isMeasure = (cell: string) => delimiter !== '|' && number.test(cell) && /\D/.test(cell);
    const isFragment = (cell: string) => cell === cell.trim() && !isMeasure(cell);
    this.mayBeInName = this.alike.every((line) => split(line.trim()).every(isFragment));
    this.commaNumbers = explained ? Math.max(0, ...numbers.map(commas)) : 0;
  }
}

/** A quote after a mere space may be a stray one in a title, so it must close on its line. */
const quotedText = /"(?<=(?:^|[\r\n\t,;|]) ?")([^"]*(?:""[^"]*)*)(?:"|$)|(?<= )"([^"\r\n]*)"/g;

/** With quoted text masked, and without comments. */
function openingLines(opening: string): string[] {
  const lines = opening
    .replace(quotedText, (_, field, phrase) => (number.test(field ?? phrase) ? '0' : 'q'))
    .split(/[\r\n]+/)
    .filter((line) => /[^\s,;|]/.test(line));
  return withoutComments(lines, (line) => commentMark.test(line))
    .slice(0, 100)
    .map((line) => line.slice(0, 2000));
}

/** Under `rival`, the commas are decimal marks. */
function commaOr(rival: Trial, comma: Trial): Delimiter {
  if (rival.commaNumbers > 1 || comma.glued || rival.lines > comma.lines) return rival.delimiter;
  if (' |'.includes(rival.delimiter) && rival.lines < comma.lines) return ',';
  throw fault(
    phrase`the commas may part the fields or be decimal marks; pass ${mention('delimiter', ',')} or else ${mention('decimal', ',')}`,
  );
}

/** The other delimiter may be part of a name, as in 1,2-diol or gi|12|ref. A header that has it shows that it is not. */
function spacesOr(other: Trial, spaces: Trial): Delimiter {
  if (spaces.lines < other.lines || spaces.last.numbers === 0) return other.delimiter;
  const gains = spaces.last.numbers > other.last.numbers;
  if (gains && other.delimiter === '|' && spaces.last.texts <= 1) return ' ';
  if (!gains || (other.delimiter !== '|' && spaces.lines === other.lines)) {
    const isHeader = (line: string) => !line.split(/[\s,;|]+/).some((word) => number.test(word));
    const isTable = spaces.alike.length >= other.alike.length && !other.alike.some(isHeader);
    if (!isTable || !other.mayBeInName) return other.delimiter;
  }
  throw fault(
    phrase`the fields may be parted in two ways; pass ${mention('delimiter', ' ')} or else ${mention('delimiter', other.delimiter)}`,
  );
}

export function detectDelimiter(opening: string, decimalComma: boolean): Delimiter {
  const lines = openingLines(opening);
  // With decimal commas, a comma can part fields only if the numbers are quoted.
  const allowed = delimiters.filter(
    (mark) => mark !== ',' || !decimalComma || /"[+-]?[\d.]*,\d+"/.test(opening),
  );
  const trials = allowed.map((delimiter) => new Trial(delimiter, lines));
  const withDigits = lines.filter((line) => /\d/.test(line)).length;
  const single = lines.filter((line) => number.test(line.trim()) && !line.includes(',')).length;
  const useful = trials.filter(
    (trial) => trial.digits > 0 && trial.lines >= Math.max(single, withDigits / 4),
  );
  const isSpace = (trial: Trial) => Number(trial.delimiter === ' ');
  const [best] = useful.sort((a, b) => isSpace(a) - isSpace(b) || b.lines - a.lines || b.digits - a.digits);
  if (!best) {
    // One column, or a table with no plain numbers.
    const common = trials.find((trial) => !isSpace(trial) && trial.lines > lines.length / 2);
    return common?.delimiter ?? '\t';
  }
  const rival = useful.find((trial) => trial.commaNumbers > 0 && trial.digits > best.digits);
  if (best.delimiter === ',' && rival) return commaOr(rival, best);
  const spaces = useful.find(isSpace);
  return spaces && best !== spaces && best.delimiter !== '\t' ? spacesOr(best, spaces) : best.delimiter;
}
