// Apache Arrow's tables and vectors, recognised by their shape so that apache-arrow is not a dependency.
import { type FloatArray, isFloatArray, newArray, requireLength } from './arrays.js';
import { dimension, isObject } from './checks.js';
import { badShape, describe, invalidType } from './errors.js';
import { fromHalf } from './half.js';
import type { Loops } from './loops.js';
import type { Order } from './options.js';

/** A Table or a RecordBatch. */
export interface ArrowTable {
  numRows: number;
  numCols: number;
  getChildAt(index: number): unknown;
}

export interface ArrowVector {
  length: number;
  nullCount: number;
  getChildAt(index: number): unknown;
}

interface Type {
  typeId: number;
  precision?: number;
  scale?: number;
  listSize?: number;
  children?: { type: Type }[];
}

/** Arrow's Data. Its values and children start at its first row, but its bitmaps `offset` rows earlier. */
interface Chunk {
  length: number;
  offset: number;
  stride: number;
  nullCount: number;
  values: ArrayLike<number>;
  /** Of a list, where each row starts in its child. That is not cut to these rows, as a fixed-size list's is. */
  valueOffsets: ArrayLike<number | bigint>;
  children: Chunk[];
  getValid(index: number): boolean;
  slice(start: number, length: number): Chunk;
}

interface Column {
  /** Of one entry. */
  type: Type;
  width: number;
  /** `width` entries to a row. */
  chunks: Chunk[];
}

const typeIds = { int: 2, float: 3, bool: 6, decimal: 7, list: 12, fixedSizeList: 16, largeList: 21 };
const isList = ({ typeId }: Type) =>
  [typeIds.list, typeIds.fixedSizeList, typeIds.largeList].includes(typeId);
const [half, double] = [0, 2];

function isVector(value: unknown): value is { type: Type; data: Chunk[]; length: number } {
  return (
    isObject(value) &&
    typeof value.getChildAt === 'function' &&
    isObject(value.type) &&
    Array.isArray(value.data)
  );
}

function isTable(value: unknown): value is ArrowTable & { schema: { fields: { name: string }[] } } {
  return (
    isObject(value) &&
    typeof value.getChildAt === 'function' &&
    isObject(value.schema) &&
    Array.isArray(value.schema.fields)
  );
}

export const isArrowColumn = (value: unknown): boolean => isVector(value) && !isList(value.type);

function* rejectNulls(chunks: Chunk[], width: number, name: string): Loops<void> {
  let before = 0;
  for (const chunk of chunks) {
    const search = (start: number, end: number) => {
      for (let e = start; e < end; e++)
        if (!chunk.getValid(e))
          throw invalidType(`row ${Math.floor((before + e) / width)} of ${name}`, 'a number', null);
    };
    if (chunk.nullCount > 0) yield [chunk.length, search];
    before += chunk.length;
  }
}

/** The length that every list in these chunks must have, which is that of the first. */
function* commonLength(chunks: Chunk[], name: string): Loops<number> {
  const lengthAt = ({ valueOffsets }: Chunk, i: number) =>
    Number(valueOffsets[i + 1]) - Number(valueOffsets[i]);
  const width = chunks.length > 0 ? lengthAt(chunks[0], 0) : 0;
  let before = 0;
  for (const chunk of chunks) {
    const compare = (start: number, end: number) => {
      requireLength(chunk.valueOffsets, chunk.length + 1);
      for (let i = start; i < end; i++)
        if (lengthAt(chunk, i) !== width)
          throw badShape(
            `row ${before + i} of ${name} must have ${width} entries, as row 0 does; received ${lengthAt(chunk, i)}`,
          );
    };
    yield [chunk.length, compare];
    before += chunk.length;
  }
  return width;
}

/** The entries of a chunk's lists. Its child may hold more. */
function entriesOf(
  { children: [child], valueOffsets, length }: Chunk,
  width: number,
  isFixed: boolean,
): Chunk {
  const start = isFixed ? 0 : Number(valueOffsets[0]);
  return start > 0 || child.length > length * width ? child.slice(start, length * width) : child;
}

