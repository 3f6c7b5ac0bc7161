// A buffer or a stream as a source of bytes.
import { asBytes } from '../../core/bytes.js';
import { isObject } from '../../core/checks.js';
import { badShape, invalidType } from '../../core/errors.js';
import { external, giveWay, progress, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { ByteSource } from './input.js';

export class MemorySource implements ByteSource {
  left: number;
  private readonly end: number;

  constructor(
    private readonly bytes: Buffer,
    private readonly range?: { start: number; end: number },
  ) {
    this.end = range?.end ?? bytes.length;
    this.left = this.end - (range?.start ?? 0);
  }

  /** A part of the same bytes. It reports no progress. */
  part(start: number, end: number): ByteSource {
    return new MemorySource(this.bytes, { start, end });
  }

  *read(): Task<Buffer | undefined> {
    if (this.left === 0) return undefined;
    yield* giveWay();
    if (this.bytes.length < this.end) throw badShape('the buffer was transferred while it was being read');
    const start = this.end - this.left;
    const piece = Buffer.from(this.bytes.subarray(start, start + Math.min(this.left, tuning.pieceBytes)));
    this.left -= piece.length;
    if (!this.range) yield progress('read', this.end - this.left, this.end);
    return piece;
  }
}

export function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return isObject(value) && Symbol.asyncIterator in value;
}

/** Runs `use` on the stream, and releases the stream however the task ends. Only for the async runner. */
export function* withStream<T>(
  stream: AsyncIterable<unknown>,
  use: (source: ByteSource) => Task<T>,
): Task<T> {
  const chunks = stream[Symbol.asyncIterator]();
  let [done, waiting, sinceTurn] = [0, false, 0];
  let current: ByteSource = new MemorySource(Buffer.alloc(0));

  function* read(): Task<Buffer | undefined> {
    if (current.left) return yield* current.read();
    waiting = true;
    const next = yield* external<IteratorResult<unknown>>(
      () => ({ done: true, value: undefined }),
      () => Promise.resolve(chunks.next()),
      { abandon: true },
    );
    waiting = false;
    if (next.done) return undefined;
    const bytes = typeof next.value === 'string' ? Buffer.from(next.value) : asBytes(next.value);
    if (!bytes) throw invalidType('each chunk of the stream', 'bytes or a string', next.value);
    done += bytes.length;
    yield progress('read', done, Infinity);
    if (bytes.length > tuning.pieceBytes) {
      current = new MemorySource(bytes).part(0, bytes.length);
      return yield* current.read();
    }
    // A producer may reuse its buffer, and one that is always ready would starve the event loop.
    const piece = Buffer.from(bytes);
    sinceTurn += bytes.length + 256;
    if (sinceTurn >= tuning.pieceBytes) {
      sinceTurn = 0;
      yield* giveWay();
    }
    return piece;
  }

  try {
    return yield* use({ read });
  } finally {
    Promise.resolve(chunks.return?.()).catch(() => {});
    // `return` queues behind a `next` that may never settle.
    if (waiting) (stream as { destroy?(): void }).destroy?.();
  }
}
