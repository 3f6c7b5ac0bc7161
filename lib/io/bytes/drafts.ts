// The drafts of a file, which lie beside it until they are complete. A write that is killed leaves its draft behind.
//
// So each write first adds its draft's name to a list, whose own name comes from the file's. The next write reads that
// list, and need not search a folder that may be huge.
import * as fs from 'node:fs';
import { hostname } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { crc32 } from 'node:zlib';
import { external, type Task } from '../../kernels/task.js';

const tagOf = (text: string): string => crc32(text).toString(36);

/** Whether a process on another host still lives cannot be seen, and a process number may have been reused. */
const longestSilence = 3600e3;

/** The folder may be shared with strangers, who could put a link or a pipe under the list's name. */
const { O_APPEND, O_CREAT, O_NOFOLLOW = 0, O_NONBLOCK = 0, O_RDWR } = fs.constants;
const listFlags = O_RDWR | O_CREAT | O_APPEND | O_NOFOLLOW | O_NONBLOCK;

/** Tidying is never a reason for a write to fail. */
function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

function isAlive(pid: number, lastWritten: number): boolean {
  // In a container, a process that is restarted gets its old number.
  if (pid === process.pid) return lastWritten > Date.now() - 1000 * process.uptime();
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** The drafts that this thread is writing. */
const ours = new Set<string>();

export class Draft {
  readonly path: string;
  private readonly stem: string;
  private readonly host = tagOf(hostname());

  constructor(file: string) {
    this.stem = join(dirname(file), `.rankwise-${tagOf(basename(file))}`);
    this.path = `${this.stem}-${this.host}-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`;
  }

  /** Adds `entry` to the list, and gives the earlier drafts in it, the latest first. */
  private listed(entry = ''): { path: string; host: string; pid: number }[] {
    const list = fs.openSync(`${this.stem}.list`, listFlags, 0o666);
    try {
      const text = fs.readFileSync(list, 'latin1');
      if (entry) fs.writeSync(list, `${entry}\n`);
      return [...text.matchAll(/^-(\w+)-([1-9]\d*)-\w+\.tmp$/gm)]
        .map(([ending, host, pid]) => ({ path: this.stem + ending, host, pid: Number(pid) }))
        .reverse();
    } finally {
      fs.closeSync(list);
    }
  }

  /** Enters this draft in the list, and removes those whose writers have died. */
  *announce(): Task {
    ours.add(this.path);
    for (const { path, host, pid } of attempt(() => this.listed(this.path.slice(this.stem.length))) ?? []) {
      const written = ours.has(path)
        ? undefined
        : attempt(() => fs.lstatSync(path, { throwIfNoEntry: false })?.mtimeMs);
      if (written === undefined) continue;
      if (written < Date.now() - longestSilence || (host === this.host && !isAlive(pid, written)))
        yield* external(
          () => attempt(() => fs.unlinkSync(path)),
          () => fs.promises.unlink(path).catch(() => {}),
        );
    }
  }

  /** Removes this draft if it is still there, and the list if no other is. */
  clear(): void {
    ours.delete(this.path);
    attempt(() => fs.unlinkSync(this.path));
    const exists = ({ path }: { path: string }) => ours.has(path) || fs.existsSync(path);
    attempt(() => this.listed().some(exists) || fs.unlinkSync(`${this.stem}.list`));
  }
}
