// Fixtures for kernel tests. Entries are small integers wherever possible: sums of their products are
// exact in either precision and in any order, so results can be compared without a tolerance.
import fc from 'fast-check';
import { info, Matrix, setThreads } from 'rankwise';
import { afterAll, beforeAll, describe, expect } from 'vitest';
import { offsetOf } from '#lib/core/matrix.js';
import { addon } from '#lib/kernels/addon.js';
import { dtypes, orders } from '../support/checks.js';

export const arrayOf = { float64: Float64Array, float32: Float32Array };

/** Seeded integers from 0 to limit − 1, by a generator that is not the library's. */
export function randomBelow(seed) {
  let state = seed;
  return (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
}

/** A matrix with `gap` NaNs before, between and after its lines, which expose stray reads and writes. */
export function matrixOf(rows, cols, entry, { dtype = 'float64', order = 'row', gap = 0 } = {}) {
  const [count, length] = order === 'row' ? [rows, cols] : [cols, rows];
  const stride = length + gap;
  const data = new arrayOf[dtype](gap + count * stride).fill(Number.NaN).subarray(gap);
  const A = Matrix.wrap(data, rows, cols, { order, stride });
  const [down, across] = order === 'row' ? [stride, 1] : [1, stride];
  for (let i = 0; i < rows; i++) for (let j = 0; j < cols; j++) data[i * down + j * across] = entry(i, j);
  return A;
}

export function integers(rows, cols, seed, layout) {
  const random = randomBelow(seed);
  return matrixOf(rows, cols, () => random(9) - 4, layout);
}

/** An output that must be written in full and never read. */
export const unset = (rows, cols, layout) => matrixOf(rows, cols, () => Number.NaN, layout);

/** Entry (i, j), without the cost of Matrix.get's checks. */
export function entriesOf(A) {
  const [data, down, across] = [A.data, offsetOf(A, 1, 0), offsetOf(A, 0, 1)];
  return (i, j) => data[i * down + j * across];
}

export const relaid = (A, layout) => matrixOf(A.rows, A.cols, entriesOf(A), layout);

export function naiveProduct(A, B) {
  const [a, b] = [entriesOf(A), entriesOf(B)];
  return matrixOf(A.rows, B.cols, (i, j) => {
    let sum = 0;
    for (let k = 0; k < A.cols; k++) sum += a(i, k) * b(k, j);
    return sum;
  });
}

/** A equals `expected` (a matrix or a function of i and j) exactly, and the NaNs around it are intact. */
export function expectExactly(A, expected, label = '') {
  if (expected instanceof Matrix) expect([A.rows, A.cols], label).toEqual([expected.rows, expected.cols]);
  const [got, wanted] = [entriesOf(A), expected instanceof Matrix ? entriesOf(expected) : expected];
  for (let i = 0; i < A.rows; i++) {
    for (let j = 0; j < A.cols; j++) {
      if (got(i, j) !== wanted(i, j)) expect(got(i, j), `${label} at (${i}, ${j})`).toBe(wanted(i, j));
    }
  }
  const whole = new A.data.constructor(A.data.buffer);
  let written = 0;
  for (let at = 0; at < whole.length; at++) if (!Number.isNaN(whole[at])) written++;
  expect(written, `entries written ${label}`).toBe(A.rows * A.cols);
}

export const anyDtype = fc.constantFrom(...dtypes);
export const anyLayout = fc.record({ order: fc.constantFrom(...orders), gap: fc.constantFrom(0, 1, 5) });
export const anySeed = fc.nat(1e6);
/** Sizes on either side of every vector width and tile height. */
export const anySize = fc.oneof(
  fc.integer({ min: 0, max: 70 }),
  fc.constantFrom(0, 1, 2, 3, 7, 8, 9, 15, 16, 17, 23, 24, 25, 31, 32, 33, 47, 48, 49, 63, 64, 65),
);

export function forAll(arbitraries, check, numRuns = 100) {
  fc.assert(
    fc.property(fc.record(arbitraries), (drawn) => void check(drawn)),
    { seed: 1, numRuns },
  );
}

export function withThreads(count, action) {
  const before = info().threads;
  setThreads(count);
  try {
    return action();
  } finally {
    setThreads(before);
  }
}

/** Declares the suite once for each SIMD path. Those that this CPU lacks are reported as skipped. */
export function describeEachSimd(body) {
  const before = info().simd;
  for (const path of ['avx512', 'avx2', 'portable']) {
    const supported = addon.setSimd(path);
    addon.setSimd(before);
    describe.skipIf(!supported)(supported ? path : `${path} (not on this CPU)`, () => {
      beforeAll(() => {
        addon.setSimd(path);
        expect(info().simd).toBe(path);
      });
      afterAll(() => void addon.setSimd(before));
      body();
    });
  }
}
