// A large interpolative decomposition without the product QᵀA, which is most of the cost of the others.
// LU with partial pivoting picks the columns from one sparse sketch of A, and the coefficients are
// fitted on that sketch.
import { epsilon } from '../../core/arrays.js';
import { Matrix } from '../../core/matrix.js';
import type { Order } from '../../core/options.js';
import { luRows } from '../../factor/qr/pivots.js';
import { product } from '../../kernels/dense.js';
import { axpby, frobeniusNorm } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import { dctSketch, sparseSketch } from '../../sketch/embeddings.js';
import { gaussianMatrix, type Rng, rng } from '../../sketch/random.js';
import { selection, times, transposed } from '../../sources/linear-map.js';
import { type Interpolation, interpolate } from './coefficients.js';
import { sparsePays } from './samples.js';
import type { RankSearch, Selection } from './search.js';
import { Skeleton } from './skeleton.js';

/** Rows of the sketch for each column chosen. The error is about √(h/(h − 1)) times that of the best coefficients. */
const h = 1.5;
const probes = 16;
/** On a flat spectrum, that factor can leave more error than no approximation at all. Half of A is the limit. */
const mostError = 0.5;

/** ‖A − A[:, indices]·X‖_F, from Gaussian probes that had no part in choosing either. */
function* estimatedError(A: Matrix, { indices, X }: Interpolation, random: Rng): Task<number> {
  const G = yield* gaussianMatrix(A, A.cols, probes, random);
  yield axpby(-1, yield* times(transposed(selection(A, indices, A.cols)), yield* product(X, G)), 1, G);
  return (yield frobeniusNorm(yield* product(A, G))) / Math.sqrt(probes);
}

/** Returns undefined if the options or the size call for another method, or if the fit on the sketch is poor. */
export function* sketchAndSolve(
  { A, norm, options }: RankSearch,
  order: Order,
): Task<({ fit: Interpolation } & Selection<'lupp-sketched'>) | undefined> {
  const { rank = 0, tol, method, blockSize, seed } = options;
  if ((tol ?? method ?? blockSize) !== undefined || !(A instanceof Matrix) || !sparsePays(A, rank))
    return undefined;
  const random = rng(seed, 'interpolative sketch');
  const Y = yield* sparseSketch(A, Math.ceil(h * rank), random);
  yield progress('select', 0, rank);
  // LU looks at one row for each pivot, so each must be a mixture of them all.
  const pivots = yield* luRows((yield* dctSketch(Y, rank, random)).T);
  const skeleton = yield* Skeleton.of(Y);
  yield* skeleton.add(pivots);
  const fit = yield* interpolate(skeleton, skeleton.size, order);

  // The fit takes 1/h of the squared residual from the sketch, and adds 1/(h − 1) of it in A.
  const blurred = fit.ideal ** 2 < skeleton.uncertainty;
  const inSketch = blurred ? yield* estimatedError(Y, fit, random) : fit.ideal;
  const expected = (inSketch * h) / (h - 1) + Math.sqrt(rank) * epsilon(A.dtype) * norm;
  const error = yield* estimatedError(A, fit, random);
  if (!(error <= Math.min(1.5 * expected, mostError * norm))) return undefined;
  yield progress('select', rank, rank);
  return { fit, rank, error: norm && error / norm, converged: true, method: 'lupp-sketched' };
}
