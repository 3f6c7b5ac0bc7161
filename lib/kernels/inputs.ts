// The way in for a caller's data: made safe to read from the compute thread, checked, and scaled.
import { type DType, type FloatArray, isFloatArray, newArray, requireLength } from '../core/arrays.js';
import { notFinite, overflow } from '../core/errors.js';
import { asColumn, Matrix, offsetOf, packedCopy, readStored, toMatrix, view } from '../core/matrix.js';
import { type SparseMatrix, trustedSparse } from '../core/sparse.js';
import { firstAbove, readVector } from '../core/vectors.js';
import { addon } from './addon.js';
import { zeros } from './dense.js';
import {
  balance,
  canonicalise,
  findNonFinite,
  frobeniusNorm,
  isCanonical,
  sparseNorm,
  widen,
} from './native.js';
import { declareInput, done, external, inSlices, paced, type Task } from './task.js';

export type Stored = Matrix | SparseMatrix;

const { canPinBuffers } = addon.describe();

/** A resizable buffer can lose its pages under a running kernel, and so can one that cannot be pinned. */
function isSteady({ buffer }: FloatArray | Int32Array): boolean {
  return (
    (canPinBuffers && !(buffer as { resizable?: boolean }).resizable) || buffer instanceof SharedArrayBuffer
  );
}

const steady = <T extends FloatArray | Int32Array>(array: T): T =>
  isSteady(array) ? array : (array.slice() as T);

function withData<T extends Stored>(A: T, data: FloatArray): T {
  return (
    A instanceof Matrix ? view(data, A.rows, A.cols, A.order, A.stride) : trustedSparse({ ...A, data })
  ) as T;
}

/** A itself, or under the async runner a copy of any array that is not safe to read in place. */
export function* held<T extends Stored>(A: T): Task<T> {
  const copy = !isSteady(A.data);
  const { length } = A.data;
  yield declareInput(A instanceof Matrix ? A.rows * A.cols : A.nnz + A.rows + A.cols, { copy });
  if (A instanceof Matrix && !copy) return A;
  requireLength(A.data, length);
  return yield* external(
    () => A,
    () => {
      if (A instanceof Matrix) return withData(A, steady(A.data));
      return trustedSparse({
        ...A,
        indptr: steady(A.indptr),
        indices: steady(A.indices),
        data: steady(A.data),
      }) as T;
    },
  );
}

function* converted(source: unknown, name: string): Task<Stored> {
  return yield* held(yield* paced(readStored(source, name)));
}

/** Checks the form of a dense or sparse argument. Accept all arguments before the first kernel. */
export function accept(source: unknown, name: string): Task<Stored> {
  return source instanceof Matrix ? held(toMatrix(source, name)) : converted(source, name);
}

/** `value` as a matrix of one column if it is a vector, and otherwise undefined. */
export function vectorAsColumn(value: unknown, name: string): Task<Matrix | undefined> {
  if (isFloatArray(value)) return done(asColumn(value));
  return value instanceof Matrix ? done(undefined) : paced(readVector(value, name));
}

function* inFloat64(A: Matrix): Task<Matrix> {
  yield declareInput(A.rows * A.cols, { copy: true });
  const B = zeros({ dtype: 'float64' }, A.rows, A.cols, A.order);
  yield widen(A, B);
  return B;
}

/** A in the given precision, copied if it is in the other. */
export function* withPrecision<T extends Stored>(A: T, dtype: DType): Task<T> {
  if (A.dtype === dtype) return A;
  const entries = A instanceof Matrix ? A : asColumn(A.data);
  const copy = yield* dtype === 'float64' ? inFloat64(entries) : paced(packedCopy(entries, dtype));
  return A instanceof Matrix ? (copy as T) : withData(A, copy.data);
}

/** A itself, or a copy of a sparse A whose indices are unsorted or repeated. */
export function* canonical<T extends Stored>(A: T): Task<T> {
  if (A instanceof Matrix || (yield isCanonical(A))) return A;
  const data = newArray(A.dtype, A.nnz);
  const indptr = new Int32Array(A.indptr.length);
  const indices = new Int32Array(A.nnz);
  const count = yield canonicalise(A, data, indptr, indices);
  return trustedSparse({
    ...A,
    indptr,
    indices: indices.subarray(0, count),
    data: data.subarray(0, count),
  }) as T;
}

/** Throws for the first NaN or infinity in A, if there is one. A may be the block at (row, column) of what is named. */
export function* rejectNonFinite(A: Stored, name: string, row = 0, column = 0): Task {
  if (A instanceof Matrix) {
    const at = new Int32Array(2);
    if (yield findNonFinite(A, at))
      throw notFinite(name, A.data[offsetOf(A, at[0], at[1])], row + at[0], column + at[1]);
  } else {
    const { indptr, indices, data } = A;
    yield* inSlices(data.length, (start, end) => {
      for (let e = start; e < end; e++) {
        if (Number.isFinite(data[e])) continue;
        const line = firstAbove(indptr, e) - 1;
        const [i, j] = A.order === 'row' ? [line, indices[e]] : [indices[e], line];
        throw notFinite(name, data[e], row + i, column + j);
      }
    });
  }
}

/** ‖A‖_F. The same pass proves A finite. */
export function* finiteNorm(A: Stored, name: string, row = 0, column = 0): Task<number> {
  const norm = yield A instanceof Matrix ? frobeniusNorm(A) : sparseNorm(A);
  if (!Number.isFinite(norm)) yield* rejectNonFinite(A, name, row, column);
  return representableNorm(norm, name, A.dtype);
}

export function representableNorm(norm: number, name: string, dtype: DType): number {
  if (Number.isFinite(dtype === 'float32' ? Math.fround(norm) : norm)) return norm;
  throw overflow(`the norm of ${name}`, dtype);
}

/** For a result, which the caller knows as `what`. */
export function* rejectOverflow(A: Matrix, what: string): Task {
  if (!Number.isFinite(yield frobeniusNorm(A)) && (yield findNonFinite(A, new Int32Array(2))))
    throw overflow(what, A.dtype);
}

/** The power of two that brings `norm` near 1. Scaling by it changes no digit. */
export function unitScale(norm: number, dtype: DType): number {
  const limit = dtype === 'float32' ? 126 : 1022;
  return norm > 0 ? 2 ** Math.min(limit, Math.max(-limit, -Math.round(Math.log2(norm)))) : 1;
}

/** Brings each column near unit length by a power of two. Returns those. */
export function* balanceColumns(M: Matrix): Task<Float64Array> {
  const scales = new Float64Array(M.cols);
  yield balance(M, M, scales);
  return scales;
}

/** As unitScale, but 1 wherever squares of the norm, and of ε times it, are safely in range. */
export function safeScale(norm: number, dtype: DType): number {
  return Math.abs(Math.log2(norm)) < (dtype === 'float32' ? 20 : 200) ? 1 : unitScale(norm, dtype);
}
