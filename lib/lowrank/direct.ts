// Routes to an SVD that work on the short side of A, and get the long side from it. Each is given the
// tall one of A and Aᵀ, scaled to unit norm.

import { dtypeOf, epsilon, type FloatArray, newArray } from '../core/arrays.js';
import type { Matrix } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { columnsOf } from '../core/views.js';
import { orthonormalise } from '../factor/orthonormalise.js';
import { streamedGram, streamedTriangle } from '../factor/qr/streamed.js';
import {
  copyOf,
  descending,
  type Eigenpairs,
  eigenpairsOf,
  lapackSvd,
  packed,
  product,
  singularValues,
  zeros,
} from '../kernels/dense.js';
import { multiplyInPlace, syevr } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { type LinearMap, transposed } from '../sources/linear-map.js';
import { summed } from '../sources/shards.js';
import { loadWhole, type Tiled, transposedTiles } from '../sources/tiles.js';
import { type Problem, squaredTarget, suitsSquares, sumOfSquares } from './problem.js';
import { type RbkiOptions, searchShortSide } from './rbki.js';
import { fixSigns, svdOnSpan } from './short-side.js';

export type DirectMethod = 'covariance' | 'qr' | 'lapack';

export interface Goal {
  /** The rank asked for, or else the full one. */
  limit: number;
  tol: number | undefined;
  accuracy: number | undefined;
  order: Order;
  /** Which of U and V are wanted. U is never wanted alone. */
  vectors: 'both' | 'right' | 'none';
}

export interface Triplets {
  U?: Matrix;
  s: FloatArray;
  V?: Matrix;
  /** The norm of what was left out. */
  dropped: number;
}

interface Job {
  /** Of a sharded matrix, this process's rows. */
  tall: Tiled;
  map: LinearMap;
  norm: number;
  goal: Goal;
  /** Whether the vectors on the long side are wanted. */
  long: boolean;
}

/** The least rank at which the singular values after it, with `beyond`, meet the goal. */
export function truncate(
  s: FloatArray,
  { limit, tol }: Pick<Goal, 'limit' | 'tol'>,
  norm: number,
  beyond = 0,
): { rank: number; dropped: number } {
  let rank = Math.min(limit, s.length);
  let dropped = Math.sqrt(sumOfSquares(s.subarray(rank)) + beyond ** 2);
  // The factors' own rounding takes its share of a tolerance that is close to it.
  const allowed =
    norm * Math.sqrt(Math.max((tol ?? 0) ** 2 / 4, (tol ?? 0) ** 2 - (32 * epsilon(dtypeOf(s))) ** 2));
  while (tol !== undefined && rank > 0 && (tol === 1 || Math.hypot(dropped, s[rank - 1]) <= allowed))
    dropped = Math.hypot(dropped, s[--rank]);
  return { rank, dropped };
}

/** The SVD of a small or dense M, truncated. */
function* truncatedSvd(M: Matrix, { goal, norm }: Job): Task<Triplets> {
  const { U, s, V } =
    goal.vectors === 'none'
      ? { U: undefined, s: yield* singularValues(M), V: undefined }
      : yield* lapackSvd(M);
  const { rank, dropped } = truncate(s, goal, norm);
  return {
    U: U && columnsOf(U, 0, rank),
    s: rank < s.length ? s.slice(0, rank) : s,
    V: V && columnsOf(V, 0, rank),
    dropped,
  };
}

function* withLongSide(short: Triplets, { map, long, goal }: Job): Task<Triplets> {
  if (!long || !short.V) return { ...short, U: undefined };
  return { ...(yield* svdOnSpan(map, short.V, goal.order)), dropped: short.dropped };
}

/** The `count` largest eigenvalues or more, descending, and their vectors. */
function* leadingEigenpairs(G: Matrix, count: number): Task<Eigenpairs> {
  const [values, V] = [newArray(G.dtype, count), zeros(G, G.rows, count <= G.rows / 8 ? count : 0)];
  const found = V.cols === count && (yield syevr(yield* copyOf(G), values, V));
  return yield* found ? descending(values, V) : eigenpairsOf(G);
}

