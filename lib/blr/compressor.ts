// Tiles at the least rank for a given error: from a dense block, and from a sum of low-rank terms.
import { epsilon } from '../core/arrays.js';
import { columnsOf, type Matrix, rowsOf, view } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { dropTail } from '../core/vectors.js';
import { householderInPlace } from '../factor/orthonormalise.js';
import { householder } from '../factor/reflectors.js';
import { columnNormsOf, copyOf, lapackSvd, product, type Typed, upperOf, zeros } from '../kernels/dense.js';
import { axpby, copy, gaussian, multiply } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import type { Rng } from '../sketch/random.js';
import { times } from '../sources/linear-map.js';
import { denseFormOf, type Tile } from './tile.js';

/** The columns in the first sample. Each later one adds half of the rank so far, if that is more. */
const sampleWidth = 16;

/** Up to this rank the two factors are smaller than the tile. */
export const worthwhileRank = (rows: number, cols: number): number =>
  Math.floor((rows * cols) / (rows + cols));

/** Unlike the value of a kernel, this can be had in a lane. */
function* normInLane(A: Matrix): Task<number> {
  return Math.hypot(...(yield* columnNormsOf(A.rows < A.cols ? A.T : A)));
}

/** All of its tasks can run in lanes. */
export class Compressor {
  private readonly buffers: Map<string, Matrix['data']>;

  /** It takes over the scratch memory of an `earlier` one. */
  constructor(
    private readonly like: Typed,
    private readonly random: Rng,
    earlier?: Compressor,
  ) {
    this.buffers = earlier?.buffers ?? new Map();
  }

  /** Memory that is not cleared, and is lost at the next call with this name. Fresh memory would take a third of the time. */
  scratch(name: string, rows: number, cols: number, order: Order = 'col'): Matrix {
    let data = this.buffers.get(name);
    if (!data || data.length < rows * cols) {
      data = zeros(this.like, rows, cols).data;
      this.buffers.set(name, data);
    }
    return view(data, rows, cols, order);
  }

  /** The columns of all the parts, as scratch. */
  *joined(name: string, parts: Matrix[]): Task<Matrix> {
    const M = this.scratch(
      name,
      parts[0].rows,
      parts.reduce((sum, { cols }) => sum + cols, 0),
    );
    let at = 0;
    for (const part of parts) {
      yield copy(part, columnsOf(M, at, at + part.cols));
      at += part.cols;
    }
    return M;
  }

  /** Σ lefts[i]·rights[i]ᵀ at the least rank that is within `allowed` of it, or within rounding: the paper's algorithm 6. */
  *rounded(lefts: Matrix[], rights: Matrix[], allowed: number): Task<Required<Pick<Tile, 'U' | 'V'>>> {
    const [L, R] = [yield* this.joined('left', lefts), yield* this.joined('right', rights)];
    const [QL, QR] = [yield* householder(L), yield* householder(R)];
    const core = yield* product(
      yield* upperOf(rowsOf(L, 0, QL.count)),
      (yield* upperOf(rowsOf(R, 0, QR.count))).T,
    );
    const { U, s } = yield* lapackSvd(core);
    const limit = Math.max(allowed, 2 * epsilon(L.dtype) * (s[0] ?? 0));
    const kept = columnsOf(U, 0, dropTail(s, limit).rank);
    return {
      U: yield* times(QL.asMap(QL.count), kept),
      V: yield* times(QR.asMap(QR.count), yield* product(core.T, kept)),
    };
  }

  /**
   * A low-rank tile within `allowed` of A, by a randomized range finder on the residual itself, so that the error is known.
   * Undefined if the rank would pass `most`.
   */
  *lowRank(A: Matrix, allowed: number, most = worthwhileRank(A.rows, A.cols)): Task<Tile | undefined> {
    let [rank, left] = [0, yield* normInLane(A)];
    if (left <= allowed) return { U: zeros(A, A.rows, 0), V: zeros(A, A.cols, 0) };
    const limit = Math.max(allowed, 8 * epsilon(A.dtype) * left);
    const full = Math.min(A.rows, A.cols, most + sampleWidth);
    const E = this.scratch('residual', A.rows, A.cols, A.order);
    const Q = this.scratch('range', A.rows, full);
    const V = this.scratch('coordinates', A.cols, full);
    yield copy(A, E);
    for (;;) {
      const end = Math.min(full, rank + Math.max(sampleWidth, rank >> 1));
      const [Qi, Vi] = [columnsOf(Q, rank, end), columnsOf(V, rank, end)];
      yield gaussian(Vi, this.random());
      yield multiply(1, E, Vi, 0, Qi);
      yield* householderInPlace(Qi);
      yield multiply(1, E.T, Qi, 0, Vi);
      yield multiply(-1, Qi, Vi.T, 1, E);
      [rank, left] = [end, yield* normInLane(E)];
      if (left > limit / 2 && rank < full) continue;
      if (left > limit) return undefined;
      const tile = yield* this.rounded(
        [columnsOf(Q, 0, rank)],
        [columnsOf(V, 0, rank)],
        limit * Math.sqrt(1 - (left / limit) ** 2),
      );
      // A sample with no column to spare can be ill conditioned, and then magnifies the rounding in A.
      if (tile.V.cols < rank || rank === full) return tile.V.cols <= most ? tile : undefined;
    }
  }

  /** A in whichever form is smaller, on memory of its own. */
  *tileOf(A: Matrix, allowed: number): Task<Tile> {
    return (yield* this.lowRank(A, allowed)) ?? { V: yield* copyOf(A.T) };
  }

  /** tile + W·change·Zᵀ, where a missing factor is the identity. A dense tile is updated in place, and stays dense. */
  *plus(
    tile: Tile,
    W: Matrix | undefined,
    change: Matrix,
    Z: Matrix | undefined,
    allowed: number,
  ): Task<Tile> {
    const { U, V } = tile;
    // The term is L·Rᵀ, grouped so that its rank is the smaller of the two.
    const [L, R] =
      W && W.cols <= change.cols
        ? [W, Z ? yield* product(Z, change.T) : change.T]
        : [W ? yield* product(W, change) : change, Z];
    if (U && R) {
      const sum = yield* this.rounded([U, L], [V, R], allowed);
      return sum.V.cols <= worthwhileRank(U.rows, V.rows) ? sum : { V: yield* denseFormOf(sum) };
    }
    const dense = yield* denseFormOf(tile);
    yield R ? multiply(1, R, L.T, 1, dense) : axpby(1, L.T, 1, dense);
    return { V: dense };
  }
}
