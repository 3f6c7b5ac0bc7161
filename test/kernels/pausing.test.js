// A long call into LAPACK runs in stretches, between which it can be left.
import { cholesky, choleskyAsync, eigh, eighAsync, matmul, normAsync, svd, svdAsync } from 'rankwise';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { addon } from '#lib/kernels/addon.js';
import { gaussian } from '../../bench/gallery.js';
import { expectClose, expectSvd } from '../support/checks.js';
import { fingerprint } from '../support/fingerprint.js';
import { canPause } from '../support/platform.js';

const gramOf = (A) => matmul(A.T, A);
const [A, S] = [gaussian(1100, 1100), gramOf(gaussian(1100, 1100))];
const { resume } = addon;

afterEach(() => vi.restoreAllMocks());

describe.runIf(canPause)('a kernel that pauses', () => {
  test.each([
    ['svd', svd, svdAsync, A, (result) => expectSvd(A, result)],
    [
      'eigh',
      eigh,
      eighAsync,
      S,
      ({ eigenvalues }) => expect(eigenvalues.at(-1) / svd(A).s[0] ** 2).toBeCloseTo(1, 12),
    ],
    [
      'cholesky',
      cholesky,
      choleskyAsync,
      gramOf(gaussian(3700, 3500)),
      ({ L }, M) => expectClose(gramOf(L.T), M),
    ],
  ])(
    '%s is right, and has the bits of the sync call, with other calls in between',
    async (_, sync, twin, M, check) => {
      const between = [];
      vi.spyOn(addon, 'resume').mockImplementation((ticket) => {
        between.push(svd(gaussian(40, 40)).s[0]);
        return resume(ticket);
      });
      const result = await twin(M);
      expect(between.length).toBeGreaterThan(0);
      expect(new Set(between).size).toBe(1);
      check(result, M);
      expect(fingerprint(result)).toBe(fingerprint(sync(M)));
    },
  );

  test('two can be paused at once', async () => {
    const together = await Promise.all([svdAsync(A), eighAsync(S)]);
    expect(together.map(fingerprint)).toEqual([svd(A), eigh(S)].map(fingerprint));
  });

  test('an abort leaves it after one more stretch, and frees its workspace', async () => {
    const abandon = vi.spyOn(addon, 'abandon');
    const resident = [];
    for (let round = 1; round <= 20; round++) {
      const controller = new AbortController();
      const resumed = vi.spyOn(addon, 'resume').mockImplementation((ticket) => {
        controller.abort();
        return resume(ticket);
      });
      await expect(svdAsync(A, { signal: controller.signal })).rejects.toThrow(/aborted/);
      expect([resumed.mock.calls.length, abandon.mock.calls.length]).toEqual([1, round]);
      resumed.mockRestore();
      await normAsync([[1]]);
      resident.push(process.memoryUsage().rss - process.memoryUsage().arrayBuffers);
    }
    // Each holds a copy of A, of 10 MB.
    expect(resident.at(-1) - resident[4]).toBeLessThan(75e6);
    expect(() => resume(abandon.mock.calls[0][0])).toThrow('no kernel is paused');
  });
});
