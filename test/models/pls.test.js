import fc from 'fast-check';
import { lstsq, Matrix, pls } from 'rankwise';
import { expect, test } from 'vitest';
import { convert, gaussian, geometric, withSpectrum } from '../../bench/gallery.js';
import { times } from '../../bench/reference.js';
import { expectError, layouts, toSparse } from '../support/checks.js';
import { expectAll, normals, peers } from './support.js';

const spectra = Matrix.from(peers.spectra.slice(0, 24));
const unseen = peers.spectra.slice(24);
const withOnes = (X) => X.toArray().map((row) => [1, ...row]);

test.each(peers.partial)(
  'spectra agree with scikit-learn, case %#',
  ({ Y, scale, coefficients, predicted, scores }) => {
    for (const [dtype, order] of layouts) {
      const margin = dtype === 'float64' ? 1e-9 : 2e-3;
      const X = convert(spectra, dtype, order);
      for (const input of [X, toSparse(X, order)]) {
        const model = pls(input, Y, { components: 5, scale });
        expectAll(model.coefficients, coefficients, margin);
        expectAll(model.transform(unseen), scores, margin);
        expectAll(model.predict(unseen, { order }), predicted, margin);
        expectAll(model.predict(unseen[1]), predicted[1], margin);
        const plain = times(Matrix.from(unseen), model.coefficients).toArray();
        expectAll(
          plain.map((row) => row.map((value, r) => value + model.intercept[r])),
          predicted,
          margin,
        );
      }
    }
  },
);

test('a vector of responses gives vectors, and one row a number', () => {
  const [{ Y, coefficients, predicted }] = peers.partial;
  const model = pls(spectra, Y.flat(), { components: 5 });
  expect([model.coefficients, model.predict(unseen)].map((part) => part.constructor)).toEqual([
    Float64Array,
    Float64Array,
  ]);
  expectAll(model.coefficients, coefficients, 1e-9);
  expect([typeof model.intercept, model.predict(unseen[0])]).toEqual([
    'number',
    expect.closeTo(predicted[0][0], 9),
  ]);
});

test('its scores are orthogonal, and all the components give least squares', () => {
  const check = (cols, responses, power, seed) => {
    const X = withSpectrum(30, cols, geometric(cols, 10 ** power), seed);
    const Y = gaussian(30, responses, seed + 100);
    const model = pls(X, Y, { components: cols });
    expectAll(
      [[...model.intercept], ...model.coefficients.toArray()],
      lstsq(withOnes(X), Y).x,
      1e-13 * 10 ** (1.5 * power),
    );
    const scores = model.transform(X);
    const G = times(scores.T, scores);
    for (let i = 0; i < cols; i++)
      for (let j = 0; j < i; j++)
        expect(Math.abs(G.get(i, j))).toBeLessThanOrEqual(1e-8 * Math.sqrt(G.get(i, i) * G.get(j, j)));
  };
  const counts = [
    fc.integer({ min: 2, max: 12 }),
    fc.integer({ min: 1, max: 3 }),
    fc.integer({ min: 1, max: 6 }),
    fc.nat(50),
  ];
  fc.assert(fc.property(...counts, check), { seed: 1, numRuns: 60 });
});

test('components beyond the rank are zero, and the fit is that of least norm', () => {
  const X = withSpectrum(30, 8, [5, 2, 1]);
  const y = normals(30, 5);
  const model = pls(X, y, { components: 7 });
  const mean = X.mean({ axis: 0 });
  expectAll(
    model.coefficients,
    lstsq(
      X.toArray().map((row) => row.map((value, j) => value - mean[j])),
      y,
      { rcond: 1e-10 },
    ).x,
    1e-12,
  );
  expect([...model.transform(X.toArray()[0])].map(Boolean)).toEqual([
    true,
    true,
    true,
    false,
    false,
    false,
    false,
  ]);
  expect(
    pls(
      X,
      y.map(() => 4),
      { components: 2 },
    ).predict(X.toArray()[0]),
  ).toBe(4);
});

test.each([
  [spectra, normals(24, 0), {}, TypeError, 'ERR_INVALID_OPTION', 'needs the option components'],
  [
    spectra,
    normals(24, 0),
    { components: 25 },
    RangeError,
    'ERR_OUT_OF_RANGE',
    'components, for a 24 × 48 matrix',
  ],
  [spectra, normals(23, 0), { components: 2 }, RangeError, 'ERR_SHAPE', 'Y must have 24 entries'],
  [
    spectra,
    normals(24, 0).with(3, Number.NaN),
    { components: 2 },
    RangeError,
    'ERR_NOT_FINITE',
    'Y must be finite; received NaN at row 3',
  ],
  [[[1, 2]], [1], { components: 1 }, RangeError, 'ERR_SHAPE', 'at least 2 rows'],
])('bad input %#', (X, Y, options, ...error) => expectError(() => pls(X, Y, options), ...error));
