// Incremental condition estimation: the least singular value of a triangle, followed as it gains columns.
// Bischof, "QR Factorization Algorithms for Coarse-Grained Distributed Systems", section 4.2. Here the
// vector is kept at unit length, so that it cannot overflow.
import { type Matrix, rowsOf } from '../../core/matrix.js';
import { product } from '../../kernels/dense.js';
import { axpby } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';

/** ‖[σ α; 0 γ]‖₂ */
export function cornerNorm(sigma: number, alpha: number, gamma: number): number {
  return (Math.hypot(sigma + gamma, alpha) + Math.hypot(sigma - gamma, alpha)) / 2;
}

/** The least singular value of [σ α; 0 γ], and its left vector (s, c). */
function leastOfCorner(sigma: number, alpha: number, gamma: number): [least: number, s: number, c: number] {
  const norm = cornerNorm(sigma, alpha, gamma);
  const [x, y, z] = [sigma / norm, alpha / norm, gamma / norm];
  const excess = x * x + y * y - z * z;
  // The angle is taken from the nearer axis, so that the smaller of s and c keeps its digits.
  const angle = Math.atan2(-2 * y * z, Math.abs(excess)) / 2;
  const [near, far] = [Math.cos(angle), Math.sin(angle)];
  return excess < 0 ? [sigma * Math.abs(z), near, far] : [sigma * Math.abs(z), far, near];
}

export class IncrementalEstimate {
  /** ‖Rᵀx‖, which is never below the least singular value of R. */
  sigma = Number.POSITIVE_INFINITY;

  /** x is a column with room for a unit vector as long as the triangle will be. */
  constructor(private readonly x: Matrix) {}

  /**
   * Appends the columns of [above; the upper triangle of corner], until one would bring the estimate
   * down to `floor`. Returns how many it took.
   */
  *extend(above: Matrix, corner: Matrix, floor: number): Task<number> {
    const old = rowsOf(this.x, 0, above.rows);
    const alphas = (yield* product(above.T, old)).data;
    const added = new Float64Array(corner.cols);
    let [taken, shrink] = [0, 1];
    for (; taken < corner.cols; taken++) {
      let alpha = shrink * alphas[taken];
      for (let i = 0; i < taken; i++) alpha += added[i] * corner.get(i, taken);
      const gamma = corner.get(taken, taken);
      const [sigma, s, c] =
        above.rows + taken === 0 ? [Math.abs(gamma), 0, 1] : leastOfCorner(this.sigma, alpha, gamma);
      if (!(sigma > floor)) break;
      for (let i = 0; i < taken; i++) added[i] *= s;
      [added[taken], shrink, this.sigma] = [c, shrink * s, sigma];
    }
    yield axpby(shrink, old, 0, old);
    this.x.data.set(added.subarray(0, taken), above.rows);
    return taken;
  }
}
