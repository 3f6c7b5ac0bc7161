// A file for tiles that do not fit in memory. It loses its name as soon as it is open, so the system frees it
// however the process ends.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { badFile, closed } from '../core/errors.js';
import { readAhead } from '../kernels/files.js';
import { runPart, runSync } from '../kernels/runners.js';
import { external, type Task } from '../kernels/task.js';
import { type Extent, move } from './transfers.js';

const open = promisify(fs.open);

/** Freeing gigabytes takes a while, so it is left to another thread. */
const release = (descriptor: number) => fs.close(descriptor, () => {});
const abandoned = new FinalizationRegistry(release);

/** The runners throw a step's error themselves, so a task cannot catch it. */
function* rewording<T>(task: Task<T>, reword: (error: unknown) => unknown): Task<T> {
  return yield* external(
    () => {
      try {
        return runSync(task);
      } catch (error) {
        throw reword(error);
      }
    },
    () => runPart(task).catch((error) => Promise.reject(reword(error))),
  );
}

export class Scratch {
  private descriptor = -1;
  private size = 0;
  private readonly vacant: number[] = [];
  private users = 0;
  private isClosed = false;

  constructor(
    private readonly folder: string,
    private readonly placeSize: number,
  ) {}

  take(): number {
    if (this.vacant.length === 0) this.vacant.push(this.size++ * this.placeSize);
    return this.vacant.pop() as number;
  }

  giveBack(place: number): void {
    this.vacant.push(place);
  }

  private create(): Task {
    const path = join(this.folder, `.rankwise-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`);
    const keep = (descriptor: number) => {
      this.descriptor = descriptor;
      abandoned.register(this, descriptor, this);
      fs.unlinkSync(path);
    };
    return external(
      () => keep(fs.openSync(path, 'wx+', 0o600)),
      () => open(path, 'wx+', 0o600).then(keep),
    );
  }

  requireOpen(): void {
    if (this.isClosed) throw closed('this factor has been closed, and its scratch file is gone');
  }

  /** The first transfer is a write. */
  *transfer(direction: 'read' | 'write', extent: Extent): Task {
    this.requireOpen();
    this.users++;
    try {
      if (this.descriptor < 0) yield* rewording(this.create(), this.explained);
      if (!(yield* rewording(move(direction, this.descriptor, extent), this.explained)))
        throw this.explained(badFile('it ends too soon'));
    } finally {
      this.users--;
      if (this.isClosed) this.close();
    }
  }

  /** Keeps a system error's code. */
  private readonly explained = (error: unknown): unknown => {
    if (!(error instanceof Error)) return error;
    const message = `the scratch file in ${this.folder} failed: ${error.message}; pass another folder as scratch`;
    return Object.assign(new Error(message, { cause: error }), {
      code: (error as NodeJS.ErrnoException).code,
    });
  };

  announce(place: number, length: number): void {
    if (this.descriptor >= 0) readAhead(this.descriptor, place, length);
  }

  /** A transfer that is under way ends first. */
  close(): void {
    this.isClosed = true;
    if (this.users > 0 || this.descriptor < 0) return;
    abandoned.unregister(this);
    release(this.descriptor);
    this.descriptor = -1;
  }
}
