// `constrainedLstsq`: least squares under linear equations and inequalities.
import type { DType, FloatArray } from '../../core/arrays.js';
import { satisfying } from '../../core/checks.js';
import { badShape, invalidType, shapeOf } from '../../core/errors.js';
import { Matrix, type MatrixLike } from '../../core/matrix.js';
import { readOptions, type SeededOptions, seededChecks } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { largestOf, type Sides, type Solved, type VectorLike } from '../../core/vectors.js';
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
import { axpby, scaleColumns } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { planReduction } from '../../plan/reduction.js';
import { times } from '../../sources/linear-map.js';
import { columnLengths } from '../../sources/moments.js';
import { RightSide } from '../../sources/right-side.js';
import { sourceOf } from '../../sources/stored.js';
import { reduceBy } from '../direct/reduced.js';
import { balanceRows, type Constraints, independent } from './constraints.js';
import { forcedLengths, meetInequalities } from './inequalities.js';
import { type ConstrainedSystem, solveIn } from './null-space.js';

/** The options of `constrainedLstsq`. */
export interface ConstrainedLstsqOptions extends SeededOptions {
  /** [G, h], for the inequalities Gx ≤ h. */
  atMost?: readonly [G: MatrixLike, h: Sides] | undefined;
}

/** What `constrainedLstsq` returns. */
export interface ConstrainedLstsqResult<B extends Sides = VectorLike, Data extends FloatArray = FloatArray>
  extends Solved<B, Data> {
  /** Of A and C stacked. If it is below n, x is the solution of least norm, unless that breaks an inequality or loses short columns. */
  rank: number;
}

const checks = {
  ...seededChecks,
  atMost: satisfying('a pair [G, h]', (value) => Array.isArray(value) && value.length === 2),
};

/** A matrix of constraints and their targets, as the caller gave and names them. */
interface Given {
  matrix: Stored;
  targets: Stored;
  isVector: boolean;
  names: readonly [matrix: string, targets: string];
}

function* acceptConstraints(
  [rows, sides]: readonly [unknown, unknown],
  names: Given['names'],
  A: Stored,
  count: number,
): Task<Given> {
  const [C, d] = names;
  if (typeof sides === 'number' || sides === null) throw invalidType(d, 'a vector or a matrix', sides);
  const [matrix, vector] = [yield* accept(rows, C), yield* vectorAsColumn(sides, d)];
  const targets = yield* accept(vector ?? sides, d);
  if (matrix.cols !== A.cols && matrix.rows > 0)
    throw badShape(`${C} must have ${A.cols} columns, as A is ${shapeOf(A)}; received ${shapeOf(matrix)}`);
  if (targets.rows !== matrix.rows || (!vector && targets.cols !== count))
    throw badShape(
      `${d} must have ${matrix.rows} entries, one for each row of ${C}, or be ${matrix.rows} × ${count}; received ${vector ? targets.rows : shapeOf(targets)}`,
    );
  return { matrix, targets, isVector: vector !== undefined, names };
}

function* denseCopy(source: Stored, name: string, dtype: DType): Task<Matrix> {
  yield* finiteNorm(source, name);
  const M = yield* copyOf(yield* withPrecision(source, dtype));
  yield* rejectOverflow(M, name);
  return M;
}

/** Dense copies in this precision, with a column of targets for each right-hand side. */
function* load(
  { matrix, targets, isVector, names }: Given,
  cols: number,
  count: number,
  dtype: DType,
): Task<Constraints> {
  const C = matrix.rows > 0 ? yield* denseCopy(matrix, names[0], dtype) : zeros({ dtype }, 0, cols);
  const D = yield* denseCopy(targets, names[1], dtype);
  if (!isVector) return { C, D };
  const ones = zeros(D, 1, count);
  ones.data.fill(1);
  return { C, D: yield* product(D, ones) };
}

