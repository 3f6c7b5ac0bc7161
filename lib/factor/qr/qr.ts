// The thin QR, by whichever method suits the shape. CholeskyQR2 is algorithm 5 of Hutter and
// Solomonik, "Communication-avoiding CholeskyQR2 for rectangular matrices".
import { oneOf } from '../../core/checks.js';
import type { Matrix, MatrixLike } from '../../core/matrix.js';
import { type ResultOptions, readOptions } from '../../core/options.js';
import { diagonalSigns } from '../../core/views.js';
import { scaleColumns } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { elsewhereOf, type OnDisk } from '../../sources/elsewhere.js';
import type { ImplicitFactor } from '../../sources/implicit.js';
import { runOn, runOnAsync, type Sharded } from '../../sources/joint.js';
import { choleskyPasses, multiplyTriangles } from '../orthonormalise.js';
import { type Factor, type FactorOptions, type Factors, factorChecks, Workspace } from '../workspace.js';
import { mixedGramSchmidt } from './gram-schmidt.js';
import { byReflectors } from './householder.js';
import { closeFormed, hasRoomForGram, preconditionedQr } from './rp-cholesky-qr.js';
import { byTiles } from './tiled.js';
import { tsqrInPlace, tsqrPanel, tsqrWidth } from './tsqr.js';

const methods = ['householder', 'tsqr', 'choleskyQR2', 'gramSchmidt', 'rpCholeskyQR', 'tiled'] as const;
export type QrMethod = (typeof methods)[number];

export interface QrOptions<F extends Factors = 'explicit'> extends FactorOptions<F> {
  /** By default it is chosen from the shape. One that breaks down, or needs a tall A, hands over to another. */
  method?: QrMethod;
}

export interface QrResult<F extends Factors = 'explicit'> {
  Q: Factor<F>;
  /** Its diagonal is not negative, so for A of full rank all methods agree. */
  R: Matrix;
  /** The method that finished. */
  method: QrMethod;
}

type Unformed = 'implicit' | 'none';

/** For a `DiskMatrix`. */
export interface DiskQrOptions<F extends Unformed = 'implicit'> extends ResultOptions {
  factors?: F;
  method?: 'tiled';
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

/** A ← Q, for a tall A. Whatever a method that broke down has divided out stays in R. */
function* inPlace(work: Workspace, method: QrMethod, seed?: number): Task<{ R: Matrix; method: QrMethod }> {
  const { A, shards } = work;
  if (method === 'tsqr') return { R: yield* shards?.qr(A) ?? tsqrInPlace(A), method };
  const { R, orthonormal } =
    method === 'gramSchmidt'
      ? yield* mixedGramSchmidt(A, shards)
      : yield* choleskyPasses(A, method === 'choleskyQR2' ? 2 : 0, undefined, shards);
  if (R && orthonormal) return { R, method };
  const rest = yield* preconditionedQr(work, { seed, sketch: 'sparse' });
  return { R: yield* multiplyTriangles(rest.R, R), method: rest.method };
}

function* formed(work: Workspace, wanted: QrMethod, seed?: number): Task<QrResult<Factors>> {
  const { R, method } = yield* inPlace(work, wanted, seed);
  const signs = diagonalSigns(R);
  if (signs.includes(-1)) for (const M of [work.A, R.T]) yield scaleColumns(M, signs);
  return { ...(yield* closeFormed(work, R)), method };
}

function fastestFor(work: Workspace): QrMethod {
  const { rows, cols } = work.A;
  const tall = rows >= (work.factors === 'explicit' ? 4 : 16) * cols && rows * cols >= 2 ** 14;
  return tall && hasRoomForGram(work) ? 'choleskyQR2' : 'householder';
}

const checks = { ...factorChecks, method: oneOf(...methods) };
const shardedChecks = { ...checks, method: oneOf('tsqr', 'choleskyQR2', 'gramSchmidt', 'rpCholeskyQR') };

function* qrTask(source: unknown, given?: QrOptions<Factors>): Task<unknown> {
  const elsewhere = elsewhereOf(source);
  if (elsewhere?.qr) return yield* elsewhere.qr(given);
  const options = readOptions('qr', given, elsewhere?.shard ? shardedChecks : checks);
  const work = yield* Workspace.open(source, options);
  const { A, factors, shards } = work;
  if (shards) return yield* formed(work, options.method ?? 'choleskyQR2', options.seed);
  const wanted = options.method ?? fastestFor(work);
  if (wanted === 'tiled') return { ...(yield* byTiles(work)), method: wanted };
  // A single panel's TSQR gives Q itself, so there is nothing to reconstruct.
  if (wanted === 'tsqr' && (factors !== 'explicit' || A.cols > Math.min(tsqrWidth, A.rows)))
    return { ...(yield* byReflectors(work, tsqrPanel)), method: wanted };
  if (wanted === 'householder' || A.rows < A.cols)
    return { ...(yield* byReflectors(work)), method: 'householder' };
  return yield* formed(work, wanted, options.seed);
}

/** A = QR, with Q orthonormal to rounding for any A. */
export function qr<F extends Unformed = 'implicit'>(A: OnDisk, options?: DiskQrOptions<F>): DiskQrResult<F>;
export function qr<F extends Factors = 'explicit'>(
  A: MatrixLike | Sharded,
  options?: QrOptions<F>,
): QrResult<F>;
export function qr(A: unknown, options?: QrOptions<Factors>): unknown {
  return runOn('qr', A, (source) => qrTask(source, options), options);
}

export function qrAsync<F extends Unformed = 'implicit'>(
  A: OnDisk,
  options?: DiskQrOptions<F>,
): Promise<DiskQrResult<F>>;
export function qrAsync<F extends Factors = 'explicit'>(
  A: MatrixLike | Sharded,
  options?: QrOptions<F>,
): Promise<QrResult<F>>;
export function qrAsync(A: unknown, options?: QrOptions<Factors>): Promise<unknown> {
  return runOnAsync('qr', A, (source) => qrTask(source, options), options);
}
