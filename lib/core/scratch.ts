// Small arrays of zeros for a call's own use, cut from shared slabs. A buffer of their own would take longer to make and
// to collect than a small kernel takes to run. A caller must never get one, because its `buffer` holds other arrays.
import { type DType, type FloatArray, newArray } from './arrays.js';

const slabBytes = 2 ** 16;
const mostEntries = slabBytes / 32;

let slab = new ArrayBuffer(0);
let free = 0;

/** No part of a slab is given out twice, so it is still zero, and is freed with the last array on it. */
function take(length: number): number {
  if (free < 8 * length) {
    slab = new ArrayBuffer(slabBytes);
    free = slabBytes;
  }
  free -= 8 * length;
  return free;
}

export function scratchArray(dtype: DType, rows: number, cols = 1): FloatArray {
  const length = rows * cols;
  if (length > mostEntries) return newArray(dtype, rows, cols);
  const start = take(length);
  return dtype === 'float32' ? new Float32Array(slab, start, length) : new Float64Array(slab, start, length);
}

export const scratchNumbers = (length: number): Float64Array =>
  scratchArray('float64', length) as Float64Array;

export function scratchIndices(length: number): Int32Array {
  if (length > mostEntries) return new Int32Array(length);
  const start = take(length);
  return new Int32Array(slab, start, length);
}

/** As `values.map(change)`, in float64. */
export function scratchMap(
  values: ArrayLike<number>,
  change: (value: number, index: number) => number,
): Float64Array {
  const changed = scratchNumbers(values.length);
  for (let i = 0; i < changed.length; i++) changed[i] = change(values[i], i);
  return changed;
}
