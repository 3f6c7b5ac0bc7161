// A ≈ U·diag(s)·Vᵀ by randomized block Krylov iteration. Tropp and Webber, "Randomized Algorithms
// for Low-Rank Matrix Approximation: Design, Analysis, and Applications", algorithm 4.5, with
// restarts added so that memory stays proportional to the rank.
import type { FloatArray } from '../core/arrays.js';
import { integer } from '../core/checks.js';
import { check, readOptions } from '../core/options.js';
import { columnsOf } from '../core/views.js';
import { product } from '../kernels/dense.js';
import { progress, type Task } from '../kernels/task.js';
import { type Rng, rng } from '../sketch/random.js';
import { runOn, runOnAsync, type Sharded } from '../sources/joint.js';
import { transposed } from '../sources/linear-map.js';
import { Basis } from './basis.js';
import { GramKrylov } from './krylov/gram.js';
import { Krylov, type KrylovSpace } from './krylov/two-sided.js';
import {
  defaultAccuracy,
  type LowRankInput,
  type LowRankOptions,
  type LowRankResult,
  lowRankChecks,
  Problem,
  type Ritz,
  suitsSquares,
  truncatedInput,
} from './problem.js';
import { withBothSides, withinBudget } from './short-side.js';

export interface RbkiOptions extends LowRankOptions {
  /** Iterate until each triplet's residual is at most accuracy·σᵢ. Default 1e-4, or 1e-3 in float32. */
  accuracy?: number;
  /** The most products with A or Aᵀ, each with one block. Default 10000. */
  maxProducts?: number;
}

interface Outcome {
  ritz: Ritz;
  accurate: boolean;
}

/** A product with a narrow block costs no more than reading A, and narrow blocks go deeper for the same work. */
function defaultWidth(problem: Problem, basisRows: number): number {
  const { A, limit, options } = problem;
  const rank = options.tol === undefined ? limit : 48;
  const wide = problem.widthOnDisk(
    Math.max(32, rank + 16),
    (width) => basisRows * (capacityFor(rank, width) + 3 * width),
  );
  if (wide) return wide;
  const cacheLine = A.dtype === 'float32' ? 16 : 8;
  if (options.rank === undefined) return 16;
  return Math.max(cacheLine, limit <= 64 ? 8 : limit <= 256 ? 16 : 32);
}

/** The size at which the bases are restarted. */
function capacityFor(rank: number, width: number): number {
  return 3 * rank + 8 * width + 32;
}

/** Whether the products since the last look at B have cost enough to make another SVD of it a small share. */
function worthChecking({ A }: Problem, size: number, columnsSince: number): boolean {
  const perColumn = A.cost + 4 * (A.rows + A.cols) * size;
  return columnsSince * perColumn >= 200 * size ** 3 || columnsSince >= size / 2;
}

/** A flat spectrum seldom takes fewer. */
const flatProducts = 50;

/** Forecasts the products that are still needed, from how fast the worst residual has been falling. */
class Forecast {
  private last: [products: number, excess: number] | undefined;

  /** `excess` is the logarithm of the worst residual over its limit. 0 means that there is no telling yet. */
  update(products: number, excess: number): number {
    const [before, was] = this.last ?? [products, excess];
    this.last = [products, excess];
    return excess < was && Number.isFinite(was) ? (excess * (products - before)) / (was - excess) : 0;
  }
}

export type SpaceMaker = (width: number, capacity: number, random: Rng) => Task<KrylovSpace>;

/** Returns undefined if the space cannot resolve the triplets. */
function* iterate(
  problem: Problem,
  start: SpaceMaker,
  width: number,
  options: RbkiOptions,
  random: Rng,
): Task<Outcome | undefined> {
  const { A, limit } = problem;
  const { accuracy = defaultAccuracy(A.dtype), maxProducts = 10_000 } = options;
  const full = Math.min(A.rows, A.cols);
  const firstCapacity = capacityFor(options.tol === undefined ? limit : 0, width);
  const krylov = yield* start(width, Math.min(full, firstCapacity) + 3 * width, random);
  const forecast = new Forecast();
  let [capacity, checkedAt, expected] = [firstCapacity, problem.products, 0];

  while (problem.products < maxProducts) {
    yield* krylov.step();
    yield progress('products', problem.products, maxProducts);
    const { size, exhausted } = krylov;
    problem.basisSize = size;
    if (krylov.flat && size === width) problem.foresee(Math.min(flatProducts + limit, (2 * full) / width));
    if (size < limit && !problem.meetsTol(krylov.settledEnergy) && !exhausted) continue;
    const crowded = () => size >= capacity && size + 3 * width < full;
    // Convergence speeds up as the space grows, so the next look comes well before the forecast.
    const since = problem.products - checkedAt;
    const due = worthChecking(problem, size, since * width)
      ? since >= Math.min(expected / 3, 4)
      : expected > 0 && since >= 0.8 * expected;
    if (!due && !crowded() && !exhausted && problem.products < maxProducts) continue;

    checkedAt = problem.products;
    const { svd, residuals } = yield* krylov.certified();
    const rank = problem.rankFor(svd.s);
    const limits = problem.residualLimits(svd.s, accuracy);
    const worst = residuals
      .subarray(0, rank)
      .reduce((most, residual, i) => Math.max(most, residual && residual / limits[i]), 0);
    const accurate = (rank <= size && worst <= 1) || exhausted;
    if ((accurate || size >= 2 * rank + width) && krylov.resolves?.(svd.s, rank, accuracy) === false)
      return undefined;
    if (accurate) return { ritz: krylov.ritz(svd), accurate };
    expected = forecast.update(problem.products, Math.log(worst));
    if (size >= 2 * rank + 4 * width) problem.foresee(Math.min(expected / 2, 3 * problem.products));
    capacity = capacityFor(rank, width);
    if (crowded() && problem.products < maxProducts)
      yield* krylov.restart(svd, Math.round((2 * rank + capacity) / 3));
  }
  return { ritz: krylov.ritz(yield* krylov.latest()), accurate: false };
}

