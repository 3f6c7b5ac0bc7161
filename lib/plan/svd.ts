// Which methods `svd` and `pca` try, and in what order.
import { bytesPerEntry } from '../core/arrays.js';
import { type Description, isSharded, shortSide } from '../core/description.js';
import { badOption, shapeOf } from '../core/errors.js';
import { tuning } from '../kernels/tuning.js';
import {
  type DirectSvd,
  directCost,
  directMemory,
  iteratesByKrylov,
  iterationCost,
  memoryLimit,
} from './costs.js';
import { gramResolves, type SvdRequest, toleranceFloor } from './goal.js';
import { basisColumns, blockWidth, type Iteration } from './widths.js';

export interface Attempt {
  driver: Iteration | DirectSvd;
  /** Whether the driver is given Aᵀ. */
  transpose: boolean;
  /** Set if it works on a dense copy of that matrix, or on the R of its QR. */
  on?: 'copy' | 'triangle';
  /** Columns per product. */
  width: number;
  /** An iteration gives up once it expects to cost more. No other that has a limit is tried after that. */
  costLimit: number;
  /** Why it cannot run, should it be reached. */
  refusal?: string;
}

const unlimited = Number.POSITIVE_INFINITY;
/** Past this, LAPACK's 32-bit workspace sizes overflow. */
const largestDirect = 20_000;
/** The bytes by which bases may pass a DiskMatrix's `memory`, if nothing else would do. */
const toleratedExcess = 1e8;

export const isUnlimited = ({ costLimit }: Attempt): boolean => costLimit === unlimited;
const isWide = (A: Description): boolean => A.rows < A.cols;

/** Whether the method would bring a sharded A, or as much as A, together in one process. */
const gathers = (method: DirectSvd, A: Description): boolean =>
  isSharded(A) && (method === 'lapack' || isWide(A));

const fits = (method: DirectSvd, A: Description): boolean => directMemory(method, A) <= memoryLimit(A);

export function planSvd(A: Description, request: SvdRequest): Attempt[] {
  const { method, rank, tol, accuracy, vectors } = request;
  const truncated = rank !== undefined || tol !== undefined;
  if (method === 'farPCA' && accuracy !== undefined)
    throw badOption("farPCA does not iterate to an accuracy: leave it out, or use method: 'rbki'");

  if (method === 'covariance' || method === 'qr' || method === 'lapack') {
    if (gathers(method, A))
      throw badOption(
        `method '${method}' would gather a sharded ${shapeOf(A)} matrix on one rank; leave method out`,
      );
    const methods: DirectSvd[] = method === 'covariance' ? [...shortcuts(A, request), 'qr'] : [method];
    return methods.map((by) => direct(by, A));
  }
  if (method || (truncated && A.storage.kind === 'operator') || gathers('qr', A))
    return iterations(A, truncated ? request : { ...request, rank: shortSide(A) }, unlimited);

  const cost = (by: DirectSvd) =>
    shortSide(A) <= largestDirect && !gathers(by, A) && fits(by, A) ? directCost(by, A, request) : unlimited;
  const stable = gathers('lapack', A) || cost('qr') < cost('lapack') ? 'qr' : 'lapack';
  // A full SVD is expected to be backward stable. Components alone are not compared that finely.
  const allowed = truncated || vectors === 'right' ? shortcuts(A, request) : [];
  const margin = (by: DirectSvd) => (by === 'covariance' && A.dtype === 'float32' ? tuning.leastGain : 1);
  const methods: DirectSvd[] = [...allowed.filter((by) => margin(by) * cost(by) < cost(stable)), stable];
  // Iteration goes before the first method that it promises to beat, and may cost as much.
  // Wider sums follow at once on the first, since they cost less than an iteration that fails.
  const rivals = methods.filter((by, place) => place === 0 || by !== 'covariance64');
  const rival = truncated && rivals.find((by) => iterationCost(A, request) < cost(by));
  return methods.flatMap((by) => [...(by === rival ? iterations(A, request, cost(by)) : []), direct(by, A)]);
}

