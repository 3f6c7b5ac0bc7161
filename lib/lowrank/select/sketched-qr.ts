// Columns from a column-pivoted QR of a sketch: algorithm 4 of Pearce and Martinsson's survey of
// randomized low-rank methods. Each later round sketches what the earlier ones have left.
import { leadingPivots } from '../../factor/qr/pivots.js';
import { copyOf } from '../../kernels/dense.js';
import type { Stored } from '../../kernels/inputs.js';
import { multiply, scaleColumns } from '../../kernels/native.js';
import { inSlices } from '../../kernels/task.js';
import type { Rng } from '../../sketch/random.js';
import { drawSampler } from './samples.js';
import type { Round, Skeleton } from './skeleton.js';

/** The last pivot of a round is chosen on this many rows of the sketch. */
const oversample = 32;

export function sketchedQr(skeleton: Skeleton, random: Rng, blockSize?: number): Round {
  const { A, spent } = skeleton;
  return function* ({ rank, error }) {
    const width = blockSize ?? (error === undefined ? rank : Math.max(32, skeleton.size >> 1));
    const count = Math.min(width, rank - skeleton.size);
    // A sketch many times the size of A is waste. Short of that it is kept, as it upsets ties like Kahan's.
    const sample =
      3 * A.rows > count + oversample
        ? yield* drawSampler(A, count + oversample, random)
        : (M: Stored) => copyOf(M.T);
    const Y = (yield* sample(A)).T;
    if (skeleton.size > 0) {
      const { Q, B } = skeleton.leading();
      yield multiply(-1, (yield* sample(Q)).T, B, 1, Y);
      const open = new Float64Array(A.cols);
      yield* inSlices(A.cols, (start, end) => {
        for (let j = start; j < end; j++) open[j] = 1 - spent[j];
      });
      yield scaleColumns(Y, open);
    }
    const candidates = (yield* leadingPivots(Y, count)).filter((j) => !spent[j]);
    return candidates.length > 0 && (yield* skeleton.add(candidates)) > 0;
  };
}
