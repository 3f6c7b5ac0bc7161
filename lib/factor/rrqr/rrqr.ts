// A[:, perm] = QR, where R₁₁ has the large singular values of A and R₂₂ the small ones, whatever A is.
// A fast factorization comes first, and exchanges of columns then repair what its pivots missed.

import { defaultRcond, epsilon, type FloatArray } from '../../core/arrays.js';
import { oneOf } from '../../core/checks.js';
import type { Shape } from '../../core/description.js';
import { badOption } from '../../core/errors.js';
import { columnsOf, type Matrix, type MatrixLike, rowsOf } from '../../core/matrix.js';
import { type Checks, check, rankLimit, readOptions, truncationChecks } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { largestAt } from '../../core/vectors.js';
import { columnNormsOf, identity, type Typed, upperOf } from '../../kernels/dense.js';
import { axpby, copyUpper, frobeniusNorm } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import { type Rng, rng } from '../../sketch/random.js';
import { implicitFactor } from '../../sources/implicit.js';
import { hookOf, type Input, type RowsLike, runnersFor } from '../../sources/input.js';
import { type LinearMap, leadingColumns, times } from '../../sources/linear-map.js';
import type { Reflectors } from '../reflectors.js';
import { type Factor, type FactorOptions, type Factors, factorChecks, Workspace } from '../workspace.js';
import { type Counter, countAbove, counterInPlace } from './count.js';
import { chandrasekaranIpsen, type Exchanges, panTang } from './exchanges.js';
import { findGap, type Gap, gapAt, reveal } from './rank.js';
import { byColumns } from './reorder.js';
import { guEisenstat } from './strong.js';
import { tournamentQr } from './tournament.js';
import { type Rotations, Triangle } from './triangle.js';
import { windowedQr } from './window.js';

export const rrqrMethods = ['chandrasekaranIpsen', 'panTang', 'strong', 'tournament'] as const;
/** The methods of `rrqr`. The last is for a `ShardedMatrix`. */
export type RrqrMethod = (typeof rrqrMethods)[number] | 'pipelined';

/** The options of `rrqr`. */
export interface RrqrOptions<F extends Factors = 'explicit'> extends FactorOptions<F> {
  /** Reveal the gap after this many singular values, and keep only this many columns of Q and rows of R. */
  rank?: number | undefined;
  /** Singular values below rcond·σ₁ count as zero. Default max(m, n)·ε. */
  rcond?: number | undefined;
  /** Default 'chandrasekaranIpsen', and for a `ShardedMatrix` 'tournament'. */
  method?: RrqrMethod | undefined;
  /** Columns per step. */
  blockSize?: number | undefined;
}

/** What `rrqr` returns. */
export interface RrqrResult<F extends Factors = 'explicit', Data extends FloatArray = FloatArray> {
  Q: Factor<F, Data>;
  R: Matrix<Data>;
  perm: Int32Array;
  /** The numerical rank, or the rank asked for. */
  rank: number;
  /** The first `rank` singular values of A are at least `lower`, and the others at most `upper`. */
  bounds: { lower: number; upper: number };
  /** ‖A − Â‖_F / ‖A‖_F, beyond rounding: 0 unless `rank` was given. */
  error: number;
  method: RrqrMethod;
}

const exchangesOf: Record<RrqrMethod, Exchanges> = {
  chandrasekaranIpsen,
  panTang,
  strong: guEisenstat,
  tournament: guEisenstat,
  pipelined: chandrasekaranIpsen,
};

export const rrqrChecks = {
  ...factorChecks,
  rank: truncationChecks.rank,
  rcond: check.rcond,
  method: oneOf(...rrqrMethods),
  blockSize: check.blockSize,
};

/** The leading `cols` columns of HGᵀ, for reflectors H and rotations G. */
function rotatedMap(H: Reflectors, G: Rotations, cols: number): LinearMap {
  return leadingColumns({ rows: H.size, cols, dtype: H.dtype }, function* (C, transpose) {
    if (transpose) yield* H.applyTranspose(C);
    yield* G.replay(C, !transpose);
    if (!transpose) yield* H.apply(C);
  });
}

function* leftFactor(work: Workspace, G: Rotations, cols: number): Task<Factor<Factors>> {
  if (work.factors === 'none') return undefined;
  const map = rotatedMap(work.Q, G, cols);
  if (work.factors === 'implicit') return implicitFactor(map, work.order);
  if (cols < work.limit) return yield* times(map, yield* identity(map, cols), work.order);
  const Q = columnsOf(work.A, 0, cols);
  yield* work.Q.form(Q, 'form left');
  yield* G.replay(Q.T, false);
  return yield* work.deliver(Q);
}

/** R, in the workspace's own memory if the reflectors there are not needed. */
function* takeTriangle(work: Workspace): Task<Matrix> {
  const top = rowsOf(work.A, 0, work.limit);
  if (work.factors !== 'none' || top.order !== 'row') return yield* upperOf(top, 'row');
  yield copyUpper(1, top, top);
  return top;
}

/** Beside implicit reflectors the first triangle stays in the workspace, so the second can serve as scratch. */
function counterFor({ A, limit, factors, scratchLimit }: Workspace, perm: Int32Array): Counter {
  // countAbove holds up to six matrices of that size.
  const isLean = factors === 'implicit' && 6 * limit * A.cols > scratchLimit;
  return isLean ? counterInPlace(rowsOf(A, 0, limit), perm.slice()) : countAbove;
}

