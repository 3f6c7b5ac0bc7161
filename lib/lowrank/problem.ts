// What the low-rank drivers share: the scaled operator, the goal, and the form of the answer.

import { type DType, epsilon, type FloatArray, newArray } from '../core/arrays.js';
import { badOperator, badOption, outOfRange } from '../core/errors.js';
import type { Matrix, MatrixLike } from '../core/matrix.js';
import { isOperator, type Operator } from '../core/operator.js';
import {
  type Checks,
  check,
  type RandomOptions,
  type ResultOptions,
  rankLimit,
  resultChecks,
  type TruncationOptions,
  truncationChecks,
} from '../core/options.js';
import { columnsOf } from '../core/views.js';
import { type Svd, zeros } from '../kernels/dense.js';
import { accept, finiteNorm, unitScale } from '../kernels/inputs.js';
import { leadingSigns, multiply, scaleColumns } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { rng } from '../sketch/random.js';
import { elsewhereOf } from '../sources/elsewhere.js';
import { type LinearMap, storedMap } from '../sources/linear-map.js';
import type { Shards } from '../sources/shards.js';
import { type Tiled, tilesOf } from '../sources/tiles.js';
import { userMap } from '../sources/user-map.js';
import { Basis } from './basis.js';
import { stepCost } from './costs.js';

export type LowRankInput = MatrixLike | Operator;

export interface LowRankOptions extends ResultOptions, RandomOptions, TruncationOptions {
  /** Columns per product. */
  blockSize?: number;
}

/** A ≈ U·diag(s)·Vᵀ */
export interface LowRankResult<Method extends string = string> extends Svd {
  rank: number;
  /** Whether the goal was met: `tol` if it was given, and the accuracy of the triplets where that is the goal. */
  converged: boolean;
  /** ‖A − Â‖_F / ‖A‖_F, to within about √ε. Undefined for an Operator without `frobeniusNorm`. */
  error: number | undefined;
  method: Method;
  /** How many products with A or Aᵀ were taken, each with a block of columns. */
  products: number;
  /** How many times a `DiskMatrix` was read. */
  passes?: number;
}

export const lowRankChecks: Checks<LowRankOptions> = {
  ...resultChecks,
  ...truncationChecks,
  seed: check.seed,
  blockSize: check.blockSize,
};

export function defaultAccuracy(dtype: DType): number {
  return dtype === 'float32' ? 1e-3 : 1e-4;
}

/** ‖A‖² − ‖Â‖² is right to 1% only above this tolerance. */
export function toleranceFloor(dtype: DType): number {
  return dtype === 'float32' ? 4.9e-3 : 2.1e-7;
}

/** Whether a method that works with AᵀA can be trusted with this tolerance. */
export function suitsSquares(tol: number | undefined, dtype: DType): boolean {
  return tol === undefined || tol >= 10 * toleranceFloor(dtype);
}

/** tol², less a margin for the rounding in ‖A‖² − ‖Â‖². */
export function squaredTarget(tol: number, dtype: DType): number {
  return tol < 1 ? tol ** 2 - 32 * epsilon(dtype) : 1;
}

export function sumOfSquares(values: FloatArray): number {
  let sum = 0;
  for (let i = values.length - 1; i >= 0; i--) sum += values[i] ** 2;
  return sum;
}

/** A ≈ left·U·diag(s)·(right·V)ᵀ, with both products orthonormal. */
export interface Ritz extends Svd {
  left: Matrix;
  right: Matrix;
}

/** A multiple of the input, near 1 in norm so that its fourth power is safe. */
export interface Scaled {
  map: LinearMap;
  scale: number;
  /** Of the multiple. */
  norm: number | undefined;
  /** Its entries, unless it is an Operator. */
  tiles?: Tiled;
}

export function requireNorm({ norm }: Scaled): number {
  if (norm === undefined) throw badOption('tol needs the norm of A: give the Operator a frobeniusNorm');
  return norm;
}

