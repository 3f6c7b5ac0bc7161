// Gaussian elimination by blocks, in place: the LU factors, solves with them, and Gauss–Jordan inversion.
// Catalán et al., "Fine-grain task-parallel algorithms for matrix factorizations and inversion on many-threaded CPUs", section 2.
import { applySwaps, indexRange, inversePermutation } from '../../core/arrays.js';
import { shortSide } from '../../core/description.js';
import { block, columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { zeros } from '../../kernels/dense.js';
import {
  copy,
  factorLuPanel,
  fill,
  multiply,
  permuteColumns,
  solveByLu,
  solveUnitLower,
  swapColumns,
  trsm,
} from '../../kernels/native.js';
import { hidesPanel, overlap } from '../../kernels/overlap.js';
import type { KernelStep, Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';

const width = tuning.eliminationWidth;

const swapRows = (A: Matrix, swaps: Int32Array): KernelStep => swapColumns(A.T, swaps);
const solveUpper = (U: Matrix, B: Matrix): KernelStep => trsm(B.T, U.T, false);

/** C ← L⁻¹C, where L is the identity but for the columns of this panel. */
function eliminate(panel: Matrix, C: Matrix): KernelStep[] {
  const b = panel.cols;
  return [
    solveUnitLower(rowsOf(panel, 0, b), rowsOf(C, 0, b)),
    multiply(-1, rowsOf(panel, b), rowsOf(C, 0, b), 1, rowsOf(C, b)),
  ];
}

/** A ← L and U. Step j swaps row j with row swaps[j]. Returns whether a pivot is zero, which does not stop it. */
export function* luInPlace(A: Matrix, swaps: Int32Array): Task<boolean> {
  const k = shortSide(A);
  if (A.cols <= Math.min(A.rows, width)) return Boolean(yield factorLuPanel(A, swaps));
  const panelAt = (j: number) => block(A, j, j, A.rows - j, Math.min(width, k - j));
  const swapsAt = (j: number) => swaps.subarray(j, j + width);

  let singular = yield factorLuPanel(panelAt(0), swapsAt(0));
  for (let j = 0; j < k; j += width) {
    const panel = panelAt(j);
    const next = panelAt(j + panel.cols);
    const right = block(A, j, j + panel.cols);
    const update = (from: number, to: number) => {
      const C = columnsOf(right, from, to);
      return [swapRows(C, swapsAt(j)), ...eliminate(panel, C)];
    };
    const factorNext = factorLuPanel(next, swapsAt(j + width));
    const length = right.cols - next.cols;
    const flops = 2 * panel.rows * panel.cols * length;
    if (hidesPanel(next.rows * next.cols ** 2, flops)) {
      const steps = (from: number, to: number) => update(next.cols + from, next.cols + to);
      singular |= yield* overlap([...update(0, next.cols), factorNext], { length, flops, steps });
    } else {
      for (const step of update(0, right.cols)) yield step;
      singular |= yield factorNext;
    }
    yield swapRows(block(A, j, 0, A.rows - j, j), swapsAt(j));
    for (let i = j; i < j + panel.cols; i++) swaps[i] += j;
  }
  return Boolean(singular);
}

/** B ← A⁻¹B, from the factors of a square A. B is column-major. */
export function* divideByLu(LU: Matrix, swaps: Int32Array, B: Matrix): Task {
  if (B.cols <= tuning.solvedSingly) {
    yield solveByLu(LU, swaps, B);
    return;
  }
  const n = LU.rows;
  yield swapRows(B, swaps);
  for (let j = 0; j < n; j += width)
    for (const step of eliminate(block(LU, j, j, n - j, Math.min(width, n - j)), rowsOf(B, j))) yield step;
  for (let end = n; end > 0; end -= width) {
    const j = Math.max(0, end - width);
    yield solveUpper(block(LU, j, j, end - j, end - j), rowsOf(B, j, end));
    yield multiply(-1, block(LU, 0, j, j, end - j), rowsOf(B, j, end), 1, rowsOf(B, 0, j));
  }
}

/**
 * A ← A⁻¹, by the loop of figure 1. Returns false, with A ruined, if a pivot is zero.
 * The paper multiplies by the inverse of the pivot block. Solves with its L and U are as fast, and keep LU's accuracy.
 */
export function* invertInPlace(A: Matrix): Task<boolean> {
  const n = A.rows;
  const rows = indexRange(n);
  const panels = zeros(A, n, Math.min(width, n), A.order);
  for (let j = 0; j < n; j += width) {
    const b = Math.min(width, n - j);
    // PF, on a copy, and PP.
    const panel = columnsOf(panels, 0, b);
    const swaps = new Int32Array(b);
    yield copy(columnsOf(A, j, j + b), panel);
    if (yield factorLuPanel(rowsOf(panel, j), swaps)) return false;
    yield swapRows(rowsOf(A, j), swaps);
    applySwaps(rows.subarray(j), swaps);
    // The panel's place goes to those columns of the identity that this step is the first to change.
    yield fill(block(A, 0, j, j, b), 0, 0);
    yield fill(block(A, j, j, n - j, b), 0, 1);
    // PU, below the pivot rows and then above them.
    const U = rowsOf(panel, j, j + b);
    const pivotRows = rowsOf(A, j, j + b);
    for (const step of eliminate(rowsOf(panel, j), rowsOf(A, j))) yield step;
    yield solveUpper(U, pivotRows);
    yield multiply(-1, rowsOf(panel, 0, j), pivotRows, 1, rowsOf(A, 0, j));
  }
  yield permuteColumns(A, inversePermutation(rows));
  return true;
}
