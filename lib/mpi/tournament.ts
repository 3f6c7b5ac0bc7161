// Tournament pivoting on columns whose rows are dealt out. A match needs only the triangle of its columns, so all the
// matches of a round share one TSQR. Grigori, "Introduction to Communication Avoiding Algorithms for Direct Methods of
// Factorization in Linear Algebra", algorithm 7.
import { indexRange } from '../core/arrays.js';
import { asColumn, type Matrix } from '../core/matrix.js';
import { triangleOf } from '../factor/qr/tsqr.js';
import { knockoutByRounds } from '../factor/rrqr/tournament.js';
import type { Stored } from '../kernels/inputs.js';
import type { Task } from '../kernels/task.js';
import { bestFirst, contestants } from '../lowrank/select/tournament.js';
import { denseColumns } from '../sources/columns.js';
import type { Group } from './group.js';
import type { Reduction } from './round.js';
import { stacked } from './tsqr.js';

/** X is destroyed. */
function* compressed(X: Matrix): Task<Matrix> {
  return X.rows > X.cols ? yield* triangleOf(X) : X;
}

const triangles: Reduction = {
  *merge(ours, theirs) {
    const merged: Matrix[] = [];
    for (const [at, R] of ours.entries()) merged.push(yield* compressed(yield* stacked(R, theirs[at])));
    return merged;
  },
};

/** The best `count` columns, or all if they are fewer, with the best first. Each member of the group has some of the rows. */
export function* bestColumns(own: Stored, count: number, group: Group): Task<Int32Array> {
  if (own.cols === 0 || count === 0) return new Int32Array(0);
  return yield* knockoutByRounds(indexRange(own.cols), count, function* (matches) {
    const parts: Matrix[] = [];
    for (const match of matches) parts.push(yield* compressed(yield* contestants(own, match)));
    const orders: Matrix[] = [];
    const merged = yield* group.reduce(0, parts, triangles);
    if (group.index === 0)
      for (const R of merged) orders.push(asColumn(Float64Array.from(yield* bestFirst(R, count))));
    return (yield* group.broadcast(0, orders)).map(({ data }) => Int32Array.from(data));
  });
}

/**
 * The same where the columns are dealt out too, among the ranks of `across`. The winners on each rank meet those of the
 * others up a tree. It gives their `indices`.
 */
export function* bestColumnsAcross(
  own: Stored,
  indices: ArrayLike<number>,
  count: number,
  down: Group,
  across: Group,
): Task<Int32Array> {
  function* winnersOf(X: Stored, names: ArrayLike<number>): Task<Matrix[]> {
    const places = yield* bestColumns(X, count, down);
    const columns = across.size > 1 ? [yield* denseColumns(X, places)] : [];
    return [asColumn(Float64Array.from(places, (at) => names[at])), ...columns];
  }
  const [winners] = yield* across.reduce(0, yield* winnersOf(own, indices), {
    *merge(ours, theirs) {
      return yield* winnersOf((yield* stacked(ours[1].T, theirs[1].T)).T, [
        ...ours[0].data,
        ...theirs[0].data,
      ]);
    },
  });
  return Int32Array.from((yield* across.broadcast(0, [winners]))[0].data);
}
