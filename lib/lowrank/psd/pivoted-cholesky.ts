// A ≈ LLᵀ from a few columns of a positive semidefinite A, by randomly pivoted Cholesky: each pivot is
// drawn in proportion to the diagonal of A − LLᵀ. Pearce and Martinsson's survey of randomized low-rank
// methods gives the algorithm. Blocks of pivots are thinned by rejection sampling, which leaves their
// distribution as it is (Epperly, Tropp and Webber, "Embrace Rejection: Kernel Matrix Approximation by
// Accelerated Randomly Pivoted Cholesky").

import { epsilon, type FloatArray } from '../../core/arrays.js';
import { number } from '../../core/checks.js';
import { badOperator, badOption, unequalEntries } from '../../core/errors.js';
import { columnsOf, type Matrix, type MatrixLike, offsetOf, rowsOf } from '../../core/matrix.js';
import {
  check,
  rankLimit,
  readOptions,
  type SeededOptions,
  seededChecks,
  truncationChecks,
} from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { largestOf } from '../../core/vectors.js';
import { columnNormsOf, packed, zeros } from '../../kernels/dense.js';
import { copy, frobeniusNorm, multiply, randomWords, trsm } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { type Rng, rng } from '../../sketch/random.js';
import { Basis } from '../basis.js';
import { type ColumnSource, type Columns, columnsFrom } from './column-source.js';
import { ResidualDiagonal } from './residual-diagonal.js';
import { notSemidefinite } from './semidefinite.js';

/** The options of `pivotedCholesky`. */
export interface PivotedCholeskyOptions extends SeededOptions {
  /** Stop at this rank. With `traceTol` too, it is a cap. */
  rank?: number | undefined;
  /** Stop at the first rank with tr(A − LLᵀ) ≤ traceTol·tr(A). */
  traceTol?: number | undefined;
  /** The most columns to ask for at once. Default 64. With 1, no column is wasted. */
  blockSize?: number | undefined;
}

/** A ≈ LLᵀ */
export interface PivotedCholeskyResult<Data extends FloatArray = FloatArray> {
  /** n × rank. L[indices, :] is lower triangular, with a positive diagonal. */
  L: Matrix<Data>;
  /** The pivots, in the order in which they were taken. LLᵀ equals A in these rows and columns. */
  indices: Int32Array;
  /** Less than was asked for if only rounding error was left. */
  rank: number;
  /** tr(A − LLᵀ) / tr(A) */
  traceError: number;
  /** False if `traceTol` was not met. */
  converged: boolean;
}

/** Thinning a block takes a JavaScript loop that is cubic in its width. */
const widest = 128;

/** A kernel that was once rounded to float32 has eigenvalues about this far below 0, relative to its entries. */
const singleRounding = 1e-5;

function* uniforms(count: number, random: Rng): Task<Float64Array> {
  const words = new Int32Array(2 * count);
  yield randomWords(words, random());
  return new Float64Array(count).map(
    (_, i) => (words[2 * i] >>> 0) / 2 ** 32 + (words[2 * i + 1] >>> 12) / 2 ** 52,
  );
}

/** A[indices, :], for a few rows or a narrow A. */
function rowsAt(A: Matrix, indices: Int32Array): Matrix {
  const B = zeros(A, indices.length, A.cols);
  for (let j = 0; j < A.cols; j++) {
    for (let i = 0; i < B.rows; i++) B.data[offsetOf(B, i, j)] = A.data[offsetOf(A, indices[i], j)];
  }
  return B;
}

/**
 * Cholesky on the residual H of some candidates, passing over each j whose pivot has fallen to `bars[j]`.
 * Returns those that were kept, and the upper triangular factor of their part of H.
 */
function thin(H: Matrix, candidates: Int32Array, bars: Float64Array): { kept: number[]; R: Matrix } {
  const S = H.T.toArray();
  const kept: number[] = [];
  for (const [j, row] of S.entries()) {
    if (!(row[j] > bars[j]) || kept.some((i) => candidates[i] === candidates[j])) continue;
    kept.push(j);
    const root = Math.sqrt(row[j]);
    for (let l = j; l < S.length; l++) row[l] /= root;
    for (let i = j + 1; i < S.length; i++) for (let l = i; l < S.length; l++) S[i][l] -= row[i] * row[l];
  }
  const R = zeros(H, kept.length, kept.length);
  for (const [b, j] of kept.entries()) for (let a = 0; a <= b; a++) R.data[offsetOf(R, a, b)] = S[kept[a]][j];
  return { kept, R };
}

