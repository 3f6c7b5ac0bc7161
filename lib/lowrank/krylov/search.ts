// Block Krylov iteration, run again with a wider block for as long as a repeated value may have more copies.
import type { FloatArray } from '../../core/arrays.js';
import { shortSide } from '../../core/description.js';
import { progress, type Task } from '../../kernels/task.js';
import { type Goal, surelyFound } from '../../plan/goal.js';
import type { Attempt } from '../../plan/svd.js';
import { widerBlock } from '../../plan/widths.js';
import { rng } from '../../sketch/random.js';
import type { Source } from '../../sources/source.js';
import { CostMeter } from '../cost-meter.js';
import { type Found, type GaveUp, tripletsOf } from '../finish.js';
import { blockKrylov } from '../rbki.js';
import { KrylovMonitor } from './monitor.js';
import type { KrylovSpaceClass } from './space.js';

/**
 * Close values that fill the block may stand for more, which would displace the values after them. That matters
 * as soon as the last one is further from them than it may be off.
 */
function mayHideCopies(s: FloatArray, goal: Goal, width: number): boolean {
  const [rank, count, limits] = [goal.rankFor(s), surelyFound(width), goal.valueLimits(s)];
  const fillsBlock = (i: number) => s[i] - s[i + count - 1] <= 10 * limits[i];
  for (let i = 0; i + count < rank; i++)
    if (fillsBlock(i) && s[i] - s[rank - 1] > limits[rank - 1] / 2) return true;
  return false;
}

export function* searchKrylov(
  Space: KrylovSpaceClass,
  A: Source,
  goal: Goal,
  attempt: Pick<Attempt, 'width' | 'costLimit'>,
): Task<Found<'rbki'> | GaveUp> {
  const random = rng(goal.request.seed, 'rbki start');
  const meter = new CostMeter(A, attempt.costLimit);
  function run(width: number): ReturnType<typeof blockKrylov> {
    const monitor = new KrylovMonitor(A, goal, width, meter);
    return blockKrylov(new Space(A, monitor.capacity, random), monitor);
  }

  let width = Math.min(attempt.width, shortSide(A));
  let found = yield* run(width);
  if (typeof found === 'string') return found;
  while (found.accurate && found.s.length < shortSide(A) && mayHideCopies(found.s, goal, width)) {
    width = Math.min(widerBlock(goal.rankFor(found.s), width), shortSide(A));
    const wider = yield* run(width);
    if (typeof wider === 'string') return wider;
    if (wider.accurate) found = wider;
    else found.accurate = false;
  }
  yield progress('products', A.products, A.products);
  return {
    ...(yield* tripletsOf(found, A, goal)),
    method: 'rbki',
    accurate: found.accurate || goal.wantsNothing,
  };
}
