import { describe, expect, test } from 'vitest';
import { describe as describeValue } from '#lib/core/errors.js';
import { check, rankLimit, readOptions, resultChecks, truncationChecks } from '#lib/core/options.js';
import { expectError } from '../support/checks.js';

const read = (options) => readOptions('f', options, { ...resultChecks, ...truncationChecks, ...check });
const [nan, infinity] = [Number.NaN, Number.POSITIVE_INFINITY];

describe.each([
  // The option, what its message expects, then values that are good, out of range, and of the wrong type.
  ['rank', 'an integer of at least 0', [0, 7], [-1, 1.5, nan, infinity], ['3', 3n, null]],
  ['seed', 'an integer of at least 0', [0, 2 ** 53 - 1], [-1, 0.5, 2 ** 53], ['1', 1n]],
  ['tol', 'a number from 0 to 1', [0, 1e-300, 1], [-1e-9, 1.1, nan], ['0.1', null]],
  ['accuracy', 'a number from 0 to 1', [0, 1], [-1, 2, nan], [true]],
  ['rcond', 'a number from 0 to 1', [0, 1], [-1, infinity], [[0.1]]],
  ['blockSize', 'an integer from 1 to 2147483647', [1, 2 ** 31 - 1], [0, 2 ** 31], ['auto']],
  ['oversample', 'an integer from 0 to 2147483647', [0, 10], [-1, 2 ** 31], [false]],
  ['power', 'an integer from 0 to 1000', [0, 1000], [-1, 1001], [{}]],
  ['order', "one of 'row', 'col'", ['row', 'col'], ['Row', ''], [0, null]],
  ['overwrite', 'true or false', [true, false], [], [1, 'true', null]],
  ['onProgress', 'a function', [() => {}], [], [{}, null]],
  ['signal', 'an AbortSignal', [new AbortController().signal], [], [new AbortController(), true, null]],
])('%s', (name, expected, good, outside, mistyped) => {
  test(`takes ${expected}`, () => {
    for (const value of good) expect(read({ [name]: value })[name]).toBe(value);
  });

  test('says what it expected of anything else', () => {
    const message = `${name} must be ${expected}; received `;
    for (const value of outside)
      expectError(() => read({ [name]: value }), RangeError, 'ERR_OUT_OF_RANGE', message);
    for (const value of mistyped)
      expectError(() => read({ [name]: value }), TypeError, 'ERR_INVALID_TYPE', message);
  });
});

test('undefined means absent', () => {
  expect([read(undefined), read({ rank: undefined })]).toStrictEqual([{}, {}]);
});

test.each([[null], [5], ['col'], [[1]], [new Float64Array(1)]])('%j is not an options object', (options) => {
  expectError(() => read(options), TypeError, 'ERR_INVALID_TYPE', /^options must be an object; received/);
});

test('the value that was checked is the value that is kept', () => {
  let reads = 0;
  const options = {
    seed: 1,
    get rank() {
      return reads++ === 0 ? 3 : -1;
    },
  };
  const kept = read(options);
  options.seed = -1;
  expect(kept).toEqual({ seed: 1, rank: 3 });
});

test('inherited options count', () => {
  expect(read(Object.create({ rank: 2 }))).toEqual({ rank: 2 });
});

test.each([
  ['rnak', 'rank'],
  ['blocksize', 'blockSize'],
  ['block_size', 'blockSize'],
  ['tolerance', 'tol'],
])('%s is an error that suggests %s', (wrong, right) => {
  expectError(
    () => read({ [wrong]: 1 }),
    TypeError,
    'ERR_INVALID_OPTION',
    `f has no option '${wrong}'. Did you mean '${right}'?`,
  );
});

test.each(['k', 'constructor', 'toString'])('%s is an error that lists the options', (name) => {
  const message = `f has no option '${name}'. Its options are rank, tol.`;
  expectError(
    () => readOptions('f', { [name]: undefined }, truncationChecks),
    TypeError,
    'ERR_INVALID_OPTION',
    message,
  );
});

test('a rank may reach the shorter side, and no further', () => {
  const A = { rows: 5, cols: 3 };
  expect([undefined, 0, 3].map((rank) => rankLimit(A, rank))).toEqual([3, 0, 3]);
  const message = 'rank, for a 5 × 3 matrix, must be an integer from 0 to 3; received 4';
  expectError(() => rankLimit(A, 4), RangeError, 'ERR_OUT_OF_RANGE', message);
});

test.each([
  ['"5"', '5'],
  ['5n', 5n],
  ['NaN', nan],
  ['undefined', undefined],
  ['Symbol(s)', Symbol('s')],
  ['a function', () => {}],
  ['an array of length 2', [1, 2]],
  ['an instance of Map', new Map()],
  ['an object', Object.create(null)],
  [`"${'x'.repeat(40)}…"`, 'x'.repeat(1000)],
])('a message can describe %s', (text, value) => expect(describeValue(value)).toBe(text));
