// Subspace embeddings: a few rows SA with ‖SAx‖ ≈ ‖Ax‖ for every x.
import { maxDimension } from '../core/checks.js';
import { columnsOf, type Matrix, rowsOf } from '../core/matrix.js';
import { type SparseMatrix, trustedSparse } from '../core/sparse.js';
import { type Typed, zeros } from '../kernels/dense.js';
import {
  axpby,
  dctSample,
  gaussian,
  multiply,
  scaleColumns,
  sparseMultiply,
  sparseSigns,
} from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import { distinctIndices, type Rng, signMatrix } from './random.js';

/** The least even length from `length` up with no prime factor above 5. Our DCTs are far slower on others. */
export function smoothLength(length: number): number {
  let best = Number.POSITIVE_INFINITY;
  for (let fives = 2; fives < 2 * length + 2; fives *= 5) {
    for (let threes = fives; threes < 2 * length + 2; threes *= 3) {
      let candidate = threes;
      while (candidate < length) candidate *= 2;
      best = Math.min(best, candidate);
    }
  }
  return best <= maxDimension ? best : length;
}

/** `length` itself if FFTW is quick on it, and otherwise the nearest smooth one below. */
export function quickLengthWithin(length: number): number {
  let rest = length / 2;
  for (const prime of [2, 3, 5, 7, 11, 13]) while (rest > 1 && rest % prime === 0) rest /= prime;
  if (rest === 1 || length < tuning.shortDct) return length;
  let best = smoothLength(length / 2);
  while (smoothLength(best + 1) <= length) best = smoothLength(best + 1);
  return best;
}

/** G is drawn in pieces of this many rows of A, so that it takes no memory to speak of. */
const rowsPerDraw = 1024;

/** GA, by rows, for a Gaussian G of this height. It is not scaled. */
export function* gaussianSketch(A: Matrix, height: number, random: Rng): Task<Matrix> {
  const Y = zeros(A, height, A.cols, 'row');
  const buffer = zeros(A, Math.min(A.rows, rowsPerDraw), height);
  for (let first = 0; first < A.rows; first += rowsPerDraw) {
    const Gt = rowsOf(buffer, 0, Math.min(rowsPerDraw, A.rows - first));
    yield gaussian(Gt, random());
    yield multiply(1, Gt.T, rowsOf(A, first, first + Gt.rows), 1, Y);
  }
  return Y;
}

/** A DCT kernel copies the columns that it works on. These ranges of them keep that within `scratchLimit` entries. */
export function* dctBatches(A: Matrix, scratchLimit: number): Generator<[from: number, to: number]> {
  const width = Math.max(4, Math.floor(scratchLimit / (2 * A.rows)));
  for (let from = 0; from < A.cols; from += width) yield [from, Math.min(A.cols, from + width)];
}

/** Random signs, a DCT, and a sample of at most `height` rows. No row is drawn twice. */
export function* dctSketch(
  A: Matrix,
  height: number,
  random: Rng,
  scratchLimit = Number.POSITIVE_INFINITY,
): Task<Matrix> {
  const length = smoothLength(A.rows);
  const chosen = yield* distinctIndices(Math.min(height, length), length, random);
  const S = zeros(A, chosen.length, A.cols);
  const signs = yield* signMatrix(A, A.rows, 1, random);
  for (const range of dctBatches(A, scratchLimit))
    yield dctSample(columnsOf(A, ...range), signs, length, chosen, columnsOf(S, ...range));
  yield axpby(Math.sqrt(length / chosen.length), S, 0, S);
  return S;
}

/** Four entries to a column embed even coherent matrices, where one needs a height of n². */
export const signsPerColumn = 4;
/** Rows of A per pass, which bounds the memory of the signs. */
const rowsPerPass = 1 << 18;

/**
 * A stack of CountSketches (SparseStack in Pearce and Martinsson's survey of randomized low-rank methods),
 * times diag(scales) if they are given.
 */
export function* sparseEmbedding(
  like: Typed,
  height: number,
  cols: number,
  random: Rng,
  scales?: Float64Array,
): Task<SparseMatrix> {
  const perColumn = Math.min(signsPerColumn, height);
  const values = zeros(like, perColumn, cols);
  const indices = new Int32Array(perColumn * cols);
  const indptr = new Int32Array(cols + 1);
  for (let j = 1; j <= cols; j++) indptr[j] = j * perColumn;
  yield sparseSigns(values, indices, height, random());
  if (scales) yield scaleColumns(values, scales);
  return trustedSparse({ rows: height, cols, indptr, indices, data: values.data, order: 'col' });
}

export function* sparseSketch(A: Matrix, height: number, random: Rng): Task<Matrix> {
  const sum = zeros(A, height, A.cols);
  const part = A.rows > rowsPerPass ? zeros(A, height, A.cols) : sum;
  for (let first = 0; first < A.rows; first += rowsPerPass) {
    const rows = rowsOf(A, first, Math.min(A.rows, first + rowsPerPass));
    yield sparseMultiply(1, yield* sparseEmbedding(A, height, rows.rows, random), rows, part);
    if (part !== sum) yield axpby(1, part, 1, sum);
  }
  return sum;
}
