// Which polynomial filters the next block. The smaller the gap below the unwanted values, the higher its degree.
import { largestOf } from '../../core/vectors.js';
import type { Bounds } from './bounds.js';
import type { Polynomial } from './filter.js';
import type { Standing } from './monitor.js';

/** The logarithm of what a step should divide the error by. More would be lost to a filter's rounding in float32. */
const gain = 7;

/** The most that the logarithm may be at the lowest eigenvalue. With more, rounding in that direction swamps the rest. */
const mostGrowth = 20;

/** The filter reaches this share of the spectrum's width beyond the highest value that has been seen. */
const margin = 0.03;

/** A gap that is this many times smaller triples the degree. So a wrong bound shows in the Ritz values before it overflows. */
const deepening = 9;

export class FilterSchedule {
  /** The least gap that is assumed, as a share of the spectrum's width. Equal Ritz values would suggest none. */
  private leastGap = 0.01;
  /** If the last filter was made for that gap: the residual that it should have beaten by far. */
  private expected = Number.POSITIVE_INFINITY;

  constructor(private readonly bounds: Bounds) {}

  get ends(): number[] {
    return [this.bounds.lower, this.bounds.upper];
  }

  /** For ascending Ritz values, which may reach further than the bounds did. */
  notice(values: ArrayLike<number>): void {
    this.bounds.lower = Math.min(this.bounds.lower, values[0]);
    this.bounds.upper = Math.max(this.bounds.upper, values[values.length - 1]);
  }

  private get assumedGap(): number {
    return this.leastGap * (this.bounds.upper - this.bounds.lower);
  }

  private fellShort({ residual, nearRounding }: Standing): boolean {
    return residual > this.expected && !nearRounding;
  }

  /**
   * Whether the block has stalled inside a cluster that is wider than it, and far from the rest of the spectrum. More
   * columns then do at once what a higher degree would take long for. The step after a yes is not judged.
   */
  asksForWiderBlock(standing: Standing): boolean {
    const isInCluster = Math.max(300 * standing.residual, 30 * seenGap(standing)) < this.assumedGap;
    if (!isInCluster || !this.fellShort(standing)) return false;
    this.expected = Number.POSITIVE_INFINITY;
    return true;
  }

  /** Undefined where the whole spectrum is one value, and there is nothing to filter. */
  next(standing: Standing, maxDegree: number): Polynomial | undefined {
    const { values, rank, residual, excesses } = standing;
    const { lower, upper } = this.bounds;
    if (residual === 0 || upper === lower) return undefined;
    if (this.fellShort(standing)) this.leastGap /= deepening;
    const gap = Math.max(seenGap(standing), this.assumedGap);
    const cut = values[rank - 1] + gap;
    const top = Math.max(upper + margin * (upper - lower), cut + gap);
    const growthAt = (distance: number) => 2 * Math.asinh(Math.sqrt(distance / (top - cut)));
    const needed = largestOf(excesses.map((excess, i) => Math.log(4 * excess) / growthAt(cut - values[i])));
    const degree = Math.ceil(
      Math.min(needed, gain / growthAt(gap), mostGrowth / growthAt(cut - lower), maxDegree),
    );
    const isAssumed = gap > seenGap(standing);
    this.expected = isAssumed
      ? residual / Math.sqrt(Math.cosh(degree * growthAt(gap)))
      : Number.POSITIVE_INFINITY;
    return { cut, top, degree, resolution: gap / Math.max(-lower, upper) };
  }
}

/** From the last wanted Ritz value to the last in the block. */
function seenGap({ values, rank }: Standing): number {
  return values[values.length - 1] - values[rank - 1];
}
