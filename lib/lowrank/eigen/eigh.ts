// The eigenpairs of a symmetric matrix: all of them by the dense solver, or a few by whichever way the planner chooses.
import { epsilon, type FloatArray, indexRange, newArray } from '../../core/arrays.js';
import { oneOf } from '../../core/checks.js';
import { badOption, requireSquare } from '../../core/errors.js';
import { columnsOf, type Matrix, type MatrixLike } from '../../core/matrix.js';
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
import { SparseMatrix } from '../../core/sparse.js';
import { acceptSquare } from '../../factor/dense/lu.js';
import { eigenpairsInPlace } from '../../factor/dense/spectra.js';
import { symmetricCopy } from '../../factor/dense/symmetric.js';
import { fixSigns, packed, widened, zeros } from '../../kernels/dense.js';
import type { Stored } from '../../kernels/inputs.js';
import { axpby, copy, gatherColumns, permuteColumns } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { type EigenIteration, ends, planEigen, type Which } from '../../plan/eigen.js';
import { defaultAccuracy } from '../../plan/goal.js';
import { rng } from '../../sketch/random.js';
import { acceptSource } from '../../sources/input.js';
import { loadWhole, type Source } from '../../sources/source.js';
import { StoredSource } from '../../sources/stored.js';
import { bestSvd } from '../attempts.js';
import { Probed } from '../psd/semidefinite.js';
import { type FoundPairs, iterate } from './iterate.js';
import type { EigenGoal } from './monitor.js';
import { Renumbered } from './renumbered.js';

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

/** What `eigh` returns. */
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

/** Pairs in the caller's units, in any order. There are no vectors if none are wanted. */
type Pairs = Omit<FoundPairs, 'V'> & { V: Matrix | undefined };

/** The positions of the values, in ascending order of a function of them. */
const sortedBy = (values: FloatArray, key: (value: number) => number): Int32Array =>
  indexRange(values.length).sort((i, j) => key(values[i]) - key(values[j]));

/** The pairs at these positions. */
function* pick({ values, V, converged }: Pairs, positions: Int32Array): Task<Pairs> {
  const picked = V && zeros(V, V.rows, positions.length);
  if (V && picked) yield gatherColumns(V, positions, picked);
  return {
    values: values.slice(0, positions.length).map((_, i) => values[positions[i]]),
    V: picked,
    converged,
  };
}

/** By the dense solver, for a matrix that is `scale` times the caller's. */
function* directly(A: Stored, scale: number, { rank = A.rows, which, factors }: Options): Task<Pairs> {
  const n = A.rows;
  const { S, scales } = yield* symmetricCopy(A, (_, norm) => norm);
  // It can form the vectors of the highest values alone.
  const sign = which === 'smallest' ? -1 : 1;
  if (sign < 0) yield axpby(sign, S, 0, S);
  const count = which === 'magnitude' ? n : rank;
  const found = yield* eigenpairsInPlace(S, factors === 'none' ? 'none' : count < n ? 'later' : 'all', count);
  const values = found.values
    .slice(n - count)
    .map((value) => (sign * value) / scales[0] / scales[0] / scale + 0);
  const pairs = { values, V: factors === 'none' ? undefined : yield* found.vectors(count), converged: true };
  yield progress('factor', n, n);
  return count > rank ? yield* pick(pairs, sortedBy(values, Math.abs).subarray(n - rank)) : pairs;
}

/** The lowest pairs of sign·A, in its own units. */
function* fromOneEnd(A: Source, sign: number, goal: EigenGoal, plan: EigenIteration): Task<FoundPairs> {
  A.scale *= sign;
  if (!(A instanceof StoredSource && A.matrix instanceof SparseMatrix)) return yield* iterate(A, goal, plan);
  const renumbered = yield* Renumbered.of(A.matrix, A.scale);
  const found = yield* iterate(renumbered, goal, plan);
  yield permuteColumns(found.V.T, renumbered.places);
  return found;
}

/**
 * An iteration that follows Ritz values can settle at one end of the spectrum before the other end shows. The SVD
 * weighs both alike, and its two sets of vectors together span the eigenvectors, also where λ and −λ both occur.
 */
