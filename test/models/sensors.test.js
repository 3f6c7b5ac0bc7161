// PCA with weights and gaps, and its measures of unusual rows.
import fc from 'fast-check';
import { eigh, Matrix, PCA, pca, pcaAsync, StreamingPCA, solve } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { convert, gaussian } from '../../bench/gallery.js';
import { fromEntries, times } from '../../bench/reference.js';
import { expectError, layouts, toSparse } from '../support/checks.js';
import { expectAll, expectEach, normals, uniforms } from './support.js';

const cols = 24;
const unit = (j) => 10 ** ((j % 5) - 2);

/** Four hidden causes, seen by sensors with their own units and offsets. */
function readings(rows, seed, noise = 0.1) {
  const signal = times(gaussian(rows, 4, seed), gaussian(4, cols, 77));
  const errors = gaussian(rows, cols, seed + 1000);
  return convert(
    fromEntries(rows, cols, (i, j) => unit(j) * (50 * j + signal.get(i, j) + noise * errors.get(i, j))),
    'float64',
    'row',
  );
}

function withGaps(X, share, seed = 5) {
  const draws = uniforms(X.data.length, seed);
  return Matrix.wrap(
    X.data.map((value, at) => (draws[at] < share ? Number.NaN : value)),
    X.rows,
    X.cols,
    { order: X.order },
  );
}

const shareAbove = (values, limit) => values.filter((value) => value > limit).length / values.length;

describe('weights', () => {
  test('that favour the last rows give the limit of Q that a stream of those rows has', () => {
    const X = readings(40_000, 1);
    const stream = new StreamingPCA({ cols, forget: 0.99 });
    stream.push(X);
    const weights = Float64Array.from({ length: X.rows }, (_, i) => 0.99 ** (X.rows - 1 - i));
    const options = { components: 4, scale: true };
    const [sampled, whole] = [pca(X, { ...options, weights }), stream.result(options)].map(
      (model) => model.anomaly(X.row(0)).qLimit,
    );
    expect(Math.abs(sampled / whole - 1)).toBeLessThan(0.1);
  });

  test.each(layouts)('act as repeated rows in %s, %s-major, dense or sparse', (dtype, order) => {
    const check = (seed, components, center) => {
      const draws = uniforms(40 * 6, seed);
      const X = convert(
        Matrix.wrap(
          normals(240, seed + 1).map((value, at) =>
            at % 6 === 0 ? 30 + value : draws[at] < 0.5 ? 0 : value * (at % 6),
          ),
          40,
          6,
        ),
        dtype,
        order,
      );
      const weights = uniforms(40, seed + 2).map((value) => Math.floor(4 * value));
      const repeated = pca(
        X.toArray().flatMap((row, i) => Array(weights[i]).fill(row)),
        { components, center },
      );
      for (const input of [X, toSparse(X, order)]) {
        const model = pca(input, { components, center, weights });
        const margin = dtype === 'float64' ? 1e-9 : 2e-3;
        for (const part of ['singularValues', 'explainedVarianceRatio', 'mean', 'components'])
          expectAll(model[part], repeated[part], margin);
      }
    };
    fc.assert(fc.property(fc.nat(99), fc.integer({ min: 1, max: 6 }), fc.boolean(), check), {
      seed: 1,
      numRuns: 12,
    });
  });

  test('give the unbiased weighted variance, whatever their scale, by every method', () => {
    const X = readings(300, 1);
    const weights = uniforms(300, 2);
    const total = weights.reduce((a, b) => a + b);
    const mean = X.T.toArray().map((column) =>
      column.reduce((sum, value, i) => sum + (weights[i] * value) / total, 0),
    );
    const C = fromEntries(300, cols, (i, j) => Math.sqrt(weights[i]) * (X.get(i, j) - mean[j]));
    const divisor = total - weights.reduce((sum, weight) => sum + weight ** 2 / total, 0);
    const variances = eigh(times(C.T, C))
      .eigenvalues.toReversed()
      .map((value) => value / divisor);
    for (const [factor, method] of [
      [1, undefined],
      [1e-30, 'rbki'],
      [1e30, 'qr'],
      [1 / total, 'covariance'],
    ])
      expectEach(
        pca(X, { components: 3, method, accuracy: 1e-9, weights: weights.map((weight) => weight * factor) })
          .explainedVariance,
        variances.slice(0, 3),
        1e-9,
      );
  });

  test.each([
    ['float64', 1e30, 1e-10],
    ['float64', 1e200, 1e-10],
    ['float32', 9.97e36, 1e-4],
  ])('%s rows of weight 0 have no effect, even if they hold %d', (dtype, wild, accuracy) => {
    const X = convert(readings(50, 1), dtype, 'row');
    const all = Matrix.concat([
      X,
      convert(
        fromEntries(3, cols, () => wild),
        dtype,
        'row',
      ),
    ]);
    const options = { components: 3, scale: true };
    for (const input of [all, toSparse(all)]) {
      const model = pca(input, { ...options, weights: Array.from({ length: 53 }, (_, i) => Number(i < 50)) });
      expect(model.samples).toBe(50);
      expectAll(model.transform(X), pca(X, options).transform(X), accuracy);
    }
  });

  test.each([
    [[1, 1], 'ERR_SHAPE', 'weights must have 3 entries, one for each row of X'],
    [[1, -1, 1], 'ERR_OUT_OF_RANGE', 'weights[1] must be finite and not negative'],
    [[0, 2, 0], 'ERR_SHAPE', 'at least 2 rows must have a weight above 0'],
  ])('%j are refused', (weights, code, message) =>
    expectError(() => pca(gaussian(3, 2), { weights }), RangeError, code, message),
  );
});

