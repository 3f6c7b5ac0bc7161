import fc from 'fast-check';
import { Matrix, matmul, nystrom, nystromAsync, solve, svd } from 'rankwise';
import { describe, expect, test, vi } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { NystromSpace } from '#lib/lowrank/krylov/nystrom.js';
import { convert, gaussian, geometric, values, withSpectrum } from '../../bench/gallery.js';
import {
  columnNorms,
  copy,
  float64,
  fromEntries,
  lapackQr,
  minus,
  norm,
  optimalRank,
  relativeError,
  scaled,
  times,
} from '../../bench/reference.js';
import {
  dtypes,
  expectError,
  expectOrthonormal,
  eye,
  largestRelativeError,
  layouts,
  toOperator,
  toSparse,
} from '../support/checks.js';
import { meanOver, sparseDiagonal, sum, withEigenvalues } from '../support/semidefinite.js';

const methods = ['nysBKI', 'nysSI', 'nysSVD'];
const slow = values(300, (i) => i ** -0.5);
const A = withEigenvalues(300, slow);

const formed = ({ U, eigenvalues }) => times(scaled(float64(U), eigenvalues), float64(U).T);
const residualNorms = (M, { U, eigenvalues }) =>
  columnNorms(minus(times(float64(M), float64(U)), scaled(float64(U), eigenvalues)));
const worstResidual = (M, result) =>
  Math.max(...residualNorms(M, result).map((residual, i) => residual / result.eigenvalues[i]));

describe('refuses', () => {
  test('options that are missing, or belong to another method', () => {
    const refuse = (options, message) =>
      expectError(() => nystrom(A, options), TypeError, 'ERR_INVALID_OPTION', message);
    refuse({}, 'needs the option rank or tol');
    refuse({ rank: 2, power: 1 }, "power needs the method 'nysSI'; the method is 'nysBKI'");
    refuse({ tol: 0.1, method: 'nysSVD' }, "tol needs the method 'nysBKI'");
    expectError(() => nystrom(A, { rank: 301 }), RangeError, 'ERR_OUT_OF_RANGE', 'rank');
    expectError(
      () => nystrom(gaussian(4, 3), { rank: 1 }),
      RangeError,
      'ERR_SHAPE',
      'square; received 4 × 3',
    );
  });

  test.each(methods)('asymmetry, and says where, in %s', (method) => {
    const bent = fromEntries(300, 300, (i, j) => (i === j ? 1 : i === 7 && j === 200 ? 0.25 : 0));
    for (const M of [bent, convert(bent, 'float32', 'col'), toSparse(bent)]) {
      const action = () => nystrom(M, { rank: 1, method });
      for (const part of ['0.25 at row 7, column 200', '0 at row 200, column 7'])
        expectError(action, RangeError, 'ERR_NOT_SYMMETRIC', part);
    }
    expectError(
      () => nystrom(toOperator(bent), { rank: 1, method }),
      RangeError,
      'ERR_NOT_SYMMETRIC',
      '‖A − Aᵀ‖',
    );
  });

  test.each(methods)('negative eigenvalues in %s', (method) => {
    const refuse = (M, message) =>
      expectError(() => nystrom(M, { rank: 5, method }), RangeError, 'ERR_NOT_POSITIVE_DEFINITE', message);
    refuse(sparseDiagonal(values(200, (i) => (i === 131 ? -3 : 1))), '-3 at row 130, column 130');
    refuse(toOperator(copy(A, 'row', -1)), 'xᵀAx < 0');
    // Distances, passed where a kernel was meant.
    const distances = fromEntries(60, 60, (i, j) => Math.abs(i - j));
    refuse(distances, 'exceeds its trace, 0');
    refuse(toOperator(distances), 'xᵀAx < 0');
    refuse(toOperator(withEigenvalues(100, [3, 2, 1, -1e-3])), 'xᵀAx < 0');
  });

  test('an Operator that is not linear, or understates its norm', () => {
    let calls = 0;
    const drifting = toOperator(A, { apply: (X) => copy(times(A, X), 'row', ++calls) });
    expectError(() => nystrom(drifting, { rank: 5 }), RangeError, 'ERR_NOT_SYMMETRIC', 'contradict');
    const small = toOperator(A, { frobeniusNorm: 1 });
    expectError(() => nystrom(small, { rank: 5 }), RangeError, 'ERR_NOT_POSITIVE_DEFINITE', 'frobeniusNorm');
  });
});

