// The choice of a least-squares method, and the hand-over when one declines or fails.
import { checkEntries } from '../core/arrays.js';
import { Matrix } from '../core/matrix.js';
import type { Task } from '../kernels/task.js';
import type { LinearMap } from '../operators/linear-map.js';
import { columnLengths } from '../operators/standardised.js';
import { type DirectMethod, decompose, type RankOptions } from './decompose.js';
import { solvePreconditioned, solveUnpreconditioned } from './iterative.js';
import {
  equilibratedRank,
  fromGram,
  fromSketch,
  fromTriangle,
  type Preconditioner,
} from './preconditioners.js';
import { type Solution, solveDirectly } from './refine.js';
import type { System } from './system.js';

export const lstsqMethods = [
  'householder',
  'tsqr',
  'hqrrp',
  'randUTV',
  'ros',
  'svd',
  'cholesky',
  'lsqr',
] as const;
export type LstsqMethod = (typeof lstsqMethods)[number];

export interface SolverOptions {
  rcond?: number;
  seed?: number;
  method?: LstsqMethod;
  refine?: boolean;
  standardErrors?: boolean;
}

/** A method that is ready to solve. */
export interface Prepared {
  method: LstsqMethod;
  rank: number | undefined;
  /** N⁺, where it is exact: the covariance of the solution is σ²·N⁺N⁺ᵀ. */
  inverse?: LinearMap;
  solve(B: Matrix): Task<Solution>;
}

type Stage = () => Task<Prepared | undefined>;

/** A dense factor of a sparse matrix is used up to this short side. Its sketch takes 800 MB there. */
const largestFactor = 5000;

/** Whether a few passes in doubled precision for each right-hand side cost little beside the factorization. */
function refinementIsCheap({ A }: System, sides: number, method: LstsqMethod): boolean {
  const small = A.rows * A.cols * sides <= 2 ** 20;
  return small || (method !== 'lsqr' && sides <= Math.max(1, Math.min(A.rows, A.cols) / 64));
}

/** The methods to try, in order. `sides` is the number of right-hand sides, if it is known. */
function stagesFor(system: System, options: SolverOptions, sides: number | undefined): Stage[] {
  const { A, wide } = system;
  const { method, rcond, seed, standardErrors } = options;
  const [long, short] = [Math.max(A.rows, A.cols), Math.min(A.rows, A.cols)];
  const rankOptions: RankOptions = { rcond, seed, size: long };
  const refine = (name: LstsqMethod, B: Matrix) => options.refine ?? refinementIsCheap(system, B.cols, name);

  const direct = (wanted: DirectMethod): Stage =>
    function* () {
      checkEntries(system.rows, system.cols, "; method: 'lsqr' keeps a sparse matrix sparse");
      const found = yield* decompose(() => system.dense(wide ? 'row' : 'col'), wanted, rankOptions);
      const solve = (B: Matrix) => solveDirectly(system, found, B, refine(found.method, B));
      return { method: found.method, rank: found.Q.cols, inverse: found.inverse, solve };
    };
  const iterative = (
    name: LstsqMethod,
    make: (system: System, options: RankOptions) => Task<Preconditioner | undefined>,
  ): Stage =>
    function* () {
      const found = yield* make(system, rankOptions);
      if (!found) return undefined;
      const rank = found.inverse.cols;
      if (
        wide &&
        rank < short &&
        rcond === undefined &&
        (yield* equilibratedRank(system, rankOptions)) > rank
      )
        return undefined;
      const solve = (B: Matrix) => solvePreconditioned(system, found, B, refine(name, B));
      return { method: name, rank, inverse: make === fromTriangle ? found.inverse : undefined, solve };
    };
  const unpreconditioned: Stage = function* () {
    // With weights these are only a guide, which is all that they need be.
    const typical = system.weights
      ? Math.sqrt(system.weights.reduce((sum, weight) => sum + weight / A.rows, 0))
      : 1;
    const lengths = (yield* columnLengths(A)).map((length) => typical * length);
    return {
      method: 'lsqr',
      rank: undefined,
      solve: (B) => solveUnpreconditioned(system, lengths, B, 4 * short + 1000),
    };
  };
  const [householder, gram, sketch, triangle] = [
    direct('householder'),
    iterative('cholesky', fromGram),
    iterative('lsqr', fromSketch),
    iterative('lsqr', fromTriangle),
  ];

  if (method !== undefined && method !== 'lsqr' && method !== 'cholesky') return [direct(method)];
  if (short === 0) return [householder];
  const dense = A instanceof Matrix;
  if (standardErrors)
    return wide || (dense && !method) || long <= 8 * short ? [householder] : [triangle, householder];
  if (method === 'cholesky') return [gram, householder];
  if (!dense && short > largestFactor && rcond === undefined) return [unpreconditioned];
  if (!dense && (method || long > 8 * short)) return [sketch, triangle, householder];
  if (method) return [sketch, householder];
  // Iterating repeats its passes over A for each right-hand side, and pays only on a large, long matrix.
  if (sides === undefined || sides > Math.max(1, short / 8) || long < 4 * short || long * short < 2 ** 17)
    return [householder];
  return short >= 200 * sides && long >= 50 * short ? [gram, sketch, householder] : [gram, householder];
}

export class Solver {
  private constructor(
    readonly system: System,
    private readonly stages: Stage[],
    /** Each stage that has been tried, so that solves that overlap or repeat see the same ones. */
    private readonly prepared: (Prepared | undefined)[] = [],
  ) {}

  static *prepare(system: System, options: SolverOptions, sides?: number): Task<Solver> {
    const solver = new Solver(system, stagesFor(system, options, sides));
    for (let i = 0; !(yield* solver.stage(i)); i++);
    return solver;
  }

  private *stage(i: number): Task<Prepared | undefined> {
    if (!(i in this.prepared)) this.prepared[i] = yield* this.stages[i]();
    return this.prepared[i];
  }

  get first(): Prepared {
    return this.prepared.find((stage) => stage) as Prepared;
  }

  /** The last stage never declines, and its answer stands even if it has not converged. */
  *solve(B: Matrix): Task<[Prepared, Solution]> {
    for (let i = 0; ; i++) {
      const stage = yield* this.stage(i);
      const solution = stage && (yield* stage.solve(B));
      if (stage && solution && (solution.converged || i === this.stages.length - 1)) return [stage, solution];
    }
  }
}
