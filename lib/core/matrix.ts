import { type DType, dtypeOf, type FloatArray, type NumericArray, newArray } from './arrays.js';
import { checkIndex, dimension } from './checks.js';
import { checkedLayout, type DenseLike, layoutOf } from './layout.js';
import { type Order, readOptions, resultChecks } from './options.js';
import { asSparse, forEachEntry, type SparseMatrix } from './sparse.js';

/** Anything that a function accepts as a matrix. */
export type MatrixLike = Matrix | SparseMatrix | DenseLike;

export interface WrapOptions {
  /** Default 'row'. */
  order?: Order;
  /** The distance between the starts of consecutive rows ('row') or columns ('col'). Default: no gaps. */
  stride?: number;
}

/** A Matrix on data that is known to cover it. */
export let view: (data: FloatArray, rows: number, cols: number, order: Order, stride?: number) => Matrix;

/** A dense matrix: a view of a typed array, which it does not own. */
export class Matrix {
  readonly dtype: DType;

  /** Checks nothing: use `wrap` or `from`. */
  private constructor(
    readonly data: FloatArray,
    readonly rows: number,
    readonly cols: number,
    readonly order: Order,
    /** The distance in `data` between the starts of consecutive rows ('row') or columns ('col'). */
    readonly stride: number,
  ) {
    this.dtype = dtypeOf(data);
  }

  static {
    view = (data, rows, cols, order, stride = Math.max(1, order === 'row' ? cols : rows)) =>
      new Matrix(data, rows, cols, order, stride);
  }

  /** Views a Float64Array or Float32Array without copying it. Other arrays are converted to float64. */
  static wrap(data: NumericArray, rows: number, cols: number, options?: WrapOptions): Matrix {
    const { order = 'row', stride } = readOptions('Matrix.wrap', options, {
      order: resultChecks.order,
      stride: dimension,
    });
    const layout = checkedLayout(data, rows, cols, order, stride, 'data');
    return view(layout.data, rows, cols, order, layout.stride);
  }

  /** Converts any matrix, sharing its memory where the layout allows. A SparseMatrix is made dense. */
  static from(source: MatrixLike): Matrix {
    const sparse = asSparse(source, 'the matrix');
    if (!sparse) return toMatrix(source, 'the matrix');
    const { rows, cols } = sparse;
    const data = newArray(sparse.dtype, rows, cols);
    forEachEntry(sparse, (i, j, value) => {
      data[i * cols + j] += value;
    });
    return view(data, rows, cols, 'row');
  }

  /** The transpose, on the same data. */
  get T(): Matrix {
    return view(this.data, this.cols, this.rows, this.order === 'row' ? 'col' : 'row', this.stride);
  }

  get(i: number, j: number): number {
    checkIndex(i, this.rows, 'the row');
    checkIndex(j, this.cols, 'the column');
    return this.data[offsetOf(this, i, j)];
  }

  /** A copy, as an array of rows. */
  toArray(): number[][] {
    layoutOf(this, 'the matrix');
    return Array.from({ length: this.rows }, (_, i) =>
      Array.from({ length: this.cols }, (_, j) => this.data[offsetOf(this, i, j)]),
    );
  }
}

export function offsetOf(A: Matrix, i: number, j: number): number {
  return A.order === 'row' ? i * A.stride + j : j * A.stride + i;
}

/** Checks a dense argument that the caller knows as `name`. */
export function toMatrix(source: unknown, name: string): Matrix {
  const { data, rows, cols, order, stride } = layoutOf(source, name);
  return view(data, rows, cols, order, stride);
}

/** Checks a dense or sparse argument. */
export function toStored(source: unknown, name: string): Matrix | SparseMatrix {
  return asSparse(source, name) ?? toMatrix(source, name);
}
