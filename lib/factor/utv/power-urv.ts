// A = URVᵀ, with V from power steps on a Gaussian matrix. Heavner, Chen, Gopal and Martinsson,
// "Efficient Algorithms for Computing Rank-Revealing Factorizations on a GPU", algorithm 1.

import { block, type Matrix, type MatrixLike, rowsOf } from '../../core/matrix.js';
import { check, readOptions } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { product } from '../../kernels/dense.js';
import { multiply, trmm } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { gaussianMatrix, rng } from '../../sketch/random.js';
import { normalise } from '../orthonormalise.js';
import { householder } from '../reflectors.js';
import { type BlockedOptions, blockedChecks, type Factors, Workspace } from '../workspace.js';
import { finishUrv, type UrvResult } from './urv.js';

/** The options of `powerURV`. */
export interface PowerUrvOptions<F extends Factors = 'explicit'> extends BlockedOptions<F> {
  /** Power steps. Default 1. */
  power?: number | undefined;
}

/** Y ← a basis of (AᵀA)^power·Y */
function* powerSteps(A: Matrix, Y: Matrix, power: number): Task {
  for (let step = 0; step < power; step++) {
    if (step > 0) yield* normalise(Y);
    const Z = yield* product(A, Y);
    yield* normalise(Z);
    yield multiply(1, A.T, Z, 0, Y);
    yield progress('power', step + 1, power);
  }
}

/**
 * The same with no room for AY. With A = Q[R₁ R₂], the steps do not depend on Q, and a product with the
 * triangle R₁ can overwrite its operand. So A is factored where it lies, and is put together again afterwards.
 */
function* powerStepsInPlace(A: Matrix, Y: Matrix, power: number, blockSize: number): Task {
  const Q = yield* householder(A, blockSize);
  const [R1, R2] = [block(A, 0, 0, Q.count, Q.count), block(A, 0, Q.count, Q.count)];
  const [Z, rest] = [rowsOf(Y, 0, Q.count), rowsOf(Y, Q.count)];
  for (let step = 0; step < power; step++) {
    if (step > 0) yield* (yield* householder(Y, blockSize)).form(Y);
    yield trmm(Z.T, R1.T, false);
    yield multiply(1, R2, rest, 1, Z);
    yield* (yield* householder(Z, blockSize)).form(Z);
    yield multiply(1, R2.T, Z, 0, rest);
    yield trmm(Z.T, R1, true);
    yield progress('power', step + 1, power);
  }
  yield* Q.restore(A);
}

const checks = { ...blockedChecks, power: check.power };

function* powerUrvTask<F extends Factors>(
  source: MatrixLike,
  given?: PowerUrvOptions<F>,
): Task<UrvResult<F>> {
  const options = readOptions('powerURV', given, checks);
  const { power = 1 } = options;
  const work = yield* Workspace.openTwoSided(source, options);
  const { A } = work;

  // The first k columns of V depend only on the first k samples, so no others are drawn.
  const Y = yield* gaussianMatrix(A, A.cols, work.limit, rng(options.seed, 'powerURV samples'));
  const fits = (A.rows + 4 * Y.cols) * Y.cols <= work.scratchLimit;
  if (fits) yield* powerSteps(A, Y, power);
  // Each of its factorizations leaves a panel's worth of garbage, so their blocks are narrower still.
  else if (power > 0) yield* powerStepsInPlace(A, Y, power, Math.min(work.blockSize, 48));
  const V = yield* householder(Y, work.blockSize);
  yield* V.applyTranspose(A.T);
  return yield* finishUrv(work, work.factor(V, A.cols, 'form right'));
}

/** A = URVᵀ, built from large matrix products and unpivoted QR alone. */
export function powerURV<F extends Factors = 'explicit', In extends MatrixLike = MatrixLike>(
  A: In,
  options?: PowerUrvOptions<F>,
): UrvResult<F, Precision<In>> {
  return runSync(powerUrvTask(A, options), options);
}

/** `powerURV`, leaving the event loop free. */
export function powerURVAsync<F extends Factors = 'explicit', In extends MatrixLike = MatrixLike>(
  A: In,
  options?: PowerUrvOptions<F>,
): Promise<UrvResult<F, Precision<In>>> {
  return runAsync(powerUrvTask(A, options), options);
}
