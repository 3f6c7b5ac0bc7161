// What the URV factorizations share: once A has become AV, an unpivoted QR finishes them.
import type { Matrix } from '../../core/matrix.js';
import type { Task } from '../../kernels/task.js';
import type { Factor, Factors, Truncated, Workspace } from '../workspace.js';

export interface UrvResult<F extends Factors = 'explicit'> extends Truncated {
  U: Factor<F>;
  R: Matrix;
  V: Factor<F>;
}

export function* finishUrv<F extends Factors>(
  work: Workspace,
  rightFactor: Task<Factor<Factors>>,
): Task<UrvResult<F>> {
  yield* work.reduce();
  const { Q: U, R, rank, error } = yield* work.close();
  return { U, R, V: yield* rightFactor, rank, error } as UrvResult<F>;
}
