// LSQR for a sparse matrix that is too large for any dense factor.
//
// Columns of unit length converge fastest, but give the least norm only if the solution is unique. A
// planted solution shows whether it is. If not, LSQR runs on the columns as they are.
import { epsilon } from '../../core/arrays.js';
import type { Matrix } from '../../core/matrix.js';
import { columnNormsOf, copyOf } from '../../kernels/dense.js';
import { axpby, frobeniusNorm, scaleColumns } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { gaussianMatrix, rng } from '../../sketch/random.js';
import { compose, diagonalMap, type LinearMap, times, transposed } from '../../sources/linear-map.js';
import { type Solution, scaledLengths } from '../direct/refine.js';
import type { System } from '../system.js';
import { lsqr, type StoppingRule } from './lsqr.js';

/** For an operator of norm 1, the rules are the backward errors of a least-squares and of a consistent solution. */
function* run(operator: LinearMap, B: Matrix): Task<Matrix> {
  const eps = epsilon(B.dtype);
  const isDone: StoppingRule = (_, gradient, residual, length) =>
    gradient <= eps * residual || residual <= (eps * length) / 4;
  const maxSteps = 4 * Math.min(operator.rows, operator.cols) + 1000;
  return (yield* lsqr(operator, yield* copyOf(B), yield* times(transposed(operator), B), isDone, maxSteps)).Y;
}

/** Whether LSQR recovers a random solution, on the columns that are not zero. */
function* isUnique(operator: LinearMap, lengths: Float64Array, seed: number | undefined): Task<boolean> {
  const planted = yield* gaussianMatrix(operator, operator.cols, 2, rng(seed, 'lstsq planted solution'));
  yield scaleColumns(planted.T, lengths.map(Math.sign));
  yield axpby(-1, yield* run(operator, yield* times(operator, planted)), 1, planted);
  return (yield frobeniusNorm(planted)) < epsilon(operator.dtype) ** 0.25;
}

export function* solveUnpreconditioned(
  system: System,
  given: Float64Array,
  B: Matrix,
  seed: number | undefined,
): Task<Solution> {
  const { damping, wide, cols, map } = system;
  const lengths = new Float64Array(cols).map((_, j) =>
    wide ? (given[j] ?? damping) : Math.hypot(given[j], damping),
  );
  const norm = lengths.reduce((a, b) => Math.hypot(a, b), 0) || 1;
  const unit = lengths.map((length) => 1 / (length * Math.sqrt(cols) || norm));
  const scaledBy = (factors: Float64Array) => compose(map, diagonalMap(B, cols, factors));

  const uneven = lengths.some((length) => length > 0 && (length * Math.sqrt(cols)) / norm < 0.5);
  const mayScale = !wide && (damping > 0 || (uneven && (yield* isUnique(scaledBy(unit), lengths, seed))));
  const scales = mayScale ? unit : unit.map(() => 1 / norm);
  const Z = yield* run(scaledBy(scales), yield* system.rightSide(B));
  yield scaleColumns(Z.T, scales);

  // Judged on unit columns, since one long column would hide the error in all the others.
  const R = yield* system.residual(B, Z, false);
  const gradients = yield* columnNormsOf(yield* times(transposed(scaledBy(unit)), R));
  const [sizes, residuals] = [yield* scaledLengths(Z, unit), yield* columnNormsOf(R)];
  const allowed = (j: number) => 100 * epsilon(B.dtype) * (sizes[j] / Math.sqrt(cols) + residuals[j]);
  return { Z, R, converged: gradients.every((gradient, j) => gradient <= allowed(j)) };
}
