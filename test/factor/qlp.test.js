import fc from 'fast-check';
import { qlp } from 'rankwise';
import { expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { diagonalOf } from '#lib/core/matrix.js';
import { convert, gaussian, geometric, values, withSpectrum } from '../../bench/gallery.js';
import { copy, fromEntries, lapackQr, relativeError, spectrum, times } from '../../bench/reference.js';
import {
  dtypes,
  expectClose,
  expectOrthonormal,
  expectResult,
  expectUpper,
  orders,
} from '../support/checks.js';

/** The largest factor between the estimates and the singular values. */
const worstFactor = (estimates, s) =>
  Math.max(...s.map((sigma, i) => Math.exp(Math.abs(Math.log(Math.abs(estimates[i]) / sigma)))));

test('A = QLPᵀ holds to `error`, for any shape, stop and form of the factors', () => {
  const cases = fc.record({
    m: fc.nat(60),
    n: fc.nat(60),
    stop: fc.constantFrom('none', 'rank', 'tol'),
    blockSize: fc.integer({ min: 1, max: 30 }),
    seed: fc.nat(),
    dtype: fc.constantFrom(...dtypes),
    layout: fc.constantFrom(...orders),
    order: fc.constantFrom(...orders),
  });
  const property = fc.property(cases, ({ m, n, stop, dtype, layout, ...rest }) => {
    const full = Math.min(m, n);
    const A = convert(withSpectrum(m, n, geometric(full, 1e5), rest.seed), dtype, layout);
    const options = { ...rest, ...{ rank: { rank: rest.seed % (full + 1) }, tol: { tol: 0.01 } }[stop] };
    const { Q, L, P, rank, error } = qlp(A, options);
    if (stop === 'tol') expect(error).toBeLessThanOrEqual(0.01);
    else expect(rank).toBe(options.rank ?? full);
    for (const [M, rows] of [
      [Q, m],
      [L, rank],
      [P, n],
    ])
      expectResult(M, rows, rank, dtype, rest.order);
    for (const M of [Q, P]) expectOrthonormal(M);
    expectUpper(L.T);
    expect(diagonalOf(L).every((value) => value >= 0)).toBe(true);
    expect(Math.abs(relativeError(A, times(Q, L, P.T)) - error)).toBeLessThan(30 * epsilon(dtype));

    const implicit = qlp(A, { ...options, factors: 'implicit' });
    const [X, Y] = [gaussian(rank, 2), gaussian(n, 2)];
    expectClose(implicit.Q.apply(X), times(Q, X));
    expectClose(implicit.P.apply(X), times(P, X));
    expectClose(implicit.P.applyTranspose(Y), times(P.T, Y));
    expect(qlp(A, { ...options, factors: 'none' })).toMatchObject({ Q: undefined, P: undefined, L });
    const reused = qlp(copy(A, layout), { ...options, overwrite: true });
    expect(Math.abs(relativeError(A, times(reused.Q, reused.L, reused.P.T)) - reused.error)).toBeLessThan(
      30 * epsilon(dtype),
    );
  });
  fc.assert(property, { seed: 9, numRuns: 80 });
});

test("L follows the singular values of Björck's integral equation more closely than dgeqp3's R", () => {
  const n = 100;
  const h = 2 / (n - 1);
  const K = fromEntries(n, n, (i, j) => (j % (n - 1) === 0 ? h / 2 : h) * Math.exp(-(((i - j) * h) ** 2)));
  const s = spectrum(K).filter((sigma) => sigma > 1e-14);
  expect(s.length).toBeGreaterThan(10);
  expect(worstFactor(diagonalOf(lapackQr(K, { pivot: true }).R), s)).toBeGreaterThan(5);
  for (const blockSize of [4, undefined])
    expect(worstFactor(diagonalOf(qlp(K, { blockSize }).L), s)).toBeLessThan(1.5);
});

test('L shows the size of a gap, and an early stop keeps its leading values', () => {
  const s = values(120, (i) => (i <= 30 ? 1 : 1e-3));
  const A = withSpectrum(150, 120, s);
  const whole = diagonalOf(qlp(A, { blockSize: 10 }).L);
  expect(worstFactor(whole, s)).toBeLessThan(1.05);
  expect(worstFactor(diagonalOf(qlp(A, { blockSize: 10, rank: 40 }).L), whole.slice(0, 40))).toBeCloseTo(
    1,
    9,
  );
});
