import { getHeapStatistics } from 'node:v8';
import { outOfMemory } from '../../core/errors.js';
import type { MemoryLimit } from '../memory-limit.js';

/** An array grows by half, and its earlier copies wait for the collector. So its 8 bytes a slot come to this many. */
const slotBytes = 36;
/** A string apart from its characters. */
const stringBytes = 24;
/** V8's two spaces for young objects each grow to twice the bytes that have lived through them. */
const youngShare = 4;
const maxShared = 1 << 14;
const probe = { lines: 64, length: 2 ** 14 };

/** Text lives on V8's heap, and exhausting that ends the process. This shares repeats and stops in time. */
export class TextStore {
  private readonly shared = new Map<string, string>();
  private readonly probed = new Set<string>();
  private readonly heapLimit = Math.min(2 ** 31, getHeapStatistics().total_available_size / 2);
  private used = 0;
  /** How many new texts have come in a row. It wraps round, so that repeats get another chance. */
  private misses = 0;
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
    this.probed.clear();
    this.limit.release();
  }

  reserve(bytes: number): void {
    this.limit.take(bytes, 'this table');
    this.limit.takeOverhead('objects', youngShare * bytes, 'this table');
    this.used += bytes;
    if (this.used > this.heapLimit)
      throw outOfMemory('the names and labels in this file; leave text columns out with exclude');
  }

  /** Whether the lines of a text are worth looking up. Its first few decide, and are remembered for later texts. */
  mayRepeat(text: string): boolean {
    const { probed } = this;
    if (probed.size >= maxShared) probed.clear();
    // They are cut from a copy, since they could otherwise keep the whole text.
    const lines = Buffer.from(text.slice(0, probe.length)).toString().split('\n', probe.lines);
    const before = probed.size;
    for (const line of lines) probed.add(line);
    return probed.size < before + lines.length;
  }

  /** Counts a text as the strings of its lines, none of which is shared. */
  keepWhole(text: string, lines: number): string {
    this.reserve((slotBytes + stringBytes) * lines + 2 * text.length);
    return text;
  }

  keepLines(text: string): string[] {
    const { used } = this;
    this.misses = 0;
    const lines = text.split('\n').map((line) => this.keep(line));
    // A line that is new may be a view of the whole text, and then keeps it all.
    if (this.used - used > slotBytes * lines.length) this.reserve(text.length);
    return lines;
  }

  keep(text: string): string {
    // A look-up costs more than all the rest, and is no use where the texts never repeat.
    const known = this.misses < maxShared ? this.shared.get(text) : undefined;
    this.misses = known === undefined ? (this.misses + 1) % (16 * maxShared) : 0;
    this.reserve(known === undefined ? slotBytes + stringBytes + 2 * text.length : slotBytes);
    if (known !== undefined) return known;
    if (this.shared.size < maxShared) this.shared.set(text, text);
    else this.ballast = new Array(16);
    return text;
  }
}
