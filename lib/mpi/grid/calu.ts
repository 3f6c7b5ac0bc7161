// CALU: the pivots of each panel win a tournament down a column of the grid, and the panel is then eliminated with no
// more pivoting. Grigori, "Introduction to Communication Avoiding Algorithms for Direct Methods of Factorization in
// Linear Algebra", section 3.1.
import { applySwaps, indexRange } from '../../core/arrays.js';
import { asColumn, type Matrix } from '../../core/matrix.js';
import { copyOf } from '../../kernels/dense.js';
import { copy, factorLuPanel, multiply, solveUnitLower, trsm } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import { denseColumns } from '../../sources/columns.js';
import type { Reduction } from '../round.js';
import { stacked } from '../tsqr.js';
import type { Tiles } from './tiles.js';

/** The rows that partial pivoting picks, as they were, and their indices. */
function* match(entrants: Matrix, indices: ArrayLike<number>): Task<Matrix[]> {
  let picked = indexRange(entrants.rows);
  if (entrants.rows >= entrants.cols) {
    const swaps = new Int32Array(entrants.cols);
    yield factorLuPanel(yield* copyOf(entrants), swaps);
    picked = applySwaps(picked, swaps).subarray(0, entrants.cols);
  }
  return [
    (yield* denseColumns(entrants.T, picked)).T,
    asColumn(Float64Array.from(picked, (at) => indices[at])),
  ];
}

const matches: Reduction = {
  *merge(ours, theirs) {
    return yield* match(yield* stacked(ours[0], theirs[0]), [...ours[1].data, ...theirs[1].data]);
  },
};

/** TSLU. Every rank gets the indices of the pivot rows, and the factors of their square. */
function* pivotsOf(A: Tiles, k: number, width: number): Task<[Int32Array, Matrix]> {
  const { rows, cols } = A;
  let winners: Matrix[] = [];
  if (cols.holds(k)) {
    const own = yield* match(A.from(k, k, k + width), rows.own.subarray(rows.before(k)));
    winners = yield* rows.group.allReduce(own, matches);
  }
  const [square, indices] = yield* cols.group.broadcast(cols.owner(k), winners);
  const [LU, swaps] = [yield* copyOf(square), new Int32Array(width)];
  yield factorLuPanel(LU, swaps);
  return [applySwaps(Int32Array.from(indices.data), swaps), LU];
}

/** The square A becomes L and U, and `order` moves with its rows. It stops at a pivot of zero, and says so. */
export function* calu(A: Tiles, order: Int32Array): Task<{ singular: boolean }> {
  const { rows, cols } = A;
  for (let k = 0; k < cols.length; k += cols.block) {
    const end = Math.min(cols.length, k + cols.block);
    const [pivots, LU] = yield* pivotsOf(A, k, end - k);
    if (pivots.some((_, j) => LU.get(j, j) === 0)) return { singular: true };
    yield* A.bringRowsForward(k, pivots, order);

    const square = A.diagonalBlock(k, end - k);
    if (square) yield copy(LU, square);
    const [below, beside] = [A.from(end, k, end), A.T.from(end, k, end).T];
    if (cols.holds(k)) yield trsm(below, LU, true);
    if (rows.holds(k)) yield solveUnitLower(LU, beside);
    const [L] = yield* cols.group.broadcast(cols.owner(k), [below]);
    const [U] = yield* rows.group.broadcast(rows.owner(k), [beside]);
    yield multiply(-1, L, U, 1, A.from(end, end));
    yield progress('factor', end, cols.length);
  }
  return { singular: false };
}
