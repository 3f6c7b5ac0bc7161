// LSQR, on all the columns of a right-hand side at once. Paige and Saunders' method, as given in
// Björck, "The calculation of linear least squares problems".
import type { Matrix } from '../../core/matrix.js';
import { columnNormsOf, copyOf, normaliseColumns, zeros } from '../../kernels/dense.js';
import { axpby, scaleColumns } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import type { LinearMap } from '../../sources/linear-map.js';
import { inProcess } from '../../sources/reductions.js';

/**
 * Whether column j is done, given the running values of ‖Bᵀr‖, ‖r‖ and ‖y‖, and estimates from below of ‖B‖₂ and of
 * B's condition number.
 */
export type StoppingRule = (
  j: number,
  gradient: number,
  residual: number,
  length: number,
  norm: number,
  condition: number,
) => boolean;

/** Y ← X − Y·diag(factors) */
function* recur(X: Matrix, Y: Matrix, factors: Float64Array): Task {
  yield scaleColumns(Y, factors);
  yield axpby(1, X, -1, Y);
}

/**
 * The Y of least norm that minimises ‖BY − U‖, column by column. The caller supplies V = BᵀU, which
 * it may have computed more accurately than B could. Both are overwritten. Given the lengths of B's columns, the rule
 * gets ‖Bᵀr‖ and ‖y‖ as they would be if those were all 1.
 */
export function* lsqr(
  B: LinearMap,
  U: Matrix,
  V: Matrix,
  isDone: StoppingRule,
  maxSteps: number,
  columnLengths?: Float64Array,
): Task<{ Y: Matrix; converged: boolean; steps: number }> {
  const { overRows = inProcess } = B;
  const residual = yield* overRows.normaliseColumns(U);
  const gradient = yield* normaliseColumns(V);
  let alpha: Float64Array = gradient.map((value, j) => value && value / residual[j]);
  const [phiBar, rhoBar] = [residual, alpha.slice()];
  const Y = zeros(V, V.rows, V.cols);
  const W = yield* copyOf(V);
  const BV = zeros(U, U.rows, U.cols);
  const BtU = zeros(V, V.rows, V.cols);
  // The longest column of the bidiagonal matrix is at least half its norm.
  const [norms, inverseNorms] = [alpha.slice(), new Float64Array(V.cols)];
  const units = columnLengths?.map((length) => length && 1 / length);
  let slopes = yield* columnNormsOf(V, units);
  const active = Array.from(
    gradient,
    (value, j) => !isDone(j, value * slopes[j], residual[j], 0, norms[j], 1) && value > 0,
  );

  let steps = 0;
  for (; steps < maxSteps && active.includes(true); steps++) {
    yield* B.multiply(V, BV);
    yield* recur(BV, U, alpha);
    const beta = yield* overRows.normaliseColumns(U);
    for (let j = 0; j < V.cols; j++) norms[j] = Math.max(norms[j], Math.hypot(alpha[j], beta[j]));
    yield* B.multiplyTranspose(U, BtU);
    yield* recur(BtU, V, beta);
    alpha = yield* normaliseColumns(V);

    const [along, back] = [new Float64Array(V.cols), new Float64Array(V.cols)];
    const widths = yield* columnNormsOf(W);
    for (let j = 0; j < V.cols; j++) {
      if (!active[j]) continue;
      const rho = Math.hypot(rhoBar[j], beta[j]);
      const [c, s] = [rhoBar[j] / rho, beta[j] / rho];
      [along[j], back[j]] = [(c * phiBar[j]) / rho, (s * alpha[j]) / rho];
      inverseNorms[j] = Math.max(inverseNorms[j], widths[j] / rho);
      [rhoBar[j], phiBar[j]] = [-c * alpha[j], s * phiBar[j]];
    }
    const move = yield* copyOf(W);
    yield scaleColumns(move, along);
    yield axpby(1, move, 1, Y);
    yield* recur(V, W, back);

    const lengths = yield* columnNormsOf(Y, columnLengths);
    if (units) slopes = yield* columnNormsOf(V, units);
    for (let j = 0; j < V.cols; j++) {
      // Bᵀr lies along the new column of V.
      const left = phiBar[j] * Math.abs(rhoBar[j]) * slopes[j];
      active[j] &&= !isDone(j, left, phiBar[j], lengths[j], norms[j], norms[j] * inverseNorms[j]) && left > 0;
    }
    yield progress('lsqr', steps + 1, maxSteps);
  }
  return { Y, converged: !active.includes(true), steps };
}
