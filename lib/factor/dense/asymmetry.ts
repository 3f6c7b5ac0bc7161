// The refusal of a matrix that should be symmetric. LAPACK would read one triangle and say nothing.
import { epsilon } from '../../core/arrays.js';
import { unequalEntries } from '../../core/errors.js';
import { columnsOf } from '../../core/matrix.js';
import { largestAt } from '../../core/vectors.js';
import { columnNormsOf, copyOf, type Typed } from '../../kernels/dense.js';
import type { Stored } from '../../kernels/inputs.js';
import { axpby, scaleColumns } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';

/** Given ‖A − Aᵀ‖_F and ‖A‖_F. */
export function isAsymmetric(difference: number, norm: number, { dtype }: Typed): boolean {
  return difference > Math.sqrt(epsilon(dtype)) * norm;
}

/** The error, with a pair of entries that differ most after scaling both sides. */
export function* asymmetryOf(A: Stored, scales?: Float64Array, name?: string): Task<RangeError> {
  const S = yield* copyOf(A);
  if (scales) for (const M of [S, S.T]) yield scaleColumns(M, scales);
  const difference = yield* copyOf(S);
  yield axpby(-1, S.T, 1, difference);
  const i = largestAt(yield* columnNormsOf(difference));
  const j = largestAt(yield* columnNormsOf(columnsOf(difference, i, i + 1).T));
  return unequalEntries(i, j, A.get(i, j), A.get(j, i), name);
}
