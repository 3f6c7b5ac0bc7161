import { Matrix, PCA, pca, StreamingPCA } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { convert, gaussian } from '../../bench/gallery.js';
import { columnNorms, fromEntries, minus, relativeError } from '../../bench/reference.js';
import { dtypes, expectError, expectResult, toSparse } from '../support/checks.js';
import { kernelsRunBy } from '../support/trace.js';

const G = gaussian(500, 31);
const data = fromEntries(500, 31, (i, j) => (j === 4 ? 0 : 50 + (j + 1) * G.get(i, j)));
const settings = [{}, { scale: true }, { whiten: true }, { center: false, scale: true, whiten: true }];

describe.each(dtypes.flatMap((dtype) => settings.map((options) => [dtype, options])))(
  '%s, %o',
  (dtype, options) => {
    const X = convert(data, dtype, 'row');
    const model = pca(X, { components: 6, ...options });
    const margin = dtype === 'float32' ? 1e-4 : 1e-12;
    const column = (values) => Matrix.wrap(values, values.length, 1);

    test('one row, many rows, sparse rows and the twins agree', async () => {
      const [Z, errors] = [model.transform(X), model.reconstructionError(X)];
      expectResult(Z, 500, 6, dtype);
      expectResult(model.transform(X, { order: 'col' }), 500, 6, dtype, 'col');
      expect(relativeError(Z, model.transform(toSparse(X)))).toBeLessThan(margin);
      expect(
        relativeError(column(errors), column(model.reconstructionError(toSparse(X, 'col')))),
      ).toBeLessThan(margin);
      const row = X.toArray()[7];
      expect(relativeError(column(Z.toArray()[7]), column(model.transform(row)))).toBeLessThan(margin);
      expect(Math.abs(model.reconstructionError(row) / errors[7] - 1)).toBeLessThan(margin);
      expect(await model.transformAsync(X)).toEqual(Z);
      expect(await model.reconstructionErrorAsync(X)).toEqual(errors);
      expect(await model.inverseTransformAsync(Z)).toEqual(model.inverseTransform(Z));
    });

    test('the reconstruction error is the distance to the inverse of the scores', () => {
      const distances = columnNorms(minus(X, model.inverseTransform(model.transform(X))).T);
      expect(relativeError(column(distances), column(model.reconstructionError(X)))).toBeLessThan(margin);
      const full = pca(X, options);
      expect(relativeError(X, full.inverseTransform(full.transform(X)))).toBeLessThan(margin);
      expect(full.inverseTransform(full.transform(X.toArray()[0]))[1] / X.get(0, 1)).toBeCloseTo(1, 4);
    });

    test('JSON round-trips exactly', () => {
      const text = JSON.stringify(model);
      for (const copy of [PCA.fromJSON(text), PCA.fromJSON(JSON.parse(text))]) {
        expect(copy).toStrictEqual(model);
        expect(JSON.stringify(copy)).toBe(text);
        expect(copy.transform(X)).toEqual(model.transform(X));
      }
    });
  },
);

test('one row calls no kernel, so it never waits for one', () => {
  const model = pca(gaussian(300, 768), { components: 50 });
  const row = gaussian(1, 768).data;
  expect(kernelsRunBy(() => [model.transform(row), model.reconstructionError(row)])).toEqual({});
});

test('bad rows are refused', () => {
  const model = pca(gaussian(9, 3), { components: 2 });
  expectError(
    () => model.transform([1, 2]),
    RangeError,
    'ERR_SHAPE',
    'X must have 3 entries, one for each feature; received 2',
  );
  expectError(() => model.inverseTransform([[1, 2, 3]]), RangeError, 'ERR_SHAPE', 'Z must have 2 columns');
  expectError(() => model.transform([1, Number.NaN, 3]), RangeError, 'ERR_NOT_FINITE', 'row 0, column 1');
  expectError(() => model.transform([1, 2, 3], { oder: 'col' }), TypeError, 'ERR_INVALID_OPTION', "'order'");
});

test.each([Number.NaN, -Infinity])('%d among many rows is named, also in a constant feature', (bad) => {
  for (const components of [0, 1, 6])
    for (const column of [4, 9]) {
      const X = fromEntries(900, 31, (i, j) => (i === 700 && j === column ? bad : 1));
      expectError(
        () => pca(data, { components }).transform(X),
        RangeError,
        'ERR_NOT_FINITE',
        `row 700, column ${column}`,
      );
    }
});

