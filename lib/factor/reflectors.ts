// An orthogonal matrix kept as a product of block Householder reflectors.
import type { DType } from '../core/arrays.js';
import { shortSide } from '../core/description.js';
import { block, columnsOf, type Matrix, rowsOf, startTogether, view } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { identity, scratch, upperOf, zeros } from '../kernels/dense.js';
import {
  copy,
  copyUpper,
  expandPanel,
  factorPanel,
  fill,
  multiplyInPlace,
  reflect,
} from '../kernels/native.js';
import { done, type KernelStep, progress, type Task } from '../kernels/task.js';
import { panelWidth } from '../plan/qr.js';
import { type LinearMap, leadingColumns } from '../sources/linear-map.js';
import { Backlog } from './backlog.js';

/** H = I − VTVᵀ on rows `at` and below, followed by an optional rotation of its leading columns. */
export class Reflector {
  rotation?: Matrix;

  constructor(
    readonly at: number,
    public V: Matrix,
    readonly T: Matrix,
  ) {}

  /** C ← HᵀC */
  fromLeft(C: Matrix): KernelStep {
    return reflect(this.V, this.T, true, C);
  }

  /** C ← CH */
  fromRight(C: Matrix): KernelStep {
    return this.fromLeft(C.T);
  }
}

/** Leaves R on and above the panel's diagonal and V below it, and fills in T. */
export type PanelFactorizer = (panel: Matrix, T: Matrix) => Task;

export class Reflectors {
  readonly blocks: Reflector[] = [];
  /** How many columns the blocks cover. */
  count = 0;

  constructor(
    readonly size: number,
    readonly dtype: DType,
  ) {}

  /** Factors the next panel in place. Its part below the diagonal then belongs to the reflector. */
  *reduce(panel: Matrix, factorizer?: PanelFactorizer): Task<Reflector> {
    const H = this.push(panel);
    if (factorizer) yield* factorizer(panel, H.T);
    else yield factorPanel(panel, H.T);
    return H;
  }

  /** Covers all remaining columns with H = I, to hold a last rotation. */
  finish(): Reflector {
    return this.push(zeros(this, this.size - this.count, this.size - this.count));
  }

  /** Adds a panel that has been factored, or is about to be. */
  push(V: Matrix, T = scratch(this, V.cols, V.cols)): Reflector {
    const H = new Reflector(this.count, V, T);
    this.blocks.push(H);
    this.count += V.cols;
    return H;
  }

  private get widest(): number {
    return this.blocks.reduce((most, { V }) => Math.max(most, V.cols), 0);
  }

  /** Moves the panels into one buffer of their own, which frees the matrix that they were in. */
  *moveOut(): Task {
    let { data } = zeros(
      this,
      this.blocks.reduce((sum, { V }) => sum + V.rows * V.cols, 0),
      1,
    );
    for (const H of this.blocks) {
      const moved = view(data, H.V.rows, H.V.cols, H.V.order);
      yield copy(H.V, moved);
      [H.V, data] = [moved, data.subarray(moved.rows * moved.cols)];
    }
  }

  /** C ← QC */
  *apply(C: Matrix): Task {
    for (const { at, V, T, rotation } of this.blocks.toReversed()) {
      if (rotation) yield multiplyInPlace(rowsOf(C, at, at + V.cols).T, rotation.T);
      yield reflect(V, T, false, rowsOf(C, at));
    }
  }

  /** C ← QᵀC */
  *applyTranspose(C: Matrix): Task {
    for (const { at, V, T, rotation } of this.blocks) {
      yield reflect(V, T, true, rowsOf(C, at));
      if (rotation) yield multiplyInPlace(rowsOf(C, at, at + V.cols).T, rotation);
    }
  }

  /**
   * Writes the leading columns, at least `count` of them, into Q, which may be where the reflectors lie.
   * Progress is reported if a phase is named.
   */
  *form(Q: Matrix, phase?: string): Task {
    yield fill(block(Q, 0, this.count, this.count), 0, 0);
    yield fill(block(Q, this.count, this.count), 0, 1);
    const I = this.blocks.every(({ rotation }) => rotation) ? undefined : yield* identity(Q, this.widest);
    for (const { at, V, T, rotation } of this.blocks.toReversed()) {
      const panel = block(Q, at, at, V.rows, V.cols);
      yield reflect(V, T, false, block(Q, at, at + V.cols));
      if (!startTogether(V, panel)) yield copy(V, panel);
      yield expandPanel(panel, T, rotation ?? block(I as Matrix, 0, 0, V.cols, V.cols));
      yield fill(block(Q, 0, at, at, V.cols), 0, 0);
      if (phase) yield progress(phase, this.count - at, this.count);
    }
  }

