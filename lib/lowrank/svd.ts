// The public functions that give an SVD. Each checks its arguments, asks for a plan, and has it carried out.

import { checkEntries, type FloatArray } from '../core/arrays.js';
import { boolean, integer, oneOf } from '../core/checks.js';
import { isSharded, longSide } from '../core/description.js';
import { badOption } from '../core/errors.js';
import { columnsOf, type Matrix, type MatrixLike } from '../core/matrix.js';
import type { Operator } from '../core/operator.js';
import { check, readOptions, type SeededTruncation, seededTruncationChecks } from '../core/options.js';
import type { ArrayOf, Precision } from '../core/precision.js';
import { completed } from '../factor/orthonormalise.js';
import { fixSigns } from '../kernels/dense.js';
import { runAsync, runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';
import { Goal, type SvdMethod, svdMethods } from '../plan/goal.js';
import { planDriver } from '../plan/svd.js';
import { acceptSource, type Input, type RowsLike, runnersFor } from '../sources/input.js';
import type { Source } from '../sources/source.js';
import { bestSvd, carryOut } from './attempts.js';
import type { AnyMethod, HasNorm, LowRankResult } from './finish.js';

type Vectors = 'explicit' | 'none';

/** The options of `svd`. */
export interface SvdOptions<F extends Vectors = 'explicit'> extends SeededTruncation {
  /** The most that a triplet's residual may be, relative to its σ. Default 1e-4, or 1e-3 in float32. */
  accuracy?: number | undefined;
  /** By default the cheapest is chosen. 'covariance' hands over to 'qr' where it would lose accuracy. */
  method?: SvdMethod | undefined;
  /** 'none' gives the singular values alone. */
  factors?: F | undefined;
  /** Make U and V square. It cannot be used with `rank` or `tol`. */
  full?: boolean | undefined;
}

/** A ≈ U·diag(s)·Vᵀ */
export interface SvdResult<
  F extends Vectors = 'explicit',
  Data extends FloatArray = FloatArray,
  Measured extends boolean = boolean,
> extends Pick<
    LowRankResult<AnyMethod, Data, Measured>,
    'rank' | 'converged' | 'error' | 'method' | 'passes'
  > {
  U: F extends 'none' ? undefined : Matrix<Data>;
  s: ArrayOf<Data>;
  V: F extends 'none' ? undefined : Matrix<Data>;
}

const svdChecks = {
  ...seededTruncationChecks,
  accuracy: check.accuracy,
  method: oneOf(...svdMethods),
  factors: oneOf('explicit', 'none'),
  full: boolean,
};

function checkFull(A: Source, { rank, tol, factors }: SvdOptions<Vectors>): void {
  if (rank !== undefined || tol !== undefined)
    throw badOption('full cannot be used with rank or tol, which ask for a part of the SVD');
  if (isSharded(A)) throw badOption('a ShardedMatrix has no full U, whose columns would span all ranks');
  if (factors !== 'none') checkEntries(longSide(A), longSide(A), '; leave out full to get the thin SVD');
}

/** Gives the thin factors their remaining columns. Those of V follow the rule for signs too. */
function* complete(thin: SvdResult): Task {
  thin.U = yield* completed(thin.U);
  thin.V = yield* completed(thin.V);
  yield* fixSigns(columnsOf(thin.V, thin.rank));
}

function* svdTask<F extends Vectors>(input: Input, given?: SvdOptions<F>): Task<SvdResult<F>> {
  const options = readOptions('svd', given, svdChecks);
  const A = yield* acceptSource(input);
  if (options.full) checkFull(A, options);
  const vectors = options.factors === 'none' ? 'none' : 'both';
  const { U, s, V, rank, converged, error, method, passes } = yield* bestSvd(A, yield* A.normalise(), {
    vectors,
    ...options,
  });
  const result = { U, s, V, rank, converged, error, method, ...(passes !== undefined && { passes }) };
  if (options.full && vectors === 'both') yield* complete(result);
  return result as SvdResult<F>;
}

/** The thin SVD, or with `rank` or `tol` its leading part. */
export function svd<F extends Vectors = 'explicit', In extends RowsLike | Operator = RowsLike | Operator>(
  A: In,
  options?: SvdOptions<F>,
): SvdResult<F, Precision<In>, HasNorm<In>> {
  return runnersFor('svd', A, (input) => svdTask(input, options)).sync(options);
}

/** `svd`, leaving the event loop free. */
export function svdAsync<
  F extends Vectors = 'explicit',
  In extends RowsLike | Operator = RowsLike | Operator,
>(A: In, options?: SvdOptions<F>): Promise<SvdResult<F, Precision<In>, HasNorm<In>>> {
  return runnersFor('svd', A, (input) => svdTask(input, options)).async(options);
}

interface BlockOptions extends SeededTruncation {
  /** Columns per product. */
  blockSize?: number | undefined;
}

/** The options of `rbki`. */
export interface RbkiOptions extends BlockOptions {
  /** Iterate until each triplet's residual is at most accuracy·σᵢ. Default 1e-4, or 1e-3 in float32. */
  accuracy?: number | undefined;
  /** The most products with A or Aᵀ, each with one block. Default 10000. */
  maxProducts?: number | undefined;
}

/** The options of `farPCA` and `rsvd`. */
export interface ProjectionOptions extends BlockOptions {
  /** Power steps per block. */
  power?: number | undefined;
  /** Columns sampled beyond `rank`. Default 10. */
  oversample?: number | undefined;
}

/** What `farPCA` returns. */
export interface FarPcaResult<Data extends FloatArray = FloatArray, Measured extends boolean = boolean>
  extends LowRankResult<'farPCA' | 'farPCA-stable', Data, Measured> {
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
export function rbki<In extends RowsLike | Operator = RowsLike | Operator>(
  A: In,
  options: RbkiOptions,
): LowRankResult<'rbki', Precision<In>, HasNorm<In>> {
  return runnersFor('rbki', A, (input) => driverTask('rbki', input, options)).sync(options);
}

/** `rbki`, leaving the event loop free. */
export function rbkiAsync<In extends RowsLike | Operator = RowsLike | Operator>(
  A: In,
  options: RbkiOptions,
): Promise<LowRankResult<'rbki', Precision<In>, HasNorm<In>>> {
  return runnersFor('rbki', A, (input) => driverTask('rbki', input, options)).async(options);
}

/** A truncated SVD of nearly the least rank that meets `tol`, with `power` steps per block: by default 3, or 8 where σ hardly decays. */
export function farPCA<In extends RowsLike | Operator = RowsLike | Operator>(
  A: In,
  options: ProjectionOptions,
): FarPcaResult<Precision<In>, HasNorm<In>> {
  return runnersFor('farPCA', A, (input) => driverTask('farPCA', input, options)).sync(options);
}

/** `farPCA`, leaving the event loop free. */
export function farPCAAsync<In extends RowsLike | Operator = RowsLike | Operator>(
  A: In,
  options: ProjectionOptions,
): Promise<FarPcaResult<Precision<In>, HasNorm<In>>> {
  return runnersFor('farPCA', A, (input) => driverTask('farPCA', input, options)).async(options);
}

/** The randomized SVD with `power` steps (default 2): a fixed, small number of passes over A. */
export function rsvd<In extends MatrixLike | Operator = MatrixLike | Operator>(
  A: In,
  options: ProjectionOptions,
): LowRankResult<'rsvd', Precision<In>, HasNorm<In>> {
  return runSync(driverTask('rsvd', A, options), options);
}

/** `rsvd`, leaving the event loop free. */
export function rsvdAsync<In extends MatrixLike | Operator = MatrixLike | Operator>(
  A: In,
  options: ProjectionOptions,
): Promise<LowRankResult<'rsvd', Precision<In>, HasNorm<In>>> {
  return runAsync(driverTask('rsvd', A, options), options);
}
