// An orthogonal matrix kept as a product of block Householder reflectors.
import type { DType } from '../core/arrays.js';
import { type Matrix, view } from '../core/matrix.js';
import { block, columnsOf, rowsOf, startTogether } from '../core/views.js';
import { copyOf, identity, zeros } from '../kernels/dense.js';
import {
  copy,
  copyUpper,
  expandPanel,
  factorPanel,
  fill,
  multiplyInPlace,
  reflect,
} from '../kernels/native.js';
import { type KernelStep, progress, type Task } from '../kernels/task.js';
import type { LinearMap } from '../sources/linear-map.js';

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

  private push(V: Matrix): Reflector {
    const H = new Reflector(this.count, V, zeros(this, V.cols, V.cols));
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
    const Q = this;
    return {
      rows: Q.size,
      cols,
      dtype: Q.dtype,
      cost: 4 * Q.size * Q.count,
      *multiply(X, C) {
        yield copy(X, rowsOf(C, 0, cols));
        yield fill(rowsOf(C, cols), 0, 0);
        yield* Q.apply(C);
      },
      *multiplyTranspose(X, C) {
        const full = yield* copyOf(X, C.order);
        yield* Q.applyTranspose(full);
        yield copy(rowsOf(full, 0, cols), C);
      },
    };
  }
}

/** Wider blocks keep GEMM nearer its peak, and narrower ones spend less in the panels. */
export function defaultBlockSize(A: { rows: number; cols: number }): number {
  const size = Math.min(A.rows, A.cols);
  return size > 48 && size < 250 ? 32 : size < 2000 ? 48 : 96;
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
  yield H.fromLeft(columnsOf(trailing, width));
  return H;
}

/** Blocked Householder QR in place: R is left on and above the diagonal of A. */
export function* householder(
  A: Matrix,
  blockSize = defaultBlockSize(A),
  factorizer?: PanelFactorizer,
): Task<Reflectors> {
  const Q = new Reflectors(A.rows, A.dtype);
  const steps = Math.min(A.rows, A.cols);
  while (Q.count < steps) yield* householderStep(A, Q, Math.min(blockSize, steps - Q.count), factorizer);
  return Q;
}
