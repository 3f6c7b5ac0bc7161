// Checks on single values.
import { invalidType, outOfRange } from './errors.js';

/** Throws unless `value`, which the caller knows as `name`, is acceptable. */
export type Check = (value: unknown, name: string) => void;

/** LAPACK's indices are 32-bit. */
export const maxDimension = 2 ** 31 - 1;

export function integer(min: number, max = Number.MAX_SAFE_INTEGER): Check {
  return (value, name) => {
    if (Number.isInteger(value) && (value as number) >= min && (value as number) <= max) return;
    const expected =
      max === Number.MAX_SAFE_INTEGER ? `an integer of at least ${min}` : `an integer from ${min} to ${max}`;
    throw (typeof value === 'number' ? outOfRange : invalidType)(name, expected, value);
  };
}

export function number(min: number, max = Number.MAX_VALUE): Check {
  return (value, name) => {
    if (typeof value === 'number' && value >= min && value <= max) return;
    const expected =
      max === Number.MAX_VALUE ? `a finite number of at least ${min}` : `a number from ${min} to ${max}`;
    throw (typeof value === 'number' ? outOfRange : invalidType)(name, expected, value);
  };
}

/** A confidence level, or another probability that is neither 0 nor 1. */
export const probability: Check = (value, name) => {
  if (typeof value === 'number' && value > 0 && value < 1) return;
  throw (typeof value === 'number' ? outOfRange : invalidType)(name, 'a number above 0 and below 1', value);
};

export function oneOf(...choices: readonly string[]): Check {
  return (value, name) => {
    if (choices.includes(value as string)) return;
    const expected = `one of ${choices.map((choice) => `'${choice}'`).join(', ')}`;
    throw (typeof value === 'string' ? outOfRange : invalidType)(name, expected, value);
  };
}

/** As `oneOf`, where the choices are words and numbers, which `expected` lists. */
export function among(choices: unknown[], expected: string): Check {
  return (value, name) => {
    if (choices.includes(value)) return;
    throw (['string', 'number'].includes(typeof value) ? outOfRange : invalidType)(name, expected, value);
  };
}

export function satisfying(expected: string, test: (value: unknown) => boolean): Check {
  return (value, name) => {
    if (!test(value)) throw invalidType(name, expected, value);
  };
}

export const dimension = integer(0, maxDimension);
export const boolean = satisfying('true or false', (value) => typeof value === 'boolean');
export const text = satisfying('a string', (value) => typeof value === 'string');
export const callback = satisfying('a function', (value) => typeof value === 'function');

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

export function checkIndex(value: number, size: number, name: string): void {
  if (Number.isInteger(value) && value >= 0 && value < size) return;
  throw (typeof value === 'number' ? outOfRange : invalidType)(name, `an index below ${size}`, value);
}
