// Least squares within bounds for an A that is too large to factor. Rounds of doubling length each restart the
// accelerated method, drop the columns that are certain to end at a bound, and try active sets on what is left.
import { type DType, epsilon, indexRange } from '../../core/arrays.js';
import { asColumn, columnsOf, type Matrix } from '../../core/matrix.js';
import { zeros } from '../../kernels/dense.js';
import { axpby } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import { indicesWhere } from '../../lowrank/select/columns.js';
import { planNnls } from '../../plan/nnls.js';
import { powerNorm } from '../../sketch/power-norm.js';
import { rng } from '../../sketch/random.js';
import { times } from '../../sources/linear-map.js';
import { noiseIn } from '../lstsq/solver.js';
import { accelerate } from './accelerated.js';
import { type Box, solveDirectly } from './active-sets.js';
import { type Bounded, clamp, entriesAt, putAt, tabulate } from './bounded.js';
import { certainBounds, interiorPoint } from './elimination.js';
import { settleFace, snapToBounds } from './faces.js';
import type { Balanced } from './features.js';

const firstSteps = 16;

/** The products that active sets get in a round, for each step of the accelerated method. That takes two. */
const faceProducts = 16;

/** What is left of a problem. Its x stands at `places` in the whole. */
interface Remainder extends Bounded {
  places: Int32Array;
  lengths: Float64Array;
}

/** The problem without the entries that are certain, which go into `whole`. */
function* eliminate(problem: Remainder, interior: Matrix, whole: Float64Array): Task<Remainder> {
  const { A, places } = problem;
  const certain = yield* certainBounds(problem, problem.lengths, interior);
  const kept = yield* indicesWhere(A.cols, (i) => Number.isNaN(certain[i]));
  if (kept.length === A.cols) return problem;
  const fixed = yield* tabulate(A.cols, (i) => certain[i] || 0);
  yield* putAt(whole, places, fixed);
  const b = yield* times(A, asColumn(fixed));
  yield axpby(1, problem.b, -1, b);
  return {
    A: yield* A.pick(kept),
    b,
    lower: yield* entriesAt(problem.lower, kept),
    upper: yield* entriesAt(problem.upper, kept),
    x: yield* entriesAt(problem.x, kept),
    rounding: problem.rounding,
    places: new Int32Array(yield* tabulate(kept.length, (k) => places[kept[k]])),
    lengths: yield* entriesAt(problem.lengths, kept),
  };
}

interface Setting {
  maxProducts: number;
  /** The precision of the caller's A. */
  dtype: DType;
}

/** Writes the solution into `whole`, and returns whether it is optimal. */
function* solveSide(
  given: Remainder,
  interior: Matrix | undefined,
  { maxProducts, dtype }: Setting,
  whole: Float64Array,
): Task<boolean> {
  let [problem, lipschitz, isOptimal] = [given, 1, false];
  for (let spent = 0, length = firstSteps; spent < maxProducts && !isOptimal; length *= 2) {
    const steps = Math.min(length, Math.ceil((maxProducts - spent) / (2 + faceProducts)));
    lipschitz = yield* accelerate(problem, steps, lipschitz);
    // Its x is a mean of earlier points. A step from rest is a plain projection, which lands on the bounds.
    lipschitz = yield* accelerate(problem, 1, lipschitz);
    if (interior) problem = yield* eliminate(problem, interior, whole);

    const { A, b, lower, upper, x } = problem;
    const plan = planNnls(A, 1);
    if (problem !== given && plan.direct && plan.maxProducts <= spent) {
      const box = { lower, upper, scales: Float64Array.of(1) };
      x.set((yield* solveDirectly(plan.direct, A, b, box, noiseIn({ rows: A.rows, dtype }))).data);
      isOptimal = true;
    } else {
      isOptimal = yield* settleFace(problem, faceProducts * steps);
      if (isOptimal) yield* snapToBounds(problem, faceProducts * length);
    }
    spent += (2 + faceProducts) * steps;
  }
  yield* putAt(whole, problem.places, problem.x);
  return isOptimal;
}

/** With `allOrNone` it stops at the first right-hand side that falls short. */
export function* solveIteratively(
  { A, lengths }: Balanced,
  B: Matrix,
  box: Box,
  setting: Setting,
  allOrNone: boolean,
): Task<{ X: Matrix; converged: boolean }> {
  const n = A.cols;
  const X = zeros(A, n, B.cols);
  const norm = Math.max(1, yield* powerNorm(A, rng(0, 'nnls norm')));
  // The rounding of float32 entries mostly cancels in float64 sums. An operator adds that of its own sums.
  const ofData = epsilon(setting.dtype) / (A.storage.kind === 'operator' ? 2 : 8);
  const rounding = norm * Math.max(4 * epsilon('float64'), ofData);
  let interior: Matrix | undefined;
  let converged = true;
  for (let j = 0; j < B.cols && (converged || !allOrNone); j++) {
    const lower = yield* tabulate(n, (i) => box.lower[i] * box.scales[j]);
    const upper = yield* tabulate(n, (i) => box.upper[i] * box.scales[j]);
    const x = yield* tabulate(n, (i) => clamp(0, lower[i], upper[i]));
    const problem = {
      A,
      b: columnsOf(B, j, j + 1),
      lower,
      upper,
      x,
      rounding,
      lengths,
      places: indexRange(n),
    };
    if (j === 0) interior = yield* interiorPoint(problem, lengths);
    const whole = X.data.subarray(j * n, (j + 1) * n) as Float64Array;
    converged = (yield* solveSide(problem, interior, setting, whole)) && converged;
    yield progress('solve', j + 1, B.cols);
  }
  return { X, converged };
}
