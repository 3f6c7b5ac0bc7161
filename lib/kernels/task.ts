// A driver is a generator that yields steps. The runners decide where and when each one runs.
import { setImmediate } from 'node:timers/promises';
import type { Progress } from '../core/options.js';
import type { FlatCall } from './addon.js';
import { tuning } from './tuning.js';

export interface KernelStep {
  kind: 'kernel';
  name: string;
  call: FlatCall;
  /** The next piece of a call that was cut up. */
  next?: KernelStep;
}

export type Step =
  | KernelStep
  | { kind: 'progress'; progress: Progress }
  | { kind: 'external'; sync(): void; async(): Promise<void> | void; abandon?: boolean };

/** `yield kernel(…)` gives the kernel's value, and `yield* task` the task's result. */
export type Task<Result = void> = Generator<Step, Result, number>;

export function progress(phase: string, done: number, total: number): Step {
  return { kind: 'progress', progress: { phase, done, total } };
}

/**
 * Work outside the addon, done one way by the sync runner and another by the async one. With `abandon`, an abort does not
 * wait for it, so it must hold no memory or file of the task's.
 */
export function* external<T>(
  sync: () => T,
  async: () => T | PromiseLike<T>,
  { abandon = false } = {},
): Task<T> {
  let result: T | undefined;
  const keep = (value: T) => {
    result = value;
  };
  yield {
    kind: 'external',
    abandon,
    sync: () => keep(sync()),
    async() {
      const value = async();
      const pending = typeof (value as PromiseLike<T> | undefined)?.then === 'function';
      return pending ? Promise.resolve(value).then(keep) : keep(value as T);
    },
  };
  return result as T;
}

/** A task with nothing to do. */
// biome-ignore lint/correctness/useYield: it stands in where another task would yield.
export function* done<T>(value: T): Task<T> {
  return value;
}

/** Lets the event loop have a turn, under the async runner. */
export function giveWay(): Task {
  return external(
    () => {},
    () => setImmediate(),
  );
}

/** Calls work(start, end) on consecutive ranges that cover 0 to `length`, and gives way between them. */
export function* inSlices(length: number, work: (start: number, end: number) => void): Task {
  for (let start = 0; start < length; start += tuning.sliceLength) {
    if (start > 0) yield* giveWay();
    work(start, Math.min(length, start + tuning.sliceLength));
  }
}
