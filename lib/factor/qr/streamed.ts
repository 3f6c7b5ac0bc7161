// AᵀA and the R of A = QR for a tall A, in one pass and with O(n²) memory.
import { type Matrix, rowsOf } from '../../core/matrix.js';
import { zeros } from '../../kernels/dense.js';
import { axpby, copy, gram } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { cachedRows, forEachRowBlock, type Source } from '../../sources/source.js';
import { triangleOf } from './tsqr.js';

/** AᵀA over the rows from `begin` to `end`, added to `earlier` if that is given, and in its precision. */
export function* streamedGram(A: Source, earlier?: Matrix, begin = 0, end = A.heldRows): Task<Matrix> {
  const G = earlier ?? zeros(A, A.cols, A.cols);
  let [summed, term] = [begin, earlier ? zeros(G, A.cols, A.cols) : G];
  /** Once `term` holds the sum over this many more rows. The first one is G itself. */
  function* add(rows: number): Task {
    summed += rows;
    if (term !== G) yield axpby(1, term, 1, G);
    else if (summed < end) term = zeros(G, A.cols, A.cols);
    yield progress('gram', summed, A.heldRows);
  }
  const source = G.dtype === A.dtype ? A : yield* A.inFloat64();
  const piece = Math.max(tuning.gramBlockRows, Math.ceil(tuning.gramFlopsPerPiece / A.cols ** 2));
  while (summed < end && (yield* source.gramInPlace(summed, Math.min(end, summed + piece), term)))
    yield* add(Math.min(end - summed, piece));
  function* addBlock(B: Matrix): Task {
    yield gram(B, term);
    yield* add(B.rows);
  }
  const height = cachedRows(A, Math.min(tuning.gramBlockRows, (source === A ? 8 : 2) * A.cols));
  if (summed < end) yield* forEachRowBlock(source, height, addBlock, summed, end);
  return yield* A.overRows.sum(G);
}

export function* streamedTriangle(A: Source): Task<Matrix> {
  const rows = A.heldRows;
  const stack = zeros(A, Math.min(rows, A.cols + cachedRows(A, 4 * A.cols)), A.cols);
  let R = zeros(A, 0, A.cols);
  for (let first = 0; first < rows; ) {
    const count = Math.min(stack.rows - R.rows, rows - first);
    yield copy(R, rowsOf(stack, 0, R.rows));
    yield* A.load(first, 0, rowsOf(stack, R.rows, R.rows + count));
    R = yield* triangleOf(rowsOf(stack, 0, R.rows + count));
    first += count;
    yield progress('factor', first, rows);
  }
  return yield* A.overRows.triangle(R);
}
