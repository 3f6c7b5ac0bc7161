// Active sets by products alone. The entries at a bound are held there, LSQR solves for the others, and a projected
// search takes as much of that step as helps. Many entries can be held or freed at once, as in Moré and Toraldo's method.
import { asColumn } from '../../core/matrix.js';
import { copyOf } from '../../kernels/dense.js';
import { frobeniusNorm } from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { indicesWhere } from '../../lowrank/select/columns.js';
import { times } from '../../sources/linear-map.js';
import { lsqr } from '../iterative/lsqr.js';
import {
  type Bounded,
  clamp,
  entriesAt,
  gradientOf,
  noiseAt,
  putAt,
  residualOf,
  tabulate,
} from './bounded.js';
import type { Features } from './features.js';

/** While the set still changes, LSQR only shrinks the gradient by this factor. */
const roughly = 0.1;

/** A gradient that no longer falls is accepted up to this many times its usual rounding. */
const stalledMargin = 64;

/** The free entries, their columns, and the gradient along them. */
interface Face {
  free: Int32Array;
  columns: Features;
  gradient: Float64Array;
}

/** The lengths of the gradient along the free entries and along the held ones that it pulls inwards, and the hardest pull. */
function* measure(
  { lower, upper, x }: Bounded,
  g: Float64Array,
): Task<{ free: number; held: number; pull: number }> {
  let [free, held, pull] = [0, 0, 0];
  yield* inSlices(x.length, (start, end) => {
    for (let i = start; i < end; i++) {
      if (x[i] > lower[i] && x[i] < upper[i]) free += g[i] ** 2;
      else if (x[i] !== (g[i] > 0 ? lower[i] : upper[i])) {
        held += g[i] ** 2;
        pull = Math.max(pull, Math.abs(g[i]));
      }
    }
  });
  return { free: Math.sqrt(free), held: Math.sqrt(held), pull };
}

/** Moves x to the projection of x − t·d, for the first of some falling t that lowers the residual. Says whether a bound cut in. */
function* search(
  { lower, upper, x }: Bounded,
  { free, columns, gradient }: Face,
  d: Float64Array,
): Task<{ isCut: boolean; trials: number }> {
  const [point, move] = [d.slice(), d.slice()];
  for (let t = 1, trials = 1; ; trials++) {
    let [slope, firstStop, isCut] = [0, t, false];
    yield* inSlices(free.length, (start, end) => {
      for (let k = start; k < end; k++) {
        const i = free[k];
        const bound = d[k] > 0 ? lower[i] : upper[i];
        const reach = d[k] === 0 ? Infinity : (x[i] - bound) / d[k];
        point[k] = reach <= t ? bound : clamp(x[i] - t * d[k], lower[i], upper[i]);
        move[k] = point[k] - x[i];
        slope -= gradient[k] * move[k];
        isCut ||= reach <= t;
        if (reach > 0) firstStop = Math.min(firstStop, reach);
      }
    });
    const curvature = isCut ? (yield frobeniusNorm(yield* times(columns, asColumn(move)))) ** 2 : 0;
    // Up to the first bound the path is straight. Only entries that could not move at all can spoil it there.
    const falls = !isCut || curvature < 1.8 * slope;
    if (falls) yield* putAt(x, free, point);
    if (falls || firstStop === t) return { isCut, trials };
    t = Math.max(t / 4, firstStop);
  }
}

/** Returns whether x became optimal within about this many products. `slack` multiplies the rounding that is allowed. */
export function* settleFace(problem: Bounded, maxProducts: number, slack = 1): Task<boolean> {
  const { A, lower, upper, x } = problem;
  let [products, mayFree, isSteady] = [0, false, false];
  for (let [lastExact, bestFit] = [Infinity, Infinity]; ; ) {
    const r = yield* residualOf(problem);
    const g = yield* gradientOf(A, r);
    const [noise, along] = [yield* noiseAt(problem), yield* measure(problem, g)];
    const left = Math.hypot(along.free, along.held);
    const fit = yield frobeniusNorm(r);
    // A gradient also stays up while entries wait to be freed, but then the residual still falls.
    const hasStalled = left > lastExact / 2 && fit >= bestFit;
    if (left <= slack * noise || (hasStalled && left <= stalledMargin * noise)) return true;
    bestFit = Math.min(bestFit, fit);
    if (products >= maxProducts) return false;

    // Entries are freed once they matter more than what is left on this face, and only those that are clearly pulled.
    const frees = along.held > along.free && (mayFree || along.free <= noise);
    const least = frees ? along.pull / 1000 : Infinity;
    const free = yield* indicesWhere(x.length, (i) =>
      x[i] > lower[i] && x[i] < upper[i]
        ? true
        : Math.abs(g[i]) > least && x[i] !== (g[i] > 0 ? lower[i] : upper[i]),
    );
    const face = { free, columns: yield* A.pick(free), gradient: yield* entriesAt(g, free) };
    const goal = Math.max(noise / 2, isSteady && !frees ? 0 : roughly * (frees ? left : along.free));
    const { Y, steps, converged } = yield* lsqr(
      face.columns,
      r,
      yield* copyOf(asColumn(face.gradient)),
      (_, gradient) => gradient <= goal,
      Math.ceil((maxProducts - products) / 2),
    );
    const { isCut, trials } = yield* search(problem, face, Y.data as Float64Array);
    products += 2 * steps + trials + 2;
    lastExact = converged && goal === noise / 2 ? left : Infinity;
    mayFree = !isCut;
    isSteady = !isCut;
  }
}

/**
 * An entry at a bound with no gradient to press it there is only ever approached. This puts those that are near one on
 * it, and keeps the result if it can be made optimal again.
 */
export function* snapToBounds(problem: Bounded, maxProducts: number): Task {
  const { lower, upper, x, rounding } = problem;
  const near = (Math.sqrt(rounding) * (yield frobeniusNorm(asColumn(x)))) / Math.sqrt(x.length);
  const snapped = yield* tabulate(x.length, (i) =>
    x[i] - lower[i] <= near ? lower[i] : upper[i] - x[i] <= near ? upper[i] : x[i],
  );
  if ((yield* indicesWhere(x.length, (i) => snapped[i] !== x[i])).length === 0) return;
  if (yield* settleFace({ ...problem, x: snapped }, maxProducts, 4)) x.set(snapped);
}
