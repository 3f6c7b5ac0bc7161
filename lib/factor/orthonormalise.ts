// Orthonormal columns in place: by CholeskyQR where that is safe, and by Householder QR elsewhere.

import { epsilon } from '../core/arrays.js';
import type { Matrix } from '../core/matrix.js';
import { block, columnsOf, diagonalOf, rowsOf } from '../core/views.js';
import { upperOf } from '../kernels/dense.js';
import { estimateCondition, multiply, multiplyInPlace, potrf, trmm, trsm, trtri } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { gramAcross, type Shards } from '../sources/shards.js';
import { householder } from './reflectors.js';

/** One pass of CholeskyQR leaves an error near ε·κ², which up to this κ is rounding. */
export const benignCondition = 8;

export interface Triangle {
  R: Matrix;
  /** Of R with unit columns, which is what governs CholeskyQR. */
  condition: number;
  /** The least diagonal entry. */
  least: number;
}

/** Overwrites a Gram matrix with its Cholesky factor, or returns undefined if that has no digits left. */
export function* choleskyFactor(G: Matrix): Task<Triangle | undefined> {
  if (yield potrf(G)) return undefined;
  const least = diagonalOf(G).reduce((a, b) => Math.min(a, b), Number.POSITIVE_INFINITY);
  const underflowed = least < (G.dtype === 'float32' ? 1e-14 : 1e-140);
  const condition = yield estimateCondition(G, true);
  return underflowed || condition > 0.25 / Math.sqrt(epsilon(G.dtype))
    ? undefined
    : { R: G, condition, least };
}

/** X ← XR⁻¹. A product with the inverse is twice as fast as a solve, but as accurate only for small κ. */
export function* divideByTriangle(X: Matrix, { R, condition }: Pick<Triangle, 'R' | 'condition'>): Task {
  if (condition > 2 * benignCondition || X.rows < 4 * X.cols) {
    yield trsm(X, R, true);
    return;
  }
  const inverse = yield* upperOf(R);
  yield trtri(inverse);
  yield X.cols <= 32 ? multiplyInPlace(X, inverse) : trmm(X, inverse, true);
}

/** X ← Q of its Householder QR. Returns R. */
export function* householderInPlace(X: Matrix, blockSize?: number): Task<Matrix> {
  const Q = yield* householder(X, blockSize);
  const R = yield* upperOf(rowsOf(X, 0, X.cols));
  yield* Q.form(X);
  return R;
}

/** The product of two upper triangles, in the memory of the first. No second one means the identity. */
export function* multiplyTriangles(later: Matrix, earlier: Matrix | undefined): Task<Matrix> {
  if (earlier) yield trmm(later, earlier, true);
  return later;
}

/**
 * Up to `passes` of CholeskyQR on X, ending after one that was benign. Returns the product of the
 * triangles that were divided out, on top of R, and whether X is now orthonormal.
 */
export function* choleskyPasses(
  X: Matrix,
  passes: number,
  R?: Matrix,
  shards?: Shards,
): Task<{ R?: Matrix; orthonormal: boolean }> {
  const triangle = passes > 0 ? yield* choleskyFactor(yield* gramAcross(X, shards)) : undefined;
  if (!triangle) return { R, orthonormal: false };
  yield* divideByTriangle(X, triangle);
  const total = yield* multiplyTriangles(triangle.R, R);
  return triangle.condition <= benignCondition
    ? { R: total, orthonormal: true }
    : yield* choleskyPasses(X, passes - 1, total, shards);
}

/** As `choleskyPasses`, but slower and with no memory beyond the square G. R is updated in place. */
export function* choleskyPassesWithin(
  G: Matrix,
  X: Matrix,
  passes: number,
  R: Matrix,
): Task<{ R: Matrix; orthonormal: boolean }> {
  for (let pass = 0; pass < passes; pass++) {
    // The `gram` kernel would hold several partial sums of G's size.
    for (let j = 0; j < X.cols; j += 32) {
      const end = Math.min(X.cols, j + 32);
      yield multiply(1, columnsOf(X, 0, end).T, columnsOf(X, j, end), 0, block(G, 0, j, end, end - j));
    }
    const triangle = yield* choleskyFactor(G);
    if (!triangle) break;
    yield trsm(X, G, true);
    yield trmm(R.T, G.T, false);
    if (triangle.condition <= benignCondition) return { R, orthonormal: true };
  }
  return { R, orthonormal: false };
}

/** X ← Q, for X = QR with no more columns than rows. Q is orthonormal whatever the rank of X. Returns R. */
export function* orthonormalise(X: Matrix, shards?: Shards): Task<Matrix> {
  const { R, orthonormal } = yield* choleskyPasses(X, 3, undefined, shards);
  return orthonormal && R ? R : yield* multiplyTriangles(yield* shards?.qr(X) ?? householderInPlace(X), R);
}

/** Makes X well conditioned, and keeps the span of each leading set of its columns: enough between power steps. */
export function* normalise(X: Matrix, shards?: Shards): Task {
  const triangle = yield* choleskyFactor(yield* gramAcross(X, shards));
  if (triangle) yield* divideByTriangle(X, triangle);
  else yield* shards?.qr(X) ?? householderInPlace(X);
}
