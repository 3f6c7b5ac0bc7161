// Block QR with tournament pivoting: each block's columns win a binary tree of strong RRQRs.
// Grigori, "Introduction to communication avoiding algorithms for direct methods of factorization in
// Linear Algebra", algorithm 7.
import { applySwaps, epsilon, indexRange, newArray } from '../../core/arrays.js';
import { columnsOf, diagonalOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { copyOf, upperOf } from '../../kernels/dense.js';
import { geqp3, swapColumns } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import type { Rng } from '../../sketch/random.js';
import { denseColumns } from '../../sources/columns.js';
import { swapsFor } from '../qr/pivots.js';
import { householderStep } from '../reflectors.js';
import type { Workspace } from '../workspace.js';
import { guEisenstat } from './strong.js';
import { Triangle } from './triangle.js';
import { compressed, type Start } from './window.js';

/** How many pivots come before the first that is no larger than `floor`. */
export function pivotsAbove(R: Matrix, floor: number): number {
  const pivots = diagonalOf(R);
  const first = pivots.findIndex((pivot) => Math.abs(pivot) <= floor);
  return first < 0 ? pivots.length : first;
}

/** An order of the columns that puts the best `count` first, by a strong RRQR. */
export function* strongOrder(columns: Matrix, count: number, random: Rng): Task<Int32Array> {
  const S = yield* copyOf(yield* compressed(columns));
  const [order, steps] = [new Int32Array(S.cols), Math.min(S.rows, S.cols)];
  yield geqp3(S, order, newArray(S.dtype, steps));
  const k = Math.min(count, pivotsAbove(S, epsilon(S.dtype) * Math.abs(S.get(0, 0))));
  if (k > 0 && k < S.cols)
    yield* guEisenstat(new Triangle(yield* upperOf(rowsOf(S, 0, steps), 'row'), order, random), k);
  return order;
}

/**
 * The `count` entrants that win a binary tree of matches, each among up to twice that many. `play` takes the matches of
 * a round, and orders the places in each, the best first. The final is always played, so the winners are in order.
 */
export function* knockoutByRounds(
  entrants: Int32Array,
  count: number,
  play: (matches: Int32Array[]) => Task<Int32Array[]>,
): Task<Int32Array> {
  for (let field = entrants; ; ) {
    const isFinal = field.length <= 2 * count;
    const matches = Array.from({ length: isFinal ? 1 : Math.ceil(field.length / (2 * count)) }, (_, at) =>
      field.slice(2 * count * at, 2 * count * (at + 1)),
    );
    const bye = !isFinal && matches[matches.length - 1].length <= count ? matches.splice(-1) : [];
    const winners = (yield* play(matches)).map((order, at) =>
      order.subarray(0, count).map((place) => matches[at][place]),
    );
    field = Int32Array.from([...winners, ...bye].flatMap((through) => [...through]));
    if (isFinal) return field;
  }
}

/** The same, a match at a time. */
export function knockout(
  entrants: Int32Array,
  count: number,
  play: (match: Int32Array) => Task<Int32Array>,
): Task<Int32Array> {
  return knockoutByRounds(entrants, count, function* (matches) {
    const orders: Int32Array[] = [];
    for (const match of matches) orders.push(yield* play(match));
    return orders;
  });
}

/** The `count` columns of X that win. X has at least that many rows and columns. */
export function tournament(X: Matrix, count: number, random: Rng): Task<Int32Array> {
  return knockout(indexRange(X.cols), count, function* (match) {
    return yield* strongOrder(yield* denseColumns(X, match), count, random);
  });
}

/** Reduces the workspace. The rank is guessed from the pivots that exceed `floor`. */
export function* tournamentQr(work: Workspace, floor: number, random: Rng): Task<Start> {
  const { A } = work;
  const perm = indexRange(A.cols);
  while (yield* work.unfinished()) {
    const [j, b] = work.nextBlock;
    const swaps = swapsFor(yield* tournament(work.trailing, b, random));
    yield swapColumns(columnsOf(A, j), swaps);
    applySwaps(perm.subarray(j), swaps);
    yield* householderStep(A, work.Q, b);
  }
  return { perm, guess: pivotsAbove(A, floor) };
}
