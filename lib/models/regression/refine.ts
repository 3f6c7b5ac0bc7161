// Refinement of a regression's coefficients, with the residual and its gradient summed in doubled precision.
// The corrections come from the triangle alone, as in Björck's corrected seminormal equations.
import { epsilon } from '../../core/arrays.js';
import { asColumn, columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { type SparseMatrix, trustedSparse } from '../../core/sparse.js';
import { copyOf, product } from '../../kernels/dense.js';
import { axpby, frobeniusNorm, multiply, scaleColumns, sparseNorm } from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { System } from '../../solve/system.js';
import { inProcess } from '../../sources/reductions.js';
import type { Design } from './design.js';
import type { Solution } from './solution.js';

/** Each step gains the digits of 1/(κε), so more would only be needed where none helps. */
const maxSteps = 8;
/** Below this condition number, the QR alone is right to about twelve digits. */
const mildCondition = 1e4;

const entriesIn = ({ rows, layout }: Design): number => rows * (layout.terms.length + 2);

/** Z, and then a column for each group. */
function* sparseOf(design: Design): Task<SparseMatrix> {
  const { rows, codes, layout } = design;
  const indptr = new Int32Array(rows + 1);
  const indices = new Int32Array(entriesIn(design));
  const data = new Float64Array(indices.length);
  let count = 0;
  const add = (j: number, value: number) => {
    indices[count] = j;
    data[count++] = value;
  };
  const range = (start: number, end: number) => {
    for (let i = start; i < end; i++) {
      design.forEachEntry(i, add);
      add(layout.width + codes[i], 1);
      indptr[i + 1] = count;
    }
  };
  yield* inSlices(rows, range, layout.terms.length + 2);
  const cols = layout.width + layout.groups;
  return trustedSparse({
    rows,
    cols,
    indptr,
    indices: indices.subarray(0, count),
    data: data.subarray(0, count),
    order: 'row',
  });
}

/** g ← (AᵀWA)⁻¹g */
function* solveNormal({ centres, inverse, ownLeverage }: Solution, g: Matrix): Task {
  const means = columnsOf(centres, 0, inverse.rows);
  const ofColumns = rowsOf(g, 0, inverse.rows);
  const ofGroups = rowsOf(g, inverse.rows);
  yield multiply(-1, means.T, ofGroups, 1, ofColumns);
  yield multiply(1, inverse, yield* product(inverse.T, ofColumns), 0, ofColumns);
  yield scaleColumns(ofGroups.T, ownLeverage);
  yield multiply(-1, means, ofColumns, 1, ofGroups);
}

/** It is done where it costs little, and where `lengths`, those of the columns, show that the QR has lost digits. */
export function* refined(design: Design, solution: Solution, lengths: Float64Array): Task<Solution> {
  // Sums over several processes would lose the doubled precision.
  if (design.overRows !== inProcess) return solution;
  const { width } = design.layout;
  const balanced = yield* copyOf(solution.inverse);
  yield scaleColumns(balanced.T, lengths.subarray(0, width));
  const isMild = (yield frobeniusNorm(balanced)) < mildCondition;
  if (entriesIn(design) > (isMild ? tuning.freeRefinementEntries : tuning.affordableEntries)) return solution;

  const A = yield* sparseOf(design);
  const system = new System(A, yield sparseNorm(A), design.weights, 0);
  const y = yield* design.targetColumn();
  const x = asColumn(Float64Array.from([...solution.slopes, ...solution.effects]));
  let r = yield* system.residual(y, x, true);
  for (let step = 0, previous = Number.POSITIVE_INFINITY; step < maxSteps; step++) {
    const correction = yield* system.gradient(r, true);
    // What rounding took from r would reach x magnified by κ.
    yield axpby(1, yield* system.gradient(yield* system.residual(y, x, true, r), true), 1, correction);
    yield* solveNormal(solution, correction);
    const size = yield frobeniusNorm(correction);
    if (!(size < previous / 2)) break;
    yield axpby(1, correction, 1, x);
    r = yield* system.residual(y, x, true);
    if (size <= epsilon('float64') * (yield frobeniusNorm(x))) break;
    previous = size;
  }
  const all = x.data as Float64Array;
  return {
    ...solution,
    slopes: all.slice(0, width),
    effects: all.slice(width),
    residualNorm: yield frobeniusNorm(r),
  };
}
