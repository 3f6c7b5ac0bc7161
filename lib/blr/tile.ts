// Dense and low-rank tiles: section 3.1 of Apriansyah and Yokota, "Parallel QR Factorization of Block Low-Rank Matrices".
import type { Matrix } from '../core/matrix.js';
import { copyOf, product, upperOf } from '../kernels/dense.js';
import { axpby, copy, frobeniusNorm, multiply, trmm } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';

/** U·Vᵀ, with U orthonormal. A dense tile has no U. */
export interface Tile {
  U?: Matrix;
  V: Matrix;
  /** A dense tile is its upper triangle alone. Reflectors lie below it. */
  triangular?: boolean;
}

export const bytesOf = ({ U, V }: Tile): number =>
  ((U?.rows ?? 0) + V.rows) * V.cols * V.data.BYTES_PER_ELEMENT;

export function* normOf({ V, triangular }: Tile): Task<number> {
  return yield frobeniusNorm(triangular ? yield* upperOf(V.T) : V);
}

/** UᵀX, where no U means the identity. */
export function* coordinatesIn(U: Matrix | undefined, X: Matrix): Task<Matrix> {
  return U ? yield* product(U.T, X) : X;
}

/** S ← basisᵀ·tile, where no basis means the identity. */
export function* loadCoordinates(basis: Matrix | undefined, { U, V }: Tile, S: Matrix): Task {
  if (S.rows === 0) return;
  if (U) yield multiply(1, yield* coordinatesIn(basis, U), V.T, 0, S);
  else yield basis ? multiply(1, basis.T, V.T, 0, S) : copy(V.T, S);
}

/** The V that the tile would have if it were dense. One that is dense already is not copied. */
export function* denseFormOf({ U, V }: Tile): Task<Matrix> {
  return U ? yield* product(V, U.T) : V;
}

/** C ← C + α·tile·X, or with the tile's transpose. */
export function* addProduct(
  alpha: number,
  { U, V, triangular }: Tile,
  transpose: boolean,
  X: Matrix,
  C: Matrix,
): Task {
  if (V.cols === 0) return;
  if (triangular) {
    const Y = yield* copyOf(X);
    yield trmm(Y.T, transpose ? V.T : V, transpose);
    yield axpby(alpha, Y, 1, C);
  } else if (transpose) yield multiply(alpha, V, yield* coordinatesIn(U, X), 1, C);
  else yield U ? multiply(alpha, U, yield* product(V.T, X), 1, C) : multiply(alpha, V.T, X, 1, C);
}
