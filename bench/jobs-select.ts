// Column selection against SciPy's randomized interpolative decomposition.
import type { InterpolativeResult } from '#lib/index.js';
import { geometric, withSpectrum } from './gallery.js';
import { calling, column, type Job } from './jobs.js';
import type { Outputs } from './peers/python.js';
import { fromEntries, relativeError, times } from './reference.js';

/** On the "Fast Decay" matrix of Pearce, Chen, Dong and Martinsson. */
export function interpolativeJob(n: number, rank: number): Job {
  return {
    name: `interpolative, ${n}², rank ${rank}`,
    rivals: [{ peers: ['interp_decomp'], arguments: { rank }, target: 5 }],
    twin: true,
    prepare() {
      const A = withSpectrum(n, n, geometric(n, 1e16));
      const base = calling('interpolative', A, { rank });
      const outputs = ({ indices, coefficients }: InterpolativeResult) => ({
        indices: column(indices),
        coefficients,
      });
      const error = ({ indices, coefficients }: Outputs) =>
        relativeError(
          A,
          times(
            fromEntries(n, rank, (i, j) => A.get(i, indices.data[j])),
            coefficients,
          ),
        );
      return (order) => ({ ...base(order), outputs, error });
    },
  };
}

export const selectJobs: Job[] = [interpolativeJob(5000, 500)];
