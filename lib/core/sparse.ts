import {
  type DType,
  dtypeOf,
  type FloatArray,
  isNumericArray,
  type NumericArray,
  readFloats,
  requireLength,
  toFloatArray,
  toNumber,
  typedArrayName,
} from './arrays.js';
import { checkIndex, dimension, isObject, maxDimension, oneOf } from './checks.js';
import { badShape, invalidType, outOfRange, tooLarge } from './errors.js';
import { fromJson, type MatrixJson, toJson } from './json.js';
import { atOnce, type Loops } from './loops.js';
import { type Order, rejectUnknown } from './options.js';
import { CompressedRows } from './triplets.js';

export interface SparseParts {
  rows: number;
  cols: number;
  /** Where each row (or column) starts in `indices` and `data`, and where the last one ends. */
  indptr: NumericArray;
  indices: NumericArray;
  data: NumericArray;
  /** 'row' for CSR, the default, or 'col' for CSC. */
  order?: Order;
}

/** The first `count` values as integers below `limit`. An Int32Array is not copied. */
function* readIndices(source: unknown, count: number, limit: number, name: string): Loops<Int32Array> {
  if (!isNumericArray(source)) throw invalidType(name, 'an array of integers', source);
  if (source.length < count) throw badShape(`${name} must have ${count} entries; received ${source.length}`);
  const inPlace = typedArrayName(source) === 'Int32Array';
  const indices = inPlace ? head(source as Int32Array, count) : new Int32Array(count);
  const check = (start: number, end: number) => {
    requireLength(source, count);
    for (let e = start; e < end; e++) {
      const value = source[e];
      const index = typeof value === 'number' ? value : toNumber(value, () => `${name}[${e}]`);
      if (!(index >= 0 && index < limit && Number.isInteger(index)))
        checkIndex(index, limit, `${name}[${e}]`);
      if (!inPlace) indices[e] = index;
    }
  };
  yield [count, check];
  return indices;
}

function head<T extends Int32Array | FloatArray>(array: T, count: number): T {
  return array.length === count ? array : (array.subarray(0, count) as T);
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

/** A matrix in compressed rows (CSR) or compressed columns (CSC). Repeated entries add up. */
export class SparseMatrix {
  declare readonly rows: number;
  declare readonly cols: number;
  declare readonly indptr: Int32Array;
  declare readonly indices: Int32Array;
  declare readonly data: FloatArray;
  declare readonly order: Order;
  declare readonly dtype: DType;

  /** The same as `SparseMatrix.wrap`. */
  constructor(parts: SparseParts) {
    Object.assign(this, SparseMatrix.wrap(parts));
  }

  /** Checks the arrays and uses them as they are, if they are Int32Arrays and a float array. */
  static wrap(given: SparseParts): SparseMatrix {
    return atOnce(readParts(given));
  }

  /** The CSR matrix with values[e] at row i[e] and column j[e]. Repeated positions are summed. */
  static fromTriplets(
    rows: number,
    cols: number,
    i: NumericArray,
    j: NumericArray,
    values: NumericArray,
  ): SparseMatrix {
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
    const A = new CompressedRows({ rows, cols, rowOf, columnOf, values: entries });
    for (const [length, work] of A.loops) work(0, length);
    const [indices, data] = [head(A.indices, A.nnz), head(A.data, A.nnz)];
    return trustedSparse({ rows, cols, indptr: A.indptr, indices, data, order: 'row' });
  }

  /** The number of stored entries. */
  get nnz(): number {
    return this.data.length;
  }

  /** The transpose, on the same arrays. */
  get T(): SparseMatrix {
    return trustedSparse({
      ...this,
      rows: this.cols,
      cols: this.rows,
      order: this.order === 'row' ? 'col' : 'row',
    });
  }

  get(i: number, j: number): number {
    checkIndex(i, this.rows, 'the row');
    checkIndex(j, this.cols, 'the column');
    const [line, index] = this.order === 'row' ? [i, j] : [j, i];
    let sum = 0;
    for (let e = this.indptr[line]; e < this.indptr[line + 1]; e++)
      if (this.indices[e] === index) sum += this.data[e];
    return sum;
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

/** `value` as a SparseMatrix, if it is one or is what postMessage has left of one. */
export function* readSparse(value: unknown, name: string): Loops<SparseMatrix | undefined> {
  if (!isObject(value) || value.indptr === undefined) return undefined;
  if (!(value instanceof SparseMatrix)) return yield* readParts(value as unknown as SparseParts);
  const count = value.indptr[value.order === 'row' ? value.rows : value.cols];
  if (value.data.length === count && value.indices.length === count) return value;
  throw badShape(`the arrays of ${name} no longer match its shape; they may have been transferred or shrunk`);
}

/** Calls visit(row, column, value) for each stored entry. */
export function forEachEntry(A: SparseMatrix, visit: (i: number, j: number, value: number) => void): void {
  const { indptr, indices, data } = A;
  for (let line = 0; line + 1 < indptr.length; line++) {
    for (let e = indptr[line]; e < indptr[line + 1]; e++) {
      if (A.order === 'row') visit(line, indices[e], data[e]);
      else visit(indices[e], line, data[e]);
    }
  }
}
