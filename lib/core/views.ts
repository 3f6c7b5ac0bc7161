// Parts of a matrix, on its own memory, and entry-by-entry access to small ones.
import type { FloatArray } from './arrays.js';
import { type Matrix, offsetOf, view } from './matrix.js';

/** The block whose corner is (i, j). By default it reaches the last row and column. */
export function block(A: Matrix, i: number, j: number, rows = A.rows - i, cols = A.cols - j): Matrix {
  const start = rows > 0 && cols > 0 ? offsetOf(A, i, j) : 0;
  return view(start === 0 ? A.data : A.data.subarray(start), rows, cols, A.order, A.stride);
}

export function columnsOf(A: Matrix, from: number, to = A.cols): Matrix {
  return block(A, 0, from, A.rows, to - from);
}

export function rowsOf(A: Matrix, from: number, to = A.rows): Matrix {
  return block(A, from, 0, to - from, A.cols);
}

export function asColumn(data: FloatArray): Matrix {
  return view(data, data.length, 1, 'col');
}

/** Whether A fills its buffer, with no gaps and nothing else in it. */
export function fillsBuffer(A: Matrix): boolean {
  const packed = A.stride === Math.max(1, A.order === 'row' ? A.cols : A.rows);
  return packed && A.data.buffer.byteLength === A.rows * A.cols * A.data.BYTES_PER_ELEMENT;
}

export function startTogether(A: Matrix, B: Matrix): boolean {
  return A.data.buffer === B.data.buffer && A.data.byteOffset === B.data.byteOffset;
}

export function diagonalOf(A: Matrix): Float64Array {
  const diagonal = new Float64Array(Math.min(A.rows, A.cols));
  for (let i = 0; i < diagonal.length; i++) diagonal[i] = A.data[offsetOf(A, i, i)];
  return diagonal;
}

export function diagonalSigns(A: Matrix): Float64Array {
  return diagonalOf(A).map((value) => (value < 0 ? -1 : 1));
}

export function setDiagonal(A: Matrix, values: ArrayLike<number>): void {
  for (let i = 0; i < values.length; i++) A.data[offsetOf(A, i, i)] = values[i];
}

/** Overwrites the upper triangle of A with that of the square R. What lies below it stays. */
export function setUpperTriangle(A: Matrix, R: Matrix): void {
  for (let j = 0; j < R.cols; j++) {
    for (let i = 0; i <= j; i++) A.data[offsetOf(A, i, j)] = R.data[offsetOf(R, i, j)];
  }
}

/** Swaps entry i with entry swaps[i], for i = 0, 1, …. */
export function applySwaps(order: Int32Array, swaps: Int32Array): void {
  for (const [i, other] of swaps.entries()) [order[i], order[other]] = [order[other], order[i]];
}
