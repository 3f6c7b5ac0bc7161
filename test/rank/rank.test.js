import fc from 'fast-check';
import { Matrix, nullSpace, nullSpaceAsync, rank, rankAsync, readMatrix, SparseMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { columnsOf } from '#lib/core/matrix.js';
import { runSync } from '#lib/kernels/runners.js';
import { gaussNewtonStep } from '#lib/rank/rankrev.js';
import { convert, gaussian, geometric, kahan, values, withSpectrum } from '../../bench/gallery.js';
import {
  copy,
  denseSvd,
  fromEntries,
  lapackLstsq,
  lapackQr,
  minus,
  norm,
  norm2,
  times,
} from '../../bench/reference.js';
import { integers } from '../kernels/support.js';
import { dtypes, expectError, expectResult, layouts, toSparse } from '../support/checks.js';
import { dataPath, describeWithData } from '../support/data.js';
import { kernelsRunBy } from '../support/trace.js';
import { distanceFromLapack, expectNullSpace, lapackRank, outside } from './support.js';

/** Checks both functions, and returns the route that both took. */
function expectRank(A, expected, options, label = '') {
  let W;
  const routes = [
    () => expect(rank(A, options), label).toBe(expected),
    () => {
      W = nullSpace(A, options);
    },
  ].map((action) => {
    const { thinSvd, qrPivots } = kernelsRunBy(action);
    return thinSvd ? 'svd' : qrPivots ? 'pivoting' : 'rankrev';
  });
  expectNullSpace(Matrix.from(A), W, expected, label);
  return routes[0] === routes[1] ? routes[0] : 'mixed';
}

describe("Li and Zeng's paper", () => {
  const s = [1, 1e-1, 1e-2, 1e-3, 1e-7, 1e-8, 1e-11, 5e-12, 1e-13, 1e-14, 0.99e-14, 0.97e-14];

  test.each([0, 1, 2, 3])('the example of section 5, seed %i', (seed) => {
    const [A, options] = [withSpectrum(20, 12, s, seed), { rcond: 1e-10, seed }];
    expect(expectRank(A, 6, options)).toBe('rankrev');
    const W = nullSpace(A, options);
    expect(norm2(times(A, W)) / 1e-11).toBeCloseTo(1, 3);
    expect(distanceFromLapack(A, W)).toBeLessThan(3e-7);
  });

  const triangle = (spectrum) => copy(lapackQr(withSpectrum(12, 12, spectrum)).R, 'row');
  const unit = (x) => copy(x, 'col', 1 / norm(x));

  test('a step is the Gauss–Newton step (5), up to its length', () => {
    const [B, x, tau] = [triangle(geometric(12, 100)), unit(gaussian(12, 1)), 1.5];
    const jacobian = fromEntries(13, 12, (i, j) => (i ? B.get(i - 1, j) : 2 * tau * x.get(j, 0)));
    const Bx = times(B, x);
    const residual = fromEntries(13, 1, (i) => (i ? Bx.get(i - 1, 0) : 0));
    const next = unit(minus(x, lapackLstsq(jacobian, residual).x));
    const [, estimate] = runSync(gaussNewtonStep(B, x));
    expect(norm(minus(x, next))).toBeLessThan(1e-12);
    expect(estimate / norm(times(B, next))).toBeCloseTo(1, 11);
  });

  test('the iterates keep the bounds (8) and (9)', () => {
    const [above, below, least] = [0.02, 0.01, 0.008];
    const B = triangle([...geometric(9, 1 / above), below, 0.009, least]);
    const [W, x] = [columnsOf(denseSvd(B).V, 9), unit(gaussian(12, 1))];
    const tangent = () => norm(outside(W, x)) / norm(times(W.T, x));
    const start = tangent();
    for (let j = 1; j <= 12; j++) {
      const [, estimate] = runSync(gaussNewtonStep(B, x));
      const bound = (below / above) ** (2 * j) * start;
      expect(tangent()).toBeLessThanOrEqual(bound);
      expect(estimate).toBeGreaterThanOrEqual(least);
      expect(estimate).toBeLessThanOrEqual(below + bound);
    }
  });
});

describe.each(layouts)('in %s, %s-major', (dtype, order) => {
  const typed = (A) => convert(A, dtype, order);

  test.each([
    [60, 60, 60, 'rankrev'],
    [60, 60, 55, 'rankrev'],
    [900, 30, 27, 'rankrev'],
    [30, 200, 30, 'rankrev'],
    [30, 70, 26, 'rankrev'],
    [60, 50, 20, 'svd'],
    [220, 200, 40, 'pivoting'],
    [180, 220, 90, 'pivoting'],
  ])('%i × %i of rank %i goes by %s', (m, n, k, route) => {
    expect(expectRank(typed(withSpectrum(m, n, geometric(k, 100))), k)).toBe(route);
  });

  test('zero and empty matrices', () => {
    for (const m of [0, 1, 5, 140])
      for (const n of [0, 1, 5, 140]) {
        const A = typed(fromEntries(m, n, () => 0));
        expectRank(A, 0, {}, `${m} × ${n}`);
        expectResult(nullSpace(A, { order }), n, n, dtype, order);
      }
  });

  test('norms near underflow and overflow', () => {
    for (const factor of dtype === 'float32' ? [1e-30, 1e37] : [1e-290, 1e307])
      for (const A of [withSpectrum(30, 20, geometric(17, 10)), withSpectrum(20, 30, geometric(17, 10))])
        expectRank(typed(copy(A, 'row', factor)), 17, {}, `${factor}`);
  });

  test('sparse input', () => {
    const A = typed(times(integers(200, 9, 1), integers(9, 12, 2)));
    for (const S of [toSparse(A, order), toSparse(A.T, order)]) expectRank(S, 9);
  });
});

describe('hard matrices', () => {
  test("Kahan's, whose pivoted QR shows no small entry", () => {
    const A = kahan(100, 0.285);
    const { R } = lapackQr(A, { pivot: true });
    expect(Math.abs(R.get(99, 99) / R.get(0, 0))).toBeGreaterThan(1e-3);
    expect(lapackRank(A, 1e-8)).toBe(99);
    for (const M of [A, A.T]) expect(expectRank(M, 99, { rcond: 1e-8 })).toBe('rankrev');
  });

  test.each(dtypes)('a triangle whose inverse overflows %s', (dtype) => {
    const A = fromEntries(60, 60, (i, j) => (i === j ? 1e-9 : Number(j === i + 1)));
    expect(expectRank(convert(A, dtype, 'row'), 59, { rcond: dtype === 'float32' ? 1e-12 : 1e-14 })).toBe(
      'rankrev',
    );
  });

  test('zero pivots that outnumber the null vectors', () => {
    for (const n of [6, 150])
      expectRank(
        fromEntries(n, n, (i, j) => Number(j === i + 1)),
        n - 1,
      );
  });

  test('more null vectors than the pivots hint at', () => {
    const K = kahan(15, 0.9);
    const blocks = fromEntries(150, 150, (i, j) =>
      Math.floor(i / 15) === Math.floor(j / 15) ? K.get(i % 15, j % 15) : 0,
    );
    expect(lapackRank(blocks, 1e-7)).toBe(140);
    expectRank(blocks, 140, { rcond: 1e-7 });
  });

  test('a gap of 4 needs no SVD, and one of 1.002 gets one', () => {
    const around = (factor) => withSpectrum(80, 60, [...geometric(57, 10), 1e-6 * factor, 1e-6 / factor, 0]);
    expect(expectRank(around(2), 58, { rcond: 1e-6 })).toBe('rankrev');
    expect(expectRank(around(1.001), 58, { rcond: 1e-6 })).toBe('svd');
  });

  test('the cutoff follows σ₁, not the Frobenius norm', () => {
    const A = withSpectrum(150, 150, [...values(148, () => 1), 2e-6, 0.5e-6]);
    expect(expectRank(A, 149, { rcond: 1e-6 })).toBe('rankrev');
  });

  test('rcond of 0 and of 1', () => {
    const A = fromEntries(4, 4, (i, j) => (i === j ? [3, 1e-200, 0, 1][i] : 0));
    expectRank(A, 3, { rcond: 0 });
    expectRank(A, 1, { rcond: 1 });
    expectRank(gaussian(3, 7), 3, { rcond: 0 });
  });
});

test("any spectrum, shape and cutoff give LAPACK's rank", () => {
  const [side, exponents] = [fc.integer({ min: 1, max: 30 }), fc.array(fc.nat(56), { maxLength: 29 })];
  const property = fc.property(side, side, exponents, fc.nat(46), fc.nat(), (m, n, powers, cut, seed) => {
    const s = [0, ...powers].slice(0, Math.min(m, n)).map((power) => 10 ** (-power / 4));
    const [A, rcond] = [withSpectrum(m, n, s, seed), 10 ** (-(cut + 0.5) / 4)];
    expectRank(A, lapackRank(A, rcond), { rcond, seed });
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('small products of integers have their exact rank by default', () => {
  const side = fc.integer({ min: 1, max: 8 });
  const property = fc.property(
    side,
    side,
    side,
    fc.constantFrom(...dtypes),
    fc.nat(),
    (m, k, n, dtype, seed) => {
      const A = times(integers(m, k, seed), integers(k, n, seed + 1));
      expectRank(convert(A, dtype, 'row'), lapackRank(A, 1e-11));
    },
  );
  fc.assert(property, { seed: 2, numRuns: 300 });
});

test('the twins give the same bits on every route', async () => {
  for (const k of [148, 60]) {
    const A = withSpectrum(150, 170, geometric(k, 100));
    for (const options of [{}, { rcond: 0.1 }]) {
      expect(await rankAsync(A, options)).toBe(rank(A, options));
      expect((await nullSpaceAsync(A, options)).data).toEqual(nullSpace(A, options).data);
    }
  }
});

test('refuses a bad rcond, and a null space too large to hold', () => {
  expectError(() => rank([[1]], { rcond: 2 }), RangeError, 'ERR_OUT_OF_RANGE', 'rcond must be');
  const wide = SparseMatrix.fromTriplets(2, 100_000, [0], [5], [1]);
  expect(rank(wide)).toBe(1);
  expectError(() => nullSpace(wide), RangeError, 'ERR_TOO_LARGE', 'null space');
});

describeWithData('public matrices', () => {
  test.each(['karate', 'bcsstm01', 'lp_afiro', 'west0067', 'ash219', 'illc1033'])('%s', (name) => {
    const { matrix } = readMatrix(dataPath('mtx', `${name}.mtx`));
    expectRank(matrix, lapackRank(Matrix.from(matrix)));
  });
});
