// A symmetric matrix that is read a few columns at a time: a stored one, or one that a caller computes.
import { type DType, epsilon, type NumericArray, toFloatArray } from '../../core/arrays.js';
import { isObject } from '../../core/checks.js';
import { invalidType, notFinite, requireSquare } from '../../core/errors.js';
import { asColumn, columnsOf, type Matrix, type MatrixLike, readDense } from '../../core/matrix.js';
import { isOperator } from '../../core/operator.js';
import { largestOf } from '../../core/vectors.js';
import { accept, finiteNorm, unitScale } from '../../kernels/inputs.js';
import { copy, findNonFinite, frobeniusNorm } from '../../kernels/native.js';
import { paced, type Task } from '../../kernels/task.js';
import { rng } from '../../sketch/random.js';
import { sourceOf } from '../../sources/stored.js';
import { callSupplied, checkSupplied, conformed } from '../../sources/supplied.js';
import { checkedDiagonal, Probed, rejectNegative } from './semidefinite.js';

/** An n × n positive semidefinite matrix that is never formed. It needs `columns` or `columnsAsync`. */
export interface ColumnSource {
  /** Its n diagonal entries. A Float32Array gives float32 arithmetic and results. */
  readonly diagonal: NumericArray;
  /** A[:, indices], as an n × indices.length matrix. */
  columns?(indices: Int32Array): MatrixLike;
  /** Async functions prefer this one where it exists. */
  columnsAsync?(indices: Int32Array): Promise<MatrixLike>;
}

export interface Columns {
  readonly dtype: DType;
  readonly diagonal: Float64Array;
  /** C ← A[:, indices] */
  load(indices: Int32Array, C: Matrix): Task;
}

function* storedColumns(source: unknown, seed: number | undefined): Task<Columns> {
  const A = yield* accept(source, 'A');
  requireSquare(A);
  const norm = yield* finiteNorm(A, 'A');
  const scale = unitScale(norm, A.dtype);
  yield* new Probed(sourceOf(A, scale), rng(seed, 'pivotedCholesky probes')).probe();
  // A row serves as well as a column, so read whichever is contiguous.
  const entries = sourceOf(A.order === 'col' ? A : A.T);
  return {
    dtype: A.dtype,
    diagonal: yield* checkedDiagonal(entries, norm),
    *load(indices, C) {
      for (const [j, index] of indices.entries()) yield* entries.load(0, index, columnsOf(C, j, j + 1));
    },
  };
}

/** Nothing that the caller's functions return is trusted. */
function* suppliedColumns(A: ColumnSource): Task<Columns> {
  checkSupplied(A, 'A', 'columns');
  const given = asColumn(toFloatArray(A.diagonal, 'A.diagonal'));
  const { dtype } = given;
  const [diagonal, at] = [new Float64Array(given.data), new Int32Array(2)];
  if (yield findNonFinite(asColumn(diagonal), at)) throw notFinite('A', diagonal[at[0]], at[0], at[0]);
  rejectNegative(diagonal, 0, Math.sqrt(epsilon(dtype)) * largestOf(diagonal));

  const label = 'the result of A.columns';
  return {
    dtype,
    diagonal,
    *load(indices, C) {
      const returned = yield* callSupplied(A, 'A', 'columns', [indices.slice()], label);
      yield copy(yield* conformed(yield* paced(readDense(returned, label)), C, label), C);
      if (!Number.isFinite(yield frobeniusNorm(C)) && (yield findNonFinite(C, at)))
        throw notFinite('A', C.get(at[0], at[1]), at[0], indices[at[1]]);
    },
  };
}

/** Whether `value` is meant as a ColumnSource. It may still be an incomplete one. */
function isColumnSource(value: unknown): value is ColumnSource {
  // ml-matrix has both names too: its `columns` is a count, and its `diagonal` a method.
  if (!isObject(value) || typeof value.columns === 'number') return false;
  return ['diagonal', 'columns', 'columnsAsync'].some((name) => name in value);
}

export function columnsFrom(source: unknown, seed: number | undefined): Task<Columns> {
  if (isColumnSource(source)) return suppliedColumns(source);
  if (isOperator(source) || typeof source === 'function')
    throw invalidType('A', 'a matrix or { diagonal, columns(indices) }', source);
  return storedColumns(source, seed);
}
