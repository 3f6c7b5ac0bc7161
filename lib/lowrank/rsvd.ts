// A ≈ U·diag(s)·Vᵀ by the randomized SVD and by subspace iteration. Tropp and Webber, "Randomized
// Algorithms for Low-Rank Matrix Approximation: Design, Analysis, and Applications", algorithms 4.1
// and 4.2. With `tol`, they are repeated on what is left until it is small enough.
import type { Matrix } from '../core/matrix.js';
import { normalise } from '../factor/orthonormalise.js';
import type { Task } from '../kernels/task.js';
import type { Goal } from '../plan/goal.js';
import { gaussianMatrix, rng } from '../sketch/random.js';
import { times } from '../sources/linear-map.js';
import type { Source } from '../sources/source.js';
import type { Found } from './finish.js';
import { Projection } from './projection.js';
import type { SamplingMonitor } from './sampling.js';

/** The second half of a power step: a well-conditioned basis of AᵀZ, for Z = (A − Â)G. */
export function* powerStep({ A, Q }: Projection, Z: Matrix): Task<Matrix> {
  yield* normalise(Z, A.overRows);
  yield* Q.project(Z);
  const G = yield* times(A.T, Z);
  yield* normalise(G);
  return G;
}

export function* subspaceIteration(A: Source, goal: Goal, monitor: SamplingMonitor): Task<Found> {
  const { power = 2, seed } = goal.request;
  const random = rng(seed, 'rsvd samples');
  const projection = new Projection(A, goal, monitor.capacity);
  while (yield* monitor.wantsBlock(projection)) {
    let G = yield* gaussianMatrix(A, A.cols, monitor.width, random);
    for (let step = 0; step < power; step++)
      G = yield* powerStep(projection, yield* projection.residualTimes(G));
    yield* projection.append(G);
  }
  return { ...(yield* projection.truncatedSvd()), method: 'rsvd' };
}
