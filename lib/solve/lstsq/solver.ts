// The choice of a least-squares method, and the hand-over when one declines or fails.
import { type DType, epsilon } from '../../core/arrays.js';
import { Matrix } from '../../core/matrix.js';
import { info } from '../../kernels/info.js';
import { withPrecision } from '../../kernels/inputs.js';
import type { Task } from '../../kernels/task.js';
import { fromGram, fromSketch, fromTriangle } from '../iterative/preconditioners.js';
import { System } from '../system.js';
import {
  type Answer,
  direct,
  iterative,
  type LstsqMethod,
  type Prepared,
  type Stage,
  type StageOptions,
  unpreconditioned,
} from './stages.js';

export const lstsqMethods: LstsqMethod[] = [
  'householder',
  'tsqr',
  'hqrrp',
  'randUTV',
  'ros',
  'svd',
  'cholesky',
  'lsqr',
];

export interface SolverOptions extends Omit<StageOptions, 'noise'> {
  method?: LstsqMethod;
  standardErrors?: boolean;
}

/** A dense factor of a sparse matrix is used up to this short side. Its sketch takes 800 MB there. */
const largestFactor = 5000;

const [householder, gram, sketch, triangle] = [
  direct('householder'),
  iterative('cholesky', fromGram),
  iterative('lsqr', fromSketch),
  iterative('lsqr', fromTriangle),
];

const promisingGram = iterative('cholesky', (system, options) => fromGram(system, options, true));

/** A short matrix has a poor sketch, and takes about 100 passes. Those cost the more, the faster QR's flops are. */
function sketchBeatsQr(long: number, short: number, sides: number): boolean {
  if (long >= 40 * short) return short >= 400 * sides;
  return long >= 10 * short && short >= (info().simd === 'avx512' ? 2400 : 800) * sides;
}

/** The methods to try, in order. `sides` is the number of right-hand sides, if it is known. */
function stagesFor(
  { A, wide }: System,
  { method, rcond, standardErrors }: SolverOptions,
  sides: number | undefined,
): Stage[] {
  const [long, short] = [Math.max(A.rows, A.cols), Math.min(A.rows, A.cols)];
  if (method !== undefined && method !== 'lsqr' && method !== 'cholesky') return [direct(method)];
  if (short === 0) return [householder];
  const dense = A instanceof Matrix;
  if (standardErrors) return wide || dense || long <= 8 * short ? [householder] : [triangle, householder];
  if (method === 'cholesky') return [gram, householder];
  if (!dense && short > largestFactor && rcond === undefined) return [unpreconditioned];
  if (!dense && (method || long > 8 * short)) return [sketch, triangle, householder];
  if (method) return [sketch, householder];
  // Iterating repeats its passes over A for each right-hand side, and pays only on a large, long matrix.
  if (
    sides === undefined ||
    sides > Math.max(1, short / 8) ||
    long < 4 * short ||
    short < 32 ||
    long * short < 2 ** 18
  )
    return [householder];
  return sketchBeatsQr(long, short, sides)
    ? [promisingGram, sketch, householder]
    : [promisingGram, householder];
}

/**
 * What is left of an exactly dependent unit column, with a margin. Errors in a sum mostly cancel. For a constant
 * column they add up instead, over the run that the BLAS sums in sequence.
 */
export function roundingNoise(length: number, dtype: DType): number {
  return (8 + 2 * Math.sqrt(length) + Math.min(length, 1024) / 2) * epsilon(dtype);
}

export class Solver {
  /** Each stage that has been tried, so that solves that overlap or repeat see the same ones. */
  private readonly prepared: (Prepared | undefined)[] = [];

  private constructor(
    readonly system: System,
    private readonly stages: Stage[],
    private readonly options: StageOptions,
  ) {}

  static *prepare(system: System, options: SolverOptions, sides?: number, leastNoise = 0): Task<Solver> {
    const { A, norm, weights, damping, dtype } = system;
    const [long, short] = [Math.max(A.rows, A.cols), Math.min(A.rows, A.cols)];
    const noise = Math.max(leastNoise, roundingNoise(long, dtype));
    const solver = new Solver(system, stagesFor(system, options, sides), { ...options, noise });
    for (let i = 0; !(yield* solver.stage(i)); i++);

    // In float32 that much noise could hide a direction which the data resolves. Float64 settles it.
    if (
      dtype === 'float64' ||
      long <= 256 ||
      options.rcond !== undefined ||
      (solver.first.rank ?? short) === short
    )
      return solver;
    return yield* Solver.prepare(
      new System(withPrecision(A, 'float64'), norm, weights, damping ** 2),
      options,
      sides,
      8 * epsilon(dtype),
    );
  }

  private *stage(i: number): Task<Prepared | undefined> {
    if (!(i in this.prepared)) this.prepared[i] = yield* this.stages[i](this.system, this.options);
    return this.prepared[i];
  }

  get first(): Prepared {
    return this.prepared.find((stage) => stage) as Prepared;
  }

  /** The last stage never declines, and its answer stands even if it has not converged. */
  *solve(B: Matrix): Task<[Prepared, Answer]> {
    for (let i = 0; ; i++) {
      const stage = yield* this.stage(i);
      const answer = stage && (yield* stage.solve(withPrecision(B, this.system.dtype)));
      if (stage && answer && (answer.converged || i === this.stages.length - 1)) return [stage, answer];
    }
  }
}
