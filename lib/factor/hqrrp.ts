// A[:, perm] = QR, with pivots chosen a block at a time from a small sketch.
// Martinsson, Quintana-Ortí, Heavner and van de Geijn, "Householder QR Factorization With
// Randomization for Column Pivoting (HQRRP)", section 3.
import { epsilon, indexRange, newArray } from '../core/arrays.js';
import { oneOf } from '../core/checks.js';
import type { Matrix, MatrixLike } from '../core/matrix.js';
import { check, readOptions } from '../core/options.js';
import { applySwaps, block, columnsOf, rowsOf, setUpperTriangle } from '../core/views.js';
import { copyOf, upperOf, zeros } from '../kernels/dense.js';
import {
  frobeniusNorm,
  gaussian,
  geqp3,
  getrf,
  multiply,
  multiplyInPlace,
  orgqr,
  permuteColumns,
  qrPivots,
  swapColumns,
  trsm,
} from '../kernels/native.js';
import { runAsync, runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';
import { type Stream, stream } from '../sketch/random.js';
import { householderStep, type Reflector } from './reflectors.js';
import {
  type BlockedOptions,
  blockedChecks,
  type Factor,
  type Factors,
  type Truncated,
  Workspace,
} from './workspace.js';

export interface HqrrpOptions<F extends Factors = 'explicit'> extends BlockedOptions<F> {
  /** Pivots from a pivoted QR of the sketch (the default), or from an LU of its transpose. */
  pivoting?: 'qr' | 'lu';
  /** Rows of the sketch beyond the block size. Default 16, or 64 for LU. */
  oversample?: number;
}

export interface HqrrpResult<F extends Factors = 'explicit'> extends Truncated {
  Q: Factor<F>;
  R: Matrix;
  perm: Int32Array;
}

/** G is drawn in pieces of this many rows of X, so that it takes no memory to speak of. */
const rowsPerDraw = 1024;

/** Y = GX for the trailing matrix X, kept true as X shrinks. */
class Sketch {
  private constructor(
    public Y: Matrix,
    private readonly firstNorm: number,
  ) {}

  static *draw(X: Matrix, height: number, random: Stream): Task<Sketch> {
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

  /** Step i of the result swaps column i with column swaps[i]. */
  *choosePivots(count: number, pivoting: 'qr' | 'lu'): Task<Int32Array> {
    if (pivoting === 'lu') return yield* luPivots(this.Y, count);
    const swaps = new Int32Array(count);
    yield qrPivots(this.Y, swaps);
    return swaps;
  }
}

/** The swaps that bring `wanted` to the front of `size` columns. */
export function swapsFor(wanted: Int32Array, size: number): Int32Array {
  const [holds, place] = [indexRange(size), indexRange(size)];
  return wanted.map((column, i) => {
    const from = place[column];
    [holds[from], place[holds[i]]] = [holds[i], from];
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
  return swapsFor(order.subarray(0, count), Y.cols);
}

/** Pivots inside the panel just reduced. Its triangle has the panel's pivots, and is far smaller. */
function* pivotPanel(A: Matrix, H: Reflector): Task<Int32Array> {
  const [j, b] = [H.at, H.V.cols];
  const S = yield* upperOf(block(A, j, j, b, b));
  const [order, tau] = [new Int32Array(b), newArray(A.dtype, b)];
  yield geqp3(S, order, tau);
  setUpperTriangle(block(A, j, j), S);
  yield orgqr(S, tau);
  H.rotation = S;
  yield multiplyInPlace(block(A, j, j + b, b).T, S);
  return order;
}

/** What one block did to the columns from `at` on: its swaps, and then the new order within its panel. */
interface Move {
  at: number;
  swaps: Int32Array;
  order: Int32Array;
}

/** Applies to each block of rows the moves that came after it. Returns the permutation of them all. */
function* catchUp(A: Matrix, log: Move[]): Task<Int32Array> {
  const place = indexRange(A.cols);
  const sourcesFrom = (first: number) => {
    const sources = new Int32Array(A.cols - first);
    for (let j = first; j < A.cols; j++) sources[place[j] - first] = j - first;
    return sources;
  };
  // Going backwards, place[j] is where the column that is now at j ends up.
  for (const [i, { at, swaps, order }] of [...log.entries()].reverse()) {
    const end = at + order.length;
    if (i < log.length - 1) yield permuteColumns(block(A, at, end, order.length), sourcesFrom(end));
    const inPanel = place.slice(at, end);
    for (const [k, from] of order.entries()) place[at + from] = inPanel[k];
    for (let k = swaps.length - 1; k >= 0; k--)
      [place[at + k], place[at + swaps[k]]] = [place[at + swaps[k]], place[at + k]];
  }
  return sourcesFrom(0);
}

/** Reduces the workspace, and returns the permutation. */
export function* pivotedQr(work: Workspace, options: HqrrpOptions<Factors>): Task<Int32Array> {
  // With half as many, an occasional seed passes 1.5× dgeqp3's trailing norm on an S-shaped spectrum.
  const { pivoting = 'qr', oversample = pivoting === 'lu' ? 64 : 16 } = options;
  const { A } = work;
  const random = stream(options.seed, 'hqrrp sketch');
  let sketch: Sketch | undefined;
  // Finished rows sit out the later swaps, and catch up in one pass at the end.
  const log: Move[] = [];

  while (yield* work.unfinished()) {
    const [j, b] = work.nextBlock;
    let swaps: Int32Array = new Int32Array(0);
    if (j + b < A.cols) {
      const height = b + Math.min(oversample, A.rows + 64);
      if (!sketch || (yield* sketch.isSpent())) sketch = yield* Sketch.draw(work.trailing, height, random);
      swaps = yield* sketch.choosePivots(b, pivoting);
      yield swapColumns(block(A, j, j), swaps);
      yield swapColumns(sketch.Y, swaps);
    }
    const H = yield* householderStep(A, work.Q, b);
    if (sketch && j + b < work.limit) yield* sketch.downdate(block(A, j, j, b));
    log.push({ at: j, swaps, order: yield* pivotPanel(A, H) });
  }
  return yield* catchUp(A, log);
}

const checks = { ...blockedChecks, pivoting: oneOf('qr', 'lu'), oversample: check.oversample };

function* hqrrpTask<F extends Factors>(source: MatrixLike, given?: HqrrpOptions<F>): Task<HqrrpResult<F>> {
  const options = readOptions('hqrrp', given, checks);
  const work = yield* Workspace.open(source, options);
  const perm = yield* pivotedQr(work, options);
  return { ...(yield* work.close()), perm } as HqrrpResult<F>;
}

/** Column-pivoted QR, A[:, perm] = QR, at about the speed of unpivoted QR. */
export function hqrrp<F extends Factors = 'explicit'>(
  A: MatrixLike,
  options?: HqrrpOptions<F>,
): HqrrpResult<F> {
  return runSync(hqrrpTask(A, options), options);
}

export function hqrrpAsync<F extends Factors = 'explicit'>(
  A: MatrixLike,
  options?: HqrrpOptions<F>,
): Promise<HqrrpResult<F>> {
  return runAsync(hqrrpTask(A, options), options);
}
