// LU, and square systems by it, straight on LAPACK.
import { applySwaps, epsilon, type FloatArray, indexRange } from '../../core/arrays.js';
import { requireSquare, singular } from '../../core/errors.js';
import { columnsOf, type Matrix, type MatrixLike, rowsOf, setDiagonal } from '../../core/matrix.js';
import { type ResultOptions, readOptions, resultChecks } from '../../core/options.js';
import { largestOf, type SameKind, type Sides } from '../../core/vectors.js';
import { absoluteSumsOf, copyOf, identity, packed, upperOf } from '../../kernels/dense.js';
import {
  accept,
  balanceColumns,
  finiteNorm,
  rejectOverflow,
  type Stored,
  unitScale,
} from '../../kernels/inputs.js';
import { gecon, getrf, getrs, scaleColumns } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { RightSide } from '../../sources/right-side.js';

/** A[perm, :] = LU */
export interface LuResult {
  /** m × min(m, n), with a unit diagonal. */
  L: Matrix;
  U: Matrix;
  perm: Int32Array;
}

export function* acceptSquare(source: MatrixLike, advice = ''): Task<Stored> {
  const A = yield* accept(source, 'A');
  requireSquare(A, advice);
  return A;
}

function* luTask(source: MatrixLike, options?: ResultOptions): Task<LuResult> {
  const { order = 'row' } = readOptions('lu', options, resultChecks);
  const A = yield* accept(source, 'A');
  // Scaling up keeps the reciprocal of a pivot finite. Scaling down could flush small entries to zero.
  const scale = Math.max(1, unitScale(yield* finiteNorm(A, 'A'), A.dtype));
  const k = Math.min(A.rows, A.cols);
  const [LU, swaps, perm] = [yield* copyOf(A, 'col', scale), new Int32Array(k), indexRange(A.rows)];
  // A zero pivot is no failure here: the factors exist, and U is singular.
  yield getrf(LU, swaps);
  applySwaps(perm, swaps);
  const L = (yield* upperOf(columnsOf(LU, 0, k).T, order === 'row' ? 'col' : 'row')).T;
  setDiagonal(L, new Float64Array(k).fill(1));
  const U = yield* upperOf(rowsOf(LU, 0, k), order, 1 / scale);
  yield* rejectOverflow(U, 'U');
  yield progress('factor', k, k);
  return { L, U, perm };
}

/** The LU of A with its rows and then its columns scaled to unit length, or the other way round. */
function* equilibratedLu(
  A: Stored,
  columnsFirst: boolean,
): Task<{ LU: Matrix; swaps: Int32Array; scales: Float64Array[]; condition: number }> {
  const LU = yield* copyOf(A);
  const swaps = new Int32Array(A.rows);
  const scales: Float64Array[] = [];
  for (const side of columnsFirst ? [1, 0] : [0, 1])
    scales[side] = yield* balanceColumns(side === 0 ? LU.T : LU);
  const norm = largestOf(yield* absoluteSumsOf(LU));
  const condition = (yield getrf(LU, swaps)) ? Number.POSITIVE_INFINITY : 1 / (yield gecon(LU, norm));
  return { LU, swaps, scales, condition };
}

/** B ← A⁻¹B. Neither the units of the rows nor those of the columns make A singular. */
function* divideBy(A: Stored, B: Matrix, alternative: string): Task {
  const limit = 1 / epsilon(A.dtype);
  const first = yield* equilibratedLu(A, false);
  const second = first.condition <= Math.sqrt(limit) ? first : yield* equilibratedLu(A, true);
  const { LU, swaps, scales, condition } = first.condition <= second.condition ? first : second;
  if (!(condition <= limit))
    throw singular(
      `A is singular in ${A.dtype}: its condition number is about ${condition.toPrecision(2)}. Use ${alternative}`,
    );
  yield scaleColumns(B.T, scales[0]);
  yield getrs(LU, swaps, B);
  yield scaleColumns(B.T, scales[1]);
  yield progress('solve', 1, 1);
}

function* solveTask(source: MatrixLike, sides: unknown, options?: ResultOptions): Task<Matrix | FloatArray> {
  const { order = 'row' } = readOptions('solve', options, resultChecks);
  const A = yield* acceptSquare(source, '. lstsq takes any shape');
  const b = yield* RightSide.accept(sides, A);
  yield* finiteNorm(A, 'A');
  const X = yield* b.scaled();
  yield* divideBy(A, X, 'lstsq');
  return yield* b.restore(X, order);
}

function* invTask(source: MatrixLike, options?: ResultOptions): Task<Matrix> {
  const { order = 'row' } = readOptions('inv', options, resultChecks);
  const A = yield* acceptSquare(source, '. pinv takes any shape');
  yield* finiteNorm(A, 'A');
  const X = yield* identity(A, A.rows);
  yield* divideBy(A, X, 'pinv');
  yield* rejectOverflow(X, 'the inverse');
  return yield* packed(X, order);
}

/** LU with partial pivoting, of any shape. */
export function lu(A: MatrixLike, options?: ResultOptions): LuResult {
  return runSync(luTask(A, options), options);
}

export function luAsync(A: MatrixLike, options?: ResultOptions): Promise<LuResult> {
  return runAsync(luTask(A, options), options);
}

/** The x with Ax = b, of b's kind. It throws if A is singular to working precision. */
export function solve<B extends Sides>(A: MatrixLike, b: B, options?: ResultOptions): SameKind<B> {
  return runSync(solveTask(A, b, options), options) as SameKind<B>;
}

export function solveAsync<B extends Sides>(
  A: MatrixLike,
  b: B,
  options?: ResultOptions,
): Promise<SameKind<B>> {
  return runAsync(solveTask(A, b, options), options) as Promise<SameKind<B>>;
}

/** A⁻¹. It throws if A is singular to working precision. */
export function inv(A: MatrixLike, options?: ResultOptions): Matrix {
  return runSync(invTask(A, options), options);
}

export function invAsync(A: MatrixLike, options?: ResultOptions): Promise<Matrix> {
  return runAsync(invTask(A, options), options);
}
