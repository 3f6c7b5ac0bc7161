// Reductions over the rows of all ranks, on the rounds of a call.
import { deserialize, serialize } from 'node:v8';
import type { DType } from '../core/arrays.js';
import { shapeOf } from '../core/errors.js';
import { asColumn, columnsOf, type Matrix } from '../core/matrix.js';
import { copyOf, lapackSvd, product, type Svd } from '../kernels/dense.js';
import { representableNorm } from '../kernels/inputs.js';
import { axpby, copy } from '../kernels/native.js';
import { done, type Task } from '../kernels/task.js';
import { Reductions } from '../sources/reductions.js';
import { place } from './addon.js';
import type { Call } from './call.js';
import type { Runs } from './dealing.js';
import type { Reduction } from './round.js';
import { triangleAcross, tsqrAcross } from './tsqr.js';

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

/** A message carries only numbers, so each takes four of the value's bytes. The first is their count. */
function packed(value: unknown): Matrix {
  const bytes = serialize(value);
  const words = new Uint32Array(1 + Math.ceil(bytes.length / 4)).fill(bytes.length, 0, 1);
  new Uint8Array(words.buffer, 4).set(bytes);
  return asColumn(Float64Array.from(words));
}

function unpacked<T>({ data }: Matrix): T {
  return deserialize(new Uint8Array(Uint32Array.from(data).buffer, 4, data[0]));
}

/** As `Reductions.combine`. */
export function* combine<T>(call: Call, step: string, own: T, merge: (earlier: T, later: T) => T): Task<T> {
  const [all] = yield* call.reduce(step, [packed(own)], {
    merge: ([lower], [upper]) => done([packed(merge(unpacked(lower), unpacked(upper)))]),
  });
  return unpacked(all);
}

/** Every rank's values, in the order of the ranks. */
export const gather = <T>(call: Call, step: string, own: T[]): Task<T[]> =>
  combine(call, step, own, (a, b) => [...a, ...b]);

export const sums: Reduction = {
  *merge([lower], [upper]) {
    yield axpby(1, lower, 1, upper);
    return [upper];
  },
};

export const norms = byEntries((lower, upper) => lower.map((norm, j) => Math.hypot(norm, upper[j])));

export class AcrossRanks extends Reductions {
  override readonly first: number;

  constructor(
    readonly call: Call,
    readonly runs: Runs,
  ) {
    super();
    this.first = runs.indexAt(place.rank, 0);
  }

  override held(): number {
    return this.runs.count(place.rank);
  }

  override whole(): number {
    return this.runs.length;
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

  override combine<T>(step: string, own: T, merge: (earlier: T, later: T) => T): Task<T> {
    return combine(this.call, step, own, merge);
  }

  override triangle(R: Matrix): Task<Matrix> {
    return triangleAcross(this.call, R);
  }

  override qr(X: Matrix): Task<Matrix> {
    return tsqrAcross(this.call, X);
  }

  override *svd(X: Matrix): Task<Svd> {
    const Q = yield* copyOf(X);
    const { U, s, V } = yield* lapackSvd(yield* this.qr(Q));
    return { U: yield* product(columnsOf(Q, 0, U.rows), U), s, V };
  }

  /** The norm of the whole that is named, from that of this rank's part. */
  *wholeNorm(own: number, name: string, dtype: DType): Task<number> {
    return representableNorm((yield* this.norms(Float64Array.of(own)))[0], name, dtype);
  }
}
