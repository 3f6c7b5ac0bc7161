// `solve` of a sharded matrix, by CALU. Its pivots do not bound the growth of the factors as partial pivoting does,
// so the solution is checked against A.
import { epsilon, type FloatArray, inversePermutation } from '../core/arrays.js';
import { numerical, requireSquare } from '../core/errors.js';
import type { Matrix } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { largestOf, type Sides } from '../core/vectors.js';
import { conditionFrom, requireRegular } from '../factor/dense/factored.js';
import { absoluteSumsOf, columnNormsOf, copyOf, divideColumns, zeros } from '../kernels/dense.js';
import { withPrecision } from '../kernels/inputs.js';
import { axpby, permuteColumns, scaleColumns } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { times } from '../sources/linear-map.js';
import { RightSide } from '../sources/right-side.js';
import { indicesOf } from './dealing.js';
import { calu } from './grid/calu.js';
import { Tiles } from './grid/tiles.js';
import { type Inverse, inverseNorms, inverseOf } from './grid/triangular.js';
import { bestGrid, type Grid, solvesAfter } from './model.js';
import type { Shards } from './shards.js';
import { sidesOf } from './sides.js';
import { stacked } from './tsqr.js';

const mostRefinements = 4;

/** M = diag(rowScales)·A·diag(columnScales), and M[order, :] = LU. */
interface Eliminated {
  rowScales: Float64Array;
  columnScales: Float64Array;
  order: Int32Array;
  /** That of LU. */
  inverse: Inverse;
  norm: number;
  condition: number;
}

function* eliminate(A: Shards, grid: Grid, columnsFirst: boolean): Task<Eliminated> {
  const M = yield* Tiles.of(A.call, A.part, A.dealing, grid, 'row');
  const early = columnsFirst ? yield* M.balanceColumns() : undefined;
  const rowScales = yield* M.T.balanceColumns();
  const columnScales = early ?? (yield* M.balanceColumns());
  const norm = largestOf(yield* M.ofColumns(yield* absoluteSumsOf(M.local)));

  // The grid has its own numbers for the rows.
  const numbers = Array.from({ length: grid.rows }, (_, part) => [...indicesOf(M.rows, part)]).flat();
  const order = inversePermutation(Int32Array.from(numbers));
  const { singular } = yield* calu(M, order);
  const [L, U] = [inverseOf(M, 'unit lower'), inverseOf(M, 'upper')];
  const inverse: Inverse = function* (B, transpose) {
    return yield* transpose ? L(yield* U(B, true), true) : U(yield* L(B, false), false);
  };
  const ofInverse = singular ? Number.POSITIVE_INFINITY : (yield* inverseNorms(inverse, M, A.cols)).one;
  return {
    rowScales: Float64Array.from(numbers, (i) => rowScales[i]),
    columnScales,
    order,
    inverse,
    norm,
    condition: conditionFrom(norm, ofInverse),
  };
}

/** All rows of a matrix that is dealt out as A is. */
function* wholeOf({ call }: Shards, own: Matrix): Task<Matrix> {
  const [whole] = yield* call.reduce('all rows', [own], {
    *merge([lower], [upper]) {
      return [yield* stacked(lower, upper)];
    },
  });
  return whole;
}

/** Corrects X, from zero, until each column solves a system that is within rounding of M's. */
function* refined(
  A: Shards,
  { rowScales, columnScales, order, inverse, norm }: Eliminated,
  B: Matrix,
): Task<Matrix> {
  const X = zeros(B, B.rows, B.cols);
  const R = yield* copyOf(B);
  const allowed = 8 * Math.sqrt(A.cols) * epsilon(A.dtype);
  for (let step = 0; step <= mostRefinements; step++) {
    yield scaleColumns(R.T, rowScales);
    const Y = yield* copyOf(X);
    yield divideColumns(Y.T, columnScales);
    const [residuals, lengths] = [yield* columnNormsOf(R), yield* columnNormsOf(Y)];
    // An overflow is reported as that.
    if (
      residuals.every(
        (residual, j) => residual <= allowed * norm * lengths[j] || !Number.isFinite(lengths[j]),
      )
    )
      return X;
    yield permuteColumns(R.T, order);
    const correction = yield* inverse(R, false);
    yield scaleColumns(correction.T, columnScales);
    yield axpby(1, correction, 1, X);
    yield axpby(-1, yield* wholeOf(A, yield* times(A, X)), 0, R);
    yield axpby(1, B, 1, R);
  }
  throw numerical('elimination lost the digits of this A, whose factors grew too large. Use lstsq');
}

export function* solveAcross(
  A: Shards,
  sides: Sides,
  order: Order,
  grid = bestGrid('calu', { ...A.job, solves: solvesAfter.calu }),
): Task<Matrix | FloatArray> {
  requireSquare(A, '. lstsq takes any shape');
  A.requireMemory('solve');
  const { B: own, vector } = yield* sidesOf(A, sides);
  yield* A.measure();
  const whole = yield* wholeOf(A, yield* withPrecision(own, 'float64'));
  const b = yield* RightSide.accept(vector ? whole.data : whole, A);

  // Neither the units of the rows nor those of the columns make A singular.
  let found: Eliminated | undefined = yield* eliminate(A, grid, false);
  const first = found.condition;
  if (!(first <= 1 / epsilon(A.dtype))) {
    // Its memory can go before the second attempt takes as much.
    found = undefined;
    found = yield* eliminate(A, grid, true);
  }
  requireRegular(A, Math.min(first, found.condition), 'lstsq');
  const X = yield* refined(A, found, yield* b.scaled());
  yield progress('solve', 1, 1);
  return yield* b.restore(X, order);
}