/** For a driver that is called by its name. On a disk, a basis on one side halves RBKI's passes. */
export function planDriver(
  driver: 'rbki' | 'farPCA' | 'rsvd',
  A: Description,
  request: SvdRequest,
): Attempt[] {
  const last = iteration(driver, A, request, unlimited);
  const oneSided = driver === 'rbki' && A.storage.kind === 'disk' && gramResolves(request.tol, A.dtype);
  return oneSided ? [gramKrylov(A, request, unlimited), last] : [last];
}

/** The routes through AᵀA that can resolve the tolerance, cheapest first. */
function shortcuts(A: Description, { tol }: SvdRequest): DirectSvd[] {
  const own: DirectSvd[] = gramResolves(tol, A.dtype) ? ['covariance'] : [];
  const widens = A.dtype === 'float32' && gramResolves(tol, 'float64') && fits('covariance64', A);
  return widens ? [...own, 'covariance64'] : own;
}

function direct(driver: DirectSvd, A: Description): Attempt {
  const on = A.storage.kind === 'operator' ? 'copy' : undefined;
  const refusal = fits(driver, A)
    ? undefined
    : `a direct SVD of a ${shapeOf(A)} matrix does not fit in the memory that it was opened with; ask for fewer components, by iteration, or raise memory`;
  return { driver, transpose: isWide(A), on, width: 0, costLimit: unlimited, refusal };
}

function iterations(A: Description, request: SvdRequest, costLimit: number): Attempt[] {
  const { tol } = request;
  const { kind } = A.storage;
  const byGram = gramResolves(tol, A.dtype);
  const krylov = iteratesByKrylov(A, request);
  const last = iteration(krylov ? 'rbki' : 'farPCA', A, request, costLimit);

  if (tol !== undefined && tol < toleranceFloor(A.dtype))
    return [{ ...last, driver: 'sampledResidual', width: blockWidth('sampledResidual', A, request) }];
  // farPCA's power steps work on the side of the columns, which should be the short one, and whole.
  if (!krylov) return [{ ...last, transpose: isWide(A) && !isSharded(A) }];
  return byGram && kind !== 'operator' ? [gramKrylov(A, request, costLimit), last] : [last];
}

function gramKrylov(A: Description, request: SvdRequest, costLimit: number): Attempt {
  return {
    driver: 'gramKrylov',
    transpose: isWide(A),
    width: blockWidth('gramKrylov', A, request),
    costLimit,
  };
}

/** An iteration with bases on both sides of A. If they do not fit in memory, it runs on R, which is A in other coordinates. */
function iteration(driver: Iteration, A: Description, request: SvdRequest, costLimit: number): Attempt {
  const attempt = { driver, transpose: false, width: blockWidth(driver, A, request), costLimit };
  const bases = basisColumns(driver, request) * ((A.storage.longestShard ?? A.rows) + A.cols);
  if (bases <= memoryLimit(A)) return attempt;
  if (fits('qr', A) && !gathers('qr', A)) {
    const R: Description = {
      rows: shortSide(A),
      cols: shortSide(A),
      dtype: A.dtype,
      storage: { kind: 'dense' },
    };
    return { ...attempt, transpose: isWide(A), on: 'triangle', width: blockWidth(driver, R, request) };
  }
  const bytes = bytesPerEntry(A.dtype);
  if (bytes * (bases - memoryLimit(A)) <= toleratedExcess) return attempt;
  const needed = Math.ceil((4 / 3) * bytes * Math.min(bases, directMemory('qr', A)));
  const refusal = `the bases for this call on a ${shapeOf(A)} matrix do not fit in the memory that it was opened with; raise memory to ${needed}, or ask for a lower rank`;
  return { ...attempt, refusal };
}
