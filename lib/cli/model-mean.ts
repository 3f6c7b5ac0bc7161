// What `--missing mean` does under a model, so that a row's scores do not depend on the rows beside it.
import type { FloatArray } from '../core/arrays.js';
import type { fillMissing } from '../io/missing.js';
import { inSlices } from '../kernels/slices.js';

/** A file that is wider than the model gets zeros beyond it, and is then refused for its width. */
export const fillWith = (mean: FloatArray): typeof fillMissing =>
  function* (file, { data, rows, cols, order }) {
    let filledCells = 0;
    yield* inSlices(data.length, (start, end) => {
      for (let e = start; e < end; e++) {
        if (!Number.isNaN(data[e])) continue;
        data[e] = mean[order === 'row' ? e % cols : Math.floor(e / rows)] ?? 0;
        filledCells++;
      }
    });
    return { ...file, filledCells };
  };
