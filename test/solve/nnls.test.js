import fc from 'fast-check';
import { lstsq, Matrix, nnls, nnlsAsync } from 'rankwise';
import { expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { columnScaled, convert, gaussian, geometric, withSpectrum } from '../../bench/gallery.js';
import {
  columnNorms,
  fromEntries,
  lapackLstsq,
  minus,
  norm,
  relativeError,
  times,
} from '../../bench/reference.js';
import { expectError, layouts, toSparse } from '../support/checks.js';
import { boxesFor, violation } from './bounds.js';

const infinity = Number.POSITIVE_INFINITY;

const kinds = [
  gaussian,
  (m, n, seed) => columnScaled(m, n, 1e8, seed),
  (m, n, seed) => withSpectrum(m, n, geometric(Math.min(m, n), 1e5), seed),
  (m, n, seed) => withSpectrum(m, n, geometric(Math.min(m, n) >> 1, 10), seed),
  // Overlapping point-spread functions, and a design with repeated and empty columns.
  (m, n) => fromEntries(m, n, (i, j) => Math.exp(-(((i / m - j / n) * 8) ** 2))),
  (m, n) => fromEntries(m, n, (i, j) => Number(i % 4 === j % 5)),
];

test('the optimality conditions hold for any shape, rank and bounds', () => {
  const side = fc.constantFrom(0, 1, 2, 3, 5, 10, 50);
  const property = fc.property(
    side,
    side,
    fc.nat(kinds.length - 1),
    fc.nat(3),
    fc.constantFrom(...layouts),
    fc.nat(),
    (m, n, kind, box, [dtype, order], seed) => {
      const A = convert(kinds[kind](m, n, seed), dtype, order);
      const B = convert(
        seed % 2 ? gaussian(m, 3, seed + 1) : times(A, gaussian(n, 3, seed + 1)),
        dtype,
        order,
      );
      const bounds = boxesFor(n)[box];
      const { x, residualNorm, converged } = nnls(A, B, bounds);
      expect(violation(A, B, x, bounds)).toBeLessThan(30 + 2 * m);
      expect(converged).toBe(true);
      const residuals = columnNorms(minus(B, times(A, x)));
      for (const [j, value] of residualNorm.entries())
        expect(Math.abs(value - residuals[j])).toBeLessThanOrEqual(
          30 * epsilon(dtype) * (norm(B) + norm(A) * norm(x)),
        );
    },
  );
  fc.assert(property, { seed: 2, numRuns: 1000 });
});

test('clipping the unconstrained solution fails the same check', () => {
  const [A, B] = [gaussian(30, 10), gaussian(30, 1, 1)];
  const clipped = Matrix.wrap(
    lstsq(A, B).x.data.map((x) => Math.max(0, x)),
    10,
    1,
  );
  expect(violation(A, B, clipped)).toBeGreaterThan(1e10);
});

test('it finds the best of all supports, each solved by dgelsd', () => {
  const [A, b] = [withSpectrum(12, 7, geometric(7, 100)), gaussian(12, 1, 5)];
  let least = norm(b);
  for (let set = 1; set < 2 ** 7; set++) {
    const part = Matrix.from(A.toArray().map((row) => row.filter((_, j) => set & (1 << j))));
    const { x } = lapackLstsq(part, b);
    if (x.toArray().every(([value]) => value >= 0)) least = Math.min(least, norm(minus(b, times(part, x))));
  }
  expect(nnls(A, b.data).residualNorm).toBeCloseTo(least, 12);
});

test('it recovers a planted solution at κ = 1e8, with exact zeros, where the normal equations have no digits', () => {
  const A = withSpectrum(200, 40, geometric(40, 1e8));
  const planted = fromEntries(40, 1, (i) => (i % 5 ? 1 + i / 40 : 0));
  const { x } = nnls(A, times(A, planted));
  expect(relativeError(planted, x)).toBeLessThan(1e-6);
  const easy = gaussian(200, 40);
  expect(Array.from(nnls(easy, times(easy, planted)).x.data, Math.sign)).toEqual(
    Array.from(planted.data, Math.sign),
  );
});

test('many right-hand sides give what each gives alone', () => {
  const [A, B] = [kinds[4](40, 12), fromEntries(40, 20001, (i, j) => Math.sin(i * (1 + j / 999)) + 0.3)];
  const reports = [];
  const { x, converged } = nnls(A, B, { onProgress: ({ phase }) => reports.push(phase) });
  expect([converged, violation(A, B, x) < 100]).toEqual([true, true]);
  expect(reports.filter((phase) => phase === 'solve').length).toBeGreaterThan(1);
  for (const j of [0, 1, 20000]) {
    const alone = nnls(A, B.T.toArray()[j]).x;
    for (const [i, value] of alone.entries()) expect(x.get(i, j)).toBeCloseTo(value, 9);
  }
});

test('one long solve pauses, so that it can be aborted, and resumes where it was', async () => {
  const [A, b] = [gaussian(900, 600), gaussian(900, 1, 1)];
  const reports = [];
  const { x } = await nnlsAsync(A, b, { onProgress: (report) => reports.push(report) });
  expect(reports.filter(({ phase, done }) => phase === 'solve' && done === 0).length).toBeGreaterThan(1);
  expect(violation(A, b, x)).toBeLessThan(30);
});

test('a bound may force an Ax that is far longer than b', () => {
  const A = convert(
    Matrix.from([
      [1, -1],
      [1, -2],
      [0, 1],
    ]),
    'float32',
  );
  const { x, converged } = nnls(A, [2e-25, 1e-25, -1e-25], { lower: [1, 0] });
  expect([x[0], converged]).toEqual([1, true]);
  expect(x[1]).toBeCloseTo(0.5, 6);
});

test('takes a sparse matrix', () => {
  const [A, b] = [kinds[5](30, 4), gaussian(30, 1).data];
  expect(nnls(toSparse(A), b).x).toEqual(nnls(A, b).x);
});

test('names a bad bound', () => {
  const refuses = (options, ...error) => expectError(() => nnls([[1, 2]], [1], options), ...error);
  refuses({ upper: -1 }, RangeError, 'ERR_INFEASIBLE', 'for x[0] they are 0 and -1');
  refuses({ lower: [0] }, RangeError, 'ERR_SHAPE', 'lower must have 2 entries');
  refuses({ lower: [0, Number.NaN] }, RangeError, 'ERR_OUT_OF_RANGE', 'lower[1] must be finite or -Infinity');
  refuses({ lower: infinity }, RangeError, 'ERR_OUT_OF_RANGE', 'lower must be finite or -Infinity');
  refuses({ upper: '1' }, TypeError, 'ERR_INVALID_TYPE', 'upper must be a number or an array');
});
