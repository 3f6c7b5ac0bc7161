// The thin QR, by whichever method suits the shape. CholeskyQR2 is algorithm 5 of Hutter and
// Solomonik, "Communication-avoiding CholeskyQR2 for rectangular matrices".

import { checkEntries, type FloatArray } from '../../core/arrays.js';
import { boolean, oneOf } from '../../core/checks.js';
import { diagonalSigns, type Matrix } from '../../core/matrix.js';
import { type ResultOptions, readOptions } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { scaleColumns } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { planQr, type QrAttempt, type QrMethod, type QrRequest, qrMethods } from '../../plan/qr.js';
import type { ImplicitFactor } from '../../sources/implicit.js';
import { type Input, type OnDisk, ownSource, type RowsLike, runnersFor } from '../../sources/input.js';
import type { DataSource } from '../../sources/source.js';
import { choleskyQr, multiplyTriangles, type PartialQr } from '../orthonormalise.js';
import { type Factor, type FactorOptions, type Factors, factorChecks, Workspace } from '../workspace.js';
import { mixedGramSchmidt } from './gram-schmidt.js';
import { byReflectors } from './householder.js';
import { preconditionedQr } from './rp-cholesky-qr.js';
import { byTiles } from './tiled.js';
import { tsqrInPlace, tsqrPanel } from './tsqr.js';

/** The options of `qr`. */
export interface QrOptions<F extends Factors = 'explicit'> extends FactorOptions<F> {
  /** By default it is chosen from the shape. One that breaks down, or needs a tall A, hands over to another. */
  method?: QrMethod | undefined;
  /** Make Q square, and give R the shape of A. */
  full?: boolean | undefined;
  /** For a `ShardedMatrix`. If false, each rank gets an even share of the rows of R, and not all of them. */
  gather?: boolean | undefined;
}

/** What `qr` returns. */
export interface QrResult<F extends Factors = 'explicit', Data extends FloatArray = FloatArray> {
  Q: Factor<F, Data>;
  /** Its diagonal is not negative, so for A of full rank all methods agree. */
  R: Matrix<Data>;
  /** The method that finished. */
  method: QrMethod;
}

type Unformed = 'implicit' | 'none';

/** For a `DiskMatrix`. */
export interface DiskQrOptions<F extends Unformed = 'implicit'> extends ResultOptions {
  factors?: F | undefined;
  method?: 'tiled' | undefined;
}

/** Both factors stay in a scratch file. */
export interface DiskQrResult<F extends Unformed = 'implicit'> {
  Q: Factor<F>;
  /** `R.block()` reads all of it. */
  R: ImplicitFactor;
  method: 'tiled';
  /** Frees the scratch file now, and not when the factors are collected. */
  close(): void;
}

/** A Source that has a QR of its own, and checks the options for it. */
export interface FactorsItself {
  qr(options?: object): Task<QrResult<Factors> | DiskQrResult<Unformed>>;
}

/** A ← Q, for a tall A. */
function* inPlace(
  work: Workspace,
  attempt: QrAttempt,
  seed?: number,
): Task<PartialQr & { method: QrMethod }> {
  const { A } = work;
  const { overRows } = work.source;
  if (attempt === 'tsqr')
    return { R: yield* overRows.qr(A, tsqrInPlace), orthonormal: true, method: attempt };
  if (attempt === 'gramSchmidt') return { ...(yield* mixedGramSchmidt(A, overRows)), method: attempt };
  if (attempt === 'choleskyQR2') return { ...(yield* choleskyQr(A, 2, overRows)), method: attempt };
  return { ...(yield* preconditionedQr(work, { seed, sketch: 'sparse' })), orthonormal: true };
}

/** Whatever an attempt that broke down has divided out of A stays in `earlier`. */
function* carryOut(
  [attempt, ...later]: QrAttempt[],
  work: Workspace,
  seed?: number,
  earlier?: Matrix,
): Task<QrResult<Factors>> {
  if (attempt === 'tiled') return Object.assign(yield* byTiles(work), { method: attempt });
  if (attempt === 'householder') return Object.assign(yield* byReflectors(work), { method: attempt });
  if (attempt === 'tsqrPanels') return { ...(yield* byReflectors(work, tsqrPanel)), method: 'tsqr' };
  const found = yield* inPlace(work, attempt, seed);
  const R = found.R ? yield* multiplyTriangles(found.R, earlier) : earlier;
  if (!found.orthonormal || !R) return yield* carryOut(later, work, seed, R);
  const signs = diagonalSigns(R);
  if (signs.includes(-1)) for (const M of [work.A, R.T]) yield scaleColumns(M, signs);
  return Object.assign(yield* work.closeFormed(R), { method: found.method });
}

const checks = { ...factorChecks, method: oneOf(...qrMethods), full: boolean };

/** For options that have been checked, and rows that are in memory. */
export function* inWorkspace(input: Input, options: QrOptions<Factors> & QrRequest): Task<QrResult<Factors>> {
  const work = yield* Workspace.open(input, options, ({ rows }) => {
    if (options.full && (options.factors ?? 'explicit') === 'explicit')
      checkEntries(rows, rows, "; pass factors: 'implicit' to leave the full Q unformed");
  });
  return yield* carryOut(planQr(work.source, options), work, options.seed);
}

function* qrTask(input: Input, given?: QrOptions<Factors>): Task<unknown> {
  const own: (DataSource & Partial<FactorsItself>) | undefined = ownSource(input);
  if (own?.qr) return yield* own.qr(given);
  return yield* inWorkspace(input, readOptions('qr', given as QrRequest, checks));
}

/** A = QR, with Q orthonormal to rounding for any A. */
export function qr<F extends Unformed = 'implicit'>(A: OnDisk, options?: DiskQrOptions<F>): DiskQrResult<F>;
export function qr<F extends Factors = 'explicit', In extends RowsLike = RowsLike>(
  A: In,
  options?: QrOptions<F>,
): QrResult<F, Precision<In>>;
export function qr(A: RowsLike | OnDisk, options?: QrOptions<Factors>): unknown {
  return runnersFor('qr', A, (input) => qrTask(input, options)).sync(options);
}

/** `qr`, leaving the event loop free. */
export function qrAsync<F extends Unformed = 'implicit'>(
  A: OnDisk,
  options?: DiskQrOptions<F>,
): Promise<DiskQrResult<F>>;
export function qrAsync<F extends Factors = 'explicit', In extends RowsLike = RowsLike>(
  A: In,
  options?: QrOptions<F>,
): Promise<QrResult<F, Precision<In>>>;
export function qrAsync(A: RowsLike | OnDisk, options?: QrOptions<Factors>): Promise<unknown> {
  return runnersFor('qr', A, (input) => qrTask(input, options)).async(options);
}
