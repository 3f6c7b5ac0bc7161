// Blocked Householder QR in block low-rank arithmetic: section 3.3 and algorithm 8 of Apriansyah and Yokota, "Parallel QR
// Factorization of Block Low-Rank Matrices".
import { type Matrix, rowsOf } from '../core/matrix.js';
import { householder, type Reflectors } from '../factor/reflectors.js';
import { columnNormsOf, copyOf, zeros } from '../kernels/dense.js';
import { type LaneTask, sideBySide } from '../kernels/lanes.js';
import { axpby, copy, multiply } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { type Column, type Elimination, entriesOf, type TileReflector } from './elimination.js';
import type { Grid } from './grid.js';
import { coordinatesIn, loadCoordinates, type Tile } from './tile.js';

/**
 * The reflector of block column k, I + W(H − I)Wᵀ. W is block diagonal and orthonormal, with the U of each tile from the
 * diagonal down, and H triangularises the stack of their Vᵀ: equations 13 to 16.
 */
class BlockReflector implements TileReflector {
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

  get entries(): number {
    return this.parts.reduce((sum, { U }) => sum + (U ? U.rows * U.cols : 0), entriesOf(this.H));
  }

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
  *update({ tiles, allowed, compressor, isNear }: Column): Task {
    const { k, parts } = this;
    const S = compressor.scratch('stack', this.H.size, tiles[k].V.rows, 'row');
    for (const [i, { U, begin, end }] of parts.entries())
      yield* loadCoordinates(U, tiles[k + i], rowsOf(S, begin, end));
    const lowRank = isNear(k) ? undefined : yield* compressor.lowRank(S.T, allowed, Math.floor(S.cols / 2));
    const [Y, Z] = lowRank ? [lowRank.V, lowRank.U] : [S, undefined];

    const moved = compressor.scratch('moved', Y.rows, Y.cols, Y.order);
    yield copy(Y, moved);
    yield* this.H.applyTranspose(moved);
    const top = rowsOf(moved, 0, parts[0].end);
    if (isNear(k)) tiles[k] = { V: yield* copyOf(top.T) };
    else tiles[k] = yield* Z ? compressor.rounded([top], [Z], allowed) : compressor.tileOf(top, allowed);
    yield axpby(-1, Y, 1, moved);
    const changes = yield* columnNormsOf(moved.T);
    for (const [i, { U, begin, end }] of parts.entries())
      if (i > 0 && Math.hypot(...changes.subarray(begin, end)) > allowed)
        tiles[k + i] = yield* compressor.plus(tiles[k + i], U, rowsOf(moved, begin, end), Z, allowed);
  }
}

/** Each step reduces a column of tiles, and then updates the later ones side by side. */
export function* blockedQr(work: Elimination): Task<TileReflector[]> {
  const { across } = work.A;
  const Q: BlockReflector[] = [];
  for (let k = 0; k < across; k++) {
    const [reflector, square] = yield* BlockReflector.of(work.R.columns[k], k);
    work.close(k, square);
    const updates: LaneTask[] = [];
    for (let j = k + 1; j < across; j++)
      updates.push((lane) => reflector.update(work.column(j, lane, `${k}`)));
    yield* sideBySide(updates);
    Q.push(reflector);
    yield progress('factor', k + 1, across);
  }
  return Q;
}
