// The leading left singular vectors of one unfolding, exactly or from a sketch.
import { asColumn, columnsOf, type Matrix } from '../core/matrix.js';
import { normalise, orthonormalise } from '../factor/orthonormalise.js';
import { householder } from '../factor/reflectors.js';
import { copyOf, fixSigns, product, zeros } from '../kernels/dense.js';
import { copy, frobeniusNorm } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { bestSvd } from '../lowrank/attempts.js';
import { gramResolves, squaredTarget } from '../plan/goal.js';
import { gaussianMatrix, type Rng } from '../sketch/random.js';
import { times } from '../sources/linear-map.js';
import { fibreCount, fibresOf, timesMode } from './modes.js';
import { type Tensor, typeOf } from './tensor.js';

/** Keep `rank` vectors, or as few as leave out no more than `allowed`, if that is given. */
export interface Need {
  rank: number;
  allowed?: number;
}

export interface Subspace {
  U: Matrix;
  /** The norm of what it leaves out. */
  dropped: number;
}

/** U, with as many more orthonormal columns as it takes. */
export function* completed(U: Matrix, cols: number): Task<Matrix> {
  if (U.cols === cols) return U;
  const Q = zeros(U, U.rows, cols);
  yield* (yield* householder(yield* copyOf(U))).form(Q);
  yield copy(U, columnsOf(Q, 0, U.cols));
  return Q;
}

/** From the Gram matrix of the unfolding if that keeps enough digits, and otherwise from its QR. */
export function* leading(X: Tensor, mode: number, { rank, allowed }: Need): Task<Subspace> {
  const fibres = fibresOf(X, mode);
  const norm = yield frobeniusNorm(asColumn(X.data));
  const { V, error = 0 } = yield* bestSvd(fibres, norm, {
    rank: Math.min(rank, fibres.rows),
    tol: allowed === undefined ? undefined : Math.min(1, allowed / norm || 0),
    method: 'covariance',
    order: 'col',
    vectors: 'right',
  });
  return {
    U: yield* completed(V, allowed === undefined ? rank : Math.max(1, V.cols)),
    dropped: error * norm,
  };
}

/** The subspace, and X in its coordinates. */
export type Truncation = (X: Tensor, mode: number, need: Need) => Task<Subspace & { core: Tensor }>;

export const exactly: Truncation = function* (X, mode, need) {
  const found = yield* leading(X, mode, need);
  return { ...found, core: yield* timesMode(X, mode, found.U.T) };
};

/** An orthonormal basis of (X₍ⱼ₎X₍ⱼ₎ᵀ)^power·X₍ⱼ₎·Ω: algorithm 1 of the survey. */
function* rangeOf(X: Tensor, mode: number, width: number, power: number, random: Rng): Task<Matrix> {
  const A = fibresOf(X, mode);
  const multiplyGram = A.gramProduct();
  const Y = yield* times(A.T, yield* gaussianMatrix(A, A.rows, width, random));
  for (let step = 0; step < power; step++) {
    yield* normalise(Y);
    yield* multiplyGram(yield* copyOf(Y), Y);
  }
  yield* orthonormalise(Y);
  return Y;
}

/** Under a tolerance the first sketch is this wide, and each next one twice as wide. */
const firstWidth = 16;

/** The randomized SVD. Where a sketch would be half as wide as the unfolding, the exact one is as fast. */
export function bySketch(oversample: number, power: number, random: Rng): Truncation {
  return function* (X, mode, need) {
    const { rank, allowed } = need;
    const { dtype } = typeOf(X);
    const norm = allowed === undefined ? 0 : yield frobeniusNorm(asColumn(X.data));
    const widest = gramResolves(allowed && allowed / norm, dtype)
      ? Math.min(X.shape[mode], fibreCount(X, mode)) / 2
      : 0;

    for (
      let kept = allowed === undefined ? rank : Math.min(rank, firstWidth);
      kept + oversample <= widest;
      kept = Math.min(rank, 2 * kept)
    ) {
      const Q = yield* rangeOf(X, mode, kept + oversample, power, random);
      const H = yield* timesMode(X, mode, Q.T);
      const missed =
        allowed === undefined ? 0 : Math.max(0, norm ** 2 - (yield frobeniusNorm(asColumn(H.data))) ** 2);
      const spare =
        allowed === undefined ? undefined : norm ** 2 * squaredTarget(allowed / norm, dtype) - missed;
      const inner = yield* leading(H, mode, { rank: kept, allowed: spare && Math.sqrt(Math.max(0, spare)) });
      if (kept < rank && inner.dropped ** 2 > (spare as number)) continue;
      const U = yield* product(Q, inner.U);
      yield* fixSigns(U, inner.U);
      return {
        U,
        core: yield* timesMode(H, mode, inner.U.T),
        dropped: Math.sqrt(missed + inner.dropped ** 2),
      };
    }
    return yield* exactly(X, mode, need);
  };
}
