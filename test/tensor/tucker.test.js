import fc from 'fast-check';
import { tucker } from 'rankwise/tensor';
import { describe, expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { runSync } from '#lib/kernels/runners.js';
import { rng } from '#lib/sketch/random.js';
import { TensorSketch } from '#lib/tensor/tensor-sketch.js';
import { gaussian } from '../../bench/gallery.js';
import {
  columnNorms,
  denseSvd,
  fromEntries,
  lapackQr,
  norm,
  relativeError,
  spectrum,
  tails,
  times,
} from '../../bench/reference.js';
import { dtypes, expectError, expectOrthonormal, expectResult } from '../support/checks.js';
import {
  distance,
  fromIndices,
  inPrecision,
  noisy,
  ofTucker,
  plantedTucker,
  random,
  unfolding,
} from './support.js';

const orthogonal = ['hosvd', 'sthosvd', 'randomized', 'hooi', 'sketchedHooi'];
const methods = [...orthogonal, 'interpolatory'];
const hilbert = (shape) => fromIndices(shape, (index) => 1 / index.reduce((a, b) => a + b, 1));
/** Each is a lower bound on the error of any model of these ranks. */
const modeErrors = (X, ranks) =>
  ranks.map((rank, mode) => {
    const errors = tails(spectrum(unfolding(X, mode)));
    return (errors[rank] ?? 0) / errors[0];
  });

describe.each(methods)('%s', (method) => {
  test.each(dtypes)('recovers a planted model in %s', (dtype) => {
    for (const [shape, ranks] of [
      [
        [40, 45, 50],
        [3, 4, 5],
      ],
      [
        [12, 30, 11, 13],
        [2, 3, 2, 4],
      ],
      [
        [60, 35],
        [4, 4],
      ],
    ]) {
      const planted = plantedTucker(shape, ranks);
      const X = inPrecision(ofTucker(planted), dtype);
      const model = tucker(X, { ranks, method });
      expect([model.core.shape, model.core.data.constructor, model.converged]).toEqual([
        ranks,
        X.data.constructor,
        true,
      ]);
      expect(distance(X, ofTucker(model))).toBeLessThan(100 * epsilon(dtype));
      for (const [mode, U] of model.factors.entries()) {
        expectResult(U, shape[mode], ranks[mode], dtype);
        const P = planted.factors[mode];
        expect(relativeError(U, times(P, times(P.T, U)))).toBeLessThan(100 * epsilon(dtype));
      }
    }
  });

  test('reports its true error, for any shape and ranks', () => {
    const mode = fc.tuple(fc.constantFrom(1, 2, 3, 7, 30), fc.nat());
    const property = fc.property(
      fc.array(mode, { minLength: 2, maxLength: 4 }),
      fc.constantFrom(...dtypes),
      fc.nat(2),
      (modes, dtype, kind) => {
        const [shape, ranks] = [
          modes.map(([side], i) => (i < 3 ? side : 2)),
          modes.map(([side, pick], i) => 1 + (pick % (i < 3 ? side : 2))),
        ];
        const X = inPrecision([random, hilbert, (sides) => fromIndices(sides, () => 0)][kind](shape), dtype);
        const model = tucker(X, { ranks, method });
        expect(model.core.shape).toEqual(ranks);
        const slack =
          method === 'interpolatory' ? 0.5 * model.error + 1e3 * epsilon(dtype) : 30 * epsilon(dtype);
        expect(Math.abs(model.error - distance(X, ofTucker(model)))).toBeLessThanOrEqual(slack);
        if (method !== 'interpolatory') for (const U of model.factors) expectOrthonormal(U);
      },
    );
    fc.assert(property, { seed: 6, numRuns: 60 });
  });

  if (method === 'sketchedHooi') return;
  test('meets a tolerance, with ranks near those of the unfoldings', () => {
    const X = hilbert([70, 60, 80]);
    for (const tol of method === 'interpolatory' ? [0.1, 1e-2, 1e-4] : [0.1, 1e-4, 1e-7, 1e-12]) {
      const model = tucker(X, { tol, method });
      expect([distance(X, ofTucker(model)) <= tol, model.converged]).toEqual([true, true]);
      const fewer = model.core.shape.map((rank) => Math.max(0, rank - (method === 'interpolatory' ? 3 : 1)));
      expect(Math.min(...modeErrors(X, fewer))).toBeGreaterThan(tol / 2);
    }
    expect(tucker(X, { tol: 1e-6, ranks: [2, 2, 2], method })).toMatchObject({
      converged: false,
      core: { shape: [2, 2, 2] },
    });
  });
});

describe.each([
  ['a smooth tensor', hilbert([50, 40, 45]), [4, 5, 3]],
  ['a noisy one', noisy(ofTucker(plantedTucker([50, 40, 45], [5, 5, 5])), 0.3), [4, 5, 5]],
  ['noise in four modes', random([9, 30, 8, 10]), [3, 4, 3, 3]],
])('on %s', (_, X, ranks) => {
  const errors = Object.fromEntries(methods.map((method) => [method, tucker(X, { ranks, method }).error]));
  const bounds = modeErrors(X, ranks);

  test.each(['hosvd', 'sthosvd', 'randomized', 'hooi'])('%s is within √d of the best', (method) => {
    expect(errors[method]).toBeLessThanOrEqual(Math.hypot(...bounds));
    expect(errors[method]).toBeLessThanOrEqual(Math.sqrt(ranks.length) * Math.max(...bounds));
    expect(errors[method]).toBeGreaterThanOrEqual(Math.max(...bounds) * (1 - 1e-9));
  });

  test('HOOI improves on its start, and the other methods come near', () => {
    expect(errors.hooi).toBeLessThan(errors.sthosvd);
    expect(errors.randomized / errors.hosvd).toBeLessThan(1.02);
    expect(errors.sketchedHooi / errors.hooi).toBeLessThan(1.1);
  });

  test("interpolatory Tucker is about as good as dgeqp3's fibres would allow", () => {
    const pivoted = ranks.map((rank, mode) => {
      const errors = tails(columnNorms(lapackQr(unfolding(X, mode), { pivot: true }).R.T));
      return errors[rank] / errors[0];
    });
    expect(errors.interpolatory).toBeLessThan(1.1 * Math.hypot(...pivoted));
  });

  test("with no power steps, the randomized form meets the survey's expected bound", () => {
    const mean = [0, 1, 2, 3, 4].reduce(
      (sum, seed) => sum + tucker(X, { ranks, power: 0, oversample: 5, seed }).error / 5,
      0,
    );
    expect(mean).toBeLessThan(
      Math.sqrt(ranks.length + ranks.reduce((a, b) => a + b) / 4) * Math.max(...bounds),
    );
  });
});

test("HOSVD's factors are LAPACK's singular vectors of the unfoldings", () => {
  const X = random([8, 9, 10]);
  for (const [mode, U] of tucker(X, { ranks: [3, 3, 3], method: 'hosvd' }).factors.entries()) {
    const overlap = times(denseSvd(unfolding(X, mode)).U.T, U);
    for (let i = 0; i < 3; i++) expect(Math.abs(overlap.get(i, i))).toBeCloseTo(1, 10);
  }
});

test('interpolatory factors are the fibres that it names', () => {
  const X = hilbert([20, 15, 25]);
  const { factors, indices } = tucker(X, { ranks: [3, 4, 5], method: 'interpolatory' });
  for (const [mode, U] of factors.entries()) {
    const fibres = unfolding(X, mode).T.toArray();
    expect(U.T.toArray()).toEqual(Array.from(indices[mode], (fibre) => fibres[fibre]));
  }
});

test('a tolerance widens the sketch as far as it needs', () => {
  const X = noisy(ofTucker(plantedTucker([120, 110, 12], [37, 20, 5])), 1e-4);
  expect(tucker(X, { tol: 1e-3 }).core.shape).toEqual([37, 20, 5]);
});

test.each([0, 1, 3])(
  'a TensorSketch of a Kronecker product, by FFT, is its CountSketch in mode %i',
  (mode) => {
    const [shape, ranks] = [
      [5, 6, 4, 7],
      [2, 3, 2, 2],
    ];
    const factors = shape.map((side, i) => gaussian(side, ranks[i], i));
    const T = runSync(TensorSketch.draw(shape, mode, 50, rng(1, 'test')));
    const core = random(ranks);
    const expected = runSync(T.ofFibres(ofTucker({ core, factors })));
    expect(
      relativeError(
        expected,
        times(runSync(T.ofKronecker(factors)), unfolding(core, mode).T, factors[mode].T),
      ),
    ).toBeLessThan(1e-14);
  },
);

test('a TensorSketch keeps lengths on average, even of a constant vector', () => {
  const X = fromIndices([1, 30, 30], () => 1);
  const squares = fromEntries(400, 1, (seed) =>
    norm(runSync(runSync(TensorSketch.draw(X.shape, 0, 64, rng(seed, 'test'))).ofFibres(X))),
  );
  expect(norm(squares) ** 2 / 400 / 900).toBeCloseTo(1, 1);
});

test('sketched HOOI loses none of a few heavy fibres', () => {
  const X = fromIndices([60, 60, 60], ([i, j, k]) => Number(i === j && j === k && i < 10));
  for (let seed = 0; seed < 20; seed++)
    expect(tucker(X, { ranks: [10, 10, 10], method: 'sketchedHooi', seed }).error).toBeLessThan(1e-13);
});

test('beside a tolerance, a rank may pass the length of its mode', () => {
  expect(tucker(random([3, 4, 5]), { ranks: [4, 4, 4], tol: 1e-6 }).core.shape).toEqual([3, 4, 4]);
});

test('names a bad option', () => {
  const refuses = (options, ...error) => expectError(() => tucker(random([3, 4, 5]), options), ...error);
  refuses({}, TypeError, 'ERR_INVALID_OPTION', 'needs ranks or tol');
  refuses({ rank: 2 }, TypeError, 'ERR_INVALID_OPTION', "Did you mean 'ranks'");
  refuses({ ranks: [2, 2] }, RangeError, 'ERR_SHAPE', 'ranks must have 3 entries');
  refuses({ ranks: [2, 5, 2] }, RangeError, 'ERR_OUT_OF_RANGE', 'ranks[1] must be an integer from 1 to 4');
  refuses(
    { tol: 0.1, method: 'sketchedHooi' },
    TypeError,
    'ERR_INVALID_OPTION',
    "tol cannot be used with method 'sketchedHooi'",
  );
  refuses({ tol: 0.1, method: 'hosvd', power: 1 }, TypeError, 'ERR_INVALID_OPTION', 'power cannot be used');
});
