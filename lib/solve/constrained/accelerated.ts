// Auslender and Teboulle's accelerated projected gradient method, with the step sizes of TFOCS: Algorithm 8 in Folberth,
// "Fast and Reliable Methods in Numerical Linear Algebra, Signal Processing, and Image Processing".
//
// The images of x, y and z under A are kept less b, as residuals. The product is taken with the step in z, which gives
// the least L that meets the paper's condition (3.7) with no cancellation, so its weaker stand-in (3.8) is not needed.
import { asColumn } from '../../core/matrix.js';
import { copyOf, zeros } from '../../kernels/dense.js';
import { axpby, copy, frobeniusNorm } from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { type Bounded, clamp, residualOf } from './bounded.js';

/** Each step first tries α times the last L, and divides it by β while it is too small. These are TFOCS's values. */
const alpha = 0.9;
const beta = 0.5;

/** Moves x by this many steps, from rest. Takes and returns the local Lipschitz constant of the gradient. */
export function* accelerate(problem: Bounded, steps: number, lipschitz: number): Task<number> {
  const { A, lower, upper, x } = problem;
  const [z, next, move, g] = [x.slice(), x.slice(), x.slice(), x.slice()];
  const xA = yield* residualOf(problem);
  const [zA, yA, moveA] = [yield* copyOf(xA), zeros(A, A.rows, 1), zeros(A, A.rows, 1)];

  let lastTheta = Number.POSITIVE_INFINITY;
  for (let k = 0, L = lipschitz; k < steps; ) {
    const theta = 2 / (1 + Math.sqrt(1 + (4 * L) / (lastTheta ** 2 * lipschitz)));
    yield copy(xA, yA);
    yield axpby(theta, zA, 1 - theta, yA);
    yield* A.multiplyTranspose(yA, asColumn(g));
    const stride = 1 / (theta * L);
    yield* inSlices(x.length, (start, end) => {
      for (let i = start; i < end; i++) {
        next[i] = clamp(z[i] - stride * g[i], lower[i], upper[i]);
        move[i] = next[i] - z[i];
      }
    });
    const length = yield frobeniusNorm(asColumn(move));
    if (length === 0 && k === 0) break;
    yield* A.multiply(asColumn(move), moveA);
    const least = length && ((yield frobeniusNorm(moveA)) / length) ** 2;
    if (L < least) {
      L = Math.max(L / beta, least);
      continue;
    }

    z.set(next);
    yield* inSlices(x.length, (start, end) => {
      for (let i = start; i < end; i++) x[i] = clamp((1 - theta) * x[i] + theta * z[i], lower[i], upper[i]);
    });
    yield axpby(1, moveA, 1, zA);
    yield axpby(theta, zA, 1 - theta, xA);
    lastTheta = theta;
    lipschitz = L;
    // Where z has stopped, nothing would keep L from falling to 0.
    if (least > 0) L *= alpha;
    k++;
  }
  return lipschitz;
}
