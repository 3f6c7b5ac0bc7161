// Robust blockwise random pivoting (RBRP), from section 4.3.3 of Pearce and Martinsson's survey of
// randomized low-rank methods: draw a block of columns by the squared norms of their residuals,
// and let a pivoted QR drop those that repeat one another.
import { firstAbove } from '../../core/vectors.js';
import { randomWords } from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import type { Rng } from '../../sketch/random.js';
import type { Round, Skeleton } from './skeleton.js';

/** A column that comes up again is drawn anew, within this many draws for each that is wanted. */
const drawsPerColumn = 4;

/** Up to `count` distinct columns that are not spent, each with a chance in proportion to its weight. */
export function* drawColumns(
  weights: Float64Array,
  spent: Uint8Array,
  count: number,
  random: Rng,
): Task<Int32Array> {
  const upTo = new Float64Array(weights.length);
  let sum = 0;
  yield* inSlices(weights.length, (start, end) => {
    for (let j = start; j < end; j++) {
      if (!spent[j]) sum += weights[j];
      upTo[j] = sum;
    }
  });
  const words = new Int32Array(sum > 0 ? drawsPerColumn * count : 0);
  yield randomWords(words, random());
  const drawn = new Set<number>();
  for (let i = 0; i < words.length && drawn.size < count; i++)
    drawn.add(firstAbove(upTo, ((words[i] >>> 0) / 2 ** 32) * sum));
  return Int32Array.from(drawn);
}

export function randomPivoting(skeleton: Skeleton, random: Rng, blockSize?: number): Round {
  return function* ({ rank }) {
    const { A, residuals, spent, size } = skeleton;
    const b = Math.min(blockSize ?? Math.min(128, Math.max(32, size >> 1)), A.rows - size, A.cols - size);
    const candidates = yield* drawColumns(residuals, spent, b, random);
    // Where none is taken, all are spent, so the next round draws others.
    if (candidates.length > 0) yield* skeleton.add(candidates, 1 / b, rank - size);
    return candidates.length > 0;
  };
}
