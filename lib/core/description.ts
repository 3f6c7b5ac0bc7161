// All that the planner may know of a matrix.
import type { DType } from './arrays.js';

export interface Shape {
  readonly rows: number;
  readonly cols: number;
}

/** Where the entries are. Those of 'blocks' are computed whenever a block is read. */
type Entries =
  | { kind: 'dense' | 'blocks' | 'operator' }
  | { kind: 'sparse'; nonzeros: number }
  | {
      kind: 'disk';
      /** The entries that a driver may hold. */
      memory: number;
      /** Whether the Gram product on the short side reads the file only once. */
      onePass: boolean;
    };

/** `longestShard` is set if the rows are dealt out among processes. It is the most rows that one of them holds. */
export type Storage = Entries & { longestShard?: number };

export interface Description extends Shape {
  readonly dtype: DType;
  readonly storage: Storage;
}

export const shortSide = ({ rows, cols }: Shape): number => Math.min(rows, cols);
export const longSide = ({ rows, cols }: Shape): number => Math.max(rows, cols);
export const isSharded = ({ storage }: Description): boolean => storage.longestShard !== undefined;
