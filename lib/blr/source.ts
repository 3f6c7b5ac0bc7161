// A matrix that is read a tile at a time: a stored one, or one that a caller computes.
import type { DType } from '../core/arrays.js';
import { dimension, isObject, oneOf } from '../core/checks.js';
import { invalidType } from '../core/errors.js';
import { type MatrixLike, readStored } from '../core/matrix.js';
import { isOperator } from '../core/operator.js';
import { accept, finiteNorm, rejectOverflow } from '../kernels/inputs.js';
import { frobeniusNorm } from '../kernels/native.js';
import { paced, type Task } from '../kernels/task.js';
import { BlockSource, type Source } from '../sources/source.js';
import { sourceOf } from '../sources/stored.js';
import { callSupplied, checkSupplied, conformed } from '../sources/supplied.js';

/** A matrix that is never formed. It needs `tile` or `tileAsync`, which is asked for each tile once. */
export interface TileSource {
  readonly rows: number;
  readonly cols: number;
  /** The precision of the arithmetic and the results. Default 'float64'. */
  readonly dtype?: DType | undefined;
  /** The rows × cols block whose corner is (row, col). It is copied, so its memory can serve for the next. */
  tile?(row: number, col: number, rows: number, cols: number): MatrixLike;
  /** Async functions prefer this one where it exists. */
  tileAsync?(row: number, col: number, rows: number, cols: number): Promise<MatrixLike>;
}

/** Nothing that the caller's functions return is trusted. */
function suppliedTiles(A: TileSource): Source {
  const { rows, cols, dtype = 'float64' } = A;
  dimension(rows, 'A.rows');
  dimension(cols, 'A.cols');
  oneOf('float64', 'float32')(dtype, 'A.dtype');
  checkSupplied(A, 'A', 'tile');
  return new BlockSource({ rows, cols, dtype, order: 'row' }, function* (i, j, B) {
    const args = [i, j, B.rows, B.cols];
    const label = `the result of A.${A.tile ? 'tile' : 'tileAsync'}(${args.join(', ')})`;
    const returned = yield* paced(readStored(yield* callSupplied(A, 'A', 'tile', args, label), label));
    yield* sourceOf(yield* conformed(returned, B, label)).load(0, 0, B);
    if (returned.dtype === dtype || Number.isFinite(yield frobeniusNorm(B))) return;
    yield* finiteNorm(returned, label);
    yield* rejectOverflow(B, label);
  });
}

export function* tilesFrom(source: unknown): Task<Source> {
  if (isObject(source) && ('tile' in source || 'tileAsync' in source))
    return suppliedTiles(source as unknown as TileSource);
  const misnamed =
    isObject(source) &&
    'rows' in source &&
    !('data' in source) &&
    Object.values(source).some((value) => typeof value === 'function');
  if (isOperator(source) || typeof source === 'function' || misnamed)
    throw invalidType('A', 'a matrix or { rows, cols, tile }', source);
  return sourceOf(yield* accept(source, 'A'));
}
