// solution: 'basic'
import fc from 'fast-check';
import { lstsq, lstsqSolver, Matrix, StreamingLstsq } from 'rankwise';
import { expect, test } from 'vitest';
import { compareBasicSolutions } from '../../bench/basic.js';
import { convert, gaussian, geometric, withSpectrum } from '../../bench/gallery.js';
import { fromRows, scattered } from '../../bench/gallery-structured.js';
import { lapackLstsq, minus, norm, relativeError, times } from '../../bench/reference.js';
import { expectError, toSparse } from '../support/checks.js';

const solution = 'basic';
const supportOf = (X) => X.toArray().flatMap((row, j) => (row.some(Boolean) ? [j] : []));

test('it uses as many columns as the rank, and fits as well as dgelsd', () => {
  const size = fc.integer({ min: 1, max: 12 });
  const form = fc.constantFrom(
    (A) => A,
    toSparse,
    (A) => convert(A, 'float32', 'col'),
  );
  const method = fc.constantFrom(undefined, undefined, 'svd', 'lsqr', 'ros');
  const property = fc.property(size, size, fc.nat(12), form, method, (m, n, most, formOf, chosen) => {
    const rank = Math.min(m, n, most);
    const A = withSpectrum(m, n, geometric(rank, 30));
    const B = gaussian(m, 2);
    const fit = lstsq(formOf(A), B, { solution, method: chosen });
    const X = convert(fit.x, 'float64', 'row');
    expect([fit.rank, supportOf(X).length, fit.converged]).toEqual([rank, rank, true]);
    const misfit = norm(minus(times(A, X), times(A, lapackLstsq(A, B).x)));
    expect(misfit).toBeLessThan(fit.x.dtype === 'float32' ? 1e-3 : 1e-10);
  });
  fc.assert(property, { seed: 1, numRuns: 300, unbiased: true });
});

test('with weights and standard errors, it is the fit of the chosen columns alone', () => {
  const G = gaussian(30, 5);
  const A = G.select({ cols: [0, 1, 2, 1, 3, 4, 0] });
  const B = gaussian(30, 1, 1);
  const options = { standardErrors: true, weights: B.data.map((_, i) => i % 3) };
  const fit = lstsqSolver(A, { ...options, solution }).solve(B);
  const cols = supportOf(fit.x);
  const alone = lstsq(A.select({ cols }), B, options);
  expect([cols.length, supportOf(fit.standardErrors)]).toEqual([5, cols]);
  for (const field of ['x', 'standardErrors'])
    expect(relativeError(alone[field], fit[field].select({ rows: cols }))).toBeLessThan(1e-14);
});

test('rcond sets how many columns are used, also where the spectrum has no gap', () => {
  const A = withSpectrum(60, 40, geometric(40, 1e8));
  const { x, rank } = lstsq(A, gaussian(60, 1), { solution, rcond: 1e-4 });
  expect(supportOf(x)).toHaveLength(rank);
  expect(rank).toBeGreaterThan(15);
  expect(rank).toBeLessThanOrEqual(20);
});

test('large fixed effects lose one of their two sets of levels, and stay sparse', () => {
  const A = fromRows(80000, 20010, (i) => [
    [i % 20000, 1],
    [20000 + Math.floor(10 * scattered(i)), 1],
  ]);
  const b = gaussian(80000, 1).data;
  const fit = lstsq(A, b, { solution });
  expect([fit.method, fit.rank, fit.x.filter((value) => value === 0).length]).toEqual(['sparseQR', 20009, 1]);
  expect(fit.residualNorm / lstsq(A, b, { method: 'lsqr' }).residualNorm).toBeCloseTo(1, 12);
});

test("Folberth's Table 1.1: with twin columns, only an unpivoted QR gives a poor basic solution", () => {
  const [plain, pivoted, shortest, haar, mixed] = compareBasicSolutions(400, 600);
  for (const { residual, length } of [pivoted, haar, mixed]) {
    expect(plain.residual).toBeGreaterThan(30 * residual);
    expect(plain.length).toBeGreaterThan(30 * length);
    expect(length).toBeGreaterThan(shortest.length);
  }
  // The paper has 5.8 beside 1.4, and 2.5e-13.
  expect(pivoted.length).toBeLessThan(6 * shortest.length);
  expect(pivoted.residual).toBeLessThan(2.5e-13);
});

test('what it cannot be used with is refused', () => {
  const refused = (call, message) => expectError(call, TypeError, 'ERR_INVALID_OPTION', message);
  refused(() => lstsq([[1]], [1], { solution, ridge: 1 }), /cannot be used with ridge/);
  refused(() => new StreamingLstsq({ cols: 1 }).result({ solution }), /no option 'solution'/);
  const A = fromRows(30000, 15000, (i) =>
    [0, 1, 2].map((k) => [Math.floor(15000 * scattered(3 * i + k)), 1]),
  );
  expectError(
    () => lstsq(A, new Float64Array(30000), { solution }),
    RangeError,
    'ERR_TOO_LARGE',
    /no band or blocks/,
  );
  expect(lstsq(Matrix.zeros(3, 2), [1, 2, 3], { solution })).toMatchObject({
    rank: 0,
    x: Float64Array.of(0, 0),
  });
});

test('thousands of redundant columns in large units have standard errors, and stay sparse', () => {
  // A line in time for each group, beside a common one. Every other group has one row.
  const A = fromRows(120000, 120002, (i) => {
    const group = i < 60000 ? i : 2 * (i % 30000);
    const time = 1.7e9 + 1e7 * scattered(i);
    return [
      [2 * group, 1],
      [2 * group + 1, time],
      [120000, 1],
      [120001, time],
    ];
  }).select({ rows: Array.from({ length: 160000 }, (_, i) => i % 120000) });
  const fit = lstsq(A, gaussian(A.rows, 1).data, { solution, standardErrors: true });
  expect(fit).toMatchObject({ method: 'sparseQR', rank: 90000, converged: true });
  expect(fit.standardErrors.filter((error) => error > 0)).toHaveLength(90000);
});
