// A matrix that is read a tile at a time: a stored one, or one that a caller computes.
import { type DType, indexRange } from '../core/arrays.js';
import { dimension, isObject, oneOf } from '../core/checks.js';
import { badOption, invalidType, notFinite } from '../core/errors.js';
import { Matrix, type MatrixLike, readStored } from '../core/matrix.js';
import { isOperator } from '../core/operator.js';
import { accept, finiteNorm, rejectOverflow, type Stored } from '../kernels/inputs.js';
import { copy, findNonFinite, frobeniusNorm } from '../kernels/native.js';
import { paced, type Task } from '../kernels/task.js';
import { denseColumns, sparseColumns } from '../sources/columns.js';
import type { Source } from '../sources/source.js';
import { sourceOf } from '../sources/stored.js';
import { callSupplied, checkSupplied, conformed } from '../sources/supplied.js';
import type { Layout } from './grid.js';

/** A matrix that is never formed. It needs `tile`, `submatrix` or a twin of one, which is asked for each tile once. */
export interface TileSource {
  readonly rows: number;
  readonly cols: number;
  /** The precision of the arithmetic and the results. Default 'float64'. */
  readonly dtype?: DType | undefined;
  /** The rows × cols block whose corner is (row, col). It is copied, so its memory can serve for the next. */
  tile?(row: number, col: number, rows: number, cols: number): MatrixLike;
  /** Async functions prefer this one where it exists. */
  tileAsync?(row: number, col: number, rows: number, cols: number): Promise<MatrixLike>;
  /** The entries in these rows and these columns. `points` need it, since the points of a tile are not consecutive. */
  submatrix?(rows: Int32Array, cols: Int32Array): MatrixLike;
  submatrixAsync?(rows: Int32Array, cols: Int32Array): Promise<MatrixLike>;
}

/** B ← the block whose corner is (i, j), in the order of the tiles. */
export type TileLoader = Source['load'];

export interface TileReader extends Pick<Source, 'rows' | 'cols' | 'dtype' | 'order'> {
  inOrderOf(layout: Layout): TileLoader;
}

/** The caller's indices of `count` rows or columns of the tiles, in an array of their own. */
const indicesOf = (perm: Int32Array | undefined, first: number, count: number): Int32Array =>
  perm?.slice(first, first + count) ?? indexRange(count).map((place) => first + place);

/** Throws for the first NaN or infinity in the block at (i, j) of the tiles, and names its place in the caller's matrix. */
export function* rejectNonFiniteTile(B: Matrix, i: number, j: number, { rowPerm, columnPerm }: Layout): Task {
  const at = new Int32Array(2);
  if (!(yield findNonFinite(B, at))) return;
  const row = i + at[0];
  const col = j + at[1];
  throw notFinite('A', B.get(at[0], at[1]), rowPerm?.[row] ?? row, columnPerm?.[col] ?? col);
}

/** Nothing that the caller's functions return is trusted. */
function* loadSupplied(A: TileSource, method: 'tile' | 'submatrix', args: unknown[], B: Matrix): Task {
  const shown = method === 'tile' ? args.join(', ') : 'rows, cols';
  const label = `the result of A.${method}${A[method] ? '' : 'Async'}(${shown})`;
  const returned = yield* paced(readStored(yield* callSupplied(A, 'A', method, args, label), label));
  yield* sourceOf(yield* conformed(returned, B, label)).load(0, 0, B);
  if (returned.dtype === B.dtype || Number.isFinite(yield frobeniusNorm(B))) return;
  yield* finiteNorm(returned, label);
  yield* rejectOverflow(B, label);
}

const offers = (source: object, method: string): boolean => method in source || `${method}Async` in source;

function suppliedTiles(A: TileSource, hasPoints: boolean): TileReader {
  const { rows, cols, dtype = 'float64' } = A;
  dimension(rows, 'A.rows');
  dimension(cols, 'A.cols');
  oneOf('float64', 'float32')(dtype, 'A.dtype');
  if (hasPoints && !offers(A, 'submatrix'))
    throw badOption(
      'with points, A needs submatrix(rows, cols), which takes lists of indices. A.tile gives only consecutive rows and columns',
    );
  const method = offers(A, 'submatrix') && (hasPoints || !(A.tile || A.tileAsync)) ? 'submatrix' : 'tile';
  checkSupplied(A, 'A', method);
  const inOrderOf =
    ({ rowPerm, columnPerm }: Layout): TileLoader =>
    (i, j, B) => {
      const args =
        method === 'tile'
          ? [i, j, B.rows, B.cols]
          : [indicesOf(rowPerm, i, B.rows), indicesOf(columnPerm, j, B.cols)];
      return loadSupplied(A, method, args, B);
    };
  return { rows, cols, dtype, order: 'row', inOrderOf };
}

/** The tiles of a column are read one after another, so its entries are gathered once for them all. */
function gathering(A: Stored, { rowPerm, columnPerm }: Layout): TileLoader {
  let strip: { j: number; entries: Stored } | undefined;
  return function* (i, j, B) {
    if (strip?.j !== j) {
      const chosen = indicesOf(columnPerm, j, B.cols);
      strip = {
        j,
        entries: yield* A instanceof Matrix ? denseColumns(A, chosen, 'row') : sparseColumns(A, chosen),
      };
    }
    yield copy(yield* denseColumns(strip.entries.T, indicesOf(rowPerm, i, B.rows)), B.T);
  };
}

function storedTiles(A: Stored): TileReader {
  const { rows, cols, dtype, order } = A;
  const source = sourceOf(A);
  const inOrderOf = (layout: Layout): TileLoader =>
    layout.rowPerm ? gathering(A, layout) : (i, j, B) => source.load(i, j, B);
  return { rows, cols, dtype, order, inOrderOf };
}

export function* tilesFrom(source: unknown, hasPoints: boolean): Task<TileReader> {
  if (isObject(source) && (offers(source, 'tile') || (offers(source, 'submatrix') && !('data' in source))))
    return suppliedTiles(source as unknown as TileSource, hasPoints);
  const misnamed =
    isObject(source) &&
    'rows' in source &&
    !('data' in source) &&
    Object.values(source).some((value) => typeof value === 'function');
  if (isOperator(source) || typeof source === 'function' || misnamed)
    throw invalidType('A', 'a matrix, { rows, cols, tile } or { rows, cols, submatrix }', source);
  return storedTiles(yield* accept(source, 'A'));
}
