import { Matrix, PCA, pca } from 'rankwise';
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
    expect(model.toJSON()).toEqual(stored);
  });

  test.each([
    [{ version: 2 }, 'ERR_FILE_FORMAT', 'upgrade'],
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
