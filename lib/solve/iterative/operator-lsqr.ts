// LSQR on any Operator, with damping and the three stopping rules of Paige and Saunders.
import { epsilon } from '../../core/arrays.js';
import { number } from '../../core/checks.js';
import { type MatrixLike, rowsOf } from '../../core/matrix.js';
import { isOperator, type Operator } from '../../core/operator.js';
import { check, type ResultOptions, readOptions, resultChecks } from '../../core/options.js';
import type { Sides, Solved, VectorLike } from '../../core/vectors.js';
import { columnNormsOf, copyOf, product, zeros } from '../../kernels/dense.js';
import { accept, finiteNorm } from '../../kernels/inputs.js';
import { axpby, copy, frobeniusNorm, multiply } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { gaussianMatrix, rng } from '../../sketch/random.js';
import { type LinearMap, times, transposed } from '../../sources/linear-map.js';
import { inconsistentOperator, OperatorSource } from '../../sources/operator.js';
import { RightSide } from '../../sources/right-side.js';
import { sourceOf } from '../../sources/stored.js';
import { damped } from '../system.js';
import { lsqr as iterate, type StoppingRule } from './lsqr.js';

export interface LsqrOptions extends ResultOptions {
  /** Minimise ‖b − Ax‖² + ridge·‖x‖². It is the square of what is often called the damping. Default 0. */
  ridge?: number;
  /** The backward error to reach. Default 1e-14 (float32: 1e-6). */
  accuracy?: number;
  /** Stop once A's condition number is seen to pass this. Default 1/ε. */
  maxCondition?: number;
  /** Default 4·min(m, n) + 1000. */
  maxIterations?: number;
}

/** From the best outcome to the worst. */
const rules = ['residual', 'gradient', 'maxCondition', 'maxIterations'] as const;

export interface LsqrResult<B extends Sides = VectorLike> extends Solved<B> {
  converged: boolean;
  iterations: number;
  /** The rule that ended the iteration. Among several right-hand sides, the last in this list that ended one. */
  stoppedBy: (typeof rules)[number];
}

const checks = {
  ...resultChecks,
  ridge: number(0),
  accuracy: check.accuracy,
  maxCondition: number(1),
  maxIterations: check.maxIterations,
};

/** Whether yᵀ(Ax) = (Aᵀy)ᵀx for random x and y. With a wrong transpose LSQR can converge, to a wrong x. */
function* isAdjoint(A: LinearMap): Task<boolean> {
  const random = rng(0, 'lsqr adjoint');
  const [X, Y] = [yield* gaussianMatrix(A, A.cols, 2, random), yield* gaussianMatrix(A, A.rows, 2, random)];
  const [AX, AtY] = [yield* times(A, X), yield* times(transposed(A), Y)];
  const gap = yield* product(Y.T, AX);
  yield multiply(-1, AtY.T, X, 1, gap);
  return (yield frobeniusNorm(gap)) <= 1e-3 * (yield frobeniusNorm(AX));
}

function* lsqrTask(
  source: MatrixLike | Operator,
  sides: Sides,
  given?: LsqrOptions,
): Task<LsqrResult<Sides>> {
  const options = readOptions('lsqr', given, checks);
  const input = isOperator(source) ? new OperatorSource(source, 'A') : yield* accept(source, 'A');
  const b = yield* RightSide.accept(sides, input);
  if ('data' in input) yield* finiteNorm(input, 'A');
  const A = 'data' in input ? sourceOf(input) : input;
  if (isOperator(source) && !(yield* isAdjoint(A))) throw inconsistentOperator();
  const eps = epsilon(A.dtype);
  const {
    ridge = 0,
    accuracy = A.dtype === 'float32' ? 1e-6 : 1e-14,
    maxCondition = 1 / eps,
    maxIterations = 4 * Math.min(A.rows, A.cols) + 1000,
  } = options;
  const M = ridge > 0 ? damped(A, Math.sqrt(ridge)) : A;
  const B = zeros(A, M.rows, b.count);
  yield copy(yield* b.scaled(), rowsOf(B, 0, A.rows));
  const sizes = yield* columnNormsOf(B);

  const tolerance = Math.max(accuracy, eps);
  const [norms, ended] = [new Float64Array(b.count), new Uint8Array(b.count)];
  const isDone: StoppingRule = (j, gradient, residual, length, norm, condition) => {
    norms[j] = norm;
    const met = [
      residual <= tolerance * (sizes[j] + norm * length),
      gradient <= tolerance * norm * residual,
      condition >= maxCondition,
    ];
    ended[j] = met.includes(true) ? met.indexOf(true) : met.length;
    return met.includes(true);
  };
  const { Y, steps } = yield* iterate(
    M,
    yield* copyOf(B),
    yield* times(transposed(M), B),
    isDone,
    maxIterations,
  );

  // The rules saw recurrences, which go on falling when the true values no longer do.
  const R = yield* times(M, Y);
  yield axpby(1, B, -1, R);
  const [residuals, lengths] = [yield* columnNormsOf(R), yield* columnNormsOf(Y)];
  const gradients = yield* columnNormsOf(yield* times(transposed(M), R));
  const rounding = 16 * eps * Math.sqrt(steps + 16);
  const holds = (j: number) => {
    const size = sizes[j] + norms[j] * lengths[j];
    return (
      residuals[j] <= (2 * tolerance + rounding) * size ||
      gradients[j] <= norms[j] * (2 * tolerance * residuals[j] + rounding * size)
    );
  };
  const worst = ended.reduce((a, rule) => Math.max(a, rule), 0);
  const converged = worst < 2 && ended.every((_, j) => holds(j));
  yield progress('solve', 1, 1);
  return {
    x: yield* b.restore(Y, options.order ?? 'row'),
    residualNorm: b.restoreNorms(yield* columnNormsOf(rowsOf(R, 0, A.rows))),
    converged,
    iterations: steps,
    stoppedBy: rules[worst],
  };
}

/** The x of least norm that minimises ‖b − Ax‖² + ridge·‖x‖², by products with A and Aᵀ alone. */
export function lsqr<B extends Sides>(A: MatrixLike | Operator, b: B, options?: LsqrOptions): LsqrResult<B> {
  return runSync(lsqrTask(A, b, options), options) as LsqrResult<B>;
}

export function lsqrAsync<B extends Sides>(
  A: MatrixLike | Operator,
  b: B,
  options?: LsqrOptions,
): Promise<LsqrResult<B>> {
  return runAsync(lsqrTask(A, b, options), options) as Promise<LsqrResult<B>>;
}
