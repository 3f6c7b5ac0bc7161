// The 2-norms that a rank decision rests on, each in O(n²).
import { epsilon } from '../../core/arrays.js';
import { block, columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { gramOf, identity, product, projectOut, singularValues, zeros } from '../../kernels/dense.js';
import { safeScale } from '../../kernels/inputs.js';
import { axpby, copy, frobeniusNorm, gaussian, multiply, trsm } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { gaussianMatrix, type Rng } from '../../sketch/random.js';

/** X ↦ MX, or MᵀX. It may overwrite X. */
type Action = (X: Matrix, transpose: boolean) => Task<Matrix>;

const probes = 16;
const products = 6;
/** A unit vector meets 16 Gaussian probes in a vector shorter than this with probability under 1e-15. */
const leastOverlap = Math.sqrt(0.1);

/**
 * A number that ‖M‖₂ does not exceed, for an M with `size` columns. A product of q factors M and Mᵀ
 * stretches the probes to at least ‖M‖^q times their overlap with the leading singular vector.
 */
function* normCeiling(like: Matrix, size: number, act: Action, random: Rng): Task<number> {
  if (size <= 2 * probes) {
    const M = yield* act(yield* identity(like, size), false);
    if (!Number.isFinite(yield frobeniusNorm(M))) return Number.POSITIVE_INFINITY;
    // LAPACK merges singular values that are within about 100ε of each other.
    return (yield* singularValues(M))[0] * (1 + 256 * epsilon(M.dtype));
  }
  const tiny = like.dtype === 'float32' ? 1e-30 : 1e-290;
  let X = yield* gaussianMatrix(like, size, probes, random, 'row');
  let ceiling = leastOverlap ** (-1 / products);
  for (let step = 0; step < products; step++) {
    X = yield* act(X, step % 2 === 1);
    const length = yield frobeniusNorm(X);
    // Overflow and underflow leave nothing to go by.
    if (!Number.isFinite(length) || length < tiny) return Number.POSITIVE_INFINITY;
    ceiling *= length ** (1 / products);
    yield axpby(1 / length, X, 0, X);
  }
  return ceiling;
}

/** X ← R⁻¹X or R⁻ᵀX. For so few columns trsm spends its time packing R, so products do most of the work. */
function* solveThin(R: Matrix, X: Matrix, transpose: boolean): Task {
  if (R.rows <= 128) return void (yield trsm(X.T, transpose ? R : R.T, transpose));
  const half = R.rows >> 1;
  const top = { R: block(R, 0, 0, half, half), X: rowsOf(X, 0, half) };
  const bottom = { R: block(R, half, half), X: rowsOf(X, half) };
  const [first, second] = transpose ? [top, bottom] : [bottom, top];
  const R12 = block(R, 0, half, half);
  yield* solveThin(first.R, first.X, transpose);
  yield multiply(-1, transpose ? R12.T : R12, first.X, 1, second.X);
  yield* solveThin(second.R, second.X, transpose);
}

/** A lower bound on the least singular value of a square triangle. */
export function* leastValueFloor(R: Matrix, random: Rng): Task<number> {
  if (R.rows === 0) return Number.POSITIVE_INFINITY;
  function* act(X: Matrix, transpose: boolean): Task<Matrix> {
    yield* solveThin(R, X, transpose);
    return X;
  }
  return 1 / (yield* normCeiling(R, R.rows, act, random));
}

/** An upper bound on ‖B‖₂, for a B that is no taller than it is wide. */
export function* largestValueCeiling(B: Matrix, random: Rng): Task<number> {
  const frobenius = yield frobeniusNorm(B);
  if (frobenius === 0) return 0;
  // Beside a B of few rows, products along its long side would take much memory, and BBᵀ takes little.
  const rounding = B.cols * epsilon(B.dtype);
  if (
    B.cols > 8 * B.rows &&
    B.rows <= 512 &&
    B.rows * rounding < 0.01 &&
    safeScale(frobenius, B.dtype) === 1
  ) {
    const G = yield* gramOf(B.T);
    const square = yield* normCeiling(G, G.rows, (X) => product(G, X, 'row'), random);
    return Math.min(frobenius, Math.sqrt(square + rounding * frobenius ** 2));
  }
  let other: Matrix | undefined;
  // The probes go back and forth between two matrices.
  function* act(X: Matrix, transpose: boolean): Task<Matrix> {
    const Y = other ?? zeros(B, B.cols, X.cols, 'row');
    yield multiply(1, transpose ? B : B.T, X, 0, Y);
    other = X;
    return Y;
  }
  return Math.min(frobenius, yield* normCeiling(B, B.rows, act, random));
}

/** ‖B‖₂ for a nonzero B, by Lanczos's method on BBᵀ, run until the value stops growing. */
export function* largestValue(B: Matrix, random: Rng): Task<number> {
  const most = Math.min(B.rows, 128);
  const [V, H] = [zeros(B, B.rows, most), zeros(B, most, most)];
  const [w, long] = [zeros(B, B.rows, 1), zeros(B, B.cols, 1)];
  yield gaussian(w, random());
  let [length, largest] = [yield frobeniusNorm(w), 0];
  for (let size = 1; ; size++) {
    const [basis, v] = [columnsOf(V, 0, size), columnsOf(V, size - 1, size)];
    yield axpby(1 / length, w, 0, v);
    yield multiply(1, B.T, v, 0, long);
    yield multiply(1, B, long, 0, w);
    const h = yield* projectOut(basis, w);
    yield copy(h, block(H, 0, size - 1, size, 1));
    yield copy(h.T, block(H, size - 1, 0, 1, size));
    yield* projectOut(basis, w);
    length = yield frobeniusNorm(w);
    const isLast = size === most || length <= 8 * epsilon(B.dtype) * H.get(0, 0);
    if (size % 4 > 0 && !isLast) continue;
    const before = largest;
    [largest] = yield* singularValues(block(H, 0, 0, size, size));
    if (isLast || largest - before <= Math.max(1e-8, 4 * epsilon(B.dtype)) * largest)
      return Math.sqrt(largest);
  }
}
