// The R of a sparse matrix's QR, where some order of its columns makes that a band beside a few dense columns.
// Sections 9.1 and 9.2 of Björck, "The calculation of linear least squares problems".
import { indexRange, inversePermutation } from '../../core/arrays.js';
import { type Matrix, rowsOf } from '../../core/matrix.js';
import { type SparseMatrix, trustedSparse } from '../../core/sparse.js';
import { newIndices } from '../../core/triplets.js';
import { columnNormsOf, zeros } from '../../kernels/dense.js';
import { canonical } from '../../kernels/inputs.js';
import {
  bandNullVectors,
  factorBand,
  fill,
  inverseRowNorms,
  measureBand,
  orderBand,
  solveByBand,
} from '../../kernels/native.js';
import { inSlices, progress, type Task } from '../../kernels/task.js';
import { type BandBudget, isTightBand } from '../../plan/band.js';
import { compressed } from '../../sources/columns.js';
import { type LinearMap, linearMap, times } from '../../sources/linear-map.js';

/** The matrix is [diag(rowFactors)·A·diag(columnFactors); damping·I]. */
export interface Adjustments {
  rowFactors?: Float64Array | undefined;
  columnFactors?: Float64Array | undefined;
  damping?: number;
}

/** Column j of A is column places[j] of R. Row k of the band starts at its entry starts[k]. */
export interface Structure {
  /** In compressed rows. */
  A: SparseMatrix;
  flops: number;
  places: Int32Array;
  starts: Int32Array;
}

const numbers = (length: number) => zeros({ dtype: 'float64' }, length, 1).data as Float64Array;

/** Of a float64 matrix, if it has one within the budget. */
export function* findStructure(matrix: SparseMatrix, budget: BandBudget): Task<Structure | undefined> {
  const given = yield* canonical(matrix);
  const A = yield* compressed(given, 'row');
  const places = indexRange(A.cols);
  let starts = newIndices(A.cols + 1);
  let flops = yield measureBand(A, budget.flops, places, starts);
  let border = 0;
  if (!isTightBand(A, flops)) {
    border = yield orderBand(A, yield* compressed(given, 'col'), budget.flops, places);
    starts = starts.subarray(0, A.cols - border + 1);
    flops = yield measureBand(A, budget.flops, places, starts);
  }
  const entries = starts[A.cols - border] + A.cols * border;
  return flops <= budget.flops && entries <= budget.entries ? { A, places, starts, flops } : undefined;
}

/** A·D·P = QR, where D gives the columns the length 1. A column that depends on earlier ones has a row of zeros in R. */
export class BandTriangle {
  readonly dtype = 'float64';
  /** The diagonal of D. */
  readonly scales: Float64Array;
  readonly places: Int32Array;
  /** The places of the independent columns. */
  kept: Int32Array;
  private readonly band: [values: Float64Array, starts: Int32Array, border: Matrix];

  private constructor(
    readonly size: number,
    { places, starts }: Structure,
  ) {
    const bandRows = starts.length - 1;
    this.places = places;
    this.band = [numbers(starts[bandRows]), starts, zeros(this, size, size - bandRows, 'row')];
    this.scales = numbers(size);
    this.kept = newIndices(size);
  }

  static *of(
    structure: Structure,
    { rowFactors = numbers(0), columnFactors = numbers(0), damping = 0 }: Adjustments,
    cutoff: number,
  ): Task<BandTriangle> {
    const { A } = structure;
    const R = new BandTriangle(A.cols, structure);
    const factors = [rowFactors, columnFactors] as const;
    const rank = yield factorBand(A, ...factors, damping, cutoff, ...R.band, R.places, R.scales, R.kept);
    R.kept = R.kept.subarray(0, rank);
    yield progress('factor', A.cols, A.cols);
    return R;
  }

  /** DPR⁻¹, or PR⁻¹ for the columns at the length 1. It gives the dependent columns the coefficient 0. */
  inverse({ unitColumns = false } = {}): LinearMap {
    const { band, places, size, dtype } = this;
    const scales = unitColumns ? numbers(0) : this.scales;
    return linearMap({ rows: size, cols: size, dtype }, function* (X, C, transpose) {
      yield solveByBand(...band, places, scales, transpose, X, C);
    });
  }

  /** The length of each row of `inverse()`. */
  *inverseRowNorms(): Task<Float64Array> {
    const { band, places, scales, size } = this;
    const border = band[2].cols;
    const inBand = numbers(size);
    yield inverseRowNorms(...band, inBand.subarray(0, size - border));
    const last = zeros(this, size, border);
    yield fill(rowsOf(last, size - border), 0, 1);
    const norms = yield* columnNormsOf((yield* times(this.inverse(), last)).T);
    yield* inSlices(size, (start, end) => {
      for (let j = start; j < end; j++) norms[j] = Math.hypot(norms[j], scales[j] * inBand[places[j]]);
    });
    return norms;
  }

  /** A sparse basis of A's null space, less its columns of zeros. There is none if it has more entries than `most`. */
  *nullVectors(noise: number, most: number): Task<SparseMatrix | undefined> {
    const indptr = newIndices(this.size - this.kept.length + 1);
    for (let room = 2 * this.size; room <= Math.max(most, 2 * this.size); room *= 4) {
      const data = numbers(room);
      const indices = newIndices(room);
      const cols = yield bandNullVectors(...this.band, noise, data, indptr, indices);
      if (cols < 0) continue;
      const count = indptr[cols];
      const columnAt = inversePermutation(this.places);
      yield* inSlices(count, (start, end) => {
        for (let e = start; e < end; e++) {
          indices[e] = columnAt[indices[e]];
          data[e] *= this.scales[indices[e]];
        }
      });
      const parts = { data: data.subarray(0, count), indices: indices.subarray(0, count) };
      return trustedSparse({
        ...parts,
        rows: this.size,
        cols,
        indptr: indptr.subarray(0, cols + 1),
        order: 'col',
      });
    }
    return undefined;
  }
}
