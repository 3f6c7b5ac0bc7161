// A matrix cut into tiles of one size, but for the last row and column of them.
import type { DType } from '../core/arrays.js';
import { type Matrix, rowsOf } from '../core/matrix.js';
import { fill } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { type LinearMap, linearMap } from '../sources/linear-map.js';
import { addProduct, bytesOf, type Tile } from './tile.js';

export class Grid {
  /** By columns of tiles: columns[j][i]. Tiles beyond the end of a column are zero. */
  readonly columns: Tile[][] = [];

  constructor(
    readonly rows: number,
    readonly cols: number,
    readonly dtype: DType,
    readonly size: number,
  ) {}

  get down(): number {
    return Math.ceil(this.rows / this.size);
  }

  get across(): number {
    return Math.ceil(this.cols / this.size);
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

  asMap(): LinearMap {
    return linearMap(this, (X, C, transpose) => this.multiply(X, C, transpose));
  }
}
