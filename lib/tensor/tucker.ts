// X ≈ core ×₀ factors[0] ×₁ factors[1] ⋯

import type { FloatArray } from '../core/arrays.js';
import { epsilon, isNumericArray } from '../core/arrays.js';
import { integer, oneOf, satisfying } from '../core/checks.js';
import { badOption, badShape, outOfRange } from '../core/errors.js';
import { asColumn, type Matrix } from '../core/matrix.js';
import { check, readOptions, type SeededOptions, seededChecks, truncationChecks } from '../core/options.js';
import type { Precision } from '../core/precision.js';
import { copyOf, packed } from '../kernels/dense.js';
import { axpby, frobeniusNorm } from '../kernels/native.js';
import { runAsync, runSync } from '../kernels/runners.js';
import { progress, type Task } from '../kernels/task.js';
import { rng } from '../sketch/random.js';
import { hoid } from './hoid.js';
import { hooi, type Iterated, sketchedHooi } from './hooi.js';
import { ErrorBudget, hosvd, sequentially } from './hosvd.js';
import { distance, type Tucker } from './models.js';
import { bySketch, exactly } from './subspace.js';
import { acceptTensor, inSafeRange, type Tensor, type TensorLike, typeOf } from './tensor.js';

const methods = ['randomized', 'hosvd', 'sthosvd', 'hooi', 'sketchedHooi', 'interpolatory'] as const;
/** The methods of `tucker`. */
export type TuckerMethod = (typeof methods)[number];

/** The options of `tucker`. */
export interface TuckerOptions extends SeededOptions {
  /** The shape of the core. With `tol` too, they are caps. */
  ranks?: ArrayLike<number> | undefined;
  /** Keep ‖X − X̂‖_F ≤ tol·‖X‖_F. */
  tol?: number | undefined;
  /** Default 'randomized'. */
  method?: TuckerMethod | undefined;
  /** For 'randomized'. Default 10. */
  oversample?: number | undefined;
  /** For 'randomized'. Default 2. */
  power?: number | undefined;
  /** For the two forms of HOOI: stop when a sweep changes the error by less than this share of it. Default 1e-4. */
  accuracy?: number | undefined;
  /** For the two forms of HOOI. Default 100. */
  maxIterations?: number | undefined;
}

/** What `tucker` returns. */
export interface TuckerResult<Data extends FloatArray = FloatArray> {
  core: Tensor<Data>;
  /** One for each mode. Their columns are orthonormal, or by 'interpolatory' they are fibres of X. */
  factors: Matrix<Data>[];
  /** ‖X − X̂‖_F / ‖X‖_F */
  error: number;
  /** False if `tol` was not met, or if the sweeps ran out. */
  converged: boolean;
  method: TuckerMethod;
  /** By the two forms of HOOI. */
  iterations?: number;
  /** By 'interpolatory': which fibres, numbered in row-major order of the other modes. */
  indices?: Int32Array[];
}

const checks = {
  ...seededChecks,
  ranks: satisfying('an array with a rank for each mode', isNumericArray),
  tol: truncationChecks.tol,
  method: oneOf(...methods),
  oversample: check.oversample,
  power: check.power,
  accuracy: check.accuracy,
  maxIterations: check.maxIterations,
};

const usersOf: Partial<Record<keyof TuckerOptions, TuckerMethod[]>> = {
  oversample: ['randomized'],
  power: ['randomized'],
  accuracy: ['hooi', 'sketchedHooi'],
  maxIterations: ['hooi', 'sketchedHooi'],
  // Its sketches are sized by the ranks.
  tol: methods.filter((method) => method !== 'sketchedHooi'),
};

