import fc from 'fast-check';
import { SparseMatrix, svd, svdAsync } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { convert, gaussian, geometric, values, withSpectrum } from '../../bench/gallery.js';
import { columnNorms, minus, norm, optimalRank, spectrum, svdError, times } from '../../bench/reference.js';
import {
  dtypes,
  expectError,
  expectResult,
  expectSvd,
  largestRelativeError,
  orders,
  residuals,
  toOperator,
  toSparse,
} from '../support/checks.js';
import { expectFullSvd, svdMethods } from '../support/factorizations.js';
import { kernelsRunBy } from '../support/trace.js';

describe.each(svdMethods)('method %s', (method) => {
  const s = geometric(60, 1e9);
  const A = withSpectrum(200, 60, s);

  test('gives the same triplets, signs included, from every kind of input', async () => {
    for (const M of [A, A.T]) {
      const expected = svd(M, { rank: 5, method: 'lapack' });
      for (const input of [
        M,
        toSparse(M),
        toSparse(M, 'col'),
        toOperator(M),
        toOperator(M, { frobeniusNorm: undefined }),
      ]) {
        const result = svd(input, { rank: 5, method });
        expect(result.method).toContain(method ?? '');
        expect(largestRelativeError(result.s, s)).toBeLessThan(1e-8);
        expect(norm(minus(result.U, expected.U)) + norm(minus(result.V, expected.V))).toBeLessThan(1e-3);
        expect(await svdAsync(input, { rank: 5, method })).toEqual(result);
      }
    }
  });

  test('gives the full SVD with neither rank nor tol, and values alone on request', () => {
    for (const M of [A, A.T]) {
      expectFullSvd(M, svd(M, { method }));
      const alone = svd(toOperator(M), { method, factors: 'none' });
      expect([alone.U, alone.V]).toEqual([undefined, undefined]);
      expect(largestRelativeError(alone.s, s)).toBeLessThan(1e-6);
    }
  });

  test('meets any tolerance, also below the floor of farPCA', () => {
    const cases = fc.record({
      m: fc.integer({ min: 1, max: 150 }),
      n: fc.integer({ min: 1, max: 150 }),
      decay: fc.double({ min: 0.2, max: 1, noNaN: true }),
      digits: fc.double({ min: 0, max: 1, noNaN: true }),
      dtype: fc.constantFrom(...dtypes),
      order: fc.constantFrom(...orders),
    });
    const property = fc.property(cases, ({ m, n, decay, digits, dtype, order }) => {
      const known = values(Math.min(m, n), (i) => decay ** i);
      const M = convert(withSpectrum(m, n, known), dtype, order);
      const tol = 0.99 * (dtype === 'float32' ? 5e-5 : 1e-13) ** digits;
      const result = svd(M, { tol, method, order });
      expectSvd(M, result);
      expectResult(result.U, m, result.rank, dtype, order);
      expectResult(result.V, n, result.rank, dtype, order);
      expect(result.converged).toBe(true);
      expect(svdError(M, result)).toBeLessThanOrEqual(tol);
      expect(result.rank).toBeLessThanOrEqual(1.05 * optimalRank(known, tol) + 2);
    });
    fc.assert(property, { seed: 4, numRuns: 80 });
  });

  test('reports a cap that is hit, and the error that is left', () => {
    for (const tol of [1e-3, 1e-9]) {
      const result = svd(A, { tol, rank: 4, method });
      expect([result.rank, result.converged]).toEqual([4, false]);
      expect(result.error / svdError(A, result)).toBeCloseTo(1, 2);
    }
  });
});

describe('the choice', () => {
  const slow = withSpectrum(
    3000,
    1200,
    values(1200, (i) => 1 / i),
  );

  test('iterates for a few triplets of a large matrix, and goes direct for many', () => {
    const ran = (options) => svd(slow, options).method;
    expect([ran({ rank: 5 }), ran({ tol: 0.3 })]).toEqual(['rbki', 'rbki']);
    expect([ran({ rank: 900 }), svd(gaussian(30, 30)).method, svd(gaussian(9000, 30)).method]).toEqual([
      'qr',
      'lapack',
      'qr',
    ]);
  });

  test('meets tol by RBKI on a large dense matrix', () => {
    const known = values(300, (i) => 1 / i);
    const A = withSpectrum(2500, 2000, known);
    const result = svd(A, { tol: 0.3 });
    expect([result.method, result.rank]).toEqual(['rbki', optimalRank(known, 0.3)]);
    expect(svdError(A, result)).toBeLessThan(0.3);
  });

  test('gives up iterating on a flat spectrum', () => {
    const G = gaussian(3000, 800);
    for (const options of [{ rank: 25, accuracy: 1e-11 }, { tol: 0.3 }]) {
      const phases = new Set();
      const result = svd(G, { ...options, onProgress: ({ phase }) => phases.add(phase) });
      expect([result.method, result.converged]).toEqual(['covariance', true]);
      expect(phases.has('products') || phases.has('sample')).toBe(true);
      expect(largestRelativeError(result.s, spectrum(G))).toBeLessThan(1e-12);
    }
  });

  test.each([
    ['float64', 1.5, 2e-11],
    ['float32', 0.6, 3e-5],
  ])('mends coarse %s values of AᵀA from the long side', (dtype, decay, allowance) => {
    const A = convert(
      withSpectrum(
        400,
        120,
        values(120, (i) => (i > 1 ? 0.3 : 1) * i ** -decay),
      ),
      dtype,
      'row',
    );
    const result = svd(A, { rank: dtype === 'float32' ? 20 : 60, method: 'covariance' });
    expect(result.method).toBe('covariance');
    expect(kernelsRunBy(() => svd(A, { rank: result.rank, method: 'covariance' })).thinSvd).toBe(1);
    expect(largestRelativeError(result.s, spectrum(A))).toBeLessThan(allowance);
    expectSvd(A, result);
  });

  test('does not start again on a float32 square whose values lie close together', () => {
    const known = values(600, (i) => i ** -0.7);
    const A = convert(withSpectrum(600, 600, known), 'float32', 'row');
    const byRank = svd(A, { rank: 200 });
    expect(byRank.method).toBe('covariance');
    expect(largestRelativeError(byRank.s, known.slice(0, 200))).toBeLessThan(3e-5);
    const byTol = svd(A, { tol: 0.2 });
    expect([byTol.method, byTol.rank]).toEqual(['covariance', optimalRank(known, 0.2)]);
    expectSvd(A, byTol);
  });

  test('sees early that tol needs a high rank', () => {
    const known = values(400, (i) => i ** -0.5);
    let products = 0;
    const onProgress = ({ phase, done }) => {
      if (phase === 'products') products = done;
    };
    const result = svd(withSpectrum(2000, 400, known), { tol: 0.3, accuracy: 1e-4, onProgress });
    expect([result.method, result.rank]).toEqual(['covariance', optimalRank(known, 0.3)]);
    expect(products).toBeGreaterThan(0);
    expect(products).toBeLessThanOrEqual(12);
  });

  test('meets the accuracy asked, whatever runs', () => {
    for (const [M, rank] of [
      [slow, 8],
      [withSpectrum(5000, 40, geometric(40, 1e6)), 15],
    ]) {
      const result = svd(M, { rank, accuracy: 1e-12 });
      for (const R of residuals(M, result))
        expect(Math.max(...columnNorms(R).map((size, i) => size / result.s[i]))).toBeLessThan(1e-12);
    }
  });
});

