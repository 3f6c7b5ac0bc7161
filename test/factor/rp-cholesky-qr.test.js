import { qr, rpCholeskyQR } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { choleskyQr } from '#lib/factor/orthonormalise.js';
import { runSync } from '#lib/kernels/runners.js';
import { coherent, convert, gaussian, geometric, withSpectrum } from '../../bench/gallery.js';
import { copy, fromEntries, minus, norm2, orthogonalityDefect, times } from '../../bench/reference.js';
import { expectClose, expectError, expectOrthonormal } from '../support/checks.js';
import { expectFactorization, thin } from '../support/factorizations.js';
import { kernelsRunBy } from '../support/trace.js';

const worstCase = coherent(6000, 100, 1e15);

function expectAccurate(A, { Q, R }) {
  expect(norm2(orthogonalityDefect(Q))).toBeLessThan(1e-13);
  expect(norm2(minus(A, times(Q, R))) / norm2(A)).toBeLessThan(1e-15);
}

test('plain CholeskyQR cannot factor the worst case', () => {
  expect(runSync(choleskyQr(copy(worstCase), 3)).orthonormal).toBe(false);
});

test.each([
  ['float32', 1e-39],
  ['float32', 1e-41],
  ['float64', 1e-310],
])('a subnormal column of %s, at %d, leaves the factors finite', (dtype, size) => {
  const wave = (i, j) => Math.sin(1 + i * i + 7 * j * i + j) * (j === 19 ? size : 1);
  const A = convert(fromEntries(4000, 20, wave), dtype, 'row');
  for (const factor of [qr, rpCholeskyQR]) {
    for (let seed = 0; seed < 4; seed++) {
      const { Q, R } = factor(A, { seed });
      expectOrthonormal(Q);
      expectClose(times(Q, R), A, dtype);
    }
  }
});

describe.each(['dct', 'sparse'])('with the %s sketch', (sketch) => {
  test.each([0, 1, 2, 3, 4])('factors the worst case of the paper to rounding, seed %i', (seed) => {
    const result = rpCholeskyQR(worstCase, { sketch, seed });
    expect(result.method).toBe('rpCholeskyQR');
    expectAccurate(worstCase, result);
  });

  test('factors an incoherent matrix of prime height in one pass', () => {
    const A = withSpectrum(6007, 100, geometric(100, 1e7));
    let result;
    expect(kernelsRunBy(() => (result = rpCholeskyQR(A, { sketch }))).potrf).toBe(1);
    expectAccurate(A, result);
  });

  test('factors float32 with a condition number of 1/ε', () => {
    const A = convert(coherent(3000, 50, 1e7), 'float32', 'row');
    expectFactorization(A, thin(rpCholeskyQR, { sketch })(A));
  });

  test('factors a matrix of exactly lower rank', () => {
    const B = gaussian(2000, 20);
    const A = fromEntries(2000, 60, (i, j) => B.get(i, j % 20));
    expectAccurate(A, rpCholeskyQR(A, { sketch }));
  });

  test('falls back to Householder QR on a zero column, also in place', () => {
    const A = fromEntries(500, 10, (i, j) => (j === 4 ? 0 : Math.sin(i * (j + 1))));
    const result = rpCholeskyQR(copy(A), { sketch, overwrite: true });
    expect(result.method).toBe('householder');
    expectAccurate(A, result);
  });

  test('detects a sketch that is too small, and recovers', () => {
    const A = coherent(2000, 40, 1e12);
    const kernel = sketch === 'dct' ? 'dctSample' : 'sparseMultiply';
    const draws = Array.from(
      { length: 12 },
      (_, seed) =>
        kernelsRunBy(() => {
          const { Q, R } = rpCholeskyQR(copy(A), { sketch, seed, oversample: 0, overwrite: true });
          expect(norm2(orthogonalityDefect(Q))).toBeLessThan(1e-13);
          expect(norm2(minus(A, times(Q, R)))).toBeLessThan(1e-14);
        })[kernel],
    );
    expect(draws).toContain(2);
  });
});

test('refuses a wide matrix', () => {
  expectError(
    () => rpCholeskyQR(gaussian(3, 4)),
    RangeError,
    'ERR_SHAPE',
    'at least as many rows as columns; received 3 × 4',
  );
});
