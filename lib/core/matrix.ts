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
import { boolean, checkIndex, dimension } from './checks.js';
import { addInto, checkFactor, copyInto, type ScaleOptions, scaleInPlace } from './entrywise.js';
import { badShape, invalidType, shapeOf } from './errors.js';
import { type MatrixJson, toJson } from './json.js';
import { checkedLayout, type DenseLike, type Layout, readLayout } from './layout.js';
import { atOnce, type Loops, overLines } from './loops.js';
import { check, type Order, readOptions, resultChecks } from './options.js';
import type { ArrayOf, Mixed, Named, Precision } from './precision.js';
import { inspect, printed } from './print.js';
import { readRanges, type SelectOptions, type SliceOptions, selectDense } from './selection.js';
import { readSparse, type SparseMatrix } from './sparse.js';
import { type Axis, type AxisOptions, axisChecks, type Reduced, reduce } from './sums.js';

/** Anything that a function accepts as a matrix. */
export type MatrixLike = Matrix | SparseMatrix | DenseLike;

export interface WrapOptions {
  /** Default 'row'. */
  order?: Order | undefined;
  /** The distance between the starts of consecutive rows ('row') or columns ('col'). Default: no gaps. */
  stride?: number | undefined;
}

export interface NewOptions<D extends DType | undefined = DType | undefined> {
  /** Default 'float64'. */
  dtype?: D | undefined;
  /** Default 'row'. */
  order?: Order | undefined;
}

export interface FromOptions<D extends DType | undefined = DType | undefined> {
  /** Default: that of the source. */
  dtype?: D | undefined;
  /** Default: that of a dense source, and otherwise 'row'. */
  order?: Order | undefined;
  /** Give the result packed memory of its own, even where it could share the source's. */
  copy?: boolean | undefined;
}

export interface ConcatOptions {
  /** 0, the default, puts the matrices below each other, and 1 side by side. */
  axis?: Axis | undefined;
}

const newChecks = { dtype: check.dtype, order: resultChecks.order };
const fromChecks = { ...newChecks, copy: boolean };

/** A Matrix on data that is known to cover it. */
export let view: (data: FloatArray, rows: number, cols: number, order: Order, stride?: number) => Matrix;

/**
 * A dense matrix: a view of a typed array, which it does not own. `Matrix<Float32Array>` and `Matrix<Float64Array>`
 * name a precision. A plain `Matrix` may have either, and is accepted for both.
 */
export class Matrix<Data extends FloatArray = FloatArray> {
  /** The entries, as `order` and `stride` lay them out. */
  declare readonly data: ArrayOf<Data>;
  /** The number of rows. */
  declare readonly rows: number;
  /** The number of columns. */
  declare readonly cols: number;
  /** Whether the entries of a row lie together ('row'), or those of a column ('col'). */
  declare readonly order: Order;
  /** The distance in `data` between the starts of consecutive rows ('row') or columns ('col'). */
  declare readonly stride: number;
  /** The precision of the entries. */
  declare readonly dtype: DType;

  /** The same as `Matrix.from`. */
  constructor(source: Matrix<Data> | MatrixLike);
  /** The same as `Matrix.wrap`. */
  constructor(data: Data | NumericArray, rows: number, cols: number);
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
    this.data = source as ArrayOf<Data>;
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
  static wrap<Entries extends NumericArray = NumericArray>(
    data: Entries,
    rows: number,
    cols: number,
    options?: WrapOptions,
  ): Matrix<Precision<Entries>> {
    const { order = 'row', stride } = readOptions('Matrix.wrap', options, {
      order: resultChecks.order,
      stride: dimension,
    });
    const layout = checkedLayout(data, rows, cols, order, stride, 'data');
    return view(layout.data, rows, cols, order, layout.stride);
  }

