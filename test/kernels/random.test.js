import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { gaussian, randomSigns, randomWords, sparseSigns } from '#lib/kernels/native.js';
import { run } from '../../bench/reference.js';
import { layouts } from '../support/checks.js';
import { anyDtype, anySeed, entriesOf, expectExactly, forAll, unset, withThreads } from './support.js';

const key = [1, 2, 3, 4];
const mean = (values, f) => values.reduce((sum, value, i) => sum + f(value, i), 0) / values.length;

/** The mean of f over the values is within four standard errors of what it should be. */
function expectMean(values, f, expected, variance) {
  expect(Math.abs(mean(values, f) - expected) / Math.sqrt(variance / values.length), String(f)).toBeLessThan(
    4,
  );
}

function words(count, withKey) {
  const result = new Int32Array(count);
  run(randomWords(result, withKey));
  return [...new Uint32Array(result.buffer)];
}

function draw(kernel, rows, cols, withKey = key, layout = { order: 'col' }) {
  const A = unset(rows, cols, layout);
  run(kernel(A, withKey));
  return A;
}

/** Philox4x32-10 as Salmon and others give it, in BigInt. */
function philox(counter, seed) {
  let [[a, b, c, d], [k0, k1]] = [counter.map(BigInt), seed.map(BigInt)];
  const low = (x) => BigInt.asUintN(32, x);
  for (let round = 0; round < 10; round++) {
    const [p, q] = [0xd2511f53n * a, 0xcd9e8d57n * c];
    [a, b, c, d] = [(q >> 32n) ^ b ^ k0, low(q), (p >> 32n) ^ d ^ k1, low(p)];
    [k0, k1] = [low(k0 + 0x9e3779b9n), low(k1 + 0xbb67ae85n)];
  }
  return [a, b, c, d].map(Number);
}

describe('Philox4x32-10', () => {
  test('gives the known answer for a zero counter and key', () => {
    expect(words(4, [0, 0, 0, 0])).toEqual([0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8]);
  });

  test('takes the seed as its key, and the position, stream and draw as its counter', () => {
    const word = fc.integer({ min: 0, max: 2 ** 32 - 1 });
    forAll({ k: fc.tuple(word, word, word, word), count: fc.nat(12) }, ({ k, count }) => {
      const expected = [0, 1, 2].flatMap((block) => philox([block, 0, k[2], k[3]], k.slice(0, 2)));
      expect(words(count, k)).toEqual(expected.slice(0, count));
    });
  });
});

test('gaussian has the moments and the tails of a standard normal', () => {
  const { data } = draw(gaussian, 1000, 300);
  expectMean(data, (x) => x, 0, 1);
  expectMean(data, (x) => x ** 2, 1, 2);
  expectMean(data, (x) => x ** 3, 0, 15);
  expectMean(data, (x) => x ** 4, 3, 96);
  expectMean(data, (x) => Number(Math.abs(x) > 3), 0.0027, 0.0027);
});

test('randomSigns are ±1 in equal shares', () => {
  const { data } = draw(randomSigns, 1000, 100);
  expect(new Set(data)).toEqual(new Set([1, -1]));
  expectMean(data, (x) => x, 0, 1);
});

describe.each(Object.entries({ gaussian, randomSigns }))('%s', (_, kernel) => {
  const [rows, cols] = [1003, 61];
  const A = withThreads(1, () => draw(kernel, rows, cols));

  test.each([2, 3, 7])('is the same on %d threads', (threads) => {
    expectExactly(
      withThreads(threads, () => draw(kernel, rows, cols)),
      A,
    );
  });

  test.each(layouts)('is the same in %s and %s order, and in a smaller matrix', (dtype, order) => {
    expectExactly(draw(kernel, rows, cols, key, { dtype, order, gap: 2 }), A);
    expectExactly(draw(kernel, 6, 3, key, { dtype, order, gap: 2 }), entriesOf(A));
  });

  test.each([1, 2, 3, 4, rows])('entries %d apart are uncorrelated', (lag) => {
    expectMean(A.data.subarray(lag), (x, i) => x * A.data[i], 0, 1);
  });

  test.each([0, 1, 2, 3])('word %d of the key selects an uncorrelated stream', (at) => {
    const other = draw(kernel, rows, cols, key.with(at, key[at] + 1));
    expectMean(other.data, (x, i) => x * A.data[i], 0, 1);
  });
});

describe('sparseSigns', () => {
  function sketch(perColumn, cols, height, withKey = key, dtype = 'float64') {
    const values = unset(perColumn, cols, { dtype, order: 'col' });
    const indices = new Int32Array(perColumn * cols).fill(-1);
    run(sparseSigns(values, indices, height, withKey));
    return { values: values.data, indices };
  }

  test('gives each column unit length and one entry in each band', () => {
    forAll(
      { count: fc.integer({ min: 1, max: 9 }), spare: fc.nat(40), dtype: anyDtype, seed: anySeed },
      ({ count, spare, dtype, seed }) => {
        const height = count + spare;
        const { values, indices } = sketch(count, 20, height, [seed, 0, 0, 0], dtype);
        const edge = (band) => Math.floor((height * band) / count);
        expect(indices.every((row, e) => row >= edge(e % count) && row < edge((e % count) + 1))).toBe(true);
        expect(values.map(Math.abs)).toEqual(values.map(() => 1 / Math.sqrt(count)));
      },
    );
  });

  test('rows are equally likely, and signs do not depend on them', () => {
    const { values, indices } = sketch(4, 10_000, 20);
    for (let row = 0; row < 20; row++) {
      expectMean(indices, (i) => Number(i === row), 1 / 20, 1 / 20);
      expectMean(
        values.filter((_, e) => indices[e] === row),
        (x) => x,
        0,
        1 / 4,
      );
    }
  });

  test('is the same on any number of threads', () => {
    const [one, three] = [1, 3].map((threads) => withThreads(threads, () => sketch(5, 5001, 99)));
    expect(three).toEqual(one);
  });
});
