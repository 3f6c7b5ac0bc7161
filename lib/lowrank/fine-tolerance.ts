// Tolerances too small for ‖A‖² − ‖Â‖² to resolve. The residual is sampled instead, which cancels nothing.

import { columnsOf } from '../core/views.js';
import { progress, type Task } from '../kernels/task.js';
import { gaussianMatrix, rng } from '../sketch/random.js';
import { normAcross } from '../sources/shards.js';
import { truncate } from './direct.js';
import { defaultAccuracy, type LowRankResult, Problem, type Scaled } from './problem.js';
import { Projection } from './projection.js';
import { blockKrylov, type RbkiOptions } from './rbki.js';
import { powerStep } from './rsvd.js';

/** With 32 Gaussian samples, the estimate is below a third of the true norm less than once in 10⁹ draws. */
const [samples, safety] = [32, 3];

/** Subspace iteration on what is left of A, a block at a time. A's norm must be known. */
export function* fineTolerance(
  input: Scaled,
  options: RbkiOptions,
  budget: number,
): Task<LowRankResult<'rsvd' | 'rbki'>> {
  const problem = new Problem(input, { ...options, tol: undefined }, budget);
  const projection = new Projection(problem, options);
  const { A } = problem;
  const [norm, tol] = [input.norm as number, options.tol as number];
  const random = rng(options.seed, 'svd residual samples');
  let estimate: number;
  for (;;) {
    const G = yield* gaussianMatrix(A, A.cols, samples, random);
    const Z = yield* projection.residualTimes(G);
    estimate = (yield* normAcross(Z, A.rowShards)) / Math.sqrt(samples);
    // Going well past the tolerance leaves most of it for the truncation to spend.
    if (4 * safety * estimate <= tol * norm || !(yield* projection.unfinished())) break;
    const width = projection.nextWidth(samples);
    yield* projection.append(yield* powerStep(projection, columnsOf(Z, 0, width)));
  }
  const ritz = yield* projection.ritz();
  const { rank, dropped } = truncate(ritz.s, { limit: problem.limit, tol }, norm, safety * estimate);
  const met = dropped <= tol * norm;
  const error =
    norm && Math.hypot(truncate(ritz.s, { limit: rank, tol: undefined }, norm).dropped, estimate) / norm;
  yield progress('sample', rank, rank);

  // No triplet's residual exceeds the whole one. If that does not vouch for them, RBKI takes over at this rank.
  const { accuracy = defaultAccuracy(A.dtype) } = options;
  const needless = options.accuracy === undefined && met;
  if (needless || rank === 0 || safety * estimate <= problem.residualLimits(ritz.s, accuracy)[rank - 1])
    return { ...problem.result(yield* problem.triplets(ritz, rank), 'rsvd', met), error };
  const sharp = {
    ...options,
    tol: undefined,
    rank,
    accuracy: met ? Math.min(accuracy, tol / 100) : accuracy,
  };
  const result = yield* blockKrylov(new Problem(input, sharp, budget), sharp);
  return met ? { ...result, error } : { ...result, converged: false };
}
