// The ways to the eigenpairs of a symmetric matrix: the dense solver, and iteration from one end of the spectrum or both.
import { epsilon, type FloatArray, indexRange, newArray } from '../../core/arrays.js';
import { columnsOf, type Matrix } from '../../core/matrix.js';
import { SparseMatrix } from '../../core/sparse.js';
import { eigenpairsInPlace } from '../../factor/dense/spectra.js';
import { symmetricCopy } from '../../factor/dense/symmetric.js';
import { widened, zeros } from '../../kernels/dense.js';
import type { Stored } from '../../kernels/inputs.js';
import { axpby, copy, gatherColumns, permuteColumns } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import { type EigenIteration, planEigen, type Which } from '../../plan/eigen.js';
import { defaultAccuracy } from '../../plan/goal.js';
import { rng } from '../../sketch/random.js';
import type { OperatorSource } from '../../sources/operator.js';
import { type DataSource, loadWhole, type Source } from '../../sources/source.js';
import { StoredSource } from '../../sources/stored.js';
import { bestSvd } from '../attempts.js';
import { Probed } from '../psd/semidefinite.js';
import { type FoundPairs, iterate } from './iterate.js';
import type { EigenGoal } from './monitor.js';
import { Renumbered } from './renumbered.js';

export interface EigenRequest {
  rank?: number | undefined;
  which?: Which | undefined;
  accuracy?: number | undefined;
  seed?: number | undefined;
  factors?: 'explicit' | 'none' | undefined;
}

/** Pairs in the caller's units, in any order. There are no vectors if none are wanted. */
export type Pairs = Omit<FoundPairs, 'V'> & { V: Matrix | undefined };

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
export function* directly(
  A: Stored,
  scale: number,
  { rank = A.rows, which, factors }: EigenRequest,
): Task<Pairs> {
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
  options: EigenRequest,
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

function* asPlanned(A: DataSource | OperatorSource, rank: number, options: EigenRequest): Task<Pairs> {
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
  return yield* directly(yield* loadWhole(A), A.scale, options);
}

/** In ascending order. */
export function* somePairs(A: DataSource | OperatorSource, rank: number, options: EigenRequest): Task<Pairs> {
  const found = yield* asPlanned(A, rank, options);
  return yield* pick(found, sortedBy(found.values, Number));
}
