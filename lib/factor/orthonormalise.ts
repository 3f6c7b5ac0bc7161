// Orthonormal columns in place: by CholeskyQR where that is safe, and by Householder QR elsewhere.
import { epsilon } from '../core/arrays.js';
import { block, columnsOf, diagonalOf, type Matrix, rowsOf } from '../core/matrix.js';
import { copyOf, upperOf, widened } from '../kernels/dense.js';
import {
  estimateCondition,
  fill,
  multiply,
  multiplyInPlace,
  potrf,
  trmm,
  trsm,
  trtri,
} from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import { inProcess } from '../sources/reductions.js';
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
  yield X.cols <= tuning.skinnyWidth ? multiplyInPlace(X, inverse) : trmm(X, inverse, true);
}

/** X ← Q of its Householder QR. Returns R. */
export function* householderInPlace(X: Matrix, blockSize?: number): Task<Matrix> {
  const Q = yield* householder(X, blockSize);
  const R = yield* upperOf(rowsOf(X, 0, X.cols));
  yield* Q.form(X);
  return R;
}

/** The square matrix that starts with the orthonormal columns of X, and goes on with a basis of what they leave out. */
export function* completed(X: Matrix): Task<Matrix> {
  if (X.cols === X.rows) return X;
  const whole = yield* widened(X, X.rows, X.rows, X.order);
  const Q = yield* householder(yield* copyOf(X));
  yield fill(block(whole, X.cols, X.cols), 0, 1);
  yield* Q.apply(columnsOf(whole, X.cols));
  return whole;
}

/** The product of two upper triangles, in the memory of the first. No second one means the identity. */
export function* multiplyTriangles(later: Matrix, earlier: Matrix | undefined): Task<Matrix> {
  if (earlier) yield trmm(later, earlier, true);
  return later;
}

/** XᵀX in the upper triangle of G. The `gram` kernel is faster, but holds several partial sums of that size. */
function* gramInto(G: Matrix, X: Matrix): Task<Matrix> {
  for (let j = 0; j < X.cols; j += tuning.skinnyWidth) {
    const end = Math.min(X.cols, j + tuning.skinnyWidth);
    yield multiply(1, columnsOf(X, 0, end).T, columnsOf(X, j, end), 0, block(G, 0, j, end, end - j));
  }
  return G;
}

/** The input is X·R, whether or not X has become orthonormal. No R means the identity. */
export interface PartialQr {
  R?: Matrix;
  orthonormal: boolean;
}

/**
 * Up to `passes` of CholeskyQR on X, ending after one that was benign. Their triangles multiply R from the left.
 * Given a square `scratch`, it is slower, takes no other memory, and updates R in place.
 */
export function* choleskyQr(
  X: Matrix,
  passes: number,
  overRows = inProcess,
  given?: Matrix,
  scratch?: Matrix,
): Task<PartialQr> {
  let R = given;
  for (let pass = 0; pass < passes; pass++) {
    const triangle = yield* choleskyFactor(yield* scratch ? gramInto(scratch, X) : overRows.gram(X));
    if (!triangle) break;
    if (scratch && R) {
      yield trsm(X, triangle.R, true);
      yield trmm(R.T, triangle.R.T, false);
    } else {
      yield* divideByTriangle(X, triangle);
      R = yield* multiplyTriangles(triangle.R, R);
    }
    if (triangle.condition <= benignCondition) return { R, orthonormal: true };
  }
  return { R, orthonormal: false };
}

/** X ← Q, for X = QR with no more columns than rows. Q is orthonormal whatever the rank of X. Returns R. */
export function* orthonormalise(X: Matrix, overRows = inProcess): Task<Matrix> {
  const { R, orthonormal } = yield* choleskyQr(X, 3, overRows);
  return orthonormal && R ? R : yield* multiplyTriangles(yield* overRows.qr(X, householderInPlace), R);
}

/** Makes X well conditioned, and keeps the span of each leading set of its columns: enough between power steps. */
export function* normalise(X: Matrix, overRows = inProcess): Task {
  const triangle = yield* choleskyFactor(yield* overRows.gram(X));
  if (triangle) yield* divideByTriangle(X, triangle);
  else yield* overRows.qr(X, householderInPlace);
}
