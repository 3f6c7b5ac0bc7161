// Blocked LDLᵀ with randomized complete pivoting: algorithms 1 and 2 of Feng, Xiao and Gu, "Randomized Complete
// Pivoting for Solving Symmetric Indefinite Linear Systems". The steps within a panel are the kernel `ldlPanel`.
import { epsilon, type FloatArray, indexRange, newArray } from '../../core/arrays.js';
import { block, columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { product, zeros } from '../../kernels/dense.js';
import { unitScale } from '../../kernels/inputs.js';
import {
  axpby,
  frobeniusNorm,
  ldlPanel,
  mirrorUpper,
  multiply,
  permuteColumns,
} from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { gaussianMatrix, type Rng } from '../../sketch/random.js';

/** The paper's p. */
const sketchRows = 5;

/** A factorization under way, in the lower triangle of a symmetric, column-major A. */
export class Elimination {
  /** The columns done. They hold L below the diagonal and D on it, with their rows in the order of their time. */
  count = 0;
  readonly perm: Int32Array;
  /** D's subdiagonal. */
  readonly couplings: FloatArray;
  private readonly W: Matrix;
  private readonly unsorted: { columns: Matrix; perm: Int32Array }[] = [];

  constructor(
    readonly A: Matrix,
    blockSize: number,
    private readonly random: Rng,
  ) {
    this.perm = indexRange(A.rows);
    this.couplings = newArray(A.dtype, A.rows);
    this.W = zeros(A, A.rows, Math.min(blockSize, A.rows) + 1);
  }

  /** The Schur complement. Between calls to `advance` it has both triangles. */
  get rest(): Matrix {
    return block(this.A, this.count, this.count);
  }

  /**
   * Draws a sketch, and eliminates until downdating has cancelled half of its digits, or the longest column that it
   * shows is `negligible`.
   */
  *advance(negligible: number): Task {
    const { A, perm, couplings } = this;
    let B = yield* product(this.rest, yield* gaussianMatrix(A, this.rest.cols, sketchRows, this.random));
    yield axpby(unitScale((yield frobeniusNorm(B)) / Math.sqrt(B.rows), A.dtype), B, 0, B);
    const stale = Math.sqrt(epsilon(A.dtype));

    for (let whole = true; whole && this.count < A.rows; ) {
      const { rest, count: k } = this;
      const W = rowsOf(this.W, k);
      const width = yield ldlPanel(rest, B, W, perm.subarray(k), couplings.subarray(k), stale, negligible);
      const [L21, W21] = [block(rest, width, 0, undefined, width), block(W, width, 0, undefined, width)];
      this.count += width;
      for (let j = 0; j < L21.rows; j += tuning.stripWidth) {
        const end = Math.min(L21.rows, j + tuning.stripWidth);
        yield multiply(-1, rowsOf(L21, j), rowsOf(W21, j, end).T, 1, rowsOf(columnsOf(this.rest, j, end), j));
      }
      this.unsorted.push({ columns: L21, perm: perm.slice(this.count) });
      B = rowsOf(B, width);
      whole = width >= W.cols - 1;
      yield progress('factor', this.count, A.rows);
    }
    yield mirrorUpper(this.rest.T);
  }

  /** Gives each panel the exchanges of those after it, all at once: one at a time they would cut across memory. */
  *sortRows(): Task {
    const place = new Int32Array(this.perm.length);
    for (const { columns, perm } of this.unsorted.splice(0)) {
      for (let i = 0; i < perm.length; i++) place[perm[i]] = i;
      const wanted = this.perm.subarray(this.perm.length - perm.length).map((original) => place[original]);
      yield permuteColumns(columns.T, wanted);
    }
  }
}
