// Calls that several processes make together. They must also fail together, whatever stops one of them, so the
// module that knows the processes runs the whole call.
import { isObject } from '../core/checks.js';
import type { RunOptions } from '../core/options.js';
import { runAsync, runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';

/** A function's task, for its first argument. */
export type Driver<T> = (source: unknown) => Task<T>;

/** The driver is given a stand-in that is registered in elsewhere.ts. So only drivers that reduce ever see shards. */
export interface Joint {
  now<T>(caller: string, driver: Driver<T>, options?: RunOptions): T;
  later<T>(caller: string, driver: Driver<T>, options?: RunOptions): Promise<T>;
}

const registered = new WeakMap<object, Joint>();

export function registerJoint(matrix: object, joint: Joint): void {
  registered.set(matrix, joint);
}

const jointOf = (source: unknown) => (isObject(source) ? registered.get(source) : undefined);

/** `runSync` and `runAsync`, for a function that takes a `ShardedMatrix` too. */
export function runOn<T>(caller: string, source: unknown, driver: Driver<T>, options?: RunOptions): T {
  const joint = jointOf(source);
  return joint ? joint.now(caller, driver, options) : runSync(driver(source), options);
}

export function runOnAsync<T>(
  caller: string,
  source: unknown,
  driver: Driver<T>,
  options?: RunOptions,
): Promise<T> {
  const joint = jointOf(source);
  return joint ? joint.later(caller, driver, options) : runAsync(driver(source), options);
}

declare const sharded: unique symbol;

/** A `ShardedMatrix`, for signatures in the layers below it. */
export interface Sharded {
  readonly [sharded]: true;
}
