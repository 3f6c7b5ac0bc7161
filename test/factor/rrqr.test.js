// rrqr against LAPACK's singular values and the bounds of its papers.
import fc from 'fast-check';
import { Matrix, rrqr, rrqrAsync } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { block, diagonalOf } from '#lib/core/matrix.js';
import {
  columnScaled,
  convert,
  gaussian,
  geometric,
  kahan,
  values,
  withSpectrum,
} from '../../bench/gallery.js';
import { sideBySide, testTypes } from '../../bench/gallery-rrqr.js';
import {
  copy,
  fromEntries,
  lapackQr,
  norm,
  norm2,
  permuted,
  relativeError,
  spectrum,
  times,
} from '../../bench/reference.js';
import {
  dtypes,
  expectClose,
  expectError,
  expectOrthonormal,
  expectResult,
  expectUpper,
  layouts,
  orders,
  toSparse,
} from '../support/checks.js';
import { largestGain, triangleOf } from '../support/revealing.js';
import { kernelsRunBy } from '../support/trace.js';

const methods = ['chandrasekaranIpsen', 'panTang', 'strong', 'tournament'];

/** What σₖ/σ_min(R₁₁) and ‖R₂₂‖/σₖ₊₁ may reach: equations 18 to 21 of Bischof and Quintana-Ortí, and 28 of Grigori. */
function allowed(method, k, n) {
  if (method === 'strong' || method === 'tournament') return values(2, () => Math.sqrt(1 + 4 * k * (n - k)));
  const f = method === 'panTang' ? 0.9 / Math.sqrt(k + 1) : 0.5 ** 2;
  return [Math.sqrt(k * (n - k + 1)) / f, Math.sqrt((k + 1) * (n - k)) / f];
}

/** The blocks of the whole triangle R meet the method's bounds, and the reported bounds are true and close. */
function expectRevealed(A, s, { R, rank: k, bounds, method }) {
  const rounding = 16 * epsilon(A.dtype) * norm(A);
  const [above, below] = allowed(method, k, A.cols);
  if (k > 0) {
    const least = spectrum(block(R, 0, 0, k, k)).at(-1);
    expect(least + rounding).toBeGreaterThanOrEqual(s[k - 1] / above);
    expect(bounds.lower).toBeLessThanOrEqual(s[k - 1]);
    expect(bounds.lower + rounding).toBeGreaterThanOrEqual(least / 3);
  } else expect(bounds.lower).toBe(Number.POSITIVE_INFINITY);
  if (k < s.length) {
    const largest = norm2(block(R, k, k));
    expect(largest).toBeLessThanOrEqual(below * s[k] + rounding);
    expect(bounds.upper).toBeGreaterThanOrEqual(s[k]);
    expect(bounds.upper).toBeLessThanOrEqual(3 * largest + rounding);
  } else expect(bounds.upper).toBe(0);
}

function expectQr(A, { Q, R, perm }) {
  expect(perm.toSorted()).toEqual(Int32Array.from(perm.keys()));
  expectOrthonormal(Q);
  expectUpper(R);
  expectClose(times(Q, R), permuted(A, perm), A.dtype);
}

describe('the test types of Bischof and Quintana-Ortí', () => {
  test("have the ranks of the paper's table at its size", () => {
    const table = [499, 999, 1000, 997, 3, 1000, ...values(6, () => 501), 999, 999, 746, 746, 999, 999];
    expect(testTypes(1000).map(({ rank }) => rank)).toEqual(table);
  });

  test.each(testTypes(100))('$name', ({ make, rank }) => {
    const A = make();
    const s = spectrum(A);
    expect(s.filter((sigma) => sigma > 1e-5 * s[0]).length).toBe(rank);
    for (const method of methods) {
      const result = rrqr(A, { method, rcond: 1e-5, blockSize: 8 });
      expect(result.rank, method).toBe(rank);
      expectQr(A, result);
      expectRevealed(A, s, result);
    }
  });

  test('type 15, which has no gap, has rank 746 at that size', () => {
    expect(rrqr(testTypes(1000)[14].make(), { rcond: 1e-5, factors: 'none' }).rank).toBe(746);
  });
});

/** Two Kahan matrices on the diagonal, which hide two small values from pivoting and mislead incremental estimates. */
function twoKahans(n, c) {
  const K = kahan(n, c);
  return fromEntries(2 * n, 2 * n, (i, j) => (i < n === j < n ? K.get(i % n, j % n) : 0));
}

