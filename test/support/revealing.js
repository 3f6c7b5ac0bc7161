// What a choice of columns is worth, measured by LAPACK.
import { block } from '#lib/core/matrix.js';
import { trtri } from '#lib/kernels/native.js';
import { columnNorms, copy, float64, lapackQr, permuted, run, times } from '../../bench/reference.js';

/** The whole R of A[:, perm]. */
export const triangleOf = (A, perm) => lapackQr(permuted(float64(A), perm), { formQ: false }).R;

/** R₁₁⁻¹, R₁₁⁻¹R₁₂ and the column norms of R₂₂. */
export function blocksOf(R, k) {
  const X = copy(block(R, 0, 0, k, k));
  run(trtri(X));
  return { X, W: times(X, block(R, 0, k, k)), gammas: columnNorms(block(R, k, k)) };
}

/** The most by which one exchange could multiply |det R₁₁|. */
export function largestGain(R, k) {
  const { X, W, gammas } = blocksOf(R, k);
  const omegas = columnNorms(X.T);
  return Math.max(
    ...W.toArray().flatMap((row, i) => row.map((w, j) => Math.hypot(w, omegas[i] * gammas[j]))),
  );
}
