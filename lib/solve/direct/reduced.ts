// A tall least-squares problem as a square one: ‖b − Ax‖² = ‖c − Rx‖² + rest², by one QR.
import { type Matrix, rowsOf } from '../../core/matrix.js';
import { householder } from '../../factor/reflectors.js';
import { columnNormsOf, upperOf } from '../../kernels/dense.js';
import { progress, type Task } from '../../kernels/task.js';

/** A and B are overwritten. A wide A is its own R. */
export function* reduce(A: Matrix, B: Matrix): Task<{ R: Matrix; C: Matrix; rest: Float64Array }> {
  if (A.rows <= A.cols) return { R: A, C: B, rest: new Float64Array(B.cols) };
  yield* (yield* householder(A)).applyTranspose(B);
  yield progress('factor', A.cols, A.cols);
  return {
    R: yield* upperOf(rowsOf(A, 0, A.cols), 'row'),
    C: rowsOf(B, 0, A.cols),
    rest: yield* columnNormsOf(rowsOf(B, A.cols)),
  };
}
