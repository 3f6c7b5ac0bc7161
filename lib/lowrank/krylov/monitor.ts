// When block Krylov iteration looks at its residuals, when it restarts, and when it stops.
import { shortSide } from '../../core/description.js';
import { progress, type Task } from '../../kernels/task.js';
import { outweighsSvd } from '../../plan/costs.js';
import type { Goal } from '../../plan/goal.js';
import { restartKeeps, restartSize } from '../../plan/widths.js';
import type { Source } from '../../sources/source.js';
import type { CostMeter } from '../cost-meter.js';
import type { GaveUp } from '../finish.js';
import type { KrylovSpace, SvdWithResiduals } from './space.js';

/** A spectrum that hardly decays seldom takes fewer products. */
const slowProducts = 28;

/** The size at which a space has captured this much more, if each column's gain falls as size^−decay, but no faster than 1/size. */
function sizeToGain(more: number, size: number, gain: number, decay: number): number {
  const power = 1 - Math.min(0.99, Math.max(0, decay || 0));
  return size * (1 + (power * more) / (gain * size)) ** (1 / power);
}

export class KrylovMonitor {
  private imprecise = false;
  private restartAt: number;
  private readonly maxProducts: number;
  /** At the last look: the products taken, and the logarithm of the worst residual over its limit. */
  private last: { products: number; excess: number };
  /** The products that were then still expected, or 0 if there was no telling. */
  private expected = 0;
  /** After the last step. */
  private before = { size: 0, captured: 0, gain: 0 };

  constructor(
    private readonly A: Source,
    private readonly goal: Goal,
    readonly width: number,
    private readonly meter: CostMeter,
  ) {
    this.restartAt = restartSize(goal.tol === undefined ? goal.maxRank : 0, width);
    this.maxProducts = goal.wantsNothing ? 0 : (goal.request.maxProducts ?? 10_000);
    this.last = { products: A.products, excess: Number.POSITIVE_INFINITY };
  }

  /** The columns that a basis is expected to need. */
  get capacity(): number {
    return Math.min(shortSide(this.A), this.restartAt) + 3 * this.width;
  }

  get gaveUp(): GaveUp | undefined {
    return this.imprecise ? 'imprecise' : this.meter.tooCostly ? 'too costly' : undefined;
  }

  get allowsProduct(): boolean {
    return !this.gaveUp && this.A.products < this.maxProducts;
  }

  /** After each step. A look takes an SVD, so it waits until it may succeed, and until it is a small share of the work. */
  *wantsLook({ size, captured, exhausted, spread }: KrylovSpace): Task<boolean> {
    const { A, goal, width, meter, expected } = this;
    yield progress('products', A.products, this.maxProducts);
    meter.charge(width, size);
    if (spread !== undefined && 3 * spread > 1 && size === width)
      meter.expect(Math.min(slowProducts + goal.maxRank, (2 * shortSide(A)) / width));
    if (goal.tol !== undefined) this.forecastRank(size, captured, spread);
    if (this.gaveUp || (size < goal.maxRank && !goal.meetsTol(captured) && !exhausted)) return false;
    const since = A.products - this.last.products;
    const affordable = outweighsSvd(A, since * width, size) || since * width >= size / 2;
    // Convergence speeds up as the space grows, so the next look comes well before the forecast.
    const due = affordable ? since >= Math.min(expected / 3, 4) : expected > 0 && since >= 0.8 * expected;
    return due || exhausted || this.isFull(size) || !this.allowsProduct;
  }

  /** The triplets converge only in a space three times as large as meets `tol`. */
  private forecastRank(size: number, captured: number, spread = 0): void {
    const { A, goal, width, meter, before } = this;
    const gain = Math.max(0, captured - before.captured) / (size - before.size);
    this.before = { size, captured, gain };
    if (size <= before.size || size >= goal.maxRank || goal.meetsTol(captured)) return;
    // By Cauchy and Schwarz, k values hold no more than √(k·Σσ⁴).
    const least = (1 - (goal.tol as number) ** 2) ** 2 * spread * A.cols;
    const decay = Math.log(before.gain / gain) / Math.log(size / before.size);
    const extrapolated = size < 3 * width ? 0 : sizeToGain(goal.shortfall(captured), size, gain, decay);
    const needed = Math.min(goal.maxRank, Math.max(least, extrapolated));
    if (needed <= size) return;
    const space = Math.min(3 * needed, shortSide(A));
    meter.expect((meter.products * (space - size)) / size, space);
  }

  /** Whether these triplets meet the goal. If not, the fall of the worst residual forecasts what is left to do. */
  accepts(space: KrylovSpace, { s, residuals }: SvdWithResiduals): boolean {
    const { A, goal, width, meter, last } = this;
    const rank = goal.rankFor(s);
    const limits = goal.residualLimits(s, width);
    const worst = residuals
      .subarray(0, rank)
      .reduce((most, norm, i) => Math.max(most, norm && norm / limits[i]), 0);
    const accurate = (rank <= space.size && worst <= 1) || space.exhausted;
    this.imprecise =
      (accurate || space.size >= 2 * rank + width) && space.resolves?.(s, rank, goal.accuracy) === false;
    if (accurate || this.imprecise) return !this.imprecise;

    const excess = Math.log(worst);
    const falling = excess < last.excess && Number.isFinite(last.excess);
    this.expected = falling ? (excess * (A.products - last.products)) / (last.excess - excess) : 0;
    this.last = { products: A.products, excess };
    if (space.size >= 2 * rank + 4 * width) meter.expect(Math.min(this.expected / 2, 3 * meter.products));
    this.restartAt = restartSize(rank, width);
    return false;
  }

  /** After a look that did not accept: how many triplets to keep, if it is time to restart. */
  sizeAfterRestart({ size }: KrylovSpace, { s }: SvdWithResiduals): number | undefined {
    if (!this.isFull(size) || !this.allowsProduct) return undefined;
    return restartKeeps(this.goal.rankFor(s), this.width);
  }

  private isFull(size: number): boolean {
    return size >= this.restartAt && size + 3 * this.width < shortSide(this.A);
  }
}
