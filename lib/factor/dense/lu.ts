// LU, and the solution and inverse of a square system.

import { applySwaps, epsilon, type FloatArray, indexRange } from '../../core/arrays.js';
import { requireSquare } from '../../core/errors.js';
import { columnsOf, Matrix, type MatrixLike, rowsOf, setDiagonal } from '../../core/matrix.js';
import { type Order, type ResultOptions, readOptions, resultChecks } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { scratchIndices, scratchNumbers } from '../../core/scratch.js';
import { largestOf, type SameKind, type Sides } from '../../core/vectors.js';
import { absoluteSumsOf, copyOf, packed, scratch, upperOf } from '../../kernels/dense.js';
import { accept, finiteNorm, rejectOverflow, type Stored, unitScale } from '../../kernels/inputs.js';
import { equilibrate, inverseNorm, scaleColumns } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { hookOf, type Input, type RowsLike, runnersFor } from '../../sources/input.js';
import { RightSide } from '../../sources/right-side.js';
import { divideByLu, invertInPlace, luInPlace } from './elimination.js';
import { conditionFrom, type Eliminated, requireRegular, type Solves, withSolve } from './factored.js';

/** A[perm, :] = LU */
export interface LuResult<Data extends FloatArray = FloatArray> {
  /** m × min(m, n), with a unit diagonal. */
  L: Matrix<Data>;
  U: Matrix<Data>;
  perm: Int32Array;
}

/** What `lu` returns. A copy that was cloned or spread is a plain `LuResult`. */
export interface SolvableLu<Data extends FloatArray = FloatArray> extends LuResult<Data>, Solves<Data> {}

export function* acceptSquare(source: unknown, advice = ''): Task<Stored> {
  const A = yield* accept(source, 'A');
  requireSquare(A, advice);
  return A;
}

function* luTask(source: MatrixLike, options?: ResultOptions): Task<SolvableLu> {
  const { order = 'row' } = readOptions('lu', options, resultChecks);
  const A = yield* accept(source, 'A');
  // Scaling up keeps the reciprocal of a pivot finite. Scaling down could flush small entries to zero.
  const scale = Math.max(1, unitScale(yield* finiteNorm(A, 'A'), A.dtype));
  const k = Math.min(A.rows, A.cols);
  const LU = yield* copyOf(A, order, scale);
  const swaps = new Int32Array(k);
  // A zero pivot is no failure here: the factors exist, and U is singular.
  yield* luInPlace(LU, swaps);
  const perm = applySwaps(indexRange(A.rows), swaps);
  const L = (yield* upperOf(columnsOf(LU, 0, k).T, order === 'row' ? 'col' : 'row')).T;
  setDiagonal(L, new Float64Array(k).fill(1));
  const U = yield* upperOf(rowsOf(LU, 0, k), order, 1 / scale);
  yield* rejectOverflow(U, 'U');
  yield progress('factor', k, k);
  return withSolve({ L, U, perm });
}

/** Overwrites M, and gives ‖M⁻¹‖₁, or ‖M⁻ᵀ‖₁. */
type Elimination<Extra> = (M: Matrix, transpose: boolean) => Task<Extra & { inverseNorm: number }>;

/** Scales the rows of A and then its columns, or the other way round, and eliminates. */
function* scaleAndEliminate<Extra>(
  A: Stored,
  columnsFirst: boolean,
  eliminate: Elimination<Extra>,
): Task<Eliminated & { found: Extra }> {
  const M = A instanceof Matrix ? scratch(A, A.rows, A.cols, A.order) : yield* copyOf(A, 'row');
  const from = A instanceof Matrix ? A : M;
  const rowScales = scratchNumbers(A.rows);
  const columnScales = scratchNumbers(A.cols);
  const norm = yield columnsFirst
    ? equilibrate(from.T, M.T, columnScales, rowScales)
    : equilibrate(from, M, rowScales, columnScales);
  if (!Number.isFinite(norm)) yield* finiteNorm(A, 'A');
  const found = yield* eliminate(M, columnsFirst);
  const condition = conditionFrom(norm, found.inverseNorm);
  return { M, rowScales, columnScales, condition, found };
}

/** Neither the units of the rows nor those of the columns make A singular. */
function* eliminateOrRefuse<Extra>(
  A: Stored,
  alternative: string,
  eliminate: Elimination<Extra>,
): Task<Eliminated & { found: Extra }> {
  const limit = 1 / epsilon(A.dtype);
  const first = yield* scaleAndEliminate(A, false, eliminate);
  const second = first.condition <= Math.sqrt(limit) ? first : yield* scaleAndEliminate(A, true, eliminate);
  const better = first.condition <= second.condition ? first : second;
  requireRegular(A, better.condition, alternative);
  return better;
}

