// Pivot columns from a sketch, and the bookkeeping of their swaps.
import { applySwaps, indexRange } from '../../core/arrays.js';
import { shortSide } from '../../core/description.js';
import { block, columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { copyOf, zeros } from '../../kernels/dense.js';
import { gaussian, getrf, multiply, permuteColumns, qrPivots, swapColumns } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import type { Rng } from '../../sketch/random.js';
import { denseColumns } from '../../sources/columns.js';
import type { Backlog } from '../backlog.js';

export type Pivoting = 'qr' | 'lu';

/** Where HQRRP's pivots come from. */
export interface PivotSketch {
  /** The swaps that bring `count` pivots of the trailing matrix X to its front. */
  choosePivots(X: Matrix, count: number): Task<Int32Array>;
  /** Told of the rows [R₁₁ R₁₂] that those pivots gave. */
  downdate?(R: Matrix): Task;
}

/**
 * For a wide matrix whose sketch is too large to hold. Each block draws a new one, `width` columns at a
 * time, and the best columns so far compete with those of the next stretch.
 */
export function piecewiseSketch(
  A: Matrix,
  height: number,
  width: number,
  pivoting: Pivoting,
  random: Rng,
): PivotSketch {
  const samples = zeros(A, A.rows, height);
  const stretch = zeros(A, height, width, 'row');
  return {
    *choosePivots(X, count) {
      const Gt = rowsOf(samples, 0, X.rows);
      yield gaussian(Gt, random());
      const columns = new Int32Array(width);
      for (let first = 0, kept = 0; first < X.cols; kept = count) {
        const Y = columnsOf(stretch, 0, Math.min(width, kept + X.cols - first));
        yield multiply(1, Gt.T, block(X, 0, first, X.rows, Y.cols - kept), 0, columnsOf(Y, kept));
        for (let j = kept; j < Y.cols; j++) columns[j] = first++;
        const swaps = yield* choosePivots(Y, count, pivoting);
        yield swapColumns(Y, swaps);
        applySwaps(columns, swaps);
      }
      return swapsFor(columns.subarray(0, count));
    },
  };
}

/** Step i of the result swaps column i of the sketch Y with column swaps[i]. */
export function* choosePivots(
  Y: Matrix,
  count: number,
  pivoting: Pivoting,
  backlog?: Backlog,
): Task<Int32Array> {
  if (pivoting === 'lu') return yield* luPivots(Y, count);
  const swaps = new Int32Array(count);
  if (backlog) yield* backlog.beside(qrPivots(Y, swaps));
  else yield qrPivots(Y, swaps);
  return swaps;
}

/** The swaps that bring the columns `wanted` to the front. */
export function swapsFor(wanted: Int32Array): Int32Array {
  const [holds, place] = [new Map<number, number>(), new Map<number, number>()];
  return wanted.map((column, i) => {
    const [from, displaced] = [place.get(column) ?? column, holds.get(i) ?? i];
    holds.set(from, displaced);
    place.set(displaced, from);
    return from;
  });
}

/** The first `count` pivots of a column-pivoted QR of Y. */
export function* leadingPivots(Y: Matrix, count: number): Task<Int32Array> {
  return applySwaps(indexRange(Y.cols), yield* choosePivots(Y, count, 'qr')).slice(0, count);
}

/** The rows that LU with partial pivoting picks from Q. */
export function* luRows(Q: Matrix): Task<Int32Array> {
  const swaps = new Int32Array(shortSide(Q));
  yield getrf(yield* copyOf(Q), swaps);
  return applySwaps(indexRange(Q.rows), swaps).slice(0, swaps.length);
}

/** LU's last pivots each rest on one row of Y. So it only nominates, and a small QR drops the worst. */
function* luPivots(Y: Matrix, count: number): Task<Int32Array> {
  const nominated = yield* luRows(Y.T);
  const best = yield* leadingPivots(yield* denseColumns(Y, nominated), count);
  return swapsFor(best.map((place) => nominated[place]));
}

/** What one block did to the columns from `at` on: its swaps, and then the new order within its panel. */
export interface Move {
  at: number;
  swaps: Int32Array;
  order: Int32Array;
}

/** Applies to each block of rows the moves that came after it. Returns the permutation of them all. */
export function* permuteFinishedRows(A: Matrix, log: Move[]): Task<Int32Array> {
  const [place, memory] = [indexRange(A.cols), new Int32Array(A.cols)];
  const sourcesFrom = (first: number) => {
    const sources = memory.subarray(first);
    for (let j = first; j < A.cols; j++) sources[place[j] - first] = j - first;
    return sources;
  };
  // Going backwards, place[j] is where the column that is now at j ends up.
  for (const [i, { at, swaps, order }] of [...log.entries()].reverse()) {
    const end = at + order.length;
    if (i < log.length - 1) yield permuteColumns(block(A, at, end, order.length), sourcesFrom(end));
    const inPanel = place.slice(at, end);
    for (const [k, from] of order.entries()) place[at + from] = inPanel[k];
    for (let k = swaps.length - 1; k >= 0; k--)
      [place[at + k], place[at + swaps[k]]] = [place[at + swaps[k]], place[at + k]];
  }
  return sourcesFrom(0);
}
