// The memory that one read may take. A reader asks before it allocates.
import { totalmem } from 'node:os';
import { mention, oversized, phrase } from './fault.js';

let known: number | undefined;

/** The bytes of the machine, or of the container if that has fewer. */
export function hostMemory(): number {
  known ??= Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  return known;
}

/** Unless `maxBytes` allows more, a read may take this much, and this many times the bytes that stand for its entries. */
const [freeOfProportion, largestProportion] = [2 ** 27, 2 ** 10];

/**
 * Memory that a process holds for a read, apart from what the read keeps. Each kind grows with the work, up to `most`.
 * Its first `free` bytes go uncounted, so that a small file can be read under a small limit.
 */
const overheads = {
  /** Pieces of input that have been dropped. V8 collects them once there are 32 MiB. */
  pieces: { free: 8e6, most: 42e6 },
  /** The two spaces of 16 MiB in which V8 keeps young objects. */
  objects: { free: 1e6, most: 35e6 },
  /** A parser's own buffers and compiled code. */
  work: { free: 4e6, most: 14e6 },
};

const inWords = (bytes: number): string => (bytes < 1e7 ? `${bytes} bytes` : `${Math.round(bytes / 1e6)} MB`);

export class MemoryLimit {
  private used = 0;
  private overhead = { pieces: 0, objects: 0, work: 0 };

  constructor(private readonly maxBytes?: number) {}

  /** Refuses `what`, unless its bytes fit beside those that have been taken. */
  require(bytes: number, what: string): void {
    const limit = this.maxBytes ?? hostMemory();
    if (this.used + bytes <= limit) return;
    const bound =
      this.maxBytes === undefined
        ? phrase`this host has ${inWords(limit)}; a larger ${mention('maxBytes')} would let the read try`
        : phrase`${mention('maxBytes')} allows ${inWords(limit)}`;
    throw oversized(phrase`reading ${what} takes at least ${inWords(this.used + bytes)}, and ${bound}`);
  }

  /** For bytes that a header asks for, and that only `content` bytes of the file bear out. */
  requireProportion(bytes: number, content: number, what: string): void {
    const limit = freeOfProportion + largestProportion * content;
    if (this.maxBytes !== undefined || bytes <= limit) return;
    throw oversized(
      phrase`reading ${what} takes ${inWords(bytes)}, and a file with so little in it may take ${inWords(limit)}; if it is meant, pass ${mention('maxBytes', bytes)}`,
    );
  }

  take(bytes: number, what: string): void {
    this.require(bytes, what);
    this.used += bytes;
  }

  takeOverhead(kind: keyof typeof overheads, bytes: number, what: string): void {
    const { free, most } = overheads[kind];
    const before = Math.max(free, this.overhead[kind]);
    this.overhead[kind] = Math.min(most, this.overhead[kind] + bytes);
    if (this.overhead[kind] > before) this.take(this.overhead[kind] - before, what);
  }

  /** The bytes that may still be taken. */
  get spare(): number {
    return (this.maxBytes ?? hostMemory()) - this.used;
  }

  /** All that was taken has been dropped, or handed on. */
  release(): void {
    this.used = 0;
    this.overhead = { pieces: 0, objects: 0, work: 0 };
  }
}
