// A block low-rank matrix, built a tile at a time.
import type { FloatArray } from '../core/arrays.js';
import { integer, number } from '../core/checks.js';
import { badOption, shapeOf, tooLarge } from '../core/errors.js';
import type { MatrixLike } from '../core/matrix.js';
import { type ResultOptions, readOptions, type SeededOptions, seededChecks } from '../core/options.js';
import type { Precision } from '../core/precision.js';
import { copyOf } from '../kernels/dense.js';
import { rejectNonFinite, rejectOverflow, representableNorm } from '../kernels/inputs.js';
import { frobeniusNorm } from '../kernels/native.js';
import { runAsync, runSync } from '../kernels/runners.js';
import { progress, type Task } from '../kernels/task.js';
import { rng } from '../sketch/random.js';
import { byMap, type CheckedOperator, checkedOperator, type Multiplier } from '../sources/implicit.js';
import type { Source } from '../sources/source.js';
import { Compressor } from './compressor.js';
import { Grid } from './grid.js';
import { type TileSource, tilesFrom } from './source.js';
import { normOf, type Tile } from './tile.js';

/** The options of `blrMatrix`. */
export interface BlrOptions extends SeededOptions {
  /** Keep ‖A − Â‖_F ≤ tol·‖A‖_F. The QR keeps to it too. */
  tol: number;
  /** The side of a tile. By default about 4√n. */
  blockSize?: number | undefined;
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
  A: Source,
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
    const B = compressor.scratch(
      'tile',
      Math.min(size, A.rows - i * size),
      Math.min(size, A.cols - j * size),
      A.order,
    );
    yield* A.load(i * size, j * size, B);
    const norm = yield frobeniusNorm(B);
    if (!Number.isFinite(norm)) yield* rejectNonFinite(B, 'A', i * size, j * size);
    representableNorm(norm, 'A', A.dtype);
    if (step === 0) floor = norm / Math.sqrt(down);
    column[i] =
      i === j
        ? { V: yield* copyOf(B.T) }
        : yield* compressor.tileOf(B, tol * Math.SQRT1_2 * Math.max(norm, floor));
  }
  return column;
}

/** Each is a few objects on the JavaScript heap, whose exhaustion cannot be caught. */
const mostTiles = 2 ** 20;

const checks = { ...seededChecks, tol: number(0, 1), blockSize: integer(1, 2 ** 15) };

function* blrTask(source: MatrixLike | TileSource, given?: BlrOptions): Task<BlrMatrix> {
  const options = readOptions('blrMatrix', given, checks);
  const A = yield* tilesFrom(source);
  const { tol, blockSize = 32 * Math.max(2, Math.round(Math.sqrt(Math.min(A.rows, A.cols)) / 8)) } = options;
  if (tol === undefined) throw badOption('blrMatrix needs tol');
  const grid = new Grid(A.rows, A.cols, A.dtype, blockSize);
  if (grid.down * grid.across > mostTiles)
    throw tooLarge(
      `a ${shapeOf(A)} matrix has more than ${mostTiles} tiles of side ${blockSize}; raise blockSize`,
    );
  const compressor = new Compressor(A, rng(options.seed, 'blrMatrix samples'));
  for (let j = 0; j < grid.across; j++) {
    grid.columns.push(yield* compressColumn(A, grid, j, tol, compressor));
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
