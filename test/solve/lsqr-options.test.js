// lsqr with the caller's preconditioner and starting point.
import { inv, lsqr, lsqrAsync, lstsq, qr } from 'rankwise';
import { expect, test } from 'vitest';
import { convert, gaussian, geometric, withSpectrum } from '../../bench/gallery.js';
import { copy, lapackLstsq, minus, relativeError, times } from '../../bench/reference.js';
import { expectError, eye, toOperator, toSparse } from '../support/checks.js';

const A = withSpectrum(600, 80, geometric(80, 1e5));
const B = gaussian(600, 2);
const exact = lapackLstsq(A, B).x;
/** The inverse of the R of half of the rows. */
const P = inv(qr(A.slice({ rows: [0, 300] })).R);

test.each([
  ['a matrix', P],
  ['a sparse matrix', toSparse(P)],
  ['an operator', toOperator(P)],
])('%s as the preconditioner saves most of the steps', async (_, preconditioner) => {
  const fit = lsqr(toOperator(A), B, { preconditioner });
  expect(fit.converged).toBe(true);
  expect(20 * fit.iterations).toBeLessThan(lsqr(A, B).iterations);
  expect(relativeError(exact, fit.x)).toBeLessThan(1e-8);
  expect(await lsqrAsync(toOperator(A), B, { preconditioner })).toEqual(fit);
});

test('a ridge is on x, whatever the preconditioner and the start', () => {
  const fit = lsqr(A, B, { ridge: 1e-9, preconditioner: P, start: gaussian(80, 2, 5) });
  expect(fit.converged).toBe(true);
  expect(relativeError(lstsq(A, B, { ridge: 1e-9 }).x, fit.x)).toBeLessThan(1e-8);
});

test('the preconditioner need not have the precision of A', () => {
  const easy = gaussian(50, 8);
  const b = gaussian(50, 1, 1);
  const preconditioner = toOperator(convert(gaussian(8, 8), 'float32', 'row'));
  const fit = lsqr(toSparse(convert(easy, 'float32', 'row')), b, { preconditioner });
  expect(fit.converged).toBe(true);
  expect(relativeError(lapackLstsq(easy, b).x, convert(fit.x, 'float64', 'row'))).toBeLessThan(1e-5);
});

test('a singular preconditioner does not pass for converged', () => {
  const preconditioner = P.scale({ cols: Array.from({ length: 80 }, (_, j) => Number(j > 0)) });
  expect(lsqr(A, B, { preconditioner }).converged).toBe(false);
});

test('a good start saves steps, a wild one costs no digits, and neither is changed', () => {
  const M = withSpectrum(200, 60, geometric(60, 10));
  const b = gaussian(200, 1);
  const { x, iterations } = lsqr(M, b);
  const near = x.add(gaussian(60, 1), 1e-10);
  const before = near.toArray();
  expect(2 * lsqr(M, b, { start: near.data }).iterations).toBeLessThan(iterations);
  expect(near.toArray()).toEqual(before);
  const wild = lsqr(M, b, { start: copy(gaussian(60, 1), 'row', 1e12) });
  expect(wild.converged).toBe(true);
  expect(relativeError(x, wild.x)).toBeLessThan(1e-12);
});

test('a right-hand side of zeros has the solution 0 from any start', () => {
  const fit = lsqr(gaussian(9, 2), new Float64Array(9), { start: [3, 4] });
  expect([[...fit.x], fit.converged]).toEqual([[0, 0], true]);
});

test('among many solutions it gives the one nearest to the start', () => {
  const [M, b, start] = [gaussian(5, 9), gaussian(5, 1, 1), gaussian(9, 1, 2)];
  const nearest = start.add(lapackLstsq(M, minus(b, times(M, start))).x);
  expect(relativeError(nearest, lsqr(M, b, { start }).x)).toBeLessThan(1e-13);
});

test.each([
  [{ preconditioner: eye(3) }, 'ERR_SHAPE', /preconditioner must be 80 × 80/],
  [{ preconditioner: copy(eye(80), 'row', Number.NaN) }, 'ERR_NOT_FINITE', /preconditioner/],
  [
    { preconditioner: { ...toOperator(P), applyTranspose: (X) => times(P, X) } },
    'ERR_INVALID_OPERATOR',
    /preconditioner.applyTranspose/,
  ],
  [{ start: new Float64Array(80) }, 'ERR_SHAPE', /start must be 80 × 2/],
  [{ start: copy(gaussian(80, 2), 'row', Number.POSITIVE_INFINITY) }, 'ERR_NOT_FINITE', /start/],
])('bad option %# is refused', (options, code, message) => {
  expectError(() => lsqr(A, B, options), RangeError, code, message);
});
