// Rows that have weights: the weights themselves, the moments of such rows, and the rows times the roots of their weights.
import { epsilon, isNumericArray, newArray } from '../core/arrays.js';
import { isObject, satisfying } from '../core/checks.js';
import { badShape, outOfRange } from '../core/errors.js';
import { atOnce } from '../core/loops.js';
import { asColumn, type Matrix } from '../core/matrix.js';
import { SparseMatrix } from '../core/sparse.js';
import { firstAbove, readVector, type VectorLike } from '../core/vectors.js';
import { columnNormsOf, copyOf } from '../kernels/dense.js';
import { canonical, vectorAsColumn } from '../kernels/inputs.js';
import { multiply, scaleColumns } from '../kernels/native.js';
import { forEachColumn, inSlices, type Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import { type Moments, splitMean } from './moments.js';
import { cachedRows, type DataSource, forEachRowBlock, Source } from './source.js';

export const weightsCheck = satisfying('an array of numbers', (value) =>
  isNumericArray(value) ? !isObject(value[0]) : !!atOnce(readVector(value, 'weights')),
);

/** A copy of the weights for the rows of the matrix that the caller knows as `name`. */
export function* readWeights(
  source: VectorLike | undefined,
  rows: number,
  name = 'A',
): Task<Float64Array | undefined> {
  const column = source && (yield* vectorAsColumn(source, 'weights'));
  if (!column) return undefined;
  if (column.rows !== rows)
    throw badShape(`weights must have ${rows} entries, one for each row of ${name}; received ${column.rows}`);
  const step = column.order === 'row' ? column.stride : 1;
  const weights = new Float64Array(rows);
  yield* inSlices(rows, (start, end) => {
    for (let i = start; i < end; i++) {
      weights[i] = column.data[i * step];
      if (!(weights[i] >= 0 && weights[i] <= Number.MAX_VALUE))
        throw outOfRange(`weights[${i}]`, 'finite and not negative', weights[i]);
    }
  });
  return weights;
}

export interface Tally {
  /** How many rows have a weight above 0. */
  samples: number;
  /** Σw */
  weight: number;
  /** Σw − Σw²/Σw, by which a sum of squares is divided to give a variance. With no weights it is samples − 1. */
  divisor: number;
}

export const tallyOfRows = (rows: number): Tally => ({
  samples: rows,
  weight: rows,
  divisor: Math.max(0, rows - 1),
});

/** Whether every weight is 0 or 1. */
export const isOfRows = ({ samples, weight, divisor }: Tally): boolean =>
  weight === samples && divisor === Math.max(0, samples - 1);

export function joinTallies(a: Tally, b: Tally): Tally {
  const weight = a.weight + b.weight;
  // Counts stay exact.
  if (isOfRows(a) && isOfRows(b)) return tallyOfRows(weight);
  const ofA = a.weight && a.weight / weight;
  const ofB = b.weight && b.weight / weight;
  return {
    samples: a.samples + b.samples,
    weight,
    divisor: ofA * a.divisor + ofB * (b.divisor + 2 * a.weight),
  };
}

export function* tallyOf(weights: Float64Array): Task<Tally> {
  let tally = tallyOfRows(0);
  yield* inSlices(weights.length, (start, end) => {
    for (let i = start; i < end; i++)
      if (weights[i] > 0) tally = joinTallies(tally, { samples: 1, weight: weights[i], divisor: 0 });
  });
  return tally;
}

function* mapped(weights: Float64Array, change: (weight: number) => number): Task<Float64Array> {
  const changed = new Float64Array(weights.length);
  yield* inSlices(weights.length, (start, end) => {
    for (let i = start; i < end; i++) changed[i] = change(weights[i]);
  });
  return changed;
}

export const rootsOf = (weights: Float64Array): Task<Float64Array> => mapped(weights, Math.sqrt);

/** diag(factors)·A, never formed. */
export class ScaledRows extends Source {
  constructor(
    private readonly A: Source,
    private readonly factors: Float64Array,
  ) {
    super(A, A.storage);
  }

  override get passes(): number | undefined {
    return this.A.passes;
  }

  override *inFloat64(): Task<Source> {
    return new ScaledRows(yield* this.A.inFloat64(), this.factors);
  }

  override *load(i: number, j: number, B: Matrix): Task {
    yield* this.A.load(i, j, B);
    yield scaleColumns(B.T, this.factors.subarray(i, i + B.rows));
  }

  protected override *product(X: Matrix, C: Matrix, transpose: boolean): Task {
    const scaled = transpose ? yield* copyOf(X, X.order) : C;
    if (!transpose) yield* this.A.multiply(X, C);
    yield scaleColumns(scaled.T, this.factors);
    if (transpose) yield* this.A.multiplyTranspose(scaled, C);
  }
}

/** For each column, the weighted mean of its distances from a guess at its mean, and their root mean square. */
interface Distances {
  offsets: Float64Array;
  spreads: Float64Array;
}

/** Over the rows that this process holds. The `shares` of all rows are weights that add up to 1. */
function* denseDistances(X: DataSource, guess: Moments, shares: Float64Array): Task<Distances> {
  const by = { ...guess, weights: newArray(X.dtype, X.cols).fill(1), deviations: new Float64Array(X.cols) };
  const centred = yield* (yield* X.centred(by)).inFloat64();
  const offsets = new Float64Array(X.cols);
  const spreads = new Float64Array(X.cols);
  yield* forEachRowBlock(centred, cachedRows(centred, tuning.leastBlockRows), function* (B, first) {
    const own = shares.subarray(first, first + B.rows);
    yield multiply(1, B.T, asColumn(own), 1, asColumn(offsets));
    yield scaleColumns(B.T, own.map(Math.sqrt));
    const norms = yield* columnNormsOf(B);
    for (let j = 0; j < X.cols; j++) spreads[j] = Math.hypot(spreads[j], norms[j]);
  });
  return { offsets, spreads };
}

/** The same from the stored entries alone. Distances are taken in `units`, so that their squares stay in range. */
function* sparseDistances(X: SparseMatrix, { high, low }: Moments, shares: Float64Array): Task<Distances> {
  const { indptr, indices, data, order } = yield* canonical(X);
  const forEachEntry = (visit: (j: number, value: number, share: number) => void) =>
    inSlices(data.length, (start, end) => {
      for (let e = start, line = firstAbove(indptr, start) - 1; e < end; e++) {
        while (indptr[line + 1] <= e) line++;
        const share = shares[order === 'row' ? line : indices[e]];
        if (share > 0) visit(order === 'row' ? indices[e] : line, data[e], share);
      }
    });
  const [offsets, spreads, covered] = [0, 1, 2].map(() => new Float64Array(X.cols));
  const units = new Float64Array(X.cols).map((_, j) => Math.abs(high[j]) || Number.MIN_VALUE);
  yield* forEachEntry((j, value) => {
    units[j] = Math.max(units[j], Math.abs(value));
  });
  const add = (j: number, value: number, share: number) => {
    const distance = value - high[j] - low[j];
    offsets[j] += share * distance;
    spreads[j] += share * (distance / units[j]) ** 2;
    covered[j] += share;
  };
  yield* forEachEntry(add);
  // Summed in the same order, the shares of a column that has no zero leave exactly none.
  const { weight } = yield* tallyOf(shares);
  yield* forEachColumn(X.cols, (j) => {
    add(j, 0, Math.max(0, weight - covered[j]));
    spreads[j] = units[j] * Math.sqrt(spreads[j]);
  });
  return { offsets, spreads };
}

/**
 * Each pass gains all the digits of a number, and the second is needed only if the weights move a mean far. This many
 * cross the whole range of the numbers, as they must where a row of weight 0 holds a mark such as 1e300.
 */
const mostPasses = 48;

/** The weighted means, and the norms √(Σw(x − μ)²). The weights add up to `total`. */
export function* weightedMoments(X: DataSource, weights: Float64Array, total: number): Task<Moments> {
  const shares = yield* mapped(weights, (weight) => weight && weight / total);
  const sparse = X.stored instanceof SparseMatrix ? X.stored : undefined;
  let guess = yield* X.moments();
  const norms = new Float64Array(X.cols);
  for (let pass = 0, isClose = false; pass < mostPasses && !isClose; pass++) {
    const { offsets, spreads: own } = yield* sparse
      ? sparseDistances(sparse, guess, shares)
      : denseDistances(X, guess, shares);
    yield* X.overRows.sum(asColumn(offsets));
    const spreads = yield* X.overRows.norms(own);
    const high = new Float64Array(X.cols);
    const low = new Float64Array(X.cols);
    isClose = true;
    yield* forEachColumn(X.cols, (j) => {
      const step = guess.low[j] + offsets[j];
      high[j] = guess.high[j] + step;
      low[j] = guess.high[j] - high[j] + step;
      const explained = spreads[j] && (offsets[j] / spreads[j]) ** 2;
      norms[j] = spreads[j] * Math.sqrt(total * Math.max(0, 1 - explained));
      isClose &&= explained < 0.5 || spreads[j] <= epsilon(X.dtype) * Math.abs(high[j]);
    });
    guess = { ...guess, ...splitMean({ high, low }, X.dtype) };
  }
  return { ...guess, norms };
}
