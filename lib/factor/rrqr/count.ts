// How many singular values of a triangle exceed t, where there is no gap at t for its blocks to show.
//
// It is the number of positive eigenvalues of RᵀR − t²I. Take a leading block with σ_min(R₁₁) > t, and let
// X = R₁₁⁻¹ and W = XR₁₂. That block gives k of them, and its Schur complement is R₂₂ᵀR₂₂ − t²DᵀD, with
// DᵀD = I + Wᵀ(I − t²XXᵀ)⁻¹W. So the rest are the singular values of R₂₂D⁻¹ above t. R is never squared.
import { epsilon, newArray } from '../../core/arrays.js';
import { block, type Matrix, rowsOf } from '../../core/matrix.js';
import { copyOf, gramOf, identity, singularValues, zeros } from '../../kernels/dense.js';
import { axpby, copy, fill, frobeniusNorm, gesddInPlace, potrf, trsm } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { householderTriangle } from '../reflectors.js';
import { solved } from './strong.js';
import type { Triangle } from './triangle.js';

/** R₂₂D⁻¹ for a square R, unless R₁₁ proves to have a singular value too near t or below it. */
function* deflated(R: Matrix, k: number, t: number): Task<Matrix | undefined> {
  const [R11, rest] = [block(R, 0, 0, k, k), R.cols - k];
  const tX = zeros(R, k, k);
  yield fill(tX, 0, t);
  yield trsm(tX, R11, true);
  const C = yield* gramOf(tX.T);
  yield axpby(1, yield* identity(R, k), -1, C);
  if ((yield potrf(C)) !== 0) return undefined;

  const stack = zeros(R, R.cols, rest);
  yield copy(yield* solved(R11, block(R, 0, k, k)), rowsOf(stack, 0, k));
  yield trsm(rowsOf(stack, 0, k).T, C, true);
  yield fill(rowsOf(stack, k), 0, 1);
  if (!Number.isFinite(yield frobeniusNorm(stack))) return undefined;
  const S = yield* copyOf(block(R, k, k));
  yield trsm(S, yield* householderTriangle(stack, 'row'), true);
  return S;
}

/** `near` is close to the answer, and `largest` is ‖R‖₂. */
export function* countAbove(T: Triangle, t: number, near: number, largest: number): Task<number> {
  // Rows of norm δ move a singular value at t by δ²/2t. Those for which that is rounding error can go.
  const negligible = Math.sqrt(t) * Math.sqrt(Math.min(t / 16, 2 * epsilon(T.R.dtype) * largest));
  const kept = rowsOf(T.R, 0, yield* T.rowsAbove(negligible));
  // Transposing and reducing keeps the singular values, and can only strengthen a leading block.
  const R = kept.rows < kept.cols ? yield* householderTriangle(yield* copyOf(kept.T), 'row') : kept;

  let k = Math.min(near, R.rows);
  for (let step = Math.ceil(k / 32); k > 0; k = Math.max(0, k - step), step *= 2) {
    const S = (yield* T.weakest(k)).sigma > 2 * t ? yield* deflated(R, k, t) : undefined;
    if (S) return k + (yield* valuesAbove(S, t));
  }
  return yield* valuesAbove(R, t);
}

function* valuesAbove(S: Matrix, t: number): Task<number> {
  return (yield* singularValues(S)).filter((sigma) => sigma > t).length;
}

export type Counter = typeof countAbove;

/** Slower, but with no squares of scratch: an SVD destroys R, which then starts again from `upper` and `perm`. */
export function counterInPlace(upper: Matrix, perm: Int32Array): Counter {
  return function* (T, t) {
    const s = newArray(T.R.dtype, T.R.rows);
    yield gesddInPlace(T.R, s);
    yield* T.reset(upper, perm);
    return s.filter((sigma) => sigma > t).length;
  };
}
