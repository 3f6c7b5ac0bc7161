// Carries out a plan for least squares, handing over when a method declines or fails.
import { type DType, epsilon } from '../../core/arrays.js';
import { longSide, shortSide } from '../../core/description.js';
import type { Matrix } from '../../core/matrix.js';
import { info } from '../../kernels/info.js';
import { withPrecision } from '../../kernels/inputs.js';
import type { Task } from '../../kernels/task.js';
import { type LstsqAttempt, type LstsqRound, planLstsqRounds } from '../../plan/lstsq.js';
import { sourceOf } from '../../sources/stored.js';
import { BandSearch } from '../iterative/structured.js';
import type { System } from '../system.js';
import { type Answer, type Prepared, type StageOptions, stageFor } from './stages.js';

export type SolverOptions = Omit<StageOptions, 'noise' | 'search'>;

/** What is known of a problem before any right-hand side. */
export type Facts = Omit<Prepared, 'solve'>;

/** A `Solver`, or something that is built on one. */
export interface Solving {
  readonly first: Facts;
  /** The rows that count in the standard errors. */
  observations(): number;
  solve(B: Matrix): Task<[Facts, Answer]>;
}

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

export class Solver implements Solving {
  /** Each stage that has been tried, so that solves that overlap or repeat see the same ones. */
  private readonly prepared: (Prepared | undefined)[] = [];

  private constructor(
    private readonly system: System,
    private readonly plan: LstsqAttempt[],
    private readonly options: StageOptions,
  ) {}

  static *prepare(system: System, options: SolverOptions, sides?: number, leastNoise = 0): Task<Solver> {
    const { A } = system;
    const rounds = planLstsqRounds(sourceOf(A), { sides, ...options }, simd);
    for (let i = 0; ; i++) {
      const { dtype, attempts } = rounds[i];
      const own = dtype === A.dtype ? system : yield* system.inFloat64();
      const noise = Math.max(leastNoise, roundingNoise(longSide(A), dtype), own === system ? 0 : noiseIn(A));
      const solver = new Solver(own, attempts, { noise, search: new BandSearch(own, options), ...options });
      if (yield* solver.accepts(rounds[i])) return solver;
    }
  }

  /** Prepares the first stage that does not decline. */
  private *accepts({ tries = this.plan.length, fullOnly }: LstsqRound): Task<boolean> {
    for (let i = 0; i < tries; i++) {
      const stage = yield* this.stage(i, fullOnly);
      if (stage) return !fullOnly || stage.rank === shortSide(this.system.A);
    }
    return false;
  }

  private *stage(i: number, fullOnly = false): Task<Prepared | undefined> {
    if (!(i in this.prepared))
      this.prepared[i] = yield* stageFor(this.plan[i])(this.system, this.options, fullOnly);
    return this.prepared[i];
  }

  get first(): Prepared {
    return this.prepared.find((stage) => stage) as Prepared;
  }

  observations(): number {
    const { A, weights } = this.system;
    return weights ? weights.reduce((count, weight) => count + Number(weight > 0), 0) : A.rows;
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
