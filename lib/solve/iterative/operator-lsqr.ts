// `lsqr`: damped least squares on any Operator.
import type { DType, FloatArray } from '../../core/arrays.js';
import { isObject, number, satisfying } from '../../core/checks.js';
import { type Shape, shortSide } from '../../core/description.js';
import { badShape, shapeOf } from '../../core/errors.js';
import { type MatrixLike, rowsOf } from '../../core/matrix.js';
import type { Operator } from '../../core/operator.js';
import { check, type ResultOptions, readOptions, resultChecks } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import type { Sides, Solved, VectorLike } from '../../core/vectors.js';
import { columnNormsOf, copyOf, product, zeros } from '../../kernels/dense.js';
import { accept, finiteNorm, type Stored, vectorAsColumn, withPrecision } from '../../kernels/inputs.js';
import { copy, frobeniusNorm, multiply, scaleColumns } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { gaussianMatrix, rng } from '../../sketch/random.js';
import { type LinearMap, linearMap, times, transposed } from '../../sources/linear-map.js';
import { acceptMap, inconsistentOperator, type OperatorSource } from '../../sources/operator.js';
import { RightSide } from '../../sources/right-side.js';
import { sourceOf } from '../../sources/stored.js';
import { damped } from '../system.js';
import { type Iterated, restartedLsqr } from './restarted.js';

/** The options of `lsqr`. */
export interface LsqrOptions extends ResultOptions {
  /** Minimise ‖b − Ax‖² + ridge·‖x‖². It is the square of what is often called the damping. Default 0. */
  ridge?: number | undefined;
  /** The backward error to reach, for each column against its own length. Default 1e-14 (float32: 1e-6). */
  accuracy?: number | undefined;
  /** Stop once A's condition number is seen to pass this. Default 1/ε. */
  maxCondition?: number | undefined;
  /** Default 4·min(m, n) + 1000. */
  maxIterations?: number | undefined;
  /** An n × n map P for which AP is better conditioned than A, such as the inverse of an approximate R. */
  preconditioner?: MatrixLike | Operator | undefined;
  /** A first guess at x, of the same kind. Default 0. */
  start?: Sides | undefined;
}

/** What `lsqr` returns. */
export interface LsqrResult<B extends Sides = VectorLike, Data extends FloatArray = FloatArray>
  extends Solved<B, Data> {
  converged: boolean;
  iterations: number;
  /** The rule that ended the iteration. Among several right-hand sides, the last in this list that ended one. */
  stoppedBy: Iterated['stoppedBy'];
}

const checks = {
  ...resultChecks,
  ridge: number(0),
  accuracy: check.accuracy,
  maxCondition: number(1),
  maxIterations: check.maxIterations,
  preconditioner: satisfying('a matrix or an operator', isObject),
  start: satisfying('a vector or a matrix', isObject),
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

/** It multiplies blocks of this precision, once it is seen to be finite, or to agree with its transpose. */
export function* checkedMap(input: Stored | OperatorSource, name: string, dtype: DType): Task<LinearMap> {
  if ('data' in input) {
    yield* finiteNorm(input, name);
    return sourceOf(yield* withPrecision(input, dtype));
  }
  if (!(yield* isAdjoint(input))) throw inconsistentOperator(name);
  if (input.dtype === dtype) return input;
  return linearMap({ rows: input.rows, cols: input.cols, dtype }, function* (X, C, transpose) {
    const image = yield* times(transpose ? transposed(input) : input, yield* withPrecision(X, input.dtype));
    yield copy(yield* withPrecision(image, dtype), C);
  });
}

function requireShape(M: Shape | undefined, name: string, rows: number, cols: number, reason: string): void {
  if (M && (M.rows !== rows || M.cols !== cols))
    throw badShape(`${name} must be ${rows} × ${cols}, as ${reason}; received ${shapeOf(M)}`);
}

function* lsqrTask(
  source: MatrixLike | Operator,
  sides: Sides,
  given?: LsqrOptions,
): Task<LsqrResult<Sides>> {
  const options = readOptions('lsqr', given, checks);
  const input = yield* acceptMap(source, 'A');
  const { rows, cols } = input;
  // The sums of a sparse product cost little beside its waits for memory, and float32 ones lose columns in small units.
  const dtype = 'indptr' in input ? 'float64' : input.dtype;
  const b = yield* RightSide.accept(sides, { rows, cols, dtype }, input.dtype);
  const helper = options.preconditioner && (yield* acceptMap(options.preconditioner, 'preconditioner'));
  const guess =
    options.start &&
    (yield* accept((yield* vectorAsColumn(options.start, 'start')) ?? options.start, 'start'));
  requireShape(helper, 'preconditioner', cols, cols, `A has ${cols} columns`);
  requireShape(guess, 'start', cols, b.count, 'x is');
  const A = yield* checkedMap(input, 'A', dtype);
  const P = helper && (yield* checkedMap(helper, 'preconditioner', dtype));
  const {
    ridge = 0,
    accuracy = input.dtype === 'float32' ? 1e-6 : 1e-14,
    maxIterations = 4 * shortSide(A) + 1000,
  } = options;
  const M = ridge > 0 ? damped(A, Math.sqrt(ridge)) : A;
  const B = zeros(A, M.rows, b.count);
  yield copy(yield* b.scaled(), rowsOf(B, 0, A.rows));
  if (guess) yield* finiteNorm(guess, 'start');
  const start = guess && (yield* copyOf(yield* withPrecision(guess, dtype)));
  if (start) yield scaleColumns(start, b.scales);
  const { Z, R, ...verdict } = yield* restartedLsqr(M, B, { ...options, accuracy, maxIterations, P, start });
  yield progress('solve', 1, 1);
  return {
    x: yield* b.restore(Z, options.order ?? 'row'),
    residualNorm: b.restoreNorms(yield* columnNormsOf(rowsOf(R, 0, A.rows))),
    ...verdict,
  };
}

/** The x of least norm that minimises ‖b − Ax‖² + ridge·‖x‖², by products with A and Aᵀ alone. */
export function lsqr<B extends Sides, In extends MatrixLike | Operator = MatrixLike | Operator>(
  A: In,
  b: B,
  options?: LsqrOptions,
): LsqrResult<B, Precision<In>> {
  return runSync(lsqrTask(A, b, options), options) as LsqrResult<B>;
}

/** `lsqr`, leaving the event loop free. */
export function lsqrAsync<B extends Sides, In extends MatrixLike | Operator = MatrixLike | Operator>(
  A: In,
  b: B,
  options?: LsqrOptions,
): Promise<LsqrResult<B, Precision<In>>> {
  return runAsync(lsqrTask(A, b, options), options) as Promise<LsqrResult<B>>;
}
