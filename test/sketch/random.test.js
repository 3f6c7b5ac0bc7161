import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runSync } from '#lib/kernels/runners.js';
import { distinctIndices, rng } from '#lib/sketch/random.js';
import { anySeed, forAll } from '../kernels/support.js';

test('no two seeds, purposes or draws share a key', () => {
  const keys = [0, 1, 2 ** 31, 2 ** 32, 2 ** 32 + 1, Number.MAX_SAFE_INTEGER].flatMap((seed) =>
    ['hqrrp sketch', 'hqrrp check', 'rbki sketch', 'ab', 'ba'].flatMap((purpose) => {
      const next = rng(seed, purpose);
      return [next(), next(), next()];
    }),
  );
  expect(new Set(keys.map(String)).size).toBe(6 * 5 * 3);
  expect(keys.flat().filter((word) => word !== word >>> 0)).toEqual([]);
});

test('the default seed is 0', () => {
  expect(rng(undefined, 'a')()).toEqual(rng(0, 'a')());
});

test('distinctIndices are ascending and in range, even when all are taken', () => {
  forAll(
    { count: fc.nat(60), spare: fc.constantFrom(0, 1, 50, 2 ** 31 - 61), seed: anySeed },
    ({ count, spare, seed }) => {
      const chosen = runSync(distinctIndices(count, count + spare, rng(seed, 'test')));
      expect(chosen).toHaveLength(count);
      expect(chosen.every((index, i) => index > (chosen[i - 1] ?? -1) && index < count + spare)).toBe(true);
    },
  );
});

test('every subset is equally likely', () => {
  const [random, draws, counts] = [rng(0, 'test'), 5000, {}];
  for (let i = 0; i < draws; i++) {
    const subset = runSync(distinctIndices(2, 5, random)).join();
    counts[subset] = (counts[subset] ?? 0) + 1;
  }
  expect(Object.keys(counts)).toHaveLength(10);
  for (const count of Object.values(counts))
    expect(Math.abs(count - draws / 10)).toBeLessThan(4 * Math.sqrt(draws * 0.1 * 0.9));
});
