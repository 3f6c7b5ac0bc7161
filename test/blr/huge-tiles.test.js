// With pieces this short, small tiles go the way of those that are too large for a lane.
import { blrMatrix, blrQR } from 'rankwise/blr';
import { expect, test, vi } from 'vitest';
import { blrProblems } from '../../bench/blr-problems.js';
import { fromEntries } from '../../bench/reference.js';
import { kernelsRunBy } from '../support/trace.js';
import { methods, quality } from './support.js';

vi.mock('#lib/kernels/pieces.js', async (original) => ({ ...(await original()), flopsPerPiece: 3e4 }));

test.each(methods)(
  '%s QR runs heavy kernels on their own, and in strips, between which it can stop',
  (method) => {
    const { A, entry, options } = blrProblems.map(400);
    const K = blrMatrix(A, { ...options, tol: 1e-4, blockSize: 40, admissibility: 0.2 });
    const alone = kernelsRunBy(() => blrQR(K, { method }));
    expect(alone.thinSvd).toBeGreaterThan(0);
    expect('factorPair' in alone).toBe(method === 'tiled');
    const { residual, orthogonality } = quality(fromEntries(400, 400, entry), blrQR(K, { method }));
    expect(residual).toBeLessThan(1e-4);
    expect(orthogonality).toBeLessThan(1e-14);
  },
);
