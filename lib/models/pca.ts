// Principal component analysis: the SVD of the standardised data, which is never formed.
import { epsilon, type FloatArray, newArray } from '../core/arrays.js';
import { boolean, integer, number, oneOf } from '../core/checks.js';
import { badShape, overflow, shapeOf } from '../core/errors.js';
import type { Matrix, MatrixLike } from '../core/matrix.js';
import {
  check,
  type RandomOptions,
  type RunOptions,
  rankLimit,
  readOptions,
  runChecks,
} from '../core/options.js';
import { asColumn } from '../core/views.js';
import { accept, type Stored, unitScale } from '../kernels/inputs.js';
import { frobeniusNorm, standardise } from '../kernels/native.js';
import { runAsync, runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';
import { defaultAccuracy, type Scaled } from '../lowrank/problem.js';
import { bestSvd, type SvdMethod, svdMethods } from '../lowrank/svd.js';
import { momentsOf, standardisedMap, standardisedTiles } from '../operators/standardised.js';
import { modelOf, type PCA } from './pca-model.js';
import { divisorsOf } from './pca-projector.js';

export interface PcaOptions extends RunOptions, RandomOptions {
  /** How many components to keep. Default: all. With `variance` too, it is a cap. */
  components?: number;
  /** Keep the fewest components that explain this share of the variance, from 0 to 1. */
  variance?: number;
  /** Default true. */
  center?: boolean;
  /** Divide each feature by its sample standard deviation. Default false. */
  scale?: boolean;
  /** Give scores of unit variance. Default false. */
  whiten?: boolean;
  /** As in `svd`. */
  accuracy?: number;
  method?: SvdMethod;
}

interface Prepared {
  input: Scaled & { norm: number };
  mean: FloatArray;
  meanLow: FloatArray;
  deviations: FloatArray;
}

function* prepare(X: Stored, { center = true, scale = false }: PcaOptions): Task<Prepared> {
  const { high, low, norms } = yield* momentsOf(X, 'X');
  const deviations = newArray(X.dtype, X.cols).map((_, j) => {
    const deviation = norms[j] / Math.sqrt(X.rows - 1);
    // A column that varies only in its last bit, as 0.3 and 0.1 + 0.2 do, counts as constant.
    return deviation > (epsilon(X.dtype) / 2) * Math.abs(high[j]) ? deviation : 0;
  });
  const divisors = divisorsOf(deviations, scale);
  const lengths = norms.map(
    (norm, j) => (center ? norm : Math.hypot(norm, Math.sqrt(X.rows) * high[j])) / divisors[j],
  );
  if (!center) for (const part of [high, low]) part.fill(0);

  const norm = yield frobeniusNorm(asColumn(lengths));
  const factor = unitScale(norm, X.dtype);
  // A weight of 0 keeps a constant column exactly 0 in every product.
  const weights = divisors.map((divisor, j) => (lengths[j] > 0 ? factor / divisor : 0));
  if (!Number.isFinite(norm) || !weights.every(Number.isFinite))
    throw overflow('the standardised X', X.dtype);
  const standardisation = { high, low, weights, deviations };
  const [map, tiles] = [yield* standardisedMap(X, standardisation), standardisedTiles(X, standardisation)];
  return { input: { map, tiles, scale: factor, norm: factor * norm }, mean: high, meanLow: low, deviations };
}

const checks = {
  ...runChecks,
  seed: check.seed,
  accuracy: check.accuracy,
  components: integer(0),
  variance: number(0, 1),
  center: boolean,
  scale: boolean,
  whiten: boolean,
  method: oneOf(...svdMethods),
};

function* pcaTask(source: MatrixLike, given?: PcaOptions): Task<PCA> {
  const options = readOptions('pca', given, checks);
  const { components: rank, variance, scale = false, whiten = false, method, seed } = options;
  const X = yield* accept(source, 'X');
  if (X.rows < 2)
    throw badShape(`X must have at least 2 rows, which are the samples; received ${shapeOf(X)}`);
  rankLimit(X, rank, 'components');
  const { input, ...statistics } = yield* prepare(X, options);

  // All of the variance means all but rounding error.
  const tol = variance === undefined ? undefined : Math.max(Math.sqrt(1 - variance), 64 * epsilon(X.dtype));
  // The components themselves must be right, and not only their span.
  const accuracy = options.accuracy ?? (method === 'farPCA' ? undefined : defaultAccuracy(X.dtype));
  const found = yield* bestSvd(input, { rank, tol, accuracy, method, seed, order: 'col' }, 'right');
  const V = found.V as Matrix;

  // Less −0, a zero of either sign is +0, which JSON can hold.
  for (const M of [
    V.T,
    ...[statistics.mean, statistics.meanLow, found.s].map((values) => asColumn(values).T),
  ]) {
    const [zero, one] = [-0, 1].map((value) => newArray(X.dtype, M.cols).fill(value));
    yield standardise(M, zero, zero, one, M);
  }
  const model = modelOf({
    ...statistics,
    ...{ samples: X.rows, scale, whiten, norm: input.norm / input.scale },
    ...{ method: found.method, converged: found.converged, singularValues: found.s, components: V.data },
  });
  if (!model.explainedVariance.every(Number.isFinite)) throw overflow('the variance of X', X.dtype);
  return model;
}

/** Fits a PCA to the rows of X, dense or sparse, without copying X. */
export function pca(X: MatrixLike, options?: PcaOptions): PCA {
  return runSync(pcaTask(X, options), options);
}

export function pcaAsync(X: MatrixLike, options?: PcaOptions): Promise<PCA> {
  return runAsync(pcaTask(X, options), options);
}
