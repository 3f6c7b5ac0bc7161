// Plain BLAS and LAPACK, with none of our algorithms: the yardstick for benchmarks and tests.

import { newArray } from '#lib/core/arrays.js';
import { columnsOf, rowsOf } from '#lib/core/matrix.js';
import { type FloatArray, Matrix, type Order } from '#lib/index.js';
import {
  columnNormsOf,
  copyOf,
  identity,
  lapackSvd,
  type Svd,
  singularValues,
  upperOf,
  zeros,
} from '#lib/kernels/dense.js';
import { withPrecision } from '#lib/kernels/inputs.js';
import {
  axpby,
  frobeniusNorm,
  gelsd,
  gemm,
  geqp3,
  geqrf,
  orgqr,
  permuteColumns,
  preciseResidual,
  scaleColumns,
} from '#lib/kernels/native.js';
import { runSync } from '#lib/kernels/runners.js';
import type { KernelStep, Task } from '#lib/kernels/task.js';

/** Runs one kernel. */
export function run(step: KernelStep): number {
  return runSync(
    (function* (): Task<number> {
      return yield step;
    })(),
  );
}

export const copy = (A: Matrix, order: Order = 'col', scale = 1): Matrix => runSync(copyOf(A, order, scale));
export const float64 = (A: Matrix): Matrix => runSync(withPrecision(A, 'float64'));
export const norm = (A: Matrix): number => run(frobeniusNorm(A));
export const columnNorms = (A: Matrix): Float64Array => runSync(columnNormsOf(A));
export const spectrum = (A: Matrix): FloatArray => runSync(singularValues(float64(A)));
export const norm2 = (A: Matrix): number => spectrum(A)[0] ?? 0;
export const denseSvd = (A: Matrix): Svd => runSync(lapackSvd(A));

/** The product of all the factors, by dgemm. */
export function times(...factors: Matrix[]): Matrix {
  return factors.map(float64).reduce((A, B) => {
    const C = zeros(A, A.rows, B.cols);
    run(gemm(1, A, B, 0, C));
    return C;
  });
}

export function minus(A: Matrix, B: Matrix): Matrix {
  const C = copy(float64(A));
  run(axpby(-1, float64(B), 1, C));
  return C;
}

/** A·diag(factors), in float64. */
export function scaled(A: Matrix, factors: ArrayLike<number>): Matrix {
  const B = copy(float64(A));
  run(scaleColumns(B, Float64Array.from(factors)));
  return B;
}

/** A[:, perm] */
export function permuted(A: Matrix, perm: Int32Array): Matrix {
  const B = copy(A);
  run(permuteColumns(B, perm));
  return B;
}

/** QᵀQ − I */
export function orthogonalityDefect(Q: Matrix): Matrix {
  return minus(times(Q.T, Q), runSync(identity({ dtype: 'float64' }, Q.cols)));
}

export function relativeError(A: Matrix, approximation: Matrix): number {
  const difference = norm(minus(A, approximation));
  return difference && difference / norm(A);
}

export function svdError(A: Matrix, { U, s, V }: Svd): number {
  return relativeError(A, times(scaled(U, s), V.T));
}

export interface LapackQr {
  Q: Matrix | undefined;
  R: Matrix;
  perm: Int32Array;
}

/** geqrf or geqp3 on a copy of A, then orgqr if Q is wanted. */
export function lapackQr(A: Matrix, { pivot = false, formQ = true } = {}): LapackQr {
  const k = Math.min(A.rows, A.cols);
  const [B, tau, perm] = [copy(A), newArray(A.dtype, k), new Int32Array(A.cols).map((_, j) => j)];
  run(pivot ? geqp3(B, perm, tau) : geqrf(B, tau));
  const R = runSync(upperOf(rowsOf(B, 0, k)));
  if (formQ) run(orgqr(columnsOf(B, 0, k), tau));
  return { Q: formQ ? columnsOf(B, 0, k) : undefined, R, perm };
}

/** dgelsd on copies of A and B. */
export function lapackLstsq(A: Matrix, B: Matrix, rcond = 1e-13): { x: Matrix; rank: number } {
  const padded = zeros({ dtype: 'float64' }, Math.max(A.rows, A.cols), B.cols);
  run(axpby(1, float64(B), 0, rowsOf(padded, 0, A.rows)));
  const rank = run(gelsd(copy(float64(A)), padded, rcond));
  return { x: rowsOf(padded, 0, A.cols), rank };
}

/** Entry k is the 2-norm of values[k…]: the error of stopping after k rows or singular values. */
export function tails(values: ArrayLike<number>): number[] {
  const result = new Array<number>(values.length + 1).fill(0);
  for (let k = values.length - 1; k >= 0; k--) result[k] = Math.hypot(result[k + 1], values[k]);
  return result;
}

/** The least rank at which any approximation can meet `tol`. */
export function optimalRank(values: ArrayLike<number>, tol: number): number {
  const errors = tails(values);
  return errors.findIndex((error) => error <= tol * errors[0]);
}

export function fromEntries(rows: number, cols: number, entry: (i: number, j: number) => number): Matrix {
  return Matrix.wrap(
    new Float64Array(rows * cols).map((_, at) => entry(Math.floor(at / cols), at % cols)),
    rows,
    cols,
  );
}

/** AX, summed in doubled precision. */
export function preciseProduct(A: Matrix, X: Matrix): Matrix {
  const [zero, C] = [zeros(A, A.rows, X.cols), zeros(A, A.rows, X.cols)];
  run(preciseResidual(A, copy(X, 'col', -1), zero, C));
  return C;
}
