import fc from 'fast-check';
import { expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { absorbRow, extractRow, solveScaled } from '#lib/kernels/native.js';
import { gaussian } from '../../bench/gallery.js';
import { copy, fromEntries, lapackQr, minus, norm, run, times } from '../../bench/reference.js';
import { anyDtype, anySeed, describeEachSimd, forAll, matrixOf, relaid } from '../kernels/support.js';
import { expectClose, expectError, threshold } from '../support/checks.js';

const problem = { n: fc.integer({ min: 1, max: 40 }), dtype: anyDtype, seed: anySeed };
const columns = (A, dtype) => relaid(A, { dtype, order: 'col', gap: 1 });
/** NaN below the diagonal shows that nothing there is read. */
const triangle = (R, dtype) =>
  matrixOf(R.rows, R.cols, (i, j) => (i > j ? Number.NaN : R.get(i, j)), { dtype, gap: 1 });
const upper = (R) => fromEntries(R.rows, R.cols, (i, j) => (i > j ? 0 : R.get(i, j)));

describeEachSimd(() => {
  test('solveScaled is backward stable, even where the solution would overflow', () => {
    const diagonals = fc.constantFrom(5, 1e-3, 1e-30, 0);
    const check = ({ n, dtype, seed, transpose, diagonal }) => {
      const [G, b] = [gaussian(n, n, seed), columns(gaussian(n, 1, seed + 1), dtype)];
      const R = triangle(
        fromEntries(n, n, (i, j) => G.get(i, j) * (i === j ? diagonal : 1)),
        dtype,
      );
      const x = columns(b, dtype);
      const scale = run(solveScaled(R, transpose, x));
      const residual = minus(times(transpose ? upper(R).T : upper(R), x), copy(b, 'col', scale));
      expect(norm(x)).toBeCloseTo(1, 5);
      expect(norm(residual)).toBeLessThanOrEqual(threshold * epsilon(dtype) * norm(upper(R)));
    };
    forAll({ ...problem, transpose: fc.boolean(), diagonal: diagonals }, check, 60);
  });

  test('absorbRow fills a row of zeros, and extractRow empties it again', () => {
    const check = ({ n, dtype, seed }) => {
      const [A, row] = [gaussian(n + 3, n, seed), 1 + (seed % n)];
      const without = fromEntries(n + 3, n, (i, j) => (i === row ? 0 : A.get(i, j)));
      const factors = lapackQr(without);
      const [Q, R] = [columns(factors.Q, dtype), triangle(factors.R, dtype)];
      const e = fromEntries(n + 3, 1, (i) => Number(i === row));
      run(absorbRow(R, columns(times(A.T, e), dtype), Q, columns(e, dtype)));
      expectClose(times(Q, upper(R)), A, dtype);
      const u = minus(e, times(Q, times(Q.T, e)));
      run(extractRow(R, Q, row, columns(copy(u, 'col', 1 / norm(u)), dtype)));
      expectClose(times(Q, upper(R)), without, dtype);
    };
    forAll(problem, check, 20);
  });
});

test('the kernels refuse shapes and orders that do not fit', () => {
  const of = (rows, cols, order = 'col') => matrixOf(rows, cols, () => 1, { order });
  const [R, Q, x, u] = [of(3, 3, 'row'), of(5, 3), of(3, 1), of(5, 1)];
  for (const [step, message] of [
    [solveScaled(of(3, 3), false, x), 'row-major'],
    [solveScaled(of(3, 2, 'row'), false, x), 'square'],
    [solveScaled(R, false, u), 'vector'],
    [absorbRow(R, x, of(5, 2), u), 'match the triangle'],
    [absorbRow(R, x, Q, x), 'vector'],
    [absorbRow(R, u, Q, u), 'vector'],
    [extractRow(R, of(5, 3, 'row'), 0, u), 'column-major'],
    [extractRow(R, Q, 5, u), 'no such row'],
  ])
    expectError(() => run(step), RangeError, 'ERR_OUT_OF_RANGE', message);
});
