// The SVD of a tall A from the eigenpairs of AᵀA, and the verdict on what squaring has cost it.
import { type DType, type FloatArray, newArray } from '../../core/arrays.js';
import { columnsOf, diagonalOf, type Matrix, offsetOf } from '../../core/matrix.js';
import { largestOf, sumOfSquares } from '../../core/vectors.js';
import {
  columnNormsOf,
  copyOf,
  descending,
  type Eigenpairs,
  eigenpairsOf,
  product,
  zeros,
} from '../../kernels/dense.js';
import { withPrecision } from '../../kernels/inputs.js';
import { multiply, syevr } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { decomposesInFloat64, findsFewEigenpairs, isWorthMeasuring } from '../../plan/costs.js';
import { type Goal, squaredTarget } from '../../plan/goal.js';
import type { Source } from '../../sources/source.js';
import { streamedGram } from '../qr/streamed.js';
import type { Triplets } from './svd.js';

/** The `count` largest eigenvalues or more, descending, and their vectors. */
function* leadingEigenpairs(G: Matrix, count: number): Task<Eigenpairs> {
  const values = newArray(G.dtype, count);
  const V = zeros(G, G.rows, findsFewEigenpairs(count, G.rows) ? count : 0);
  const found = V.cols === count && (yield syevr(yield* copyOf(G), values, V));
  return yield* found ? descending(values, V) : eigenpairsOf(G);
}

/**
 * Measures the triplets against A, by one product with AᵀA. The residuals (AᵀAvⱼ − σⱼ²vⱼ)/σⱼ are added up in a few columns D.
 * A column's norm shows if any residual in it is large, and its part along vⱼ is twice the error in σⱼ.
 * The two is kept as a margin, because the errors of values that lie close together add up.
 */
function* provesAccurate(A: Source, s: FloatArray, V: Matrix, goal: Goal): Task<boolean> {
  const width = Math.min(s.length, tuning.probeWidth);
  const groups = zeros(A, s.length, width);
  const place = (j: number) => offsetOf(groups, j, j % width);
  for (let j = 0; j < s.length; j++) groups.data[place(j)] = 1 / s[j];
  const D = zeros(A, A.cols, width);
  yield* A.gramProduct()(yield* product(V, groups), D);
  for (let j = 0; j < s.length; j++) groups.data[place(j)] = s[j];
  yield multiply(-1, V, groups, 1, D);
  const along = (yield* product(V.T, D)).data;
  return (
    largestOf(yield* columnNormsOf(D)) <= goal.accuracy * s[s.length - 1] &&
    s.every((value, j) => Math.abs(along[place(j)]) <= goal.gramAllowance * value)
  );
}

/** AᵀA is summed in the precision `sums`. */
export function* byCovariance(A: Source, goal: Goal, sums: DType = A.dtype): Task<Triplets | 'imprecise'> {
  const { tol, norm = 0 } = goal;
  const wider = sums !== A.dtype;
  const G = yield* streamedGram(A, wider ? zeros({ dtype: sums }, A.cols, A.cols) : undefined);
  const shortest = Math.sqrt(
    diagonalOf(G).reduce((least, square) => Math.min(least, square || least), norm ** 2),
  );
  const count = tol === undefined ? goal.maxRank : A.cols;
  const found = yield* leadingEigenpairs(decomposesInFloat64(A) ? withPrecision(G, 'float64') : G, count);
  const all = found.values.map((value) => Math.sqrt(Math.max(0, value)));
  const beyond = all.length < A.cols ? Math.sqrt(Math.max(0, norm ** 2 - sumOfSquares(all))) : 0;
  // The margin covers the rounding of the eigenvalues that are left out.
  const { rank, dropped } = goal
    .with({ tol: tol && Math.sqrt(squaredTarget(tol, sums)) })
    .truncate(all, beyond);
  const s = newArray(A.dtype, rank).map((_, j) => all[j]);
  const V = withPrecision(columnsOf(found.V, 0, rank), A.dtype);

  // A value far below the shortest column comes of cancellation, and QR in A's precision gets it no better than wider sums.
  const risk = rank && goal.gramRisk(s[0], Math.max(s[rank - 1], wider ? shortest : 0), sums);
  const sound = risk < 1 || (!wider && isWorthMeasuring(A, risk) && (yield* provesAccurate(A, s, V, goal)));
  return sound ? { s, V, dropped } : 'imprecise';
}
