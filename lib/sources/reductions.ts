// Sums, norms and triangles over the rows of a block of vectors. These are for one process that holds every row.
//
// Where rows are dealt out among processes, a subclass joins their parts. Each process then runs the same driver on its
// own rows, and since a reduction gives all of them the same bits, all take the same branches.
import type { Matrix } from '../core/matrix.js';
import { columnNormsOf, divideColumns, gramOf, lapackSvd, product, type Svd } from '../kernels/dense.js';
import { frobeniusNorm } from '../kernels/native.js';
import { done, type Task } from '../kernels/task.js';

export class Reductions {
  /** The index, in the whole, of this process's first row. */
  readonly first: number = 0;

  /** How many of the whole's rows this process holds. */
  held(whole: number): number {
    return whole;
  }

  /** How many rows the whole has. */
  whole(held: number): number {
    return held;
  }

  /** M ← the sum of every process's M. */
  sum(M: Matrix): Task<Matrix> {
    return done(M);
  }

  /** Norms over all rows, from those over this process's. */
  norms(parts: Float64Array): Task<Float64Array> {
    return done(parts);
  }

  /** Every process's value, merged in the order of their rows. A value is anything that `structuredClone` keeps. */
  combine<T>(_step: string, own: T, _merge: (earlier: T, later: T) => T): Task<T> {
    return done(own);
  }

  /** The R of all rows, from that of this process's. */
  triangle(R: Matrix): Task<Matrix> {
    return done(R);
  }

  /** X ← Q. Returns R. `alone` is how a single process does it. */
  qr(X: Matrix, alone: (X: Matrix) => Task<Matrix>): Task<Matrix> {
    return alone(X);
  }

  /** The thin SVD, with this process's rows of U. X is preserved. */
  svd(X: Matrix): Task<Svd> {
    return lapackSvd(X);
  }

  /** The sums of a few numbers over all processes. */
  totals(own: number[]): Task<number[]> {
    return this.combine('totals', own, (a, b) => a.map((value, i) => value + b[i]));
  }

  /** XᵀY */
  *inner(X: Matrix, Y: Matrix): Task<Matrix> {
    return yield* this.sum(yield* product(X.T, Y));
  }

  /** XᵀX */
  *gram(X: Matrix): Task<Matrix> {
    return yield* this.sum(yield* gramOf(X));
  }

  /** ‖X‖_F */
  *norm(X: Matrix): Task<number> {
    return (yield* this.norms(Float64Array.of(yield frobeniusNorm(X))))[0];
  }

  *columnNorms(X: Matrix): Task<Float64Array> {
    return yield* this.norms(yield* columnNormsOf(X));
  }

  /** Gives each column that is not zero unit length. Returns the old lengths. */
  *normaliseColumns(X: Matrix): Task<Float64Array> {
    const norms = yield* this.columnNorms(X);
    yield divideColumns(X, norms);
    return norms;
  }
}

export const inProcess = new Reductions();
