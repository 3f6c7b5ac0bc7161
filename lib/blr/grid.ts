// A matrix cut into tiles of one size, but for the last row and column of them.
import type { DType } from '../core/arrays.js';
import { type Matrix, rowsOf } from '../core/matrix.js';
import { fill } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { compose, type LinearMap, linearMap, selection, transposed } from '../sources/linear-map.js';
import { addProduct, bytesOf, type Tile } from './tile.js';

/** What the points of a matrix have decided. */
export interface Layout {
  /** The caller's index of each row of the tiles, and of each column, if they are in another order. */
  rowPerm?: Int32Array;
  columnPerm?: Int32Array;
  /** Whether the points of tile (i, j) are too close for it to be compressed. */
  isNear?(i: number, j: number): boolean;
}

/** A map on rows and columns in the order of the tiles, as one on the caller's. */
export function inCallersOrder(A: LinearMap, { rowPerm, columnPerm }: Layout): LinearMap {
  const left = rowPerm ? compose(transposed(selection(A, rowPerm, A.rows)), A) : A;
  return columnPerm ? compose(left, selection(A, columnPerm, A.cols)) : left;
}

export class Grid {
  /** By columns of tiles: columns[j][i]. Tiles beyond the end of a column are zero. */
  readonly columns: Tile[][] = [];

  constructor(
    readonly rows: number,
    readonly cols: number,
    readonly dtype: DType,
    readonly size: number,
    readonly layout: Layout = {},
  ) {}

  get down(): number {
    return Math.ceil(this.rows / this.size);
  }

  get across(): number {
    return Math.ceil(this.cols / this.size);
  }

  heightOf(i: number): number {
    return Math.min(this.size, this.rows - i * this.size);
  }

  /** Whether tile (i, j) is held dense, whatever its rank. */
  isNear(i: number, j: number): boolean {
    return i === j || (this.layout.isNear?.(i, j) ?? false);
  }

  /** The rows of X that go with row or column i of the tiles. */
  part(X: Matrix, i: number): Matrix {
    return rowsOf(X, i * this.size, Math.min(X.rows, (i + 1) * this.size));
  }

  get bytes(): number {
    return this.columns.flat().reduce((sum, tile) => sum + bytesOf(tile), 0);
  }

  private *multiply(X: Matrix, C: Matrix, transpose: boolean): Task {
    yield fill(C, 0, 0);
    for (const [j, column] of this.columns.entries())
      for (const [i, tile] of column.entries())
        yield* addProduct(
          1,
          tile,
          transpose,
          this.part(X, transpose ? i : j),
          this.part(C, transpose ? j : i),
        );
  }

  /** In the caller's order. */
  asMap(): LinearMap {
    const tiles = linearMap(this, (X, C, transpose) => this.multiply(X, C, transpose));
    return inCallersOrder(tiles, this.layout);
  }
}
