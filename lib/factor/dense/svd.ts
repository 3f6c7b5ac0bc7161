// The three direct routes to the SVD of a tall A. Each gives the short side's vectors, and the long side's if it has them.
import { type FloatArray, newArray } from '../../core/arrays.js';
import { columnsOf, type Matrix } from '../../core/matrix.js';
import { sumOfSquares } from '../../core/vectors.js';
import {
  copyOf,
  descending,
  type Eigenpairs,
  eigenpairsOf,
  lapackSvd,
  singularValues,
  zeros,
} from '../../kernels/dense.js';
import { multiplyInPlace, syevr } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { findsFewEigenpairs, formsQ } from '../../plan/costs.js';
import { type Goal, squaredTarget } from '../../plan/goal.js';
import { loadWhole, type Source } from '../../sources/source.js';
import { orthonormalise } from '../orthonormalise.js';
import { streamedGram, streamedTriangle } from '../qr/streamed.js';

/** Leading singular values, with the vectors that came with them. */
export interface Triplets {
  U?: Matrix;
  s: FloatArray;
  V?: Matrix;
  /** The norm of what was left out, where that was measured. */
  dropped?: number;
}

/** The SVD of a matrix in memory, truncated. */
function* truncatedSvd(M: Matrix, goal: Goal): Task<Triplets> {
  const { U, s, V }: Triplets =
    goal.vectors === 'none' ? { s: yield* singularValues(M) } : yield* lapackSvd(M);
  const { rank, dropped } = goal.truncate(s);
  return {
    U: U && columnsOf(U, 0, rank),
    s: rank < s.length ? s.slice(0, rank) : s,
    V: V && columnsOf(V, 0, rank),
    dropped,
  };
}

/** The `count` largest eigenvalues or more, descending, and their vectors. */
function* leadingEigenpairs(G: Matrix, count: number): Task<Eigenpairs> {
  const values = newArray(G.dtype, count);
  const V = zeros(G, G.rows, findsFewEigenpairs(count, G.rows) ? count : 0);
  const found = V.cols === count && (yield syevr(yield* copyOf(G), values, V));
  return yield* found ? descending(values, V) : eigenpairsOf(G);
}

/** From the eigenvectors of AᵀA, unless squaring has lost too many digits. */
export function* byCovariance(A: Source, goal: Goal): Task<Triplets | 'imprecise'> {
  const { tol, norm = 0 } = goal;
  const { values, V } = yield* leadingEigenpairs(
    yield* streamedGram(A),
    tol === undefined ? goal.maxRank : A.cols,
  );
  const s = values.map((value) => Math.sqrt(Math.max(0, value)));
  const beyond = s.length < A.cols ? Math.sqrt(Math.max(0, norm ** 2 - sumOfSquares(s))) : 0;
  // The margin covers the rounding of the eigenvalues that are left out.
  const { rank, dropped } = goal
    .with({ tol: tol && Math.sqrt(squaredTarget(tol, A.dtype)) })
    .truncate(s, beyond);
  if (!goal.gramKeepsDigits(s.subarray(0, rank))) return 'imprecise';
  return { s: s.slice(0, rank), V: columnsOf(V, 0, rank), dropped };
}

/** From the SVD of R. Unless Q is formed, A is read in place. */
export function* byQr(A: Source, goal: Goal): Task<Triplets> {
  if (goal.vectors !== 'both' || goal.tol !== undefined || !formsQ(goal.maxRank, A.cols))
    return { ...(yield* truncatedSvd(yield* streamedTriangle(A), goal)), U: undefined };
  const Q = yield* loadWhole(A, goal.order);
  const ofR = yield* truncatedSvd(yield* orthonormalise(Q, A.overRows), goal);
  yield multiplyInPlace(Q, ofR.U as Matrix);
  return { ...ofR, U: columnsOf(Q, 0, ofR.s.length) };
}

export function* byLapack(A: Source, goal: Goal): Task<Triplets> {
  return yield* truncatedSvd(yield* loadWhole(A), goal);
}
