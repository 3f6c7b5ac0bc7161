// The least-squares coefficients that give a matrix from a skeleton of its columns.
import { epsilon } from '../../core/arrays.js';
import { type Matrix, offsetOf } from '../../core/matrix.js';
import type { Order } from '../../core/options.js';
import { columnNormsOf, copyOf } from '../../kernels/dense.js';
import { trsm } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { denseColumns } from '../../sources/columns.js';
import { total } from './columns.js';
import { residualSquares } from './residual.js';
import type { Fit } from './search.js';
import type { Skeleton } from './skeleton.js';

/** A ≈ A[:, indices]·X */
export interface Interpolation extends Fit {
  indices: Int32Array;
  X: Matrix;
}

/** Makes each chosen column, from place `first` on, stand exactly for itself. */
export function setIdentity(X: Matrix, indices: Int32Array, first: number): void {
  for (let place = first; place < indices.length; place++)
    for (let i = 0; i < X.rows; i++) X.data[offsetOf(X, i, indices[place])] = Number(i === place);
}

/** X = C⁺A = R⁻¹B */
export function* interpolate(skeleton: Skeleton, k: number, order: Order): Task<Interpolation> {
  const { A } = skeleton;
  const { indices, R, B } = skeleton.leading(k);
  const X = yield* copyOf(B, order);
  yield trsm(X.T, R.T, false);
  setIdentity(X, indices, 0);
  const [lengths, weights] = [yield* columnNormsOf(R), yield* columnNormsOf(X.T)];
  const terms = Math.sqrt(total(lengths.map((length, i) => (length * weights[i]) ** 2)));
  return {
    indices,
    X,
    ideal: skeleton.error(k),
    rounding: 16 * epsilon(A.dtype) * terms,
    *measure() {
      return yield* residualSquares(A, yield* denseColumns(A, indices), X);
    },
  };
}
