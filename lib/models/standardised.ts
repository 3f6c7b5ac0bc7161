// How a fit centres and scales its data, and what rounding can then account for.
import { epsilon, type FloatArray, newArray } from '../core/arrays.js';
import { overflow } from '../core/errors.js';
import { overLines } from '../core/loops.js';
import { asColumn, type Matrix, offsetOf } from '../core/matrix.js';
import { scratchArray, scratchMap, scratchNumbers } from '../core/scratch.js';
import { unitScale } from '../kernels/inputs.js';
import { frobeniusNorm } from '../kernels/native.js';
import { forEachColumn, inSlices, type Task } from '../kernels/task.js';
import { noiseIn } from '../solve/lstsq/solver.js';
import type { Standardisation } from '../sources/moments.js';
import type { DataSource } from '../sources/source.js';
import {
  joinTallies,
  rootsOf,
  ScaledRows,
  type Tally,
  tallyOf,
  tallyOfRows,
  weightedMoments,
} from '../sources/weighted.js';

/** What a fit needs of its data. A stream has no rows left, and centres any matrix with their singular values and V. */
export interface Samples extends Pick<DataSource, 'rows' | 'cols' | 'dtype' | 'moments' | 'centred'> {
  /** If the rows have weights. The moments are then weighted, and each centred row is times the root of its weight. */
  tally?: Tally;
}

export function* withWeights(X: DataSource, weights: Float64Array | undefined): Task<Samples> {
  if (!weights) return X;
  const tally = yield* X.overRows.combine('the weights', yield* tallyOf(weights), joinTallies);
  if (!Number.isFinite(tally.weight)) throw overflow('the sum of the weights', 'float64', 'scale them down');
  const roots = yield* rootsOf(weights);
  return {
    rows: X.rows,
    cols: X.cols,
    dtype: X.dtype,
    tally,
    moments: () => weightedMoments(X, weights, tally.weight),
    *centred(by) {
      return new ScaledRows(yield* X.centred(by), roots);
    },
  };
}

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
  readonly deviations: FloatArray;
  /** They make the data `factor` times what it would be, so that its `norm` is near 1. */
  readonly weights: FloatArray;
  factor = 1;
  norm = 0;
  /** The length of the shortest column that is not zero. It and all others below include the factor. */
  shortest = 0;
  private longest = 0;
  private readonly lengths: Float64Array;
  private readonly tally: Tally;

  private constructor(
    private readonly X: Samples,
    readonly high: FloatArray,
    readonly low: FloatArray,
  ) {
    this.deviations = newArray(X.dtype, X.cols);
    this.weights = scratchArray(X.dtype, X.cols);
    this.lengths = scratchNumbers(X.cols);
    this.tally = X.tally ?? tallyOfRows(X.rows);
  }

  static *of(X: Samples, { center = true, scale = false }): Task<Standardised> {
    const { high, low, norms } = yield* X.moments();
    const by = new Standardised(X, high, low);
    const { deviations, lengths, tally } = by;
    yield* forEachColumn(X.cols, (j) => {
      const deviation = norms[j] / Math.sqrt(tally.divisor);
      deviations[j] = deviation > roundingOnly[X.dtype] * Math.abs(high[j]) ? deviation : 0;
      if (!center)
        lengths[j] =
          Math.hypot(norms[j], Math.sqrt(tally.weight) * high[j]) / divisorOf(deviations[j], scale);
      // Beside scaled columns, the rounding of a large constant would pass for a feature.
      else lengths[j] = scale ? deviations[j] && norms[j] / deviations[j] : norms[j];
    });
    if (!center) for (const part of [high, low]) part.fill(0);
    yield* by.weigh(yield frobeniusNorm(asColumn(lengths)), scale);
    return by;
  }

  private *weigh(norm: number, scale: boolean): Task {
    const { X, deviations, weights, lengths } = this;
    if (!Number.isFinite(norm)) throw overflow('the standardised X', X.dtype);
    this.factor = unitScale(norm, X.dtype);
    this.shortest = this.norm = this.factor * norm;
    yield* forEachColumn(X.cols, (j) => {
      // A weight of 0 keeps a constant column exactly 0 in every product.
      weights[j] = lengths[j] > 0 ? this.factor / divisorOf(deviations[j], scale) : 0;
      if (!Number.isFinite(weights[j]))
        throw overflow(`the weight of column ${j} of X`, X.dtype, 'scale that column up');
      lengths[j] *= this.factor;
      this.shortest = Math.min(this.shortest, lengths[j] || this.shortest);
      this.longest = Math.max(this.longest, lengths[j]);
    });
  }

  /**
   * Whether singular values are lost in the rounding of float32 sums, though the data may hold them. That happens to the least
   * where features have different units, and to most of them beside a sentinel row. Otherwise a few such are only dependencies.
   */
  drowns(least: number, median = Number.POSITIVE_INFINITY): boolean {
    const value = 16 * this.shortest < this.longest ? least : median;
    return this.X.dtype === 'float32' && value < 1e3 * epsilon('float32') * this.norm;
  }

  /** The most that rounding could put into the singular value of each column of V: that of each feature, and that of the fit. */
  *noiseAlong(V: Matrix): Task<Float64Array> {
    const { X, high, weights, lengths } = this;
    const ofSpreads = scratchNumbers(V.cols);
    const ofMeans = scratchNumbers(V.cols);
    const step = offsetOf(V, 1, 0);
    const [length, work] = overLines(V.cols, V.rows, (c, from, to) => {
      for (let j = from, at = offsetOf(V, from, c); j < to; j++, at += step) {
        const spread = V.data[at] * lengths[j];
        const mean = V.data[at] * high[j] * weights[j];
        ofSpreads[c] += spread * spread;
        ofMeans[c] += this.tally.weight * mean * mean;
      }
    });
    yield* inSlices(length, work, 2);
    return scratchMap(ofSpreads, (squares, c) => {
      const ofData = epsilon(X.dtype) * (8 * Math.sqrt(squares) + Math.sqrt(ofMeans[c]) / 2);
      const ofSums = noiseIn({ rows: X.rows, dtype: V.dtype }) * Math.sqrt(squares);
      return Math.max(ofData, ofSums, 8 * epsilon(V.dtype) * this.norm);
    });
  }
}
