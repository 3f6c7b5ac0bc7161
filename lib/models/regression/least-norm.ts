// The least-norm fit of a matrix as it is, and the statistics that go with it.
import type { FloatArray } from '../../core/arrays.js';
import { asColumn, Matrix } from '../../core/matrix.js';
import type { Stored } from '../../kernels/inputs.js';
import type { Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { type Dependency, dependenciesOf } from '../../rank/dependencies.js';
import { type LstsqOptions, type LstsqResult, lstsqTask } from '../../solve/lstsq/lstsq.js';
import { columnLengths, momentsOf } from '../../sources/moments.js';

/** A statistic that the data does not determine is NaN. */
export interface LinearFit extends Omit<LstsqResult, 'standardErrors'> {
  standardErrors: number[];
  /** The residual's degrees of freedom, and its standard deviation. */
  dof: number;
  sigma: number;
  rSquared: number;
  /** Whether A was factored, as standard errors need. */
  factored: boolean;
  /** The relations between columns that leave some coefficients without a standard error. */
  dependent?: Dependency[];
}

interface Observations {
  /** The predictors, or a few rows with the same dependencies between the columns. */
  A: Stored;
  rows: number;
  solve(options: LstsqOptions): Task<unknown>;
  /** ‖b − mean‖. Without an intercept it is measured from 0, as R and NIST have it for R². */
  spread(): Task<number>;
}

export function* describeFit({ A, rows, solve, spread }: Observations): Task<LinearFit> {
  const factored = A instanceof Matrix || Math.min(A.rows, A.cols) <= tuning.largestFactor;
  // There are no standard errors where the rank equals the rows, so a fit that may have that rank goes without first.
  const plain = !factored || rows <= A.cols ? ((yield* solve({})) as LstsqResult) : undefined;
  const fit =
    plain && (!factored || plain.rank === rows)
      ? plain
      : ((yield* solve({ standardErrors: true })) as LstsqResult);
  const total = yield* spread();
  const { rank = Number.NaN, residualNorm } = fit;
  const dof = rows - rank;
  const found = rank < A.cols && dof > 0 ? yield* dependenciesOf(A, { rank, scale: true }) : undefined;
  const errorOf = (j: number) =>
    fit.standardErrors && !found?.involved[j] ? fit.standardErrors[j] : Number.NaN;
  return {
    ...fit,
    standardErrors: Array.from(fit.x, (_, j) => errorOf(j)),
    dof,
    sigma: dof > 0 ? residualNorm / Math.sqrt(dof) : Number.NaN,
    rSquared: total > 0 ? Math.max(0, 1 - (residualNorm / total) ** 2) : Number.NaN,
    factored,
    dependent: found?.dependent,
  };
}

/** `intercept` says whether A has a column of ones. */
export function describeStored(A: Stored, b: FloatArray, intercept: boolean): Task<LinearFit> {
  return describeFit({
    A,
    rows: A.rows,
    solve: (options) => lstsqTask(A, b, options),
    *spread() {
      return (intercept ? (yield* momentsOf(asColumn(b), 'b')).norms : yield* columnLengths(asColumn(b)))[0];
    },
  });
}