function* fromBothEnds(
  A: Source,
  norm: number | undefined,
  goal: EigenGoal,
  plan: EigenIteration,
): Task<FoundPairs> {
  const { rank, accuracy, seed } = goal;
  const { U, V, converged } = yield* bestSvd(A, norm, { rank, accuracy: accuracy / 2, seed, order: 'col' });
  const start = yield* widened(V, A.rows, 2 * rank);
  yield copy(U, columnsOf(start, rank));
  const found = yield* iterate(A, goal, plan, start);
  return { ...found, converged: converged && found.converged };
}

/** Enough to show any asymmetry that matters, and a sparse product takes as long with fewer. */
const symmetryProbes = 8;

function* iteratively(
  A: Source,
  norm: number | undefined,
  rank: number,
  plan: EigenIteration,
  options: Options,
): Task<Pairs> {
  const { which = 'largest', accuracy = defaultAccuracy(A.dtype), seed, factors } = options;
  const asymmetry = yield* new Probed(A, rng(seed, 'eigh probes'), symmetryProbes).probe();
  const termsPerSum = A.storage.kind === 'sparse' ? A.storage.nonzeros / A.rows : A.rows;
  const noise = (16 + Math.sqrt(termsPerSum) / 2) * epsilon(A.dtype) + asymmetry;
  const goal = { rank, accuracy, noise, seed };
  const { values, V, converged } = yield* which === 'magnitude'
    ? fromBothEnds(A, norm, goal, plan)
    : fromOneEnd(A, which === 'largest' ? -1 : 1, goal, plan);
  return {
    values: values.map((value) => value / A.scale + 0),
    V: factors === 'none' ? undefined : V,
    converged,
  };
}

function* somePairs(input: MatrixLike | Operator, options: Options): Task<Pairs> {
  const A = yield* acceptSource(input);
  requireSquare(A);
  const rank = rankLimit(A, options.rank);
  const norm = yield* A.normalise();
  if (rank === 0)
    return {
      values: newArray(A.dtype, 0),
      V: options.factors === 'none' ? undefined : zeros(A, A.rows, 0),
      converged: true,
    };
  const { iteration, dense } = planEigen(A, rank);
  const found = iteration && (yield* iteratively(A, norm, rank, iteration, options));
  if (found && (found.converged || !dense)) return found;
  if (A instanceof StoredSource) return yield* directly(A.matrix, 1, options);
  const whole = yield* loadWhole(A);
  return yield* directly(whole, A.scale, options);
}

const checks = {
  ...seededChecks,
  factors: oneOf('explicit', 'none'),
  rank: truncationChecks.rank,
  which: oneOf(...ends),
  accuracy: check.accuracy,
};

function* eighTask(input: MatrixLike | Operator, given?: Options): Task<EighResult<Vectors>> {
  const options = readOptions('eigh', given, checks);
  const isPartial = options.rank !== undefined;
  if (!isPartial && (options.which || isOperator(input)))
    throw badOption(`eigh needs the option rank ${options.which ? 'with which' : 'for an Operator'}`);
  const found = isPartial
    ? yield* somePairs(input, options)
    : yield* directly(yield* acceptSquare(input as MatrixLike), 1, options);
  const { values, V, converged } = isPartial ? yield* pick(found, sortedBy(found.values, Number)) : found;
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

/** `eigh`, leaving the event loop free. */
export function eighAsync<
  F extends Vectors = 'explicit',
  In extends MatrixLike | Operator = MatrixLike | Operator,
>(A: In, options: EighOptions<F> & { rank: number }): Promise<PartialEighResult<F, Precision<In>>>;
export function eighAsync<F extends Vectors = 'explicit', In extends MatrixLike = MatrixLike>(
  A: In,
  options?: EighOptions<F>,
): Promise<EighResult<F, Precision<In>>>;
export function eighAsync(A: MatrixLike | Operator, options?: Options): Promise<EighResult<Vectors>> {
  return runAsync(eighTask(A, options), options);
}
