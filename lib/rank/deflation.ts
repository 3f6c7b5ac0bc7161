// Section 6 of Li and Zeng, "A rank-revealing method and its applications": a null space W, and the QR of
// S = [A; τWᵀ], kept current as A changes.
//
// If ‖AW‖₂ < θ, then A has at least as many singular values below θ as W has columns. If σ_min(S) ≥ θ, it has
// no more. An update changes the QR, and then moves vectors out of W and into it until both hold again.
import { epsilon } from '../core/arrays.js';
import { columnsOf, type Matrix, rowsOf } from '../core/matrix.js';
import { householderInPlace } from '../factor/orthonormalise.js';
import { householder } from '../factor/reflectors.js';
import { copyOf, widened, zeros } from '../kernels/dense.js';
import { axpby, copy, frobeniusNorm, trsm } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import type { Rng } from '../sketch/random.js';
import { compose, type LinearMap, times } from '../sources/linear-map.js';
import { sourceOf } from '../sources/stored.js';
import type { Cutoff } from './cutoff.js';
import { randomDirection, splitOff, toUnitLength } from './krylov.js';
import { seekNullVector } from './rankrev.js';
import { UpdatableQr } from './updatable-qr.js';

/** Each round lowers Σ(‖Awᵢ‖² − θ²). More than one is needed only near θ, where rounding could keep them going. */
const maxRounds = 4;

/** Fills `into` with the rows of A, less the one at `removed`. Any row of `into` beyond them is left alone. */
export function* copyRows(A: Matrix, into: Matrix, removed = A.rows): Task {
  yield copy(rowsOf(A, 0, removed), rowsOf(into, 0, removed));
  if (removed < A.rows) yield copy(rowsOf(A, removed + 1), rowsOf(into, removed, A.rows - 1));
}

/** The factors are of scale·A. They change in place, but W is only ever replaced. */
export class Deflation {
  /** A bound on the rounding that updates have left in the factors. */
  private wear = 0;

  private constructor(
    private readonly qr: UpdatableQr,
    public W: Matrix,
    readonly scale: number,
    private readonly tau: number,
  ) {}

  static *of(A: Matrix, W: Matrix, scale: number, tau: number): Task<Deflation> {
    const qr = yield* UpdatableQr.of(A, A.rows + W.cols, A.cols, function* (S) {
      yield axpby(scale, A, 0, rowsOf(S, 0, A.rows));
      yield axpby(tau, W.T, 0, rowsOf(S, A.rows));
    });
    return new Deflation(qr, W, scale, tau);
  }

  /** The number of rows of A, which is where those of τWᵀ begin. */
  private get rows(): number {
    return this.qr.Q.rows - this.W.cols;
  }

  /** Charges one update. Returns whether τ still clears the cutoff, and the wear is within `share` of σ₁. */
  bears({ largest, high }: Cutoff, share: number): boolean {
    this.wear += epsilon(this.W.dtype) * Math.max(largest, this.tau);
    return 4 * high <= this.tau && this.wear <= share * largest;
  }

  *addRow(x: Matrix): Task {
    yield* this.qr.insertRow(this.rows, yield* copyOf(x, 'col', this.scale));
  }

  *removeRow(i: number): Task {
    yield* this.qr.removeRow(i);
  }

  *addColumn(a: Matrix): Task {
    const column = zeros(a, this.qr.Q.rows, 1);
    yield axpby(this.scale, a, 0, rowsOf(column, 0, a.rows));
    yield* this.qr.appendColumn(column);
    this.W = yield* widened(this.W, this.W.rows + 1, this.W.cols);
  }

  /** Once the direction of W's row j is released, the other null vectors do not use that column. */
  *removeColumn(j: number): Task {
    const y = yield* copyOf(rowsOf(this.W, j, j + 1).T);
    if ((yield frobeniusNorm(y)) > 0) yield* this.release(y);
    yield* this.qr.removeColumn(j);
    const W = zeros(y, this.W.rows - 1, this.W.cols);
    yield* copyRows(this.W, W, j);
    this.W = W;
  }

  /** Restores both conditions. `A` is the scaled matrix as it now is, and not zero. */
  *settle(A: LinearMap, cutoff: Cutoff, random: Rng): Task {
    yield* this.releaseLong(A, cutoff, random);
    for (let round = 1; (yield* this.deflateShort(cutoff, random)) && round < maxRounds; round++)
      if (!(yield* this.releaseLong(A, cutoff, random))) return;
  }

  /**
   * W stays as it is while it meets the cutoff, so it can lag behind the singular vectors. This is W after one more
   * Gauss–Newton step, the least-squares solution of SX = [0; τI], which gains the square of the gap.
   */
  *polished(): Task<Matrix> {
    const X = yield* copyOf(rowsOf(this.qr.Q, this.rows).T, 'col', this.tau);
    yield trsm(X.T, this.qr.R.T, false);
    yield* householderInPlace(X);
    return X;
  }

  /** Takes out of W each direction that A stretches beyond θ. Returns whether there was one. */
  private *releaseLong(A: LinearMap, cutoff: Cutoff, random: Rng): Task<boolean> {
    const before = this.W;
    while (this.W.cols > 0) {
      const AW = compose(A, sourceOf(this.W));
      const y = yield* randomDirection(A, AW.cols, random);
      const { below } = yield* cutoff.judge(function* () {
        const image = yield* times(AW, y);
        const first = yield* toUnitLength(image);
        yield* AW.multiplyTranspose(image, y);
        return [first, yield* toUnitLength(y)];
      });
      if (below) break;
      yield* this.release(y);
    }
    return this.W !== before;
  }

  /** Goes on with RANKREV from the present triangle. Returns whether it found a vector. */
  private *deflateShort(cutoff: Cutoff, random: Rng): Task<boolean> {
    const before = this.W;
    // σ₁ always counts, even where rcond puts the cutoff on it.
    while (this.W.cols < this.W.rows - 1) {
      const { w, below } = yield* seekNullVector(this.qr.R, cutoff, random);
      if (!below) break;
      yield* splitOff(this.W, w);
      yield* this.qr.insertRow(this.qr.Q.rows, yield* copyOf(w, 'col', this.tau));
      const W = yield* widened(this.W, w.rows, this.W.cols + 1);
      yield copy(w, columnsOf(W, this.W.cols));
      this.W = W;
    }
    return this.W !== before;
  }

  /** A reflection makes Wy the first null vector, which leaves R as it is. Then that row of S goes. */
  private *release(y: Matrix): Task {
    const [H, W] = [yield* householder(y), yield* copyOf(this.W)];
    for (const M of [W.T, rowsOf(this.qr.Q, this.rows)]) yield* H.applyTranspose(M);
    yield* this.qr.removeRow(this.rows);
    this.W = columnsOf(W, 1);
  }
}
