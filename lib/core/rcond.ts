// The cutoff below which a singular value is taken for rounding error.
import { type DType, epsilon } from './arrays.js';

/**
 * Long sums are compensated, so the rounding in a QR stops growing with the size of A: constant columns, the
 * worst case measured, leave about 300ε. Without a ceiling, 100000 rows of float32 would lose all below σ₁/84.
 */
const ceiling = 2 ** -13;

export function defaultRcond({ rows, cols, dtype }: { rows: number; cols: number; dtype: DType }): number {
  return Math.min(ceiling, Math.max(rows, cols) * epsilon(dtype));
}
