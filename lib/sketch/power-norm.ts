// A rough 2-norm, for thresholds that need only its size.
import { zeros } from '../kernels/dense.js';
import { axpby, frobeniusNorm } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { type LinearMap, multiplyBy } from '../sources/linear-map.js';
import { inProcess } from '../sources/reductions.js';
import { gaussianMatrix, type Rng } from './random.js';

/** ‖M‖₂ from below, by power steps. */
export function* powerNorm(M: LinearMap, random: Rng, steps = 8): Task<number> {
  const { overRows = inProcess } = M;
  let [x, y] = [yield* gaussianMatrix(M, M.cols, 1, random), zeros(M, overRows.held(M.rows), 1)];
  let norm = yield frobeniusNorm(x);
  for (let step = 0; step < steps && norm > 0; step++) {
    yield axpby(1 / norm, x, 0, x);
    const transpose = step % 2 === 1;
    yield* multiplyBy(M, x, y, transpose);
    norm = yield* (transpose ? inProcess : overRows).norm(y);
    [x, y] = [y, x];
  }
  return norm;
}