test('a fine tolerance finds the exact rank of a large matrix without a dense SVD', () => {
  const A = times(gaussian(2500, 45), gaussian(45, 2000));
  for (const input of [A, toOperator(A)]) {
    const result = svd(input, { tol: 1e-12 });
    expect([result.method, result.rank, result.converged]).toEqual(['rsvd', 45, true]);
    expect(svdError(A, result)).toBeLessThan(1e-14);
  }
});

test.each([
  [2500, 500, 'float32', 1e-9],
  [500, 2500, 'float32', 1e-8],
  [4000, 300, 'float32', 0],
  [3000, 400, 'float64', 1e-17],
])('a tolerance below rounding is met by the whole SVD of %d × %d in %s', (m, n, dtype, tol) => {
  const s = values(Math.min(m, n), (i) => i ** -0.7);
  const result = svd(convert(withSpectrum(m, n, s), dtype, 'row'), { tol });
  expect(result).toMatchObject({ converged: true, rank: s.length });
  expect(result.error).toBeLessThanOrEqual(tol);
  expect(largestRelativeError(result.s, s)).toBeLessThan(dtype === 'float32' ? 1e-4 : 1e-12);
});

test('a huge sparse matrix is truncated, and its full SVD is refused', () => {
  const A = SparseMatrix.fromTriplets(70_000, 70_000, [5, 9, 60_000], [1, 69_999, 3], [3, 2, 1]);
  expect(largestRelativeError(svd(A, { tol: 1e-10 }).s, [3, 2, 1])).toBeLessThan(1e-14);
  expectError(() => svd(A), RangeError, 'ERR_TOO_LARGE', 'pass rank or tol');
  expectError(
    () => svd(A, { rank: 1, method: 'farPCA', accuracy: 0.1 }),
    TypeError,
    'ERR_INVALID_OPTION',
    'rbki',
  );
});

test('below the floor of farPCA, triplets are still accurate at a cap and on request', () => {
  const s = values(300, (i) => i ** -0.2);
  const capped = svd(withSpectrum(500, 300, s), { tol: 1e-10, rank: 5, method: 'rbki' });
  expect([capped.converged, largestRelativeError(capped.s, s) < 1e-6]).toEqual([false, true]);

  const A = withSpectrum(500, 300, geometric(300, 1e14));
  const result = svd(A, { tol: 2e-7, accuracy: 1e-7, method: 'rbki' });
  expect([result.converged, svdError(A, result) <= 2e-7]).toEqual([true, true]);
  for (const R of residuals(A, result))
    expect(Math.max(...columnNorms(R).map((size, i) => size / result.s[i]))).toBeLessThan(1e-7);
});

test('a cluster of small values behind many large ones is found to the accuracy asked', () => {
  const s = values(600, (i) => (i <= 40 ? 1 - i / 1e3 : 0.025 * (1 + 0.02 * Math.exp(-(i - 40) / 10))));
  const A = convert(withSpectrum(800, 600, s), 'float32', 'row');
  const result = svd(A, { rank: 44, method: 'rbki' });
  for (const R of residuals(A, result))
    expect(Math.max(...columnNorms(R).map((size, i) => size / result.s[i]))).toBeLessThan(1e-3);
});

test('farPCA on a wide matrix gives the triplets and signs of the exact SVD', () => {
  const A = withSpectrum(40, 900, geometric(40, 1e12));
  const [found, exact] = ['farPCA', 'lapack'].map((method) => svd(A, { tol: 0.01, method }));
  expectSvd(A, found);
  expect([found.method, found.rank]).toEqual([expect.stringMatching(/^farPCA/), exact.rank]);
  for (const side of ['U', 'V']) expect(norm(minus(found[side], exact[side]))).toBeLessThan(1e-9);
});
