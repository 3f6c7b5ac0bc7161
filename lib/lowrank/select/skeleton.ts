// A growing set of columns C = A[:, indices], with C = QR, B = QᵀA, and the error that they leave.
// The methods only nominate columns. Whichever ran, the approximation is the projection QB.
import { type DType, epsilon, indexRange, newArray } from '../../core/arrays.js';
import { block, columnsOf, diagonalOf, Matrix, rowsOf } from '../../core/matrix.js';
import { benignCondition, multiplyTriangles, orthonormalise } from '../../factor/orthonormalise.js';
import { columnNormsOf, copyOf, projectOut, upperOf, widened, zeros } from '../../kernels/dense.js';
import { type Stored, withPrecision } from '../../kernels/inputs.js';
import { copy, estimateCondition, geqp3, multiply, multiplyInPlace, orgqr } from '../../kernels/native.js';
import { inSlices, progress, type Task } from '../../kernels/task.js';
import { denseColumns } from '../../sources/columns.js';
import { times } from '../../sources/linear-map.js';
import { sourceOf } from '../../sources/stored.js';
import { longestColumn, squaredColumnNorms, total } from './columns.js';
import { residualSquares } from './residual.js';

/** Stop at `rank` columns, or once ‖A − QB‖_F is at most `error`. */
export interface Target {
  rank: number;
  error?: number;
}

/** Offers the skeleton its next columns. Returns false if it has no more to offer. */
export type Round = (goal: Target) => Task<boolean>;

/** A value is used without being measured while it is this many times its own uncertainty. */
export const trust = 16;

/**
 * The relative rounding in ‖QᵀA‖_F². Over a column of like entries, such as counts or indicators, errors add up
 * and do not cancel: a sixth of ε for each entry has been seen. A sparse A is dear to measure, so its products
 * are summed in float64, and only the lengths of Q's columns are left to the working precision.
 */
function* roundingOfGains(A: Stored): Task<number> {
  const length = yield* longestColumn(A);
  const eps = epsilon(A.dtype);
  const perEntry = A instanceof Matrix ? eps / 4 : eps / 64 + epsilon('float64') / 2;
  return (32 + Math.sqrt(A.rows)) * eps + length * perEntry;
}

export class Skeleton {
  private readonly chosen: number[] = [];
  /** What each column took from the squared error: the squared norms of the rows of B. */
  private readonly gains: number[] = [];
  private store: { Q: Matrix; R: Matrix; Bt: Matrix };
  /** Columns that are in, or that lie in the span of those that are. */
  readonly spent: Uint8Array;
  /** A residual no longer than this is rounding error. */
  private readonly floor: number;
  private readonly norm: number;
  /** ‖A − QB‖_F², downdated from `measured`. */
  private remaining: number;
  private measured: number;
  /** A sparse float32 A in float64. */
  private precise?: Stored;

  private constructor(
    readonly A: Stored,
    /** The squared norms of the columns of A − QB. */
    public residuals: Float64Array,
    private readonly rounding: number,
  ) {
    this.store = { Q: zeros(A, A.rows, 0), R: zeros(A, 0, 0), Bt: zeros(A, A.cols, 0) };
    this.spent = new Uint8Array(A.cols);
    this.floor = 4 * epsilon(A.dtype) * Math.sqrt(this.largestResidual());
    this.remaining = this.measured = total(residuals);
    this.norm = Math.sqrt(this.measured);
  }

  static *of(A: Stored): Task<Skeleton> {
    return new Skeleton(A, yield* squaredColumnNorms(A), yield* roundingOfGains(A));
  }

  get size(): number {
    return this.chosen.length;
  }

  /** The factors for the first k columns. They are views: do not write to them. */
  leading(k = this.size): { indices: Int32Array; Q: Matrix; R: Matrix; B: Matrix } {
    const { Q, R, Bt } = this.store;
    const indices = Int32Array.from(this.chosen.slice(0, k));
    return { indices, Q: columnsOf(Q, 0, k), R: block(R, 0, 0, k, k), B: columnsOf(Bt, 0, k).T };
  }

  /** ‖A − QB‖_F for the first k columns. */
  error(k = this.size): number {
    let squares = Math.max(0, this.remaining);
    for (let i = this.size - 1; i >= k; i--) squares += this.gains[i];
    return Math.sqrt(squares);
  }

  /** How far the square of `error` may be off. Each gain is rounded in proportion to ‖A‖. */
  get uncertainty(): number {
    return this.rounding * this.norm * Math.sqrt(this.measured);
  }

  /** The fewest leading columns that leave at most `error`, or else all of them. */
  fewestFor(error: number): number {
    let [k, squares] = [this.size, Math.max(0, this.remaining)];
    while (k > 0 && squares + this.gains[k - 1] <= error ** 2) squares += this.gains[--k];
    return k;
  }

  /** Takes rounds until the goal is met, or only rounding error is left. */
  *grow(round: Round, goal: Target): Task {
    const target = goal.error === undefined ? -1 : goal.error ** 2;
    while (this.size < goal.rank && Math.max(0, this.remaining) + this.uncertainty > target) {
      if (this.remaining < Math.min(trust * this.uncertainty, this.measured / trust)) yield* this.measure();
      if (Math.max(0, this.remaining) <= target || this.largestResidual() <= this.floor ** 2) return;
      yield progress('select', this.size, goal.rank);
      if (!(yield* round(goal))) return;
    }
  }

