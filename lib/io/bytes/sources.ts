// A buffer or a stream as a source of bytes.
import { types } from 'node:util';
import { typedArrayName } from '../../core/arrays.js';
import { isObject } from '../../core/checks.js';
import { badShape, invalidType } from '../../core/errors.js';
import { external, giveWay, progress, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { ByteSource } from './input.js';

/** A view of `value`, if it is a Buffer, a Uint8Array or an ArrayBuffer. */
export function asBytes(value: unknown): Buffer | undefined {
  const whole = types.isAnyArrayBuffer(value);
  if (!whole && typedArrayName(value) !== 'Uint8Array') return undefined;
  if ((value as Uint8Array).byteLength === 0) return Buffer.alloc(0);
  return whole ? Buffer.from(value) : bytesOf(value as Uint8Array);
}

export class MemorySource implements ByteSource {
  left: number;
  private readonly size: number;

  constructor(
    private readonly bytes: Buffer,
    private readonly reports = true,
  ) {
    this.size = this.left = bytes.length;
  }

  *read(): Task<Buffer | undefined> {
    if (this.left === 0) return undefined;
    yield* giveWay();
    if (this.bytes.length < this.size) throw badShape('the buffer was transferred while it was being read');
    const start = this.size - this.left;
    const piece = Buffer.from(this.bytes.subarray(start, start + tuning.pieceBytes));
    this.left -= piece.length;
    if (this.reports) yield progress('read', this.size - this.left, this.size);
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
      current = new MemorySource(bytes, false);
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

/** The bytes of a typed array, in place. */
export const bytesOf = (array: ArrayBufferView): Buffer =>
  Buffer.from(array.buffer, array.byteOffset, array.byteLength);
