import { checkEntries, type FloatArray, newArray } from '../core/arrays.js';
import type { Task } from '../kernels/task.js';
import { giveWay } from './slices.js';

const maxBlockLength = 1 << 17;

/** Numbers whose count is not known in advance. They are kept in blocks, so growing never copies. */
export class NumberList {
  private readonly full: FloatArray[] = [];
  private block = newArray('float64', 256);
  private used = 0;
  private inFullBlocks = 0;

  push(value: number): void {
    if (this.used === this.block.length) {
      this.full.push(this.block);
      this.inFullBlocks += this.used;
      checkEntries(this.inFullBlocks, 1);
      this.block = newArray('float64', Math.min(maxBlockLength, 2 * this.used));
      this.used = 0;
    }
    this.block[this.used++] = value;
  }

  /** Fills `data`, which is as long as the list. */
  *copyTo(data: FloatArray): Task {
    let offset = 0;
    for (const block of this.full) {
      data.set(block, offset);
      offset += block.length;
      if (block.length === maxBlockLength) yield* giveWay();
    }
    data.set(this.block.subarray(0, this.used), offset);
  }
}
