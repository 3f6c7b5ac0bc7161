// Right-hand sides on the way in, and solutions on the way out.
import { type DType, type FloatArray, newArray } from '../core/arrays.js';
import type { Shape } from '../core/description.js';
import { badShape, shapeOf } from '../core/errors.js';
import { Matrix } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { scratchNumbers } from '../core/scratch.js';
import { copyOf, scratch, type Typed, zeros } from '../kernels/dense.js';
import {
  accept,
  rejectNonFinite,
  rejectOverflow,
  representableNorm,
  type Stored,
  vectorAsColumn,
  withPrecision,
} from '../kernels/inputs.js';
import { balance, unbalance } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';

/** b as a matrix with a row for each row of A, which an error calls `name`. It calls b `own`. */
export function* acceptSides(
  source: unknown,
  A: Shape,
  name: string,
  own = 'b',
): Task<{ B: Stored; isVector: boolean }> {
  const vector = yield* vectorAsColumn(source, own);
  const B = yield* accept(vector ?? source, own);
  if (B.rows === A.rows) return { B, isVector: vector !== undefined };
  const expected = `${A.rows} ${vector ? 'entries' : 'rows'}, as ${name} is ${shapeOf(A)}`;
  throw badShape(`${own} must have ${expected}; received ${vector ? B.rows : shapeOf(B)}`);
}

export class RightSide {
  /** What each column was multiplied by. */
  scales!: Float64Array;

  private constructor(
    readonly given: Stored,
    readonly isVector: boolean,
    private readonly dtype: DType,
    private readonly resultType: DType,
  ) {}

  /** Checks the form and shape of b, which takes the precision of A. So do the results, by default. */
  static *accept(source: unknown, A: Typed & Shape, resultType = A.dtype): Task<RightSide> {
    const { B, isVector } = yield* acceptSides(source, A, 'A');
    return new RightSide(B, isVector, A.dtype, resultType);
  }

  get count(): number {
    return this.given.cols;
  }

  /** A finite, column-major copy with columns near unit length, or shorter if Ax is bound to be as long as `forced`. */
  *scaled(forced?: (column: number) => number): Task<Matrix> {
    const { given } = this;
    const B = given instanceof Matrix ? scratch(given, given.rows, given.cols) : yield* copyOf(given);
    this.scales = scratchNumbers(B.cols);
    for (let j = 0; forced && j < B.cols; j++) this.scales[j] = forced(j);
    const norm = yield balance(given instanceof Matrix ? given : B, B, this.scales);
    if (!Number.isFinite(norm)) yield* rejectNonFinite(given, 'b');
    representableNorm(norm, 'b', B.dtype);
    return yield* withPrecision(B, this.dtype);
  }

  /** A number for each right-hand side, in the caller's units. */
  restoreNorms(norms: Float64Array): FloatArray | number {
    const restored = newArray(this.resultType, norms.length).map((_, j) => norms[j] / this.scales[j]);
    return this.isVector ? restored[0] : restored;
  }

  /** A matrix with a column for each right-hand side, in the caller's units and of b's kind. */
  *restore(scaled: Matrix, order: Order): Task<Matrix | FloatArray> {
    const { dtype, resultType } = this;
    const exact = zeros({ dtype }, scaled.rows, scaled.cols, order);
    const norm = yield unbalance(yield* withPrecision(scaled, dtype), exact, this.scales);
    const X = yield* withPrecision(exact, resultType);
    if (X !== exact || !Number.isFinite(norm)) yield* rejectOverflow(X, 'the solution');
    return this.isVector ? X.data : X;
  }
}
