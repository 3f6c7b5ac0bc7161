// CARRQR: a tournament picks the columns of each panel, and CAQR reduces them. Grigori, "Introduction to Communication
// Avoiding Algorithms for Direct Methods of Factorization in Linear Algebra", section 5.2.
import { indexRange } from '../../core/arrays.js';
import { progress, type Task } from '../../kernels/task.js';
import { bestColumnsAcross } from '../tournament.js';
import { Caqr } from './caqr.js';
import type { Tiles } from './tiles.js';

export interface Pivoted {
  qr: Caqr;
  perm: Int32Array;
  /** How many columns were reduced. */
  count: number;
}

/** It stops after `limit` columns, or once the norm of what is left is at most `negligible`. */
export function* carrqr(A: Tiles, limit: number, negligible?: number): Task<Pivoted> {
  const { rows, cols } = A;
  const [qr, perm] = [new Caqr(A), indexRange(cols.length)];
  let k = 0;
  while (k < limit && (negligible === undefined || (yield* A.trailingNorm(k)) > negligible)) {
    const width = Math.min(cols.block, limit - k);
    const entrants = cols.own.subarray(cols.before(k));
    const winners = yield* bestColumnsAcross(A.from(k, k), entrants, width, rows.group, cols.group);
    yield* A.T.bringRowsForward(k, winners, perm);
    yield* qr.step(k, width);
    k += width;
    yield progress('factor', k, limit);
  }
  return { qr, perm, count: k };
}
