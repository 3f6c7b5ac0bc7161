// Principal component analysis: the SVD of the standardised data, which is never formed.
import { epsilon } from '../../core/arrays.js';
import { boolean, integer, number, oneOf } from '../../core/checks.js';
import { badOption, badShape, shapeOf } from '../../core/errors.js';
import { asColumn } from '../../core/matrix.js';
import { check, type RandomOptions, randomChecks, rankLimit, readOptions } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import type { VectorLike } from '../../core/vectors.js';
import { withPrecision } from '../../kernels/inputs.js';
import { dropSmall } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { bestSvd } from '../../lowrank/attempts.js';
import { defaultAccuracy, type SvdMethod, svdMethods } from '../../plan/goal.js';
import { acceptData, type Input, type OnDisk, type RowsLike, runnersFor } from '../../sources/input.js';
import type { DataSource } from '../../sources/source.js';
import { StoredSource, sourceOf } from '../../sources/stored.js';
import { readWeights, weightsCheck } from '../../sources/weighted.js';
import { type Samples, Standardised, withWeights } from '../standardised.js';
import type { PcaState } from './format.js';
import { Gaps } from './gaps.js';
import { fitIncomplete } from './incomplete.js';
import { modelOf, type PCA } from './model.js';
import { measureResidualDof } from './residual.js';

/** Those options of `pca` that do not need the rows themselves. */
export interface FitOptions extends RandomOptions {
  /** How many components to keep. Default: all. With `variance` too, it is a cap. */
  components?: number | undefined;
  /** Keep the fewest components that explain this share of the variance, from 0 to 1. */
  variance?: number | undefined;
  /** Default true. */
  center?: boolean | undefined;
  /** Divide each feature by its sample standard deviation. Default false. */
  scale?: boolean | undefined;
  /** Give scores of unit variance. Default false. */
  whiten?: boolean | undefined;
  /** As in `svd`. */
  accuracy?: number | undefined;
  method?: SvdMethod | undefined;
}

/** The options of `pca`. */
export interface PcaOptions extends FitOptions {
  /** One for each row, none negative. For a `ShardedMatrix`, one for each of this rank's rows. */
  weights?: VectorLike | undefined;
  /** With 'fit', a NaN is a gap, in X and in the rows that the model is given later. */
  missing?: 'fit' | undefined;
}

export const fitChecks = {
  ...randomChecks,
  accuracy: check.accuracy,
  components: integer(0),
  variance: number(0, 1),
  center: boolean,
  scale: boolean,
  whiten: boolean,
  method: oneOf(...svdMethods),
};

const pcaChecks = { ...fitChecks, weights: weightsCheck, missing: oneOf('fit') };

export function* fitPca(X: Samples, options: FitOptions & Pick<PcaOptions, 'missing'>): Task<PcaState> {
  const { components: rank, variance, scale = false, whiten = false, method, seed } = options;
  if (X.rows < 2)
    throw badShape(`X must have at least 2 rows, which are the samples; received ${shapeOf(X)}`);
  const { tally } = X;
  if (tally && !(tally.divisor > 0))
    throw badShape(`at least 2 rows must have a weight above 0; received ${Math.min(1, tally.samples)}`);
  rankLimit(X, rank, 'components');
  const samples = tally?.samples ?? X.rows;
  const by = yield* Standardised.of(X, options);
  const { high: mean, low: meanLow, deviations, factor, norm } = by;

  // All of the variance means all but rounding error.
  const tol = variance === undefined ? undefined : Math.max(Math.sqrt(1 - variance), 64 * epsilon(X.dtype));
  // The components themselves must be right, and not only their span.
  const accuracy = options.accuracy ?? (method === 'farPCA' ? undefined : defaultAccuracy(X.dtype));
  const request = { rank, tol, accuracy, method, seed, order: 'col', vectors: 'right' } as const;
  const centred = yield* X.centred(by);
  const wantsAll = tol === undefined && rankLimit(X, rank) === X.cols;
  let found = wantsAll && by.drowns(by.shortest) ? undefined : yield* bestSvd(centred, norm, request);
  // Centring takes the last value of wide data to 0.
  const count = Math.min(found?.rank ?? 0, samples - 1);
  if (!found || by.drowns(found.s[count - 1], found.s[count >> 1]))
    found = yield* bestSvd(yield* centred.inFloat64(), norm, request);
  const V = yield* withPrecision(found.V, X.dtype);
  const s = (yield* withPrecision(asColumn(found.s), X.dtype)).data;

  const noise = yield* by.noiseAlong(found.V);
  // This turns −0, which JSON cannot hold, into 0.
  for (const values of [V.data, mean, meanLow, s]) yield dropSmall(asColumn(values), 0);
  return {
    samples,
    weight: tally?.weight,
    divisor: tally?.divisor,
    scale,
    whiten,
    missing: options.missing,
    method: found.method,
    converged: found.converged,
    norm: norm / factor,
    mean,
    meanLow,
    deviations,
    singularValues: s.map((value) => value / factor),
    noise: s.map((_, c) => noise[c] / factor),
    components: V.data,
    residualDof: yield* measureResidualDof(centred, V, centred.rows !== X.rows),
    passes: found.passes,
  };
}

function* gapsIn(X: DataSource): Task<Gaps | undefined> {
  if (X instanceof StoredSource) return yield* Gaps.of(X.matrix);
  throw badOption("missing: 'fit' needs a matrix in this process's memory");
}

function* pcaTask(input: Input, given?: PcaOptions): Task<PCA> {
  const options = readOptions('pca', given, pcaChecks);
  const X = yield* acceptData(input, 'X');
  const weights = yield* readWeights(options.weights, X.heldRows, 'X');
  const gaps = options.missing && (yield* gapsIn(X));
  const samples = yield* withWeights(gaps ? sourceOf(gaps.X) : X, weights);
  const state = yield* gaps
    ? fitIncomplete(gaps, weights, () => fitPca(samples, options))
    : fitPca(samples, options);
  return modelOf(state);
}

/** Fits a PCA to the rows of X, dense or sparse, without copying X. */
export function pca<In extends RowsLike | OnDisk = RowsLike | OnDisk>(
  X: In,
  options?: PcaOptions,
): PCA<Precision<In>>;
export function pca(X: RowsLike | OnDisk, options?: PcaOptions): unknown {
  return runnersFor('pca', X, (input) => pcaTask(input, options)).sync(options);
}

/** `pca`, leaving the event loop free. */
export function pcaAsync<In extends RowsLike | OnDisk = RowsLike | OnDisk>(
  X: In,
  options?: PcaOptions,
): Promise<PCA<Precision<In>>>;
export function pcaAsync(X: RowsLike | OnDisk, options?: PcaOptions): Promise<unknown> {
  return runnersFor('pca', X, (input) => pcaTask(input, options)).async(options);
}
