// The state of a stream: a summary of the full batches, and the rows that wait for the next.
// Batches end at fixed row counts, so the bits do not depend on how the rows were cut into blocks.
import { checkEntries, type DType } from '../core/arrays.js';
import { overflow, tooLarge } from '../core/errors.js';
import { columnsOf, Matrix, rowsOf } from '../core/matrix.js';
import { largestOf } from '../core/vectors.js';
import { copyOf } from '../kernels/dense.js';
import { rejectNonFinite, type Stored, withPrecision } from '../kernels/inputs.js';
import { copy, frobeniusNorm, scaleColumns } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import { sourceOf } from '../sources/stored.js';
import { rootsOf } from '../sources/weighted.js';
import { Batch, joined, presentWeights, type Rows, type Summary, summed, uncentred } from './summary.js';

/** All the rows so far. No later push changes it. */
export interface Snapshot {
  /** Of at least as many rows as columns. */
  summary?: Summary;
  waiting: Rows;
  /** What each row multiplies the weights of earlier ones by. */
  forget: number;
  /** 'float32' if all the rows were. The state is float64 in any case. */
  dtype: DType;
  /** At least the Frobenius norm of all the rows, with their weights and without. */
  norm: number;
}

/** Some of the columns of new rows, and what errors call them. */
export type Part = [values: Stored, name: string];

/** Below this, nothing in an update can overflow. */
export const largestNorm = { float64: 1e306, float32: 3.4e38 };
/** As many of these as a stream may have rows add up to a finite sum. */
const largestWeight = 1e290;

const batchRows = (cols: number): number =>
  Math.max(cols, Math.min(2 ** 14, Math.ceil(tuning.blockEntries / cols)));

export const countOf = ({ summary, waiting }: Snapshot): number => (summary?.rows ?? 0) + waiting.X.rows;

/** How many rows have a weight above 0. */
export const samplesOf = ({ summary, waiting }: Snapshot): number =>
  (summary?.samples ?? 0) + waiting.weights.filter((weight) => weight > 0).length;

/** How many equal rows those are worth once each has faded to d: (Σd)²/Σd², for geometric d. */
export function rememberedOf(snapshot: Snapshot): number {
  const rows = countOf(snapshot);
  const rate = -Math.log(snapshot.forget) / 2;
  const share = rate * rows > 0 ? Math.tanh(rate * rows) / Math.tanh(rate) / rows : 1;
  return Math.round(share * samplesOf(snapshot));
}

/** The summary of everything, or the rows themselves while they are fewer than the columns. */
export function* folded({ summary, waiting, forget }: Snapshot): Task<Summary | Rows> {
  if (!summary && waiting.X.rows < waiting.X.cols) return waiting;
  return summary && waiting.X.rows === 0 ? summary : yield* summed(summary, waiting, forget);
}

/** A new matrix M of at most n + 1 rows, with MᵀM = Xᵀ·diag(w)·X. */
export function* compressed(snapshot: Snapshot): Task<Matrix> {
  const all = yield* folded(snapshot);
  if ('R' in all) return yield* uncentred(all);
  const M = yield* copyOf(all.X);
  const weights = presentWeights(all, snapshot.forget);
  if (weights) yield scaleColumns(M.T, yield* rootsOf(weights));
  return M;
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

  constructor(
    readonly cols: number,
    readonly forget: number,
  ) {
    checkEntries(cols + 128, cols, '; a stream keeps a triangle with a row for each column');
    this.batch = new Batch(0, cols);
    this.state = { waiting: this.batch.rows(0, 0), forget, dtype: 'float64', norm: 0 };
  }

  get rows(): number {
    return countOf(this.state);
  }

  snapshot(): Snapshot {
    this.lent = true;
    return this.state;
  }

  /** Adds rows whose columns are those of the parts, side by side. */
  push(parts: Part[], weights?: Float64Array): Task {
    this.requireRoomFor(parts[0][0].rows);
    return this.extend(parts[0][0].rows > 0 ? this.withDtype(parts[0][0].dtype) : this.state, parts, weights);
  }

  /** As if the other's rows were pushed now. */
  *merge(other: Snapshot): Task {
    if (countOf(other) === 0) return;
    this.requireRoomFor(countOf(other));
    const { summary, waiting, forget, norm } = this.state;
    const start = {
      ...this.withDtype(other.dtype),
      norm: Math.hypot(norm, other.norm),
    };
    if (!(start.norm <= largestNorm[start.dtype])) throw overflow('the norm of all the rows', start.dtype);
    if (other.summary) {
      // Where the order of the rows matters, those that wait here come before the other's.
      const foldsFirst = forget < 1 && waiting.X.rows > 0;
      if (foldsFirst) start.waiting = this.batch.rows(0, 0);
      start.summary = yield* joined(
        foldsFirst ? yield* summed(summary, waiting, forget) : summary,
        other.summary,
        forget,
      );
    }
    yield* this.extend(start, [[other.waiting.X, 'the other stream']], other.waiting.weights, false);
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
  private *batchFor(waiting: Rows, count: number): Task<Batch> {
    const full = batchRows(this.cols);
    const needed = waiting.X.rows + count;
    if (waiting === this.state.waiting && needed < full && needed <= this.batch.capacity) return this.batch;
    return yield* (this.spare ?? new Batch(Math.min(full, 2 * needed), this.cols)).take(waiting);
  }

  private *extend(start: Snapshot, parts: Part[], weights?: Float64Array, isNew = true): Task {
    const total = parts[0][0].rows;
    const full = batchRows(this.cols);
    const loaders: Loader[] = [];
    for (const [X] of parts) loaders.push(yield* loaderOf(X));
    const batch = yield* this.batchFor(start.waiting, total);
    let { summary, norm } = start;
    let filled = start.waiting.X.rows;
    for (let first = 0; first < total; ) {
      const { X: piece, weights: own } = batch.rows(filled, Math.min(full, filled + total - first));
      for (let p = 0, j = 0; p < parts.length; j += parts[p++][0].cols)
        yield* loaders[p](first, columnsOf(piece, j, j + parts[p][0].cols));
      if (weights) own.set(weights.subarray(first, first + piece.rows));
      else own.fill(1);
      const stretch = weights ? Math.sqrt(Math.max(1, largestOf(own))) : 1;
      if (isNew) norm = Math.hypot(norm, stretch * (yield frobeniusNorm(piece)));
      if (!(norm <= largestNorm[start.dtype])) {
        for (const part of parts) yield* rejectNonFinite(...part);
        throw overflow('the norm of all the rows', start.dtype);
      }
      if (stretch > Math.sqrt(largestWeight))
        throw overflow('the sum of the weights', 'float64', 'scale them down');
      first += piece.rows;
      filled += piece.rows;
      if (filled === full) {
        summary = yield* batch.fold(summary, this.forget);
        filled = 0;
      }
      yield progress('rows', first, total);
    }
    if (batch !== this.batch) {
      this.spare = this.batch.capacity === full && !this.lent ? this.batch : undefined;
      this.batch = batch;
      this.lent = false;
    }
    this.state = { summary, waiting: batch.rows(0, filled), forget: this.forget, dtype: start.dtype, norm };
  }
}
