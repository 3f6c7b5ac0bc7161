// A file as a source of bytes, under either runner.
import * as fs from 'node:fs';
import { promisify } from 'node:util';
import { external, progress, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { fault, withPath } from '../fault.js';
import type { ByteSource } from './input.js';

const [open, fstat, read] = [promisify(fs.open), promisify(fs.fstat), promisify(fs.read)];

/** Without O_NONBLOCK, opening a named pipe would wait for a writer before we could refuse it. */
const flags = fs.constants.O_RDONLY | (fs.constants.O_NONBLOCK ?? 0);

export class FileSource implements ByteSource {
  left: number;
  private readonly end: number;

  constructor(
    private readonly descriptor: number,
    readonly stats: fs.Stats,
    private readonly range?: { start: number; end: number },
  ) {
    this.end = range?.end ?? stats.size;
    this.left = this.end - (range?.start ?? 0);
  }

  /** A part of the same file. It reports no progress. */
  part(start: number, end: number): ByteSource {
    return new FileSource(this.descriptor, this.stats, { start, end });
  }

  *read(): Task<Buffer | undefined> {
    if (this.left === 0) return undefined;
    const bytes = Buffer.allocUnsafe(Math.min(tuning.pieceBytes, this.left));
    yield* this.readInto(bytes);
    return bytes;
  }

  *readInto(target: Uint8Array): Task {
    for (let done = 0; done < target.length; ) {
      const request = [this.descriptor, target, done, target.length - done, this.end - this.left] as const;
      const count = yield* external(
        () => fs.readSync(...request),
        async () => (await read(...request)).bytesRead,
        { keepsPlace: true },
      );
      if (count === 0) throw fault('the file became shorter while it was being read');
      done += count;
      this.left -= count;
    }
    if (!this.range) yield progress('read', this.end - this.left, this.end);
  }
}

/** Runs `use` on the open file, which is closed however that ends. */
export function* withDescriptor<T>(path: string, use: (descriptor: number) => Task<T>): Task<T> {
  let descriptor = -1;
  // The descriptor is kept inside the step: a task that is aborted meanwhile never sees the step's result.
  const keep = (opened: number) => {
    descriptor = opened;
  };
  try {
    yield* external(
      () => keep(fs.openSync(path, flags)),
      () => open(path, flags).then(keep),
    );
    return yield* use(descriptor);
  } finally {
    if (descriptor >= 0) fs.closeSync(descriptor);
  }
}

/** The same for a reader. It puts the path into errors. */
export function* withFile<T>(path: string, use: (source: FileSource) => Task<T>): Task<T> {
  try {
    return yield* withDescriptor(path, function* (descriptor) {
      const stats = yield* external(
        () => fs.fstatSync(descriptor),
        () => fstat(descriptor),
      );
      if (stats.isDirectory()) throw fault('this is a directory, not a file');
      if (!stats.isFile()) throw fault('this is a pipe or a device, not a file; read it as a stream');
      return yield* use(new FileSource(descriptor, stats));
    });
  } catch (error) {
    throw withPath(error, path);
  }
}
