// How far a product of factors is from A, judged by a few Gaussian probes of the difference: the
// certificates of section 4.1.2 in Pearce and Martinsson's survey of randomized low-rank methods.
import { type DType, epsilon } from '../core/arrays.js';
import { among, integer, maxDimension } from '../core/checks.js';
import { badShape, invalidType, overflow, shapeOf } from '../core/errors.js';
import { columnsOf, type Matrix, type MatrixLike } from '../core/matrix.js';
import { isOperator, type Operator } from '../core/operator.js';
import { type RandomOptions, randomChecks, readOptions } from '../core/options.js';
import type { VectorLike } from '../core/vectors.js';
import { copyOf, singularValues, zeros } from '../kernels/dense.js';
import {
  accept,
  finiteNorm,
  type Stored,
  unitScale,
  vectorAsColumn,
  withPrecision,
} from '../kernels/inputs.js';
import { axpby, frobeniusNorm } from '../kernels/native.js';
import { runAsync, runSync } from '../kernels/runners.js';
import { inSlices, progress, type Task } from '../kernels/task.js';
import { gaussianMatrix, rng } from '../sketch/random.js';
import {
  diagonalMap,
  type LinearMap,
  linearMap,
  multiplyBy,
  times,
  transposed,
} from '../sources/linear-map.js';
import { OperatorSource } from '../sources/operator.js';
import { sourceOf } from '../sources/stored.js';
import { Basis } from './basis.js';

/** The options of `estimateError`. */
export interface EstimateErrorOptions extends RandomOptions {
  /** The norm: 'fro' (the default) or 2. */
  ord?: 'fro' | 2 | undefined;
  /** How many probes. Default 16. */
  samples?: number | undefined;
}

/** What `estimateError` returns. */
export interface ErrorEstimate {
  /** An estimate of ‖A − Â‖ / ‖A‖. */
  error: number;
  /** ‖A − Â‖ / ‖A‖ exceeds this less than once in a million times. */
  bound: number;
  /** An estimate of ‖A − Â‖. */
  absolute: number;
}

/** A vector stands for a diagonal matrix. */
type Factor = MatrixLike | Operator | VectorLike;

/** Each bound rests on two events, which share one chance in a million. */
const risk = 5e-7;

/**
 * The τ, below or above 1, that a mean of `count` squared Gaussians passes with at most that risk. This is
 * Chernoff's bound (τe^(1−τ))^(count/2), which holds for every weighted mean of such means too.
 */
function tail(count: number, side: 'below' | 'above'): number {
  const level = 1 - (2 * Math.log(risk)) / count;
  // Newton's method on eᵗ − t = level, for t = log τ, stays on the safe side of the root.
  let t = side === 'below' ? -level : Math.log(2 * level);
  for (let step = 0; step < 40; step++) t -= (Math.exp(t) - t - level) / Math.expm1(t);
  return Math.exp(t);
}

/** The spectral estimate is at most the truth, and goes deep enough to be within this factor of it. */
const spectralMargin = 1.25;

/**
 * The blocks of a Krylov space of EᵀE that reach the margin. Some combination of the probes has a squared
 * part χ²(samples) along the top singular vector, and χ²(n − 1) off it. A Chebyshev polynomial that is
 * small below the margin must make up for that ratio.
 */
function depthFor(n: number, samples: number): number {
  const ratio = (n * tail(n, 'above')) / (samples * tail(samples, 'below'));
  const square = spectralMargin ** 2;
  return 1 + Math.ceil(Math.acosh(Math.sqrt(Math.max(1, ratio / (square - 1)))) / Math.acosh(2 * square - 1));
}

function* normOf(X: Matrix): Task<number> {
  const norm = yield frobeniusNorm(X);
  if (!Number.isFinite(norm)) throw overflow('a product with A or the factors', X.dtype);
  return norm;
}

/** The most that E stretches a vector in the block Krylov space of EᵀE. */
function* spectralNorm(E: LinearMap, samples: number, phase: string, seed?: number): Task<number> {
  const [width, depth] = [Math.min(samples, E.cols), depthFor(E.cols, samples)];
  const capacity = Math.min(width * depth, E.cols);
  const [V, images] = [new Basis(zeros(E, E.cols, capacity)), zeros(E, E.rows, capacity)];
  const random = rng(seed, 'estimateError probes');
  yield* V.padTo(width, random);
  for (let first = 0; ; ) {
    const Y = columnsOf(images, first, V.size);
    yield* E.multiply(columnsOf(V.vectors, first), Y);
    const scale = unitScale(yield* normOf(Y), E.dtype);
    first = V.size;
    yield progress(phase, first, capacity);
    if (first === capacity) return (yield* singularValues(images))[0];
    const X = yield* V.next(Y.cols);
    yield* E.multiplyTranspose(yield* copyOf(Y, 'col', scale), X);
    yield axpby(unitScale(yield* normOf(X), E.dtype), X, 0, X);
    yield* V.orthonormalise(X, epsilon(E.dtype), random);
  }
}

interface Operand {
  map: LinearMap;
  /** The entries that have yet to be proved finite. */
  stored?: Stored;
  name: string;
  diagonal?: boolean;
}