/** AᵀA gives σₖ with a relative error near ε·(σ₁/σₖ)². Is that below 2e-11 (float32: 3e-5), and a tenth of the accuracy? */
function keepsDigits(s: FloatArray, { accuracy = 1 }: Goal): boolean {
  const dtype = dtypeOf(s);
  const allowed = Math.min(dtype === 'float32' ? 3e-5 : 2e-11, accuracy / 10);
  return s.length === 0 || epsilon(dtype) * s[0] ** 2 < allowed * s[s.length - 1] ** 2;
}

function* byCovariance(job: Job): Task<Triplets | undefined> {
  const { tall, map, goal, norm } = job;
  const { dtype } = tall;
  if (!suitsSquares(goal.tol, dtype)) return undefined;
  const { values, V } = yield* leadingEigenpairs(
    yield* summed(yield* streamedGram(tall), map.rowShards),
    goal.tol === undefined ? goal.limit : tall.cols,
  );
  const s = values.map((value) => Math.sqrt(Math.max(0, value)));
  const beyond = s.length < tall.cols ? Math.sqrt(Math.max(0, norm ** 2 - sumOfSquares(s))) : 0;
  // The margin covers the rounding of the eigenvalues that are left out.
  const tol = goal.tol && Math.sqrt(squaredTarget(goal.tol, dtype));
  const { rank, dropped } = truncate(s, { ...goal, tol }, norm, beyond);
  if (!keepsDigits(s.subarray(0, rank), goal)) return undefined;
  return yield* withLongSide({ s: s.slice(0, rank), V: columnsOf(V, 0, rank), dropped }, job);
}

function* byQr(job: Job): Task<Triplets> {
  const { tall, map, goal, long } = job;
  // Q is formed only if it is hardly larger than the result. Otherwise A is read in place.
  if (!long || goal.tol !== undefined || 2 * goal.limit < tall.cols) {
    const R = yield* streamedTriangle(tall);
    return yield* withLongSide(
      yield* truncatedSvd(map.rowShards ? yield* map.rowShards.triangle(R) : R, job),
      job,
    );
  }
  const Q = yield* loadWhole(tall, goal.order);
  const { U, ...rest } = yield* truncatedSvd(yield* orthonormalise(Q, map.rowShards), job);
  yield multiplyInPlace(Q, U as Matrix);
  return { ...rest, U: columnsOf(Q, 0, rest.s.length) };
}

function* byLapack(job: Job): Task<Triplets> {
  return yield* truncatedSvd(yield* loadWhole(job.tall), job);
}

export type Route = (job: Job) => Task<Triplets | undefined>;

export const routes = { covariance: byCovariance, qr: byQr, lapack: byLapack };

/** RBKI on the short side alone. It steps aside if it cannot reach the accuracy. */
export function byGramKrylov(problem: Problem, options: RbkiOptions): Route {
  return function* (job) {
    const found = yield* searchShortSide(problem, options);
    if (!found?.accurate) return undefined;
    const { right, s, V } = found.ritz;
    const rank = Math.min(problem.rankFor(s), s.length);
    const short = { s: s.slice(0, rank), V: yield* product(right, columnsOf(V, 0, rank)), dropped: 0 };
    const triplets = yield* withLongSide(short, {
      ...job,
      long: job.long || !keepsDigits(short.s, job.goal),
    });
    return { ...triplets, dropped: Math.sqrt(Math.max(0, job.norm ** 2 - sumOfSquares(triplets.s))) };
  };
}

/** Triplets with their signs fixed, or undefined if the route stepped aside. */
export function* svdBy(
  route: Route,
  A: Tiled,
  map: LinearMap,
  norm: number,
  goal: Goal,
): Task<Triplets | undefined> {
  const wide = map.rows < map.cols;
  const long = goal.vectors === 'both' || (wide && goal.vectors === 'right');
  const found = yield* route({
    tall: wide ? transposedTiles(A) : A,
    map: wide ? transposed(map) : map,
    norm,
    goal,
    long,
  });
  if (!found) return undefined;
  const { s, dropped } = found;
  yield progress('svd', 1, 1);
  if (goal.vectors === 'none') return { s, dropped };
  const [left, right] = (wide ? [found.V, found.U] : [found.U, found.V]) as Matrix[];
  const [V, U] = [
    yield* packed(right, goal.order),
    goal.vectors === 'both' ? yield* packed(left, goal.order) : undefined,
  ];
  yield* fixSigns(V, U);
  return { U, s, V, dropped };
}
