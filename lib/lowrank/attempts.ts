// Carries out a plan for an SVD: its drivers in turn, until one of them does not give up, and then the finish.
import { checkEntries } from '../core/arrays.js';
import { tooLarge } from '../core/errors.js';
import { byCovariance } from '../factor/dense/covariance.js';
import { byLapack, byQr } from '../factor/dense/svd.js';
import { streamedTriangle } from '../factor/qr/streamed.js';
import { frobeniusNorm } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { Goal, type SvdRequest } from '../plan/goal.js';
import { type Attempt, isUnlimited, planSvd } from '../plan/svd.js';
import { loadWhole, type Source } from '../sources/source.js';
import { sourceOf } from '../sources/stored.js';
import { farPca } from './far-pca.js';
import { type AnyMethod, type Found, finish, type GaveUp, type LowRankResult } from './finish.js';
import { GramKrylov } from './krylov/gram.js';
import { searchKrylov } from './krylov/search.js';
import { TwoSidedKrylov } from './rbki.js';
import { subspaceIteration } from './rsvd.js';
import { bySampledResidual } from './sampled-residual.js';
import { SamplingMonitor } from './sampling.js';

const directRoutes = {
  covariance: { method: 'covariance', run: byCovariance },
  covariance64: { method: 'covariance', run: (A: Source, goal: Goal) => byCovariance(A, goal, 'float64') },
  qr: { method: 'qr', run: byQr },
  lapack: { method: 'lapack', run: byLapack },
} as const;

function* drive(A: Source, goal: Goal, attempt: Attempt): Task<Found | GaveUp> {
  const { driver } = attempt;
  switch (driver) {
    case 'rbki':
      return yield* searchKrylov(TwoSidedKrylov, A, goal, attempt);
    case 'gramKrylov': {
      const found = yield* searchKrylov(GramKrylov, A, goal, attempt);
      if (typeof found === 'string') return found;
      const { s } = found;
      return { ...found, coarse: s.length > 0 && !(goal.gramRisk(s[0], s[s.length - 1]) < 1) };
    }
    case 'farPCA':
      return yield* farPca(A, goal, new SamplingMonitor(A, goal, attempt));
    case 'rsvd':
      return yield* subspaceIteration(A, goal, new SamplingMonitor(A, goal, attempt));
    case 'sampledResidual':
      return yield* bySampledResidual(A, goal, attempt);
    default: {
      const { method, run } = directRoutes[driver];
      const found = yield* run(A, goal);
      return typeof found === 'string' ? found : { method, accurate: true, ...found };
    }
  }
}

/** The last attempt of a plan never gives up. */
export function* carryOut(plan: Attempt[], A: Source, goal: Goal): Task<LowRankResult<AnyMethod>> {
  const [attempt, ...later] = plan;
  const { transpose, on, refusal } = attempt;
  if (refusal) throw tooLarge(refusal);
  const oriented = transpose ? A.T : A;
  const given = on === 'triangle' ? sourceOf(yield* streamedTriangle(oriented)) : oriented;
  // The right vectors of A are the left ones of Aᵀ.
  const wanted = transpose && goal.vectors === 'right' ? goal.with({ vectors: 'both' }) : goal;
  const found = yield* drive(given, wanted, attempt);
  if (found === 'imprecise') return yield* carryOut(later, A, goal);
  if (found === 'too costly') return yield* carryOut(later.filter(isUnlimited), A, goal);

  const result = yield* finish(on === 'triangle' ? { ...found, U: undefined } : found, A, transpose, goal);
  if (attempt.driver in directRoutes || attempt.driver === 'gramKrylov') yield progress('svd', 1, 1);
  const { passes } = A;
  return Object.assign(
    result,
    { products: given.products },
    passes !== undefined && { passes },
    found.details,
  );
}

/** The SVD of A, which has this norm, by the methods that the planner chooses. */
export function* bestSvd(
  A: Source,
  norm: number | undefined,
  request: SvdRequest,
): Task<LowRankResult<AnyMethod>> {
  const plan = planSvd(A, request);
  const goal = new Goal(A, norm, request);
  if (request.rank === undefined && request.tol === undefined && goal.vectors === 'both')
    checkEntries(A.heldRows, A.cols, '; pass rank or tol');
  if (plan[0].on !== 'copy') {
    goal.requireMeasurable(0);
    return yield* carryOut(plan, A, goal);
  }
  const copy = yield* loadWhole(A);
  const result = yield* carryOut(plan, sourceOf(copy), goal.with({}, yield frobeniusNorm(copy)));
  return { ...result, s: result.s.map((value) => value / A.scale) };
}
