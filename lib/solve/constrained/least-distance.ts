// The least distance problem, through its dual, which is non-negative least squares: (8.11) to (8.13) in Björck, "The
// calculation of linear least squares problems".
import { asColumn, type Matrix, rowsOf } from '../../core/matrix.js';
import { largestOf } from '../../core/vectors.js';
import {
  absoluteSumsOf,
  columnNormsOf,
  copyOf,
  divideColumns,
  normaliseColumns,
  zeros,
} from '../../kernels/dense.js';
import { axpby, copy, frobeniusNorm, multiply } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { indicesWhere } from '../../lowrank/select/columns.js';
import { solveWithin } from './active-sets.js';
import { tabulate } from './bounded.js';

export interface ConeFit {
  /** The multiple of each column, once that has the length 1. */
  weights: Float64Array;
  /** The target less that combination. */
  rest: Matrix;
  /** The sum of the weights' magnitudes, with which the rounding in `rest` grows. */
  size: number;
}

/** The combination of M's columns that is nearest to the target. Only those that are `free` may count negatively. M is overwritten. */
export function* fitInCone(
  M: Matrix,
  target: Matrix,
  free: (j: number) => boolean,
  noise: number,
): Task<ConeFit> {
  yield* normaliseColumns(M);
  const lower = yield* tabulate(M.cols, (j) => (free(j) ? -Infinity : 0));
  const box = { lower, upper: new Float64Array(M.cols).fill(Infinity), scales: Float64Array.of(1) };
  const u = yield* solveWithin(M, target, box, noise);
  const rest = yield* copyOf(target);
  yield multiply(-1, M, u, 1, rest);
  const weights = u.data as Float64Array;
  return { weights, rest, size: (yield* absoluteSumsOf(u))[0] };
}

/**
 * The shortest z with Ez ≤ f, and with equality in the rows that are `exact`. The `resting` rows have multipliers
 * that are not 0. Undefined if some combination of the rows, within `noise`, reads 0 ≤ −1.
 */
export function* leastDistance(
  E: Matrix,
  f: Float64Array,
  exact: (row: number) => boolean,
  noise: number,
): Task<{ z: Matrix; resting: Int32Array } | undefined> {
  const n = E.cols;
  const lengths = yield* columnNormsOf(E.T);
  if ((yield* indicesWhere(E.rows, (i) => lengths[i] === 0 && f[i] < 0)).length > 0) return undefined;
  // The digits of z are best where it is near unit length, so the farthest plane that it must reach sets the scale.
  const distances = yield* tabulate(E.rows, (i) => lengths[i] && f[i] / lengths[i]);
  const scale = largestOf(
    yield* tabulate(E.rows, (i) => (exact(i) ? Math.abs(distances[i]) : -distances[i])),
  );
  if (scale === 0) return { z: zeros(E, n, 1), resting: new Int32Array(0) };

  const [M, target] = [zeros(E, n + 1, E.rows), zeros(E, n + 1, 1)];
  yield axpby(-1, E.T, 0, rowsOf(M, 0, n));
  yield divideColumns(M, lengths);
  // A plane that is too far away to matter must not overflow.
  const last = yield* tabulate(E.rows, (i) => Math.max(-distances[i] / scale, -Number.MAX_SAFE_INTEGER));
  yield copy(asColumn(last).T, rowsOf(M, n));
  target.data[n] = 1;
  const { weights, rest, size } = yield* fitInCone(M, target, exact, noise);
  const sigma = yield frobeniusNorm(rest);
  if (sigma <= noise * (1 + size)) return undefined;
  const resting = yield* indicesWhere(E.rows, (i) => weights[i] !== 0);
  // The last entry of the residual equals σ², and has fewer correct digits.
  return { z: yield* copyOf(rowsOf(rest, 0, n), 'col', -scale / sigma ** 2), resting };
}
