// One harness for every factorization, after LAPACK's: every shape, kind of matrix, block size,
// precision and order gives residual and orthogonality ratios below 30.
import fc from 'fast-check';
import { cur, interpolative, Matrix, svd } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { convert, geometric, withSpectrum } from '../bench/gallery.js';
import { curFloor, expectCur, expectInterpolative, methods, roundingLevel } from './select/support.js';
import { dtypes, layouts, orders } from './support/checks.js';
import {
  blocked,
  expectFactorization,
  expectFullSvd,
  lowRank,
  qrMethods,
  revealing,
  tallOnly,
  transposedQlp,
} from './support/factorizations.js';
import { kinds } from './support/kinds.js';

const sizes = [0, 1, 2, 3, 5, 10, 50];
const blockSizes = [1, 3, 20];

function forEachCase(dtype, order, check) {
  for (const m of sizes) {
    for (const n of sizes) {
      for (const [kind, make] of Object.entries(kinds)) {
        const A = convert(make(m, n, dtype), dtype, order);
        // Block sizes beyond the first that covers the matrix would repeat it.
        const distinct = blockSizes.filter((_, i) => i === 0 || blockSizes[i - 1] < Math.min(m, n));
        for (const blockSize of distinct) check(A, blockSize, `${kind}, ${m} × ${n}, block ${blockSize}`);
      }
    }
  }
}

describe.each(layouts)('%s, %s-major', (dtype, order) => {
  test.each(Object.entries({ ...blocked, rrqr: revealing['rrqr, chandrasekaranIpsen'] }))(
    '%s',
    (_, factor) => {
      forEachCase(dtype, order, (A, blockSize, label) =>
        expectFactorization(A, factor(A, { blockSize, order }), label),
      );
    },
  );

  test.each(Object.entries(tallOnly))('%s', (_, factor) => {
    forEachCase(dtype, order, (A, seed, label) => {
      if (A.rows >= A.cols) expectFactorization(A, factor(A, { seed, order }), label);
    });
  });

  test('qlp', () => {
    forEachCase(dtype, order, (A, blockSize, label) => {
      if (A.rows >= A.cols) expectFactorization(A, transposedQlp(A, { blockSize, order }), label);
    });
  });

  test.each(Object.entries(qrMethods))('%s', (_, factor) => {
    forEachCase(
      dtype,
      order,
      (A, blockSize, label) => blockSize === 1 && expectFactorization(A, factor(A, { order }), label),
    );
  });

  test.each([undefined, 'lapack', 'qr'])('svd by %s', (method) => {
    forEachCase(
      dtype,
      order,
      (A, blockSize, label) => blockSize === 1 && expectFullSvd(A, svd(A, { method, order }), label),
    );
  });

  test('interpolative and cur at full rank, by each method in turn', () => {
    let turn = 0;
    forEachCase(dtype, order, (A, blockSize, label) => {
      if (blockSize > 1) return;
      const method = methods[(A.rows + A.cols + turn++) % methods.length];
      const options = { rank: Math.min(A.rows, A.cols), method, order };
      expect(expectInterpolative(A, interpolative(A, options), label), label).toBeLessThan(roundingLevel(A));
      expect(expectCur(A, cur(A, options), label), label).toBeLessThan(curFloor(A));
    });
  });

  test.each(Object.entries(lowRank))('%s at full rank', (_, driver) => {
    forEachCase(dtype, order, (A, blockSize, label) => {
      const result = driver(A, { rank: Math.min(A.rows, A.cols), blockSize, order });
      expectFullSvd(A, result, label);
      expect(result.converged, label).toBe(true);
    });
  });
});

test.each(Object.entries({ ...blocked, ...revealing, ...tallOnly, ...qrMethods }))(
  '%s holds for any shape, rank, seed and stride',
  (name, factor) => {
    const cases = fc.record({
      m: fc.integer({ min: 1, max: 150 }),
      n: fc.integer({ min: 1, max: 150 }),
      share: fc.double({ min: 0, max: 1, noNaN: true }),
      blockSize: fc.integer({ min: 2, max: 80 }),
      seed: fc.maxSafeNat(),
      gap: fc.nat(3),
      dtype: fc.constantFrom(...dtypes),
      order: fc.constantFrom(...orders),
      overwrite: fc.boolean(),
    });
    const property = fc.property(cases, ({ m, n, share, gap, dtype, order, ...options }) => {
      if (name in tallOnly && m < n) [m, n] = [n, m];
      const A = convert(withSpectrum(m, n, geometric(Math.round(share * Math.min(m, n)), 1e3)), dtype, order);
      const [count, length] = order === 'row' ? [m, n] : [n, m];
      // NaN fills the gaps, so that reading one spoils the result and writing one shows.
      const data = new A.data.constructor(1 + count * (length + gap)).fill(Number.NaN);
      for (let i = 0; i < count; i++)
        data.set(A.data.subarray(i * length, (i + 1) * length), 1 + i * (length + gap));
      expectFactorization(
        A,
        factor(Matrix.wrap(data.subarray(1), m, n, { order, stride: length + gap }), options),
      );
      expect(data.filter(Number.isNaN).length).toBe(1 + count * gap);
    });
    fc.assert(property, { seed: 1, numRuns: 40 });
  },
);
