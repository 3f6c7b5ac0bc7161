// Dense and sparse entries alike as lines: the rows of a row-major matrix, or the columns of a column-major one.
import type { FloatArray } from './arrays.js';
import type { Shape } from './description.js';
import type { Order } from './options.js';

/** A dense matrix has a `stride`, and a sparse one has `indptr` and `indices`. */
export interface Lines extends Shape {
  readonly data: FloatArray;
  readonly order: Order;
  readonly stride?: number;
  readonly indptr?: Int32Array;
  readonly indices?: Int32Array;
}

/** Of two things that belong to the rows and to the columns: the one for A's lines, and the one for places along them. */
export function byLines<T>(A: Lines, ofRows: T, ofColumns: T): [T, T] {
  return A.order === 'row' ? [ofRows, ofColumns] : [ofColumns, ofRows];
}

/** Calls `visit` with each line's range in `data`. Entry e is at place `indices[e]` of its line, or else at e − from. */
export function forEachLine(A: Lines, visit: (line: number, from: number, to: number) => void): void {
  const { indptr, stride = 0 } = A;
  const [count, length] = byLines(A, A.rows, A.cols);
  for (let line = 0; line < count; line++) {
    if (indptr) visit(line, indptr[line], indptr[line + 1]);
    else visit(line, line * stride, line * stride + length);
  }
}
