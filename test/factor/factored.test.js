// Solves with kept factors, and full factors.
import { deepStrictEqual } from 'node:assert/strict';
import fc from 'fast-check';
import {
  cholesky,
  choleskyAsync,
  lu,
  luAsync,
  Matrix,
  qr,
  qrAsync,
  SparseMatrix,
  svd,
  svdAsync,
} from 'rankwise';
import { describe, expect, test } from 'vitest';
import { qrMethods } from '#lib/plan/qr.js';
import { convert, gaussian, geometric, values, withSpectrum } from '../../bench/gallery.js';
import { copy, fromEntries, relativeError, scaled, times } from '../../bench/reference.js';
import {
  expectClose,
  expectError,
  expectOrthonormal,
  expectResult,
  expectUpper,
  layouts,
  toSparse,
} from '../support/checks.js';
import { expectLoopLeftFree } from '../support/event-loop.js';

const holds = (...parts) => fc.assert(fc.property(...parts), { seed: 7, numRuns: 40 });
const anyLayout = fc.constantFrom(...layouts);
const general = (n, seed) => withSpectrum(n, n, geometric(n, 30), seed);
const definite = (n, seed) => times(general(n, seed).T, general(n, seed));

describe.each([
  ['lu', lu, luAsync, general],
  ['cholesky', cholesky, choleskyAsync, definite],
])('%s(A).solve', (_, factor, factorAsync, make) => {
  test('solves for any number of sides, in the precision and order of the factors', () => {
    holds(
      fc.constantFrom(2, 3, 10, 50, 150),
      fc.nat(6),
      anyLayout,
      fc.nat(99),
      (n, count, [dtype, order], seed) => {
        const A = convert(make(n, seed), dtype, order);
        const B = times(A, gaussian(n, count, seed));
        const X = factor(A, { order }).solve(B);
        expectResult(X, n, count, dtype, order);
        expectClose(times(A, X), B, dtype);
      },
    );
  });

  test('gives a vector for a vector, and the same bits from its twin', async () => {
    const A = make(20);
    const b = values(20, Math.sin);
    const factored = await factorAsync(A);
    const x = await factored.solveAsync(b);
    expect(x).toEqual(factor(A).solve(b));
    expectClose(times(A, Matrix.wrap(x, 20, 1)), Matrix.wrap(b, 20, 1));
    expect(factor([]).solve([])).toEqual(new Float64Array(0));
    await expectLoopLeftFree(
      () => factored.solve(b),
      () => factored.solveAsync(b),
    );
    await expect(factored.solveAsync(b, { signal: AbortSignal.abort() })).rejects.toMatchObject({
      name: 'AbortError',
    });
  });

  test.each([
    ['float64', 1e150, 1e-11],
    ['float32', 1e30, 1e-3],
  ])('works in %s at scales of %s either way', (dtype, range, margin) => {
    const X = gaussian(12, 2);
    for (const scale of [range, 1 / range]) {
      const A = convert(copy(make(12), 'row', scale), dtype, 'row');
      expect(relativeError(X, factor(A).solve(times(A, X)))).toBeLessThan(margin);
    }
  });

  test('is not misled by the units of the unknowns and of the equations', () => {
    const units = values(12, (i) => 10 ** (20 * Math.sin(i)));
    const X = gaussian(12, 2);
    const byColumns = scaled(make(12), units);
    const A = factor === lu ? byColumns : scaled(byColumns.T, units);
    const B = times(make(12), X);
    const found = factor(A).solve(factor === lu ? B : scaled(B.T, units).T);
    expect(relativeError(X, scaled(found.T, units).T)).toBeLessThan(1e-11);
    if (factor === lu) expect(relativeError(X, lu(A.T).solve(times(A.T, X)))).toBeLessThan(1e-9);
  });

  test('leaves the result as it was to cloning, JSON and comparison', () => {
    const factored = factor(make(3));
    const { solve, ...fields } = factored;
    expect(Object.keys(structuredClone(factored))).toEqual(factor === lu ? ['L', 'U', 'perm'] : ['L']);
    expect(Matrix.from(JSON.parse(JSON.stringify(factored)).L)).toEqual(factored.L);
    deepStrictEqual(factored, fields);
    expect(solve([1, 2, 3])).toEqual(factored.solve([1, 2, 3]));
  });

  test('refuses a bad b, and factors that have been transferred', () => {
    const factored = factor(make(3));
    expectError(() => factored.solve([1, 2]), RangeError, 'ERR_SHAPE', 'b must have 3 entries');
    expectError(() => factored.solve([1, 2, 3], { ordre: 'col' }), TypeError, 'ERR_INVALID_OPTION', 'order');
    expectError(() => factor(make(3)).solve([1, Number.NaN, 3]), RangeError, 'ERR_NOT_FINITE', 'row 1');
    structuredClone(factored.L, { transfer: [factored.L.data.buffer] });
    expectError(() => factored.solve([1, 2, 3]), RangeError, 'ERR_SHAPE', 'transferred');
  });
});

