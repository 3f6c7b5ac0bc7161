// The Cholesky decomposition, and the checked copy of a symmetric matrix that it shares with `eigh`.

import type { FloatArray } from '../../core/arrays.js';
import { notPositiveDefinite } from '../../core/errors.js';
import { diagonalOf, type Matrix, type MatrixLike } from '../../core/matrix.js';
import { type ResultOptions, readOptions, resultChecks } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { copyOf, divideColumns, packed } from '../../kernels/dense.js';
import { finiteNorm, type Stored, unitScale } from '../../kernels/inputs.js';
import { frobeniusNorm, potrf, scaleColumns, symmetrise } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { asymmetryOf, isAsymmetric } from './asymmetry.js';
import { type Solves, withSolve } from './factored.js';
import { acceptSquare } from './lu.js';

/** A = LLᵀ */
export interface CholeskyResult<Data extends FloatArray = FloatArray> extends Solves<Data> {
  L: Matrix<Data>;
}

/** D(A + Aᵀ)D/2, where D holds the powers of two that bring each `scaleFor` near 1. */
export function* symmetricCopy(
  A: Stored,
  scaleFor: (entry: number, norm: number) => number,
  name = 'A',
): Task<{ S: Matrix; scales: Float64Array }> {
  const norm = yield* finiteNorm(A, name);
  const S = yield* copyOf(A);
  const scales = diagonalOf(S).map((entry) => unitScale(Math.sqrt(scaleFor(entry, norm)), A.dtype));
  for (const M of [S, S.T]) yield scaleColumns(M, scales);
  if (isAsymmetric(yield symmetrise(1, S, S), yield frobeniusNorm(S), S))
    throw yield* asymmetryOf(A, scales, name);
  return { S, scales };
}

function* choleskyTask(source: MatrixLike, options?: ResultOptions): Task<CholeskyResult> {
  const { order = 'row' } = readOptions('cholesky', options, resultChecks);
  const { S, scales } = yield* symmetricCopy(yield* acceptSquare(source), Math.abs);
  const minor = yield potrf(S);
  if (minor)
    throw notPositiveDefinite(`A must be positive definite; its leading ${minor} × ${minor} block is not`);
  yield divideColumns(S, scales);
  yield progress('factor', S.rows, S.rows);
  return withSolve({ L: yield* packed(S.T, order) });
}

/** A = LLᵀ for a symmetric positive definite A. */
export function cholesky<In extends MatrixLike = MatrixLike>(
  A: In,
  options?: ResultOptions,
): CholeskyResult<Precision<In>> {
  return runSync(choleskyTask(A, options), options);
}

/** `cholesky`, leaving the event loop free. */
export function choleskyAsync<In extends MatrixLike = MatrixLike>(
  A: In,
  options?: ResultOptions,
): Promise<CholeskyResult<Precision<In>>> {
  return runAsync(choleskyTask(A, options), options);
}