/**
 * A block of b columns can find only b copies of a repeated value. So b values that the residuals
 * cannot tell apart may stand for more, which would displace the smaller values after them.
 */
function mayHideCopies(s: FloatArray, limits: Float64Array, rank: number, width: number): boolean {
  const apart = (i: number, j: number) => s[i] - s[j] > 10 * limits[i];
  for (let i = 0; i + width < rank; i++) if (!apart(i, i + width - 1) && apart(i, rank - 1)) return true;
  return false;
}

/** The Ritz triplets of a space that has been grown until they are accurate, or undefined as for `iterate`. */
export function* searchKrylov(
  problem: Problem,
  start: SpaceMaker,
  options: RbkiOptions,
  basisRows = problem.A.rows + problem.A.cols,
): Task<Outcome | undefined> {
  const random = rng(options.seed, 'rbki start');
  const full = Math.min(problem.A.rows, problem.A.cols);
  let width = Math.min(options.blockSize ?? defaultWidth(problem, basisRows), full);
  const trivial = problem.limit === 0 || problem.meetsTol(0);
  let found = yield* iterate(problem, start, width, trivial ? { maxProducts: 0 } : options, random);

  while (found?.accurate) {
    const { s } = found.ritz;
    const rank = problem.rankFor(s);
    if (s.length === full || !mayHideCopies(s, problem.residualLimits(s, options.accuracy), rank, width))
      break;
    width = Math.min(4 * width, rank);
    const wider = yield* iterate(problem, start, width, options, random);
    found = wider && (wider.accurate ? wider : { ritz: found.ritz, accurate: false });
  }
  yield progress('products', problem.products, problem.products);
  return found && { ...found, accurate: found.accurate || trivial };
}

/** The same search with a basis on the short side alone. Its Ritz vectors are that side's. */
export function searchShortSide(problem: Problem, options: RbkiOptions): Task<Outcome | undefined> {
  const tall = problem.A.rows < problem.A.cols ? transposed(problem.A) : problem.A;
  // Without a fused product there is one block on the long side, against a basis of a dozen.
  const basisRows = tall.cols + (tall.multiplyGram ? 0 : tall.rows / 12);
  return searchKrylov(problem, (...args) => GramKrylov.start(tall, ...args), options, basisRows);
}

/** On a disk that halves the passes, and spares a basis that may not fit. Undefined if squares lose the triplets. */
function* fromShortSide(problem: Problem, options: RbkiOptions): Task<LowRankResult<'rbki'> | undefined> {
  const { A, limit } = problem;
  const found = suitsSquares(options.tol, A.dtype) ? yield* searchShortSide(problem, options) : undefined;
  if (!found) return undefined;
  const { right, s, V } = found.ritz;
  const kept = Math.min(problem.rankFor(s), s.length);
  const short = new Basis(yield* product(right, columnsOf(V, 0, kept)), kept);
  if (options.tol === undefined) yield* short.padTo(limit, rng(options.seed, 'padding'));
  return problem.result(
    yield* withBothSides(A, short.vectors, options.order ?? 'row'),
    'rbki',
    found.accurate,
  );
}

/** The least that `blockKrylov` holds on each side. */
export const krylovColumns = ({ rank = 0, blockSize = 8 }: RbkiOptions): number =>
  capacityFor(rank, blockSize) + 3 * blockSize;

export function* blockKrylov(problem: Problem, options: RbkiOptions): Task<LowRankResult<'rbki'>> {
  const start: SpaceMaker = (...args) => Krylov.start(problem.A, ...args);
  const { ritz, accurate } = (yield* searchKrylov(problem, start, options)) as Outcome;
  return problem.result(yield* problem.triplets(ritz), 'rbki', accurate);
}

const checks = { ...lowRankChecks, accuracy: check.accuracy, maxProducts: integer(1) };

function* rbkiTask(source: unknown, given: RbkiOptions): Task<LowRankResult<'rbki'>> {
  const options = readOptions('rbki', given, checks);
  const whole = yield* truncatedInput('rbki', source, options);
  const problem = new Problem(whole, options);
  return (
    (whole.map.disk && (yield* fromShortSide(problem, options))) ??
    (yield* withinBudget(whole, { columns: krylovColumns(options), order: options.order }, (input) =>
      blockKrylov(input === whole ? problem : new Problem(input, options), options),
    ))
  );
}

/** The leading singular triplets, to a checked accuracy. The best choice when singular values decay slowly. */
export function rbki(A: LowRankInput | Sharded, options: RbkiOptions): LowRankResult<'rbki'> {
  return runOn('rbki', A, (source) => rbkiTask(source, options), options);
}

export function rbkiAsync(A: LowRankInput | Sharded, options: RbkiOptions): Promise<LowRankResult<'rbki'>> {
  return runOnAsync('rbki', A, (source) => rbkiTask(source, options), options);
}
