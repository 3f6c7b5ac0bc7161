// What block Krylov iteration needs of the space that it grows.
import type { Matrix } from '../../core/matrix.js';
import { type Svd, widened } from '../../kernels/dense.js';
import type { Task } from '../../kernels/task.js';
import type { Rng } from '../../sketch/random.js';
import type { Source } from '../../sources/source.js';
import type { Ritz } from '../finish.js';

/** The SVD of the projected matrix, and the norm of the residual of each triplet. */
export interface SvdWithResiduals extends Svd {
  residuals: Float64Array;
}

export interface KrylovSpace {
  /** The number of triplets whose residuals are known. They lag one product behind the basis. */
  readonly size: number;
  /** The sum of the squares of their values. */
  readonly captured: number;
  /** Whether the basis spans its whole space, so that the triplets are exact. */
  readonly exhausted: boolean;
  /** mean(σ²)² / mean(σ⁴), if the first step can tell. It is near 1 where the values hardly decay. */
  readonly spread?: number;
  /** Whether rounding lets the first `rank` triplets reach this accuracy. Absent if it always does. */
  resolves?(s: Svd['s'], rank: number, accuracy: number): boolean;
  /** Draws the first block. */
  start(width: number): Task;
  /** Adds a block. */
  extend(): Task;
  svdWithResiduals(): Task<SvdWithResiduals>;
  /** The best that all the products give, with residuals unknown. */
  finalSvd(): Task<Svd>;
  /** Either of those, with the bases that their vectors are in. */
  withBases(svd: Svd): Ritz;
  /** A thick restart: shrinks the space to its leading `keep` triplets, and its last block. */
  restart(svd: Svd, keep: number): Task;
}

/** The bases grow past `capacity` columns if they must. */
export type KrylovSpaceClass = new (A: Source, capacity: number, random: Rng) => KrylovSpace;

/** The square M, or if it is smaller than `size`, a copy in the corner of a larger one. */
export function* enlarged(M: Matrix, size: number): Task<Matrix> {
  return size <= M.rows ? M : yield* widened(M, 2 * size, 2 * size);
}
