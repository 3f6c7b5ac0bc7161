// The SVD of a tall A from the eigenpairs of AᵀA, and the verdict on what squaring has cost it.
import { type DType, epsilon, type FloatArray, newArray } from '../../core/arrays.js';
import { block, columnsOf, diagonalOf, type Matrix, offsetOf } from '../../core/matrix.js';
import { largestOf, shortestOf } from '../../core/vectors.js';
import { columnNormsOf, copyOf, product, reverseColumns, zeros } from '../../kernels/dense.js';
import { withPrecision } from '../../kernels/inputs.js';
import { frobeniusNorm, multiply, potrf, trsm } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { decomposesInFloat64, isWorthMeasuring, mendsFromLongSide } from '../../plan/costs.js';
import { type Goal, squaredTarget } from '../../plan/goal.js';
import type { Source } from '../../sources/source.js';
import { streamedGram } from '../qr/streamed.js';
import { eigenpairsInPlace } from './spectra.js';
import type { Triplets } from './svd.js';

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

/**
 * Whether the SVD of AV, for the leading `rank` vectors, would be accurate enough. AᵀA is off by a share δ of σₖ². The
 * residuals are then δ·σₖ, and the values are off by δ² over the relative gap between σₖ² and the next.
 * A call that gives only `tol` asks for an approximation, which is as good on either side of a narrow gap.
 */
function spanIsAccurate(s: FloatArray, rank: number, dtype: DType, goal: Goal): boolean {
  const delta = 4 * epsilon(dtype) * (s[0] / s[rank - 1]) ** 2;
  const { tol, accuracy, method } = goal.request;
  const gap = tol !== undefined && accuracy === undefined && !method ? 1 : 1 - (s[rank] / s[rank - 1]) ** 2;
  return delta < goal.accuracy && delta ** 2 < goal.gramAllowance * gap;
}

/** The length of the shortest column of A that is not zero, from G = AᵀA. */
const shortestColumn = (G: Matrix): number => Math.sqrt(shortestOf(diagonalOf(G)));

/**
 * A lower bound on σ₁/σₖ from G = AᵀA, for a small share of what its eigenvalues cost. After h steps of Cholesky's method,
 * the trace that is left is no less than the sum of all eigenvalues but the first h. And σ₁² ≥ ‖G‖_F² / tr G.
 */
function* leastRatio(G: Matrix, k: number): Task<number> {
  const h = k >> 1;
  const trace = diagonalOf(G).reduce((sum, entry) => sum + entry, 0);
  const R = yield* copyOf(block(G, 0, 0, h, h));
  if (h === 0 || (yield potrf(R))) return 1;
  const L = yield* copyOf(columnsOf(G, 0, h));
  yield trsm(L, R, true);
  const left = Math.max(trace - (yield frobeniusNorm(L)) ** 2, 0) + 16 * epsilon(G.dtype) * trace;
  return (yield frobeniusNorm(G)) * Math.sqrt((k - h) / (trace * left));
}

/** AᵀA is summed in the precision `sums`. */
export function* byCovariance(A: Source, goal: Goal, sums: DType = A.dtype): Task<Triplets | 'imprecise'> {
  const { tol } = goal;
  const wider = sums !== A.dtype;
  const G = yield* streamedGram(A, wider ? zeros({ dtype: sums }, A.cols, A.cols) : undefined);
  const isBounded = sums === 'float32' && tol === undefined;
  const leastRisk = isBounded ? goal.gramRisk(1, 1 / (yield* leastRatio(G, goal.maxRank))) : 0;
  if (leastRisk > tuning.riskWorthMeasuring) return 'imprecise';
  const shortest = wider ? shortestColumn(G) : 0;
  const found = yield* eigenpairsInPlace(
    decomposesInFloat64(A, leastRisk) ? yield* withPrecision(G, 'float64') : G,
    tol === undefined && 2 * goal.maxRank > A.cols ? 'all' : 'later',
    tol === undefined ? goal.maxRank : 0,
  );
  const all = found.values.map((value) => Math.sqrt(Math.max(0, value))).reverse();
  // The margin covers the rounding of the eigenvalues that are left out.
  const { rank, dropped } = goal.with({ tol: tol && Math.sqrt(squaredTarget(tol, sums)) }).truncate(all);
  const s = newArray(A.dtype, rank).map((_, j) => all[j]);

  // A value far below the shortest column comes of cancellation, and QR in A's precision gets it no better than wider sums.
  const risk = rank && goal.gramRisk(s[0], Math.max(s[rank - 1], shortest), sums);
  const measurable = !wider && isWorthMeasuring(A, risk);
  const mendable =
    !wider && mendsFromLongSide(A, rank, goal.request) && spanIsAccurate(all, rank, A.dtype, goal);
  if (!(risk < 1) && !measurable && !mendable) return 'imprecise';
  const V = yield* withPrecision(yield* found.vectors(rank), A.dtype);
  yield reverseColumns(V);
  if (risk < 1 || (measurable && (yield* provesAccurate(A, s, V, goal)))) return { s, V, dropped };
  return mendable ? { s, V, dropped, coarse: true } : 'imprecise';
}
