// What counts as a number in a text file, and why a field does not. Number() alone accepts too much.
import { describe } from '../core/errors.js';

const [plus, minus, point, zero] = [43, 45, 46, 48];

/** The powers of ten that a double holds exactly. */
const powersOfTen = Array.from({ length: 23 }, (_, k) => Number(`1e${k}`));

/** Fortran's D exponent needs its sign, so that a name like 1d5 stays a name. */
const decimal = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+|d[+-]\d+)?$/i;

function parseSlowly(text: string): number | undefined {
  if (decimal.test(text)) {
    const direct = Number(text);
    const value = Number.isNaN(direct) ? Number(text.replace(/d/i, 'e')) : direct;
    return Number.isFinite(value) ? value : undefined;
  }
  if (/^[+-]?nan$/i.test(text)) return Number.NaN;
  if (/^[+-]?inf(inity)?$/i.test(text)) return text[0] === '-' ? -Infinity : Infinity;
  return undefined;
}

/** The correctly rounded value of a decimal number, NaN or Infinity. Undefined for all else, and on overflow. */
export function parseNumber(bytes: Buffer, start: number, end: number): number | undefined {
  const first = bytes[start] === minus || bytes[start] === plus ? start + 1 : start;
  // Up to 15 digits make an exact integer, and one division by an exact power of ten rounds correctly.
  if (end - first <= 15) {
    let digits = 0;
    let pointAt = -1;
    let at = first;
    for (; at < end; at++) {
      const digit = bytes[at] - zero;
      if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
      else if (bytes[at] === point && pointAt < 0) pointAt = at;
      else break;
    }
    if (at === end && end - first > (pointAt < 0 ? 0 : 1)) {
      const value = pointAt < 0 ? digits : digits / powersOfTen[end - pointAt - 1];
      return bytes[start] === minus ? -value : value;
    }
  }
  return parseSlowly(bytes.toString('latin1', start, end));
}

/** A field like this was split at the wrong delimiter. */
export const severalNumbers = /\d[\s,;|]+[+-]?\.?\d/;

const date = /^\d{1,4}\.\d\d?\.\d{2,4}$/;

/** Values that people write in place of a plain number. The first match names the cause. */
const misspellings: [RegExp, string][] = [
  [
    /^(|n\/?a|null|none|missing|<na>|[-–—?.]+|#[a-z/0]+[!?]|#n\/a)$/i,
    'marks a missing value, and those are not read',
  ],
  [decimal, 'is beyond the range of float64'],
  [/^[＋－+-]?[０-９][０-９．，.,]*$/, 'has full-width digits; write them in ASCII'],
  [/^(true|false)$/i, 'is a truth value; write 1 or 0'],
  [/^[+-]?0(x[\da-f.]+(p[+-]?\d+)?|b[01]+|o[0-7]+)$/i, 'is not in decimal notation'],
  [/^[+-]?\d{1,3},\d{3}$/, 'has a decimal comma or a thousands separator; write numbers like 1234.5'],
  [/^[+-]?\d*,\d+(e[+-]?\d+)?$/i, 'has a decimal comma; write numbers like 1234.5'],
  [/^[+-]?\d{1,3}([,.'’_\s]\d{2,3})+([.,]\d+)?$/, 'has thousands separators; write numbers like 1234.5'],
  [/^[−–][\d.,][\d.,\se+−-]*$/i, 'has a typographic minus sign; write a hyphen'],
  [
    /^\(?[+-]?[\d.]+(e[+-]?\d+)?[+-][\d.]+(e[+-]?\d+)?[ij]\)?$/i,
    'is complex, and only real matrices are read',
  ],
  [
    /^[\s\p{Sc}(<>≤≥~='"+−-]*[.,]?\d[\d.,'’]*(\s\d[\d.,]*)*(e[+-]?\d+)?[\s\p{Sc}%)*'"-]*$/iu,
    'is not a plain number; write numbers like -1234.5, with no symbols',
  ],
];

/** If text that is not a number seems meant as a value rather than a name, what is wrong with it. */
export function misspelling(text: string): string | undefined {
  if (date.test(text) || (text.length > 100 && !decimal.test(text))) return undefined;
  return misspellings.find(([pattern]) => pattern.test(text.trim()))?.[1];
}

export function whyNotANumber(text: string, otherwise = 'is not a number'): string {
  if (text === '') return 'the cell is empty, and missing values are not read';
  return `${describe(text)} ${misspelling(text) ?? otherwise}`;
}