  /**
   * Takes in the candidates, in their order, and returns how many it took. If some depend on the others, or if
   * `filter` is given, a pivoted QR of their residuals decides: it keeps up to `most`, and stops once what
   * it leaves is rounding error or has at most the share `filter` of their squared norm.
   */
  *add(candidates: Int32Array, filter = 0, most = candidates.length): Task<number> {
    const { Q, B } = this.leading();
    let [P, kept] = [yield* denseColumns(this.A, candidates), candidates];
    if (Q.cols > 0) {
      yield multiply(-1, Q, yield* denseColumns(B, candidates), 1, P);
      yield* projectOut(Q, P);
    }
    let T = yield* orthonormalise(P);
    const least = diagonalOf(T).reduce((a, b) => Math.min(a, Math.abs(b)), Number.POSITIVE_INFINITY);
    const condition = yield estimateCondition(T, true);
    if (filter > 0 || least <= this.floor || 64 * condition * epsilon(P.dtype) > 1)
      ({ P, T, kept } = yield* this.sift(P, T, candidates, filter, most));
    if (kept.length === 0) return 0;
    // Dividing by T has magnified what was left of Q in P.
    if (Q.cols > 0 && condition > benignCondition) {
      yield* projectOut(Q, P);
      T = yield* multiplyTriangles(yield* orthonormalise(P), T);
    }
    yield* this.append(kept, P, T);
    return kept.length;
  }

  /** From residuals PT, the same factors for those that are worth keeping. */
  private *sift(
    P: Matrix,
    T: Matrix,
    candidates: Int32Array,
    filter: number,
    most: number,
  ): Task<{ P: Matrix; T: Matrix; kept: Int32Array }> {
    const [F, order, tau] = [yield* copyOf(T), indexRange(T.cols), newArray(T.dtype, T.cols)];
    yield geqp3(F, order, tau);
    const [R, pivots] = [yield* upperOf(F), diagonalOf(F)];
    const squares = yield* squaredColumnNorms(R.T);
    let [count, left] = [0, total(squares)];
    const enough = filter > 0 ? filter * left : Number.NEGATIVE_INFINITY;
    const limit = Math.min(most, T.cols);
    while (count < limit && Math.abs(pivots[count]) > this.floor && (count === 0 || left > enough))
      left -= squares[count++];
    const ranked = order.map((j) => candidates[j]);
    if (Math.abs(pivots[count]) <= this.floor) for (const j of ranked) this.spent[j] = 1;
    yield orgqr(F, tau);
    yield multiplyInPlace(P, columnsOf(F, 0, count));
    return { P: columnsOf(P, 0, count), T: block(R, 0, 0, count, count), kept: ranked.subarray(0, count) };
  }

  private *append(kept: Int32Array, P: Matrix, T: Matrix): Task {
    const { A, size } = this;
    const end = size + kept.length;
    if (end > this.store.Q.cols) {
      const capacity = Math.max(end, Math.min(2 * size, A.rows, A.cols));
      const { Q, R, B } = this.leading();
      this.store = {
        Q: size === 0 ? P : yield* widened(Q, A.rows, capacity),
        R: yield* widened(R, capacity, capacity),
        Bt: yield* widened(B.T, A.cols, capacity),
      };
    }
    const { Q, R, Bt } = this.store;
    const added = columnsOf(Bt, size, end);
    if (Q !== P) yield copy(P, columnsOf(Q, size, end));
    yield copy(yield* denseColumns(this.leading().B, kept), columnsOf(rowsOf(R, 0, size), size, end));
    yield copy(T, block(R, size, size, T.rows, T.cols));
    yield* this.coordinates(P, added);

    const [gains, losses] = [yield* squaredColumnNorms(added), yield* columnNormsOf(added.T)];
    const { residuals } = this;
    yield* inSlices(A.cols, (first, last) => {
      for (let j = first; j < last; j++) residuals[j] = Math.max(0, residuals[j] - losses[j] ** 2);
    });
    this.remaining -= total(gains);
    for (const [i, j] of kept.entries()) {
      this.chosen.push(j);
      this.gains.push(gains[i]);
      this.spent[j] = 1;
    }
  }

  /** C ← AᵀP */
  private *coordinates(P: Matrix, C: Matrix): Task {
    const { A } = this;
    if (A instanceof Matrix || A.dtype === 'float64') return yield* sourceOf(A.T).multiply(P, C);
    this.precise ??= yield* withPrecision(A, 'float64');
    const map = sourceOf(this.precise.T);
    // A few columns at a time keep the float64 copies small.
    for (let j = 0; j < P.cols; j += 16) {
      const end = Math.min(P.cols, j + 16);
      const part = yield* times(map, yield* converted(columnsOf(P, j, end), 'float64'));
      yield copy(yield* converted(part, A.dtype), columnsOf(C, j, end));
    }
  }

  /** Starts the downdating afresh, once it has cancelled nearly all its digits. */
  private *measure(): Task {
    const { Q, B } = this.leading();
    this.residuals = yield* residualSquares(this.A, Q, B);
    this.remaining = this.measured = total(this.residuals);
  }

  private largestResidual(): number {
    let largest = 0;
    for (let j = 0; j < this.A.cols; j++) if (!this.spent[j]) largest = Math.max(largest, this.residuals[j]);
    return largest;
  }
}

/** A column-major M in another precision, without a long copy in JavaScript. */
function* converted(M: Matrix, dtype: DType): Task<Matrix> {
  const [{ data }, result] = [yield* copyOf(M), zeros({ dtype }, M.rows, M.cols)];
  yield* inSlices(M.rows * M.cols, (start, end) => result.data.set(data.subarray(start, end), start));
  return result;
}
