// The variance of a coefficient or a fitted value, in the design's scaled units.
//
// Either is the own mean of at most one group g, plus vᵀQᵀy, where v = R⁻ᵀ(z − the centre of g). If the rows of y have the
// variances ω, then its variance is own[g] + 2·cross[g]ᵀv + vᵀ·core·v, with core = Qᵀ·diag(ω)·Q. The classical ω is σ² in
// every row, which leaves no cross term. MacKinnon and White's HC3 takes (r/(1 − h))².
import { indexRange } from '../../core/arrays.js';
import { asColumn, columnsOf, type Matrix, offsetOf } from '../../core/matrix.js';
import { columnNormsOf, gramOf, product, zeros } from '../../kernels/dense.js';
import { axpby, multiply, scaleColumns } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { type Design, double, eachColumn } from './design.js';
import { forEachInfluence, type Solution } from './solution.js';

export interface Covariance extends Pick<Solution, 'centres' | 'inverse'> {
  sigma: number;
  own: Float64Array;
  /** For HC3. */
  robust?: { core: Matrix; cross: Matrix };
}

export function classical({ centres, inverse, ownLeverage }: Solution, sigma: number): Covariance {
  return {
    centres: columnsOf(centres, 0, inverse.rows),
    inverse,
    sigma,
    own: ownLeverage.map((share) => share * sigma ** 2),
  };
}

/** A row with a leverage this near 1 has a residual of 0 whatever its variance, so it is given the classical one. */
export const alone = 1e-9;

export function* hc3(design: Design, solution: Solution, sigma: number): Task<Covariance> {
  const { codes, weights } = design;
  const { inverse, ownLeverage } = solution;
  const own = new Float64Array(ownLeverage.length);
  const core = zeros(double, inverse.cols, inverse.cols);
  const cross = zeros(double, own.length, inverse.cols);
  yield* forEachInfluence(design, solution, 'covariance', function* ({ first, Q, residuals, leverages }) {
    const groups = codes.subarray(first, first + Q.rows);
    const roots = residuals.map((r, i) =>
      1 - leverages[i] > alone ? Math.abs(r) / (1 - leverages[i]) : sigma,
    );
    const pulls = roots.map(
      (root, i) => root * Math.sqrt(weights?.[first + i] ?? 1) * ownLeverage[groups[i]],
    );
    yield scaleColumns(Q.T, roots);
    yield axpby(1, yield* gramOf(Q), 1, core);
    for (let i = 0; i < groups.length; i++) own[groups[i]] += pulls[i] ** 2;
    yield* eachColumn(Q, (column, j) => {
      for (let i = 0; i < groups.length; i++)
        cross.data[j * cross.stride + groups[i]] += pulls[i] * column[i];
    });
  });
  for (const part of [asColumn(own), core, cross]) yield* design.overRows.sum(part);
  return { ...classical(solution, sigma), own, robust: { core, cross } };
}

/** The standard error for each row v of V, with its group if it has one. */
export function* errorsOf(
  { sigma, own, robust }: Covariance,
  V: Matrix,
  groups?: Int32Array,
): Task<Float64Array> {
  if (!robust)
    return (yield* columnNormsOf(V.T)).map((length, i) =>
      Math.hypot(sigma * length, groups ? Math.sqrt(own[groups[i]]) : 0),
    );
  const variances = Float64Array.from({ length: V.rows }, (_, i) => (groups ? own[groups[i]] : 0));
  const { core, cross } = robust;
  yield* eachColumn(yield* product(V, core), (column, j) => {
    for (let i = 0; i < V.rows; i++)
      variances[i] +=
        V.data[offsetOf(V, i, j)] *
        (column[i] + (groups ? 2 * cross.data[offsetOf(cross, groups[i], j)] : 0));
  });
  return variances.map((variance) => Math.sqrt(Math.max(0, variance)));
}

/** Those of the columns of Z, and those of the groups. */
export function* coefficientErrors(covariance: Covariance): Task<[Float64Array, Float64Array]> {
  const { centres, inverse } = covariance;
  const V = zeros(double, centres.rows, inverse.cols);
  yield multiply(-1, centres, inverse, 0, V);
  return [yield* errorsOf(covariance, inverse), yield* errorsOf(covariance, V, indexRange(V.rows))];
}
