// What the URV factorizations share: once A has become AV, an unpivoted QR finishes them.
import type { FloatArray } from '../../core/arrays.js';
import type { Matrix } from '../../core/matrix.js';
import type { Task } from '../../kernels/task.js';
import type { Factor, Factors, Truncated, Workspace } from '../workspace.js';

/** What `rurvROS` and `powerURV` return, with A = URVᵀ. */
export interface UrvResult<F extends Factors = 'explicit', Data extends FloatArray = FloatArray>
  extends Truncated {
  U: Factor<F, Data>;
  R: Matrix<Data>;
  V: Factor<F, Data>;
}

export function* finishUrv<F extends Factors>(
  work: Workspace,
  rightFactor: Task<Factor<Factors>>,
): Task<UrvResult<F>> {
  yield* work.reduce();
  const { Q: U, R, rank, error } = yield* work.close();
  return { U, R, V: yield* rightFactor, rank, error } as UrvResult<F>;
}
