// Chebyshev filtering of Ritz vectors, as in Zhou and Saad, "A Chebyshev–Davidson algorithm for large symmetric eigenproblems".
//
// With p small on the unwanted part of the spectrum, p(A)x is a far better vector than x. The space holds x already, so
// only the correction Y = p(A)x − p(θ)x is formed, by Chebyshev's recurrence with the residual r = Ax − θx as its source:
//
//   Y₋₁ = Y₀ = 0,  Yⱼ₊₁ = 2ÂYⱼ − Yⱼ₋₁ + wⱼ·r,  where the hat maps the unwanted interval to [−1, 1].
//
// Its rounding errors shrink with r. So a sparse float64 matrix can be filtered in float32, at twice the speed.
import { bytesPerEntry, type DType, epsilon } from '../../core/arrays.js';
import { asColumn, columnsOf, type Matrix, rowsOf, view } from '../../core/matrix.js';
import type { SparseMatrix } from '../../core/sparse.js';
import { zeros } from '../../kernels/dense.js';
import { withPrecision } from '../../kernels/inputs.js';
import {
  axpby,
  copy,
  entriesBeforeLine,
  fill,
  recurrence,
  scaleColumns,
  widen,
} from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Source } from '../../sources/source.js';
import { Renumbered } from './renumbered.js';

/** The Chebyshev polynomial that stays small from `cut` up to `top`, and grows below. */
export interface Polynomial {
  cut: number;
  top: number;
  degree: number;
  /** The least distance between eigenvalues that it must tell apart, relative to ‖A‖₂. */
  resolution: number;
}

/** Replaces the residuals R of these Ritz values by their corrections, up to a factor. */
export type Filter = (p: Polynomial, values: Float64Array, R: Matrix) => Task;

/** 2Â = αA + βI */
function mapping({ cut, top }: Polynomial): { alpha: number; beta: number } {
  return { alpha: 4 / (top - cut), beta: (-2 * (top + cut)) / (top - cut) };
}

/** Row j holds wⱼ = Tⱼ(θ̂) for each value, but w₀ is halved, as the first step of Chebyshev's recurrence is. */
function weightsOf(p: Polynomial, values: Float64Array, dtype: DType): Matrix {
  const { alpha, beta } = mapping(p);
  const W = zeros({ dtype }, p.degree, values.length, 'row');
  for (const [i, value] of values.entries()) {
    const x = (alpha * value + beta) / 2;
    for (let j = 0, weight = 1, earlier = x; j < p.degree; j++) {
      W.data[j * W.cols + i] = j === 0 ? 0.5 : weight;
      [earlier, weight] = [weight, 2 * x * weight - earlier];
    }
  }
  return W;
}

function* byProducts(A: Source, p: Polynomial, values: Float64Array, R: Matrix): Task {
  const { alpha, beta } = mapping(p);
  const W = weightsOf(p, values, 'float64');
  const term = zeros(R, R.rows, R.cols);
  let Z = zeros(R, R.rows, R.cols);
  let Y = zeros(R, R.rows, R.cols);
  for (let j = 0; j < p.degree; j++) {
    yield axpby(beta, Z, -1, Y);
    if (j > 0) yield* A.multiply(Z, term);
    yield axpby(alpha, term, 1, Y);
    yield copy(R, term);
    yield scaleColumns(term, W.data.subarray(j * W.cols, (j + 1) * W.cols) as Float64Array);
    yield axpby(1, term, 1, Y);
    [Z, Y] = [Y, Z];
  }
  yield copy(Z, R);
}

/** A row-major block in which each row is one whole cache line. */
function* stripOf(dtype: DType, rows: number): Task<Matrix> {
  const width = tuning.cacheLineBytes / bytesPerEntry(dtype);
  const { data } = zeros({ dtype }, rows + 1, width);
  return view(data.subarray(yield entriesBeforeLine(asColumn(data))), rows, width, 'row');
}

/** A sparse matrix in the precision of the filter, with the strips that its recurrence works in. */
interface Strips {
  S: SparseMatrix;
  source: Matrix;
  Z: Matrix;
  Y: Matrix;
  /** Of the same shape, in the precision of A. */
  staging: Matrix;
}

function* stripsFor(A: Renumbered, dtype: DType): Task<Strips> {
  const source = yield* stripOf(dtype, A.rows);
  return {
    S: yield* withPrecision(A.matrix, dtype),
    source,
    Z: yield* stripOf(dtype, A.rows),
    Y: yield* stripOf(dtype, A.rows),
    staging: dtype === A.dtype ? source : zeros(A, A.rows, source.cols, 'row'),
  };
}

/** For an R as wide as the strips. It goes through all the steps while they are in cache. */
function* byRecurrence(strips: Strips, reach: number, p: Polynomial, values: Float64Array, R: Matrix): Task {
  const { S, source, Z, Y, staging } = strips;
  const { alpha, beta } = mapping(p);
  const W = weightsOf(p, values, S.dtype);
  yield copy(R, staging);
  const narrow = (start: number, end: number) =>
    source.data.set(staging.data.subarray(start * R.cols, end * R.cols), start * R.cols);
  if (staging !== source)
    yield* inSlices(R.rows, narrow, (R.cols * tuning.sliceLength) / tuning.copiedEntries);
  for (const M of [Z, Y]) yield fill(M, 0, 0);
  // After an even number of steps, Z and Y have their own roles again.
  const piece = 2 * Math.ceil(tuning.recurrenceEntriesPerPiece / (2 * (S.nnz + S.rows)));
  for (let j = 0; j < p.degree; j += piece)
    yield recurrence(alpha, S, beta, reach, rowsOf(W, j, Math.min(p.degree, j + piece)), source, Z, Y);
  const last = p.degree % 2 ? Y : Z;
  if (staging !== source) yield widen(last, staging);
  yield copy(staging === source ? last : staging, R);
}

/** Rounding A to float32 moves its eigenvalues by too little to matter at this resolution. */
const float32Resolution = 32 * epsilon('float32');

/** For a sparse A, the blocks must be a whole number of strips wide. */
export function chebyshevFilter(A: Source): Filter {
  if (!(A instanceof Renumbered)) return (p, values, R) => byProducts(A, p, values, R);
  let strips: Strips | undefined;
  return function* (p, values, R) {
    const dtype = p.resolution > float32Resolution ? 'float32' : A.dtype;
    if (strips?.S.dtype !== dtype) strips = yield* stripsFor(A, dtype);
    for (let first = 0; first < R.cols; first += strips.Z.cols) {
      const end = first + strips.Z.cols;
      yield* byRecurrence(strips, A.reach, p, values.subarray(first, end), columnsOf(R, first, end));
    }
  };
}
