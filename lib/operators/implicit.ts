// A LinearMap as a public Operator: how `factors: 'implicit'` hands out orthogonal factors.
import type { DType } from '../core/arrays.js';
import { badShape, shapeOf } from '../core/errors.js';
import { Matrix, type MatrixLike } from '../core/matrix.js';
import type { Operator } from '../core/operator.js';
import { type Order, type ResultOptions, readOptions, resultChecks } from '../core/options.js';
import { copyOf } from '../kernels/dense.js';
import { accept, finiteNorm, withPrecision } from '../kernels/inputs.js';
import { runAsync, runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';
import { type LinearMap, times, transposed } from './linear-map.js';

/** An orthogonal factor that is applied without being formed. Results are in its precision. */
export interface ImplicitFactor extends Operator {
  readonly dtype: DType;
  readonly frobeniusNorm: number;
  apply(X: MatrixLike, options?: ResultOptions): Matrix;
  applyTranspose(X: MatrixLike, options?: ResultOptions): Matrix;
  applyAsync(X: MatrixLike, options?: ResultOptions): Promise<Matrix>;
  applyTransposeAsync(X: MatrixLike, options?: ResultOptions): Promise<Matrix>;
}

function* applyTo(
  Q: LinearMap,
  source: MatrixLike,
  defaultOrder: Order,
  options?: ResultOptions,
): Task<Matrix> {
  const { order = defaultOrder } = readOptions('apply', options, resultChecks);
  const X = withPrecision(yield* accept(source, 'X'), Q.dtype);
  if (X.rows !== Q.cols) throw badShape(`X must have ${Q.cols} rows; received ${shapeOf(X)}`);
  yield* finiteNorm(X, 'X');
  return yield* times(Q, X instanceof Matrix ? X : yield* copyOf(X), order);
}

/** Q must have orthonormal columns. Products come in `order` unless their own options say otherwise. */
export function implicitFactor(Q: LinearMap, order: Order): ImplicitFactor {
  const Qt = transposed(Q);
  return {
    rows: Q.rows,
    cols: Q.cols,
    dtype: Q.dtype,
    frobeniusNorm: Math.sqrt(Q.cols),
    apply: (X, options) => runSync(applyTo(Q, X, order, options), options),
    applyTranspose: (X, options) => runSync(applyTo(Qt, X, order, options), options),
    applyAsync: (X, options) => runAsync(applyTo(Q, X, order, options), options),
    applyTransposeAsync: (X, options) => runAsync(applyTo(Qt, X, order, options), options),
  };
}
