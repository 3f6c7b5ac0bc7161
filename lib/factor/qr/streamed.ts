// AᵀA and the R of A = QR for a tall A, in one pass and with O(n²) memory.
import type { Matrix } from '../../core/matrix.js';
import { rowsOf } from '../../core/views.js';
import { zeros } from '../../kernels/dense.js';
import { safeScale } from '../../kernels/inputs.js';
import { axpby, copy, gram } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import { cachedRows, forEachRowBlock, type Tiled, tiledRows } from '../../sources/tiles.js';
import { triangleOf } from './tsqr.js';

/** AᵀA over the rows from `begin` to `end`, added to `earlier` if that is given. */
export function* streamedGram(whole: Tiled, earlier?: Matrix, begin = 0, end = whole.rows): Task<Matrix> {
  const A = tiledRows(whole, begin, end);
  const G = earlier ?? zeros(A, A.cols, A.cols);
  let term: Matrix | undefined;
  function* add(B: Matrix, first: number, scale = 1): Task {
    if (first === 0 && !earlier) {
      yield gram(B, G);
      if (scale !== 1) yield axpby(scale ** 2, G, 0, G);
    } else {
      term ??= zeros(A, A.cols, A.cols);
      yield gram(B, term);
      yield axpby(scale ** 2, term, 1, G);
    }
    yield progress('gram', begin + first + B.rows, whole.rows);
  }
  if (A.stored && safeScale(A.stored.scale, A.dtype) === 1) {
    // Nothing needs loading. Pieces of about 2³³ flops keep the call interruptible.
    const height = Math.max(4096, Math.ceil(2 ** 33 / A.cols ** 2));
    for (let first = 0; first < A.rows; first += height)
      yield* add(rowsOf(A.stored.A, first, Math.min(A.rows, first + height)), first, A.stored.scale);
  } else yield* forEachRowBlock(A, cachedRows(A, Math.min(4096, 8 * A.cols)), add);
  return G;
}

export function* streamedTriangle(A: Tiled): Task<Matrix> {
  const height = cachedRows(A, 4 * A.cols);
  const stack = zeros(A, Math.min(A.rows, A.cols + height), A.cols);
  let R = zeros(A, 0, A.cols);
  for (let first = 0; first < A.rows; ) {
    const count = Math.min(stack.rows - R.rows, A.rows - first);
    yield copy(R, rowsOf(stack, 0, R.rows));
    yield* A.load(first, 0, rowsOf(stack, R.rows, R.rows + count));
    R = yield* triangleOf(rowsOf(stack, 0, R.rows + count));
    first += count;
    yield progress('factor', first, A.rows);
  }
  return R;
}
