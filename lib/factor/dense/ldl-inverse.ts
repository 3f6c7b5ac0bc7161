// A⁺ from LDLᵀ. G = L⁻ᵀD⁺L⁻¹ has AGA = A, so A⁺ = PGP for the projector P on the range of A.
import { type FloatArray, inversePermutation } from '../../core/arrays.js';
import { block, columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { copyOf, product, zeros } from '../../kernels/dense.js';
import { held } from '../../kernels/inputs.js';
import { axpby, fill, multiply, permuteColumns, scaleColumns, trsm } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { orthonormalise } from '../orthonormalise.js';

/** scale·A[perm, perm] = LDLᵀ */
export interface LdlFactors {
  L: Matrix;
  diagonal: Float64Array;
  couplings: FloatArray;
  perm: Int32Array;
  rank: number;
  scale: number;
}

export class LdlInverse {
  /** The diagonal and subdiagonal of D⁺. */
  private readonly diagonal: Float64Array;
  private readonly couplings: Float64Array;
  /** Orthonormal, for the range or the null space, whichever is smaller. The first solve makes it. */
  private basis?: Matrix;

  constructor(private readonly factors: LdlFactors) {
    const { diagonal, couplings, rank } = factors;
    this.diagonal = diagonal.map((value, i) => (i < rank ? 1 / value : 0));
    this.couplings = new Float64Array(diagonal.length);
    for (let i = 0; i < rank; i++) {
      if (!couplings[i]) continue;
      const [a, b] = [diagonal[i] / couplings[i], diagonal[i + 1] / couplings[i]];
      const divisor = (a * b - 1) * couplings[i];
      [this.diagonal[i], this.diagonal[i + 1], this.couplings[i]] = [b / divisor, a / divisor, -1 / divisor];
    }
  }

  /** A⁺X, in the memory of X. */
  *times(X: Matrix): Task<Matrix> {
    const { perm, scale } = this.factors;
    const L = yield* held(this.factors.L);

    yield permuteColumns(X.T, perm);
    yield* this.project(L, X);
    yield trsm(X.T, L.T, true);
    yield* this.divideByD(X);
    yield trsm(X.T, L, false);
    yield* this.project(L, X);
    yield permuteColumns(X.T, inversePermutation(perm));
    yield axpby(scale, X, 0, X);
    return X;
  }

  private *divideByD(X: Matrix): Task {
    if (X.rows === 0) return;
    const last = X.rows - 1;
    const [above, below] = [yield* copyOf(rowsOf(X, 0, last)), yield* copyOf(rowsOf(X, 1))];
    for (const M of [above, below]) yield scaleColumns(M.T, this.couplings.subarray(0, last));
    yield scaleColumns(X.T, this.diagonal);
    yield axpby(1, above, 1, rowsOf(X, 1));
    yield axpby(1, below, 1, rowsOf(X, 0, last));
  }

  private *project(L: Matrix, X: Matrix): Task {
    const { rank } = this.factors;
    if (rank === L.rows) return;
    const byRange = 2 * rank <= L.rows;
    if (!this.basis) {
      const basis = yield* byRange ? copyOf(columnsOf(L, 0, rank)) : nullVectors(L, rank);
      if (basis.cols > 0) yield* orthonormalise(basis);
      this.basis = basis;
    }
    const coordinates = yield* product(this.basis.T, X);
    yield multiply(byRange ? 1 : -1, this.basis, coordinates, byRange ? 0 : 1, X);
  }
}

/** L⁻ᵀ[0; I] */
function* nullVectors(L: Matrix, rank: number): Task<Matrix> {
  const N = zeros(L, L.rows, L.rows - rank);
  yield fill(block(N, rank, 0), 0, 1);
  yield trsm(N.T, L, false);
  return N;
}
