// RANKREV, figure 1 of Li and Zeng, "A rank-revealing method and its applications": null vectors of a
// triangle one at a time, each stacked onto it as a row τwᵀ so that the next one can be found.
import { columnsOf, type Matrix } from '../core/matrix.js';
import { copyOf, zeros } from '../kernels/dense.js';
import { absorbRow, copy, solveScaled } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import type { Rng } from '../sketch/random.js';
import type { Cutoff, Verdict } from './cutoff.js';
import { randomDirection, splitOff } from './krylov.js';

/**
 * The Gauss–Newton step on [τxᵀ; B]x = [τ; 0], in the form that lemma 1 gives it: x ← c(BᵀB)⁻¹x.
 * That reads B twice and writes nothing. The second estimate is the paper's ς = ‖Bx‖.
 */
export function* gaussNewtonStep(B: Matrix, x: Matrix): Task<[number, number]> {
  return [yield solveScaled(B, true, x), yield solveScaled(B, false, x)];
}

/** A unit vector w, which is a null vector of B if the verdict is `below`. */
export function* seekNullVector(B: Matrix, cutoff: Cutoff, random: Rng): Task<Verdict & { w: Matrix }> {
  const w = yield* randomDirection(B, B.cols, random);
  return { w, ...(yield* cutoff.judge(() => gaussNewtonStep(B, w))) };
}

/** An orthonormal basis of the row-major R's null space, or the reason for giving up. R is preserved. */
export function* rankrev(
  R: Matrix,
  cutoff: Cutoff,
  maxNullity: number,
  random: Rng,
): Task<Matrix | 'no gap' | 'too many'> {
  const n = R.cols;
  const [W, tau] = [zeros(R, n, Math.min(n, maxNullity)), cutoff.weight];
  let B = R;
  for (let k = 0; k < n; k++) {
    const { w, below, sure } = yield* seekNullVector(B, cutoff, random);
    if (!sure) return 'no gap';
    if (!below) return columnsOf(W, 0, k);
    if (k === maxNullity) return 'too many';
    yield* splitOff(columnsOf(W, 0, k), w);
    yield copy(w, columnsOf(W, k, k + 1));
    if (B === R) B = yield* copyOf(R, 'row');
    yield absorbRow(B, yield* copyOf(w, 'col', tau), zeros(R, 0, n), zeros(R, 0, 1));
    yield progress('null vectors', k + 1, n);
  }
  return W;
}
