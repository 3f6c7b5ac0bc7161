// Least squares of any shape and rank: the x of least norm that minimises Σwᵢrᵢ² + ridge·‖x‖².

import type { FloatArray } from '../../core/arrays.js';
import { boolean, isObject, number, oneOf, satisfying } from '../../core/checks.js';
import { badOption, badShape, shapeOf } from '../../core/errors.js';
import { asColumn, Matrix, type MatrixLike } from '../../core/matrix.js';
import {
  type Checks,
  check,
  type Order,
  type ResultOptions,
  readOptions,
  resultChecks,
  type SeededOptions,
  seededChecks,
} from '../../core/options.js';
import type { ArrayOf, Precision, SureIf } from '../../core/precision.js';
import { trustedSparse } from '../../core/sparse.js';
import type { SameKind, Sides, VectorLike } from '../../core/vectors.js';
import { copyOf, product } from '../../kernels/dense.js';
import { accept, finiteNorm, type Stored } from '../../kernels/inputs.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { type LstsqMethod, lstsqMethods } from '../../plan/lstsq.js';
import {
  type Distributed,
  type Input,
  type OnDisk,
  ownSource,
  type RowsLike,
  runnersFor,
} from '../../sources/input.js';
import { RightSide } from '../../sources/right-side.js';
import type { DataSource } from '../../sources/source.js';
import { readWeights, weightsCheck } from '../../sources/weighted.js';
import { System } from '../system.js';
import { prepareBasic } from './basic.js';
import { prepareGeneralized } from './generalized.js';
import { type Facts, noiseIn, Solver, type Solving } from './solver.js';

/** The options of `lstsq`. */
export interface LstsqOptions<Errors extends boolean = boolean> extends SeededOptions {
  /** Singular values below rcond·σ₁ count as zero. Without it, rank is judged on columns of unit length. */
  rcond?: number | undefined;
  /** Default 0. */
  ridge?: number | undefined;
  /** One for each row, none negative. */
  weights?: VectorLike | undefined;
  /** That of the rows' errors, up to a factor. The call then minimises rᵀV⁻¹r. It may be singular. */
  covariance?: MatrixLike | undefined;
  /** Where many x fit equally well: the shortest (the default), or one with zeros for the redundant columns. */
  solution?: 'minimumNorm' | 'basic' | undefined;
  /** By default it is chosen from shape and sparsity. One that cannot be trusted on this A hands over to another. */
  method?: LstsqMethod | undefined;
  /** Refine with residuals in doubled precision. By default, where that is cheap. */
  refine?: boolean | undefined;
  /** Also give the standard error of each coefficient. */
  standardErrors?: Errors | undefined;
}

/** The options that need all the rows of A in memory. */
export type NeedsRows = 'weights' | 'refine' | 'covariance' | 'solution';

/** For a `DiskMatrix`. */
export interface DiskLstsqOptions<Errors extends boolean = boolean>
  extends Omit<LstsqOptions<Errors>, NeedsRows | 'method'> {
  /** By default it runs only where a QR does not show the rank to be full. */
  method?: 'randUTV' | undefined;
}

/** For a `ShardedMatrix`. Like b, `weights` has an entry for each of this rank's rows. */
export type ShardedLstsqOptions<Errors extends boolean = boolean> = Omit<
  LstsqOptions<Errors>,
  Exclude<NeedsRows, 'weights'>
>;

/** What `lstsq` returns. */
export interface LstsqResult<
  B extends Sides = VectorLike,
  Data extends FloatArray = FloatArray,
  Ranked extends boolean = boolean,
> {
  x: SameKind<B, Data>;
  /** Undefined only for a sparse A with over 5000 rows and columns that has no band or blocks to be factored by, and for LSQR on shards. */
  rank: SureIf<Ranked, number>;
  /** √(Σwᵢrᵢ²), for each right-hand side. */
  residualNorm: B extends VectorLike ? number : ArrayOf<Data>;
  method: LstsqMethod;
  converged: boolean;
  /** If they were asked for. */
  standardErrors?: SameKind<B, Data>;
}

/** An `LstsqResult` whose `standardErrors` are present if the option is `true`. */
export type Fitted<
  B extends Sides,
  Errors extends boolean,
  Data extends FloatArray = FloatArray,
  Ranked extends boolean = true,
> = LstsqResult<B, Data, Ranked> &
  ([Errors] extends [true] ? { standardErrors: SameKind<B, Data> } : unknown);

/** Whether an input of this type is sure to be factored, which gives its rank. */
type IsDense<In> = [Extract<In, { indptr: unknown }>] extends [never] ? true : boolean;

