import { type FloatArray, isFloatArray } from '../../core/arrays.js';
import { badOption, badShape, invalidType, notFinite, overflow, shapeOf } from '../../core/errors.js';
import { asColumn, Matrix, type MatrixLike, view } from '../../core/matrix.js';
import {
  type Order,
  type ResultOptions,
  type RunOptions,
  readOptions,
  resultChecks,
  runChecks,
} from '../../core/options.js';
import type { SameKind, VectorLike } from '../../core/vectors.js';
import { copyOf } from '../../kernels/dense.js';
import {
  accept,
  finiteNorm,
  rejectOverflow,
  type Stored,
  vectorAsColumn,
  withPrecision,
} from '../../kernels/inputs.js';
import { frobeniusNorm } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { type Input, type OnDisk, ownSource } from '../../sources/input.js';
import type { DataSource } from '../../sources/source.js';
import { decode, encode, type PcaJson, type PcaState } from './format.js';
import { Projector } from './projector.js';
import { divisorOf } from './standardised.js';

type Rows = VectorLike | MatrixLike;
type Scores<X> = X extends Rows ? SameKind<X> : Matrix;
type Errors<X extends Rows> = X extends VectorLike ? number : FloatArray;

/** A model from a state that is known to be valid. */
export let modelOf: (state: PcaState) => PCA;

/** `transform`, as a part of another task. */
export let scoresOf: (model: PCA, X: Stored) => Task<Matrix>;

/** A fitted principal component analysis. Its methods take a matrix of rows, or one row as a vector. */
export class PCA {
  /** k × features, with orthonormal rows. */
  readonly components: Matrix;
  /** The variance along each component, with the divisor n − 1. */
  readonly explainedVariance: FloatArray;
  readonly explainedVarianceRatio: FloatArray;
  readonly singularValues: FloatArray;
  /** Zeros if the data was not centred. */
  readonly mean: FloatArray;
  /** What each feature is divided by, if the data was scaled. */
  readonly scale: FloatArray | undefined;
  readonly whiten: boolean;
  /** The number of rows fitted. */
  readonly samples: number;
  readonly method: string;
  readonly converged: boolean;
  /** How many times the fit read a `DiskMatrix`. */
  declare readonly passes?: number;

  readonly #state: PcaState;
  #built: Projector | undefined;

  /** Use `pca` or `PCA.fromJSON`. */
  private constructor(state: PcaState) {
    if (!isFloatArray(state?.meanLow))
      throw badOption('PCA has no public constructor: fit one with pca(X), or load one with PCA.fromJSON');
    const { singularValues, samples, norm } = state;
    this.#state = state;
    this.components = view(state.components, singularValues.length, state.mean.length, 'row');
    this.explainedVariance = singularValues.map((s) => (s / Math.sqrt(samples - 1)) ** 2);
    this.explainedVarianceRatio = singularValues.map((s) => norm && Math.min(1, (s / norm) ** 2));
    this.singularValues = singularValues;
    this.mean = state.mean;
    this.scale = state.scale ? state.deviations.map((deviation) => divisorOf(deviation, true)) : undefined;
    this.whiten = state.whiten;
    this.samples = samples;
    this.method = state.method;
    this.converged = state.converged;
    if (state.passes !== undefined) this.passes = state.passes;
  }