test('a matrix that is singular, or so to rounding, has factors but no solve', () => {
  const refuses = (factored) =>
    expectError(() => factored.solve(gaussian(factored.L.rows, 1)), RangeError, 'ERR_SINGULAR', 'Use lstsq');
  refuses(lu(Matrix.zeros(2, 2)));
  refuses(lu(fromEntries(3, 3, (i, j) => (3 * i + j + 1) / 10)));
  holds(fc.integer({ min: 3, max: 80 }), anyLayout, fc.nat(99), (n, [dtype, order], seed) =>
    refuses(lu(convert(times(gaussian(n, n - 1, seed), gaussian(n - 1, n, seed + 1)), dtype, order))),
  );
  refuses(cholesky(fromEntries(2, 2, (i, j) => 1 + i * j * Number.EPSILON)));
  expectError(
    () => lu(gaussian(3, 2)).solve([1, 2, 3]),
    RangeError,
    'ERR_SHAPE',
    'A must be square; received 3 × 2',
  );
});

test('a large float32 matrix of ordinary condition is not taken for singular', () => {
  const A = convert(withSpectrum(400, 400, geometric(400, 1e4)), 'float32', 'row');
  const B = times(A, gaussian(400, 1));
  expectClose(times(A, lu(A).solve(B)), B, 'float32');
});

describe('full: true', () => {
  const side = fc.constantFrom(0, 1, 2, 5, 17, 70);
  const anyMatrix = fc
    .tuple(side, side, side, anyLayout)
    .map(([m, n, rank, [dtype, order]]) =>
      convert(times(gaussian(m, rank), gaussian(rank, n, 1)), dtype, order),
    );

  test('gives qr a square Q, by any method', () => {
    holds(anyMatrix, fc.constantFrom(undefined, ...qrMethods), (A, method) => {
      const { Q, R } = qr(A, { full: true, method, order: A.order });
      expectResult(Q, A.rows, A.rows, A.dtype, A.order);
      expectResult(R, A.rows, A.cols, A.dtype, A.order);
      expectOrthonormal(Q);
      expectUpper(R);
      expectClose(times(Q, R), A, A.dtype);
      expect(R.toArray().some((row, i) => row[i] < 0)).toBe(false);
      expectClose(qr(A, { full: true, method, factors: 'implicit' }).Q.apply(R), A, A.dtype);
    });
  });

  test('gives svd a square U and V, which start with the thin ones', () => {
    holds(anyMatrix, (A) => {
      const thin = svd(A, { order: A.order });
      const full = svd(A, { full: true, order: A.order });
      expect(full.s).toEqual(thin.s);
      for (const [name, size] of [
        ['U', A.rows],
        ['V', A.cols],
      ]) {
        expectResult(full[name], size, size, A.dtype, A.order);
        expectOrthonormal(full[name]);
        expect(full[name].slice({ cols: [0, thin.rank] }).toArray()).toEqual(thin[name].toArray());
      }
    });
  });

  test('has the same bits from the twins, and takes a sparse matrix or one to overwrite', async () => {
    const A = gaussian(30, 7);
    expect(await qrAsync(toSparse(A), { full: true })).toEqual(qr(A, { full: true }));
    expect(qr(copy(A, 'row'), { full: true, overwrite: true })).toEqual(qr(A, { full: true }));
    expect(await svdAsync(A.T, { full: true })).toEqual(svd(A.T, { full: true }));
    expect(svd(A, { full: true, factors: 'none' }).U).toBeUndefined();
  });

  test('is refused with a truncation, and where the factor would be too large', () => {
    expectError(() => svd([[1]], { full: true, rank: 1 }), TypeError, 'ERR_INVALID_OPTION', 'rank or tol');
    const long = SparseMatrix.fromTriplets(70_000, 1, [0], [0], [1]);
    expectError(() => svd(long, { full: true }), RangeError, 'ERR_TOO_LARGE', 'leave out full');
    expectError(() => qr(long, { full: true }), RangeError, 'ERR_TOO_LARGE', "factors: 'implicit'");
  });
});
