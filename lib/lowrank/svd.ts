// The public functions that give an SVD. Each checks its arguments, asks for a plan, and has it carried out.
import type { FloatArray } from '../core/arrays.js';
import { integer, oneOf } from '../core/checks.js';
import { badOption } from '../core/errors.js';
import type { Matrix, MatrixLike } from '../core/matrix.js';
import type { Operator } from '../core/operator.js';
import { check, readOptions, type SeededTruncation, seededTruncationChecks } from '../core/options.js';
import { runAsync, runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';
import { Goal, type SvdMethod, svdMethods } from '../plan/goal.js';
import { planDriver } from '../plan/svd.js';
import { acceptSource, type Input, type RowsLike, runnersFor } from '../sources/input.js';
import { bestSvd, carryOut } from './attempts.js';
import type { AnyMethod, LowRankResult } from './finish.js';

type Vectors = 'explicit' | 'none';

export interface SvdOptions<F extends Vectors = 'explicit'> extends SeededTruncation {
  /** The most that a triplet's residual may be, relative to its σ. Default 1e-4, or 1e-3 in float32. */
  accuracy?: number;
  /** By default the cheapest is chosen. 'covariance' hands over to 'qr' where it would lose accuracy. */
  method?: SvdMethod;
  /** 'none' gives the singular values alone. */
  factors?: F;
}

/** A ≈ U·diag(s)·Vᵀ */
export interface SvdResult<F extends Vectors = 'explicit'>
  extends Pick<LowRankResult<AnyMethod>, 'rank' | 'converged' | 'error' | 'method' | 'passes'> {
  U: F extends 'none' ? undefined : Matrix;
  s: FloatArray;
  V: F extends 'none' ? undefined : Matrix;
}

const svdChecks = {
  ...seededTruncationChecks,
  accuracy: check.accuracy,
  method: oneOf(...svdMethods),
  factors: oneOf('explicit', 'none'),
};

function* svdTask<F extends Vectors>(input: Input, given?: SvdOptions<F>): Task<SvdResult<F>> {
  const options = readOptions('svd', given, svdChecks);
  const A = yield* acceptSource(input);
  const vectors = options.factors === 'none' ? 'none' : 'both';
  const { U, s, V, rank, converged, error, method, passes } = yield* bestSvd(A, yield* A.normalise(), {
    vectors,
    ...options,
  });
  return { U, s, V, rank, converged, error, method, ...(passes !== undefined && { passes }) } as SvdResult<F>;
}

/** The thin SVD, or with `rank` or `tol` its leading part. */
export function svd<F extends Vectors = 'explicit'>(
  A: RowsLike | Operator,
  options?: SvdOptions<F>,
): SvdResult<F> {
  return runnersFor('svd', A, (input) => svdTask(input, options)).sync(options);
}

export function svdAsync<F extends Vectors = 'explicit'>(
  A: RowsLike | Operator,
  options?: SvdOptions<F>,
): Promise<SvdResult<F>> {
  return runnersFor('svd', A, (input) => svdTask(input, options)).async(options);
}

interface BlockOptions extends SeededTruncation {
  /** Columns per product. */
  blockSize?: number;
}

export interface RbkiOptions extends BlockOptions {
  /** Iterate until each triplet's residual is at most accuracy·σᵢ. Default 1e-4, or 1e-3 in float32. */
  accuracy?: number;
  /** The most products with A or Aᵀ, each with one block. Default 10000. */
  maxProducts?: number;
}

export interface ProjectionOptions extends BlockOptions {
  /** Power steps per block. */
  power?: number;
  /** Columns sampled beyond `rank`. Default 10. */
  oversample?: number;
}

export interface FarPcaResult extends LowRankResult<'farPCA' | 'farPCA-stable'> {
  /** The number of columns sampled, before truncation to `rank`. */
  basisSize: number;
  /** The relative error after each block. Empty if ‖A‖_F is not known. */
  history: number[];
}

const blockChecks = { ...seededTruncationChecks, blockSize: check.blockSize };
export const rbkiChecks = { ...blockChecks, accuracy: check.accuracy, maxProducts: integer(1) };
export const projectionChecks = { ...blockChecks, power: check.power, oversample: check.oversample };

interface Results {
  rbki: LowRankResult<'rbki'>;
  farPCA: FarPcaResult;
  rsvd: LowRankResult<'rsvd'>;
}

function* driverTask<Name extends keyof Results>(
  name: Name,
  input: Input,
  given: BlockOptions,
): Task<Results[Name]> {
  const options = readOptions(name, given, name === 'rbki' ? rbkiChecks : projectionChecks);
  if (options.rank === undefined && options.tol === undefined)
    throw badOption(`${name} needs the option rank or tol`);
  const A = yield* acceptSource(input);
  const goal = new Goal(A, yield* A.normalise(), options);
  goal.requireMeasurable();
  return (yield* carryOut(planDriver(name, A, options), A, goal)) as Results[Name];
}

/** The leading singular triplets, to a checked accuracy. The best choice when singular values decay slowly. */
export function rbki(A: RowsLike | Operator, options: RbkiOptions): LowRankResult<'rbki'> {
  return runnersFor('rbki', A, (input) => driverTask('rbki', input, options)).sync(options);
}

export function rbkiAsync(A: RowsLike | Operator, options: RbkiOptions): Promise<LowRankResult<'rbki'>> {
  return runnersFor('rbki', A, (input) => driverTask('rbki', input, options)).async(options);
}

/** A truncated SVD of nearly the least rank that meets `tol`, with `power` steps per block: by default 3, or 8 where σ hardly decays. */
export function farPCA(A: RowsLike | Operator, options: ProjectionOptions): FarPcaResult {
  return runnersFor('farPCA', A, (input) => driverTask('farPCA', input, options)).sync(options);
}

export function farPCAAsync(A: RowsLike | Operator, options: ProjectionOptions): Promise<FarPcaResult> {
  return runnersFor('farPCA', A, (input) => driverTask('farPCA', input, options)).async(options);
}

/** The randomized SVD with `power` steps (default 2): a fixed, small number of passes over A. */
export function rsvd(A: MatrixLike | Operator, options: ProjectionOptions): LowRankResult<'rsvd'> {
  return runSync(driverTask('rsvd', A, options), options);
}

export function rsvdAsync(
  A: MatrixLike | Operator,
  options: ProjectionOptions,
): Promise<LowRankResult<'rsvd'>> {
  return runAsync(driverTask('rsvd', A, options), options);
}
