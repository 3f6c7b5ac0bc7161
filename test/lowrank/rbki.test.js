import { Matrix, rbki, rsvd, SparseMatrix } from 'rankwise';
import { describe, expect, test, vi } from 'vitest';
import { indexRange } from '#lib/core/arrays.js';
import { TwoSidedKrylov } from '#lib/lowrank/rbki.js';
import { convert, gaussian, values, withSpectrum } from '../../bench/gallery.js';
import { columnNorms, copy, minus, scaled, spectrum, svdError, times } from '../../bench/reference.js';
import {
  expectError,
  expectSvd,
  eye,
  largestRelativeError,
  residuals,
  toOperator,
} from '../support/checks.js';

const slow = values(400, (i) => i ** -0.5);
const A = withSpectrum(900, 400, slow);

function worstResidual(M, result) {
  return Math.max(
    ...residuals(M, result).flatMap((R) => Array.from(columnNorms(R), (norm, i) => norm / result.s[i])),
  );
}

test.each([undefined, 1e-2, 1e-8, 1e-12])('meets accuracy %s in every triplet', (accuracy) => {
  for (const M of [A, A.T]) {
    const result = rbki(M, { rank: 20, accuracy });
    expectSvd(M, result);
    expect(result.converged).toBe(true);
    expect(worstResidual(M, result)).toBeLessThanOrEqual(accuracy ?? 1e-4);
    expect(largestRelativeError(result.s, slow)).toBeLessThan(Math.max(1e-13, 20 * (accuracy ?? 1e-4) ** 2));
  }
});

test('meets the float32 default, and stops at rounding level when asked for more', () => {
  const M = convert(A, 'float32', 'row');
  expect(worstResidual(M, rbki(M, { rank: 20 }))).toBeLessThan(1e-3);
  const result = rbki(M, { rank: 20, accuracy: 0 });
  expect([result.converged, result.products < 100]).toEqual([true, true]);
  expect(worstResidual(M, result)).toBeLessThan(3e-5);
});

test('counts its products, takes none twice, and stops at maxProducts', () => {
  for (const maxProducts of [1, 2, 5, 6]) {
    const operator = toOperator(A);
    const result = rbki(operator, { rank: 12, blockSize: 10, maxProducts });
    expect(operator.widths).toEqual(Array(maxProducts).fill(10));
    expect([result.products, result.converged]).toEqual([maxProducts, false]);
    expectSvd(A, result);
    expect(result.error).toBeCloseTo(svdError(A, result), 12);
  }
});

test('beats subspace iteration for the same products', () => {
  const krylov = rbki(A, { rank: 20, blockSize: 24, maxProducts: 8 });
  const subspace = rsvd(A, { rank: 20, oversample: 4, power: 3 });
  expect(largestRelativeError(krylov.s, slow)).toBeLessThan(largestRelativeError(subspace.s, slow) / 10);
});

test('restarts on a flat spectrum, and stays orthonormal and accurate', () => {
  const G = gaussian(1500, 1000);
  const restart = vi.spyOn(TwoSidedKrylov.prototype, 'restart');
  const result = rbki(G, { rank: 5, accuracy: 1e-10 });
  expect(restart.mock.calls.length).toBeGreaterThan(1);
  restart.mockRestore();
  expect(result.converged).toBe(true);
  expectSvd(G, result);
  expect(worstResidual(G, result)).toBeLessThan(1e-10);
  expect(largestRelativeError(result.s, spectrum(G))).toBeLessThan(1e-13);
});

describe('repeated singular values', () => {
  const tailsOf = { slow: (i) => 0.9 * (i - 15) ** -0.5, fast: (i) => 2 ** (15 - i), none: () => 0 };
  test.each(Object.entries(tailsOf))('all fifteen copies are found above a %s tail', (_, tail) => {
    const s = values(300, (i) => (i <= 15 ? 1 : tail(i)));
    const M = withSpectrum(400, 300, s);
    for (const blockSize of [undefined, 1, 4]) {
      const result = rbki(M, { rank: 20, blockSize });
      expect(result.converged).toBe(true);
      expectSvd(M, result);
      for (const [i, value] of result.s.entries()) expect(value).toBeCloseTo(s[i], 6);
    }
  });

  test('so are copies in the middle of the spectrum, and near copies', () => {
    for (const spread of [0, 1e-9, 1e-6, 1e-4]) {
      const s = values(300, (i) => (i <= 3 ? 5 - i : i <= 23 ? 1 - spread * i : 0.5 * 0.8 ** (i - 23)));
      expect(largestRelativeError(rbki(withSpectrum(300, 300, s), { rank: 26 }).s, s)).toBeLessThan(1e-4);
    }
  });

  test('the identity breaks down at every step, and is still solved', () => {
    const result = rbki(eye(200), { rank: 30 });
    expectSvd(eye(200), result);
    expect(worstResidual(eye(200), result)).toBeLessThan(1e-14);
  });
});

