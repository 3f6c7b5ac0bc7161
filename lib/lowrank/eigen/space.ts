// A block Krylov space of a symmetric A. It keeps AV beside its basis V, so a block may be any polynomial in A times
// the last residuals, and the next residuals are still the true ones.
import { epsilon, type FloatArray, indexRange } from '../../core/arrays.js';
import { block, columnsOf, type Matrix, setDiagonal } from '../../core/matrix.js';
import { copyOf, eigenpairsOf, normaliseColumns, scaleColumnsBy, zeros } from '../../kernels/dense.js';
import { axpby, copy, fill, multiply, permuteColumns } from '../../kernels/native.js';
import type { KernelStep, Task } from '../../kernels/task.js';
import type { Rng } from '../../sketch/random.js';
import type { Source } from '../../sources/source.js';
import { Basis } from '../basis.js';
import { enlarged } from '../krylov/space.js';

/** The eigenpairs of VᵀAV, from the most wanted on. The Ritz vectors are VZ. */
export interface RitzPairs {
  values: FloatArray;
  /** Absent after a restart, when they are V itself. */
  Z?: Matrix;
}

/** X ← βX + the leading columns of the basis times Z. */
function combine({ vectors }: Basis, Z: Matrix | undefined, X: Matrix, beta = 0): KernelStep {
  return Z
    ? multiply(1, vectors, columnsOf(Z, 0, X.cols), beta, X)
    : axpby(1, columnsOf(vectors, 0, X.cols), beta, X);
}

export class SymmetricKrylov {
  private readonly V: Basis;
  private readonly AV: Basis;
  /** The upper triangle of VᵀAV, in its leading corner. */
  private projected: Matrix;

  constructor(
    private readonly A: Source,
    capacity: number,
    private readonly random: Rng,
  ) {
    this.V = Basis.forRangeOf(A, capacity);
    this.AV = Basis.forRangeOf(A, capacity);
    this.projected = zeros(A, capacity, capacity);
  }

  get size(): number {
    return this.V.size;
  }

  /** Adds these columns. Random ones take the place of any that depend on the rest. */
  *add(columns: Matrix): Task {
    const X = yield* this.V.next(columns.cols);
    yield copy(columns, X);
    yield* this.extend(X);
  }

  /** As `add`, for the block that `residuals` gave, which may have been changed in place. */
  *extend(X: Matrix): Task {
    yield* normaliseColumns(X);
    yield* this.V.orthonormalise(X, 8 * epsilon(X.dtype), this.random);
    yield* this.multiplyNew();
  }

  /** Grows to `size` with random directions. */
  *padTo(size: number): Task {
    if (size <= this.size) return;
    yield* this.V.padTo(size, this.random);
    yield* this.multiplyNew();
  }

  private *multiplyNew(): Task {
    const { V, AV } = this;
    const first = AV.size;
    const image = yield* AV.next(V.size - first);
    yield* this.A.multiply(columnsOf(V.vectors, first), image);
    AV.size = V.size;
    this.projected = yield* enlarged(this.projected, V.size);
    yield multiply(1, V.vectors.T, image, 0, block(this.projected, 0, first, V.size, image.cols));
  }

  /** Rayleigh–Ritz. The pairs ascend by the `key` of their values. */
  *ritzPairs(key: (value: number) => number): Task<RitzPairs> {
    const { values, V: Z } = yield* eigenpairsOf(
      yield* copyOf(block(this.projected, 0, 0, this.size, this.size)),
    );
    const order = indexRange(this.size).sort((i, j) => key(values[i]) - key(values[j]));
    yield permuteColumns(Z, order);
    return { values: values.map((_, i) => values[order[i]]), Z };
  }

  /** A thick restart: the leading `keep` Ritz vectors become the basis. Returns their pairs in it. */
  *restart({ values, Z }: RitzPairs, keep: number): Task<RitzPairs> {
    for (const basis of [this.V, this.AV]) {
      if (Z) yield* basis.shrink(columnsOf(Z, 0, keep));
      else basis.size = keep;
    }
    yield fill(this.projected, 0, 0);
    setDiagonal(this.projected, values.subarray(0, keep));
    return { values };
  }

  /** Ax − θx for the leading `count` pairs, in the memory of the next block. */
  *residuals({ values, Z }: RitzPairs, count: number): Task<Matrix> {
    const R = yield* this.V.next(count);
    yield combine(this.V, Z, R);
    yield scaleColumnsBy(R, values.subarray(0, count), (value) => -value);
    yield combine(this.AV, Z, R, 1);
    return R;
  }

  /** The leading `count` Ritz vectors. */
  *vectors({ Z }: RitzPairs, count: number): Task<Matrix> {
    const X = zeros(this.A, this.A.rows, count);
    yield combine(this.V, Z, X);
    return X;
  }
}
