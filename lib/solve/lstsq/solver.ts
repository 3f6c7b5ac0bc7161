// Carries out a plan for least squares, handing over when a method declines or fails.
import { type DType, epsilon } from '../../core/arrays.js';
import { longSide, shortSide } from '../../core/description.js';
import type { Matrix } from '../../core/matrix.js';
import { info } from '../../kernels/info.js';
import { withPrecision } from '../../kernels/inputs.js';
import type { Task } from '../../kernels/task.js';
import { type LstsqAttempt, type LstsqRequest, planLstsq, rechecksRank } from '../../plan/lstsq.js';
import { sourceOf } from '../../sources/stored.js';
import { System } from '../system.js';
import { type Answer, type Prepared, type StageOptions, stageFor } from './stages.js';

export interface SolverOptions extends Omit<StageOptions, 'noise'>, Omit<LstsqRequest, 'sides'> {}

const { simd } = info();

/**
 * What is left of an exactly dependent unit column, with a margin. Errors in a sum mostly cancel. For a constant
 * column they add up instead, over the run that the BLAS sums in sequence.
 */
export function roundingNoise(length: number, dtype: DType): number {
  return (8 + 2 * Math.sqrt(length) + Math.min(length, 1024) / 2) * epsilon(dtype);
}

/** The same where the sums are in float64. Float32 data still has its own rounding. */
export const noiseIn = ({ rows, dtype }: { rows: number; dtype: DType }): number =>
  Math.max(roundingNoise(rows, 'float64'), 8 * epsilon(dtype));

export class Solver {
  /** Each stage that has been tried, so that solves that overlap or repeat see the same ones. */
  private readonly prepared: (Prepared | undefined)[] = [];

  private constructor(
    readonly system: System,
    private readonly plan: LstsqAttempt[],
    private readonly options: StageOptions,
  ) {}

  static *prepare(system: System, options: SolverOptions, sides?: number, leastNoise = 0): Task<Solver> {
    const { A, norm, weights, damping, dtype } = system;
    const description = sourceOf(A);
    const noise = Math.max(leastNoise, roundingNoise(longSide(A), dtype));
    const plan = planLstsq(description, { sides, ...options }, simd);
    const solver = new Solver(system, plan, { noise, ...options });
    const rechecks = rechecksRank(description, options);
    for (let i = 0; i < plan.length && !(yield* solver.stage(i, rechecks)); i++);

    if (!rechecks || solver.prepared.at(-1)?.rank === shortSide(A)) return solver;
    const inFloat64 = new System(yield* withPrecision(A, 'float64'), norm, weights, damping ** 2);
    return yield* Solver.prepare(inFloat64, options, sides, noiseIn(A));
  }

  private *stage(i: number, fullOnly = false): Task<Prepared | undefined> {
    if (!(i in this.prepared))
      this.prepared[i] = yield* stageFor(this.plan[i])(this.system, this.options, fullOnly);
    return this.prepared[i];
  }

  get first(): Prepared {
    return this.prepared.find((stage) => stage) as Prepared;
  }

  /** Here the last stage never declines, since `prepare` keeps no solver whose last did. Its answer stands, converged or not. */
  *solve(B: Matrix): Task<[Prepared, Answer]> {
    for (let i = 0; ; i++) {
      const stage = yield* this.stage(i);
      const answer = stage && (yield* stage.solve(yield* withPrecision(B, this.system.dtype)));
      if (stage && answer && (answer.converged || i === this.plan.length - 1)) return [stage, answer];
    }
  }
}
