// A[:, perm] = QR, with pivots chosen a block at a time from a small sketch.
// Martinsson, Quintana-Ortí, Heavner and van de Geijn, "Householder QR Factorization With
// Randomization for Column Pivoting (HQRRP)", section 3.
import { indexRange, newArray } from '../../core/arrays.js';
import { oneOf } from '../../core/checks.js';
import type { Matrix, MatrixLike } from '../../core/matrix.js';
import { check, readOptions } from '../../core/options.js';
import { block, setUpperTriangle } from '../../core/views.js';
import { upperOf } from '../../kernels/dense.js';
import { geqp3, multiplyInPlace, orgqr, permuteColumns, swapColumns } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import type { Task } from '../../kernels/task.js';
import { rng } from '../../sketch/random.js';
import { householderStep, type Reflector } from '../reflectors.js';
import {
  type BlockedOptions,
  blockedChecks,
  type Factor,
  type Factors,
  type Truncated,
  Workspace,
} from '../workspace.js';
import { choosePivots, Relay, Sketch } from './pivots.js';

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
  const [place, memory] = [indexRange(A.cols), new Int32Array(A.cols)];
  const sourcesFrom = (first: number) => {
    const sources = memory.subarray(first);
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
  const random = rng(options.seed, 'hqrrp sketch');
  const extra = Math.min(oversample, A.rows + 64);
  const relay = Relay.ifNeeded(A, work.blockSize + extra, work.allowance);
  let sketch: Sketch | undefined;
  // Finished rows sit out the later swaps, and catch up in one pass at the end.
  const log: Move[] = [];

  while (yield* work.unfinished()) {
    const [j, b] = work.nextBlock;
    let swaps: Int32Array = new Int32Array(0);
    if (j + b < A.cols) {
      const height = b + extra;
      if (relay) swaps = yield* relay.choosePivots(work.trailing, b, pivoting, random);
      else {
        if (!sketch || (yield* sketch.isSpent())) sketch = yield* Sketch.draw(work.trailing, height, random);
        swaps = yield* choosePivots(sketch.Y, b, pivoting);
        yield swapColumns(sketch.Y, swaps);
      }
      yield swapColumns(block(A, j, j), swaps);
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
