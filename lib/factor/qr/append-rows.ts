// Updates a triangle with new rows, at the cost that they would have had in one QR of everything.
// Gunter and van de Geijn, "Parallel Out-of-Core Computation and Updating of the QR Factorization", figure 5.
import { block, columnsOf, type Matrix } from '../../core/matrix.js';
import { zeros } from '../../kernels/dense.js';
import { absorbRows, factorPair, reflectPair } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { panelWidth } from '../../plan/qr.js';

/** R ← the triangle of [R; C]. C is destroyed. */
export function* appendRows(R: Matrix, C: Matrix): Task {
  // Panels of a long C are too narrow to share among threads. Its rows are not.
  if (R.cols <= tuning.narrowTriangle && C.rows >= 8 * R.cols) return void (yield absorbRows(R, C));
  const size = Math.min(R.cols, panelWidth(R));
  const T = zeros(R, size, size);
  for (let k = 0; k < R.cols; k += size) {
    const width = Math.min(size, R.cols - k);
    const V = columnsOf(C, k, k + width);
    yield factorPair(block(R, k, k, width, width), V, T);
    yield reflectPair(V, T, true, block(R, k, k + width, width), columnsOf(C, k + width));
  }
}
