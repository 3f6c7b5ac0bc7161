// Sparse rows whose number is not known in advance.
import { bytesPerEntry, type DType, type FloatArray, newArray } from '../../core/arrays.js';
import { maxDimension } from '../../core/checks.js';
import { tooLarge } from '../../core/errors.js';
import { type Matrix, view } from '../../core/matrix.js';
import { type SparseMatrix, trustedSparse } from '../../core/sparse.js';
import { newIndices } from '../../core/triplets.js';
import { giveWay, inSlices, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { MemoryLimit } from '../memory-limit.js';

const firstBlock = 256;

/** The entries are kept in blocks, so growing never copies them. */
export class SparseRows {
  private readonly blocks: { indices: Int32Array; data: FloatArray }[] = [];
  private indices: Int32Array = newIndices(0);
  private data: FloatArray;
  private used = 0;
  private count = 0;
  /** Where each row ends. */
  private readonly ends: number[] = [];

  constructor(
    private readonly dtype: DType,
    private readonly limit: MemoryLimit,
  ) {
    this.data = newArray(dtype, 0);
  }

  get rows(): number {
    return this.ends.length;
  }

  get bytes(): number {
    return this.count * (4 + bytesPerEntry(this.dtype)) + 8 * this.rows;
  }

  private grow(): void {
    const length = Math.min(tuning.copiedEntries, Math.max(firstBlock, this.count));
    if (this.count + length > maxDimension)
      throw tooLarge(`a sparse matrix may have ${maxDimension} entries`);
    // As much again is for the matrix that they will be moved to.
    this.limit.take(2 * length * (4 + bytesPerEntry(this.dtype)), 'this sparse matrix');
    this.indices = newIndices(length);
    this.data = newArray(this.dtype, length);
    this.blocks.push({ indices: this.indices, data: this.data });
    this.used = 0;
  }

  /** Returns the value as it is kept. */
  push(index: number, value: number): number {
    if (this.used === this.indices.length) this.grow();
    this.indices[this.used] = index;
    this.data[this.used] = value;
    this.count++;
    return this.data[this.used++];
  }

  endRow(): void {
    this.ends.push(this.count);
  }

  /** `base` is the index of the first column. */
  *toSparse(cols: number, base: number): Task<SparseMatrix> {
    const { rows, ends, count } = this;
    const indptr = newIndices(rows + 1);
    yield* inSlices(rows, (start, end) => indptr.set(ends.slice(start, end), start + 1));
    const indices = newIndices(count);
    const data = newArray(this.dtype, count);
    let start = 0;
    for (const block of this.blocks.splice(0)) {
      const length = Math.min(block.data.length, count - start);
      for (let e = 0; e < length; e++) indices[start + e] = block.indices[e] - base;
      data.set(block.data.subarray(0, length), start);
      start += length;
      yield* giveWay();
    }
    return trustedSparse({ rows, cols, indptr, indices, data, order: 'row' });
  }
}

/** Some rows of a matrix in compressed rows, made dense. */
export function denseRows(
  { indptr, indices, data, cols, dtype }: SparseMatrix,
  start: number,
  end: number,
): Matrix {
  const dense = newArray(dtype, end - start, cols);
  for (let i = start; i < end; i++)
    for (let e = indptr[i]; e < indptr[i + 1]; e++) dense[(i - start) * cols + indices[e]] = data[e];
  return view(dense, end - start, cols, 'row');
}
