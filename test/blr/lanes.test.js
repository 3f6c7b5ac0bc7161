// Tiles that are updated side by side.
import { blrMatrix, blrQR, blrQRAsync } from 'rankwise/blr';
import { describe, expect, test } from 'vitest';
import { observeKernels } from '#lib/kernels/runners.js';
import { blrProblems } from '../../bench/blr-problems.js';
import { relativeError } from '../../bench/reference.js';
import { withThreads } from '../kernels/support.js';
import { dense, methods } from './support.js';

const { A, options } = blrProblems.map(400);
const K = blrMatrix(A, { ...options, tol: 1e-4, blockSize: 40, admissibility: 0.2 });

test('the default method is the blocked one', () => {
  expect(blrQR(K).method).toBe('blocked');
  const [plain, ...named] = [undefined, ...methods].map((method) => dense(blrQR(K, { method }).R));
  expect(named.map((R) => relativeError(plain, R) === 0)).toEqual([true, false]);
});

describe.each(methods)('%s QR', (method) => {
  test('fills its lanes, and which lane takes a tile changes no bit', () => {
    const factored = (threads) => {
      let widest = 0;
      observeKernels((name, _, call) => {
        if (name === 'concurrently') widest = Math.max(widest, call[2]);
      });
      const { R } = withThreads(threads, () => blrQR(K, { method }));
      observeKernels(undefined);
      expect(widest).toBe(2 * threads);
      return dense(R);
    };
    const alone = factored(1);
    for (const threads of [2, 3]) expect(relativeError(alone, factored(threads))).toBe(0);
  });

  test('stops in the middle, and leaves the matrix as it was', async () => {
    const [before, controller, reports] = [dense(K), new AbortController(), []];
    const onProgress = ({ done }) => {
      reports.push(done);
      if (done === 3) controller.abort();
    };
    const running = blrQRAsync(K, { method, onProgress, signal: controller.signal });
    await expect(running).rejects.toMatchObject({ name: 'AbortError' });
    expect([reports, relativeError(before, dense(K))]).toEqual([[1, 2, 3], 0]);
  });
});