function readRanks({ ranks, tol }: TuckerOptions, shape: number[]): number[] {
  if (!ranks && tol === undefined) throw badOption('tucker needs ranks or tol');
  if (ranks && ranks.length !== shape.length)
    throw badShape(
      `ranks must have ${shape.length} entries, one for each mode of X; received ${ranks.length}`,
    );
  const list = Array.from(ranks ?? shape);
  for (const [mode, rank] of list.entries())
    integer(1, tol === undefined ? shape[mode] : undefined)(rank, `ranks[${mode}]`);
  return list.map((rank, mode) => Math.min(rank, shape[mode]));
}

function* decompose(
  X: Tensor,
  norm: number,
  ranks: number[],
  method: TuckerMethod,
  { tol, seed, oversample = 10, power = 2, accuracy = 1e-4, maxIterations = 100 }: TuckerOptions,
): Task<Tucker & Partial<Iterated> & Pick<TuckerResult, 'indices'>> {
  const budget = new ErrorBudget(ranks, tol && tol * norm);
  const [random, limits] = [rng(seed, `tucker ${method}`), { accuracy, maxIterations }];
  switch (method) {
    case 'hosvd':
      return yield* hosvd(X, budget);
    case 'sthosvd':
      return yield* sequentially(X, budget, exactly);
    case 'randomized':
      return yield* sequentially(X, budget, bySketch(oversample, power, random));
    case 'hooi':
      return yield* hooi(X, norm, yield* sequentially(X, budget, exactly), limits);
    case 'sketchedHooi':
      return yield* sketchedHooi(X, norm, ranks, limits, random);
    case 'interpolatory':
      return yield* hoid(X, norm, budget, seed);
  }
}

function* rejectLostCore(core: Matrix): Task {
  const size = yield frobeniusNorm(core);
  // Below this, entries that count are subnormal.
  if (!(Number.isFinite(size) && size > (core.dtype === 'float32' ? 2 ** -103 : 2 ** -970)))
    throw outOfRange(
      'the norm of an interpolatory core',
      `within the range of ${core.dtype}, so scale X towards 1`,
      size,
    );
}

function* tuckerTask(source: TensorLike, given?: TuckerOptions): Task<TuckerResult> {
  const options = readOptions('tucker', given, checks);
  const { method = 'randomized', order = 'row', tol } = options;
  for (const [name, users] of Object.entries(usersOf))
    if (name in options && !users.includes(method))
      throw badOption(`${name} cannot be used with method '${method}'`);
  const input = yield* acceptTensor(source, 'X');
  const ranks = readRanks(options, input.shape);
  const { X, norm, scale } = yield* inSafeRange(input);

  const { converged = true, ...model } = yield* decompose(X, norm, ranks, method, options);
  const error = norm && (yield* distance(X, model)) / norm;
  // Fibres carry the scale of X, and their core its inverse for all modes but one.
  const factorScale = model.indices ? 1 / scale : 1;
  const factors: Matrix[] = [];
  for (const U of model.factors)
    factors.push(yield* factorScale === 1 ? packed(U, order) : copyOf(U, order, factorScale));
  const core = asColumn(model.core.data);
  if (scale !== 1) yield axpby(model.indices ? scale ** (ranks.length - 1) : 1 / scale, core, 0, core);
  if (model.indices && norm > 0) yield* rejectLostCore(core);
  yield progress('error', 1, 1);
  const met = tol === undefined || error <= Math.max(tol, 64 * epsilon(typeOf(X).dtype));
  return { ...model, factors, error, converged: converged && met, method };
}

/** A small core and a factor for each mode. It needs `ranks` or `tol`. */
export function tucker<In extends TensorLike = TensorLike>(
  X: In,
  options: TuckerOptions,
): TuckerResult<Precision<In>> {
  return runSync(tuckerTask(X, options), options);
}

/** `tucker`, leaving the event loop free. */
export function tuckerAsync<In extends TensorLike = TensorLike>(
  X: In,
  options: TuckerOptions,
): Promise<TuckerResult<Precision<In>>> {
  return runAsync(tuckerTask(X, options), options);
}
