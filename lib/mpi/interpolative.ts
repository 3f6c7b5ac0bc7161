// `interpolative` of a sharded matrix. One tournament picks all the columns, or all the rows, and no shard moves.
import { epsilon, indexRange } from '../core/arrays.js';
import { shortSide } from '../core/description.js';
import { badOption } from '../core/errors.js';
import { block, columnsOf, type Matrix, offsetOf, rowsOf } from '../core/matrix.js';
import { rankLimit } from '../core/options.js';
import { dropTail } from '../core/vectors.js';
import { householderInPlace } from '../factor/orthonormalise.js';
import { streamedTriangle } from '../factor/qr/streamed.js';
import { pivotsAbove } from '../factor/rrqr/tournament.js';
import { copyOf, zeros } from '../kernels/dense.js';
import { canonical, type Stored } from '../kernels/inputs.js';
import { axpby, copy, frobeniusNorm, multiply, trsm } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import {
  type InterpolativeOptions,
  type InterpolativeResult,
  interpolativeTask,
} from '../lowrank/select/interpolative.js';
import { compressed, denseColumns } from '../sources/columns.js';
import { times } from '../sources/linear-map.js';
import { cachedRows, forEachRowBlock } from '../sources/source.js';
import { place } from './addon.js';
import { Group } from './group.js';
import { selectsFromTriangle } from './model.js';
import type { Shards } from './shards.js';
import { bestColumnsAcross } from './tournament.js';

/** The first rank that a search for `tol` tries. */
const firstRank = 16;
/** A difference of squares is trusted while it is this many times ε. */
const trusted = 1e5;

/** S ≈ S[:, indices]·X, where S is A or its transpose. The matrices have this rank's rows or columns. */
interface Skeleton {
  indices: Int32Array;
  /** S[:, indices] = QR, and B = QᵀS. */
  C: Matrix;
  R: Matrix;
  B: Matrix;
}

class Selection {
  private readonly all: Group;
  private readonly alone: Group;

  /** `own` is this rank's part of S, before A's scale. */
  constructor(
    private readonly A: Shards,
    private readonly own: Stored,
    private readonly byRows: boolean,
    private readonly norm: number,
  ) {
    this.all = new Group(A.call, place.size, (rank) => rank);
    this.alone = new Group(A.call, 1, () => place.rank);
  }

  private get first(): number {
    return this.byRows ? this.A.ranks.first : 0;
  }

  private holds(index: number): boolean {
    return index >= this.first && index < this.first + this.own.cols;
  }

  *skeleton(k: number): Task<Skeleton> {
    const { A, own, byRows, first } = this;
    const S = byRows ? A.T : A;
    const [down, across] = byRows ? [this.alone, this.all] : [this.all, this.alone];
    const entrants = indexRange(own.cols).map((at) => first + at);
    const indices = yield* bestColumnsAcross(own, entrants, k, down, across);
    const C = zeros(A, own.rows, k);
    const held = indexRange(k).filter((at) => this.holds(indices[at]));
    const columns = yield* denseColumns(
      own,
      held.map((at) => indices[at] - first),
    );
    for (const [j, at] of held.entries())
      yield axpby(A.scale, columnsOf(columns, j, j + 1), 0, columnsOf(C, at, at + 1));
    const Q = yield* copyOf(yield* S.overCols.sum(C));
    const R = yield* S.overRows.qr(Q, householderInPlace);
    return { indices, C, R, B: (yield* times(S.T, Q)).T };
  }

  /** The coefficients for the first k columns. Those beyond the rank of A take no part in the others. */
  *coefficients({ indices, R, B }: Skeleton, k: number): Task<Matrix> {
    const used = Math.min(k, pivotsAbove(R, 4 * epsilon(R.dtype) * Math.abs(R.data[0])));
    const X = zeros(B, k, B.cols);
    yield copy(rowsOf(B, 0, used), rowsOf(X, 0, used));
    yield trsm(rowsOf(X, 0, used).T, block(R, 0, 0, used, used).T, false);
    for (const [at, index] of indices.subarray(0, k).entries())
      if (this.holds(index))
        for (let i = 0; i < k; i++) X.data[offsetOf(X, i, index - this.first)] = Number(i === at);
    return X;
  }

  /** The norm of each row of B. */
  gains({ B }: Skeleton): Task<Float64Array> {
    return (this.byRows ? this.A : this.A.T).overRows.columnNorms(B.T);
  }

