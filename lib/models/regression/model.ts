// A fitted regression.
import { isFloatArray } from '../../core/arrays.js';
import { oneOf, probability } from '../../core/checks.js';
import { badOption } from '../../core/errors.js';
import { type RunOptions, readOptions, runChecks } from '../../core/options.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import type { Task } from '../../kernels/task.js';
import { tailsOfT } from '../distributions.js';
import { asRecord, Model } from '../model.js';
import { stateIn, stateInBytes } from '../stored.js';
import {
  hasErrors,
  type RegressionJson,
  type RegressionRecord,
  type RegressionState,
  regressionFormat,
} from './format.js';
import { type Interval, Predictor } from './predict.js';
import { shownPlaces, summaryOf } from './summary.js';
import type { TableLike } from './table.js';

export interface IntervalOptions extends RunOptions {
  /** 'confidence' bounds the mean of the target for such a row, and 'prediction' the target of one new row of weight 1. */
  interval: 'confidence' | 'prediction';
  /** The probability that an interval holds. Default 0.95. */
  level?: number | undefined;
}

const predictChecks = { ...runChecks, interval: oneOf('confidence', 'prediction'), level: probability };

/** A model from a state that is known to be valid. */
export let regressionOf: (state: RegressionState) => Regression;

/** A fitted linear regression. It prints as a summary table. What the data does not determine is NaN. */
export class Regression extends Model<RegressionRecord> {
  /** Such as 'intercept', 'size' and 'city[Lyon]'. The arrays below have an entry for each. */
  readonly names: string[];
  /** The change in the target for one unit of each column, or for each level against the base. */
  readonly coefficients: Float64Array;
  /** How much each coefficient would vary from one sample to the next. */
  readonly standardErrors: Float64Array;
  /** The probability, by Student's t, of a coefficient this far from 0 if the true one were 0. */
  readonly pValues: Float64Array;
  /** The share of the target's variance that the fit explains. */
  readonly rSquared: number;
  /** `rSquared`, corrected for the number of coefficients. */
  readonly adjustedRSquared: number;
  /** The standard deviation of the residual of a row of weight 1. */
  readonly sigma: number;
  /** The residual's degrees of freedom. */
  readonly dof: number;
  /** The names of the columns that earlier ones explain. Their coefficient is 0, and their error NaN. */
  readonly aliased: string[];
  /** The number of rows fitted. */
  readonly samples: number;
  /** The number of rows that were left out for a missing value. */
  readonly dropped: number;
  /** The one that was given or chosen, or 0. */
  readonly ridge: number;

  readonly #state: RegressionState;
  readonly #predictor: Predictor;

  /** Use `regress` or `Regression.fromJSON`. */
  private constructor(state: RegressionState) {
    super();
    if (!isFloatArray(state?.coefficients))
      throw badOption(
        'Regression has no public constructor: fit one with regress(table, options), or load one with Regression.fromJSON',
      );
    const { coefficients, residualNorm, totalNorm, samples, dof } = state;
    this.#state = state;
    this.#predictor = new Predictor(state);
    this.names = [...this.#predictor.layout.names];
    this.coefficients = coefficients.slice();
    this.standardErrors = hasErrors(state) ? state.errors.slice() : coefficients.map(() => Number.NaN);
    for (const place of state.aliased) this.standardErrors[place] = Number.NaN;
    this.pValues = coefficients.map((value, j) => tailsOfT(value / this.standardErrors[j], dof));
    const unexplained = totalNorm > 0 ? Math.min(1, (residualNorm / totalNorm) ** 2) : Number.NaN;
    this.rSquared = 1 - unexplained;
    this.adjustedRSquared =
      dof > 0 ? 1 - (unexplained * (samples - Number(state.isCentred))) / dof : Number.NaN;
    this.sigma = dof > 0 ? residualNorm / Math.sqrt(dof) : Number.NaN;
    this.dof = dof;
    this.aliased = state.aliased.map((place) => this.names[place]);
    this.samples = samples;
    this.dropped = state.dropped;
    this.ridge = state.ridge;
  }

  static {
    regressionOf = (state) => new Regression(state);
  }

  /** Reads what `toJSON` gave, as an object or as JSON text. */
  static fromJSON(json: RegressionJson | string): Regression {
    return new Regression(runSync(stateIn(json, regressionFormat)));
  }

  /** Reads what `toBytes` gave. */
  static fromBytes(bytes: Uint8Array | ArrayBufferLike, options?: RunOptions): Regression {
    return new Regression(runSync(stateInBytes(bytes, regressionFormat, options), options));
  }

  /** `fromBytes`, leaving the event loop free. */
  static async fromBytesAsync(
    bytes: Uint8Array | ArrayBufferLike,
    options?: RunOptions,
  ): Promise<Regression> {
    return new Regression(await runAsync(stateInBytes(bytes, regressionFormat, options), options));
  }

  /** @internal */
  [asRecord](): RegressionRecord {
    return { format: 'rankwise-regression', version: regressionFormat.version, ...this.#state };
  }

  /** The fitted value of each row of a table, or of one record, with its bounds. A row with a missing value gets NaN. */
  predict(rows: TableLike, options: IntervalOptions): Interval;
  /** The fitted value of each row of a table, or of one record. A row with a missing value gets NaN. */
  predict(rows: TableLike, options?: RunOptions): Float64Array;
  predict(rows: TableLike, options?: RunOptions): Float64Array | Interval {
    return runSync(this.#predict(rows, options), options);
  }

  /** `predict`, leaving the event loop free. */
  predictAsync(rows: TableLike, options: IntervalOptions): Promise<Interval>;
  predictAsync(rows: TableLike, options?: RunOptions): Promise<Float64Array>;
  predictAsync(rows: TableLike, options?: RunOptions): Promise<Float64Array | Interval> {
    return runAsync(this.#predict(rows, options), options);
  }

  *#predict(source: TableLike, options?: Partial<IntervalOptions>): Task<Float64Array | Interval> {
    const { interval, level } = readOptions('predict', options, predictChecks);
    if (level !== undefined && !interval)
      throw badOption("level needs interval: 'confidence' or 'prediction'");
    const predictor = this.#predictor;
    const rows = yield* predictor.read(source);
    return yield* interval
      ? predictor.interval(rows, level ?? 0.95, interval === 'prediction')
      : predictor.fitted(rows);
  }

  /** The summary table. */
  override toString(): string {
    const places = shownPlaces(this.#state, this.#predictor.layout.starts, this.names.length);
    return summaryOf(this.#state, this, places).join('\n');
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString();
  }
}
