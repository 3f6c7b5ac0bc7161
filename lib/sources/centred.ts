// (X − 1μᵀ)·diag(weights) for a matrix in memory, never formed.
//
// Subtracting the mean after a product is free, and keeps X sparse, but loses the digits by which the
// mean exceeds the spread. Where that matters, it is subtracted from the entries as they are loaded.
import { indexRange, newArray } from '../core/arrays.js';
import { asColumn, block, Matrix } from '../core/matrix.js';
import { copyOf, product, zeros } from '../kernels/dense.js';
import type { Stored } from '../kernels/inputs.js';
import { axpby, densifyColumns, multiply, scaleColumns, standardise } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { type LinearMap, selection, times, transposed } from './linear-map.js';
import { type Standardisation, standardiseBlock } from './moments.js';
import { BlockSource, Source } from './source.js';

/** Centring after the product loses at most this factor in accuracy. */
const benignMean = 4;

function* loadCentred(X: Source, by: Standardisation, i: number, j: number, B: Matrix): Task {
  const { inPlace } = X;
  if (inPlace?.order !== B.order) yield* X.load(i, j, B);
  yield standardiseBlock(inPlace?.order === B.order ? block(inPlace, i, j, B.rows, B.cols) : B, by, j, B);
}

/** Each entry is centred as it is loaded. */
export function centredBlocks(X: Source, by: Standardisation): Source {
  return new BlockSource(X, (i, j, B) => loadCentred(X, by, i, j, B));
}

/** The mean is subtracted after each product. */
class CentredSource extends Source {
  /** Made by the first product, which a direct method may never take. */
  private ones: Matrix | undefined;

  /** The columns that `dense.pick` picks are held centred in `dense.H`, and have no weight here. */
  constructor(
    private readonly X: Source,
    private readonly by: Standardisation,
    private readonly weights = Float64Array.from(by.weights),
    private readonly dense?: { H: Matrix; pick: LinearMap },
  ) {
    super(X, X.storage);
  }

  override load(i: number, j: number, B: Matrix): Task {
    return loadCentred(this.X, this.by, i, j, B);
  }

  protected override *product(G: Matrix, C: Matrix, transpose: boolean): Task {
    const { X, weights, dense } = this;
    const mean = asColumn(this.by.high);
    this.ones ??= asColumn(newArray(X.dtype, X.rows).fill(1));
    if (transpose) {
      yield* X.multiplyTranspose(G, C);
      yield multiply(-1, mean, yield* product(this.ones.T, G), 1, C);
      yield scaleColumns(C.T, weights);
      if (dense)
        yield axpby(1, yield* times(transposed(dense.pick), yield* product(dense.H.T, G), C.order), 1, C);
    } else {
      const weighted = yield* copyOf(G);
      yield scaleColumns(weighted.T, weights);
      yield* X.multiply(weighted, C);
      yield multiply(-1, this.ones, yield* product(mean.T, weighted), 1, C);
      if (dense) yield multiply(1, dense.H, yield* times(dense.pick, G), 1, C);
    }
  }
}

export function* centre(X: Source & { matrix: Stored }, by: Standardisation): Task<Source> {
  const { high, low, weights, deviations } = by;
  if (X.matrix instanceof Matrix) {
    let means = 0;
    let spreads = 0;
    for (let j = 0; j < X.cols; j++) {
      means += (high[j] * weights[j]) ** 2;
      spreads += (deviations[j] * weights[j]) ** 2;
    }
    return means <= benignMean ** 2 * spreads ? new CentredSource(X, by) : centredBlocks(X, by);
  }
  // A sparse column whose mean dwarfs its spread has hardly a zero, so a dense copy of it is no larger than it is.
  const heavy = indexRange(X.cols).filter(
    (j) => weights[j] !== 0 && Math.abs(high[j]) > benignMean * deviations[j],
  );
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
  return new CentredSource(X, by, light, { H, pick: selection(X, heavy, X.cols) });
}
