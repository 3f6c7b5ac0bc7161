// Feeds the text of a table to its reader: plain rows through the kernel, and the others through the splitter.
import { giveWay, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Input } from '../bytes/input.js';
import type { Seekable } from '../bytes/origin.js';
import { isFault } from '../fault.js';
import type { BlockSink } from '../matrix-file.js';
import type { MemoryLimit } from '../memory-limit.js';
import { FieldSplitter, lineFeed, type Syntax } from '../text/splitter.js';
import { type BodyReader, EmptyRow } from './body.js';
import { expectRows } from './row-count.js';
import type { TableReader } from './table.js';

/** The kernel gets this much text at most, which stays in cache from its reading to its parsing. */
const longestReach = 2 ** 21;
/** A small file goes in smaller steps, which keeps its buffer small and its progress smooth. */
const fewestSteps = 16;
/** A row that is longer is no note, so its bytes are not kept for a second look. */
const longestNote = 2 ** 16;

/** The next bytes of an input, together in one buffer. A little of what came before them stays there too. */
class Window {
  private bytes = Buffer.alloc(0);
  private start = 0;
  private end = 0;

  constructor(
    private readonly input: Input,
    private readonly limit: MemoryLimit,
  ) {}

  /** Up to `length` bytes, and none at the end. It waits for a stream only if there is no whole line. */
  *next(length: number): Task<Buffer> {
    const { input } = this;
    const held = this.bytes.subarray(this.start, this.end);
    const { left } = input;
    if (
      left === undefined
        ? held.length < length && !held.includes(lineFeed)
        : 2 * held.length < length && left > 0
    ) {
      const wanted = Math.min(length - held.length, left ?? tuning.pieceBytes);
      this.makeRoom(wanted);
      const target = this.bytes.subarray(this.end, this.end + wanted);
      if (left !== undefined) yield* input.fill(target);
      const count = left === undefined ? ((yield* input.take(wanted))?.copy(target) ?? 0) : wanted;
      // A stream's piece is a copy of another, which is dropped too.
      if (left === undefined) this.limit.takeOverhead('pieces', 2 * count, 'this table');
      this.limit.takeOverhead('work', count, 'this table');
      this.end += count;
    }
    return this.bytes.subarray(this.start, Math.min(this.end, this.start + length));
  }

  private makeRoom(length: number): void {
    if (this.end + length <= this.bytes.length) return;
    const from = Math.max(0, this.start - longestNote);
    const kept = this.bytes.subarray(from, this.end);
    if (kept.length + length > this.bytes.length)
      this.bytes = Buffer.allocUnsafe(kept.length + length + 2 * longestNote);
    this.bytes.set(kept);
    this.start -= from;
    this.end -= from;
  }

  skip(length: number): void {
    this.start += length;
  }

  /** How many bytes are still to come, if that is known. */
  get left(): number | undefined {
    return this.input.left === undefined ? undefined : this.input.left + this.end - this.start;
  }

  /** Returns what is left to the input, with so many of the bytes before it. */
  close(before: number): void {
    this.input.putBack([this.bytes.subarray(this.start - before, this.end)]);
  }
}

/** Why a row could not be read. The input is then at the start of that row. */
export interface Halt {
  error: unknown;
  line: number;
}

/** Reads to the end of the text or of `maxRows`, or to a row that is not data. `file` is the one that the input ends with. */
export function* feedRows(
  { input, file, sink }: { input: Input; file?: Seekable; sink?: BlockSink },
  syntax: Syntax,
  table: TableReader,
): Task<Halt | undefined> {
  const splitter = new FieldSplitter(syntax, table);
  const window = new Window(input, table.limit);
  // It doubles while the rows are plain, so the kernel never wastes more work than it has done.
  let reach: number = tuning.pieceBytes;
  const longest = Math.min(longestReach, Math.max(reach, Math.ceil((input.left ?? Infinity) / fewestSteps)));
  for (let seen = 0; !table.isDone; yield* (sink && table.assembler?.spill(sink)) ?? []) {
    const text = yield* window.next(reach);
    if (splitter.isBetweenRows && table.plainRows) {
      const isWhole = text.includes(lineFeed);
      const stretch = isWhole ? yield* table.plainRows.read(text, splitter.rowLine) : undefined;
      window.skip(stretch?.bytes ?? 0);
      splitter.passLines(stretch?.rows ?? 0);
      const { left } = window;
      if (file && left && !sink && stretch?.rows && !stretch.isBlocked && !table.isCounted) {
        table.isCounted = true;
        yield* expectRows(table.body as BodyReader, file, left, stretch.bytes / stretch.rows);
      }
      reach = Math.min(longest, stretch?.isBlocked ? Math.max(tuning.pieceBytes, stretch.bytes) : 2 * reach);
      const isGrowing = !isWhole && text.length > seen;
      seen = isWhole ? 0 : text.length;
      if (isGrowing || stretch?.rows) continue;
    }
    const most = text.subarray(0, tuning.openingBytes);
    const piece = most.subarray(0, most.lastIndexOf(lineFeed) + 1 || most.length);
    window.skip(piece.length);
    try {
      splitter.push(piece, text.length === 0);
    } catch (error) {
      const isDoubt = error instanceof EmptyRow;
      if (!(isDoubt || isFault(error)) || !table.body?.rows) throw error;
      if (splitter.rowBytes > longestNote) throw error;
      window.close(splitter.rowBytes);
      table.body.forgetRow();
      return { error, line: splitter.rowLine };
    }
    if (text.length === 0) break;
    yield* giveWay();
  }
  return undefined;
}
