// The diagonal of A − LLᵀ, from which randomly pivoted Cholesky draws its pivots.
import { epsilon } from '../../core/arrays.js';
import { overflow } from '../../core/errors.js';
import { type Matrix, rowsOf } from '../../core/matrix.js';
import { firstAbove } from '../../core/vectors.js';
import { columnNormsOf } from '../../kernels/dense.js';
import type { Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Columns } from './column-source.js';

export class ResidualDiagonal {
  readonly entries: Float64Array;
  /** Running sums of the entries that may be drawn. */
  private readonly cumulative: Float64Array;
  /** The columns of L so far. */
  private rank = 0;
  /** The sum of the entries' magnitudes. */
  trace = 0;
  /** The part of that sum that comes from negative entries, and the index of the lowest entry. */
  private deficit = 0;
  lowest = 0;

  /** Nothing can be drawn until the first `subtract`, whose L may have no columns. */
  constructor(private readonly A: Columns) {
    this.entries = A.diagonal.slice();
    this.cumulative = new Float64Array(this.entries.length);
  }

  /** What rounding may leave of entry i when it should be 0. */
  noise(i: number): number {
    return (4 + Math.sqrt(this.rank)) * epsilon(this.A.dtype) * Math.abs(this.A.diagonal[i]);
  }

  /** Negative entries are pure error, so positive ones that sum to little more are error too. */
  get exhausted(): boolean {
    return !((this.cumulative.at(-1) ?? 0) > 2 * this.deficit);
  }

  /** Accounts for new columns of L, which make the rows `pivots` exact. */
  *subtract(L: Matrix, pivots: Int32Array): Task {
    const { entries, cumulative } = this;
    this.rank += L.cols;
    let [sum, trace, deficit, lowest] = [0, 0, 0, 0];
    for (let first = 0; first < L.rows; first += tuning.sequentialSliceLength) {
      const end = Math.min(L.rows, first + tuning.sequentialSliceLength);
      const norms = yield* columnNormsOf(rowsOf(L, first, end).T);
      for (const pivot of pivots)
        if (pivot >= first && pivot < end) entries[pivot] = norms[pivot - first] = 0;
      for (let i = first; i < end; i++) {
        const entry = entries[i] - norms[i - first] * norms[i - first];
        const noise = this.noise(i);
        entries[i] = entry;
        trace += Math.abs(entry);
        if (entry > noise) sum += entry;
        else if (entry < -noise) deficit -= entry;
        if (entry < entries[lowest]) lowest = i;
        cumulative[i] = sum;
      }
    }
    if (this.rank === 0 && !Number.isFinite(trace)) throw overflow('the trace of A', 'float64');
    [this.trace, this.deficit, this.lowest] = [trace, deficit, lowest];
  }

  /** An index with probability in proportion to its entry, for a `uniform` number in [0, 1). */
  draw(uniform: number): number {
    const { cumulative } = this;
    return firstAbove(cumulative, uniform * cumulative[cumulative.length - 1]);
  }
}
