// A set of columns that grows a block at a time, and the step that keeps it orthonormal.
import { epsilon } from '../core/arrays.js';
import { numerical } from '../core/errors.js';
import { columnsOf, type Matrix } from '../core/matrix.js';
import { benignCondition, choleskyFactor, divideByTriangle } from '../factor/orthonormalise.js';
import { copyOf, identity, product, widened, zeros } from '../kernels/dense.js';
import {
  copy,
  frobeniusNorm,
  gaussian,
  multiply,
  multiplyInPlace,
  scaleColumns,
  trsm,
} from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { type Rng, rngFrom } from '../sketch/random.js';
import { inProcess } from '../sources/reductions.js';
import type { Source } from '../sources/source.js';

export interface Extension {
  /** The block, less its part in the old basis, is the new columns times R. */
  R: Matrix;
  /** The norm of that part. */
  overlap: number;
}

/** Two passes nearly always do. Each refill or ill-conditioned block can add two more. */
const maxPasses = 12;

export class Basis {
  /** The first `size` columns of `storage` are in use. */
  constructor(
    private storage: Matrix,
    public size = 0,
    private readonly overRows = inProcess,
  ) {}

  /** An empty basis for products with A. */
  static forRangeOf(A: Source, capacity: number): Basis {
    return new Basis(zeros(A, A.heldRows, capacity), 0, A.overRows);
  }

  get dimension(): number {
    return this.overRows.whole(this.storage.rows);
  }

  get vectors(): Matrix {
    return columnsOf(this.storage, 0, this.size);
  }

  /** Memory for the next block. It joins the basis by `orthonormalise`, or by adding to `size`. */
  *next(width: number): Task<Matrix> {
    const needed = this.size + width;
    const capacity = Math.max(needed, Math.min(2 * needed, this.dimension + width));
    if (needed > this.storage.cols) this.storage = yield* widened(this.vectors, this.storage.rows, capacity);
    return columnsOf(this.storage, this.size, needed);
  }

  /** Removes from X its part in the span of the columns from `first` on. Returns that part's coefficients. */
  *project(X: Matrix, first = 0): Task<Matrix> {
    const vectors = columnsOf(this.storage, first, this.size);
    const H = yield* this.overRows.inner(vectors, X);
    yield multiply(-1, vectors, H, 1, X);
    return H;
  }

  /**
   * Appends an orthonormal basis of the block that `next` gave, by projecting and normalising until
   * a pass has amplified no rounding error.
   *
   * Directions no longer than `noise` are deflated: replaced by random ones if there is a `refill`
   * generator, and dropped if not. Directions beyond the dimension of the space are dropped too.
   */
  *orthonormalise(block: Matrix, noise: number, refill?: Rng): Task<Extension> {
    const eps = epsilon(block.dtype);
    let [X, R, overlap] = [block, yield* identity(block, block.cols), 0];
    for (let pass = 0; pass < maxPasses; pass++) {
      const H = yield* this.project(X);
      if (pass === 0) overlap = yield frobeniusNorm(H);
      const floor = pass === 0 ? noise : 8 * eps;
      const spare = this.dimension - this.size;
      const triangle = X.cols <= spare ? yield* choleskyFactor(yield* this.overRows.gram(X)) : undefined;

      if (triangle && triangle.least > floor) {
        yield* divideByTriangle(X, triangle);
        R = yield* product(triangle.R, R);
        yield trsm(H, triangle.R, true);
        if (triangle.condition > benignCondition || (yield frobeniusNorm(H)) > 1) continue;
        this.size += X.cols;
        return { R, overlap };
      }

      const { U, s, V } = yield* this.overRows.svd(X);
      const lengths = Float64Array.from(s.subarray(0, spare), (value) =>
        value > Math.max(floor, eps * s[0]) ? value : 0,
      );
      const genuine = lengths.filter((value) => value > 0).length;
      X = columnsOf(X, 0, refill ? lengths.length : genuine);
      yield copy(columnsOf(U, 0, genuine), columnsOf(X, 0, genuine));
      if (refill) yield gaussian(columnsOf(X, genuine), rngFrom(refill, this.overRows.first)());
      yield scaleColumns(columnsOf(V, 0, X.cols), lengths.subarray(0, X.cols));
      R = yield* product(columnsOf(V, 0, X.cols).T, R);
    }
    throw numerical('a block could not be orthogonalized');
  }

  /** Replaces the leading columns by their product with the tall Z. The others move up behind them. */
  *shrink(Z: Matrix): Task {
    const others = yield* copyOf(columnsOf(this.vectors, Z.rows));
    yield multiplyInPlace(columnsOf(this.vectors, 0, Z.rows), Z);
    this.size = Z.cols + others.cols;
    yield copy(others, columnsOf(this.vectors, Z.cols));
  }

  /** Grows the basis to `size` with random directions. */
  *padTo(size: number, random: Rng): Task {
    if (size <= this.size) return;
    const X = yield* this.next(size - this.size);
    yield gaussian(X, rngFrom(random, this.overRows.first)());
    yield* this.orthonormalise(X, 0, random);
  }
}
