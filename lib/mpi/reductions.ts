// The drivers' hook for shards, on the rounds of a call.
import { shapeOf } from '../core/errors.js';
import { Matrix } from '../core/matrix.js';
import { asColumn } from '../core/views.js';
import { axpby, copy } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import type { Shards } from '../sources/shards.js';
import type { Call } from './call.js';
import type { Reduction } from './round.js';
import { qrAcross, triangleAcross } from './tsqr.js';

/** A rank's place among the rows. */
export type Split = Pick<Shards, 'rows' | 'first' | 'held'>;

/** For a merge of a few numbers, which needs no kernel. */
export function byEntries(merge: (lower: Float64Array, upper: Float64Array) => Float64Array): Reduction {
  return {
    // biome-ignore lint/correctness/useYield: a merge is a task.
    *merge([lower], [upper]) {
      return [asColumn(merge(lower.data as Float64Array, upper.data as Float64Array))];
    },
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

export function shardsOf(call: Call, split: Split): Shards {
  return {
    ...split,
    *sum(M) {
      const [total] = yield* call.reduce(`a ${shapeOf(M)} sum`, [M], sums);
      if (total !== M) yield copy(total, M);
    },
    norms: (parts) => reduceNumbers(call, `norms of ${parts.length}`, parts, norms),
    triangle: (X) => triangleAcross(call, X),
    qr: (X) => qrAcross(call, X),
  };
}
