// Blocked Householder QR in block low-rank arithmetic: section 3.3 of Apriansyah and Yokota, "Parallel QR Factorization
// of Block Low-Rank Matrices".
import { type Matrix, rowsOf } from '../core/matrix.js';
import { householder, type Reflectors } from '../factor/reflectors.js';
import { copyOf, product, zeros } from '../kernels/dense.js';
import { axpby, copy, frobeniusNorm, multiply } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import type { Rng } from '../sketch/random.js';
import { Compressor } from './compressor.js';
import { Grid } from './grid.js';
import { coordinatesIn, type Tile } from './tile.js';

/**
 * The reflector of block column k, I + W(H − I)Wᵀ. W is block diagonal and orthonormal, with the U of each tile from the
 * diagonal down, and H triangularises the stack of their Vᵀ: equations 13 to 16.
 */
export class BlockReflector {
  private constructor(
    readonly k: number,
    /** For each of those tiles, its U and its rows of the stack. */
    readonly parts: { U: Matrix | undefined; begin: number; end: number }[],
    readonly H: Reflectors,
  ) {}

  /** Also gives the square whose upper triangle is R's diagonal tile. */
  static *of(column: Tile[], k: number): Task<[BlockReflector, Matrix]> {
    let height = 0;
    const parts = column.slice(k).map(({ U, V }) => {
      height += V.cols;
      return { U, begin: height - V.cols, end: height };
    });
    const stack = zeros(column[k].V, height, column[k].V.rows);
    for (const [i, { begin, end }] of parts.entries())
      yield copy(column[k + i].V.T, rowsOf(stack, begin, end));
    const H = yield* householder(stack);
    return [new BlockReflector(k, parts, H), rowsOf(stack, 0, stack.cols)];
  }

  /** The entries that it holds, but for the square that it shares with R. */
  get entries(): number {
    const { blocks, size, count } = this.H;
    return (
      this.parts.reduce((sum, { U }) => sum + (U ? U.rows * U.cols : 0), (size - count) * count) +
      blocks.reduce((sum, { T }) => sum + T.data.length, 0)
    );
  }

  /** X ← the reflector, or its transpose, times X. */
  *apply(grid: Grid, X: Matrix, transpose: boolean): Task {
    const S = zeros(X, this.H.size, X.cols);
    for (const [i, { U, begin, end }] of this.parts.entries())
      yield copy(yield* coordinatesIn(U, grid.part(X, this.k + i)), rowsOf(S, begin, end));
    const moved = yield* copyOf(S);
    yield* transpose ? this.H.applyTranspose(moved) : this.H.apply(moved);
    yield axpby(1, moved, -1, S);
    for (const [i, { U, begin, end }] of this.parts.entries()) {
      const part = grid.part(X, this.k + i);
      yield U ? multiply(1, U, rowsOf(S, begin, end), 1, part) : copy(rowsOf(moved, begin, end), part);
    }
  }

  /**
   * Equation 18, on a later column of tiles. Its coordinates S = WᵀA have low rank, S ≈ Y·Zᵀ, so H acts on Y alone, and
   * each tile takes one rounded addition.
   */
  *update(column: Tile[], allowed: number, compressor: Compressor): Task {
    const { k, parts } = this;
    const S = compressor.scratch('stack', this.H.size, column[k].V.rows, 'row');
    yield* this.loadCoordinates(column, S);
    const lowRank = yield* compressor.lowRank(S.T, allowed, Math.floor(S.cols / 2));
    const [Y, Z] = lowRank ? [lowRank.V, lowRank.U] : [S, undefined];

    const moved = yield* copyOf(Y);
    yield* this.H.applyTranspose(moved);
    const top = rowsOf(moved, 0, parts[0].end);
    column[k] = Z ? yield* compressor.rounded([top], [Z], allowed) : yield* compressor.tileOf(top, allowed);
    yield axpby(-1, Y, 1, moved);
    for (const [i, { U, begin, end }] of parts.entries()) {
      const change = rowsOf(moved, begin, end);
      if (i === 0 || (yield frobeniusNorm(change)) <= allowed) continue;
      // U·change·Zᵀ, grouped so that its rank is the smaller of the two.
      const [L, R] =
        U && U.cols <= change.cols
          ? [U, Z ? yield* product(Z, change.T) : change.T]
          : [U ? yield* product(U, change) : change, Z];
      column[k + i] = yield* compressor.plus(column[k + i], L, R, allowed);
    }
  }

  private *loadCoordinates(column: Tile[], S: Matrix): Task {
    for (const [i, { U: basis, begin, end }] of this.parts.entries()) {
      const [{ U, V }, rows] = [column[this.k + i], rowsOf(S, begin, end)];
      if (rows.rows === 0) continue;
      if (U) yield multiply(1, yield* coordinatesIn(basis, U), V.T, 0, rows);
      else yield basis ? multiply(1, basis.T, V.T, 0, rows) : copy(V.T, rows);
    }
  }
}

/** A = QR. Each rounding in column j of the tiles may cost allowed[j]. A is preserved. */
export function* factor(A: Grid, allowed: number[], random: Rng): Task<{ Q: BlockReflector[]; R: Grid }> {
  const R = new Grid(A.cols, A.cols, A.dtype, A.size);
  // Low-rank tiles are replaced, never written, so only dense ones need a copy.
  for (const column of A.columns) {
    R.columns.push([]);
    for (const tile of column) R.columns.at(-1)?.push(tile.U ? tile : { V: yield* copyOf(tile.V) });
  }
  const Q: BlockReflector[] = [];
  const compressor = new Compressor(A, random);
  for (const [k, column] of R.columns.entries()) {
    const [reflector, triangle] = yield* BlockReflector.of(column, k);
    column.splice(k, column.length, { V: triangle.T, triangular: true });
    for (let j = k + 1; j < A.across; j++) yield* reflector.update(R.columns[j], allowed[j], compressor);
    Q.push(reflector);
    yield progress('factor', k + 1, A.across);
  }
  return { Q, R };
}