test.each([1, 5000])('a result that overflows is an error, for %i rows', (rows) => {
  const model = pca(
    convert(
      fromEntries(9, 3, (i, j) => 1e-30 * G.get(i, j)),
      'float32',
      'row',
    ),
    { scale: true },
  );
  const X = fromEntries(rows, 3, () => 1e25);
  expectError(() => model.transform(X), RangeError, 'ERR_OVERFLOW', 'a score');
  const wide = pca(
    convert(
      fromEntries(9, 3, (i, j) => 1e18 * G.get(i, j)),
      'float32',
      'row',
    ),
    { whiten: true },
  );
  expectError(() => wide.inverseTransform(X), RangeError, 'ERR_OVERFLOW', 'a reconstructed row');
});

test('a model of 2³³ rows loads, and a stream refuses more rows than a model can count', () => {
  const stream = new StreamingPCA({ cols: 2 });
  const double = () => stream.merge(StreamingPCA.fromBytes(stream.toBytes()));
  stream.push(gaussian(4, 2));
  while (stream.rows < 2 ** 33) double();
  const model = stream.result();
  expect(PCA.fromJSON(JSON.stringify(model)).samples).toBe(2 ** 33);
  while (stream.rows < 2 ** 52) double();
  expectError(double, RangeError, 'ERR_TOO_LARGE', 'rows');
});

describe.each(dtypes)('a column that is constant but for rounding, in %s', (dtype) => {
  const ulp = dtype === 'float32' ? 2 ** -24 : 2 ** -52;
  const rows = [1, 3, 5, 8, 9, 12].map((b, i) => [i + 1, b, 1 + [0, 2, 0, -2, 0, 1][i] * ulp]);
  const X = convert(Matrix.from(rows), dtype, 'row');
  const stream = new StreamingPCA({ cols: 3 });
  stream.push(X);

  test.each([
    ['dense', (options) => pca(X, options)],
    ['sparse', (options) => pca(toSparse(X), options)],
    ['streamed', (options) => stream.result(options)],
  ])('is no component of %s data', (_, fit) => {
    const model = fit({ scale: true });
    // Two standardised columns with a correlation of r give (1 + r)/2.
    expect(model.explainedVarianceRatio[0]).toBeCloseTo((1 + 38 / Math.sqrt((17.5 * 250) / 3)) / 2, 5);
    expect(Math.max(...model.transform([3, 5, 1.001]).map(Math.abs))).toBeLessThan(1);
    expect(fit({ whiten: true }).transform([3, 5, 1.001])[2]).toBe(0);
  });
});

describe('format version 1', () => {
  const stored = {
    ...{ format: 'rankwise-pca', version: 1, dtype: 'float64', samples: 5, scale: true, whiten: true },
    ...{ method: 'qr', converged: true, norm: 5, mean: [10, 20], meanLow: [0, 0], deviations: [2, 4] },
    ...{ singularValues: [4], components: [0.6, 0.8] },
  };

  test('opens, and keeps its meaning', () => {
    const model = PCA.fromJSON(stored);
    expect([...model.explainedVariance, ...model.scale]).toEqual([4, 2, 4]);
    expect(model.explainedVarianceRatio[0]).toBeCloseTo(0.64, 15);
    expect(model.transform([12, 24])[0]).toBeCloseTo(0.7, 15);
    expect(model.toJSON()).toEqual({ ...stored, version: 2, noise: [40 * Number.EPSILON] });
  });

  test.each([
    [{ version: 3 }, 'ERR_FILE_FORMAT', 'upgrade'],
    [{ version: 2 }, 'ERR_INVALID_TYPE', 'noise'],
    [{ components: [60, 0.8] }, 'ERR_FILE_FORMAT', 'not orthonormal'],
    [{ singularValues: [4, 3], components: [0.6, 0.8, 0.8, 0.6] }, 'ERR_FILE_FORMAT', 'not orthonormal'],
    [{ singularValues: [3, 4], components: [0.6, 0.8, 0.8, -0.6] }, 'ERR_FILE_FORMAT', 'must not rise'],
    [{ singularValues: [6] }, 'ERR_FILE_FORMAT', 'more than the norm'],
    [{ format: 'other' }, 'ERR_FILE_FORMAT', 'rankwise-pca'],
    [{ components: [1] }, 'ERR_SHAPE', 'components must have 2 entries'],
    [{ mean: [1, null] }, 'ERR_INVALID_TYPE', 'mean[1]'],
    [{ deviations: [1, -1] }, 'ERR_OUT_OF_RANGE', 'deviations[1]'],
    [{ samples: 1 }, 'ERR_OUT_OF_RANGE', 'samples'],
    [{ whiten: undefined }, 'ERR_INVALID_TYPE', 'whiten'],
  ])('is refused with %o', (damage, code, message) => {
    expectError(() => PCA.fromJSON({ ...stored, ...damage }), Error, code, message);
  });

  test('is refused when cut short', () => {
    expectError(
      () => PCA.fromJSON(JSON.stringify(stored).slice(0, 50)),
      RangeError,
      'ERR_FILE_FORMAT',
      'not valid JSON',
    );
  });
});