function* operand(source: unknown, name: string): Task<Operand> {
  if (isOperator(source)) return { map: new OperatorSource(source, name), name };
  const stored = yield* accept(source, name);
  return { map: sourceOf(stored), stored, name };
}

function* factorOperand(source: unknown, name: string): Task<Operand> {
  const vector = yield* vectorAsColumn(source, name);
  if (!vector) return yield* operand(source, name);
  const stored = yield* accept(vector, name);
  const entries = new Float64Array(vector.rows);
  yield* inSlices(vector.rows, (start, end) => {
    for (let i = start; i < end; i++) entries[i] = vector.get(i, 0);
  });
  return { map: diagonalMap(vector, vector.rows, entries), stored, name, diagonal: true };
}

/** The factors' maps, once their shapes are known to multiply to that of A. */
function conforming(A: LinearMap, factors: Operand[]): LinearMap[] {
  // The rows of one matrix would otherwise pass for a product of diagonals.
  if (factors.every(({ diagonal }) => diagonal))
    throw badShape('factors must hold at least one matrix or Operator; a single matrix B is passed as [B]');
  let [height, source] = [A.rows, `A is ${shapeOf(A)}`];
  for (const { map, name } of factors) {
    if (map.rows !== height)
      throw badShape(`${name} must have ${height} rows, as ${source}; received ${shapeOf(map)}`);
    [height, source] = [map.cols, `${name} is ${shapeOf(map)}`];
  }
  if (height !== A.cols) throw badShape(`the last factor must have ${A.cols} columns, as A has; ${source}`);
  return factors.map(({ map }) => map);
}

/** The product of the maps with X. Each works in its own precision, so that none of them is copied. */
function* through(maps: LinearMap[], X: Matrix, dtype: DType): Task<Matrix> {
  let Y = X;
  for (const map of maps.toReversed()) {
    Y = yield* times(map, yield* withPrecision(Y, map.dtype));
    yield* normOf(Y);
  }
  return yield* withPrecision(Y, dtype);
}

/** A − (the product of the factors) */
function difference(A: LinearMap, factors: LinearMap[]): LinearMap {
  return linearMap(A, function* (X, C, transpose) {
    yield* multiplyBy(A, X, C, transpose);
    yield axpby(
      -1,
      yield* through(transpose ? factors.map(transposed).reverse() : factors, X, A.dtype),
      1,
      C,
    );
  });
}

function estimateOf(absolute: number, norm: number, margin: number): ErrorEstimate {
  const error = absolute && absolute / norm;
  return { error, bound: margin * error, absolute };
}

const checks = { ...randomChecks, ord: among(['fro', 2], "'fro' or 2"), samples: integer(1, maxDimension) };

function* estimateErrorTask(
  source: MatrixLike | Operator,
  given: readonly Factor[],
  options?: EstimateErrorOptions,
): Task<ErrorEstimate> {
  const { ord = 'fro', samples = 16, seed } = readOptions('estimateError', options, checks);
  const { map: A, stored } = yield* operand(source, 'A');
  if (!Array.isArray(given)) throw invalidType('factors', 'an array, such as [U, s, V.T]', given);
  const operands: Operand[] = [];
  for (const [i, factor] of given.entries()) operands.push(yield* factorOperand(factor, `factors[${i}]`));
  const factors = conforming(A, operands);
  const known = stored ? yield* finiteNorm(stored, 'A') : (source as Operator).frobeniusNorm;
  for (const factor of operands) if (factor.stored) yield* finiteNorm(factor.stored, factor.name);

  if (ord === 2 && A.rows * A.cols > 0) {
    const absolute = yield* spectralNorm(difference(A, factors), samples, 'error', seed);
    return estimateOf(absolute, yield* spectralNorm(A, samples, 'norm', seed), spectralMargin);
  }

  // E‖MG‖_F² = samples·‖M‖_F², for any M.
  const G = yield* gaussianMatrix(A, A.cols, samples, rng(seed, 'estimateError probes'));
  yield axpby(1 / Math.sqrt(samples), G, 0, G);
  const Z = yield* times(A, G);
  const sampled = yield* normOf(Z);
  yield axpby(-1, yield* through(factors, G, A.dtype), 1, Z);
  const spread = (known === undefined ? tail(samples, 'above') : 1) / tail(samples, 'below');
  yield progress('error', 1, 1);
  return estimateOf(yield* normOf(Z), known ?? sampled, Math.sqrt(spread));
}

/** The error of an approximation Â, given as a list of factors such as [U, s, V.T], without forming it. */
export function estimateError(
  A: MatrixLike | Operator,
  factors: readonly Factor[],
  options?: EstimateErrorOptions,
): ErrorEstimate {
  return runSync(estimateErrorTask(A, factors, options), options);
}

/** `estimateError`, leaving the event loop free. */
export function estimateErrorAsync(
  A: MatrixLike | Operator,
  factors: readonly Factor[],
  options?: EstimateErrorOptions,
): Promise<ErrorEstimate> {
  return runAsync(estimateErrorTask(A, factors, options), options);
}
