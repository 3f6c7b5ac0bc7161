// The two stable routes to the SVD of a tall A. Each gives the short side's vectors, and the long side's if it has them.
import type { FloatArray } from '../../core/arrays.js';
import { columnsOf, type Matrix } from '../../core/matrix.js';
import { lapackSvd, singularValues } from '../../kernels/dense.js';
import { multiplyInPlace } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { formsQ } from '../../plan/costs.js';
import type { Goal } from '../../plan/goal.js';
import { loadWhole, type Source } from '../../sources/source.js';
import { orthonormalise } from '../orthonormalise.js';
import { streamedTriangle } from '../qr/streamed.js';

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
