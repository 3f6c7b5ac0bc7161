// Rows that are dealt out among processes, and the reductions over them.
//
// Each process runs the same driver on its own rows. All that is not indexed by those rows is replicated, and a
// reduction gives every process the same bits, so all take the same branches. No `shards` means one process.
import { badShape, overflow, shapeOf } from '../core/errors.js';
import type { Matrix } from '../core/matrix.js';
import { columnsOf } from '../core/views.js';
import { columnNormsOf, copyOf, gramOf, lapackSvd, product, type Svd } from '../kernels/dense.js';
import { rejectNonFinite } from '../kernels/inputs.js';
import { frobeniusNorm } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';

export interface Shards {
  /** The rows of all shards. */
  readonly rows: number;
  /** This process holds `held` of them, from `first` on. */
  readonly first: number;
  readonly held: number;
  /** M ← the sum of every shard's M. */
  sum(M: Matrix): Task;
  /** Norms over all rows, from those over each shard's. */
  norms(parts: Float64Array): Task<Float64Array>;
  /** At most n rows with the Gram matrix of every shard's X together: its R, unless it is wide. X is destroyed. */
  triangle(X: Matrix): Task<Matrix>;
  /** As `triangle`, and the leading columns of X become this shard's rows of Q. */
  qr(X: Matrix): Task<Matrix>;
}

/** The R of a wide matrix is as large as the matrix, and every process would hold it. */
export function requireTall(A: { rows: number; cols: number }): void {
  if (A.rows < A.cols)
    throw badShape(
      `a sharded A must have at least as many rows as columns for this call; received ${shapeOf(A)}`,
    );
}

/** M, summed in place. */
export function* summed(M: Matrix, shards: Shards | undefined): Task<Matrix> {
  if (shards && M.rows * M.cols > 0) yield* shards.sum(M);
  return M;
}

/** XᵀY */
export function* innerAcross(X: Matrix, Y: Matrix, shards: Shards | undefined): Task<Matrix> {
  return yield* summed(yield* product(X.T, Y), shards);
}

/** XᵀX */
export function* gramAcross(X: Matrix, shards: Shards | undefined): Task<Matrix> {
  return yield* summed(yield* gramOf(X), shards);
}

/** ‖X‖_F */
export function* normAcross(X: Matrix, shards: Shards | undefined): Task<number> {
  const norm = yield frobeniusNorm(X);
  return shards ? (yield* shards.norms(Float64Array.of(norm)))[0] : norm;
}

/** As `finiteNorm`. An entry at fault is named by its row in the whole. */
export function* finiteNormAcross(X: Matrix, name: string, shards: Shards): Task<number> {
  const part = yield frobeniusNorm(X);
  if (!Number.isFinite(part)) yield* rejectNonFinite(X, name, shards.first);
  const [norm] = yield* shards.norms(Float64Array.of(part));
  if (Number.isFinite(X.dtype === 'float32' ? Math.fround(norm) : norm)) return norm;
  throw overflow(`the norm of ${name}`, X.dtype);
}

export function* columnNormsAcross(X: Matrix, shards: Shards | undefined): Task<Float64Array> {
  const norms = yield* columnNormsOf(X);
  return shards ? yield* shards.norms(norms) : norms;
}

/** The thin SVD, with this shard's rows of U. X is preserved. */
export function* svdAcross(X: Matrix, shards: Shards | undefined): Task<Svd> {
  if (!shards) return yield* lapackSvd(X);
  const Q = yield* copyOf(X);
  const { U, s, V } = yield* lapackSvd(yield* shards.qr(Q));
  return { U: yield* product(columnsOf(Q, 0, U.rows), U), s, V };
}
