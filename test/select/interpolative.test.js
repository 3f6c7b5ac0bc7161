import fc from 'fast-check';
import { interpolative, interpolativeAsync, Matrix, readMatrix, SparseMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { runSync } from '#lib/kernels/runners.js';
import { Skeleton } from '#lib/lowrank/select/skeleton.js';
import { sparseEmbedding } from '#lib/sketch/embeddings.js';
import { rng } from '#lib/sketch/random.js';
import { convert, gaussian, geometric, values, withSpectrum } from '../../bench/gallery.js';
import { float64, fromEntries, lapackQr, minus, norm, scaled, times } from '../../bench/reference.js';
import { dtypes, expectError, expectResult, layouts, toSparse } from '../support/checks.js';
import { dataPath, describeWithData } from '../support/data.js';
import {
  anyCall,
  expectInterpolative,
  idError,
  methods,
  projectionError,
  randomized,
  roundingLevel,
} from './support.js';

const A = withSpectrum(70, 50, geometric(50, 1e6));

test('refuses options that are missing, out of range or without effect', () => {
  const refuses = (options, ...rest) => expectError(() => interpolative(A, options), ...rest);
  refuses(undefined, TypeError, 'ERR_INVALID_OPTION', 'interpolative needs the option rank or tol');
  refuses({ rank: 51, side: 'rows' }, RangeError, 'ERR_OUT_OF_RANGE', 'for a 70 × 50 matrix');
  refuses({ rank: 1, side: 'row' }, RangeError, 'ERR_OUT_OF_RANGE', "one of 'columns', 'rows'");
  refuses({ rank: 1, method: 'svd' }, RangeError, 'ERR_OUT_OF_RANGE', 'method must be one of');
  refuses({ rank: 1, method: 'osinsky', blockSize: 4 }, TypeError, 'ERR_INVALID_OPTION', 'no blockSize');
});

describe.each(methods)('%s', (method) => {
  test('gives the least-squares coefficients, and the same bits from its twin', async () => {
    const result = interpolative(A, { rank: 20, method });
    expect(expectInterpolative(A, result) / projectionError(A, result.indices)).toBeCloseTo(1, 9);
    expect(result).toMatchObject({ rank: 20, converged: true, method });
    expect(await interpolativeAsync(A, { rank: 20, method })).toEqual(result);
  });

  test.each(['row', 'col'])('chooses rows, with %s-major coefficients', (order) => {
    const { coefficients, ...rest } = interpolative(A, { tol: 1e-3, method, side: 'rows', order });
    expectResult(coefficients, 70, rest.rank, 'float64', order);
    expect(expectInterpolative(A.T, { ...rest, coefficients: coefficients.T })).toBeLessThanOrEqual(1e-3);
  });

  test('finds an exact rank, and goes beyond it with modest coefficients', () => {
    const low = withSpectrum(70, 50, geometric(25, 100));
    for (const tol of [1e-6, 1e-13]) expect(interpolative(low, { tol, method }).rank).toBe(25);
    const result = interpolative(low, { rank: 40, method });
    expect(expectInterpolative(low, result)).toBeLessThan(1e-14);
    expect(Math.max(...result.coefficients.data.map(Math.abs))).toBeLessThan(20);
  });

  test('says when a cap or rounding keeps tol from being met', () => {
    expect(interpolative(A, { rank: 5, tol: 1e-3, method })).toMatchObject({ rank: 5, converged: false });
    const result = interpolative(A.T, { tol: 1e-20, method });
    expect(result).toMatchObject({ rank: 50, converged: false });
    expect(idError(A.T, result)).toBeLessThan(1e-14);
  });

  test('needs no column for a zero matrix, or for a tol of 1', () => {
    const zero = fromEntries(4, 3, () => 0);
    expect(interpolative(zero, { tol: 0, method })).toMatchObject({ rank: 0, error: 0, converged: true });
    expect(interpolative(A, { tol: 1, method })).toMatchObject({ rank: 0, error: 1, converged: true });
  });
});

test.each(randomized)(
  '%s meets tol for every seed, and would not with its last column left out',
  (method) => {
    // One sample a block makes any estimate from the samples as poor as it can be.
    for (let seed = 0; seed < 30; seed++) {
      const result = interpolative(A, { tol: 0.01, method, seed, blockSize: 1 + (seed % 3) });
      expect(idError(A, result)).toBeLessThanOrEqual(0.01);
      expect(projectionError(A, result.indices.subarray(0, -1))).toBeGreaterThan(0.01);
    }
  },
);

test('holds for any shape, rank, precision, storage and method', () => {
  const property = fc.property(anyCall, ({ dense, input, options }) => {
    const result = interpolative(input, options);
    const error = expectInterpolative(dense, result);
    if (options.tol === undefined) expect(result.rank).toBe(options.rank);
    else if (result.converged) expect(error).toBeLessThanOrEqual(options.tol + 4 * epsilon(dense.dtype));
    else expect(error).toBeLessThan(roundingLevel(dense));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

describe('a large matrix at a given rank', () => {
  const [m, n, rank] = [800, 260, 192];
  const large = withSpectrum(
    m,
    n,
    values(n, (i) => 1 / i),
  );
  const exact = interpolative(large, { rank, method: 'lupp' });

  test('has the best coefficients if a method is named', () => {
    for (const result of [exact, interpolative(large, { rank, method: 'qr', blockSize: 160 })])
      expect(idError(large, result) / projectionError(large, result.indices)).toBeCloseTo(1, 9);
  });

  test.each(layouts)(
    'is otherwise fitted on a sketch, for √3 times the error, in %s, %s-major',
    async (...layout) => {
      const input = convert(large, ...layout);
      const result = interpolative(input, { rank });
      expect(result.method).toBe('lupp-sketched');
      expectResult(result.coefficients, rank, n, input.dtype);
      const error = idError(input, result);
      expect(error).toBeLessThan(2 * exact.error);
      expect(Math.abs(result.error / error - 1)).toBeLessThan(0.25);
      const twin = await interpolativeAsync(input, { rank });
      expect(
        Buffer.from(twin.coefficients.data.buffer).equals(Buffer.from(result.coefficients.data.buffer)),
      ).toBe(true);
    },
  );

  test.each([
    ['a lower rank', () => withSpectrum(m, n, geometric(100, 1e3))],
    ['fast decay', () => withSpectrum(m, n, geometric(n, 1e24))],
    ['as many rows as its rank', () => fromEntries(m, n, (i, j) => (i < rank ? large.get(i, j) : 0))],
    ['no entries', () => fromEntries(m, n, () => 0)],
  ])('is rebuilt to rounding if it has %s', (_, make) => {
    const input = make();
    const result = interpolative(input, { rank });
    expect(new Set(result.indices).size).toBe(rank);
    expect(Math.max(result.error, idError(input, result))).toBeLessThan(1e-13);
  });

  test('is not fitted on a sketch if that would leave more error than it removes', () => {
    const flat = gaussian(m, 500);
    const result = interpolative(flat, { rank });
    expect(result.method).toBe('qr');
    expect(idError(flat, result)).toBeLessThan(0.7);
  });

  test('is not left to a sketch that cannot see part of it', () => {
    const S = Matrix.from(runSync(sparseEmbedding(large, 1.5 * rank, m, rng(0, 'interpolative sketch'))));
    const [{ Q }, G] = [lapackQr(S.T), gaussian(m, 20)];
    const hidden = minus(
      large,
      times(
        minus(G, times(Q, times(Q.T, G))),
        scaled(
          gaussian(20, n),
          values(n, () => 0.01),
        ),
      ),
    );
    const result = interpolative(hidden, { rank });
    expect(result.method).toBe('qr');
    expect(idError(hidden, result) / projectionError(hidden, result.indices)).toBeCloseTo(1, 6);
    expect(interpolative(hidden, { rank, seed: 1 }).method).toBe('lupp-sketched');
  });
});

test.each([
  ['float64', 6e-6],
  ['float32', 0.03],
])('keeps tol on long columns of like entries, whose rounding adds up, in %s', (dtype, bump) => {
  const dense = convert(
    fromEntries(300_000, 5, (i, j) => 1 + bump * (i % 5 === j)),
    dtype,
    'row',
  );
  const indptr = Int32Array.from({ length: dense.rows + 1 }, (_, i) => 5 * i);
  const indices = Int32Array.from(dense.data, (_, entry) => entry % 5);
  const sparse = SparseMatrix.wrap({ rows: dense.rows, cols: 5, indptr, indices, data: dense.data });
  for (const input of [dense, sparse]) {
    const first = interpolative(input, { rank: 1, method: 'rbrp' });
    const error = idError(dense, first);
    expect(Math.abs(first.error / error - 1)).toBeLessThan(0.03);
    const { rank, converged } = interpolative(input, { tol: 0.99 * error, method: 'rbrp' });
    expect([rank, converged]).toEqual([2, true]);
  }
});

test('pivots on a short matrix itself, as dgeqp3 does, where a sketch would be much taller', () => {
  const short = gaussian(8, 500);
  expect(interpolative(short, { rank: 5 }).indices).toEqual(
    lapackQr(short, { pivot: true }).perm.slice(0, 5),
  );
});

test.each(dtypes)('knows how far rounding can move the error of long columns, in %s', (dtype) => {
  const bump = dtype === 'float32' ? 0.1 : 1e-5;
  for (const [rows, level] of [
    [1000, 1],
    [4000, 0.7],
    [4000, 1.9],
    [20_000, 0.7],
  ]) {
    const dense = convert(
      fromEntries(rows, 5, (i, j) => level * (1 + bump * (i % 5 === j))),
      dtype,
      'col',
    );
    const indices = Int32Array.of(0);
    const squares = (projectionError(float64(dense), indices) * norm(dense)) ** 2;
    for (const input of [dense, convert(dense, dtype, 'row'), toSparse(dense)]) {
      const skeleton = runSync(Skeleton.of(input));
      runSync(skeleton.add(indices));
      expect(Math.abs(skeleton.error() ** 2 - squares), `${rows} rows`).toBeLessThan(skeleton.uncertainty);
    }
  }
});

test('measures a small error across several tiles', () => {
  const input = withSpectrum(900, 800, geometric(24, 1e14));
  const result = interpolative(input, { tol: 1e-10 });
  expect(result.error / idError(input, result)).toBeCloseTo(1, 3);
  expect(result.error).toBeLessThanOrEqual(1e-10);
});

describeWithData('public data', () => {
  test.each(methods)('%s leaves out the blank pixels of the digits', (method) => {
    const { matrix: digits } = readMatrix(dataPath('dense', 'digits.csv'));
    const result = interpolative(digits, { tol: 1e-12, method });
    expect(result.rank).toBe(digits.cols - 3);
    expect([0, 32, 39].filter((pixel) => result.indices.includes(pixel))).toEqual([]);
    expect(idError(digits, result)).toBeLessThanOrEqual(1e-12);
  });
});
