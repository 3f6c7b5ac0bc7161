// The two stable routes to the SVD of a tall A. Each gives the short side's vectors, and the long side's if it has them.
import type { FloatArray } from '../../core/arrays.js';
import { columnsOf, type Matrix } from '../../core/matrix.js';
import { scratch } from '../../kernels/dense.js';
import { multiplyInPlace } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { formsQ } from '../../plan/costs.js';
import type { Goal } from '../../plan/goal.js';
import { loadWhole, type Source } from '../../sources/source.js';
import { orthonormalise } from '../orthonormalise.js';
import { streamedTriangle } from '../qr/streamed.js';
import { svdInPlace } from './spectra.js';

/** Leading singular values, with the vectors that came with them. */
export interface Triplets {
  U?: Matrix;
  s: FloatArray;
  V?: Matrix;
  /** The norm of what was left out, where that was measured. */
  dropped?: number;
  /** Whether the values need a product with V to get their last digits. */
  coarse?: boolean;
}

/** The truncated SVD of a matrix in memory, which is destroyed. */
function* truncatedSvd(M: Matrix, goal: Goal, wantsU = goal.vectors === 'both'): Task<Triplets> {
  const wantsV = goal.vectors !== 'none';
  const { s, U, V } = yield* svdInPlace(M, wantsV);
  const { rank, dropped } = goal.truncate(s);
  return {
    U: wantsU ? yield* U(rank) : undefined,
    s: rank < s.length ? s.slice(0, rank) : s,
    V: wantsV ? yield* V(rank) : undefined,
    dropped,
  };
}

/** From the SVD of R. Unless Q is formed, A is read in place. */
export function* byQr(A: Source, goal: Goal): Task<Triplets> {
  if (goal.vectors !== 'both' || goal.tol !== undefined || !formsQ(goal.maxRank, A.cols))
    return yield* truncatedSvd(yield* streamedTriangle(A), goal, false);
  const Q = yield* loadWhole(A, goal.order);
  const ofR = yield* truncatedSvd(yield* orthonormalise(Q, A.overRows), goal);
  yield multiplyInPlace(Q, ofR.U as Matrix);
  return { ...ofR, U: columnsOf(Q, 0, ofR.s.length) };
}

export function* byLapack(A: Source, goal: Goal): Task<Triplets> {
  return yield* truncatedSvd(yield* loadWhole(A, A.order, scratch), goal);
}
