// How a fit centres and scales its data, and what rounding can then account for.
import { type DType, epsilon, type FloatArray } from '../../core/arrays.js';
import { overflow } from '../../core/errors.js';
import { asColumn, type Matrix, offsetOf } from '../../core/matrix.js';
import { scratchMap } from '../../core/scratch.js';
import { largestOf, shortestOf } from '../../core/vectors.js';
import { unitScale } from '../../kernels/inputs.js';
import { frobeniusNorm } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { noiseIn } from '../../solve/lstsq/solver.js';
import type { Standardisation } from '../../sources/moments.js';
import type { DataSource } from '../../sources/source.js';

/** What a fit needs of its data. A stream has no rows left, and centres any matrix with their singular values and V. */
export type Samples = Pick<DataSource, 'rows' | 'cols' | 'dtype' | 'moments' | 'centred'>;

/** A constant feature is left unscaled. */
export function divisorOf(deviation: number, scale: boolean): number {
  return scale && deviation > 0 ? deviation : 1;
}

/**
 * A column that varies by no more than this share of its mean is constant but for rounding, as a sum of shares is,
 * or a step between readings that are a thousand times larger. Float32 has few digits to spare, so less is allowed there.
 */
const roundingOnly = { float64: 2048 * epsilon('float64'), float32: 2 * epsilon('float32') };

export class Standardised implements Standardisation {
  /** They make the data `factor` times what it would be, so that its `norm` is near 1. */
  readonly weights: FloatArray;
  readonly factor: number;
  readonly norm: number;
  /** The length of the shortest column that is not zero. It and all others below include the factor. */
  readonly shortest: number;
  private readonly lengths: Float64Array;

  private constructor(
    private readonly X: { rows: number; dtype: DType },
    readonly high: FloatArray,
    readonly low: FloatArray,
    readonly deviations: FloatArray,
    scale: boolean,
    lengths: Float64Array,
    norm: number,
  ) {
    const factor = unitScale(norm, X.dtype);
    // A weight of 0 keeps a constant column exactly 0 in every product.
    this.weights = deviations.map((deviation, j) =>
      lengths[j] > 0 ? factor / divisorOf(deviation, scale) : 0,
    );
    if (!Number.isFinite(norm) || !this.weights.every(Number.isFinite))
      throw overflow('the standardised X', X.dtype);
    this.factor = factor;
    this.norm = factor * norm;
    this.lengths = scratchMap(lengths, (length) => factor * length);
    this.shortest = Math.min(shortestOf(this.lengths), this.norm);
  }

  static *of(X: Samples, { center = true, scale = false }): Task<Standardised> {
    const { high, low, norms } = yield* X.moments();
    const deviations = high.map((mean, j) => {
      const deviation = norms[j] / Math.sqrt(X.rows - 1);
      return deviation > roundingOnly[X.dtype] * Math.abs(mean) ? deviation : 0;
    });
    const lengths = scratchMap(norms, (spread, j) => {
      if (!center) return Math.hypot(spread, Math.sqrt(X.rows) * high[j]) / divisorOf(deviations[j], scale);
      // Beside scaled columns, the rounding of a large constant would pass for a feature.
      return scale ? deviations[j] && spread / deviations[j] : spread;
    });
    if (!center) for (const part of [high, low]) part.fill(0);
    return new Standardised(X, high, low, deviations, scale, lengths, yield frobeniusNorm(asColumn(lengths)));
  }

  /**
   * Whether singular values are lost in the rounding of float32 sums, though the data may hold them. That happens to the least
   * where features have different units, and to most of them beside a sentinel row. Otherwise a few such are only dependencies.
   */
  drowns(least: number, median = Number.POSITIVE_INFINITY): boolean {
    const value = 16 * this.shortest < largestOf(this.lengths) ? least : median;
    return this.X.dtype === 'float32' && value < 1e3 * epsilon('float32') * this.norm;
  }

  /** The most that rounding could put into the singular value of column c of V: that of each feature, and that of the fit. */
  noiseAlong(V: Matrix, c: number): number {
    const { X, high, weights, lengths } = this;
    const step = offsetOf(V, 1, 0);
    let ofSpreads = 0;
    let ofMeans = 0;
    for (let j = 0, at = offsetOf(V, 0, c); j < V.rows; j++, at += step) {
      const spread = V.data[at] * lengths[j];
      const mean = V.data[at] * high[j] * weights[j];
      ofSpreads += spread * spread;
      ofMeans += X.rows * mean * mean;
    }
    const ofData = epsilon(X.dtype) * (8 * Math.sqrt(ofSpreads) + Math.sqrt(ofMeans) / 2);
    const ofSums = noiseIn({ rows: X.rows, dtype: V.dtype }) * Math.sqrt(ofSpreads);
    return Math.max(ofData, ofSums, 8 * epsilon(V.dtype) * this.norm);
  }
}
