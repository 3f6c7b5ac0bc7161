// A ≈ A[:, indices]·coefficients. Whichever method chose the columns, the coefficients are the least-squares ones.
import { epsilon } from '../core/arrays.js';
import { oneOf } from '../core/checks.js';
import { type Matrix, type MatrixLike, offsetOf } from '../core/matrix.js';
import { type Order, readOptions } from '../core/options.js';
import { rowsOf } from '../core/views.js';
import { columnNormsOf, copyOf, zeros } from '../kernels/dense.js';
import { copy, trsm } from '../kernels/native.js';
import { runAsync, runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';
import { denseColumns, padded, total } from './columns.js';
import { type Fit, Problem, type Selection, type SelectionOptions, selectionChecks } from './problem.js';
import { residualSquares } from './residual.js';
import type { Skeleton } from './skeleton.js';

export interface InterpolativeOptions extends SelectionOptions {
  /** What to choose. Default 'columns'. */
  side?: 'columns' | 'rows';
}

/** A ≈ A[:, indices]·coefficients for columns, and A ≈ coefficients·A[indices, :] for rows. */
export interface InterpolativeResult extends Selection {
  indices: Int32Array;
  coefficients: Matrix;
}

/** Makes each chosen column, from place `first` on, stand exactly for itself. */
function setIdentity(X: Matrix, indices: Int32Array, first: number): void {
  for (let place = first; place < indices.length; place++)
    for (let i = 0; i < X.rows; i++) X.data[offsetOf(X, i, indices[place])] = Number(i === place);
}

/** X = C⁺A = R⁻¹B */
function* interpolate(
  skeleton: Skeleton,
  k: number,
  order: Order,
): Task<Fit & { indices: Int32Array; X: Matrix }> {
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

const checks = { ...selectionChecks, side: oneOf('columns', 'rows') };

function* interpolativeTask(source: MatrixLike, given?: InterpolativeOptions): Task<InterpolativeResult> {
  const options = readOptions('interpolative', given, checks);
  const problem = yield* Problem.open('interpolative', source, options);
  const byRows = options.side === 'rows';
  const order = byRows === (options.order === 'col') ? 'row' : 'col';
  const { fit, ...found } = yield* (byRows ? problem.T : problem).solve((S, k) => interpolate(S, k, order));

  // Beyond the rank of A, further columns take no part in the others.
  let { X } = fit;
  const indices = padded(fit.indices, found.rank);
  if (X.rows < found.rank) {
    X = zeros(X, found.rank, X.cols, order);
    yield copy(fit.X, rowsOf(X, 0, fit.X.rows));
    setIdentity(X, indices, fit.X.rows);
  }
  return { indices, coefficients: byRows ? X.T : X, ...found };
}

/** A few columns or rows of A, and the coefficients that give the rest from them. It needs `rank` or `tol`. */
export function interpolative(A: MatrixLike, options: InterpolativeOptions): InterpolativeResult {
  return runSync(interpolativeTask(A, options), options);
}

export function interpolativeAsync(
  A: MatrixLike,
  options: InterpolativeOptions,
): Promise<InterpolativeResult> {
  return runAsync(interpolativeTask(A, options), options);
}
