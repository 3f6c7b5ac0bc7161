// Direct decompositions for least squares. A plain QR serves when it shows that the rank is full.
// The ROS solves are from chapter 1 of Folberth, "Fast and Reliable Methods in Numerical Linear
// Algebra, Signal Processing, and Image Processing".
import { epsilon } from '../../core/arrays.js';
import { overflow } from '../../core/errors.js';
import { type Matrix, rowsOf } from '../../core/matrix.js';
import { scratchMap } from '../../core/scratch.js';
import { largestOf, shortestOf } from '../../core/vectors.js';
import { tsqrPanel } from '../../factor/qr/tsqr.js';
import { householder } from '../../factor/reflectors.js';
import { mixColumns } from '../../factor/utv/rurv-ros.js';
import { columnNormsOf, scratch } from '../../kernels/dense.js';
import { unitScale } from '../../kernels/inputs.js';
import { copyUpper, estimateCondition, scaleColumns } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import type { DirectLstsq } from '../../plan/lstsq.js';
import { panelWidth } from '../../plan/qr.js';
import {
  compose,
  diagonalMap,
  type LinearMap,
  times,
  transposed,
  triangularInverse,
} from '../../sources/linear-map.js';
import type { System } from '../system.js';
import { clearOf, type Decomposition, type RankRule, reveal } from './complete.js';

type PlainMethod = 'householder' | 'tsqr' | 'ros';

export interface RankOptions {
  rcond?: number;
  seed?: number;
  /** The share of σ₁ that rounding alone can account for. */
  noise: number;
  /** The undamped system whose matrix this is, if the dependencies among its columns may be refined against it. */
  system?: System;
}

/** Scales M's columns: each to unit length if `equilibrate`, and otherwise all alike. Returns the factors. */
function* scale(M: Matrix, equilibrate: boolean): Task<Float64Array> {
  const lengths = yield* columnNormsOf(M);
  const longest = largestOf(lengths);
  if (!Number.isFinite(longest)) throw overflow('the weighted A', M.dtype);
  // A column of zeros counts as the shortest, so that no solution leans on the rounding that it picks up.
  const [common, shortest] = [unitScale(longest, M.dtype), shortestOf(lengths)];
  const scales = scratchMap(lengths, (length) =>
    equilibrate && longest > 0 ? Math.min(1 / (length || shortest), 2 ** 1000) : common,
  );
  yield scaleColumns(M, scales);
  return scales;
}

/** M = Q·R·Vᵀ for a tall M, which is overwritten. */
function* plainQr(
  M: Matrix,
  method: PlainMethod,
  seed?: number,
): Task<{ Q: LinearMap; R: Matrix; V: LinearMap; condition: number }> {
  const V = method === 'ros' ? yield* mixColumns(M, seed) : diagonalMap(M, M.cols);
  const Q = yield* householder(M, panelWidth(M), method === 'tsqr' ? tsqrPanel : undefined);
  const R = scratch(M, M.cols, M.cols);
  yield copyUpper(1, rowsOf(M, 0, M.cols), R);
  yield progress('factor', M.cols, M.cols);
  return { Q: Q.asMap(M.cols), R, V, condition: yield estimateCondition(R, false) };
}

type Make = () => Task<Matrix>;
type Found = Decomposition<DirectLstsq>;

/** `make` gives a fresh copy of the matrix, to be overwritten. With `fullOnly`, a plain QR in doubt of the rank gives up. */
export function decompose(make: Make, method: DirectLstsq, options: RankOptions): Task<Found>;
export function decompose(
  make: Make,
  method: DirectLstsq,
  options: RankOptions,
  fullOnly?: boolean,
): Task<Found | undefined>;
export function* decompose(
  make: Make,
  method: DirectLstsq,
  { rcond, seed, noise, system }: RankOptions,
  fullOnly = false,
): Task<Found | undefined> {
  let M = yield* make();
  const cutoff = rcond ?? noise;
  const plain = method === 'householder' || method === 'tsqr' || method === 'ros';
  const ruleFor = (scales: Float64Array, Q?: LinearMap): RankRule => ({
    cutoff,
    noise,
    droppable: plain ? Math.min(cutoff, noise) : cutoff,
    scales,
    seed,
    origin: system && { system, Q },
  });

  if (plain && M.rows < M.cols) {
    // Scaling the columns would move the minimum norm. It could only raise a rank, so a full one stands.
    const lengths = yield* columnNormsOf(M);
    const spread = largestOf(lengths) / shortestOf(lengths);
    // Short columns lose as many digits as they are short, which is borne up to half of them all.
    const safe = Math.max(noise, Math.min(noise * spread, Math.sqrt(epsilon(M.dtype)) / 4));
    const scales = yield* scale(M, false);
    const { Q, R, V, condition } = yield* plainQr(M.T, method, seed);
    const inverse = compose(diagonalMap(M, M.cols, scales), Q, transposed(triangularInverse(R)));
    if (clearOf(condition, rcond ?? safe)) return { method, Q: V, inverse, scales, condition };
    if (fullOnly) return undefined;
    M = yield* make();
  }
  const scales = yield* scale(M, rcond === undefined);
  if (!plain || M.rows < M.cols) return yield* reveal(M, plain ? 'hqrrp' : method, ruleFor(scales));

  const { Q, R, V, condition } = yield* plainQr(M, method, seed);
  if (clearOf(condition, cutoff))
    return {
      method,
      Q,
      inverse: compose(
        diagonalMap(M, M.cols, scales),
        ...(method === 'ros' ? [V] : []),
        triangularInverse(R),
      ),
      scales,
      condition,
    };
  if (fullOnly) return undefined;
  const inner = yield* reveal((yield* times(V, R.T)).T, 'hqrrp', ruleFor(scales, Q));
  return { ...inner, Q: compose(Q, inner.Q) };
}
