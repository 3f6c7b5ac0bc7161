// How `nnls` solves: by first-order iteration, by active sets on a dense triangle, or by the one and then the other.
import { type Description, shortSide } from '../core/description.js';
import { tuning } from '../kernels/tuning.js';
import { productCost, stepCost } from './costs.js';
import { planReduction, type Reduction, trianglesHeld } from './reduction.js';

export interface NnlsPlan {
  /** The products with A or Aᵀ that the iteration may take for each right-hand side. With 0 it does not run. */
  maxProducts: number;
  /** It runs where there is no iteration, or where that falls short. */
  direct?: Reduction;
}

/** Few iterations end in fewer. */
const hopefulProducts = 300;

/** Active sets take about k steps on a k × n matrix. Each costs this much for an entry, as it waits for memory. */
const costPerEntry = 30;

export function planNnls(A: Description, sides: number): NnlsPlan {
  const { rows, cols, storage } = A;
  if (storage.kind === 'dense') return { maxProducts: 0, direct: 'whole' };
  const maxProducts = tuning.nnlsProducts;
  const [k, entries, width] = [shortSide(A), rows * cols, cols + sides];
  const isSparse = storage.kind === 'sparse';
  const direct = planReduction(A, sides);

  const factoring = 2 * entries * k + (isSparse ? 0 : k * productCost(A));
  const worth = (factoring / Math.max(1, sides) + costPerEntry * k * k * cols) / stepCost(A, 1, 0);
  // An operator stands for a matrix that its owner did not want to store, so it gets less room.
  const fits = entries <= tuning.affordableEntries / (isSparse ? 1 : 8);
  const fitsStreamed = direct === 'streamed' && trianglesHeld * width ** 2 <= tuning.affordableEntries;
  if (!fits && !(fitsStreamed && worth <= maxProducts)) return { maxProducts };
  return {
    maxProducts: worth < hopefulProducts ? 0 : Math.min(maxProducts, Math.ceil(worth)),
    direct,
  };
}
