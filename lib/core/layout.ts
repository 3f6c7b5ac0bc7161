// The forms in which a dense matrix may arrive, reduced to one: a typed array and how to index it.
import {
  copyNumbers,
  type DType,
  dtypeOf,
  type FloatArray,
  isFloatArray,
  isNumericArray,
  type NumericArray,
  newArray,
  readFloats,
  requireLength,
  toFloatArray,
  toNumber,
  typedArrayName,
} from './arrays.js';
import { type ArrowTable, type ArrowVector, arrowEntries } from './arrow.js';
import { dimension, integer, isObject, maxDimension, oneOf } from './checks.js';
import { badShape, invalidType, outOfRange } from './errors.js';
import { fromBfloat, fromHalf } from './half.js';
import { fromJson } from './json.js';
import { type Loops, overLines } from './loops.js';
import { type Order, resultChecks } from './options.js';

export interface Layout {
  readonly data: FloatArray;
  readonly rows: number;
  readonly cols: number;
  readonly order: Order;
  /** The distance between the starts of consecutive rows ('row') or columns ('col'). */
  readonly stride: number;
}

/** An array in the manner of ndarray, npyjs or ONNX Runtime. Strides count entries. */
export type Tensor = {
  data: NumericArray;
  stride?: ArrayLike<number>;
  strides?: ArrayLike<number>;
  offset?: number;
  order?: unknown;
  fortranOrder?: boolean;
} & ({ shape: ArrayLike<number> } | { dims: ArrayLike<number> });

/** A matrix in the manner of ml-matrix. */
export interface EntrySource {
  rows: number;
  columns: number;
  get(row: number, column: number): number;
}

export type DenseLike = Layout | readonly NumericArray[] | Tensor | EntrySource | ArrowTable | ArrowVector;

function tooShort(name: string, length: number, needed: number, rows: number, cols: number): RangeError {
  const hint = length === 0 ? '; its buffer may have been transferred or shrunk' : '';
  return badShape(
    `${name} must hold ${needed} entries for a ${rows} × ${cols} matrix; received ${length}${hint}`,
  );
}

/** Checks that the data covers the shape. Float arrays are not copied. `floats` is `source`, if that has been converted. */
export function checkedLayout(
  source: unknown,
  rows: number,
  cols: number,
  order: Order,
  stride: number | undefined,
  name: string,
  floats?: FloatArray,
): Layout {
  dimension(rows, 'rows');
  dimension(cols, 'cols');
  resultChecks.order(order, 'order');
  const data = floats ?? toFloatArray(source, name);
  const [count, length] = order === 'row' ? [rows, cols] : [cols, rows];
  if (stride !== undefined && stride !== length) integer(length, maxDimension)(stride, 'stride');
  const step = Math.max(1, stride ?? length);
  const needed = rows * cols === 0 ? 0 : (count - 1) * step + length;
  // Bytes that are left over suggest a Buffer of encoded floats, which would be misread.
  const leftOver = data !== source && stride === undefined && data.length > needed;
  if (data.length < needed || leftOver) throw tooShort(name, data.length, needed, rows, cols);
  return { data, rows, cols, order, stride: step };
}

function packedLayout(data: FloatArray, rows: number, cols: number, order: Order = 'row'): Layout {
  return { data, rows, cols, order, stride: Math.max(1, order === 'row' ? cols : rows) };
}

function* fromRows(rows: readonly unknown[], name: string): Loops<Layout> {
  const [count, cols] = [rows.length, isNumericArray(rows[0]) ? rows[0].length : 0];
  const rowAt = (i: number): NumericArray => {
    const row = rows[i];
    if (!isNumericArray(row)) throw invalidType(`${name}[${i}]`, 'a row: an array or a typed array', row);
    if (row.length === cols) return row;
    throw badShape(`${name}[${i}] must have ${cols} entries, as row 0 does; received ${row.length}`);
  };
  let allFloat32 = count > 0;
  const check = (start: number, end: number) => {
    for (let i = start; i < end; i++) if (dtypeOf(rowAt(i)) !== 'float32') allFloat32 = false;
  };
  yield count * cols;
  yield [count, check];
  const data = newArray(allFloat32 ? 'float32' : 'float64', count, cols);
  yield overLines(count, cols, (i, from, to) =>
    copyNumbers(rowAt(i), from, to, data, i * cols, () => `${name}[${i}]`),
  );
  return packedLayout(data, count, cols);
}

function* gather(
  dtype: DType,
  rows: number,
  cols: number,
  entry: (i: number, j: number) => unknown,
  name: string,
): Loops<Layout> {
  yield rows * cols;
  const data = newArray(dtype, rows, cols);
  yield overLines(rows, cols, (i, from, to) => {
    for (let j = from; j < to; j++) {
      const value = entry(i, j);
      data[i * cols + j] = typeof value === 'number' ? value : toNumber(value, () => `${name}[${i}][${j}]`);
    }
  });
  return packedLayout(data, rows, cols);
}

