// The approximation Â = QCᵀ with C = AᵀQ, grown a block at a time: the state of rsvd and of farPCA.
import { epsilon } from '../core/arrays.js';
import { columnsOf, type Matrix } from '../core/matrix.js';
import { orthonormalise } from '../factor/orthonormalise.js';
import { copyOf, lapackSvd, product, zeros } from '../kernels/dense.js';
import { axpby, frobeniusNorm, multiply, scaleColumns, trsm } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import type { Goal } from '../plan/goal.js';
import { times } from '../sources/linear-map.js';
import type { Source } from '../sources/source.js';
import { Basis } from './basis.js';
import { type Found, type Ritz, tripletsOf } from './finish.js';

export class Projection {
  readonly Q: Basis;
  readonly C: Basis;
  /** ‖Â‖_F². The squared error is ‖A‖_F² less this: an identity, not an estimate. */
  captured = 0;
  /** Whether a block has found nothing but rounding error. */
  exhausted = false;

  constructor(
    readonly A: Source,
    private readonly goal: Goal,
    capacity: number,
  ) {
    this.Q = Basis.forRangeOf(A, capacity);
    this.C = Basis.forRangeOf(A.T, capacity);
  }

  /** Z ← (A − Â)G, to within ε‖A‖. */
  private *deflate(G: Matrix, Z: Matrix): Task {
    yield* this.A.multiply(G, Z);
    yield multiply(-1, this.Q.vectors, yield* product(this.C.vectors.T, G), 1, Z);
  }

  /**
   * (A − Â)G, projected off Q a second time. What remained along Q would be multiplied by σ₁ in the
   * next product, and would drown singular values below √ε·σ₁.
   */
  *residualTimes(G: Matrix): Task<Matrix> {
    const Z = zeros(G, this.Q.vectors.rows, G.cols);
    yield* this.deflate(G, Z);
    yield* this.Q.project(Z);
    return Z;
  }

  /** Extends Q by the range of AG, less any directions that are only rounding error. */
  *append(G: Matrix): Task {
    const { A, Q, C } = this;
    const X = yield* Q.next(G.cols);
    yield* this.deflate(G, X);
    yield* Q.orthonormalise(X, 4 * epsilon(G.dtype) * (this.goal.norm ?? Math.sqrt(this.captured)));
    const added = columnsOf(Q.vectors, C.size);
    this.exhausted = added.cols === 0;
    if (this.exhausted) return;
    const newC = yield* C.next(added.cols);
    yield* A.multiplyTranspose(added, newC);
    C.size = Q.size;
    this.captured += (yield frobeniusNorm(newC)) ** 2;
  }

  /** The SVD of the projection. If R is given, the orthonormal basis is Q·R⁻¹. */
  *ritz(R?: Matrix): Task<Ritz> {
    const { U: V, s, V: rotation } = yield* lapackSvd(yield* orthonormalise(this.C.vectors));
    if (R) yield trsm(rotation.T, R.T, false);
    return { left: this.Q.vectors, U: rotation, s, right: this.C.vectors, V };
  }

  /** The truncated SVD. Without `tol` nothing vouches for it, so one more product measures its residuals. */
  *truncatedSvd(R?: Matrix): Task<Omit<Found, 'method'>> {
    const { A, goal } = this;
    const ritz = yield* this.ritz(R);
    const { U, s, V } = yield* tripletsOf(ritz, A, goal);
    if (goal.tol !== undefined || ritz.s.length === 0) return { U, s, V, accurate: true };

    const residual = yield* copyOf(U as Matrix);
    yield scaleColumns(residual, Float64Array.from(s));
    yield axpby(1, yield* times(A, V), -1, residual);
    const limits = goal.residualLimits(ritz.s.length > s.length ? ritz.s : s);
    return {
      U,
      s,
      V,
      accurate: (yield* A.overRows.columnNorms(residual)).every((norm, i) => norm <= limits[i]),
    };
  }
}
