// Least squares under equality constraints, by the null-space method: problem LSE in section 8.1 of Björck,
// "The calculation of linear least squares problems".
import type { DType } from '../../core/arrays.js';
import { columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { largestOf } from '../../core/vectors.js';
import { householder } from '../../factor/reflectors.js';
import { columnNormsOf, copyOf, divideColumns, zeros } from '../../kernels/dense.js';
import { type Stored, withPrecision } from '../../kernels/inputs.js';
import { copy, fill, multiply, scaleColumns } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { compose, times, transposed } from '../../sources/linear-map.js';
import { loadWhole } from '../../sources/source.js';
import { sourceOf } from '../../sources/stored.js';
import { decompose } from '../direct/decompose.js';
import { noiseIn, roundingNoise } from '../lstsq/solver.js';
import { type Constraints, PivotedConstraints } from './constraints.js';

export interface ConstrainedSystem extends Constraints {
  A: Stored;
  B: Matrix;
  seed: number | undefined;
  /** The precision that A was given in, which sets what counts as its rounding. */
  dtype: DType;
  /** The rows that A stands for, if it is their triangle. */
  rows?: number;
}

/** With x = diag(units)·y, the solution whose y has the least norm. */
export function* solveIn(
  units: Float64Array,
  { A, B, C, D, seed, dtype, rows = A.rows }: ConstrainedSystem,
): Task<{ X: Matrix; rank: number }> {
  const constraints = yield* PivotedConstraints.of({ C, D }, units);
  const [M, X, R] = [yield* copyOf(A), zeros(A, A.cols, B.cols), yield* copyOf(B)];
  yield scaleColumns(M, units);
  yield* constraints.enforce(X);
  yield divideColumns(X.T, units);

  // The constraints fix the leading coordinates of y in H. Its later columns span their null space.
  const H = yield* householder(yield* constraints.rowSpace(units));
  for (const each of [M.T, X]) yield* H.applyTranspose(each);
  const [MN, free] = [columnsOf(M, C.rows), rowsOf(X, C.rows)];
  yield fill(free, 0, 0);
  yield multiply(-1, M, X, 1, R);
  // Rank is judged against A, since all of AN may be rounding error. The sums down its columns are in float64.
  const noise = Math.max(roundingNoise(A.cols, A.dtype), noiseIn({ rows, dtype }));
  const rcond = (noise * largestOf(yield* columnNormsOf(M))) / largestOf(yield* columnNormsOf(MN));
  let rank = C.rows;
  if (rcond < 1) {
    const wide = yield* sourceOf(MN).inFloat64();
    const load = () => loadWhole(wide);
    const { Q, inverse } = yield* decompose(load, 'householder', { rcond, noise: rcond, seed });
    const solution = yield* times(compose(inverse, transposed(Q)), yield* withPrecision(R, 'float64'));
    yield copy(yield* withPrecision(solution, A.dtype), free);
    rank += Q.cols;
  }
  yield* H.apply(X);
  yield scaleColumns(X.T, units);
  // H has spread the rounding of the largest entries of y over all of them.
  yield* constraints.enforce(X);
  return { X, rank };
}
