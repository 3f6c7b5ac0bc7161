// Random combinations of the rows of a matrix.
import { Matrix } from '../../core/matrix.js';
import type { Stored } from '../../kernels/inputs.js';
import type { Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { sparseEmbedding } from '../../sketch/embeddings.js';
import { gaussianMatrix, type Rng } from '../../sketch/random.js';
import { times } from '../../sources/linear-map.js';
import { sourceOf } from '../../sources/stored.js';

/** Whether a sparse sketch of a dense A costs less than a product of this width. */
export const sparsePays = (A: Matrix, width: number): boolean =>
  width >= tuning.sparseSketchWidth && A.rows >= 4 * width;

/** M ↦ MᵀΩ, for A or any dense matrix with as many rows. */
export type Sampler = (M: Stored) => Task<Matrix>;

/**
 * Draws an Ω with E[ΩΩᵀ] = I. It is Gaussian, after a sparse sketch of twice its width where that is
 * cheaper. A sparse sketch alone would lose rank on a matrix with few heavy rows.
 */
export function* drawSampler(A: Stored, width: number, random: Rng): Task<Sampler> {
  const shorten = A instanceof Matrix && sparsePays(A, width);
  const S = shorten ? sourceOf(yield* sparseEmbedding(A, 2 * width, A.rows, random)) : undefined;
  const G = yield* gaussianMatrix(A, S?.rows ?? A.rows, width, random);
  return function* (M) {
    const short = S && M instanceof Matrix ? yield* times(S, M, M.order) : M;
    return yield* times(sourceOf(short.T, 1 / Math.sqrt(width)), G);
  };
}