describe.each(methods)('%s', (method) => {
  test.each([
    ['Kahan 50', kahan(50, 0.5), 1e-7, 49],
    ['Kahan 100', kahan(100, 0.2), 1e-6, 99],
    ['Kahan 300, at the default rcond', kahan(300, 0.15), undefined, 299],
    ['Kahan in float32', convert(kahan(40, 0.35), 'float32', 'row'), 1e-4, 39],
    ['two Kahans', twoKahans(50, 0.5), 1e-7, 98],
  ])('finds the rank of %s', (_, A, rcond, rank) => {
    const result = rrqr(A, { method, rcond });
    expect(result.rank).toBe(rank);
    expectQr(A, result);
    expectRevealed(A, spectrum(A), result);
  });

  test('reveals a given rank, where it stops', () => {
    const A = sideBySide(
      kahan(60, 0.4),
      fromEntries(60, 3, () => 0),
    );
    const s = spectrum(A);
    for (const rank of [0, 1, 30, 59, 60]) {
      const result = rrqr(A, { method, rank });
      expectResult(result.Q, 60, rank, 'float64');
      expectResult(result.R, rank, 63, 'float64');
      expectOrthonormal(result.Q);
      expect(relativeError(permuted(A, result.perm), times(result.Q, result.R))).toBeCloseTo(
        result.error,
        13,
      );
      expectRevealed(A, s, { ...result, R: triangleOf(A, result.perm) });
    }
  });

  const shape = {
    m: fc.integer({ min: 1, max: 70 }),
    n: fc.integer({ min: 1, max: 70 }),
    blockSize: fc.integer({ min: 2, max: 20 }),
    seed: fc.nat(),
    dtype: fc.constantFrom(...dtypes),
    order: fc.constantFrom(...orders),
  };

  test('agrees with the SVD on the rank, with or without a gap', () => {
    const cases = fc.record({
      ...shape,
      digits: fc.integer({ min: 1, max: 12 }),
      share: fc.integer({ min: 3, max: 10 }),
    });
    const property = fc.property(cases, ({ m, n, dtype, digits, share, ...options }) => {
      const known = geometric(Math.ceil((share / 10) * Math.min(m, n)), 10 ** digits);
      const A = convert(withSpectrum(m, n, known, options.seed), dtype, options.order);
      const [s, rcond] = [spectrum(A), dtype === 'float32' ? 3e-3 : 3e-7];
      fc.pre(s.every((sigma) => Math.abs(sigma - rcond) > 8 * epsilon(dtype)));
      const result = rrqr(A, { ...options, method, rcond });
      expect(result.rank).toBe(s.filter((sigma) => sigma > rcond).length);
      expectQr(A, result);
      expectRevealed(A, s, result);
    });
    fc.assert(property, { seed: 3, numRuns: 60 });
  });

  test('meets its bounds at any rank, when the first columns are the worst', () => {
    const kinds = [
      (m, n, seed) => columnScaled(m, n, 1e4, seed),
      (m, n, seed) => times(gaussian(m, n, seed), kahan(n, 0.3)),
      (m, n) => block(kahan(70, 0.3), 0, 0, m, n),
      (m, n) => fromEntries(m, n, (i, j) => (3 * j < n ? 0 : ((i * (j >> 1)) % 5) - 2)),
    ];
    const cases = fc.record({ ...shape, kind: fc.constantFrom(...kinds), pick: fc.nat() });
    const property = fc.property(cases, ({ m, n, dtype, kind, pick, ...options }) => {
      const A = convert(kind(m, n, options.seed), dtype, options.order);
      const result = rrqr(A, { ...options, method, rank: pick % (Math.min(m, n) + 1) });
      expectRevealed(A, spectrum(A), { ...result, R: triangleOf(A, result.perm) });
    });
    fc.assert(property, { seed: 4, numRuns: 80 });
  });

  test('its twin gives the same bits', async () => {
    const A = twoKahans(30, 0.5);
    expect(await rrqrAsync(A, { method, rcond: 1e-5 })).toEqual(rrqr(A, { method, rcond: 1e-5 }));
  });
});

