// Assertions in the manner of LAPACK's test suite: errors are ratios to dimension × norm × ε.
import { Matrix, SparseMatrix } from 'rankwise';
import { expect } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { fromEntries, minus, norm, orthogonalityDefect, scaled, times } from '../../bench/reference.js';

export const threshold = 30;
export const dtypes = ['float64', 'float32'];
export const orders = ['row', 'col'];
export const layouts = dtypes.flatMap((dtype) => orders.map((order) => [dtype, order]));

export const eye = (n) => fromEntries(n, n, (i, j) => Number(i === j));

export function expectOrthonormal(Q, label = '') {
  const ratio = norm(orthogonalityDefect(Q)) / (Math.max(1, Q.rows) * epsilon(Q.dtype));
  expect(ratio, `orthogonality ${label}`).toBeLessThan(threshold);
}

/** `actual` equals `expected` to rounding in the given precision. */
export function expectClose(actual, expected, dtype = actual.dtype, label = '') {
  expect([actual.rows, actual.cols], `shape ${label}`).toEqual([expected.rows, expected.cols]);
  const difference = norm(minus(actual, expected));
  const ratio =
    difference && difference / norm(expected) / (Math.max(expected.rows, expected.cols) * epsilon(dtype));
  expect(ratio, `residual ${label}`).toBeLessThan(threshold);
}

export function expectUpper(R, label = '') {
  expect(
    R.toArray().every((row, i) => row.slice(0, i).every((value) => value === 0)),
    `triangle ${label}`,
  ).toBe(true);
}

/** A packed matrix on a buffer of its own. */
export function expectResult(M, rows, cols, dtype, order = 'row') {
  expect(M).toBeInstanceOf(Matrix);
  expect([M.rows, M.cols, M.dtype, M.order, M.data.length]).toEqual([rows, cols, dtype, order, rows * cols]);
  expect(M.data.buffer.byteLength).toBe(M.data.byteLength);
}

export function expectSvd(A, { U, s, V, rank }, label = '') {
  expect([U.rows, U.cols, s.length, V.rows, V.cols], label).toEqual([A.rows, rank, rank, A.cols, rank]);
  expectOrthonormal(U, `of U ${label}`);
  expectOrthonormal(V, `of V ${label}`);
  expect(
    s.every((value, i) => value >= (s[i + 1] ?? 0)),
    `order of s ${label}`,
  ).toBe(true);
}

/** ‖Av − σu‖ and ‖Aᵀu − σv‖, as matrices of residuals. */
export function residuals(A, { U, s, V }) {
  return [minus(times(A, V), scaled(U, s)), minus(times(A.T, U), scaled(V, s))];
}

export function largestRelativeError(actual, expected) {
  return Math.max(0, ...Array.from(actual, (value, i) => Math.abs(value / expected[i] - 1)));
}

export function expectError(action, type, code, message) {
  let error;
  try {
    action();
  } catch (thrown) {
    error = thrown;
  }
  expect(error, 'an error').toBeInstanceOf(type);
  expect(error.code, error.message).toBe(code);
  expect(error.message).toMatch(message);
}

export function toSparse(A, order = 'row') {
  if (order === 'col') return toSparse(A.T).T;
  const entries = A.toArray().flatMap((row, i) =>
    row.map((value, j) => [i, j, value]).filter(([, , v]) => v !== 0),
  );
  const [i, j, values] = [0, 1, 2].map((part) => entries.map((entry) => entry[part]));
  return SparseMatrix.fromTriplets(A.rows, A.cols, i, j, A.data.constructor.from(values));
}

/** A as an Operator that multiplies by dgemm, and logs the width of each product. */
export function toOperator(A, extra = {}) {
  const widths = [];
  const by = (M) => (X) => {
    widths.push(X.cols);
    return times(M, X);
  };
  return {
    rows: A.rows,
    cols: A.cols,
    dtype: A.dtype,
    frobeniusNorm: norm(A),
    apply: by(A),
    applyTranspose: by(A.T),
    widths,
    ...extra,
  };
}
