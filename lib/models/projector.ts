// The arithmetic of a fitted PCA or PLS: rows to scores, and back.

import { type DType, type FloatArray, newArray } from '../core/arrays.js';
import { boolean } from '../core/checks.js';
import { badShape, invalidType, notFinite, shapeOf } from '../core/errors.js';
import { Matrix, offsetOf, view } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { largestOf } from '../core/vectors.js';
import { columnNormsOf, copyOf, divideColumns, product, zeros } from '../kernels/dense.js';
import {
  accept,
  finiteNorm,
  rejectOverflow,
  type Stored,
  vectorAsColumn,
  withPrecision,
} from '../kernels/inputs.js';
import { frobeniusNorm, multiply, scaleColumns, standardise } from '../kernels/native.js';
import { done, progress, type Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import { CentredBlocks } from '../sources/centred.js';
import { type Input, ownSource } from '../sources/input.js';
import { times } from '../sources/linear-map.js';
import type { Standardisation } from '../sources/moments.js';
import { cachedRows, DataSource, forEachRowBlock, type Source } from '../sources/source.js';
import { sourceOf } from '../sources/stored.js';
import { divisorOf } from './standardised.js';
import type { Fields } from './stored.js';

/** How a model standardises its rows. */
export interface Centring {
  scale: boolean;
  mean: FloatArray;
  /** What rounding took from `mean`. */
  meanLow: FloatArray;
  /** Each feature's sample standard deviation. */
  deviations: FloatArray;
}

export function* centringIn(fields: Fields, dtype: DType): Task<Centring> {
  const mean = yield* fields.array('mean', dtype);
  return {
    scale: fields.get('scale', boolean),
    mean,
    meanLow: yield* fields.array('meanLow', dtype, mean.length),
    deviations: yield* fields.array('deviations', dtype, mean.length, 0),
  };
}

/** On the directions that follow one another in `data`. Each score is multiplied by its gain, which is 1 by default. */
export function projectorOf(
  centring: Centring,
  data: FloatArray,
  count = data.length / centring.mean.length || 0,
  gains?: Float64Array,
): Projector {
  return new Projector(
    centring,
    view(data, count, centring.mean.length, 'row'),
    gains ?? new Float64Array(count).fill(1),
  );
}

export class Projector {
  /** What each feature is divided by. */
  readonly divisors: Float64Array;
  private readonly standardisation: Standardisation;

  constructor(
    { mean, meanLow, deviations, scale }: Centring,
    /** k × features */
    private readonly components: Matrix,
    private readonly gains: Float64Array,
  ) {
    this.divisors = Float64Array.from(deviations, (deviation) => divisorOf(deviation, scale));
    this.standardisation = {
      high: mean,
      low: meanLow,
      deviations,
      weights: deviations.map((_, j) => 1 / this.divisors[j]),
    };
  }

  /** Checks the form of an argument, and gives it as rows in the model's precision. It has a column for each feature, or for each component. */
  *accept(
    source: unknown,
    name: string,
    what: 'feature' | 'component' = 'feature',
  ): Task<[rows: Stored, isVector: boolean]> {
    const { components } = this;
    const cols = what === 'feature' ? components.cols : components.rows;
    const vector = yield* vectorAsColumn(source, name);
    const X = yield* withPrecision(yield* accept(vector?.T ?? source, name), components.dtype);
    if (X.cols === cols) return [X, vector !== undefined];
    throw badShape(
      `${name} must have ${cols} ${vector ? 'entries' : 'columns'}, one for each ${what}; received ${vector ? X.cols : shapeOf(X)}`,
    );
  }

  *requireFinite(X: Stored, name = 'X'): Task {
    if (!this.isQuick(X)) return void (yield* finiteNorm(X, name));
    for (let i = 0; i < X.rows; i++)
      for (let j = 0; j < X.cols; j++)
        if (!Number.isFinite(X.data[offsetOf(X, i, j)])) throw notFinite(name, X.get(i, j), i, j);
  }

  /** A result that came of the rows X. An entry of a dense X that is not finite leaves its mark there, which spares a pass. */
  *checked(result: Matrix, X: Stored, what: string): Task<Matrix> {
    const isClean = this.isQuick(X)
      ? result.data.every(Number.isFinite)
      : Number.isFinite(yield frobeniusNorm(result));
    if (!isClean || result.cols === 0 || !(X instanceof Matrix)) yield* this.requireFinite(X);
    if (!isClean) yield* rejectOverflow(result, what);
    return result;
  }

  /** The scores of a caller's rows, which `prepare` may change first. Those of a vector are a vector. */
  *transform(source: unknown, order: Order, what: string, prepare = done<Stored>): Task<Matrix | FloatArray> {
    const file = ownSource(source as Input);
    const [X, isVector] = file ? [file, false] : yield* this.accept(source, 'X');
    const rows = X instanceof DataSource ? undefined : yield* prepare(X);
    const Z = rows
      ? yield* this.checked(yield* this.scores(rows, order), rows, what)
      : yield* this.scoresOnDisk(X as DataSource, order, what);
    yield progress('rows', X.rows, X.rows);
    return isVector ? Z.data : Z;
  }

  /** A few rows are worked on in JavaScript, so that a request never waits for a kernel of another job. */
  private isQuick(X: Stored): X is Matrix {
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
  private *scoresOnDisk(X: DataSource, order: Order, what: string): Task<Matrix> {
    const { cols, dtype } = this.components;
    if (X.cols !== cols)
      throw badShape(`X must have ${cols} columns, one for each feature; received ${shapeOf(X)}`);
    if (X.dtype !== dtype) throw invalidType('a DiskMatrix', `in the model's precision, ${dtype}`, X.dtype);
    const Z = yield* this.scoresBy(yield* X.centred(this.standardisation), order);
    if (!Number.isFinite(yield frobeniusNorm(Z))) yield* X.moments();
    yield* rejectOverflow(Z, what);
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
    yield scaleColumns(X, this.divisors);
    const [minusLow, minusHigh] = [low, high].map((part) => part.map((value) => -value));
    yield standardise(X, minusLow, minusHigh, newArray(X.dtype, X.cols).fill(1), X);
    return X;
  }

  /** The length of each row's residual, whose features are multiplied by `units`. It is formed, a block at a time: ‖x‖² − ‖z‖² would lose half the digits of a small one. */
  *errors(X: Stored, units: Float64Array): Task<FloatArray> {
    const { components } = this;
    const errors = newArray(X.dtype, X.rows);
    if (this.isQuick(X)) {
      for (let i = 0; i < X.rows; i++) {
        const row = this.centredRow(X, i);
        for (let c = 0; c < components.rows; c++) {
          const score = this.score(row, c);
          for (let j = 0; j < row.length; j++) row[j] -= score * components.data[c * row.length + j];
        }
        const residual = row.map((value, j) => Math.abs(value * units[j]));
        const largest = largestOf(residual);
        errors[i] =
          largest && largest * Math.sqrt(residual.reduce((sum, value) => sum + (value / largest) ** 2, 0));
      }
      return errors;
    }
    const centred = new CentredBlocks(sourceOf(X), this.standardisation);
    yield* forEachRowBlock(centred, cachedRows(centred, 16), function* (B, first) {
      yield multiply(-1, yield* product(B, components.T), components, 1, B);
      yield scaleColumns(B, units);
      errors.set(yield* columnNormsOf(B.T), first);
      yield progress('rows', first + B.rows, X.rows);
    });
    return errors;
  }
}
