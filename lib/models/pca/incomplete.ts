// PCA of rows with gaps, by turns: fit the completed rows, and fill the gaps with what that fit expects.
// This is the regularised iteration of Josse and Husson, with each row's gaps solved for exactly.
import { epsilon } from '../../core/arrays.js';
import { badShape } from '../../core/errors.js';
import { offsetOf } from '../../core/matrix.js';
import { inSlices, progress, type Task } from '../../kernels/task.js';
import { projectorOf } from '../projector.js';
import type { PcaState } from './format.js';
import type { Gaps } from './gaps.js';
import { leading, residualShare, varianceDivisor } from './residual.js';

/** With half of the cells missing, a round still gains a tenth or so. */
const mostRounds = 300;

/** The mean of what each column has. */
function* observedMeans({ X }: Gaps, weights?: Float64Array): Task<Float64Array> {
  const means = new Float64Array(X.cols);
  const totals = new Float64Array(X.cols);
  const range = (start: number, end: number) => {
    for (let i = start; i < end; i++)
      for (let j = 0, weight = weights?.[i] ?? 1; j < X.cols && weight > 0; j++) {
        const value = X.data[offsetOf(X, i, j)];
        if (!Number.isFinite(value)) continue;
        totals[j] += weight;
        means[j] += (weight / totals[j]) * (value - means[j]);
      }
  };
  yield* inSlices(X.rows, range, X.cols);
  const empty = totals.indexOf(0);
  if (empty >= 0) throw badShape(`column ${empty} of X must have a value in some row; received only NaN`);
  return means;
}

/** The model of the first k components. A row with g gaps shows g fewer dimensions of its residual than a complete one. */
function* withGain(state: PcaState, k: number, gaps: Gaps): Task<PcaState> {
  const { rows, cols } = gaps.X;
  let shown = rows * (cols - k);
  yield* gaps.forEachRow((_, columns) => {
    shown -= Math.min(columns.length, cols - k);
  });
  return {
    ...leading(state, k),
    residualGain: shown > 0 ? (rows * (cols - k)) / shown : 1,
  };
}

/** How many of all the singular values stand clear of noise, by Gavish and Donoho's threshold for a square matrix. */
const clearOfNoise = ({ singularValues: s }: PcaState): number =>
  Math.max(1, s.filter((value) => value > 2.858 * s[s.length >> 1]).length);

/** Fills the gaps anew. Gives the mean square of their change, in the standardised space. */
function* refill(gaps: Gaps, model: PcaState, last: Float64Array): Task<number> {
  const { X, starts } = gaps;
  const plain = projectorOf(model, model.components);
  yield* gaps.set(model.mean);
  yield* gaps.fill(model, plain);
  let squares = 0;
  yield* gaps.forEachRow((i, columns) => {
    for (const [g, j] of columns.entries()) {
      const value = X.data[offsetOf(X, i, j)];
      squares += ((value - last[starts[i] + g]) / plain.divisors[j] / model.norm) ** 2;
      last[starts[i] + g] = value;
    }
  });
  return (varianceDivisor(model) * squares) / last.length || 0;
}

/** `fit` fits `gaps.X` as it stands. */
export function* fitIncomplete(
  gaps: Gaps,
  weights: Float64Array | undefined,
  fit: () => Task<PcaState>,
): Task<PcaState> {
  const { rows, cols, dtype } = gaps.X;
  // As many components as a row has values would fit anything in its gaps.
  const mostUsed = Math.max(1, Math.ceil(cols - gaps.columns.length / rows) - 1);
  const filled = new Float64Array(gaps.columns.length);
  yield* gaps.set(yield* observedMeans(gaps, weights));
  let state = yield* fit();
  let used = 0;
  let settled = false;
  for (let round = 0; round < mostRounds && !settled; round++) {
    const k = state.singularValues.length;
    // The count never falls, or it could go to and fro.
    used = Math.min(
      k,
      mostUsed,
      k < Math.min(cols, state.samples - 1) ? k : Math.max(used, clearOfNoise(state)),
    );
    const model = yield* withGain(state, used, gaps);
    const change = yield* refill(gaps, model, filled);
    // The gaps have settled once they move by a thousandth of the noise in a cell, or by rounding.
    settled = round > 0 && change * cols <= Math.max(1e-6 * residualShare(model), (8 * epsilon(dtype)) ** 2);
    state = yield* fit();
    yield progress('gaps', settled ? mostRounds : round + 1, mostRounds);
  }
  const { residualGain } = yield* withGain(state, state.singularValues.length, gaps);
  return { ...state, residualGain, converged: state.converged && settled };
}
