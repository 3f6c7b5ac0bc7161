// Where the spectrum of a symmetric matrix ends, from a few steps of Lanczos's method on one vector.
import { epsilon } from '../../core/arrays.js';
import { block } from '../../core/matrix.js';
import { copyOf, eigenpairsOf, normaliseColumns, projectOut, zeros } from '../../kernels/dense.js';
import { axpby } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { gaussianMatrix, type Rng } from '../../sketch/random.js';
import type { Source } from '../../sources/source.js';

/** Both are inside the spectrum. */
export interface Bounds {
  lower: number;
  upper: number;
}

/** After these, an end is seldom off by more than a hundredth of the spectrum's width (Kuczyński and Woźniakowski). */
const steps = 20;

export function* spectrumBounds(A: Source, random: Rng): Task<Bounds> {
  const T = zeros({ dtype: 'float64' }, steps + 1, steps + 1);
  let v = yield* gaussianMatrix(A, A.rows, 1, random);
  let before = zeros(A, A.rows, 1);
  let next = zeros(A, A.rows, 1);
  yield* normaliseColumns(v);
  let size = 0;
  for (let beta = 0; size < steps; ) {
    yield* A.multiply(v, next);
    yield axpby(-beta, before, 1, next);
    const [alpha] = (yield* projectOut(v, next)).data;
    const noise = 64 * epsilon(A.dtype) * Math.hypot(alpha, beta);
    [beta] = yield* normaliseColumns(next);
    T.data[size * (T.stride + 1)] = alpha;
    T.data[size * (T.stride + 1) + T.stride] = beta;
    size++;
    if (beta <= noise) break;
    [before, v, next] = [v, next, before];
  }
  const { values } = yield* eigenpairsOf(yield* copyOf(block(T, 0, 0, size, size)));
  return { lower: values[size - 1], upper: values[0] };
}
