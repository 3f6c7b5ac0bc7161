// QR with tournament pivoting on a binary tree: algorithm 7 of Grigori, "Introduction to Communication
// Avoiding Algorithms for Direct Methods of Factorization in Linear Algebra". Run on the columns of A,
// and then on the rows of their Q, it gives the pivots of LU_CRTP (section 5.3).
import { indexRange } from '../../core/arrays.js';
import { Matrix } from '../../core/matrix.js';
import { knockout, strongOrder } from '../../factor/rrqr/tournament.js';
import type { Stored } from '../../kernels/inputs.js';
import { progress, type Task } from '../../kernels/task.js';
import { rng } from '../../sketch/random.js';
import { compressed, denseColumns, sparseColumns } from '../../sources/columns.js';
import { occupiedColumns, padded } from './columns.js';

/** Strong exchanges draw no random numbers, so the result does not depend on a seed. */
export function* bestFirst(M: Matrix, count: number): Task<Int32Array> {
  if (M.rows === 0) return indexRange(M.cols);
  return yield* strongOrder(M, count, rng(0, 'tournament'));
}

/** The chosen columns as a dense matrix, without the rows in which a sparse A has nothing for them. */
export function* contestants(A: Stored, chosen: Int32Array): Task<Matrix> {
  if (A instanceof Matrix) return yield* denseColumns(A, chosen);
  const Ct = (yield* sparseColumns(A, chosen)).T;
  return (yield* denseColumns(Ct, yield* occupiedColumns(Ct), 'row')).T;
}

export function* tournamentColumns(source: Stored, k: number): Task<Int32Array> {
  const A = source instanceof Matrix ? source : yield* compressed(source, 'col');
  const entrants = A instanceof Matrix ? indexRange(A.cols) : yield* occupiedColumns(A);
  if (entrants.length <= k) return padded(entrants, k);
  let out = 0;
  return yield* knockout(entrants, k, function* (match) {
    const places = yield* bestFirst(yield* contestants(A, match), k);
    out += match.length - k;
    yield progress('tournament', out, entrants.length - k);
    return places;
  });
}
