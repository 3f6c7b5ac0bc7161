// AᵀA and the R of A = QR for a tall A, in one pass and with O(n²) memory.
import { type Matrix, rowsOf, view } from '../../core/matrix.js';
import { zeros } from '../../kernels/dense.js';
import { safeScale } from '../../kernels/inputs.js';
import { axpby, copy, gram } from '../../kernels/native.js';
import { inSlices, progress, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { cachedRows, forEachRowBlock, type Source } from '../../sources/source.js';
import { triangleOf } from './tsqr.js';

/** AᵀA over the rows from `begin` to `end`, added to `earlier` if that is given, and in its precision. */
export function* streamedGram(A: Source, earlier?: Matrix, begin = 0, end = A.heldRows): Task<Matrix> {
  const G = earlier ?? zeros(A, A.cols, A.cols);
  let term: Matrix | undefined;
  function* add(B: Matrix, first: number, scale = 1): Task {
    if (first === begin && !earlier) {
      yield gram(B, G);
      if (scale !== 1) yield axpby(scale ** 2, G, 0, G);
    } else {
      term ??= zeros(G, A.cols, A.cols);
      yield gram(B, term);
      yield axpby(scale ** 2, term, 1, G);
    }
    yield progress('gram', first + B.rows, A.heldRows);
  }
  const { inPlace, scale } = A;
  if (G.dtype !== A.dtype) {
    const height = cachedRows(A, Math.min(tuning.gramBlockRows, 2 * A.cols));
    const { data } = zeros(G, height, A.cols);
    function* addWidened(B: Matrix, first: number): Task {
      yield* inSlices(B.rows * B.cols, (from, to) => data.set(B.data.subarray(from, to), from));
      yield* add(view(data, B.rows, B.cols, B.order), first);
    }
    yield* forEachRowBlock(A, height, addWidened, begin, end);
  } else if (inPlace && safeScale(scale, A.dtype) === 1) {
    const height = Math.max(tuning.gramBlockRows, Math.ceil(tuning.gramFlopsPerPiece / A.cols ** 2));
    for (let first = begin; first < end; first += height)
      yield* add(rowsOf(inPlace, first, Math.min(end, first + height)), first, scale);
  } else
    yield* forEachRowBlock(A, cachedRows(A, Math.min(tuning.gramBlockRows, 8 * A.cols)), add, begin, end);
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
