// From any matrix to a row-major square triangle with the same singular values.
import { checkEntries } from '../core/arrays.js';
import type { Matrix } from '../core/matrix.js';
import { rowsOf } from '../core/views.js';
import { streamedTriangle } from '../factor/qr/streamed.js';
import { defaultBlockSize, householderStep, Reflectors } from '../factor/reflectors.js';
import { packed } from '../kernels/dense.js';
import { finiteNorm, type Stored, unitScale } from '../kernels/inputs.js';
import { copyUpper } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { loadWhole, type Tiled, tilesOf, transposedTiles } from '../sources/tiles.js';

/** A, checked to be finite and scaled to a norm near 1. */
export function* unitTiles(A: Stored): Task<Tiled> {
  const side = Math.min(A.rows, A.cols);
  checkEntries(side, side);
  return tilesOf(A, unitScale(yield* finiteNorm(A, 'A'), A.dtype));
}

/** Householder QR of a copy of a tall A. Below R's diagonal lie the reflectors. */
export function* factorCopy(A: Tiled): Task<{ Q: Reflectors; R: Matrix }> {
  const [work, Q] = [yield* loadWhole(A, 'row'), new Reflectors(A.rows, A.dtype)];
  while (Q.count < A.cols) {
    yield* householderStep(work, Q, Math.min(defaultBlockSize(A), A.cols - Q.count));
    yield progress('factor', Q.count, A.cols);
  }
  return { Q, R: rowsOf(work, 0, A.cols) };
}

/** The R of A, or of Aᵀ if A is wide. A long A is read in blocks, and never copied whole. */
export function* shortTriangle(A: Tiled): Task<Matrix> {
  if (A.rows < A.cols) return yield* shortTriangle(transposedTiles(A));
  if (A.cols > 0 && A.rows > 4 * A.cols) return yield* packed(yield* streamedTriangle(A), 'row');
  const { R } = yield* factorCopy(A);
  yield copyUpper(1, R, R);
  return R;
}
