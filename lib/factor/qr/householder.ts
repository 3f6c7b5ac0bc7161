// The unpivoted QR of a workspace by blocked Householder reflectors, with no negative entry on R's diagonal.
import type { Matrix } from '../../core/matrix.js';
import { block, diagonalSigns, setDiagonal } from '../../core/views.js';
import { zeros } from '../../kernels/dense.js';
import { scaleColumns } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { householderStep, type PanelFactorizer } from '../reflectors.js';
import type { Factor, Factors, Workspace } from '../workspace.js';

export function* byReflectors(
  work: Workspace,
  factorizer?: PanelFactorizer,
): Task<{ Q: Factor<Factors>; R: Matrix }> {
  const { A } = work;
  while (yield* work.unfinished()) {
    const [j, width] = work.nextBlock;
    const H = yield* householderStep(A, work.Q, width, factorizer);
    H.rotation = zeros(A, width, width);
    setDiagonal(H.rotation, diagonalSigns(block(A, j, j, width, width)));
  }
  // Undoing the workspace's scale can round a negative entry to zero, so its sign is read first.
  const signs = diagonalSigns(A);
  const { Q, R } = yield* work.close();
  yield scaleColumns(R.T, signs);
  return { Q, R };
}
