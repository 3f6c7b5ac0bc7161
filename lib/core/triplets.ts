// Entries in any order to compressed rows, by a radix sort.
// Its scratch space depends on the entries alone, since a file may claim any number of columns.
import { dtypeOf, type FloatArray, newArray } from './arrays.js';
import { outOfMemory } from './errors.js';
import type { Loop } from './loops.js';

/** values[e] is at row rowOf[e] and column columnOf[e]. The indices may go on past the last value. */
export interface Triplets {
  rows: number;
  cols: number;
  rowOf: Int32Array;
  columnOf: Int32Array;
  values: FloatArray;
}

export function newIndices(length: number): Int32Array {
  try {
    return new Int32Array(length);
  } catch {
    throw outOfMemory(`${length} indices of a sparse matrix`);
  }
}

/** A pass of a stable counting sort: the positions in `from` (or all positions), by one digit of their keys. */
interface Pass {
  keys: Int32Array;
  shift: number;
  mask: number;
  from?: Int32Array;
  to: Int32Array;
  /** Where the next position with each digit goes in `to`, and so at last where that digit ends. */
  next: Int32Array;
}

// These loops take their arrays as arguments, which V8 reads faster than those of a closure.

function countDigits({ keys, shift, mask, next }: Pass, start: number, end: number): void {
  for (let e = start; e < end; e++) next[((keys[e] >> shift) & mask) + 1]++;
}

function addUpCounts({ next }: Pass, start: number, end: number): void {
  for (let digit = start; digit < end; digit++) next[digit + 1] += next[digit];
}

function distribute({ keys, shift, mask, from, to, next }: Pass, start: number, end: number): void {
  for (let e = start; e < end; e++) {
    const position = from ? from[e] : e;
    to[next[(keys[position] >> shift) & mask]++] = position;
  }
}

/** The arrays of a CSR matrix, with `nnz` entries in use. They are complete once `loops` have run, in order. */
export class CompressedRows {
  readonly loops: Loop[] = [];
  readonly indptr: Int32Array;
  readonly indices: Int32Array;
  readonly data: FloatArray;
  nnz = 0;
  /** The row that is being filled, and where it starts. */
  private row = 0;
  private rowStart = 0;

  /** Repeated positions are summed in the order given. Sums start from `zero`, so −0 keeps the sign of a −0. */
  constructor(
    private readonly triplets: Triplets,
    private readonly zero = 0,
  ) {
    const { rows, cols, rowOf, columnOf, values } = triplets;
    const count = values.length;
    // A digit has a few times as many values as there are entries, so one pass usually sorts the columns.
    const bits = Math.min(30, Math.max(8, 34 - Math.clz32(count)));
    const mask = (1 << bits) - 1;
    let from: Int32Array | undefined;
    let to = newIndices(count);
    for (let shift = 0; shift < 32 - Math.clz32(cols); shift += bits) {
      this.sort({
        keys: columnOf,
        shift,
        mask,
        from,
        to,
        next: newIndices(Math.min(cols >> shift, mask) + 2),
      });
      [from, to] = [to, from ?? newIndices(count)];
    }
    this.indptr = newIndices(rows + 1);
    this.indices = from ?? to;
    this.data = newArray(dtypeOf(values), count);
    this.sort({ keys: rowOf, shift: 0, mask: -1, from, to, next: this.indptr });
    this.loops.push([count + rows + 1, (start, end) => this.fill(to, start, end)]);
  }

  private sort(pass: Pass): void {
    this.loops.push(
      [pass.to.length, (start, end) => countDigits(pass, start, end)],
      [pass.next.length - 1, (start, end) => addUpCounts(pass, start, end)],
      [pass.to.length, (start, end) => distribute(pass, start, end)],
    );
  }

  /** Each step takes an entry or ends a row. Until then, indptr[row] is where the row ends in `sorted`. */
  private fill(sorted: Int32Array, start: number, end: number): void {
    const { indptr, indices, data, zero } = this;
    const { columnOf, values } = this.triplets;
    let { nnz, row, rowStart } = this;
    for (let e = start - row; e + row < end; ) {
      if (e === indptr[row]) {
        indptr[row++] = rowStart;
        rowStart = nnz;
        continue;
      }
      const at = sorted[e++];
      if (nnz > rowStart && indices[nnz - 1] === columnOf[at]) data[nnz - 1] += values[at];
      else {
        indices[nnz] = columnOf[at];
        data[nnz++] = zero + values[at];
      }
    }
    this.nnz = nnz;
    this.row = row;
    this.rowStart = rowStart;
  }
}
