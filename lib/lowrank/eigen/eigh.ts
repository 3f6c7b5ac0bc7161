// The eigenpairs of a symmetric matrix: all of them by the dense solver, or a few by whichever way the planner chooses.
import type { FloatArray } from '../../core/arrays.js';
import { oneOf } from '../../core/checks.js';
import { badOption, requireSquare } from '../../core/errors.js';
import type { Matrix, MatrixLike } from '../../core/matrix.js';
import { isOperator, type Operator } from '../../core/operator.js';
import {
  check,
  rankLimit,
  readOptions,
  type SeededOptions,
  seededChecks,
  truncationChecks,
} from '../../core/options.js';
import type { ArrayOf, Precision } from '../../core/precision.js';
import { acceptSquare } from '../../factor/dense/lu.js';
import { fixSigns, packed } from '../../kernels/dense.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import type { Task } from '../../kernels/task.js';
import { ends, type Which } from '../../plan/eigen.js';
import { acceptSource } from '../../sources/input.js';
import { directly, type Pairs, somePairs } from './routes.js';

type Vectors = 'explicit' | 'none';

/** The options of `eigh`. */
export interface EighOptions<F extends Vectors = 'explicit'> extends SeededOptions {
  /** 'none' gives the eigenvalues alone. */
  factors?: F | undefined;
  /** How many pairs to find. Default: all. */
  rank?: number | undefined;
  /** Which `rank` values: the highest (the default), the lowest, or those furthest from 0. */
  which?: Which | undefined;
  /** The most that ‖Av − λv‖ may be, relative to |λ|. Default 1e-4, or 1e-3 in float32. */
  accuracy?: number | undefined;
}

/** AV = V·diag(eigenvalues), where V is `eigenvectors`. */
export interface EighResult<F extends Vectors = 'explicit', Data extends FloatArray = FloatArray> {
  /** Ascending. */
  eigenvalues: ArrayOf<Data>;
  /** Orthonormal columns. */
  eigenvectors: F extends 'none' ? undefined : Matrix<Data>;
  /** With `rank`: whether every pair meets `accuracy`. */
  converged?: boolean;
}

/** The result of a call with `rank`. */
export interface PartialEighResult<F extends Vectors = 'explicit', Data extends FloatArray = FloatArray>
  extends EighResult<F, Data> {
  converged: boolean;
}

type Options = EighOptions<Vectors>;

const checks = {
  ...seededChecks,
  factors: oneOf('explicit', 'none'),
  rank: truncationChecks.rank,
  which: oneOf(...ends),
  accuracy: check.accuracy,
};

function* all(input: MatrixLike, options: Options): Task<Pairs> {
  return yield* directly(yield* acceptSquare(input), 1, options);
}

function* some(input: MatrixLike | Operator, options: Options): Task<Pairs> {
  const A = yield* acceptSource(input);
  requireSquare(A);
  return yield* somePairs(A, rankLimit(A, options.rank), options);
}

function* eighTask(input: MatrixLike | Operator, given?: Options): Task<EighResult<Vectors>> {
  const options = readOptions('eigh', given, checks);
  const isPartial = options.rank !== undefined;
  if (!isPartial && (options.which || isOperator(input)))
    throw badOption(`eigh needs the option rank ${options.which ? 'with which' : 'for an Operator'}`);
  const { values, V, converged } = yield* isPartial
    ? some(input, options)
    : all(input as MatrixLike, options);
  if (V) yield* fixSigns(V);
  const eigenvectors = V && (yield* packed(V, options.order ?? 'row'));
  return isPartial ? { eigenvalues: values, eigenvectors, converged } : { eigenvalues: values, eigenvectors };
}

/** `rank` eigenvalues and eigenvectors of a symmetric A, which may be sparse or an Operator. */
export function eigh<
  F extends Vectors = 'explicit',
  In extends MatrixLike | Operator = MatrixLike | Operator,
>(A: In, options: EighOptions<F> & { rank: number }): PartialEighResult<F, Precision<In>>;
/** The eigenvalues and eigenvectors of a symmetric A. */
export function eigh<F extends Vectors = 'explicit', In extends MatrixLike = MatrixLike>(
  A: In,
  options?: EighOptions<F>,
): EighResult<F, Precision<In>>;
export function eigh(A: MatrixLike | Operator, options?: Options): EighResult<Vectors> {
  return runSync(eighTask(A, options), options);
}

/** `eigh` with `rank`, leaving the event loop free. */
export function eighAsync<
  F extends Vectors = 'explicit',
  In extends MatrixLike | Operator = MatrixLike | Operator,
>(A: In, options: EighOptions<F> & { rank: number }): Promise<PartialEighResult<F, Precision<In>>>;
/** `eigh`, leaving the event loop free. */
export function eighAsync<F extends Vectors = 'explicit', In extends MatrixLike = MatrixLike>(
  A: In,
  options?: EighOptions<F>,
): Promise<EighResult<F, Precision<In>>>;
export function eighAsync(A: MatrixLike | Operator, options?: Options): Promise<EighResult<Vectors>> {
  return runAsync(eighTask(A, options), options);
}
