// Arguments that may be a vector or a matrix, and results of the same kind.
import { type FloatArray, isNumericArray, type NumericArray, toFloatArray } from './arrays.js';
import { isArrowColumn } from './arrow.js';
import { isObject } from './checks.js';
import { type Matrix, type MatrixLike, toMatrix } from './matrix.js';
import { asColumn } from './views.js';

/** A typed array, an array of numbers, or a one-dimensional tensor. */
export type VectorLike =
  | NumericArray
  | { data: NumericArray; shape: readonly [number] }
  | { data: NumericArray; dims: readonly [number] };

/** A typed array for a vector, and a Matrix for a matrix. */
export type SameKind<B extends VectorLike | MatrixLike> = B extends VectorLike ? FloatArray : Matrix;

/** `value` as a matrix of one column if it is a vector, and otherwise undefined. */
export function vectorAsColumn(value: unknown, name: string): Matrix | undefined {
  if (isNumericArray(value)) return isObject(value[0]) ? undefined : asColumn(toFloatArray(value, name));
  if (!isObject(value)) return undefined;
  if (isArrowColumn(value)) return toMatrix(value, name);
  const shape = value.shape ?? value.dims;
  if (!isNumericArray(shape) || shape.length !== 1) return undefined;
  const steps = (value.stride ?? value.strides) as NumericArray | undefined;
  const { data, offset, dtype, type } = value;
  return toMatrix({ data, offset, dtype, type, shape: [shape[0], 1], stride: steps && [steps[0], 1] }, name);
}

/** The greatest of some values that are not negative, or 0 if there are none. */
export function largestOf(values: FloatArray): number {
  return values.reduce((a, b) => Math.max(a, b), 0);
}

/** Summed from the end, where values that descend are smallest. */
export function sumOfSquares(values: FloatArray): number {
  let sum = 0;
  for (let i = values.length - 1; i >= 0; i--) sum += values[i] ** 2;
  return sum;
}