describe('gaps', () => {
  const options = { components: 4, scale: true, missing: 'fit' };
  /** The root mean square error, in each sensor's units. */
  const errorIn = (filled, X, holed) => {
    const errors = [...holed.data.keys()]
      .filter((at) => Number.isNaN(holed.data[at]))
      .map((at) => (filled.data[at] - X.data[at]) / unit(at % cols));
    return Math.sqrt(errors.reduce((sum, error) => sum + error ** 2 / errors.length, 0));
  };

  test.each([0.1, 0.4])('with a share of %f missing, data of low rank is recovered', (share) => {
    const X = readings(300, 1, 0);
    const holed = withGaps(X, share);
    const model = pca(holed, options);
    expect(model.converged).toBe(true);
    expect(errorIn(model.impute(holed), X, holed)).toBeLessThan(1e-8);
    expectEach(model.explainedVariance, pca(X, options).explainedVariance, 1e-8);
  });

  test.each([{}, { components: undefined, variance: 0.98 }, { components: undefined }, { components: 8 }])(
    'new rows are filled to near the noise, with %o',
    (change) => {
      const model = pca(withGaps(readings(1000, 1), 0.1), { ...options, ...change });
      const X = readings(300, 2);
      const holed = withGaps(X, 0.1, 6);
      expect(model.converged).toBe(true);
      expect(errorIn(model.impute(holed), X, holed)).toBeLessThan(0.13);
    },
  );

  test("a gap gets its Gaussian mean under the model's covariance", () => {
    const X = gaussian(200, 6, 1);
    const data = times(X, gaussian(6, 6, 2));
    for (const components of [2, 6]) {
      const {
        components: V,
        explainedVariance: λ,
        explainedVarianceRatio: ratio,
        mean,
      } = pca(data, { components });
      const noise = components < 6 ? (λ[0] / ratio[0] - λ[0] - λ[1]) / 4 : 0;
      const C = (a, b) =>
        λ.reduce((sum, value, c) => sum + (value - noise) * V.get(c, a) * V.get(c, b), a === b ? noise : 0);
      const row = [1, Number.NaN, -2, 0.5, Number.NaN, Number.NaN];
      const seen = [0, 2, 3];
      const pull = solve(
        seen.map((a) => seen.map((b) => C(a, b))),
        seen.map((a) => row[a] - mean[a]),
      );
      const expected = row.map((value, j) =>
        seen.includes(j) ? value : seen.reduce((sum, a, i) => sum + C(j, a) * pull[i], mean[j]),
      );
      expectAll(pca(data, { components }).impute(row), expected, 1e-10);
    }
  });

  test.each(layouts)('every method takes them in %s, %s-major, and the input stays', async (dtype, order) => {
    const holed = withGaps(convert(readings(900, 1), dtype, order), 0.1);
    const before = holed.data.slice();
    const model = pca(holed, options);
    expect((await pcaAsync(holed, options)).toJSON()).toEqual(model.toJSON());
    const filled = model.impute(holed, { order });
    expect([
      filled.dtype,
      filled.data.every((value, at) => value === before[at] || Number.isNaN(before[at])),
    ]).toEqual([dtype, true]);
    expect(await model.imputeAsync(holed, { order })).toEqual(filled);
    const margin = dtype === 'float64' ? 1e-11 : 1e-3;
    expectAll(model.transform(holed), model.transform(filled), margin);
    expectAll(model.transform(toSparse(holed, order)), model.transform(filled), margin);
    expectAll(model.reconstructionError(holed), model.reconstructionError(filled), margin);
    expectAll(
      PCA.fromBytes(model.toBytes()).transform(holed.toArray()[2]),
      model.transform(filled).toArray()[2],
      margin,
    );
    expectAll(model.impute(Array(cols).fill(Number.NaN)), model.mean, margin);
    expect(holed.data).toEqual(before);
  });

  test('what is not a gap is refused with its place', () => {
    const rows = withGaps(readings(30, 1), 0.1).toArray();
    const infinite = rows.with(4, rows[4].with(2, Infinity));
    const model = pca(rows, options);
    for (const call of [
      () => pca(infinite, options),
      () => model.impute(infinite),
      () => model.anomaly(infinite),
    ])
      expectError(call, RangeError, 'ERR_NOT_FINITE', 'Infinity at row 4, column 2');
    expectError(
      () =>
        pca(
          rows.map((row) => row.with(3, Number.NaN)),
          options,
        ),
      RangeError,
      'ERR_SHAPE',
      'column 3 of X must have a value',
    );
    expectError(
      () => pca(readings(30, 1), { components: 2 }).anomaly(rows),
      RangeError,
      'ERR_NOT_FINITE',
      'NaN at row',
    );
  });
});

