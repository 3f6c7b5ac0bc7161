// Solves with a triangle that lies on the grid, for right-hand sides that every rank holds whole.
import { block, type Matrix, rowsOf, setDiagonal } from '../../core/matrix.js';
import { largestAt } from '../../core/vectors.js';
import { columnNormsOf, copyOf, normaliseColumns, product, zeros } from '../../kernels/dense.js';
import { axpby, copy, trsm } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { gaussianMatrix, rng } from '../../sketch/random.js';
import { sums } from '../reductions.js';
import type { Tiles } from './tiles.js';

/** M⁻¹B, or M⁻ᵀB, in new memory. */
export type Inverse = (B: Matrix, transpose: boolean) => Task<Matrix>;

/** For the upper triangle of A's leading square, or for what lies below its diagonal with ones on it. */
export function inverseOf(tiles: Tiles, triangle: 'upper' | 'unit lower'): Inverse {
  return function* (B, transpose) {
    const A = transpose ? tiles.T : tiles;
    const { rows, cols } = A;
    const upper = (triangle === 'upper') !== transpose;
    // Each block of X is found by one rank. `known` has those for this rank's columns.
    const [X, known] = [zeros(B, B.rows, B.cols), zeros(B, cols.before(B.rows), B.cols)];
    function* substitute(k: number, size: number): Task {
      const [found, square] = [rowsOf(X, k, k + size), A.diagonalBlock(k, size)];
      if (rows.holds(k)) {
        const [from, to] = upper ? [cols.before(k + size), known.rows] : [0, cols.before(k)];
        const own = yield* product(
          block(A.local, rows.before(k), from, size, to - from),
          rowsOf(known, from, to),
        );
        const [explained] = yield* cols.group.reduce(cols.owner(k), [own], sums);
        if (square) {
          const divisor = yield* copyOf(square);
          if (triangle !== 'upper') setDiagonal(divisor, new Float64Array(size).fill(1));
          yield copy(rowsOf(B, k, k + size), found);
          yield axpby(-1, explained, 1, found);
          yield trsm(found.T, divisor.T, !upper);
        }
      }
      if (!cols.holds(k)) return;
      const [solved] = yield* rows.group.broadcast(rows.owner(k), [found]);
      yield copy(solved, rowsOf(known, cols.before(k), cols.before(k + size)));
    }
    yield* A.forEachBlock(B.rows, substitute, upper);
    return (yield* A.call.reduce('a solution', [X], sums))[0];
  };
}

/**
 * Estimates of the 2-norm and the 1-norm of the inverse, from one step of inverse iteration on a few vectors. They are
 * close where it matters, which is where a few singular values are far below the rest. They are not finite on overflow.
 */
export function* inverseNorms(
  inverse: Inverse,
  { local }: Tiles,
  order: number,
): Task<{ two: number; one: number }> {
  if (order === 0) return { two: 0, one: 0 };
  const V = yield* inverse(yield* gaussianMatrix(local, order, 4, rng(0, 'inverse norm')), false);
  yield* normaliseColumns(V);
  const U = yield* inverse(V, true);
  const lengths = yield* columnNormsOf(U);
  const best = largestAt(lengths);
  if (!lengths.every((length) => length > 0 && Number.isFinite(length)))
    return { two: Number.POSITIVE_INFINITY, one: Number.POSITIVE_INFINITY };
  const [v, u] = [V, U].map((M) => Array.from(M.column(best).data, Math.abs));
  return { two: lengths[best], one: v.reduce((a, b) => a + b) * u.reduce((a, b) => Math.max(a, b)) };
}
