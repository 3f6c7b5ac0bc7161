// Principal component analysis: the SVD of the standardised data, which is never formed.
import { epsilon, type FloatArray, newArray } from '../../core/arrays.js';
import { boolean, integer, number, oneOf } from '../../core/checks.js';
import { badShape, overflow, shapeOf } from '../../core/errors.js';
import { asColumn } from '../../core/matrix.js';
import { check, type RandomOptions, randomChecks, rankLimit, readOptions } from '../../core/options.js';
import { unitScale } from '../../kernels/inputs.js';
import { frobeniusNorm } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { bestSvd } from '../../lowrank/attempts.js';
import { defaultAccuracy, type SvdMethod, svdMethods } from '../../plan/goal.js';
import { acceptData, type Input, type OnDisk, type RowsLike, runnersFor } from '../../sources/input.js';
import type { Standardisation } from '../../sources/moments.js';
import type { DataSource } from '../../sources/source.js';
import { modelOf, type PCA } from './model.js';
import { divisorOf } from './projector.js';

export interface PcaOptions extends RandomOptions {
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

/** What a fit needs of its data. A stream has no rows left, and centres any matrix with their singular values and V. */
export type Samples = Pick<DataSource, 'rows' | 'cols' | 'dtype' | 'moments' | 'centred'>;

/** The weights make the standardised data `factor` times what it would be, so that its `norm` is near 1. */
function* standardisationOf(
  X: Samples,
  options: PcaOptions,
): Task<Standardisation & { deviations: FloatArray; factor: number; norm: number }> {
  const { center = true, scale = false } = options;
  const { high, low, norms } = yield* X.moments();
  const [deviations, weights, lengths] = [newArray(X.dtype, X.cols), newArray(X.dtype, X.cols), norms];
  const divisor = (j: number) => divisorOf(deviations[j], scale);
  for (let j = 0; j < X.cols; j++) {
    const deviation = norms[j] / Math.sqrt(X.rows - 1);
    // A column that varies only in its last bit, as 0.3 and 0.1 + 0.2 do, counts as constant.
    deviations[j] = deviation > (epsilon(X.dtype) / 2) * Math.abs(high[j]) ? deviation : 0;
    lengths[j] = (center ? norms[j] : Math.hypot(norms[j], Math.sqrt(X.rows) * high[j])) / divisor(j);
  }
  if (!center) for (const part of [high, low]) part.fill(0);

  const norm = yield frobeniusNorm(asColumn(lengths));
  const factor = unitScale(norm, X.dtype);
  // A weight of 0 keeps a constant column exactly 0 in every product.
  for (let j = 0; j < X.cols; j++) weights[j] = lengths[j] > 0 ? factor / divisor(j) : 0;
  if (!Number.isFinite(norm) || !weights.every(Number.isFinite))
    throw overflow('the standardised X', X.dtype);
  return { high, low, weights, deviations, factor, norm: factor * norm };
}

export const pcaChecks = {
  ...randomChecks,
  accuracy: check.accuracy,
  components: integer(0),
  variance: number(0, 1),
  center: boolean,
  scale: boolean,
  whiten: boolean,
  method: oneOf(...svdMethods),
};

export function* fitPca(X: Samples, options: PcaOptions): Task<PCA> {
  const { components: rank, variance, scale = false, whiten = false, method, seed } = options;
  if (X.rows < 2)
    throw badShape(`X must have at least 2 rows, which are the samples; received ${shapeOf(X)}`);
  rankLimit(X, rank, 'components');
  const by = yield* standardisationOf(X, options);
  const { high: mean, low: meanLow, deviations, factor, norm } = by;

  // All of the variance means all but rounding error.
  const tol = variance === undefined ? undefined : Math.max(Math.sqrt(1 - variance), 64 * epsilon(X.dtype));
  // The components themselves must be right, and not only their span.
  const accuracy = options.accuracy ?? (method === 'farPCA' ? undefined : defaultAccuracy(X.dtype));
  const found = yield* bestSvd(yield* X.centred(by), norm, {
    rank,
    tol,
    accuracy,
    method,
    seed,
    order: 'col',
    vectors: 'right',
  });
  const { V, s } = found;

  // Adding 0 turns −0, which JSON cannot hold, into 0.
  for (const values of [V.data, mean, meanLow, s]) for (let i = 0; i < values.length; i++) values[i] += 0;
  const model = modelOf({
    samples: X.rows,
    scale,
    whiten,
    method: found.method,
    converged: found.converged,
    norm: norm / factor,
    mean,
    meanLow,
    deviations,
    singularValues: s.map((value) => value / factor),
    components: V.data,
    passes: found.passes,
  });
  if (!model.explainedVariance.every(Number.isFinite)) throw overflow('the variance of X', X.dtype);
  return model;
}

function* pcaTask(input: Input, given?: PcaOptions): Task<PCA> {
  const options = readOptions('pca', given, pcaChecks);
  return yield* fitPca(yield* acceptData(input, 'X'), options);
}

/** Fits a PCA to the rows of X, dense or sparse, without copying X. */
export function pca(X: RowsLike | OnDisk, options?: PcaOptions): PCA {
  return runnersFor('pca', X, (input) => pcaTask(input, options)).sync(options);
}

export function pcaAsync(X: RowsLike | OnDisk, options?: PcaOptions): Promise<PCA> {
  return runnersFor('pca', X, (input) => pcaTask(input, options)).async(options);
}
