import {
  type DType,
  dtypeOf,
  type FloatArray,
  isNumericArray,
  type NumericArray,
  readFloats,
  toFloatArray,
} from './arrays.js';
import { checkIndex, dimension, isObject, maxDimension, oneOf } from './checks.js';
import { type ScaleOptions, scaleInPlace } from './entrywise.js';
import { badShape, invalidType, outOfRange, tooLarge } from './errors.js';
import { fromJson, type MatrixJson, toJson } from './json.js';
import { forEachLine } from './lines.js';
import { atOnce, type Loops } from './loops.js';
import { type Order, rejectUnknown } from './options.js';
import type { ArrayOf, Precision } from './precision.js';
import { inspect, printed } from './print.js';
import { head, readIndices, type SelectOptions, selectSparse } from './selection.js';
import { type Axis, type AxisOptions, type Reduced, reduce } from './sums.js';
import { CompressedRows, type Triplets } from './triplets.js';

export interface SparseParts<Entries extends NumericArray = NumericArray> {
  rows: number;
  cols: number;
  /** Where each row (or column) starts in `indices` and `data`, and where the last one ends. */
  indptr: NumericArray;
  indices: NumericArray;
  data: Entries;
  /** 'row' for CSR, the default, or 'col' for CSC. */
  order?: Order | undefined;
}

function* readParts(given: SparseParts): Loops<SparseMatrix> {
  if (!isObject(given) || Array.isArray(given))
    throw invalidType('the argument', '{ rows, cols, indptr, indices, data }', given);
  const parts = fromJson(given, 'the matrix') as unknown as SparseParts;
  // A misspelt `order` would silently give the transpose. `dtype` is what postMessage leaves.
  const known = ['rows', 'cols', 'indptr', 'indices', 'data', 'order', 'dtype'];
  rejectUnknown('SparseMatrix.wrap', parts, known);
  const { rows, cols, order = 'row' } = parts;
  dimension(rows, 'rows');
  dimension(cols, 'cols');
  oneOf('row', 'col')(order, 'order');
  const [lines, length] = order === 'row' ? [rows, cols] : [cols, rows];
  if (isNumericArray(parts.data)) yield parts.data.length;
  const indptr = yield* readIndices(parts.indptr, lines + 1, maxDimension + 1, 'indptr');
  if (parts.indptr.length > lines + 1)
    throw badShape(`indptr must have ${lines + 1} entries; received ${parts.indptr.length}`);
  if (indptr[0] !== 0) throw outOfRange('indptr[0]', '0', indptr[0]);
  const ascends = (start: number, end: number) => {
    for (let i = start + 1; i <= end; i++) {
      if (indptr[i] < indptr[i - 1])
        throw outOfRange(`indptr[${i}]`, `at least ${indptr[i - 1]}, the one before it`, indptr[i]);
    }
  };
  yield [lines, ascends];
  const count = indptr[lines];
  const data = yield* readFloats(parts.data, 'data');
  if (data.length < count) throw badShape(`data must have ${count} entries; received ${data.length}`);
  const indices = yield* readIndices(parts.indices, count, length, 'indices');
  return trustedSparse({ rows, cols, indptr, indices, data: head(data, count), order });
}

/** A matrix in compressed rows (CSR) or compressed columns (CSC). Repeated entries add up. `Data` is as for `Matrix`. */
export class SparseMatrix<Data extends FloatArray = FloatArray> {
  /** The number of rows. */
  declare readonly rows: number;
  /** The number of columns. */
  declare readonly cols: number;
  /** Where each row (CSR) or column (CSC) starts in `indices` and `data`, and where the last one ends. */
  declare readonly indptr: Int32Array;
  /** The column (CSR) or row (CSC) of each stored entry. */
  declare readonly indices: Int32Array;
  /** The stored entries. */
  declare readonly data: ArrayOf<Data>;
  /** 'row' for CSR, and 'col' for CSC. */
  declare readonly order: Order;
  /** The precision of the entries. */
  declare readonly dtype: DType;

  /** The same as `SparseMatrix.wrap`. */
  constructor(parts: SparseParts<Data | NumericArray>) {
    Object.assign(this, SparseMatrix.wrap(parts));
  }

  /** Checks the arrays and uses them as they are, if they are Int32Arrays and a float array. */
  static wrap<Entries extends NumericArray = NumericArray>(
    given: SparseParts<Entries>,
  ): SparseMatrix<Precision<Entries>> {
    return atOnce(readParts(given));
  }

  /** The CSR matrix with values[e] at row i[e] and column j[e]. Repeated positions are summed. */
  static fromTriplets<Entries extends NumericArray = NumericArray>(
    rows: number,
    cols: number,
    i: NumericArray,
    j: NumericArray,
    values: Entries,
  ): SparseMatrix<Precision<Entries>> {
    dimension(rows, 'rows');
    dimension(cols, 'cols');
    const entries = toFloatArray(values, 'values');
    const count = entries.length;
    if (count > maxDimension)
      throw tooLarge(`a sparse matrix may have ${maxDimension} entries; received ${count}`);
    const [rowOf, columnOf] = [
      atOnce(readIndices(i, count, rows, 'i')),
      atOnce(readIndices(j, count, cols, 'j')),
    ];
    if (i.length !== count || j.length !== count)
      throw badShape(`i, j and values must be of one length; received ${i.length}, ${j.length} and ${count}`);
    return compressed({ rows, cols, rowOf, columnOf, values: entries });
  }

