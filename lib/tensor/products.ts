// The public mode product, and a model multiplied out.

import { type NumericArray, toFloatArray } from '../core/arrays.js';
import { checkIndex, isObject } from '../core/checks.js';
import { badShape, invalidType, shapeOf } from '../core/errors.js';
import { asColumn, type Matrix, type MatrixLike, rowsOf } from '../core/matrix.js';
import { type RunOptions, readOptions, runChecks } from '../core/options.js';
import type { Precision } from '../core/precision.js';
import { copyOf, type Typed } from '../kernels/dense.js';
import { accept, finiteNorm, rejectOverflow, type Stored, withPrecision } from '../kernels/inputs.js';
import { multiply } from '../kernels/native.js';
import { runAsync, runSync } from '../kernels/runners.js';
import { progress, type Task } from '../kernels/task.js';
import { unfold } from './models.js';
import { slabsOf, timesMode, timesModes } from './modes.js';
import {
  acceptTensor,
  finiteTensorNorm,
  type Tensor,
  type TensorLike,
  typeOf,
  zeroTensor,
} from './tensor.js';

/** What `tucker` or `cp` returned, or the same fields. */
export type Model = { factors: readonly MatrixLike[] } & ({ core: TensorLike } | { weights: NumericArray });

/** A finite, row-major copy in the tensor's precision. */
function* factorOf(M: Stored, name: string, cols: number, { dtype }: Typed): Task<Matrix> {
  if (M.cols !== cols || M.rows === 0)
    throw badShape(`${name} must have ${cols} columns and at least one row; received ${shapeOf(M)}`);
  yield* finiteNorm(M, name);
  return yield* copyOf(yield* withPrecision(M, dtype), 'row');
}

function* finished(Y: Tensor): Task<Tensor> {
  yield* rejectOverflow(asColumn(Y.data), 'the product');
  yield progress('multiply', 1, 1);
  return Y;
}

function* modeProductTask(
  source: TensorLike,
  matrix: MatrixLike,
  mode: number,
  options?: RunOptions,
): Task<Tensor> {
  readOptions('modeProduct', options, runChecks);
  const [X, M] = [yield* acceptTensor(source, 'X'), yield* accept(matrix, 'M')];
  checkIndex(mode, X.shape.length, 'mode');
  yield* finiteTensorNorm(X, 'X');
  return yield* finished(yield* timesMode(X, mode, yield* factorOf(M, 'M', X.shape[mode], typeOf(X))));
}

function* expandTask(model: Model, options?: RunOptions): Task<Tensor> {
  readOptions('expand', options, runChecks);
  if (!isObject(model) || !Array.isArray(model.factors) || !('core' in model || 'weights' in model))
    throw invalidType('the model', '{ core, factors } or { weights, factors }', model);
  const given: Stored[] = [];
  for (const M of model.factors) given.push(yield* accept(M, `factors[${given.length}]`));
  const factors: Matrix[] = [];

  if ('core' in model) {
    const core = yield* acceptTensor(model.core, 'core');
    if (given.length !== core.shape.length)
      throw badShape(
        `factors must have ${core.shape.length} matrices, one for each mode of the core; received ${given.length}`,
      );
    yield* finiteTensorNorm(core, 'core');
    for (const [mode, M] of given.entries())
      factors.push(yield* factorOf(M, `factors[${mode}]`, core.shape[mode], typeOf(core)));
    return yield* finished(yield* timesModes(core, factors));
  }
  const weights = asColumn(toFloatArray(model.weights, 'weights').slice());
  if (given.length < 2 || weights.rows === 0)
    throw badShape('a CP model needs two factors or more, and a weight');
  yield* finiteNorm(weights, 'weights');
  for (const [mode, M] of given.entries())
    factors.push(yield* factorOf(M, `factors[${mode}]`, weights.rows, weights));
  const X = zeroTensor(
    weights,
    factors.map(({ rows }) => rows),
  );
  const [fibres, height] = [slabsOf(X, 0).T, 4096];
  const { U, rows } = yield* unfold({ weights: Float64Array.from(weights.data), factors }, height);
  for (let first = 0; first < fibres.rows; first += height) {
    const end = Math.min(fibres.rows, first + height);
    yield multiply(1, yield* rows(first, end - first), U.T, 0, rowsOf(fibres, first, end));
  }
  return yield* finished(X);
}

/** X with each of its vectors along `mode` multiplied by M, in the precision of X. */
export function modeProduct<In extends TensorLike = TensorLike>(
  X: In,
  M: MatrixLike,
  mode: number,
  options?: RunOptions,
): Tensor<Precision<In>> {
  return runSync(modeProductTask(X, M, mode, options), options);
}

/** `modeProduct`, leaving the event loop free. */
export function modeProductAsync<In extends TensorLike = TensorLike>(
  X: In,
  M: MatrixLike,
  mode: number,
  options?: RunOptions,
): Promise<Tensor<Precision<In>>> {
  return runAsync(modeProductTask(X, M, mode, options), options);
}

/** The part of a model that sets its precision. */
type Leading<In> = In extends { core: infer Core }
  ? Core
  : In extends { weights: infer Weights }
    ? Weights
    : never;

/** The tensor that a Tucker or CP model stands for. */
export function expand<In extends Model = Model>(
  model: In,
  options?: RunOptions,
): Tensor<Precision<Leading<In>>> {
  return runSync(expandTask(model, options), options);
}

/** `expand`, leaving the event loop free. */
export function expandAsync<In extends Model = Model>(
  model: In,
  options?: RunOptions,
): Promise<Tensor<Precision<Leading<In>>>> {
  return runAsync(expandTask(model, options), options);
}
