// The route to a rank and a null space: RANKREV where it can vouch for its answer and the nullity is small,
// after a pivoted QR has cut away a large null space, and the SVD where neither serves.
import { epsilon, indexRange, inversePermutation } from '../core/arrays.js';
import { block, columnsOf, diagonalOf, type Matrix } from '../core/matrix.js';
import { rankAt } from '../core/vectors.js';
import { pivotedQr } from '../factor/qr/hqrrp.js';
import { Workspace } from '../factor/workspace.js';
import { lapackSvd, singularValues, upperOf, zeros } from '../kernels/dense.js';
import { copy, fill, frobeniusNorm, permuteColumns } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import type { Rng } from '../sketch/random.js';
import type { Source } from '../sources/source.js';
import { sourceOf } from '../sources/stored.js';
import { Cutoff } from './cutoff.js';
import { rankrev } from './rankrev.js';
import { factorCopy, shortTriangle } from './triangle.js';

export interface Request {
  rcond: number;
  /** Whether the null space is wanted, or the rank alone. */
  vectors: boolean;
  seed: number | undefined;
  random: Rng;
  /** Set once a pivoted QR has had its turn. */
  pivoted?: boolean;
}

export interface Revealed {
  rank: number;
  /** An orthonormal basis of the null space, if it was wanted. */
  W?: Matrix;
}

/** A null vector takes about eight passes over the triangle. This many cost about as much as a pivoted QR. */
const smallNullity = (n: number): number => Math.max(8, Math.floor(n / 64));
/** Below this size the SVD costs little, and rounding leaves too little room under the cutoff to drop rows. */
const leastToPivot = 128;

function* bySvd(R: Matrix, { rcond, vectors }: Request): Task<Revealed> {
  const { s, V } = vectors ? yield* lapackSvd(R) : { s: yield* singularValues(R), V: undefined };
  const rank = rankAt(s, rcond);
  return { rank, W: V && columnsOf(V, rank) };
}

/** Drops the rows of a pivoted QR that together are below tol·‖R‖_F, and reveals the wide matrix that is left. */
function* byPivoting(R: Matrix, tol: number, request: Request): Task<Revealed> {
  const work = yield* Workspace.open(R, { tol, factors: 'none' });
  const perm = yield* pivotedQr(work, { seed: request.seed });
  const kept = yield* work.close();
  if (kept.rank === R.rows) return yield* bySvd(R, request);
  const found = yield* reveal(sourceOf(kept.R), { ...request, pivoted: true });
  if (found.W) yield permuteColumns(found.W.T, inversePermutation(perm));
  return found;
}

function* ofTriangle(R: Matrix, request: Request): Task<Revealed> {
  const { rcond, random } = request;
  const [n, norm] = [R.cols, yield frobeniusNorm(R)];
  const cutoff = yield* Cutoff.of(sourceOf(R), norm, rcond, random);
  // Small pivots only hint at the nullity, so they choose the route and no more.
  const hinted = diagonalOf(R).filter((pivot) => Math.abs(pivot) <= cutoff.low).length;
  const W = hinted > smallNullity(n) ? 'too many' : yield* rankrev(R, cutoff, smallNullity(n), random);
  if (typeof W !== 'string') return { rank: n - W.cols, W: request.vectors ? W : undefined };
  if (W === 'no gap' || request.pivoted || n < leastToPivot) return yield* bySvd(R, request);
  const rounding = (Math.min(rcond, n * epsilon(R.dtype)) * cutoff.largest) / 4;
  return yield* byPivoting(R, norm && rounding / norm, request);
}

/** With Aᵀ = Q[R; 0], the null space is Q times that of [Rᵀ 0]. Reversing both its sides makes Rᵀ upper triangular. */
function* ofWide(A: Source, request: Request): Task<Revealed> {
  const { rows: m, cols: n } = A;
  const { Q, R } = yield* factorCopy(A.T);
  const [flipped, reversal] = [(yield* upperOf(R)).T, indexRange(m).reverse()];
  for (const side of [flipped, flipped.T]) yield permuteColumns(side, reversal);
  const { rank, W: inner } = (yield* ofTriangle(flipped, request)) as Required<Revealed>;
  yield permuteColumns(inner.T, reversal);
  const W = zeros(A, n, n - rank, 'row');
  yield copy(inner, block(W, 0, 0, m, m - rank));
  yield fill(block(W, m, m - rank), 0, 1);
  yield* Q.apply(W);
  return { rank, W };
}

/** For an A whose norm is near 1, or 0. */
export function* reveal(A: Source, request: Request): Task<Revealed> {
  if (request.vectors && A.rows < A.cols) return yield* ofWide(A, request);
  return yield* ofTriangle(yield* shortTriangle(A), request);
}
