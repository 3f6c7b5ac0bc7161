// A caller's Operator as a LinearMap. Nothing that it returns is trusted.
import { callback, dimension, number, oneOf } from '../core/checks.js';
import { badOperator, badShape, shapeOf } from '../core/errors.js';
import { type Matrix, toMatrix } from '../core/matrix.js';
import type { Operator } from '../core/operator.js';
import { copyOf } from '../kernels/dense.js';
import { finiteNorm, held, withPrecision } from '../kernels/inputs.js';
import { axpby } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import type { LinearMap } from './linear-map.js';
import { callSupplied } from './supplied.js';

function checkOperator(A: Operator, name: string): void {
  dimension(A.rows, `${name}.rows`);
  dimension(A.cols, `${name}.cols`);
  if (A.dtype !== undefined) oneOf('float64', 'float32')(A.dtype, `${name}.dtype`);
  if (A.frobeniusNorm !== undefined) number(0)(A.frobeniusNorm, `${name}.frobeniusNorm`);
  for (const method of ['apply', 'applyTranspose'] as const) {
    const twin = A[`${method}Async`];
    if (twin !== undefined) callback(twin, `${name}.${method}Async`);
    if (twin === undefined || A[method] !== undefined) callback(A[method], `${name}.${method}`);
  }
}

/** `scaleFor` is given the norm of each product, and returns the factor to apply to it. */
export function userMap(A: Operator, name: string, scaleFor: (norm: number) => number = () => 1): LinearMap {
  checkOperator(A, name);
  const { rows, cols, dtype = 'float64' } = A;

  const by = (method: 'apply' | 'applyTranspose') =>
    function* (X: Matrix, C: Matrix): Task {
      const label = `the result of ${name}.${method}`;
      // A packed row-major copy: simple to index, and the driver's own blocks stay out of reach.
      const given = yield* copyOf(X, 'row');
      const returned = yield* callSupplied(A, name, method, [given], label);
      const result = yield* held(withPrecision(toMatrix(returned, label), dtype));
      if (result.rows !== C.rows || result.cols !== C.cols) {
        throw badShape(`${label} must be ${shapeOf(C)}; received ${shapeOf(result)}`);
      }
      yield axpby(scaleFor(yield* finiteNorm(result, label)), result, 0, C);
    };

  return {
    rows,
    cols,
    dtype,
    cost: 2 * rows * cols,
    multiply: by('apply'),
    multiplyTranspose: by('applyTranspose'),
  };
}

/** For products that contradict each other. */
export function inconsistentOperator(): RangeError {
  return badOperator(
    'A.applyTranspose must multiply by the transpose of what A.apply multiplies by, and both must be linear',
  );
}