/** Ends an iteration for which `svd` has a cheaper alternative. */
export class OverBudget extends Error {}

export const passesOver = ({ disk }: LinearMap): { passes?: number } =>
  disk ? { passes: disk.passes() } : {};

export function* scaledInput(source: unknown): Task<Scaled> {
  const elsewhere = elsewhereOf(source);
  if (elsewhere) return yield* elsewhere.scaled();
  if (!isOperator(source)) {
    const A = yield* accept(source, 'A');
    const norm = yield* finiteNorm(A, 'A');
    const scale = unitScale(norm, A.dtype);
    return { map: storedMap(A, scale), scale, norm: scale * norm, tiles: tilesOf(A, scale) };
  }
  // Without a norm, the first product that is not zero stands in for it.
  let settled = false;
  const scaleFor = (norm: number): number => {
    if (!settled) scaled.scale = unitScale(norm, scaled.map.dtype);
    settled ||= norm > 0;
    return scaled.scale;
  };
  const scaled: Scaled = { map: userMap(source, 'A', scaleFor), scale: 1, norm: undefined };
  const { frobeniusNorm } = source;
  if (frobeniusNorm !== undefined) scaled.norm = frobeniusNorm * scaleFor(frobeniusNorm);
  return scaled;
}

/** For a driver that must be told where to stop. */
export function* truncatedInput(caller: string, source: unknown, options: LowRankOptions): Task<Scaled> {
  if (options.rank === undefined && options.tol === undefined)
    throw badOption(`${caller} needs the option rank or tol`);
  return yield* scaledInput(source);
}

export class Problem {
  /** The scaled input. It counts its products. */
  readonly A: LinearMap;
  products = 0;
  private spent = 0;
  /** The size of the basis that products are orthogonalized against, for the budget. */
  basisSize = 0;
  /** The rank asked for, or else the full one. */
  readonly limit: number;
  /** ‖A‖_F², where it is known. */
  readonly total: number | undefined;
  /** The squared error that meets `tol`. */
  readonly target: number | undefined;

  constructor(
    private readonly input: Scaled,
    readonly options: LowRankOptions,
    /** In the units of costs.ts. */
    private readonly budget = Number.POSITIVE_INFINITY,
  ) {
    const { map, norm } = input;
    const { rank, tol } = options;
    const counted =
      (method: LinearMap['multiply'], count = 1) =>
      (X: Matrix, C: Matrix) => {
        this.products += count;
        this.spent += count * stepCost(map, X.cols, this.basisSize);
        this.foresee(0);
        return method.call(map, X, C);
      };
    const { rows, cols, dtype, cost, disk, rowShards, colShards, multiplyGram, multiplyOuter } = map;
    this.A = {
      ...{ rows, cols, dtype, cost, disk, rowShards, colShards },
      multiply: counted(map.multiply),
      multiplyTranspose: counted(map.multiplyTranspose),
      multiplyGram: multiplyGram && counted(multiplyGram, 2),
      multiplyOuter: multiplyOuter && counted(multiplyOuter, 2),
    };
    this.limit = rankLimit(map, rank);
    this.total = norm === undefined ? undefined : norm ** 2;
    if (tol === undefined) return;
    const total = requireNorm(input) ** 2;
    const floor = toleranceFloor(dtype);
    if (tol < floor)
      throw outOfRange(
        'tol',
        `at least ${floor} in ${dtype}, below which this method cannot measure its error`,
        tol,
      );
    this.target = total * squaredTarget(tol, dtype);
  }

  static *open(caller: string, source: unknown, options: LowRankOptions): Task<Problem> {
    return new Problem(yield* truncatedInput(caller, source, options), options);
  }

  /**
   * On a disk a wide block costs no more than a narrow one, and saves passes. So it is `wanted` wide, as far as
   * there is room for `entriesFor` that width. Elsewhere this is undefined.
   */
  widthOnDisk(wanted: number, entriesFor: (width: number) => number): number | undefined {
    if (!this.A.disk) return undefined;
    let width = 8 * Math.ceil(wanted / 8);
    while (width > 8 && entriesFor(width) > this.A.disk.room) width -= 8;
    return width;
  }

