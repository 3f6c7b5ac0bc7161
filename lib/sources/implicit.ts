// A LinearMap as a public Operator: how implicit orthogonal factors and sketches are handed out.
import type { DType, FloatArray } from '../core/arrays.js';
import { integer } from '../core/checks.js';
import type { Shape } from '../core/description.js';
import { badShape, shapeOf } from '../core/errors.js';
import { columnsOf, Matrix, type MatrixLike } from '../core/matrix.js';
import type { Operator } from '../core/operator.js';
import { type Order, type ResultOptions, readOptions, resultChecks } from '../core/options.js';
import { copyOf, type Typed, zeros } from '../kernels/dense.js';
import { accept, finiteNorm, type Stored, withPrecision } from '../kernels/inputs.js';
import { runAsync, runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import { blockByProduct, type LinearMap, times, transposed } from './linear-map.js';

/** An Operator of the library's own. It takes any form of matrix, and results are in its precision. */
export interface CheckedOperator<Data extends FloatArray = FloatArray> extends Operator {
  readonly dtype: DType;
  apply(X: MatrixLike, options?: ResultOptions): Matrix<Data>;
  applyTranspose(X: MatrixLike, options?: ResultOptions): Matrix<Data>;
  applyAsync(X: MatrixLike, options?: ResultOptions): Promise<Matrix<Data>>;
  applyTransposeAsync(X: MatrixLike, options?: ResultOptions): Promise<Matrix<Data>>;
}

/** A factor that is applied without being formed. */
export interface ImplicitFactor<Data extends FloatArray = FloatArray> extends CheckedOperator<Data> {
  readonly frobeniusNorm: number;
  /** The block whose corner is (row, col). By default it reaches the last row and column. */
  block(row?: number, col?: number, rows?: number, cols?: number, options?: ResultOptions): Matrix<Data>;
  blockAsync(
    row?: number,
    col?: number,
    rows?: number,
    cols?: number,
    options?: ResultOptions,
  ): Promise<Matrix<Data>>;
}

/** The product with a matrix or its transpose, for an X that is finite and of the right height and precision. */
export type Multiplier = (X: Stored, transpose: boolean, order: Order) => Task<Matrix>;

/** A sparse X is made dense. */
export function byMap(A: LinearMap): Multiplier {
  return function* (X, transpose, order) {
    return yield* times(transpose ? transposed(A) : A, X instanceof Matrix ? X : yield* copyOf(X), order);
  };
}

/** Products come in `defaultOrder` unless their own options say otherwise. */
export function checkedOperator(
  { rows, cols, dtype }: Shape & Typed,
  multiply: Multiplier,
  defaultOrder: Order,
): CheckedOperator {
  function* applyTo(source: MatrixLike, transpose: boolean, options?: ResultOptions): Task<Matrix> {
    const { order = defaultOrder } = readOptions('apply', options, resultChecks);
    const X = yield* withPrecision(yield* accept(source, 'X'), dtype);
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

/** B, which holds zeros and is not empty, ← the block whose corner is (i, j). */
export type BlockReader = (i: number, j: number, B: Matrix) => Task;

/** By products with a few columns of the identity at a time, on whichever side of the block is shorter. */
function byProducts(Q: LinearMap): BlockReader {
  return function* (i, j, B) {
    if (B.rows < B.cols) return yield* byProducts(transposed(Q))(j, i, B.T);
    const step = Math.ceil(Math.max(8, tuning.scratchEntries / Math.max(Q.rows, Q.cols)));
    for (let first = 0; first < B.cols; first += step)
      yield* blockByProduct(Q, i, j + first, columnsOf(B, first, Math.min(B.cols, first + step)));
  };
}

/** Q must have orthonormal columns. */
export function implicitFactor(Q: LinearMap, defaultOrder: Order, read = byProducts(Q)): ImplicitFactor {
  function* blockOf(i = 0, j = 0, rows?: number, cols?: number, options?: ResultOptions): Task<Matrix> {
    const { order = defaultOrder } = readOptions('block', options, resultChecks);
    integer(0, Q.rows)(i, 'row');
    integer(0, Q.cols)(j, 'col');
    if (rows !== undefined) integer(0, Q.rows - i)(rows, `rows, from row ${i} of ${Q.rows},`);
    if (cols !== undefined) integer(0, Q.cols - j)(cols, `cols, from column ${j} of ${Q.cols},`);
    const B = zeros(Q, rows ?? Q.rows - i, cols ?? Q.cols - j, order);
    if (B.data.length > 0) yield* read(i, j, B);
    return B;
  }
  return {
    ...checkedOperator(Q, byMap(Q), defaultOrder),
    frobeniusNorm: Math.sqrt(Q.cols),
    block: (...args) => runSync(blockOf(...args), args[4]),
    blockAsync: (...args) => runAsync(blockOf(...args), args[4]),
  };
}
