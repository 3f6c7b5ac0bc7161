import fc from 'fast-check';
import { expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { columnsOf } from '#lib/core/matrix.js';
import { addon } from '#lib/kernels/addon.js';
import {
  concurrently,
  fill,
  frobeniusNorm,
  gramProduct,
  multiply,
  standardisedGram,
} from '#lib/kernels/native.js';
import { fromEntries, run, times } from '../../bench/reference.js';
import { dtypes, expectClose, expectError, layouts } from '../support/checks.js';
import {
  anyDtype,
  anyLayout,
  anySeed,
  anySize,
  arrayOf,
  describeEachSimd,
  entriesOf,
  expectExactly,
  forAll,
  integers,
  matrixOf,
  unset,
  withThreads,
} from './support.js';

function checkGramProduct({ m, n, width, dtype, a, x, c, seed, centred, weighted }) {
  const A = integers(m, n, seed, { dtype, ...a, order: 'row' });
  const X = integers(n, width, seed + 1, { dtype, ...x });
  const C = unset(n, width, { dtype, ...c });
  const vector = (wanted, length, offset) => integers(wanted ? length : 0, 1, seed + offset, { dtype }).data;
  const u = vector(centred, m, 2);
  const v = vector(centred, n, 3);
  const weights = vector(weighted, m, 4);
  const entry = entriesOf(A);
  const B = fromEntries(
    m,
    n,
    (i, j) => 0.5 * (weights[i] ?? 1) * (entry(i, j) - (centred ? u[i] * v[j] : 0)),
  );
  run(gramProduct(0.5, A, u, v, weights, X, C));
  // Sums of integers are exact in float64, and these outgrow float32.
  if (dtype === 'float64') expectExactly(C, times(B.T, times(B, X)));
  else expectClose(C, times(B.T, times(B, X)), dtype);
}

describeEachSimd(() => {
  test('gramProduct, of any shape, layout and centring', () => {
    const sizes = { m: anySize, n: anySize, width: fc.oneof(fc.nat(16), fc.nat(70)) };
    const forms = { dtype: anyDtype, a: anyLayout, x: anyLayout, c: anyLayout, seed: anySeed };
    forAll({ ...sizes, ...forms, centred: fc.boolean(), weighted: fc.boolean() }, checkGramProduct);
  });

  test.each(dtypes)('gramProduct of a long %s matrix, on uneven threads', (dtype) => {
    const forms = { dtype, a: { gap: 1 }, seed: 1, centred: true, weighted: true };
    withThreads(3, () => [2, 11, 19].map((width) => checkGramProduct({ m: 13_001, n: 53, width, ...forms })));
  });

  test.each(layouts)('standardisedGram of a %s, %s-major matrix is exact, or declines', (dtype, order) => {
    for (const [m, n] of [
      [1, 33],
      [700, 9],
      [300, 49],
      [20_001, 100],
    ]) {
      const A = matrixOf(m, n, (i, j) => 1000 + (((i + 1) * (j + 2)) % 5), { dtype, order, gap: 1 });
      const [high, low, weights] = [(j) => 1000 + (j % 3), (j) => j % 2, (j) => j % 4].map((entry) =>
        arrayOf[dtype].from({ length: n }, (_, j) => entry(j)),
      );
      const B = fromEntries(m, n, (i, j) => (A.get(i, j) - high[j] - low[j]) * weights[j]);
      const G = unset(n, n, { dtype, order });
      const ran = withThreads(3, () => run(standardisedGram(A, high, low, weights, G)));
      expect(ran).toBe(Number(addon.describe().simd !== 'portable'));
      if (ran) expectExactly(G, times(B.T, B));
    }
  });

  test('the sums of gramProduct do not drift on a million equal rows', () => {
    const layout = { dtype: 'float32' };
    const [A, X, C] = [
      matrixOf(1e6, 2, () => 0.1, layout),
      matrixOf(2, 1, () => 1, layout),
      unset(2, 1, layout),
    ];
    const none = new arrayOf.float32(0);
    run(gramProduct(1, A, none, none, none, X, C));
    expect(Math.abs(C.data[0] / (2e6 * Math.fround(0.1) ** 2) - 1)).toBeLessThan(30 * epsilon('float32'));
  });
});

test.each([1, 3])('lanes each run in order on %d threads, and the first gives the value', (threads) => {
  const A = integers(40, 30, 1);
  const B = integers(30, 50, 2);
  const C = unset(40, 50);
  const lanes = [0, 10, 20, 30, 40].map((j) => {
    const part = columnsOf(C, j, j + 10);
    return [fill(part, j, j), multiply(1, A, columnsOf(B, j, j + 10), 1, part), frobeniusNorm(part)];
  });
  const value = withThreads(threads, () => run(concurrently(lanes)));
  const product = entriesOf(times(A, B));
  expectExactly(C, (i, j) => product(i, j) + 10 * Math.floor(j / 10));
  expect(value).toBe(run(frobeniusNorm(columnsOf(C, 0, 10))));
});

test('a failure in any lane is thrown, and lanes do not nest', () => {
  const A = integers(4, 3, 1);
  const lanes = [[frobeniusNorm(A)], [multiply(1, A, A, 0, A)]];
  expectError(() => run(concurrently(lanes)), RangeError, 'ERR_OUT_OF_RANGE', /conform/);
  expectError(() => run(concurrently([[concurrently([])]])), RangeError, 'ERR_OUT_OF_RANGE', /lane/);
});
