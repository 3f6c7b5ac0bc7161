// A tall least-squares problem as a square one: ‖b − Ax‖² = ‖c − Rx‖² + rest², by one QR.
import { block, columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { streamedTriangle } from '../../factor/qr/streamed.js';
import { householder } from '../../factor/reflectors.js';
import { columnNormsOf, copyOf, upperOf, zeros } from '../../kernels/dense.js';
import { copy } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import type { Reduction } from '../../plan/reduction.js';
import { BlockSource, type Source } from '../../sources/source.js';

interface Reduced {
  R: Matrix;
  C: Matrix;
  rest: Float64Array;
}

/** A and B are overwritten. A wide A is its own R. */
export function* reduce(A: Matrix, B: Matrix): Task<Reduced> {
  if (A.rows <= A.cols) return { R: A, C: B, rest: new Float64Array(B.cols) };
  yield* (yield* householder(A)).applyTranspose(B);
  yield progress('factor', A.cols, A.cols);
  return {
    R: yield* upperOf(rowsOf(A, 0, A.cols), 'row'),
    C: rowsOf(B, 0, A.cols),
    rest: yield* columnNormsOf(rowsOf(B, A.cols)),
  };
}

/** As the planner has chosen. A and B are preserved, and A is only ever loaded in whole rows. */
export function* reduceBy(
  method: Reduction,
  A: Pick<Source, 'rows' | 'cols' | 'dtype' | 'load'>,
  B: Matrix,
): Task<Reduced> {
  const n = A.cols;
  if (method === 'whole') {
    const M = zeros(A, A.rows, n);
    yield* A.load(0, 0, M);
    return yield* reduce(M, yield* copyOf(B));
  }
  const outline = { rows: A.rows, cols: n + B.cols, dtype: A.dtype, order: 'row' } as const;
  const joined = new BlockSource(outline, function* (i, _, rows) {
    yield* A.load(i, 0, columnsOf(rows, 0, n));
    yield copy(rowsOf(B, i, i + rows.rows), columnsOf(rows, n));
  });
  const T = yield* streamedTriangle(joined);
  return { R: block(T, 0, 0, n, n), C: block(T, 0, n, n), rest: yield* columnNormsOf(block(T, n, n)) };
}
