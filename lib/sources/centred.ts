// (X − 1μᵀ)·diag(weights) for a matrix in memory, never formed.
//
// Subtracting the mean after a product is free, and keeps X sparse, but loses the digits by which the
// mean exceeds the spread. Where that matters, it is subtracted from the entries as they are loaded.
import { type FloatArray, newArray } from '../core/arrays.js';
import { asColumn, block, Matrix, rowsOf } from '../core/matrix.js';
import { copyOf, product, zeros } from '../kernels/dense.js';
import { type Stored, withPrecision } from '../kernels/inputs.js';
import {
  axpby,
  densifyColumns,
  gramProduct,
  multiply,
  scaleColumns,
  standardise,
  standardisedGram,
} from '../kernels/native.js';
import { forEachColumn, type Task } from '../kernels/task.js';
import { selection, times, transposed } from './linear-map.js';
import { type Standardisation, standardiseBlock } from './moments.js';
import { BlockSource, Source } from './source.js';

/** Centring after the product loses at most this factor in accuracy. */
const benignMean = 4;

function* loadCentred(X: Source, by: Standardisation, i: number, j: number, B: Matrix): Task {
  const { inPlace } = X;
  if (inPlace?.order !== B.order) yield* X.load(i, j, B);
  yield standardiseBlock(inPlace?.order === B.order ? block(inPlace, i, j, B.rows, B.cols) : B, by, j, B);
}

function* centredGram(
  { inPlace }: Source,
  by: Standardisation,
  begin: number,
  end: number,
  G: Matrix,
): Task<boolean> {
  return (
    !!inPlace && (yield standardisedGram(rowsOf(inPlace, begin, end), by.high, by.low, by.weights, G)) !== 0
  );
}

/** Each entry is centred as it is loaded. */
export class CentredBlocks extends BlockSource {
  constructor(
    private readonly X: Source,
    private readonly by: Standardisation,
  ) {
    super(X, (i, j, B) => loadCentred(X, by, i, j, B));
  }

  override gramInPlace(begin: number, end: number, G: Matrix): Task<boolean> {
    return centredGram(this.X, this.by, begin, end, G);
  }
}

/** The mean is subtracted after each product. */
class CentredSource extends Source {
  private madeOnes: FloatArray | undefined;

  /** The columns `dense.heavy` are held centred in `dense.H`, and have no weight here. */
  constructor(
    private readonly X: Source,
    private readonly by: Standardisation,
    private readonly weights = Float64Array.from(by.weights),
    private readonly dense?: { H: Matrix; heavy: Int32Array },
  ) {
    super(X, X.storage);
  }

  override *inFloat64(): Task<Source> {
    const { X, by, weights, dense } = this;
    const [high, low, factors] = [by.high, by.low, by.weights].map((values) => Float64Array.from(values));
    return new CentredSource(
      yield* X.inFloat64(),
      { ...by, high, low, weights: factors },
      weights,
      dense && { ...dense, H: yield* withPrecision(dense.H, 'float64') },
    );
  }

  /** Made by the first product, which a direct method may never take. */
  private get ones(): FloatArray {
    this.madeOnes ??= newArray(this.dtype, this.rows).fill(1);
    return this.madeOnes;
  }

  override *gramInOnePass(G: Matrix, C: Matrix, transpose: boolean): Task<boolean> {
    const { inPlace } = this.X;
    const { high: mean, weights } = this.by;
    if (inPlace?.order !== (transpose ? 'col' : 'row')) return false;
    if (transpose) yield gramProduct(1, inPlace.T, mean, this.ones, weights, G, C);
    else {
      const weighted = yield* copyOf(G);
      yield scaleColumns(weighted.T, this.weights);
      yield gramProduct(1, inPlace, this.ones, mean, weights.subarray(0, 0), weighted, C);
      yield scaleColumns(C.T, this.weights);
    }
    return true;
  }

  override gramInPlace(begin: number, end: number, G: Matrix): Task<boolean> {
    return centredGram(this.X, this.by, begin, end, G);
  }

  override load(i: number, j: number, B: Matrix): Task {
    return loadCentred(this.X, this.by, i, j, B);
  }

  protected override *product(G: Matrix, C: Matrix, transpose: boolean): Task {
    const { X, weights } = this;
    const dense = this.dense && { H: this.dense.H, pick: selection(X, this.dense.heavy, X.cols) };
    const mean = asColumn(this.by.high);
    const ones = asColumn(this.ones);
    if (transpose) {
      yield* X.multiplyTranspose(G, C);
      yield multiply(-1, mean, yield* product(ones.T, G), 1, C);
      yield scaleColumns(C.T, weights);
      if (dense)
        yield axpby(1, yield* times(transposed(dense.pick), yield* product(dense.H.T, G), C.order), 1, C);
    } else {
      const weighted = yield* copyOf(G);
      yield scaleColumns(weighted.T, weights);
      yield* X.multiply(weighted, C);
      yield multiply(-1, ones, yield* product(mean.T, weighted), 1, C);
      if (dense) yield multiply(1, dense.H, yield* times(dense.pick, G), 1, C);
    }
  }
}

export function* centre(X: Source & { matrix: Stored }, by: Standardisation): Task<Source> {
  const { high, low, weights, deviations } = by;
  if (X.matrix instanceof Matrix) {
    let means = 0;
    let spreads = 0;
    yield* forEachColumn(X.cols, (j) => {
      means += (high[j] * weights[j]) ** 2;
      spreads += (deviations[j] * weights[j]) ** 2;
    });
    return means <= benignMean ** 2 * spreads ? new CentredSource(X, by) : new CentredBlocks(X, by);
  }
  // A sparse column whose mean dwarfs its spread has hardly a zero, so a dense copy of it is no larger than it is.
  const found: number[] = [];
  yield* forEachColumn(X.cols, (j) => {
    if (weights[j] !== 0 && Math.abs(high[j]) > benignMean * deviations[j]) found.push(j);
  });
  const heavy = Int32Array.from(found);
  if (heavy.length === 0) return new CentredSource(X, by);
  const light = Float64Array.from(weights);
  const places = new Int32Array(X.cols).fill(-1);
  for (const [place, j] of heavy.entries()) {
    light[j] = 0;
    places[j] = place;
  }
  const H = zeros(X, X.rows, heavy.length);
  const picked = (values: ArrayLike<number>) =>
    newArray(X.dtype, heavy.length).map((_, at) => values[heavy[at]]);
  yield densifyColumns(X.matrix, places, H);
  yield standardise(H, picked(high), picked(low), picked(weights), H);
  return new CentredSource(X, by, light, { H, heavy });
}