  /** The number of stored entries. */
  get nnz(): number {
    return this.data.length;
  }

  /** The transpose, on the same arrays. */
  get T(): SparseMatrix<Data> {
    return trustedSparse({
      ...this,
      rows: this.cols,
      cols: this.rows,
      order: this.order === 'row' ? 'col' : 'row',
    });
  }

  /** The entry in row i and column j, which is 0 if none is stored. */
  get(i: number, j: number): number {
    checkIndex(i, this.rows, 'the row');
    checkIndex(j, this.cols, 'the column');
    const [line, index] = this.order === 'row' ? [i, j] : [j, i];
    let sum = 0;
    for (let e = this.indptr[line]; e < this.indptr[line + 1]; e++)
      if (this.indices[e] === index) sum += this.data[e];
    return sum;
  }

  /** A new matrix of these rows and columns, in the order given. */
  select(options: SelectOptions): SparseMatrix<Data> {
    const chosen = compressed(selectSparse(checked(this), options));
    return this.order === 'row' ? chosen : chosen.T;
  }

  /** The sum of each column (axis 0), of each row (axis 1), or of all entries. */
  sum<Along extends Axis | undefined = undefined>(options?: AxisOptions<Along>): Reduced<Along, Data> {
    return reduce(checked(this), 'sum', options) as Reduced<Along, Data>;
  }

  /** As `sum`, divided by the number of entries, zeros included. */
  mean<Along extends Axis | undefined = undefined>(options?: AxisOptions<Along>): Reduced<Along, Data> {
    return reduce(checked(this), 'mean', options) as Reduced<Along, Data>;
  }

  /** The Euclidean length of each column (axis 0) or of each row (axis 1). Without an axis it is ‖A‖_F. */
  norms<Along extends Axis | undefined = undefined>(options?: AxisOptions<Along>): Reduced<Along, Data> {
    return reduce(merged(checked(this)), 'norms', options) as Reduced<Along, Data>;
  }

  /** diag(rows)·A·diag(cols), as a new matrix with the same stored positions. */
  scale(options: ScaleOptions): SparseMatrix<Data> {
    const { indptr, indices, data } = checked(this);
    const copy = trustedSparse({
      ...this,
      indptr: indptr.slice(),
      indices: indices.slice(),
      data: data.slice(),
    });
    scaleInPlace(copy, options);
    return copy;
  }

  /** @internal */
  [inspect](depth: number | null): string {
    return printed(this, depth);
  }

  /** What `JSON.stringify` writes, and `SparseMatrix.wrap` reads back. */
  toJSON(): MatrixJson<Fields> {
    return toJson<Fields>({ ...this });
  }
}

type Fields = Pick<SparseMatrix, 'rows' | 'cols' | 'indptr' | 'indices' | 'data' | 'order'>;

/** A SparseMatrix on arrays that are known to be valid. */
export function trustedSparse({ rows, cols, indptr, indices, data, order }: Fields): SparseMatrix {
  const fields = { rows, cols, indptr, indices, data, order, dtype: dtypeOf(data) };
  return Object.assign(Object.create(SparseMatrix.prototype), fields);
}

function compressed(triplets: Triplets): SparseMatrix {
  const { rows, cols } = triplets;
  const A = new CompressedRows(triplets);
  for (const [length, work] of A.loops) work(0, length);
  const indices = head(A.indices, A.nnz);
  return trustedSparse({ rows, cols, indptr: A.indptr, indices, data: head(A.data, A.nnz), order: 'row' });
}

/** A itself if the indices of each line ascend, and otherwise a copy in which repeated positions are summed. */
function merged(A: SparseMatrix): SparseMatrix {
  let ascends = true;
  forEachLine(A, (_, from, to) => {
    for (let e = from + 1; e < to; e++) ascends &&= A.indices[e - 1] < A.indices[e];
  });
  return ascends ? A : A.select({});
}

/** A, once it is certain that its arrays are still there. */
function checked(A: SparseMatrix, name = 'the matrix'): SparseMatrix {
  const count = A.indptr[A.order === 'row' ? A.rows : A.cols];
  if (A.data.length === count && A.indices.length === count) return A;
  throw badShape(`the arrays of ${name} no longer match its shape; they may have been transferred or shrunk`);
}

/** `value` as a SparseMatrix, if it is one or is what postMessage has left of one. */
export function* readSparse(value: unknown, name: string): Loops<SparseMatrix | undefined> {
  if (!isObject(value) || value.indptr === undefined) return undefined;
  return value instanceof SparseMatrix
    ? checked(value, name)
    : yield* readParts(value as unknown as SparseParts);
}
