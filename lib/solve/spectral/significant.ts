// What is left of a matrix without the directions that are only rounding. Those are judged on unit columns, as in `lstsq`.
import { epsilon } from '../../core/arrays.js';
import { columnsOf, type Matrix } from '../../core/matrix.js';
import { copyOf, lapackSvd, product, type Svd } from '../../kernels/dense.js';
import { balanceColumns } from '../../kernels/inputs.js';
import type { Task } from '../../kernels/task.js';

export const leading = ({ U, s, V }: Svd, rank: number): Svd => ({
  U: columnsOf(U, 0, rank),
  s: s.subarray(0, rank),
  V: columnsOf(V, 0, rank),
});

export const countAbove = (s: Svd['s'], noise: number): number =>
  s.filter((value) => value > noise * s[0]).length;

export function* truncatedSvd(S: Matrix, noise: number): Task<Svd> {
  const whole = yield* lapackSvd(S);
  return leading(whole, countAbove(whole.s, noise));
}

/** Orthonormal columns that span it. */
export function* significantRange(S: Matrix, noise: number): Task<Matrix> {
  const balanced = yield* copyOf(S);
  yield* balanceColumns(balanced);
  return (yield* truncatedSvd(balanced, noise)).U;
}

export function* significantSvd(S: Matrix, noise: number): Task<Svd> {
  const plain = yield* truncatedSvd(yield* copyOf(S), noise);
  if (plain.s.length === Math.min(S.rows, S.cols)) return plain;
  const range = yield* significantRange(S, noise);
  const { U, s, V } = yield* truncatedSvd(yield* product(range.T, S), epsilon('float64'));
  return { U: yield* product(range, U), s, V };
}