  /**
   * Gives up if this many more products, each as dear as the average so far, would cost more than the
   * budget. What has been spent counts only once it is twice that, in case the forecasts stay wrong.
   */
  foresee(products: number): void {
    if (this.spent * Math.max(0.5, products / Math.max(1, this.products)) > this.budget)
      throw new OverBudget();
  }

  /** Gives up if `tol` is out of reach even if each further column, at this many products, gains as much as `gain`. */
  foreseeTol(captured: number, gain: number, productsPerColumn: number): void {
    if (this.target === undefined || this.total === undefined || !(gain > 0)) return;
    this.foresee(productsPerColumn * Math.min(this.limit, (this.total - captured - this.target) / gain));
  }

  /** Whether an approximation with this squared norm meets `tol`. False if there is no `tol`. */
  meetsTol(captured: number): boolean {
    return this.target !== undefined && this.total !== undefined && this.total - captured <= this.target;
  }

  /** The least rank at which these singular values meet `tol`, or else the limit. */
  rankFor(s: FloatArray): number {
    for (let rank = 0, captured = 0; rank <= Math.min(s.length, this.limit); captured += s[rank++] ** 2) {
      if (this.meetsTol(captured)) return rank;
    }
    return this.limit;
  }

  /** The most that a triplet's residual may be, given all the singular values found. */
  residualLimits(s: FloatArray, accuracy = defaultAccuracy(this.A.dtype)): Float64Array {
    const rounding = 16 * epsilon(this.A.dtype) * Math.sqrt(sumOfSquares(s));
    return Float64Array.from(s, (value) => Math.max(accuracy * value, rounding));
  }

  /** The leading triplets, with their signs fixed. Any that were not found have s = 0. */
  *triplets(
    ritz: Ritz,
    rank = Math.min(this.rankFor(ritz.s), this.target === undefined ? this.limit : ritz.s.length),
  ): Task<Svd> {
    const { order = 'row', seed } = this.options;
    const found = Math.min(rank, ritz.s.length);
    const random = rng(seed, 'padding');
    function* form(basis: Matrix, rotation: Matrix, shards?: Shards): Task<Matrix> {
      const M = zeros(basis, basis.rows, rank, order);
      yield multiply(1, basis, columnsOf(rotation, 0, found), 0, columnsOf(M, 0, found));
      yield* new Basis(M, found, shards).padTo(rank, random);
      return M;
    }
    const [V, signs, s] = [
      yield* form(ritz.right, ritz.V),
      new Float64Array(rank),
      newArray(this.A.dtype, rank),
    ];
    yield leadingSigns(V, signs);
    yield scaleColumns(V, signs);
    yield scaleColumns(columnsOf(ritz.U, 0, found), signs.subarray(0, found));
    s.set(ritz.s.subarray(0, found));
    return { U: yield* form(ritz.left, ritz.U, this.A.rowShards), s, V };
  }

  /** The result in the caller's units. It has converged if it is `accurate` and meets any `tol`. */
  result<Method extends string>({ U, s, V }: Svd, method: Method, accurate: boolean): LowRankResult<Method> {
    const { total, products } = this;
    const { scale } = this.input;
    const captured = sumOfSquares(s);
    if (total !== undefined && captured > 1.01 * total) {
      throw badOperator(
        `A.frobeniusNorm must be at least ${Math.sqrt(captured) / scale}; received ${Math.sqrt(total) / scale}`,
      );
    }
    const error = total && Math.sqrt(Math.max(0, 1 - captured / total));
    // The sum here and the one that chose the rank differ by rounding, which the margin covers.
    const converged =
      accurate && (this.target === undefined || (error as number) <= (this.options.tol as number));
    return {
      U,
      s: s.map((value) => value / scale),
      V,
      rank: s.length,
      converged,
      error,
      method,
      products,
      ...passesOver(this.A),
    };
  }
}
