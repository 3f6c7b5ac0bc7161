// The one form in which a driver sees a matrix, wherever that lives: products, blocks, and reductions over its rows.
import { type DType, newArray } from '../core/arrays.js';
import type { Description, Storage } from '../core/description.js';
import { type Matrix, rowsOf, view } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { product, zeros } from '../kernels/dense.js';
import { type Stored, safeScale, unitScale } from '../kernels/inputs.js';
import { axpby, fill, gram, gramProduct, multiply, widen } from '../kernels/native.js';
import { done, type KernelStep, type Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import { blockByProduct, type LinearMap, multiplyBy } from './linear-map.js';
import type { Moments, Standardisation } from './moments.js';
import { inProcess, type Reductions } from './reductions.js';

export type GramProduct = (X: Matrix, C: Matrix) => Task;

/** Whether X and the result stay in cache, while the matrix streams past them. */
const suitsOnePass = (X: Matrix): boolean =>
  X.cols <= tuning.onePassWidth && X.rows * X.cols * X.data.BYTES_PER_ELEMENT <= tuning.onePassBytes;

/** C ← α²AᵀAX, for a row-major A. */
function plainGramProduct(alpha: number, A: Matrix, X: Matrix, C: Matrix): KernelStep {
  const none = newArray(A.dtype, 0);
  return gramProduct(alpha, A, none, none, none, X, C);
}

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

  /** The same matrix, with every sum in float64. A dense one is not copied. */
  inFloat64(): Task<Source> {
    return done(this.dtype === 'float64' ? this : new Widened(this));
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
    const source = this;
    const A = transpose ? this.T : this;
    let image = zeros(A, 0, 0);
    return function* (X, C) {
      if (suitsOnePass(X) && (yield* source.gramInOnePass(X, C, transpose))) {
        source.productsTaken += 2;
        return;
      }
      if (image.cols < X.cols) image = zeros(A, A.heldRows, X.cols);
      // A sparse product wants whole rows of Y. A dense one is fastest if Y lies as A does.
      const Y = view(image.data, A.heldRows, X.cols, A.inPlace?.order ?? 'row');
      yield* A.multiply(X, Y);
      yield* A.multiplyTranspose(Y, C);
    };
  }

  /** That product for a narrow X, with one reading of the entries. Returns false, having done nothing, if there is no such way. */
  *gramInOnePass(X: Matrix, C: Matrix, transpose: boolean): Task<boolean> {
    const { inPlace, scale } = this;
    const A = transpose ? inPlace?.T : inPlace;
    if (A?.order !== 'row') return false;
    yield plainGramProduct(scale, A, X, C);
    return true;
  }

  /** G ← AᵀA over the rows from `begin` to `end`, read where they lie. Returns false, having done nothing, if they cannot be. */
  *gramInPlace(begin: number, end: number, G: Matrix): Task<boolean> {
    const { inPlace, scale } = this;
    if (!inPlace || safeScale(scale, this.dtype) !== 1) return false;
    yield gram(rowsOf(inPlace, begin, end), G);
    if (scale !== 1) yield axpby(scale ** 2, G, 0, G);
    return true;
  }

  /** B ← the block whose corner is (i, j). */
  load(i: number, j: number, B: Matrix): Task {
    return blockByProduct(this, i, j, B);
  }

  /** C ← AX, or C ← AᵀX. */
  protected *product(X: Matrix, C: Matrix, transpose: boolean): Task {
    const byColumns = this.rows < this.cols && this.overRows === inProcess;
    const A = byColumns ? this.T : this;
    const adds = transpose !== byColumns;
    if (adds) yield fill(C, 0, 0);
    yield* forEachRowBlock(A, cachedRows(A, tuning.leastBlockRows), function* (B, first) {
      if (adds) yield multiply(1, B.T, rowsOf(X, first, first + B.rows), 1, C);
      else yield multiply(1, B, X, 0, rowsOf(C, first, first + B.rows));
    });
    if (adds) yield* A.overRows.sum(C);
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

/** A float32 matrix whose blocks are converted as they are read. */
class Widened extends Source {
  private narrow: Matrix;

  constructor(private readonly A: Source) {
    const { storage } = A;
    super(
      { ...A, dtype: 'float64' },
      storage.kind === 'disk' ? { ...storage, memory: storage.memory / 2, onePass: false } : storage,
    );
    this.scale = A.scale;
    this.narrow = zeros(A, 0, 0);
  }

  override get passes(): number | undefined {
    return this.A.passes;
  }

  override *load(i: number, j: number, B: Matrix): Task {
    if (this.narrow.data.length < B.rows * B.cols) this.narrow = zeros(this.A, B.rows, B.cols);
    const narrow = view(this.narrow.data, B.rows, B.cols, B.order);
    yield* this.A.load(i, j, narrow);
    yield widen(narrow, B);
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

  override *gramInOnePass(X: Matrix, C: Matrix, transpose: boolean): Task<boolean> {
    const A = transpose ? this.T : this;
    const term = zeros(C, C.rows, C.cols);
    yield fill(C, 0, 0);
    yield* forEachRowBlock(A, cachedRows(A, tuning.leastBlockRows), function* (B) {
      if (B.order === 'row') yield plainGramProduct(1, B, X, term);
      else yield multiply(1, B.T, yield* product(B, X), 0, term);
      yield axpby(1, term, 1, C);
    });
    return true;
  }
}

/** The Source of a caller's own entries, which must be checked and brought to a scale before a driver reads them. */
export abstract class DataSource extends Source {
  /** The rows that this process holds, before `scale`, if they are in memory. */
  get stored(): Stored | undefined {
    return undefined;
  }

  /** ‖A‖_F. The same pass proves A finite. It may be the block at (row, column) of what an error names. */
  abstract measure(row?: number, column?: number): Task<number>;

  /** Of the columns, in arrays that the caller may change. The same pass proves A finite, likewise. */
  abstract moments(row?: number): Task<Moments>;

  /** (A − 1μᵀ)·diag(weights), never formed. */
  abstract centred(by: Standardisation): Task<Source>;

  /** Sets `scale` so that the norm is near 1, where its fourth power is safe. Returns that norm. */
  *normalise(): Task<number> {
    const norm = yield* this.measure();
    this.scale = unitScale(norm, this.dtype);
    return this.scale * norm;
  }
}

export function* loadWhole(A: Source, order = A.order, allocate = zeros): Task<Matrix> {
  const B = allocate(A, A.heldRows, A.cols, order);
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
