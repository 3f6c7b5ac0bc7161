import { describe, expect, test } from 'vitest';
import { dctMix, dctSample } from '#lib/kernels/native.js';
import { gaussian } from '../../bench/gallery.js';
import { run, times } from '../../bench/reference.js';
import { expectClose, layouts } from '../support/checks.js';
import { entriesOf, expectExactly, matrixOf, randomBelow, relaid, unset, withThreads } from './support.js';

/** Entry (k, j) of the orthonormal DCT-II. The angle is reduced in integers, where that is exact. */
const cosine = (n) => (k, j) =>
  Math.sqrt((k === 0 ? 1 : 2) / n) * Math.cos((Math.PI * ((k * (2 * j + 1)) % (4 * n))) / (2 * n));

function signsOf(rows, rounds, dtype) {
  const random = randomBelow(rows);
  return matrixOf(rows, rounds, () => 1 - 2 * random(2), { dtype, order: 'col', gap: 1 });
}

function checkMix(n, cols, rounds, layout, inverse, length = n) {
  const [A, signs] = [relaid(gaussian(n, cols), layout), signsOf(length, rounds, layout.dtype)];
  const [sign, F] = [entriesOf(signs), cosine(length)];
  const steps = Array.from({ length: rounds }, (_, round) => {
    const first = (round % 2) * (n - length);
    const isMixed = (i) => i >= first && i < first + length;
    const entry = (i, j) => F(i - first, j - first) * sign(j - first, round);
    return matrixOf(n, n, (i, j) => (isMixed(i) && isMixed(j) ? entry(i, j) : Number(i === j)));
  });
  const factors = inverse ? steps.map((step) => step.T) : steps.toReversed();
  const expected = factors.reduceRight((X, step) => times(step, X), relaid(A));
  run(dctMix(A, signs, inverse));
  expectClose(A, expected, A.dtype, `at length ${n}`);
}

function checkSample(rows, cols, length, chosen, layout, order) {
  const [A, signs] = [relaid(gaussian(rows, cols), layout), signsOf(rows, 1, layout.dtype)];
  const [before, sign, F] = [relaid(A), entriesOf(signs), cosine(length)];
  const S = unset(chosen.length, cols, { ...layout, order });
  run(dctSample(A, signs, length, Int32Array.from(chosen), S));
  expectClose(
    S,
    times(
      matrixOf(chosen.length, rows, (i, j) => F(chosen[i], j) * sign(j, 0)),
      A,
    ),
    A.dtype,
    `at length ${length}`,
  );
  expectExactly(A, before);
}

describe.each(layouts)('%s, %s order', (dtype, order) => {
  const layout = { dtype, order, gap: 3 };

  test.each([1, 2, 3, 16, 17, 60, 97, 128, 211])(
    'dctMix and its inverse follow the formula at length %d',
    (n) => {
      for (const rounds of [1, 3])
        for (const inverse of [false, true]) checkMix(n, 19, rounds, layout, inverse);
    },
  );

  test('with fewer signs, its rounds take the first rows and the last by turns', () => {
    for (const inverse of [false, true]) checkMix(23, 19, 3, layout, inverse, 20);
  });

  test('dctMix follows the formula in parallel', () => {
    withThreads(3, () => checkMix(101, 301, 2, layout, false));
  });

  test('the inverse undoes dctMix at a long prime length', () => {
    const [A, signs] = [relaid(gaussian(1009, 5), layout), signsOf(1009, 2, dtype)];
    const before = relaid(A);
    run(dctMix(A, signs, false));
    expect(A.get(0, 0)).not.toBe(before.get(0, 0));
    run(dctMix(A, signs, true));
    expectClose(A, before);
  });

  test.each([
    [1, 1],
    [1, 2],
    [60, 60],
    [97, 97],
    [97, 100],
    [50, 211],
  ])('dctSample pads %d rows to %d', (rows, length) => {
    const chosen = [length - 1, 0, length >> 1, 0, Math.floor(length / 3)];
    for (const resultOrder of ['row', 'col']) checkSample(rows, 19, length, chosen, layout, resultOrder);
  });

  // Their FFTs have every radix, and leave an odd or an even count of them to be summed.
  test.each([
    [9000, 9216],
    [20_250, 20_250],
    [28_001, 28_125],
    [14_336, 14_336],
  ])('dctSample sums short FFTs, for %d rows padded to %d', (rows, length) => {
    const random = randomBelow(length);
    const chosen = [0, length - 1, length >> 1, ...Array.from({ length: 9 }, () => random(length))];
    checkSample(rows, 3, length, chosen, layout, 'col');
  });

  test('dctSample follows the formula in parallel', () => {
    withThreads(3, () => checkSample(997, 453, 1000, [0, 1, 500, 998, 999], layout, 'col'));
  });

  test('plans stay right when more lengths are in use than the cache holds', () => {
    const lengths = Array.from({ length: 20 }, (_, i) => 5 + i);
    for (const n of [...lengths, ...lengths.toReversed(), ...lengths]) checkMix(n, 2, 1, layout, n % 3 === 0);
  });
});
