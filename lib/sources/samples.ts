// What a PCA needs of its data, wherever that lies.
import type { DType } from '../core/arrays.js';
import type { Stored } from '../kernels/inputs.js';
import type { Task } from '../kernels/task.js';
import type { LinearMap } from './linear-map.js';
import {
  type Moments,
  momentsOf,
  type Standardisation,
  standardisedMap,
  standardisedTiles,
} from './standardised.js';
import type { Tiled } from './tiles.js';

export interface Samples {
  readonly rows: number;
  readonly cols: number;
  readonly dtype: DType;
  /** In arrays that the caller may change. */
  moments(): Task<Moments>;
  /** The standardised data, or any matrix with the same singular values and right vectors. */
  standardised(by: Standardisation): Task<{ map: LinearMap; tiles: Tiled }>;
}

export function storedSamples(X: Stored): Samples {
  const { rows, cols, dtype } = X;
  return {
    rows,
    cols,
    dtype,
    moments: () => momentsOf(X, 'X'),
    *standardised(by) {
      return { map: yield* standardisedMap(X, by), tiles: standardisedTiles(X, by) };
    },
  };
}
