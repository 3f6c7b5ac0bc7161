// How `eigh` finds a few eigenpairs: by iteration, by the dense solver, or by the one and then the other.
import { bytesPerEntry } from '../core/arrays.js';
import type { Description } from '../core/description.js';
import { tuning } from '../kernels/tuning.js';
import { eigenpairsCost, productCost, stepCost } from './costs.js';

export const ends = ['largest', 'smallest', 'magnitude'] as const;
export type Which = (typeof ends)[number];

export interface EigenIteration {
  /** The columns in a block. It is wider than the rank, so that it holds every wanted copy of a repeated value. */
  width: number;
  /** The most that the block may be widened to. */
  maxWidth: number;
  /** The basis is restarted when it holds this many blocks. */
  blocks: number;
  /** The steps that are taken before any is filtered. */
  plainSteps: number;
  /** The most products with a block of the first width. */
  maxProducts: number;
}

export interface EigenPlan {
  /** It runs first, if there is one. */
  iteration?: EigenIteration;
  /** Whether the dense solver runs where there is no iteration, or where that falls short. */
  dense: boolean;
}

/** A polynomial of this degree resolves gaps of about 1e-8·‖A‖. No block is multiplied more often. */
const maxProducts = 100_000;

/** Few iterations end in fewer steps. */
const hopefulSteps = 12;

/** The columns that the filter of a sparse matrix takes at a time: a cache line of float32. */
const strip = tuning.cacheLineBytes / bytesPerEntry('float32');

export function planEigen(A: Description, rank: number): EigenPlan {
  const n = A.rows;
  const { kind } = A.storage;
  const grain = kind === 'sparse' ? strip : strip / 2;
  // The columns beyond the rank set the gap on which convergence depends.
  const width = grain * Math.ceil((rank + Math.max(4, rank / 4)) / grain);
  const { blocks, plainSteps } = tuning.eigenIteration[kind === 'sparse' ? 'sparse' : 'other'];
  const maxWidth = Math.min(Math.max(2 * width, tuning.widestEigenBlock), Math.floor(n / (blocks + 1)));
  if (maxWidth < width) return { dense: true };

  const iteration = { width, maxWidth, blocks, plainSteps, maxProducts };
  if (kind !== 'dense' && n * n > tuning.affordableEntries) return { iteration, dense: false };
  const direct = eigenpairsCost(rank, n) + (kind === 'operator' ? n * productCost(A) : 0);
  if (hopefulSteps * stepCost(A, width, blocks * width) > direct) return { dense: true };
  const affordable = Math.min(maxProducts, Math.ceil(direct / stepCost(A, width, 0)));
  return { iteration: { ...iteration, maxProducts: affordable }, dense: true };
}
