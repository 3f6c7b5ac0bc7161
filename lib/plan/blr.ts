// The tiles of a block low-rank matrix, and the method of its QR. `npm run bench -- blr` compares the choices.
import { type Shape, shortSide } from '../core/description.js';

export const blrMethods = ['blocked', 'tiled'] as const;
export type BlrMethod = (typeof blrMethods)[number];

/** The tiled method rounds twice as often, and keeps a T for each tile. It wins clearly only where many tiles are dense. */
export const planBlrQr = (method: BlrMethod | undefined): BlrMethod => method ?? 'blocked';

/** About 4√n, in multiples of 32. */
export const tileSide = (A: Shape): number => 32 * Math.max(2, Math.round(Math.sqrt(shortSide(A)) / 8));

/** Every tile is tried. Holding those of touching clusters dense took twice the memory on a map, and saved little time. */
export const defaultAdmissibility = 0;
