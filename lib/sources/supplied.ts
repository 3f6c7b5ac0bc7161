// A call to a function that the caller has supplied, in its plain form or its Async one.
import { callback } from '../core/checks.js';
import { badOperator, invalidType } from '../core/errors.js';
import { external, type Task } from '../kernels/task.js';

type Methods = Partial<Record<string, (...args: unknown[]) => unknown>>;

/** The object called `name` must have `method`, its Async twin, or both. */
export function checkSupplied(source: object, name: string, method: string): void {
  const { [method]: plain, [`${method}Async`]: twin } = source as Methods;
  if (twin !== undefined) callback(twin, `${name}.${method}Async`);
  if (twin === undefined || plain !== undefined) callback(plain, `${name}.${method}`);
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