function* columnOf(vector: unknown, rows: number, name: string): Loops<Column> {
  if (!isVector(vector)) throw invalidType(name, 'an Arrow vector', vector);
  const holdsLists = isList(vector.type);
  const type = (holdsLists && vector.type.children?.[0].type) || vector.type;
  if (![typeIds.int, typeIds.float, typeIds.bool, typeIds.decimal].includes(type.typeId)) {
    const expected = 'numbers or lists of numbers (table.select leaves out other columns)';
    throw invalidType(name, expected, String(vector.type));
  }
  const filled = vector.data.filter((chunk) => chunk.length > 0);
  yield* rejectNulls(filled, 1, name);
  const isFixed = vector.type.typeId === typeIds.fixedSizeList;
  const width =
    holdsLists && !isFixed ? yield* commonLength(filled, name) : Number(vector.type.listSize ?? 1);
  const chunks = holdsLists ? filled.map((chunk) => entriesOf(chunk, width, isFixed)) : filled;
  if (holdsLists) yield* rejectNulls(chunks, width, name);
  const held = (chunk: Chunk) =>
    type.typeId === typeIds.bool
      ? 8 * chunk.values.length - chunk.offset
      : chunk.values.length / chunk.stride;
  if (chunks.reduce((sum, chunk) => sum + Math.min(chunk.length, held(chunk)), 0) !== rows * width)
    throw badShape(`${name} does not hold its ${rows} rows; its buffer may have been transferred`);
  return { type, width, chunks };
}

function entryReader(
  { typeId, precision, scale = 0 }: Type,
  { values, offset, stride }: Chunk,
): (e: number) => number {
  if (typeId === typeIds.bool) return (e) => (values[(offset + e) >> 3] >> ((offset + e) & 7)) & 1;
  if (typeId === typeIds.float && precision === half) return (e) => fromHalf(values[e]);
  if (typeId !== typeIds.decimal) return (e) => Number(values[e]);
  return (e) => {
    let integer = 0n;
    for (let word = stride - 1; word >= 0; word--)
      integer = (integer << 32n) | BigInt(values[e * stride + word]);
    return Number(`${BigInt.asIntN(32 * stride, integer)}e${-scale}`);
  };
}

function* copyColumn(
  { type, width, chunks }: Column,
  data: FloatArray,
  rows: number,
  isAlone: boolean,
): Loops<void> {
  let done = 0;
  const inOrder = isAlone || width === 1;
  for (const chunk of chunks) {
    const [{ values }, held, entry] = [chunk, Math.max(1, chunk.values.length), entryReader(type, chunk)];
    const copy = (start: number, end: number) => {
      if (inOrder && isFloatArray(values)) data.set(values.subarray(start, end), done + start);
      else
        for (let e = start, at = done + start; e < end; e++, at++)
          data[inOrder ? at : (at % width) * rows + Math.floor(at / width)] = entry(e);
    };
    // A decimal goes through a BigInt and a string.
    yield [chunk.length, copy, type.typeId === typeIds.decimal ? 32 : 1];
    requireLength(values, held);
    done += chunk.length;
  }
}

/** The floats of a lone column, if its chunks lie end to end in one buffer. */
function sharedEntries({ chunks }: Column): FloatArray | undefined {
  const first: unknown = chunks[0]?.values;
  if (!isFloatArray(first)) return undefined;
  let length = 0;
  for (const chunk of chunks) {
    const { buffer, byteOffset } = chunk.values as FloatArray;
    if (buffer !== first.buffer || byteOffset !== first.byteOffset + length * first.BYTES_PER_ELEMENT)
      return undefined;
    length += chunk.length;
  }
  const Floats = first.BYTES_PER_ELEMENT === 4 ? Float32Array : Float64Array;
  return new Floats(first.buffer as ArrayBuffer, first.byteOffset, length);
}

type Entries = { data: FloatArray; rows: number; cols: number; order: Order };

function* join(columns: Column[], rows: number, name: string): Loops<Entries> {
  const cols = columns.reduce((sum, { width }) => sum + width, 0);
  dimension(rows, `the rows of ${name}`);
  dimension(cols, `the columns of ${name}`);
  const isAlone = columns.length === 1;
  let data = isAlone ? sharedEntries(columns[0]) : undefined;
  if (!data) {
    const single =
      cols > 0 && columns.every(({ type }) => type.typeId === typeIds.float && type.precision !== double);
    yield rows * cols;
    data = newArray(single ? 'float32' : 'float64', rows, cols);
    let j = 0;
    for (const column of columns) {
      yield* copyColumn(column, data.subarray(j * rows), rows, isAlone);
      j += column.width;
    }
  }
  return { data, rows, cols, order: isAlone ? 'row' : 'col' };
}

/** The entries with no gaps, or undefined unless `value` is Arrow's. A list gives as many columns as it has entries. */
export function* arrowEntries(value: unknown, name: string): Loops<Entries | undefined> {
  if (isVector(value)) return yield* join([yield* columnOf(value, value.length, name)], value.length, name);
  if (!isTable(value)) return undefined;
  const columns: Column[] = [];
  for (const [j, field] of value.schema.fields.entries())
    columns.push(
      yield* columnOf(value.getChildAt(j), value.numRows, `column ${describe(field.name)} of ${name}`),
    );
  return yield* join(columns, value.numRows, name);
}
