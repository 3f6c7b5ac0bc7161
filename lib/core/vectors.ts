// Arguments that may be a vector or a matrix, and results of the same kind.

import { type FloatArray, isNumericArray, type NumericArray, readFloats } from './arrays.js';
import { isArrowColumn } from './arrow.js';
import { isObject } from './checks.js';
import type { Loops } from './loops.js';
import { asColumn, Matrix, type MatrixLike, readDense } from './matrix.js';
import type { ArrayOf } from './precision.js';

/** A typed array, an array of numbers, or a one-dimensional tensor. */
export type VectorLike =
  | NumericArray
  | { data: NumericArray; shape: readonly [number] }
  | { data: NumericArray; dims: readonly [number] };

/** A typed array for a vector, and a Matrix for a matrix. */
export type SameKind<
  B extends VectorLike | MatrixLike,
  Data extends FloatArray = FloatArray,
> = B extends VectorLike ? ArrayOf<Data> : Matrix<Data>;

/** One right-hand side, or a matrix of them. */
export type Sides = VectorLike | MatrixLike;

export interface Solved<B extends Sides, Data extends FloatArray = FloatArray> {
  x: SameKind<B, Data>;
  /** ‖b − Ax‖, for each right-hand side. */
  residualNorm: B extends VectorLike ? number : ArrayOf<Data>;
}

/** `value` as a matrix of one column if it is a vector, and otherwise undefined. */
export function* readVector(value: unknown, name: string): Loops<Matrix | undefined> {
  if (isNumericArray(value)) return isObject(value[0]) ? undefined : asColumn(yield* readFloats(value, name));
  if (!isObject(value) || value instanceof Matrix) return undefined;
  if (isArrowColumn(value)) return yield* readDense(value, name);
  const shape = value.shape ?? value.dims;
  if (!isNumericArray(shape) || shape.length !== 1) return undefined;
  const steps = (value.stride ?? value.strides) as NumericArray | undefined;
  const { data, offset, dtype, type } = value;
  return yield* readDense(
    { data, offset, dtype, type, shape: [shape[0], 1], stride: steps && [steps[0], 1] },
    name,
  );
}

/** The greatest of some values that are not negative, or 0 if there are none. */
export function largestOf(values: FloatArray): number {
  let largest = 0;
  for (let i = 0; i < values.length; i++) largest = Math.max(largest, values[i]);
  return largest;
}

/** Of those from `first` on. They are summed from the end, where values that descend are smallest. */
export function sumOfSquares(values: FloatArray, first = 0): number {
  let sum = 0;
  for (let i = values.length - 1; i >= first; i--) sum += values[i] ** 2;
  return sum;
}

/** The index of the first entry of the largest magnitude. */
export function largestAt(values: FloatArray): number {
  let at = 0;
  for (let i = 1; i < values.length; i++) if (Math.abs(values[i]) > Math.abs(values[at])) at = i;
  return at;
}

/** The index of the first of the ascending `sums` that exceeds `value`, or else of the last. */
export function firstAbove(sums: ArrayLike<number>, value: number): number {
  let low = 0;
  for (let high = sums.length - 1; low < high; ) {
    const middle = (low + high) >>> 1;
    if (sums[middle] > value) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Drops values from the end while their norm, with `beyond`, stays within `allowed`. Says how many are left. */
export function dropTail(values: FloatArray, allowed: number, beyond = 0): { rank: number; dropped: number } {
  let rank = values.length;
  let dropped = beyond;
  while (rank > 0 && Math.hypot(dropped, values[rank - 1]) <= allowed)
    dropped = Math.hypot(dropped, values[--rank]);
  return { rank, dropped };
}

/** How many of the descending singular values are positive and reach rcond·σ₁. */
export const rankAt = (s: FloatArray, rcond: number): number =>
  s.filter((value) => value > 0 && value >= rcond * s[0]).length;

/** The least of these lengths that is not 0, or Infinity. */
export function shortestOf(lengths: Float64Array): number {
  return lengths.reduce((least, length) => Math.min(least, length || least), Number.POSITIVE_INFINITY);
}