  /** ‖S − CX‖_F. It is measured only where rounding would spoil the difference of squares. */
  *error(skeleton: Skeleton, X: Matrix, gains: Float64Array): Task<number> {
    const { A, norm, byRows } = this;
    const squares = gains.subarray(0, X.rows).reduce((left, gain) => left - gain ** 2, norm ** 2);
    if (squares > trusted * epsilon(A.dtype) * norm ** 2) return Math.sqrt(squares);
    const C = columnsOf(skeleton.C, 0, X.rows);
    const [left, right] = byRows ? [X.T, C.T] : [C, X];
    let own = 0;
    yield* forEachRowBlock(A, cachedRows(A, tuning.leastBlockRows), function* (E, first) {
      yield multiply(-1, rowsOf(left, first, first + E.rows), right, 1, E);
      own = Math.hypot(own, yield frobeniusNorm(E));
    });
    return yield* A.ranks.wholeNorm(own, 'A', A.dtype);
  }
}

/** With `tol`, the rank doubles until that is met, and then the fewest leading winners that meet it are kept. */
function* byTournament(A: Shards, options: InterpolativeOptions): Task<InterpolativeResult> {
  const { tol, order = 'row' } = options;
  const byRows = options.side === 'rows';
  const [limit, norm] = [rankLimit(A, options.rank), yield* A.normalise()];
  const stored = yield* canonical(byRows ? (A.stored as Stored).T : (A.stored as Stored));
  const selection = new Selection(
    A,
    'indptr' in stored ? yield* compressed(stored, 'col') : stored,
    byRows,
    norm,
  );
  yield* A.call.beginExchange('a tournament');

  for (let k = tol === undefined ? limit : Math.min(limit, firstRank); ; k = Math.min(limit, 2 * k)) {
    const skeleton = yield* selection.skeleton(k);
    const gains = yield* selection.gains(skeleton);
    function* fit(rank: number) {
      const X = yield* selection.coefficients(skeleton, rank);
      return { rank, X, error: norm && Math.min(1, (yield* selection.error(skeleton, X, gains)) / norm) };
    }
    let best = yield* fit(k);
    yield progress('select', k, limit);
    const isRounding = k > 0 && gains[k - 1] <= 4 * epsilon(A.dtype) * norm;
    if (tol !== undefined && best.error > tol && k < limit && !isRounding) continue;
    if (tol !== undefined) {
      // Where rounding keeps `tol` out of reach, the columns that only chase it are left out.
      const allowed = isRounding && best.error > tol ? 2 * Math.max(best.error, epsilon(A.dtype)) : tol;
      const fewest = tol === 1 ? 0 : dropTail(gains, allowed * norm, best.error * norm).rank;
      const shorter = fewest < k ? yield* fit(fewest) : best;
      if (shorter.error <= allowed) best = shorter;
    }
    const { rank, X, error } = best;
    const coefficients = yield* copyOf(byRows ? X.T : X, order);
    const converged = error <= (tol ?? error);
    return {
      indices: skeleton.indices.slice(0, rank),
      coefficients,
      rank,
      error,
      converged,
      method: 'tournament',
    };
  }
}

/** The columns of R have the lengths and angles of A's, so any method can choose among those. */
function* fromTriangle(A: Shards, options: InterpolativeOptions): Task<InterpolativeResult> {
  yield* A.normalise();
  return yield* interpolativeTask(yield* streamedTriangle(A), options);
}

export function interpolativeAcross(A: Shards, given: InterpolativeOptions): Task<InterpolativeResult> {
  const options = { ...given, method: given.method ?? 'tournament' };
  const { rank, tol, method, blockSize, side } = options;
  if (rank === undefined && tol === undefined) throw badOption('interpolative needs the option rank or tol');
  const hasTriangle = side !== 'rows' && A.rows >= A.cols;
  const steps = Math.min(rankLimit(A, rank), tol === undefined ? Number.POSITIVE_INFINITY : shortSide(A) / 8);
  const mustStream = A.storage.kind === 'disk' || method !== 'tournament' || blockSize !== undefined;
  if (hasTriangle && (mustStream || selectsFromTriangle({ ...A.job, steps })))
    return fromTriangle(A, options);
  const what = side === 'rows' ? 'the choice of rows' : 'the choice among the columns of a wide A';
  A.requireMemory(what);
  if (mustStream)
    throw badOption(`for a ShardedMatrix, ${what} takes only the method 'tournament', and no blockSize`);
  return byTournament(A, options);
}
