// What the two QR factorizations share: the tiles that they reduce to R, and the way that they round them.
import type { Matrix } from '../core/matrix.js';
import type { Reflectors } from '../factor/reflectors.js';
import { copyOf, upperOf, zeros } from '../kernels/dense.js';
import type { Task } from '../kernels/task.js';
import { rng } from '../sketch/random.js';
import { Compressor } from './compressor.js';
import { Grid } from './grid.js';
import type { Tile } from './tile.js';

/** One of the orthogonal matrices whose product is Q. */
export interface TileReflector {
  /** The entries that it holds, but for those that it shares with R. */
  readonly entries: number;
  /** X ← the reflector, or its transpose, times X. */
  apply(grid: Grid, X: Matrix, transpose: boolean): Task;
}

/** What H holds below the square that it shares with R, and in its triangles. */
export const entriesOf = ({ blocks, size, count }: Reflectors): number =>
  blocks.reduce((sum, { T }) => sum + T.data.length, (size - count) * count);

/** Column j of the tiles, in the hands of one task. Each rounding may cost `allowed`. */
export interface Column {
  tiles: Tile[];
  allowed: number;
  compressor: Compressor;
  /** Whether tile i is to be held dense, whatever its rank. */
  isNear(i: number): boolean;
}

export class Elimination {
  /** It starts with all of A's tiles, and loses those below the diagonal. */
  readonly R: Grid;
  private readonly compressors: Compressor[] = [];

  private constructor(
    readonly A: Grid,
    private readonly allowed: number[],
    private readonly seed: number | undefined,
  ) {
    this.R = new Grid(A.cols, A.cols, A.dtype, A.size, { columnPerm: A.layout.columnPerm });
  }

  /** Column j may lose about errors[j] in all, over `roundings` whose errors add like independent ones. A is preserved. */
  static *of(A: Grid, errors: number[], roundings: number, seed: number | undefined): Task<Elimination> {
    const allowed = errors.map((error) => error / Math.sqrt(roundings));
    const work = new Elimination(A, allowed, seed);
    for (const column of A.columns) {
      const tiles: Tile[] = [];
      // Low-rank tiles are replaced, never written, so only dense ones need a copy.
      for (const { U, V, triangular } of column)
        tiles.push(U ? { U, V } : { V: triangular ? (yield* upperOf(V.T, 'row')).T : yield* copyOf(V) });
      // An earlier R has none below its diagonal.
      for (let i = tiles.length; i < A.down; i++)
        tiles.push({ U: zeros(A, A.heightOf(i), 0), V: zeros(A, column[0].V.rows, 0) });
      work.R.columns.push(tiles);
    }
    return work;
  }

  /** Its random numbers go by the name of the task, and so do not depend on the lane that runs it. */
  column(j: number, lane: number, task: string): Column {
    const random = rng(this.seed, `blrQR samples ${task} ${j}`);
    this.compressors[lane] = new Compressor(this.A, random, this.compressors[lane]);
    return {
      tiles: this.R.columns[j],
      allowed: this.allowed[j],
      compressor: this.compressors[lane],
      isNear: (i) => this.A.isNear(i, j),
    };
  }

  /** Ends column k with the upper triangle of this square. */
  close(k: number, square: Matrix): void {
    this.R.columns[k].splice(k, this.A.down, { V: square.T, triangular: true });
  }
}
