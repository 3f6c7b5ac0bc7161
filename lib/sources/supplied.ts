// A call to a function that the caller has supplied, in its plain form or its Async one.
import { callback } from '../core/checks.js';
import { badOperator, badShape, invalidType, shapeOf } from '../core/errors.js';
import type { Matrix } from '../core/matrix.js';
import { held, type Stored, withPrecision } from '../kernels/inputs.js';
import { external, type Task } from '../kernels/task.js';

type Methods = Partial<Record<string, (...args: unknown[]) => unknown>>;

/** The object called `name` must have `method`, its Async twin, or both. */
export function checkSupplied(source: object, name: string, method: string): void {
  const { [method]: plain, [`${method}Async`]: twin } = source as Methods;
  if (twin !== undefined) callback(twin, `${name}.${method}Async`);
  if (twin === undefined || plain !== undefined) callback(plain, `${name}.${method}`);
}

/** What such a function returned, which must have the shape of C, in C's precision and safe to read. */
export function* conformed<T extends Stored>(returned: T, C: Matrix, label: string): Task<T> {
  if (returned.rows !== C.rows || returned.cols !== C.cols)
    throw badShape(`${label} must be ${shapeOf(C)}; received ${shapeOf(returned)}`);
  return yield* held(yield* withPrecision(returned, C.dtype));
}

/** Calls `method` of the object called `name`. An error names the result as `label`. */
export function callSupplied(
  source: object,
  name: string,
  method: string,
  args: unknown[],
  label: string,
): Task<unknown> {
  const A = source as Methods;
  const plain = () => {
    if (!A[method]) throw badOperator(`${name} has only ${method}Async, which needs an Async function`);
    const value = A[method](...args);
    if (value instanceof Promise)
      throw invalidType(label, `a matrix (promises belong in ${method}Async)`, value);
    return value;
  };
  const twin = A[`${method}Async`];
  return external(plain, twin ? () => twin.apply(A, args) : plain, { abandon: true });
}
