// The one form in which a driver sees a matrix, wherever that lives: products, blocks, and reductions over its rows.
import type { DType } from '../core/arrays.js';
import type { Description, Storage } from '../core/description.js';
import { type Matrix, rowsOf, view } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { zeros } from '../kernels/dense.js';
import { unitScale } from '../kernels/inputs.js';
import { multiply } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import { blockByProduct, type LinearMap, multiplyBy } from './linear-map.js';
import type { Moments, Standardisation } from './moments.js';
import { inProcess, type Reductions } from './reductions.js';

export type GramProduct = (X: Matrix, C: Matrix) => Task;

type Outline = Pick<Source, 'rows' | 'cols' | 'dtype' | 'order'> &
  Partial<Pick<Source, 'overRows' | 'overCols'>>;

/** A subclass gives `product`, `load` or both. Each is otherwise done through the other. */
export abstract class Source implements LinearMap, Description {
  readonly rows: number;
  readonly cols: number;
  readonly dtype: DType;
  /** The order in which blocks load fastest. */
  readonly order: Order;
  /** For vectors with an entry for each row, such as AX, and for those with one for each column. */
  readonly overRows: Reductions;
  readonly overCols: Reductions;
  /** This is `scale` times the matrix that it was made from. */
  scale = 1;
  protected productsTaken = 0;

  /** No driver reads `storage`. */
  constructor(
    outline: Outline,
    readonly storage: Storage,
  ) {
    this.rows = outline.rows;
    this.cols = outline.cols;
    this.dtype = outline.dtype;
    this.order = outline.order;
    this.overRows = outline.overRows ?? inProcess;
    this.overCols = outline.overCols ?? inProcess;
  }

  get T(): Source {
    return new Transpose(this);
  }

  /** The rows that this process can load. */
  get heldRows(): number {
    return this.overRows.held(this.rows);
  }

  /** Those rows, before `scale`, if they are a dense matrix in memory. */
  get inPlace(): Matrix | undefined {
    return undefined;
  }

  /** How many products have been taken with A or Aᵀ. */
  get products(): number {
    return this.productsTaken;
  }

  /** How many times a file has been read. */
  get passes(): number | undefined {
    return undefined;
  }

  multiply(X: Matrix, C: Matrix): Task {
    this.productsTaken++;
    return this.product(X, C, false);
  }

  multiplyTranspose(X: Matrix, C: Matrix): Task {
    this.productsTaken++;
    return this.product(X, C, true);
  }

  /** Gives C ← AᵀAX, or AAᵀX, which keeps its scratch between calls. It counts as two products, even if it reads A once. */
  gramProduct(transpose = false): GramProduct {
    const A = transpose ? this.T : this;
    let image = zeros(A, 0, 0);
    return function* (X, C) {
      if (image.cols < X.cols) image = zeros(A, A.heldRows, X.cols);
      // A sparse product wants whole rows of Y. A dense one is fastest if Y lies as A does.
      const Y = view(image.data, A.heldRows, X.cols, A.inPlace?.order ?? 'row');
      yield* A.multiply(X, Y);
      yield* A.multiplyTranspose(Y, C);
    };
  }

  /** B ← the block whose corner is (i, j). */
  load(i: number, j: number, B: Matrix): Task {
    return blockByProduct(this, i, j, B);
  }

  /** C ← AX, or C ← AᵀX. */
  protected product(X: Matrix, C: Matrix, transpose: boolean): Task {
    const wide = this.rows < this.cols;
    const tall = wide ? this.T : this;
    return forEachRowBlock(tall, cachedRows(tall, tuning.leastBlockRows), function* (B, first) {
      if (transpose === wide) yield multiply(1, B, X, 0, rowsOf(C, first, first + B.rows));
      else yield multiply(1, B.T, rowsOf(X, first, first + B.rows), Math.min(first, 1), C);
    });
  }
}

class Transpose extends Source {
  constructor(private readonly A: Source) {
    const order = A.order === 'row' ? 'col' : 'row';
    super(
      { rows: A.cols, cols: A.rows, dtype: A.dtype, order, overRows: A.overCols, overCols: A.overRows },
      A.storage,
    );
    this.scale = A.scale;
  }

  override get T(): Source {
    return this.A;
  }

  override get inPlace(): Matrix | undefined {
    return this.A.inPlace?.T;
  }

  override get products(): number {
    return this.A.products;
  }

  override gramProduct(transpose = false): GramProduct {
    return this.A.gramProduct(!transpose);
  }

  override load(i: number, j: number, B: Matrix): Task {
    return this.A.load(j, i, B.T);
  }

  protected override product(X: Matrix, C: Matrix, transpose: boolean): Task {
    return multiplyBy(this.A, X, C, !transpose);
  }
}

/** A matrix whose blocks are computed by a function. */
export class BlockSource extends Source {
  constructor(
    outline: Outline,
    override readonly load: Source['load'],
  ) {
    super(outline, { kind: 'blocks' });
  }
}

/** The Source of a caller's own entries, which must be checked and brought to a scale before a driver reads them. */
export abstract class DataSource extends Source {
  /** ‖A‖_F. The same pass proves A finite. */
  abstract measure(): Task<number>;

  /** Of the columns, in arrays that the caller may change. The same pass proves A finite. */
  abstract moments(): Task<Moments>;

  /** (A − 1μᵀ)·diag(weights), never formed. */
  abstract centred(by: Standardisation): Task<Source>;

  /** Sets `scale` so that the norm is near 1, where its fourth power is safe. Returns that norm. */
  *normalise(): Task<number> {
    const norm = yield* this.measure();
    this.scale = unitScale(norm, this.dtype);
    return this.scale * norm;
  }
}

export function* loadWhole(A: Source, order = A.order): Task<Matrix> {
  const B = zeros(A, A.heldRows, A.cols, order);
  yield* A.load(0, 0, B);
  return B;
}

/** The rows in a block that stays in cache between its loading and its use. */
export function cachedRows(A: Source, least: number): number {
  return Math.min(A.heldRows, Math.max(least, Math.ceil(tuning.cachedEntries / Math.max(1, A.cols))));
}

/** Runs body(block, its first row) on each block of the rows from `begin` to `end`, all in one buffer. */
export function* forEachRowBlock(
  A: Source,
  height: number,
  body: (B: Matrix, first: number) => Task,
  begin = 0,
  end = A.heldRows,
): Task {
  const { data } = zeros(A, Math.min(height, end - begin), A.cols);
  for (let first = begin; first < end; first += height) {
    const B = view(data, Math.min(height, end - first), A.cols, A.order);
    yield* A.load(first, 0, B);
    yield* body(B, first);
  }
}
