// Which methods `lstsq` tries, in what order, and with how much care.
import { type DType, epsilon } from '../core/arrays.js';
import { type Description, longSide, type Shape, shortSide } from '../core/description.js';
import { tuning } from '../kernels/tuning.js';
import { type BandBudget, bandBudget, leastBandFlops } from './band.js';
import { gramCost, productCost } from './costs.js';

export const lstsqMethods = [
  'householder',
  'tsqr',
  'hqrrp',
  'randUTV',
  'ros',
  'svd',
  'cholesky',
  'lsqr',
  'sparseQR',
] as const;
/** The methods of `lstsq`. The last is for a `ShardedMatrix`. */
export type LstsqMethod = (typeof lstsqMethods)[number] | 'caqr';
export type DirectLstsq = Exclude<LstsqMethod, 'cholesky' | 'lsqr' | 'sparseQR' | 'caqr'>;

/**
 * A factorization, which itself turns to pivoting if the rank is not full, or LSQR with one of these preconditioners:
 * - gram: the Cholesky factor of AᵀA
 * - sampledGram: the same, unless a sample of rows shows that there is none
 * - sketch, triangle: the R of a sketch, or of A itself
 * - sparseQR, dearSparseQR: the R of a sparse A, if its columns can be ordered as a narrow or a wide band
 * - plainLsqr: none
 * - briefLsqr: none, and it runs only for as long as dearSparseQR would
 */
export type LstsqAttempt =
  | DirectLstsq
  | 'gram'
  | 'sampledGram'
  | 'sketch'
  | 'triangle'
  | 'sparseQR'
  | 'dearSparseQR'
  | 'briefLsqr'
  | 'plainLsqr';

export interface LstsqRequest {
  method?: LstsqMethod;
  rcond?: number;
  standardErrors?: boolean;
  solution?: 'minimumNorm' | 'basic' | undefined;
  /** The number of right-hand sides, if it is known. */
  sides?: number;
}

type Simd = keyof typeof tuning.poorSketchColumns;

/** Attempts in one precision. They are kept if one of the first `tries` accepts, and otherwise the next round takes over. */
export interface LstsqRound {
  dtype: DType;
  attempts: LstsqAttempt[];
  tries?: number;
  /** It must also show the rank to be full. */
  fullOnly?: boolean;
}

/** The last round needs nothing. */
export function planLstsqRounds(A: Description, request: LstsqRequest, simd: Simd): LstsqRound[] {
  const { rows, cols, dtype, storage } = A;
  const attempts = planLstsq(A, request, simd);
  if (dtype === 'float64') return [{ dtype, attempts }];
  // The factor of a sparse QR is float64. LSQR alone would end in float64 too, since it cannot show the rank to be full.
  const isStructured = attempts[0] === 'sparseQR';
  if (isStructured && attempts.includes('plainLsqr')) return [{ dtype: 'float64', attempts }];
  const structured: LstsqRound[] = isStructured ? [{ dtype: 'float64', attempts, tries: 1 }] : [];
  const others = attempts.slice(structured.length);
  if (request.rcond !== undefined) return [...structured, { dtype, attempts: others }];
  // The rounding in float32 sums could hide a direction that the data resolves.
  const wider = planWithoutStructure({ rows, cols, dtype: 'float64', storage }, request, simd);
  // A float32 QR costs as much as the Gram matrix does in float64, and resolves less.
  const tries = others.length - Number(others[0] === 'sampledGram');
  return [
    ...structured,
    { dtype, attempts: others, tries, fullOnly: true },
    { dtype: 'float64', attempts: wider },
  ];
}

/** One that declines, or does not converge, hands over to the next. The last never declines. */
export function planLstsq(A: Description, request: LstsqRequest, simd: Simd): LstsqAttempt[] {
  const others = planWithoutStructure(A, request, simd);
  if (!triesSparseQr(A, request)) return others;
  // Nothing foretells LSQR's steps, so it runs until it has cost as much as a wide band's QR would.
  const races = others[0] === 'plainLsqr' && !request.method && request.solution !== 'basic';
  return races ? ['sparseQR', 'briefLsqr', 'dearSparseQR', 'plainLsqr'] : ['sparseQR', ...others];
}

/** What a sparse QR may cost: as much as would run in its place. A `dear` one stands in for all of LSQR's steps. */
export function sparseQrBudget(A: Description, request: LstsqRequest, dear = false): BandBudget {
  const dense = 2 * longSide(A) * shortSide(A) ** 2;
  if (request.method) return bandBudget(Number.MAX_VALUE);
  if (request.standardErrors) return bandBudget(dense);
  if (shortSide(A) <= tuning.largestFactor || request.rcond !== undefined)
    return bandBudget(Math.min(dense, bestSketch(A, longSide(A)).cost));
  // LSQR cannot choose the columns of a basic solution.
  if (request.solution === 'basic') return bandBudget(dense);
  return bandBudget(2 * (dear ? 4 * shortSide(A) : tuning.hopefulLsqrSteps) * productCost(A));
}

/** The steps of LSQR that take as long as a sparse QR of so many flops. */
export const lsqrStepsFor = (A: Description, flops: number): number =>
  Math.ceil((tuning.bandPenalty * flops) / (2 * productCost(A)));

function triesSparseQr(A: Description, request: LstsqRequest): boolean {
  if (A.storage.kind !== 'sparse' || shortSide(A) === 0) return false;
  // A wide A is factored as its transpose, which says nothing of the standard errors.
  if (request.standardErrors && A.rows < A.cols) return false;
  if (request.method) return request.method === 'sparseQR';
  const { flops } = sparseQrBudget(A, request, true);
  return shortSide(A) >= tuning.bandColumns && leastBandFlops(longSide(A), A.storage.nonzeros) < flops;
}

