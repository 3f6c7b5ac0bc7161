// The numerical rank, and the null space that goes with it.

import { checkEntries, defaultRcond } from '../core/arrays.js';
import type { Description } from '../core/description.js';
import type { Matrix, MatrixLike } from '../core/matrix.js';
import {
  type Checks,
  check,
  type RandomOptions,
  type ResultOptions,
  randomChecks,
  readOptions,
  resultChecks,
} from '../core/options.js';
import type { Precision } from '../core/precision.js';
import { fixSigns, packed } from '../kernels/dense.js';
import { accept } from '../kernels/inputs.js';
import { progress, type Task } from '../kernels/task.js';
import { rng } from '../sketch/random.js';
import { hookOf, type Input, type RowsLike, runnersFor } from '../sources/input.js';
import { type Revealed, reveal } from './reveal.js';
import { unitSource } from './triangle.js';

/** The options of `rank`. */
export interface RankOptions extends RandomOptions {
  /** Singular values below rcond·σ₁ count as zero. Default max(m, n)·ε. */
  rcond?: number | undefined;
}

/** The options of `nullSpace`. */
export interface NullSpaceOptions extends RankOptions, ResultOptions {}

export const rankChecks: Checks<RankOptions> = { ...randomChecks, rcond: check.rcond };

/** A Source that can give a few rows with its singular values above rcond·σ₁, and their right vectors. */
export interface CondensesItself extends Description {
  condensed(rcond: number): Task<Matrix>;
}

function* revealInput(input: Input, options: RankOptions, vectors: boolean): Task<Revealed> {
  const A = hookOf<CondensesItself>(input, 'condensed') ?? (yield* accept(input, 'A'));
  if (vectors) checkEntries(A.cols, Math.max(0, A.cols - A.rows), '; the null space would be that large');
  const { rcond = defaultRcond(A), seed } = options;
  const unit = yield* unitSource('condensed' in A ? yield* A.condensed(rcond) : A);
  return yield* reveal(unit, { rcond, vectors, seed, random: rng(seed, 'rank starts') });
}

function* rankTask(source: Input, given?: RankOptions): Task<number> {
  const found = yield* revealInput(source, readOptions('rank', given, rankChecks), false);
  yield progress('rank', 1, 1);
  return found.rank;
}

function* nullSpaceTask(source: Input, given?: NullSpaceOptions): Task<Matrix> {
  const options = readOptions('nullSpace', given, { ...rankChecks, ...resultChecks });
  const { W } = (yield* revealInput(source, options, true)) as Required<Revealed>;
  const basis = yield* packed(W, options.order ?? 'row');
  yield* fixSigns(basis);
  yield progress('rank', 1, 1);
  return basis;
}

/** The number of singular values that are positive and at least rcond·σ₁. */
export function rank(A: RowsLike, options?: RankOptions): number {
  return runnersFor('rank', A, (input) => rankTask(input, options)).sync(options);
}

/** `rank`, leaving the event loop free. */
export function rankAsync(A: RowsLike, options?: RankOptions): Promise<number> {
  return runnersFor('rank', A, (input) => rankTask(input, options)).async(options);
}

/** An orthonormal n × (n − rank) matrix whose columns span the right singular vectors that `rank` leaves out. */
export function nullSpace<In extends RowsLike = MatrixLike>(
  A: In,
  options?: NullSpaceOptions,
): Matrix<Precision<In>> {
  return runnersFor('nullSpace', A, (input) => nullSpaceTask(input, options)).sync(options);
}

/** `nullSpace`, leaving the event loop free. */
export function nullSpaceAsync<In extends RowsLike = MatrixLike>(
  A: In,
  options?: NullSpaceOptions,
): Promise<Matrix<Precision<In>>> {
  return runnersFor('nullSpace', A, (input) => nullSpaceTask(input, options)).async(options);
}
