import fc from 'fast-check';
import { cond, Matrix } from 'rankwise';
import { expect, test } from 'vitest';
import { convert, gaussian, geometric, kahan, values, withSpectrum } from '../../bench/gallery.js';
import { copy, fromEntries, spectrum } from '../../bench/reference.js';
import { layouts, toSparse } from '../support/checks.js';
import { kernelsRunBy } from '../support/trace.js';

/** From below, and within 1%. */
function expectEstimate(A, options, rounding = 1e-6) {
  const s = spectrum(Matrix.from(A));
  const ratio = cond(A, options) / (s[0] / s.at(-1));
  expect(ratio).toBeGreaterThan(0.99);
  expect(ratio).toBeLessThan(1 + rounding);
}

test.each(layouts)('agrees with LAPACK in %s, %s-major', (dtype, order) => {
  const crowded = withSpectrum(
    200,
    200,
    values(200, (i) => 2 - i / 200),
  );
  const graded = withSpectrum(90, 120, geometric(90, 1e3));
  for (const A of [gaussian(200, 200), gaussian(1000, 50), crowded, graded, kahan(30, 0.2), gaussian(1, 5)])
    expectEstimate(convert(A, dtype, order), {}, dtype === 'float32' ? 1e-3 : 1e-10);
});

test('any shape, spectrum and seed', () => {
  const side = fc.integer({ min: 1, max: 60 });
  const property = fc.property(side, side, fc.nat(8), fc.nat(), (m, n, digits, seed) =>
    expectEstimate(withSpectrum(m, n, geometric(Math.min(m, n), 10 ** digits), seed), { seed }),
  );
  fc.assert(property, { seed: 3, numRuns: 100 });
});

test('sparse and scaled input', () => {
  const A = gaussian(30, 20);
  for (const M of [toSparse(A), copy(A, 'row', 1e-300), copy(A, 'row', 1e300)]) expectEstimate(M);
});

test('takes no SVD', () => {
  const kernels = Object.keys(kernelsRunBy(() => cond(kahan(100, 0.285))));
  expect(kernels).toContain('solveScaled');
  expect(kernels).not.toContain('thinSvd');
});

test('is not bounded by the range of the precision', () => {
  const jordan = (n) => fromEntries(n, n, (i, j) => (i === j ? 2 ** -20 : Number(j === i + 1)));
  expect(cond(jordan(40)) / 2 ** 800).toBeCloseTo(1, 4);
  expect(cond(convert(jordan(40), 'float32', 'row')) / 2 ** 800).toBeCloseTo(1, 4);
  expect(cond(jordan(60))).toBe(Number.POSITIVE_INFINITY);
});

test('singular, zero and empty matrices', () => {
  expect(cond(withSpectrum(20, 20, geometric(19, 10)))).toBeGreaterThan(1e15);
  expect(cond(fromEntries(3, 2, (_, j) => j))).toBe(Number.POSITIVE_INFINITY);
  expect(cond([[0]])).toBe(Number.POSITIVE_INFINITY);
  expect([cond(Matrix.wrap([], 0, 3)), cond(Matrix.wrap([], 3, 0))]).toEqual([1, 1]);
});
