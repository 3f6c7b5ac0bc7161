// A dense matrix, its parts as views of the same memory, and entry-by-entry access to small ones.
import {
  type DType,
  dtypeOf,
  type FloatArray,
  isNumericArray,
  type NumericArray,
  newArray,
  requireLength,
} from './arrays.js';
import { checkIndex, dimension } from './checks.js';
import { type MatrixJson, toJson } from './json.js';
import { checkedLayout, type DenseLike, type Layout, readLayout } from './layout.js';
import { atOnce, type Loops, overLines } from './loops.js';
import { type Order, readOptions, resultChecks } from './options.js';
import { forEachEntry, readSparse, type SparseMatrix } from './sparse.js';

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
  declare readonly data: FloatArray;
  declare readonly rows: number;
  declare readonly cols: number;
  declare readonly order: Order;
  /** The distance in `data` between the starts of consecutive rows ('row') or columns ('col'). */
  declare readonly stride: number;
  declare readonly dtype: DType;

  /** The same as `Matrix.from`. */
  constructor(source: MatrixLike);
  /** The same as `Matrix.wrap`. */
  constructor(data: NumericArray, rows: number, cols: number);
  /** @internal Checks nothing. */
  constructor(data: FloatArray, rows: number, cols: number, order: Order, stride: number);
  constructor(source: unknown, rows?: number, cols?: number, order?: Order, stride?: number) {
    if (stride === undefined) {
      const flat = rows !== undefined && isNumericArray(source);
      Object.assign(
        this,
        flat ? Matrix.wrap(source, rows, cols as number, { order }) : Matrix.from(source as MatrixLike),
      );
      return;
    }
    this.data = source as FloatArray;
    this.rows = rows as number;
    this.cols = cols as number;
    this.order = order as Order;
    this.stride = stride;
    this.dtype = source instanceof Float64Array ? 'float64' : dtypeOf(source);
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
    const sparse = atOnce(readSparse(source, 'the matrix'));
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
    toMatrix(this, 'the matrix');
    return Array.from({ length: this.rows }, (_, i) =>
      Array.from({ length: this.cols }, (_, j) => this.data[offsetOf(this, i, j)]),
    );
  }

  /** What `JSON.stringify` writes, and `Matrix.from` reads back. A view gives only its own entries. */
  toJSON(): MatrixJson<Layout & { dtype: DType }> {
    return toJson({ ...atOnce(packedCopy(toMatrix(this, 'the matrix'), this.dtype)) });
  }
}

export function offsetOf(A: Matrix, i: number, j: number): number {
  return A.order === 'row' ? i * A.stride + j : j * A.stride + i;
}

const viewOf = ({ data, rows, cols, order, stride }: Layout): Matrix => view(data, rows, cols, order, stride);

/** Checks a dense argument that the caller knows as `name`. */
export function* readDense(source: unknown, name: string): Loops<Matrix> {
  return source instanceof Matrix ? toMatrix(source, name) : viewOf(yield* readLayout(source, name));
}

/** The same at once. */
export function toMatrix(source: unknown, name: string): Matrix {
  return viewOf(
    source instanceof Matrix
      ? checkedLayout(source.data, source.rows, source.cols, source.order, source.stride, `${name}.data`)
      : atOnce(readLayout(source, name)),
  );
}

/** Checks a dense or sparse argument. */
export function* readStored(source: unknown, name: string): Loops<Matrix | SparseMatrix> {
  return (yield* readSparse(source, name)) ?? (yield* readDense(source, name));
}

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

/** A copy in this precision and in A's order, with no gaps. It is made on the calling thread. */
export function* packedCopy(A: Matrix, dtype: DType): Loops<Matrix> {
  const lines = A.order === 'row' ? [A.rows, A.cols] : [A.cols, A.rows];
  const [count, length] = A.stride === lines[1] ? [1, A.rows * A.cols] : lines;
  const held = A.data.length;
  yield A.rows * A.cols;
  const data = newArray(dtype, A.rows, A.cols);
  yield overLines(count, length, (i, from, to) =>
    data.set(A.data.subarray(i * A.stride + from, i * A.stride + to), i * length + from),
  );
  requireLength(A.data, held);
  return view(data, A.rows, A.cols, A.order);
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
