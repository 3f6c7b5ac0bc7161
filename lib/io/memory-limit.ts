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

const inWords = (bytes: number): string => (bytes < 1e7 ? `${bytes} bytes` : `${Math.round(bytes / 1e6)} MB`);

export class MemoryLimit {
  private used = 0;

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

  /** All that was taken has been dropped, or handed on. */
  release(): void {
    this.used = 0;
  }
}
