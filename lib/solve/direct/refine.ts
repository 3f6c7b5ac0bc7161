// Solving from a decomposition, and Björck's refinement of the augmented system r + Ax = b, Aᵀr = 0.
// Refining x alone would leave the error κ²ε‖r‖ that a large residual brings.
import { epsilon } from '../../core/arrays.js';
import type { Matrix } from '../../core/matrix.js';
import { scratchMap, scratchNumbers } from '../../core/scratch.js';
import { columnNormsOf } from '../../kernels/dense.js';
import { axpby, scaleColumns } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { imageOf } from '../../sources/linear-map.js';
import type { System } from '../system.js';
import type { Decomposition } from './complete.js';

export interface Solution {
  Z: Matrix;
  /** b̃ − ÃZ */
  R: Matrix;
  converged: boolean;
}

/** Each step gains the digits of 1/(κε), so more would only be needed where none helps. */
const maxSteps = 10;

export function* solveDirectly(
  system: System,
  { Q, inverse, scales, condition }: Decomposition,
  B: Matrix,
  refine: boolean,
): Task<Solution> {
  const Z = yield* imageOf(inverse, yield* imageOf(Q, yield* system.rightSide(B), true));
  const R = yield* system.residual(B, Z, false);
  if (!refine) return { Z, R, converged: true };

  const eps = epsilon(B.dtype);
  const consistent = Q.cols === Q.rows;
  const contraction = Math.min(1, 1e3 * condition * eps);
  let converged = true;
  let previous = scratchNumbers(B.cols).fill(Number.POSITIVE_INFINITY);
  for (let step = 0; step < maxSteps && previous.some((size) => size > 0); step++) {
    const F = yield* system.residual(B, Z, true, consistent ? undefined : R);
    const d = yield* imageOf(Q, F, true);
    if (!consistent) yield axpby(1, yield* imageOf(inverse, yield* system.gradient(R, true), true), 1, d);
    const dZ = yield* imageOf(inverse, d);
    yield axpby(-1, yield* imageOf(Q, d), 1, F);

    // A column stops for good once its corrections no longer shrink, or the next would be lost in rounding.
    // They are measured in the units in which A's columns have length 1.
    const sizes = yield* columnNormsOf(dZ, scales, 'divided');
    const lengths = yield* columnNormsOf(Z, scales, 'divided');
    // b has unit length, which is the yardstick where x is nearly 0.
    converged = sizes.every((size, j) => size <= 0.01 * (lengths[j] + 1));
    if (!sizes.every(Number.isFinite)) break;
    const taken = scratchMap(sizes, (size, j) => Number(size < previous[j] / 2));
    if (taken.includes(0)) for (const correction of [dZ, F]) yield scaleColumns(correction, taken);
    yield axpby(1, dZ, 1, Z);
    if (!consistent) yield axpby(1, F, 1, R);
    // The first correction starts from a rounded residual, whose error reaches x magnified by κ once more.
    const next = step === 0 ? Math.min(1, contraction * condition) : contraction;
    previous = scratchMap(sizes, (size, j) => (taken[j] && next * size > eps * lengths[j] ? size : 0));
  }
  return { Z, R: consistent ? yield* system.residual(B, Z, true) : R, converged };
}
