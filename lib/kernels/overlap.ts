// Look-ahead: a panel is work for one thread, so the other threads meanwhile update the rest of the matrix.
import { addon } from './addon.js';
import { concurrently } from './native.js';
import { flopsPerPiece } from './pieces.js';
import type { KernelStep, Task } from './task.js';
import { tuning } from './tuning.js';

/** Work on `length` rows or columns, any range of which can be done apart from the others. */
export interface Divisible {
  length: number;
  flops: number;
  steps(from: number, to: number): KernelStep[];
}

/** Whether threads would be kept busy by this many flops of products, while one of them does a panel's. */
export function hidesPanel(panelFlops: number, flops: number): boolean {
  if (flops < tuning.overlappedFlops) return false;
  const { threads } = addon.describe();
  return threads > 1 && flops >= tuning.panelSlowdown * panelFlops * (threads - 1);
}

/**
 * Runs the `panel` steps in order, beside the `rest`, with which they share nothing that either writes. Gives the value
 * of the panel's last step. The cuts depend on the thread count but not on timing, and so do the bits.
 */
export function* overlap(panel: KernelStep[], rest: Divisible): Task<number> {
  const { threads } = addon.describe();
  const pieces = Math.max(1, Math.round(rest.flops / flopsPerPiece));
  let value = 0;
  for (let piece = 0, from = 0; piece < pieces; piece++) {
    const end = Math.ceil((rest.length * (piece + 1)) / pieces);
    const lanes = piece === 0 ? [panel] : [];
    // Ever smaller shares let the threads finish together, however long the panel takes.
    while (from < end) {
      const share = tuning.laneGrain * Math.ceil((end - from) / threads / tuning.laneGrain);
      const to = end - from < share + tuning.laneGrain ? end : from + share;
      lanes.push(rest.steps(from, to));
      from = to;
    }
    const result = yield concurrently(lanes);
    if (piece === 0) value = result;
  }
  return value;
}
