// lstsq with a covariance.
import fc from 'fast-check';
import { inv, lstsq, lstsqAsync, lstsqSolver, Matrix, solve } from 'rankwise';
import { expect, test } from 'vitest';
import { convert, gaussian, geometric, withSpectrum } from '../../bench/gallery.js';
import { copy, fromEntries, relativeError, times } from '../../bench/reference.js';
import { dtypes, expectError, eye, toSparse } from '../support/checks.js';

const integers = (rows, cols, s, diagonal = 0) =>
  fromEntries(
    rows,
    cols,
    (i, j) => (((i + s) ** 2 * (j + 2) + (j + s) ** 3 * (i + 1) + i * j) % 13) - 6 + (i === j ? diagonal : 0),
  );
const outer = (B) => times(B, B.T);
const diagonal = (values) => fromEntries(values.length, values.length, (i, j) => (i === j ? values[i] : 0));

// x and ‖y‖ as LAPACK's dggglm gives them for d = Ax + By.
test.each([
  ['definite', 9, [0.30743810795300774, 0.458253147398398, 0.28744574549520496], 1.1051666077150992],
  ['singular', 7, [0.6061245494581148, 0.514251342784872, 1.2944385049588523], 1.3335805407062609],
])('a %s covariance gives what dggglm gives', async (_, sources, x, length) => {
  const covariance = outer(integers(9, sources, 2, 7));
  const d = integers(9, 1, 5).data;
  for (const dtype of dtypes) {
    const A = convert(integers(9, 3, 1), dtype, 'row');
    const near = (value) => expect.closeTo(value, dtype === 'float32' ? 6 : 12);
    const fit = lstsq(A, d, { covariance });
    expect([[...fit.x], fit.residualNorm, fit.rank]).toEqual([x.map(near), near(length), 3]);
    expect(fit.x.constructor).toBe(A.data.constructor);
    expect(lstsqSolver(toSparse(A), { covariance: toSparse(covariance) }).solve(d).x).toEqual(fit.x);
    expect(await lstsqAsync(A, d, { covariance })).toEqual(fit);
  }
});

test('for any condition, x and its errors are those of the equilibrium equations', () => {
  const condition = fc.constantFrom(1, 1e3, 1e7, 1e11, 1e15, Number.POSITIVE_INFINITY);
  const unit = fc.constantFrom(1, 1e-100, 1e60);
  const property = fc.property(
    fc.nat(9),
    fc.nat(3),
    condition,
    unit,
    fc.nat(99),
    (more, extra, κ, scale, seed) => {
      const n = 2 + extra;
      const m = n + 2 + more;
      // Two variances are small, which A makes up for, so the equations are well conditioned.
      const V = outer(withSpectrum(m, m, [...geometric(m - 2, 3), κ ** -0.5, κ ** -0.5], seed));
      const [A, b] = [gaussian(m, n, seed), gaussian(m, 1, seed + 1)];
      const K = Matrix.concat([
        Matrix.concat([V, A], { axis: 1 }),
        Matrix.concat([A.T, Matrix.zeros(n, n)], { axis: 1 }),
      ]);
      const both = solve(K, Matrix.concat([b, Matrix.zeros(n, 1)]));
      const squares = times(b.T, both.slice({ rows: [0, m] })).get(0, 0);
      const fit = lstsq(A, b, { covariance: copy(V, 'row', scale), standardErrors: true });
      expect(relativeError(both.slice({ rows: [m, m + n] }), fit.x)).toBeLessThan(1e-8);
      expect((fit.residualNorm[0] ** 2 * scale) / squares).toBeCloseTo(1, 8);
      const inverse = inv(K);
      for (let j = 0; j < n; j++)
        expect((fit.standardErrors.get(j, 0) ** 2 * (m - n)) / squares).toBeCloseTo(
          -inverse.get(m + j, m + j),
          7,
        );
    },
  );
  fc.assert(property, { seed: 1, numRuns: 150, unbiased: true });
});

test.each([{}, { ridge: 0.5 }, { solution: 'basic' }, { standardErrors: true }])(
  'a diagonal covariance is weights, also without full rank and with %j',
  (options) => {
    const A = gaussian(12, 3)
      .select({ cols: [0, 1, 2, 0] })
      .scale({ cols: [1, 1, 1, 0] });
    const B = gaussian(12, 2, 1);
    const variances = geometric(12, 1e4);
    const fit = lstsq(A, B, { ...options, covariance: diagonal(variances) });
    const weighted = lstsq(A, B, { ...options, weights: variances.map((value) => 1 / value) });
    expect(fit.rank).toBe(weighted.rank);
    expect(fit.residualNorm[1] / weighted.residualNorm[1]).toBeCloseTo(1, 12);
    for (const field of options.standardErrors ? ['x', 'standardErrors'] : ['x'])
      expect(relativeError(weighted[field], fit[field])).toBeLessThan(1e-12);
  },
);

test('a row with no variance holds exactly, and two that contradict each other are refused', () => {
  const A = [[1], [1], [1]];
  const fit = lstsq(A, [2, 5, 6], { covariance: diagonal([0, 1, 1]) });
  expect([fit.x[0], fit.residualNorm]).toEqual([expect.closeTo(2, 14), expect.closeTo(5, 14)]);
  const covariance = diagonal([0, 0, 1]);
  expect(lstsq(A, [2, 2, 6], { covariance }).residualNorm).toBeCloseTo(4, 14);
  expect(lstsq(A, [2, 2, 2], { covariance: Matrix.zeros(3, 3) }).x[0]).toBeCloseTo(2, 14);
  expectError(
    () => lstsq(A, [2, 3, 6], { covariance }),
    RangeError,
    'ERR_INFEASIBLE',
    /covariance is singular/,
  );
});

test.each([
  [{ covariance: eye(3) }, RangeError, 'ERR_SHAPE', /covariance must be 2 × 2/],
  [
    {
      covariance: [
        [1, 2],
        [2, 1],
      ],
    },
    RangeError,
    'ERR_NOT_POSITIVE_DEFINITE',
    /covariance must be positive/,
  ],
  [
    {
      covariance: [
        [1, 0.5],
        [0, 1],
      ],
    },
    RangeError,
    'ERR_NOT_SYMMETRIC',
    /covariance must be symmetric/,
  ],
  [{ covariance: diagonal([1, Number.NaN]) }, RangeError, 'ERR_NOT_FINITE', /covariance.*row 1/],
  [{ covariance: eye(2), weights: [1, 1] }, TypeError, 'ERR_INVALID_OPTION', /weights cannot/],
  [{ covariance: diagonal([1, 0]), ridge: 1 }, TypeError, 'ERR_INVALID_OPTION', /singular/],
  [{ covariance: 'HC3' }, TypeError, 'ERR_INVALID_TYPE', /covariance must be a matrix/],
])('bad option %# is refused', (options, type, code, message) => {
  expectError(() => lstsq([[1], [2]], [1, 1], options), type, code, message);
});

test.each([1e-12, 1e-20, 1e-40])('a row with the deviation %d is all but exact', (deviation) => {
  const [A, b] = [gaussian(8, 3), gaussian(8, 1, 1)];
  const fitWith = (first) => {
    const σ = (i) => (i ? 1 : first);
    return lstsq(A, b, { covariance: fromEntries(8, 8, (i, j) => σ(i) * σ(j) * 0.5 ** Math.abs(i - j)) });
  };
  expect(fitWith(deviation).rank).toBe(3);
  expect(relativeError(fitWith(0).x, fitWith(deviation).x)).toBeLessThan(1e-13 + 10 * deviation);
});