class PartialCholesky {
  readonly L: Basis;
  readonly residual: ResidualDiagonal;
  pivots = new Int32Array(0);
  private readonly largest: number;
  /** A fault in A that is smaller than this passes for rounding. */
  private readonly slack: number;

  constructor(
    private readonly A: Columns,
    capacity: number,
    private readonly random: Rng,
  ) {
    this.L = new Basis(zeros(A, A.diagonal.length, capacity));
    this.residual = new ResidualDiagonal(A);
    this.largest = largestOf(A.diagonal);
    this.slack = Math.sqrt(epsilon(A.dtype)) * this.largest;
  }

  /** Draws `width` candidates, and takes those that survive until the trace is down to `target`. */
  *extend(width: number, target: number): Task {
    const { L, residual, random } = this;
    const candidates = Int32Array.from(yield* uniforms(width, random), (uniform) => residual.draw(uniform));
    const G = yield* this.residualColumns(candidates);
    const H = rowsAt(G, candidates);

    // A candidate is kept with probability (its pivot now) / (its pivot when it was drawn).
    const bars = (yield* uniforms(width, random)).map((uniform, j) =>
      Math.max(residual.noise(candidates[j]), uniform * H.get(j, j)),
    );
    const { kept, R } = thin(H, candidates, bars);
    for (const [j, index] of candidates.entries()) residual.entries[index] = H.get(j, j);

    for (const [to, from] of kept.entries())
      if (to < from) yield copy(columnsOf(G, from, from + 1), columnsOf(G, to, to + 1));
    const F = columnsOf(G, 0, kept.length);
    yield trsm(F, R, true);
    const norms = yield* columnNormsOf(F);
    let count = 0;
    for (let trace = residual.trace; count < F.cols && trace > target; count++) trace -= norms[count] ** 2;

    const taken = Int32Array.from(kept.slice(0, count), (j) => candidates[j]);
    this.pivots = Int32Array.from([...this.pivots, ...taken]);
    // Earlier pivots' rows hold only rounding error, and the block's own hold Rᵀ.
    for (let j = 0; j < count; j++) {
      for (let i = 0; i < this.pivots.length; i++)
        F.data[offsetOf(F, this.pivots[i], j)] = i < L.size ? 0 : R.get(j, i - L.size);
    }
    L.size += count;
    yield* residual.subtract(columnsOf(F, 0, count), taken);
    yield* this.rejectIndefinite();
  }

  /** (A − LLᵀ)[:, indices], in the room after L. Entries that have been seen before must agree. */
  private *residualColumns(indices: Int32Array): Task<Matrix> {
    const { A, L, pivots, slack } = this;
    const G = yield* L.next(indices.length);
    yield* A.load(indices, G);
    const [own, crossing] = [rowsAt(G, indices).toArray(), rowsAt(G, pivots)];
    for (const [a, i] of indices.entries()) {
      if (Math.abs(own[a][a] - A.diagonal[i]) > slack)
        throw badOperator(`A.diagonal[${i}] is ${A.diagonal[i]}, but A.columns gives ${own[a][a]} there`);
      const b = own[a].findIndex((entry, other) => Math.abs(entry - own[other][a]) > slack);
      if (b >= 0) throw unequalEntries(i, indices[b], own[a][b], own[b][a]);
    }
    yield multiply(-1, L.vectors, rowsAt(L.vectors, indices).T, 1, G);

    // LLᵀ repeats the pivots' columns, so a residual in their rows is asymmetry.
    const gaps = rowsAt(G, pivots).data;
    const at = gaps.findIndex((gap) => Math.abs(gap) > slack);
    if (at < 0) return G;
    const [i, j, entry] = [pivots[at % L.size], indices[Math.floor(at / L.size)], crossing.data[at]];
    throw unequalEntries(i, j, entry, Number((entry - gaps[at]).toPrecision(G.dtype === 'float32' ? 5 : 12)));
  }

