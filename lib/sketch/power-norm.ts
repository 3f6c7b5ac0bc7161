// A rough 2-norm, for thresholds that need only its size.
import { axpby, frobeniusNorm } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { type LinearMap, times, transposed } from '../sources/linear-map.js';
import { inProcess } from '../sources/reductions.js';
import { gaussianMatrix, type Rng } from './random.js';

/** ‖M‖₂ from below, by power steps. */
export function* powerNorm(M: LinearMap, random: Rng, steps = 8): Task<number> {
  let x = yield* gaussianMatrix(M, M.cols, 1, random);
  let norm = yield frobeniusNorm(x);
  for (let step = 0; step < steps && norm > 0; step++) {
    yield axpby(1 / norm, x, 0, x);
    const map = step % 2 === 0 ? M : transposed(M);
    x = yield* times(map, x);
    norm = yield* (map.overRows ?? inProcess).norm(x);
  }
  return norm;
}