function planWithoutStructure(A: Description, request: LstsqRequest, simd: Simd): LstsqAttempt[] {
  const { rcond, standardErrors, sides } = request;
  const method = request.method === 'sparseQR' || request.method === 'caqr' ? undefined : request.method;
  const long = longSide(A);
  const short = shortSide(A);
  const sparse = A.storage.kind === 'sparse';
  // The sketch of a shorter sparse matrix would be about as large as its dense copy.
  const longSparse = sparse && long > 8 * short;

  if (method !== undefined && method !== 'lsqr' && method !== 'cholesky') return [method];
  if (short === 0) return ['householder'];
  // Standard errors need an exact factor.
  if (standardErrors) return longSparse && A.rows >= A.cols ? ['triangle', 'householder'] : ['householder'];
  if (method === 'cholesky') return ['gram', 'householder'];
  if (sparse && short > tuning.largestFactor && rcond === undefined) return ['plainLsqr'];
  // AᵀA of a sparse A is often singular, so it must promise twice the speed.
  if (longSparse && !method && 2 * gramCost(A) < bestSketch(A, long).cost)
    return ['gram', 'sketch', 'triangle', 'householder'];
  if (longSparse || (sparse && method)) return ['sketch', 'triangle', 'householder'];
  if (method) return ['sketch', 'householder'];

  // Iterating repeats its passes over A for each right-hand side, and pays only on a large, long matrix.
  const large = short >= tuning.iterativeColumns[A.dtype] && long * short >= tuning.iterativeEntries;
  if (!large || sides === undefined || sides > Math.max(1, short / 6)) return ['householder'];
  // The passes over a sparse one cost next to nothing.
  if (long < 4 * short) return sparse && long >= 2 * short ? ['gram', 'householder'] : ['householder'];
  const poorColumns = A.dtype === 'float32' ? Number.POSITIVE_INFINITY : tuning.poorSketchColumns[simd];
  const columns = long >= 40 * short ? tuning.sketchColumns[A.dtype] : poorColumns;
  const sketchPays = long >= 10 * short && short >= columns * sides;
  return sketchPays ? ['sampledGram', 'sketch', 'householder'] : ['sampledGram', 'householder'];
}

/** A sketch of d of the `long` rows costs 2dn² to factor, and makes each step of LSQR gain a factor of √(d/n). */
function bestSketch(A: Description, long: number): { height: number; cost: number } {
  const n = shortSide(A);
  const step = tuning.lsqrStep.products * productCost(A) + tuning.lsqrStep.solves * n * n;
  const cost = (ratio: number) => 4 * ratio * n ** 3 + (72 / Math.log(ratio)) * step;
  const ratios = [4, 6, 9, 14, 20, 30, 45].filter((ratio) => ratio === 4 || 4 * ratio * n <= long);
  const best = ratios.reduce((a, b) => (cost(b) < cost(a) ? b : a));
  return { height: best * n + 32, cost: cost(best) };
}

export const sketchHeight = (A: Description, long: number): number => bestSketch(A, long).height;

/**
 * Whether to refine in doubled precision, if the caller has not said. It is done where a few passes for each right-hand
 * side cost little beside the method, and at any size where the condition number could take every digit but two.
 */
export function refines(
  A: Omit<Description, 'storage'>,
  sides: number,
  method: LstsqMethod,
  condition: number,
): boolean {
  if (condition ** 2 * epsilon(A.dtype) > 0.01) return true;
  if (A.rows * A.cols * sides <= tuning.freeRefinementEntries) return true;
  return method !== 'lsqr' && sides <= Math.max(1, shortSide(A) / 64);
}

/**
 * How many vectors of the null space to refine in doubled precision, at a pass over A for each. Their rounding grows
 * with the condition number of the independent columns. In the solution of least norm it then carries the large
 * coefficients of short columns into the small ones, by the `spread` between the longest column and the shortest.
 */
export function refinedNullVectors(A: Description, spread: number, condition: number): number {
  if (spread < 2 || spread * condition < 1e4) return 0;
  const pass =
    A.storage.kind === 'sparse' ? 16 * (A.storage.nonzeros + A.rows + A.cols) : longSide(A) * A.cols;
  return Math.max(8, Math.floor((64 * tuning.freeRefinementEntries) / pass));
}

/** Whether a matrix may be made dense merely to be safe. */
export const affordsDenseCopy = ({ rows, cols }: Shape): boolean => rows * cols <= tuning.affordableEntries;

/** Solving in memory takes up to twelve copies of R, and four more are left for its tiles in the cache. */
export const bytesToSolve = (n: number): number => 8 * 16 * n ** 2;

/** A QR by tiles of Aᵀ, or one of A whose R is solved in memory or on its tiles. */
export type FileAttempt = 'transposed' | 'inMemory' | 'onTiles';

/** For a file that was opened with `memory` bytes, and whose tiles are this wide. */
export function planFileLstsq(
  A: Shape,
  { standardErrors }: LstsqRequest,
  memory: number,
  tileWidth: number,
): FileAttempt[] {
  if (A.cols <= tileWidth || bytesToSolve(A.cols) <= memory) return ['inMemory'];
  return A.rows > 0 && bytesToSolve(A.rows) <= memory && !standardErrors
    ? ['transposed', 'onTiles']
    : ['onTiles'];
}
