// Typed arrays: the two precisions, conversion to them, and allocation within the limits.
import { invalidType, outOfMemory, tooLarge, vanished } from './errors.js';
import { atOnce, type Loops } from './loops.js';

/** The precision of a matrix: about 16 digits, or about 7. */
export type DType = 'float64' | 'float32';

/** TypeScript cannot call `reduce` on a union of typed arrays unless both have these very signatures. */
interface Reducible {
  reduce(step: (sum: number, value: number, index: number) => number, initial?: number): number;
  reduce<Sum>(step: (sum: Sum, value: number, index: number) => Sum, initial: Sum): Sum;
}

/** The typed array of either precision. */
export type FloatArray = (Float64Array & Reducible) | (Float32Array & Reducible);
/** A plain array of numbers, or any typed array. */
export type NumericArray = ArrayLike<number> | ArrayLike<bigint>;

/** The longest typed array in Node 20. Later versions are held to it too, so that all behave alike. */
export const maxEntries = 2 ** 32 - 1;

/** The distance from 1 to the next number. */
export function epsilon(dtype: DType): number {
  return dtype === 'float32' ? 2 ** -23 : 2 ** -52;
}

/** The class of a typed array. Unlike `instanceof`, it works on arrays from another realm. */
export function typedArrayName(value: unknown): string | undefined {
  if (!ArrayBuffer.isView(value)) return undefined;
  const name = (value as Float64Array)[Symbol.toStringTag] as string;
  return name === 'DataView' ? undefined : name;
}

export function isNumericArray(value: unknown): value is NumericArray {
  return Array.isArray(value) || typedArrayName(value) !== undefined;
}

export function isFloatArray(value: unknown): value is FloatArray {
  const name = typedArrayName(value);
  return name === 'Float64Array' || name === 'Float32Array';
}

export function dtypeOf(data: unknown): DType {
  return typedArrayName(data) === 'Float32Array' ? 'float32' : 'float64';
}

/** Refuses a size that no typed array can hold. `advice` says what to do instead. */
export function checkEntries(rows: number, cols: number, advice = ''): void {
  if (rows * cols <= maxEntries) return;
  throw tooLarge(`a dense ${rows} × ${cols} matrix has more than the ${maxEntries} entries allowed${advice}`);
}

/** Zeros, enough for a rows × cols matrix. */
export function newArray(dtype: DType, rows: number, cols = 1): FloatArray {
  checkEntries(rows, cols);
  try {
    return dtype === 'float32' ? new Float32Array(rows * cols) : new Float64Array(rows * cols);
  } catch {
    throw outOfMemory(`a ${rows} × ${cols} ${dtype} matrix`);
  }
}

/** An entry as a number. Anything else is refused, where JavaScript would make it 0 or NaN. */
export function toNumber(value: unknown, name: () => string): number {
  if (typeof value === 'number') return value;
  if (typeof value === 'bigint') return Number(value);
  throw invalidType(name(), 'a number', value);
}

/** For an array that had this length before the event loop took a turn. */
export function requireLength(array: ArrayLike<unknown>, length: number): void {
  if (array.length < length) throw vanished();
}

/** Copies from[i] to to[offset + i], for i from `start` up to `end`. */
export function copyNumbers(
  from: NumericArray,
  start: number,
  end: number,
  to: FloatArray,
  offset: number,
  name: () => string,
): void {
  requireLength(from, end);
  if (typedArrayName(from)?.startsWith('Big') === false) {
    const floats = from as Float64Array;
    to.set(end - start === from.length ? floats : floats.subarray(start, end), offset + start);
    return;
  }
  for (let i = start; i < end; i++) {
    const value = from[i];
    to[offset + i] = typeof value === 'number' ? value : toNumber(value, () => `${name()}[${i}]`);
  }
}

/** The array itself if it is float64 or float32, and otherwise a float64 copy. */
export function* readFloats(data: unknown, name: string): Loops<FloatArray> {
  if (isFloatArray(data)) return data;
  if (!isNumericArray(data)) throw invalidType(name, 'a typed array or an array of numbers', data);
  yield data.length;
  const copy = newArray('float64', data.length);
  if (copy.length > 0)
    yield [copy.length, (start, end) => copyNumbers(data, start, end, copy, 0, () => name)];
  return copy;
}

export const toFloatArray = (data: unknown, name: string): FloatArray =>
  isFloatArray(data) ? data : atOnce(readFloats(data, name));

/** 0, 1, …, length − 1. */
export function indexRange(length: number): Int32Array {
  const indices = new Int32Array(length);
  for (let i = 0; i < length; i++) indices[i] = i;
  return indices;
}

/** The permutation that undoes `perm`. */
export function inversePermutation(perm: Int32Array): Int32Array {
  const back = new Int32Array(perm.length);
  for (let i = 0; i < perm.length; i++) back[perm[i]] = i;
  return back;
}

export function bytesPerEntry(dtype: DType): number {
  return dtype === 'float32' ? 4 : 8;
}

/** The cutoff below which a singular value is taken for rounding error. */
export function defaultRcond({ rows, cols, dtype }: { rows: number; cols: number; dtype: DType }): number {
  return Math.min(1, Math.max(rows, cols) * epsilon(dtype));
}

/** Swaps entry i with entry swaps[i], for i = 0, 1, …. Returns `order`. */
export function applySwaps(order: Int32Array, swaps: Int32Array): Int32Array {
  for (const [i, other] of swaps.entries()) [order[i], order[other]] = [order[other], order[i]];
  return order;
}
