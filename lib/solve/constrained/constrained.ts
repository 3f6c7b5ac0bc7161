// Least squares under equality constraints, by the null-space method: problem LSE in section 8.1 of Björck,
// "The calculation of linear least squares problems".
import type { FloatArray } from '../../core/arrays.js';
import { badShape, invalidType, shapeOf } from '../../core/errors.js';
import { columnsOf, type Matrix, type MatrixLike, rowsOf } from '../../core/matrix.js';
import { readOptions, type SeededOptions, seededChecks } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { largestOf, type Sides, type Solved, type VectorLike } from '../../core/vectors.js';
import { householder } from '../../factor/reflectors.js';
import { columnNormsOf, copyOf, divideColumns, product, zeros } from '../../kernels/dense.js';
import {
  accept,
  finiteNorm,
  rejectOverflow,
  type Stored,
  unitScale,
  vectorAsColumn,
  withPrecision,
} from '../../kernels/inputs.js';
import { axpby, copy, fill, multiply, scaleColumns } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { compose, times, transposed } from '../../sources/linear-map.js';
import { RightSide } from '../../sources/right-side.js';
import { loadWhole } from '../../sources/source.js';
import { sourceOf } from '../../sources/stored.js';
import { decompose } from '../direct/decompose.js';
import { noiseIn, roundingNoise } from '../lstsq/solver.js';
import { type Constraints, independent, PivotedConstraints } from './constraints.js';

/** The options of `constrainedLstsq`. */
export interface ConstrainedLstsqOptions extends SeededOptions {}

/** What `constrainedLstsq` returns. */
export interface ConstrainedLstsqResult<B extends Sides = VectorLike, Data extends FloatArray = FloatArray>
  extends Solved<B, Data> {
  /** Of A and C stacked. If it is below n, x is the solution of least norm. */
  rank: number;
}

interface ConstrainedSystem extends Constraints {
  A: Stored;
  B: Matrix;
  seed: number | undefined;
}

/** With x = diag(units)·y, the solution whose y has the least norm. */
function* solveIn(
  units: Float64Array,
  { A, B, C, D, seed }: ConstrainedSystem,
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
  const noise = Math.max(roundingNoise(A.cols, A.dtype), noiseIn(A));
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

/** d as a column for each right-hand side. */
function* targetsOf(source: Stored, isVector: boolean, count: number, A: Stored): Task<Matrix> {
  yield* finiteNorm(source, 'd');
  const D = yield* copyOf(yield* withPrecision(source, A.dtype));
  yield* rejectOverflow(D, 'd');
  if (!isVector) return D;
  const ones = zeros(A, 1, count);
  ones.data.fill(1);
  return yield* product(D, ones);
}

function* constrainedTask(
  [source, sides, constraints, targets]: [MatrixLike, Sides, MatrixLike, Sides],
  options?: ConstrainedLstsqOptions,
): Task<ConstrainedLstsqResult<Sides>> {
  const { order = 'row', seed } = readOptions('constrainedLstsq', options, seededChecks);
  const A = yield* accept(source, 'A');
  const b = yield* RightSide.accept(sides, A);
  if (typeof targets === 'number') throw invalidType('d', 'a vector or a matrix', targets);
  const [givenC, vector] = [yield* accept(constraints, 'C'), yield* vectorAsColumn(targets, 'd')];
  const givenD = yield* accept(vector ?? targets, 'd');
  if (givenC.cols !== A.cols && givenC.rows > 0)
    throw badShape(`C must have ${A.cols} columns, as A is ${shapeOf(A)}; received ${shapeOf(givenC)}`);
  if (givenD.rows !== givenC.rows || (!vector && givenD.cols !== b.count))
    throw badShape(
      `d must have ${givenC.rows} entries, one for each row of C, or be ${givenC.rows} × ${b.count}; received ${vector ? givenD.rows : shapeOf(givenD)}`,
    );
  const norm = yield* finiteNorm(A, 'A');
  yield* finiteNorm(givenC, 'C');
  const C = givenC.rows > 0 ? yield* copyOf(yield* withPrecision(givenC, A.dtype)) : zeros(A, 0, A.cols);
  yield* rejectOverflow(C, 'C');
  const given = { C, D: yield* targetsOf(givenD, vector !== undefined, b.count, A) };

  // Unit columns keep features of different scales from drowning each other. They would move the least norm, though.
  const lengths = yield* columnNormsOf(yield* copyOf(A, A.order));
  const units = lengths.map((length) => unitScale(length || norm, A.dtype));
  const kept = yield* independent(given, units);
  const B = yield* b.scaled((j) => kept.lengths[j] / largestOf(units));
  yield scaleColumns(kept.D, b.scales);
  const problem = { ...kept, A, B, seed };
  let { X, rank } = yield* solveIn(units, problem);
  if (rank < A.cols) ({ X, rank } = yield* solveIn(units.fill(unitScale(norm, A.dtype)), problem));

  yield axpby(-1, yield* times(sourceOf(A), X), 1, B);
  yield progress('solve', 1, 1);
  return { x: yield* b.restore(X, order), residualNorm: b.restoreNorms(yield* columnNormsOf(B)), rank };
}

/** Minimises ‖b − Ax‖ over the x with Cx = d. A vector d holds for every column of a matrix b. */
export function constrainedLstsq<B extends Sides, In extends MatrixLike = MatrixLike>(
  A: In,
  b: B,
  C: MatrixLike,
  d: Sides,
  options?: ConstrainedLstsqOptions,
): ConstrainedLstsqResult<B, Precision<In>> {
  return runSync(constrainedTask([A, b, C, d], options), options) as ConstrainedLstsqResult<B>;
}

/** `constrainedLstsq`, leaving the event loop free. */
export function constrainedLstsqAsync<B extends Sides, In extends MatrixLike = MatrixLike>(
  A: In,
  b: B,
  C: MatrixLike,
  d: Sides,
  options?: ConstrainedLstsqOptions,
): Promise<ConstrainedLstsqResult<B, Precision<In>>> {
  return runAsync(constrainedTask([A, b, C, d], options), options) as Promise<ConstrainedLstsqResult<B>>;
}
