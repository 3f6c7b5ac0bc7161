// A few eigenpairs of a symmetric A, by block Krylov iteration with thick restarts and polynomial filters.
//
// A random block has a share of as many copies of a repeated value as it has columns. This one is wider than the rank,
// so every copy that is wanted is found.
import type { Matrix } from '../../core/matrix.js';
import { type Eigenpairs, normaliseColumns } from '../../kernels/dense.js';
import { progress, type Task } from '../../kernels/task.js';
import type { EigenIteration } from '../../plan/eigen.js';
import { rng } from '../../sketch/random.js';
import type { Source } from '../../sources/source.js';
import { spectrumBounds } from './bounds.js';
import { chebyshevFilter } from './filter.js';
import { type EigenGoal, EigenMonitor } from './monitor.js';
import { FilterSchedule } from './schedule.js';
import { SymmetricKrylov } from './space.js';

export interface FoundPairs extends Eigenpairs {
  converged: boolean;
}

/** The lowest pairs. Given a `start` that holds those of the largest magnitude, it separates and refines these instead. */
export function* iterate(A: Source, goal: EigenGoal, plan: EigenIteration, start?: Matrix): Task<FoundPairs> {
  const random = rng(goal.seed, 'eigh start');
  const { blocks } = plan;
  const space = new SymmetricKrylov(A, blocks * plan.width, random);
  const monitor = new EigenMonitor(A.rows, goal, plan);
  const filter = chebyshevFilter(A);
  let schedule: FilterSchedule | undefined;
  if (start) yield* space.add(start);

  for (let step = 0, { width } = plan; ; step++) {
    yield* space.padTo(width);
    let pairs = yield* space.ritzPairs(start ? (value) => -Math.abs(value) : (value) => value);
    if (!start && step === plan.plainSteps) schedule = new FilterSchedule(yield* spectrumBounds(A, random));
    schedule?.notice(pairs.values);
    monitor.notice(schedule?.ends ?? pairs.values);
    if (space.size + width > blocks * width) pairs = yield* space.restart(pairs, (blocks - 1) * width);

    const R = yield* space.residuals(pairs, width);
    const standing = monitor.judge(
      Float64Array.from(pairs.values.subarray(0, width)),
      yield* normaliseColumns(R),
    );
    // A random block alone can have small residuals, if nearly all of the spectrum is one cluster.
    const converged = standing.residual === 0 && (step > 0 || start !== undefined);
    if (converged || monitor.givesUp) {
      yield progress('products', monitor.products, monitor.products);
      return {
        values: pairs.values.slice(0, goal.rank),
        V: yield* space.vectors(pairs, goal.rank),
        converged,
      };
    }
    yield progress('products', monitor.products, plan.maxProducts);

    if (2 * width <= plan.maxWidth && schedule?.asksForWiderBlock(standing)) {
      yield* space.restart(pairs, width);
      width *= 2;
      continue;
    }
    const p = schedule?.next(standing, monitor.productsLeft);
    if (p) yield* filter(p, standing.values, R);
    yield* space.extend(R);
    monitor.charge(p?.degree ?? 1, width);
  }
}
