// Entries in any order to compressed rows. It does what SparseMatrix.fromTriplets does, but in slices,
// and with scratch space that depends on the entries alone, since a file may claim any shape.
import { type FloatArray, newArray } from '../../core/arrays.js';
import { outOfMemory } from '../../core/errors.js';
import { type SparseMatrix, trustedSparse } from '../../core/sparse.js';
import { inSlices } from '../../kernels/slices.js';
import type { Task } from '../../kernels/task.js';

const digitBits = 16;
const digitMask = (1 << digitBits) - 1;

function newIndices(length: number): Int32Array {
  try {
    return new Int32Array(length);
  } catch {
    throw outOfMemory(`${length} indices of a sparse matrix`);
  }
}

/** One pass of a stable radix sort: `from` is ordered into `to` by one digit of each position's key. */
function* sortByDigit(
  keys: Int32Array,
  limit: number,
  shift: number,
  from: Int32Array,
  to: Int32Array,
): Task {
  const next = new Int32Array(Math.min(limit >> shift, digitMask) + 2);
  yield* inSlices(from.length, (start, end) => {
    for (let e = start; e < end; e++) next[((keys[e] >> shift) & digitMask) + 1]++;
  });
  for (let digit = 1; digit < next.length; digit++) next[digit] += next[digit - 1];
  yield* inSlices(from.length, (start, end) => {
    for (let e = start; e < end; e++) to[next[(keys[from[e]] >> shift) & digitMask]++] = from[e];
  });
}

export class Triplets {
  private count = 0;
  private readonly rowOf: Int32Array;
  private readonly columnOf: Int32Array;
  private readonly values: FloatArray;

  constructor(
    private readonly rows: number,
    private readonly cols: number,
    capacity: number,
  ) {
    this.rowOf = newIndices(capacity);
    this.columnOf = newIndices(capacity);
    this.values = newArray('float64', capacity);
  }

  add(i: number, j: number, value: number): void {
    this.rowOf[this.count] = i;
    this.columnOf[this.count] = j;
    this.values[this.count++] = value;
  }

  /** The positions of the entries, by row and then by column. */
  private *sorted(): Task<Int32Array> {
    let [order, spare] = [newIndices(this.count), newIndices(this.count)];
    yield* inSlices(this.count, (start, end) => {
      for (let e = start; e < end; e++) order[e] = e;
    });
    for (const [keys, limit] of [
      [this.columnOf, this.cols],
      [this.rowOf, this.rows],
    ] as const) {
      for (let shift = 0; 2 ** shift < limit; shift += digitBits) {
        yield* sortByDigit(keys, limit, shift, order, spare);
        [order, spare] = [spare, order];
      }
    }
    return order;
  }

  /** Repeated positions are summed in the order in which they were added. */
  *toSparse(): Task<SparseMatrix> {
    const { rows, cols, count, rowOf, columnOf, values } = this;
    const order = yield* this.sorted();
    const [indptr, indices, data] = [newIndices(rows + 1), newIndices(count), newArray('float64', count)];
    let kept = 0;
    yield* inSlices(count, (start, end) => {
      for (let e = start; e < end; e++) {
        const at = order[e];
        if (indptr[rowOf[at] + 1] > 0 && indices[kept - 1] === columnOf[at]) data[kept - 1] += values[at];
        else {
          indptr[rowOf[at] + 1]++;
          indices[kept] = columnOf[at];
          data[kept++] = values[at];
        }
      }
    });
    yield* inSlices(rows, (start, end) => {
      for (let i = start; i < end; i++) indptr[i + 1] += indptr[i];
    });
    const entries = { indices: indices.subarray(0, kept), data: data.subarray(0, kept) };
    return trustedSparse({ rows, cols, indptr, ...entries, order: 'row' });
  }
}
