// QR with tournament pivoting on a binary tree: algorithm 7 of Grigori, "Introduction to Communication
// Avoiding Algorithms for Direct Methods of Factorization in Linear Algebra". Run on the columns of A,
// and then on the rows of their Q, it gives the pivots of LU_CRTP (section 5.3).
import { indexRange } from '../core/arrays.js';
import { Matrix } from '../core/matrix.js';
import { strongOrder } from '../factor/rrqr/tournament.js';
import type { Stored } from '../kernels/inputs.js';
import { progress, type Task } from '../kernels/task.js';
import { stream } from '../sketch/random.js';
import { compressed, denseColumns, occupiedColumns, padded, sparseColumns } from './columns.js';

/** Strong exchanges draw nothing from the stream, so the result does not depend on a seed. */
function* strongColumns(M: Matrix, count: number): Task<Int32Array> {
  if (M.rows === 0) return indexRange(count);
  return (yield* strongOrder(M, count, stream(0, 'tournament'))).subarray(0, count);
}

/** The chosen columns as a dense matrix, without the rows in which a sparse A has nothing for them. */
function* contestants(A: Stored, chosen: Int32Array): Task<Matrix> {
  if (A instanceof Matrix) return yield* denseColumns(A, chosen);
  const Ct = (yield* sparseColumns(A, chosen)).T;
  return (yield* denseColumns(Ct, yield* occupiedColumns(Ct), 'row')).T;
}

export function* tournamentColumns(source: Stored, k: number): Task<Int32Array> {
  const A = source instanceof Matrix ? source : yield* compressed(source, 'col');
  let field = A instanceof Matrix ? indexRange(A.cols) : yield* occupiedColumns(A);
  const entrants = field.length;
  if (entrants <= k) return padded(field, k);
  for (let out = 0; field.length > k; ) {
    let through = 0;
    for (let first = 0; first < field.length; first += 2 * k) {
      const match = field.slice(first, first + 2 * k);
      const places = match.length > k ? yield* strongColumns(yield* contestants(A, match), k) : undefined;
      const winners = places?.map((place) => match[place]) ?? match;
      field.set(winners, through);
      through += winners.length;
      out += match.length - winners.length;
      yield progress('tournament', out, entrants - k);
    }
    field = field.slice(0, through);
  }
  return field;
}
