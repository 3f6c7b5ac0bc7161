// Which columns are combinations of others, and of which. The independent ones come from a pivoted QR of the
// leading right singular vectors, which unlike a pivoted QR of the matrix cannot miss a dependency:
// the subset selection of Golub, Klema and Stewart.
import { epsilon, indexRange } from '../core/arrays.js';
import type { Matrix } from '../core/matrix.js';
import { columnsOf } from '../core/views.js';
import { streamedTriangle } from '../factor/streamed.js';
import { columnNormsOf, copyOf, lapackSvd, zeros } from '../kernels/dense.js';
import { type Stored, unitScale, withPrecision } from '../kernels/inputs.js';
import { gelsd, geqp3, multiply, permuteColumns, scaleColumns, trsm } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { columnLengths, standardisedTiles } from '../operators/standardised.js';
import { pickColumns } from './columns.js';

export interface Term {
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
}

export interface Dependencies {
  rank: number;
  cutoff: number;
  /** With each column scaled to length 1. */
  singularValues: Float64Array;
  independent: number[];
  dependent: Dependency[];
  /** 1 for each column that has a part in a dependency. */
  involved: Uint8Array;
}

/** Pivoting favours the first column over the last by this factor, so that a total is blamed and not its parts. */
const preference = 1e4;
/** In all. A wide matrix has rank × (columns − rank) of them. */
const mostTerms = 1e6;
/** The longest relation that is worth a least-squares problem of its own. */
const longestRefit = 64;

/** That of `lstsq`. Float32 is factored in float64, so only its own rounding counts. */
function defaultCutoff({ rows, cols, dtype }: Stored): number {
  return (dtype === 'float32' ? 8 : 8 + 2 * Math.sqrt(Math.max(rows, cols))) * epsilon(dtype);
}

/** R of A = QR with its columns scaled to length 1, and the lengths that they had. */
function* unitTriangle(A: Stored): Task<[R: Matrix, lengths: Float64Array]> {
  const [lengths, zero] = [yield* columnLengths(A), new Float64Array(A.cols)];
  const weights = lengths.map((length) => unitScale(length, 'float64'));
  const R = yield* streamedTriangle(
    standardisedTiles(A, { high: zero, low: zero, weights, deviations: zero }),
  );
  yield scaleColumns(
    R,
    (yield* columnNormsOf(R)).map((length) => length && 1 / length),
  );
  return [R, lengths];
}

/** V[:, perm]ᵀ = V₁ᵀ·[I T], for the n × rank matrix V. */
function* interpolate(V: Matrix): Task<[perm: Int32Array, T: Matrix]> {
  const [W, perm, rank] = [yield* copyOf(V.T), new Int32Array(V.rows), V.cols];
  const weights = Float64Array.from(perm, (_, j) => preference ** (-j / V.rows));
  yield scaleColumns(W, weights);
  yield geqp3(W, perm, new Float64Array(rank));
  yield scaleColumns(
    W,
    Float64Array.from(perm, (j) => 1 / weights[j]),
  );
  const T = columnsOf(W, rank);
  yield trsm(T.T, columnsOf(W, 0, rank).T, false);
  return [perm, T];
}

/** The distance of each column of B from the span of the others. */
function* distancesOf(B: Matrix): Task<Float64Array> {
  const { s, V } = yield* lapackSvd(B);
  yield scaleColumns(
    V,
    Float64Array.from(s, (value) => 1 / value),
  );
  return (yield* columnNormsOf(V.T)).map((norm) => 1 / norm);
}

function* residualsOf(B: Matrix, T: Matrix, C: Matrix): Task<Float64Array> {
  const residual = yield* copyOf(C);
  yield multiply(-1, B, T, 1, residual);
  return yield* columnNormsOf(residual);
}

const entriesOf = (M: Matrix, j: number) => M.data.subarray(j * M.stride, j * M.stride + M.rows);
const supportOf = (values: ArrayLike<number>) =>
  [...indexRange(values.length)].filter((i) => values[i] !== 0);

/** Fits c again with only the columns of B that t uses. Returns the residual's norm. */
function* refit(B: Matrix, t: Matrix, c: Matrix): Task<number> {
  const used = supportOf(entriesOf(t, 0));
  if (used.length === 0 || used.length > longestRefit) return Number.POSITIVE_INFINITY;
  const x = yield* copyOf(c);
  yield gelsd(yield* copyOf(yield* pickColumns(B, used)), x, 0);
  for (const [k, i] of used.entries()) t.data[i] = x.data[k];
  return (yield* residualsOf(B, t, c))[0];
}

/** T without the terms that errors of size `noise` could have made, wherever C = BT still holds without them. */
function* pruned(B: Matrix, T: Matrix, C: Matrix, noise: number): Task<Matrix> {
  const [distances, P] = [yield* distancesOf(B), yield* copyOf(T)];
  const slack = (yield* columnNormsOf(T)).map((norm) => noise * Math.hypot(1, norm));
  for (let j = 0; j < P.cols; j++) {
    const t = entriesOf(P, j);
    for (let i = 0; i < t.length; i++) if (Math.abs(t[i]) * distances[i] <= slack[j]) t[i] = 0;
  }
  for (const [j, residual] of (yield* residualsOf(B, P, C)).entries()) {
    const [t, c] = [P, C].map((M) => columnsOf(M, j, j + 1));
    if (residual > slack[j] && (yield* refit(B, t, c)) > slack[j]) t.data.set(entriesOf(T, j));
  }
  return P;
}

/** The rank is the number of singular values above cutoff·σ₁, unless it is given. */
export function* dependenciesOf(
  A: Stored,
  given: { cutoff?: number; rank?: number } = {},
): Task<Dependencies> {
  const { cutoff = defaultCutoff(A) } = given;
  const [R, lengths] = yield* unitTriangle(withPrecision(A, 'float64'));
  const { s, V } = yield* lapackSvd(R);
  const rank = given.rank ?? s.filter((value) => value > cutoff * s[0]).length;

  let [perm, T] = [indexRange(A.cols), zeros(R, 0, A.cols - rank)];
  if (rank > 0 && rank < A.cols) {
    [perm, T] = yield* interpolate(columnsOf(V, 0, rank));
    yield permuteColumns(R, perm);
    // A generous cutoff says nothing of the noise, which the singular values below it show.
    const noise = Math.max(
      defaultCutoff(A) * s[0],
      Math.min(cutoff * s[0], 8 * (s[rank] ?? 0)),
      s[rank] ?? 0,
    );
    T = yield* pruned(columnsOf(R, 0, rank), T, columnsOf(R, rank), noise);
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
    return { column, terms: terms.sort(byColumn), omitted: used.length - terms.length };
  }).sort(byColumn);
  const independent = [...perm.slice(0, rank).sort()];
  return { rank, cutoff, singularValues: Float64Array.from(s), independent, dependent, involved };
}

const byColumn = (a: { column: number }, b: { column: number }) => a.column - b.column;
