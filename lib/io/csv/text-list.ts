import { giveWay, type Task } from '../../kernels/task.js';
import type { TextStore } from './text-store.js';

/** Fewer cells than this count, or than this share of the list, are added one by one. That keeps the parts few. */
const shortestPart = { count: 64, share: 2 ** -12 };

/** The cells of a column of text. They are kept in parts, so growing never copies. */
export class TextList {
  /** A string is many cells with LF between them. Until they are parted, they cost V8's collector no time. */
  private parts: (string[] | string)[] = [];
  private last: string[] = [];
  private inParts = 0;

  constructor(private readonly store: TextStore) {}

  get length(): number {
    return this.inParts + this.last.length;
  }

  /** Of a list that has had nothing but `push`. */
  get first(): string | undefined {
    return this.last[0];
  }

  get hasText(): boolean {
    const isFilled = (part: string[] | string) =>
      Array.isArray(part) ? part.some(Boolean) : /[^\n]/.test(part);
    return isFilled(this.last) || this.parts.some(isFilled);
  }

  /** The store must have kept it. */
  push(text: string): void {
    this.last.push(text);
  }

  /** Adds the first `count` lines of a text that has `lines`, but for those that `others` replaces. */
  addLines(text: string, lines: number, count: number, others?: Map<number, string>): void {
    const isLong = count >= Math.max(shortestPart.count, shortestPart.share * this.length);
    const canWait = isLong && count === lines && !others && !this.store.mayRepeat(text);
    const cells = canWait ? this.store.keepWhole(text, lines) : this.store.keepLines(text).slice(0, count);
    for (const [at, other] of others ?? []) if (at < count) (cells as string[])[at] = other;
    if (!isLong) this.last.push(...cells);
    else {
      this.inParts = this.length + count;
      this.parts.push(this.last, cells);
      this.last = [];
    }
  }

  /** Takes back what `push` has added beyond this length. */
  shorten(length: number): void {
    this.last.length = Math.min(this.last.length, length - this.inParts);
  }

  /** Removes the first `count` cells, and returns them. */
  *take(count: number): Task<string[]> {
    const parts: string[][] = [];
    for (const part of this.parts.splice(0)) {
      parts.push(Array.isArray(part) ? part : part.split('\n'));
      yield* giveWay();
    }
    const cells = parts.length === 0 ? this.last : ([] as string[]).concat(...parts, this.last);
    this.inParts = 0;
    this.last = cells.splice(count);
    return cells;
  }
}
