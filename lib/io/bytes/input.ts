// Bytes in sequence, with as much look-ahead as a reader asks for.
import { outOfMemory } from '../../core/errors.js';
import { giveWay, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { fault } from '../fault.js';

export interface ByteSource {
  /** The bytes not yet read, if that is known. */
  readonly left?: number;
  /** Otherwise, a bound on all its bytes. */
  readonly most?: number;
  /** The next bytes, or undefined at the end. They must not change afterwards. */
  read(): Task<Buffer | undefined>;
  /** Reads straight into `target`, which is no longer than what is left. */
  readInto?(target: Uint8Array): Task;
}

export class Input {
  /** What has been read from the source and not yet taken starts at `head`. */
  private queue: Buffer[] = [];
  private head = 0;
  private queued = 0;
  private ended = false;

  constructor(private readonly source: ByteSource) {}

  private *readAhead(length: number): Task {
    while (this.queued < length && !this.ended) {
      const bytes = yield* this.source.read();
      if (!bytes) this.ended = true;
      else if (bytes.length > 0) {
        this.queue.push(bytes);
        this.queued += bytes.length;
      }
    }
  }

  /** Removes up to `length` queued bytes that lie together. */
  private shift(length: number): Buffer {
    const first = this.queue[this.head];
    const bytes = first.subarray(0, length);
    this.queued -= bytes.length;
    if (bytes.length < first.length) this.queue[this.head] = first.subarray(length);
    else if (2 * ++this.head >= this.queue.length) [this.queue, this.head] = [this.queue.slice(this.head), 0];
    return bytes;
  }

  /** The next `length` bytes, or as many as there are, left in place. */
  *peek(length: number): Task<Buffer> {
    yield* this.readAhead(length);
    return Buffer.concat(this.queue.slice(this.head), Math.min(length, this.queued));
  }

  /**
   * How many bytes remain, or some number from `limit` up if there are that many. A source of unknown
   * length is read that far, so that memory follows what arrives and not what a header promises.
   * Before it holds more than a little, it calls `beforeHolding`, which may refuse.
   */
  *remaining(limit: number, beforeHolding?: () => void): Task<number> {
    if (this.left !== undefined) return this.left;
    yield* this.readAhead(Math.min(limit, tuning.pieceBytes));
    if (this.queued >= limit || this.ended) return this.queued;
    if (limit > (this.source.most ?? Number.POSITIVE_INFINITY))
      throw fault('the header promises more than the compressed data can hold: it is cut short');
    beforeHolding?.();
    yield* this.readAhead(limit);
    return this.queued;
  }

  /** How many bytes remain, if that is known without reading them. */
  get left(): number | undefined {
    return this.source.left === undefined ? undefined : this.queued + this.source.left;
  }

  /** The next piece, or undefined at the end. The async runner gives way at each. */
  *take(length: number = tuning.pieceBytes): Task<Buffer | undefined> {
    if (this.queued > 0) yield* giveWay();
    yield* this.readAhead(1);
    return this.queued > 0 ? this.shift(length) : undefined;
  }

  putBack(pieces: Buffer[]): void {
    const kept = pieces.filter((piece) => piece.length > 0);
    [this.queue, this.head] = [kept.concat(this.queue.slice(this.head)), 0];
    for (const piece of kept) this.queued += piece.length;
  }

  /** Drops bytes that `peek` has shown. */
  skip(length: number): void {
    for (let left = length; left > 0; ) left -= this.shift(left).length;
  }

  /** Drops the next `length` bytes, or as many as there are. Returns how many those were. */
  *discard(length: number): Task<number> {
    let done = 0;
    while (done < length) {
      const piece = yield* this.take(length - done);
      if (!piece) break;
      done += piece.length;
    }
    return done;
  }

  /** Returns how many bytes it put in `target`, which is fewer than fit only if the input ends. */
  *fill(target: Uint8Array): Task<number> {
    const length = Math.min(target.length, this.left ?? target.length);
    let done = 0;
    while (done < length) {
      if (this.queued === 0 && this.source.readInto) {
        yield* this.source.readInto(target.subarray(done, length));
        return length;
      }
      yield* this.readAhead(1);
      if (this.queued === 0) break;
      const bytes = this.shift(length - done);
      target.set(bytes, done);
      done += bytes.length;
    }
    yield* giveWay();
    return done;
  }

  /** The next `length` bytes, alone in their ArrayBuffer. They are `what`, in the error if the input ends first. */
  *exactly(length: number, what: string): Task<Buffer> {
    if (Number.isInteger(length) && length >= 0 && length <= (this.left ?? length)) {
      // Many short reads are then served by one of the source's.
      if (length < tuning.pieceBytes) yield* this.readAhead(length);
      const bytes = newBytes(length);
      if ((yield* this.fill(bytes)) === length) return bytes;
    }
    throw fault(`${what} is cut short`);
  }
}

/** Zeros, alone in their ArrayBuffer. */
export function newBytes(length: number): Buffer {
  try {
    return Buffer.from(new ArrayBuffer(length));
  } catch {
    throw outOfMemory(`${length} bytes of the file`);
  }
}
