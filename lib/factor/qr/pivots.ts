// Pivot columns from a sketch, and the bookkeeping of their swaps.
import { indexRange } from '../../core/arrays.js';
import type { Matrix } from '../../core/matrix.js';
import { applySwaps, block, columnsOf, rowsOf } from '../../core/views.js';
import { copyOf, zeros } from '../../kernels/dense.js';
import {
  gatherColumns,
  gaussian,
  getrf,
  multiply,
  permuteColumns,
  qrPivots,
  swapColumns,
} from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import type { Rng } from '../../sketch/random.js';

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
export function* choosePivots(Y: Matrix, count: number, pivoting: Pivoting): Task<Int32Array> {
  if (pivoting === 'lu') return yield* luPivots(Y, count);
  const swaps = new Int32Array(count);
  yield qrPivots(Y, swaps);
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

/** LU's last pivots each rest on one row of Y. So it only nominates, and a small QR drops the worst. */
function* luPivots(Y: Matrix, count: number): Task<Int32Array> {
  const nominated = new Int32Array(Math.min(Y.rows, Y.cols));
  yield getrf(yield* copyOf(Y.T), nominated);
  const order = indexRange(Y.cols);
  applySwaps(order, nominated);
  const candidates = zeros(Y, Y.rows, nominated.length);
  yield gatherColumns(Y, order.subarray(0, candidates.cols), candidates);
  const best = new Int32Array(count);
  yield qrPivots(candidates, best);
  applySwaps(order, best);
  return swapsFor(order.subarray(0, count));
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
