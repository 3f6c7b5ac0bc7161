// The approximation Â = QCᵀ with C = AᵀQ, grown a block at a time: the state of rsvd and of farPCA.

import { epsilon } from '../core/arrays.js';
import type { Matrix } from '../core/matrix.js';
import { columnsOf } from '../core/views.js';
import { orthonormalise } from '../factor/orthonormalise.js';
import { copyOf, lapackSvd, product, zeros } from '../kernels/dense.js';
import { axpby, frobeniusNorm, multiply, scaleColumns, trsm } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { times, transposed } from '../sources/linear-map.js';
import { columnNormsAcross } from '../sources/shards.js';
import { Basis } from './basis.js';
import type { LowRankOptions, LowRankResult, Problem, Ritz } from './problem.js';

export interface ProjectionOptions extends LowRankOptions {
  /** Power steps per block. */
  power?: number;
  /** Columns sampled beyond `rank`. Default 10. */
  oversample?: number;
}

/** The columns held on each side: the basis, and as many in blocks. With `tol` alone, those at the start. */
export const projectionColumns = ({ rank, oversample = 10 }: ProjectionOptions): number =>
  2 * (rank === undefined ? 64 : rank + oversample);

export class Projection {
  readonly Q: Basis;
  readonly C: Basis;
  /** The most columns to sample. */
  readonly limit: number;
  /** ‖Â‖_F². The squared error is ‖A‖_F² less this: an identity, not an estimate. */
  captured = 0;
  /** Whether a block has found nothing but rounding error. */
  private exhausted = false;
  private last = { size: 0, captured: 0 };

  constructor(
    readonly problem: Problem,
    { oversample = 10, tol }: ProjectionOptions,
  ) {
    const { A, limit } = problem;
    this.limit = limit && Math.min(limit + oversample, A.rows, A.cols);
    const capacity = tol === undefined ? this.limit : Math.min(this.limit, 128);
    [this.Q, this.C] = [Basis.forRangeOf(A, capacity), Basis.forRangeOf(transposed(A), capacity)];
  }

  *unfinished(): Task<boolean> {
    const { size } = this.Q;
    const done = size >= this.limit || this.exhausted || this.problem.meetsTol(this.captured);
    if (!done && size > this.last.size) {
      const gain = (this.captured - this.last.captured) / (size - this.last.size);
      this.problem.foreseeTol(this.captured, gain, this.problem.products / size);
    }
    this.last = { size, captured: this.captured };
    this.problem.basisSize = size;
    yield progress('sample', size, done ? size : this.limit);
    return !done;
  }

  nextWidth(blockSize: number): number {
    return Math.min(blockSize, this.limit - this.Q.size);
  }

  /** Z ← (A − Â)G, to within ε‖A‖. */
  private *deflate(G: Matrix, Z: Matrix): Task {
    yield* this.problem.A.multiply(G, Z);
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
    const { Q, C, problem } = this;
    const X = yield* Q.next(G.cols);
    yield* this.deflate(G, X);
    yield* Q.orthonormalise(X, 4 * epsilon(G.dtype) * Math.sqrt(problem.total ?? this.captured));
    const added = columnsOf(Q.vectors, C.size);
    this.exhausted = added.cols === 0;
    if (this.exhausted) return;
    const newC = yield* C.next(added.cols);
    yield* problem.A.multiplyTranspose(added, newC);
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
  *finish<Method extends string>(method: Method, R?: Matrix): Task<LowRankResult<Method>> {
    const { problem } = this;
    const ritz = yield* this.ritz(R);
    const [{ s }, svd] = [ritz, yield* problem.triplets(ritz)];
    if (problem.target !== undefined || s.length === 0) return problem.result(svd, method, true);

    const residual = yield* copyOf(svd.U);
    yield scaleColumns(residual, Float64Array.from(svd.s));
    yield axpby(1, yield* times(problem.A, svd.V), -1, residual);
    const limits = problem.residualLimits(s.length > svd.s.length ? s : svd.s);
    return problem.result(
      svd,
      method,
      (yield* columnNormsAcross(residual, this.Q.shards)).every((norm, i) => norm <= limits[i]),
    );
  }
}
