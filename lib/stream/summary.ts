// Any number of rows X as their count, their mean μ, and the triangle R of X − 1μᵀ.
// Each batch is centred on its own mean, so no digit is lost to a large or drifting one.
import { asColumn, type Matrix, offsetOf, rowsOf } from '../core/matrix.js';
import { appendRows } from '../factor/qr/append-rows.js';
import { copyOf, zeros } from '../kernels/dense.js';
import { copy, standardise } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { joinMeans, type Mean, momentsOf } from '../sources/moments.js';

/** Never changed once it is made. */
export interface Summary extends Mean {
  readonly R: Matrix;
}

export const double = { dtype: 'float64' } as const;

/** A buffer for some rows, below one for the link between two means. */
export class Batch {
  private readonly W: Matrix;

  constructor(
    readonly capacity: number,
    readonly cols: number,
  ) {
    this.W = zeros(double, 1 + capacity, cols);
  }

  static *of(rows: Matrix): Task<Batch> {
    const batch = new Batch(rows.rows, rows.cols);
    yield copy(rows, batch.rows(0, rows.rows));
    return batch;
  }

  rows(from: number, to: number): Matrix {
    return rowsOf(this.W, 1 + from, 1 + to);
  }

  /** Joins `earlier` with the data whose centred rows, or their triangle, fill the batch. They are destroyed. */
  *join(earlier: Summary | undefined, later: Mean): Task<Summary> {
    const { W, cols } = this;
    const { mean, link } = joinMeans(earlier ?? { ...later, count: 0 }, later);
    yield copy(asColumn(link).T, rowsOf(W, 0, 1));
    const R = earlier ? yield* copyOf(earlier.R) : zeros(double, cols, cols);
    yield* appendRows(R, W);
    return { ...mean, R };
  }

  /** `earlier` with the rows that fill the batch, which are destroyed. */
  *fold(earlier: Summary | undefined): Task<Summary> {
    const C = this.rows(0, this.capacity);
    const { high, low } = (yield* momentsOf(C, 'the block')) as Pick<Summary, 'high' | 'low'>;
    yield standardise(C, high, low, new Float64Array(this.cols).fill(1), C);
    return yield* this.join(earlier, { count: C.rows, high, low });
  }
}

export function* joined(earlier: Summary | undefined, later: Summary): Task<Summary> {
  return earlier ? yield* (yield* Batch.of(later.R)).join(earlier, later) : later;
}

/** [√m·μᵀ; R], which is X with its rows rotated, less rows of zeros. */
export function* uncentred({ count, high, low, R }: Summary): Task<Matrix> {
  const M = zeros(R, R.rows + 1, R.cols);
  for (let j = 0; j < R.cols; j++) M.data[offsetOf(M, 0, j)] = Math.sqrt(count) * (high[j] + low[j]);
  yield copy(R, rowsOf(M, 1));
  return M;
}
