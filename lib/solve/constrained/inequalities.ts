// Least squares under Gx ≤ h: problem LSI in section 8.1 of Björck, "The calculation of linear least squares problems".
//
// With A = QR and z = Rx − Qᵀb it is a least distance problem, whose multipliers tell which rows hold with equality.
// That reduction needs full rank and loses digits to R⁻¹, so it is taken with a small ridge, and only as a start.
// Active sets in x itself then go on until the optimality conditions hold. Their first step is mostly their last.
import { type DType, epsilon, indexRange } from '../../core/arrays.js';
import { infeasible, numerical } from '../../core/errors.js';
import { asColumn, columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { largestOf } from '../../core/vectors.js';
import { copyOf, product, widened, zeros } from '../../kernels/dense.js';
import { withPrecision } from '../../kernels/inputs.js';
import { axpby, copy, fill, frobeniusNorm, multiply, scaleColumns, trsm } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import { denseColumns } from '../../sources/columns.js';
import { times, triangularInverse } from '../../sources/linear-map.js';
import { reduce } from '../direct/reduced.js';
import { noiseIn, roundingNoise } from '../lstsq/solver.js';
import { tabulate } from './bounded.js';
import { type Constraints, combined } from './constraints.js';
import { fitInCone, leastDistance } from './least-distance.js';
import { type ConstrainedSystem, solveIn } from './null-space.js';
import { Polyhedron, Rows } from './polyhedron.js';

/** Beside columns of unit length. The start is off by its square, and by ε over its square where the rank is not full. */
const damping = 2 ** -17;

/** min ‖Rx − c‖ over a polyhedron. */
interface Problem {
  R: Matrix;
  c: Matrix;
  region: Polyhedron;
  seed: number | undefined;
  dtype: DType;
}

const unsettled = (): Error =>
  numerical(
    'rounding hides which rows of Gx ≤ h hold with equality: they are nearly dependent, or the columns of A differ too much in length',
  );

/** For each column of h, roughly the least length of y = x / units that it asks for. */
export function* forcedLengths({ C: G, D: H }: Constraints, units: Float64Array): Task<Float64Array> {
  const { lengths } = yield* Rows.of(G, 0, units, 0);
  const forced = new Float64Array(H.cols);
  for (let j = 0; j < H.cols; j++)
    forced[j] = largestOf(
      yield* tabulate(G.rows, (i) => lengths[i] && -H.data[i + j * H.stride] / lengths[i]),
    );
  return forced;
}

/** The reduction to least distance: min ‖z‖ with Ez ≤ its room at `centres`, where x = centre + diag(units)·T⁻¹z. */
function* reduction(R: Matrix, C: Matrix, rows: Rows): Task<{ T: Matrix; E: Matrix; centres: Matrix }> {
  const M = yield* widened(R, R.rows + R.cols, R.cols);
  yield scaleColumns(M, rows.units);
  yield fill(rowsOf(M, R.rows), 0, damping);
  const { R: T, C: sides } = yield* reduce(M, yield* widened(C, M.rows, C.cols));
  const [E, centres] = [yield* copyOf(rows.inUnits), yield* times(triangularInverse(T), sides)];
  yield trsm(E, T, true);
  yield scaleColumns(centres.T, rows.units);
  return { T, E, centres };
}

/** c − Rx */
function* residualAt({ R, c }: Problem, x: Matrix): Task<Matrix> {
  const r = yield* copyOf(c);
  yield multiply(-1, R, x, 1, r);
  return r;
}

/** The shortest step to a best point of those that meet the held rows with equality. */
function* stepOnFace(problem: Problem, x: Matrix, held: Set<number>): Task<Matrix> {
  const { R, region, seed, dtype } = problem;
  const [chosen, { room }] = [Int32Array.from(held), yield* region.slackAt(x)];
  const C = (yield* denseColumns(region.rows.plain.T, chosen)).T;
  const face = yield* combined(
    { C, D: asColumn(Float64Array.from(chosen, (i) => room[i])) },
    region.rows.units,
  );
  return (yield* solveIn(region.rows.units, { ...face, A: R, B: yield* residualAt(problem, x), seed, dtype }))
    .X;
}

/**
 * The best step along the steepest descent that the tight rows allow, the rows that it keeps tight, and how far its
 * slope is above rounding. Non-negative least squares finds it even where those rows are dependent.
 */
function* steepestStep(problem: Problem, x: Matrix): Task<{ p: Matrix; held: Set<number>; excess: number }> {
  const { R, region, dtype } = problem;
  const { inUnits, units, equations, noise } = region.rows;
  const tight = yield* region.tightAt(x);
  const slopes = yield* product(R.T, yield* residualAt(problem, x));
  yield scaleColumns(slopes.T, units);
  const normals = yield* denseColumns(inUnits.T, tight);
  const { weights, rest: p, size } = yield* fitInCone(normals, slopes, (k) => k < equations, noise);
  const slope = yield frobeniusNorm(p);
  yield scaleColumns(p.T, units);
  const rise = yield frobeniusNorm(yield* product(R, p));
  yield axpby(rise && (slope / rise) ** 2, p, 0, p);
  const rounding = noiseIn({ rows: R.cols, dtype }) * (1 + size + (yield* region.rows.lengthOf(x)));
  return {
    p,
    held: new Set(tight.filter((_, k) => k < equations || weights[k] > 0)),
    excess: slope / rounding,
  };
}

/** Moves a feasible x to a solution. */
function* descend(problem: Problem, x: Matrix, start: Set<number>): Task {
  const { region } = problem;
  const { plain, equations } = region.rows;
  const visited = new Set<string>();
  let held = start;
  for (let step = 0; step < 10 * (plain.rows + plain.cols); step++) {
    let blocking = yield* region.advance(x, yield* stepOnFace(problem, x, held), held);
    if (blocking < 0 && !(yield* region.contains(x))) {
      // A long step has left the rounding of where it began.
      if ((yield* region.project(x, held)) !== 'inside') held = new Set(indexRange(equations));
      if ((yield* region.project(x, held)) !== 'inside') break;
    } else if (blocking < 0) {
      const steepest = yield* steepestStep(problem, x);
      // Each face is better than the last in exact arithmetic, so only rounding can lead back to one.
      const face = Int32Array.from(held).sort().join();
      if (steepest.excess <= (visited.has(face) ? Math.max(16, plain.cols) : 1)) return;
      visited.add(face);
      held = steepest.held;
      blocking = yield* region.advance(x, steepest.p, held);
    }
    if (blocking >= 0) held.add(blocking);
  }
  throw unsettled();
}

function* stacked(top: Matrix, bottom: Matrix): Task<Matrix> {
  const M = yield* widened(yield* withPrecision(top, 'float64'), top.rows + bottom.rows, top.cols);
  yield copy(bottom, rowsOf(M, top.rows));
  return M;
}

/**
 * The solutions in float64 under the inequalities too, given those under the equations alone, which stand wherever they are feasible.
 * `limits` holds G and h in float64, with rows near unit length. `coarsest` is the least precision that any was given in.
 */
export function* meetInequalities(
  { A, B, C, D, seed, dtype }: ConstrainedSystem,
  limits: Constraints,
  units: Float64Array,
  coarsest: DType,
  unlimited: Matrix,
): Task<Matrix> {
  const noise = Math.max(roundingNoise(A.cols, 'float64'), epsilon(coarsest));
  const rows = yield* Rows.of(yield* stacked(C, limits.C), C.rows, units, noise);
  const [targets, X] = [yield* stacked(D, limits.D), yield* withPrecision(unlimited, 'float64')];
  const wide = (M: Matrix) => withPrecision(M, 'float64');
  const { R, C: sides } = yield* reduce(yield* wide(yield* copyOf(A)), yield* wide(yield* copyOf(B)));
  const { T, E, centres } = yield* reduction(R, sides, rows);

  for (let j = 0; j < B.cols; j++) {
    const column = (M: Matrix) => copyOf(columnsOf(M, j, j + 1));
    const region = new Polyhedron(rows, (yield* column(targets)).data as Float64Array);
    if (yield* region.contains(yield* column(X))) continue;
    // This does not depend on A's condition, so it decides whether there is a solution.
    let [x, held] = [zeros(X, A.cols, 1), new Set(indexRange(C.rows))];
    const projection = yield* region.project(x, held);
    if (projection === 'unsettled') throw unsettled();
    if (projection === 'empty')
      throw infeasible(
        `no x has Gx ≤ h${C.rows > 0 ? ' and Cx = d' : ''}${B.cols > 1 ? `, for column ${j} of b` : ''}: the constraints contradict each other`,
      );

    const start = yield* column(centres);
    const nearest = yield* leastDistance(E, (yield* region.slackAt(start)).room, (i) => i < C.rows, noise);
    if (nearest) {
      const y = yield* times(triangularInverse(T), nearest.z);
      yield scaleColumns(y.T, units);
      yield axpby(1, y, 1, start);
      const resting = new Set([...indexRange(C.rows), ...nearest.resting]);
      if ((yield* region.project(start, resting)) === 'inside') [x, held] = [start, resting];
    }
    yield* descend({ R, c: yield* column(sides), region, seed, dtype }, x, held);
    yield copy(x, columnsOf(X, j, j + 1));
    yield progress('solve', j + 1, B.cols);
  }
  return X;
}
