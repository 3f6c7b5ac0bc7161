// The unpivoted QR of a workspace by blocked Householder reflectors, with no negative entry on R's diagonal.
import { block, diagonalSigns, type Matrix, rowsOf, setDiagonal } from '../../core/matrix.js';
import { zeros } from '../../kernels/dense.js';
import { scaleColumns } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import type { PanelFactorizer } from '../reflectors.js';
import type { Factor, Factors, Workspace } from '../workspace.js';

export function* byReflectors(
  work: Workspace,
  factorizer?: PanelFactorizer,
): Task<{ Q: Factor<Factors>; R: Matrix }> {
  const { A } = work;
  for (const H of (yield* work.reduce(factorizer)).blocks) {
    H.rotation = zeros(A, H.V.cols, H.V.cols);
    setDiagonal(H.rotation, diagonalSigns(block(A, H.at, H.at, H.V.cols, H.V.cols)));
  }
  // Undoing the workspace's scale can round a negative entry to zero, so its sign is read first.
  const signs = diagonalSigns(A);
  const { Q, R } = yield* work.full ? work.closeFull() : work.close();
  yield scaleColumns(rowsOf(R, 0, signs.length).T, signs);
  return { Q, R };
}
