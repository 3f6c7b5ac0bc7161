// What counts as a number in a text file. Number() alone accepts too much, and needs a string.

const [plus, minus, zero, letterE] = [43, 45, 48, 101];
export const point = 46;

/** The powers of ten that a double holds exactly. */
const powersOfTen = Float64Array.from({ length: 23 }, (_, k) => Number(`1e${k}`));

/** Fortran's D exponent needs its sign, so that a name like 1d5 stays a name. */
export const decimal = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+|d[+-]\d+)?$/i;

/** The correctly rounded value of a decimal number, NaN or Infinity. Undefined for all else, and on overflow. */
export function parseText(padded: string): number | undefined {
  const text = padded.trim().replaceAll('−', '-');
  if (decimal.test(text)) {
    const value = Number(text.replace(/d/i, 'e'));
    return Number.isFinite(value) ? value : undefined;
  }
  if (/^[+-]?nan$/i.test(text)) return Number.NaN;
  if (/^[+-]?inf(inity)?$/i.test(text)) return text[0] === '-' ? -Infinity : Infinity;
  return undefined;
}

/** a·b − product, exactly (Dekker, "A floating-point technique for extending the available precision"). */
function productError(a: number, b: number, product: number): number {
  const aHigh = 134217729 * a - (134217729 * a - a);
  const bHigh = 134217729 * b - (134217729 * b - b);
  return aHigh * bHigh - product + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
}

/** (head·shift + tail) / divisor in twice the precision, or NaN if that leaves the rounding in doubt. */
function longQuotient(head: number, shift: number, tail: number, divisor: number): number {
  const high = head * shift;
  const low = productError(head, shift, high) + tail;
  const quotient = high / divisor;
  const back = quotient * divisor;
  const correction = (high - back - productError(quotient, divisor, back) + low) / divisor;
  const margin = quotient * 2 ** -80;
  const value = quotient + (correction + margin);
  return value === quotient + (correction - margin) ? value : Number.NaN;
}

/** Where `scanNumber` leaves its value, since returning a fraction would allocate. */
export const scanned = new Float64Array(1);

/** Reads the power after an `e` into `scanned`. Returns where it stops, or −1. */
function scanExponent(bytes: Buffer, start: number, end: number): number {
  const first = bytes[start] === minus || bytes[start] === plus ? start + 1 : start;
  let power = 0;
  let at = first;
  for (; at < end && bytes[at] >= zero && bytes[at] <= zero + 9; at++) power = power * 10 + bytes[at] - zero;
  scanned[0] = bytes[start] === minus ? -power : power;
  return at > first ? at : -1;
}

/**
 * Reads a finite number like -1.5e3, with the byte `mark` for its point, into `scanned`, correctly rounded.
 * Returns where it stops, or −1 if there is none.
 */
export function scanNumber(bytes: Buffer, start: number, end: number, mark: number): number {
  const first = bytes[start] === minus || bytes[start] === plus ? start + 1 : start;
  // The first 15 significant digits, and those after them, each make an exact integer.
  let head = 0;
  let tail = 0;
  let tailDigits = 0;
  let markAt = -1;
  let at = first;
  for (; at < end; at++) {
    const digit = bytes[at] - zero;
    if (digit < 0 || digit > 9) {
      if (bytes[at] !== mark || markAt >= 0) break;
      markAt = at;
    } else if (head < 1e14) head = head * 10 + digit;
    else {
      tail = tail * 10 + digit;
      tailDigits++;
    }
  }
  if (at - first <= (markAt < 0 ? 0 : 1)) return -1;
  let places = markAt < 0 ? 0 : at - markAt - 1;
  if (at < end && (bytes[at] | 32) === letterE) {
    at = scanExponent(bytes, at + 1, end);
    if (at < 0) return -1;
    places -= scanned[0];
  }
  // One operation on exact operands rounds correctly.
  let value = Number.NaN;
  if (places >= 0 && places <= 22) {
    if (tailDigits === 0) value = head / powersOfTen[places];
    else if (tailDigits <= 6) value = longQuotient(head, powersOfTen[tailDigits], tail, powersOfTen[places]);
  } else if (places < 0 && places >= -22 && tailDigits === 0) value = head * powersOfTen[-places];
  if (Number.isNaN(value)) {
    const text = bytes.toString('latin1', first, at);
    value = Number(mark === point ? text : text.replace(',', '.'));
    if (value === Infinity) return -1;
  }
  scanned[0] = bytes[start] === minus ? -value : value;
  return at;
}
