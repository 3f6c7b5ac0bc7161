// `lstsq` of a sharded matrix. TSQR gives every rank the triangle of a tall [A, b], CAQR leaves that of a nearly square
// one on a grid, and LSQR takes a sparse A whose triangle would be too large.
import type { DType } from '../core/arrays.js';
import { oneOf } from '../core/checks.js';
import { asColumn, block, columnsOf, type Matrix, offsetOf, rowsOf } from '../core/matrix.js';
import type { Sides } from '../core/vectors.js';
import { streamedTriangle } from '../factor/qr/streamed.js';
import { columnNormsOf, copyOf, divideColumns, packed, widened, zeros } from '../kernels/dense.js';
import { rejectOverflow, type Stored, unitScale, withPrecision } from '../kernels/inputs.js';
import { axpby, copy, fill, scaleColumns } from '../kernels/native.js';
import { done, progress, type Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import { lstsqMethods } from '../plan/lstsq.js';
import { powerNorm } from '../sketch/power-norm.js';
import { rng } from '../sketch/random.js';
import { solveUnpreconditioned } from '../solve/iterative/unpreconditioned.js';
import { solveCompressed } from '../solve/lstsq/compressed.js';
import {
  compressedChecks,
  type LstsqResult,
  readLstsqOptions,
  type ShardedLstsqOptions,
  standardErrorsOf,
} from '../solve/lstsq/lstsq.js';
import { noiseIn } from '../solve/lstsq/solver.js';
import { damped } from '../solve/system.js';
import { compose, diagonalMap, linearMap, multiplyBy, times, transposed } from '../sources/linear-map.js';
import { columnLengths } from '../sources/moments.js';
import { BlockSource, type Source } from '../sources/source.js';
import {
  joinTallies,
  readWeights,
  rootsOf,
  ScaledRows,
  tallyOf,
  tallyOfRows,
  weightsCheck,
} from '../sources/weighted.js';
import { place } from './addon.js';
import { byRows, Runs } from './dealing.js';
import { Caqr } from './grid/caqr.js';
import { Tiles } from './grid/tiles.js';
import { type Inverse, inverseNorms, inverseOf } from './grid/triangular.js';
import { bestRoute, type Grid, solvesAfter } from './model.js';
import { AcrossRanks } from './reductions.js';
import type { Shards } from './shards.js';
import { sidesOf } from './sides.js';

const checks = { ...compressedChecks, weights: weightsCheck, method: oneOf(...lstsqMethods, 'caqr') };

/** The rank is taken to be full if the least singular value seems this many times above rounding. */
const margin = 8;

/** In float64, with each row times the root of its weight. */
interface Problem {
  A: Shards<Source>;
  B: Matrix;
  /** The sum of the weights. */
  weight: number;
  /** The rows whose weight is above 0, the precision of the caller's A, and whether b is a vector. */
  original: { rows: number; observations: number; dtype: DType; vector: boolean };
  options: ShardedLstsqOptions;
}

/** [A, B], where each rank's rows are followed by its run of those of [√ridge·I, 0]. */
function sideBySide({ A, B, options }: Problem, ridges = Runs.even(0)): Source {
  const first = ridges.indexAt(place.rank, 0);
  const overRows = new AcrossRanks(A.call, A.ranks.runs.plus(ridges));
  const shape = { rows: overRows.whole(), cols: A.cols + B.cols };
  return new BlockSource({ ...shape, dtype: 'float64', order: A.order, overRows }, function* (i, _j, target) {
    const top = rowsOf(target, 0, Math.max(0, Math.min(target.rows, B.rows - i)));
    if (top.rows > 0) yield* A.load(i, 0, columnsOf(top, 0, A.cols));
    yield copy(rowsOf(B, i, i + top.rows), columnsOf(top, A.cols));
    if (top.rows === target.rows) return;
    yield fill(rowsOf(target, top.rows), 0, 0);
    yield fill(block(target, top.rows, first + i + top.rows - B.rows), 0, Math.sqrt(options.ridge ?? 0));
  });
}

/** Every rank solves the problem in the R of [A, B]. */
function fromTriangle({ A, original, options }: Problem, R: Matrix): Task<LstsqResult<Sides>> {
  return solveCompressed(columnsOf(R, 0, A.cols), columnsOf(R, A.cols), original, options);
}

function* residualNormsOf({ A, B }: Problem, X: Matrix): Task<Float64Array> {
  const R = yield* times(A, X);
  yield axpby(1, B, -1, R);
  return yield* A.ranks.columnNorms(R);
}

function* resultOf(
  problem: Problem,
  X: Matrix,
  facts: Pick<LstsqResult, 'rank' | 'method' | 'converged'>,
  spreads?: () => Task<Float64Array>,
): Task<LstsqResult<Sides>> {
  const { original, options } = problem;
  function* restored(M: Matrix): Task<LstsqResult<Sides>['x']> {
    const result = yield* packed(yield* withPrecision(M, original.dtype), options.order ?? 'row');
    yield* rejectOverflow(result, 'the solution');
    return original.vector ? result.data : result;
  }
  const norms = yield* residualNormsOf(problem, X);
  const { data } = yield* withPrecision(asColumn(Float64Array.from(norms)), original.dtype);
  const result: LstsqResult<Sides> = {
    x: yield* restored(X),
    residualNorm: original.vector ? data[0] : data,
    ...facts,
  };
  if (options.standardErrors)
    result.standardErrors = yield* restored(
      yield* standardErrorsOf({ ...facts, spreads }, norms, original.observations),
    );
  yield progress('solve', 1, 1);
  return result;
}

/** The lengths of the rows of R⁻¹, from a share of its columns at a time. */
function* inverseRowNorms(inverse: Inverse, n: number): Task<Float64Array> {
  const [lengths, width] = [new Float64Array(n), Math.ceil(n / (4 * place.size))];
  for (let j = 0; j < n; j += width) {
    const E = zeros({ dtype: 'float64' }, Math.min(n, j + width), Math.min(width, n - j));
    yield fill(rowsOf(E, j), 0, 1);
    for (const [i, part] of (yield* columnNormsOf((yield* inverse(E, false)).T)).entries())
      lengths[i] = Math.hypot(lengths[i], part);
  }
  return lengths;
}

/** The R of [A, B] on a grid, with its columns times `scales`. With `ridges`, the rows of the ridge are in it too. */
function* factorOnGrid(
  problem: Problem,
  grid: Grid,
  ridges = Runs.even(0),
): Task<{ M: Tiles; scales: Float64Array }> {
  const { call, ranks } = problem.A;
  const own = sideBySide(problem, ridges);
  const M = yield* Tiles.of(call, own, byRows(ranks.runs.plus(ridges), own.cols), grid);
  const scales = yield* M.balanceColumns();
  yield* new Caqr(M).reduce(Math.min(M.rows.length, own.cols));
  return { M, scales };
}

/** The top n rows of the columns that follow the first n, which are QᵀB. */
function* rotatedSides({ A, B }: Problem, M: Tiles): Task<Matrix> {
  const [n, { rows, cols }] = [A.cols, M];
  const [C, own] = [zeros(B, n, B.cols), M.from(0, n)];
  for (const [j, column] of cols.own.subarray(cols.before(n)).entries())
    for (let i = 0; i < rows.before(n); i++)
      C.data[offsetOf(C, rows.own[i], column - n)] = own.data[offsetOf(own, i, j)];
  return yield* A.ranks.sum(C);
}

/** Back substitution on the grid. There is no result unless the rank is clearly full. */
function* substitute(problem: Problem, M: Tiles, scales: Float64Array): Task<LstsqResult<Sides> | undefined> {
  const { A, B, original, options } = problem;
  const [n, inverse] = [A.cols, inverseOf(M, 'upper')];
  const units = scales.slice(0, n);
  const scaled = compose(A, diagonalMap(B, n, units));
  const largest = yield* powerNorm(scaled, rng(0, 'lstsq norm'), 4);
  // With its columns near unit length, R has no σ₁ much below 1.
  const condition = Math.max(1, largest) * (yield* inverseNorms(inverse, M, n)).two;
  if (!(margin * noiseIn(original) * condition < 1)) return undefined;

  // Under a ridge that dwarfs A, QᵀB is mostly rounding. But R is then well conditioned, and R⁻ᵀAᵀB is the same.
  function* projectedSides(): Task<Matrix> {
    const sides = yield* copyOf(B);
    yield scaleColumns(sides, scales.subarray(n));
    return yield* inverse(yield* times(transposed(scaled), sides), true);
  }
  const isDwarfed = options.ridge && largest < 1 / 4;
  const X = yield* inverse(yield* isDwarfed ? projectedSides() : rotatedSides(problem, M), false);
  yield scaleColumns(X.T, units);
  yield divideColumns(X, scales.subarray(n));
  return yield* resultOf(problem, X, { rank: n, method: 'caqr', converged: true }, function* () {
    return (yield* inverseRowNorms(inverse, n)).map((length, j) => length * units[j]);
  });
}

/** If the rank is in doubt, or a method for the triangle is named, every rank gets the triangle. */
export function* lstsqOnGrid(problem: Problem, grid: Grid): Task<LstsqResult<Sides>> {
  const { A, options } = problem;
  const isPlain = options.rcond === undefined && (options.method ?? 'caqr') === 'caqr';
  const hasRidge = isPlain && !!options.ridge;
  let { M, scales } = yield* factorOnGrid(problem, grid, hasRidge ? Runs.even(A.cols) : undefined);
  const found = isPlain && (yield* substitute(problem, M, scales));
  if (found) return found;
  if (hasRidge) ({ M, scales } = yield* factorOnGrid(problem, grid));
  const R = yield* M.wholeUpper(Math.min(A.rows, M.cols.length));
  yield divideColumns(R, scales);
  return yield* fromTriangle(problem, R);
}

/** Every rank has all the rows of the ridge, at a share of their weight. `lengths` are those of A's columns, roughly. */
function* byLsqr(problem: Problem, lengths: Float64Array): Task<LstsqResult<Sides>> {
  const { A, B, original, options } = problem;
  const damping = Math.sqrt(options.ridge ?? 0);
  const own = damping > 0 ? damped(A.part, damping / Math.sqrt(place.size)) : A.part;
  const overRows = new AcrossRanks(A.call, A.ranks.runs.plus(Runs.even(place.size * (own.rows - B.rows))));
  const map = linearMap({ ...own, rows: overRows.whole(), overRows }, function* (X, C, transpose) {
    yield* multiplyBy(own, X, C, transpose);
    if (transpose) yield* overRows.sum(C);
  });
  const sides = yield* widened(B, own.rows, B.cols);
  const scales = (yield* overRows.columnNorms(sides)).map((length) => unitScale(length, 'float64'));
  yield scaleColumns(sides, scales);
  const system = { damping, wide: false, cols: A.cols, map, rightSide: done };
  const limits = { noise: noiseIn(original), seed: options.seed };
  const { Z, converged } = yield* solveUnpreconditioned(system, lengths, sides, limits);
  yield divideColumns(Z, scales);
  return yield* resultOf(problem, Z, { rank: undefined, method: 'lsqr', converged });
}

export function* problemOf(A: Shards, b: Sides, options: ShardedLstsqOptions): Task<Problem> {
  const weights = yield* readWeights(options.weights, A.heldRows);
  const { B: given, vector } = yield* sidesOf(A, b);
  yield* A.measure();
  const [B, part] = [yield* withPrecision(given, 'float64'), yield* A.part.inFloat64()];
  const roots = weights && (yield* rootsOf(weights));
  if (roots) yield scaleColumns(B.T, roots);
  const { samples, weight } = weights
    ? yield* A.ranks.combine('the weights', yield* tallyOf(weights), joinTallies)
    : tallyOfRows(A.rows);
  const original = { rows: A.rows, observations: samples, dtype: A.dtype, vector };
  return { A: A.over(roots ? new ScaledRows(part, roots) : part), B, weight, original, options };
}

/** With weights they are only a guide, which is all that they need be. */
function* lengthsOf(A: Shards, weight: number): Task<Float64Array> {
  const own = A.heldRows > 0 ? yield* columnLengths(A.stored as Stored) : new Float64Array(A.cols);
  return (yield* A.ranks.norms(own)).map((length) => length && length * Math.sqrt(weight / A.rows));
}

/** Whether LSQR is tried, and whether a factorization may follow if it does not converge. */
function attemptsFor(
  { rows, cols, storage }: Shards,
  { method, rcond, standardErrors }: ShardedLstsqOptions,
) {
  const isLarge = rows < cols || cols > tuning.largestFactor;
  const mayIterate = storage.kind === 'sparse' && rcond === undefined && !standardErrors;
  const iterates = mayIterate && (method ? method === 'lsqr' : isLarge);
  return { iterates, factors: !iterates || (rows >= cols && cols <= 2 * tuning.largestFactor) };
}

export function* lstsqAcross(A: Shards, b: Sides, given?: ShardedLstsqOptions): Task<LstsqResult<Sides>> {
  const options = readLstsqOptions('lstsq', given, checks);
  const { iterates, factors } = attemptsFor(A, options);
  if (factors) A.requireTall();
  if (options.method === 'caqr') A.requireMemory("the method 'caqr'");
  const problem = yield* problemOf(A, b, options);
  const iterated = iterates && (yield* byLsqr(problem, yield* lengthsOf(A, problem.weight)));
  if (iterated && (iterated.converged || !factors)) return iterated;

  const job = { ...A.job, cols: A.cols + problem.B.cols, solves: solvesAfter.caqr };
  const route = bestRoute(
    options.method === 'caqr' ? ['caqr'] : A.storage.kind === 'disk' ? ['tsqr'] : ['tsqr', 'caqr'],
    job,
  );
  if ('grid' in route) return yield* lstsqOnGrid(problem, route.grid);
  return yield* fromTriangle(problem, yield* streamedTriangle(sideBySide(problem)));
}
