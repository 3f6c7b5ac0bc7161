// A ≈ A[:, indices]·coefficients.
import type { FloatArray } from '../../core/arrays.js';
import { oneOf } from '../../core/checks.js';
import { type Matrix, type MatrixLike, rowsOf } from '../../core/matrix.js';
import { readOptions } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { zeros } from '../../kernels/dense.js';
import { copy } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { hookOf, type Input, type RowsLike, runnersFor } from '../../sources/input.js';
import { interpolate, setIdentity } from './coefficients.js';
import { padded } from './columns.js';
import { RankSearch, type Selection, type SelectionOptions, selectionChecks } from './search.js';
import type { SelectionMethod } from './selectors.js';
import { sketchAndSolve } from './sketch-and-solve.js';

/** The options of `interpolative`. */
export interface InterpolativeOptions extends SelectionOptions {
  /** What to choose. Default 'columns'. */
  side?: 'columns' | 'rows' | undefined;
}

/** A ≈ A[:, indices]·coefficients for columns, and A ≈ coefficients·A[indices, :] for rows. */
export interface InterpolativeResult<Data extends FloatArray = FloatArray>
  extends Selection<SelectionMethod | 'lupp-sketched'> {
  indices: Int32Array;
  coefficients: Matrix<Data>;
}

const checks = { ...selectionChecks, side: oneOf('columns', 'rows') };

/** A Source that chooses its columns or rows in a way of its own. */
export interface SelectsItself {
  interpolative(options: InterpolativeOptions): Task<InterpolativeResult>;
}

export function* interpolativeTask(source: Input, given?: InterpolativeOptions): Task<InterpolativeResult> {
  const options = readOptions('interpolative', given, checks);
  const own = hookOf<SelectsItself>(source, 'interpolative');
  if (own) return yield* own.interpolative(options);
  const opened = yield* RankSearch.open('interpolative', source, options);
  const byRows = options.side === 'rows';
  const search = byRows ? opened.T : opened;
  const order = byRows === (options.order === 'col') ? 'row' : 'col';
  const { fit, ...found } =
    (yield* sketchAndSolve(search, order)) ?? (yield* search.solve((S, k) => interpolate(S, k, order)));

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
export function interpolative<In extends RowsLike = MatrixLike>(
  A: In,
  options: InterpolativeOptions,
): InterpolativeResult<Precision<In>> {
  return runnersFor('interpolative', A, (input) => interpolativeTask(input, options)).sync(options);
}

/** `interpolative`, leaving the event loop free. */
export function interpolativeAsync<In extends RowsLike = MatrixLike>(
  A: In,
  options: InterpolativeOptions,
): Promise<InterpolativeResult<Precision<In>>> {
  return runnersFor('interpolative', A, (input) => interpolativeTask(input, options)).async(options);
}
