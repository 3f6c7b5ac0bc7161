// A[:, perm] = QR, with pivots chosen a block at a time from a small sketch.
// Martinsson, Quintana-Ortí, Heavner and van de Geijn, "Householder QR Factorization With
// Randomization for Column Pivoting (HQRRP)", section 3.

import { epsilon, type FloatArray, newArray } from '../../core/arrays.js';
import { oneOf } from '../../core/checks.js';
import { block, columnsOf, type Matrix, type MatrixLike, setUpperTriangle } from '../../core/matrix.js';
import { check, readOptions } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { upperOf } from '../../kernels/dense.js';
import {
  frobeniusNorm,
  geqp3,
  multiply,
  multiplyInPlace,
  orgqr,
  swapColumns,
  trsm,
} from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import type { Task } from '../../kernels/task.js';
import { sketchPieceWidth } from '../../plan/qr.js';
import { gaussianSketch } from '../../sketch/embeddings.js';
import { type Rng, rng } from '../../sketch/random.js';
import type { Backlog } from '../backlog.js';
import type { Reflector } from '../reflectors.js';
import {
  type BlockedOptions,
  blockedChecks,
  type Factor,
  type Factors,
  type Truncated,
  Workspace,
} from '../workspace.js';
import {
  choosePivots,
  type Move,
  type Pivoting,
  type PivotSketch,
  permuteFinishedRows,
  piecewiseSketch,
} from './pivots.js';

/** The options of `hqrrp`. */
export interface HqrrpOptions<F extends Factors = 'explicit'> extends BlockedOptions<F> {
  /** Pivots from a pivoted QR of the sketch (the default), or from an LU of its transpose. */
  pivoting?: 'qr' | 'lu' | undefined;
  /** Rows of the sketch beyond the block size. Default 16, or 64 for LU. */
  oversample?: number | undefined;
}

/** What `hqrrp` returns. */
export interface HqrrpResult<F extends Factors = 'explicit', Data extends FloatArray = FloatArray>
  extends Truncated {
  Q: Factor<F, Data>;
  R: Matrix<Data>;
  perm: Int32Array;
}

/** The loop of figure 3. It reduces the workspace, and returns the permutation. */
export function* pivotedQr(work: Workspace, options: HqrrpOptions<Factors>): Task<Int32Array> {
  const { A } = work;
  const sketch = sketchFor(work, options);
  // UpdatePivotInfo is deferred: finished rows of R sit out the later swaps, and are permuted in one pass at the end.
  const moves: Move[] = [];

  while (yield* work.unfinished()) {
    const [j, b] = work.nextBlock;
    const swaps = j + b < A.cols ? yield* sketch.choosePivots(work.trailing, b) : new Int32Array(0);
    yield* work.backlog.swapColumns(work.trailing, swaps);
    // An unpivoted QR of the panel, and the update of A₁₂. That of A₂₂ runs beside the next pivots and the next panel.
    const H = yield* work.step(b);
    if (sketch.downdate && j + b < work.limit) yield* sketch.downdate(block(A, j, j, b));
    moves.push({ at: j, swaps, order: yield* pivotPanel(A, H) });
  }
  return yield* permuteFinishedRows(A, moves);
}

/** The sampling matrix Y = GX of the trailing matrix X, with b + p rows, kept true as X shrinks. */
class DowndatedSketch implements PivotSketch {
  private Y!: Matrix;
  private firstNorm: number | undefined;

  constructor(
    private readonly p: number,
    private readonly pivoting: Pivoting,
    private readonly random: Rng,
    private readonly backlog: Backlog,
  ) {}

  /** Section 3.1: the pivots of Y serve for X. */
  *choosePivots(X: Matrix, b: number): Task<Int32Array> {
    if (!(yield* this.hasDigits())) {
      yield* this.backlog.finish();
      this.Y = yield* gaussianSketch(X, b + this.p, this.random);
      this.firstNorm = yield frobeniusNorm(this.Y);
    }
    const swaps = yield* choosePivots(this.Y, b, this.pivoting, this.backlog);
    yield swapColumns(this.Y, swaps);
    return swaps;
  }

  /** Section 3.3: with G̃ = GQ, the next sketch is Y₂ − G̃₁R₁₂. The paper forms G̃₁ from G, and here it is Y₁R₁₁⁻¹. */
  *downdate(R: Matrix): Task {
    const b = R.rows;
    const G1 = columnsOf(this.Y, 0, b);
    this.Y = columnsOf(this.Y, b);
    yield trsm(G1, columnsOf(R, 0, b), true);
    yield multiply(-1, G1, columnsOf(R, b), 1, this.Y);
  }

  /** False before the first draw, once Y has lost three quarters of its digits, and if a singular R₁₁ has inflated it. */
  private *hasDigits(): Task<boolean> {
    if (this.firstNorm === undefined) return false;
    const norm = yield frobeniusNorm(this.Y);
    return norm >= epsilon(this.Y.dtype) ** 0.75 * this.firstNorm && norm <= 16 * this.firstNorm;
  }
}

/** In place of HQRP_UNB: the panel's b × b triangle has the panel's pivots. The downdate needs the old order, so goes first. */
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

function sketchFor(
  { A, blockSize, scratchLimit, backlog }: Workspace,
  options: HqrrpOptions<Factors>,
): PivotSketch {
  // The paper's p is 5 or 10. With half of ours, an occasional seed passes 1.5× dgeqp3's trailing norm on an S-shaped spectrum.
  const { pivoting = 'qr', oversample = pivoting === 'lu' ? 64 : 16 } = options;
  const p = Math.min(oversample, A.rows + 64);
  const random = rng(options.seed, 'hqrrp sketch');
  // Not in the paper: the sketch of a very wide A is drawn in pieces, if it would not fit in the scratch.
  // Scratch is then too scarce for a backlog, so those pieces see the trailing matrix up to date.
  const width = sketchPieceWidth(A, blockSize + p, scratchLimit);
  return width
    ? piecewiseSketch(A, blockSize + p, width, pivoting, random)
    : new DowndatedSketch(p, pivoting, random, backlog);
}

const checks = { ...blockedChecks, pivoting: oneOf('qr', 'lu'), oversample: check.oversample };

function* hqrrpTask<F extends Factors>(source: MatrixLike, given?: HqrrpOptions<F>): Task<HqrrpResult<F>> {
  const options = readOptions('hqrrp', given, checks);
  const work = yield* Workspace.open(source, options);
  const perm = yield* pivotedQr(work, options);
  return Object.assign(yield* work.close(), { perm }) as HqrrpResult<F>;
}

/** Column-pivoted QR, A[:, perm] = QR, at about the speed of unpivoted QR. */
export function hqrrp<F extends Factors = 'explicit', In extends MatrixLike = MatrixLike>(
  A: In,
  options?: HqrrpOptions<F>,
): HqrrpResult<F, Precision<In>> {
  return runSync(hqrrpTask(A, options), options);
}

/** `hqrrp`, leaving the event loop free. */
export function hqrrpAsync<F extends Factors = 'explicit', In extends MatrixLike = MatrixLike>(
  A: In,
  options?: HqrrpOptions<F>,
): Promise<HqrrpResult<F, Precision<In>>> {
  return runAsync(hqrrpTask(A, options), options);
}
