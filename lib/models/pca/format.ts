// The stored form of a PCA model, and the checks on reading one.
import {
  type DType,
  epsilon,
  type FloatArray,
  isNumericArray,
  newArray,
  toNumber,
} from '../../core/arrays.js';
import { boolean, integer, isObject, number, oneOf, satisfying } from '../../core/checks.js';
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
  /** For each singular value, the most that rounding could account for. */
  noise: FloatArray;
  /** Row-major, one component to a row. */
  components: FloatArray;
  /** Not stored. */
  passes?: number;
}

const arrays = ['mean', 'meanLow', 'deviations', 'singularValues', 'noise', 'components'] as const;
type ArrayName = (typeof arrays)[number];

const [format, version] = ['rankwise-pca', 2] as const;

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
  const signed = field === 'mean' || field === 'meanLow' || field === 'components';
  const values = newArray(dtype, source.length);
  for (let i = 0; i < values.length; i++) {
    values[i] = toNumber(source[i], () => `${name}[${i}]`);
    if (!Number.isFinite(values[i]) || (values[i] < 0 && !signed))
      throw outOfRange(`${name}[${i}]`, signed ? 'finite' : 'finite and not negative', source[i]);
  }
  return values;
}

function noiseOf(json: Record<string, unknown>, s: FloatArray, dtype: DType, norm: number): FloatArray {
  // Version 1 had one level for all components, which it did not store.
  if (json.version === 1) return s.map(() => 8 * epsilon(dtype) * norm);
  // A program may keep the leading components by cutting `singularValues` and `components` alone.
  const noise = Array.isArray(json.noise) ? json.noise.slice(0, s.length) : json.noise;
  return readArray({ noise }, 'noise', dtype, s.length);
}

/** The largest entry of VVᵀx − x, for an x with no pattern and no small entry. Forming VVᵀ would take k times as long. */
function departureFromOrthonormal(V: FloatArray, k: number, n: number): number {
  const x = Float64Array.from(
    { length: k },
    (_, c) => Math.sign(Math.sin(7 * c * c + 1)) * (1 + Math.sin(c) ** 2),
  );
  const y = new Float64Array(n);
  for (let c = 0; c < k; c++) for (let j = 0; j < n; j++) y[j] += V[c * n + j] * x[c];
  for (let c = 0; c < k; c++) for (let j = 0; j < n; j++) x[c] -= V[c * n + j] * y[j];
  return x.reduce((most, gap) => Math.max(most, Math.abs(gap)), 0);
}

/** What no fit could have given. The slack allows for numbers that were stored with six digits. */
function contradiction(
  { singularValues: s, components, mean, norm }: PcaState,
  dtype: DType,
): string | undefined {
  const slack = dtype === 'float32' ? 2e-3 : 1e-4;
  const rise = s.findIndex((value, c) => c > 0 && value > s[c - 1]);
  if (rise >= 0) return `singularValues must not rise, as they do from ${s[rise - 1]} to ${s[rise]}`;
  if (s.reduce((sum, value) => Math.hypot(sum, value), 0) > (1 + slack) * norm)
    return `singularValues account for more than the norm of the data, ${norm}`;
  if (!(departureFromOrthonormal(components, s.length, mean.length) <= slack))
    return 'its components are not orthonormal';
}

export function decode(source: unknown): PcaState {
  const json = typeof source === 'string' ? parse(source) : source;
  if (!isObject(json) || json.format !== format)
    throw badFile(`expected what PCA's toJSON returns, with format '${format}'; received ${describe(json)}`);
  if (json.version !== 1 && json.version !== version)
    throw badFile(
      `the model has format version ${describe(json.version)}, and this release reads up to version ${version}; upgrade rankwise`,
    );
  oneOf('float64', 'float32')(json.dtype, "the model's dtype");
  integer(2)(json.samples, "the model's samples");
  number(0)(json.norm, "the model's norm");
  satisfying('a string', (value) => typeof value === 'string')(json.method, "the model's method");
  for (const flag of ['scale', 'whiten', 'converged']) boolean(json[flag], `the model's ${flag}`);

  const { dtype, samples, scale, whiten, method, converged, norm } = json as PcaJson;
  const [mean, singularValues] = [readArray(json, 'mean', dtype), readArray(json, 'singularValues', dtype)];
  const state = {
    ...{ samples, scale, whiten, method, converged, norm, mean, singularValues },
    meanLow: readArray(json, 'meanLow', dtype, mean.length),
    deviations: readArray(json, 'deviations', dtype, mean.length),
    noise: noiseOf(json, singularValues, dtype, norm),
    components: readArray(json, 'components', dtype, mean.length * singularValues.length),
  };
  const fault = contradiction(state, dtype);
  if (fault) throw badFile(`the model is damaged: ${fault}`);
  return state;
}
