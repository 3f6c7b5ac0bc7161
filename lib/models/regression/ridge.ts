// The ridge with the least error when each row in turn is left out and predicted from the rest.
// That error is r/(1 − h), for a row's residual r and leverage h, so each ridge takes one pass.
import { rowsOf } from '../../core/matrix.js';
import { columnNormsOf } from '../../kernels/dense.js';
import type { Task } from '../../kernels/task.js';
import type { Design } from './design.js';
import { type Groups, ungrouped } from './groups.js';
import { forEachInfluence, type Solution, solveRidge } from './solution.js';

export interface Ridged extends Solution {
  ridge: number;
  /** The sum of the leverages, which stands for the number of coefficients. */
  freedom: number;
  /** Σw·(r/(1 − h))² */
  leftOut: number;
}

/** Its `residualNorm` is without the penalties. */
export function* withRidge(design: Design, groups: Groups, ridge: number): Task<Ridged> {
  const solution = yield* solveRidge(design, groups, ridge);
  const own = [0, 0, 0];
  yield* forEachInfluence(design, solution, 'ridge', ({ residuals, leverages }): undefined => {
    for (let i = 0; i < residuals.length; i++) {
      own[0] += residuals[i] ** 2;
      own[1] += leverages[i];
      own[2] += (residuals[i] / (1 - leverages[i])) ** 2;
    }
  });
  const [squares, freedom, leftOut] = yield* design.overRows.totals(own);
  return { ...solution, residualNorm: Math.sqrt(squares), ridge, freedom, leftOut };
}

/** The powers of ten between which a ridge can matter: from far below each column's sum of squares to far above. */
function* rangeOf(design: Design, groups: Groups): Task<[number, number]> {
  const { layout, scales } = design;
  const R = yield* ungrouped(groups);
  // The intercept's row of R holds the means, which it takes up.
  const spreads = yield* columnNormsOf(rowsOf(R, Number(layout.intercept)));
  const squares = [
    ...scales.map((scale, j) => (spreads[j] / scale) ** 2),
    ...groups.sizes.filter((_, g) => layout.ofGroups[g] >= 0),
  ];
  const powers = squares
    .map(Math.log10)
    .filter(Number.isFinite)
    .sort((a, b) => a - b);
  return [Math.floor(powers[0] ?? 0) - 7, Math.ceil(powers.at(-1) ?? 0) + 4];
}

/** A step of this many powers of ten changes the error by a part in a million, or so. */
const finestStep = 1 / 256;

/** Tries every power of ten, and then ever smaller steps to both sides of the best. */
export function* bestRidge(design: Design, groups: Groups): Task<Ridged> {
  const [lowest, highest] = yield* rangeOf(design, groups);
  let best = yield* withRidge(design, groups, 10 ** highest);
  function* isBetter(ridge: number): Task<boolean> {
    const tried = yield* withRidge(design, groups, ridge);
    if (!(tried.leftOut < best.leftOut)) return false;
    best = tried;
    return true;
  }
  for (let power = highest - 1; power >= lowest; power--) yield* isBetter(10 ** power);
  for (let step = 1 / 2; step >= finestStep; step /= 2)
    if (!(yield* isBetter(best.ridge * 10 ** step))) yield* isBetter(best.ridge / 10 ** step);
  return best;
}
