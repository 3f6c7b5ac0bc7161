// Rows of the Khatri–Rao product of all factors but one. Row f goes with fibre f of that mode.
import { type Matrix, rowsOf } from '../core/matrix.js';
import { zeros } from '../kernels/dense.js';
import { fill, scaleByRows } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { numbersFrom } from './modes.js';

/** The factors are row-major. Z ← the rows for these fibres. */
export function* loadRows(factors: Matrix[], mode: number, fibres: Int32Array, Z: Matrix): Task {
  yield fill(Z, 1, 1);
  for (let [other, step] = [factors.length - 1, 1]; other >= 0; other--) {
    if (other === mode) continue;
    yield scaleByRows(factors[other], fibres, step, Z);
    step *= factors[other].rows;
  }
}

/** Gives the rows for any range of up to `height` fibres, each time in the same buffer. */
export function rowBlocks(
  factors: Matrix[],
  mode: number,
  height: number,
): (first: number, count: number) => Task<Matrix> {
  const buffer = zeros(factors[0], height, factors[0].cols, 'row');
  return function* (first, count) {
    const Z = rowsOf(buffer, 0, count);
    yield* loadRows(factors, mode, numbersFrom(first, count), Z);
    return Z;
  };
}
