// The Krylov space of AᵀA, kept on the short side of a tall A alone.
//
// It is the space that RBKI builds there. Leaving out the long side's basis saves most of the memory, and
// for a sparse A most of the time. The price is that squares are computed, which loses small σ.
import { epsilon } from '../../core/arrays.js';
import { type Matrix, view } from '../../core/matrix.js';
import { block, columnsOf, diagonalOf, rowsOf, setDiagonal } from '../../core/views.js';
import { columnNormsOf, copyOf, eigenpairsOf, product, type Svd, zeros } from '../../kernels/dense.js';
import { copy, fill, frobeniusNorm, multiplyInPlace } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import type { Rng } from '../../sketch/random.js';
import { heldRows, type LinearMap, transposed } from '../../sources/linear-map.js';
import { Basis } from '../basis.js';
import type { Ritz } from '../problem.js';
import type { KrylovSpace } from './two-sided.js';

export class GramKrylov implements KrylovSpace {
  private readonly basis: Basis;
  /** The upper triangle of VᵀAᵀAV, in its leading corner. */
  private projected: Matrix;
  /** How the block that has not been multiplied is coupled to the one before it. */
  private coupling: Matrix;
  private readonly image: Matrix;
  /** σ₁² from below. What is deflated leaves the residuals, so it must be within what `resolves` allows for. */
  private largest = 0;
  size = 0;
  settledEnergy = 0;
  flat = false;

  private constructor(
    private readonly A: LinearMap,
    width: number,
    capacity: number,
    private readonly random: Rng,
  ) {
    this.basis = Basis.forRangeOf(transposed(A), capacity);
    [this.projected, this.coupling, this.image] = [
      zeros(A, capacity, capacity),
      zeros(A, 0, 0),
      zeros(A, A.multiplyGram ? 0 : heldRows(A), width),
    ];
  }

  static *start(A: LinearMap, width: number, capacity: number, random: Rng): Task<GramKrylov> {
    const krylov = new GramKrylov(A, width, capacity, random);
    yield* krylov.basis.padTo(width, random);
    return krylov;
  }

  get exhausted(): boolean {
    return this.size === this.basis.size;
  }

  /** Rounding leaves a residual of about ε·σ₁²/σ, which the recurrence does not see. */
  resolves(s: Svd['s'], rank: number, accuracy: number): boolean {
    return rank === 0 || 4 * epsilon(this.A.dtype) * s[0] ** 2 < accuracy * s[rank - 1] ** 2;
  }

  /** Takes two products. */
  *step(): Task {
    const { A, basis, size } = this;
    const X = yield* basis.next(basis.size - size);
    if (A.multiplyGram) yield* A.multiplyGram(columnsOf(basis.vectors, size), X);
    else {
      const Y = view(this.image.data, heldRows(A), X.cols, 'row');
      yield* A.multiply(columnsOf(basis.vectors, size), Y);
      yield* A.multiplyTranspose(Y, X);
    }
    const H = yield* basis.project(X);

    if (H.rows > this.projected.rows) {
      const old = this.projected;
      this.projected = zeros(A, 2 * H.rows, 2 * H.rows);
      yield copy(old, block(this.projected, 0, 0, old.rows, old.cols));
    }
    yield copy(H, block(this.projected, 0, size, H.rows, H.cols));
    for (const quotient of diagonalOf(rowsOf(H, size))) {
      this.settledEnergy += quotient;
      this.largest = Math.max(this.largest, quotient);
    }
    this.size = basis.size;
    this.coupling = (yield* basis.orthonormalise(X, epsilon(A.dtype) * this.largest, this.random)).R;
    if (size > 0) return;
    // A random block samples the means of σ² and σ⁴, which tell how evenly the spectrum is spread.
    const fourth = ((yield frobeniusNorm(H)) ** 2 + (yield frobeniusNorm(this.coupling)) ** 2) / X.cols;
    this.flat = fourth < 3 * (this.settledEnergy / X.cols) ** 2;
  }

  *certified(): Task<{ svd: Svd; residuals: Float64Array }> {
    const { size, coupling } = this;
    const { values, V } = yield* eigenpairsOf(yield* copyOf(block(this.projected, 0, 0, size, size)));
    const s = values.map((value) => Math.sqrt(Math.max(0, value)));
    const norms = yield* columnNormsOf(yield* product(coupling, rowsOf(V, size - coupling.cols)));
    return { svd: { U: V, s, V }, residuals: norms.map((norm, i) => norm && norm / s[i]) };
  }

  *latest(): Task<Svd> {
    return (yield* this.certified()).svd;
  }

  /** There is no left side: the caller gets it from one more product. */
  ritz({ s, V }: Svd): Ritz {
    const right = columnsOf(this.basis.vectors, 0, this.size);
    return { left: zeros(right, 0, right.cols), U: V, s, right, V };
  }

  *restart({ s, V }: Svd, keep: number): Task {
    const { basis, size } = this;
    const pending = yield* copyOf(columnsOf(basis.vectors, size));
    yield multiplyInPlace(columnsOf(basis.vectors, 0, size), columnsOf(V, 0, keep));
    [this.size, basis.size] = [keep, keep + pending.cols];
    yield copy(pending, columnsOf(basis.vectors, keep));
    const values = Float64Array.from(s.subarray(0, keep), (value) => value ** 2);
    yield fill(this.projected, 0, 0);
    setDiagonal(this.projected, values);
    this.settledEnergy = values.reduce((a, b) => a + b, 0);
  }
}
