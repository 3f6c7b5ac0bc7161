// The least distance problem, through its dual, which is non-negative least squares: (8.11) to (8.13) in Björck, "The
// calculation of linear least squares problems".
import { asColumn, type Matrix, rowsOf } from '../../core/matrix.js';
import { columnNormsOf, copyOf, divideColumns, normaliseColumns, zeros } from '../../kernels/dense.js';
import { axpby, copy, frobeniusNorm, multiply } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { solveWithin } from './active-sets.js';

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
  const lower = new Float64Array(M.cols).map((_, j) => (free(j) ? -Infinity : 0));
  const box = { lower, upper: new Float64Array(M.cols).fill(Infinity), scales: Float64Array.of(1) };
  const u = yield* solveWithin(M, target, box, noise);
  const rest = yield* copyOf(target);
  yield multiply(-1, M, u, 1, rest);
  const weights = u.data as Float64Array;
  return { weights, rest, size: weights.reduce((sum, weight) => sum + Math.abs(weight), 0) };
}

/**
 * The shortest z with Ez ≤ f, and with equality in the rows that are `exact`. Its multipliers are proportional to the
 * weights. Undefined if some combination of the rows, within `noise`, reads 0 ≤ −1.
 */
export function* leastDistance(
  E: Matrix,
  f: Float64Array,
  exact: (row: number) => boolean,
  noise: number,
): Task<{ z: Matrix; weights: Float64Array } | undefined> {
  const n = E.cols;
  const lengths = yield* columnNormsOf(E.T);
  // The digits of z are best where it is near unit length, so the farthest plane that it must reach sets the scale.
  const distances = f.map((value, i) => (lengths[i] > 0 ? value / lengths[i] : 0));
  const scale = distances.reduce((most, value, i) => Math.max(most, exact(i) ? Math.abs(value) : -value), 0);
  if (scale === 0) return { z: zeros(E, n, 1), weights: new Float64Array(E.rows) };

  const [M, target] = [zeros(E, n + 1, E.rows), zeros(E, n + 1, 1)];
  yield axpby(-1, E.T, 0, rowsOf(M, 0, n));
  yield divideColumns(M, lengths);
  yield copy(
    asColumn(distances.map((value) => Math.max(-value / scale, -Number.MAX_SAFE_INTEGER))).T,
    rowsOf(M, n),
  );
  target.data[n] = 1;
  const { weights, rest, size } = yield* fitInCone(M, target, exact, noise);
  const sigma = yield frobeniusNorm(rest);
  if (sigma <= noise * (1 + size)) return undefined;
  // The last entry of the residual equals σ², and has fewer correct digits.
  return { z: yield* copyOf(rowsOf(rest, 0, n), 'col', -scale / sigma ** 2), weights };
}
