// `solve` on the results of `lu` and `cholesky`.
import { epsilon, type FloatArray, indexRange } from '../../core/arrays.js';
import { requireSquare, singular } from '../../core/errors.js';
import { type Matrix, setDiagonal } from '../../core/matrix.js';
import { type Order, type ResultOptions, readOptions, resultChecks } from '../../core/options.js';
import { largestOf, type SameKind, type Sides } from '../../core/vectors.js';
import { absoluteSumsOf, columnNormsOf, copyOf, divideColumns, type Typed } from '../../kernels/dense.js';
import { accept, balanceColumns } from '../../kernels/inputs.js';
import {
  axpby,
  copy,
  estimateCondition,
  inverseNorm,
  permuteColumns,
  scaleColumns,
  trsm,
} from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { RightSide } from '../../sources/right-side.js';
import { divideByLu } from './elimination.js';

/** A factorization that solves systems with the matrix that it came from. */
export interface Solves<Data extends FloatArray = FloatArray> {
  /** The x with Ax = b, of b's kind. It throws if A is singular to working precision. */
  solve<B extends Sides>(b: B, options?: ResultOptions): SameKind<B, Data>;
  solveAsync<B extends Sides>(b: B, options?: ResultOptions): Promise<SameKind<B, Data>>;
}

interface Factors {
  L: Matrix;
  U?: Matrix;
  perm?: Int32Array;
}

/** diag(rowScales)·A·diag(columnScales) was in M, and elimination has overwritten it. */
export interface Eliminated {
  M: Matrix;
  rowScales: Float64Array;
  columnScales: Float64Array;
  condition: number;
}

/** X ← A⁻¹X */
type Division = (X: Matrix) => Task;

/** The norm of the inverse is not finite if elimination broke down. */
export function conditionFrom(norm: number, ofInverse: number): number {
  return Number.isFinite(ofInverse) ? norm * ofInverse : Number.POSITIVE_INFINITY;
}

/** Refuses a matrix that is singular to working precision. */
export function requireRegular({ dtype }: Typed, condition: number, alternative: string): void {
  if (condition <= 1 / epsilon(dtype)) return;
  throw singular(
    `A is singular in ${dtype}: its condition number is about ${condition.toPrecision(2)}. Use ${alternative}`,
  );
}

/** The factors of diag(rowScales)·LU·diag(columnScales) in one matrix. The rows of that product are near unit length. */
function* balanced(L: Matrix, U: Matrix, columnsFirst: boolean): Task<Eliminated> {
  const M = yield* copyOf(U, U.order);
  const columnScales = columnsFirst ? yield* balanceColumns(M) : new Float64Array(M.cols).fill(1);
  // A row of LU is about as long as its terms together, where those do not cancel.
  const lower = yield* copyOf(L, L.order);
  yield scaleColumns(lower, yield* columnNormsOf(M.T));
  const rowScales = yield* balanceColumns(lower.T);
  yield scaleColumns(M.T, rowScales);
  const norm = largestOf(yield* absoluteSumsOf(M));

  yield copy(L, lower);
  setDiagonal(lower, new Float64Array(L.rows));
  yield scaleColumns(lower.T, rowScales);
  yield divideColumns(lower, rowScales);
  yield axpby(1, lower, 1, M);
  return { M, rowScales, columnScales, condition: conditionFrom(norm, yield inverseNorm(M, false)) };
}

/** As in `solve`, neither the units of the rows nor those of the columns make A singular. */
function* luDivision(L: Matrix, U: Matrix, perm: Int32Array): Task<Division> {
  const first = yield* balanced(L, U, false);
  const second = first.condition <= epsilon(L.dtype) ** -0.5 ? first : yield* balanced(L, U, true);
  const { M, rowScales, columnScales, condition } = first.condition <= second.condition ? first : second;
  requireRegular(L, condition, 'lstsq');
  const noSwaps = indexRange(M.rows);
  return function* (X) {
    yield permuteColumns(X.T, perm);
    yield scaleColumns(X.T, rowScales);
    yield* divideByLu(M, noSwaps, X);
    yield scaleColumns(X.T, columnScales);
  };
}

function* choleskyDivision(L: Matrix): Task<Division> {
  const R = yield* copyOf(L.T);
  const scales = yield* balanceColumns(R);
  requireRegular(L, (yield estimateCondition(R, true)) ** 2, 'lstsq or ldl');
  return function* (X) {
    yield scaleColumns(X.T, scales);
    yield trsm(X.T, R, true);
    yield trsm(X.T, R.T, false);
    yield scaleColumns(X.T, scales);
  };
}

/** The first solve judges the factors and keeps a scaled copy of them, so a caller who never solves pays for neither. */
class Inverse {
  private divide: Division | undefined;

  constructor(
    private readonly factors: Factors,
    private readonly order: Order,
  ) {}

  *times(sides: Sides, options?: ResultOptions): Task<Matrix | FloatArray> {
    const { order = this.order } = readOptions('solve', options, resultChecks);
    const { L, U } = this.factors;
    requireSquare({ rows: L.rows, cols: (U ?? L).cols }, '. lstsq takes any shape');
    const b = yield* RightSide.accept(sides, L);
    this.divide ??= yield* this.prepare();
    const X = yield* b.scaled();
    yield* this.divide(X);
    yield progress('solve', 1, 1);
    return yield* b.restore(X, order);
  }

  private *prepare(): Task<Division> {
    const { U, perm } = this.factors;
    const L = (yield* accept(this.factors.L, 'L')) as Matrix;
    if (!U || !perm) return yield* choleskyDivision(L);
    return yield* luDivision(L, (yield* accept(U, 'U')) as Matrix, perm.slice());
  }
}

/** Adds the two methods. They are not enumerable, so the result can still be cloned, compared and written as JSON. */
export function withSolve<Result extends Factors>(result: Result): Result & Solves {
  const inverse = new Inverse(result, result.L.order);
  const solve = (b: Sides, options?: ResultOptions) => runSync(inverse.times(b, options), options);
  const solveAsync = (b: Sides, options?: ResultOptions) => runAsync(inverse.times(b, options), options);
  Object.defineProperty(result, 'solve', { value: solve, writable: true, configurable: true });
  Object.defineProperty(result, 'solveAsync', { value: solveAsync, writable: true, configurable: true });
  return result as Result & Solves;
}
