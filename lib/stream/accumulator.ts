// The state of a stream: a summary of the full batches, and the rows that wait for the next.
// Batches end at fixed row counts, so the bits do not depend on how the rows were cut into blocks.
import { checkEntries, type DType } from '../core/arrays.js';
import { overflow, tooLarge } from '../core/errors.js';
import { columnsOf, Matrix, rowsOf } from '../core/matrix.js';
import { copyOf } from '../kernels/dense.js';
import { rejectNonFinite, type Stored, withPrecision } from '../kernels/inputs.js';
import { copy, frobeniusNorm } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import { sourceOf } from '../sources/stored.js';
import { Batch, joined, type Summary, uncentred } from './summary.js';

/** All the rows so far. No later push changes it. */
export interface Snapshot {
  /** Of at least as many rows as columns. */
  summary?: Summary;
  waiting: Matrix;
  /** 'float32' if all the rows were. The state is float64 in any case. */
  dtype: DType;
  /** The Frobenius norm of all the rows. */
  norm: number;
}

/** Some of the columns of new rows, and what errors call them. */
export type Part = [values: Stored, name: string];

/** Below this, nothing in an update can overflow. */
export const largestNorm = { float64: 1e306, float32: 3.4e38 };

const batchRows = (cols: number): number =>
  Math.max(cols, Math.min(2 ** 14, Math.ceil(tuning.blockEntries / cols)));

export const countOf = ({ summary, waiting }: Snapshot): number => (summary?.count ?? 0) + waiting.rows;

/** The summary of everything, or the rows themselves while they are fewer than the columns. */
export function* folded({ summary, waiting }: Snapshot): Task<Summary | Matrix> {
  if (!summary && waiting.rows < waiting.cols) return waiting;
  return summary && waiting.rows === 0 ? summary : yield* (yield* Batch.of(waiting)).fold(summary);
}

/** A new matrix M of at most n + 1 rows, with MᵀM = XᵀX. */
export function* compressed(snapshot: Snapshot): Task<Matrix> {
  const all = yield* folded(snapshot);
  return yield* all instanceof Matrix ? copyOf(all) : uncentred(all);
}

/** Fills the float64 B with the rows from `first` on. */
type Loader = (first: number, B: Matrix) => Task;

function* loaderOf(X: Stored): Task<Loader> {
  if (X instanceof Matrix)
    return function* (first, B) {
      yield copy(yield* withPrecision(rowsOf(X, first, first + B.rows), 'float64'), B);
    };
  const tiles = sourceOf(yield* withPrecision(X, 'float64'));
  return (first, B) => tiles.load(first, 0, B);
}

/** A change takes effect in its last line, so an error or an abort leaves everything as it was. */
export class Accumulator {
  private state: Snapshot;
  /** Holds the waiting rows. Only the rows below them may be written. */
  private batch: Batch;
  private spare: Batch | undefined;
  /** Whether a snapshot refers to `batch`, which then cannot become the spare. */
  private lent = false;

  constructor(readonly cols: number) {
    checkEntries(cols + 128, cols, '; a stream keeps a triangle with a row for each column');
    this.batch = new Batch(0, cols);
    this.state = { waiting: this.batch.rows(0, 0), dtype: 'float64', norm: 0 };
  }

  get rows(): number {
    return countOf(this.state);
  }

  snapshot(): Snapshot {
    this.lent = true;
    return this.state;
  }

  /** Adds rows whose columns are those of the parts, side by side. */
  push(parts: Part[]): Task {
    this.requireRoomFor(parts[0][0].rows);
    return this.extend(parts[0][0].rows > 0 ? this.withDtype(parts[0][0].dtype) : this.state, parts);
  }

  *merge(other: Snapshot): Task {
    if (countOf(other) === 0) return;
    this.requireRoomFor(countOf(other));
    const { summary, norm } = this.state;
    const start = {
      ...this.withDtype(other.dtype),
      norm: Math.hypot(norm, other.norm),
    };
    if (!(start.norm <= largestNorm[start.dtype])) throw overflow('the norm of all the rows', start.dtype);
    if (other.summary) start.summary = yield* joined(summary, other.summary);
    yield* this.extend(start, [[other.waiting, 'the other stream']], false);
  }

  /** A larger count would not be exact, and no checkpoint or model may hold one. */
  private requireRoomFor(rows: number): void {
    if (!Number.isSafeInteger(this.rows + rows))
      throw tooLarge(
        `a stream may have ${Number.MAX_SAFE_INTEGER} rows; it has ${this.rows}, and received ${rows} more`,
      );
  }

  private withDtype(dtype: DType): Snapshot {
    return { ...this.state, dtype: this.rows === 0 || dtype === this.state.dtype ? dtype : 'float64' };
  }

  /** A batch for the waiting rows and `count` more. It grows by doubling, so that a short stream stays small. */
  private *batchFor(count: number): Task<Batch> {
    const [{ waiting }, full] = [this.state, batchRows(this.cols)];
    const needed = waiting.rows + count;
    if (needed < full && needed <= this.batch.capacity) return this.batch;
    const batch = this.spare ?? new Batch(Math.min(full, 2 * needed), this.cols);
    yield copy(waiting, batch.rows(0, waiting.rows));
    return batch;
  }

  private *extend(start: Snapshot, parts: Part[], isNew = true): Task {
    const [total, full, loaders] = [parts[0][0].rows, batchRows(this.cols), [] as Loader[]];
    for (const [X] of parts) loaders.push(yield* loaderOf(X));
    const batch = yield* this.batchFor(total);
    let [{ summary, norm }, filled] = [start, start.waiting.rows];
    for (let first = 0; first < total; ) {
      const piece = batch.rows(filled, Math.min(full, filled + total - first));
      for (let p = 0, j = 0; p < parts.length; j += parts[p++][0].cols)
        yield* loaders[p](first, columnsOf(piece, j, j + parts[p][0].cols));
      if (isNew) norm = Math.hypot(norm, yield frobeniusNorm(piece));
      if (!(norm <= largestNorm[start.dtype])) {
        for (const part of parts) yield* rejectNonFinite(...part);
        throw overflow('the norm of all the rows', start.dtype);
      }
      [first, filled] = [first + piece.rows, filled + piece.rows];
      if (filled === full) [summary, filled] = [yield* batch.fold(summary), 0];
      yield progress('rows', first, total);
    }
    if (batch !== this.batch) {
      this.spare = this.batch.capacity === full && !this.lent ? this.batch : undefined;
      [this.batch, this.lent] = [batch, false];
    }
    this.state = { summary, waiting: batch.rows(0, filled), dtype: start.dtype, norm };
  }
}
