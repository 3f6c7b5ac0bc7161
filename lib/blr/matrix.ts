// A block low-rank matrix, built a tile at a time.
import type { FloatArray } from '../core/arrays.js';
import { type Check, integer, number } from '../core/checks.js';
import { badOption, shapeOf, tooLarge } from '../core/errors.js';
import type { MatrixLike } from '../core/matrix.js';
import {
  type Order,
  type ResultOptions,
  readOptions,
  type SeededOptions,
  seededChecks,
} from '../core/options.js';
import type { Precision } from '../core/precision.js';
import type { VectorLike } from '../core/vectors.js';
import { copyOf } from '../kernels/dense.js';
import { rejectOverflow, representableNorm } from '../kernels/inputs.js';
import { frobeniusNorm } from '../kernels/native.js';
import { runAsync, runSync } from '../kernels/runners.js';
import { progress, type Task } from '../kernels/task.js';
import { defaultAdmissibility, tileSide } from '../plan/blr.js';
import { rng } from '../sketch/random.js';
import { byMap, type CheckedOperator, checkedOperator, type Multiplier } from '../sources/implicit.js';
import { layoutOf } from './clusters.js';
import { Compressor } from './compressor.js';
import { Grid } from './grid.js';
import { rejectNonFiniteTile, type TileLoader, type TileSource, tilesFrom } from './source.js';
import { normOf, type Tile } from './tile.js';

/** The options of `blrMatrix`. */
export interface BlrOptions extends SeededOptions {
  /** Keep ‖A − Â‖_F ≤ tol·‖A‖_F. The QR keeps to it too. */
  tol: number;
  /** The side of a tile. By default about 4√n. */
  blockSize?: number | undefined;
  /** A row of coordinates for each row of A, in any order. Neighbours then share a tile, and results keep your order. */
  points?: MatrixLike | VectorLike | undefined;
  /** The same for the columns, if they have other points than the rows. */
  columnPoints?: MatrixLike | VectorLike | undefined;
  /** A tile is held dense if its two clusters of points are closer than this many times the smaller one's diameter. */
  admissibility?: number | undefined;
}

/** An Operator: `matmul`, `svd` and `lsqr` take it. */
export interface BlrMatrix<Data extends FloatArray = FloatArray> extends CheckedOperator<Data> {
  readonly frobeniusNorm: number;
  readonly blockSize: number;
  readonly tol: number;
  /** The rank of each tile, by rows of tiles, or −1 for one that is held dense. */
  readonly ranks: Int32Array[];
  readonly maxRank: number;
  /** The memory of all the tiles. */
  readonly bytes: number;
}

/** What stands behind each BlrMatrix. */
export const gridsOf = new WeakMap<object, Grid>();

export function* columnNorms(grid: Grid): Task<number[]> {
  const norms: number[] = [];
  for (const column of grid.columns) {
    let norm = 0;
    for (const tile of column) norm = Math.hypot(norm, yield* normOf(tile));
    norms.push(norm);
  }
  return norms;
}

export function* published(grid: Grid, tol: number, { order = 'row' }: ResultOptions): Task<BlrMatrix> {
  const norm = (yield* columnNorms(grid)).reduce((a, b) => Math.hypot(a, b), 0);
  const rankOf = (tile: Tile | undefined) => (tile && !tile.U ? -1 : (tile?.V.cols ?? 0));
  const ranks = Array.from({ length: grid.down }, (_, i) =>
    Int32Array.from(grid.columns, (column) => rankOf(column[i])),
  );
  const multiply: Multiplier = function* (...args) {
    const C = yield* byMap(grid.asMap())(...args);
    yield* rejectOverflow(C, 'the product');
    return C;
  };
  const maxRank = ranks.reduce((most, row) => row.reduce((a, b) => Math.max(a, b), most), 0);
  const A = Object.freeze({
    ...checkedOperator(grid, multiply, order),
    frobeniusNorm: representableNorm(norm, 'A', grid.dtype),
    blockSize: grid.size,
    tol,
    ranks,
    maxRank,
    bytes: grid.bytes,
  });
  gridsOf.set(A, grid);
  return A;
}

