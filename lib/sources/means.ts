// The mean of two sets of rows from the mean of each, as in Chan, Golub and LeVeque's pairwise variance.
import { type DType, type FloatArray, newArray } from '../core/arrays.js';

export interface Mean<Values extends FloatArray = Float64Array> {
  readonly count: number;
  /** The mean is high + low. */
  readonly high: Values;
  readonly low: Values;
}

/** Each set centred on its own mean, with the row `link` added, has the Gram matrix of the whole, centred. */
export function joinMeans(a: Mean<FloatArray>, b: Mean<FloatArray>): { mean: Mean; link: Float64Array } {
  // Stepping from the mean of the larger part keeps the step, and so its rounding, small.
  const [from, to] = a.count >= b.count ? [a, b] : [b, a];
  const count = a.count + b.count;
  const share = to.count / count;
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