function* factor(M: Matrix, transpose: boolean): Task<{ swaps: Int32Array; inverseNorm: number }> {
  const swaps = scratchIndices(M.rows);
  const isSingular = yield* luInPlace(M, swaps);
  return { swaps, inverseNorm: isSingular ? Number.POSITIVE_INFINITY : yield inverseNorm(M, transpose) };
}

/** Elimination on the rows leaves XM − I small. On the transpose it leaves MX − I small, as solving for X would. */
function* invert(M: Matrix, transpose: boolean): Task<{ inverseNorm: number }> {
  if (!(yield* invertInPlace(M.T))) return { inverseNorm: Number.POSITIVE_INFINITY };
  return { inverseNorm: largestOf(yield* absoluteSumsOf(transpose ? M.T : M)) };
}

/** A Source that has an elimination of its own. */
export interface EliminatesItself {
  solve(b: Sides, order: Order): Task<Matrix | FloatArray>;
}

function* solveTask(source: Input, sides: Sides, options?: ResultOptions): Task<Matrix | FloatArray> {
  const { order = 'row' } = readOptions('solve', options, resultChecks);
  const own = hookOf<EliminatesItself>(source, 'solve');
  if (own) return yield* own.solve(sides, order);
  const A = yield* acceptSquare(source, '. lstsq takes any shape');
  const b = yield* RightSide.accept(sides, A);
  const X = yield* b.scaled();
  const { M, found, rowScales, columnScales } = yield* eliminateOrRefuse(A, 'lstsq', factor);
  yield scaleColumns(X.T, rowScales);
  yield* divideByLu(M, found.swaps, X);
  yield scaleColumns(X.T, columnScales);
  yield progress('solve', 1, 1);
  return yield* b.restore(X, order);
}

function* invTask(source: MatrixLike, options?: ResultOptions): Task<Matrix> {
  const { order = 'row' } = readOptions('inv', options, resultChecks);
  const A = yield* acceptSquare(source, '. pinv takes any shape');
  const { M: X, rowScales, columnScales } = yield* eliminateOrRefuse(A, 'pinv', invert);
  yield scaleColumns(X, rowScales);
  yield scaleColumns(X.T, columnScales);
  yield* rejectOverflow(X, 'the inverse');
  yield progress('solve', 1, 1);
  return yield* packed(X, order);
}

/** LU with row pivoting, of any shape. No entry of L exceeds 1 in magnitude, or 8 if A has 16384 rows or more. */
export function lu<In extends MatrixLike = MatrixLike>(
  A: In,
  options?: ResultOptions,
): SolvableLu<Precision<In>> {
  return runSync(luTask(A, options), options);
}

/** `lu`, leaving the event loop free. */
export function luAsync<In extends MatrixLike = MatrixLike>(
  A: In,
  options?: ResultOptions,
): Promise<SolvableLu<Precision<In>>> {
  return runAsync(luTask(A, options), options);
}

/** The x with Ax = b, of b's kind. It throws if A is singular to working precision. */
export function solve<B extends Sides, In extends RowsLike = MatrixLike>(
  A: In,
  b: B,
  options?: ResultOptions,
): SameKind<B, Precision<In>> {
  return runnersFor('solve', A, (input) => solveTask(input, b, options)).sync(options) as SameKind<B>;
}

/** `solve`, leaving the event loop free. */
export function solveAsync<B extends Sides, In extends RowsLike = MatrixLike>(
  A: In,
  b: B,
  options?: ResultOptions,
): Promise<SameKind<B, Precision<In>>> {
  return runnersFor('solve', A, (input) => solveTask(input, b, options)).async(options) as Promise<
    SameKind<B>
  >;
}

/** A⁻¹. It throws if A is singular to working precision. */
export function inv<In extends MatrixLike = MatrixLike>(
  A: In,
  options?: ResultOptions,
): Matrix<Precision<In>> {
  return runSync(invTask(A, options), options);
}

/** `inv`, leaving the event loop free. */
export function invAsync<In extends MatrixLike = MatrixLike>(
  A: In,
  options?: ResultOptions,
): Promise<Matrix<Precision<In>>> {
  return runAsync(invTask(A, options), options);
}
