// Safe feature elimination from an inexact solution: section 3.3 of Folberth, "Fast and Reliable Methods in Numerical
// Linear Algebra, Signal Processing, and Image Processing", here with bounds on both sides.
//
// A dual point ν, with λ = Aᵀν, is feasible if λᵢ ≥ 0 where xᵢ has no upper bound, and λᵢ ≤ 0 where it has no lower one.
// The dual optimum lies within √(2·gap) of it. If λᵢ keeps its sign over that ball, xᵢ is at a bound in every solution.
import { asColumn, type Matrix } from '../../core/matrix.js';
import { copyOf, zeros } from '../../kernels/dense.js';
import { axpby, fill, frobeniusNorm } from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { indicesWhere } from '../../lowrank/select/columns.js';
import { times, transposed } from '../../sources/linear-map.js';
import { lsqr } from '../iterative/lsqr.js';
import { type Bounded, gradientOf, noiseAt, residualOf, tabulate } from './bounded.js';

/** Far more than a well-conditioned A takes to get every sign right. */
const interiorSteps = 50;

/**
 * A strictly feasible dual point, or undefined if none was found. The paper's ν̃ = 1 serves an A with no negative entry.
 * In place of its linear program for the others, LSQR brings Aᵀν̃ near the signs that it should have.
 */
export function* interiorPoint(
  { A, lower, upper }: Bounded,
  lengths: Float64Array,
): Task<Matrix | undefined> {
  const unbounded = (i: number) => lengths[i] > 0 && lower[i] === -Infinity && upper[i] === Infinity;
  // Their λ must be exactly 0, which leaves the feasible set no interior.
  if ((yield* indicesWhere(A.cols, unbounded)).length > 0) return undefined;
  const signs = yield* tabulate(
    A.cols,
    (i) => lengths[i] && Number(upper[i] === Infinity) - Number(lower[i] === -Infinity),
  );
  function* isInterior(point: Matrix): Task<boolean> {
    const lambda = yield* gradientOf(A, point);
    return (yield* indicesWhere(A.cols, (i) => signs[i] !== 0 && !(signs[i] * lambda[i] > 0))).length === 0;
  }

  const ones = zeros(A, A.rows, 1);
  yield fill(ones, 1, 1);
  if (yield* isInterior(ones)) return ones;
  const target = yield* copyOf(asColumn(signs));
  const isNear = (_: number, __: number, residual: number) => residual < 1 / 2;
  const { Y } = yield* lsqr(transposed(A), target, yield* times(A, target), isNear, interiorSteps);
  return (yield* isInterior(Y)) ? Y : undefined;
}

/** For each entry of x, the bound that it equals in every solution, or NaN if that is not yet certain. */
export function* certainBounds(
  problem: Bounded,
  lengths: Float64Array,
  interior: Matrix,
): Task<Float64Array> {
  const { A, lower, upper, x } = problem;
  const r = yield* residualOf(problem);
  const [lambda, inside] = [yield* gradientOf(A, r), yield* gradientOf(A, interior)];
  const boundFor = (i: number) => (lambda[i] > 0 ? lower[i] : upper[i]);

  // The dual line search of section 3.3.3: the least t that makes ν = (1 − t)·r + t·ν̃ feasible.
  let t = 0;
  yield* inSlices(x.length, (start, end) => {
    for (let i = start; i < end; i++)
      if (lambda[i] !== 0 && !Number.isFinite(boundFor(i)))
        t = Math.max(t, lambda[i] / (lambda[i] - inside[i]));
  });
  yield axpby(t, asColumn(inside), 1 - t, asColumn(lambda));
  yield axpby(t, interior, -t, r);

  // f(x) − g(ν) = ½‖ν − r‖² + Σ λᵢ(xᵢ − its bound). No term is negative, so no digit cancels.
  const noise = yield* noiseAt(problem);
  let gap = (yield frobeniusNorm(r)) ** 2 / 2;
  yield* inSlices(x.length, (start, end) => {
    for (let i = start; i < end; i++) {
      const room = Math.abs(x[i] - boundFor(i));
      // The search has left only rounding in a λ that points to an infinite bound.
      if (Number.isFinite(room) && lambda[i] !== 0) gap += (Math.abs(lambda[i]) + noise) * room;
    }
  });
  const radius = Math.sqrt(2 * gap) + noise;
  return yield* tabulate(x.length, (i) =>
    Math.abs(lambda[i]) > radius * lengths[i] && Number.isFinite(boundFor(i)) ? boundFor(i) : Number.NaN,
  );
}
