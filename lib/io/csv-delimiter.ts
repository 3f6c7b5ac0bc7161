// Finds the delimiter from the opening lines. The hard part is a comma that may be a decimal mark.
import { fault } from './fault.js';

/** In order of preference. */
export const delimiters = ['\t', ';', '|', ',', ' '] as const;
export type Delimiter = (typeof delimiters)[number];

const number = /^[+-]?(?=[.,]?\d)[\d.]*(,\d+)?(e[+-]?\d+)?$/i;
const sum = (counts: number[]) => counts.reduce((a, b) => a + b, 0);

/** How the lines look when they are split at one delimiter. */
class Trial {
  /** Lines that have the delimiter. */
  readonly lines: number;
  /** Digits that fall in cells which are numbers. */
  readonly digits: number;
  /** The most numbers with a comma on one line, if commas are seldom found elsewhere. */
  readonly commaNumbers: number;
  /** Whether some cell is two numbers with another delimiter between them. */
  readonly glued: boolean;

  constructor(
    readonly delimiter: Delimiter,
    lines: string[],
  ) {
    const rows = lines
      .map((line) => (delimiter === ' ' ? line.trim().split(/\s+/) : line.split(delimiter)))
      .filter((cells) => cells.length > 1)
      .map((cells) => cells.map((cell) => cell.trim()));
    const numbers = rows.map((cells) => cells.filter((cell) => number.test(cell)));
    const commas = (cells: string[]) => cells.filter((cell) => cell.includes(',')).length;
    const explained = sum(numbers.map(commas)) >= sum(rows.map(commas)) / 2;
    this.lines = rows.length;
    this.glued = rows.some((cells) => cells.some((cell) => /^-?\d+[\t;|]-?\d/.test(cell)));
    this.digits = numbers.flat().join('').replace(/\D/g, '').length;
    this.commaNumbers = explained ? Math.max(0, ...numbers.map(commas)) : 0;
  }
}

/** With quoted text masked, and without comments. */
function openingLines(opening: string): string[] {
  const lines = opening
    .replace(/(?<=^|[\s,;|])"([^"]*(?:""[^"]*)*)(?:"|$)/g, (_, text) => (number.test(text) ? '0' : 'q'))
    .split(/[\r\n]+/)
    .filter((line) => /[^\s,;|]/.test(line));
  const plain = lines.filter((line) => !/^\s*(#|%|\/\/)/.test(line));
  return (plain.some((line) => /\d/.test(line)) ? plain : lines)
    .slice(0, 100)
    .map((line) => line.slice(0, 2000));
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
  if (best.delimiter !== ',' || !rival) return best.delimiter;
  if (rival.commaNumbers > 1 || best.glued || rival.lines > best.lines) return rival.delimiter;
  if (rival.lines < best.lines) return ',';
  throw fault("the commas may part the fields or be decimal marks; pass delimiter: ',' or else decimal: ','");
}