test.each([
  ['nysSVD', { rank: 6, oversample: 0 }, 1, (blocks) => blocks],
  ['nysSI', { rank: 6, oversample: 0, power: 3 }, 4, (blocks) => blocks.slice(-1)],
  ['nysBKI', { rank: 24, blockSize: 6, maxProducts: 4 }, 4, (blocks) => blocks],
])('%s is the Nyström approximation on the subspace that defines it', (method, options, products, span) => {
  const given = [];
  const apply = (X) => {
    given.push(copy(X));
    return times(A, X);
  };
  const result = nystrom(toOperator(A, { apply, applyTranspose: () => null }), { method, ...options });
  // Ten probes ride on the first product.
  expect(given.map((X) => X.cols)).toEqual([16, 6, 6, 6].slice(0, products));
  expect([result.products, result.method, result.converged]).toEqual([products, method, false]);

  const powers = [fromEntries(300, 6, (i, j) => given[0].get(i, j))];
  while (powers.length < products) powers.push(times(A, powers.at(-1)));
  const blocks = span(powers);
  const M = lapackQr(
    fromEntries(300, 6 * blocks.length, (i, j) => blocks[Math.floor(j / 6)].get(i, j % 6)),
  ).Q;
  const Y = times(A, M);
  expect(relativeError(times(Y, solve(times(M.T, Y), Y.T)), formed(result))).toBeLessThan(1e-12);
  // Lemma 4.2 of Tropp and Webber: it beats the projection on the same subspace.
  expect(relativeError(A, formed(result))).toBeLessThan(relativeError(A, times(M, Y.T)));
  expect(result.error).toBeGreaterThanOrEqual(relativeError(A, formed(result)));
});

describe("Tropp and Webber's bounds, on their matrices of section 5.1 at n = 3000", () => {
  const [n, r, k] = [3000, 75, 100];
  const fast = values(n, (i) => Math.exp(-i / 25));
  const noisy = values(n, (i) => Math.max(fast[i - 1], (1 - i / n) / 25));

  function spectralError(spectrum, options) {
    const D = sparseDiagonal(spectrum);
    const { U, eigenvalues } = nystrom(D, options);
    const W = scaled(U, eigenvalues);
    const apply = (X) => minus(matmul(D, X), times(W, times(U.T, X)));
    return svd({ rows: n, cols: n, apply, applyTranspose: apply }, { rank: 1, accuracy: 1e-2 }).s[0];
  }

  test.each([
    ['fast', fast],
    ['slow', noisy],
  ])('NysSVD meets corollary 6.8 in the nuclear norm, on %s decay', (_, spectrum) => {
    const options = { method: 'nysSVD', rank: k, oversample: 0 };
    const D = sparseDiagonal(spectrum);
    const error = meanOver(2, (seed) => sum(spectrum) - sum(nystrom(D, { ...options, seed }).eigenvalues));
    expect(error).toBeLessThan((1 + r / (k - r - 1)) * sum(spectrum.slice(r)));
    expect(error).toBeGreaterThan(sum(spectrum.slice(k)));
  });

  test('NysSI and NysBKI meet theorem 7.1, where NysSVD does not', () => {
    const m = 5;
    const x = 1 + (r / (k - r - 1)) * sum(noisy.slice(r).map((value) => (value / noisy[r]) ** 2));
    const logRatio = (options) => 2 * Math.log(spectralError(noisy, options) / noisy[r]);
    const subspace = Math.log(x) / (m - 0.5);
    const krylov = Math.log(4 * x) ** 2 / (8 * (m - 1.5) ** 2);
    expect(logRatio({ method: 'nysSI', rank: k, oversample: 0, power: m - 1 })).toBeLessThan(subspace);
    expect(logRatio({ rank: m * k, blockSize: k, maxProducts: m })).toBeLessThan(krylov);
    expect(logRatio({ method: 'nysSVD', rank: k, oversample: 0 })).toBeGreaterThan(
      Math.max(subspace, krylov),
    );
  });

  test('for the same products, NysBKI finds the leading vectors ten times better than NysSI', () => {
    const D = sparseDiagonal(noisy);
    const leak = ({ U }) => norm(fromEntries(n - r, r, (i, j) => U.get(r + i, j)));
    const krylov = leak(nystrom(D, { rank: r, blockSize: k, maxProducts: 7, accuracy: 0 }));
    expect(10 * krylov).toBeLessThan(
      leak(nystrom(D, { method: 'nysSI', rank: r, oversample: k - r, power: 6 })),
    );
  });
});

test.each([undefined, 1e-2, 1e-11])('NysBKI meets accuracy %s in every pair', (accuracy) => {
  const result = nystrom(A, { rank: 20, accuracy });
  expect(result.converged).toBe(true);
  expectOrthonormal(result.U);
  expect(worstResidual(A, result)).toBeLessThanOrEqual(accuracy ?? 1e-4);
  expect(largestRelativeError(result.eigenvalues, slow)).toBeLessThan(
    Math.max(1e-13, 20 * (accuracy ?? 1e-4) ** 2),
  );
  expect(result.error).toBeCloseTo(relativeError(A, formed(result)), 4);
});

test.each(dtypes)('NysBKI restarts on a flat spectrum in %s', (dtype) => {
  const flat = values(2000, (i) => 1 - i / 2000);
  const D = sparseDiagonal(flat);
  const restart = vi.spyOn(NystromSpace.prototype, 'restart');
  const apply = (X) => matmul(D, X);
  const result = nystrom({ rows: 2000, cols: 2000, dtype, apply, applyTranspose: apply }, { rank: 4 });
  expect([result.converged, result.error, restart.mock.calls.length > 0]).toEqual([true, undefined, true]);
  restart.mockRestore();
  const U = float64(result.U);
  const accuracy = dtype === 'float32' ? 1e-3 : 1e-4;
  expect(Math.max(...columnNorms(minus(apply(U), scaled(U, result.eigenvalues))))).toBeLessThan(accuracy);
  expect(largestRelativeError(result.eigenvalues, flat)).toBeLessThan(accuracy);
});

