// A fitted PLS, and its stored form.
import { type DType, dtypeOf, type FloatArray, isFloatArray, newArray } from '../../core/arrays.js';
import { boolean, integer, oneOf } from '../../core/checks.js';
import { badOption } from '../../core/errors.js';
import { type Matrix, type MatrixLike, view } from '../../core/matrix.js';
import { type ResultOptions, type RunOptions, readOptions, resultChecks } from '../../core/options.js';
import type { ArrayOf } from '../../core/precision.js';
import type { SameKind, Sides, VectorLike } from '../../core/vectors.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { inSlices, type Task } from '../../kernels/task.js';
import type { OnDisk } from '../../sources/input.js';
import { asRecord, Model } from '../model.js';
import { type Centring, centringIn, type Projector, projectorOf } from '../projector.js';
import { type Fields, type Json, type ModelFormat, stateIn, stateInBytes } from '../stored.js';

interface PlsState extends Centring {
  /** Whether the response was a vector. */
  isVector: boolean;
  components: number;
  /** What gives each score from a standardised row, one after another. */
  directions: FloatArray;
  /** The same for each response, less its mean. */
  slopes: FloatArray;
  responseMean: FloatArray;
}

type PlsRecord = PlsState & { format: 'rankwise-pls'; version: number; dtype: DType };
/** What `toJSON` gives for a `PLS`. */
export type PlsJson = Json<PlsRecord>;

function* read(fields: Fields): Task<PlsState> {
  const dtype = fields.get<DType>('dtype', oneOf('float64', 'float32'));
  const centring = yield* centringIn(fields, dtype);
  const features = centring.mean.length;
  const components = fields.get<number>('components', integer(1, features));
  const isVector = fields.get<boolean>('isVector', boolean);
  const responseMean = yield* fields.array('responseMean', dtype, isVector ? 1 : undefined);
  return {
    isVector,
    components,
    ...centring,
    directions: yield* fields.array('directions', dtype, components * features),
    slopes: yield* fields.array('slopes', dtype, responseMean.length * features),
    responseMean,
  };
}

const format: ModelFormat<PlsState> = { name: 'rankwise-pls', version: 1, maker: 'PLS', read };

type Rows = VectorLike | MatrixLike | OnDisk;
type Scores<X, Data extends FloatArray> = X extends VectorLike ? ArrayOf<Data> : Matrix<Data>;
type OfEach<X, Data extends FloatArray> = X extends VectorLike ? number : ArrayOf<Data>;
type Predicted<X, Y, Data extends FloatArray> = Y extends VectorLike ? OfEach<X, Data> : Scores<X, Data>;

/** A model from a state that is known to be valid. */
export let plsOf: (state: PlsState) => PLS<Sides>;

/** A fitted partial least squares regression. `Y` is the kind of its responses. Its methods take a matrix of rows, or one row as a vector. */
export class PLS<
  Y extends Sides = VectorLike,
  Data extends FloatArray = FloatArray,
> extends Model<PlsRecord> {
  /** One for each feature, in the units of X and Y. For a matrix of responses it has a column for each. */
  readonly coefficients: SameKind<Y, Data>;
  /** What is added to X·coefficients. */
  readonly intercept: OfEach<Y, Data>;

  readonly #state: PlsState;
  readonly #toScores: Projector;
  readonly #toResponses: Projector;

  /** Use `pls` or `PLS.fromJSON`. */
  private constructor(state: PlsState) {
    super();
    if (!isFloatArray(state?.slopes))
      throw badOption(
        'PLS has no public constructor: fit one with pls(X, Y, options), or load one with PLS.fromJSON',
      );
    const { mean, meanLow, slopes, responseMean, isVector } = state;
    const features = mean.length;
    const responses = responseMean.length;
    this.#state = state;
    this.#toScores = projectorOf(state, state.directions);
    this.#toResponses = projectorOf(state, slopes);
    const { divisors } = this.#toResponses;
    const coefficients = newArray(dtypeOf(mean), features, responses);
    const intercept = responseMean.map((sum, r) => {
      for (let j = 0; j < features; j++) {
        const coefficient = slopes[r * features + j] / divisors[j];
        coefficients[j * responses + r] = coefficient;
        sum -= coefficient * (mean[j] + meanLow[j]);
      }
      return sum;
    });
    this.coefficients = (
      isVector ? coefficients : view(coefficients, features, responses, 'row')
    ) as SameKind<Y, Data>;
    this.intercept = (isVector ? intercept[0] : intercept) as this['intercept'];
  }

  static {
    plsOf = (state) => new PLS(state);
  }

  /** Reads what `toJSON` gave, as an object or as JSON text. */
  static fromJSON<Y extends Sides = VectorLike>(json: PlsJson | string): PLS<Y> {
    return new PLS(runSync(stateIn(json, format)));
  }

  /** Reads what `toBytes` gave. */
  static fromBytes<Y extends Sides = VectorLike>(
    bytes: Uint8Array | ArrayBufferLike,
    options?: RunOptions,
  ): PLS<Y> {
    return new PLS(runSync(stateInBytes(bytes, format, options), options));
  }

  /** `fromBytes`, leaving the event loop free. */
  static async fromBytesAsync<Y extends Sides = VectorLike>(
    bytes: Uint8Array | ArrayBufferLike,
    options?: RunOptions,
  ): Promise<PLS<Y>> {
    return new PLS(await runAsync(stateInBytes(bytes, format, options), options));
  }

  /** @internal */
  [asRecord](): PlsRecord {
    return {
      format: 'rankwise-pls',
      version: format.version,
      dtype: dtypeOf(this.#state.mean),
      ...this.#state,
    };
  }

  /** The responses that the model expects for the rows of X. */
  predict<X extends Rows>(X: X, options?: ResultOptions): Predicted<X, Y, Data> {
    return runSync(this.#predict(X, options), options) as Predicted<X, Y, Data>;
  }

  /** `predict`, leaving the event loop free. */
  predictAsync<X extends Rows>(X: X, options?: ResultOptions): Promise<Predicted<X, Y, Data>> {
    return runAsync(this.#predict(X, options), options) as Promise<Predicted<X, Y, Data>>;
  }

  /** The scores of the rows of X, with a column for each component. */
  transform<X extends Rows>(X: X, options?: ResultOptions): Scores<X, Data> {
    return runSync(this.#transform(X, options), options) as Scores<X, Data>;
  }

  /** `transform`, leaving the event loop free. */
  transformAsync<X extends Rows>(X: X, options?: ResultOptions): Promise<Scores<X, Data>> {
    return runAsync(this.#transform(X, options), options) as Promise<Scores<X, Data>>;
  }

  *#transform(X: Rows, options?: ResultOptions): Task<Matrix | FloatArray> {
    const { order = 'row' } = readOptions('transform', options, resultChecks);
    return yield* this.#toScores.transform(X, order, 'a score');
  }

  *#predict(X: Rows, options?: ResultOptions): Task<Matrix | FloatArray | number> {
    const { order = 'row' } = readOptions('predict', options, resultChecks);
    const { responseMean, isVector } = this.#state;
    const found = yield* this.#toResponses.transform(X, order, 'a prediction');
    const data = isFloatArray(found) ? found : found.data;
    const count = responseMean.length;
    const rows = data.length / count;
    yield* inSlices(data.length, (start, end) => {
      for (let at = start; at < end; at++)
        data[at] += responseMean[order === 'row' ? at % count : Math.floor(at / rows)];
    });
    if (!isVector) return found;
    return found === data ? data[0] : data;
  }
}
