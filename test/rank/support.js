// LAPACK's answers, and the comparison with them.
import { expect } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { columnsOf } from '#lib/core/matrix.js';
import { denseSvd, float64, minus, norm2, spectrum, times } from '../../bench/reference.js';
import { expectOrthonormal, threshold } from '../support/checks.js';

export const defaultRcond = (A) => Math.max(A.rows, A.cols) * epsilon(A.dtype);

export function lapackRank(A, rcond = defaultRcond(A)) {
  return spectrum(A).filter((value, _, s) => value > 0 && value >= rcond * s[0]).length;
}

/** The sine of the largest angle between W and the null space of LAPACK's SVD. */
export function distanceFromLapack(A, W) {
  return norm2(times(columnsOf(denseSvd(float64(A)).V, 0, A.cols - W.cols).T, W));
}

/** W is orthonormal and of the right size, and no basis has a smaller residual, beyond rounding. */
export function expectNullSpace(A, W, rank, label = '') {
  expect([W.rows, W.cols, W.dtype], label).toEqual([A.cols, A.cols - rank, A.dtype]);
  expectOrthonormal(W, label);
  const s = spectrum(A);
  const rounding = threshold * epsilon(A.dtype) * Math.sqrt(Math.max(A.rows, A.cols)) * (s[0] ?? 0);
  expect(norm2(times(A, W)), `residual ${label}`).toBeLessThanOrEqual((s[rank] ?? 0) + rounding);
}

/** The part of x outside the range of the orthonormal W. */
export const outside = (W, x) => minus(x, times(W, times(W.T, x)));
