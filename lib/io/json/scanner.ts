// JSON text, a value at a time. It also takes NaN and Infinity, which Python writes.
import { describe, tooLarge } from '../../core/errors.js';
import type { Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Input } from '../bytes/input.js';
import { fault, type Phrase } from '../fault.js';
import type { MemoryLimit } from '../memory-limit.js';
import type { Value } from '../table/columns.js';
import { point, scanNumber, scanned } from '../text/numbers.js';

/** The bytes that give JSON its structure. */
export const marks = {
  array: 91,
  arrayEnd: 93,
  object: 123,
  objectEnd: 125,
  comma: 44,
  colon: 58,
  quote: 34,
};
/** In place of the next byte, when there is none. */
export const endOfText = -1;
const backslash = 92;
const lineFeed = 10;
const space = 32;

/** Stands for a list that holds lists or objects. */
export const nested = Symbol('nested');
/** What a row has in one column. */
export type Cell = Value | Value[] | typeof nested;

const isVector = (cell: Cell) => Array.isArray(cell) && cell.length > 1 && typeof cell[0] === 'number';

const words = new Map<string, Value>([
  ['null', null],
  ['true', true],
  ['false', false],
  ['NaN', Number.NaN],
  ['Infinity', Infinity],
  ['-Infinity', -Infinity],
]);

/** One row is parsed without a break, and its values live on V8's heap. */
const longestRow = 2 ** 25;
/**
 * Two bytes of text can stand for eight of a number, in a list whose outgrown copies wait for the collector.
 * The text is held too, and as much again may be read next.
 */
const bytesPerByte = 56;
/** Deeper values than this would only exhaust the stack. */
const deepest = 200;
/** No number or word needs more bytes to show whether it is one. */
const longestWord = 1024;

/** Thrown when a value goes on beyond the text in hand. Its parse then starts again, with more. */
const needsMore = Symbol('more');

const isSpace = (byte: number) => byte === space || byte === lineFeed || byte === 13 || byte === 9;

/** Holds only as much of the text as the value that is being parsed. */
export class JsonScanner {
  line = 1;
  private bytes: Buffer = Buffer.alloc(0);
  private at = 0;
  /** How many bytes came before those in hand, and how many before the current line. */
  private passed = 0;
  private lineStart = 0;
  private hasEnded = false;
  private depth = 0;

  constructor(
    private readonly input: Input,
    private readonly limit: MemoryLimit,
  ) {}

  /** How many bytes have been taken. */
  get position(): number {
    return this.passed + this.at;
  }

  fault(words: Phrase): RangeError {
    return fault(words, this.line, this.position - this.lineStart + 1);
  }

  /** For the values that this much text stands for. */
  requireRoom(length: number): void {
    if (length > longestRow)
      throw tooLarge(`line ${this.line}: one row of JSON may take ${longestRow} bytes`);
    if (length > tuning.pieceBytes) this.limit.require(length * bytesPerByte, `the row on line ${this.line}`);
  }

  /** Doubles the text in hand at least, so that the parses that start again cost no more than the last. */
  private *readMore(): Task {
    const pieces = [this.bytes.subarray(this.at)];
    const held = pieces[0].length;
    this.requireRoom(held);
    for (let added = 0; added <= held && !this.hasEnded; ) {
      const piece = yield* this.input.take();
      if (piece) pieces.push(piece);
      else this.hasEnded = true;
      added += piece?.length ?? 0;
    }
    this.passed += this.at;
    this.bytes = Buffer.concat(pieces);
    this.at = 0;
  }

  /** Runs `parse`, which must change nothing else until it returns. With `rewind`, the text is left as it was. */
  *read<T>(parse: () => T, rewind = false): Task<T> {
    for (;;) {
      const { at, line, lineStart } = this;
      const start = { at, line, lineStart, depth: 0 };
      try {
        const result = parse();
        if (rewind) Object.assign(this, start);
        return result;
      } catch (error) {
        if (error !== needsMore) throw error;
      }
      Object.assign(this, start);
      yield* this.readMore();
    }
  }

  private skipSpace(): void {
    const { bytes } = this;
    for (; this.at < bytes.length && isSpace(bytes[this.at]); this.at++) {
      if (bytes[this.at] !== lineFeed) continue;
      this.line++;
      this.lineStart = this.position + 1;
    }
  }

  /** The next byte that is not space, which is left in place. */
  *next(): Task<number> {
    for (this.skipSpace(); this.at === this.bytes.length && !this.hasEnded; this.skipSpace())
      yield* this.readMore();
    return this.peek();
  }

  /** The same within `read`, as are all the methods below. */
  peek(): number {
    this.skipSpace();
    if (this.at < this.bytes.length) return this.bytes[this.at];
    if (!this.hasEnded) throw needsMore;
    return endOfText;
  }