test('an Operator whose two products disagree is refused', () => {
  const operator = toOperator(A, {
    applyTranspose: (X) => times(gaussian(400, 900), X),
    frobeniusNorm: undefined,
  });
  expectError(() => rbki(operator, { rank: 5 }), RangeError, 'ERR_INVALID_OPERATOR', 'transpose');
});

describe('the examples of Tropp and Webber', () => {
  const diagonal = (s) =>
    SparseMatrix.fromTriplets(s.length, s.length, indexRange(s.length), indexRange(s.length), s);
  const leading = ({ U, s, V }) =>
    [0, 1, 2, 3].map((i) => s.reduce((sum, value, j) => sum + U.get(i, j) * value * V.get(i, j), 0));
  const expectWithin = (actual, expected, margin) => {
    for (const [i, value] of actual.entries())
      expect(Math.abs(value - expected[i]), `entry ${i}`).toBeLessThan(margin);
  };

  test('1: a few products recover the diagonal from noise that defeats the plain method', () => {
    const s = values(10_000, (i) => Math.exp(-0.1 * (i - 1)));
    const plain = { rank: 50, oversample: 0, power: 0 };
    expectWithin(leading(rsvd(diagonal(s), plain)), [1, 0.905, 0.819, 0.741], 1e-3);

    const B = gaussian(10_000, 10_000);
    for (let i = 0; i < B.data.length; i++) B.data[i] *= 0.002;
    for (const [i, value] of s.entries()) B.data[i * 10_001] += value;
    const exact = [0, 1, 2, 3].map((i) => B.get(i, i));
    const shortfalls = (result) => leading(result).map((value, i) => exact[i] - value);
    const after = (maxProducts) => shortfalls(rbki(B, { rank: 150, blockSize: 50, maxProducts }));
    // Five products fall short of B's entries by under 0.01, where subspace iteration is short by up to
    // 0.055 in the paper. The shortfalls that it prints for RBKI, those of the best rank 50, take six.
    expectWithin(after(5), [0, 0, 0, 0], 0.01);
    expectWithin(after(6), [0.002, 0.003, 0.003, 0.004], 0.0015);
    expectWithin(leading(rsvd(B, plain)), [0.123, 0.082, 0.098, 0.049], 0.06);
  });

  test('2: the spectral error after ten products is within the bound', () => {
    const [n, r, k, m] = [100_000, 75, 100, 10];
    const s = values(n, (i) => Math.max(Math.exp(-i / 25), (1 - i / n) / 25));
    const x = 1 + (r / (k - r - 1)) * s.slice(r).reduce((sum, value) => sum + (value / s[r]) ** 2, 0);
    const bound = s[r] * Math.exp(Math.log(4 * x) ** 2 / (8 * (m - 2) ** 2));
    expect(bound).toBeCloseTo(0.0652, 4);

    // Power steps on the residual, started on the leading coordinates, where its norm lies.
    const spectralError = ({ U, s: found, V }) => {
      const US = scaled(U, found);
      let X = Matrix.wrap(new Float64Array(n).fill(1, 0, 200), n, 1);
      for (let step = 0; step < 30; step++) {
        const [left, right] = step % 2 === 0 ? [US, V] : [V, US];
        X = copy(X, 'col', 1 / columnNorms(X)[0]);
        X = minus(scaled(X.T, s).T, times(left, times(right.T, X)));
      }
      return columnNorms(X)[0];
    };
    const B = diagonal(s);
    expect(spectralError(rbki(B, { rank: (k * m) / 2, blockSize: k, maxProducts: m }))).toBeLessThan(bound);
    expect(spectralError(rsvd(B, { rank: k, oversample: 0, power: 0 }))).toBeGreaterThan(5 * bound);
  });
});
