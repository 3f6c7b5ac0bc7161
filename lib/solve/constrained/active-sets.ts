// Least squares within bounds by dense active sets. One QR serves all right-hand sides, which then work on its triangle.
import type { Matrix } from '../../core/matrix.js';
import { zeros } from '../../kernels/dense.js';
import { info } from '../../kernels/info.js';
import { activeSetSteps } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Reduction } from '../../plan/reduction.js';
import { reduceBy } from '../direct/reduced.js';
import type { Features } from './features.js';

/** The bounds on column j of X are these times scales[j]. */
export interface Box {
  lower: Float64Array;
  upper: Float64Array;
  scales: Float64Array;
}

/** The X in the box that minimises ‖RX − C‖. R's columns are near unit length, and dependent if they are so within `noise`. */
export function* solveWithin(R: Matrix, C: Matrix, box: Box, noise: number): Task<Matrix> {
  const { lower, upper, scales } = box;
  const [n, slots] = [R.cols, Math.min(info().threads, C.cols)];
  const X = zeros(R, n, C.cols);
  if (n === 0 || slots === 0) return X;
  // The kernel needs a row, and one of zeros changes nothing.
  if (R.rows === 0) return yield* solveWithin(zeros(R, 1, n), zeros(R, 1, C.cols), box, noise);
  const [work, state] = [zeros(R, slots * R.rows, n + 1, 'row'), new Int32Array(slots * (n + 3))];
  // Each slot's state begins with the number of columns that it has finished.
  while (
    yield activeSetSteps(R, C, lower, upper, scales, noise, X, work, state, tuning.activeSetFlopsPerPiece)
  )
    yield progress('solve', Math.min(C.cols, slots * state[0]), C.cols);
  return X;
}

export function* solveDirectly(
  method: Reduction,
  A: Features,
  B: Matrix,
  box: Box,
  noise: number,
): Task<Matrix> {
  const { R, C } = yield* reduceBy(method, A, B);
  return yield* solveWithin(R, C, box, noise);
}
