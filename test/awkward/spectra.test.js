// Every route to singular values, on clusters of any multiplicity, disconnected graphs and tables.
import fc from 'fast-check';
import { farPCA, Matrix, nystrom, pca, rbki, rsvd, StreamingPCA, svd } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { svdMethods } from '#lib/plan/goal.js';
import { convert, gaussian, withSpectrum } from '../../bench/gallery.js';
import { columnNorms, fromEntries, spectrum } from '../../bench/reference.js';
import { onDisk } from '../disk/support.js';
import { explicitPca } from '../models/reference.js';
import { dtypes, largestRelativeError, toOperator, toSparse } from '../support/checks.js';
import { anySeed, clusters, diagonal, precision, rings, runs, spectrumOf, table, tableOf } from './data.js';
import { expectValues } from './verdicts.js';

const asSvd = ({ eigenvalues, converged }) => ({ s: eigenvalues, converged });
const methods = [undefined, ...svdMethods];

const general = {
  ...Object.fromEntries(
    methods.map((method) => [`svd by ${method}`, (A, rest) => svd(A, { ...rest, method })]),
  ),
  rbki,
  'rbki, narrow': (A, rest) => rbki(A, { ...rest, blockSize: 4 }),
  farPCA: (A, rest) => farPCA(A, { ...rest, power: 12 }),
  rsvd: (A, rest) => rsvd(A, { ...rest, power: 8 }),
};
const semidefinite = {
  nysBKI: (A, rest) => asSvd(nystrom(A, rest)),
  nysSI: (A, rest) => asSvd(nystrom(A, { ...rest, method: 'nysSI', power: 12 })),
};
const mayFallShort = /farPCA|rsvd|nysSI/;
const direct = /covariance|qr|lapack/;

const shape = { clusters, decay: fc.constantFrom(0.02, 0.5, 3), rank: fc.integer({ min: 1, max: 40 }) };

test.each(Object.keys({ ...general, ...semidefinite }))('%s finds every value of a cluster', (route) => {
  const size = direct.test(route) ? 100 : 600;
  fc.assert(
    fc.property(fc.record({ ...shape, dtype: precision, seed: anySeed }), (drawn) => {
      const { decay, rank, dtype, seed } = drawn;
      const expected = spectrumOf(drawn.clusters, size, decay);
      const { s, converged } = (general[route] ?? semidefinite[route])(diagonal(expected, dtype), {
        rank,
        seed,
      });
      if (!mayFallShort.test(route)) expect(converged).toBe(true);
      expectValues(s, converged, expected, dtype, route);
    }),
    runs(direct.test(route) ? 10 : 30),
  );
});

test('so do dense matrices, operators and files', () => {
  const form = fc.constantFrom(
    (A) => A,
    toOperator,
    (A) => onDisk(A, 4e6),
  );
  fc.assert(
    fc.property(fc.record({ ...shape, form, dtype: precision, seed: anySeed }), (drawn) => {
      const { decay, rank, dtype, seed } = drawn;
      const expected = spectrumOf(drawn.clusters, 240, decay);
      const A = convert(withSpectrum(300, 240, expected, seed), dtype, 'row');
      const { s, converged } = svd(drawn.form(A), { rank, seed, method: 'rbki' });
      expect(converged).toBe(true);
      expectValues(s, converged, expected, dtype);
    }),
    runs(15),
  );
});

test.each([
  [12, 110, 'float64'],
  [24, 34, 'float32'],
  [9, 300, 'float64'],
  [40, 50, 'float64'],
])('%i disconnected rings of %i in %s have as many values of 1', (count, length, dtype) => {
  const { A, spectrum: expected } = rings(count, length, dtype);
  const model = pca(A, { components: count - 1 });
  for (const [name, { s, converged }] of Object.entries({
    svd: svd(A, { rank: count }),
    pca: { s: model.singularValues, converged: model.converged },
    nystrom: asSvd(nystrom(A, { rank: count })),
  })) {
    expect(converged).toBe(true);
    expectValues(s, converged, expected, dtype, name);
  }
});

test.each(dtypes)('one level that is a little commoner than 20000 others, in %s', (dtype) => {
  const gap = dtype === 'float32' ? 3e-3 : 3e-4;
  const expected = Array.from({ length: 20_000 }, (_, i) => (i === 0 ? 1 + gap : 1));
  for (const [route, call] of Object.entries({ svd, rbki, farPCA, rsvd, ...semidefinite })) {
    const { s, converged } = call(diagonal(expected, dtype), { rank: 2 });
    if (!mayFallShort.test(route)) expect(converged).toBe(true);
    expectValues(s, converged, expected, dtype, route);
  }
});

