// The stored form of a PCA model, and the checks on reading one.
import { type DType, dtypeOf, epsilon, type FloatArray, isNumericArray } from '../../core/arrays.js';
import { boolean, integer, number, oneOf, text } from '../../core/checks.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { type Centring, centringIn } from '../projector.js';
import { Fields, type Json, type ModelFormat, modelEnvelope } from '../stored.js';

/** All that defines a model. Everything else is derived from it. */
export interface PcaState extends Centring {
  samples: number;
  /** The `Tally` of a fit that had weights. */
  weight?: number;
  divisor?: number;
  whiten: boolean;
  /** 'fit' if a NaN in new rows is a gap. */
  missing?: 'fit';
  method: string;
  converged: boolean;
  /** The Frobenius norm of the data after centring and scaling. */
  norm: number;
  singularValues: FloatArray;
  /** For each singular value, the most that rounding could account for. */
  noise: FloatArray;
  /** Row-major, one component to a row. */
  components: FloatArray;
  /** If the fit measured it, the number of equal directions that would vary as the rest of the data does. */
  residualDof?: number;
  /** If gaps were filled, how much more the rest would have varied without them. */
  residualGain?: number;
  /** Not stored. */
  passes?: number;
}

export type PcaRecord = Omit<PcaState, 'passes'> & { format: 'rankwise-pca'; version: number; dtype: DType };
/** What `toJSON` gives for a `PCA`. */
export type PcaJson = Json<PcaRecord>;

export function pcaRecord({ passes: _, ...state }: PcaState): PcaRecord {
  return { format: 'rankwise-pca', version: pcaFormat.version, dtype: dtypeOf(state.mean), ...state };
}

/** The largest entry of VVᵀx − x, for an x with no pattern and no small entry. Forming VVᵀ would take k times as long. */
function* departureFromOrthonormal(V: FloatArray, k: number, n: number): Task<number> {
  const x = Float64Array.from(
    { length: k },
    (_, c) => Math.sign(Math.sin(7 * c * c + 1)) * (1 + Math.sin(c) ** 2),
  );
  const y = new Float64Array(n);
  const combine = (start: number, end: number) => {
    for (let c = start; c < end; c++) for (let j = 0; j < n; j++) y[j] += V[c * n + j] * x[c];
  };
  const subtract = (start: number, end: number) => {
    for (let c = start; c < end; c++) for (let j = 0; j < n; j++) x[c] -= V[c * n + j] * y[j];
  };
  yield* inSlices(k, combine, n);
  yield* inSlices(k, subtract, n);
  return x.reduce((most, gap) => Math.max(most, Math.abs(gap)), 0);
}

/** What no fit could have given. The slack allows for numbers that were stored with six digits. */
function* contradiction({ singularValues: s, components, mean, norm }: PcaState): Task<string | undefined> {
  const slack = dtypeOf(s) === 'float32' ? 2e-3 : 1e-4;
  const rise = s.findIndex((value, c) => c > 0 && value > s[c - 1]);
  if (rise >= 0) return `singularValues must not rise, as they do from ${s[rise - 1]} to ${s[rise]}`;
  if (s.reduce((sum, value) => Math.hypot(sum, value), 0) > (1 + slack) * norm)
    return `singularValues account for more than the norm of the data, ${norm}`;
  if (!((yield* departureFromOrthonormal(components, s.length, mean.length)) <= slack))
    return 'its components are not orthonormal';
}

function* read(fields: Fields): Task<PcaState> {
  const dtype = fields.get<DType>('dtype', oneOf('float64', 'float32'));
  const norm = fields.get<number>('norm', number(0));
  const { scale, ...means } = yield* centringIn(fields, dtype);
  const s = yield* fields.array('singularValues', dtype, undefined, 0);
  // Version 1 had one level for all components, which it did not store.
  const levels = fields.record.version === 1 ? s.map(() => 8 * epsilon(dtype) * norm) : fields.record.noise;
  // A program may keep the leading components by cutting `singularValues` and `components` alone.
  const isCut = isNumericArray(levels) && levels.length > s.length;
  const noise = isCut ? Array.prototype.slice.call(levels, 0, s.length) : levels;
  const weight = fields.optional<number>('weight', number(Number.MIN_VALUE));
  const state: PcaState = {
    samples: fields.get('samples', integer(2)),
    weight,
    divisor: weight && fields.get('divisor', number(Number.MIN_VALUE, weight)),
    scale,
    whiten: fields.get('whiten', boolean),
    missing: fields.optional('missing', oneOf('fit')),
    method: fields.get('method', text),
    converged: fields.get('converged', boolean),
    norm,
    ...means,
    singularValues: s,
    noise: yield* new Fields({ noise }).array('noise', dtype, s.length, 0),
    components: yield* fields.array('components', dtype, means.mean.length * s.length),
    residualDof: isCut ? undefined : fields.optional('residualDof', number(1)),
    residualGain: isCut ? undefined : fields.optional('residualGain', number(1)),
  };
  const fault = yield* contradiction(state);
  if (fault) throw modelEnvelope.damaged(fault);
  return state;
}

export const pcaFormat: ModelFormat<PcaState> = { name: 'rankwise-pca', version: 2, maker: 'PCA', read };
