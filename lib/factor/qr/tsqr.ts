// QR of a tall panel by a tree: blocks of rows are factored in cache, and then their stacked triangles.
// Grigori, "Introduction to Communication Avoiding Algorithms for Direct Methods of Factorization in
// Linear Algebra", section 4.1, which also describes the Householder reconstruction.
import { type Matrix, rowsOf, setDiagonal, setUpperTriangle } from '../../core/matrix.js';
import { zeros } from '../../kernels/dense.js';
import { copyUpper, expandLeaves, factorLeaves, scaleColumns, signedLu, trsm } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { householderInPlace } from '../orthonormalise.js';
import { householderTriangle, type PanelFactorizer } from '../reflectors.js';

/** A leaf is at least twice as tall as it is wide, so that each level shrinks. */
function leafCount({ rows, cols }: Matrix): number {
  if (cols === 0 || rows < 4 * cols) return 1;
  return Math.max(2, Math.floor(rows / Math.max(4 * cols, tuning.leafEntries / cols)));
}

function* leavesOf(A: Matrix): Task<[Ts: Matrix, stack: Matrix]> {
  const [Ts, stack] = [0, 1].map(() => zeros(A, leafCount(A) * A.cols, A.cols));
  yield factorLeaves(A, Ts, stack);
  return [Ts, stack];
}

/** A ← Q. Returns R. */
export function* tsqrInPlace(A: Matrix): Task<Matrix> {
  if (leafCount(A) === 1) return yield* householderInPlace(A);
  const [Ts, stack] = yield* leavesOf(A);
  const R = yield* tsqrInPlace(stack);
  yield expandLeaves(A, Ts, stack);
  return R;
}

/** R alone. A is destroyed. */
export function* triangleOf(A: Matrix): Task<Matrix> {
  if (A.cols <= tuning.tsqrWidth && leafCount(A) > 1) return yield* triangleOf((yield* leavesOf(A))[1]);
  return yield* householderTriangle(A);
}

/** With Q − S = YU for a sign matrix S, the reflector I − YTYᵀ with T = −USY₁⁻ᵀ begins with the columns QS. */
export const tsqrPanel: PanelFactorizer = function* (panel, T) {
  const R = yield* tsqrInPlace(panel);
  const [top, signs] = [rowsOf(panel, 0, panel.cols), new Float64Array(panel.cols)];
  yield signedLu(top, signs);
  yield trsm(rowsOf(panel, panel.cols), top, true);
  yield copyUpper(-1, top, T);
  yield scaleColumns(T, signs);
  setDiagonal(top, new Float64Array(panel.cols).fill(1));
  yield trsm(T, top.T, true);
  yield scaleColumns(R.T, signs);
  setUpperTriangle(top, R);
};
