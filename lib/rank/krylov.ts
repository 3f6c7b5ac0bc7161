// Single vectors: random starts, Gram–Schmidt, and Lanczos' estimate of a norm.
import { newArray } from '../core/arrays.js';
import { columnsOf, type Matrix } from '../core/matrix.js';
import { gramOf, projectOut, type Typed, zeros } from '../kernels/dense.js';
import { axpby, frobeniusNorm, syevd } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { gaussianMatrix, type Rng } from '../sketch/random.js';
import type { LinearMap } from '../sources/linear-map.js';

/**
 * After this many steps the estimate is short by more than `normMargin` with a probability below 1e-12·√n,
 * by Kuczyński and Woźniakowski's bound for a random start.
 */
export const normSteps = 32;
export const normMargin = 1.125;

/** Gives x unit length, and returns the length that it had. An x too short to be scaled counts as zero. */
export function* toUnitLength(x: Matrix): Task<number> {
  const length = yield frobeniusNorm(x);
  const usable = length > (x.dtype === 'float32' ? 2 ** -100 : 2 ** -900);
  yield axpby(usable ? 1 / length : 0, x, 0, x);
  return usable ? length : 0;
}

export function* randomDirection(like: Typed, size: number, random: Rng): Task<Matrix> {
  const x = yield* gaussianMatrix(like, size, 1, random);
  yield* toUnitLength(x);
  return x;
}

/**
 * Splits x into Q·coefficients + length·u, and overwrites it with the unit vector u ⟂ Q. If a second pass of
 * Gram–Schmidt still cancels much, x lies in Q's range to rounding, and u and the length are zero.
 */
export function* splitOff(Q: Matrix, x: Matrix): Task<{ coefficients: Matrix; length: number }> {
  const coefficients = yield* projectOut(Q, x);
  const first = yield* toUnitLength(x);
  yield axpby(first, yield* projectOut(Q, x), 1, coefficients);
  const second = yield* toUnitLength(x);
  if (second > 0.5) return { coefficients, length: first * second };
  yield axpby(0, x, 0, x);
  return { coefficients, length: 0 };
}

/** ‖A‖₂ from below: its norm on a Krylov space of AᵀA. A must be scaled so that squares are safe. */
export function* lanczosNorm(A: LinearMap, steps: number, random: Rng): Task<number> {
  const size = Math.min(steps, A.cols, A.rows + 1);
  if (size === 0) return 0;
  const [V, AV] = [zeros(A, A.cols, size), zeros(A, A.rows, size)];
  for (let j = 0; j < size; j++) {
    const v = columnsOf(V, j, j + 1);
    if (j === 0) yield axpby(1, yield* randomDirection(A, A.cols, random), 0, v);
    else yield* A.multiplyTranspose(columnsOf(AV, j - 1, j), v);
    if ((yield* splitOff(columnsOf(V, 0, j), v)).length === 0) break;
    yield* A.multiply(v, columnsOf(AV, j, j + 1));
  }
  const squares = newArray(A.dtype, size);
  yield syevd(yield* gramOf(AV), squares, false);
  return Math.sqrt(Math.max(0, squares[size - 1]));
}
