// The Krylov space of AᵀA, kept on the short side of a tall A alone.
//
// It is the space that RBKI builds there. Leaving out the long side's basis saves most of the memory, and
// for a sparse A most of the time. The price is that squares are computed, which loses small σ.
import { epsilon } from '../../core/arrays.js';
import { block, columnsOf, diagonalOf, type Matrix, rowsOf, setDiagonal } from '../../core/matrix.js';
import { columnNormsOf, copyOf, eigenpairsOf, product, type Svd, zeros } from '../../kernels/dense.js';
import { copy, fill, frobeniusNorm } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import type { Rng } from '../../sketch/random.js';
import type { GramProduct, Source } from '../../sources/source.js';
import { Basis } from '../basis.js';
import type { Ritz } from '../finish.js';
import { enlarged, type KrylovSpace, type SvdWithResiduals } from './space.js';

export class GramKrylov implements KrylovSpace {
  private readonly basis: Basis;
  /** The upper triangle of VᵀAᵀAV, in its leading corner. */
  private projected: Matrix;
  /** How the block that has not been multiplied is coupled to the one before it. */
  private coupling: Matrix;
  /** The first column that it is coupled to. After a restart that is every column. */
  private coupledFrom = 0;
  private readonly multiplyGram: GramProduct;
  /** σ₁² from below. What is deflated leaves the residuals, so it must be within what `resolves` allows for. */
  private largest = 0;
  size = 0;
  captured = 0;
  spread: number | undefined;

  constructor(
    private readonly A: Source,
    capacity: number,
    private readonly random: Rng,
  ) {
    this.basis = Basis.forRangeOf(A.T, capacity);
    this.projected = zeros(A, capacity, capacity);
    this.coupling = zeros(A, 0, 0);
    this.multiplyGram = A.gramProduct();
  }

  start(width: number): Task {
    return this.basis.padTo(width, this.random);
  }

  get exhausted(): boolean {
    return this.size === this.basis.size;
  }

  /** Rounding leaves a residual of about ε·σ₁²/σ, which the recurrence does not see. */
  resolves(s: Svd['s'], rank: number, accuracy: number): boolean {
    return rank === 0 || 4 * epsilon(this.A.dtype) * s[0] ** 2 < accuracy * s[rank - 1] ** 2;
  }

  /** Takes two products. */
  *extend(): Task {
    const { A, basis, size, coupledFrom } = this;
    const X = yield* basis.next(basis.size - size);
    yield* this.multiplyGram(columnsOf(basis.vectors, size), X);
    // Lanczos's recurrence. What rounding leaves along the earlier columns goes when X is orthonormalised.
    const H = yield* basis.project(X, coupledFrom);
    this.projected = yield* enlarged(this.projected, basis.size);
    yield copy(H, block(this.projected, coupledFrom, size, H.rows, H.cols));
    this.coupledFrom = size;
    for (const quotient of diagonalOf(rowsOf(H, size - coupledFrom))) {
      this.captured += quotient;
      this.largest = Math.max(this.largest, quotient);
    }
    this.size = basis.size;
    this.coupling = (yield* basis.orthonormalise(X, epsilon(A.dtype) * this.largest, this.random)).R;
    if (size > 0) return;
    // A random block samples the means of σ² and σ⁴, which tell how evenly the spectrum is spread.
    const fourth = ((yield frobeniusNorm(H)) ** 2 + (yield frobeniusNorm(this.coupling)) ** 2) / X.cols;
    this.spread = fourth && (this.captured / X.cols) ** 2 / fourth;
  }

  *svdWithResiduals(): Task<SvdWithResiduals> {
    const { size, coupling } = this;
    const { values, V } = yield* eigenpairsOf(yield* copyOf(block(this.projected, 0, 0, size, size)));
    const s = values.map((value) => Math.sqrt(Math.max(0, value)));
    const norms = yield* columnNormsOf(yield* product(coupling, rowsOf(V, size - coupling.cols)));
    return { U: V, s, V, residuals: norms.map((norm, i) => norm && norm / s[i]) };
  }

  finalSvd(): Task<Svd> {
    return this.svdWithResiduals();
  }

  /** There is no left side: the finish gets it from one more product. */
  withBases({ s, V }: Svd): Ritz {
    return { U: V, s, right: columnsOf(this.basis.vectors, 0, this.size), V };
  }

  *restart({ s, V }: Svd, keep: number): Task {
    yield* this.basis.shrink(columnsOf(V, 0, keep));
    this.size = keep;
    this.coupledFrom = 0;
    const values = Float64Array.from(s.subarray(0, keep), (value) => value ** 2);
    yield fill(this.projected, 0, 0);
    setDiagonal(this.projected, values);
    this.captured = values.reduce((a, b) => a + b, 0);
  }
}
