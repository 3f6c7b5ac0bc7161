// The missing cells of some rows, and what a model expects in them.
//
// That is their mean, given the rest of the row, if rows are the components plus noise of one variance σ² in every
// direction. With Sₖ = 1 − σ²/λₖ, and G the rows of V at the gaps, the scores z of the completed row then solve
// (S⁻¹ − GᵀG)z = p, where p has the scores of the row with the mean in its gaps. The gaps get Gz.
import type { FloatArray } from '../../core/arrays.js';
import { asColumn, Matrix, offsetOf, packedCopy } from '../../core/matrix.js';
import { copyOf } from '../../kernels/dense.js';
import type { Stored } from '../../kernels/inputs.js';
import { inSlices, paced, type Task } from '../../kernels/task.js';
import type { Projector } from '../projector.js';
import type { PcaState } from './format.js';
import { residualShare } from './residual.js';

export class Gaps {
  private constructor(
    /** A copy of the rows, which `fill` completes. */
    readonly X: Matrix,
    /** The gaps of row i are in the columns from `columns[starts[i]]` up to that of `starts[i + 1]`. */
    readonly starts: Float64Array,
    readonly columns: Int32Array,
  ) {}

  /** Undefined if the rows have no NaN. Sparse rows that have one are made dense. */
  static *of(rows: Stored): Task<Gaps | undefined> {
    if (!(rows instanceof Matrix))
      return (yield* Gaps.of(asColumn(rows.data).T)) && (yield* Gaps.of(yield* copyOf(rows, 'row')));
    const starts = new Float64Array(rows.rows + 1);
    let count = 0;
    yield* eachNaN(rows, () => count++, starts);
    if (count === 0) return undefined;
    const columns = new Int32Array(count);
    const X = yield* paced(packedCopy(rows, rows.dtype));
    count = 0;
    yield* eachNaN(
      X,
      (j) => {
        columns[count++] = j;
      },
      starts,
    );
    return new Gaps(X, starts, columns);
  }

  /** Calls visit(i, its columns with gaps) for each row that has any. Each gap costs as much as `cost` entries. */
  forEachRow(visit: (i: number, columns: Int32Array) => void, cost = 1): Task {
    const { X, starts, columns } = this;
    const range = (start: number, end: number) => {
      for (let i = start; i < end; i++)
        if (starts[i + 1] > starts[i]) visit(i, columns.subarray(starts[i], starts[i + 1]));
    };
    return inSlices(X.rows, range, (cost * columns.length) / X.rows);
  }

  /** Puts one value into all the gaps of each column. */
  set(values: ArrayLike<number>): Task {
    const { X } = this;
    return this.forEachRow((i, columns) => {
      for (const j of columns) X.data[offsetOf(X, i, j)] = values[j];
    });
  }

  /** Once the gaps have been `set` to the model's mean, gives them what it expects. `plain` projects without whitening. */
  *fill(state: PcaState, plain: Projector): Task {
    const { X } = this;
    const { mean, meanLow } = state;
    const scores = yield* plain.scores(X, 'row');
    const k = scores.cols;
    const solver = new GapSolver(state);
    const fillRow = (i: number, columns: Int32Array) => {
      const expected = solver.solve(scores.data.subarray(i * k, (i + 1) * k), columns);
      for (const [g, j] of columns.entries())
        X.data[offsetOf(X, i, j)] = mean[j] + (meanLow[j] + expected[g] * plain.divisors[j]);
    };
    yield* this.forEachRow(fillRow, 8 * k);
  }
}

/** Visits the column of each NaN, row by row, and notes how many lie above each row. */
function eachNaN(X: Matrix, visit: (j: number) => unknown, starts: Float64Array): Task {
  const step = offsetOf(X, 0, 1);
  const range = (start: number, end: number) => {
    for (let i = start; i < end; i++) {
      starts[i + 1] = starts[i];
      for (let j = 0, at = offsetOf(X, i, 0); j < X.cols; j++, at += step) {
        if (!Number.isNaN(X.data[at])) continue;
        starts[i + 1]++;
        visit(j);
      }
    }
  };
  return inSlices(X.rows, range, X.cols);
}

/** Conjugate gradients on (I − HᵀH)u = √S·p, where H = G√S. A few gaps need a few steps, however many components there are. */
class GapSolver {
  private readonly k: number;
  /** √S */
  private readonly roots: Float64Array;
  private readonly vectors: Float64Array[];
  private H = new Float64Array(0);

  constructor(private readonly state: PcaState) {
    const { singularValues: s, noise, norm, mean } = state;
    const k = s.length;
    const shares = Float64Array.from(s, (value) => norm && (value / norm) ** 2);
    // With every component, the least stands for the noise, which gives the mean under the whole covariance.
    const variance = k < mean.length ? residualShare(state) / (mean.length - k) : shares[k - 1];
    this.k = k;
    this.roots = shares.map((share, c) =>
      s[c] > noise[c] ? Math.sqrt(Math.max(0, 1 - variance / share)) : 0,
    );
    this.vectors = [0, 1, 2, 3].map(() => new Float64Array(k));
  }

  /** The standardised values for these gaps. */
  solve(scores: FloatArray, columns: Int32Array): Float64Array {
    const { k, roots } = this;
    const { components, mean } = this.state;
    const [u, r, d, image] = this.vectors;
    if (this.H.length < columns.length * k) this.H = new Float64Array(2 * columns.length * k);
    const { H } = this;
    for (let c = 0; c < k; c++) {
      for (let g = 0; g < columns.length; g++)
        H[g * k + c] = roots[c] * components[c * mean.length + columns[g]];
      u[c] = 0;
      d[c] = r[c] = roots[c] * scores[c];
    }
    let squares = dot(r, 0, r);
    const enough = 1e-26 * squares;
    // In exact arithmetic it would end within min(gaps + 1, k) steps.
    for (let steps = 2 * Math.min(columns.length + 1, k) + 2; steps > 0 && squares > enough; steps--) {
      image.set(d);
      for (let g = 0; g < columns.length; g++) add(-dot(H, g * k, d), H, g * k, image);
      const curvature = dot(d, 0, image);
      if (!(curvature > 0)) break;
      add(squares / curvature, d, 0, u);
      add(-squares / curvature, image, 0, r);
      const before = squares;
      squares = dot(r, 0, r);
      for (let c = 0; c < k; c++) d[c] = r[c] + (squares / before) * d[c];
    }
    const values = new Float64Array(columns.length);
    for (let g = 0; g < values.length; g++) values[g] = dot(H, g * k, u);
    return values;
  }
}

/** The product of y with as many entries of x, from `start` on. */
function dot(x: Float64Array, start: number, y: Float64Array): number {
  let sum = 0;
  for (let c = 0; c < y.length; c++) sum += x[start + c] * y[c];
  return sum;
}

function add(factor: number, x: Float64Array, start: number, y: Float64Array): void {
  for (let c = 0; c < y.length; c++) y[c] += factor * x[start + c];
}
