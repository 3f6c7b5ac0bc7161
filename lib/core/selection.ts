// The caller's choice of rows and columns, as ranges or as lists, and the entries that it picks.
import {
  dtypeOf,
  type FloatArray,
  indexRange,
  isNumericArray,
  type NumericArray,
  newArray,
  requireLength,
  toNumber,
  typedArrayName,
} from './arrays.js';
import { checkIndex, integer, maxDimension, satisfying } from './checks.js';
import type { Shape } from './description.js';
import { badShape, invalidType, tooLarge } from './errors.js';
import type { Layout } from './layout.js';
import { byLines, type Lines } from './lines.js';
import { atOnce, type Loops } from './loops.js';
import { readOptions } from './options.js';
import { newIndices, type Triplets } from './triplets.js';

/** From the first index up to the second, which is left out. */
type Range = readonly [from: number, to: number];

export interface SliceOptions {
  /** Default: all rows. */
  rows?: Range | undefined;
  /** Default: all columns. */
  cols?: Range | undefined;
}

export interface SelectOptions {
  /** Indices in any order, which may repeat. Default: all rows. */
  rows?: NumericArray | undefined;
  /** The same for the columns. */
  cols?: NumericArray | undefined;
}

export function head<T extends Int32Array | FloatArray>(array: T, count: number): T {
  return array.length === count ? array : (array.subarray(0, count) as T);
}

/** The first `count` values as integers below `limit`. An Int32Array is not copied. */
export function* readIndices(source: unknown, count: number, limit: number, name: string): Loops<Int32Array> {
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

const pair = satisfying('[from, to]', (value) => Array.isArray(value) && value.length === 2);
const list = satisfying('an array of indices', isNumericArray);

function checkedRange([from, to]: Range, size: number, name: string): Range {
  integer(0, size)(from, `${name}[0]`);
  integer(from, size)(to, `${name}[1]`);
  return [from, to];
}

/** The ranges of rows and of columns. */
export function readRanges(A: Shape, options: SliceOptions | undefined): [Range, Range] {
  const { rows = [0, A.rows], cols = [0, A.cols] } = readOptions('slice', options, {
    rows: pair,
    cols: pair,
  });
  return [checkedRange(rows, A.rows, 'rows'), checkedRange(cols, A.cols, 'cols')];
}

/** The chosen lines, and the chosen places along them. */
function readChoice(A: Lines, options: SelectOptions | undefined): [Int32Array, Int32Array] {
  const { rows, cols } = readOptions('select', options, { rows: list, cols: list });
  const chosen = (given: NumericArray | undefined, size: number, name: string) =>
    given ? atOnce(readIndices(given, given.length, size, name)) : indexRange(size);
  return byLines(A, chosen(rows, A.rows, 'rows'), chosen(cols, A.cols, 'cols'));
}

/** A packed copy of the chosen entries, in A's order. */
export function selectDense(A: Layout, options: SelectOptions | undefined): Layout {
  const [lines, places] = readChoice(A, options);
  const [rows, cols] = byLines(A, lines.length, places.length);
  const data = newArray(dtypeOf(A.data), rows, cols);
  for (let line = 0, at = 0; line < lines.length; line++) {
    const start = lines[line] * A.stride;
    for (let place = 0; place < places.length; place++) data[at++] = A.data[start + places[place]];
  }
  return { data, rows, cols, order: A.order, stride: Math.max(1, places.length) };
}

/** The chosen entries, with A's lines as their rows. */
export function selectSparse(
  A: Lines & { indptr: Int32Array; indices: Int32Array },
  options: SelectOptions | undefined,
): Triplets {
  const { indptr, indices, data } = A;
  const [lines, places] = readChoice(A, options);
  // The new places of each old one form a linked list, which ends at −1.
  const first = newIndices(byLines(A, A.rows, A.cols)[1]).fill(-1);
  const next = newIndices(places.length);
  for (let place = 0; place < places.length; place++) {
    next[place] = first[places[place]];
    first[places[place]] = place;
  }
  function forEachChosen(visit: (line: number, place: number, value: number) => void): void {
    for (let line = 0; line < lines.length; line++)
      for (let e = indptr[lines[line]]; e < indptr[lines[line] + 1]; e++)
        for (let place = first[indices[e]]; place >= 0; place = next[place]) visit(line, place, data[e]);
  }

  let count = 0;
  forEachChosen(() => {
    if (++count > maxDimension) throw tooLarge(`a sparse matrix may have at most ${maxDimension} entries`);
  });
  const rowOf = newIndices(count);
  const columnOf = newIndices(count);
  const values = newArray(dtypeOf(data), count);
  let at = 0;
  forEachChosen((line, place, value) => {
    rowOf[at] = line;
    columnOf[at] = place;
    values[at++] = value;
  });
  return { rows: lines.length, cols: places.length, rowOf, columnOf, values };
}