  /**
   * Converts any matrix, sharing its memory where the layout allows. A SparseMatrix is made dense.
   * A number in place of the options is ignored, so that `list.map(Matrix.from)` works.
   */
  static from<In extends MatrixLike = MatrixLike, D extends DType | undefined = undefined>(
    source: In,
    options?: FromOptions<D> | number,
  ): Matrix<Named<D, Precision<In>>> {
    const wanted = readOptions('Matrix.from', typeof options === 'number' ? undefined : options, fromChecks);
    const A = toStored(source, 'the matrix');
    const { dtype = A.dtype, order = A instanceof Matrix ? A.order : 'row', copy } = wanted;
    return A instanceof Matrix && !copy && dtype === A.dtype && order === A.order
      ? A
      : denseCopy(A, dtype, order);
  }

  /** A new matrix of zeros. */
  static zeros<D extends DType | undefined = undefined>(
    rows: number,
    cols: number,
    options?: NewOptions<D>,
  ): Matrix<Named<D>> {
    return newMatrix(rows, cols, readOptions('Matrix.zeros', options, newChecks));
  }

  /** A new n × n identity. */
  static identity<D extends DType | undefined = undefined>(
    n: number,
    options?: NewOptions<D>,
  ): Matrix<Named<D>> {
    dimension(n, 'n');
    const I = newMatrix(n, n, readOptions('Matrix.identity', options, newChecks));
    setDiagonal(I, new Float64Array(n).fill(1));
    return I;
  }

  /** Joins matrices of any form into a new row-major one, which is float32 if they all are. */
  static concat<In extends MatrixLike = MatrixLike>(
    list: readonly In[],
    options?: ConcatOptions,
  ): Matrix<Precision<In>> {
    const { axis = 0 } = readOptions('Matrix.concat', options, axisChecks);
    if (!Array.isArray(list) || list.length === 0)
      throw invalidType('list', 'an array of one or more matrices', list);
    return joined(
      Array.from(list, (part, i) => toStored(part, `list[${i}]`)),
      axis,
    );
  }

  /** The transpose, on the same data. */
  get T(): Matrix<Data> {
    return view(this.data, this.cols, this.rows, this.order === 'row' ? 'col' : 'row', this.stride);
  }

  /** The entry in row i and column j, which count from 0. */
  get(i: number, j: number): number {
    checkIndex(i, this.rows, 'the row');
    checkIndex(j, this.cols, 'the column');
    return this.data[offsetOf(this, i, j)];
  }

  /** Row i as a 1 × cols matrix, on the same data. */
  row(i: number): Matrix<Data> {
    checkIndex(i, this.rows, 'the row');
    return tightBlock(checked(this), i, 0, 1, this.cols);
  }

  /** Column j as a rows × 1 matrix, on the same data. */
  column(j: number): Matrix<Data> {
    checkIndex(j, this.cols, 'the column');
    return tightBlock(checked(this), 0, j, this.rows, 1);
  }

  /** The block in these ranges, on the same data. */
  slice(options: SliceOptions): Matrix<Data> {
    const [[top, bottom], [left, right]] = readRanges(this, options);
    return tightBlock(checked(this), top, left, bottom - top, right - left);
  }

  /** A new matrix of these rows and columns, in the order given. */
  select(options: SelectOptions): Matrix<Data> {
    return viewOf(selectDense(checked(this), options));
  }

  /** The sum of each column (axis 0), of each row (axis 1), or of all entries. */
  sum<Along extends Axis | undefined = undefined>(options?: AxisOptions<Along>): Reduced<Along, Data> {
    return reduce(checked(this), 'sum', options) as Reduced<Along, Data>;
  }

  /** As `sum`, divided by the number of entries. */
  mean<Along extends Axis | undefined = undefined>(options?: AxisOptions<Along>): Reduced<Along, Data> {
    return reduce(checked(this), 'mean', options) as Reduced<Along, Data>;
  }

