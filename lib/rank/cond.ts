// The condition number as ‖R‖₂·‖R⁻¹‖₂ for the triangle of a QR, each norm by Lanczos.
import type { Matrix, MatrixLike } from '../core/matrix.js';
import { type RandomOptions, randomChecks, readOptions } from '../core/options.js';
import { accept } from '../kernels/inputs.js';
import { axpby, copy, solveScaled } from '../kernels/native.js';
import { runAsync, runSync } from '../kernels/runners.js';
import { progress, type Task } from '../kernels/task.js';
import { type Rng, rng } from '../sketch/random.js';
import { type LinearMap, linearMap } from '../sources/linear-map.js';
import { sourceOf } from '../sources/stored.js';
import { lanczosNorm, normSteps, randomDirection } from './krylov.js';
import { gaussNewtonStep } from './rankrev.js';
import { shortTriangle, unitSource } from './triangle.js';

/** The options of `cond`. */
export interface CondOptions extends RandomOptions {}

/** factor·R⁻¹ on single vectors. R⁻¹ itself may be beyond the range of the precision. */
function scaledInverse(R: Matrix, factor: number): LinearMap {
  return linearMap(R, function* (x, y, transpose) {
    yield copy(x, y);
    yield axpby(factor / (yield solveScaled(R, transpose, y)), y, 0, y);
  });
}

function* conditionOf(R: Matrix, random: Rng): Task<number> {
  if (R.cols === 0) return 1;
  const [, rough] = yield* gaussNewtonStep(R, yield* randomDirection(R, R.cols, random));
  if (rough < 2 ** -1022) return Number.POSITIVE_INFINITY;
  const smallest = rough / (yield* lanczosNorm(scaledInverse(R, rough), normSteps, random));
  return Math.max(1, (yield* lanczosNorm(sourceOf(R), normSteps, random)) / smallest);
}

function* condTask(source: MatrixLike, given?: CondOptions): Task<number> {
  const { seed } = readOptions('cond', given, randomChecks);
  const R = yield* shortTriangle(yield* unitSource(yield* accept(source, 'A')));
  const condition = yield* conditionOf(R, rng(seed, 'cond starts'));
  yield progress('cond', 1, 1);
  return condition;
}

/** An estimate from below of the largest singular value over the smallest, at the cost of a QR. */
export function cond(A: MatrixLike, options?: CondOptions): number {
  return runSync(condTask(A, options), options);
}

/** `cond`, leaving the event loop free. */
export function condAsync(A: MatrixLike, options?: CondOptions): Promise<number> {
  return runAsync(condTask(A, options), options);
}
