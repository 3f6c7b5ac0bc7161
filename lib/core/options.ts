// The options that functions share. Each has one name, one meaning and one check.
import {
  boolean,
  type Check,
  callback,
  integer,
  isObject,
  maxDimension,
  number,
  oneOf,
  satisfying,
} from './checks.js';
import type { Shape } from './description.js';
import { badOption, invalidType } from './errors.js';

/** The layout of a matrix: one row after another, or one column after another. */
export type Order = 'row' | 'col';

/** What `onProgress` is told: the step that a call is at, and how much of it is done. */
export interface Progress {
  phase: string;
  done: number;
  total: number;
}

/** The options of every call: how to stop it, and how to follow it. */
export interface RunOptions {
  /** Stops the call at the next kernel boundary, with the signal's reason. */
  signal?: AbortSignal | undefined;
  onProgress?: ((progress: Progress) => void) | undefined;
}

/** The options of every call that returns a matrix. */
export interface ResultOptions extends RunOptions {
  /** The layout of result matrices. Default 'row'. */
  order?: Order | undefined;
}

export interface RandomOptions extends RunOptions {
  /** Selects the random numbers. Default 0. */
  seed?: number | undefined;
}

export interface TruncationOptions {
  /** Stop at this rank. With `tol` too, it is a cap. */
  rank?: number | undefined;
  /** Stop at the smallest rank found with ‖A − Â‖_F ≤ tol·‖A‖_F. */
  tol?: number | undefined;
}

export interface SeededOptions extends ResultOptions, RandomOptions {}
export interface SeededTruncation extends SeededOptions, TruncationOptions {}

export type Checks<Options> = { [Name in keyof Options]-?: Check };

export const runChecks: Checks<RunOptions> = {
  signal: satisfying('an AbortSignal', (value) => isObject(value) && typeof value.aborted === 'boolean'),
  onProgress: callback,
};
export const resultChecks: Checks<ResultOptions> = { ...runChecks, order: oneOf('row', 'col') };
export const truncationChecks: Checks<TruncationOptions> = { rank: integer(0), tol: number(0, 1) };

export const check = {
  seed: integer(0),
  dtype: oneOf('float64', 'float32'),
  overwrite: boolean,
  accuracy: number(0, 1),
  rcond: number(0, 1),
  blockSize: integer(1, maxDimension),
  oversample: integer(0, maxDimension),
  power: integer(0, 1000),
  maxIterations: integer(1),
};

export const randomChecks: Checks<RandomOptions> = { ...runChecks, seed: check.seed };
export const seededChecks: Checks<SeededOptions> = { ...resultChecks, ...randomChecks };
export const seededTruncationChecks: Checks<SeededTruncation> = { ...seededChecks, ...truncationChecks };

export function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++)
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(a[i] !== b[j])));
    row = next;
  }
  return row[b.length];
}

/** The known name that `name` may be a slip for. */
export function nearestName(name: string, known: string[]): string | undefined {
  const lower = name.toLowerCase();
  const resembles = (option: string) =>
    lower.startsWith(option) || editDistance(lower, option) <= Math.min(2, lower.length / 2);
  const distance = (option: string) => editDistance(lower, option.toLowerCase());
  return known
    .filter((option) => resembles(option.toLowerCase()))
    .sort((a, b) => distance(a) - distance(b))[0];
}

function unknownOption(caller: string, name: string, known: string[]): TypeError {
  const near = nearestName(name, known);
  const hint = near ? `Did you mean '${near}'?` : `Its options are ${known.sort().join(', ')}.`;
  return badOption(`${caller} has no option '${name}'. ${hint}`);
}

export function rejectUnknown(caller: string, fields: object, known: string[]): void {
  for (const name of Object.keys(fields)) if (!known.includes(name)) throw unknownOption(caller, name, known);
}

/** A checked copy of `options`, which later changes to the original cannot reach. */
export function readOptions<Options extends object>(
  caller: string,
  options: Options | undefined,
  checks: Checks<NoInfer<Options>>,
): Options {
  const copy: Record<string, unknown> = {};
  if (options === undefined) return copy as Options;
  if (!isObject(options) || Array.isArray(options) || ArrayBuffer.isView(options))
    throw invalidType('options', 'an object', options);
  for (const name in options) {
    if (!Object.hasOwn(checks, name)) throw unknownOption(caller, name, Object.keys(checks));
    const value = options[name];
    if (value === undefined) continue;
    (checks as Record<string, Check>)[name](value, name);
    copy[name] = value;
  }
  return copy as Options;
}

/** The most columns that a factorization of A may keep. */
export function rankLimit(A: Shape, rank: number | undefined, name = 'rank'): number {
  const full = Math.min(A.rows, A.cols);
  if (rank !== undefined) integer(0, full)(rank, `${name}, for a ${A.rows} × ${A.cols} matrix,`);
  return rank ?? full;
}
