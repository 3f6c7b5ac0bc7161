// Which columns are combinations of others, and of which. The independent ones come from a pivoted QR of the
// leading right singular vectors, which unlike a pivoted QR of the matrix cannot miss a dependency:
// the subset selection of Golub, Klema and Stewart.
import { defaultRcond, epsilon, type FloatArray, indexRange } from '../core/arrays.js';
import { overflow } from '../core/errors.js';
import { block, columnsOf, type Matrix } from '../core/matrix.js';
import { largestOf, rankAt } from '../core/vectors.js';
import { streamedTriangle } from '../factor/qr/streamed.js';
import { triangleOf } from '../factor/qr/tsqr.js';
import {
  columnNormsOf,
  copyOf,
  lapackSvd,
  normaliseColumns,
  singularValues as singularValuesOf,
  zeros,
} from '../kernels/dense.js';
import { type Stored, unitScale, withPrecision } from '../kernels/inputs.js';
import { geqp3, multiply, permuteColumns, scaleColumns, trsm, trtri } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { lstsqTask } from '../solve/lstsq/lstsq.js';
import { CentredBlocks } from '../sources/centred.js';
import { columnOf, pickColumns } from '../sources/columns.js';
import { columnLengths } from '../sources/moments.js';
import { sourceOf } from '../sources/stored.js';

interface Term {
  column: number;
  /** In the units of the data. */
  coefficient: number;
}

export interface Dependency {
  column: number;
  /** In column order. None for a column of zeros. */
  terms: Term[];
  /** How many smaller terms are not listed. */
  omitted: number;
  /** Whether it misses the column by more than the printed digits hide. */
  approximate: boolean;
}

export interface Dependencies {
  rank: number;
  rcond: number;
  /** The singular values of the matrix as given, and with each column scaled to length 1. */
  spectra: { given: Float64Array; scaled: Float64Array };
  independent: number[];
  dependent: Dependency[];
  /** 1 for each column that has a part in a dependency. */
  involved: Uint8Array;
}

/** Pivoting favours the first column over the last by this factor, so that a total is blamed and not its parts. */
const preference = 1e4;
/** A relation is an equation if it misses by less than this share of the column's length. */
const exact = 1e-6;
/** In all. A wide matrix has rank × (columns − rank) of them. */
const mostTerms = 1e6;
/** The longest relation that is worth a least-squares problem of its own. */
const longestRefit = 64;
/** Each takes several passes over its columns of the data. */
const mostSharpened = 20;

/** As a share of σ₁. Float32 is factored in float64, so only its own rounding counts. */
function rounding({ rows, cols, dtype }: Stored): number {
  return (dtype === 'float32' ? 8 : 8 + 2 * Math.sqrt(Math.max(rows, cols))) * epsilon(dtype);
}

/** R of A = QR with its columns scaled to length 1, and the lengths that they had. */
function* unitTriangle(A: Stored): Task<[R: Matrix, lengths: Float64Array]> {
  const [lengths, zero] = [yield* columnLengths(A), new Float64Array(A.cols)];
  if (!lengths.every(Number.isFinite)) throw overflow("a column's length", 'float64');
  const weights = lengths.map((length) => unitScale(length, 'float64'));
  const R = yield* streamedTriangle(
    new CentredBlocks(sourceOf(A), { high: zero, low: zero, weights, deviations: zero }),
  );
  yield* normaliseColumns(R);
  return [R, lengths];
}

/** An order of the columns that begins with independent ones, from the n × rank matrix V. */
function* pivotsOf(V: Matrix, bias: number): Task<Int32Array> {
  const [W, perm] = [yield* copyOf(V.T), new Int32Array(V.rows)];
  const weights = Float64Array.from(perm, (_, j) => bias ** (-j / V.rows));
  yield scaleColumns(W, weights);
  yield geqp3(W, perm, new Float64Array(V.cols));
  return perm;
}

/** Fits the other columns of M to its first k, by a QR: an SVD's rounding error can exceed the cutoff. */
function* fitToLeading(M: Matrix, k: number): Task<[T: Matrix, R11: Matrix]> {
  const R = yield* triangleOf(yield* copyOf(M));
  const [T, R11] = [yield* copyOf(block(R, 0, k, k)), block(R, 0, 0, k, k)];
  yield trsm(T.T, R11.T, false);
  return [T, R11];
}

/** The distance of each column of a triangle from the span of the others. R is destroyed. */
function* distancesOf(R: Matrix): Task<Float64Array> {
  yield trtri(R);
  return (yield* columnNormsOf(R.T)).map((norm) => 1 / norm);
}

function* residualsOf(B: Matrix, T: Matrix, C: Matrix): Task<Float64Array> {
  const residual = yield* copyOf(C);
  yield multiply(-1, B, T, 1, residual);
  return yield* columnNormsOf(residual);
}

const entriesOf = (M: Matrix, j: number) => M.data.subarray(j * M.stride, j * M.stride + M.rows);
const supportOf = (values: ArrayLike<number>) =>
  [...indexRange(values.length)].filter((i) => values[i] !== 0);

/** Fits column j of R again, with only the columns that t uses. */
function* refit(R: Matrix, j: number, t: FloatArray): Task {
  const used = supportOf(t);
  if (used.length === 0 || used.length > longestRefit) return;
  const [x] = yield* fitToLeading((yield* pickColumns(R, [...used, j])) as Matrix, used.length);
  for (const [k, i] of used.entries()) t[i] = x.data[k];
}

