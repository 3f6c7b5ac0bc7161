// The numerical rank, and the null space that goes with it.

import { checkEntries, defaultRcond } from '../core/arrays.js';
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
import { runAsync, runSync } from '../kernels/runners.js';
import { progress, type Task } from '../kernels/task.js';
import { rng } from '../sketch/random.js';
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

function* revealInput(source: MatrixLike, options: RankOptions, vectors: boolean): Task<Revealed> {
  const A = yield* accept(source, 'A');
  if (vectors) checkEntries(A.cols, Math.max(0, A.cols - A.rows), '; the null space would be that large');
  const { rcond = defaultRcond(A), seed } = options;
  return yield* reveal(yield* unitSource(A), { rcond, vectors, seed, random: rng(seed, 'rank starts') });
}

function* rankTask(source: MatrixLike, given?: RankOptions): Task<number> {
  const found = yield* revealInput(source, readOptions('rank', given, rankChecks), false);
  yield progress('rank', 1, 1);
  return found.rank;
}

function* nullSpaceTask(source: MatrixLike, given?: NullSpaceOptions): Task<Matrix> {
  const options = readOptions('nullSpace', given, { ...rankChecks, ...resultChecks });
  const { W } = (yield* revealInput(source, options, true)) as Required<Revealed>;
  const basis = yield* packed(W, options.order ?? 'row');
  yield* fixSigns(basis);
  yield progress('rank', 1, 1);
  return basis;
}

/** The number of singular values that are positive and at least rcond·σ₁. */
export function rank(A: MatrixLike, options?: RankOptions): number {
  return runSync(rankTask(A, options), options);
}

/** `rank`, leaving the event loop free. */
export function rankAsync(A: MatrixLike, options?: RankOptions): Promise<number> {
  return runAsync(rankTask(A, options), options);
}

/** An orthonormal n × (n − rank) matrix whose columns span the right singular vectors that `rank` leaves out. */
export function nullSpace<In extends MatrixLike = MatrixLike>(
  A: In,
  options?: NullSpaceOptions,
): Matrix<Precision<In>> {
  return runSync(nullSpaceTask(A, options), options);
}

/** `nullSpace`, leaving the event loop free. */
export function nullSpaceAsync<In extends MatrixLike = MatrixLike>(
  A: In,
  options?: NullSpaceOptions,
): Promise<Matrix<Precision<In>>> {
  return runAsync(nullSpaceTask(A, options), options);
}
