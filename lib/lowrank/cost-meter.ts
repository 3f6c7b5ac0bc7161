import { stepCost, svdCost } from '../plan/costs.js';
import type { Source } from '../sources/source.js';

/** Adds up what an iteration has cost, to tell when a direct method would be cheaper. */
export class CostMeter {
  /** Set for good by `expect`. */
  tooCostly = false;
  private spent = 0;
  private basisSize = 0;
  private readonly start: number;
  private charged = 0;

  constructor(
    private readonly A: Source,
    private readonly limit: number,
  ) {
    this.start = A.products;
  }

  /** Those of this iteration. */
  get products(): number {
    return this.A.products - this.start;
  }

  /** Accounts for the products since the last call, which were this wide and left a basis of this size. */
  charge(width: number, basisSize: number): void {
    this.spent += (this.products - this.charged) * stepCost(this.A, width, this.basisSize);
    this.charged = this.products;
    this.basisSize = basisSize;
    this.expect(0);
  }

  /**
   * The iteration is too costly if this many more products, each as dear as the average so far, and an SVD of this order
   * would pass the limit. What has been spent counts only once it is twice the limit, in case the forecasts stay wrong.
   */
  expect(products: number, order = 0): void {
    const left = (this.spent * products) / Math.max(1, this.products) + svdCost(order);
    this.tooCostly ||= Math.max(left, this.spent / 2) > this.limit;
  }
}
