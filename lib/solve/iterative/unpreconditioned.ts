// Least squares for a sparse matrix that is too large for any dense factor.
//
// Columns of unit length converge fastest, but give the least norm only if the solution is unique. A
// planted solution shows whether it is. If not, LSQR runs on the columns as they are.
import type { Matrix } from '../../core/matrix.js';
import { axpby, frobeniusNorm, scaleColumns } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { gaussianMatrix, rng } from '../../sketch/random.js';
import { compose, diagonalMap, type LinearMap, times } from '../../sources/linear-map.js';
import type { RankOptions } from '../direct/decompose.js';
import type { Solution } from '../direct/refine.js';
import type { System } from '../system.js';
import { type Limits, restartedLsqr } from './restarted.js';

/** Whether LSQR recovers a random solution, on the columns that are not zero. */
function* isUnique(M: LinearMap, lengths: Float64Array, limits: Limits, seed?: number): Task<boolean> {
  const planted = yield* gaussianMatrix(M, M.cols, 2, rng(seed, 'lstsq planted solution'));
  yield scaleColumns(planted.T, lengths.map(Math.sign));
  yield axpby(-1, (yield* restartedLsqr(M, yield* times(M, planted), limits)).Z, 1, planted);
  return (yield frobeniusNorm(planted)) < limits.accuracy ** 0.25;
}

export function* solveUnpreconditioned(
  system: Pick<System, 'damping' | 'wide' | 'cols' | 'map' | 'rightSide'>,
  given: Float64Array,
  B: Matrix,
  { noise, seed }: Pick<RankOptions, 'noise' | 'seed'>,
  maxIterations?: number,
): Task<Solution> {
  const { damping, wide, cols, map } = system;
  // About the rounding in one entry of the data. A dependency that only rounding breaks shows too faintly to be followed.
  const limits = { accuracy: noise / 512, maxIterations };
  const lengths = new Float64Array(cols).map((_, j) =>
    wide ? (given[j] ?? damping) : Math.hypot(given[j], damping),
  );
  const typical = lengths.reduce((a, b) => Math.hypot(a, b), 0) / Math.sqrt(cols) || 1;
  const units = lengths.map((length) => 1 / (length || typical));
  const scaledBy = (factors: Float64Array) => compose(map, diagonalMap(B, cols, factors));

  const uneven = lengths.some((length) => length > 0 && length < typical / 2);
  const mayScale =
    !wide && (damping > 0 || (uneven && (yield* isUnique(scaledBy(units), lengths, limits, seed))));
  const scales = mayScale ? units : units.fill(1 / typical);
  const solution = yield* restartedLsqr(scaledBy(scales), yield* system.rightSide(B), limits);
  yield scaleColumns(solution.Z.T, scales);
  return solution;
}