function pairOf(value: unknown, name: string): [number, number] {
  if (!isNumericArray(value)) throw invalidType(name, 'an array of two integers', value);
  if (value.length !== 2) throw badShape(`${name} must have two dimensions; received ${value.length}`);
  const pair = [0, 1].map((axis) => toNumber(value[axis], () => `${name}[${axis}]`));
  if (!pair.every(Number.isSafeInteger)) throw outOfRange(name, 'two integers', pair.join(', '));
  return pair as [number, number];
}

export function isColumnMajor(tensor: Record<string, unknown>, name: string): boolean {
  if (typeof tensor.order !== 'string') return tensor.fortranOrder === true || tensor.fortran_order === true;
  const byColumn = ['col', 'column-major', 'F'];
  oneOf('row', 'row-major', 'C', ...byColumn)(tensor.order, `${name}.order`);
  return byColumn.includes(tensor.order);
}

/** The data of a tensor, with raw half-precision bits made float32. ONNX Runtime gives its float16 so. */
export function* decodedData(tensor: Record<string, unknown>, name: string): Loops<unknown> {
  const type = String(tensor.type ?? tensor.dtype);
  if (/complex/.test(type)) throw invalidType(`the type of ${name}`, 'real', type);
  if (!/float16|f2$/.test(type) || typedArrayName(tensor.data) !== 'Uint16Array') return tensor.data;
  const bits = tensor.data as Uint16Array;
  const decode = /bfloat16/.test(type) ? fromBfloat : fromHalf;
  yield bits.length;
  const data = newArray('float32', bits.length);
  const copy = (start: number, end: number) => {
    requireLength(bits, data.length);
    for (let e = start; e < end; e++) data[e] = decode(bits[e]);
  };
  yield [data.length, copy];
  return data;
}

function* fromTensor(tensor: Record<string, unknown>, name: string): Loops<Layout> {
  const [rows, cols] = pairOf(tensor.shape ?? tensor.dims, `the shape of ${name}`);
  dimension(rows, `the rows of ${name}`);
  dimension(cols, `the columns of ${name}`);
  const { offset = 0 } = tensor as { offset?: number };
  const data = yield* decodedData(tensor, name);
  if (!isNumericArray(data)) throw invalidType(`${name}.data`, 'a typed array or an array of numbers', data);
  integer(0)(offset, `${name}.offset`);

  const strides = tensor.stride ?? tensor.strides;
  if (strides === undefined && offset === 0 && data.length !== rows * cols)
    throw tooShort(`${name}.data`, data.length, rows * cols, rows, cols);
  const packed = isColumnMajor(tensor, name) ? [1, rows] : [cols, 1];
  const [down, across] = strides === undefined ? packed : pairOf(strides, `the strides of ${name}`);
  if (rows * cols === 0) return packedLayout(newArray(dtypeOf(data), 0), rows, cols);

  const reach = [(rows - 1) * down, (cols - 1) * across];
  const first = offset + Math.min(0, reach[0]) + Math.min(0, reach[1]);
  const end = offset + Math.max(0, reach[0]) + Math.max(0, reach[1]) + 1;
  if (first < 0) throw badShape(`the strides of ${name} reach before the start of its data`);
  if (end > data.length) throw tooShort(`${name}.data`, data.length, end, rows, cols);
  if (isFloatArray(data) && Math.max(down, across) <= maxDimension) {
    if (across === 1 && down >= cols)
      return { data: data.subarray(offset), rows, cols, order: 'row', stride: down };
    if (down === 1 && across >= rows)
      return { data: data.subarray(offset), rows, cols, order: 'col', stride: across };
  }
  const entry = (i: number, j: number) => {
    requireLength(data, end);
    return data[offset + i * down + j * across];
  };
  return yield* gather(dtypeOf(data), rows, cols, entry, name);
}

/** Reads any dense form. Float data that is laid out by rows or by columns is not copied. */
export function* readLayout(value: unknown, name: string): Loops<Layout> {
  if (Array.isArray(value)) return yield* fromRows(value, name);
  if (isObject(value)) {
    const arrow = yield* arrowEntries(value, name);
    if (arrow) return packedLayout(arrow.data, arrow.rows, arrow.cols, arrow.order);
    if (value.data !== undefined && (value.shape ?? value.dims) !== undefined)
      return yield* fromTensor(value, name);
    // A Matrix, or what is left of one after postMessage.
    if (value.data !== undefined && value.cols !== undefined && value.indptr === undefined) {
      const { data, rows, cols, order = 'row', stride } = fromJson(value, name) as unknown as Layout;
      const label = `${name}.data`;
      return checkedLayout(data, rows, cols, order, stride, label, yield* readFloats(data, label));
    }
    if (typeof value.get === 'function' && value.columns !== undefined) {
      const source = value as unknown as EntrySource;
      const { rows, columns } = source;
      dimension(rows, `${name}.rows`);
      dimension(columns, `${name}.columns`);
      return yield* gather('float64', rows, columns, (i, j) => source.get(i, j), name);
    }
  }
  throw invalidType(name, 'a matrix: a Matrix, an array of rows, or { data, shape }', value);
}
