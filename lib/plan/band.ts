// How much a sparse QR may cost.
import { epsilon } from '../core/arrays.js';
import type { Shape } from '../core/description.js';
import { tuning } from '../kernels/tuning.js';

export interface BandBudget {
  flops: number;
  /** Of R. */
  entries: number;
}

/** For a QR that stands in for a method of this cost, in flops at the rate of a large GEMM. */
export const bandBudget = (rival: number): BandBudget => ({
  flops: rival / tuning.bandPenalty,
  entries: tuning.affordableEntries,
});

/** What the QR would take if every row's entries lay side by side, and all rows were as long. */
export const leastBandFlops = (rows: number, entries: number): number => (2 * entries ** 2) / rows;

/** Whether the columns are in so good an order that the search for a better one could not pay. */
export function isTightBand({ rows, nnz }: Shape & { nnz: number }, flops: number): boolean {
  return flops <= leastBandFlops(rows, nnz) + tuning.bandSearch * nnz;
}

/**
 * The condition number that a basis of the null space may have. Columns in very different units raise it, and it can
 * cost the solution of least norm as many digits. More are given up where no dense factor could take over.
 */
export const worstNullBasis = (cols: number): number =>
  epsilon('float64') ** (cols > tuning.largestFactor ? -0.5 : -0.25);
