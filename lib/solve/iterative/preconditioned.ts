// Least squares by LSQR. One preconditioned run is not backward stable, but a restart from the true
// residual is, so runs repeat until that residual says so.
import { epsilon } from '../../core/arrays.js';
import type { Matrix } from '../../core/matrix.js';
import { largestOf } from '../../core/vectors.js';
import { columnNormsOf, copyOf, zeros } from '../../kernels/dense.js';
import { axpby } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { compose, times, transposed } from '../../sources/linear-map.js';
import { columnLengths } from '../../sources/moments.js';
import type { Solution } from '../direct/refine.js';
import type { System } from '../system.js';
import { lsqr } from './lsqr.js';
import type { Preconditioner } from './preconditioners.js';

const maxRuns = 6;
/** A sketch of 4n rows halves the error at each step. */
const stepsPerRun = 120;

/** The lengths of the columns of a wide Ã, or bounds on them if its rows have weights. */
function* lengthsOfWide({ A, cols, roots, damping }: System): Task<Float64Array> {
  const [heaviest, lengths] = [roots ? largestOf(roots) : 1, new Float64Array(cols).fill(damping)];
  lengths.set((yield* columnLengths(A)).map((length) => heaviest * length));
  return lengths;
}

/** P preconditions a tall system from the right, and a wide one from the left. */
export function* solvePreconditioned(
  system: System,
  preconditioner: Preconditioner,
  B: Matrix,
  refine: boolean,
): Task<Solution> {
  const { inverse: P, scales, condition, defect } = preconditioner;
  const { wide, map } = system;
  const eps = epsilon(B.dtype);
  const operator = wide ? compose(transposed(P), map) : compose(map, P);
  // An error in z moves a wide fit by as much times the longest column, so z is measured in shares of that one.
  const columns = wide ? yield* lengthsOfWide(system) : undefined;
  const longest = columns ? largestOf(columns) : 1;
  const units = columns?.map((length) => length && length / longest);
  const sides = wide && P.cols === system.rows ? yield* columnNormsOf(yield* system.rightSide(B)) : undefined;
  const guess = preconditioner.guess && (yield* preconditioner.guess(B));
  const Z = guess ?? zeros(B, system.cols, B.cols);

  // Doubled precision is of use only once the error is down to rounding.
  let precise = false;
  for (let run = 0; ; run++) {
    const fresh = run === 0 && !guess;
    const R: Matrix = fresh ? yield* system.rightSide(B) : yield* system.residual(B, Z, precise);
    const U = wide ? yield* times(transposed(P), R) : undefined;
    const V: Matrix = U
      ? yield* times(transposed(operator), U)
      : yield* times(transposed(P), yield* system.gradient(R, precise));

    // The operator is nearly orthonormal, so its gradient measures the error that is left.
    const errors = yield* columnNormsOf(V);
    const lengths = yield* units ? columnNormsOf(Z, units) : columnNormsOf(Z, scales, 'divided');
    const residuals = yield* columnNormsOf(R, wide ? scales : undefined);
    // Rounding in the gradient itself hides errors below this, but a restart has removed those that matter.
    const hidden = (j: number) =>
      wide ? condition * (lengths[j] + condition * residuals[j]) : lengths[j] + condition * residuals[j];
    // That allowance is too generous where the system has a solution, whose residual must be only rounding.
    const misfits = sides && (yield* columnNormsOf(R));
    const stable = errors.every(
      (error, j) =>
        error <= 4 * eps * (run < 2 ? lengths[j] + residuals[j] : 2 * hidden(j)) &&
        !(misfits && misfits[j] > 64 * eps * (sides[j] + longest * lengths[j])),
    );
    if ((stable && !refine) || run === maxRuns) return { Z, R, converged: stable };

    const goals = errors.map((error, j) =>
      Math.max(
        Math.min(condition * eps, 0.01) * error,
        refine && !wide ? (eps * lengths[j]) / condition : eps * (lengths[j] + residuals[j]),
      ),
    );
    const isDone = (j: number, gradient: number) => gradient <= goals[j];
    const { Y, converged } = defect
      ? { Y: V, converged: true }
      : yield* lsqr(operator, U ?? (yield* copyOf(R)), V, isDone, stepsPerRun);
    if (!converged) return { Z, R, converged: stable };
    yield axpby(1, wide ? Y : yield* times(P, Y), 1, Z);
    if (stable && precise) return { Z, R, converged: true };
    precise = refine && (!defect || errors.every((error, j) => defect * error <= 4 * eps * hidden(j)));
  }
}
