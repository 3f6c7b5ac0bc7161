// QR with tournament pivoting on a binary tree: algorithm 7 of Grigori, "Introduction to Communication
// Avoiding Algorithms for Direct Methods of Factorization in Linear Algebra". Run on the columns of A,
// and then on the rows of their Q, it gives the pivots of LU_CRTP (section 5.3).
import { epsilon, indexRange, newArray } from '../core/arrays.js';
import { Matrix } from '../core/matrix.js';
import { block, diagonalOf, rowsOf } from '../core/views.js';
import { householder } from '../factor/reflectors.js';
import { columnNormsOf, copyOf, upperOf } from '../kernels/dense.js';
import type { Stored } from '../kernels/inputs.js';
import { geqp3, swapColumns, trsm, trtri } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { compressed, denseColumns, occupiedColumns, padded, sparseColumns } from './columns.js';

/** The parameter f of strong rank-revealing QR: no exchange may multiply |det R₁₁| by more. */
export const strength = 2;

/** The R of M's QR factorization, which destroys M. */
function* triangleOf(M: Matrix): Task<Matrix> {
  yield* householder(M);
  return yield* upperOf(rowsOf(M, 0, Math.min(M.rows, M.cols)));
}

/** The places of the two columns whose exchange most enlarges |det R₁₁|, if by more than f: inequality 27. */
function* bestExchange(R: Matrix, k: number): Task<[inside: number, outside: number] | undefined> {
  const [inverse, Z] = [yield* upperOf(block(R, 0, 0, k, k)), yield* copyOf(block(R, 0, k, k))];
  yield trsm(Z.T, inverse.T, false);
  yield trtri(inverse);
  const [omega, chi] = [yield* columnNormsOf(inverse.T), yield* columnNormsOf(block(R, k, k))];
  let [most, best]: [number, [number, number] | undefined] = [strength ** 2, undefined];
  for (let j = 0; j < Z.cols; j++) {
    for (let i = 0; i < k; i++) {
      const gain = Z.data[j * k + i] ** 2 + (omega[i] * chi[j]) ** 2;
      if (gain > most) [most, best] = [gain, [i, k + j]];
    }
  }
  return best;
}

/** `count` columns of M by Gu and Eisenstat's strong rank-revealing QR, which destroys M. */
function* strongColumns(M: Matrix, count: number): Task<Int32Array> {
  let R = M.rows > M.cols ? yield* triangleOf(M) : M;
  if (R.rows === 0) return indexRange(count);
  const order = indexRange(R.cols);
  yield geqp3(R, order, newArray(R.dtype, R.rows));
  const pivots = diagonalOf(R).map(Math.abs);
  // Beyond the numerical rank, exchanges would only follow the rounding.
  const k = pivots.subarray(0, count).filter((pivot) => pivot > 4 * epsilon(R.dtype) * pivots[0]).length;
  R = yield* upperOf(R);
  // Each exchange doubles a determinant that pivoting has left within n^(k/2) of its largest.
  for (let left = k * Math.log2(R.cols); left > 0; left--) {
    const exchange = yield* bestExchange(R, k);
    if (!exchange) break;
    const [[i, j], swaps] = [exchange, indexRange(k)];
    [order[i], order[j], swaps[i]] = [order[j], order[i], j];
    yield swapColumns(R, swaps);
    R = yield* triangleOf(R);
  }
  return order.subarray(0, count);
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
