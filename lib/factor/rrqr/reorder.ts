// Turns R column-major with no memory of its own, by way of the room above the reflectors.
import { block, type Matrix, rowsOf, view } from '../../core/matrix.js';
import { zeros } from '../../kernels/dense.js';
import { axpby, copy, copyUpper } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';

const blockSize = 128;

/** R is upper trapezoidal, row-major and packed, and is lost. What lies below the diagonal of A is kept. */
export function* byColumns(R: Matrix, A: Matrix): Task<Matrix> {
  const spare = zeros(R, blockSize, blockSize);
  for (let i = 0; i < R.rows; i += blockSize) {
    const b = Math.min(blockSize, R.rows - i);
    const [corner, upper] = [block(A, i, i, b, b), block(spare, 0, 0, b, b)];
    // Both sums are exact: x − x, and then x + 0.
    yield copyUpper(1, corner, upper);
    yield axpby(-1, upper, 1, corner);
    yield axpby(1, block(R, i, i, b, b), 1, corner);
    yield copy(block(R, i, i + b, b), block(A, i, i + b, b));
  }
  const turned = view(R.data, R.rows, R.cols, 'col');
  yield copyUpper(1, rowsOf(A, 0, R.rows), turned);
  return turned;
}
