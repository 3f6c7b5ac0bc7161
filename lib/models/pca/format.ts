// The stored form of a PCA model, and the checks on reading one.
import { type DType, type FloatArray, isNumericArray, newArray, toNumber } from '../../core/arrays.js';
import { boolean, dimension, integer, isObject, number, oneOf, satisfying } from '../../core/checks.js';
import { badFile, badShape, describe, invalidType, outOfRange } from '../../core/errors.js';

/** All that defines a model. Everything else is derived from it. */
export interface PcaState {
  samples: number;
  scale: boolean;
  whiten: boolean;
  method: string;
  converged: boolean;
  /** The Frobenius norm of the data after centring and scaling. */
  norm: number;
  mean: FloatArray;
  /** What rounding took from `mean`. */
  meanLow: FloatArray;
  /** Each feature's sample standard deviation. */
  deviations: FloatArray;
  singularValues: FloatArray;
  /** Row-major, one component to a row. */
  components: FloatArray;
  /** Not stored. */
  passes?: number;
}

const arrays = ['mean', 'meanLow', 'deviations', 'singularValues', 'components'] as const;
type ArrayName = (typeof arrays)[number];

const [format, version] = ['rankwise-pca', 1] as const;

export type PcaJson = Omit<PcaState, ArrayName | 'passes'> &
  Record<ArrayName, number[]> & { format: typeof format; version: number; dtype: DType };

export function encode(state: PcaState, dtype: DType): PcaJson {
  const { samples, scale, whiten, method, converged, norm } = state;
  const lists = Object.fromEntries(arrays.map((name) => [name, Array.from(state[name])])) as Record<
    ArrayName,
    number[]
  >;
  return { format, version, dtype, samples, scale, whiten, method, converged, norm, ...lists };
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw badFile(`the model is not valid JSON: ${(cause as Error).message}`);
  }
}

function readArray(
  json: Record<string, unknown>,
  field: ArrayName,
  dtype: DType,
  length?: number,
): FloatArray {
  const [source, name] = [json[field], `the model's ${field}`];
  if (!isNumericArray(source)) throw invalidType(name, 'an array of numbers', source);
  if (length !== undefined && source.length !== length)
    throw badShape(`${name} must have ${length} entries; received ${source.length}`);
  const signed = field !== 'deviations' && field !== 'singularValues';
  const values = newArray(dtype, source.length);
  for (let i = 0; i < values.length; i++) {
    values[i] = toNumber(source[i], () => `${name}[${i}]`);
    if (!Number.isFinite(values[i]) || (values[i] < 0 && !signed))
      throw outOfRange(`${name}[${i}]`, signed ? 'finite' : 'finite and not negative', source[i]);
  }
  return values;
}

export function decode(source: unknown): PcaState {
  const json = typeof source === 'string' ? parse(source) : source;
  if (!isObject(json) || json.format !== format)
    throw badFile(`expected what PCA's toJSON returns, with format '${format}'; received ${describe(json)}`);
  if (json.version !== version)
    throw badFile(
      `the model has format version ${describe(json.version)}, and this release reads version ${version}; upgrade rankwise`,
    );
  oneOf('float64', 'float32')(json.dtype, "the model's dtype");
  dimension(json.samples, "the model's samples");
  integer(2)(json.samples, "the model's samples");
  number(0)(json.norm, "the model's norm");
  satisfying('a string', (value) => typeof value === 'string')(json.method, "the model's method");
  for (const flag of ['scale', 'whiten', 'converged']) boolean(json[flag], `the model's ${flag}`);

  const { dtype, samples, scale, whiten, method, converged, norm } = json as PcaJson;
  const [mean, singularValues] = [readArray(json, 'mean', dtype), readArray(json, 'singularValues', dtype)];
  return {
    ...{ samples, scale, whiten, method, converged, norm, mean, singularValues },
    meanLow: readArray(json, 'meanLow', dtype, mean.length),
    deviations: readArray(json, 'deviations', dtype, mean.length),
    components: readArray(json, 'components', dtype, mean.length * singularValues.length),
  };
}
