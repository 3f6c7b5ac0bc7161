// A block Krylov basis X of a semidefinite A, and the Nyström approximation A⟨X⟩ = AX(XᵀAX)⁺(AX)ᵀ on it.
//
// The products are not stored. Each lies in the span of the basis and its next block X₊, so AX = [X X₊]·T
// for a small T, whose square part is XᵀAX. The last steps of the Nyström algorithms then run on T alone.
import { epsilon } from '../../core/arrays.js';
import { notSymmetric } from '../../core/errors.js';
import { block, columnsOf, diagonalOf, type Matrix, rowsOf, setDiagonal } from '../../core/matrix.js';
import {
  columnNormsOf,
  copyOf,
  eigenpairsOf,
  lapackSvd,
  product,
  type Svd,
  zeros,
} from '../../kernels/dense.js';
import { axpby, copy, fill, frobeniusNorm, potrf, scaleColumns, trsm } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import type { Rng } from '../../sketch/random.js';
import type { Source } from '../../sources/source.js';
import { Basis } from '../basis.js';
import type { Ritz } from '../finish.js';
import { notSemidefinite } from '../psd/semidefinite.js';
import { enlarged, type KrylovSpace, type SvdWithResiduals } from './space.js';

/** A copy of T with `shift` added to its diagonal. */
function* shifted(T: Matrix, shift: number): Task<Matrix> {
  const S = yield* copyOf(T);
  setDiagonal(
    S,
    diagonalOf(T).map((entry) => entry + shift),
  );
  return S;
}

/**
 * The shift ν, and the Cholesky factor C of XᵀAX + νI. The paper's ν is ε·tr(A), which an Operator does
 * not reveal. This one starts at the rounding in T, and grows until half of it would have been enough.
 */
function* shiftedFactor(T: Matrix): Task<{ shift: number; C: Matrix }> {
  const [H, eps, norm] = [rowsOf(T, 0, T.cols), epsilon(T.dtype), (yield frobeniusNorm(T)) || 1];
  for (let shift = eps * norm; shift <= 4 * Math.sqrt(eps) * norm; shift *= 2) {
    if (yield potrf(yield* shifted(H, shift / 2))) continue;
    const C = yield* shifted(H, shift);
    if (!(yield potrf(C))) return { shift, C };
  }
  throw notSemidefinite('its products show a direction x with xᵀAx < 0');
}

/** The eigenpairs of A⟨X⟩, in the coordinates of [X X₊]. Rounding may leave some values below 0. */
function* nystromPairs(T: Matrix): Task<{ U: Matrix; values: Float64Array }> {
  const { shift, C } = yield* shiftedFactor(T);
  const Z = yield* shifted(T, shift);
  yield trsm(Z, C, true);
  const { U, s } = yield* lapackSvd(Z);
  const rounding = 8 * epsilon(T.dtype) * shift;
  const values = Float64Array.from(s, (sigma) => sigma ** 2 - shift);
  return { U, values: values.map((value) => (Math.abs(value) > rounding ? value : 0)) };
}

function asSvd(U: Matrix, values: Float64Array): Svd {
  const s = zeros(U, values.length, 1).data;
  s.set(values.map((value) => Math.max(0, value)));
  return { U, s, V: U };
}

export class NystromSpace implements KrylovSpace {
  private readonly basis: Basis;
  /** Holds T in its leading corner, and zeros elsewhere. */
  private projected: Matrix;
  /** How many columns of the basis have been multiplied. */
  private multiplied = 0;
  /** ‖T‖_F² */
  private total = 0;
  /** The same two, one product behind: an eigenvector of A⟨X⟩ reaches into X₊, so its residual needs AX₊. */
  size = 0;
  captured = 0;

  constructor(
    private readonly A: Source,
    capacity: number,
    private readonly random: Rng,
  ) {
    this.basis = new Basis(zeros(A, A.rows, capacity));
    this.projected = zeros(A, capacity, capacity);
  }

  start(width: number): Task {
    return this.basis.padTo(width, this.random);
  }

  get exhausted(): boolean {
    return this.multiplied === this.basis.size;
  }

  private get T(): Matrix {
    return block(this.projected, 0, 0, this.basis.size, this.multiplied);
  }

  /** Replaces the starting block by an orthonormal basis of its product. Only before the first `extend`. */
  *powerStep(): Task {
    const { basis } = this;
    const X = basis.vectors;
    yield* this.A.multiply(yield* copyOf(X), X);
    basis.size = 0;
    yield* basis.orthonormalise(X, 0, this.random);
  }

  /** Takes one product. */
  *extend(): Task {
    const { A, basis, multiplied: from, T: before } = this;
    const to = basis.size;
    const Y = yield* basis.next(to - from);
    yield* A.multiply(columnsOf(basis.vectors, from), Y);
    [this.size, this.captured] = [from, this.total];
    this.total += (yield frobeniusNorm(Y)) ** 2;
    const H = yield* basis.project(Y);
    const { R } = yield* basis.orthonormalise(Y, epsilon(A.dtype) * Math.sqrt(this.total), this.random);

    this.projected = yield* enlarged(this.projected, basis.size);
    this.multiplied = to;
    if (this.exhausted) [this.size, this.captured] = [to, this.total];

    // T is made exactly symmetric, or the asymmetry that is allowed in A would stall the residuals.
    const added = columnsOf(this.T, from);
    yield copy(rowsOf(before, from).T, rowsOf(added, 0, from));
    yield axpby(0.5, rowsOf(H, from), 0, rowsOf(added, from, to));
    yield axpby(0.5, rowsOf(H, from).T, 1, rowsOf(added, from, to));
    yield copy(R, rowsOf(added, to));
    yield axpby(-1, rowsOf(added, 0, to), 1, H);
    if ((yield frobeniusNorm(H)) > 1e-2 * Math.sqrt(this.total))
      throw notSymmetric('A must be symmetric and linear; its products contradict each other');
  }

  *svdWithResiduals(): Task<SvdWithResiduals> {
    const { T } = this;
    const { U, values } = yield* nystromPairs(block(T, 0, 0, T.cols, this.size));
    const [residual, image] = [yield* product(T, U), yield* copyOf(U)];
    yield scaleColumns(image, values);
    yield axpby(-1, image, 1, rowsOf(residual, 0, U.rows));
    return { ...asSvd(U, values), residuals: yield* columnNormsOf(residual) };
  }

  *finalSvd(): Task<Svd> {
    const { U, values } = yield* nystromPairs(this.T);
    return asSvd(U, values);
  }

  /** The two sides are the same, so only one is given. */
  withBases(svd: Svd): Ritz {
    return { ...svd, right: columnsOf(this.basis.vectors, 0, svd.V.rows) };
  }

  /** A thick restart. It keeps Ritz vectors of A: unlike those of A⟨X⟩, their products stay in the basis. */
  *restart(_: Svd, keep: number): Task {
    const { basis, multiplied, T } = this;
    const { values, V } = yield* eigenpairsOf(yield* copyOf(rowsOf(T, 0, multiplied)));
    const kept = columnsOf(V, 0, keep);
    const coupling = yield* product(rowsOf(T, multiplied), kept);
    yield fill(T, 0, 0);
    yield* basis.shrink(kept);
    this.multiplied = keep;
    this.size = 0;
    setDiagonal(this.T, values.subarray(0, keep));
    yield copy(coupling, rowsOf(this.T, keep));
    this.total = (yield frobeniusNorm(this.T)) ** 2;
  }
}
