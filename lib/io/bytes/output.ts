// Where written bytes go: a file that appears whole or not at all, a buffer, or a stream.
import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { promisify } from 'node:util';
import { badFile, outOfMemory } from '../../core/errors.js';
import { untilAborted } from '../../kernels/abort.js';
import { external, giveWay, type Task } from '../../kernels/task.js';
import { Draft } from './drafts.js';

/** Keeps `bytes`, which must not change afterwards. */
export type Write = (bytes: Uint8Array) => Task;
export type Content = (write: Write) => Task;

/** A Node Writable or a web WritableStream. */
export type OutputStream = { write(chunk: Uint8Array): unknown; end(): unknown } | { getWriter(): unknown };

const [open, write, fsync] = [promisify(fs.open), promisify(fs.write), promisify(fs.fsync)];

function mayWrite(path: string): Task {
  return external(
    () => fs.accessSync(path, fs.constants.W_OK),
    () => fs.promises.access(path, fs.constants.W_OK),
  );
}

/** The file that `path` leads to, and its permissions if it exists. */
function* destination(path: string): Task<{ file: string; mode?: number }> {
  const stats = yield* external(
    () => fs.statSync(path, { throwIfNoEntry: false }),
    () =>
      fs.promises.stat(path).catch((error) => (error.code === 'ENOENT' ? undefined : Promise.reject(error))),
  );
  if (!stats) {
    // So that a missing folder is reported by its own name, not the draft's.
    yield* mayWrite(dirname(path));
    return { file: path };
  }
  if (!stats.isFile())
    throw badFile(
      `${path}: this is ${stats.isDirectory() ? 'a directory' : 'a pipe or a device'}, not a file`,
    );
  // A rename would replace even a read-only file.
  yield* mayWrite(path);
  const file = yield* external(
    () => fs.realpathSync(path),
    () => fs.promises.realpath(path),
  );
  return { file, mode: stats.mode & 0o777 };
}

function* writeAll(descriptor: number, bytes: Uint8Array): Task {
  for (let done = 0; done < bytes.length; )
    done += yield* external(
      () => fs.writeSync(descriptor, bytes, done),
      async () => (await write(descriptor, bytes, done)).bytesWritten,
    );
}

/** Writes beside the destination, and renames once all of it is on the disk. */
export function* toFile(path: string, content: Content): Task {
  const { file, mode } = yield* destination(path);
  const draft = new Draft(file);
  let descriptor = -1;
  const keep = (opened: number) => {
    descriptor = opened;
  };
  try {
    yield* draft.announce();
    yield* external(
      () => keep(fs.openSync(draft.path, 'wx', mode)),
      () => open(draft.path, 'wx', mode).then(keep),
    );
    if (mode !== undefined) fs.fchmodSync(descriptor, mode);
    yield* content((bytes) => writeAll(descriptor, bytes));
    yield* external(
      () => fs.fsyncSync(descriptor),
      () => fsync(descriptor),
    );
    // Not a step of its own, or an abort could be reported for a file that had been replaced.
    fs.renameSync(draft.path, file);
  } finally {
    if (descriptor >= 0) fs.closeSync(descriptor);
    draft.clear();
  }
}

export function* toBuffer(content: Content): Task<Uint8Array> {
  const parts: Uint8Array[] = [];
  yield* content((bytes) => {
    parts.push(bytes);
    return giveWay();
  });
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  let whole: Buffer;
  try {
    whole = Buffer.alloc(length);
  } catch {
    throw outOfMemory(`a buffer of ${length} bytes; write to a file or a stream`);
  }
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
    yield* giveWay();
  }
  return whole;
}

function take(target: OutputStream): { stream: Writable; staysOpen: boolean; discard(): void } {
  if ('getWriter' in target) {
    const stream = Writable.fromWeb(target as WritableStream).on('error', () => {});
    // Without an error, Node would close the web stream as if it were complete.
    return { stream, staysOpen: false, discard: () => stream.destroy(new Error('the matrix was cut short')) };
  }
  const stream = target as Writable;
  const staysOpen = stream === process.stdout || stream === process.stderr;
  return { stream, staysOpen, discard: () => staysOpen || stream.destroy() };
}

/** Ends the stream, or destroys it on failure so that a part cannot pass for the whole. If `making` refuses its input,
 * the stream is left as it was. Only for the async runner. */
export function* toStream(
  target: OutputStream,
  making: Task<Content>,
  signal: AbortSignal | undefined,
): Task {
  let content: Content | undefined;
  try {
    content = yield* making;
  } finally {
    if (!content && signal?.aborted) take(target).discard();
  }
  const { stream, staysOpen, discard } = take(target);
  const broken = new AbortController();
  const ended = staysOpen ? Promise.resolve() : finished(stream, { readable: false });
  ended.catch((error) => broken.abort(error));
  const wait = (start: () => Promise<void>) =>
    external(
      () => undefined,
      () => untilAborted(untilAborted(start(), broken.signal), signal),
    );
  const send = (bytes: Uint8Array) =>
    new Promise<void>((resolve, reject) =>
      stream.write(bytes, (error) => (error ? reject(error) : resolve())),
    );
  let complete = false;
  try {
    yield* content(function* (bytes) {
      yield* wait(() => send(bytes));
      yield* giveWay();
    });
    if (!staysOpen) stream.end();
    yield* wait(() => ended);
    complete = true;
  } finally {
    if (!complete) discard();
  }
}
