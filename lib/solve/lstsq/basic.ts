// Basic solutions: as many columns as the rank are chosen, and the others get the coefficient 0.
// Section 6 of Björck, "The calculation of linear least squares problems".
import { inversePermutation } from '../../core/arrays.js';
import { shortSide } from '../../core/description.js';
import { tooLarge } from '../../core/errors.js';
import { asColumn, Matrix } from '../../core/matrix.js';
import { findStructure } from '../../factor/qr/band.js';
import { streamedTriangle } from '../../factor/qr/streamed.js';
import type { Task } from '../../kernels/task.js';
import { bandBudget } from '../../plan/band.js';
import { affordsDenseCopy } from '../../plan/lstsq.js';
import { pickColumns } from '../../sources/columns.js';
import { selection, times, transposed } from '../../sources/linear-map.js';
import { decompose, type RankOptions } from '../direct/decompose.js';
import { revealingBand } from '../iterative/structured.js';
import { System } from '../system.js';
import { type Facts, noiseIn, Solver, type SolverOptions, type Solving } from './solver.js';

/** Of a float64 system. A sparse QR keeps the columns that it meets first, and a dense one pivots. */
function* independentColumns(system: System, options: RankOptions): Task<Int32Array> {
  const { A } = system;
  if (!(A instanceof Matrix) && shortSide(A) > 0) {
    const structure = yield* findStructure(A, bandBudget(2 * A.rows * A.cols ** 2));
    const { R } = (yield* revealingBand(system, false, options, structure)) ?? {};
    const columnAt = R && inversePermutation(R.places);
    if (R && columnAt) return R.kept.map((k) => columnAt[k]);
    if (!affordsDenseCopy({ rows: shortSide(A), cols: A.cols }))
      throw tooLarge(
        `solution: 'basic' needs a factorization, but the sparse ${A.rows} × ${A.cols} A has no band or blocks that show its rank, and is too large to be made dense`,
      );
  }
  const make = () =>
    A instanceof Matrix || system.wide ? system.dense('col') : streamedTriangle(system.weighted);
  const { perm, Q } = yield* decompose(make, 'hqrrp', options);
  return (perm as Int32Array).slice(0, Q.cols);
}

/** `inner` solves for the chosen ones among so many columns. */
function withZeros(inner: Solving, chosen: Int32Array, cols: number): Solving {
  const spread = (X: Matrix) => times(transposed(selection(X, chosen, cols)), X);
  const widened = ({ spreads, ...facts }: Facts): Facts => ({
    ...facts,
    *spreads() {
      return (yield* spread(asColumn(yield* (spreads as () => Task<Float64Array>)()))).data as Float64Array;
    },
  });
  return {
    first: inner.first,
    observations: () => inner.observations(),
    *solve(B) {
      const [facts, answer] = yield* inner.solve(B);
      return [widened(facts), { ...answer, X: yield* spread(answer.X) }];
    },
  };
}

/** The factor of a sparse QR gives a basic solution itself. Its later stages do not, so `narrower` takes their place. */
function byOwnFactor(whole: Solver, narrower: () => Task<Solving>): Solving {
  let second: Solving | undefined;
  return {
    first: whole.first,
    observations: () => whole.observations(),
    *solve(B) {
      const [facts, answer] = yield* whole.solve(B);
      if (facts === whole.first) return [facts, answer];
      second ??= yield* narrower();
      return yield* second.solve(B);
    },
  };
}

export function* prepareBasic(
  system: System,
  options: SolverOptions,
  sides?: number,
  leastNoise = 0,
): Task<Solving> {
  const { A, norm, weights } = system;
  const whole = system.wide ? undefined : yield* Solver.prepare(system, options, sides, leastNoise);
  if (whole?.first.rank === A.cols) return whole;
  function* narrower(): Task<Solving> {
    const noise = Math.max(leastNoise, noiseIn({ rows: Math.max(A.rows, A.cols), dtype: A.dtype }));
    const chosen = (yield* independentColumns(yield* system.inFloat64(), { ...options, noise })).sort();
    if (whole && chosen.length === A.cols) return whole;
    // Where the spectrum has no gap, the chosen columns may again fall short of full rank.
    const kept = new System(yield* pickColumns(A, chosen), norm, weights, 0);
    return withZeros(yield* prepareBasic(kept, options, sides, leastNoise), chosen, A.cols);
  }
  return whole?.first.method === 'sparseQR' ? byOwnFactor(whole, narrower) : yield* narrower();
}
