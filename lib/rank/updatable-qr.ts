// A thin QR that follows its matrix through the coming and going of rows and columns, each in O(mn + n²).
import { indexRange } from '../core/arrays.js';
import { block, columnsOf, type Matrix, rowsOf } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { householderInPlace } from '../factor/orthonormalise.js';
import { copyOf, type Typed, widened, zeros } from '../kernels/dense.js';
import { absorbRow, copy, extractRow, fill, permuteColumns } from '../kernels/native.js';
import type { KernelStep, Task } from '../kernels/task.js';
import { splitOff } from './krylov.js';

/** Space to grow, because the first touch of new memory costs more than an update does. */
export const withSlack = (size: number): number => size + Math.ceil(size / 8) + 4;

/** The corner of a larger matrix. */
class Resizable {
  private storage: Matrix;
  matrix: Matrix;

  constructor(like: Typed, rows: number, cols: number, order: Order) {
    this.storage = zeros(like, withSlack(rows), withSlack(cols), order);
    this.matrix = block(this.storage, 0, 0, rows, cols);
  }

  /** Adds rows and columns of zeros at the end, or for negative counts drops them. */
  *grow(moreRows: number, moreCols: number): Task<Matrix> {
    const old = this.matrix;
    const [rows, cols] = [old.rows + moreRows, old.cols + moreCols];
    if (rows > this.storage.rows || cols > this.storage.cols)
      this.storage = yield* widened(old, withSlack(rows), withSlack(cols), old.order);
    this.matrix = block(this.storage, 0, 0, rows, cols);
    if (moreRows > 0) yield fill(rowsOf(this.matrix, old.rows), 0, 0);
    if (moreCols > 0) yield fill(columnsOf(this.matrix, old.cols), 0, 0);
    return this.matrix;
  }
}

/** Moves the first column of A to the end, or the last to the front. */
function cycleColumns(A: Matrix, direction: 'first to end' | 'last to front'): KernelStep {
  const order = indexRange(A.cols);
  if (direction === 'first to end') order.copyWithin(0, 1).fill(0, -1);
  else order.copyWithin(1, 0).fill(A.cols - 1, 0, 1);
  return permuteColumns(A, order);
}

function unitVector(like: Typed, size: number, index: number): Matrix {
  const e = zeros(like, size, 1);
  e.data[index] = 1;
  return e;
}

/**
 * R is always square. Where the matrix has too few rows for that, a column of Q and its row of R are both zero.
 * Rotations keep such pairs apart from the others, whose columns stay orthonormal.
 */
export class UpdatableQr {
  private constructor(
    private readonly left: Resizable,
    private readonly right: Resizable,
  ) {}

  /** `load` writes the matrix, which must not be wide. */
  static *of(like: Typed, rows: number, cols: number, load: (S: Matrix) => Task): Task<UpdatableQr> {
    const qr = new UpdatableQr(
      new Resizable(like, rows, cols, 'col'),
      new Resizable(like, cols, cols, 'row'),
    );
    yield* load(qr.Q);
    yield copy(yield* householderInPlace(qr.Q), qr.R);
    return qr;
  }

  get Q(): Matrix {
    return this.left.matrix;
  }

  get R(): Matrix {
    return this.right.matrix;
  }

  /** The column x becomes row i, and is destroyed. */
  *insertRow(i: number, x: Matrix): Task {
    const Q = yield* this.left.grow(1, 0);
    yield cycleColumns(rowsOf(Q, i).T, 'last to front');
    yield absorbRow(this.R, x, Q, unitVector(Q, Q.rows, i));
  }

  *removeRow(i: number): Task {
    const { Q, R } = this;
    const u = unitVector(Q, Q.rows, i);
    yield* splitOff(Q, u);
    yield extractRow(R, Q, i, u);
    yield cycleColumns(rowsOf(Q, i).T, 'first to end');
    yield* this.left.grow(-1, 0);
  }

  /** The column a is destroyed. */
  *appendColumn(a: Matrix): Task {
    const n = this.R.cols;
    const { coefficients, length } = yield* splitOff(this.Q, a);
    const [Q, R] = [yield* this.left.grow(0, 1), yield* this.right.grow(1, 1)];
    yield copy(a, columnsOf(Q, n));
    yield copy(coefficients, block(R, 0, n, n, 1));
    yield fill(block(R, n, n), 0, length);
  }

  /** Without row and column j, R is still a triangle, and the rest of that row is rotated back into it. */
  *removeColumn(j: number): Task {
    const { Q, R } = this;
    const [x, u] = [yield* copyOf(block(R, j, j + 1, 1).T), yield* copyOf(columnsOf(Q, j, j + 1))];
    for (const M of [Q, R, R.T]) yield cycleColumns(columnsOf(M, j), 'first to end');
    yield absorbRow(
      block(yield* this.right.grow(-1, -1), j, j),
      x,
      columnsOf(yield* this.left.grow(0, -1), j),
      u,
    );
  }
}
