// A ≈ U·diag(s)·Vᵀ by randomized block Krylov iteration. Tropp and Webber, "Randomized Algorithms for Low-Rank Matrix
// Approximation: Design, Analysis, and Applications", algorithm 4.5. The line numbers are those of its simple form, 4.4.
//
// As in 4.5, both X and Y are orthonormalised. The paper also stores the products, and takes their SVD. Here each is
// kept as its coefficients in the other basis, so that SVD is of the small B = XᵀAY.
import { epsilon } from '../core/arrays.js';
import { block, columnsOf, type Matrix, setDiagonal } from '../core/matrix.js';
import { columnNormsOf, lapackSvd, product, type Svd, zeros } from '../kernels/dense.js';
import { copy, fill, frobeniusNorm, multiply } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import type { Rng } from '../sketch/random.js';
import { inconsistentOperator } from '../sources/operator.js';
import type { Source } from '../sources/source.js';
import { Basis } from './basis.js';
import type { GaveUp, Ritz } from './finish.js';
import type { KrylovMonitor } from './krylov/monitor.js';
import { enlarged, type KrylovSpace, type SvdWithResiduals } from './krylov/space.js';

/** Lines 2 to 8, with one product to an `extend`. The paper takes a given number, and this loop asks the monitor. */
export function* blockKrylov(
  space: KrylovSpace,
  monitor: KrylovMonitor,
): Task<(Ritz & { accurate: boolean }) | GaveUp> {
  yield* space.start(monitor.width);
  while (monitor.allowsProduct) {
    yield* space.extend();
    if (!(yield* monitor.wantsLook(space))) continue;
    const svd = yield* space.svdWithResiduals();
    if (monitor.accepts(space, svd)) return { ...space.withBases(svd), accurate: true };
    const keep = monitor.sizeAfterRestart(space, svd);
    if (keep) yield* space.restart(svd, keep);
  }
  return monitor.gaveUp ?? { ...space.withBases(yield* space.finalSvd()), accurate: false };
}

export class TwoSidedKrylov implements KrylovSpace {
  /** Orthonormal bases. All of Y has been multiplied by A but its last block, which starts at column `multiplied`. */
  private X: Basis;
  private Y: Basis;
  private multiplied = 0;
  /** Holds B in its leading corner, and zeros elsewhere. */
  private projected: Matrix;
  private transposed = false;
  /** Where X's last block starts, or 0 after a restart. */
  private coupledFrom = 0;
  /** ‖B‖_F², and the same without the columns for Y's last block. */
  private total = 0;
  captured = 0;

  constructor(
    private A: Source,
    capacity: number,
    private readonly random: Rng,
  ) {
    this.X = Basis.forRangeOf(A, capacity);
    this.Y = Basis.forRangeOf(A.T, capacity);
    this.projected = zeros(A, capacity, capacity);
  }

  /** Line 1: a random Y₀. */
  start(width: number): Task {
    return this.Y.padTo(width, this.random);
  }

  *extend(): Task {
    const { A, X, Y, B, multiplied, coupledFrom } = this;
    // Line 3: Xᵢ = AYᵢ₋₁.
    const Xi = yield* X.next(Y.size - multiplied);
    yield* A.multiply(columnsOf(Y.vectors, multiplied), Xi);
    // Line 4: Xᵢ ← Xᵢ − X(XᵀXᵢ). The last product left XᵀXᵢ in B, and it is zero above `coupledFrom`.
    yield multiply(-1, columnsOf(X.vectors, coupledFrom), block(B, coupledFrom, multiplied), 1, Xi);
    // Lines 5 and 6: the same again, and a QR. Its R is the new block of B. Directions shorter than
    // ε‖B‖ are drawn anew. `overlap` is what line 5 removed: only rounding, unless an Operator's products disagree.
    const { R, overlap } = yield* X.orthonormalise(Xi, epsilon(A.dtype) * Math.sqrt(this.total), this.random);
    this.captured = this.total;
    this.total += (yield frobeniusNorm(R)) ** 2;
    if (overlap > 1e-2 * Math.sqrt(this.total)) throw inconsistentOperator();
    this.projected = yield* enlarged(this.projected, X.size);
    yield copy(R, block(this.B, B.rows, multiplied));

    // The sides change places, so that the next call is line 7: Yᵢ = AᵀXᵢ.
    [this.X, this.Y, this.A, this.projected] = [Y, X, A.T, this.projected.T];
    this.transposed = !this.transposed;
    this.multiplied = B.rows;
    this.coupledFrom = multiplied;
  }

  /** Line 9, on B in place of [Y₁ … Y_q]ᵀ = BYᵀ: B = ÛΣV̂ᵀ. */
  finalSvd(): Task<Svd> {
    return lapackSvd(this.B);
  }

  /** The same without Y's last block. That block's columns of B then give each triplet's residual. */
  *svdWithResiduals(): Task<SvdWithResiduals> {
    const svd = yield* lapackSvd(columnsOf(this.B, 0, this.multiplied));
    return {
      ...svd,
      residuals: yield* columnNormsOf(yield* product(columnsOf(this.B, this.multiplied).T, svd.U)),
    };
  }

  /** Line 10, U = XÛ, and with it V = YV̂. Only the columns that are kept get multiplied out, later. */
  withBases({ U, s, V }: Svd): Ritz {
    const X = this.X.vectors;
    const Y = columnsOf(this.Y.vectors, 0, V.rows);
    return this.transposed ? { left: Y, U: V, s, right: X, V: U } : { left: X, U, s, right: Y, V };
  }

  /** Not in the paper: keeps the leading triplets and Y's last block, so that memory stays proportional to the rank. */
  *restart({ U, s, V }: Svd, keep: number): Task {
    const coupling = yield* product(columnsOf(U, 0, keep).T, columnsOf(this.B, this.multiplied));
    yield fill(this.B, 0, 0);
    yield* this.X.shrink(columnsOf(U, 0, keep));
    yield* this.Y.shrink(columnsOf(V, 0, keep));
    this.multiplied = keep;
    this.coupledFrom = 0;
    setDiagonal(this.B, s.subarray(0, keep));
    yield copy(coupling, columnsOf(this.B, keep));
    this.total = (yield frobeniusNorm(this.B)) ** 2;
  }

  private get B(): Matrix {
    return block(this.projected, 0, 0, this.X.size, this.Y.size);
  }

  get size(): number {
    return Math.min(this.X.size, this.multiplied);
  }

  get exhausted(): boolean {
    return this.multiplied === this.Y.size;
  }
}