describe('tables', () => {
  const sparsely = (A, sparse) => (sparse ? toSparse(A) : A);

  test.each(Object.keys(general))('%s', (route) => {
    fc.assert(
      fc.property(table, fc.boolean(), shape.rank, (drawn, sparse, wanted) => {
        const A = tableOf(drawn);
        const rank = Math.min(wanted, A.rows, A.cols);
        const { s, converged } = general[route](sparsely(A, sparse), { rank, seed: drawn.seed });
        if (!mayFallShort.test(route)) expect(converged).toBe(true);
        expectValues(s, converged, [...spectrum(A)], drawn.dtype, route);
      }),
      runs(25),
    );
  });

  function streamed(A, options) {
    const stream = new StreamingPCA({ cols: A.cols });
    stream.push(A);
    return stream.result(options);
  }
  const fits = {
    ...Object.fromEntries(methods.map((method) => [method, (A, rest) => pca(A, { ...rest, method })])),
    sparse: (A, rest) => pca(toSparse(A), rest),
    'sparse rbki': (A, rest) => pca(toSparse(A), { ...rest, method: 'rbki' }),
    stream: streamed,
    file: (A, rest) => pca(onDisk(A, 4e6), rest),
  };

  test.each(Object.keys(fits))('pca by %s, whose whitened scores have a variance of 1 or 0', (route) => {
    fc.assert(
      fc.property(table, fc.boolean(), shape.rank, (drawn, scale, wanted) => {
        const A = tableOf(drawn);
        const components = Math.min(wanted, A.rows, A.cols);
        const model = fits[route](A, { components, scale, whiten: true, seed: drawn.seed });
        const { s } = explicitPca(A, { scale });
        expectValues(model.singularValues, model.converged, [...s], drawn.dtype, route, A.rows);
        if (route !== 'farPCA') expect(model.converged).toBe(true);
        else if (!model.converged) return;
        const spreads = columnNorms(model.transform(A)).map((length) => length / Math.sqrt(A.rows - 1));
        // The scores of a sentinel row are small differences of huge terms, which the model's precision rounds.
        const rounding = drawn.sentinel ? 4 * epsilon(drawn.dtype) * s[0] : 0;
        for (const [c, spread] of spreads.entries())
          if (spread > 0 || s[c] > 1e-4 * s[0])
            expect(Math.abs(spread - 1), `component ${c}`).toBeLessThan(0.1 + rounding / s[c]);
        expect(() => model.constructor.fromJSON(JSON.stringify(model))).not.toThrow();
      }),
      runs(25),
    );
  });

  test.each(Object.keys(fits))('pca by %s finds float32 features in any units and order', (route) => {
    for (const units of [
      [3e5, 15, 0.1],
      [0.1, 15, 3e5],
      [1e-3, 1e7, 2, 40, 1e-5],
    ]) {
      const entries = Float32Array.from({ length: 200 * units.length }, (_, at) => {
        const [i, j] = [Math.floor(at / units.length), at % units.length];
        return units[j] * Math.sin((1 + 0.37 * j) * i);
      });
      const A = Matrix.wrap(entries, 200, units.length);
      const model = fits[route](A, { whiten: true });
      const spreads = columnNorms(model.transform(A)).map((length) => length / Math.sqrt(199));
      expect([...spreads]).toEqual(units.map(() => expect.closeTo(1, 2)));
    }
  });
});

test.each([
  [1000, 4, undefined],
  [150, 301, 100],
  [150, 301, 3],
])('a sentinel row hides no float32 component of %i × %i', (rows, cols, components) => {
  const G = gaussian(rows, cols);
  const X = convert(
    fromEntries(rows, cols, (i, j) => (i === 1 ? -99_999 : 0.01 * G.get(i, j))),
    'float32',
    'row',
  );
  expect(largestRelativeError(pca(X, { components }).singularValues, explicitPca(X, {}).s)).toBeLessThan(
    1e-3,
  );
});

test('a feature of 1e-3 is whitened beside milliseconds since 1970', () => {
  const X = fromEntries(5000, 3, (i, j) => [1.7e12 + i * 6e6, Math.sin(i), 1e-3 * Math.cos(3 * i)][j]);
  const spreads = columnNorms(pca(X, { whiten: true }).transform(X)).map(
    (length) => length / Math.sqrt(4999),
  );
  expect([...spreads]).toEqual([1, 1, 1].map((one) => expect.closeTo(one, 2)));
});

test('a constant step between readings is no component', () => {
  const X = fromEntries(1000, 3, (i, j) => [Math.sin(i), Math.sin(2 * i), (i + 1) * 0.1 - i * 0.1][j]);
  expect(pca(X, { scale: true }).explainedVarianceRatio[2]).toBeLessThan(1e-20);
});
