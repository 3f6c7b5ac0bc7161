// Least squares on a few rows that stand for many. Rotating the rows of [A, b] changes neither the solution nor the
// norm of the residual.
import type { DType } from '../../core/arrays.js';
import type { Matrix } from '../../core/matrix.js';
import type { Sides } from '../../core/vectors.js';
import { copyOf } from '../../kernels/dense.js';
import { finiteNorm } from '../../kernels/inputs.js';
import type { Task } from '../../kernels/task.js';
import { RightSide } from '../../sources/right-side.js';
import { System } from '../system.js';
import { type LstsqOptions, type LstsqResult, solveWith } from './lstsq.js';
import { noiseIn, Solver } from './solver.js';

/** The rows that were compressed. */
export interface Original {
  rows: number;
  /** How many they count for in the standard errors, if not as many as they are. */
  observations?: number;
  dtype: DType;
  /** Whether b was a vector. */
  vector: boolean;
}

/** A and B are float64. */
export function* solveCompressed(
  A: Matrix,
  B: Matrix,
  original: Original,
  options: LstsqOptions,
): Task<LstsqResult<Sides>> {
  const b = yield* RightSide.accept(original.vector ? (yield* copyOf(B)).data : B, A, original.dtype);
  const system = new System(A, yield* finiteNorm(A, 'A'), undefined, options.ridge ?? 0);
  const solver = yield* Solver.prepare(system, options, b.count, noiseIn(original));
  return yield* solveWith(
    solver,
    b,
    yield* b.scaled(),
    options.order ?? 'row',
    options.standardErrors,
    original.observations ?? original.rows,
  );
}
