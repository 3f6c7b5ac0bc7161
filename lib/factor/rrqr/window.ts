// Block QR with pivots from a window, under incremental condition estimation. Bischof and Quintana-Ortí,
// "Computing Rank-Revealing QR Factorizations of Dense Matrices", section 2.
import { applySwaps, epsilon, indexRange } from '../../core/arrays.js';
import { block, columnsOf, diagonalOf, type Matrix, rowsOf, view } from '../../core/matrix.js';
import { largestAt } from '../../core/vectors.js';
import { columnNormsOf, copyOf, zeros } from '../../kernels/dense.js';
import { copy, copyUpper, factorPanel, gram, potrf, qrPivots, swapColumns } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import { householder, householderTriangle } from '../reflectors.js';
import type { Workspace } from '../workspace.js';
import { IncrementalEstimate } from './ice.js';

/** A first factorization, for the exchanges to improve. */
export interface Start {
  perm: Int32Array;
  /** An estimate of the rank. */
  guess: number;
}

/** X, or a smaller matrix whose columns have the same lengths and angles. */
export function* compressed(X: Matrix): Task<Matrix> {
  return X.rows <= 2 * X.cols ? X : yield* householderTriangle(yield* copyOf(X));
}

/** The same for a tall X, a piece at a time within `scratch`. */
function* compressedWithin(X: Matrix, scratch: Matrix): Task<Matrix> {
  const height = Math.min(X.rows, Math.floor(scratch.data.length / X.cols));
  if (height < 2 * X.cols) return yield* compressed(X);
  const stack = view(scratch.data, height, X.cols, 'col');
  const R = rowsOf(stack, 0, X.cols);
  for (let first = 0, top = 0; first < X.rows; top = X.cols) {
    const count = Math.min(height - top, X.rows - first);
    yield copy(rowsOf(X, first, first + count), rowsOf(stack, top, top + count));
    yield* householder(rowsOf(stack, 0, top + count));
    yield copyUpper(1, R, R);
    first += count;
  }
  return R;
}

/** As `compressed`, by a Cholesky factor where that keeps half its digits, since that is faster. */
function* compressedWindow(X: Matrix, scratch: Matrix, square: Matrix): Task<Matrix> {
  if (X.rows <= 2 * X.cols) return X;
  const G = view(square.data, X.cols, X.cols, 'col');
  yield gram(X, G);
  const squares = diagonalOf(G);
  const isClear = (pivot: number, j: number) => pivot ** 2 > Math.sqrt(epsilon(X.dtype)) * squares[j];
  if ((yield potrf(G)) !== 0 || !diagonalOf(G).every(isClear)) return yield* compressedWithin(X, scratch);
  yield copyUpper(1, G, G);
  return G;
}

/** Admits columns to the leading triangle while its least singular value seems to exceed `floor`. */
class GuardedQr {
  readonly perm: Int32Array;
  private readonly estimate: IncrementalEstimate;
  /** It may hold the candidates, since `advance` is done with them before it uses this. */
  readonly buffer: Matrix;
  /** The same, for a window's Gram matrix and then a panel's T. Garbage would lie until V8 collects it. */
  readonly square: Matrix;

  constructor(
    private readonly work: Workspace,
    private readonly floor: number,
    width: number,
  ) {
    this.perm = indexRange(work.A.cols);
    this.estimate = new IncrementalEstimate(zeros(work.A, work.limit, 1));
    this.buffer = zeros(work.A, work.A.rows, work.blockSize);
    const side = Math.min(width, work.limit);
    this.square = zeros(work.A, side, side);
  }

  /** Swaps among the columns that are not yet reduced. */
  *swap(swaps: Int32Array): Task {
    const j = this.work.Q.count;
    yield swapColumns(columnsOf(this.work.A, j), swaps);
    applySwaps(this.perm.subarray(j), swaps);
  }

  /** Offers the first `count` classical pivots of `candidates`. Returns whether all were admitted. */
  *advance(candidates: Matrix, count: number): Task<boolean> {
    const { A, Q, trailing, limit } = this.work;
    const swaps = new Int32Array(count);
    // One pivot needs no copy of the candidates, which may be most of A.
    if (count === 1) swaps[0] = largestAt(yield* columnNormsOf(candidates));
    else yield qrPivots(candidates, swaps);
    yield* this.swap(swaps);

    // The panel is factored aside, so that the columns which are refused stay as they were.
    const P = block(this.buffer, 0, 0, trailing.rows, count);
    const T = view(this.square.data, count, count, 'col');
    yield copy(columnsOf(trailing, 0, count), P);
    yield factorPanel(P, T);
    const admitted = yield* this.estimate.extend(block(A, 0, Q.count, Q.count, count), P, this.floor);
    if (admitted > 0) {
      const H = yield* Q.reduce(columnsOf(trailing, 0, admitted), function* (panel, factor) {
        yield copy(columnsOf(P, 0, admitted), panel);
        yield copy(block(T, 0, 0, admitted, admitted), factor);
      });
      yield H.fromLeft(columnsOf(trailing, admitted));
    }
    yield progress('factor', Q.count, limit);
    return admitted === count;
  }
}

/** How many windows in a row may admit nothing before all that is left is looked at. */
const patience = 16;

/** Reduces the workspace. `longest` is its longest column, and `floor` the least singular value to admit. */
export function* windowedQr(work: Workspace, longest: number, floor: number): Task<Start> {
  const { A, Q, blockSize, limit } = work;
  // The paper widens the window by 0.05n, which makes its cost grow as n⁴ and changes little else.
  const width = blockSize + Math.max(10, blockSize >> 1);
  const qr = new GuardedQr(work, floor, width);
  if (limit > 0) yield* qr.swap(Int32Array.of(longest));

  // Pivot within the window. Once its best column is refused, send the rest of it behind `end`.
  for (let end = A.cols, barren = 0; Q.count < Math.min(end, limit); ) {
    const [start, edge] = [Q.count, Math.min(Q.count + width, end)];
    const window = columnsOf(work.trailing, 0, edge - Q.count);
    const count = Math.min(work.nextBlock[1], window.cols);
    const tookAll = yield* qr.advance(yield* compressedWindow(window, qr.buffer, qr.square), count);
    barren = Q.count > start ? 0 : barren + 1;
    if (tookAll) continue;
    const refused = edge - Q.count;
    yield* qr.swap(indexRange(Math.min(refused, end - edge)).map((i) => end - 1 - i - Q.count));
    end -= refused;
    if (barren < patience) continue;
    // A wide matrix may have thousands of windows left. If even its longest column is refused, they are skipped.
    if (!(yield* qr.advance(work.trailing, 1))) break;
    barren = 0;
  }

  // Give the refused columns a second chance, under classical pivoting. Few are expected to take it.
  for (let count = 1; Q.count < limit; count *= 2) {
    if (!(yield* qr.advance(work.trailing, Math.min(count, work.nextBlock[1])))) break;
  }
  const guess = Q.count;
  yield* work.reduce();
  return { perm: qr.perm, guess };
}
