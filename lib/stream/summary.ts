// Any number of rows X, with weights w, as their tally, their mean μ, and the triangle R of diag(√w)·(X − 1μᵀ).
// Each batch is centred on its own mean, so no digit is lost to a large or drifting one.
import { asColumn, type Matrix, offsetOf, rowsOf } from '../core/matrix.js';
import { appendRows } from '../factor/qr/append-rows.js';
import { copyOf, zeros } from '../kernels/dense.js';
import { copy, scaleColumns, standardise } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { joinMeans, type Mean, momentsOf } from '../sources/moments.js';
import { sourceOf } from '../sources/stored.js';
import {
  isOfRows,
  joinTallies,
  rootsOf,
  type Tally,
  tallyOf,
  tallyOfRows,
  weightedMoments,
} from '../sources/weighted.js';

/** Never changed once it is made. */
export interface Summary extends Omit<Mean, 'count'>, Readonly<Tally> {
  /** With those of weight 0. */
  readonly rows: number;
  readonly R: Matrix;
}

/** Rows as they came. */
export interface Rows {
  X: Matrix;
  weights: Float64Array;
}

export const double = { dtype: 'float64' } as const;

/** The weights once each row has multiplied the earlier ones by `forget`. Undefined if they are all 1. */
export function presentWeights({ weights }: Rows, forget: number): Float64Array | undefined {
  if (forget === 1 && weights.every((weight) => weight === 1)) return undefined;
  return weights.map((weight, i) => weight * forget ** (weights.length - 1 - i));
}

export const hasWeights = (summary: Summary): boolean => summary.samples < summary.rows || !isOfRows(summary);

/** A buffer for some rows, below one for the link between two means. */
export class Batch {
  private readonly W: Matrix;
  private readonly weights: Float64Array;

  constructor(
    readonly capacity: number,
    readonly cols: number,
  ) {
    this.W = zeros(double, 1 + capacity, cols);
    this.weights = new Float64Array(capacity);
  }

  rows(from: number, to: number): Rows {
    return { X: rowsOf(this.W, 1 + from, 1 + to), weights: this.weights.subarray(from, to) };
  }

  /** Copies rows into the top of the batch. Returns the batch. */
  *take({ X, weights }: Rows): Task<Batch> {
    this.weights.set(weights);
    yield copy(X, this.rows(0, X.rows).X);
    return this;
  }

  /** Joins `earlier` with the data whose centred rows, or their triangle, fill the batch. They are destroyed. */
  *join(earlier: Summary | undefined, later: Omit<Summary, 'R'>, forget: number): Task<Summary> {
    const { W, cols } = this;
    const kept = forget ** later.rows;
    const before = earlier
      ? { ...earlier, weight: kept * earlier.weight, divisor: kept * earlier.divisor }
      : { ...later, ...tallyOfRows(0), rows: 0 };
    const { mean, link } = joinMeans({ ...before, count: before.weight }, { ...later, count: later.weight });
    yield copy(asColumn(link).T, rowsOf(W, 0, 1));
    const R = earlier ? yield* copyOf(earlier.R, 'col', Math.sqrt(kept)) : zeros(double, cols, cols);
    yield* appendRows(R, W);
    return {
      ...joinTallies(before, later),
      rows: before.rows + later.rows,
      high: mean.high,
      low: mean.low,
      R,
    };
  }

  /** `earlier` with the rows that fill the batch, which are destroyed. */
  *fold(earlier: Summary | undefined, forget: number): Task<Summary> {
    const all = this.rows(0, this.capacity);
    const { X } = all;
    const weights = presentWeights(all, forget);
    const tally = weights ? yield* tallyOf(weights) : tallyOfRows(X.rows);
    // A row counts once it has had a weight, so that the count does not depend on where batches end.
    if (weights) tally.samples = all.weights.filter((weight) => weight > 0).length;
    const moments = yield* weights
      ? weightedMoments(sourceOf(X), weights, tally.weight)
      : momentsOf(X, 'the block');
    const { high, low } = moments as Pick<Summary, 'high' | 'low'>;
    yield standardise(X, high, low, new Float64Array(this.cols).fill(1), X);
    if (weights) yield scaleColumns(X.T, yield* rootsOf(weights));
    return yield* this.join(earlier, { ...tally, rows: X.rows, high, low }, forget);
  }
}

/** `earlier` with some more rows, which are left as they are. */
export function* summed(earlier: Summary | undefined, rows: Rows, forget: number): Task<Summary> {
  return yield* (yield* new Batch(rows.X.rows, rows.X.cols).take(rows)).fold(earlier, forget);
}

export function* joined(earlier: Summary | undefined, later: Summary, forget: number): Task<Summary> {
  if (!earlier) return later;
  const batch = new Batch(later.R.rows, later.R.cols);
  yield copy(later.R, batch.rows(0, batch.capacity).X);
  return yield* batch.join(earlier, later, forget);
}

/** [√Σw·μᵀ; R], which is diag(√w)·X with its rows rotated, less rows of zeros. */
export function* uncentred({ weight, high, low, R }: Summary): Task<Matrix> {
  const M = zeros(R, R.rows + 1, R.cols);
  for (let j = 0; j < R.cols; j++) M.data[offsetOf(M, 0, j)] = Math.sqrt(weight) * (high[j] + low[j]);
  yield copy(R, rowsOf(M, 1));
  return M;
}