  private unexpected(expected: string): RangeError {
    if (this.peek() === endOfText)
      return this.fault(`the file ends where ${expected} should be, so it is cut short`);
    // What looks wrong may be the start of a word or a number.
    if (!this.hasEnded && this.at + longestWord >= this.bytes.length) throw needsMore;
    const [found] = /^[\w.+-]+|./su.exec(this.bytes.toString('utf8', this.at, this.at + 40)) as string[];
    return this.fault(`this is not valid JSON: expected ${expected}, and found ${describe(found)}`);
  }

  /** Takes the next byte if it is this one. */
  takes(mark: number): boolean {
    if (this.peek() !== mark) return false;
    this.at++;
    return true;
  }

  /** Whether a comma follows, and not the `end` of the list or object. */
  continues(end: number): boolean {
    if (this.takes(marks.comma)) return true;
    if (this.takes(end)) return false;
    throw this.unexpected(`"," or "${String.fromCharCode(end)}"`);
  }

  private string(): string {
    const { bytes, at } = this;
    let end = at + 1;
    let hasEscapes = false;
    for (; end < bytes.length && bytes[end] !== marks.quote && bytes[end] >= space; end++) {
      if (bytes[end] !== backslash) continue;
      hasEscapes = true;
      end++;
    }
    if (end >= bytes.length && !this.hasEnded) throw needsMore;
    if (bytes[end] !== marks.quote) throw this.fault('this string is not closed');
    let text = bytes.toString('utf8', at + 1, end);
    try {
      if (hasEscapes) text = JSON.parse(`"${text}"`);
    } catch {
      throw this.fault('this string has an escape that JSON does not have');
    }
    this.at = end + 1;
    return text;
  }

  /** An integer that a double would round comes as a bigint, so that an id keeps its digits. */
  private scalar(): Value {
    const { bytes, at } = this;
    const end = scanNumber(bytes, at, bytes.length, point);
    if (end >= bytes.length && !this.hasEnded) throw needsMore;
    if (end >= 0) {
      this.at = end;
      if (Math.abs(scanned[0]) <= Number.MAX_SAFE_INTEGER) return scanned[0];
      const digits = bytes.toString('latin1', at, end);
      return /^-?\d+$/.test(digits) ? BigInt(digits) : scanned[0];
    }
    for (const [word, value] of words) {
      if (bytes[at] !== word.charCodeAt(0) || bytes.toString('latin1', at, at + word.length) !== word)
        continue;
      this.at += word.length;
      return value;
    }
    throw this.unexpected('a value');
  }

  /** The name of a member, and the colon after it. */
  name(): string {
    if (this.peek() !== marks.quote) throw this.unexpected('a name in double quotes');
    const name = this.string();
    if (!this.takes(marks.colon)) throw this.unexpected('":"');
    return name;
  }

  /** Calls `take` at each entry of the list or object that starts here. */
  private entries(end: number, take: () => void): void {
    if (++this.depth > deepest) throw this.fault(`the values are nested more than ${deepest} deep`);
    this.at++;
    if (!this.takes(end))
      do take();
      while (this.continues(end));
    this.depth--;
  }

  /** Calls `take` at the value of each member of the object that starts here. */
  members(take: (name: string) => void): void {
    this.entries(marks.objectEnd, () => take(this.name()));
  }

  /** The cells of the list that starts here. */
  cells(): Cell[] {
    const cells: Cell[] = [];
    this.entries(marks.arrayEnd, () => cells.push(this.cell()));
    return cells;
  }

  /** Any value. What is nested in a list or an object is checked, and not kept. */
  cell(): Cell {
    const first = this.peek();
    if (first === marks.quote) return this.string();
    if (first === marks.array) return this.list();
    if (first !== marks.object) return this.scalar();
    this.members(() => this.cell());
    return nested;
  }

  /** The one vector that the object which starts here has, whatever else is in it. */
  private vectorWithin(): Cell {
    const vectors: Cell[] = [];
    this.members(() => {
      const cell = this.cell();
      if (isVector(cell) && vectors.length < 2) vectors.push(cell);
    });
    return vectors.length === 1 ? vectors[0] : nested;
  }

  /** A batch of one, as [[1, 2]] or [{ "embedding": [1, 2] }], stands for its vector. */
  private list(): Cell {
    const values: Value[] = [];
    let inner: Cell | undefined;
    this.entries(marks.arrayEnd, () => {
      const cell = this.peek() === marks.object ? this.vectorWithin() : this.cell();
      if (cell === nested || Array.isArray(cell)) inner = inner === undefined ? cell : nested;
      else values.push(cell);
    });
    if (inner === undefined) return values;
    return values.length === 0 && isVector(inner) ? inner : nested;
  }
}
