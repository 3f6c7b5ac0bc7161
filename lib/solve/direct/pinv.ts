import { checkEntries, defaultRcond } from '../../core/arrays.js';
import type { Matrix, MatrixLike } from '../../core/matrix.js';
import { check, type ResultOptions, readOptions, resultChecks } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { product, scaleColumnsBy } from '../../kernels/dense.js';
import { accept, rejectOverflow } from '../../kernels/inputs.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import type { Task } from '../../kernels/task.js';
import { bestSvd } from '../../lowrank/attempts.js';
import { sourceOf } from '../../sources/stored.js';

/** The options of `pinv`. */
export interface PinvOptions extends ResultOptions {
  /** Singular values below rcond·σ₁ count as zero. Default max(m, n)·ε. */
  rcond?: number | undefined;
}

function* pinvTask(source: MatrixLike, given?: PinvOptions): Task<Matrix> {
  const options = readOptions('pinv', given, { ...resultChecks, rcond: check.rcond });
  const A = sourceOf(yield* accept(source, 'A'));
  checkEntries(A.cols, A.rows);
  const { rcond = defaultRcond(A), order = 'row' } = options;
  const { U, s, V } = yield* bestSvd(A, yield* A.normalise(), {});
  yield scaleColumnsBy(V, s, (value) => (value > 0 && value >= rcond * s[0] ? 1 / value : 0));
  const inverse = yield* product(V, U.T, order);
  yield* rejectOverflow(inverse, 'the pseudo-inverse');
  return inverse;
}

/** The Moore–Penrose pseudo-inverse, by the SVD. To solve a system, `lstsq` is faster and more accurate. */
export function pinv<In extends MatrixLike = MatrixLike>(
  A: In,
  options?: PinvOptions,
): Matrix<Precision<In>> {
  return runSync(pinvTask(A, options), options);
}

/** `pinv`, leaving the event loop free. */
export function pinvAsync<In extends MatrixLike = MatrixLike>(
  A: In,
  options?: PinvOptions,
): Promise<Matrix<Precision<In>>> {
  return runAsync(pinvTask(A, options), options);
}
