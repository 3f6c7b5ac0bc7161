// Pseudo-inverses of matrices with full row rank: the last step of a complete orthogonal decomposition.
import { indexRange, inversePermutation } from '../../core/arrays.js';
import { columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { pivotedQr } from '../../factor/qr/hqrrp.js';
import { householder } from '../../factor/reflectors.js';
import { Workspace } from '../../factor/workspace.js';
import { columnNormsOf, copyOf, scaleColumnsBy, upperOf, zeros } from '../../kernels/dense.js';
import { axpby, dropSmall, fill, permuteColumns, scaleColumns, trsm } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import {
  compose,
  diagonalMap,
  type LinearMap,
  selection,
  sumOf,
  times,
  transposed,
  triangularInverse,
} from '../../sources/linear-map.js';

/** M[:, perm] = QR, where R has as many rows as were needed to meet `tol`. */
export interface Pivoted {
  Q: (cols: number) => LinearMap;
  R: Matrix;
  perm: Int32Array;
}

/** HQRRP in the memory of M. */
export function* pivot(M: Matrix, seed: number | undefined, tol?: number): Task<Pivoted> {
  const work = yield* Workspace.open(M, { overwrite: true, tol });
  const perm = yield* pivotedQr(work, { seed });
  return {
    Q: (cols) => work.Q.asMap(cols),
    R: yield* upperOf(rowsOf(M, 0, work.Q.count), 'col', 1 / work.scale),
    perm,
  };
}

/** N⁺ from the QR of Nᵀ, which overwrites N. */
export function* rowSpaceInverse(N: Matrix): Task<LinearMap> {
  const Z = yield* householder(N.T);
  return compose(Z.asMap(N.rows), transposed(triangularInverse(rowsOf(N.T, 0, N.rows))));
}

/** The same for columns of very different lengths. Sorting and pivoting keep the error in each relative to its own length. */
function* gradedInverse(N: Matrix, seed: number | undefined): Task<LinearMap> {
  const lengths = yield* columnNormsOf(N);
  const order = indexRange(N.cols).sort((i, j) => lengths[j] - lengths[i] || i - j);
  yield permuteColumns(N, order);
  // HQRRP finds the order within a panel only after it has reflected the panel, which has mixed long rows into short ones.
  const { perm } = yield* pivot(yield* copyOf(N.T), seed);
  yield permuteColumns(N.T, perm);
  return compose(
    transposed(selection(N, order, N.cols)),
    yield* rowSpaceInverse(N),
    selection(N, perm, N.rows),
  );
}

/** Z ↦ −QᵀAZ, with the product by A in doubled precision. */
export type Misfit = (Z: Matrix) => Task<Matrix>;

/**
 * The pseudo-inverse of R·Pᵀ·diag(scales)⁻¹, for a trapezoid R = R₁₁[I K] whose columns are equilibrated.
 *
 * K says how the later columns depend on the first. Rounding noise in it, magnified by the scales, would
 * let a feature in small units leak into the coefficients of others. So entries below `noise` are
 * dropped, and a column on which none depends is solved for alone. Where R₁₁ is ill conditioned the noise is
 * larger than that, and one step of refinement by `misfit` first removes it.
 */
export function* trapezoidInverse(
  { R, perm }: Omit<Pivoted, 'Q'>,
  scales: Float64Array,
  noise: number,
  seed?: number,
  misfit?: Misfit,
): Task<LinearMap> {
  const { rows: r, cols: n } = R;
  const [R11, K] = [columnsOf(R, 0, r), yield* copyOf(columnsOf(R, r))];
  yield trsm(K.T, R11.T, false);
  if (misfit) {
    const Z = zeros(R, n, n - r);
    yield axpby(-1, K, 0, rowsOf(Z, 0, r));
    yield fill(rowsOf(Z, r), 0, 1);
    yield permuteColumns(Z.T, inversePermutation(perm));
    yield scaleColumns(Z.T, scales);
    yield axpby(-1, yield* times(triangularInverse(R11), yield* misfit(Z)), 1, K);
  }
  yield dropSmall(K, noise);
  const coupling = yield* columnNormsOf(K.T);
  const alone = indexRange(r).filter((i) => coupling[i] === 0);
  const coupled = indexRange(r).filter((i) => coupling[i] !== 0);
  const placed = (positions: Int32Array) =>
    transposed(
      selection(
        R,
        positions.map((i) => perm[i]),
        n,
      ),
    );
  let inverse = compose(diagonalMap(R, n, scales), placed(alone), selection(R, alone, r));

  if (coupled.length > 0) {
    const positions = new Int32Array(coupled.length + n - r).map(
      (_, j) => coupled[j] ?? r + j - coupled.length,
    );
    const N = zeros(R, coupled.length, positions.length, 'row');
    yield fill(N, 0, 1);
    yield* selection(R, coupled, r).multiply(K, columnsOf(N, coupled.length));
    yield scaleColumnsBy(N, positions, (i) => 1 / scales[perm[i]]);
    const correction = compose(placed(positions), yield* gradedInverse(N, seed), selection(R, coupled, r));
    inverse = sumOf(inverse, correction);
  }
  return compose(inverse, triangularInverse(R11));
}
