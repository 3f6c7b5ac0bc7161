import type { FloatArray } from '../core/arrays.js';
import { badShape, invalidType, shapeOf } from '../core/errors.js';
import { Matrix, type MatrixLike } from '../core/matrix.js';
import type { Operator } from '../core/operator.js';
import { type Order, type ResultOptions, readOptions, resultChecks } from '../core/options.js';
import type { ArrayOf, Mixed, Precision } from '../core/precision.js';
import { SparseMatrix } from '../core/sparse.js';
import type { VectorLike } from '../core/vectors.js';
import { copyOf, product, zeros } from '../kernels/dense.js';
import {
  finiteNorm,
  rejectNonFinite,
  rejectOverflow,
  type Stored,
  vectorAsColumn,
  withPrecision,
} from '../kernels/inputs.js';
import { frobeniusNorm, sparseMultiply, sparseProduct } from '../kernels/native.js';
import { runAsync, runSync } from '../kernels/runners.js';
import { progress, type Task } from '../kernels/task.js';
import { times } from './linear-map.js';
import { acceptMap } from './operator.js';
import type { Source } from './source.js';
import { sourceOf } from './stored.js';

type Operand = Stored | Source;

const isStored = (A: Operand): A is Stored => 'data' in A;

/** AB, for a B that is made dense if need be, and that takes the precision of the result. */
function* productOf(A: Operand, B: Stored, order: Order): Task<Matrix> {
  const map = !isStored(A) ? A : A.dtype === B.dtype ? sourceOf(A) : yield* sourceOf(A).inFloat64();
  return yield* times(
    map,
    yield* withPrecision(B instanceof Matrix ? B : yield* copyOf(B), map.dtype),
    order,
  );
}

/** Whether A should act on B, rather than Bᵀ on Aᵀ. The one that is acted on is made dense, and converted whole. */
function actsFromLeft(A: Operand, B: Stored): boolean {
  if (!(A instanceof Matrix)) return true;
  return B instanceof Matrix && A.dtype === 'float32';
}

export function* sparseTimesSparse(A: SparseMatrix, B: SparseMatrix, order: Order): Task<Matrix> {
  const dtype = A.dtype === B.dtype ? A.dtype : 'float64';
  const left = yield* withPrecision(A, dtype);
  const right = yield* withPrecision(B, dtype);
  const C = zeros({ dtype }, A.rows, B.cols, order);
  if (A.order === 'col') yield sparseProduct(left, right, C);
  else if (B.order === 'row') yield sparseProduct(right.T, left.T, C.T);
  // Rows against columns: the smaller side is made dense.
  else if (A.rows < B.cols) yield sparseMultiply(1, right.T, yield* copyOf(left.T), C.T);
  else yield sparseMultiply(1, left, yield* copyOf(right), C);
  return C;
}

function* matmulTask(left: unknown, right: unknown, options?: ResultOptions): Task<unknown> {
  const { order = 'row' } = readOptions('matmul', options, resultChecks);
  const vector = yield* vectorAsColumn(right, 'B');
  const A = yield* acceptMap(left, 'A');
  const B = yield* acceptMap(vector ?? right, 'B');
  if (A.cols !== B.rows)
    throw badShape(`B must have ${A.cols} rows, as A is ${shapeOf(A)}; received ${shapeOf(B)}`);

  // In a dense product every entry reaches the result, so a look at the result spares a pass over A.
  const checkAfter = A instanceof Matrix && B instanceof Matrix && A.rows * B.cols > 0;
  if (!checkAfter && isStored(A)) yield* finiteNorm(A, 'A');
  if (!checkAfter && isStored(B)) yield* finiteNorm(B, 'B');

  let C: Matrix;
  const flipped = order === 'row' ? 'col' : 'row';
  if (checkAfter && A.dtype === B.dtype) C = yield* product(A, B, order);
  else if (A instanceof SparseMatrix && B instanceof SparseMatrix) C = yield* sparseTimesSparse(A, B, order);
  else if (isStored(B) && actsFromLeft(A, B)) C = yield* productOf(A, B, order);
  else if (isStored(A)) C = (yield* productOf(B.T, A.T, flipped)).T;
  else throw invalidType('B', 'a matrix when A is an Operator', right);

  if (!Number.isFinite(yield frobeniusNorm(C))) {
    if (isStored(A)) yield* rejectNonFinite(A, 'A');
    if (isStored(B)) yield* rejectNonFinite(B, 'B');
    yield* rejectOverflow(C, 'the product');
  }
  yield progress('multiply', 1, 1);
  return vector ? C.data : C;
}

type Right = MatrixLike | VectorLike | Operator;

/** An Operator's products are in its own precision. */
type ProductData<A, B> = A extends Operator
  ? Precision<A>
  : B extends Operator
    ? Precision<B>
    : Mixed<Precision<A>, Precision<B>>;
type Product<B extends Right, Data extends FloatArray = FloatArray> = B extends VectorLike
  ? ArrayOf<Data>
  : Matrix<Data>;

/** The dense product AB. Either side may be dense, sparse or an Operator, and B may be a vector. */
export function matmul<B extends Right, In extends MatrixLike | Operator = MatrixLike | Operator>(
  A: In,
  B: B,
  options?: ResultOptions,
): Product<B, ProductData<In, B>> {
  return runSync(matmulTask(A, B, options), options) as Product<B, ProductData<In, B>>;
}

/** `matmul`, leaving the event loop free. */
export function matmulAsync<B extends Right, In extends MatrixLike | Operator = MatrixLike | Operator>(
  A: In,
  B: B,
  options?: ResultOptions,
): Promise<Product<B, ProductData<In, B>>> {
  return runAsync(matmulTask(A, B, options), options) as Promise<Product<B, ProductData<In, B>>>;
}