/** The same problem in float64, on the triangle of A, which is never made dense. */
function* streamed(problem: ConstrainedSystem, units: Float64Array): Task<ConstrainedSystem> {
  const { rows, cols } = problem.A;
  const A = yield* sourceOf(problem.A).inFloat64();
  function* load(i: number, j: number, block: Matrix): Task {
    yield* A.load(i, j, block);
    yield scaleColumns(block, units);
  }
  const wide = (M: Matrix) => withPrecision(M, 'float64');
  const { R, C: B } = yield* reduceBy(
    'streamed',
    { rows, cols, dtype: A.dtype, load },
    yield* wide(problem.B),
  );
  yield divideColumns(R, units);
  return { ...problem, A: R, B, C: yield* wide(problem.C), D: yield* wide(problem.D), rows };
}

function* constrainedTask(
  [source, sides, C, d]: [MatrixLike, Sides, MatrixLike | null, Sides | null],
  options?: ConstrainedLstsqOptions,
): Task<ConstrainedLstsqResult<Sides>> {
  const { order = 'row', seed, atMost } = readOptions('constrainedLstsq', options, checks);
  const A = yield* accept(source, 'A');
  const b = yield* RightSide.accept(sides, A);
  const none = [zeros(A, 0, A.cols), []] as const;
  const equations = yield* acceptConstraints(
    C === null && d === null ? none : [C, d],
    ['C', 'd'],
    A,
    b.count,
  );
  const inequalities = atMost && (yield* acceptConstraints(atMost, ['G', 'h'], A, b.count));
  const norm = yield* finiteNorm(A, 'A');
  const given = yield* load(equations, A.cols, b.count, A.dtype);
  const limits = inequalities && (yield* load(inequalities, A.cols, b.count, 'float64'));
  if (limits) yield* balanceRows(limits.C, limits.D);

  // Unit columns keep features of different scales from drowning each other. They would move the least norm, though.
  const lengths = yield* A instanceof Matrix ? columnNormsOf(A) : columnLengths(A);
  const units = lengths.map((length) => unitScale(length || norm, A.dtype));
  const kept = yield* independent(given, units);
  const forced = limits && (yield* forcedLengths(limits, units));
  const B = yield* b.scaled((j) => Math.max(kept.lengths[j] / largestOf(units), forced?.[j] ?? 0));
  yield scaleColumns(kept.D, b.scales);
  const whole = { ...kept, A, B, seed, dtype: A.dtype };
  const problem = planReduction(sourceOf(A), b.count) === 'whole' ? whole : yield* streamed(whole, units);
  let { X, rank } = yield* solveIn(units, problem);
  const alike = new Float64Array(A.cols).fill(unitScale(norm, A.dtype));
  if (rank < A.cols) {
    const shortest = yield* solveIn(alike, problem);
    // A lower rank means that long columns have drowned short ones, and the fit matters more than the norm.
    if (shortest.rank >= rank) ({ X, rank } = shortest);
  }
  if (limits) {
    yield scaleColumns(limits.D, b.scales);
    const isRounded = [A, inequalities.matrix, inequalities.targets].some(({ dtype }) => dtype === 'float32');
    X = yield* meetInequalities(problem, limits, units, isRounded ? 'float32' : 'float64', X);
  }

  X = yield* withPrecision(X, A.dtype);
  yield axpby(-1, yield* times(sourceOf(A), X), 1, B);
  yield progress('solve', 1, 1);
  return { x: yield* b.restore(X, order), residualNorm: b.restoreNorms(yield* columnNormsOf(B)), rank };
}

/** Minimises ‖b − Ax‖ over the x with Cx = d, and Gx ≤ h if `atMost` gives those. A vector d or h holds for every column of a matrix b. */
export function constrainedLstsq<B extends Sides, In extends MatrixLike = MatrixLike>(
  A: In,
  b: B,
  C: MatrixLike | null,
  d: Sides | null,
  options?: ConstrainedLstsqOptions,
): ConstrainedLstsqResult<B, Precision<In>> {
  return runSync(constrainedTask([A, b, C, d], options), options) as ConstrainedLstsqResult<B>;
}

/** `constrainedLstsq`, leaving the event loop free. */
export function constrainedLstsqAsync<B extends Sides, In extends MatrixLike = MatrixLike>(
  A: In,
  b: B,
  C: MatrixLike | null,
  d: Sides | null,
  options?: ConstrainedLstsqOptions,
): Promise<ConstrainedLstsqResult<B, Precision<In>>> {
  return runAsync(constrainedTask([A, b, C, d], options), options) as Promise<ConstrainedLstsqResult<B>>;
}
