// Reductions over the rows of all ranks, on the rounds of a call.
import { shapeOf } from '../core/errors.js';
import { asColumn, columnsOf, Matrix } from '../core/matrix.js';
import { copyOf, lapackSvd, product, type Svd } from '../kernels/dense.js';
import { rejectNonFinite, representableNorm } from '../kernels/inputs.js';
import { axpby, copy, frobeniusNorm } from '../kernels/native.js';
import { done, type Task } from '../kernels/task.js';
import { Reductions } from '../sources/reductions.js';
import type { Call } from './call.js';
import type { Reduction } from './round.js';
import { qrAcross, triangleAcross } from './tsqr.js';

/** A rank's place among the rows. */
export interface Split {
  /** Of all ranks. This one holds `held` of them, from `first` on. */
  rows: number;
  first: number;
  held: number;
}

/** For a merge of a few numbers, which needs no kernel. */
export function byEntries(merge: (lower: Float64Array, upper: Float64Array) => Float64Array): Reduction {
  return {
    merge: ([lower], [upper]) =>
      done([asColumn(merge(lower.data as Float64Array, upper.data as Float64Array))]),
  };
}

export function* reduceNumbers(
  call: Call,
  step: string,
  values: Float64Array,
  by: Reduction,
): Task<Float64Array> {
  const [{ data }] = yield* call.reduce(step, [asColumn(values)], by);
  return Float64Array.from(data);
}

/** Every rank's values, in the order of the ranks. */
export function* gather(call: Call, step: string, values: number[]): Task<number[][]> {
  const joined = byEntries((lower, upper) => Float64Array.from([...lower, ...upper]));
  const all = yield* reduceNumbers(call, step, Float64Array.from(values), joined);
  return Matrix.wrap(all, all.length / values.length, values.length).toArray();
}

const sums: Reduction = {
  *merge([lower], [upper]) {
    yield axpby(1, lower, 1, upper);
    return [upper];
  },
};

const norms = byEntries((lower, upper) => lower.map((norm, j) => Math.hypot(norm, upper[j])));

export class AcrossRanks extends Reductions {
  override readonly first: number;

  constructor(
    readonly call: Call,
    private readonly split: Split,
  ) {
    super();
    this.first = split.first;
  }

  override held(): number {
    return this.split.held;
  }

  override whole(): number {
    return this.split.rows;
  }

  override *sum(M: Matrix): Task<Matrix> {
    if (M.rows * M.cols === 0) return M;
    const [total] = yield* this.call.reduce(`a ${shapeOf(M)} sum`, [M], sums);
    if (total !== M) yield copy(total, M);
    return M;
  }

  override norms(parts: Float64Array): Task<Float64Array> {
    return reduceNumbers(this.call, `norms of ${parts.length}`, parts, norms);
  }

  override triangle(R: Matrix): Task<Matrix> {
    return triangleAcross(this.call, R);
  }

  override qr(X: Matrix): Task<Matrix> {
    return qrAcross(this.call, X);
  }

  override *svd(X: Matrix): Task<Svd> {
    const Q = yield* copyOf(X);
    const { U, s, V } = yield* lapackSvd(yield* this.qr(Q));
    return { U: yield* product(columnsOf(Q, 0, U.rows), U), s, V };
  }

  /** As `finiteNorm`. An entry at fault is named by its row in the whole. */
  *finiteNorm(X: Matrix, name: string): Task<number> {
    const part = yield frobeniusNorm(X);
    if (!Number.isFinite(part)) yield* rejectNonFinite(X, name, this.first);
    return representableNorm((yield* this.norms(Float64Array.of(part)))[0], name, X.dtype);
  }
}