test("dgeqp3 shows no small pivot in Kahan's matrix, and breaks the bound on R₂₂", () => {
  const A = kahan(50, 0.5);
  const [pivots, s] = [diagonalOf(lapackQr(A, { pivot: true }).R).map(Math.abs), spectrum(A)];
  expect(Math.min(...pivots)).toBeGreaterThan(8e-4);
  expect(pivots[49]).toBeGreaterThan(1e5 * allowed('panTang', 49, 50)[1] * s[49]);
  // Bischof's thesis gives σ₄₉ = 1.2e-3 and σ₅₀ = 3.7e-12.
  const { lower, upper } = rrqr(A, { rcond: 1e-7 }).bounds;
  expect(lower).toBeGreaterThan(1.2e-3 / 2);
  expect(upper).toBeLessThan(2 * 3.7e-12);
});

test.each(['strong', 'tournament'])('%s bounds every gain by 2, and so every singular value', (method) => {
  const n = 90;
  for (const A of [kahan(n, 0.2), testTypes(n)[0].make(), withSpectrum(n, n, geometric(n, 1e8))]) {
    const s = spectrum(A);
    for (const k of [10, 44]) {
      const R = triangleOf(A, rrqr(A, { method, rank: k, blockSize: 4 }).perm);
      expect(largestGain(R, k)).toBeLessThanOrEqual(2);
      const [limit] = allowed(method, k, n);
      for (const [i, sigma] of spectrum(block(R, 0, 0, k, k)).entries())
        expect(s[i] / sigma).toBeLessThan(limit);
      for (const [j, sigma] of spectrum(block(R, k, k)).entries())
        expect(sigma).toBeLessThan(limit * s[k + j] + 1e-14);
    }
  }
});

test('the blocks of R prove a clear gap, and singular values are counted only where there is none', () => {
  const outcome = (A, rcond) => {
    const phases = new Set();
    const { rank } = rrqr(A, { rcond, onProgress: ({ phase }) => phases.add(phase) });
    return [rank, phases.has('count')];
  };
  expect(outcome(gaussian(90, 80))).toEqual([80, false]);
  expect(outcome(withSpectrum(200, 160, geometric(100, 1e4)))).toEqual([100, false]);
  expect(outcome(kahan(300, 0.15))).toEqual([299, false]);
  expect(outcome(twoKahans(50, 0.5), 1e-7)).toEqual([98, false]);
  expect(outcome(withSpectrum(101, 101, geometric(101, 1e10)), 1.1e-5)).toEqual([50, true]);
});

test.each(layouts)('every form of Q carries the exchanges, in %s, %s-major', (dtype, order) => {
  for (const [m, n] of [
    [70, 40],
    [40, 70],
  ]) {
    const A = convert(
      times(
        withSpectrum(
          m,
          40,
          values(40, () => 1),
        ),
        block(kahan(70, 0.3), 0, 0, 40, n),
      ),
      dtype,
      order,
    );
    for (const stop of [{ rcond: 1e-3 }, { rank: 25 }]) {
      const options = { ...stop, order, method: 'strong' };
      const { Q, R, perm } = rrqr(A, options);
      expect(kernelsRunBy(() => rrqr(A, options)).replayRotations).toBeGreaterThan(0);
      expectClose(times(Q.T, permuted(A, perm)), R, dtype);
      const implicit = rrqr(A, { ...options, factors: 'implicit' }).Q;
      const [X, Y] = [gaussian(Q.cols, 3), gaussian(m, 3)];
      expectClose(implicit.apply(X), times(Q, X));
      expectClose(implicit.applyTranspose(Y), times(Q.T, Y));
      expect(rrqr(A, { ...options, factors: 'none' })).toMatchObject({ Q: undefined, R, perm });
      const reused = rrqr(copy(A, order), { ...options, overwrite: true });
      for (const [actual, expected] of [
        [reused.Q, Q],
        [reused.R, R],
      ])
        expectClose(actual, expected);
    }
  }
});

