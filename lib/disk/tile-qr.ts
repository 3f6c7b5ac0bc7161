// The task lists of a QR by tiles, and of what is done with its factors. The rows of tiles are taken in turn, as in
// section 5.2 of Gunter and van de Geijn, "Parallel Out-of-Core Computation and Updating of the QR Factorization":
// a tall matrix is then read once from start to end, and only R stays in the cache.
import { rowsOf } from '../core/matrix.js';
import { factorPair, factorTile, multiply, reflectPair, reflectTile, trsm } from '../kernels/native.js';
import { progress } from '../kernels/task.js';
import { drop, type Grid, type TileTask, tileTask } from './grid.js';

export type Tasks = Generator<TileTask>;

/** Applies the reflectors in tile (i, k) of V to column j of C. */
function reflection(V: Grid, i: number, k: number, C: Grid, j: number, transpose: boolean): TileTask {
  const reads = [V.at(i, k), V.factorsAt(i, k)];
  return i === k
    ? tileTask(reads, [C.at(k, j)], (Y, T, B) => reflectTile(Y, T, transpose, B))
    : tileTask(reads, [C.at(k, j), C.at(i, j)], (Y, T, top, B) =>
        reflectPair(Y, T, transpose, rowsOf(top, 0, Y.cols), B),
      );
}

export interface QrExtras {
  /** Are multiplied by Qᵀ. */
  others?: Grid[];
  /** Whether the reflectors are needed afterwards. */
  keep: boolean;
  /** More tasks, once a row of tiles has been reduced. */
  afterRow?: (i: number) => Iterable<TileTask>;
}

/** The tiles of a patch stay in the cache while the reflectors and rows of R stream past. The least cache has about 30. */
const patch = { rows: 5, cols: 4 };
/** Up to this many columns of tiles, all of R stays there beside one row. */
const narrow = 6;

type Range = [begin: number, end: number];

/** Brings a patch up to date, given those above it and to its left. */
function* reduction(
  A: Grid,
  [top, bottom]: Range,
  [left, right]: Range,
  { others = [], keep }: QrExtras,
): Tasks {
  for (let k = 0; k < Math.min(bottom, right); k++)
    for (let i = Math.max(top, k); i < bottom; i++) {
      if (k >= left) {
        const own = [A.at(i, k), A.factorsAt(i, k)];
        yield i === k
          ? tileTask([], own, factorTile)
          : tileTask([], [A.at(k, k), ...own], (R, B, T) => factorPair(rowsOf(R, 0, B.cols), B, T));
        for (const C of others) for (let j = 0; j < C.tileCols; j++) yield reflection(A, i, k, C, j, true);
      }
      for (let j = Math.max(left, k + 1); j < right; j++) yield reflection(A, i, k, A, j, true);
      if (i > k && !keep && right === A.tileCols) yield drop(A.at(i, k));
    }
}

export function* factorization(A: Grid, extras: QrExtras): Tasks {
  const { rows, cols } = A.tileCols > narrow ? patch : { rows: 1, cols: narrow };
  for (let top = 0; top < A.tileRows; top += rows) {
    const bottom = Math.min(A.tileRows, top + rows);
    for (let left = 0; left < A.tileCols; left += cols)
      yield* reduction(A, [top, bottom], [left, Math.min(A.tileCols, left + cols)], extras);
    for (let i = top; i < bottom; i++) yield* extras.afterRow?.(i) ?? [];
  }
}

export const report = (phase: string, done: number, total: number): TileTask =>
  tileTask([], [], function* () {
    yield progress(phase, done, total);
  });

/** C ← QᵀC */
export function* timesTranspose(V: Grid, C: Grid): Tasks {
  for (let j = 0; j < C.tileCols; j++)
    for (let i = 0; i < V.tileRows; i++)
      for (let k = 0; k <= Math.min(i, V.tileCols - 1); k++) yield reflection(V, i, k, C, j, true);
}

/** C ← QC, from the last row of tiles up to row `last`. `finish` gives a task for each tile once it is final. */
export function* timesQ(V: Grid, C: Grid, last = 0, finish?: (i: number, j: number) => TileTask): Tasks {
  for (let j = 0; j < C.tileCols; j++)
    for (let i = V.tileRows - 1; i >= last; i--) {
      for (let k = Math.min(i, V.tileCols - 1); k >= 0; k--) yield reflection(V, i, k, C, j, false);
      if (finish) yield finish(i, j);
    }
}

/** X ← R⁻¹X or R⁻ᵀX, for the upper triangle of a square R. */
export function* substitution(R: Grid, X: Grid, transpose: boolean): Tasks {
  const [M, count] = [transpose ? R.T : R, R.tileRows];
  const order = Array.from({ length: count }, (_, step) => (transpose ? step : count - 1 - step));
  for (const [step, i] of order.entries())
    for (let j = 0; j < X.tileCols; j++) {
      for (const k of order.slice(0, step))
        yield tileTask([M.at(i, k), X.at(k, j)], [X.at(i, j)], (B, known, Y) => multiply(-1, B, known, 1, Y));
      yield tileTask([M.at(i, i)], [X.at(i, j)], (D, Y) => trsm(Y.T, D.T, transpose));
    }
}
