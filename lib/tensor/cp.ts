// X ≈ Σᵣ weights[r] · factors[0][:, r] ∘ factors[1][:, r] ∘ ⋯

import { type FloatArray, indexRange, newArray } from '../core/arrays.js';
import { integer, maxDimension, oneOf } from '../core/checks.js';
import { badOption } from '../core/errors.js';
import { asColumn, columnsOf, type Matrix } from '../core/matrix.js';
import { check, type Order, readOptions, type SeededOptions, seededChecks } from '../core/options.js';
import type { ArrayOf, Precision } from '../core/precision.js';
import { fixSigns, normaliseColumns, packed } from '../kernels/dense.js';
import { rejectOverflow } from '../kernels/inputs.js';
import { axpby, permuteColumns } from '../kernels/native.js';
import { runAsync, runSync } from '../kernels/runners.js';
import { progress, type Task } from '../kernels/task.js';
import { gaussianMatrix, type Rng, rng } from '../sketch/random.js';
import { als } from './als.js';
import { ErrorBudget, sequentially } from './hosvd.js';
import { type Cp, distance } from './models.js';
import { sampledAls } from './sampled-als.js';
import { bySketch } from './subspace.js';
import { acceptTensor, inSafeRange, type Tensor, type TensorLike, typeOf } from './tensor.js';

/** The methods of `cp`. */
export type CpMethod = 'als' | 'sampled';

/** The options of `cp`. */
export interface CpOptions extends SeededOptions {
  /** The number of terms. */
  rank: number;
  /** Default 'als'. */
  method?: CpMethod | undefined;
  /** For 'sampled': the fibres in each least-squares problem. Default 100·rank, and at least 1000. */
  samples?: number | undefined;
  /** Stop when the error falls by less than this share of itself. Default 1e-6 (float32: 1e-4). */
  accuracy?: number | undefined;
  /** Sweeps over all modes. Default 500. */
  maxIterations?: number | undefined;
}

/** What `cp` returns. */
export interface CpResult<Data extends FloatArray = FloatArray> {
  /** Descending, and not negative. */
  weights: ArrayOf<Data>;
  /** One for each mode, with columns of unit length. */
  factors: Matrix<Data>[];
  /** ‖X − X̂‖_F / ‖X‖_F */
  error: number;
  /** Whether the error had stopped falling. The minimum may be a local one. */
  converged: boolean;
  iterations: number;
  method: CpMethod;
}

const checks = {
  ...seededChecks,
  rank: integer(1, maxDimension),
  method: oneOf('als', 'sampled'),
  samples: integer(1, maxDimension),
  accuracy: check.accuracy,
  maxIterations: check.maxIterations,
};

/** How much of each starting column is random. Tied singular vectors pair up by chance, and beyond two modes that can be a saddle point. */
const jitter = 0.01;

/** Near the leading singular vectors of each mode, with random columns where a mode has too few. */
function* start(X: Tensor, rank: number, random: Rng): Task<Cp> {
  const ranks = X.shape.map((side) => Math.min(side, rank));
  const tucker = yield* sequentially(X, new ErrorBudget(ranks, undefined), bySketch(10, 0, random));
  const factors: Matrix[] = [];
  for (const U of tucker.factors) {
    const F = yield* gaussianMatrix(U, U.rows, rank, random, 'row');
    yield* normaliseColumns(F);
    yield axpby(1, U, X.shape.length > 2 ? jitter : 0, columnsOf(F, 0, U.cols));
    yield* normaliseColumns(F);
    factors.push(F);
  }
  return { weights: new Float64Array(rank), factors };
}

/** Terms by weight, with the signs of all modes but the last fixed as in an SVD. */
function* inStandardForm(
  { weights, factors }: Cp,
  scale: number,
  order: Order,
): Task<Pick<CpResult, 'weights' | 'factors'>> {
  const perm = indexRange(weights.length).sort((a, b) => weights[b] - weights[a]);
  const last = factors.at(-1);
  const result: Matrix[] = [];
  for (const U of factors) {
    if (U !== last) yield* fixSigns(U, last);
  }
  for (const U of factors) {
    yield permuteColumns(U, perm);
    result.push(yield* packed(U, order));
  }
  const sorted = newArray(factors[0].dtype, perm.length).map((_, r) => weights[perm[r]] / scale);
  yield* rejectOverflow(asColumn(sorted), 'a weight');
  return { weights: sorted, factors: result };
}

function* cpTask(source: TensorLike, given?: CpOptions): Task<CpResult> {
  const options = readOptions('cp', given, checks);
  const { rank, method = 'als', order = 'row', maxIterations = 500 } = options;
  const input = yield* acceptTensor(source, 'X');
  if (rank === undefined) throw badOption('cp needs rank');
  if (method !== 'sampled' && 'samples' in options)
    throw badOption(`samples cannot be used with method '${method}'`);
  const { samples = Math.max(1000, 100 * rank), accuracy = typeOf(input).dtype === 'float32' ? 1e-4 : 1e-6 } =
    options;
  integer(rank)(samples, `samples, at rank ${rank},`);
  const { X, norm, scale } = yield* inSafeRange(input);

  const [model, limits] = [yield* start(X, rank, rng(options.seed, 'cp start')), { accuracy, maxIterations }];
  const outcome = yield* method === 'als'
    ? als(X, norm, model, limits)
    : sampledAls(X, norm, model, samples, limits, rng(options.seed, 'cp samples'));
  const error = norm && (yield* distance(X, model)) / norm;
  const terms = yield* inStandardForm(model, scale, order);
  yield progress('error', 1, 1);
  return { ...terms, error, ...outcome, method };
}

/** A sum of `rank` outer products. */
export function cp<In extends TensorLike = TensorLike>(X: In, options: CpOptions): CpResult<Precision<In>> {
  return runSync(cpTask(X, options), options);
}

/** `cp`, leaving the event loop free. */
export function cpAsync<In extends TensorLike = TensorLike>(
  X: In,
  options: CpOptions,
): Promise<CpResult<Precision<In>>> {
  return runAsync(cpTask(X, options), options);
}
