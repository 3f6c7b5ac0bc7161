// Tiles at the least rank for a given error: from a dense block, and from a sum of low-rank terms.
import { epsilon } from '../core/arrays.js';
import { columnsOf, type Matrix, rowsOf, view } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { dropTail } from '../core/vectors.js';
import { householderInPlace } from '../factor/orthonormalise.js';
import { householder } from '../factor/reflectors.js';
import { copyOf, lapackSvd, product, type Typed, upperOf, zeros } from '../kernels/dense.js';
import { axpby, copy, frobeniusNorm, gaussian, multiply } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import type { Rng } from '../sketch/random.js';
import { times } from '../sources/linear-map.js';
import type { Tile } from './tile.js';

/** The columns in the first sample. Each later one adds half of the rank so far, if that is more. */
const sampleWidth = 16;

/** Up to this rank the two factors are smaller than the tile. */
const worthwhileRank = (rows: number, cols: number) => Math.floor((rows * cols) / (rows + cols));

export class Compressor {
  private readonly buffers = new Map<string, Matrix['data']>();

  constructor(
    private readonly like: Typed,
    private readonly random: Rng,
  ) {}

  /** Memory that is not cleared, and is lost at the next call with this name. Fresh memory would take a third of the time. */
  scratch(name: string, rows: number, cols: number, order: Order = 'col'): Matrix {
    let data = this.buffers.get(name);
    if (!data || data.length < rows * cols) {
      data = zeros(this.like, rows, cols).data;
      this.buffers.set(name, data);
    }
    return view(data, rows, cols, order);
  }

  private *sideBySide(name: string, parts: Matrix[]): Task<Matrix> {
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
    const [L, R] = [yield* this.sideBySide('left', lefts), yield* this.sideBySide('right', rights)];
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
    let [rank, left] = [0, yield frobeniusNorm(A)];
    if (left <= allowed) return { U: zeros(A, A.rows, 0), V: zeros(A, A.cols, 0) };
    const limit = Math.max(allowed, 8 * epsilon(A.dtype) * left);
    const full = Math.min(A.rows, A.cols, most + sampleWidth);
    const E = this.scratch('residual', A.rows, A.cols, A.order);
    const Q = this.scratch('range', A.rows, full);
    const V = this.scratch('coordinates', A.cols, full);
    yield copy(A, E);
    while (left > limit / 2 && rank < full) {
      const end = Math.min(full, rank + Math.max(sampleWidth, rank >> 1));
      const [Qi, Vi] = [columnsOf(Q, rank, end), columnsOf(V, rank, end)];
      yield gaussian(Vi, this.random());
      yield multiply(1, E, Vi, 0, Qi);
      yield* householderInPlace(Qi);
      yield multiply(1, E.T, Qi, 0, Vi);
      yield multiply(-1, Qi, Vi.T, 1, E);
      [rank, left] = [end, yield frobeniusNorm(E)];
    }
    if (left > limit) return undefined;
    const tile = yield* this.rounded(
      [columnsOf(Q, 0, rank)],
      [columnsOf(V, 0, rank)],
      limit * Math.sqrt(1 - (left / limit) ** 2),
    );
    return tile.V.cols <= most ? tile : undefined;
  }

  /** A in whichever form is smaller, on memory of its own. */
  *tileOf(A: Matrix, allowed: number): Task<Tile> {
    return (yield* this.lowRank(A, allowed)) ?? { V: yield* copyOf(A.T) };
  }

  /** tile + L·Rᵀ, where no R means the identity. A dense tile is updated in place, and stays dense. */
  *plus({ U, V }: Tile, L: Matrix, R: Matrix | undefined, allowed: number): Task<Tile> {
    if (U && R) {
      const sum = yield* this.rounded([U, L], [V, R], allowed);
      return sum.V.cols <= worthwhileRank(U.rows, V.rows) ? sum : { V: yield* product(sum.V, sum.U.T) };
    }
    const dense = U ? yield* product(V, U.T) : V;
    yield R ? multiply(1, R, L.T, 1, dense) : axpby(1, L.T, 1, dense);
    return { V: dense };
  }
}
