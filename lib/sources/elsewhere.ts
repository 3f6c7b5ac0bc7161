// Matrices whose entries are not in this process's memory. Their modules lie above the drivers, and so register here.
import { isObject } from '../core/checks.js';
import type { Matrix } from '../core/matrix.js';
import type { Task } from '../kernels/task.js';
import type { LinearMap } from './linear-map.js';
import type { Samples } from './samples.js';
import type { Shards } from './shards.js';
import type { Tiled } from './tiles.js';

/** What each function that takes such a matrix does with it. Options come unchecked. */
export interface Elsewhere {
  /** For the low-rank drivers: `scale` times the matrix, and the norm of that, which is near 1. */
  scaled(): Task<{ map: LinearMap; tiles: Tiled; scale: number; norm: number }>;
  samples(): Samples;
  /** Either a QR of its own, or this process's rows, for the usual ones. */
  qr?(options: unknown): Task<unknown>;
  readonly shard?: { local: Matrix; shards: Shards };
  lstsq(b: unknown, options: unknown): Task<unknown>;
}

const registered = new WeakMap<object, Elsewhere>();

export function register(matrix: object, elsewhere: Elsewhere): void {
  registered.set(matrix, elsewhere);
}

export const elsewhereOf = (source: unknown): Elsewhere | undefined =>
  isObject(source) ? registered.get(source) : undefined;

declare const onDisk: unique symbol;

/** A `DiskMatrix`, for signatures in the layers below it. */
export interface OnDisk {
  readonly [onDisk]: true;
}
