// A LinearMap as a public Operator: how implicit orthogonal factors and sketches are handed out.
import type { DType } from '../core/arrays.js';
import { badShape, shapeOf } from '../core/errors.js';
import { Matrix, type MatrixLike } from '../core/matrix.js';
import type { Operator } from '../core/operator.js';
import { type Order, type ResultOptions, readOptions, resultChecks } from '../core/options.js';
import { copyOf } from '../kernels/dense.js';
import { accept, finiteNorm, type Stored, withPrecision } from '../kernels/inputs.js';
import { runAsync, runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';
import { type LinearMap, times, transposed } from './linear-map.js';

/** An Operator of the library's own. It takes any form of matrix, and results are in its precision. */
export interface CheckedOperator extends Operator {
  readonly dtype: DType;
  apply(X: MatrixLike, options?: ResultOptions): Matrix;
  applyTranspose(X: MatrixLike, options?: ResultOptions): Matrix;
  applyAsync(X: MatrixLike, options?: ResultOptions): Promise<Matrix>;
  applyTransposeAsync(X: MatrixLike, options?: ResultOptions): Promise<Matrix>;
}

/** An orthogonal factor that is applied without being formed. */
export interface ImplicitFactor extends CheckedOperator {
  readonly frobeniusNorm: number;
}

/** The product with a matrix or its transpose, for an X that is finite and of the right height and precision. */
export type Multiplier = (X: Stored, transpose: boolean, order: Order) => Task<Matrix>;

/** Products come in `defaultOrder` unless their own options say otherwise. */
export function checkedOperator(
  { rows, cols, dtype }: Pick<LinearMap, 'rows' | 'cols' | 'dtype'>,
  multiply: Multiplier,
  defaultOrder: Order,
): CheckedOperator {
  function* applyTo(source: MatrixLike, transpose: boolean, options?: ResultOptions): Task<Matrix> {
    const { order = defaultOrder } = readOptions('apply', options, resultChecks);
    const X = withPrecision(yield* accept(source, 'X'), dtype);
    const height = transpose ? rows : cols;
    if (X.rows !== height) throw badShape(`X must have ${height} rows; received ${shapeOf(X)}`);
    yield* finiteNorm(X, 'X');
    return yield* multiply(X, transpose, order);
  }
  return {
    rows,
    cols,
    dtype,
    apply: (X, options) => runSync(applyTo(X, false, options), options),
    applyTranspose: (X, options) => runSync(applyTo(X, true, options), options),
    applyAsync: (X, options) => runAsync(applyTo(X, false, options), options),
    applyTransposeAsync: (X, options) => runAsync(applyTo(X, true, options), options),
  };
}

/** Q must have orthonormal columns. */
export function implicitFactor(Q: LinearMap, defaultOrder: Order): ImplicitFactor {
  const multiply: Multiplier = function* (X, transpose, order) {
    return yield* times(transpose ? transposed(Q) : Q, X instanceof Matrix ? X : yield* copyOf(X), order);
  };
  return { ...checkedOperator(Q, multiply, defaultOrder), frobeniusNorm: Math.sqrt(Q.cols) };
}
