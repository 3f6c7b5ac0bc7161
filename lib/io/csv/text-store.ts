import { getHeapStatistics } from 'node:v8';
import { outOfMemory } from '../../core/errors.js';
import type { MemoryLimit } from '../memory-limit.js';

/** A generous count of the bytes in an array's slot, and in a string apart from its characters. */
const [slotBytes, stringBytes] = [24, 32];
const maxShared = 1 << 14;

/** Text lives on V8's heap, and exhausting that ends the process. This shares repeats and stops in time. */
export class TextStore {
  private readonly shared = new Map<string, string>();
  private readonly heapLimit = Math.min(2 ** 31, getHeapStatistics().total_available_size / 2);
  private used = 0;
  /**
   * V8 collects its young objects when they fill their space, and pauses for as long as it takes to move those that live.
   * With nothing but kept strings there, that is 30 ms. A little garbage beside each makes the pauses a third as long.
   */
  ballast: unknown;

  constructor(readonly limit: MemoryLimit) {}

  /** The bytes held, or Infinity once they near the limit. */
  get burden(): number {
    return this.used > this.heapLimit / 2 ? Number.POSITIVE_INFINITY : this.used;
  }

  /** What was kept has been handed on. */
  release(): void {
    this.used = 0;
    this.shared.clear();
    this.limit.release();
  }

  reserve(bytes: number): void {
    this.limit.take(bytes, 'this table');
    this.used += bytes;
    if (this.used > this.heapLimit)
      throw outOfMemory('the names and labels in this file; leave text columns out with exclude');
  }

  keep(text: string): string {
    const known = this.shared.get(text);
    this.reserve(known === undefined ? slotBytes + stringBytes + 2 * text.length : slotBytes);
    if (known !== undefined) return known;
    if (this.shared.size < maxShared) this.shared.set(text, text);
    else this.ballast = new Array(16);
    return text;
  }
}
