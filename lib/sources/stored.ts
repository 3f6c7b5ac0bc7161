// A dense or sparse matrix in memory as a Source. It is read in place.
import { block, Matrix } from '../core/matrix.js';
import type { SparseMatrix } from '../core/sparse.js';
import { canonical, finiteNorm, type Stored, withPrecision } from '../kernels/inputs.js';
import { axpby, densifyBlock, multiply, sparseMultiply } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { centre } from './centred.js';
import { type Moments, momentsOf, type Standardisation } from './moments.js';
import { DataSource, type Source } from './source.js';

export class StoredSource extends DataSource {
  /** A sparse matrix with its indices in order, from the first block on. */
  private sorted: SparseMatrix | undefined;

  constructor(readonly matrix: Stored) {
    super(matrix, matrix instanceof Matrix ? { kind: 'dense' } : { kind: 'sparse', nonzeros: matrix.nnz });
  }

  override get inPlace(): Matrix | undefined {
    return this.matrix instanceof Matrix ? this.matrix : undefined;
  }

  override get stored(): Stored {
    return this.matrix;
  }

  override *inFloat64(): Task<Source> {
    return this.inPlace
      ? yield* super.inFloat64()
      : sourceOf(yield* withPrecision(this.matrix, 'float64'), this.scale);
  }

  protected override *product(X: Matrix, C: Matrix, transpose: boolean): Task {
    const A = transpose ? this.matrix.T : this.matrix;
    yield A instanceof Matrix ? multiply(this.scale, A, X, 0, C) : sparseMultiply(this.scale, A, X, C);
  }

  override *load(i: number, j: number, B: Matrix): Task {
    const { matrix, scale } = this;
    if (matrix instanceof Matrix) yield axpby(scale, block(matrix, i, j, B.rows, B.cols), 0, B);
    else {
      this.sorted ??= yield* canonical(matrix);
      yield densifyBlock(this.sorted, i, j, B);
      if (scale !== 1) yield axpby(scale, B, 0, B);
    }
  }

  measure(row?: number, column?: number): Task<number> {
    return finiteNorm(this.matrix, 'A', row, column);
  }

  moments(row?: number): Task<Moments> {
    return momentsOf(this.matrix, 'X', row);
  }

  centred(by: Standardisation): Task<Source> {
    return centre(this, by);
  }
}

/** scale·A */
export function sourceOf(A: Stored, scale = 1): StoredSource {
  const source = new StoredSource(A);
  source.scale = scale;
  return source;
}
