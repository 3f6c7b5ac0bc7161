// Look-ahead for Householder QR. The rows of R are final after half of a step's update. The other half, C ← C − VWᵀ,
// is put off, and keeps the other threads busy while one of them chooses the next pivots and factors the next panel.
import { columnsOf, type Matrix, rowsOf, view } from '../core/matrix.js';
import { zeros } from '../kernels/dense.js';
import { beginReflection, multiply, reflect, swapColumns } from '../kernels/native.js';
import { type Divisible, hidesPanel, overlap } from '../kernels/overlap.js';
import type { KernelStep, Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';

/** C ← C − VWᵀ, where C is the last rows of the trailing matrix. */
interface Update {
  C: Matrix;
  V: Matrix;
  W: Matrix;
}

const whole = ({ C, V, W }: Update): KernelStep => multiply(-1, V, W.T, 1, C);

const inRows = ({ C, V, W }: Update, from: number, to?: number): Update => ({
  C: rowsOf(C, from, to),
  V: rowsOf(V, from, to),
  W,
});
const inColumns = ({ C, V, W }: Update, from: number, to?: number): Update => ({
  C: columnsOf(C, from, to),
  V,
  W: rowsOf(W, from, to),
});

/** Along its longer side, so that each share packs the smaller factor again. */
function divisible(update: Update): Divisible {
  const { C, V } = update;
  const part = C.rows >= C.cols ? inRows : inColumns;
  return {
    length: Math.max(C.rows, C.cols),
    flops: 2 * C.rows * C.cols * V.cols,
    steps: (from, to) => [whole(part(update, from, to))],
  };
}

export class Backlog {
  private owed: Update | undefined;
  private memory: Matrix | undefined;

  /** W takes a panel's worth of memory. If that cannot be spared, nothing is put off. */
  constructor(private readonly mayHoldPanel: boolean) {}

  /** C ← HᵀC for H = I − VTVᵀ. Below its first V.cols rows, C may be left behind. */
  *reflect(V: Matrix, T: Matrix, C: Matrix): Task {
    const b = V.cols;
    if (!this.mayHoldPanel || !hidesPanel(2 * (V.rows - b) * b * b, 2 * (V.rows - b) * C.cols * b)) {
      if (C.cols > 0) yield reflect(V, T, true, C);
      return;
    }
    if (!this.memory || this.memory.data.length < C.cols * b) this.memory = zeros(C, C.cols, b);
    const W = view(this.memory.data, C.cols, b, C.order === 'row' ? 'col' : 'row');
    yield beginReflection(V, T, C, W);
    this.owed = { C: rowsOf(C, b), V: rowsOf(V, b), W };
  }

  /** Runs a step that does not touch the trailing matrix, beside a share of the backlog. */
  *beside(step: KernelStep): Task {
    if (!this.owed) {
      yield step;
      return;
    }
    const rows = Math.round(tuning.shareBesidePivots * this.owed.C.rows);
    yield* overlap([step], divisible(inRows(this.owed, 0, rows)));
    this.owed = inRows(this.owed, rows);
  }

  /** Of the trailing matrix X, and of what is owed to it. */
  *swapColumns(X: Matrix, swaps: Int32Array): Task {
    yield swapColumns(X, swaps);
    if (this.owed) yield swapColumns(this.owed.W.T, swaps);
  }

  /** Brings the first `width` columns up to date and runs a step on them, beside all the rest of the backlog. */
  *finishBeside(width: number, step: KernelStep): Task {
    if (!this.owed) {
      yield step;
      return;
    }
    yield* overlap([whole(inColumns(this.owed, 0, width)), step], divisible(inColumns(this.owed, width)));
    this.owed = undefined;
  }

  /** Brings the trailing matrix up to date. */
  *finish(): Task {
    if (this.owed) yield whole(this.owed);
    this.owed = undefined;
  }
}