  get #projector(): Projector {
    this.#built ??= new Projector(this.#state, this.components);
    return this.#built;
  }

  static {
    modelOf = (state) => new PCA(state);
    scoresOf = (model, X) => model.#transform(X) as Task<Matrix>;
  }

  /** Reads what `toJSON` gave, as an object or as JSON text. */
  static fromJSON(json: PcaJson | string): PCA {
    return new PCA(decode(json));
  }

  toJSON(): PcaJson {
    return encode(this.#state, this.components.dtype);
  }

  /** The scores of the rows of X. */
  transform<X extends Rows | OnDisk>(X: X, options?: ResultOptions): Scores<X> {
    return runSync(this.#transform(X, options), options) as Scores<X>;
  }

  transformAsync<X extends Rows | OnDisk>(X: X, options?: ResultOptions): Promise<Scores<X>> {
    return runAsync(this.#transform(X, options), options) as Promise<Scores<X>>;
  }

  /** The rows that have these scores. */
  inverseTransform<Z extends Rows>(Z: Z, options?: ResultOptions): SameKind<Z> {
    return runSync(this.#inverseTransform(Z, options), options) as SameKind<Z>;
  }

  inverseTransformAsync<Z extends Rows>(Z: Z, options?: ResultOptions): Promise<SameKind<Z>> {
    return runAsync(this.#inverseTransform(Z, options), options) as Promise<SameKind<Z>>;
  }

  /** The distance, in the units of X, from each row to its projection on the components. */
  reconstructionError<X extends Rows>(X: X, options?: RunOptions): Errors<X> {
    return runSync(this.#reconstructionError(X, options), options) as Errors<X>;
  }

  reconstructionErrorAsync<X extends Rows>(X: X, options?: RunOptions): Promise<Errors<X>> {
    return runAsync(this.#reconstructionError(X, options), options) as Promise<Errors<X>>;
  }

  /** Checks an argument, and gives it as rows in the model's precision. */
  *#accept(
    source: Rows,
    name: string,
    cols: number,
    what: string,
    checksAfter = false,
  ): Task<[rows: Stored, isVector: boolean]> {
    const vector = yield* vectorAsColumn(source, name);
    const X = yield* withPrecision(yield* accept(vector?.T ?? source, name), this.components.dtype);
    if (X.cols !== cols)
      throw badShape(
        `${name} must have ${cols} ${vector ? 'entries' : 'columns'}, one for each ${what}; received ${vector ? X.cols : shapeOf(X)}`,
      );
    if (this.#projector.isQuick(X)) {
      for (let i = 0; i < X.rows; i++) {
        const [start, step] = X.order === 'row' ? [i * X.stride, 1] : [i, X.stride];
        for (let j = 0; j < cols; j++)
          if (!Number.isFinite(X.data[start + j * step])) throw notFinite(name, X.get(i, j), i, j);
      }
    } else if (!(checksAfter && X instanceof Matrix)) yield* finiteNorm(X, name);
    return [X, vector !== undefined];
  }

  /** For a result that came of the rows X, in which any entry that is not finite has left its mark. */
  *#requireFinite(result: Matrix, X: Stored, what: string): Task {
    const quick = this.#projector.isQuick(X);
    if (quick ? result.data.every(Number.isFinite) : Number.isFinite(yield frobeniusNorm(result))) return;
    if (quick) throw overflow(what, result.dtype);
    yield* finiteNorm(X, 'X');
    yield* rejectOverflow(result, what);
  }

  *#transformFile(X: DataSource, order: Order): Task<Matrix> {
    const { cols, dtype } = this.components;
    if (X.cols !== cols)
      throw badShape(`X must have ${cols} columns, one for each feature; received ${shapeOf(X)}`);
    if (X.dtype !== dtype) throw invalidType('a DiskMatrix', `in the model's precision, ${dtype}`, X.dtype);
    const Z = yield* this.#projector.scoresOnDisk(X, order);
    yield* rejectOverflow(Z, 'a score');
    yield progress('rows', X.rows, X.rows);
    return Z;
  }

  *#transform(source: Rows | OnDisk, options?: ResultOptions): Task<Matrix | FloatArray> {
    const { order = 'row' } = readOptions('transform', options, resultChecks);
    const file = ownSource(source as Input);
    if (file) return yield* this.#transformFile(file, order);
    const [X, isVector] = yield* this.#accept(
      source as Rows,
      'X',
      this.components.cols,
      'feature',
      this.components.rows > 0,
    );
    const Z = yield* this.#projector.scores(X, order);
    yield* this.#requireFinite(Z, X, 'a score');
    yield progress('rows', X.rows, X.rows);
    return isVector ? Z.data : Z;
  }

  *#inverseTransform(source: Rows, options?: ResultOptions): Task<Matrix | FloatArray> {
    const { order = 'row' } = readOptions('inverseTransform', options, resultChecks);
    const [Z, isVector] = yield* this.#accept(source, 'Z', this.components.rows, 'component');
    const X = yield* this.#projector.rows(Z instanceof Matrix ? Z : yield* copyOf(Z), order);
    yield* rejectOverflow(X, 'a reconstructed row');
    yield progress('rows', X.rows, X.rows);
    return isVector ? X.data : X;
  }

  *#reconstructionError(source: Rows, options?: RunOptions): Task<FloatArray | number> {
    readOptions('reconstructionError', options, runChecks);
    const [X, isVector] = yield* this.#accept(source, 'X', this.components.cols, 'feature');
    const errors = yield* this.#projector.errors(X);
    yield* this.#requireFinite(asColumn(errors), X, 'a reconstruction error');
    return isVector ? errors[0] : errors;
  }
}
