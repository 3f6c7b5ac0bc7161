// An open file that a task can read under either runner, and the errors that name it.
import * as fs from 'node:fs';
import { promisify } from 'node:util';
import { badFile } from '../core/errors.js';
import { external, type Task } from '../kernels/task.js';

export interface InputFile {
  readonly path: string;
  readonly descriptor: number;
  readonly size: number;
}

const [open, fstat, read] = [promisify(fs.open), promisify(fs.fstat), promisify(fs.read)];

/** Without O_NONBLOCK, opening a named pipe would wait for a writer before we could refuse it. */
const flags = fs.constants.O_RDONLY | (fs.constants.O_NONBLOCK ?? 0);

/** A fault in a file's content. Lines and columns count from 1, as in an editor. */
export function fault(message: string, line?: number, column?: number): RangeError {
  if (line === undefined) return badFile(message);
  return badFile(`line ${line}${column === undefined ? '' : `, column ${column}`}: ${message}`);
}

const aboutTheFile = ['ERR_FILE_FORMAT', 'ERR_TOO_LARGE', 'ERR_OUT_OF_MEMORY', 'ERR_INVALID_OPTION'];

function withPath(error: unknown, path: string): unknown {
  if (!(error instanceof Error)) return error;
  const { code = '' } = error as NodeJS.ErrnoException;
  if (!aboutTheFile.includes(code)) return error;
  const message = `${path}: ${error.message}`;
  error.stack = error.stack?.replace(error.message, () => message);
  return Object.assign(error, { message, path });
}

/** Runs `use` on the open file, closes it however the task ends, and puts the path into its errors. */
export function* withFile<T>(path: string, use: (file: InputFile) => Task<T>): Task<T> {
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
    const stats = yield* external(
      () => fs.fstatSync(descriptor),
      () => fstat(descriptor),
    );
    if (!stats.isFile())
      throw fault(`this is ${stats.isDirectory() ? 'a directory' : 'a pipe or a device'}, not a file`);
    return yield* use({ path, descriptor, size: stats.size });
  } catch (error) {
    throw withPath(error, path);
  } finally {
    if (descriptor >= 0) fs.closeSync(descriptor);
  }
}

/** Fills `target` from `position`. The caller has checked that the file is long enough. */
export function* readInto(file: InputFile, target: Uint8Array, position: number): Task {
  for (let done = 0; done < target.length; ) {
    const request = [file.descriptor, target, done, target.length - done, position + done] as const;
    const count = yield* external(
      () => fs.readSync(...request),
      async () => (await read(...request)).bytesRead,
    );
    done += count;
    if (count === 0) throw fault('the file became shorter while it was being read');
  }
}

/** `length` bytes from `position`, or as many as there are. */
export function* readBytes(file: InputFile, position: number, length: number): Task<Buffer> {
  const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(length, file.size - position)));
  yield* readInto(file, bytes, position);
  return bytes;
}
