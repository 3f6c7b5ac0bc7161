// What each way to an SVD costs: time in flops at the rate of a large GEMM, and memory in entries.
import { type Description, longSide, shortSide } from '../core/description.js';
import { rankLimit } from '../core/options.js';
import { tuning } from '../kernels/tuning.js';
import type { SvdRequest } from './goal.js';

/** 'covariance64' is the covariance route for a float32 A, with float64 sums. */
export type DirectSvd = 'covariance' | 'covariance64' | 'qr' | 'lapack';

/** A product with A, per column. */
export function productCost({ rows, cols, storage }: Description): number {
  if (storage.kind === 'sparse') return 2 * tuning.sparsePenalty * (storage.nonzeros + rows + cols);
  return (storage.kind === 'blocks' ? 3 : 2) * rows * cols;
}

/** A product with a block, and its orthogonalization against a basis of `size` columns. */
export function stepCost(A: Description, width: number, size: number): number {
  const reading = A.storage.kind === 'disk' ? tuning.diskWidth * productCost(A) : 0;
  const perColumn = productCost(A) + 2 * (A.rows + A.cols) * (size + 4 * width);
  return tuning.stepOverhead + reading + Math.max(width, tuning.streamingWidth) * perColumn;
}

/** Whether products with this many columns cost enough to make an SVD of order `size` a small share. */
export function outweighsSvd(A: Description, columns: number, size: number): boolean {
  return columns * (productCost(A) + 4 * (A.rows + A.cols) * size) >= tuning.residualCheck * size ** 3;
}

export function svdCost(n: number): number {
  return tuning.denseSvd.cubic * n ** 3 + tuning.denseSvd.quadratic * n ** 2;
}

/** The k vectors of the long side, from those of the short side. */
function longSideCost(A: Description, k: number, { vectors = 'both' }: SvdRequest): number {
  const wanted = vectors === 'both' || (vectors === 'right' && A.rows < A.cols);
  return wanted ? k * productCost(A) + 6 * longSide(A) * k * k + svdCost(k) : 0;
}

/** A hopeful guess for a spectrum that decays. If it is wrong, the attempt's cost limit ends it. */
export function iterationCost(A: Description, request: SvdRequest): number {
  const k = rankLimit(A, request.rank);
  if (request.tol !== undefined) return 28 * stepCost(A, 24, 0) + 2 * svdCost(Math.min(k, 48));
  return (11 + k / 2.5) * stepCost(A, 8, k) + 2 * svdCost(2 * k + 16) + longSideCost(A, k, request);
}

/** Whether to find only the leading k eigenpairs of a Gram matrix of order n. */
export const findsFewEigenpairs = (k: number, n: number): boolean => k <= n / 8;

/** A float32 eigensolver loses more digits than the sums do. So float64 is used wherever the sums take far longer. */
export const decomposesInFloat64 = (A: Description): boolean =>
  2 * svdCost(shortSide(A)) < longSide(A) * shortSide(A) ** 2 && 12 * shortSide(A) ** 2 <= memoryLimit(A);

/** Whether probes may well prove the covariance route sound, for little time and memory beside its own. */
export const isWorthMeasuring = ({ cols, storage }: Description, risk: number): boolean =>
  risk < tuning.riskWorthMeasuring &&
  cols >= 8 * tuning.probeWidth &&
  (storage.kind !== 'disk' || storage.onePass);

/** Whether QR forms Q for k vectors of the long side. It does only if Q is hardly larger than they are. */
export const formsQ = (k: number, n: number): boolean => 2 * k >= n;

export function directCost(method: DirectSvd, A: Description, request: SvdRequest): number {
  const { rank, tol, vectors } = request;
  const { stepOverhead, savings, perEntry } = tuning;
  const p = longSide(A);
  const q = shortSide(A);
  const pass = ([perColumn, fixed]: readonly number[]) => q * (perColumn * q + fixed);
  const k = tol === undefined ? rankLimit(A, rank) : q / 4;
  const small = svdCost(q) / (vectors === 'none' ? savings.valuesOnly : 1);
  const longVectors = longSideCost(A, k, request);
  if (method === 'covariance' || method === 'covariance64') {
    const eigenpairs = svdCost(q) / (findsFewEigenpairs(k, q) ? savings.fewEigenpairs : savings.eigenpairs);
    const slowdown = method === 'covariance' ? 1 : tuning.widerSums;
    return stepOverhead + slowdown * (p * pass(perEntry.gram) + eigenpairs) + longVectors;
  }
  if (method === 'qr')
    return (
      4 * stepOverhead +
      p * pass(perEntry.qr) +
      small +
      (longVectors && formsQ(k, q) ? 2 * p * q * q : longVectors)
    );
  return (p - q) * pass(vectors === 'none' ? perEntry.lapackValues : perEntry.lapack) + small;
}

/** What a direct method holds beside its result. */
export function directMemory(method: DirectSvd, A: Description): number {
  const q = shortSide(A);
  return q * { covariance: 5 * q, covariance64: 16 * q, qr: 12 * q, lapack: 3 * longSide(A) + 5 * q }[method];
}

/** The most that a driver may hold. */
export function memoryLimit({ storage }: Description): number {
  return storage.kind === 'disk' ? storage.memory : Number.POSITIVE_INFINITY;
}
