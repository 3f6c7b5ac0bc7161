// Which rows show how the residual of a PCA is spread over directions.
import { type Description, isSharded } from '../core/description.js';
import { tuning } from '../kernels/tuning.js';

/** Evenly spaced runs of rows. There are none where it would take a pass over a file, or other processes. */
export function residualSample(A: Description): { runs: number; length: number } {
  const { rows, cols, storage } = A;
  const { runs, length } = tuning.residualSample;
  const affordable = Math.min(length, Math.floor(tuning.blockEntries / (runs * cols)));
  if (storage.kind === 'disk' || isSharded(A) || affordable === 0) return { runs: 0, length: 0 };
  return rows <= runs * affordable ? { runs: 1, length: rows } : { runs, length: affordable };
}
