// What is asked of an SVD, and the rules that say whether some singular values meet it.
import { type DType, epsilon, type FloatArray } from '../core/arrays.js';
import { type Description, shortSide } from '../core/description.js';
import { badOption, outOfRange } from '../core/errors.js';
import { type Order, rankLimit } from '../core/options.js';
import { dropTail, sumOfSquares } from '../core/vectors.js';

export const svdMethods = ['rbki', 'farPCA', 'covariance', 'qr', 'lapack'] as const;
/** The methods that `svd` and `pca` choose among. */
export type SvdMethod = (typeof svdMethods)[number];

/** The checked options of any function that ends in an SVD. */
export interface SvdRequest {
  rank?: number;
  tol?: number;
  accuracy?: number;
  /** Which of U and V are wanted. Default 'both'. */
  vectors?: 'both' | 'right' | 'none';
  order?: Order;
  seed?: number;
  method?: SvdMethod;
  blockSize?: number;
  oversample?: number;
  power?: number;
  maxProducts?: number;
}

export function defaultAccuracy(dtype: DType): number {
  return dtype === 'float32' ? 1e-3 : 1e-4;
}

/** ‖A‖² − ‖Â‖² is right to 1% only above this tolerance. */
export function toleranceFloor(dtype: DType): number {
  return dtype === 'float32' ? 4.9e-3 : 2.1e-7;
}

/** Whether a method that works with AᵀA can be trusted with this tolerance. */
export function gramResolves(tol: number | undefined, dtype: DType): boolean {
  return tol === undefined || tol >= 10 * toleranceFloor(dtype);
}

/** tol², less a margin for the rounding in ‖A‖² − ‖Â‖². */
export function squaredTarget(tol: number, dtype: DType): number {
  return tol < 1 ? tol ** 2 - 32 * epsilon(dtype) : 1;
}

/** A random block finds no more copies of a value than it has columns, and may lose its last ones to a close neighbour. */
export const surelyFound = (width: number): number => Math.ceil(0.75 * width);

export class Goal {
  /** The rank asked for, or else the full one. */
  readonly maxRank: number;
  readonly tol: number | undefined;
  readonly accuracy: number;
  readonly vectors: 'both' | 'right' | 'none';
  readonly order: Order;

  /** `norm` is ‖A‖_F, which only an Operator may lack. */
  constructor(
    private readonly A: Description,
    readonly norm: number | undefined,
    readonly request: SvdRequest,
  ) {
    this.maxRank = rankLimit(A, request.rank);
    this.tol = request.tol;
    this.accuracy = request.accuracy ?? defaultAccuracy(A.dtype);
    this.vectors = request.vectors ?? 'both';
    this.order = request.order ?? 'row';
  }

  with(changes: SvdRequest, norm = this.norm): Goal {
    return new Goal(this.A, norm, { ...this.request, ...changes });
  }

  /** Throws unless `tol` can be measured against the norm of A, and is at least `floor`. */
  requireMeasurable(floor = toleranceFloor(this.A.dtype)): void {
    if (this.tol === undefined) return;
    if (this.norm === undefined)
      throw badOption('tol needs the norm of A: give the Operator a frobeniusNorm');
    if (this.tol >= floor) return;
    const expected = `at least ${floor} in ${this.A.dtype}, below which this method cannot measure its error`;
    throw outOfRange('tol', expected, this.tol);
  }

  /** By how much an approximation with this squared norm misses `tol`, in the same units. Infinite without `tol`. */
  shortfall(captured: number): number {
    if (this.tol === undefined || this.norm === undefined) return Number.POSITIVE_INFINITY;
    return this.norm ** 2 - captured - this.norm ** 2 * squaredTarget(this.tol, this.A.dtype);
  }

  meetsTol(captured: number): boolean {
    return this.shortfall(captured) <= 0;
  }

  /** Whether rank 0 meets it. */
  get wantsNothing(): boolean {
    return this.maxRank === 0 || this.meetsTol(0);
  }

  /** ‖A − Â‖_F / ‖A‖_F for a projection Â with this squared norm. */
  errorLeft(captured: number): number | undefined {
    return this.norm && Math.sqrt(Math.max(0, 1 - captured / this.norm ** 2));
  }

  /** The least rank at which these leading singular values meet `tol`, or else `maxRank`. */
  rankFor(s: FloatArray): number {
    for (let rank = 0, captured = 0; rank <= Math.min(s.length, this.maxRank); captured += s[rank++] ** 2)
      if (this.meetsTol(captured)) return rank;
    return this.maxRank;
  }

  /** As `rankFor`, from the values that are left out, which cancels nothing. `beyond` is the norm of those after `s`. */
  truncate(s: FloatArray, beyond = 0): { rank: number; dropped: number } {
    const { tol, norm = 0 } = this;
    const rank = Math.min(this.maxRank, s.length);
    const dropped = Math.sqrt(sumOfSquares(s, rank) + beyond ** 2);
    if (tol === undefined) return { rank, dropped };
    // The factors' own rounding takes its share of a tolerance that is close to it.
    const allowed = norm * Math.sqrt(Math.max(tol ** 2 / 4, tol ** 2 - (32 * epsilon(this.A.dtype)) ** 2));
    return dropTail(s.subarray(0, rank), tol === 1 ? Number.POSITIVE_INFINITY : allowed, dropped);
  }

  /** The most that each value may be off, given all the singular values found. */
  valueLimits(s: FloatArray, share = 1): Float64Array {
    const rounding = 16 * epsilon(this.A.dtype) * Math.sqrt(sumOfSquares(s));
    return Float64Array.from(s, (value) => Math.max(share * this.accuracy * value, rounding));
  }

  /**
   * The most that each triplet's residual may be, if they come from `width` random columns. It is the same, except in a
   * cluster that fills the block. A vector there is a mixture, in which a larger value may have a weight of only √(width/n).
   */
  residualLimits(s: FloatArray, width = s.length): Float64Array {
    const limits = this.valueLimits(s);
    const least = this.valueLimits(s, Math.min(1, Math.sqrt(width / shortSide(this.A)) / 2));
    const count = Math.max(2, surelyFound(width));
    for (let i = 0; i + count <= s.length; i++) {
      const resolved = (s[i] - s[i + count - 1]) / 10;
      for (let j = i; j < i + count; j++) limits[j] = Math.min(limits[j], Math.max(resolved, least[j]));
    }
    return limits;
  }

  /** The relative error that working with AᵀA may leave in a singular value. */
  get gramAllowance(): number {
    return Math.min(this.A.dtype === 'float32' ? 3e-5 : 2e-11, (this.request.accuracy ?? 1) / 10);
  }

  /** That error is at worst ε·(σ₁/σₖ)². This is the worst, in allowances. */
  gramRisk(largest: number, least: number, sums = this.A.dtype): number {
    return (epsilon(sums) * (largest / least) ** 2) / this.gramAllowance;
  }
}
