// The means and spreads of columns.
import { type DType, type FloatArray, newArray } from '../core/arrays.js';
import { overflow } from '../core/errors.js';
import { Matrix } from '../core/matrix.js';
import { canonical, rejectNonFinite, type Stored } from '../kernels/inputs.js';
import { columnMoments, sparseMoments, standardise } from '../kernels/native.js';
import { forEachColumn, type KernelStep, type Task } from '../kernels/task.js';

export interface Moments {
  /** The mean is high + low, each in X's precision: one number could round by as much as the data varies. */
  high: FloatArray;
  low: FloatArray;
  /** The norm of each column less its mean. */
  norms: Float64Array;
}

export interface Standardisation extends Pick<Moments, 'high' | 'low'> {
  weights: FloatArray;
  /** How far each column's entries typically lie from its mean. */
  deviations: ArrayLike<number>;
}

/** One pass over X, which also proves it finite. It may be the block at (row, column) of what is named. */
export function* momentsOf(X: Stored, name: string, row = 0, column = 0): Task<Moments> {
  const all = new Float64Array(3 * X.cols);
  const [pivots, offsets, norms] = [0, 1, 2].map((part) => all.subarray(part * X.cols, (part + 1) * X.cols));
  const sorted = yield* canonical(X);
  yield sorted instanceof Matrix
    ? columnMoments(sorted, pivots, offsets, norms)
    : sparseMoments(sorted, pivots, offsets, norms);
  const [high, low] = [newArray(X.dtype, X.cols), newArray(X.dtype, X.cols)];
  let unfit = -1;
  yield* forEachColumn(X.cols, (j) => {
    high[j] = pivots[j] + offsets[j];
    low[j] = pivots[j] - high[j] + offsets[j];
    if (unfit < 0 && !Number.isFinite(norms[j] + low[j])) unfit = j;
  });
  if (unfit < 0) return { high, low, norms };
  yield* rejectNonFinite(X, name, row, column);
  throw overflow(`the spread of column ${column + unfit} of ${name}`, X.dtype);
}

/** The norm of each column of a dense or sparse X. */
export function* columnLengths(X: Stored): Task<Float64Array> {
  const { high, norms } = yield* momentsOf(X, 'A');
  yield* forEachColumn(X.cols, (j) => {
    norms[j] = Math.hypot(norms[j], Math.sqrt(X.rows) * high[j]);
  });
  return norms;
}

/** B ← A standardised, for a block A whose first column is column j of the whole. */
export function standardiseBlock(A: Matrix, by: Standardisation, j: number, B: Matrix): KernelStep {
  const part = (values: FloatArray) => (B.cols === values.length ? values : values.subarray(j, j + B.cols));
  return standardise(A, part(by.high), part(by.low), part(by.weights), B);
}

export interface Mean<Values extends FloatArray = Float64Array> {
  /** Of the rows, or the sum of their weights. */
  readonly count: number;
  /** The mean is high + low. */
  readonly high: Values;
  readonly low: Values;
}

/**
 * The mean of two sets of rows, as in Chan, Golub and LeVeque's pairwise variance. Each set centred on its own mean,
 * with the row `link` added, has the Gram matrix of the whole, centred.
 */
export function joinMeans(a: Mean<FloatArray>, b: Mean<FloatArray>): { mean: Mean; link: Float64Array } {
  // Stepping from the mean of the larger part keeps the step, and so its rounding, small.
  const [from, to] = a.count >= b.count ? [a, b] : [b, a];
  const count = a.count + b.count;
  const share = count && to.count / count;
  const [high, low, link] = [0, 1, 2].map(() => new Float64Array(a.high.length));
  for (let j = 0; j < link.length; j++) {
    const gap = to.high[j] - from.high[j] + (to.low[j] - from.low[j]);
    const step = from.low[j] + share * gap;
    high[j] = from.high[j] + step;
    const taken = high[j] - from.high[j];
    low[j] = from.high[j] - (high[j] - taken) + (step - taken);
    link[j] = Math.sqrt(from.count * share) * gap;
  }
  return { mean: { count, high, low }, link };
}

/** New arrays in the given precision, with as much of the sum as they can hold. */
export function splitMean(mean: Omit<Mean, 'count'>, dtype: DType): { high: FloatArray; low: FloatArray } {
  const high = newArray(dtype, mean.high.length).map((_, j) => mean.high[j]);
  return { high, low: high.map((rounded, j) => mean.high[j] - rounded + mean.low[j]) };
}
