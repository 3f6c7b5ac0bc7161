// What every low-rank driver promises.
import fc from 'fast-check';
import { farPCAAsync, Matrix, rbkiAsync, rsvd, rsvdAsync, SparseMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { convert, gaussian, values, withSpectrum } from '../../bench/gallery.js';
import { copy, minus, norm, optimalRank, spectrum, svdError, tails, times } from '../../bench/reference.js';
import {
  dtypes,
  expectError,
  expectSvd,
  eye,
  largestRelativeError,
  orders,
  toOperator,
  toSparse,
} from '../support/checks.js';
import { expectFullSvd, lowRank } from '../support/factorizations.js';
import { kernelsRunBy } from '../support/trace.js';

const twins = { rbki: rbkiAsync, farPCA: farPCAAsync, rsvd: rsvdAsync };
const halving = values(60, (i) => 2 ** -i);
const A = withSpectrum(90, 60, halving);

describe.each(Object.entries(lowRank))('%s', (name, driver) => {
  test('dense, sparse and operator input give the same triplets, signs included', () => {
    const expected = lowRank.rbki(A, { rank: 6, accuracy: 1e-13, seed: 9 });
    for (const input of [A, toSparse(A), toSparse(A, 'col'), toOperator(A)]) {
      const result = driver(input, { rank: 6 });
      expect(largestRelativeError(result.s, halving)).toBeLessThan(1e-9);
      expect(norm(minus(result.V, expected.V)) + norm(minus(result.U, expected.U))).toBeLessThan(1e-3);
      expect(result.error).toBeCloseTo(2 ** -6, 9);
      expect(result.converged).toBe(true);
    }
  });

  test('meets any tolerance with a rank that is not below the optimal one', () => {
    const cases = fc.record({
      m: fc.integer({ min: 1, max: 120 }),
      n: fc.integer({ min: 1, max: 120 }),
      decay: fc.double({ min: 0.3, max: 1, noNaN: true }),
      digits: fc.double({ min: 0.02, max: 1, noNaN: true }),
      dtype: fc.constantFrom(...dtypes),
      order: fc.constantFrom(...orders),
      blockSize: fc.option(fc.integer({ min: 2, max: 40 }), { nil: undefined }),
      seed: fc.nat(),
    });
    const property = fc.property(cases, ({ m, n, decay, digits, dtype, order, ...options }) => {
      const s = values(Math.min(m, n), (i) => decay ** i);
      const M = convert(withSpectrum(m, n, s), dtype, order);
      const tol = (dtype === 'float32' ? 5e-3 : 2.2e-7) ** digits;
      const result = driver(M, { ...options, tol });
      expectSvd(M, result);
      expect(result.converged).toBe(true);
      expect(svdError(M, result)).toBeLessThanOrEqual(tol);
      expect(result.rank).toBeGreaterThanOrEqual(optimalRank(s, tol));
    });
    fc.assert(property, { seed: 3, numRuns: 150 });
  });

  test('never copies or densifies A', () => {
    const n = 200_000;
    const i = Int32Array.from({ length: 30 }, (_, at) => 6000 * at);
    const huge = SparseMatrix.fromTriplets(n, n, i, i.toReversed(), halving.slice(0, 30));
    expect(largestRelativeError(driver(huge, { rank: 3 }).s, halving)).toBeLessThan(1e-10);

    const dense = withSpectrum(3000, 2000, halving);
    const before = process.memoryUsage().arrayBuffers;
    let peak = 0;
    const onProgress = () => {
      peak = Math.max(peak, process.memoryUsage().arrayBuffers - before);
    };
    expect(kernelsRunBy(() => driver(dense, { rank: 3, onProgress })).densify).toBeUndefined();
    expect(peak).toBeLessThan(dense.data.byteLength / 4);
  });

  test('small and degenerate matrices have the documented shape', () => {
    expect(
      Array.from(
        driver(
          [
            [1, 2],
            [2, 4],
          ],
          { rank: 2 },
        ).s,
        (value) => +value.toFixed(14),
      ),
    ).toEqual([5, 0]);
    const cases = [
      [
        [0, 0],
        [0, 0],
      ],
      [
        [0, 0],
        [0, 1],
      ],
      eye(3),
      [[1, 2, 3, 4]],
      [[1], [2], [3], [4]],
      Matrix.wrap([], 0, 3),
    ];
    for (const M of cases.map(Matrix.from)) expectFullSvd(M, driver(M, { rank: Math.min(M.rows, M.cols) }));
  });

  test('a rank above the true one gives orthonormal factors and zeros', () => {
    const M = withSpectrum(200, 150, [3, 2, 1]);
    const result = driver(M, { rank: 40 });
    expectFullSvd(M, result);
    expect([result.rank, result.converged]).toEqual([40, true]);
    expect(result.s[3]).toBeLessThan(1e-14);
    expectError(
      () => driver(M, { rank: 151 }),
      RangeError,
      'ERR_OUT_OF_RANGE',
      'from 0 to 150; received 151',
    );
  });

  test.each([
    ['exact rank 25', values(25, (i) => 1 / i)],
    ['σ = exp(−i)', values(200, (i) => Math.exp(-i))],
  ])('%s with blocks of 20 meets 1e-6', (_, s) => {
    const M = withSpectrum(300, 200, s);
    const result = driver(M, { tol: 1e-6, blockSize: 20 });
    expectSvd(M, result);
    expect([result.converged, result.rank]).toEqual([true, optimalRank(s, 1e-6)]);
    expect(svdError(M, result)).toBeLessThan(1e-6);
  });

  test('finds singular values far below √ε', () => {
    const s = values(100, (i) => 10 ** (-i / 4));
    const result = driver(withSpectrum(150, 100, s), { rank: 48, blockSize: 12 });
    expect(largestRelativeError(result.s, s)).toBeLessThan(1e-3);
  });

  test('finds fifteen equal leading values', () => {
    const M = withSpectrum(
      300,
      200,
      values(200, (i) => (i <= 15 ? 1 : 1 / i)),
    );
    expect(driver(M, { rank: 20 }).s.filter((value) => Math.abs(value - 1) < 1e-6)).toHaveLength(15);
  });

  test('on a flat spectrum it is accurate, or says that it is not', () => {
    const G = gaussian(100_000, 20);
    const { s, converged } = driver(G, { rank: 1 });
    expect(converged).toBe(largestRelativeError(s, spectrum(G)) < 1e-6);
  });

  test('needs `rank` or `tol`, and a tolerance that it can measure', () => {
    expectError(() => driver(A), TypeError, 'ERR_INVALID_OPTION', `${name} needs the option rank or tol`);
    expectError(() => driver(A, { tol: 1e-9 }), RangeError, 'ERR_OUT_OF_RANGE', 'at least 2.1e-7 in float64');
    expectError(
      () => driver(convert(A, 'float32', 'row'), { tol: 1e-3 }),
      RangeError,
      'ERR_OUT_OF_RANGE',
      '0.0049 in float32',
    );
  });

  describe('with an Operator', () => {
    test.each([1, 1e150, 1e-150])('of unknown norm, scaled by %s', (factor) => {
      const result = driver(toOperator(copy(A, 'row', factor), { frobeniusNorm: undefined }), { rank: 4 });
      expect(
        largestRelativeError(
          result.s,
          halving.map((value) => value * factor),
        ),
      ).toBeLessThan(1e-9);
      expect(result.error).toBeUndefined();
    });

    test('that reuses its output, and writes over its input', () => {
      const memory = new Float64Array(90 * 60);
      const by = (M) => (X) => {
        memory.set(copy(times(M, X), 'row').data);
        X.data.fill(Number.NaN);
        return Matrix.wrap(memory, M.rows, X.cols);
      };
      expect(driver(toOperator(A, { apply: by(A), applyTranspose: by(A.T) }), { rank: 4 })).toEqual(
        driver(toOperator(A), { rank: 4 }),
      );
    });

    test('whose async products the twin prefers', async () => {
      const plain = toOperator(A);
      const refuse = () => expect.unreachable();
      const applyAsync = async (X) => plain.apply(X);
      const applyTransposeAsync = async (X) => plain.applyTranspose(X);
      const expected = driver(plain, { rank: 4 });
      expect(
        await twins[name](
          toOperator(A, { apply: refuse, applyTranspose: refuse, applyAsync, applyTransposeAsync }),
          { rank: 4 },
        ),
      ).toEqual(expected);
      expect(await twins[name](plain, { rank: 4 })).toEqual(expected);
      const offline = new Error('offline');
      await expect(
        twins[name](toOperator(A, { applyAsync: () => Promise.reject(offline) }), { rank: 4 }),
      ).rejects.toBe(offline);
    });

    test.each([
      [{ frobeniusNorm: undefined }, TypeError, 'ERR_INVALID_OPTION', 'tol needs the norm'],
      [{ frobeniusNorm: 0.1 }, RangeError, 'ERR_INVALID_OPERATOR', 'frobeniusNorm must be at least'],
      [{ applyTranspose: undefined }, TypeError, 'ERR_INVALID_TYPE', 'A.applyTranspose must be a function'],
      [{ rows: -1 }, RangeError, 'ERR_OUT_OF_RANGE', 'A.rows'],
      [{ apply: (X) => X }, RangeError, 'ERR_SHAPE', 'the result of A.apply must be 90 ×'],
      [{ apply: () => 3 }, TypeError, 'ERR_INVALID_TYPE', 'the result of A.apply must be a matrix'],
      [{ apply: async (X) => times(A, X) }, TypeError, 'ERR_INVALID_TYPE', 'promises belong in applyAsync'],
      [
        { apply: (X) => copy(times(A, X), 'row', Number.NaN) },
        RangeError,
        'ERR_NOT_FINITE',
        'NaN at row 0, column 0',
      ],
    ])('that is faulty: %o', (fault, type, code, message) => {
      expectError(() => driver(toOperator(A, fault), { tol: 0.01 }), type, code, message);
    });
  });
});

describe('rsvd', () => {
  const s = values(200, (i) => i ** -0.5);
  const slow = withSpectrum(250, 200, s);

  test.each([0, 1, 4])('with power %i takes 2·power + 2 products, and one to check them', (power) => {
    const operator = toOperator(slow);
    expect(rsvd(operator, { rank: 10, oversample: 5, power }).products).toBe(2 * power + 3);
    expect(operator.widths).toEqual([...Array(2 * power + 2).fill(15), 10]);
  });

  test('its mean squared error is within 1 + r/(k − r − 1) of the best at rank r', () => {
    const [r, k] = [10, 30];
    const errors = values(
      20,
      (seed) => (svdError(slow, rsvd(slow, { rank: k, oversample: 0, power: 0, seed })) * norm(slow)) ** 2,
    );
    expect(errors.reduce((a, b) => a + b) / 20).toBeLessThan((1 + r / (k - r - 1)) * tails(s)[r] ** 2);
  });

  test('converges as the power grows', () => {
    const results = [0, 2, 30].map((power) => rsvd(slow, { rank: 10, power }));
    const errors = results.map((result) => largestRelativeError(result.s, s));
    expect(errors).toEqual(errors.toSorted((a, b) => b - a));
    expect(results.map((result) => result.converged)).toEqual([false, false, true]);
  });
});
