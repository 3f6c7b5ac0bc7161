import { type FloatArray, isFloatArray, newArray } from '../../core/arrays.js';
import { probability } from '../../core/checks.js';
import { badOption, overflow } from '../../core/errors.js';
import { asColumn, Matrix, type MatrixLike, packedCopy, view } from '../../core/matrix.js';
import {
  type ResultOptions,
  type RunOptions,
  readOptions,
  resultChecks,
  runChecks,
} from '../../core/options.js';
import type { ArrayOf } from '../../core/precision.js';
import { type SameKind, sumOfSquares, type VectorLike } from '../../core/vectors.js';
import { copyOf } from '../../kernels/dense.js';
import { rejectOverflow, type Stored } from '../../kernels/inputs.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { done, inSlices, paced, progress, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { OnDisk } from '../../sources/input.js';
import { asRecord, Model } from '../model.js';
import { type Projector, projectorOf } from '../projector.js';
import { divisorOf } from '../standardised.js';
import { stateIn, stateInBytes } from '../stored.js';
import { type PcaJson, type PcaRecord, type PcaState, pcaFormat, pcaRecord } from './format.js';
import { Gaps } from './gaps.js';
import { type Limits, limitsAt, varianceDivisor } from './residual.js';

type Rows = VectorLike | MatrixLike;
type Scores<X, Data extends FloatArray> = X extends Rows ? SameKind<X, Data> : Matrix<Data>;
type Errors<X extends Rows, Data extends FloatArray> = X extends VectorLike ? number : ArrayOf<Data>;

/** The options of a PCA's `anomaly`. */
export interface AnomalyOptions extends RunOptions {
  /** The share of usual rows that stay within each limit. Default 0.99. */
  level?: number | undefined;
}

/** Two measures of how unusual each row is. They are numbers for one row that was given as a vector. */
export interface Anomaly<Values = FloatArray> extends Limits {
  /** Hotelling's T²: the sum of the squared scores, each over its variance. It is large for a row far out along the components. */
  t2: Values;
  /** The squared distance from the components, in the standardised space. It is large for a row that breaks their pattern. */
  q: Values;
}

/** A model from a state that is known to be valid. */
export let modelOf: (state: PcaState) => PCA;

/** A model's methods, as parts of another task. `prepared` fills the gaps, if the model takes any. */
export let tasksOf: (model: PCA) => {
  prepared(X: Stored): Task<Stored>;
  scores(X: Stored): Task<Matrix>;
  anomaly(X: Stored): Task<Anomaly>;
};

/** A fitted principal component analysis. Its methods take a matrix of rows, or one row as a vector. */
export class PCA<Data extends FloatArray = FloatArray> extends Model<PcaRecord> {
  /** k × features, with orthonormal rows. */
  readonly components: Matrix<Data>;
  /** The variance along each component, with the divisor n − 1, or Σw − Σw²/Σw for weights w. */
  readonly explainedVariance: ArrayOf<Data>;
  /** The share of the total variance that each component explains. */
  readonly explainedVarianceRatio: ArrayOf<Data>;
  /** Those of the centred and scaled data, one for each component. */
  readonly singularValues: ArrayOf<Data>;
  /** Zeros if the data was not centred. */
  readonly mean: ArrayOf<Data>;
  /** What each feature is divided by, if the data was scaled. */
  readonly scale: ArrayOf<Data> | undefined;
  /** Whether `transform` scales each score to the variance 1. */
  readonly whiten: boolean;
  /** The number of rows fitted, less those of weight 0. */
  readonly samples: number;
  /** The method that the fit used. */
  readonly method: string;
  /** False if the fit fell short of `accuracy` or `variance`, or if its gaps did not settle. */
  readonly converged: boolean;
  /** How many times the fit read a `DiskMatrix`. */
  declare readonly passes?: number;

  readonly #state: PcaState;
  readonly #projectors: { plain?: Projector; white?: Projector } = {};
  /** A server asks for the same level with every row. */
  #limits: { level: number; values: Limits } | undefined;

