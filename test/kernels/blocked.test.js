// The packed triangular kernels, the recursive panel and the doubled-precision residual.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { rowsOf } from '#lib/core/matrix.js';
import {
  expandPanel,
  factorPanel,
  potrf,
  preciseResidual,
  sparsePreciseResidual,
  trmm,
  trsm,
} from '#lib/kernels/native.js';
import { gaussian, geometric } from '../../bench/gallery.js';
import { run, scaled, times } from '../../bench/reference.js';
import { dtypes, expectClose, expectOrthonormal, expectUpper, layouts, toSparse } from '../support/checks.js';
import {
  anyDtype,
  anyLayout,
  anySeed,
  anySize,
  describeEachSimd,
  entriesOf,
  expectExactly,
  forAll,
  integers,
  matrixOf,
  randomBelow,
  relaid,
  unset,
  withThreads,
} from './support.js';

function checkTriangular({ m, n, dtype, a, r, seed }) {
  // Powers of two on the diagonal keep the division exact. What lies below it must not be read.
  const random = entriesOf(integers(n, n, seed));
  const triangle = (below) =>
    matrixOf(n, n, (i, j) => (i < j ? random(i, j) : i === j ? 2 ** (i % 3) : below), { dtype, ...r });
  const X = integers(m, n, seed + 1);
  const B = relaid(X, { dtype, ...a });
  run(trmm(B, triangle(Number.NaN), true));
  expectExactly(B, times(X, triangle(0)));
  run(trsm(B, triangle(Number.NaN), true));
  expectExactly(B, X);
}

describeEachSimd(() => {
  test('trmm multiplies a tall matrix as gemm does, and trsm solves back', () => {
    // With AVX-512, the packed kernel takes an upper triangle from 48 rows up.
    const m = anySize.map((size) => 48 + size);
    forAll({ m, n: anySize, dtype: anyDtype, a: anyLayout, r: anyLayout, seed: anySeed }, checkTriangular);
    for (const [dtype, order] of layouts)
      withThreads(3, () =>
        checkTriangular({ m: 1501, n: 131, dtype, a: { order, gap: 1 }, r: { order }, seed: 0 }),
      );
  });

  test.each(layouts)('a tall panel keeps every column, however small, in %s, %s-major', (dtype, order) => {
    for (const [m, n] of [
      [2001, 43],
      [30_001, 5],
    ]) {
      const sizes = geometric(n, dtype === 'float32' ? 1e36 : 1e305).with(2, 0);
      const A = relaid(scaled(gaussian(m, n), sizes), { dtype, order });
      const [Q, T] = [relaid(A, { dtype, order, gap: 1 }), unset(n, n, { dtype, order: 'col' })];
      run(factorPanel(Q, T));
      const top = entriesOf(rowsOf(Q, 0, n));
      const R = matrixOf(n, n, (i, j) => (i <= j ? top(i, j) : 0));
      run(
        expandPanel(
          Q,
          T,
          matrixOf(n, n, (i, j) => Number(i === j), { dtype }),
        ),
      );
      expectOrthonormal(Q);
      const units = sizes.map((size) => 1 / (size || 1));
      expectClose(times(Q, scaled(R, units)), scaled(A, units), dtype);
    }
  });

  test('preciseResidual is exact where a plain sum has no digit left', () => {
    const size = fc.constantFrom(1, 7, 8, 19, 300);
    const check = ({ m, n, dtype, a, seed }) => {
      const [random, limit] = [randomBelow(seed), dtype === 'float32' ? 2 ** 18 : 2 ** 31];
      const [A, x] = [
        matrixOf(m, n, () => random(limit), { dtype, ...a }),
        matrixOf(n, 1, () => random(limit), { dtype }),
      ];
      const exact = A.toArray().map((row) =>
        row.reduce((sum, value, j) => sum + BigInt(value) * BigInt(x.get(j, 0)), 0n),
      );
      const b = matrixOf(m, 1, (i) => Number(exact[i]), { dtype });
      const expected = matrixOf(m, 1, (i) => Number(BigInt(b.get(i, 0)) - 3n - exact[i]), { dtype });
      for (const [kernel, input] of [
        [preciseResidual, A],
        [sparsePreciseResidual, toSparse(A, a.order)],
      ]) {
        const C = matrixOf(m, 1, () => 3, { dtype });
        run(kernel(input, x, b, C));
        expect(C.toArray()).toEqual(expected.toArray());
      }
    };
    forAll({ m: size, n: size, dtype: anyDtype, a: anyLayout, seed: anySeed }, check, 30);
    for (const [m, n] of [
      [9001, 11],
      [11, 9001],
    ])
      check({ m, n, dtype: 'float64', a: { order: 'row' }, seed: 1 });
  });
});

describeEachSimd(() => {
  test.each(dtypes)('potrf reads one triangle at every level of its recursion: %s', (dtype) => {
    for (const n of [95, 96, 209]) {
      const B = gaussian(2 * n, n);
      const G = times(B.T, B);
      const R = matrixOf(n, n, (i, j) => (i > j ? Number.NaN : G.get(i, j)), { dtype, order: 'col' });
      expect(run(potrf(R))).toBe(0);
      expectUpper(R);
      expectClose(times(R.T, R), G, dtype);
    }
  });
});