/** A factored matrix, for many solves. It holds its own copy of A. */
export interface LstsqSolver<
  Errors extends boolean = boolean,
  Data extends FloatArray = FloatArray,
  Ranked extends boolean = boolean,
> extends Pick<LstsqResult<Sides, Data, Ranked>, 'rank' | 'method'> {
  solve<B extends Sides>(b: B, options?: ResultOptions): Fitted<B, Errors, Data, Ranked>;
  solveAsync<B extends Sides>(b: B, options?: ResultOptions): Promise<Fitted<B, Errors, Data, Ranked>>;
}

/** For rows that have been compressed. */
export const compressedChecks = {
  ...seededChecks,
  rcond: check.rcond,
  ridge: number(0),
  method: oneOf(...lstsqMethods),
  standardErrors: boolean,
};

const lstsqChecks = {
  ...compressedChecks,
  weights: weightsCheck,
  refine: boolean,
  covariance: satisfying('a matrix', isObject),
  solution: oneOf('minimumNorm', 'basic'),
};

export function readLstsqOptions<Options extends LstsqOptions>(
  caller: string,
  given: Options | undefined,
  checks: Checks<NoInfer<Options>>,
): Options {
  const options = readOptions(caller, given, checks);
  if (options.standardErrors && options.ridge)
    throw badOption('standardErrors cannot be used with ridge, which biases the solution');
  if (options.solution === 'basic' && options.ridge)
    throw badOption("solution: 'basic' cannot be used with ridge, which leaves only one solution");
  if (options.covariance && options.weights)
    throw badOption('weights cannot be used with covariance, whose diagonal takes their place');
  return options;
}

/** σ̂ times the spreads, where σ̂² is the residual sum of squares over its degrees of freedom. */
export function* standardErrorsOf(
  { rank = 0, spreads }: Pick<Facts, 'rank' | 'spreads'>,
  residualNorms: Float64Array,
  observations: number,
): Task<Matrix> {
  const freedom = observations - rank;
  if (freedom <= 0)
    throw badShape(`standardErrors needs more observations than the rank, ${rank}; received ${observations}`);
  const deviations = residualNorms.map((norm) => norm / Math.sqrt(freedom));
  return yield* product(asColumn(yield* (spreads as () => Task<Float64Array>)()), asColumn(deviations).T);
}

/** `observations` is the number of rows that A stands for, if it is a summary of them. */
export function* solveWith(
  solver: Solving,
  b: RightSide,
  B: Matrix,
  order: Order,
  standardErrors?: boolean,
  observations?: number,
): Task<LstsqResult<Sides>> {
  const [facts, { X, residualNorms: norms, converged }] = yield* solver.solve(B);
  const result: LstsqResult<Sides> = {
    x: yield* b.restore(X, order),
    rank: facts.rank,
    residualNorm: b.restoreNorms(norms),
    method: facts.method,
    converged,
  };
  if (standardErrors) {
    const errors = yield* standardErrorsOf(facts, norms, observations ?? solver.observations());
    result.standardErrors = yield* b.restore(errors, order);
  }
  yield progress('solve', 1, 1);
  return result;
}

/** How the rows are weighed. */
interface Weighing {
  weights?: Float64Array | undefined;
  V?: Stored;
}

function* weighingOf({ rows }: Stored, { weights, covariance }: LstsqOptions): Task<Weighing> {
  if (!covariance) return { weights: yield* readWeights(weights, rows) };
  const V = yield* accept(covariance, 'covariance');
  if (V.rows === rows && V.cols === rows) return { V };
  throw badShape(`covariance must be ${rows} × ${rows}, as A has ${rows} rows; received ${shapeOf(V)}`);
}

function* solverFor(
  A: Stored,
  norm: number,
  { weights, V }: Weighing,
  options: LstsqOptions,
  sides?: number,
): Task<Solving> {
  const prepare = options.solution === 'basic' ? prepareBasic : Solver.prepare;
  if (!V || A.rows === 0)
    return yield* prepare(new System(A, norm, weights, options.ridge ?? 0), options, sides);
  return yield* prepareGeneralized(A, V, options, (system) => prepare(system, options, sides, noiseIn(A)));
}

/** A Source whose rows are not all in memory. It reduces them to a triangle in a way of its own. */
export interface SolvesItself {
  lstsq(b: Sides, options?: LstsqOptions): Task<LstsqResult<Sides>>;
}

