// When the iteration for eigenpairs has converged, and when it gives up.
import { largestOf } from '../../core/vectors.js';
import type { EigenIteration } from '../../plan/eigen.js';

export interface EigenGoal {
  rank: number;
  accuracy: number;
  /** The residual that rounding may leave, relative to ‖A‖₂. */
  noise: number;
  seed: number | undefined;
}

/** How a block stands against the goal. */
export interface Standing {
  /** Its Ritz values, of which the first `rank` are wanted. */
  values: Float64Array;
  rank: number;
  /** The largest residual among the wanted pairs that have not converged, or 0. */
  residual: number;
  /** The ratio of each wanted pair's residual to its limit, or 0 if it has converged. */
  excesses: Float64Array;
  /** Whether rounding alone might hold that residual up. */
  nearRounding: boolean;
}

/** Near rounding, the iteration stops after this many steps in a row that set no record. */
const patience = 8;

export class EigenMonitor {
  /** The products so far, counted in blocks of the first width. */
  products = 0;
  /** ‖A‖₂, from below. */
  private norm = 0;
  private record = Number.POSITIVE_INFINITY;
  private idleSteps = 0;

  constructor(
    private readonly order: number,
    private readonly goal: EigenGoal,
    private readonly plan: EigenIteration,
  ) {}

  get productsLeft(): number {
    return this.plan.maxProducts - this.products;
  }

  get givesUp(): boolean {
    return this.productsLeft <= 0 || this.idleSteps >= patience;
  }

  charge(products: number, width: number): void {
    this.products += Math.ceil((products * width) / this.plan.width);
  }

  /** For any values that lie within the spectrum. */
  notice(values: Iterable<number>): void {
    for (const value of values) this.norm = Math.max(this.norm, Math.abs(value));
  }

  /**
   * A residual may be accuracy·|θ|, and where θ is 0 to rounding, what the next wanted value that is not allows.
   * A cluster that fills the block gets less. A vector there is a mixture, in which an eigenvector from beyond the
   * cluster may have a weight of only √(width/n), and so hardly show in the residual.
   */
  private limitFor(i: number, values: Float64Array, rounding: number): number {
    const { rank, accuracy } = this.goal;
    const nonzero = values.subarray(i, rank).find((value) => Math.abs(value) > rounding) ?? 0;
    const usual = accuracy * Math.abs(nonzero);
    const resolved = Math.abs(values[values.length - 1] - values[i]) / 10;
    const inCluster = (usual * Math.sqrt(values.length / this.order)) / 2;
    return Math.max(rounding, Math.min(usual, Math.max(resolved, inCluster)));
  }

  judge(values: Float64Array, residuals: Float64Array): Standing {
    const { rank, noise } = this.goal;
    const rounding = noise * this.norm;
    const excesses = residuals.subarray(0, rank).map((residual, i) => {
      const limit = this.limitFor(i, values, rounding);
      return residual <= limit ? 0 : residual / limit;
    });
    const residual = largestOf(excesses.map((excess, i) => excess && residuals[i]));
    const excess = largestOf(excesses);
    const nearRounding = residual < 16 * rounding;
    this.idleSteps = nearRounding && excess >= 0.99 * this.record ? this.idleSteps + 1 : 0;
    this.record = nearRounding ? Math.min(this.record, excess) : Number.POSITIVE_INFINITY;
    return { values, rank, residual, excesses, nearRounding };
  }
}
