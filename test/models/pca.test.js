import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { Matrix, PCA, pca, readMatrix, SparseMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { columnsOf } from '#lib/core/matrix.js';
import { convert, gaussian, geometric, withSpectrum } from '../../bench/gallery.js';
import { columnNorms, fromEntries, relativeError, scaled } from '../../bench/reference.js';
import { dtypes, expectError, expectOrthonormal, orders, toSparse } from '../support/checks.js';
import { dataPath, describeWithData } from '../support/data.js';
import { svdMethods } from '../support/factorizations.js';
import { kernelsRunBy } from '../support/trace.js';
import { expectVariances, explicitPca } from './reference.js';

const shifted = (X, mean) => fromEntries(X.rows, X.cols, (i, j) => X.get(i, j) + mean(j));
const fit = (X, options) => pca(X, { accuracy: options.method === 'farPCA' ? undefined : 1e-11, ...options });

describe.each(svdMethods)('method %s', (method) => {
  test.each([0, 3, 1e9])('equals the SVD of the centred matrix, signs included, at a mean of %s', (mean) => {
    for (const [m, n] of [
      [300, 40],
      [40, 300],
    ]) {
      const X = shifted(
        withSpectrum(
          m,
          n,
          geometric(40, 1e12).map((s) => 10 * s),
        ),
        (j) => (j % 3) * mean,
      );
      const expected = explicitPca(X);
      for (const input of [X, convert(X, 'float64', 'col'), toSparse(X), toSparse(X, 'col')]) {
        const model = fit(input, { components: 4, method, seed: mean });
        expectVariances(model, expected, 1e-13);
        expect(relativeError(expected.components(4), model.components)).toBeLessThan(1e-10);
        expect(relativeError(expected.scores(4), model.transform(input))).toBeLessThan(1e-10);
      }
    }
  });

  test('holds for any shape, precision, sparsity, centring and scaling', () => {
    const cases = fc.record({
      m: fc.integer({ min: 2, max: 70 }),
      n: fc.integer({ min: 1, max: 70 }),
      dtype: fc.constantFrom(...dtypes),
      order: fc.constantFrom(...orders),
      sparse: fc.boolean(),
      center: fc.boolean(),
      scale: fc.boolean(),
    });
    const property = fc.property(cases, ({ m, n, dtype, order, sparse, ...options }) => {
      const G = gaussian(m, n);
      const entry = (i, j) => [Math.max(0, G.get(i, j)), 0.1, 0, 1000 + G.get(i, j)][j % 4];
      const X = convert(fromEntries(m, n, entry), dtype, order);
      const model = pca(sparse ? toSparse(X, order) : X, { ...options, method });
      const expected = explicitPca(X, options);
      expectOrthonormal(model.components.T);
      if (expected.s[0] > 0) expectVariances(model, expected, dtype === 'float32' ? 3e-5 : 1e-12);
      else expect(Math.max(...model.singularValues, ...model.explainedVarianceRatio)).toBe(0);
    });
    fc.assert(property, { seed: 5, numRuns: 60 });
  });

  test('whitens to unit variance when σ falls to 1e-9', () => {
    const X = withSpectrum(2000, 20, geometric(20, 1e9));
    const model = pca(X, { whiten: true, method });
    expect(model.method).not.toBe('covariance');
    for (const length of columnNorms(model.transform(X))) expect(length / Math.sqrt(1999)).toBeCloseTo(1, 5);
  });

  test('finds the axis of two float32 points far from the origin', () => {
    const model = pca(Matrix.wrap(Float32Array.of(10001, 10000, 10000, 10001), 2, 2), {
      components: 1,
      method,
    });
    expect(model.components.get(0, 0)).toBeCloseTo(Math.SQRT1_2, 6);
    expect(model.components.get(0, 1)).toBeCloseTo(-Math.SQRT1_2, 6);
  });

  test('gives two scaled features the same signs', () => {
    const X = scaled(withSpectrum(50, 2, [3, 1]), [1, 1000]);
    const { components } = pca(X, { scale: true, method });
    for (const c of [0, 1]) expect(components.get(c, 0)).toBeCloseTo(Math.SQRT1_2, 10);
  });

  test('keeps the fewest components that explain `variance`', () => {
    const X = withSpectrum(400, 50, geometric(30, 1e3));
    const { ratios } = explicitPca(X);
    for (const variance of [0, 0.5, 0.9, 0.9999]) {
      let [k, sum] = [0, 0];
      while (sum < variance) sum += ratios[k++];
      expect(pca(X, { variance, method }).components.rows).toBe(k);
    }
    expect(pca(X, { variance: 1, method }).components.rows).toBe(30);
    expect(pca(X, { variance: 0.99, components: 2, method }).components.rows).toBe(2);
  });
});

test('a constant column stays finite under `scale`, in the fit and on new rows', () => {
  const model = pca(
    [
      [1, 5],
      [2, 5],
      [3, 5],
    ],
    { scale: true, whiten: true },
  );
  expect([...model.scale, ...model.mean]).toEqual([1, 1, 2, 5]);
  expect(Array.from(model.explainedVariance, (value) => +value.toFixed(14))).toEqual([1, 0]);
  expect(Array.from(model.transform([4, 9]), (value) => +value.toFixed(14))).toEqual([2, 0]);
});

test('features of any magnitude are scaled alike', () => {
  const X = gaussian(100, 3);
  expectVariances(
    pca(scaled(X, [1e-200, 1, 1e200]), { scale: true }),
    explicitPca(X, { scale: true }),
    1e-14,
  );
});

test('repeated and unsorted sparse entries add up', () => {
  const X = SparseMatrix.wrap({
    rows: 3,
    cols: 2,
    indptr: [0, 3, 4, 5],
    indices: [1, 0, 1, 0, 1],
    data: [1, 2, 3, 7, 9],
  });
  for (const method of ['qr', 'rbki'])
    expectVariances(pca(X, { method }), explicitPca(Matrix.from(X)), 1e-14);
});

describe('memory', () => {
  function peakOf(X, options) {
    const before = process.memoryUsage().arrayBuffers;
    let peak = 0;
    const onProgress = () => {
      peak = Math.max(peak, process.memoryUsage().arrayBuffers - before);
    };
    return [pca(X, { ...options, onProgress }), peak];
  }

  test.each([
    [30_000, 5],
    [5, 30_000],
  ])('%i × %i needs nothing square in the long side', (m, n) => {
    const X = gaussian(m, n);
    const [model, peak] = peakOf(X, {});
    expectVariances(model, explicitPca(X), 1e-13);
    expect(peak).toBeLessThan(20e6);
  });

  test.each([undefined, 'qr'])('tall data is not copied by method %s', (method) => {
    const X = gaussian(200_000, 50);
    const [model, peak] = peakOf(X, { components: 5, scale: true, method });
    expect(model.method).toBe(method ?? 'covariance');
    expect(peak).toBeLessThan(X.data.byteLength / 4);
  });

  test('sparse data stays sparse, beside a column with a mean of 1e9', () => {
    const [m, n] = [100_000, 80_000];
    const [i, j] = [
      new Int32Array(m + 2).map((_, e) => e % m),
      new Int32Array(m + 2).map((_, e) => (e < m ? 0 : e - m + 1)),
    ];
    const X = SparseMatrix.fromTriplets(
      m,
      n,
      i,
      j,
      new Float64Array(m + 2).map((_, e) => (e < m ? 1e9 + (e % 2) : 3)),
    );
    let model;
    expect(kernelsRunBy(() => (model = pca(X, { components: 1 }))).densifyBlock).toBeUndefined();
    expect(model.singularValues[0] / Math.sqrt(m / 4 + 18 / m)).toBeCloseTo(1, 10);
  });
});

test('refuses too few rows, too many components and an overflowing variance', () => {
  expectError(() => pca([[1, 2]]), RangeError, 'ERR_SHAPE', 'at least 2 rows');
  expectError(
    () => pca(gaussian(9, 4), { components: 5 }),
    RangeError,
    'ERR_OUT_OF_RANGE',
    'components, for a 9 × 4',
  );
  expectError(() => pca(gaussian(9, 4), { variance: 95 }), RangeError, 'ERR_OUT_OF_RANGE', 'from 0 to 1');
  expectError(() => pca([[1e200], [-1e200]]), RangeError, 'ERR_OVERFLOW', 'variance');
});

describeWithData("PCA of UCI's digits and wine", () => {
  const sets = {
    digits: () => columnsOf(readMatrix(dataPath('dense/digits.csv')).matrix, 0, 64),
    wine: () => {
      const lines = readFileSync(dataPath('dense/wine_data.csv'), 'utf8').trim().split('\n').slice(1);
      return Matrix.from(lines.map((line) => line.split(',').slice(0, 13).map(Number)));
    },
  };
  test.each(Object.keys(sets).flatMap((name) => [false, true].map((scale) => [name, scale])))(
    '%s, scale %s',
    (name, scale) => {
      const X = sets[name]();
      const expected = explicitPca(X, { scale });
      expectVariances(pca(X, { scale }), expected, 1e-13);
      for (const method of svdMethods.filter((name) => name !== 'farPCA')) {
        const model = fit(X, { components: 8, scale, method });
        expectVariances(model, expected, 1e-13);
        expect(relativeError(expected.components(8), model.components)).toBeLessThan(1e-9);
        expect(relativeError(expected.scores(8), model.transform(X))).toBeLessThan(1e-9);
      }
    },
  );
});

test('a column that is constant but for rounding is not scaled up', () => {
  expect(
    pca(
      [
        [1, 0.3],
        [2, 0.1 + 0.2],
        [3, 0.3],
        [4, 0.3],
      ],
      { scale: true },
    ).scale[1],
  ).toBe(1);
});

test('the null component of sparse one-hot data stays at rounding level', () => {
  const rows = Int32Array.from({ length: 100_000 }, (_, i) => i);
  const X = SparseMatrix.fromTriplets(
    100_000,
    5,
    rows,
    rows.map((i) => i % 5),
    rows.map(() => 1),
  );
  expect(pca(X, { whiten: true }).transform([0, 0, 0, 0, 0])[4]).toBeCloseTo(0, 20);
  expect(pca(X, { variance: 1 }).components.rows).toBe(4);
});

test('the constructor points to pca', () => {
  expectError(() => new PCA([[1, 2]]), TypeError, 'ERR_INVALID_OPTION', 'pca(X)');
});
