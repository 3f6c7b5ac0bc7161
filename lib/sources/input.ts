// From a caller's argument to its Source. A matrix that lives outside this process's memory hands over its own.
import { isObject } from '../core/checks.js';
import type { MatrixLike } from '../core/matrix.js';
import { isOperator, type Operator } from '../core/operator.js';
import type { RunOptions } from '../core/options.js';
import { accept } from '../kernels/inputs.js';
import { runAsync, runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';
import { OperatorSource } from './operator.js';
import { DataSource } from './source.js';
import { sourceOf } from './stored.js';

export const openSource = Symbol('openSource');
export const lendSource = Symbol('lendSource');

/** A `DiskMatrix`. It gives a new Source for each call. */
export interface OnDisk {
  [openSource](): DataSource;
}

/** A `ShardedMatrix`. Its processes must fail together, so it runs the call itself, and lends its Source for that long. */
export interface Distributed {
  [lendSource]<T>(caller: string, driver: (A: DataSource) => Task<T>): Runners<T>;
}

export interface Runners<T> {
  sync(options?: RunOptions): T;
  async(options?: RunOptions): Promise<T>;
}

/** A matrix whose rows may be held by one process or by several. */
export type RowsLike = MatrixLike | Distributed;

/** A first argument as its task gets it. */
export type Input = MatrixLike | Operator | OnDisk | DataSource;

/** The two ways to run the task of a function that takes a `Distributed`. No other task ever sees one's Source. */
export function runnersFor<A extends Input, T>(
  caller: string,
  input: A | Distributed,
  driver: (A: A | DataSource) => Task<T>,
): Runners<T> {
  if (isObject(input) && lendSource in input) return (input as Distributed)[lendSource](caller, driver);
  return {
    sync: (options) => runSync(driver(input as A), options),
    async: (options) => runAsync(driver(input as A), options),
  };
}

/** The Source that the input is or hands over. Undefined for a matrix in memory and for an Operator. */
export function ownSource(input: Input): DataSource | undefined {
  if (input instanceof DataSource) return input;
  return isObject(input) && openSource in input ? (input as OnDisk)[openSource]() : undefined;
}

/** The Source that a `Distributed` has lent, if that has a way of its own to carry out the call. */
export function hookOf<Hook>(input: unknown, name: keyof Hook & string): Hook | undefined {
  return input instanceof DataSource && name in input ? (input as Hook) : undefined;
}

/** For a function that needs entries. */
export function* acceptData(input: Input, name: string): Task<DataSource> {
  return ownSource(input) ?? sourceOf(yield* accept(input, name));
}

/** For a function that needs only products. */
export function* acceptSource(input: Input): Task<DataSource | OperatorSource> {
  return (
    ownSource(input) ?? (isOperator(input) ? new OperatorSource(input, 'A') : yield* acceptData(input, 'A'))
  );
}
