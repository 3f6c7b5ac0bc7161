// What a caller may name as the source of a read, and what that source allows beyond reading from start to end.
import { asBytes } from '../../core/bytes.js';
import { invalidType } from '../../core/errors.js';
import { declareInput, giveWay, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { fault } from '../fault.js';
import type { MemoryLimit } from '../memory-limit.js';
import { asPath } from '../path.js';
import { withFile } from './file.js';
import { gzipMagic, withInflated } from './gzip.js';
import { type ByteSource, Input } from './input.js';
import { isAsyncIterable, MemorySource, withStream } from './sources.js';

/** Bytes that can be read in any order. */
export class Seekable {
  constructor(
    readonly size: number,
    private readonly sourceOf: (start: number, end: number) => ByteSource,
  ) {}

  /** These bytes of it, which are `what` in the error if it does not have them. */
  part(start: number, length: number, what: string): Seekable {
    if (!(Number.isInteger(start + length) && start >= 0 && length >= 0 && start + length <= this.size))
      throw fault(`${what} lies outside the data, at byte ${start}: the file is damaged or cut short`);
    return new Seekable(length, (from, to) => this.sourceOf(start + from, start + to));
  }

  /** Its bytes in sequence. */
  open(): Input {
    return new Input(this.sourceOf(0, this.size));
  }

  /** The part that Parquet and Arrow end with, before its length in four bytes and their `magic`. `place` names it. */
  *footer(magic: string): Task<{ footer: Seekable; place: string }> {
    const end = Math.max(0, this.size - 4 - magic.length);
    const tail = yield* this.read(end, this.size - end, 'the footer');
    if (tail.toString('latin1', 4) !== magic)
      throw fault(
        `byte ${this.size}: the file does not end with ${magic}, so it is cut short or of another format`,
      );
    const start = end - tail.readUInt32LE(0);
    return { footer: this.part(start, end - start, 'the footer'), place: `byte ${start}: the footer` };
  }

  /** A copy of a part. */
  read(start: number, length: number, what: string): Task<Buffer> {
    return this.part(start, length, what).open().exactly(length, what);
  }
}

/** Where an input comes from. */
export interface Origin {
  path?: string;
  /** All of the input, if the result may share its memory. */
  whole?: Buffer;
  /** All of the input, unless it is a stream or is compressed. */
  file?: Seekable;
}

/** Keeps the next `length` bytes of `input` in memory, or as many as there are. `count` is told of each piece first. */
export function* hold(input: Input, length: number, count: (bytes: number) => void): Task<Seekable> {
  const { pieceBytes } = tuning;
  const pieces: Buffer[] = [];
  let size = 0;
  while (size < length) {
    const wanted = Math.min(pieceBytes, length - size);
    const found = Math.min(wanted, yield* input.remaining(wanted));
    if (found === 0) break;
    count(found);
    pieces.push(yield* input.exactly(found, 'the file'));
    size += found;
  }
  return new Seekable(size, (start, end) => {
    const source = {
      left: end - start,
      *read(): Task<Buffer | undefined> {
        if (source.left === 0) return undefined;
        yield* giveWay();
        const at = end - source.left;
        const piece = pieces[Math.floor(at / pieceBytes)].subarray(at % pieceBytes).subarray(0, source.left);
        source.left -= piece.length;
        return piece;
      },
    };
    return source;
  });
}

/** For a format whose index is at its end. What cannot be read out of order is held in memory. */
export function* seekable(input: Input, { file }: Origin, limit: MemoryLimit): Task<Seekable> {
  return file ?? (yield* hold(input, Infinity, (bytes) => limit.take(bytes, 'all of this stream')));
}

type Use<T> = (input: Input, origin: Origin) => Task<T>;

function* unpacked<T>(source: ByteSource, origin: Origin, use: Use<T>): Task<T> {
  if (source.left) yield declareInput(source.left / 8, { copy: true });
  const input = new Input(source);
  if ((yield* input.peek(2)).toString('latin1') !== gzipMagic) return yield* use(input, origin);
  return yield* withInflated('gzip', input, (plain) => use(plain, { path: origin.path }));
}

/**
 * Runs `use` on the content of a path or of bytes, with any gzip undone. `asyncName` is the function that takes streams
 * too, and `streams` says whether this is it.
 */
export function* withSource<T>(from: unknown, streams: boolean, asyncName: string, use: Use<T>): Task<T> {
  const path = asPath(from);
  if (path !== undefined)
    return yield* withFile(path, (source) =>
      unpacked(source, { path, file: new Seekable(source.left, source.part.bind(source)) }, use),
    );
  const whole = asBytes(from);
  if (whole) {
    const source = new MemorySource(whole);
    return yield* unpacked(source, { whole, file: new Seekable(source.left, source.part.bind(source)) }, use);
  }
  if (streams && isAsyncIterable(from)) return yield* withStream(from, (source) => unpacked(source, {}, use));
  throw invalidType('the source', `a path, a file: URL, bytes, or in ${asyncName} a stream`, from);
}
