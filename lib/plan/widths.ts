// How many columns each iteration multiplies at a time, and how many it holds.
import { bytesPerEntry } from '../core/arrays.js';
import { type Description, longSide, shortSide } from '../core/description.js';
import { rankLimit } from '../core/options.js';
import { tuning } from '../kernels/tuning.js';
import { memoryLimit } from './costs.js';
import type { SvdRequest } from './goal.js';

export type Iteration = 'gramKrylov' | 'rbki' | 'farPCA' | 'rsvd' | 'sampledResidual';

/** The size at which Krylov bases are restarted. */
export function restartSize(rank: number, width: number): number {
  return 3 * rank + 8 * width + 32;
}

/** How many triplets a restart keeps. */
export const restartKeeps = (rank: number, width: number): number =>
  Math.round((2 * rank + restartSize(rank, width)) / 3);

/** The next width, where a block may have missed copies of a repeated value. */
export const widerBlock = (rank: number, width: number): number =>
  Math.min(4 * width, Math.ceil((4 / 3) * rank));

/** The most columns that `farPCA` and `rsvd` sample. */
export function sampleLimit(A: Description, { rank, oversample = 10 }: SvdRequest): number {
  const limit = rankLimit(A, rank);
  return limit && Math.min(limit + oversample, shortSide(A));
}

/** The least that an iteration holds on each side of A, with its blocks. With `tol` alone, what it starts with. */
export function basisColumns(
  method: Iteration,
  { rank, blockSize = 8, oversample = 10 }: SvdRequest,
): number {
  if (method === 'rbki') return restartSize(rank ?? 0, blockSize) + 3 * blockSize;
  return 2 * (rank === undefined ? 64 : rank + oversample);
}

/** On a disk a wide block costs no more than a narrow one, and saves passes. So it is as wide as is wanted, and fits. */
function widestFitting(A: Description, wanted: number, entriesFor: (width: number) => number): number {
  let width = 8 * Math.ceil(wanted / 8);
  while (width > 8 && entriesFor(width) > memoryLimit(A)) width -= 8;
  return width;
}

function krylovWidth(A: Description, { rank, tol }: SvdRequest, bothSides: boolean): number {
  const limit = rankLimit(A, rank);
  if (A.storage.kind === 'disk') {
    const expected = tol === undefined ? limit : 48;
    // A Gram product in two passes holds one block on the long side, and the basis is about twelve blocks.
    const rows = shortSide(A) + (bothSides ? longSide(A) : A.storage.onePass ? 0 : longSide(A) / 12);
    const entriesFor = (width: number) => rows * (restartSize(expected, width) + 3 * width);
    return widestFitting(A, Math.max(32, expected + 16), entriesFor);
  }
  // A product with a narrow block costs no more than reading A, and narrow blocks go deeper for the same work.
  if (rank === undefined) return 16;
  return Math.max(tuning.cacheLineBytes / bytesPerEntry(A.dtype), limit <= 64 ? 8 : limit <= 256 ? 16 : 32);
}

function farPcaWidth(A: Description, request: SvdRequest): number {
  const wanted = request.tol === undefined ? sampleLimit(A, request) : 64;
  if (A.storage.kind === 'disk') return widestFitting(A, wanted, (width) => 2 * width * (A.rows + A.cols));
  // The authors' block size, rounded up to whole vectors.
  return 8 * Math.ceil(Math.max(20, shortSide(A) / 100) / 8);
}

export function blockWidth(method: Iteration, A: Description, request: SvdRequest): number {
  if (request.blockSize !== undefined) return request.blockSize;
  if (method === 'farPCA') return farPcaWidth(A, request);
  if (method === 'rbki' || method === 'gramKrylov') return krylovWidth(A, request, method === 'rbki');
  return method === 'rsvd' && request.tol === undefined ? sampleLimit(A, request) : 32;
}
