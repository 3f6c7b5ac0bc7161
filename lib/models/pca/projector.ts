// The arithmetic of a fitted PCA: rows to scores, and back.
import { type FloatArray, newArray } from '../../core/arrays.js';
import { Matrix, offsetOf } from '../../core/matrix.js';
import type { Order } from '../../core/options.js';
import { largestOf } from '../../core/vectors.js';
import { columnNormsOf, copyOf, divideColumns, product, zeros } from '../../kernels/dense.js';
import type { Stored } from '../../kernels/inputs.js';
import { frobeniusNorm, multiply, scaleColumns, standardise } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { CentredBlocks } from '../../sources/centred.js';
import { times } from '../../sources/linear-map.js';
import type { Standardisation } from '../../sources/moments.js';
import { cachedRows, type DataSource, forEachRowBlock, type Source } from '../../sources/source.js';
import { sourceOf } from '../../sources/stored.js';
import type { PcaState } from './format.js';
import { divisorOf } from './standardised.js';

export class Projector {
  private readonly divisors: FloatArray;
  private readonly standardisation: Standardisation;
  /** What each score is multiplied by. */
  private readonly gains: Float64Array;

  constructor(
    state: PcaState,
    /** k × features */
    private readonly components: Matrix,
  ) {
    const { mean, meanLow, deviations, singularValues } = state;
    this.divisors = deviations.map((deviation) => divisorOf(deviation, state.scale));
    this.standardisation = {
      high: mean,
      low: meanLow,
      deviations,
      weights: this.divisors.map((divisor) => 1 / divisor),
    };
    // Whitening a component that is only rounding error would give noise of unit variance.
    this.gains = Float64Array.from(singularValues, (s, c) =>
      state.whiten ? (s > state.noise[c] ? Math.sqrt(state.samples - 1) / s : 0) : 1,
    );
  }

  /** A few rows are worked on in JavaScript, so that a request never waits for a kernel of another job. */
  isQuick(X: Stored): X is Matrix {
    return (
      X instanceof Matrix && (X.rows === 1 || X.rows * this.components.data.length <= tuning.inlineProducts)
    );
  }

  private centredRow(X: Matrix, i: number): Float64Array {
    const { high, low, weights } = this.standardisation;
    const [row, start, step] = [new Float64Array(X.cols), offsetOf(X, i, 0), offsetOf(X, 0, 1)];
    for (let j = 0; j < row.length; j++) row[j] = (X.data[start + j * step] - high[j] - low[j]) * weights[j];
    return row;
  }

  private score(row: Float64Array, component: number): number {
    const [{ data }, start] = [this.components, component * row.length];
    let [even, odd, j] = [0, 0, 0];
    for (; j + 1 < row.length; j += 2) {
      even += row[j] * data[start + j];
      odd += row[j + 1] * data[start + j + 1];
    }
    return j < row.length ? even + odd + row[j] * data[start + j] : even + odd;
  }

  *scores(X: Stored, order: Order): Task<Matrix> {
    const { gains } = this;
    if (this.isQuick(X)) {
      const Z = zeros(X, X.rows, gains.length, order);
      for (let i = 0; i < X.rows; i++) {
        const row = this.centredRow(X, i);
        for (let c = 0; c < gains.length; c++) Z.data[offsetOf(Z, i, c)] = gains[c] * this.score(row, c);
      }
      return Z;
    }
    return yield* this.scoresBy(yield* sourceOf(X).centred(this.standardisation), order);
  }

  /** In one pass, unless the scores show that an entry may not be finite. */
  *scoresOnDisk(X: DataSource, order: Order): Task<Matrix> {
    const Z = yield* this.scoresBy(yield* X.centred(this.standardisation), order);
    if (!Number.isFinite(yield frobeniusNorm(Z))) yield* X.moments();
    return Z;
  }

  private *scoresBy(standardised: Source, order: Order): Task<Matrix> {
    const Z = yield* times(standardised, this.components.T, order);
    if (this.gains.some((gain) => gain !== 1)) yield scaleColumns(Z, this.gains);
    return Z;
  }

  *rows(Z: Matrix, order: Order): Task<Matrix> {
    const { high, low } = this.standardisation;
    const unwhitened = yield* copyOf(Z);
    yield divideColumns(unwhitened, this.gains);
    const X = yield* product(unwhitened, this.components, order);
    yield scaleColumns(X, Float64Array.from(this.divisors));
    const [minusLow, minusHigh] = [low, high].map((part) => part.map((value) => -value));
    yield standardise(X, minusLow, minusHigh, newArray(X.dtype, X.cols).fill(1), X);
    return X;
  }

  /** The residual is formed, a block at a time: ‖x‖² − ‖z‖² would lose half the digits of a small one. */
  *errors(X: Stored): Task<FloatArray> {
    const { components } = this;
    const errors = newArray(X.dtype, X.rows);
    if (this.isQuick(X)) {
      for (let i = 0; i < X.rows; i++) {
        const row = this.centredRow(X, i);
        for (let c = 0; c < components.rows; c++) {
          const score = this.score(row, c);
          for (let j = 0; j < row.length; j++) row[j] -= score * components.data[c * row.length + j];
        }
        const residual = row.map((value, j) => Math.abs(value * this.divisors[j]));
        const largest = largestOf(residual);
        errors[i] =
          largest && largest * Math.sqrt(residual.reduce((sum, value) => sum + (value / largest) ** 2, 0));
      }
      return errors;
    }
    const centred = new CentredBlocks(sourceOf(X), this.standardisation);
    const divisors = Float64Array.from(this.divisors);
    yield* forEachRowBlock(centred, cachedRows(centred, 16), function* (B, first) {
      yield multiply(-1, yield* product(B, components.T), components, 1, B);
      yield scaleColumns(B, divisors);
      errors.set(yield* columnNormsOf(B.T), first);
      yield progress('rows', first + B.rows, X.rows);
    });
    return errors;
  }
}
