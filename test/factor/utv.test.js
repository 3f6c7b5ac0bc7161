import { Matrix, powerURV, randUTV, rurvROS, SparseMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { columnsOf, diagonalOf, rowsOf } from '#lib/core/matrix.js';
import { runSync } from '#lib/kernels/runners.js';
import { gaussianMatrix, rng } from '#lib/sketch/random.js';
import { columnScaled, gaussian, spectra, values, withSpectrum } from '../../bench/gallery.js';
import {
  columnNorms,
  fromEntries,
  lapackQr,
  minus,
  norm,
  spectrum,
  tails,
  times,
} from '../../bench/reference.js';
import { expectClose, expectError, largestRelativeError } from '../support/checks.js';
import { blocked, expectFactorization } from '../support/factorizations.js';
import { kernelsRunBy } from '../support/trace.js';

/** The worst ratio of ‖T₂₂‖_F to the least possible, over every k. */
function excess(T, s) {
  const [ours, best] = [tails(columnNorms(T.T)), tails(s)];
  return Math.max(...Array.from(s, (_, k) => ours[k] / best[k]));
}

describe('randUTV', () => {
  const cases = [120, 400].flatMap((n) => [
    [`fast decay, ${n}`, withSpectrum(n, n, spectra.fastDecay(n))],
    [`S shape to 1e-2, ${n}`, withSpectrum(n, n, spectra.sShape(n, 1e-2))],
    [`S shape to 1e-6, ${n}`, withSpectrum(n, n, spectra.sShape(n))],
    [`gap, ${n}`, withSpectrum(n, n, spectra.gap(n))],
    [`scaled columns, ${n}`, columnScaled(n + 30, n, 1e10)],
    [`wide, ${n}`, withSpectrum(n, 2 * n, spectra.fastDecay(n))],
  ]);

  test.each(cases)('with power 2, truncates within 1.1 times the error of the SVD: %s', (_, A) => {
    const s = spectrum(A);
    for (const seed of [0, 1, 2, 3])
      expect(excess(randUTV(A, { power: 2, factors: 'none', seed }).T, s)).toBeLessThan(1.1);
  });

  test('gains from each power step and from oversampling', () => {
    const s = spectra.fastDecay(240);
    const A = withSpectrum(300, 240, s);
    const errors = [0, 1, 2].map((power) =>
      [0, 30].map((oversample) => excess(randUTV(A, { power, oversample, blockSize: 30 }).T, s) - 1),
    );
    for (const [power, [plain, boosted]] of errors.entries()) {
      expect(boosted).toBeLessThan(plain / 3);
      if (power > 0) expect(plain).toBeLessThan(errors[power - 1][0]);
    }
    expect(errors[0][0]).toBeGreaterThan(0.1);
  });

  test('recycled samples improve the blocks after the first', () => {
    // Without power steps, only recycling can make later blocks better than the first on a self-similar spectrum.
    const s = values(200, (i) => 0.95 ** i);
    const ours = tails(
      columnNorms(randUTV(withSpectrum(260, 200, s), { power: 0, oversample: 20, blockSize: 20 }).T.T),
    );
    const excessAt = (k) => ours[k] / tails(s)[k] - 1;
    expect(excessAt(70)).toBeLessThan(excessAt(10));
  });

  test('finds the singular values on both sides of a gap', () => {
    const s = spectra.gap(400);
    const diagonal = diagonalOf(randUTV(withSpectrum(400, 400, s), { power: 2, blockSize: 100 }).T);
    expect(largestRelativeError(diagonal.slice(149, 151), s.slice(149))).toBeLessThan(0.03);
  });

  test('its first block leaves what the randomized SVD leaves (theorem 1)', () => {
    const A = withSpectrum(
      60,
      50,
      values(50, (i) => 1 / i),
    );
    const G = runSync(gaussianMatrix(A, 60, 10, rng(0, 'randUTV samples')));
    const W = lapackQr(times(A, A.T, A, A.T, G)).Q;
    const { T } = randUTV(A, { power: 1, oversample: 0, blockSize: 10 });
    expect(norm(rowsOf(T, 10))).toBeCloseTo(norm(minus(A, times(W, W.T, A))), 10);
  });

  test('refuses a V that cannot be held, before any work', () => {
    const wide = SparseMatrix.fromTriplets(1, 70000, [0], [5], [2]);
    expect(
      kernelsRunBy(() =>
        expectError(() => randUTV(wide), RangeError, 'ERR_TOO_LARGE', "factors: 'implicit'"),
      ),
    ).toEqual({});
    expect(randUTV(wide, { factors: 'implicit' }).T.get(0, 0)).toBeCloseTo(2, 14);
  });
});

describe('powerURV', () => {
  test('its leading columns span the range of the randomized SVD (theorem 1)', () => {
    const A = withSpectrum(
      60,
      50,
      values(50, (i) => 1 / i),
    );
    const G = runSync(gaussianMatrix(A, 50, 8, rng(0, 'powerURV samples')));
    const W = lapackQr(times(A, A.T, A, G)).Q;
    const U = columnsOf(powerURV(A, { power: 1 }).U, 0, 8);
    expect(norm(minus(times(U, U.T), times(W, W.T)))).toBeLessThan(1e-11);
  });

  test('gains from each power step, down to singular values near rounding', () => {
    const s = values(150, (i) => 10 ** (-i / 12));
    const A = withSpectrum(150, 150, s);
    const errors = [0, 1, 3].map((power) => excess(powerURV(A, { power }).R, s));
    expect(errors).toEqual(errors.toSorted((a, b) => b - a));
    expect(errors[2]).toBeLessThan(1.5);
  });
});

describe('rurvROS', () => {
  test.each([1, 2, 7, 64, 97, 210, 211])('mixes %i columns', (n) => {
    const A = gaussian(n + 3, n);
    expectFactorization(A, blocked.rurvROS(A));
  });

  test('sorts the mixed columns by norm', () => {
    const norms = Array.from(columnNorms(rurvROS(columnScaled(40, 33, 1e3)).R));
    expect(norms).toEqual(norms.toSorted((a, b) => b - a));
  });

  test('reveals a gap that unpivoted QR misses when columns repeat', () => {
    const B = gaussian(120, 50);
    const noise = gaussian(120, 100, 1);
    const A = fromEntries(120, 100, (i, j) => B.get(i, j >> 1) + 1e-10 * noise.get(i, j));
    const afterGap = (R) => norm(rowsOf(R, 50)) / norm(A);
    expect(afterGap(rurvROS(A).R)).toBeLessThan(1e-7);
    expect(afterGap(lapackQr(A).R)).toBeGreaterThan(0.1);
  });

  test.each([0, 120, 246])('at a prime length, reveals five columns from %i on', (first) => {
    const G = gaussian(260, 251);
    const A = fromEntries(260, 251, (i, j) => G.get(i, j) * (j >= first && j < first + 5 ? 1 : 1e-10));
    expect(norm(rowsOf(rurvROS(A).R, 5)) / norm(A)).toBeLessThan(1e-7);
  });

  test('applies V without forming it', () => {
    const A = gaussian(2, 100_003);
    const { U, R, V } = rurvROS(A, { factors: 'implicit' });
    expectClose(V.apply(U.apply(R).T).T, Matrix.from(A));
  });
});
