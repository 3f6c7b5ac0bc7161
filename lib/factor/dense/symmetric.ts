// The Cholesky and eigenvalue decompositions.

import type { FloatArray } from '../../core/arrays.js';
import { oneOf } from '../../core/checks.js';
import { notPositiveDefinite } from '../../core/errors.js';
import { diagonalOf, type Matrix, type MatrixLike } from '../../core/matrix.js';
import { type ResultOptions, readOptions, resultChecks } from '../../core/options.js';
import type { ArrayOf, Precision } from '../../core/precision.js';
import { copyOf, divideColumns, fixSigns, packed } from '../../kernels/dense.js';
import { finiteNorm, unitScale } from '../../kernels/inputs.js';
import { frobeniusNorm, potrf, scaleColumns, symmetrise } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { asymmetryOf, isAsymmetric } from './asymmetry.js';
import { type Solves, withSolve } from './factored.js';
import { acceptSquare } from './lu.js';
import { eigenpairsInPlace } from './spectra.js';

/** A = LLᵀ */
export interface CholeskyResult<Data extends FloatArray = FloatArray> extends Solves<Data> {
  L: Matrix<Data>;
}

type Vectors = 'explicit' | 'none';

export interface EighOptions<F extends Vectors = 'explicit'> extends ResultOptions {
  /** 'none' gives the eigenvalues alone. */
  factors?: F | undefined;
}

export interface EighResult<F extends Vectors = 'explicit', Data extends FloatArray = FloatArray> {
  /** Ascending. */
  eigenvalues: ArrayOf<Data>;
  /** Orthonormal columns. */
  eigenvectors: F extends 'none' ? undefined : Matrix<Data>;
}

/** D(A + Aᵀ)D/2, where D holds the powers of two that bring each `scaleFor` near 1. */
function* symmetricCopy(
  source: MatrixLike,
  scaleFor: (entry: number, norm: number) => number,
): Task<{ S: Matrix; scales: Float64Array }> {
  const A = yield* acceptSquare(source);
  const norm = yield* finiteNorm(A, 'A');
  const S = yield* copyOf(A);
  const scales = diagonalOf(S).map((entry) => unitScale(Math.sqrt(scaleFor(entry, norm)), A.dtype));
  for (const M of [S, S.T]) yield scaleColumns(M, scales);
  if (isAsymmetric(yield symmetrise(1, S, S), yield frobeniusNorm(S), S)) throw yield* asymmetryOf(A, scales);
  return { S, scales };
}

function* choleskyTask(source: MatrixLike, options?: ResultOptions): Task<CholeskyResult> {
  const { order = 'row' } = readOptions('cholesky', options, resultChecks);
  const { S, scales } = yield* symmetricCopy(source, Math.abs);
  const minor = yield potrf(S);
  if (minor)
    throw notPositiveDefinite(`A must be positive definite; its leading ${minor} × ${minor} block is not`);
  yield divideColumns(S, scales);
  yield progress('factor', S.rows, S.rows);
  return withSolve({ L: yield* packed(S.T, order) });
}

const eighChecks = { ...resultChecks, factors: oneOf('explicit', 'none') };

function* eighTask(source: MatrixLike, options?: EighOptions<Vectors>): Task<EighResult<Vectors>> {
  const { order = 'row', factors } = readOptions('eigh', options, eighChecks);
  const { S, scales } = yield* symmetricCopy(source, (_, norm) => norm);
  const { values, vectors } = yield* eigenpairsInPlace(S, factors === 'none' ? 'none' : 'all');
  const eigenvalues = values.map((value) => value / scales[0] / scales[0]);
  const V = factors === 'none' ? undefined : yield* vectors(S.rows);
  if (V) yield* fixSigns(V);
  yield progress('factor', S.rows, S.rows);
  return { eigenvalues, eigenvectors: V && (yield* packed(V, order)) };
}

/** A = LLᵀ for a symmetric positive definite A. */
export function cholesky<In extends MatrixLike = MatrixLike>(
  A: In,
  options?: ResultOptions,
): CholeskyResult<Precision<In>> {
  return runSync(choleskyTask(A, options), options);
}

export function choleskyAsync<In extends MatrixLike = MatrixLike>(
  A: In,
  options?: ResultOptions,
): Promise<CholeskyResult<Precision<In>>> {
  return runAsync(choleskyTask(A, options), options);
}

/** The eigenvalues and eigenvectors of a symmetric A. */
export function eigh<F extends Vectors = 'explicit', In extends MatrixLike = MatrixLike>(
  A: In,
  options?: EighOptions<F>,
): EighResult<F, Precision<In>> {
  return runSync(eighTask(A, options), options) as EighResult<F>;
}

export function eighAsync<F extends Vectors = 'explicit', In extends MatrixLike = MatrixLike>(
  A: In,
  options?: EighOptions<F>,
): Promise<EighResult<F, Precision<In>>> {
  return runAsync(eighTask(A, options), options) as Promise<EighResult<F>>;
}