/** The exchanges need R by rows. A caller who is short of memory cannot afford a second copy. */
function deliverTriangle(work: Workspace, R: Matrix): Task<Matrix> {
  const isLean = work.factors === 'implicit' && Number.isFinite(work.scratchLimit);
  return isLean && work.order === 'col' ? byColumns(R, work.A) : work.deliver(R);
}

export function readRrqrOptions<F extends Factors>(
  given: RrqrOptions<F> | undefined,
  checks: Checks<RrqrOptions<Factors>>,
): RrqrOptions<Factors> {
  const options = readOptions<RrqrOptions<Factors>>('rrqr', given, checks);
  if (options.rank !== undefined && options.rcond !== undefined)
    throw badOption('rrqr takes rank or rcond, not both');
  return options;
}

/** What the search for the rank of a matrix must know of it. */
export interface Search {
  rcond: number;
  /** σ₁ lies between the longest column and the Frobenius norm. */
  range: [number, number];
  /** About rcond·σ₁, for the pivots of the fast factorization. */
  floor: number;
  random: Rng;
}

export function searchIn(A: Shape & Typed, range: [number, number], options: RrqrOptions<Factors>): Search {
  // The search counts values above the cutoff, and one that equals it is to count too.
  const rcond = (options.rcond ?? defaultRcond(A)) * (1 - 8 * epsilon(A.dtype));
  const floor = rcond * Math.min(range[1], Math.cbrt(A.cols) * range[0]);
  return { rcond, range, floor, random: rng(options.seed, 'rrqr probes') };
}

/** The result for a triangle whose gap has been revealed, and which is `scale` times too large. `beyond` is the norm of any rows that it lacks. */
export function* summarise(
  T: Triangle,
  gap: Gap,
  { norm, scale, beyond }: { norm: number; scale: number; beyond?: number },
  kept = T.R.rows,
): Task<Omit<RrqrResult, 'Q' | 'method'>> {
  const rounding = 4 * epsilon(T.R.dtype) * norm;
  const R = rowsOf(T.R, 0, kept);
  const dropped = beyond ?? (yield frobeniusNorm(T.trailing(kept)));
  if (scale !== 1) yield axpby(1 / scale, R, 0, R);
  const upper = beyond ?? (gap.rank < T.R.rows ? gap.upper : undefined);
  const bounds = {
    lower: Math.max(0, gap.lower - rounding) / scale,
    upper: upper === undefined ? 0 : (upper + rounding) / scale,
  };
  return { R, perm: T.perm, rank: gap.rank, bounds, error: norm > 0 ? Math.min(1, dropped / norm) : 0 };
}

/** Exchanges columns until T shows the gap at `rank`, or else at the numerical rank, of which there is a guess. */
export function* repair(
  T: Triangle,
  { rcond, range }: Search,
  { method, rank, guess }: { method: RrqrMethod; rank: number | undefined; guess: number },
  counter = countAbove,
): Task<Gap> {
  const exchanges = exchangesOf[method];
  let gap: Gap;
  yield progress('exchange', 0, 1);
  if (rank === undefined) gap = yield* findGap(T, guess, rcond, range, exchanges, counter);
  else {
    yield* reveal(T, Math.min(rank, yield* T.rowsAbove(4 * epsilon(T.R.dtype) * range[1])), exchanges);
    gap = yield* gapAt(T, rank);
  }
  yield progress('exchange', 1, 1);
  return gap;
}

/** A Source that has a rank-revealing QR of its own, and checks the options for it. */
export interface PivotsItself {
  rrqr(options?: RrqrOptions<Factors>): Task<RrqrResult<Factors>>;
}

export function* rrqrTask(input: Input, given?: RrqrOptions<Factors>): Task<RrqrResult<Factors>> {
  const own = hookOf<PivotsItself>(input, 'rrqr');
  if (own) return yield* own.rrqr(given);
  const { rank, ...options } = readRrqrOptions(given, rrqrChecks);
  const { method = 'chandrasekaranIpsen' } = options;
  // A tournament's cost per column grows with the block.
  if (method === 'tournament') options.blockSize ??= 32;
  const work = yield* Workspace.open(input, options, (A) => rankLimit(A, rank));

  const lengths = yield* columnNormsOf(work.A);
  const longest = largestAt(lengths);
  const search = searchIn(work.A, [lengths[longest] ?? 0, work.norm], options);
  const { perm, guess } = yield* method === 'tournament'
    ? tournamentQr(work, search.floor, search.random)
    : windowedQr(work, longest, search.floor);

  const T = new Triangle(yield* takeTriangle(work), perm, search.random);
  const gap = yield* repair(T, search, { method, rank, guess }, counterFor(work, perm));
  const { R, ...summary } = yield* summarise(T, gap, work, rank);
  const Q = yield* leftFactor(work, T.rotations, R.rows);
  return { Q, R: yield* deliverTriangle(work, R), ...summary, method };
}

/** Rank-revealing QR, A[:, perm] = QR, with the numerical rank and bounds on the singular values beside it. */
export function rrqr<F extends Factors = 'explicit', In extends RowsLike = MatrixLike>(
  A: In,
  options?: RrqrOptions<F>,
): RrqrResult<F, Precision<In>> {
  return runnersFor('rrqr', A, (input) => rrqrTask(input, options)).sync(options) as RrqrResult<F>;
}

/** `rrqr`, leaving the event loop free. */
export function rrqrAsync<F extends Factors = 'explicit', In extends RowsLike = MatrixLike>(
  A: In,
  options?: RrqrOptions<F>,
): Promise<RrqrResult<F, Precision<In>>> {
  return runnersFor('rrqr', A, (input) => rrqrTask(input, options)).async(options) as Promise<RrqrResult<F>>;
}
