// The subsampled randomized trigonometric transform: a shuffle, random signs, a DCT, and a sample of rows.
import { indexRange } from '../core/arrays.js';
import { columnsOf, view } from '../core/matrix.js';
import { type Typed, zeros } from '../kernels/dense.js';
import { axpby, dctMix, dctSample, randomWords } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import type { Multiplier } from '../sources/implicit.js';
import { selection } from '../sources/linear-map.js';
import { sourceOf } from '../sources/stored.js';
import { smoothLength } from './embeddings.js';
import { type Rng, signMatrix } from './random.js';

/** `count` distinct indices below `limit`, in random order, by Fisher and Yates's shuffle. */
function* shuffledIndices(count: number, limit: number, random: Rng): Task<Int32Array> {
  const indices = indexRange(limit);
  for (let first = 0; first < count; first += tuning.sequentialSliceLength) {
    const words = new Int32Array(Math.min(tuning.sequentialSliceLength, count - first));
    yield randomWords(words, random());
    for (let i = first; i < first + words.length; i++) {
      const other = i + Math.floor(((words[i - first] >>> 0) / 2 ** 32) * (limit - i));
      [indices[i], indices[other]] = [indices[other], indices[i]];
    }
  }
  return indices.slice(0, count);
}

/** The padded columns of one pass hold about this many entries, but there are at least 8 of them. */
const entriesPerPass = 1 << 20;

/**
 * X's rows are scattered over a length that the DCTs are fast on. Without the shuffle, a few neighbouring rows
 * would meet only the slowest cosines, which a small sample cannot tell apart.
 */
export function* subsampledDct(like: Typed, rows: number, cols: number, random: Rng): Task<Multiplier> {
  const length = smoothLength(Math.max(1, cols));
  const places = selection(like, yield* shuffledIndices(cols, length, random), length);
  const chosen = yield* shuffledIndices(rows, length, random);
  const sample = selection(like, chosen, length);
  const signs = yield* signMatrix(like, length, 1, random);

  return function* (X, transpose, order) {
    const C = zeros(like, transpose ? cols : rows, X.cols, order);
    const tiles = sourceOf(X);
    const width = Math.min(X.cols, Math.max(8, Math.floor(entriesPerPass / length)));
    const [input, padded] = [zeros(like, X.rows, width), zeros(like, length, width)];
    for (let j = 0; j < X.cols; j += width) {
      const part = columnsOf(C, j, Math.min(X.cols, j + width));
      const B = view(input.data, X.rows, part.cols, 'row');
      const W = view(padded.data, length, part.cols, 'row');
      yield* tiles.load(0, j, B);
      if (transpose) {
        yield* sample.multiplyTranspose(B, W);
        yield dctMix(W, signs, true);
        yield* places.multiply(W, part);
      } else {
        yield* places.multiplyTranspose(B, W);
        yield dctSample(W, signs, length, chosen, part);
      }
    }
    yield axpby(Math.sqrt(length / rows), C, 0, C);
    return C;
  };
}