/** T in R = [B, BT], less the terms that errors of size `noise` could have made, wherever it holds without them. */
function* coefficientsOf(R: Matrix, rank: number, noise: number): Task<[T: Matrix, distances: Float64Array]> {
  const [B, C] = [columnsOf(R, 0, rank), columnsOf(R, rank)];
  const [full, R11] = yield* fitToLeading(R, rank);
  const [distances, T] = [yield* distancesOf(R11), yield* copyOf(full)];
  const slack = (yield* columnNormsOf(T)).map((norm) => noise * Math.hypot(1, norm));
  for (let j = 0; j < T.cols; j++) {
    const t = entriesOf(T, j);
    for (let i = 0; i < t.length; i++) if (Math.abs(t[i]) * distances[i] <= slack[j]) t[i] = 0;
  }
  for (const [j, residual] of (yield* residualsOf(B, T, C)).entries())
    if (residual > slack[j]) yield* refit(R, rank + j, entriesOf(T, j));
  for (const [j, residual] of (yield* residualsOf(B, T, C)).entries())
    if (residual > slack[j]) entriesOf(T, j).set(entriesOf(full, j));
  return [T, distances];
}

/** Whether rounding in the triangle may reach the first eight digits of a coefficient in t. */
function isDelicate(t: FloatArray, distances: Float64Array): boolean {
  const used = supportOf(t);
  if (used.length > longestRefit) return false;
  const error = epsilon('float64') * Math.hypot(1, ...used.map((i) => t[i]));
  return used.some((i) => error > 1e-8 * Math.abs(t[i]) * distances[i]);
}

/** Fits a relation to the data itself, with refinement: an hour between two timestamps needs that to be 3600. */
function* sharpen(A: Stored, { column, terms }: Dependency): Task {
  const B = yield* pickColumns(
    A,
    terms.map((term) => term.column),
  );
  const { x, rank, converged } = yield* lstsqTask(B, yield* columnOf(A, column), { refine: true });
  if (!converged || rank !== terms.length) return;
  for (const [k, term] of terms.entries()) term.coefficient = (x as FloatArray)[k];
}

interface Request {
  rcond?: number;
  /** Whether to judge the columns at length 1. */
  scale?: boolean;
  /** The rank of the scaled columns, if it is known. */
  rank?: number;
}

/** The rank is the number of positive singular values that reach rcond·σ₁, unless it is given. */
export function* dependenciesOf(A: Stored, request: Request = {}): Task<Dependencies> {
  const { rcond = defaultRcond(A), scale = false } = request;
  const data = yield* withPrecision(A, 'float64');
  const [unit, unitLengths] = yield* unitTriangle(data);
  const longest = largestOf(unitLengths) || 1;
  const [plain, shares] = [yield* copyOf(unit), unitLengths.map((length) => length / longest)];
  yield scaleColumns(plain, shares);
  const [scaled, given] = [yield* lapackSvd(unit), yield* singularValuesOf(yield* copyOf(plain))];
  const scaledRank = request.rank ?? rankAt(scaled.s, rcond);
  const rank = scale ? scaledRank : rankAt(given, rcond);

  // Columns of length 1 give the sharper relations, so they serve unless units have decided the rank.
  const byUnits = rank !== scaledRank;
  const [R, lengths] = byUnits ? [plain, unitLengths.map(() => 1)] : [unit, unitLengths];
  const { s, V } = byUnits ? yield* lapackSvd(plain) : scaled;
  let [perm, T] = [indexRange(A.cols), zeros(R, 0, A.cols - rank)];
  let [distances, residuals]: Float64Array[] = [new Float64Array(), new Float64Array()];
  if (rank > 0 && rank < A.cols) {
    // A short column must not be kept in place of a long one merely for coming first.
    const bias = byUnits && s[rank] > 0 ? Math.max(2, (rcond * s[0]) / s[rank]) : preference;
    perm = yield* pivotsOf(columnsOf(V, 0, rank), Math.min(preference, bias));
    yield permuteColumns(R, perm);
    // A generous cutoff says nothing of the noise, which the singular values below it show.
    const noise = Math.max(rounding(A) * s[0], Math.min(rcond * s[0], 8 * (s[rank] ?? 0)), s[rank] ?? 0);
    [T, distances] = yield* coefficientsOf(R, rank, noise);
    residuals = yield* residualsOf(columnsOf(R, 0, rank), T, columnsOf(R, rank));
  }

  const involved = new Uint8Array(A.cols);
  const most = Math.max(8, Math.floor(mostTerms / T.cols));
  const dependent = Array.from(perm.subarray(rank), (column, j): Dependency => {
    const t = entriesOf(T, j);
    const used = supportOf(t);
    for (const i of [rank + j, ...used]) involved[perm[i]] = 1;
    if (used.length > most) used.sort((a, b) => Math.abs(t[b]) - Math.abs(t[a]));
    const terms = used
      .slice(0, most)
      .map((i) => ({ column: perm[i], coefficient: t[i] * (lengths[column] / lengths[perm[i]]) }));
    const approximate =
      used.length === 0 ? unitLengths[column] > 0 : residuals[j] > exact * (byUnits ? shares[column] : 1);
    return { column, terms: terms.sort(byColumn), omitted: used.length - terms.length, approximate };
  });
  const delicate = dependent.filter(
    ({ omitted }, j) => omitted === 0 && isDelicate(entriesOf(T, j), distances),
  );
  for (const dependency of delicate.sort(byColumn).slice(0, mostSharpened)) yield* sharpen(data, dependency);
  dependent.sort(byColumn);
  const independent = [...perm.slice(0, rank).sort()];
  const spectra = {
    given: Float64Array.from(given, (value) => value * longest),
    scaled: Float64Array.from(scaled.s),
  };
  return { rank, rcond, spectra, independent, dependent, involved };
}

const byColumn = (a: { column: number }, b: { column: number }) => a.column - b.column;
