// Tiled Householder QR in block low-rank arithmetic: algorithm 4 and sections 3.4 and 4.3 of Apriansyah and Yokota,
// "Parallel QR Factorization of Block Low-Rank Matrices".
import { block, columnsOf, type Matrix, rowsOf } from '../core/matrix.js';
import { householder, type Reflectors } from '../factor/reflectors.js';
import { copyOf, identity, product, zeros } from '../kernels/dense.js';
import { type LaneTask, sideBySide } from '../kernels/lanes.js';
import { axpby, copy, factorPair, fill, multiply, reflectPair } from '../kernels/native.js';
import { flopsPerPiece } from '../kernels/pieces.js';
import { progress, type Task } from '../kernels/task.js';
import { worthwhileRank } from './compressor.js';
import { type Column, type Elimination, entriesOf, type TileReflector } from './elimination.js';
import type { Grid } from './grid.js';
import { coordinatesIn, denseFormOf, loadCoordinates, type Tile } from './tile.js';

/** T is kept for panels of this width. One T for a whole tile would make Q as large as the dense matrix. */
const innerWidth = 16;

/** Q̂ₖₖ, from the QR of a diagonal tile: sections 3.4.1 and 3.4.2. */
class DiagonalReflector implements TileReflector {
  constructor(
    private readonly k: number,
    private readonly H: Reflectors,
  ) {}

  get entries(): number {
    return entriesOf(this.H);
  }

  apply(grid: Grid, X: Matrix, transpose: boolean): Task {
    const part = grid.part(X, this.k);
    return transpose ? this.H.applyTranspose(part) : this.H.apply(part);
  }

  /** A low-rank tile keeps its V, and its U stays orthonormal, so nothing is rounded. */
  *update({ tiles }: Column): Task {
    const { U, V } = tiles[this.k];
    const moved = U && (yield* copyOf(U));
    yield* this.H.applyTranspose(moved ?? V.T);
    tiles[this.k] = { U: moved, V };
  }
}

/** Q̂ᵢₖ = I − [I; WY]·T·[I; WY]ᵀ on rows k and i of the tiles, where W is the U of tile (i, k): equations 19 to 21. */
class PairReflector implements TileReflector {
  private constructor(
    private readonly k: number,
    private readonly i: number,
    private readonly W: Matrix | undefined,
    private readonly Y: Matrix,
    private readonly T: Matrix,
  ) {}

  /** Folds the tile into the triangle R: section 3.4.3. */
  static *of(R: Matrix, { U, V }: Tile, k: number, i: number): Task<PairReflector> {
    const T = zeros(R, Math.min(innerWidth, R.cols), R.cols);
    const Q = new PairReflector(k, i, U, U ? yield* copyOf(V.T) : V.T, T);
    for (const { from, to, Y, T } of Q.strips(R.cols)) {
      const rows = rowsOf(R, from, to);
      yield factorPair(columnsOf(rows, from, to), Y, T);
      if (to < R.cols) yield reflectPair(Y, T, true, columnsOf(rows, to), columnsOf(Q.Y, to));
    }
    return Q;
  }

  get entries(): number {
    const { W, Y, T } = this;
    return (W?.rows ?? 0) * Y.rows + (Y.rows + T.rows) * Y.cols;
  }

  /** Runs of whole panels, each of which acts on this many columns in the time of a piece. Most tiles are one run. */
  private strips(cols: number): { from: number; to: number; Y: Matrix; T: Matrix }[] {
    const { Y, T } = this;
    const panels = flopsPerPiece / (4 * (Y.rows + T.rows) * T.rows * Math.max(1, cols));
    const width = T.rows * Math.ceil(panels);
    return Array.from({ length: Math.ceil(Y.cols / width) }, (_, strip) => {
      const from = strip * width;
      const to = Math.min(Y.cols, from + width);
      return { from, to, Y: columnsOf(Y, from, to), T: columnsOf(T, from, to) };
    });
  }

  /** Acts on [top; W·S], by way of the coordinates S. */
  private *reflect(top: Matrix, S: Matrix, transpose: boolean): Task {
    const strips = this.strips(S.cols);
    for (const { from, to, Y, T } of transpose ? strips : strips.reverse())
      yield reflectPair(Y, T, transpose, rowsOf(top, from, to), S);
  }

  /** The same, but S is overwritten with its change. */
  private *reflectToChange(top: Matrix, S: Matrix, transpose: boolean): Task {
    const before = yield* copyOf(S, S.order);
    yield* this.reflect(top, S, transpose);
    yield axpby(-1, before, 1, S);
  }

  *apply(grid: Grid, X: Matrix, transpose: boolean): Task {
    const { k, i, W } = this;
    const S = yield* coordinatesIn(W, grid.part(X, i));
    if (!W) return yield* this.reflect(grid.part(X, k), S, transpose);
    yield* this.reflectToChange(grid.part(X, k), S, transpose);
    yield multiply(1, W, S, 1, grid.part(X, i));
  }

