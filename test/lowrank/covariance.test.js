import fc from 'fast-check';
import { Matrix, pca, svd, svdAsync } from 'rankwise';
import { expect, test } from 'vitest';
import { convert, gaussian, geometric, values, withSpectrum } from '../../bench/gallery.js';
import { columnNorms, optimalRank, spectrum, times } from '../../bench/reference.js';
import { dtypes, largestRelativeError, orders, residuals, toSparse } from '../support/checks.js';

const allowance = { float32: 3e-5, float64: 2e-11 };
/** The σ₁/σₖ at which the worst case is so many allowances. */
const conditionAt = (risk, dtype) =>
  Math.sqrt((risk * allowance[dtype]) / 2 ** (dtype === 'float32' ? -23 : -52));
const exactValues = (A) => spectrum(convert(A, 'float64', 'row'));

/** The result, and how many Gram matrices were summed for it. */
function counted(run, A, options) {
  let grams = 0;
  const onProgress = ({ phase, done, total }) => {
    if (phase === 'gram' && done === total) grams++;
  };
  const result = run(A, { method: 'covariance', ...options, onProgress });
  return { result, grams };
}

test('it steps aside where it would lose digits', () => {
  const s = geometric(30, 1e9);
  const A = withSpectrum(2000, 30, s);
  expect(svd(A, { rank: 5, method: 'covariance' }).method).toBe('covariance');
  const result = svd(A, { rank: 28, method: 'covariance' });
  expect(result.method).toBe('qr');
  expect(largestRelativeError(result.s, s)).toBeLessThan(1e-7);
});

test.each(dtypes)('beyond its worst case, the measured error decides, in %s', (dtype) => {
  const gentle = convert(withSpectrum(4000, 200, geometric(200, conditionAt(1.2, dtype))), dtype, 'row');
  const kept = counted(svd, gentle, { factors: 'none' });
  expect([kept.result.method, kept.grams]).toEqual(['covariance', 1]);
  expect(largestRelativeError(kept.result.s, exactValues(gentle))).toBeLessThan(allowance[dtype]);

  // With one value far above the rest, the worst case is real.
  const spike = values(200, (i) => (i === 1 ? conditionAt(15, dtype) : 1));
  const harsh = convert(withSpectrum(4000, 200, spike), dtype, 'row');
  const redone = counted(svd, harsh, { factors: 'none' });
  expect([redone.result.method, redone.grams]).toEqual(dtype === 'float32' ? ['covariance', 2] : ['qr', 1]);
  expect(largestRelativeError(redone.result.s, exactValues(harsh))).toBeLessThan(allowance[dtype] / 100);
});

test('a long float32 matrix keeps its float32 sums, and has them decomposed in float64', () => {
  const s = values(130, (i) => i ** -0.7);
  const A = convert(withSpectrum(45000, 130, s), 'float32', 'row');
  const { result, grams } = counted(svd, A, { factors: 'none' });
  expect(grams).toBe(1);
  expect(largestRelativeError(result.s, s)).toBeLessThan(allowance.float32 / 10);
});

test('float64 sums give float32 values in full, from every kind of input', async () => {
  const A = convert(withSpectrum(9000, 30, geometric(30, 1e4)), 'float32', 'row');
  const options = { method: 'covariance', factors: 'none' };
  for (const input of [A, A.T, convert(A, 'float32', 'col'), toSparse(A)]) {
    const { method, s } = svd(input, options);
    expect([method, s.constructor]).toEqual(['covariance', Float32Array]);
    expect(largestRelativeError(s, exactValues(A))).toBeLessThan(2e-7);
    expect((await svdAsync(input, options)).s).toEqual(s);
  }
});

test('they serve dependent features and a fine variance, and leave units that lie too far apart to a stable route', () => {
  const dependent = convert(times(gaussian(20000, 12), gaussian(12, 20, 1)), 'float32', 'row');
  const { method, singularValues } = pca(dependent);
  expect(method).toBe('covariance');
  expect(singularValues[12] / singularValues[0]).toBeLessThan(2e-7);

  const graded = convert(withSpectrum(20000, 40, geometric(40, 1e3)), 'float32', 'row');
  const fine = counted(pca, graded, { variance: 0.9999, center: false, method: undefined });
  expect([fine.result.components.rows, fine.grams]).toEqual([optimalRank(exactValues(graded), 0.01), 1]);

  const units = Float32Array.from(gaussian(20000, 3).data, (x, at) => x * [1e5, 1, 1e-4][at % 3]);
  const model = pca(Matrix.wrap(units, 20000, 3));
  expect(model.method).not.toBe('covariance');
  expect(Math.sqrt(model.explainedVariance[2]) / 1e-4).toBeCloseTo(1, 1);
});

test('past its worst case it keeps the values and the residuals that it promises', () => {
  const shapes = {
    geometric,
    power: (n, condition) => values(n, (i) => i ** -(Math.log(condition) / Math.log(n))),
    spike: (n, condition) => values(n, (i) => (i === 1 ? condition : 1 + 0.01 / i)),
  };
  const cases = fc.record({
    dtype: fc.constantFrom(...dtypes),
    order: fc.constantFrom(...orders),
    shape: fc.constantFrom(...Object.keys(shapes)),
    n: fc.oneof(fc.integer({ min: 2, max: 40 }), fc.integer({ min: 128, max: 150 })),
    risk: fc.constantFrom(1.5, 3, 6, 12, 100, 1000),
    seed: fc.nat(1000),
  });
  const property = fc.property(cases, ({ dtype, order, shape, n, risk, seed }) => {
    const A = convert(withSpectrum(900, n, shapes[shape](n, conditionAt(risk, dtype)), seed), dtype, order);
    const { s } = svd(A, { method: 'covariance', factors: 'none' });
    expect(largestRelativeError(s, exactValues(A))).toBeLessThan(allowance[dtype]);
    const result = svd(A, { method: 'covariance' });
    const accuracy = dtype === 'float32' ? 1e-3 : 1e-4;
    for (const R of residuals(A, result))
      expect(Math.max(...columnNorms(R).map((size, i) => size / result.s[i]))).toBeLessThan(accuracy);
  });
  fc.assert(property, { seed: 3, numRuns: 80 });
});
