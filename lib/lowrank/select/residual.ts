// The error of an approximation, measured entry by entry.
import { columnsOf, Matrix, rowsOf, view } from '../../core/matrix.js';
import { absoluteSumsOf, columnNormsOf, zeros } from '../../kernels/dense.js';
import type { Stored } from '../../kernels/inputs.js';
import { multiply } from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { denseColumns, sparseColumns } from '../../sources/columns.js';
import { sourceOf } from '../../sources/stored.js';
import { indicesWhere, squaredColumnNorms } from './columns.js';

function* byTiles(A: Stored, left: Matrix, right: Matrix): Task<Float64Array> {
  const squares = new Float64Array(A.cols);
  if (A.rows === 0 || A.cols === 0) return squares;
  const side = tuning.residualTileSide;
  const width = Math.min(A.cols, Math.max(side, Math.floor(side ** 2 / A.rows)));
  const height = Math.min(A.rows, Math.floor(side ** 2 / width));
  const [tiles, { data }] = [sourceOf(A), zeros(A, height, width)];
  for (let i = 0; i < A.rows; i += height) {
    for (let j = 0; j < A.cols; j += width) {
      const E = view(data, Math.min(height, A.rows - i), Math.min(width, A.cols - j), A.order);
      yield* tiles.load(i, j, E);
      yield multiply(-1, rowsOf(left, i, i + E.rows), columnsOf(right, j, j + E.cols), 1, E);
      const norms = yield* columnNormsOf(E);
      for (let l = 0; l < E.cols; l++) squares[j + l] += norms[l] ** 2;
    }
  }
  return squares;
}

/**
 * The squared norm of each column of A − left·right. For a sparse A, only the rows and columns that the product
 * reaches are made dense. An approximation from A's own columns is empty wherever a whole line of A is.
 */
export function* residualSquares(A: Stored, left: Matrix, right: Matrix): Task<Float64Array> {
  if (A instanceof Matrix) return yield* byTiles(A, left, right);
  const [inRow, inColumn] = [yield* absoluteSumsOf(A.T), yield* absoluteSumsOf(A)];
  const [inLeft, inRight] = [yield* columnNormsOf(left.T), yield* columnNormsOf(right)];
  const rows = yield* indicesWhere(A.rows, (i) => inRow[i] > 0 && inLeft[i] !== 0);
  const otherRows = yield* indicesWhere(A.rows, (i) => inRow[i] > 0 && inLeft[i] === 0);
  const cols = yield* indicesWhere(A.cols, (j) => inColumn[j] > 0 && inRight[j] !== 0);

  const reached = yield* sparseColumns(A, cols);
  const outside = yield* squaredColumnNorms((yield* sparseColumns(reached.T, otherRows)).T);
  const inside = yield* byTiles(
    (yield* sparseColumns(reached.T, rows)).T,
    (yield* denseColumns(left.T, rows)).T,
    yield* denseColumns(right, cols),
  );
  const squares = yield* squaredColumnNorms(A);
  yield* inSlices(cols.length, (start, end) => {
    for (let j = start; j < end; j++) squares[cols[j]] = inside[j] + outside[j];
  });
  return squares;
}
