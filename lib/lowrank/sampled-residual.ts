// Tolerances too small for ‖A‖² − ‖Â‖² to resolve. The residual is sampled instead, which cancels nothing.
import { shortSide } from '../core/description.js';
import { columnsOf } from '../core/matrix.js';
import { progress, type Task } from '../kernels/task.js';
import type { Goal } from '../plan/goal.js';
import { type Attempt, isUnlimited } from '../plan/svd.js';
import { blockWidth } from '../plan/widths.js';
import { gaussianMatrix, rng } from '../sketch/random.js';
import type { Source } from '../sources/source.js';
import { type Found, type GaveUp, tripletsOf } from './finish.js';
import { searchKrylov } from './krylov/search.js';
import { Projection } from './projection.js';
import { TwoSidedKrylov } from './rbki.js';
import { powerStep } from './rsvd.js';
import { SamplingMonitor } from './sampling.js';

/** With 32 Gaussian samples, the estimate is below a third of the true norm less than once in 10⁹ draws. */
const samples = 32;
const safety = 3;

/** Subspace iteration on what is left of A, a block at a time. The goal has a norm and a `tol`. */
export function* bySampledResidual(A: Source, goal: Goal, attempt: Attempt): Task<Found | GaveUp> {
  const { width, costLimit } = attempt;
  const { norm = 0, tol = 0 } = goal;
  const untilFull = goal.with({ tol: undefined });
  const monitor = new SamplingMonitor(A, untilFull, { width: Math.min(width, samples), costLimit });
  const projection = new Projection(A, goal, Math.min(monitor.capacity, 4 * samples));
  const random = rng(goal.request.seed, 'svd residual samples');
  let estimate: number;
  for (;;) {
    const Z = yield* projection.residualTimes(yield* gaussianMatrix(A, A.cols, samples, random));
    estimate = (yield* A.overRows.norm(Z)) / Math.sqrt(samples);
    // Going well past the tolerance leaves most of it for the truncation to spend.
    if (4 * safety * estimate <= tol * norm || !(yield* monitor.wantsBlock(projection))) break;
    yield* projection.append(yield* powerStep(projection, columnsOf(Z, 0, monitor.width)));
  }
  if (monitor.tooCostly) return 'too costly';
  const ritz = yield* projection.ritz();
  const { rank, dropped: bound } = goal.truncate(ritz.s, safety * estimate);
  const met = bound <= tol * norm;
  // Rounding hides a smaller residual even from a whole basis. A direct rival drops nothing, and so meets any tolerance.
  if (!met && rank === shortSide(A) && !isUnlimited(attempt)) return 'imprecise';
  const dropped = Math.hypot(untilFull.with({ rank }).truncate(ritz.s).dropped, estimate);
  yield progress('sample', rank, rank);

  // No triplet's residual exceeds the whole one. If that does not vouch for them, RBKI takes over at this rank.
  const needless = goal.request.accuracy === undefined && met;
  if (needless || rank === 0 || safety * estimate <= goal.valueLimits(ritz.s)[rank - 1])
    return { ...(yield* tripletsOf(ritz, A, goal, rank)), dropped, method: 'rsvd', accurate: met };
  const sharp = untilFull.with({ rank, accuracy: met ? Math.min(goal.accuracy, tol / 100) : goal.accuracy });
  const found = yield* searchKrylov(TwoSidedKrylov, A, sharp, {
    width: blockWidth('rbki', A, sharp.request),
    costLimit,
  });
  if (typeof found === 'string') return found;
  return met ? { ...found, dropped } : { ...found, accurate: false };
}