  /** A ← QR, where A holds R and these reflectors as `householder` left them. They are lost. */
  *restore(A: Matrix): Task {
    const saved = zeros(A, A.rows, this.widest);
    for (const { at, V, T } of this.blocks.toReversed()) {
      const panel = block(saved, 0, 0, V.rows, V.cols);
      yield copy(V, panel);
      yield copyUpper(1, V, V);
      yield reflect(panel, T, false, block(A, at, at));
    }
  }

  /** The leading `cols` columns, unformed. */
  asMap(cols: number): LinearMap {
    const shape = { rows: this.size, cols, dtype: this.dtype };
    return leadingColumns(shape, (C, transpose) => (transpose ? this.applyTranspose(C) : this.apply(C)));
  }
}

/** One step of blocked Householder QR: reduces the next `width` columns of A and updates the rest. */
export function* householderStep(
  A: Matrix,
  Q: Reflectors,
  width: number,
  factorizer?: PanelFactorizer,
): Task<Reflector> {
  const trailing = block(A, Q.count, Q.count);
  const H = yield* Q.reduce(columnsOf(trailing, 0, width), factorizer);
  if (width < trailing.cols) yield H.fromLeft(columnsOf(trailing, width));
  return H;
}

/** A matrix that is being reduced in place, a panel at a time. R is left on and above its diagonal. */
export class Panels {
  /** The left orthogonal factor so far. */
  readonly Q: Reflectors;
  /** What `step` still owes to the trailing matrix. */
  readonly backlog: Backlog;

  /** `limit` is the most columns to reduce. */
  constructor(
    readonly A: Matrix,
    readonly blockSize = panelWidth(A),
    readonly limit = shortSide(A),
    private readonly reports = true,
    /** The entries that a driver may hold beside its panels. */
    readonly scratchLimit = Number.POSITIVE_INFINITY,
  ) {
    this.backlog = new Backlog(scratchLimit === Number.POSITIVE_INFINITY);
    this.Q = new Reflectors(A.rows, A.dtype);
  }

  /** The part of A that is still to be reduced. */
  get trailing(): Matrix {
    return block(this.A, this.Q.count, this.Q.count);
  }

  /** Where the next block starts, and its width. */
  get nextBlock(): [at: number, width: number] {
    return [this.Q.count, Math.min(this.blockSize, this.limit - this.Q.count)];
  }

  /** Whether what is left may be dropped. */
  protected isNegligible(): Task<boolean> {
    return done(false);
  }

  *unfinished(): Task<boolean> {
    const { count } = this.Q;
    const finished = count >= this.limit || (yield* this.isNegligible());
    if (finished) yield* this.backlog.finish();
    if (this.reports) yield progress('factor', count, finished ? count : this.limit);
    return !finished;
  }

  /** As `householderStep`, with look-ahead: the trailing matrix is up to date only after `backlog.finish()`. */
  *step(width: number): Task<Reflector> {
    const { trailing, backlog } = this;
    const H = this.Q.push(columnsOf(trailing, 0, width));
    yield* backlog.finishBeside(width, factorPanel(H.V, H.T));
    yield* backlog.reflect(H.V, H.T, columnsOf(trailing, width));
    return H;
  }

  /** Blocked Householder QR of what is left, with no pivoting. */
  *reduce(factorizer?: PanelFactorizer): Task<Reflectors> {
    while (yield* this.unfinished()) {
      const [, width] = this.nextBlock;
      yield* factorizer ? householderStep(this.A, this.Q, width, factorizer) : this.step(width);
    }
    return this.Q;
  }
}

/** Blocked Householder QR in place, as a part of other work. */
export function householder(A: Matrix, blockSize?: number, factorizer?: PanelFactorizer): Task<Reflectors> {
  return new Panels(A, blockSize, undefined, false).reduce(factorizer);
}

/** The R of A, which is destroyed. */
export function* householderTriangle(A: Matrix, order: Order = 'col'): Task<Matrix> {
  return yield* upperOf(rowsOf(A, 0, (yield* householder(A)).count), order);
}
