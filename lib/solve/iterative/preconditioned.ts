// Least squares by LSQR. One preconditioned run is not backward stable, but a restart from the true
// residual is, so runs repeat until that residual says so.
import { epsilon } from '../../core/arrays.js';
import type { Matrix } from '../../core/matrix.js';
import { columnNormsOf, copyOf, zeros } from '../../kernels/dense.js';
import { axpby } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { compose, times, transposed } from '../../sources/linear-map.js';
import { type Solution, scaledLengths } from '../direct/refine.js';
import type { System } from '../system.js';
import { lsqr } from './lsqr.js';
import type { Preconditioner } from './preconditioners.js';

const maxRuns = 6;
/** A sketch of 4n rows halves the error at each step. */
const stepsPerRun = 120;

/** P preconditions a tall system from the right, and a wide one from the left. */
export function* solvePreconditioned(
  system: System,
  preconditioner: Preconditioner,
  B: Matrix,
  refine: boolean,
): Task<Solution> {
  const { inverse: P, scales, condition } = preconditioner;
  const { wide, map } = system;
  const eps = epsilon(B.dtype);
  const operator = wide ? compose(transposed(P), map) : compose(map, P);
  const guess = preconditioner.guess && (yield* preconditioner.guess(B));
  const Z = guess ?? zeros(B, system.cols, B.cols);

  for (let run = 0; ; run++) {
    const fresh = run === 0 && !guess;
    const R = fresh ? yield* system.rightSide(B) : yield* system.residual(B, Z, refine && run > 0);
    const U = wide ? yield* times(transposed(P), R) : yield* copyOf(R);
    const V = wide
      ? yield* times(transposed(operator), U)
      : yield* times(transposed(P), yield* system.gradient(R, refine && run > 0));

    // The operator is nearly orthonormal, so its gradient measures the error that is left.
    const errors = yield* columnNormsOf(V);
    const lengths = wide ? yield* columnNormsOf(Z) : yield* scaledLengths(Z, scales);
    const residuals = yield* wide
      ? scaledLengths(
          R,
          scales.map((scale) => 1 / scale),
        )
      : columnNormsOf(R);
    // Rounding in the gradient itself hides errors below this, but a restart has removed those that matter.
    const hidden = (j: number) =>
      wide ? condition * (lengths[j] + condition * residuals[j]) : lengths[j] + condition * residuals[j];
    const stable = errors.every(
      (error, j) => error <= 4 * eps * (run < 2 ? lengths[j] + residuals[j] : 2 * hidden(j)),
    );
    if ((stable && !refine) || run === maxRuns) return { Z, R, converged: stable };

    const goals = errors.map((error, j) =>
      Math.max(
        Math.min(condition * eps, 0.01) * error,
        refine && !wide ? (eps * lengths[j]) / condition : eps * (lengths[j] + residuals[j]),
      ),
    );
    const { Y, converged } = yield* lsqr(operator, U, V, (j, gradient) => gradient <= goals[j], stepsPerRun);
    if (!converged) return { Z, R, converged: stable };
    yield axpby(1, wide ? Y : yield* times(P, Y), 1, Z);
    if (stable && run > 0) return { Z, R, converged: true };
  }
}
