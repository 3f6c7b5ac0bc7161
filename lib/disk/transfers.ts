// Reads and writes that go on, in order, while kernels run.
//
// Under the async runner they run on libuv's threads. A sync call cannot wait for those, so it tells the system
// what it is going to read, and copies that out of the system's cache when it is needed.
import * as fs from 'node:fs';
import { promisify } from 'node:util';
import { readSpacedLines } from '../kernels/files.js';
import { runPart } from '../kernels/runners.js';
import { external, type Task } from '../kernels/task.js';

/** Ends once the transfer has, and all before it. It throws if any of them failed. */
export type Wait = () => Task;

export class Transfers {
  private readonly deferred: Task[] = [];
  private started = 0;
  private last: Promise<void> = Promise.resolve();
  private isCancelled = false;

  *start(transfer: Task, announce?: () => void): Task<Wait> {
    const number = ++this.started;
    const { pending } = yield* external<{ pending?: Promise<void> }>(
      () => {
        announce?.();
        this.deferred.push(transfer);
        return {};
      },
      () => {
        this.last = this.last.then(() => (this.isCancelled ? undefined : runPart(transfer)));
        // Nobody waits for what was read ahead in vain.
        this.last.catch(() => {});
        return { pending: this.last };
      },
    );
    return () =>
      pending
        ? external(
            () => {},
            () => pending,
            { keepsPlace: true },
          )
        : this.catchUp(number);
  }

  private *catchUp(number: number): Task {
    while (this.started - this.deferred.length < number) yield* this.deferred.shift() as Task;
  }

  /** Drops what has not begun. */
  cancel(): void {
    this.isCancelled = true;
  }
}

const read = promisify(fs.read);
const write = promisify(fs.write);

/** Some memory, and its place in a file. */
export type Extent = [bytes: Uint8Array, position: number];

/** Returns false if the file ends first. */
export function* move(
  direction: 'read' | 'write',
  descriptor: number,
  [bytes, position]: Extent,
): Task<boolean> {
  for (let done = 0; done < bytes.length; ) {
    const request = [descriptor, bytes, done, bytes.length - done, position + done] as const;
    const count = yield* external(
      () => (direction === 'read' ? fs.readSync(...request) : fs.writeSync(...request)),
      async () =>
        direction === 'read' ? (await read(...request)).bytesRead : (await write(...request)).bytesWritten,
    );
    if (count === 0) return false;
    done += count;
  }
  return true;
}

/** Evenly spaced pieces of a file, in bytes. */
export interface Lines {
  position: number;
  count: number;
  length: number;
  stride: number;
}

/** Packs the lines into `data`. Returns false if the file ends first. */
export function* readLines(descriptor: number, lines: Lines, data: ArrayBufferView): Task<boolean> {
  const { position, count, length, stride } = lines;
  const bytes = new Uint8Array(data.buffer, data.byteOffset, count * length);
  const done = yield* external(
    () => 0,
    () => (count > 1 && length > 0 ? readSpacedLines(descriptor, bytes, position, length, stride) : 0),
  );
  // Where the addon stopped short, Node says why.
  for (let line = done; line < count; line++) {
    const extent: Extent = [bytes.subarray(line * length, (line + 1) * length), position + line * stride];
    if (!(yield* move('read', descriptor, extent))) return false;
  }
  return true;
}
