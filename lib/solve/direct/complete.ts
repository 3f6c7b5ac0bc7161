// Complete orthogonal decompositions, which find the rank. The one from randUTV follows section 3.2 of
// Chillarón, Quintana-Ortí, Vidal and Martinsson, "Solving Large Rank-Deficient Linear Least-Squares
// Problems on Shared-Memory CPU Architectures and GPU Architectures".
import { block, columnsOf, diagonalOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { largestOf, shortestOf } from '../../core/vectors.js';
import { reduceToUtv } from '../../factor/utv/rand-utv.js';
import { Workspace } from '../../factor/workspace.js';
import { copyOf, divideColumns, lapackSvd, upperOf, zeros } from '../../kernels/dense.js';
import { estimateCondition, frobeniusNorm, scaleColumns } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { refinedNullVectors } from '../../plan/lstsq.js';
import { powerNorm } from '../../sketch/power-norm.js';
import { rng } from '../../sketch/random.js';
import {
  compose,
  diagonalMap,
  type LinearMap,
  selection,
  times,
  transposed,
} from '../../sources/linear-map.js';
import { sourceOf } from '../../sources/stored.js';
import type { System } from '../system.js';
import { type Misfit, pivot, rowSpaceInverse, trapezoidInverse } from './minimum-norm.js';

export type RevealingMethod = 'hqrrp' | 'randUTV' | 'svd';

/** A ≈ QN, with Q orthonormal and N of full row rank, so that A⁺ = N⁺Qᵀ. */
export interface Decomposition<Method = string> {
  method: Method;
  Q: LinearMap;
  /** N⁺ */
  inverse: LinearMap;
  /** The columns were multiplied by these before the rank was judged. */
  scales: Float64Array;
  /** Of the scaled columns, at that rank. */
  condition: number;
  /** With 'hqrrp': the columns, in an order that starts with as many independent ones as the rank. */
  perm?: Int32Array | undefined;
}

export interface RankRule {
  /** Singular values below this share of σ₁ count as zero. */
  cutoff: number;
  /** The share of σ₁ that rounding alone can account for. */
  noise: number;
  /** The most that may be dropped without an SVD, which alone truncates exactly. */
  droppable: number;
  scales: Float64Array;
  seed: number | undefined;
  /** The system whose scaled matrix is M, or is QM. */
  origin?: { system: System; Q: LinearMap | undefined } | undefined;
}

/** Estimates can be short, so a triangle is trusted only this far from the cutoff. */
export const clearOf = (condition: number, cutoff: number): boolean => condition * cutoff < 0.25;

const estimateNorm = (M: Matrix, seed: number | undefined) => powerNorm(sourceOf(M), rng(seed, 'lstsq norm'));

/** The pseudo-inverse of N·diag(scales)⁻¹. `plain` gives N⁺, which serves if scaling cannot move the minimum. */
function* unscaledInverse(
  N: Matrix,
  plain: Task<LinearMap>,
  { scales, noise, seed }: RankRule,
): Task<LinearMap> {
  if (N.rows === N.cols || scales.every((scale) => scale === scales[0]))
    return compose(diagonalMap(N, N.cols, scales), yield* plain);
  const pivoted = yield* pivot(N, seed);
  return compose(yield* trapezoidInverse(pivoted, scales, noise, seed), transposed(pivoted.Q(N.rows)));
}

function* bySvd(M: Matrix, rule: RankRule): Task<Decomposition<'svd'>> {
  const { U, s, V } = yield* lapackSvd(M);
  const kept = Float64Array.from(s.filter((value) => value > 0 && value >= rule.cutoff * s[0]));
  const [Vr, rank] = [columnsOf(V, 0, kept.length), kept.length];
  const N = (yield* copyOf(Vr)).T;
  yield scaleColumns(N.T, kept);
  function* plain(): Task<LinearMap> {
    yield divideColumns(Vr, kept);
    return sourceOf(Vr);
  }
  const inverse = yield* unscaledInverse(N, plain(), rule);
  return {
    method: 'svd',
    Q: sourceOf(columnsOf(U, 0, rank)),
    inverse,
    scales: rule.scales,
    condition: rank ? s[0] / s[rank - 1] : 1,
  };
}

/** M ≈ Q·T·Vᵀ with T upper trapezoidal. */
interface Triangular {
  Q: (cols: number) => LinearMap;
  T: Matrix;
  V: LinearMap;
  perm?: Int32Array;
}

function* triangularise(
  M: Matrix,
  method: 'hqrrp' | 'randUTV',
  tol: number,
  seed?: number,
): Task<Triangular> {
  if (method === 'hqrrp') {
    const { Q, R, perm } = yield* pivot(M, seed, tol);
    return { Q, T: R, V: transposed(selection(M, perm, M.cols)), perm };
  }
  const work = yield* Workspace.open(M, { overwrite: true, tol });
  const V = yield* reduceToUtv(work, { seed });
  const T = yield* upperOf(rowsOf(M, 0, work.Q.count), 'col', 1 / work.scale);
  return { Q: (cols) => work.Q.asMap(cols), T, V: V.asMap(M.cols) };
}

/** By which so many null vectors are refined, if that is called for and affordable. */
function misfitOf(
  { Q, condition }: Omit<Decomposition, 'inverse'>,
  count: number,
  { origin, scales }: RankRule,
): Misfit | undefined {
  if (!origin || count === 0) return undefined;
  const { system } = origin;
  const { rows, cols, dtype } = system;
  const spread = largestOf(scales) / shortestOf(scales);
  if (count > refinedNullVectors({ rows, cols, dtype, storage: { kind: 'dense' } }, spread, condition))
    return undefined;
  const range = origin.Q ? compose(origin.Q, Q) : Q;
  return function* (Z) {
    return yield* times(transposed(range), yield* system.residual(zeros(Z, rows, Z.cols), Z, true));
  };
}

/** Decomposes M·diag(scales)⁻¹, and overwrites M. Where the triangle shows no clear gap, its SVD decides. */
export function* reveal(
  M: Matrix,
  method: RevealingMethod,
  rule: RankRule,
): Task<Decomposition<RevealingMethod>> {
  if (method === 'svd') return yield* bySvd(M, rule);
  const { cutoff, noise, droppable, scales, seed } = rule;
  const [largest, norm] = [yield* estimateNorm(M, seed), yield frobeniusNorm(M)];
  const { Q, T, V, perm } = yield* triangularise(
    M,
    method,
    norm && (Math.min(cutoff, noise) * largest) / norm / 4,
    seed,
  );

  const firstSmall = diagonalOf(T).findIndex((value) => value === 0 || Math.abs(value) < cutoff * largest);
  const rank = firstSmall < 0 ? T.rows : firstSmall;
  const T11 = block(T, 0, 0, rank, rank);
  const condition = rank
    ? ((yield estimateCondition(T11, false)) * largest) / (yield* estimateNorm(T11, seed))
    : 1;
  const rowsTimesV = function* (count: number): Task<Matrix> {
    return (yield* times(V, rowsOf(T, 0, count).T)).T;
  };
  if (
    !clearOf(condition, cutoff) ||
    (yield* estimateNorm(block(T, rank, rank), seed)) > droppable * largest
  ) {
    const exact = yield* bySvd(yield* rowsTimesV(T.rows), rule);
    return { ...exact, Q: compose(Q(T.rows), exact.Q), perm };
  }
  const found = { method, Q: Q(rank), scales, condition, perm };
  if (perm) {
    const misfit = misfitOf(found, M.cols - rank, rule);
    const inverse = yield* trapezoidInverse({ R: rowsOf(T, 0, rank), perm }, scales, noise, seed, misfit);
    return { ...found, inverse };
  }
  const N = yield* rowsTimesV(rank);
  return { ...found, inverse: yield* unscaledInverse(N, rowSpaceInverse(N), rule) };
}
