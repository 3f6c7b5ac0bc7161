// How a file is cut into tiles under a memory limit.
import { bytesPerEntry, type DType } from '../core/arrays.js';
import { overflow } from '../core/errors.js';
import { tileShape } from '../factor/qr/tiled.js';
import { columnNormsOf } from '../kernels/dense.js';
import { rejectNonFinite } from '../kernels/inputs.js';
import { tuning } from '../kernels/tuning.js';
import { Grid, type Origin, transposedOrigin } from './grid.js';
import type { NpyFile } from './npy-file.js';
import type { CachePlan } from './tile-cache.js';

export interface Resources {
  /** In bytes. */
  memory: number;
  scratch: string;
}

/** The memory holds at least this many tiles, */
const leastTiles = 48;
/** of which these are left for the SVD of one, and for what the collector has yet to free. */
const spareTiles = 14;

export function cachePlanFor(
  { cols }: { cols: number },
  { memory, scratch }: Resources,
  dtype: DType,
): CachePlan {
  const entries = memory / bytesPerEntry(dtype);
  const most = Math.min(tuning.largestDiskTile, Math.floor(Math.sqrt(entries / leastTiles)));
  // A multiple of 64 would make the lines of a tile share the sets of the CPU's caches.
  const shape = tileShape(cols, most < 64 ? most : most - (most % 16) - (most % 64 < 16 ? 16 : 0));
  const slots = Math.floor(entries / ((shape.height + shape.inner) * shape.width)) - spareTiles;
  return { dtype, shape, slots, folder: scratch };
}

/** The file's tiles, which are checked as they first arrive. `lengths` then adds up the norm of each column. */
export function tilesIn(
  file: NpyFile,
  { shape, dtype }: CachePlan,
  transpose = false,
): { A: Grid; lengths: Float64Array } {
  const lengths = new Float64Array(file.cols);
  const largest = dtype === 'float32' ? 1e38 : 1e307;
  const origin: Required<Origin> = {
    file,
    *prepare(tile, { i, j }) {
      for (const [k, norm] of (yield* columnNormsOf(tile)).entries()) {
        lengths[j + k] = Math.hypot(lengths[j + k], norm);
        if (lengths[j + k] < largest) continue;
        yield* rejectNonFinite(tile, 'A', i, j);
        throw overflow('the norm of A', dtype);
      }
    },
  };
  const A = transpose
    ? Grid.cached(file.cols, file.rows, shape, transposedOrigin(origin))
    : Grid.cached(file.rows, file.cols, shape, origin);
  return { A, lengths };
}
