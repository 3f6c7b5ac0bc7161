// The A of a problem with bounds: in float64, with columns near unit length, and able to drop some of them.
import { indexRange } from '../../core/arrays.js';
import type { Description, Storage } from '../../core/description.js';
import { columnsOf, Matrix } from '../../core/matrix.js';
import type { SparseMatrix } from '../../core/sparse.js';
import { columnNormsOf } from '../../kernels/dense.js';
import { canonical, finiteNorm, type Stored, unitScale, withPrecision } from '../../kernels/inputs.js';
import { scaleColumns } from '../../kernels/native.js';
import { done, forEachColumn, inSlices, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { compressed, sparseColumns } from '../../sources/columns.js';
import {
  blockByProduct,
  compose,
  diagonalMap,
  type LinearMap,
  linearMap,
  selection,
  transposed,
} from '../../sources/linear-map.js';
import { columnLengths } from '../../sources/moments.js';
import { OperatorSource } from '../../sources/operator.js';
import type { Source } from '../../sources/source.js';
import { sourceOf } from '../../sources/stored.js';
import { checkedMap } from '../iterative/operator-lsqr.js';
import { equilibrate } from '../iterative/restarted.js';

export interface Features extends LinearMap, Description {
  /** B ← the block whose corner is (i, j). */
  load(i: number, j: number, B: Matrix): Task;
  /** These columns alone. */
  pick(chosen: Int32Array): Task<Features>;
}

export interface Balanced {
  /** The caller's matrix times diag(units). */
  A: Features;
  /** Powers of two, so that an entry at a bound comes back as exactly that bound. */
  units: Float64Array;
  /** No column of A is longer than its entry here. */
  lengths: Float64Array;
}

/** An operator's column is this much longer than its estimate less than once in a million. */
const estimateMargin = 8;

/** The identity's columns that pick a wide block would take as much memory as it does. */
function* loadInStrips(map: LinearMap, i: number, j: number, B: Matrix): Task {
  for (let first = 0; first < B.cols; first += tuning.skinnyWidth) {
    const strip = columnsOf(B, first, Math.min(B.cols, first + tuning.skinnyWidth));
    yield* blockByProduct(map, i, j + first, strip);
  }
}

function* loadScaled(A: Source, units: Float64Array, i: number, j: number, B: Matrix): Task {
  yield* A.load(i, j, B);
  yield scaleColumns(B, units.subarray(j, j + B.cols));
}

function byProducts(map: LinearMap, storage: Storage): Features {
  return {
    storage,
    load: (i, j, B) => loadInStrips(map, i, j, B),
    pick: (chosen) => done(byProducts(compose(map, transposed(selection(map, chosen, map.cols))), storage)),
    ...map,
  };
}

/** It is kept in both orders, since a product with one vector is several times faster by rows. */
function* bothWays(byColumns: SparseMatrix): Task<Features> {
  const [A, At] = [sourceOf(yield* compressed(byColumns, 'row')), sourceOf(byColumns.T)];
  return {
    ...linearMap(A, (X, C, transpose) => (transpose ? At : A).multiply(X, C)),
    storage: A.storage,
    load: (i, j, B) => A.load(i, j, B),
    *pick(chosen) {
      return yield* bothWays(yield* sparseColumns(byColumns, chosen));
    },
  };
}

/** Scales the lengths in place, and returns the factors. */
function* unitsFor(lengths: Float64Array, margin = 1): Task<Float64Array> {
  const units = new Float64Array(lengths.length);
  yield* forEachColumn(lengths.length, (j) => {
    units[j] = unitScale(lengths[j], 'float64');
    lengths[j] *= units[j] * margin;
  });
  return units;
}

function* ofDense(given: Matrix): Task<Balanced> {
  // The rounding in float32 sums would pass a column for dependent that is only close to others.
  const wide = yield* sourceOf(given).inFloat64();
  const lengths = yield* columnNormsOf(given);
  const units = yield* unitsFor(lengths);
  const A = byProducts(compose(wide, diagonalMap(wide, wide.cols, units)), { kind: 'dense' });
  A.load = (i, j, B) => loadScaled(wide, units, i, j, B);
  return { A, units, lengths };
}

function* ofSparse(given: SparseMatrix): Task<Balanced> {
  const wide = yield* withPrecision(yield* canonical(given), 'float64');
  const own = yield* sparseColumns(wide, indexRange(wide.cols));
  const lengths = own.rows > 0 ? yield* columnLengths(own) : new Float64Array(own.cols);
  const units = yield* unitsFor(lengths);
  const { data, indptr } = own;
  let j = 0;
  yield* inSlices(own.nnz, (start, end) => {
    for (let e = start; e < end; e++) {
      while (indptr[j + 1] <= e) j++;
      data[e] *= units[j];
    }
  });
  return { A: yield* bothWays(own), units, lengths };
}

function* ofOperator(given: OperatorSource): Task<Balanced> {
  const wide = yield* checkedMap(given, 'A', 'float64');
  const { lengths } = yield* equilibrate(wide);
  const units = yield* unitsFor(lengths, estimateMargin);
  return { A: byProducts(compose(wide, diagonalMap(wide, wide.cols, units)), given.storage), units, lengths };
}

/** It also proves the entries finite, or the operator's two products consistent. */
export function* balanced(given: Stored | OperatorSource): Task<Balanced> {
  if (given instanceof OperatorSource) return yield* ofOperator(given);
  yield* finiteNorm(given, 'A');
  return yield* given instanceof Matrix ? ofDense(given) : ofSparse(given);
}