test('NysBKI finds more copies of a value than its block is wide', () => {
  const spectrum = values(300, (i) => (i <= 15 ? 1 : 1 / i));
  const { eigenvalues } = nystrom(withEigenvalues(300, spectrum), { rank: 20 });
  expect(largestRelativeError(eigenvalues, spectrum)).toBeLessThan(1e-6);
});

test.each([0.5, 1e-2, 1e-5])('NysBKI meets tol %s at the least rank', (tol) => {
  const spectrum = geometric(200, 1e20);
  const M = withEigenvalues(200, spectrum);
  const result = nystrom(M, { tol });
  expect([result.rank, result.converged]).toEqual([optimalRank(spectrum, tol), true]);
  expect(relativeError(M, formed(result))).toBeLessThanOrEqual(tol);
  expect(nystrom(M, { tol, rank: 2 })).toMatchObject({ rank: 2, converged: false });
});

test('NysSI claims convergence only once it is there', () => {
  const M = withEigenvalues(200, geometric(200, 1e12));
  const claims = values(12, (power) => {
    const result = nystrom(M, { method: 'nysSI', rank: 8, power });
    if (result.converged) expect(worstResidual(M, result)).toBeLessThan(1e-4);
    else expect(worstResidual(M, result)).toBeGreaterThan(1e-5);
    return result.converged;
  });
  expect([claims[0], claims[11]]).toEqual([false, true]);
});

describe.each(methods)('%s', (method) => {
  test.each(layouts)('is exact when the rank suffices, in %s, %s-major', (dtype, order) => {
    const cases = [
      [withEigenvalues(90, geometric(7, 100)), 20],
      [fromEntries(50, 50, () => 1), 3],
      [fromEntries(30, 30, () => 0), 4],
      [eye(12), 12],
      [eye(1), 1],
      [eye(0), 0],
    ];
    for (const [source, rank] of cases) {
      const M = convert(source, dtype, order);
      const result = nystrom(M, { method, rank });
      expect([result.rank, result.U.rows, result.U.dtype]).toEqual([rank, M.rows, dtype]);
      expectOrthonormal(result.U);
      expect(norm(minus(float64(M), formed(result)))).toBeLessThanOrEqual(100 * epsilon(dtype) * norm(M));
    }
    expect(nystrom(convert(A, dtype, order), { method, rank: 0 })).toMatchObject({ rank: 0, error: 1 });
  });

  test('takes faults far below √ε for rounding', () => {
    const [clean, noise] = [
      withEigenvalues(100, geometric(10, 1e4)),
      withSpectrum(100, 100, Array(100).fill(1e-10)),
    ];
    const result = nystrom(minus(clean, noise), { method, rank: 20 });
    expect(result.eigenvalues.every((value) => value >= 0)).toBe(true);
    expect(relativeError(clean, formed(result))).toBeLessThan(1e-7);
  });

  test('gives the same bits through an asynchronous Operator of unknown norm, at any scale', async () => {
    const huge = toOperator(copy(A, 'row', 2 ** 600), { frobeniusNorm: undefined });
    const later = { ...huge, apply: undefined, applyAsync: async (X) => huge.apply(X) };
    const result = await nystromAsync(later, { method, rank: 4 });
    expect(result).toEqual(nystrom(huge, { method, rank: 4 }));
    const plain = nystrom(A, { method, rank: 4 }).eigenvalues;
    expect(
      largestRelativeError(
        result.eigenvalues.map((value) => value / 2 ** 600),
        plain,
      ),
    ).toBeLessThan(1e-10);
  });
});

test('for any size and rank, the eigenvalues descend and never exceed the true ones', () => {
  const share = fc.double({ min: 0, max: 1, noNaN: true });
  const inputs = [
    fc.integer({ min: 1, max: 45 }),
    share,
    share,
    fc.constantFrom(...methods),
    fc.constantFrom(...dtypes),
    fc.nat(999),
  ];
  const property = fc.property(...inputs, (n, filled, wanted, method, dtype, seed) => {
    const spectrum = geometric(Math.max(1, Math.round(filled * n)), 10 ** (seed % 12));
    const M = convert(withEigenvalues(n, spectrum, seed), dtype, 'row');
    const { U, eigenvalues, converged } = nystrom(M, { method, rank: Math.round(wanted * n), seed });
    expect(U).toBeInstanceOf(Matrix);
    expectOrthonormal(U);
    const rounding = 30 * epsilon(dtype) * norm(M);
    expect(eigenvalues.every((value, i) => value >= (eigenvalues[i + 1] ?? 0))).toBe(true);
    expect(eigenvalues.every((value, i) => value <= (spectrum[i] ?? 0) + rounding)).toBe(true);
    if (method === 'nysBKI') expect(converged).toBe(true);
    if (converged)
      expect(eigenvalues.every((value, i) => value >= 0.998 * (spectrum[i] ?? 0) - rounding)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
