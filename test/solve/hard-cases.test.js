// Least-squares problems on which a plain QR, or a plain LSQR, goes wrong without a sign.
import { lstsq, Matrix, SparseMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { lstsqMethods } from '#lib/plan/lstsq.js';
import { convert, gaussian, geometric, withSpectrum } from '../../bench/gallery.js';
import { copy, fromEntries, relativeError, times } from '../../bench/reference.js';
import { dtypes } from '../support/checks.js';

const near = (values, digits) => values.map((value) => expect.closeTo(value, digits));

describe.each([undefined, ...lstsqMethods])('method %s', (method) => {
  test.each(dtypes)('a ridge of any size on dependent rows or columns, in %s', (dtype) => {
    // For A = uvᵀ the solution is v·uᵀb / (‖u‖²‖v‖² + λ).
    const [short, long] = [
      [1, 2],
      [1, 2, 3, 4],
    ];
    for (const [u, v, b] of [
      [short, long, [1, 7]],
      [long, short, [1, 0, 2, 7]],
    ]) {
      const A = convert(
        fromEntries(u.length, v.length, (i, j) => u[i] * v[j]),
        dtype,
        'row',
      );
      const along = u.reduce((sum, value, i) => sum + value * b[i], 0);
      for (let digits = 0; digits <= 32; digits++) {
        const ridge = 10 ** -digits;
        const { x, converged } = lstsq(A, b, { ridge, method });
        const expected = near(
          v.map((value) => (value * along) / (150 + ridge)),
          dtype === 'float32' ? 3 : 7,
        );
        expect([[...x], converged], `ridge ${ridge}`).toEqual([expected, true]);
      }
    }
  });

  test('a ridge that dwarfs A, with many right-hand sides', () => {
    const [A, B] = [gaussian(300, 100), gaussian(300, 50)];
    const { x } = lstsq(convert(A, 'float32', 'row'), B, { ridge: 1e14, method });
    expect(relativeError(copy(times(A.T, B), 'col', 1e-14), x)).toBeLessThan(1e-5);
  });

  test('`rcond` keeps a value at the cutoff, and applies before the ridge', () => {
    const A = [
      [2, 0],
      [0, 1],
    ];
    expect(lstsq(A, [2, 1], { rcond: 0.5, method }).rank).toBe(2);
    expect([...lstsq(A, [2, 1], { rcond: 0.6, ridge: 4, method }).x]).toEqual(near([0.5, 0], 14));
  });
});

test('more rows do not cost a float32 fit its rank', () => {
  const A = convert(
    fromEntries(1_000_000, 2, (i, j) => (j ? 40.7 + 0.01 * Math.sin(i) : 1)),
    'float32',
    'row',
  );
  const { x, rank } = lstsq(
    A,
    new Float64Array(A.rows).map((_, i) => 100 * (A.get(i, 1) - 40.7)),
  );
  expect([rank, x.constructor, x[1]]).toEqual([2, Float32Array, expect.closeTo(100, 2)]);
});

test('b may lie outside the range of float32 if x does not', () => {
  expect(lstsq(Matrix.wrap(Float32Array.of(1e30, 0), 2, 1), [1e39, 0]).x[0] / 1e9).toBeCloseTo(1, 6);
});

describe.each([
  ['float32', 1e7],
  ['float64', 1e17],
])('a large sparse %s matrix with one column in units of %s', (dtype, unit) => {
  const n = 6000;
  const entry = (j) => (j === 0 ? unit : 1 + (j % 7) / 7);
  const build = (columns) => {
    const rows = Int32Array.from({ length: 2 * columns }, (_, e) => Math.min(e, 2 * n - 2 + (e % 2)));
    const data = (dtype === 'float32' ? Float32Array : Float64Array).from(rows, (i) => entry(i >> 1));
    return SparseMatrix.fromTriplets(
      2 * n,
      columns,
      rows,
      rows.map((_, e) => e >> 1),
      data,
    );
  };
  const b = new Float64Array(2 * n).fill(1);
  const worst = (x) => Math.max(...x.subarray(0, n - 1).map((value, j) => Math.abs(value * entry(j) - 1)));

  test('is solved if its rank is full', () => {
    const { x, converged } = lstsq(build(n), b);
    expect([converged, worst(x) < 1e-4]).toEqual([true, true]);
  });

  test('is solved or reported if it is not', () => {
    const { x, converged } = lstsq(build(n + 1), b);
    expect(converged).toBe(worst(x) < 1e-3);
  });
});

describe('the sample that decides on a Gram matrix', () => {
  const x = gaussian(64, 1, 1);

  function gramProgress(A) {
    const reports = [];
    const onProgress = ({ phase, done, total }) => phase === 'gram' && reports.push(`${done} of ${total}`);
    return [lstsq(A, times(A, x), { onProgress }).method, ...reports];
  }

  test('is not misled by sorted rows', () => {
    // The first two columns are equal throughout the first half.
    const G = gaussian(8000, 64);
    const A = fromEntries(8000, 64, (i, j) =>
      j === 0 || (j === 1 && i < 4000) ? 1 : j === 1 ? 0 : G.get(i, j),
    );
    const found = lstsq(A, times(A, x));
    expect(found.method).toBe('cholesky');
    expect(relativeError(x, found.x)).toBeLessThan(1e-14);
  });

  test('spares an ill-conditioned matrix the whole of it', () => {
    const A = withSpectrum(20_000, 64, geometric(64, 1e10));
    expect(gramProgress(A)).toEqual(['householder', '192 of 20000']);
  });

  test('counts towards the progress of the whole', () => {
    expect(gramProgress(gaussian(8000, 64))).toEqual(['cholesky', '192 of 8000', '8000 of 8000']);
  });
});
