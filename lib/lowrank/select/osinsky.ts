// Osinsky's selection, from section 2.4.3 of Pearce and Martinsson's survey of randomized low-rank
// methods. For any k orthonormal columns V, it finds k columns of A that leave at most
// √(k + 1)·‖A − AVVᵀ‖_F.
import { epsilon } from '../../core/arrays.js';
import { columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { orthonormalise } from '../../factor/orthonormalise.js';
import { columnNormsOf, copyOf, product, widened, zeros } from '../../kernels/dense.js';
import type { Stored } from '../../kernels/inputs.js';
import { axpby, copy, factorPanel, frobeniusNorm, multiply, reflect } from '../../kernels/native.js';
import { inSlices, progress, type Task } from '../../kernels/task.js';
import { denseColumns } from '../../sources/columns.js';
import { times } from '../../sources/linear-map.js';
import { sourceOf } from '../../sources/stored.js';
import { squaredColumnNorms, total } from './columns.js';
import { residualSquares } from './residual.js';

/** The squared column norms of A − AVVᵀ. They are raised by their rounding, so that none wins by being too low. */
function* initialSquares(A: Stored, AV: Matrix, V: Matrix): Task<Float64Array> {
  // With AV = QT, each column splits into its part outside Q, and QᵀA − TVᵀ inside.
  const [Q, squares] = [yield* copyOf(AV), yield* squaredColumnNorms(A)];
  const [T, whole, eps] = [yield* orthonormalise(Q), total(squares), epsilon(A.dtype)];
  const B = (yield* times(sourceOf(A.T), Q)).T;
  const along = yield* columnNormsOf(B);
  yield multiply(-1, T, V.T, 1, B);
  const inside = yield* columnNormsOf(B);
  yield* inSlices(A.cols, (start, end) => {
    for (let j = start; j < end; j++)
      squares[j] = Math.max(0, squares[j] - along[j] ** 2) + inside[j] ** 2 + 8 * eps * squares[j];
  });
  const found = total(squares) > 1024 * eps * whole ? squares : yield* residualSquares(A, AV, V.T);
  const rounding = (eps * Math.sqrt(whole * total(found)) + eps ** 2 * whole) / A.cols;
  for (let j = 0; j < A.cols; j++) found[j] += rounding;
  return found;
}

/** The column not yet chosen with the least ratio of its error to its length in V. */
function* cheapest(squares: Float64Array, lengths: Float64Array, chosen: Int32Array): Task<number> {
  for (const j of chosen) lengths[j] = -1;
  let best = lengths.findIndex((length) => length >= 0);
  yield* inSlices(squares.length, (start, end) => {
    for (let j = start; j < end; j++) {
      if (lengths[j] <= 0) continue;
      const order = squares[j] * lengths[best] ** 2 - squares[best] * lengths[j] ** 2;
      if (order < 0 || (order === 0 && lengths[j] > lengths[best])) best = j;
    }
  });
  return best;
}

/** The error is held as A − LWᵀ and never formed, so A is only read, and a sparse one stays sparse. */
export function* osinskyColumns(A: Stored, basis: Matrix): Task<Int32Array> {
  const k = basis.cols;
  const [V, AV, chosen] = [yield* copyOf(basis), yield* times(sourceOf(A), basis), new Int32Array(k)];
  const squares = yield* initialSquares(A, AV, V);
  const [allL, allW] = [yield* widened(AV, A.rows, 2 * k), yield* widened(V, A.cols, 2 * k)];
  for (let i = 0; i < k; i++) {
    const [L, W, rest] = [columnsOf(allL, 0, k + i), columnsOf(allW, 0, k + i), columnsOf(V, i)];
    const j = yield* cheapest(squares, yield* columnNormsOf(rest.T), chosen.subarray(0, i));
    chosen[i] = j;

    // After a reflection, row j of the rest of V lies in its first column. Scaled, that is w.
    const [row, T] = [yield* copyOf(rowsOf(rest, j, j + 1).T), zeros(A, 1, 1)];
    yield factorPanel(row, T);
    yield reflect(row, T, true, rest.T);
    const w = columnsOf(allW, k + i, k + i + 1);
    yield axpby(1 / row.get(0, 0), columnsOf(rest, 0, 1), 0, w);

    // The error E becomes E − cwᵀ for its column c, which moves each squared norm by w·(w‖c‖² − 2Eᵀc).
    const c = yield* denseColumns(A, Int32Array.of(j));
    yield multiply(-1, L, rowsOf(W, j, j + 1).T, 1, c);
    yield copy(c, columnsOf(allL, k + i, k + i + 1));
    const change = yield* times(sourceOf(A.T, -2), c);
    yield multiply(2, W, yield* product(L.T, c), 1, change);
    yield axpby((yield frobeniusNorm(c)) ** 2, w, 1, change);
    const noise = 8 * epsilon(A.dtype);
    yield* inSlices(A.cols, (start, end) => {
      for (let l = start; l < end; l++)
        squares[l] = Math.max(noise * squares[l], squares[l] + w.data[l] * change.data[l]);
    });
    yield progress('select', i + 1, k);
  }
  return chosen;
}
