// What each way to an SVD costs, in flops at the rate of a large GEMM. The constants are fitted to
// `npm run bench -- choices`.
import type { LinearMap } from '../sources/linear-map.js';
import type { DirectMethod, Goal } from './direct.js';

/** The calls into the addon and the small factorizations that go with one product. */
const stepOverhead = 6e6;
/** A narrower block takes as long as this one, because reading A is the limit. */
const streamingWidth = 14;
/** The same for a disk that reads 2 GB/s. */
const diskWidth = 128;
/** Past this, LAPACK's 32-bit workspace sizes overflow. */
const largestDirect = 20_000;

/** A product with a block, and its orthogonalization against a basis of `size` columns. */
export function stepCost(A: LinearMap, width: number, size: number): number {
  return (
    stepOverhead +
    (A.disk ? diskWidth * A.cost : 0) +
    Math.max(width, streamingWidth) * (A.cost + 2 * (A.rows + A.cols) * (size + 4 * width))
  );
}

/** A hopeful guess for a spectrum that decays. If it is wrong, the budget ends the attempt. */
export function iterationCost(A: LinearMap, { limit, tol, vectors }: Goal): number {
  if (tol !== undefined) return 28 * stepCost(A, 24, 0) + 2 * svdCost(Math.min(limit, 48));
  return (
    (11 + limit / 2.5) * stepCost(A, 8, limit) + 2 * svdCost(2 * limit + 16) + longSideCost(A, limit, vectors)
  );
}

function svdCost(n: number): number {
  return 30 * n ** 3 + 1.5e4 * n ** 2;
}

/** The k vectors of the long side, from those of the short side. */
function longSideCost(A: LinearMap, k: number, vectors: Goal['vectors']): number {
  const wanted = vectors === 'both' || (vectors === 'right' && A.rows < A.cols);
  return wanted ? k * A.cost + 6 * Math.max(A.rows, A.cols) * k * k + svdCost(k) : 0;
}

/** The entries that a direct method holds beside its result. */
export function directRoom(method: DirectMethod, A: LinearMap): number {
  const [p, q] = [Math.max(A.rows, A.cols), Math.min(A.rows, A.cols)];
  return q * { covariance: 5 * q, qr: 12 * q, lapack: 3 * p + 5 * q }[method];
}

/** Whether the method would bring a sharded A, or as much as A, together in one process. */
export function gathers(method: DirectMethod, A: LinearMap): boolean {
  return A.rowShards !== undefined && (method === 'lapack' || A.rows < A.cols);
}

export function directCost(method: DirectMethod, A: LinearMap, { limit, tol, vectors }: Goal): number {
  const [p, q] = [Math.max(A.rows, A.cols), Math.min(A.rows, A.cols)];
  if (q > largestDirect || gathers(method, A) || (A.disk && directRoom(method, A) > A.disk.room))
    return Number.POSITIVE_INFINITY;
  const small = svdCost(q) / (vectors === 'none' ? 2.5 : 1);
  const k = tol === undefined ? limit : q / 4;
  const longSide = longSideCost(A, k, vectors);
  if (method === 'covariance') {
    const eigenpairs = svdCost(q) / (tol === undefined && k <= q / 8 ? 6 : 2.5);
    return stepOverhead + p * q * (q + 40) + eigenpairs + longSide;
  }
  if (method === 'qr')
    return (
      4 * stepOverhead + p * q * (4 * q + 150) + small + (2 * k < q ? longSide : longSide && 2 * p * q * q)
    );
  return (p - q) * q * (vectors === 'none' ? 6 * q + 200 : 14 * q + 500) + small;
}