  /** Section 3.4.4, on tiles k and i of a later column. */
  update(column: Column): Task {
    const { U, V } = column.tiles[this.k];
    const lower = column.tiles[this.i];
    const rank = Math.min(this.W?.cols ?? V.rows, lower.U?.cols ?? V.rows);
    const isThin = U && U.cols + rank <= worthwhileRank(U.rows, V.rows);
    return isThin ? this.updateLowRank(U, column) : this.updateDense(column);
  }

  /** With Rₖⱼ = UVᵀ and WᵀAᵢⱼ = CDᵀ, the pair is diag(U, C)·[V D]ᵀ, and only its left factor is reflected. */
  private *updateLowRank(U: Matrix, { tiles, allowed, compressor }: Column): Task {
    const { k, i, W } = this;
    const [C, D] = yield* thinCoordinates(W, tiles[i]);
    const width = U.cols + C.cols;
    if (width === 0) return;
    const Z = yield* compressor.joined('pair right', [tiles[k].V, D]);
    const left = compressor.scratch('pair left', U.rows + C.rows, width);
    const top = rowsOf(left, 0, U.rows);
    const S = rowsOf(left, U.rows);
    yield fill(left, 0, 0);
    yield copy(U, columnsOf(top, 0, U.cols));
    yield copy(C, block(S, 0, U.cols));
    yield* W ? this.reflectToChange(top, S, true) : this.reflect(top, S, true);
    tiles[k] = yield* compressor.rounded([top], [Z], allowed);
    tiles[i] = yield* W ? compressor.plus(tiles[i], W, S, Z, allowed) : compressor.rounded([S], [Z], allowed);
  }

  /** Rₖⱼ is dense from here to the end of its row's eliminations. */
  private *updateDense({ tiles, allowed, compressor }: Column): Task {
    const { k, i, W } = this;
    tiles[k] = { V: yield* denseFormOf(tiles[k]) };
    const top = tiles[k].V.T;
    if (!W && !tiles[i].U) return yield* this.reflect(top, tiles[i].V.T, true);
    const S = compressor.scratch('pair left', this.Y.rows, top.cols, 'row');
    yield* loadCoordinates(W, tiles[i], S);
    yield* W ? this.reflectToChange(top, S, true) : this.reflect(top, S, true);
    tiles[i] = yield* W ? compressor.plus(tiles[i], W, S, undefined, allowed) : compressor.tileOf(S, allowed);
  }
}

/** Wᵀ·tile as C·Dᵀ, grouped so that its rank is the smaller of the two. Either W or the tile's U may be missing, but not both. */
function* thinCoordinates(W: Matrix | undefined, { U, V }: Tile): Task<[C: Matrix, D: Matrix]> {
  if (W && (!U || W.cols < U.cols))
    return [yield* identity(W, W.cols), yield* product(V, yield* coordinatesIn(U, W))];
  return [yield* coordinatesIn(W, U as Matrix), V];
}

/**
 * Task (k, i, j) finds Q̂ᵢₖ if j = k, and otherwise applies it to column j. It waits only for tasks whose indices have a smaller
 * sum, so those with one sum run side by side, and step k + 1 starts long before step k ends.
 */
export function* tiledQr(work: Elimination): Task<TileReflector[]> {
  const { down, across } = work.A;
  const Q: (DiagonalReflector | PairReflector | undefined)[][] = Array.from({ length: across }, () => []);

  function* eliminate(k: number, i: number): Task {
    const tiles = work.R.columns[k];
    const diagonal = tiles[k].V.T;
    const square = rowsOf(diagonal, 0, diagonal.cols);
    if (i === k) Q[k][i] = new DiagonalReflector(k, yield* householder(diagonal));
    else if (tiles[i].V.cols > 0) Q[k][i] = yield* PairReflector.of(square, tiles[i], k, i);
    if (i === down - 1) work.close(k, square);
  }

  function* update(k: number, i: number, column: Column): Task {
    const { tiles, allowed, compressor } = column;
    const reflector = Q[k][i];
    if (reflector) yield* reflector.update(column);
    if (i < down - 1 || tiles[k].U || column.isNear(k)) return;
    tiles[k] = (yield* compressor.lowRank(tiles[k].V.T, allowed)) ?? tiles[k];
  }

  const fronts = across && down + 2 * (across - 1);
  for (let sum = 0; sum < fronts; sum++) {
    const tasks: LaneTask[] = [];
    for (let k = 0; k < across; k++)
      for (let j = k; j < across; j++) {
        const i = sum - k - j;
        if (i < k || i >= down) continue;
        // A tile of zeros has no reflector, and a sparse matrix has many.
        if (j > k && !Q[k][i] && i < down - 1) continue;
        tasks.push((lane) => (j === k ? eliminate(k, i) : update(k, i, work.column(j, lane, `${k} ${i}`))));
      }
    yield* sideBySide(tasks);
    yield progress('factor', sum + 1, fronts);
  }
  return Q.flat().filter((reflector) => reflector !== undefined);
}
