// The order between a stream's own calls and the blocks that are written to it, some of which wait in the Writable.
import { busy } from '../core/errors.js';
import type { RunOptions } from '../core/options.js';
import { controlsOf } from '../kernels/runners.js';
import { inQueue, load } from '../kernels/scheduler.js';
import type { Task } from '../kernels/task.js';
import { Turns } from '../kernels/turns.js';

export class Inlet extends Turns {
  private readonly stop = new AbortController();
  /** How many written blocks have been started, and how many have ended. */
  private started = 0;
  private ended = 0;
  /** Calls that take their turn once this many blocks have been started. */
  private readonly held: [count: number, start: () => void][] = [];
  /** How many blocks had been written when a source last let go. */
  private delivered = 0;

  /** `unfinished` counts the written blocks that have not ended. */
  constructor(private readonly unfinished: () => number) {
    super('the stream');
  }

  private get written(): number {
    return this.stop.signal.aborted ? this.started : Math.max(this.started, this.ended + this.unfinished());
  }

  get isIdle(): boolean {
    return this.written === this.ended && !this.idle();
  }

  /** Runs after every call and every write that came before. */
  override async later<T>(task: Task<T>, options?: RunOptions, ready?: Promise<unknown>): Promise<T> {
    const start = () => super.later(task, options, ready);
    if (this.written === this.started) return start();
    const { signal } = controlsOf(options);
    const started = new Promise<[Promise<T>]>((resolve) => {
      this.held.push([this.written, () => signal?.aborted || resolve([start()])]);
    });
    // The call may start in the same turn in which its wait is aborted.
    started.then(([result]) => result).catch(() => {});
    load.open++;
    const [result] = await inQueue(started, signal).finally(() => load.open--);
    return result;
  }

  /** Takes the next written block. */
  write(task: Task, done: (error?: Error) => void): void {
    const finish = (error?: Error) => {
      this.ended++;
      done(error);
    };
    super.later(task, { signal: this.stop.signal }).then(() => finish(), finish);
    this.release(++this.started);
  }

  private release(count: number): void {
    while (this.held.length > 0 && this.held[0][0] <= count) this.held.shift()?.[1]();
  }

  /** With `{ end: false }`, a pipeline resolves as soon as its source has written the last block. */
  sourceLeft(): void {
    this.delivered = this.written;
  }

  /** An answer that left out that block would look complete. */
  requireDelivered(): void {
    if (this.ended < Math.min(this.delivered, this.written))
      throw busy(
        "the stream is still taking its source's last block; use the Async twin, which waits for it",
      );
  }

  /** Gives up the blocks that are not complete. Settles once nothing is at work on them. */
  async destroy(): Promise<void> {
    this.stop.abort();
    const atWork = this.ended < this.started ? this.idle() : undefined;
    this.release(Number.POSITIVE_INFINITY);
    await atWork;
  }
}
