import fc from 'fast-check';
import { Matrix } from 'rankwise';
import { expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { findNonFinite, weightedNorms } from '#lib/kernels/native.js';
import { convert, gaussian } from '../../bench/gallery.js';
import { columnNorms, lapackQr, norm, run } from '../../bench/reference.js';
import { largestRelativeError, layouts, orders } from '../support/checks.js';
import { ownsLibraries } from '../support/platform.js';
import {
  anyDtype,
  anyLayout,
  anySeed,
  anySize,
  describeEachSimd,
  entriesOf,
  forAll,
  integers,
  matrixOf,
  withThreads,
} from './support.js';

const fewUlps = 4 * epsilon('float64');

function checkNorms({ m, n, dtype, a, seed }) {
  const A = integers(m, n, seed, { dtype, ...a });
  const [entry, squares] = [entriesOf(A), new Float64Array(n)];
  for (let i = 0; i < m; i++) for (let j = 0; j < n; j++) squares[j] += entry(i, j) ** 2;
  expect(columnNorms(A)).toEqual(squares.map(Math.sqrt));
  expect(norm(A)).toBe(Math.sqrt(squares.reduce((sum, value) => sum + value, 0)));
}

describeEachSimd(() => {
  test('norms of integers are exact', () => {
    forAll({ m: anySize, n: anySize, dtype: anyDtype, a: anyLayout, seed: anySeed }, checkNorms);
  });

  test.each(layouts)('weighted norms are exact, at any scale: %s, %s', (dtype, order) => {
    const A = matrixOf(70_001, 3, (i, j) => ((i * (j + 2)) % 7) - 3, { dtype, order, gap: 1 });
    const weights = Float64Array.from({ length: A.rows }, (_, i) => 2 ** (i % 4));
    const squares = (j) => weights.reduce((sum, weight, i) => sum + (weight * A.get(i, j)) ** 2, 0);
    for (const scale of [1, 2 ** 700, 2 ** -700])
      for (const divides of [false, true]) {
        const norms = new Float64Array(3);
        const given = weights.map((weight) => (scale * weight) ** (divides ? -1 : 1));
        withThreads(3, () => run(weightedNorms(A, given, divides, norms)));
        expect(norms).toEqual(norms.map((_, j) => scale * Math.sqrt(squares(j))));
      }
  });

  test.each(layouts)('they are exact in parallel: %s, %s', (dtype, order) => {
    withThreads(3, () =>
      checkNorms({ m: 5001, n: 41, dtype, a: { order, gap: Number(dtype === 'float32') }, seed: 0 }),
    );
  });

  test.each([
    ['float64', 1e300],
    ['float64', 1e-300],
    ['float64', 1e-160],
    ['float32', 2 ** 125],
    ['float32', 2 ** -140],
  ])('%s norms near %d neither overflow nor underflow', (dtype, scale) => {
    for (const order of orders) {
      // Columns of 49 threes and of 49 fours.
      const A = matrixOf(49, 2, (_, j) => (3 + j) * scale, { dtype, order, gap: 1 });
      expect(
        largestRelativeError([...columnNorms(A), norm(A)], [21 * scale, 28 * scale, 35 * scale]),
      ).toBeLessThan(fewUlps);
    }
  });

  test.each(orders)('each column has a scale of its own in %s order', (order) => {
    const scales = [1e300, 1, 1e-300];
    const A = matrixOf(2, 3, (i, j) => (3 + i) * scales[j], { order });
    expect(largestRelativeError(columnNorms(A), [5e300, 5, 5e-300])).toBeLessThan(fewUlps);
  });

  test('rounding errors do not pile up over a long sum', () => {
    expect(Math.abs(norm(matrixOf(700, 700, () => 0.1)) / 70 - 1)).toBeLessThan(fewUlps);
  });

  test('one NaN or infinity spoils the norm, and is found', () => {
    const size = fc.integer({ min: 1, max: 70 });
    const value = fc.constantFrom(Number.NaN, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY);
    forAll({ m: size, n: size, at: anySeed, value, dtype: anyDtype, a: anyLayout }, (d) => {
      const [row, column, position] = [d.at % d.m, Math.floor(d.at / d.m) % d.n, new Int32Array(2)];
      const A = matrixOf(d.m, d.n, (i, j) => (i === row && j === column ? d.value : 1), {
        dtype: d.dtype,
        ...d.a,
      });
      expect(Number.isFinite(norm(A))).toBe(false);
      expect([run(findNonFinite(A, position)), ...position]).toEqual([1, row, column]);
    });
  });
});

test.each(layouts)(
  'findNonFinite gives the first in storage order, and ignores gaps: %s, %s',
  (dtype, order) => {
    const [layout, position] = [{ dtype, order, gap: 2 }, new Int32Array(2)];
    expect(
      run(
        findNonFinite(
          matrixOf(3, 3, () => 3e38, layout),
          position,
        ),
      ),
    ).toBe(0);
    run(
      findNonFinite(
        matrixOf(3, 3, (i, j) => (i + j === 2 ? Number.NaN : 0), layout),
        position,
      ),
    );
    expect([...position]).toEqual(order === 'row' ? [0, 2] : [2, 0]);
  },
);

test.runIf(ownsLibraries)("LAPACK's reflectors take our norm, and not that of the BLAS", () => {
  for (let seed = 0; seed < 20; seed++) {
    const x = convert(gaussian(30_000, 1, seed), 'float64', 'col');
    x.data[0] = 0;
    const below = Matrix.wrap(x.data.subarray(1), x.rows - 1, 1, { order: 'col' });
    expect(Math.abs(lapackQr(x, { formQ: false }).R.get(0, 0))).toBe(norm(below));
  }
});
