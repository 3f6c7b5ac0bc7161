// A[:, perm] = QR, where R₁₁ has the large singular values of A and R₂₂ the small ones, whatever A is.
// A fast factorization comes first, and exchanges of columns then repair what its pivots missed.

import { defaultRcond, epsilon, type FloatArray } from '../../core/arrays.js';
import { oneOf } from '../../core/checks.js';
import { badOption } from '../../core/errors.js';
import { columnsOf, type Matrix, type MatrixLike, rowsOf } from '../../core/matrix.js';
import { check, rankLimit, readOptions, truncationChecks } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { largestAt } from '../../core/vectors.js';
import { columnNormsOf, identity, upperOf } from '../../kernels/dense.js';
import { axpby, copyUpper, frobeniusNorm } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { rng } from '../../sketch/random.js';
import { implicitFactor } from '../../sources/implicit.js';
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

/** The methods of `rrqr`. */
export type RrqrMethod = 'chandrasekaranIpsen' | 'panTang' | 'strong' | 'tournament';

/** The options of `rrqr`. */
export interface RrqrOptions<F extends Factors = 'explicit'> extends FactorOptions<F> {
  /** Reveal the gap after this many singular values, and keep only this many columns of Q and rows of R. */
  rank?: number | undefined;
  /** Singular values below rcond·σ₁ count as zero. Default max(m, n)·ε. */
  rcond?: number | undefined;
  /** Default 'chandrasekaranIpsen'. */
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
};

const checks = {
  ...factorChecks,
  rank: truncationChecks.rank,
  rcond: check.rcond,
  method: oneOf(...Object.keys(exchangesOf)),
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

function* rrqrTask<F extends Factors>(source: MatrixLike, given?: RrqrOptions<F>): Task<RrqrResult<F>> {
  const { rank, ...options } = readOptions('rrqr', given, checks);
  if (rank !== undefined && options.rcond !== undefined)
    throw badOption('rrqr takes rank or rcond, not both');
  const { method = 'chandrasekaranIpsen' } = options;
  // A tournament's cost per column grows with the block.
  if (method === 'tournament') options.blockSize ??= 32;
  const work = yield* Workspace.open(source, options, (input) => rankLimit(input, rank));
  const { A, norm, scale } = work;
  // The search counts values above the cutoff, and one that equals it is to count too.
  const rcond = (options.rcond ?? defaultRcond(A)) * (1 - 8 * epsilon(A.dtype));
  const [random, exchanges] = [rng(options.seed, 'rrqr probes'), exchangesOf[method]];

  const lengths = yield* columnNormsOf(A);
  const longest = largestAt(lengths);
  const range: [number, number] = [lengths[longest] ?? 0, norm];
  const floor = rcond * Math.min(norm, Math.cbrt(A.cols) * range[0]);
  const { perm, guess } = yield* method === 'tournament'
    ? tournamentQr(work, floor, random)
    : windowedQr(work, longest, floor);

  yield progress('exchange', 0, 1);
  const T = new Triangle(yield* takeTriangle(work), perm, random);
  const rounding = 4 * epsilon(A.dtype) * norm;
  let gap: Gap;
  if (rank === undefined) gap = yield* findGap(T, guess, rcond, range, exchanges, counterFor(work, perm));
  else {
    yield* reveal(T, Math.min(rank, yield* T.rowsAbove(rounding)), exchanges);
    gap = yield* gapAt(T, rank);
  }
  yield progress('exchange', 1, 1);

  const kept = rank ?? work.limit;
  const R = rowsOf(T.R, 0, kept);
  const error = norm > 0 ? Math.min(1, (yield frobeniusNorm(T.trailing(kept))) / norm) : 0;
  if (scale !== 1) yield axpby(1 / scale, R, 0, R);
  const bounds = {
    lower: Math.max(0, gap.lower - rounding) / scale,
    upper: gap.rank < work.limit ? (gap.upper + rounding) / scale : 0,
  };
  const Q = yield* leftFactor(work, T.rotations, kept);
  return {
    Q,
    R: yield* deliverTriangle(work, R),
    perm,
    rank: gap.rank,
    bounds,
    error,
    method,
  } as RrqrResult<F>;
}

/** Rank-revealing QR, A[:, perm] = QR, with the numerical rank and bounds on the singular values beside it. */
export function rrqr<F extends Factors = 'explicit', In extends MatrixLike = MatrixLike>(
  A: In,
  options?: RrqrOptions<F>,
): RrqrResult<F, Precision<In>> {
  return runSync(rrqrTask(A, options), options);
}

/** `rrqr`, leaving the event loop free. */
export function rrqrAsync<F extends Factors = 'explicit', In extends MatrixLike = MatrixLike>(
  A: In,
  options?: RrqrOptions<F>,
): Promise<RrqrResult<F, Precision<In>>> {
  return runAsync(rrqrTask(A, options), options);
}
