// The papers' test matrices, and what every interpolative or CUR decomposition must satisfy.
import fc from 'fast-check';
import { Matrix } from 'rankwise';
import { expect } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { convert, geometric, kahan, values, withSpectrum } from '../../bench/gallery.js';
import { fromEntries, lapackQr, relativeError, times } from '../../bench/reference.js';
import { dtypes, orders, threshold, toSparse } from '../support/checks.js';

export const methods = ['qr', 'lupp', 'rbrp', 'osinsky', 'tournament'];
export const randomized = methods.slice(0, 3);

/** Shaw's image restoration problem, by the midpoint rule. */
function shaw(n) {
  const angle = (i) => ((i + 0.5) / n - 0.5) * Math.PI;
  return fromEntries(n, n, (i, j) => {
    const u = Math.PI * (Math.sin(angle(i)) + Math.sin(angle(j)));
    return (Math.PI / n) * ((Math.cos(angle(i)) + Math.cos(angle(j))) * (u ? Math.sin(u) / u : 1)) ** 2;
  });
}

/** The first three are from Pearce, Chen, Dong and Martinsson, and the rest from Grigori. */
export const gallery = {
  fastDecay: (n) => withSpectrum(n, n, geometric(n, 1e16)),
  kahan: (n) => kahan(n, Math.sqrt(1 - 0.99 ** 2)),
  chan: (n) => fromEntries(n, n, (i, j) => (i === j ? 1 : -Number(i > j))),
  exponent: (n) =>
    withSpectrum(
      n,
      n,
      values(n, (i) => 10 ** (-(i - 1) / 11)),
    ),
  shaw,
  stairs: (n) =>
    withSpectrum(
      n,
      n,
      values(n, (i) => 10 ** (-0.6 * Math.floor((i - 1) / 10))),
    ),
};

export const columnsAt = (A, indices) => fromEntries(A.rows, indices.length, (i, j) => A.get(i, indices[j]));
export const rowsAt = (A, indices) => columnsAt(A.T, indices).T;

/** The relative error of the best approximation from these columns, by LAPACK. */
export function projectionError(A, indices) {
  const { Q } = lapackQr(columnsAt(A, indices));
  return relativeError(A, times(Q, times(Q.T, A)));
}

export const idError = (A, { indices, coefficients }) =>
  relativeError(A, times(columnsAt(A, indices), coefficients));
export const curError = (A, { C, U, R }) => relativeError(A, times(Matrix.from(C), U, Matrix.from(R)));

export const roundingLevel = (A) => threshold * Math.max(1, A.rows, A.cols) * epsilon(A.dtype);

function expectIndices(indices, rank, size, label) {
  const valid = new Set(indices.filter((index) => index >= 0 && index < size));
  expect([indices.constructor, indices.length, valid.size], label).toEqual([Int32Array, rank, rank]);
}

/** Checks a decomposition by columns against the dense A, and returns its true error. */
export function expectInterpolative(A, result, label = '') {
  const { indices, coefficients: X, rank } = result;
  expectIndices(indices, rank, A.cols, label);
  const identity = indices.every((j, place) => indices.every((_, i) => X.get(i, j) === Number(i === place)));
  expect([X.rows, X.cols, X.dtype, identity], label).toEqual([rank, A.cols, A.dtype, true]);
  const error = idError(A, result);
  expect(Math.abs(result.error - error), label).toBeLessThan(0.01 * error + roundingLevel(A));
  return error;
}

/** The same for CUR. Where rounding is most of the error, evaluating it in float64 can give less. */
export function expectCur(A, result, label = '') {
  const { C, U, R, rowIndices, colIndices, rank } = result;
  expectIndices(rowIndices, rank, A.rows, label);
  expectIndices(colIndices, rank, A.cols, label);
  const differences = [
    relativeError(columnsAt(A, colIndices), Matrix.from(C)),
    relativeError(rowsAt(A, rowIndices), Matrix.from(R)),
  ];
  expect([U.rows, U.cols, U.dtype, ...differences], label).toEqual([rank, rank, A.dtype, 0, 0]);
  const error = curError(A, result);
  const slack = Math.min(result.error, curFloor(A)) + roundingLevel(A);
  expect(Math.abs(result.error - error), label).toBeLessThan(0.01 * error + slack);
  return error;
}

/** An explicit core cannot be relied on to give less. */
export const curFloor = (A) => 4 * Math.sqrt(epsilon(A.dtype));

/** Options and an input, of any rank, that may have holes, repeated columns or sparse storage. */
export const anyCall = fc
  .record({
    m: fc.integer({ min: 1, max: 40 }),
    n: fc.integer({ min: 1, max: 40 }),
    shares: fc.tuple(fc.nat(100), fc.nat(100)),
    condition: fc.constantFrom(1, 1e3, 1e18),
    holes: fc.constantFrom(1, 1, 3),
    period: fc.constantFrom(40, 40, 7),
    dtype: fc.constantFrom(...dtypes),
    order: fc.constantFrom(...orders),
    sparse: fc.boolean(),
    tol: fc.constantFrom(undefined, undefined, 0.5, 1e-2, 1e-5, 1e-11, 0),
    method: fc.constantFrom(...methods),
    blockSize: fc.constantFrom(undefined, 1, 3, 20),
    seed: fc.nat(),
  })
  .map(({ m, n, shares, condition, holes, period, dtype, order, sparse, blockSize, ...options }) => {
    const [trueRank, rank] = shares.map((share) => Math.round((share / 100) * Math.min(m, n)));
    const full = withSpectrum(m, n, geometric(trueRank, condition));
    const entry = (i, j) => ((i * i + j) % holes === 0 ? full.get(i, j % period) : 0);
    const dense = convert(fromEntries(m, n, entry), dtype, order);
    if (options.tol === undefined) options.rank = rank;
    if (randomized.includes(options.method)) options.blockSize = blockSize;
    return { dense, input: sparse ? toSparse(dense, order) : dense, options };
  });
