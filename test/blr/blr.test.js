import fc from 'fast-check';
import { lsqr, Matrix, matmul } from 'rankwise';
import { blrMatrix, blrMatrixAsync, blrQR, blrQRAsync } from 'rankwise/blr';
import { describe, expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { convert, gaussian, values } from '../../bench/gallery.js';
import { randomTiles, singleLayer, tileSource } from '../../bench/gallery-blr.js';
import {
  copy,
  fromEntries,
  lapackLstsq,
  minus,
  norm,
  relativeError,
  scaled,
  spectrum,
  times,
} from '../../bench/reference.js';
import { expectError, expectUpper, eye, layouts, toSparse } from '../support/checks.js';
import { dense, methods, quality } from './support.js';

const randomBlr = (m, n, size, seed) => fromEntries(m, n, randomTiles(m, n, size, seed));

const kinds = [
  randomBlr,
  (m, n, _, seed) => gaussian(m, n, seed),
  (m, n) => fromEntries(m, n, (i, j) => 1 / (1 + Math.abs(i / m - j / n) * n)),
  (m, n) => fromEntries(m, n, (i, j) => Math.exp(-(((i - j) / 9) ** 2)) + Number(i === j)),
  (m, n) => fromEntries(m, n, () => 0),
];

test.each(methods)(
  'the error of compression, products and %s QR follows tol, for any shape and tile size',
  (method) => {
    const side = fc.constantFrom(0, 1, 2, 5, 31, 64, 150);
    const property = fc.property(
      side,
      side,
      fc.constantFrom(7, 32, 50, 200),
      fc.nat(kinds.length - 1),
      fc.constantFrom(0, 1e-12, 1e-5, 1e-2),
      fc.constantFrom(...layouts),
      fc.nat(),
      (n, extra, blockSize, kind, tol, [dtype, order], seed) => {
        const A = convert(kinds[kind](n + extra, n, blockSize, seed), dtype, order);
        const compressed = blrMatrix(A, { tol, blockSize, seed });
        const rounding = 30 * epsilon(dtype);
        const held = dense(compressed);
        expect(relativeError(A, held)).toBeLessThanOrEqual(tol + rounding);
        expect(relativeError(held.T, compressed.applyTranspose(eye(A.rows)))).toBeLessThan(rounding);
        expect(Math.abs(compressed.frobeniusNorm - norm(held))).toBeLessThanOrEqual(rounding * norm(held));

        const factors = blrQR(compressed, { seed, method });
        const { residual, orthogonality } = quality(held, factors);
        expect(residual).toBeLessThanOrEqual(tol + 2 * rounding);
        expect(orthogonality).toBeLessThan(2 * rounding);
        expectUpper(dense(factors.R));
        expect(dense(compressed)).toEqual(held);
      },
    );
    fc.assert(property, { seed: 9, numRuns: 250 });
  },
);

test("the paper's random matrix has tiles of rank 1, and factors to rounding", () => {
  const A = randomBlr(1024, 512, 64);
  const compressed = blrMatrix(A, { tol: 1e-10, blockSize: 64 });
  expect(compressed.ranks).toEqual(values(16, (i) => Int32Array.from(values(8, (j) => (i === j ? -1 : 1)))));
  expect([compressed.maxRank, compressed.bytes]).toEqual([1, 8 * (8 * 64 * 64 + 120 * 128)]);
  const { residual, orthogonality } = quality(A, blrQR(compressed));
  expect(Math.max(residual, orthogonality)).toBeLessThan(1e-14);
});

describe('the single-layer potential on a circle', () => {
  const n = 1024;
  const A = fromEntries(n, n, singleLayer(n));
  const s = spectrum(A);

  test.each([1e-3, 1e-6, 1e-9, 1e-12])('factors and solves to %s', (tol) => {
    const compressed = blrMatrix(tileSource(n, n, singleLayer(n)), { tol });
    const factors = blrQR(compressed);
    const { residual, orthogonality } = quality(A, factors);
    expect(residual).toBeLessThan(tol);
    expect(residual).toBeGreaterThan(tol / 100);
    expect(orthogonality).toBeLessThan(1e-14);
    expect(factors.bytes).toBeLessThan(0.6 * 8 * n * n);
    const [x, condition] = [gaussian(n, 2), s[0] / s[n - 1]];
    expect(relativeError(x, factors.solve(times(A, x)).x)).toBeLessThan(condition * tol);
    expect(Math.abs(Math.log2(factors.condition / condition))).toBeLessThan(1);
  });

  test('each tile has about the least rank that its share of tol allows', () => {
    const { ranks } = blrMatrix(A, { tol: 1e-9, blockSize: 128 });
    for (let i = 1; i < 8; i++) {
      const sigma = spectrum(fromEntries(128, 128, (row, col) => A.get(128 * i + row, col)));
      expect(ranks[i][0]).toBeLessThanOrEqual(1 + sigma.filter((value) => value > 5e-10 * sigma[0]).length);
    }
  });
});

test.each(methods)(
  'least squares by %s QR agrees with dgelsd, whatever the units of the blocks of columns',
  async (method) => {
    const plain = kinds[2](700, 300);
    const units = values(300, (j) => 1e-3 ** Math.floor((j - 1) / 100));
    const [A, b] = [scaled(plain, units), gaussian(700, 1)];
    const factors = blrQR(blrMatrix(A, { tol: 1e-12, blockSize: 100 }), { method });
    const { x, residualNorm, converged } = factors.solve(b.data);
    const expected = lapackLstsq(plain, b).x;
    expect(relativeError(expected.T, scaled(Matrix.wrap(x, 1, 300), units))).toBeLessThan(1e-9);
    expect([converged, Math.abs(residualNorm - norm(minus(b, times(plain, expected)))) < 1e-9]).toEqual([
      true,
      true,
    ]);
    expect((await factors.solveAsync(b.data)).x).toEqual(x);
  },
);

test('a solve says when tol is too coarse for it, and refuses a singular matrix', () => {
  const graded = scaled(
    kinds[3](60, 60),
    values(60, (j) => (j === 30 ? 1e-8 : 1)),
  );
  expect(blrQR(blrMatrix(graded, { tol: 1e-4, blockSize: 16 })).solve(gaussian(60, 1)).converged).toBe(false);
  for (const A of [kinds[4](40, 40), fromEntries(40, 40, (i, j) => i + j)])
    expectError(
      () => blrQR(blrMatrix(A, { tol: 1e-8, blockSize: 16 })).solve(gaussian(40, 1)),
      RangeError,
      'ERR_SINGULAR',
      'lacks full rank',
    );
});

test.each([
  ['float64', 1e150, 1e-9],
  ['float64', 1e250, 1e-9],
  ['float32', 1e15, 1e-3],
  ['float32', 1e25, 1e-3],
])('scales with its input in %s by %s', (dtype, range, margin) => {
  const solved = (factor) => {
    const A = convert(copy(kinds[3](120, 100), 'row', factor), dtype, 'row');
    return scaled(blrQR(blrMatrix(A, { tol: 1e-12, blockSize: 40 })).solve(gaussian(120, 1)).x, [factor]);
  };
  for (const factor of [range, 1 / range])
    expect(relativeError(solved(1), solved(factor))).toBeLessThan(margin);
});

test('each tile is asked for once, its memory may be reused, and the twins give the same bits', async () => {
  const [A, asked] = [kinds[2](100, 70), []];
  const buffer = new Float64Array(32 * 32);
  const tile = (row, col, rows, cols) => {
    asked.push([row, col, rows, cols].join());
    buffer.set(fromEntries(rows, cols, (i, j) => A.get(row + i, col + j)).data);
    return Matrix.wrap(buffer, rows, cols);
  };
  const options = { tol: 1e-8, blockSize: 32 };
  const first = blrMatrix({ rows: 100, cols: 70, tile }, options);
  expect([asked.length, new Set(asked).size, asked.includes('96,64,4,6')]).toEqual([12, 12, true]);
  const second = await blrMatrixAsync(
    { rows: 100, cols: 70, tileAsync: async (...args) => tile(...args) },
    options,
  );
  for (const other of [second, blrMatrix(toSparse(A), options)]) expect(dense(other)).toEqual(dense(first));
  expect(dense((await blrQRAsync(second)).R)).toEqual(dense(blrQR(first).R));
});

test.each(methods)('%s QR takes an earlier R, whose tiles share their memory with reflectors', (method) => {
  const { R } = blrQR(blrMatrix(kinds[2](90, 70), { tol: 1e-10, blockSize: 32 }));
  expect(quality(dense(R), blrQR(R, { method })).residual).toBeLessThan(1e-10);
});

test('it is an Operator, of any shape', () => {
  const A = kinds[3](60, 100);
  const [compressed, x] = [blrMatrix(A, { tol: 1e-12, blockSize: 16 }), gaussian(100, 1)];
  const b = matmul(compressed, x);
  expect(relativeError(times(A, x), b)).toBeLessThan(1e-11);
  expect(relativeError(lapackLstsq(A, b).x, lsqr(compressed, b).x)).toBeLessThan(1e-9);
});

test('reports progress, and stops for its signal', async () => {
  const [reports, controller] = [[], new AbortController()];
  const onProgress = ({ phase, done, total }) => reports.push(`${phase} ${done}/${total}`);
  const A = blrMatrix(kinds[3](40, 40), { tol: 1e-6, blockSize: 20, onProgress });
  blrQR(A, { onProgress });
  expect(reports).toEqual(['compress 1/2', 'compress 2/2', 'factor 1/2', 'factor 2/2', 'condition 1/1']);
  const running = blrQRAsync(A, { signal: controller.signal });
  controller.abort();
  await expect(running).rejects.toMatchObject({ name: 'AbortError' });
});

test('a large residual makes tol too coarse for a solve, by the square of the condition number', () => {
  const A = scaled(
    gaussian(90, 30),
    values(30, (j) => (j === 7 ? 1e-4 : 1)),
  );
  const { solve } = blrQR(blrMatrix(A, { tol: 1e-6, blockSize: 16 }));
  const [fitted, G] = [times(A, gaussian(30, 1)), gaussian(90, 1, 1)];
  const residual = minus(G, times(A, lapackLstsq(A, G).x));
  expect([fitted, minus(fitted, residual)].map((b) => solve(b).converged)).toEqual([true, false]);
});

test('an abort does not wait for a tile that never comes', async () => {
  const stalled = { rows: 9, cols: 9, tileAsync: () => new Promise(() => {}) };
  const running = blrMatrixAsync(stalled, { tol: 1e-6, signal: AbortSignal.timeout(10) });
  await expect(running).rejects.toMatchObject({ name: 'TimeoutError' });
});

test('names a tileAsync that returns nothing', async () => {
  const running = blrMatrixAsync({ rows: 9, cols: 9, tileAsync() {} }, { tol: 1e-6 });
  await expect(running).rejects.toThrow('the result of A.tileAsync(0, 0, 9, 9) must be');
});

test('names what is wrong', () => {
  const options = { tol: 1e-6, blockSize: 4 };
  const refuses = (source, ...error) => expectError(() => blrMatrix(source, options), ...error);
  refuses(
    tileSource(9, 9, (i, j) => (i === 6 && j === 1 ? Number.NaN : 1)),
    RangeError,
    'ERR_NOT_FINITE',
    'NaN at row 6, column 1',
  );
  refuses(
    { rows: 9, cols: 9, tile: () => [[1]] },
    RangeError,
    'ERR_SHAPE',
    'A.tile(0, 0, 4, 4) must be 4 × 4',
  );
  refuses(
    { rows: 9, cols: 9, tile: async () => [] },
    TypeError,
    'ERR_INVALID_TYPE',
    'promises belong in tileAsync',
  );
  refuses(
    { rows: 9, cols: 9, tileAsync: async () => [] },
    RangeError,
    'ERR_INVALID_OPERATOR',
    'needs an Async function',
  );
  refuses({ rows: 9, tile: () => [] }, TypeError, 'ERR_INVALID_TYPE', 'A.cols');
  for (const source of [() => 1, { rows: 9, cols: 9, entry: () => 1 }])
    refuses(source, TypeError, 'ERR_INVALID_TYPE', '{ rows, cols, tile }');
  refuses(
    { rows: 1, cols: 1, dtype: 'float32', tile: () => [[1e60]] },
    RangeError,
    'ERR_OVERFLOW',
    'float32',
  );
  refuses(
    tileSource(1e5, 1e5, () => 1),
    RangeError,
    'ERR_TOO_LARGE',
    'raise blockSize',
  );
  expectError(() => blrMatrix([[1]], {}), TypeError, 'ERR_INVALID_OPTION', 'needs tol');
  expectError(
    () => blrQR(blrMatrix([[1]], options), { method: 'mgs' }),
    RangeError,
    'ERR_OUT_OF_RANGE',
    "'blocked', 'tiled'",
  );
  expectError(() => blrQR([[1]]), TypeError, 'ERR_INVALID_TYPE', 'a matrix from blrMatrix');
  expectError(() => blrQR(blrMatrix([[1, 2]], options)), RangeError, 'ERR_SHAPE', 'at least as many rows');
});
