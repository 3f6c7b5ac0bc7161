import {
  bytesPerEntry,
  checkEntries,
  type DType,
  type FloatArray,
  maxEntries,
  newArray,
} from '../../core/arrays.js';
import { type Matrix, view } from '../../core/matrix.js';
import { zeros } from '../../kernels/dense.js';
import { copy } from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { MemoryLimit } from '../memory-limit.js';

/** Blocks grow fourfold from the first size to the last, which is mostly huge pages. */
const smallestBlock = 2 ** 8;
const largestBlock = 2 ** 22;

const asColumn = (data: FloatArray) => view(data, data.length, 1, 'col');

/** Numbers whose count is not known in advance. They are kept in blocks, so growing never copies. */
export class NumberList {
  private readonly full: FloatArray[] = [];
  private block: FloatArray;
  private used = 0;
  private inFullBlocks = 0;
  readonly entryBytes: number;

  constructor(
    readonly dtype: DType,
    private readonly limit: MemoryLimit,
  ) {
    this.block = newArray(dtype, 0);
    this.entryBytes = bytesPerEntry(dtype);
  }

  get length(): number {
    return this.inFullBlocks + this.used;
  }

  push(value: number): void {
    if (this.used === this.block.length) this.startBlock(1);
    this.block[this.used++] = value;
  }

  /** Room for at least so many numbers at the end, which `resize` then makes part of the list. */
  room(least: number): FloatArray {
    if (this.block.length - this.used < least) this.startBlock(least);
    return this.block.subarray(this.used);
  }

  /** Moves the numbers to one block of this length, which becomes the matrix if the list comes to just that. */
  expect(length: number): void {
    const bytes = this.entryBytes * length;
    if (4 * bytes > this.limit.spare || length > maxEntries) return;
    this.limit.take(bytes, 'this table');
    const parts = this.resize(0);
    this.block = zeros(this, length, 1).data;
    for (const part of parts) {
      this.block.set(part, this.used);
      this.used += part.length;
    }
  }

  private startBlock(least: number): void {
    const { limit, entryBytes } = this;
    // A full block counts again, for its share of the matrix that it will be moved to.
    limit.take(entryBytes * this.used, 'this table');
    checkEntries(this.length, 1);
    // Near the limit, blocks shrink, so that the unused end of one never tips the balance.
    const affordable = Math.floor(limit.spare / entryBytes / 4);
    const length = Math.max(least, smallestBlock, Math.min(largestBlock, 4 * this.block.length, affordable));
    limit.take(entryBytes * length, 'this table');
    this.full.push(this.block.subarray(0, this.used));
    this.inFullBlocks += this.used;
    // The first touch of a huge page can take milliseconds, which only a kernel may spend.
    this.block = least > 1 ? zeros(this, length, 1).data : newArray(this.dtype, length);
    this.used = 0;
  }

  /** Returns what a shorter length cuts off. */
  resize(length: number): FloatArray[] {
    const tail: FloatArray[] = [];
    while (this.inFullBlocks > length) {
      tail.unshift(this.block.subarray(0, this.used));
      this.block = this.full.pop() as FloatArray;
      this.used = this.block.length;
      this.inFullBlocks -= this.used;
    }
    tail.unshift(this.block.subarray(length - this.inFullBlocks, this.used));
    this.used = length - this.inFullBlocks;
    return tail;
  }

  /** Removes all but the first `length` numbers, and returns them. */
  splitOff(length: number): NumberList {
    const rest = new NumberList(this.dtype, this.limit);
    for (const part of this.resize(length)) for (const value of part) rest.push(value);
    return rest;
  }

  /** Empties the list into a matrix. It is rows as long as `places`, which gives each entry's column, or −1. */
  *toMatrix(rows: number, cols: number, places: Int32Array): Task<Matrix> {
    let asItIs = true;
    yield* inSlices(places.length, (start, end) => {
      for (let k = start; k < end; k++) asItIs &&= places[k] === k;
    });
    const blocks = [...this.full.splice(0), this.block.subarray(0, this.used)];
    const whole = asItIs && blocks.find(({ length }) => length === rows * cols);
    if (whole && whole.byteLength === whole.buffer.byteLength) return view(whole, rows, cols, 'row');
    // The last block's share of the matrix has not been counted yet.
    this.limit.require(this.entryBytes * this.used, 'this table');
    const { data } = zeros(this, rows, cols);
    let offset = 0;
    let k = 0;
    for (const block of blocks) {
      if (asItIs) {
        const target = data.subarray(offset, offset + block.length);
        if (block.length < tuning.sliceLength) target.set(block);
        else yield copy(asColumn(block), asColumn(target));
        offset += block.length;
        continue;
      }
      yield* inSlices(block.length, (start, end) => {
        for (let e = start; e < end; e++) {
          if (places[k] >= 0) data[offset + places[k]] = block[e];
          if (++k < places.length) continue;
          k = 0;
          offset += cols;
        }
      });
    }
    return view(data, rows, cols, 'row');
  }
}
