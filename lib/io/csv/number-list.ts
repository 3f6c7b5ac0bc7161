import { checkEntries, type FloatArray, newArray } from '../../core/arrays.js';
import { giveWay, inSlices, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { MemoryLimit } from '../memory-limit.js';

/** Numbers whose count is not known in advance. They are kept in blocks, so growing never copies. */
export class NumberList {
  private readonly full: FloatArray[] = [];
  private block = newArray('float64', 256);
  private used = 0;
  private inFullBlocks = 0;

  constructor(private readonly limit: MemoryLimit) {}

  push(value: number): void {
    if (this.used === this.block.length) {
      // As much again is for the matrix that they will be moved to.
      this.limit.take(16 * this.used, 'this table');
      this.full.push(this.block);
      this.inFullBlocks += this.used;
      checkEntries(this.inFullBlocks, 1);
      this.block = newArray('float64', Math.min(tuning.copiedEntries, 2 * this.used));
      this.used = 0;
    }
    this.block[this.used++] = value;
  }

  get length(): number {
    return this.inFullBlocks + this.used;
  }

  /** Before the matrix is made: the last block has not been counted yet. */
  requireRoom(): void {
    this.limit.require(16 * this.used, 'this table');
  }

  /** Removes all but the first `length` numbers, and returns them. */
  splitOff(length: number): NumberList {
    const tail: FloatArray[] = [];
    while (this.inFullBlocks > length) {
      tail.unshift(this.block.subarray(0, this.used));
      this.block = this.full.pop() as FloatArray;
      this.used = this.block.length;
      this.inFullBlocks -= this.used;
    }
    tail.unshift(this.block.subarray(length - this.inFullBlocks, this.used));
    this.used = length - this.inFullBlocks;
    const rest = new NumberList(this.limit);
    for (const part of tail) for (const value of part) rest.push(value);
    return rest;
  }

  /** Empties the list into `data`. It is rows as long as `places`, which gives each entry's column, or −1. */
  *moveTo(data: FloatArray, places: Int32Array, cols: number): Task {
    let asItIs = true;
    yield* inSlices(places.length, (start, end) => {
      for (let k = start; k < end; k++) asItIs &&= places[k] === k;
    });
    const blocks = [...this.full.splice(0), this.block.subarray(0, this.used)].reverse();
    let [offset, k] = [0, 0];
    for (let block = blocks.pop(); block; block = blocks.pop()) {
      if (asItIs) {
        data.set(block, offset);
        offset += block.length;
      } else {
        for (let e = 0; e < block.length; e++) {
          if (places[k] >= 0) data[offset + places[k]] = block[e];
          if (++k < places.length) continue;
          k = 0;
          offset += cols;
        }
      }
      if (block.length === tuning.copiedEntries) yield* giveWay();
    }
  }
}
