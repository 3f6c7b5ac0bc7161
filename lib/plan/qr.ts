// Which methods `qr` tries, and the sizes of the panels, sketches and scratch of the factorizations.
import { type Description, isSharded, type Shape, shortSide } from '../core/description.js';
import { tuning } from '../kernels/tuning.js';

export const qrMethods = [
  'householder',
  'tsqr',
  'choleskyQR2',
  'gramSchmidt',
  'rpCholeskyQR',
  'tiled',
] as const;
type OwnMethod = (typeof qrMethods)[number];
/** The methods of `qr`. The last two are for a `ShardedMatrix`. */
export type QrMethod = OwnMethod | 'caqr' | 'choleskyQR2-3d';

/** 'tsqrPanels' is Householder QR with each panel factored by TSQR. */
export type QrAttempt = OwnMethod | 'tsqrPanels';

export interface QrRequest {
  method?: OwnMethod | undefined;
  factors?: 'explicit' | 'implicit' | 'none';
  overwrite?: boolean;
  full?: boolean;
}

/** Each goes on from where the one before it broke down. The last cannot fail. */
export function planQr(A: Description, request: QrRequest): QrAttempt[] {
  const { factors = 'explicit' } = request;
  // Only reflectors hold the columns of Q beyond those of A.
  if (request.full && A.rows > A.cols) return [request.method === 'tsqr' ? 'tsqrPanels' : 'householder'];
  const sharded = isSharded(A);
  const isLong =
    A.rows >= (factors === 'explicit' ? 4 : 16) * A.cols && A.rows * A.cols >= tuning.choleskyQrEntries;
  const byGram = sharded || (isLong && gramFits(A, scratchLimit(A, request)));
  const method = request.method ?? (byGram ? 'choleskyQR2' : 'householder');

  if (method === 'tiled') return [method];
  // A single panel's TSQR gives Q itself, so there is nothing to reconstruct.
  if (method === 'tsqr')
    return sharded || (factors === 'explicit' && A.cols <= Math.min(tuning.tsqrWidth, A.rows))
      ? [method]
      : ['tsqrPanels'];
  if (method === 'householder' || A.rows < A.cols) return ['householder'];
  if (method !== 'rpCholeskyQR') return [method, 'rpCholeskyQR'];
  return sketchFits(A, scratchLimit(A, request)) ? [method] : ['householder'];
}

/**
 * The entries of scratch that a driver may hold beside its panels. With `overwrite` and no formed factors
 * the caller is short of memory, and all scratch together stays within 15% of A.
 */
export function scratchLimit(A: Description, { overwrite, factors = 'explicit' }: QrRequest): number {
  const entries = A.rows * A.cols;
  const isShort = overwrite && factors !== 'explicit' && entries >= tuning.worthSparing && !isSharded(A);
  return isShort ? entries / 16 : Number.POSITIVE_INFINITY;
}

/** Columns per step. A step's scratch is a few panels, and whoever passes `overwrite` wants that small beside A. */
export function panelWidth(A: Shape, overwrite = false): number {
  const short = shortSide(A);
  const { width } = tuning.panelWidths.find(({ upTo }) => short <= upTo) ?? tuning.panelWidths[0];
  if (!overwrite || A.rows * A.cols < tuning.worthSparing) return width;
  return Math.min(width, 8 * Math.max(1, Math.min(3, Math.floor(short / 200)), Math.floor(short / 500)));
}

/** A Gram matrix comes with partial sums, an inverse and a second pass. */
export const gramFits = (A: Shape, scratch: number): boolean => scratch >= 10 * A.cols ** 2;

/** A sketch with fewer rows per column is no preconditioner. */
const leastSketchRatio = 1.25;

export const sketchFits = (A: Shape, scratch: number): boolean => scratch >= leastSketchRatio * A.cols ** 2;

/** For `rpCholeskyQR`, whose paper takes 3n rows. More make a second pass rare, and cost little while few beside m. */
export function sampledRows({ rows: m, cols: n }: Shape, scratch: number, oversample?: number): number {
  if (oversample !== undefined) return n + Math.min(oversample, 2 * m + 16);
  return (
    Math.min(
      8 * n,
      Math.max(3 * n, Math.floor(m / 8)),
      Math.floor(Math.max(scratch / n, leastSketchRatio * n)),
    ) + 16
  );
}

/** For `hqrrp`: how many columns of a wide A's sketch to hold at a time, if not all. Choosing pivots copies them. */
export function sketchPieceWidth(A: Shape, height: number, scratch: number): number | undefined {
  const width = Math.floor(scratch / (4 * height));
  return A.cols <= Math.max(A.rows, 2 * width) || width < 4 * height ? undefined : Math.min(width, 4096);
}
