// Every error that the library throws on purpose, each with a stable `code`.
import { listed } from './text.js';

function coded<E extends Error>(error: E, code: string): E & { code: string } {
  return Object.assign(error, { code });
}

/** A short description of any value, for the "received" half of a message. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return `an array of length ${value.length}`;
  const name: unknown = value.constructor?.name;
  return typeof name === 'string' && name !== 'Object' ? `an instance of ${name}` : 'an object';
}

export function invalidType(name: string, expected: string, received: unknown): TypeError {
  return coded(
    new TypeError(`${name} must be ${expected}; received ${describe(received)}`),
    'ERR_INVALID_TYPE',
  );
}

export function outOfRange(name: string, expected: string, received: unknown): RangeError {
  return coded(
    new RangeError(`${name} must be ${expected}; received ${describe(received)}`),
    'ERR_OUT_OF_RANGE',
  );
}

/** An option that does not exist, is missing, or cannot be used with this input or another option. */
export function badOption(message: string): TypeError {
  return coded(new TypeError(message), 'ERR_INVALID_OPTION');
}

export function badShape(message: string): RangeError {
  return coded(new RangeError(message), 'ERR_SHAPE');
}

export function notFinite(name: string, value: number, row: number, column: number): RangeError {
  const message = `${name} must be finite; received ${value} at row ${row}, column ${column}`;
  return coded(Object.assign(new RangeError(message), { row, column }), 'ERR_NOT_FINITE');
}

/** The same for a cell of a table. */
export function notFiniteIn(column: string, value: number, row: number): RangeError {
  const message = `row ${row} of column ${describe(column)} must be finite; received ${value}`;
  return coded(Object.assign(new RangeError(message), { row, column }), 'ERR_NOT_FINITE');
}

export function unknownLevel(column: string, value: unknown, row: number, levels: string[]): RangeError {
  const expected = `a level that the fit saw (${listed(levels.slice(0, 8).map(describe), levels.length)})`;
  return Object.assign(outOfRange(`row ${row} of column ${describe(column)}`, expected, value), {
    row,
    column,
  });
}

/** As `notFinite`, for an entry of a tensor. */
export function notFiniteAt(name: string, value: number, index: number[]): RangeError {
  const message = `${name} must be finite; received ${value} at [${index.join(', ')}]`;
  return coded(Object.assign(new RangeError(message), { index }), 'ERR_NOT_FINITE');
}

export function overflow(what: string, dtype: string, advice = 'scale the input down'): RangeError {
  return coded(new RangeError(`${what} overflows ${dtype}; ${advice}`), 'ERR_OVERFLOW');
}

export function tooLarge(message: string): RangeError {
  return coded(new RangeError(message), 'ERR_TOO_LARGE');
}

export function outOfMemory(what: string): RangeError {
  return coded(new RangeError(`not enough memory for ${what}`), 'ERR_OUT_OF_MEMORY');
}

/** A user's Operator contradicts itself. */
export function badOperator(message: string): RangeError {
  return coded(new RangeError(message), 'ERR_INVALID_OPERATOR');
}

export function singular(message: string): RangeError {
  return coded(new RangeError(message), 'ERR_SINGULAR');
}

/** Constraints that no x can meet. */
export function infeasible(message: string): RangeError {
  return coded(new RangeError(message), 'ERR_INFEASIBLE');
}

export function notSymmetric(message: string): RangeError {
  return coded(new RangeError(message), 'ERR_NOT_SYMMETRIC');
}

export function unequalEntries(i: number, j: number, entry: number, mirror: number, name = 'A'): RangeError {
  return notSymmetric(
    `${name} must be symmetric; received ${entry} at row ${i}, column ${j} and ${mirror} at row ${j}, column ${i}`,
  );
}

export function notPositiveDefinite(message: string): RangeError {
  return coded(new RangeError(message), 'ERR_NOT_POSITIVE_DEFINITE');
}

export function badFile(message: string): RangeError {
  return coded(new RangeError(message), 'ERR_FILE_FORMAT');
}

/** An object was used while a call of its own was still under way. */
export function busy(message: string): Error {
  return coded(new Error(message), 'ERR_BUSY');
}

export function closed(message: string): Error {
  return coded(new Error(message), 'ERR_CLOSED');
}

/** The ranks of an MPI job did not make the same call. */
export function ranksDiffer(message: string): Error {
  return coded(new Error(message), 'ERR_RANKS_DIFFER');
}

/** A rank of an MPI job does not answer. */
export function unreachable(message: string): Error {
  return coded(new Error(message), 'ERR_UNREACHABLE');
}

/** A computation failed on input that was valid. */
export function numerical(message: string): Error {
  return coded(new Error(message), 'ERR_NUMERICAL');
}

export function shapeOf(A: { rows: number; cols: number }): string {
  return `${A.rows} × ${A.cols}`;
}

export function requireSquare(A: { rows: number; cols: number }, advice = ''): void {
  if (A.rows !== A.cols) throw badShape(`A must be square; received ${shapeOf(A)}${advice}`);
}

export const vanished = (): RangeError =>
  badShape('an input was transferred or shrunk while the call was running');