  /** Use `pca` or `PCA.fromJSON`. */
  private constructor(state: PcaState) {
    super();
    if (!isFloatArray(state?.meanLow))
      throw badOption('PCA has no public constructor: fit one with pca(X), or load one with PCA.fromJSON');
    const { singularValues, samples, norm } = state;
    const typed = (values: FloatArray) => values as ArrayOf<Data>;
    this.#state = state;
    this.components = view(state.components, singularValues.length, state.mean.length, 'row') as Matrix<Data>;
    this.explainedVariance = typed(singularValues.map((s) => (s / Math.sqrt(varianceDivisor(state))) ** 2));
    this.explainedVarianceRatio = typed(singularValues.map((s) => norm && Math.min(1, (s / norm) ** 2)));
    this.singularValues = typed(singularValues);
    this.mean = typed(state.mean);
    this.scale = state.scale
      ? typed(state.deviations.map((deviation) => divisorOf(deviation, true)))
      : undefined;
    this.whiten = state.whiten;
    this.samples = samples;
    this.method = state.method;
    this.converged = state.converged;
    if (state.passes !== undefined) this.passes = state.passes;
  }

  #projector(whiten = this.whiten): Projector {
    const state = this.#state;
    // Whitening a component that is only rounding error would give noise of unit variance.
    const gain = (s: number, c: number) => (s > state.noise[c] ? Math.sqrt(varianceDivisor(state)) / s : 0);
    const kind = whiten ? 'white' : 'plain';
    this.#projectors[kind] ??= projectorOf(
      state,
      state.components,
      state.singularValues.length,
      whiten ? Float64Array.from(state.singularValues, gain) : undefined,
    );
    return this.#projectors[kind];
  }

  static {
    modelOf = (state) => {
      const model = new PCA(state);
      if (model.explainedVariance.every(Number.isFinite)) return model;
      throw overflow('the variance of X', model.components.dtype);
    };
    tasksOf = (model) => ({
      prepared: (X) => model.#prepared(X),
      scores: (X) => model.#transform(X) as Task<Matrix>,
      anomaly: (X) => model.#anomaly(X) as Task<Anomaly>,
    });
  }

  /** Reads what `toJSON` gave, as an object or as JSON text. */
  static fromJSON(json: PcaJson | string): PCA {
    return new PCA(runSync(stateIn(json, pcaFormat)));
  }

  /** Reads what `toBytes` gave. */
  static fromBytes(bytes: Uint8Array | ArrayBufferLike, options?: RunOptions): PCA {
    return new PCA(runSync(stateInBytes(bytes, pcaFormat, options), options));
  }

  /** `fromBytes`, leaving the event loop free. */
  static async fromBytesAsync(bytes: Uint8Array | ArrayBufferLike, options?: RunOptions): Promise<PCA> {
    return new PCA(await runAsync(stateInBytes(bytes, pcaFormat, options), options));
  }

  /** @internal */
  [asRecord](): PcaRecord {
    return pcaRecord(this.#state);
  }

  /** The scores of the rows of X. */
  transform<X extends Rows | OnDisk>(X: X, options?: ResultOptions): Scores<X, Data> {
    return runSync(this.#transform(X, options), options) as Scores<X, Data>;
  }

  /** `transform`, leaving the event loop free. */
  transformAsync<X extends Rows | OnDisk>(X: X, options?: ResultOptions): Promise<Scores<X, Data>> {
    return runAsync(this.#transform(X, options), options) as Promise<Scores<X, Data>>;
  }

  /** The rows that have these scores. */
  inverseTransform<Z extends Rows>(Z: Z, options?: ResultOptions): SameKind<Z, Data> {
    return runSync(this.#inverseTransform(Z, options), options) as SameKind<Z, Data>;
  }

  /** `inverseTransform`, leaving the event loop free. */
  inverseTransformAsync<Z extends Rows>(Z: Z, options?: ResultOptions): Promise<SameKind<Z, Data>> {
    return runAsync(this.#inverseTransform(Z, options), options) as Promise<SameKind<Z, Data>>;
  }

  /** The distance, in the units of X, from each row to its projection on the components. */
  reconstructionError<X extends Rows>(X: X, options?: RunOptions): Errors<X, Data> {
    return runSync(this.#reconstructionError(X, options), options) as Errors<X, Data>;
  }

  /** `reconstructionError`, leaving the event loop free. */
  reconstructionErrorAsync<X extends Rows>(X: X, options?: RunOptions): Promise<Errors<X, Data>> {
    return runAsync(this.#reconstructionError(X, options), options) as Promise<Errors<X, Data>>;
  }

  /** A copy of X, in which each NaN has the value that the model expects from the rest of its row. */
  impute<X extends Rows>(X: X, options?: ResultOptions): SameKind<X, Data> {
    return runSync(this.#impute(X, options), options) as SameKind<X, Data>;
  }

  /** `impute`, leaving the event loop free. */
  imputeAsync<X extends Rows>(X: X, options?: ResultOptions): Promise<SameKind<X, Data>> {
    return runAsync(this.#impute(X, options), options) as Promise<SameKind<X, Data>>;
  }

  /** How unusual each row is, and the limits for rows like those that were fitted. */
  anomaly<X extends Rows>(X: X, options?: AnomalyOptions): Anomaly<Errors<X, Data>> {
    return runSync(this.#anomaly(X, options), options) as Anomaly<Errors<X, Data>>;
  }

  /** `anomaly`, leaving the event loop free. */
  anomalyAsync<X extends Rows>(X: X, options?: AnomalyOptions): Promise<Anomaly<Errors<X, Data>>> {
    return runAsync(this.#anomaly(X, options), options) as Promise<Anomaly<Errors<X, Data>>>;
  }

  /** X itself if it has no NaN, and otherwise a completed copy. */
  *#filled(X: Stored): Task<Stored> {
    const gaps = yield* Gaps.of(X);
    if (!gaps) return X;
    const plain = this.#projector(false);
    yield* gaps.set(this.mean);
    yield* plain.requireFinite(gaps.X);
    yield* gaps.fill(this.#state, plain);
    return gaps.X;
  }

  #prepared(X: Stored): Task<Stored> {
    return this.#state.missing ? this.#filled(X) : done(X);
  }

  *#transform(X: Rows | OnDisk, options?: ResultOptions): Task<Matrix | FloatArray> {
    const { order = 'row' } = readOptions('transform', options, resultChecks);
    return yield* this.#projector().transform(X, order, 'a score', (rows) => this.#prepared(rows));
  }

  *#inverseTransform(source: Rows, options?: ResultOptions): Task<Matrix | FloatArray> {
    const { order = 'row' } = readOptions('inverseTransform', options, resultChecks);
    const projector = this.#projector();
    const [Z, isVector] = yield* projector.accept(source, 'Z', 'component');
    yield* projector.requireFinite(Z, 'Z');
    const X = yield* projector.rows(Z instanceof Matrix ? Z : yield* copyOf(Z), order);
    yield* rejectOverflow(X, 'a reconstructed row');
    yield progress('rows', X.rows, X.rows);
    return isVector ? X.data : X;
  }

  *#reconstructionError(source: Rows, options?: RunOptions): Task<FloatArray | number> {
    readOptions('reconstructionError', options, runChecks);
    const projector = this.#projector();
    const [given, isVector] = yield* projector.accept(source, 'X');
    const X = yield* this.#prepared(given);
    const errors = yield* projector.errors(X, projector.divisors);
    yield* projector.checked(asColumn(errors), X, 'a reconstruction error');
    return isVector ? errors[0] : errors;
  }

  *#impute(source: Rows, options?: ResultOptions): Task<Matrix | FloatArray> {
    const { order = 'row' } = readOptions('impute', options, resultChecks);
    const projector = this.#projector(false);
    const [given, isVector] = yield* projector.accept(source, 'X');
    const filled = yield* this.#filled(given);
    yield* projector.requireFinite(filled);
    const isInOrder = filled instanceof Matrix && (isVector || filled.order === order);
    const X = yield* isInOrder ? paced(packedCopy(filled, filled.dtype)) : copyOf(filled, order);
    yield progress('rows', X.rows, X.rows);
    return isVector ? X.data : X;
  }

  *#anomaly(source: Rows, options?: AnomalyOptions): Task<Anomaly<FloatArray | number>> {
    const { level = 0.99 } = readOptions('anomaly', options, { ...runChecks, level: probability });
    const white = this.#projector(true);
    const [given, isVector] = yield* white.accept(source, 'X');
    const X = yield* this.#prepared(given);
    const t2 = yield* squaredLengths(yield* white.scores(X, 'row'));
    const q = yield* squaredLengths(asColumn(yield* white.errors(X, new Float64Array(X.cols).fill(1))));
    yield* white.checked(asColumn(t2), X, 'T²');
    yield* white.checked(asColumn(q), X, 'Q');
    if (this.#limits?.level !== level) this.#limits = { level, values: limitsAt(level, this.#state) };
    return { t2: isVector ? t2[0] : t2, q: isVector ? q[0] : q, ...this.#limits.values };
  }
}

/** Of the rows of Z, which lie one after another. */
function* squaredLengths({ data, rows, cols, dtype }: Matrix): Task<FloatArray> {
  const squares = newArray(dtype, rows);
  const range = (start: number, end: number) => {
    for (let i = start; i < end; i++) squares[i] = sumOfSquares(data.subarray(i * cols, (i + 1) * cols));
  };
  yield* inSlices(rows, range, cols + tuning.columnCost);
  return squares;
}
