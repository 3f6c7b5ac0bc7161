// A ≈ CUR, for columns C and rows R of A. The core is the one with the least error, in the stable form
// of Pearce and Martinsson's survey of randomized low-rank methods, equation 8.
import type { FloatArray } from '../../core/arrays.js';
import { block, Matrix, type MatrixLike } from '../../core/matrix.js';
import { type Order, readOptions } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import type { SparseMatrix } from '../../core/sparse.js';
import { orthonormalise } from '../../factor/orthonormalise.js';
import { copyOf, product, zeros } from '../../kernels/dense.js';
import { rejectOverflow, type Stored } from '../../kernels/inputs.js';
import { axpby, frobeniusNorm, multiply } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import type { Task } from '../../kernels/task.js';
import { compressed, denseColumns, sparseColumns } from '../../sources/columns.js';
import { padded } from './columns.js';
import { stableCore } from './core.js';
import { residualSquares } from './residual.js';
import { type Fit, RankSearch, type Selection, type SelectionOptions, selectionChecks } from './search.js';
import type { Selector } from './selectors.js';
import type { Skeleton } from './skeleton.js';

/** The options of `cur`. */
export type CurOptions = SelectionOptions;

/** A ≈ CUR, with C = A[:, colIndices] and R = A[rowIndices, :]. They are sparse if A is. */
export interface CurResult<Input extends MatrixLike = Matrix, Data extends FloatArray = FloatArray>
  extends Selection {
  C: Input extends SparseMatrix ? SparseMatrix<Data> : Matrix<Data>;
  U: Matrix<Data>;
  R: Input extends SparseMatrix ? SparseMatrix<Data> : Matrix<Data>;
  rowIndices: Int32Array;
  colIndices: Int32Array;
}

interface Cross extends Fit {
  rows: Int32Array;
  cols: Int32Array;
  U: Matrix;
}

function* cross(skeleton: Skeleton, k: number, selector: Selector): Task<Cross> {
  const { A } = skeleton;
  const { indices: cols, Q, R: S, B } = skeleton.leading(k);
  const rows = k > 0 ? yield* selector.rows(Q) : cols;
  const P = yield* denseColumns(A.T, rows);
  const T = yield* orthonormalise(P);
  const M = yield* product(B, P);
  const { U, rounding } = yield* stableCore(S, M, T);

  // What the columns miss, A − QB, is orthogonal to what the rows then lose, Q(B − MPᵀ).
  const lost = yield* copyOf(B, B.order);
  yield multiply(-1, M, P.T, 1, lost);
  return {
    rows,
    cols,
    U,
    ideal: Math.hypot(skeleton.error(k), yield frobeniusNorm(lost)),
    rounding,
    *measure() {
      const CU = yield* product(yield* denseColumns(A, cols), U);
      return yield* residualSquares(A, CU, (yield* denseColumns(A.T, rows)).T);
    },
  };
}

/** A[:, chosen], of A's own kind. */
function* extract(A: Stored, chosen: Int32Array, order: Order): Task<Stored> {
  if (A instanceof Matrix) return yield* denseColumns(A, chosen, order);
  return yield* compressed(yield* sparseColumns(A, chosen), order);
}

function* curTask<Input extends MatrixLike>(source: Input, given?: CurOptions): Task<CurResult<Input>> {
  const options = readOptions('cur', given, selectionChecks);
  const { order = 'row' } = options;
  const search = yield* RankSearch.open('cur', source, options);
  const { fit, ...found } = yield* search.solve(cross);

  // Beyond the rank of A, further rows and columns meet zeros in U.
  const [rowIndices, colIndices] = [padded(fit.rows, found.rank), padded(fit.cols, found.rank)];
  const U = zeros(fit.U, found.rank, found.rank, order);
  yield axpby(search.scale, fit.U, 0, block(U, 0, 0, fit.U.rows, fit.U.cols));
  yield* rejectOverflow(U, 'the core U');
  const C = yield* extract(search.input, colIndices, order);
  const R = (yield* extract(search.input.T, rowIndices, order === 'row' ? 'col' : 'row')).T;
  return { C, U, R, rowIndices, colIndices, ...found } as CurResult<Input>;
}

/** A few columns and as many rows of A, and the core that joins them. It needs `rank` or `tol`. */
export function cur<Input extends MatrixLike>(
  A: Input,
  options: CurOptions,
): CurResult<Input, Precision<Input>> {
  return runSync(curTask(A, options), options);
}

/** `cur`, leaving the event loop free. */
export function curAsync<Input extends MatrixLike>(
  A: Input,
  options: CurOptions,
): Promise<CurResult<Input, Precision<Input>>> {
  return runAsync(curTask(A, options), options);
}