  /** The Euclidean length of each column (axis 0) or of each row (axis 1). Without an axis it is ‖A‖_F. */
  norms<Along extends Axis | undefined = undefined>(options?: AxisOptions<Along>): Reduced<Along, Data> {
    return reduce(checked(this), 'norms', options) as Reduced<Along, Data>;
  }

  /** diag(rows)·A·diag(cols), as a new matrix. */
  scale(options: ScaleOptions): Matrix<Data> {
    const copy = denseCopy(checked(this), this.dtype, this.order);
    scaleInPlace(copy, options);
    return copy;
  }

  /** A + factor·B, as a new matrix, which is float32 if both are. */
  add<In extends MatrixLike = MatrixLike>(B: In, factor = 1): Matrix<Mixed<Precision<In>, Data>> {
    const term = toStored(B, 'B');
    checkFactor(factor, 'factor');
    if (term.rows !== this.rows || term.cols !== this.cols)
      throw badShape(`B must be ${shapeOf(this)}, as the matrix is; received ${shapeOf(term)}`);
    const sum = denseCopy(checked(this), sharedType([this, term]), this.order);
    addInto(sum, term, factor);
    return sum;
  }

  /** @internal */
  [inspect](depth: number | null): string {
    return printed(this, depth);
  }

  /** A copy, as an array of rows. */
  toArray(): number[][] {
    checked(this);
    return Array.from({ length: this.rows }, (_, i) =>
      Array.from({ length: this.cols }, (_, j) => this.data[offsetOf(this, i, j)]),
    );
  }

  /** What `JSON.stringify` writes, and `Matrix.from` reads back. A view gives only its own entries. */
  toJSON(): MatrixJson<Layout & { dtype: DType }> {
    return toJson({ ...atOnce(packedCopy(checked(this), this.dtype)) });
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

const toStored = (source: unknown, name: string) => atOnce(readStored(source, name));

/** A, once it is certain that its data is still there. */
const checked = (A: Matrix): Matrix => toMatrix(A, 'the matrix');

function newMatrix(rows: number, cols: number, { dtype = 'float64', order = 'row' }: NewOptions): Matrix {
  dimension(rows, 'rows');
  dimension(cols, 'cols');
  return view(newArray(dtype, rows, cols), rows, cols, order);
}

function denseCopy(A: Matrix | SparseMatrix, dtype: DType, order: Order): Matrix {
  if (A instanceof Matrix && A.order === order) return atOnce(packedCopy(A, dtype));
  const copy = newMatrix(A.rows, A.cols, { dtype, order });
  copyInto(copy, A);
  return copy;
}

const sharedType = (parts: { dtype: DType }[]): DType =>
  parts.every(({ dtype }) => dtype === 'float32') ? 'float32' : 'float64';

function joined(parts: (Matrix | SparseMatrix)[], axis: Axis): Matrix {
  const stacked = parts.map((part) => (axis === 0 ? part : part.T));
  const { cols } = stacked[0];
  const misfit = stacked.findIndex((part) => part.cols !== cols);
  if (misfit >= 0)
    throw badShape(
      `list[${misfit}] must have ${cols} ${axis === 0 ? 'columns' : 'rows'}, as list[0] does; received ${shapeOf(parts[misfit])}`,
    );
  const rows = stacked.reduce((sum, part) => sum + part.rows, 0);
  const whole = newMatrix(rows, cols, { dtype: sharedType(parts), order: axis === 0 ? 'row' : 'col' });
  let first = 0;
  for (const part of stacked) {
    copyInto(rowsOf(whole, first, first + part.rows), part);
    first += part.rows;
  }
  return axis === 0 ? whole : whole.T;
}

/** A block for the caller, whose `data` starts at its first entry and ends at its last. */
function tightBlock(A: Matrix, i: number, j: number, rows: number, cols: number): Matrix {
  const length = rows * cols === 0 ? 0 : offsetOf(A, rows - 1, cols - 1) + 1;
  const start = offsetOf(A, i, j);
  return view(A.data.subarray(start, start + length), rows, cols, A.order, A.stride);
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
