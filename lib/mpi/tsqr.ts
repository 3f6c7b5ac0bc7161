// TSQR among ranks: each factors its rows, and pairs of triangles are stacked and factored up a tree. Grigori,
// "Introduction to Communication Avoiding Algorithms for Direct Methods of Factorization in Linear Algebra",
// algorithm 6, with Q formed on the way back down.
import { columnsOf, type Matrix, rowsOf } from '../core/matrix.js';
import { triangleOf, tsqrInPlace } from '../factor/qr/tsqr.js';
import { copyOf, identity, product, zeros } from '../kernels/dense.js';
import { copy, multiplyInPlace } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import type { Call } from './call.js';

export function* stacked(top: Matrix, bottom: Matrix): Task<Matrix> {
  const stack = zeros(top, top.rows + bottom.rows, top.cols);
  yield copy(top, rowsOf(stack, 0, top.rows));
  yield copy(bottom, rowsOf(stack, top.rows));
  return stack;
}

/** The R of all ranks' rows, from each one's own. */
export function* triangleAcross(call: Call, own: Matrix): Task<Matrix> {
  const [R] = yield* call.reduce(`a triangle of ${own.cols}`, [own], {
    *merge([lower], [upper]) {
      return [yield* triangleOf(yield* stacked(lower, upper))];
    },
  });
  return yield* copyOf(R);
}

/** X = QR, with Q in the leading columns of X. Too few rows for a triangle are passed on as they are, with Q = I. */
function* factor(X: Matrix): Task<Matrix> {
  if (X.rows >= X.cols) return yield* tsqrInPlace(X);
  const R = yield* copyOf(X);
  yield copy(yield* identity(X, X.rows), columnsOf(X, 0, X.rows));
  return R;
}

export function* tsqrAcross(call: Call, X: Matrix): Task<Matrix> {
  const nodes: { Q: Matrix; cut: number }[] = [];
  // On the way down, C is the product of the factors above a node. The root has none.
  const [R, C] = yield* call.reduce(`a QR of ${X.cols}`, [yield* factor(X)], {
    *merge([lower], [upper]) {
      const stack = yield* stacked(lower, upper);
      const R = yield* factor(stack);
      nodes.push({ Q: columnsOf(stack, 0, R.rows), cut: lower.rows });
      return [R];
    },
    *split([R, C]) {
      const { Q, cut } = nodes.pop() as (typeof nodes)[number];
      const both = C ? yield* product(Q, C) : Q;
      return [
        [R, rowsOf(both, 0, cut)],
        [R, rowsOf(both, cut)],
      ];
    },
  });
  if (C?.rows === X.cols) yield multiplyInPlace(X, C);
  else if (C) yield copy(yield* product(columnsOf(X, 0, C.rows), C), columnsOf(X, 0, C.cols));
  return yield* copyOf(R);
}
