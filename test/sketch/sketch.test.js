import fc from 'fast-check';
import { Matrix, matmul, SparseMatrix, sketch } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { convert, gaussian, orthonormal } from '../../bench/gallery.js';
import { columnNorms, copy, float64, fromEntries, norm, spectrum, times } from '../../bench/reference.js';
import { expectClose, expectError, expectResult, eye, layouts, orders, toSparse } from '../support/checks.js';
import { meanOver } from '../support/semidefinite.js';

const methods = ['sparse', 'gaussian', 'dct'];

test('refuses bad sizes, options and operands', () => {
  expectError(() => sketch(0, 5), RangeError, 'ERR_OUT_OF_RANGE', 'rows must be');
  expectError(() => sketch(2, '5'), TypeError, 'ERR_INVALID_TYPE', 'cols must be');
  expectError(() => sketch(6, 5, { method: 'dct' }), RangeError, 'ERR_OUT_OF_RANGE', 'a DCT of 5 columns');
  expectError(() => sketch(2, 5, { method: 'fft' }), RangeError, 'ERR_OUT_OF_RANGE', "'gaussian'");
  expectError(() => sketch(2, 5, { sede: 1 }), TypeError, 'ERR_INVALID_OPTION', "'seed'");
  expectError(() => sketch(1e5, 1e5, { method: 'gaussian' }), RangeError, 'ERR_TOO_LARGE', "'sparse'");
  expectError(() => sketch(10, 2 ** 30), RangeError, 'ERR_TOO_LARGE', 'sparse sketch');
  expectError(() => sketch(2, 5).apply(eye(2)), RangeError, 'ERR_SHAPE', 'X must have 5 rows');
  expectError(() => sketch(2, 5).applyTranspose(eye(5)), RangeError, 'ERR_SHAPE', 'X must have 2 rows');
  expectError(() => sketch(1, 2).apply([[1], [Number.NaN]]), RangeError, 'ERR_NOT_FINITE', 'row 1, column 0');
});

describe.each(methods)('%s', (method) => {
  test.each(layouts)(
    'is one matrix, for dense and sparse X and for both twins, in %s, %s-major',
    async (dtype, order) => {
      const S = sketch(11, 53, { method, dtype, order });
      const entries = sketch(11, 53, { method }).apply(eye(53));
      for (const [name, M] of [
        ['apply', entries],
        ['applyTranspose', entries.T],
      ]) {
        const X = convert(gaussian(M.cols, 19), dtype, order);
        for (const form of [X, ...orders.map((layout) => toSparse(X, layout))]) {
          const Y = S[name](form);
          expectResult(Y, M.rows, 19, dtype, order);
          expectClose(float64(Y), times(M, float64(X)), dtype);
          expect(await sketch(11, 53, { method, dtype, order })[`${name}Async`](form)).toEqual(Y);
        }
      }
    },
  );

  test('keeps squared lengths on average', () => {
    const X = fromEntries(37, 3, (i, j) => [1, Number(i === 0), Math.cos(i)][j]);
    const sketched = Array.from({ length: 400 }, (_, seed) =>
      columnNorms(sketch(10, 37, { method, seed }).apply(X)),
    );
    // A ratio has a variance of at most about 2/10, so 0.09 is four standard errors.
    for (const [j, length] of columnNorms(X).entries())
      expect(Math.abs(meanOver(400, (seed) => (sketched[seed][j] / length) ** 2) - 1)).toBeLessThan(0.09);
  });

  test('embeds a random and a coherent subspace as a Gaussian matrix should', () => {
    const [n, k, d] = [4001, 50, 400];
    for (const Q of [orthonormal(n, k), fromEntries(n, k, (i, j) => Number(i === j))]) {
      for (const seed of [0, 1, 2]) {
        const s = spectrum(sketch(d, n, { method, seed }).apply(Q));
        // A Gaussian matrix strays t/√d beyond √(k/d) with probability below 2·exp(−t²/2).
        expect(Math.max(s[0] - 1, 1 - s[k - 1])).toBeLessThan((Math.sqrt(k) + 3) / Math.sqrt(d));
      }
    }
  });

  test('reports progress, and is the same after a product that was stopped', async () => {
    const [S, X, controller] = [sketch(5, 40, { method }), gaussian(40, 2), new AbortController()];
    const stopped = S.applyAsync(X, { signal: controller.signal });
    controller.abort();
    await expect(stopped).rejects.toMatchObject({ name: 'AbortError' });
    const reports = [];
    const both = await Promise.all([
      S.applyAsync(X),
      S.applyAsync(X, { onProgress: (report) => reports.push(report) }),
    ]);
    const expected = sketch(5, 40, { method, seed: 0 }).apply(X);
    expect([both, reports]).toEqual([[expected, expected], [{ phase: 'multiply', done: 1, total: 1 }]]);
    expect(sketch(5, 40, { method, seed: 1 }).apply(X)).not.toEqual(expected);
  });
});

test('the sparse sketch has four signs in each column', () => {
  for (const column of sketch(9, 30).apply(eye(30)).T.toArray())
    expect(column.filter(Boolean).map(Math.abs)).toEqual([0.5, 0.5, 0.5, 0.5]);
});

test('the DCT has orthogonal rows where it needs no padding', () => {
  const St = sketch(12, 48, { method: 'dct' }).applyTranspose(eye(12));
  expectClose(times(St.T, St), copy(eye(12), 'row', 4));
});

test('the DCT gives each column the same, however many passes a long X takes', () => {
  const [S, X] = [sketch(20, 140_000, { method: 'dct' }), gaussian(140_000, 10, 0, 'col')];
  const last = matmul(S, X.data.subarray(9 * 140_000));
  expectClose(Matrix.wrap(last, 20, 1), Matrix.wrap(S.apply(X).T.toArray()[9], 20, 1));
});

test('a sparse X that is too large to be made dense is sketched', () => {
  const X = SparseMatrix.fromTriplets(70_000, 70_000, [5, 69_999], [0, 69_999], [3, 4]);
  expect(norm(sketch(8, 70_000).apply(X))).toBeCloseTo(5, 14);
});

test('for any shape, applyTranspose is the transpose of apply', () => {
  const inputs = [fc.integer({ min: 1, max: 40 }), fc.nat(60), fc.constantFrom(...methods), fc.nat()];
  const property = fc.property(...inputs, (height, cols, method, seed) => {
    const rows = method === 'dct' ? Math.max(1, Math.min(height, cols)) : height;
    const S = sketch(rows, cols, { method, seed });
    expectClose(S.applyTranspose(eye(rows)).T, S.apply(eye(cols)));
  });
  fc.assert(property, {
    seed: 1,
    numRuns: 100,
    examples: methods.flatMap((method) => [
      [1, 0, method, 0],
      [1, 1, method, 0],
    ]),
  });
});
