// A = QR for tall A: CholeskyQR after preconditioning with the triangle of a sketch.
// Garrison and Ipsen, "A Randomized Preconditioned Cholesky-QR Algorithm", algorithm 4.1.

import { oneOf } from '../../core/checks.js';
import { badShape, shapeOf } from '../../core/errors.js';
import type { Matrix, MatrixLike } from '../../core/matrix.js';
import { check, readOptions } from '../../core/options.js';
import { diagonalSigns, rowsOf } from '../../core/views.js';
import { packed, product, upperOf } from '../../kernels/dense.js';
import { copyUpper, frobeniusNorm, scaleColumns, trsm } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import { dctSketch, sparseSketch } from '../../sketch/embeddings.js';
import { gaussianMatrix, type Rng, rng } from '../../sketch/random.js';
import { implicitFactor } from '../../sources/implicit.js';
import { runOn, runOnAsync, type Sharded } from '../../sources/joint.js';
import { storedMap } from '../../sources/linear-map.js';
import { normAcross } from '../../sources/shards.js';
import { tilesOf } from '../../sources/tiles.js';
import {
  choleskyPasses,
  choleskyPassesWithin,
  householderInPlace,
  multiplyTriangles,
} from '../orthonormalise.js';
import { householder } from '../reflectors.js';
import { type Factor, type FactorOptions, type Factors, factorChecks, Workspace } from '../workspace.js';
import { byReflectors } from './householder.js';

export interface RpCholeskyQrOptions<F extends Factors = 'explicit'> extends FactorOptions<F> {
  /** A subsampled DCT (the default), or sparse signs, which are faster. */
  sketch?: 'dct' | 'sparse';
  /** Rows of the sketch beyond n. Default: from 2n to 7n, by how tall A is. */
  oversample?: number;
}

export interface RpCholeskyQrResult<F extends Factors = 'explicit'> {
  Q: Factor<F>;
  R: Matrix;
  /** 'householder' if every sketch broke down, as happens when A is exactly singular, or if none fits in memory. */
  method: 'rpCholeskyQR' | 'householder';
}

/** A second failure says more about A than about the sketch. */
const draws = 2;

/** The paper takes 3n rows. More make a second Cholesky pass rare, and cost little while they are few beside m. */
function sketchHeight({ A, allowance }: Workspace, oversample: number | undefined): number {
  const { rows: m, cols: n } = A;
  if (oversample !== undefined) return n + Math.min(oversample, 2 * m + 16);
  return Math.min(8 * n, Math.max(3 * n, Math.floor(m / 8)), Math.floor(allowance / n)) + 16;
}

/** A Gram matrix comes with partial sums, an inverse and a second pass. */
export function hasRoomForGram({ A, allowance }: Workspace): boolean {
  return allowance >= 10 * A.cols ** 2;
}

/** A sketch of fewer than 1.25n rows is no preconditioner. */
function hasRoomForSketch({ A, allowance }: Workspace): boolean {
  return allowance >= 1.25 * A.cols ** 2;
}

/**
 * Whether ‖AR⁻¹‖ is moderate, judged by one random vector. The solve that follows has an error of
 * ε‖AR⁻¹‖‖R‖ and overwrites A, so a sketch that missed a direction must be caught before it.
 */
function* preconditions({ A, shards }: Workspace, R: Matrix, random: Rng): Task<boolean> {
  const x = yield* gaussianMatrix(A, A.cols, 1, random);
  const length = yield frobeniusNorm(x);
  yield trsm(x.T, R.T, false);
  return (yield* normAcross(yield* product(A, x), shards)) <= 8 * length;
}

/** A ← Q. Returns R, and the method that finished. */
export function* preconditionedQr(
  work: Workspace,
  options: RpCholeskyQrOptions<Factors>,
): Task<Omit<RpCholeskyQrResult, 'Q'>> {
  const { A, allowance, shards } = work;
  const cramped = !hasRoomForGram(work);
  const sketch = options.sketch === 'sparse' ? sparseSketch : dctSketch;
  const [random, probes] = ['sketch', 'probe'].map((purpose) => rng(options.seed, `rpCholeskyQR ${purpose}`));
  // Throughout, the input equals A·R, so each attempt starts from where the last one stopped.
  let R: Matrix | undefined;
  for (let draw = 0; draw < draws; draw++) {
    const As = yield* sketch(A, sketchHeight(work, options.oversample), random, allowance);
    // Each shard's sketch embeds its own rows, so the stack of them embeds A.
    if (!shards) yield* householder(As);
    const Rs = yield* shards?.triangle(As) ?? upperOf(rowsOf(As, 0, A.cols), cramped ? work.order : 'col');
    yield scaleColumns(Rs.T, diagonalSigns(Rs));
    yield progress('sketch', draw + 1, draw + 1);
    if (!(yield* preconditions(work, Rs, probes))) continue;
    yield trsm(A, Rs, true);
    yield* multiplyTriangles(Rs, R);
    const passes = yield* cramped
      ? choleskyPassesWithin(rowsOf(As, 0, A.cols), A, 2, Rs)
      : choleskyPasses(A, 2, Rs, shards);
    R = passes.R;
    if (R && passes.orthonormal) return { R, method: 'rpCholeskyQR' };
  }
  const last = yield* shards?.qr(A) ?? householderInPlace(A, work.blockSize);
  return { R: yield* multiplyTriangles(last, R), method: 'householder' };
}

/** Results for a workspace whose matrix has become Q. */
export function* closeFormed(work: Workspace, R: Matrix): Task<{ Q: Factor<Factors>; R: Matrix }> {
  const { A, factors, order } = work;
  yield progress('factor', A.cols, A.cols);
  const Q =
    factors === 'explicit'
      ? yield* work.deliver(A)
      : factors === 'implicit'
        ? implicitFactor(storedMap(A), order, tilesOf(A).load)
        : undefined;
  yield copyUpper(1 / work.scale, R, R);
  return { Q, R: yield* packed(R, order) };
}

const checks = { ...factorChecks, sketch: oneOf('dct', 'sparse'), oversample: check.oversample };

function* rpCholeskyQrTask<F extends Factors>(
  source: unknown,
  given?: RpCholeskyQrOptions<F>,
): Task<RpCholeskyQrResult<F>> {
  const options = readOptions('rpCholeskyQR', given, checks);
  const work = yield* Workspace.open(source, options, (A) => {
    if (A.rows < A.cols)
      throw badShape(`A must have at least as many rows as columns; received ${shapeOf(A)}`);
  });
  if (options.oversample === undefined && !hasRoomForSketch(work))
    return { ...(yield* byReflectors(work)), method: 'householder' } as RpCholeskyQrResult<F>;
  const { R, method } = yield* preconditionedQr(work, options);
  return { ...(yield* closeFormed(work, R)), method } as RpCholeskyQrResult<F>;
}

/** The thin QR of a tall matrix, at nearly the speed of CholeskyQR and for any condition number. */
export function rpCholeskyQR<F extends Factors = 'explicit'>(
  A: MatrixLike | Sharded,
  options?: RpCholeskyQrOptions<F>,
): RpCholeskyQrResult<F> {
  return runOn('rpCholeskyQR', A, (source) => rpCholeskyQrTask(source, options), options);
}

export function rpCholeskyQRAsync<F extends Factors = 'explicit'>(
  A: MatrixLike | Sharded,
  options?: RpCholeskyQrOptions<F>,
): Promise<RpCholeskyQrResult<F>> {
  return runOnAsync('rpCholeskyQR', A, (source) => rpCholeskyQrTask(source, options), options);
}
