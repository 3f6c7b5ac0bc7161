// A matrix as a grid of tiles, and the tasks that work on them.
import type { FloatArray } from '../core/arrays.js';
import { block, type Matrix, view } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import type { TileShape } from '../factor/qr/tiled.js';
import type { KernelStep, Task } from '../kernels/task.js';
import type { Block, NpyFile } from './npy-file.js';
import type { Scratch } from './scratch.js';

/** Where a grid's tiles come from. Without one they start as zeros. */
export interface Origin {
  file?: Pick<NpyFile, 'order' | 'read' | 'announce'>;
  /** Runs before a tile's first task, on what was read from the file, or else on zeros. */
  prepare(tile: Matrix, at: Block): Task;
}

export interface Tile {
  readonly at: Block;
  readonly order: Order;
  origin?: Origin;
  /** Its entries, and after them the triangles T if it holds reflectors. */
  length: number;
  stored?: { scratch: Scratch; place: number };
}

/** A matrix within a tile, or one that stays in memory. */
export interface Part {
  tile?: Tile;
  /** Where it ends in the tile. */
  end: number;
  view(data: FloatArray): Matrix;
}

export interface TileTask {
  reads: Part[];
  writes: Part[];
  /** Gets what it reads, and then what it writes. */
  run?(...matrices: Matrix[]): Task | KernelStep;
  /** Tiles that are zeros afterwards, and so need no saving. */
  drops?: Part[];
}

export const tileTask = (reads: Part[], writes: Part[], run: TileTask['run']): TileTask => ({
  reads,
  writes,
  run,
});
export const drop = (...drops: Part[]): TileTask => ({ reads: [], writes: [], drops });

const mirrored = ({ i, j, rows, cols }: Block): Block => ({ i: j, j: i, rows: cols, cols: rows });

/** The origin of the transpose's tiles. */
export function transposedOrigin({ file, prepare }: Required<Origin>): Origin {
  return {
    file: {
      order: file.order === 'row' ? 'col' : 'row',
      read: (at, data) => file.read(mirrored(at), data),
      announce: (at) => file.announce(mirrored(at)),
    },
    prepare: (tile, at) => prepare(tile.T, mirrored(at)),
  };
}

export class Grid {
  readonly tileRows: number;
  readonly tileCols: number;

  private constructor(
    readonly rows: number,
    readonly cols: number,
    readonly shape: TileShape,
    private readonly whole: (i: number, j: number) => Part,
  ) {
    [this.tileRows, this.tileCols] = [Math.ceil(rows / shape.height), Math.ceil(cols / shape.width)];
  }

  /** Tiles for the cache to keep. */
  static cached(rows: number, cols: number, shape: TileShape, origin?: Origin): Grid {
    const [tiles, order] = [new Map<number, Tile>(), origin?.file?.order ?? 'col'];
    const grid: Grid = new Grid(rows, cols, shape, (i, j) => {
      const at = grid.blockAt(i, j);
      const tile = tiles.get(i * grid.tileCols + j) ?? { at, order, origin, length: at.rows * at.cols };
      tiles.set(i * grid.tileCols + j, tile);
      return { tile, end: at.rows * at.cols, view: (data) => view(data, at.rows, at.cols, order) };
    });
    return grid;
  }

  /** Blocks of a matrix in memory. */
  static over(M: Matrix, shape: TileShape): Grid {
    const grid: Grid = new Grid(M.rows, M.cols, shape, (i, j) => {
      const at = grid.blockAt(i, j);
      return { end: 0, view: () => block(M, at.i, at.j, at.rows, at.cols) };
    });
    return grid;
  }

  blockAt(tileRow: number, tileCol: number): Block {
    const { height, width } = this.shape;
    const [i, j] = [tileRow * height, tileCol * width];
    return { i, j, rows: Math.min(height, this.rows - i), cols: Math.min(width, this.cols - j) };
  }

  at(i: number, j: number): Part {
    const [part, { rows, cols }] = [this.whole(i, j), this.blockAt(i, j)];
    return { ...part, view: (data) => block(part.view(data), 0, 0, rows, cols) };
  }

  /** The triangles T of the reflectors in a cached tile. */
  factorsAt(i: number, j: number): Part {
    const [{ tile, end }, { inner, width }] = [this.whole(i, j), this.shape];
    return { tile, end: end + inner * width, view: (data) => view(data.subarray(end), inner, width, 'col') };
  }

  /** The rows × cols entries from tile (i, j) on. */
  from(
    i: number,
    j: number,
    rows = this.rows - i * this.shape.height,
    cols = this.cols - j * this.shape.width,
  ): Grid {
    return new Grid(rows, cols, this.shape, (down, across) => this.whole(i + down, j + across));
  }

  /** For square tiles. */
  get T(): Grid {
    return new Grid(this.cols, this.rows, this.shape, (i, j) => {
      const part = this.whole(j, i);
      return { ...part, view: (data) => part.view(data).T };
    });
  }

  /** Each tile's place, row by row. */
  *places(): Generator<[i: number, j: number]> {
    for (let i = 0; i < this.tileRows; i++) for (let j = 0; j < this.tileCols; j++) yield [i, j];
  }
}
