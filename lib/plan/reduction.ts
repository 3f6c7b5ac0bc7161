// How the relatives of `lstsq` reduce a tall A to a triangle, on which they do the rest of their work.
import type { Description } from '../core/description.js';
import { tuning } from '../kernels/tuning.js';

/** Whether the triangle comes from a dense copy of A, or from a block of its rows at a time. */
export type Reduction = 'whole' | 'streamed';

/** A streamed QR holds about this many matrices of its triangle's size. */
export const trianglesHeld = 8;

/** A sparse A is streamed where that takes less memory than a dense copy, and the copy would be large. */
export function planReduction({ rows, cols, storage }: Description, sides: number): Reduction {
  const isLong = rows > trianglesHeld * (cols + sides) && rows * cols > tuning.scratchEntries;
  return storage.kind === 'sparse' && isLong ? 'streamed' : 'whole';
}
