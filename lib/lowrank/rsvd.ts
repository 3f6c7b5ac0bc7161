// A ≈ U·diag(s)·Vᵀ by the randomized SVD and by subspace iteration. Tropp and Webber, "Randomized
// Algorithms for Low-Rank Matrix Approximation: Design, Analysis, and Applications", algorithms 4.1
// and 4.2. With `tol`, they are repeated on what is left until it is small enough.
import type { Matrix } from '../core/matrix.js';
import { check, readOptions } from '../core/options.js';
import { normalise } from '../factor/orthonormalise.js';
import { runAsync, runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';
import { gaussianMatrix, rng } from '../sketch/random.js';
import { times, transposed } from '../sources/linear-map.js';
import { type LowRankInput, type LowRankResult, lowRankChecks, Problem, truncatedInput } from './problem.js';
import { Projection, type ProjectionOptions, projectionColumns } from './projection.js';
import { withinBudget } from './short-side.js';

/** The second half of a power step: a well-conditioned basis of AᵀZ, for Z = (A − Â)G. */
export function* powerStep(projection: Projection, Z: Matrix): Task<Matrix> {
  yield* normalise(Z, projection.Q.shards);
  yield* projection.Q.project(Z);
  const G = yield* times(transposed(projection.problem.A), Z);
  yield* normalise(G);
  return G;
}

const checks = { ...lowRankChecks, power: check.power, oversample: check.oversample };

function* subspaceIteration(problem: Problem, options: ProjectionOptions): Task<LowRankResult<'rsvd'>> {
  const { A } = problem;
  const projection = new Projection(problem, options);
  const { power = 2, blockSize = options.tol === undefined ? projection.limit : 32 } = options;
  const random = rng(options.seed, 'rsvd samples');

  while (yield* projection.unfinished()) {
    let G = yield* gaussianMatrix(A, A.cols, projection.nextWidth(blockSize), random);
    for (let step = 0; step < power; step++)
      G = yield* powerStep(projection, yield* projection.residualTimes(G));
    yield* projection.append(G);
  }
  return yield* projection.finish('rsvd');
}

function* rsvdTask(source: LowRankInput, given: ProjectionOptions): Task<LowRankResult<'rsvd'>> {
  const options = readOptions('rsvd', given, checks);
  return yield* withinBudget(
    yield* truncatedInput('rsvd', source, options),
    { columns: projectionColumns(options), order: options.order },
    (input) => subspaceIteration(new Problem(input, options), options),
  );
}

/** The randomized SVD with `power` steps (default 2): a fixed, small number of passes over A. */
export function rsvd(A: LowRankInput, options: ProjectionOptions): LowRankResult<'rsvd'> {
  return runSync(rsvdTask(A, options), options);
}

export function rsvdAsync(A: LowRankInput, options: ProjectionOptions): Promise<LowRankResult<'rsvd'>> {
  return runAsync(rsvdTask(A, options), options);
}
