// How each fitted row stands to the fit, for plots.
import type { Task } from '../../kernels/task.js';
import { alone } from './covariance.js';
import type { Fit } from './regress.js';
import { forEachInfluence } from './solution.js';

export interface RowInfluence {
  fitted: Float64Array;
  /** In the target's units, and times the root of the row's weight. */
  residuals: Float64Array;
  leverages: Float64Array;
  /** Each residual over its own standard deviation. It is 0 where the fit must pass through the row. */
  standardised: Float64Array;
  /** Cook's distance: how far the coefficients would move without the row, in units of their errors. */
  distances: Float64Array;
}

export function* influenceOf({ model, frame, design, solution }: Fit): Task<RowInfluence> {
  const { target, weights, rows } = frame;
  const [fitted, residuals, leverages, standardised, distances] = [0, 1, 2, 3, 4].map(
    () => new Float64Array(rows),
  );
  const coefficients = rows - model.dof;
  yield* forEachInfluence(design, solution, 'rows', (block): undefined => {
    for (const [k, leverage] of block.leverages.entries()) {
      const i = block.first + k;
      residuals[i] = block.residuals[k] / target.scale;
      fitted[i] = target.values[i] - residuals[i] / Math.sqrt(weights?.[i] ?? 1);
      leverages[i] = Math.min(1, leverage);
      if (!(1 - leverage > alone && model.sigma > 0)) continue;
      standardised[i] = residuals[i] / (model.sigma * Math.sqrt(1 - leverage));
      distances[i] = (standardised[i] ** 2 * leverage) / (coefficients * (1 - leverage));
    }
  });
  return { fitted, residuals, leverages, standardised, distances };
}
