import fc from 'fast-check';
import { cur, curAsync, Matrix, pinv, readMatrix, SparseMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { canonicalOrder, convert, gaussian, geometric, powerLaw, withSpectrum } from '../../bench/gallery.js';
import { copy, relativeError, scaled, times } from '../../bench/reference.js';
import { dtypes, expectError, orders } from '../support/checks.js';
import { dataPath, describeWithData } from '../support/data.js';
import { kernelsRunBy } from '../support/trace.js';
import { anyCall, curError, curFloor, expectCur, gallery, methods } from './support.js';

const A = withSpectrum(70, 50, geometric(50, 1e6));
const steep = gallery.fastDecay(60);
const counts = powerLaw(150, 90, 900);

test('needs rank or tol', () => {
  expectError(() => cur(A, {}), TypeError, 'ERR_INVALID_OPTION', 'cur needs the option rank or tol');
});

test('refuses a core that overflows', () => {
  expectError(() => cur([[1e-320]], { rank: 1 }), RangeError, 'ERR_OVERFLOW', 'the core U');
});

describe.each(methods)('%s', (method) => {
  test('gives the core C⁺AR⁺, and the same bits from its twin', async () => {
    const result = cur(A, { rank: 12, method });
    expectCur(A, result);
    expect(relativeError(times(pinv(result.C), A, pinv(result.R)), result.U)).toBeLessThan(1e-10);
    expect(await curAsync(A, { rank: 12, method })).toEqual(result);
  });

  test.each(dtypes)('keeps half the digits where C⁺AR⁺ as written loses more, in %s', (dtype) => {
    const input = convert(steep, dtype, 'row');
    const { C, R, ...rest } = cur(input, { rank: 58, method });
    expect(expectCur(input, { C, R, ...rest })).toBeLessThan(curFloor(input));
    const U = convert(times(pinv(C, { rcond: 0 }), input, pinv(R, { rcond: 0 })), dtype, 'row');
    expect(curError(input, { C, U, R })).toBeGreaterThan(10 * curFloor(input));
  });

  test('meets tol, or says that it cannot', () => {
    for (const tol of [0.3, 1e-3, 1e-7]) {
      const result = cur(steep, { tol, method });
      expect(expectCur(steep, result)).toBeLessThanOrEqual(tol);
      expect(result.converged).toBe(true);
      expect(cur(steep, { tol, rank: result.rank >> 1, method }).converged).toBe(false);
    }
    const result = cur(steep, { tol: 1e-12, method });
    expect(result.converged).toBe(false);
    expect(expectCur(steep, result)).toBeLessThan(curFloor(steep));
  });

  test('keeps all the digits of a low rank, and of columns that differ only in scale', () => {
    const low = withSpectrum(70, 50, geometric(25, 10));
    expect(cur(low, { tol: 1e-13, method })).toMatchObject({ rank: 25, converged: true });
    expect(expectCur(low, cur(low, { rank: 40, method }))).toBeLessThan(1e-13);
    const graded = scaled(gaussian(60, 20), geometric(20, 1e4));
    expect(expectCur(graded, cur(graded, { rank: 20, method }))).toBeLessThan(1e-11);
  });

  test.each(orders)('keeps C and R sparse, from %s-major input', async (stored) => {
    const input = canonicalOrder(counts, stored);
    for (const order of orders) {
      const result = cur(input, { tol: 0.6, method, order });
      expect(expectCur(Matrix.from(input), result)).toBeLessThanOrEqual(0.6);
      for (const part of [result.C, result.R]) {
        expect(SparseMatrix.wrap({ ...part })).toStrictEqual(part);
        expect([part.order, part.data.includes(0)]).toEqual([order, false]);
      }
      expect(await curAsync(input, { tol: 0.6, method, order })).toEqual(result);
    }
  });

  test('never makes a sparse matrix dense', () => {
    const [size, at] = [70_000, [3, 69_999, 40_000]];
    const input = SparseMatrix.fromTriplets(size, size, at, at.toReversed(), [3, 2, 1]);
    const { rowIndices, C, error } = cur(input, { rank: 3, method });
    expect([new Set(rowIndices), C.nnz]).toEqual([new Set(at), 3]);
    expect(error).toBeLessThan(1e-14);
  });
});

test('measures a small error in a sparse matrix only where the approximation reaches', () => {
  const size = 5000;
  const at = Array.from({ length: size }, (_, i) => i);
  // Row 0 meets every column, so the error lies below the block that is measured.
  const input = SparseMatrix.fromTriplets(
    size,
    size,
    [...at, ...at.slice(3).fill(0)],
    [...at, ...at.slice(3)],
    [...at.map((i) => (i < 3 ? 1 : 1e-11)), ...at.slice(3).fill(1e-11)],
  );
  let error;
  const { densifyBlock } = kernelsRunBy(() => ({ error } = cur(input, { rank: 3 })));
  expect(error / (1e-11 * Math.sqrt((size - 3) / 3))).toBeCloseTo(1, 4);
  expect(densifyBlock).toBeLessThan(5);
});

test('settles a tol that one rank all but meets, and does not measure a sparse matrix to do so', () => {
  // With blocks of one, both calls draw the same samples.
  for (const input of [counts, Matrix.from(counts)]) {
    const tol = cur(input, { rank: 20, method: 'lupp', blockSize: 1 }).error * (1 - 1e-15);
    let result;
    const { densifyBlock } = kernelsRunBy(() => (result = cur(input, { tol, method: 'lupp', blockSize: 1 })));
    expect(densifyBlock).toBeUndefined();
    expect(result.error).toBeLessThanOrEqual(tol);
    expect([20, 21]).toContain(result.rank);
  }
});

test('sums the repeated entries of a sparse matrix, and returns them in its own units', () => {
  const parts = { rows: 2, cols: 3, indptr: [0, 3, 4], indices: [2, 0, 2, 1] };
  const input = SparseMatrix.wrap({ ...parts, data: [1e200, 5e200, 1e200, 3e200] });
  expect(expectCur(copy(Matrix.from(input)), cur(input, { rank: 2 }))).toBeLessThan(1e-15);
});

test('holds for any shape, rank, precision, storage and method', () => {
  const property = fc.property(anyCall, ({ dense, input, options }) => {
    const result = cur(input, options);
    const error = expectCur(dense, result);
    if (options.tol === undefined) expect(result.rank).toBe(options.rank);
    else if (result.converged) expect(error).toBeLessThanOrEqual(options.tol + 4 * epsilon(dense.dtype));
    else expect(error).toBeLessThan(curFloor(dense));
  });
  fc.assert(property, { seed: 2, numRuns: 300 });
});

describeWithData('public data', () => {
  test.each(methods)('%s meets tol on sparse matrices', (method) => {
    for (const name of ['west0067', 'lp_afiro', 'karate']) {
      const { matrix } = readMatrix(dataPath('mtx', `${name}.mtx`));
      for (const tol of [0.3, 1e-10])
        expect(expectCur(Matrix.from(matrix), cur(matrix, { tol, method })), name).toBeLessThanOrEqual(tol);
    }
  });
});
