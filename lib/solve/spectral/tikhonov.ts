// Ridge regression in the coordinates of A's SVD, where each λ costs O(n): section 8.2 of Björck, "The calculation of
// linear least squares problems".

export class Tikhonov {
  constructor(
    /** The singular values that are not zero, descending. */
    private readonly s: Float64Array,
    /** Uᵀb */
    private readonly c: Float64Array,
    /** The length of the rest of b. */
    private readonly rest: number,
    private readonly rows: number,
    /** How many more directions are fitted, with no penalty. */
    private readonly unpenalised: number,
  ) {}

  /** trace(I − H) for λ = 0 */
  private get leastFreedom(): number {
    return this.rows - this.unpenalised - this.s.length;
  }

  /** Vᵀx */
  coordinates(ridge: number): Float64Array {
    return this.s.map((sigma, i) => (sigma * this.c[i]) / (sigma * sigma + ridge));
  }

  /** The share of each c that stays in the residual. */
  private left(ridge: number): Float64Array {
    return this.s.map((sigma) => 1 / (1 + (sigma * sigma) / ridge));
  }

  solutionNorm(ridge: number): number {
    return Math.sqrt(this.coordinates(ridge).reduce((sum, value) => sum + value * value, 0));
  }

  residualNorm(ridge: number): number {
    return Math.sqrt(
      this.left(ridge).reduce((sum, share, i) => sum + (share * this.c[i]) ** 2, this.rest ** 2),
    );
  }

  /** The root of the generalized cross-validation score m‖r‖² / trace(I − H)². Infinite if no freedom is left. */
  score(ridge: number): number {
    const freedom = this.left(ridge).reduce((sum, share) => sum + share, this.leastFreedom);
    return freedom > 0
      ? (Math.sqrt(this.rows) * this.residualNorm(ridge)) / freedom
      : Number.POSITIVE_INFINITY;
  }

  /** In equal ratios, from where λ changes x by 1e-4 to where it leaves 1% of it. */
  grid(count: number): Float64Array {
    const [least, most] = [1e-4 * (this.s.at(-1) ?? 1) ** 2, 1e2 * (this.s[0] ?? 1) ** 2];
    return new Float64Array(count).map((_, i) => least * (most / least) ** (i / (count - 1)));
  }

  /** Whether the score rises with λ. */
  private rises(ridge: number): boolean {
    let [residual, freedom, residualSlope, freedomSlope] = [this.rest ** 2, this.leastFreedom, 0, 0];
    for (const [i, share] of this.left(ridge).entries()) {
      const [square, kept] = [(share * this.c[i]) ** 2, 1 / (1 + ridge / this.s[i] ** 2)];
      residual += square;
      freedom += share;
      residualSlope += square * kept;
      freedomSlope += share * kept;
    }
    return residualSlope * freedom >= freedomSlope * residual;
  }

  /** The least score between two ridges. Bisection on its slope finds all the digits, where its values would give half. */
  bestBetween(low: number, high: number): number {
    for (;;) {
      const middle = (low + high) / 2;
      if (!(low < middle && middle < high)) return low;
      if (this.rises(middle)) high = middle;
      else low = middle;
    }
  }

  /** The least λ with ‖x‖ ≤ limit. Newton's steps (8.21) rise to it from 0, and stop only at rounding level. */
  ridgeFor(limit: number): number {
    for (let ridge = 0; ; ) {
      const length = this.solutionNorm(ridge);
      const slope = this.coordinates(ridge).reduce(
        (sum, value, i) => sum + (value / length) ** 2 / (this.s[i] ** 2 + ridge),
        0,
      );
      const next = ridge + (length / limit - 1) / slope;
      if (!(next > ridge)) return ridge;
      ridge = next;
    }
  }
}
