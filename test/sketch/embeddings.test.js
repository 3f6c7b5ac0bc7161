import { describe, expect, test } from 'vitest';
import { runSync } from '#lib/kernels/runners.js';
import { dctSketch, smoothLength, sparseSketch } from '#lib/sketch/embeddings.js';
import { rng } from '#lib/sketch/random.js';
import { coherent, convert, gaussian, orthonormal } from '../../bench/gallery.js';
import { columnNorms, fromEntries, spectrum, times } from '../../bench/reference.js';
import { expectClose, expectOrthonormal, eye, layouts } from '../support/checks.js';

// A Gaussian sketch of this height keeps singular values within 1 ± √(n/height) = 1 ± 0.25.
// These must do at most twice as badly.
const [m, n, height] = [4000, 20, 320];
const sketchOf = (sketch, A, rows, seed = 0) => runSync(sketch(A, rows, rng(seed, 'test')));

function expectEmbedding(S, label) {
  const s = spectrum(S);
  expect(s[0], label).toBeLessThan(1.5);
  expect(s.at(-1), label).toBeGreaterThan(0.5);
}

/** Orthonormal bases. */
const bases = {
  'a random subspace': orthonormal(m, n),
  'a random subspace with a prime number of rows': orthonormal(4001, n),
  'a subspace of the first rows': coherent(m, n, 1),
  'the last rows of an odd number': fromEntries(m + 1, n, (i, j) => Number(i === m - j)),
  'evenly spaced rows': fromEntries(m, n, (i, j) => Number(i === (j * m) / n)),
  'indicators of groups of rows': fromEntries(m, n, (i, j) => Number(i % n === j) * Math.sqrt(n / m)),
  // Without the random signs, the DCT would turn these into single rows.
  cosines: fromEntries(m, n, (i, j) => Math.sqrt(2 / m) * Math.cos((Math.PI * (j + 1) * (i + 0.5)) / m)),
};

describe.each(Object.entries({ dctSketch, sparseSketch }))('%s', (_, sketch) => {
  test.each(Object.entries(bases))('embeds %s', (_, Q) => {
    for (const [seed, [dtype, order]] of [...layouts, ...layouts].entries()) {
      const S = sketchOf(sketch, convert(Q, dtype, order), height, seed);
      expect([S.rows, S.cols, S.dtype]).toEqual([height, n, dtype]);
      expectEmbedding(S, `seed ${seed}`);
    }
  });

  test.each(layouts)('is one linear map, whatever it is applied to: %s, %s', (dtype, order) => {
    const A = convert(gaussian(97, 7), dtype, order);
    expectClose(sketchOf(sketch, A, 30), times(sketchOf(sketch, eye(97), 30), A));
  });

  test('the seed fixes it', () => {
    const [first, again, other] = [1, 1, 2].map((seed) => sketchOf(sketch, gaussian(97, 3), 10, seed).data);
    expect(again).toEqual(first);
    expect(other).not.toEqual(first);
  });
});

test('a DCT sketch that asks for every row or more is an isometry', () => {
  const S = sketchOf(dctSketch, orthonormal(97, 10), 500);
  expect(S.rows).toBe(100);
  expectOrthonormal(S);
});

test.each([1, 3, 4, 30])('a sparse sketch of height %d has unit columns of at most four entries', (rows) => {
  const S = sketchOf(sparseSketch, eye(50), rows);
  for (const length of columnNorms(S)) expect(length).toBeCloseTo(1, 14);
  for (const column of S.T.toArray()) expect(column.filter(Boolean)).toHaveLength(Math.min(4, rows));
});

test('a sparse sketch in several passes keeps them all, with fresh signs for each', () => {
  const pass = 2 ** 18;
  const rows = [0, pass - 1, pass, pass + 2];
  expectEmbedding(
    sketchOf(
      sparseSketch,
      fromEntries(pass + 3, 4, (i, j) => Number(i === rows[j])),
      64,
    ),
  );
});

describe('smoothLength', () => {
  function search(from) {
    for (let length = from + (from % 2); ; length += 2) {
      let rest = length;
      for (const prime of [2, 3, 5]) while (rest % prime === 0) rest /= prime;
      if (rest === 1) return length;
    }
  }

  test('is the first even length with no prime factor above 5', () => {
    const lengths = [
      ...Array.from({ length: 2000 }, (_, i) => i + 1),
      200_003,
      2 ** 20,
      2 ** 20 + 1,
      9_999_991,
    ];
    expect(lengths.map(smoothLength)).toEqual(lengths.map(search));
  });

  test('does not pad past the 32-bit limit', () => {
    expect(smoothLength(2 ** 31 - 1)).toBe(2 ** 31 - 1);
  });
});
