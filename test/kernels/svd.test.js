import { describe, expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { geqp3, gesdd, getrf, syevd } from '#lib/kernels/native.js';
import { geometric, withSpectrum } from '../../bench/gallery.js';
import { run } from '../../bench/reference.js';
import { dtypes, expectError, layouts, threshold } from '../support/checks.js';
import { expectFullSvd } from '../support/factorizations.js';
import { arrayOf, expectExactly, matrixOf, relaid, unset } from './support.js';

function svd(A, assumeFailure, vectors = true) {
  const [rank, layout] = [Math.min(A.rows, A.cols), { dtype: A.dtype, order: 'col', gap: 1 }];
  const [U, Vt] = [
    [A.rows, rank],
    [rank, A.cols],
  ].map((shape) => unset(...(vectors ? shape : [0, 0]), layout));
  const s = new arrayOf[A.dtype](rank).fill(Number.NaN);
  run(gesdd(A, U, s, Vt, assumeFailure));
  return { U, s, V: Vt.T, rank };
}

describe.each(layouts)('%s, %s order', (dtype, order) => {
  test.each([
    [1, 1],
    [1, 4],
    [4, 1],
    [40, 40],
    [90, 30],
    [30, 90],
  ])('both routes give the SVD of a %d × %d matrix, and preserve it', (m, n) => {
    const values = geometric(Math.min(m, n), 1e3);
    const A = relaid(withSpectrum(m, n, values), { dtype, order, gap: 2 });
    const before = relaid(A);
    for (const assumeFailure of [false, true]) {
      const result = svd(A, assumeFailure);
      expectFullSvd(A, result, `assumeFailure ${assumeFailure}`);
      for (const { s } of [result, svd(A, assumeFailure, false)]) {
        const error = Math.max(...values.map((value, i) => Math.abs(s[i] - value)));
        expect(error / epsilon(dtype)).toBeLessThan(threshold);
      }
      expectExactly(A, before);
    }
  });
});

test('assumeFailure takes another route, which rounds differently', () => {
  const A = withSpectrum(60, 60, geometric(60, 10));
  expect(svd(A, true).s).not.toEqual(svd(A, false).s);
});

describe.each(dtypes)('%s', (dtype) => {
  test.each(
    Object.entries({
      gesdd: (A) => svd(A, false),
      gesvd: (A) => svd(A, true),
      syevd: (A) => run(syevd(A, new arrayOf[dtype](5), true)),
      geqp3: (A) => run(geqp3(A, new Int32Array(5), new arrayOf[dtype](5))),
      getrf: (A) => run(getrf(A, new Int32Array(5))),
    }),
  )('Infinity and NaN are refused before %s', (_, factor) => {
    for (const bad of [Number.POSITIVE_INFINITY, Number.NaN]) {
      const A = matrixOf(5, 5, (i, j) => (i === 1 && j === 3 ? bad : i + j), { dtype, order: 'col' });
      expectError(() => factor(A), RangeError, 'ERR_OUT_OF_RANGE', /NaN or Infinity/);
    }
  });
});
