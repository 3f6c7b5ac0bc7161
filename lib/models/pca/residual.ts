// What a model's components leave of the data, and the limits that tell an unusual row by it.
// The limit of Q is Box's: a multiple of χ² with the mean and the variance of Q.
import { dtypeOf, epsilon } from '../../core/arrays.js';
import { type Matrix, rowsOf } from '../../core/matrix.js';
import { sumOfSquares } from '../../core/vectors.js';
import { columnNormsOf, gramOf, product, scratch } from '../../kernels/dense.js';
import { axpby, frobeniusNorm, multiply } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { residualSample } from '../../plan/sample.js';
import type { Source } from '../../sources/source.js';
import { quantileOfChiSquare, quantileOfF } from '../distributions.js';
import { divisorOf } from '../standardised.js';
import type { PcaState } from './format.js';

/**
 * (Σλ)²/Σλ², over the variances λ that V leaves in A, from a sample of A's rows. If A `isSummary` of more rows than it
 * has, no sample stands for it, and all are taken.
 */
export function* measureResidualDof(A: Source, V: Matrix, isSummary: boolean): Task<number | undefined> {
  const { runs, length } = isSummary ? { runs: 1, length: A.rows } : residualSample(A);
  const rest = A.cols - V.cols;
  if (runs === 0 || rest < 2 || V.cols >= A.rows - 1) return undefined;
  const E = scratch(A, runs * length, A.cols, A.order);
  for (let run = 0; run < runs; run++)
    yield* A.load(Math.floor((run * A.rows) / runs), 0, rowsOf(E, run * length, (run + 1) * length));
  yield multiply(-1, yield* product(E, V), V.T, 1, E);
  const norm = yield frobeniusNorm(E);
  if (!(norm > epsilon(A.dtype))) return undefined;
  yield axpby(1 / norm, E, 0, E);
  const concentration = (yield frobeniusNorm(yield* gramOf(E.rows < E.cols ? E.T : E))) ** 2;
  // A sample makes equal variances look unequal, by this much. It is more where a few rows have most of the weight.
  const shares = (yield* columnNormsOf(E.T)).map((length) => length ** 2);
  const chance = sumOfSquares(shares) * (1 - E.rows / A.rows);
  return Math.max(1, 1 / Math.max(1 / rest, concentration - chance));
}

/** What a sum of squares of the fitted rows is divided by to give a variance. */
export const varianceDivisor = ({ divisor, samples }: PcaState): number => divisor ?? samples - 1;

/** How many of the components are more than rounding error. */
const rankOf = ({ singularValues, noise }: PcaState): number =>
  singularValues.filter((s, c) => s > noise[c]).length;

/** The share of the sum of squares that the components leave of a complete row. It is not known below rounding. */
export function residualShare({ singularValues, norm, residualGain = 1 }: PcaState): number {
  const kept = norm && sumOfSquares(Float64Array.from(singularValues, (s) => s / norm));
  return Math.max(residualGain * (1 - kept), 32 * epsilon(dtypeOf(singularValues)));
}

/** The model of the first k components. The others join its residual. */
export function leading(state: PcaState, k: number): PcaState {
  const { singularValues: s, norm, mean, residualGain = 1 } = state;
  if (k >= s.length) return state;
  const shares = Float64Array.from(s.subarray(k), (value) => (value / norm) ** 2);
  const rest = residualShare(state) / residualGain;
  const total = shares.reduce((sum, share) => sum + share, rest);
  const dof =
    total ** 2 / (sumOfSquares(shares) + rest ** 2 / (state.residualDof ?? guessResidualDof(state)));
  const kept = {
    singularValues: s.subarray(0, k),
    noise: state.noise.subarray(0, k),
    components: state.components.subarray(0, k * mean.length),
  };
  return { ...state, ...kept, residualDof: Math.max(1, dof || 1) };
}

/** For a model that did not measure it: as if the features' residuals were as independent as they can be. */
function guessResidualDof(state: PcaState): number {
  const { singularValues: s, components, deviations, scale, norm } = state;
  const divisor = varianceDivisor(state);
  const n = deviations.length;
  const left = Float64Array.from(deviations, (deviation, j) => {
    let share = divisor * (deviation / divisorOf(deviation, scale) / norm) ** 2;
    for (let c = 0; c < s.length; c++) share -= ((s[c] / norm) * components[c * n + j]) ** 2;
    return Math.max(0, share);
  });
  const total = left.reduce((sum, share) => sum + share, 0);
  return Math.max(1, (total ** 2 / sumOfSquares(left)) * (1 - s.length / n) || 1);
}

export interface Limits {
  /** A new row like the fitted ones has a `t2` below this, with the probability `level`. */
  t2Limit: number;
  /** The same for `q`. */
  qLimit: number;
}

export function limitsAt(level: number, state: PcaState): Limits {
  const divisor = varianceDivisor(state);
  // Weighted rows are worth (Σw)²/Σw² equal ones.
  const m = state.weight ? Math.min(state.samples, state.weight / (state.weight - divisor)) : state.samples;
  const k = rankOf(state);
  const hotelling = () => ((k * (m + 1) * (m - 1)) / (m * (m - k))) * quantileOfF(level, k, m - k);
  const dof = state.residualDof ?? guessResidualDof(state);
  const meanOfQ = residualShare(state) * (state.norm / Math.sqrt(divisor)) ** 2;
  return {
    t2Limit: k > 0 && m > k ? hotelling() : Number.POSITIVE_INFINITY,
    qLimit: (meanOfQ * quantileOfChiSquare(level, dof)) / dof,
  };
}
