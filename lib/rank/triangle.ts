// From any matrix to a row-major square triangle with the same singular values.
import { checkEntries } from '../core/arrays.js';
import { type Matrix, rowsOf } from '../core/matrix.js';
import { streamedTriangle } from '../factor/qr/streamed.js';
import { Panels, type Reflectors } from '../factor/reflectors.js';
import { packed } from '../kernels/dense.js';
import { finiteNorm, type Stored, unitScale } from '../kernels/inputs.js';
import { copyUpper } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { loadWhole, type Source } from '../sources/source.js';
import { sourceOf } from '../sources/stored.js';

/** A, checked to be finite and scaled to a norm near 1. */
export function* unitSource(A: Stored): Task<Source> {
  const side = Math.min(A.rows, A.cols);
  checkEntries(side, side);
  return sourceOf(A, unitScale(yield* finiteNorm(A, 'A'), A.dtype));
}

/** Householder QR of a copy of a tall A. Below R's diagonal lie the reflectors. */
export function* factorCopy(A: Source): Task<{ Q: Reflectors; R: Matrix }> {
  const copy = yield* loadWhole(A, 'row');
  return { Q: yield* new Panels(copy).reduce(), R: rowsOf(copy, 0, A.cols) };
}

/** The R of A, or of Aᵀ if A is wide. A long A is read in blocks, and never copied whole. */
export function* shortTriangle(A: Source): Task<Matrix> {
  if (A.rows < A.cols) return yield* shortTriangle(A.T);
  if (A.cols > 0 && A.rows > 4 * A.cols) return yield* packed(yield* streamedTriangle(A), 'row');
  const { R } = yield* factorCopy(A);
  yield copyUpper(1, R, R);
  return R;
}
