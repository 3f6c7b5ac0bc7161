// A driver is a generator that yields steps. The runners decide where and when each one runs.
import type { Loops } from '../core/loops.js';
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
  | { kind: 'input'; entries: number; needsPlace: boolean }
  | { kind: 'pause' }
  | ({ kind: 'external'; sync(): void; async(): Promise<void> | void } & Waiting);

/** How an async call waits for work outside the addon. */
interface Waiting {
  /** An abort does not wait for the work, which must therefore hold no memory or file of the task's. */
  abandon?: boolean;
  /** No other call starts in this one's place meanwhile, so the work must be sure to end without any. */
  keepsPlace?: boolean;
}

/** `yield kernel(…)` gives the kernel's value, and `yield* task` the task's result. */
export type Task<Result = void> = Generator<Step, Result, number>;

export function progress(phase: string, done: number, total: number): Step {
  return { kind: 'progress', progress: { phase, done, total } };
}

/**
 * Declares the size of an input, by which an async call is admitted. It waits for that at its first kernel, or here if
 * it is about to make a `copy` that is larger than a slice.
 */
export function declareInput(entries: number, { copy = false } = {}): Step {
  return { kind: 'input', entries, needsPlace: copy && entries > tuning.sliceLength };
}

/** Work outside the addon, done one way by the sync runner and another by the async one. */
export function* external<T>(sync: () => T, async: () => T | PromiseLike<T>, waiting?: Waiting): Task<T> {
  let result: T | undefined;
  const keep = (value: T) => {
    result = value;
  };
  yield {
    kind: 'external',
    ...waiting,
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
export function* giveWay(): Task {
  yield { kind: 'pause' };
}

/** Calls work(start, end) on consecutive ranges that cover 0 to `length`, and gives way between them. See `Loop` for `cost`. */
export function* inSlices(length: number, work: (start: number, end: number) => void, cost = 1): Task {
  const size = Math.ceil(tuning.sliceLength / Math.max(1, cost));
  for (let start = 0; start < length; start += size) {
    if (start > 0) yield* giveWay();
    work(start, Math.min(length, start + size));
  }
}

/** Calls work(j) for each column, in slices. Such a loop runs once in a call, and so mostly before V8 has optimised it. */
export function forEachColumn(count: number, work: (j: number) => void): Task {
  const range = (start: number, end: number) => {
    for (let j = start; j < end; j++) work(j);
  };
  return inSlices(count, range, tuning.columnCost);
}

/** Runs loops a slice at a time, and gives way between slices. What fits in one slice is done without a break. */
export function* paced<T>(loops: Loops<T>): Task<T> {
  for (let left: number = tuning.sliceLength; ; ) {
    const next = loops.next();
    if (next.done) return next.value;
    if (typeof next.value === 'number') {
      yield declareInput(next.value, { copy: true });
      continue;
    }
    const [length, work, cost = 1] = next.value;
    for (let start = 0; start < length; ) {
      if (left <= 0) {
        yield* giveWay();
        left = tuning.sliceLength;
      }
      const end = Math.min(length, start + Math.ceil(left / cost));
      work(start, end);
      left -= (end - start) * cost;
      start = end;
    }
  }
}
