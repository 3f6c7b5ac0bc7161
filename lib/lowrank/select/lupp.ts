// Columns from the pivots of an LU factorization of a sketch that grows a block at a time.
// Pearce, Chen, Dong and Martinsson, "Adaptive Parallelizable Algorithms for Interpolative
// Decompositions via Partially Pivoted LU", algorithm 1, on Aᵀ.
import { applySwaps, indexRange } from '../../core/arrays.js';
import { block, columnsOf, type Matrix, rowsOf, setDiagonal } from '../../core/matrix.js';
import { widened, zeros } from '../../kernels/dense.js';
import type { Stored } from '../../kernels/inputs.js';
import {
  copy,
  frobeniusNorm,
  getrf,
  multiply,
  permuteColumns,
  swapColumns,
  trsm,
} from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import type { Rng } from '../../sketch/random.js';
import { drawSampler } from './samples.js';
import type { Round, Skeleton } from './skeleton.js';

/** (AᵀΩ)[order, :] = LU for the samples so far. U is not kept. */
export class GrowingLu {
  readonly order: Int32Array;
  size = 0;
  private L: Matrix;

  constructor(
    private readonly A: Stored,
    private readonly random: Rng,
  ) {
    this.order = indexRange(A.cols);
    this.L = zeros(A, A.cols, 0);
  }

  /** The Schur complement of fresh samples. Its squared norm is, on average, that of the error of interpolating by L. */
  *schurComplement(width: number): Task<Matrix> {
    const { A, size } = this;
    const Y = yield* (yield* drawSampler(A, width, this.random))(A);
    if (size === 0) return Y;
    const [L, U2, S] = [columnsOf(this.L, 0, size), rowsOf(Y, 0, size), rowsOf(Y, size)];
    yield permuteColumns(Y.T, this.order);
    yield trsm(U2.T, rowsOf(L, 0, size).T, true);
    yield multiply(-1, rowsOf(L, size), U2, 1, S);
    return S;
  }

  /** Factors a Schur complement in place, and appends it. */
  *extend(S: Matrix): Task {
    const { A, size } = this;
    const [end, swaps] = [size + S.cols, new Int32Array(S.cols)];
    yield getrf(S, swaps);
    setDiagonal(S, new Float64Array(S.cols).fill(1));
    applySwaps(this.order.subarray(size), swaps);
    if (size === 0) this.L = S;
    else {
      if (end > this.L.cols) this.L = yield* widened(this.L, A.cols, Math.min(A.cols, 2 * end));
      yield swapColumns(block(this.L, size, 0, S.rows, size).T, swaps);
      yield copy(S, block(this.L, size, size, S.rows, S.cols));
    }
    this.size = end;
  }
}

/** Enough samples to estimate an error within about a quarter, even if it has rank one. */
const leastBlock = 32;

/**
 * The estimate is of the error of interpolating by L, which is several times that of the projection. So a
 * round ends once it has fallen as far as the true error had yet to, or when the columns have doubled.
 */
export function adaptiveLupp(skeleton: Skeleton, random: Rng, blockSize?: number): Round {
  const { A } = skeleton;
  const lu = new GrowingLu(A, random);
  let S: Matrix | undefined;
  return function* ({ rank, error }) {
    const first = lu.size;
    const end = Math.min(A.cols, first + rank - skeleton.size);
    const width = blockSize ?? (error === undefined ? rank : Math.max(leastBlock, first >> 2));
    let enough = 0;
    while (lu.size < end) {
      S ??= yield* lu.schurComplement(Math.min(width, end - lu.size));
      const estimate = yield frobeniusNorm(S);
      // Past the rank of A, pivots that underflow can leave L without meaning.
      if (!Number.isFinite(estimate) || estimate <= enough) break;
      if (lu.size === first) enough = (estimate * (error ?? 0)) / skeleton.error();
      yield* lu.extend(columnsOf(S, 0, Math.min(S.cols, end - lu.size)));
      S = undefined;
      if (error !== undefined && lu.size >= 2 * first) break;
    }
    return lu.size > first && (yield* skeleton.add(lu.order.slice(first, lu.size))) > 0;
  };
}
