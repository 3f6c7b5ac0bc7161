// HQRRP's choice of pivot columns, from a Gaussian sketch of the trailing matrix.
import { epsilon, indexRange } from '../../core/arrays.js';
import type { Matrix } from '../../core/matrix.js';
import { applySwaps, block, columnsOf, rowsOf } from '../../core/views.js';
import { copyOf, zeros } from '../../kernels/dense.js';
import {
  frobeniusNorm,
  gaussian,
  getrf,
  multiply,
  qrPivots,
  swapColumns,
  trsm,
} from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import type { Rng } from '../../sketch/random.js';

type Pivoting = 'qr' | 'lu';

/** G is drawn in pieces of this many rows of X, so that it takes no memory to speak of. */
const rowsPerDraw = 1024;

/** Y = GX for the trailing matrix X, kept true as X shrinks. */
export class Sketch {
  private constructor(
    public Y: Matrix,
    private readonly firstNorm: number,
  ) {}

  static *draw(X: Matrix, height: number, random: Rng): Task<Sketch> {
    const [Y, buffer] = [zeros(X, height, X.cols, 'row'), zeros(X, Math.min(X.rows, rowsPerDraw), height)];
    for (let first = 0; first < X.rows; first += rowsPerDraw) {
      const Gt = rowsOf(buffer, 0, Math.min(rowsPerDraw, X.rows - first));
      yield gaussian(Gt, random());
      yield multiply(1, Gt.T, rowsOf(X, first, first + Gt.rows), 1, Y);
    }
    return new Sketch(Y, yield frobeniusNorm(Y));
  }

  /**
   * With GH = [G₁ G₂], the next trailing matrix has the sketch Y₂ − G₁R₁₂ under G₂ (section 3.3).
   * G₁ is Y₁R₁₁⁻¹, so G need not be kept.
   */
  *downdate(R: Matrix): Task {
    const G1 = columnsOf(this.Y, 0, R.rows);
    this.Y = columnsOf(this.Y, R.rows);
    yield trsm(G1, columnsOf(R, 0, R.rows), true);
    yield multiply(-1, G1, columnsOf(R, R.rows), 1, this.Y);
  }

  /** Whether downdating has cancelled three quarters of the digits, or has met a singular R₁₁. */
  *isSpent(): Task<boolean> {
    const norm = yield frobeniusNorm(this.Y);
    return !(norm >= epsilon(this.Y.dtype) ** 0.75 * this.firstNorm && norm <= 16 * this.firstNorm);
  }
}

/**
 * For a wide matrix whose sketch is too large to hold. Each block draws a new one, a stretch of columns at a
 * time, and the best columns so far compete with those of the next stretch.
 */
export class Relay {
  private constructor(
    private readonly Gt: Matrix,
    private readonly Y: Matrix,
  ) {}

  /** Choosing pivots takes a copy of the sketch, so both must fit in the allowance. */
  static ifNeeded(A: Matrix, height: number, allowance: number): Relay | undefined {
    const width = Math.floor(allowance / (4 * height));
    if (A.cols <= Math.max(A.rows, 2 * width) || width < 4 * height) return undefined;
    return new Relay(zeros(A, A.rows, height), zeros(A, height, Math.min(width, 4096), 'row'));
  }

  *choosePivots(X: Matrix, count: number, pivoting: Pivoting, random: Rng): Task<Int32Array> {
    const Gt = rowsOf(this.Gt, 0, X.rows);
    yield gaussian(Gt, random());
    const columns = new Int32Array(this.Y.cols);
    for (let [first, kept] = [0, 0]; first < X.cols; kept = count) {
      const Y = columnsOf(this.Y, 0, Math.min(this.Y.cols, kept + X.cols - first));
      yield multiply(1, Gt.T, block(X, 0, first, X.rows, Y.cols - kept), 0, columnsOf(Y, kept));
      for (let j = kept; j < Y.cols; j++) columns[j] = first++;
      const swaps = yield* choosePivots(Y, count, pivoting);
      yield swapColumns(Y, swaps);
      applySwaps(columns, swaps);
    }
    return swapsFor(columns.subarray(0, count));
  }
}

/** Step i of the result swaps column i of the sketch Y with column swaps[i]. */
export function* choosePivots(Y: Matrix, count: number, pivoting: Pivoting): Task<Int32Array> {
  if (pivoting === 'lu') return yield* luPivots(Y, count);
  const swaps = new Int32Array(count);
  yield qrPivots(Y, swaps);
  return swaps;
}

/** The swaps that bring the columns `wanted` to the front. */
export function swapsFor(wanted: Int32Array): Int32Array {
  const [holds, place] = [new Map<number, number>(), new Map<number, number>()];
  return wanted.map((column, i) => {
    const [from, displaced] = [place.get(column) ?? column, holds.get(i) ?? i];
    holds.set(from, displaced);
    place.set(displaced, from);
    return from;
  });
}

/** LU's last pivots each rest on one row of Y. So it only nominates, and a small QR drops the worst. */
function* luPivots(Y: Matrix, count: number): Task<Int32Array> {
  const nominated = new Int32Array(Math.min(Y.rows, Y.cols));
  yield getrf(yield* copyOf(Y.T), nominated);
  const order = indexRange(Y.cols);
  applySwaps(order, nominated);
  const candidates = zeros(Y, Y.rows, nominated.length);
  for (let j = 0; j < candidates.cols; j++)
    for (let i = 0; i < Y.rows; i++) candidates.data[j * Y.rows + i] = Y.get(i, order[j]);
  const best = new Int32Array(count);
  yield qrPivots(candidates, best);
  applySwaps(order, best);
  return swapsFor(order.subarray(0, count));
}