describe('anomaly', () => {
  test('T² is the Mahalanobis distance of the scores, and Q the squared residual, both standardised', () => {
    const X = readings(900, 1);
    const model = pca(X, { components: 4, scale: true });
    const scores = model.transform(X).toArray();
    const back = model.inverseTransform(scores);
    const { t2, q, ...limits } = model.anomaly(X);
    expectEach(
      t2,
      scores.map((row) => row.reduce((sum, z, c) => sum + z ** 2 / model.explainedVariance[c], 0)),
      1e-12,
    );
    expectEach(
      q,
      X.toArray().map((row, i) =>
        row.reduce((sum, value, j) => sum + ((value - back.get(i, j)) / model.scale[j]) ** 2, 0),
      ),
      1e-9,
    );
    expect(model.anomaly(X.toArray()[5])).toEqual({
      t2: expect.closeTo(t2[5], 10),
      q: expect.closeTo(q[5], 10),
      ...limits,
    });
  });

  const streamed = (X, options) => {
    const stream = new StreamingPCA({ cols });
    stream.push(X);
    return stream.result(options);
  };
  const older = (X, options) => PCA.fromJSON({ ...pca(X, options).toJSON(), residualDof: undefined });

  test.each([
    ['all the causes', pca, { components: 4, scale: true }],
    ['too few of them', pca, { components: 2, scale: true }],
    ['no scaling', pca, { components: 4 }],
    ['weights', pca, { components: 4, scale: true, weights: uniforms(4000, 9) }],
    ['gaps', (X, options) => pca(withGaps(X, 0.15), options), { components: 4, scale: true, missing: 'fit' }],
    ['a stream', streamed, { components: 3, scale: true }],
    ['a model that did not measure its residual', older, { components: 4, scale: true }],
  ])('with %s, the limits hold for the stated share of new rows', (_, fit, options) => {
    const model = fit(readings(4000, 1), options);
    const fresh = readings(20_000, 2);
    for (const level of [0.9, 0.99]) {
      const { t2, q, t2Limit, qLimit } = model.anomaly(fresh, { level });
      for (const share of [shareAbove(t2, t2Limit), shareAbove(q, qLimit)])
        expect(Math.abs(Math.log2(share / (1 - level)))).toBeLessThan(1);
    }
  });

  test('planted anomalies rank first with a tenth of the cells missing', () => {
    const X = readings(6000, 1);
    const planted = Array.from({ length: 30 }, (_, k) => 17 + 199 * k);
    const holed = withGaps(X, 0.1);
    // Three sensors are off by less than they vary.
    for (const i of planted)
      for (const j of [i % 7, 8 + (i % 5), 16 + (i % 8)])
        holed.data[i * cols + j] = X.get(i, j) + unit(j) * (j % 2 ? 1 : -1);
    const ranked = (q) => [...q.keys()].sort((a, b) => q[b] - q[a]).slice(0, 30);
    const model = pca(holed, { components: 4, scale: true, missing: 'fit' });
    const { q, qLimit } = model.anomaly(holed);
    expect(ranked(q).sort((a, b) => a - b)).toEqual(planted);
    expect(planted.every((i) => q[i] > qLimit)).toBe(true);

    const byMeans = Matrix.wrap(
      holed.data.map((value, at) => (Number.isNaN(value) ? model.mean[at % cols] : value)),
      6000,
      cols,
    );
    const found = ranked(pca(byMeans, { components: 4, scale: true }).anomaly(byMeans).q);
    expect(found.filter((i) => planted.includes(i)).length).toBeLessThan(10);
  });

  test('rounding is no anomaly where the components leave nothing', () => {
    for (const [X, components] of [
      [readings(200, 1, 0), 6],
      [readings(200, 1), cols],
    ]) {
      const { t2, q, t2Limit, qLimit } = pca(X, { components, scale: true }).anomaly(X);
      expect([shareAbove(q, qLimit), shareAbove(t2, t2Limit) < 0.03]).toEqual([0, true]);
    }
  });
});
