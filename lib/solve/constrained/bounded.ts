// One right-hand side of least squares within bounds, as the iterative methods see it, and loops over its vectors.
import { asColumn, type Matrix } from '../../core/matrix.js';
import { axpby, frobeniusNorm } from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { times, transposed } from '../../sources/linear-map.js';
import type { Features } from './features.js';

/** min ‖Ax − b‖ with lower ≤ x ≤ upper. A's columns are near unit length, and so was b at first. */
export interface Bounded {
  A: Features;
  b: Matrix;
  lower: Float64Array;
  upper: Float64Array;
  /** The iterate, which always lies within the bounds. */
  x: Float64Array;
  /** The rounding in a gradient is about this times 1 + ‖x‖. */
  rounding: number;
}

export const clamp = (value: number, low: number, high: number): number =>
  Math.min(Math.max(value, low), high);

/** Ax − b */
export function* residualOf({ A, b, x }: Bounded): Task<Matrix> {
  const r = yield* times(A, asColumn(x));
  yield axpby(-1, b, 1, r);
  return r;
}

/** Aᵀr */
export function* gradientOf(A: Features, r: Matrix): Task<Float64Array> {
  return (yield* times(transposed(A), r)).data as Float64Array;
}

/** The length of a gradient that is no more than rounding. */
export function* noiseAt({ x, rounding }: Bounded): Task<number> {
  return rounding * (1 + (yield frobeniusNorm(asColumn(x))));
}

/** The vector whose entry i is entry(i). */
export function* tabulate(count: number, entry: (i: number) => number): Task<Float64Array> {
  const values = new Float64Array(count);
  yield* inSlices(count, (start, end) => {
    for (let i = start; i < end; i++) values[i] = entry(i);
  });
  return values;
}

export const entriesAt = (values: Float64Array, indices: Int32Array): Task<Float64Array> =>
  tabulate(indices.length, (k) => values[indices[k]]);

/** target[indices] ← values */
export const putAt = (target: Float64Array, indices: Int32Array, values: Float64Array): Task =>
  inSlices(indices.length, (start, end) => {
    for (let k = start; k < end; k++) target[indices[k]] = values[k];
  });
