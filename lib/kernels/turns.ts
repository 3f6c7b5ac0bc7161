// The order of the calls on an object that they change.
import { busy } from '../core/errors.js';
import type { RunOptions } from '../core/options.js';
import { runAsync, runSync } from './runners.js';
import type { Task } from './task.js';

/** Runs tasks one at a time. Async ones wait their turn, which a sync one cannot do. */
export class Turns {
  private open = 0;
  private last: Promise<unknown> = Promise.resolve();

  /** `owner` is what the error calls the object. */
  constructor(private readonly owner: string) {}

  now<T>(task: Task<T>, options?: RunOptions): T {
    if (this.open > 0)
      throw busy(`${this.owner} is in the middle of another call; await it, or use the Async twin`);
    this.open++;
    try {
      return runSync(task, options);
    } finally {
      this.open--;
    }
  }

  /** Undefined if no async call is open, and otherwise settled once those that are have ended. */
  idle(): Promise<unknown> | undefined {
    return this.open > 0 ? this.last : undefined;
  }

  /** The task also waits for `ready`. */
  later<T>(task: Task<T>, options?: RunOptions, ready?: Promise<unknown>): Promise<T> {
    const turn = this.open++ === 0 ? ready : this.last.then(() => ready);
    const result = runAsync(task, options, turn).finally(() => this.open--);
    // A call that is aborted as it waits must not let the next one start early.
    this.last = Promise.allSettled([turn, result]).then(() => {});
    // A promise of its own, so that a failure which the caller ignores is still reported as unhandled.
    return result.then();
  }
}