test.each([
  [1500, 700, 'float64', 'row'],
  [300, 3400, 'float64', 'col'],
  [1500, 700, 'float32', 'col'],
])('short of memory, it counts in place: %i × %i, %s, %s-major', (m, n, dtype, order) => {
  const s = geometric(Math.min(m, n), 1e4);
  const A = convert(withSpectrum(m, n, s), dtype, order);
  const options = { rcond: Math.sqrt(s[149] * s[150]), overwrite: true, factors: 'implicit' };
  let result;
  const kernels = kernelsRunBy(() => (result = rrqr(convert(copy(A), dtype, order), options)));
  expect([kernels.gesddInPlace, result.rank]).toEqual([1, 150]);
  const { Q, R, perm, bounds } = result;
  expect(R.order).toBe(order);
  expectClose(Q.apply(R), permuted(A, perm), dtype);
  expect(bounds.lower).toBeLessThanOrEqual(s[149]);
  expect(bounds.upper).toBeGreaterThanOrEqual(s[150]);
  expect(spectrum(block(R, 0, 0, 150, 150)).at(-1)).toBeGreaterThan(s[149] / 100);
  expect(norm2(block(R, 150, 150))).toBeLessThan(100 * s[150]);
});

test.each([
  [1500, 700, 'col', {}],
  [300, 3400, 'row', {}],
  [1100, 1000, 'col', { rank: 300 }],
])('short of memory, R turns column-major in place: %i × %i, %s-major, %o', (m, n, order, more) => {
  const A = gaussian(m, n);
  const [byRows, byColumns] = ['row', 'col'].map((result) =>
    rrqr(copy(A, order), { ...more, overwrite: true, factors: 'implicit', order: result }),
  );
  expect([byColumns.R.order, relativeError(byRows.R, byColumns.R)]).toEqual(['col', 0]);
  const X = gaussian(byRows.R.rows, 3);
  expectClose(byColumns.Q.apply(X), byRows.Q.apply(X));
});

test.each(methods)('%s ranks matrices that are empty, zero, repeated or sparse', (method) => {
  const rankOf = (A, options) => rrqr(A, { method, ...options }).rank;
  for (const [m, n] of [
    [0, 0],
    [0, 3],
    [3, 0],
    [4, 5],
  ])
    expect(rankOf(Matrix.wrap(new Float64Array(m * n), m, n))).toBe(0);
  expect(rankOf(fromEntries(90, 80, () => 1))).toBe(1);
  expect(rankOf(toSparse(fromEntries(60, 9, (i, j) => Number(j === 0 || j === 1 + (i % 7)))))).toBe(7);
  const graded = fromEntries(3, 3, (i, j) => (i === j ? 1e-100 ** i : 0));
  expect([0, 1e-150, 1e-50, 1].map((rcond) => rankOf(graded, { rcond }))).toEqual([3, 2, 1, 1]);
});

test.each([1e-200, 1e200])('the rank and the bounds follow a scale of %s', (scale) => {
  const A = withSpectrum(50, 45, [...geometric(40, 100), 1e-9]);
  const [plain, { rank, bounds }] = [rrqr(A, { rcond: 1e-6 }), rrqr(copy(A, 'row', scale), { rcond: 1e-6 })];
  expect(rank).toBe(40);
  for (const side of ['lower', 'upper']) expect(bounds[side] / scale / plain.bounds[side]).toBeCloseTo(1, 4);
});

test('the bounds hold for a cluster that LAPACK cannot resolve', () => {
  const A = convert(
    fromEntries(20, 20, (i, j) => (i === j ? 1 : j === i + 1 ? 1e-5 : 0)),
    'float32',
    'row',
  );
  const s = spectrum(A);
  expect(rrqr(A).bounds.lower).toBeLessThanOrEqual(s[19]);
  expect(rrqr(A, { rank: 1 }).bounds.upper).toBeGreaterThanOrEqual(s[1]);
});

test('refuses bad options before it overwrites anything', () => {
  const A = gaussian(5, 4);
  const refuses = (options, ...error) =>
    expectError(() => rrqr(A, { overwrite: true, ...options }), ...error);
  refuses({ rank: 2, rcond: 0.1 }, TypeError, 'ERR_INVALID_OPTION', 'rank or rcond, not both');
  refuses({ tol: 0.1 }, TypeError, 'ERR_INVALID_OPTION', "no option 'tol'");
  refuses({ rank: 5 }, RangeError, 'ERR_OUT_OF_RANGE', 'for a 5 × 4 matrix');
  refuses({ rcond: 2 }, RangeError, 'ERR_OUT_OF_RANGE', 'rcond');
  refuses({ method: 'lapack' }, RangeError, 'ERR_OUT_OF_RANGE', 'panTang');
  expect(A).toEqual(gaussian(5, 4));
});