/**
 * Column j of the tiles. Each is kept to tol/√2 of its own norm or of the diagonal tile's share, whichever is more. The
 * squares of those errors add up to at most tol² of the column's, and a tile that hardly counts takes no memory.
 */
function* compressColumn(
  load: TileLoader,
  order: Order,
  grid: Grid,
  j: number,
  tol: number,
  compressor: Compressor,
): Task<Tile[]> {
  const { size, down } = grid;
  const column: Tile[] = [];
  let floor = 0;
  for (let step = 0; step < down; step++) {
    const i = (j + step) % down;
    const B = compressor.scratch('tile', grid.heightOf(i), Math.min(size, grid.cols - j * size), order);
    yield* load(i * size, j * size, B);
    const norm = yield frobeniusNorm(B);
    if (!Number.isFinite(norm)) yield* rejectNonFiniteTile(B, i * size, j * size, grid.layout);
    representableNorm(norm, 'A', grid.dtype);
    if (step === 0) floor = norm / Math.sqrt(down);
    column[i] = grid.isNear(i, j)
      ? { V: yield* copyOf(B.T) }
      : yield* compressor.tileOf(B, tol * Math.SQRT1_2 * Math.max(norm, floor));
  }
  return column;
}

/** Each is a few objects on the JavaScript heap, whose exhaustion cannot be caught. */
const mostTiles = 2 ** 20;

/** They are checked as they are read. */
const coordinates: Check = () => {};

const checks = {
  ...seededChecks,
  tol: number(0, 1),
  blockSize: integer(1, 2 ** 15),
  points: coordinates,
  columnPoints: coordinates,
  admissibility: number(0),
};

function* blrTask(source: MatrixLike | TileSource, given?: BlrOptions): Task<BlrMatrix> {
  const options = readOptions('blrMatrix', given, checks);
  const A = yield* tilesFrom(source, options.points !== undefined);
  const {
    tol,
    blockSize = tileSide(A),
    points,
    columnPoints,
    admissibility = defaultAdmissibility,
  } = options;
  if (tol === undefined) throw badOption('blrMatrix needs tol');
  for (const name of ['columnPoints', 'admissibility'])
    if (name in options && points === undefined) throw badOption(`${name} needs points`);
  if (Math.ceil(A.rows / blockSize) * Math.ceil(A.cols / blockSize) > mostTiles)
    throw tooLarge(
      `a ${shapeOf(A)} matrix has more than ${mostTiles} tiles of side ${blockSize}; raise blockSize`,
    );
  const layout =
    points === undefined ? {} : yield* layoutOf(A, { points, columnPoints }, blockSize, admissibility);
  const grid = new Grid(A.rows, A.cols, A.dtype, blockSize, layout);
  const load = A.inOrderOf(layout);
  const compressor = new Compressor(A, rng(options.seed, 'blrMatrix samples'));
  for (let j = 0; j < grid.across; j++) {
    grid.columns.push(yield* compressColumn(load, A.order, grid, j, tol, compressor));
    yield progress('compress', j + 1, grid.across);
  }
  return yield* published(grid, tol, options);
}

/** A with its diagonal tiles dense, and each other tile at the rank that `tol` needs. A is never held whole. */
export function blrMatrix<In extends MatrixLike | TileSource = MatrixLike | TileSource>(
  A: In,
  options: BlrOptions,
): BlrMatrix<Precision<In>> {
  return runSync(blrTask(A, options), options);
}

/** `blrMatrix`, leaving the event loop free. */
export function blrMatrixAsync<In extends MatrixLike | TileSource = MatrixLike | TileSource>(
  A: In,
  options: BlrOptions,
): Promise<BlrMatrix<Precision<In>>> {
  return runAsync(blrTask(A, options), options);
}
