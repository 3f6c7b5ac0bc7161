import fc from 'fast-check';
import { estimateError, estimateErrorAsync, hqrrp, qr, SparseMatrix, svd } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { indexRange } from '#lib/core/arrays.js';
import { convert, gaussian, geometric, values, withSpectrum } from '../../bench/gallery.js';
import { copy, fromEntries, minus, norm, norm2, times } from '../../bench/reference.js';
import { dtypes, expectError, eye, toOperator, toSparse } from '../support/checks.js';
import { meanOver, sparseDiagonal } from '../support/semidefinite.js';

const spectrum = geometric(60, 1e3);
const A = withSpectrum(90, 60, spectrum);
const { U, s, V, error: trueError } = svd(A, { rank: 10, accuracy: 1e-12 });
const factors = [U, s, V.T];

test('refuses factors that do not multiply to the shape of A', () => {
  const refuse = (given, type, code, message) =>
    expectError(() => estimateError(A, given), type, code, message);
  refuse({ U, s, V }, TypeError, 'ERR_INVALID_TYPE', 'an array, such as [U, s, V.T]');
  refuse([], RangeError, 'ERR_SHAPE', 'at least one matrix');
  refuse(A.toArray(), RangeError, 'ERR_SHAPE', 'passed as [B]');
  refuse([U, s, V], RangeError, 'ERR_SHAPE', 'factors[2] must have 10 rows');
  refuse([U, s], RangeError, 'ERR_SHAPE', 'the last factor must have 60 columns');
  refuse([U, undefined], TypeError, 'ERR_INVALID_TYPE', 'factors[1] must be a matrix');
  refuse([U, s.with(3, Number.NaN), V.T], RangeError, 'ERR_NOT_FINITE', 'factors[1] must be finite');
  refuse([copy(U, 'row', 1e200), s, copy(V.T, 'row', 1e200)], RangeError, 'ERR_OVERFLOW', 'a product');
  expectError(() => estimateError(A, factors, { ord: 1 }), RangeError, 'ERR_OUT_OF_RANGE', "'fro' or 2");
});

test('the square of the Frobenius estimate is unbiased, at one product with A', () => {
  const ratio = meanOver(
    200,
    (seed) => (estimateError(A, factors, { seed, samples: 10 }).error / trueError) ** 2,
  );
  // The error has a stable rank near 5, which gives this mean a standard deviation of 0.011.
  expect(Math.abs(ratio - 1)).toBeLessThan(0.04);
  const operator = toOperator(A);
  estimateError(operator, factors);
  expect(operator.widths).toEqual([16]);
});

test('the bound holds for an error of rank one, where the estimate itself is often too low', () => {
  const B = minus(A, times(gaussian(90, 1), gaussian(1, 60)));
  const truth = norm(minus(A, B)) / norm(A);
  for (const input of [A, toOperator(A, { frobeniusNorm: undefined })]) {
    const results = values(200, (seed) => estimateError(input, [B], { seed }));
    expect(results.every(({ bound }) => bound >= truth)).toBe(true);
    expect(results.some(({ error }) => error < 0.7 * truth)).toBe(true);
  }
  // The margin solves Chernoff's bound for 16 probes.
  const { error, bound } = estimateError(A, [B]);
  const tau = (error / bound) ** 2;
  expect((tau * Math.exp(1 - tau)) ** 8 / 5e-7).toBeCloseTo(1, 9);
});

test('the spectral estimate finds the first singular value that was left out', () => {
  const { error, absolute } = estimateError(A, factors, { ord: 2 });
  expect(absolute).toBeCloseTo(spectrum[10], 6);
  expect(error).toBeCloseTo(spectrum[10], 6);
});

test.each([1, 16])('the spectral bound holds for one value above a flat tail, with %i probes', (samples) => {
  const n = 4000;
  const E = sparseDiagonal(values(n, (i) => (i === 1 ? 1 : 0.79 * (1 - i / n))));
  const zero = SparseMatrix.fromTriplets(n, n, [], [], []);
  for (const seed of [0, 1, 2]) {
    const { absolute } = estimateError(E, [zero], { ord: 2, samples, seed });
    expect([absolute <= 1 + 1e-14, 1.25 * absolute >= 1]).toEqual([true, true]);
  }
});

describe.each(['fro', 2])('in the norm %s', (ord) => {
  test('factors may be sparse, Operators, plain vectors or of another precision', async () => {
    const { error } = estimateError(A, factors, { ord });
    const mixed = [toOperator(convert(U, 'float32', 'col')), Array.from(s), toSparse(V.T)];
    const result = estimateError(toSparse(A), mixed, { ord });
    expect(result.error).toBeCloseTo(error, 5);
    expect(await estimateErrorAsync(toSparse(A), mixed, { ord })).toEqual(result);
  });

  test('an error at rounding level is measured, far below what ‖A‖² − ‖Â‖² can show', () => {
    const { Q, R, perm } = hqrrp(A, { factors: 'implicit' });
    const P = SparseMatrix.fromTriplets(60, 60, indexRange(60), perm, Array(60).fill(1));
    expect(estimateError(A, [Q, R, P], { ord }).bound).toBeLessThan(2e-14);
    expect(estimateError(A, [Q, R], { ord }).error).toBeGreaterThan(0.5);
  });

  test.each([
    ['float64', 1e250],
    ['float32', 1e25],
  ])('the relative error ignores scale in %s', (dtype, range) => {
    const at = (scale) => {
      const M = convert(copy(A, 'row', scale), dtype, 'row');
      return estimateError(M, [U, s.map((value) => value * scale), V.T], { ord }).error;
    };
    for (const scale of [range, 1 / range]) expect(at(scale)).toBeCloseTo(at(1), 4);
  });

  test('zero and empty matrices give no NaN', () => {
    const zero = fromEntries(3, 3, () => 0);
    for (const M of [zero, eye(0), gaussian(0, 3), gaussian(3, 0)])
      expect(estimateError(M, [M], { ord })).toEqual({ error: 0, bound: 0, absolute: 0 });
    expect(estimateError(zero, [eye(3)], { ord }).error).toBe(Number.POSITIVE_INFINITY);
    expect(estimateError(A, [gaussian(90, 0), [], gaussian(0, 60)], { ord }).error).toBeGreaterThan(0.7);
  });

  test('for any shape, the bound is above the truth and within its margin of it', () => {
    const size = fc.integer({ min: 1, max: 50 });
    const property = fc.property(
      size,
      size,
      size,
      fc.constantFrom(...dtypes),
      fc.nat(999),
      (m, n, k, dtype, seed) => {
        const M = gaussian(m, n, seed);
        const { Q, R } = qr(gaussian(m, k, seed + 1));
        const right = gaussian(k, n, seed + 2);
        const measure = ord === 2 ? norm2 : norm;
        const truth = measure(minus(M, times(Q, R, right))) / measure(M);
        const { bound } = estimateError(convert(M, dtype, 'col'), [Q, R, right], { ord, seed });
        expect(bound).toBeGreaterThan(truth);
        expect(bound).toBeLessThan((ord === 2 ? 1.3 : 8) * truth);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 50 });
  });
});
