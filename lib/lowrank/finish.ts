// From what a driver found to what the caller gets: both sides, fixed signs, the caller's units, and the verdict.

import { type FloatArray, newArray } from '../core/arrays.js';
import { badOperator } from '../core/errors.js';
import { columnsOf, diagonalSigns, type Matrix } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import type { ArrayOf, SureIf } from '../core/precision.js';
import { sumOfSquares } from '../core/vectors.js';
import type { Triplets } from '../factor/dense/svd.js';
import { orthonormalise } from '../factor/orthonormalise.js';
import { fixSigns, lapackSvd, packed, product, type Svd, zeros } from '../kernels/dense.js';
import { multiply, multiplyInPlace, scaleColumns } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import type { Goal, SvdMethod } from '../plan/goal.js';
import { rng } from '../sketch/random.js';
import type { OnDisk, RowsLike } from '../sources/input.js';
import { times } from '../sources/linear-map.js';
import type { Reductions } from '../sources/reductions.js';
import type { Source } from '../sources/source.js';
import { Basis } from './basis.js';

export type AnyMethod = SvdMethod | 'farPCA-stable' | 'rsvd';

/** Whether the norm of an input of this type is sure to be known, and so the `error` of its result. */
export type HasNorm<In> = [In] extends [RowsLike | OnDisk | { frobeniusNorm: number }] ? true : boolean;

/** A ≈ U·diag(s)·Vᵀ */
export interface LowRankResult<
  Method extends string = string,
  Data extends FloatArray = FloatArray,
  Measured extends boolean = boolean,
> {
  U: Matrix<Data>;
  s: ArrayOf<Data>;
  V: Matrix<Data>;
  rank: number;
  /** Whether the goal was met: `tol` if it was given, and the accuracy of the triplets where that is the goal. */
  converged: boolean;
  /** ‖A − Â‖_F / ‖A‖_F, to within about √ε. Undefined for an Operator without `frobeniusNorm`. */
  error: SureIf<Measured, number>;
  method: Method;
  /** How many products with A or Aᵀ were taken, each with a block of columns. */
  products: number;
  /** How many times a `DiskMatrix` was read. */
  passes?: number;
}

export interface Found<Method = AnyMethod> extends Triplets {
  method: Method;
  /** Whether the triplets are as accurate as the driver was asked to make them. */
  accurate: boolean;
  /** Fields of the result that are the driver's own. */
  details?: object;
}

/** Why a driver leaves the work to the next one. */
export type GaveUp = 'imprecise' | 'too costly';

/** A ≈ left·U·diag(s)·(right·V)ᵀ, with both products orthonormal. A driver may keep no left basis. */
export interface Ritz extends Svd {
  left?: Matrix;
  right: Matrix;
}

/** Forms the leading triplets. Any that were not found have s = 0. */
export function* tripletsOf(
  ritz: Ritz,
  A: Source,
  goal: Goal,
  rank = Math.min(goal.rankFor(ritz.s), goal.tol === undefined ? goal.maxRank : ritz.s.length),
): Task<Triplets & { V: Matrix }> {
  const found = Math.min(rank, ritz.s.length);
  const random = rng(goal.request.seed, 'padding');
  function* form(basis: Matrix, rotation: Matrix, over: Reductions): Task<Matrix> {
    const M = zeros(basis, basis.rows, rank, goal.order);
    yield multiply(1, basis, columnsOf(rotation, 0, found), 0, columnsOf(M, 0, found));
    yield* new Basis(M, found, over).padTo(rank, random);
    return M;
  }
  const s = newArray(A.dtype, rank);
  s.set(ritz.s.subarray(0, found));
  const V = yield* form(ritz.right, ritz.V, A.overCols);
  return { U: ritz.left && (yield* form(ritz.left, ritz.U, A.overRows)), s, V };
}

/** The triplets of a tall A from its right vectors. The Q of AV = QR, unlike AV/σ, is orthonormal however small σ is. */
function* withLongSide(A: Source, { s, coarse }: Found<string>, V: Matrix, order: Order): Task<Svd> {
  const Q = yield* times(A, V, order);
  const R = yield* orthonormalise(Q, A.overRows);
  if (!coarse) {
    // R is diagonal to within the error in V.
    yield scaleColumns(Q, diagonalSigns(R));
    return { U: Q, s, V };
  }
  const ofR = yield* lapackSvd(R);
  yield multiplyInPlace(Q, ofR.U);
  return { U: Q, s: ofR.s, V: yield* product(V, ofR.V, order) };
}

/** `found` is about A, or about Aᵀ if `transposed`. Vectors that the goal does not want are left undefined. */
export function* finish<Method extends string>(
  found: Found<Method>,
  A: Source,
  transposed: boolean,
  goal: Goal,
): Task<Omit<LowRankResult<Method>, 'products'>> {
  const { vectors, order, tol, norm } = goal;
  const lacksLongSide = !found.U && (vectors === 'both' || (transposed && vectors === 'right'));
  const triplets: Triplets =
    found.V && (lacksLongSide || found.coarse)
      ? yield* withLongSide(transposed ? A.T : A, found, found.V, order)
      : found;
  const left = (transposed ? triplets.V : triplets.U) as Matrix;
  const right = (transposed ? triplets.U : triplets.V) as Matrix;
  const V = vectors === 'none' ? undefined : yield* packed(right, order);
  const U = vectors === 'both' ? yield* packed(left, order) : undefined;
  if (V) yield* fixSigns(V, U);

  const { s } = triplets;
  const captured = sumOfSquares(s);
  if (A.storage.kind === 'operator' && norm !== undefined && captured > 1.01 * norm ** 2)
    throw badOperator(
      `A.frobeniusNorm must be at least ${Math.sqrt(captured) / A.scale}; received ${norm / A.scale}`,
    );
  const error =
    found.dropped === undefined ? goal.errorLeft(captured) : norm && Math.min(1, found.dropped / norm);
  for (let i = 0; i < s.length; i++) s[i] /= A.scale;
  // The sum here and the one that chose the rank differ by rounding, which the goal's margin covers.
  const converged = found.accurate && (tol === undefined || (error as number) <= tol);
  return { U: U as Matrix, s, V: V as Matrix, rank: s.length, converged, error, method: found.method };
}
