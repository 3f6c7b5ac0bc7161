// How much a sparse QR may cost.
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
