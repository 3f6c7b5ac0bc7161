// Look-ahead, forced on matrices far too small to gain by it, against the same calls without it.
import { hqrrp, hqrrpAsync, lu, qr } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { observeKernels } from '#lib/kernels/runners.js';
import { convert, gaussian, geometric, withSpectrum } from '../../bench/gallery.js';
import { permuted, relativeError, times } from '../../bench/reference.js';
import { withThreads } from '../kernels/support.js';
import { expectClose, layouts } from '../support/checks.js';
import { blocked, expectFactorization } from '../support/factorizations.js';
import { fingerprint } from '../support/fingerprint.js';
import { kinds } from '../support/kinds.js';
import { withTuning } from '../support/tuning.js';

const always = (action) =>
  withThreads(3, () => withTuning({ overlappedFlops: 1, panelSlowdown: 0, laneGrain: 7 }, action));
const never = (action) => withTuning({ overlappedFlops: Number.POSITIVE_INFINITY }, action);

function overlapsIn(action) {
  let count = 0;
  observeKernels((name) => {
    count += Number(name === 'concurrently');
  });
  try {
    action();
  } finally {
    observeKernels(undefined);
  }
  return count;
}

describe.each(layouts)('%s, %s-major', (dtype, order) => {
  test.each(Object.entries(blocked).filter(([name]) => /hqrrp|rurvROS/.test(name)))('%s', (_, factor) => {
    for (const [m, n] of [
      [61, 61],
      [90, 37],
      [37, 90],
    ])
      for (const [kind, make] of Object.entries(kinds)) {
        const A = convert(make(m, n, dtype), dtype, order);
        expectFactorization(
          A,
          always(() => factor(A, { blockSize: 12, order })),
          `${kind}, ${m} × ${n}`,
        );
      }
  });

  test('an early stop sees the trailing matrix up to date', () => {
    const A = convert(withSpectrum(120, 100, geometric(100, 1e4)), dtype, order);
    for (const goal of [{ rank: 41 }, { tol: 0.02 }]) {
      const options = { ...goal, blockSize: 10, order };
      const { Q, R, perm, rank, error } = always(() => hqrrp(A, options));
      expect(perm).toEqual(never(() => hqrrp(A, options)).perm);
      expect(rank).toBeLessThan(60);
      expect(error / relativeError(permuted(A, perm), times(Q, R))).toBeCloseTo(1, 3);
    }
  });

  test('lu has the same factors', () => {
    const A = convert(gaussian(400, 420), dtype, order);
    const { L, U, perm } = always(() => lu(A, { order }));
    expectClose(times(L, U), permuted(A.T, perm).T, dtype);
    expect(overlapsIn(() => always(() => lu(A)))).toBeGreaterThan(2);
  });
});

test('a large matrix overlaps its pivots and its panels, unless there is one thread or no memory to spare', () => {
  const A = gaussian(1100, 1100);
  const count = (threads, call) => withThreads(threads, () => overlapsIn(call));
  const panels = count(2, () => qr(A, { factors: 'none' }));
  expect(panels).toBeGreaterThan(5);
  expect(count(2, () => hqrrp(A, { factors: 'none' }))).toBe(2 * panels);
  expect(count(1, () => hqrrp(A, { factors: 'none' }))).toBe(0);
  expect(count(2, () => hqrrp(A, { factors: 'none', overwrite: true }))).toBe(0);
});

test('the bits do not depend on which thread takes which share', async () => {
  const A = gaussian(900, 900);
  const prints = [hqrrp(A), hqrrp(A), await hqrrpAsync(A), hqrrp(A)].map(fingerprint);
  expect(new Set(prints).size).toBe(1);
});
