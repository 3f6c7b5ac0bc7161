// A weighted ridge problem as a plain one, min ‖Ãz − b̃‖ with the least ‖z‖, where S = diag(√w):
//   tall A:  Ã = [SA; √λ·I] and z = x
//   wide A:  Ã = [SA, √λ·I] and z = [x; y], which spares a square in the long side.
import type { DType } from '../core/arrays.js';
import { block, Matrix, rowsOf } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { largestOf } from '../core/vectors.js';
import { copyOf, divideColumns, scratch } from '../kernels/dense.js';
import { type Stored, withPrecision } from '../kernels/inputs.js';
import {
  axpby,
  copy,
  fill,
  multiply,
  preciseResidual,
  scaleColumns,
  sparsePreciseResidual,
} from '../kernels/native.js';
import type { KernelStep, Task } from '../kernels/task.js';
import { imageOf, type LinearMap, linearMap, transposed } from '../sources/linear-map.js';
import type { Source } from '../sources/source.js';
import { sourceOf } from '../sources/stored.js';
import { ScaledRows } from '../sources/weighted.js';

/** [A; damping·I] */
export function damped(A: LinearMap, damping: number): LinearMap {
  return linearMap({ rows: A.rows + A.cols, cols: A.cols, dtype: A.dtype }, function* (X, C, transpose) {
    if (transpose) {
      yield* A.multiplyTranspose(rowsOf(X, 0, A.rows), C);
      yield axpby(damping, rowsOf(X, A.rows), 1, C);
    } else {
      yield* A.multiply(X, rowsOf(C, 0, A.rows));
      yield axpby(damping, X, 0, rowsOf(C, A.rows));
    }
  });
}

function precise(A: Stored, X: Matrix, B: Matrix, C: Matrix): KernelStep {
  return A instanceof Matrix ? preciseResidual(A, X, B, C) : sparsePreciseResidual(A, X, B, C);
}

export class System {
  /** The shape of Ã. */
  readonly rows: number;
  readonly cols: number;
  readonly dtype: DType;
  readonly map: LinearMap;
  readonly wide: boolean;
  readonly roots: Float64Array | undefined;
  /** √λ */
  readonly damping: number;
  /** Whether some rows of Ã are so much heavier than others that QR alone loses digits. */
  readonly stiff: boolean;

  constructor(
    readonly A: Stored,
    /** ‖A‖_F */
    readonly norm: number,
    readonly weights: Float64Array | undefined,
    ridge: number,
  ) {
    this.wide = A.rows < A.cols;
    this.roots = weights?.map(Math.sqrt);
    this.damping = Math.sqrt(ridge);
    const heaviest = weights ? largestOf(weights) : 1;
    this.stiff =
      this.damping > norm * Math.sqrt(heaviest) ||
      !!weights?.some((weight) => weight > 0 && weight < 1e-6 * heaviest);
    const SA = this.weighted;
    if (ridge === 0) this.map = SA;
    else this.map = this.wide ? transposed(damped(transposed(SA), this.damping)) : damped(SA, this.damping);
    this.rows = this.map.rows;
    this.cols = this.map.cols;
    this.dtype = A.dtype;
  }

  *inFloat64(): Task<System> {
    return new System(yield* withPrecision(this.A, 'float64'), this.norm, this.weights, this.damping ** 2);
  }

  /** SA */
  get weighted(): Source {
    return this.roots ? new ScaledRows(sourceOf(this.A), this.roots) : sourceOf(this.A);
  }

  *dense(order: Order): Task<Matrix> {
    const { A, damping } = this;
    const M = scratch(A, this.rows, this.cols, order);
    yield* this.weighted.load(0, 0, block(M, 0, 0, A.rows, A.cols));
    if (damping > 0) yield fill(this.wide ? block(M, 0, A.cols) : block(M, A.rows, 0), 0, damping);
    return M;
  }

  /** b̃, which may be B itself. */
  *rightSide(B: Matrix): Task<Matrix> {
    if (!this.roots && this.damping === 0) return B;
    const padded = scratch(B, this.rows, B.cols);
    yield copy(B, rowsOf(padded, 0, B.rows));
    yield* this.weigh(rowsOf(padded, 0, B.rows));
    return padded;
  }

  *weigh(Y: Matrix): Task {
    if (this.roots) yield scaleColumns(Y.T, this.roots);
  }

  /** b̃ − R − ÃZ, with the sums over A in doubled precision if `doubled`. No R means zeros. */
  *residual(B: Matrix, Z: Matrix, doubled: boolean, R?: Matrix): Task<Matrix> {
    const { A, damping } = this;
    const F = scratch(B, this.rows, B.cols);
    const top = rowsOf(F, 0, A.rows);
    const X = rowsOf(Z, 0, A.cols);
    if (R) yield copy(rowsOf(R, 0, A.rows), top);
    if (R && this.roots) yield divideColumns(top.T, this.roots);
    if (doubled) yield precise(A, X, B, top);
    else {
      yield axpby(1, B, R ? -1 : 0, top);
      yield A instanceof Matrix
        ? multiply(-1, A, X, 1, top)
        : axpby(-1, yield* imageOf(sourceOf(A), X), 1, top);
    }
    yield* this.weigh(top);
    if (damping > 0 && this.wide) yield axpby(-damping, rowsOf(Z, A.cols), 1, F);
    else if (damping > 0) {
      yield axpby(-damping, X, 0, rowsOf(F, A.rows));
      if (R) yield axpby(-1, rowsOf(R, A.rows), 1, rowsOf(F, A.rows));
    }
    return F;
  }

  /** ÃᵀR, likewise. */
  *gradient(R: Matrix, doubled: boolean): Task<Matrix> {
    const { A, damping } = this;
    if (!doubled || (this.wide && damping > 0)) return yield* imageOf(this.map, R, true);
    const G = scratch(R, A.cols, R.cols);
    const top = rowsOf(R, 0, A.rows);
    const weighted = this.roots ? yield* copyOf(top) : top;
    yield* this.weigh(weighted);
    if (damping > 0) yield axpby(damping, rowsOf(R, A.rows), 0, G);
    yield precise(A.T, weighted, damping > 0 ? scratch(R, A.cols, R.cols) : G, G);
    yield axpby(-1, G, 0, G);
    return G;
  }
}
