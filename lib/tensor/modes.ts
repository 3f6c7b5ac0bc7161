// A tensor seen from one mode, where it lies. A fibre is a vector along that mode, and fibres are numbered in
// row-major order of the other indices.
import { indexRange } from '../core/arrays.js';
import { type Matrix, rowsOf, view } from '../core/matrix.js';
import { zeros } from '../kernels/dense.js';
import { gatherFibres, multiply, multiplySlabs } from '../kernels/native.js';
import { flopsPerPiece } from '../kernels/pieces.js';
import type { Task } from '../kernels/task.js';
import { BlockSource, type Source } from '../sources/source.js';
import { sourceOf } from '../sources/stored.js';
import { sizeOf, type Tensor, typeOf, zeroTensor } from './tensor.js';

export const fibreCount = ({ data, shape }: Tensor, mode: number): number => data.length / shape[mode];

/** The stack of slabs that native/kernels/products/tensor.h describes. */
export function slabsOf({ data, shape }: Tensor, mode: number): Matrix {
  const width = sizeOf(shape.slice(mode + 1));
  return view(data, data.length / width, width, 'row');
}

/** The fibres as rows, if they lie so that they are a matrix. */
function fibreMatrix(X: Tensor, mode: number): Matrix | undefined {
  const [slabs, length] = [slabsOf(X, mode), X.shape[mode]];
  if (slabs.cols === 1) return view(X.data, fibreCount(X, mode), length, 'row');
  return slabs.rows === length ? slabs.T : undefined;
}

export function* chosenFibres(X: Tensor, mode: number, fibres: Int32Array): Task<Matrix> {
  const B = zeros(typeOf(X), fibres.length, X.shape[mode]);
  yield gatherFibres(slabsOf(X, mode), B.cols, fibres, 0, B);
  return B;
}

export const numbersFrom = (first: number, count: number): Int32Array =>
  indexRange(count).map((i) => first + i);

/** The transposed unfolding, which has a row for each fibre. */
export function fibresOf(X: Tensor, mode: number): Source {
  const stored = fibreMatrix(X, mode);
  if (stored) return sourceOf(stored);
  const outline = { ...typeOf(X), rows: fibreCount(X, mode), cols: X.shape[mode], order: 'col' as const };
  return new BlockSource(outline, function* (i, j, B) {
    yield gatherFibres(slabsOf(X, mode), X.shape[mode], numbersFrom(i, B.rows), j, B);
  });
}

/** X with each fibre multiplied by M. */
export function* timesMode(X: Tensor, mode: number, M: Matrix): Task<Tensor> {
  const Y = zeroTensor(typeOf(X), X.shape.with(mode, M.rows));
  const [from, to] = [slabsOf(X, mode), slabsOf(Y, mode)];
  const slabs = from.rows / M.cols;
  if (from.cols === 1) {
    yield multiply(1, view(X.data, slabs, M.cols, 'row'), M.T, 0, view(Y.data, slabs, M.rows, 'row'));
    return Y;
  }
  // Enough slabs for each thread to have its own, unless one of them is work enough to share.
  const step = Math.floor(flopsPerPiece / (2 * M.rows * M.cols * from.cols));
  const together = step >= 16 && slabs >= 16 ? step : 1;
  for (let first = 0; first < slabs; first += together) {
    const end = Math.min(slabs, first + together);
    const [A, C] = [rowsOf(from, first * M.cols, end * M.cols), rowsOf(to, first * M.rows, end * M.rows)];
    yield together > 1 ? multiplySlabs(M, A, C) : multiply(1, M, A, 0, C);
  }
  return Y;
}

/** The product in every mode that has a matrix. Those that shrink X most go first. */
export function* timesModes(X: Tensor, matrices: (Matrix | undefined)[]): Task<Tensor> {
  const steps = matrices.flatMap((M, mode) => (M ? [{ M, mode }] : []));
  let Y = X;
  for (const { M, mode } of steps.sort((a, b) => a.M.rows / a.M.cols - b.M.rows / b.M.cols))
    Y = yield* timesMode(Y, mode, M);
  return Y;
}
