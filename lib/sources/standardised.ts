// (X − 1μᵀ)·diag(weights), never formed.
//
// Subtracting the mean after a product is free, and keeps X sparse, but loses the digits by which the
// mean exceeds the spread. Where that matters, it is subtracted from the entries as they are loaded.
import { type FloatArray, indexRange, newArray } from '../core/arrays.js';
import { overflow } from '../core/errors.js';
import { Matrix } from '../core/matrix.js';
import type { SparseMatrix } from '../core/sparse.js';
import { asColumn, block } from '../core/views.js';
import { copyOf, product, zeros } from '../kernels/dense.js';
import { canonical, rejectNonFinite, type Stored } from '../kernels/inputs.js';
import {
  columnMoments,
  densifyColumns,
  multiply,
  scaleColumns,
  sparseMoments,
  standardise,
} from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { compose, selection, sumOf } from './algebra.js';
import { type LinearMap, storedMap } from './linear-map.js';
import { type Tiled, tiledMap, tilesOf } from './tiles.js';

export interface Moments {
  /** The mean is high + low, each in X's precision: one number could round by as much as the data varies. */
  high: FloatArray;
  low: FloatArray;
  /** The norm of each column less its mean. */
  norms: Float64Array;
}

export interface Standardisation extends Pick<Moments, 'high' | 'low'> {
  weights: FloatArray;
  /** How far each column's entries typically lie from its mean. */
  deviations: ArrayLike<number>;
}

/** One pass over X, which also proves it finite. It may be the block at (row, column) of what is named. */
export function* momentsOf(X: Stored, name: string, row = 0, column = 0): Task<Moments> {
  const all = new Float64Array(3 * X.cols);
  const [pivots, offsets, norms] = [0, 1, 2].map((part) => all.subarray(part * X.cols, (part + 1) * X.cols));
  const sorted = yield* canonical(X);
  yield sorted instanceof Matrix
    ? columnMoments(sorted, pivots, offsets, norms)
    : sparseMoments(sorted, pivots, offsets, norms);
  const [high, low] = [newArray(X.dtype, X.cols), newArray(X.dtype, X.cols)];
  for (let j = 0; j < X.cols; j++) {
    high[j] = pivots[j] + offsets[j];
    low[j] = pivots[j] - high[j] + offsets[j];
    if (Number.isFinite(norms[j] + low[j])) continue;
    yield* rejectNonFinite(X, name, row, column);
    throw overflow(`the spread of column ${column + j} of ${name}`, X.dtype);
  }
  return { high, low, norms };
}

/** The norm of each column of a dense or sparse X. */
export function* columnLengths(X: Stored): Task<Float64Array> {
  const { high, norms } = yield* momentsOf(X, 'A');
  return norms.map((norm, j) => Math.hypot(norm, Math.sqrt(X.rows) * high[j]));
}

export function standardisedTiles(X: Stored, { high, low, weights }: Standardisation): Tiled {
  const plain = tilesOf(X);
  return {
    ...plain,
    stored: undefined,
    *load(i, j, B) {
      const direct = X instanceof Matrix && X.order === B.order;
      if (!direct) yield* plain.load(i, j, B);
      const [h, l, w] = [high, low, weights].map((values) =>
        B.cols === X.cols ? values : values.subarray(j, j + B.cols),
      );
      yield standardise(direct ? block(X, i, j, B.rows, B.cols) : B, h, l, w, B);
    },
  };
}

/** Centring after the product loses at most this factor in accuracy. */
const benignMean = 4;

function centredAfterwards(X: Stored, mean: Matrix, given: ArrayLike<number>): LinearMap {
  const plain = storedMap(X);
  // A direct method may never take a product.
  let made: [ones: Matrix, weights: Float64Array] | undefined;
  const parts = () => {
    made ??= [asColumn(newArray(X.dtype, X.rows).fill(1)), Float64Array.from(given)];
    return made;
  };
  return {
    ...plain,
    *multiply(G, C) {
      const [[ones, weights], weighted] = [parts(), yield* copyOf(G)];
      yield scaleColumns(weighted.T, weights);
      yield* plain.multiply(weighted, C);
      yield multiply(-1, ones, yield* product(mean.T, weighted), 1, C);
    },
    *multiplyTranspose(Y, C) {
      const [ones, weights] = parts();
      yield* plain.multiplyTranspose(Y, C);
      yield multiply(-1, mean, yield* product(ones.T, Y), 1, C);
      yield scaleColumns(C.T, weights);
    },
  };
}

/** A column whose mean dwarfs its spread has hardly a zero, so a dense copy of it is no larger than it is. */
function* sparseMap(X: SparseMatrix, { high, low, weights, deviations }: Standardisation): Task<LinearMap> {
  const heavy = indexRange(X.cols).filter(
    (j) => weights[j] !== 0 && Math.abs(high[j]) > benignMean * deviations[j],
  );
  const [light, places] = [Float64Array.from(weights), new Int32Array(X.cols).fill(-1)];
  for (const [place, j] of heavy.entries()) [light[j], places[j]] = [0, place];
  const map = centredAfterwards(X, asColumn(high), light);
  if (heavy.length === 0) return map;
  const H = zeros(X, X.rows, heavy.length);
  const [h, l, w] = [high, low, weights].map((values) =>
    newArray(X.dtype, heavy.length).map((_, at) => values[heavy[at]]),
  );
  yield densifyColumns(X, places, H);
  yield standardise(H, h, l, w, H);
  return sumOf(map, compose(storedMap(H), selection(X, heavy, X.cols)));
}

export function* standardisedMap(X: Stored, standardisation: Standardisation): Task<LinearMap> {
  if (!(X instanceof Matrix)) return yield* sparseMap(X, standardisation);
  const { high, weights, deviations } = standardisation;
  let [means, spreads] = [0, 0];
  for (let j = 0; j < X.cols; j++) {
    means += (high[j] * weights[j]) ** 2;
    spreads += (deviations[j] * weights[j]) ** 2;
  }
  return means <= benignMean ** 2 * spreads
    ? centredAfterwards(X, asColumn(high), weights)
    : tiledMap(standardisedTiles(X, standardisation));
}