export function* lstsqTask(input: Input, sides: Sides, given?: LstsqOptions): Task<LstsqResult<Sides>> {
  const own: (DataSource & Partial<SolvesItself>) | undefined = ownSource(input);
  if (own?.lstsq) return yield* own.lstsq(sides, given);
  const options = readLstsqOptions('lstsq', given, lstsqChecks);
  const A = yield* accept(input, 'A');
  const b = yield* RightSide.accept(sides, A);
  const weighing = yield* weighingOf(A, options);
  const norm = yield* finiteNorm(A, 'A');
  const B = yield* b.scaled();
  const solver = yield* solverFor(A, norm, weighing, options, b.count);
  return yield* solveWith(solver, b, B, options.order ?? 'row', options.standardErrors);
}

function* ownCopy(A: Stored): Task<Stored> {
  if (A instanceof Matrix) return yield* copyOf(A, A.order);
  return trustedSparse({ ...A, indptr: A.indptr.slice(), indices: A.indices.slice(), data: A.data.slice() });
}

function* solverTask(source: MatrixLike, given?: LstsqOptions): Task<LstsqSolver> {
  const options = readLstsqOptions('lstsqSolver', given, lstsqChecks);
  const input = yield* accept(source, 'A');
  const weighing = yield* weighingOf(input, options);
  const A = yield* ownCopy(input);
  const solver = yield* solverFor(A, yield* finiteNorm(A, 'A'), weighing, options);
  yield progress('prepare', 1, 1);

  function* solve(sides: Sides, controls?: ResultOptions): Task<LstsqResult<Sides>> {
    const { order = options.order ?? 'row' } = readOptions('solve', controls, resultChecks);
    const b = yield* RightSide.accept(sides, A);
    return yield* solveWith(solver, b, yield* b.scaled(), order, options.standardErrors);
  }
  return {
    rank: solver.first.rank,
    method: solver.first.method,
    solve: (b, controls) => runSync(solve(b, controls), controls),
    solveAsync: (b, controls) => runAsync(solve(b, controls), controls),
  } as LstsqSolver;
}

/** Solves Ax ≈ b. x is a typed array if b is a vector, and a Matrix if b is a matrix. No intercept is added. */
export function lstsq<B extends Sides, Errors extends boolean = boolean>(
  A: OnDisk,
  b: B,
  options?: DiskLstsqOptions<Errors>,
): Fitted<B, Errors>;
export function lstsq<B extends Sides, Errors extends boolean = boolean, Shard = Matrix>(
  A: Distributed & { local: Shard },
  b: B,
  options?: ShardedLstsqOptions<Errors>,
): Fitted<B, Errors, FloatArray, IsDense<Shard>>;
export function lstsq<B extends Sides, Errors extends boolean = boolean, In extends MatrixLike = MatrixLike>(
  A: In,
  b: B,
  options?: LstsqOptions<Errors>,
): Fitted<B, Errors, Precision<In>, IsDense<In>>;
export function lstsq(A: RowsLike | OnDisk, b: Sides, options?: LstsqOptions): unknown {
  return runnersFor('lstsq', A, (input) => lstsqTask(input, b, options)).sync(options);
}

/** `lstsq`, leaving the event loop free. */
export function lstsqAsync<B extends Sides, Errors extends boolean = boolean>(
  A: OnDisk,
  b: B,
  options?: DiskLstsqOptions<Errors>,
): Promise<Fitted<B, Errors>>;
export function lstsqAsync<B extends Sides, Errors extends boolean = boolean, Shard = Matrix>(
  A: Distributed & { local: Shard },
  b: B,
  options?: ShardedLstsqOptions<Errors>,
): Promise<Fitted<B, Errors, FloatArray, IsDense<Shard>>>;
export function lstsqAsync<
  B extends Sides,
  Errors extends boolean = boolean,
  In extends MatrixLike = MatrixLike,
>(A: In, b: B, options?: LstsqOptions<Errors>): Promise<Fitted<B, Errors, Precision<In>, IsDense<In>>>;
export function lstsqAsync(A: RowsLike | OnDisk, b: Sides, options?: LstsqOptions): Promise<unknown> {
  return runnersFor('lstsq', A, (input) => lstsqTask(input, b, options)).async(options);
}

/** Factors A once, for right-hand sides that come later. */
export function lstsqSolver<Errors extends boolean = boolean, In extends MatrixLike = MatrixLike>(
  A: In,
  options?: LstsqOptions<Errors>,
): LstsqSolver<Errors, Precision<In>, IsDense<In>> {
  return runSync(solverTask(A, options), options);
}

/** `lstsqSolver`, leaving the event loop free. */
export function lstsqSolverAsync<Errors extends boolean = boolean, In extends MatrixLike = MatrixLike>(
  A: In,
  options?: LstsqOptions<Errors>,
): Promise<LstsqSolver<Errors, Precision<In>, IsDense<In>>> {
  return runAsync(solverTask(A, options), options);
}
