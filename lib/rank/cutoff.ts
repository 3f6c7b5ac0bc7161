// The cutoff θ = rcond·σ₁, and the side of it on which a power iteration ends.
import type { Task } from '../kernels/task.js';
import type { Rng } from '../sketch/random.js';
import type { LinearMap } from '../sources/linear-map.js';
import { lanczosNorm, normMargin, normSteps } from './krylov.js';

/** An iteration ends once the other side of θ has been damped by 2⁻⁵². This is the logarithm. */
const decisive = 52 * Math.LN2;
/** Enough to decide for any singular value that is a factor of 1.5 from θ. */
const maxSteps = 64;

export interface Verdict {
  below: boolean;
  /** If false, a singular value lies near θ, and `below` is only the last estimate's side. */
  sure: boolean;
}

/** θ is bracketed cheaply, and σ₁ is found more closely only if a singular value comes near the bracket. */
export class Cutoff {
  private sharp = false;

  private constructor(
    private readonly A: LinearMap,
    private readonly rcond: number,
    private readonly random: Rng,
    /** σ₁, from below. */
    public largest: number,
    /** σ₁, from above. */
    private ceiling: number,
  ) {}

  /** `norm` is ‖A‖_F. */
  static *of(A: LinearMap, norm: number, rcond: number, random: Rng): Task<Cutoff> {
    return new Cutoff(A, rcond, random, yield* lanczosNorm(A, 3, random), norm);
  }

  get low(): number {
    return this.rcond * this.largest;
  }

  get high(): number {
    return this.rcond * this.ceiling;
  }

  /** The weight τ of a deflating row: about ‖A‖, and well above θ. */
  get weight(): number {
    return Math.max(this.largest, 16 * this.high) || 1;
  }

  /**
   * Runs a power iteration from a random unit vector. Each step multiplies by a matrix and its transpose, or by
   * their inverses, and returns the two estimates of σ that normalised the vector.
   *
   * A singular vector's share of the iterate changes by the product of their ratios to its σ. So that product
   * bounds both how much of the result lies on the wrong side of θ, and how little of the start can have lain
   * along a vector that was missed.
   */
  *judge(step: () => Task<[number, number]>): Task<Verdict> {
    for (let count = 1, sum = 0; ; count++) {
      const [first, estimate] = yield* step();
      sum += Math.log(first) + Math.log(estimate);
      if (count > 1 && estimate > this.low / 2 && estimate < 2 * this.high) yield* this.sharpen();
      if (sum === Number.NEGATIVE_INFINITY || sum < 2 * count * Math.log(this.low) - decisive)
        return { below: true, sure: true };
      if (sum > 2 * count * Math.log(this.high) + decisive) return { below: false, sure: true };
      if (count === maxSteps) return { below: estimate < this.low, sure: false };
    }
  }

  private *sharpen(): Task {
    if (this.sharp) return;
    this.largest = Math.max(this.largest, yield* lanczosNorm(this.A, normSteps, this.random));
    this.ceiling = Math.min(this.ceiling, normMargin * this.largest);
    this.sharp = true;
  }
}