  /**
   * Entry i of the residual diagonal is xᵀAx, where x is eᵢ less its interpolant from the pivots. Small
   * pivots make x long and magnify rounding, so only xᵀAx / xᵀx counts as evidence against A.
   */
  private *rejectIndefinite(): Task {
    const { L, residual, pivots } = this;
    const slack = Math.max(this.slack, singleRounding * this.largest);
    const i = residual.lowest;
    if (residual.entries[i] >= -slack) return;
    const [weights, triangle] = [rowsAt(L.vectors, Int32Array.of(i)), zeros(this.A, L.size, L.size)];
    for (const [row, pivot] of pivots.entries())
      yield copy(rowsOf(L.vectors, pivot, pivot + 1), rowsOf(triangle, row, row + 1));
    yield trsm(weights, triangle, false);
    const quotient = residual.entries[i] / (1 + (yield frobeniusNorm(weights)) ** 2);
    if (!(quotient >= -slack))
      throw notSemidefinite(`row ${i} and the pivots so far show that it has a negative eigenvalue`);
  }
}

/** A zero diagonal offers no pivot, so a matrix of distances would pass for zero without this look at it. */
function* requireZeroColumn(A: Columns): Task {
  const column = zeros(A, A.diagonal.length, 1);
  yield* A.load(Int32Array.of(0), column);
  if (yield frobeniusNorm(column)) throw notSemidefinite('its diagonal is zero, but its column 0 is not');
}

const checks = {
  ...seededChecks,
  rank: truncationChecks.rank,
  traceTol: number(0, 1),
  blockSize: check.blockSize,
};

type Input = MatrixLike | ColumnSource;

function* pivotedCholeskyTask(source: Input, given: PivotedCholeskyOptions): Task<PivotedCholeskyResult> {
  const {
    rank,
    traceTol,
    blockSize = 64,
    seed,
    order = 'row',
  } = readOptions('pivotedCholesky', given, checks);
  if (rank === undefined && traceTol === undefined)
    throw badOption('pivotedCholesky needs the option rank or traceTol');
  const A = yield* columnsFrom(source, seed);
  const n = A.diagonal.length;
  const limit = rankLimit({ rows: n, cols: n }, rank);
  const capacity = traceTol === undefined ? limit : 0;
  const factor = new PartialCholesky(A, capacity, rng(seed, 'pivotedCholesky pivots'));
  const { L, residual } = factor;
  yield* residual.subtract(L.vectors, factor.pivots);
  const total = residual.trace;
  if (total === 0 && n > 0) yield* requireZeroColumn(A);
  const target = traceTol === undefined ? Number.NEGATIVE_INFINITY : traceTol * total;

  for (let width = 1; L.size < limit && residual.trace > target && !residual.exhausted; ) {
    const [before, drawn] = [L.size, Math.min(width, limit - L.size)];
    yield* factor.extend(drawn, target);
    yield progress('pivots', L.size, limit);
    // Wide blocks multiply faster, but each rejected candidate is a column computed for nothing.
    const share = (L.size - before) / drawn;
    if (share >= 0.9) width = Math.min(width + Math.ceil(width / 4), blockSize, widest);
    else if (share < 0.8) width = Math.ceil(width / 2);
  }
  yield progress('pivots', L.size, L.size);
  return {
    L: yield* packed(L.vectors, order),
    indices: factor.pivots,
    rank: L.size,
    traceError: total && residual.trace / total,
    converged: traceTol === undefined || residual.trace <= target,
  };
}

/** A low-rank Cholesky factor of a positive semidefinite matrix, from its diagonal and about `rank` of its columns. */
export function pivotedCholesky<In extends Input = Input>(
  A: In,
  options: PivotedCholeskyOptions,
): PivotedCholeskyResult<Precision<In>> {
  return runSync(pivotedCholeskyTask(A, options), options);
}

/** `pivotedCholesky`, leaving the event loop free. */
export function pivotedCholeskyAsync<In extends Input = Input>(
  A: In,
  options: PivotedCholeskyOptions,
): Promise<PivotedCholeskyResult<Precision<In>>> {
  return runAsync(pivotedCholeskyTask(A, options), options);
}
