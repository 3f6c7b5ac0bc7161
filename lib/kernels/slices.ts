// Long loops in JavaScript, cut up so that the async runner can give way to the event loop.
import { setImmediate } from 'node:timers/promises';
import { external, type Task } from './task.js';
import { tuning } from './tuning.js';

export function giveWay(): Task {
  return external(
    () => {},
    () => setImmediate(),
  );
}

/** Calls work(start, end) on consecutive ranges that cover 0 to `length`. */
export function* inSlices(length: number, work: (start: number, end: number) => void): Task {
  for (let start = 0; start < length; start += tuning.sliceLength) {
    if (start > 0) yield* giveWay();
    work(start, Math.min(length, start + tuning.sliceLength));
  }
}
