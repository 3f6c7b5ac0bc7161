// All that the planner may know of a matrix.
import type { DType } from './arrays.js';

export interface Shape {
  readonly rows: number;
  readonly cols: number;
}

/** Where the entries are. Those of 'blocks' are computed whenever a block is read. */
export type Storage =
  | { kind: 'dense' | 'blocks' | 'operator' | 'sharded' }
  | { kind: 'sparse'; nonzeros: number }
  | {
      kind: 'disk';
      /** The entries that a driver may hold. */
      memory: number;
      /** Whether the Gram product on the short side reads the file only once. */
      onePass: boolean;
    };

export interface Description extends Shape {
  readonly dtype: DType;
  readonly storage: Storage;
}

export const shortSide = ({ rows, cols }: Shape): number => Math.min(rows, cols);
export const longSide = ({ rows, cols }: Shape): number => Math.max(rows, cols);
