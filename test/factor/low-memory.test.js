// The routes that the factorizations take under `overwrite` with implicit factors, from a million entries up.
import fc from 'fast-check';
import { hqrrp, powerURV, qr, rpCholeskyQR, rurvROS } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { applySwaps, indexRange } from '#lib/core/arrays.js';
import { diagonalOf } from '#lib/core/matrix.js';
import { swapsFor } from '#lib/factor/qr/pivots.js';
import { coherent, columnScaled, convert, gaussian, geometric, withSpectrum } from '../../bench/gallery.js';
import { columnNorms, copy, lapackQr, permuted, tails, times } from '../../bench/reference.js';
import { expectClose, expectOrthonormal, expectUpper, eye, largestRelativeError } from '../support/checks.js';
import { kernelsRunBy } from '../support/trace.js';

const lean = { overwrite: true, factors: 'implicit' };
const formed = (Q) => Q.apply(convert(eye(Q.cols), Q.dtype, 'row'));
const magnitudes = (R) => diagonalOf(R).map(Math.abs);

function expectQr(A, { Q, R }) {
  expectOrthonormal(formed(Q));
  expectUpper(R);
  expectClose(Q.apply(R), A);
}

test('swapsFor brings any choice of columns to the front', () => {
  fc.assert(
    fc.property(fc.uniqueArray(fc.nat(11)), (wanted) => {
      const order = indexRange(12);
      applySwaps(order, swapsFor(Int32Array.from(wanted)));
      expect([...order.subarray(0, wanted.length)]).toEqual(wanted);
    }),
    { seed: 1 },
  );
});

describe.each([
  ['fast decay', () => withSpectrum(120, 9000, geometric(120, 1e8))],
  ['scaled columns', () => columnScaled(120, 9000, 1e40)],
])('hqrrp on a wide matrix, with %s', (_, make) => {
  test.each([
    ['qr', 'row'],
    ['lu', 'col'],
  ])('finds %s pivots a stretch at a time, as good as those of dgeqp3', (pivoting, order) => {
    const A = make();
    let result;
    const kernels = kernelsRunBy(() => {
      result = hqrrp(copy(A, order), { ...lean, pivoting, oversample: 16 });
    });
    expect(kernels.qrPivots).toBeGreaterThan(10 * kernels.factorPanel);
    expectQr(permuted(A, result.perm), result);
    const classical = lapackQr(A, { pivot: true, formQ: false }).R;
    const [ours, theirs] = [result.R, classical].map((R) => tails(columnNorms(R.T)));
    expect(Math.max(...ours.slice(0, 108).map((norm, k) => norm / theirs[k]))).toBeLessThan(1.5);
  });
});

describe('rpCholeskyQR', () => {
  test.each([
    ['rpCholeskyQR', 'householder'],
    ['choleskyQR2', 'rpCholeskyQR'],
  ])("qr's method %s ends in %s where no sketch fits", (method, finished) => {
    const A = withSpectrum(4000, 300, geometric(300, 1e12));
    const result = qr(copy(A, 'row'), { ...lean, method });
    expect(result.method).toBe(finished);
    expectQr(A, result);
  });

  test.each([
    ['dct', 'row', 'float64', 1e15],
    ['sparse', 'col', 'float64', 1e15],
    ['dct', 'col', 'float32', 1e6],
  ])('works within a small %s sketch of a coherent matrix (%s, %s)', (sketch, order, dtype, condition) => {
    const A = convert(coherent(6400, 160, condition), dtype, order);
    let result;
    const kernels = kernelsRunBy(() => {
      result = rpCholeskyQR(copy(A, order), { ...lean, sketch });
    });
    expect([result.method, kernels.gram]).toEqual(['rpCholeskyQR', undefined]);
    expectQr(A, result);
  });

  test('hands over where no sketch fits, unless it is given one', () => {
    const A = gaussian(3400, 300);
    const [handed, kept] = [{}, { oversample: 600 }].map((options) =>
      rpCholeskyQR(copy(A), { ...lean, ...options }),
    );
    expect([handed.method, kept.method]).toEqual(['householder', 'rpCholeskyQR']);
    expectQr(A, handed);
    expectClose(handed.R, kept.R);
  });
});

test('qr takes a Gram matrix only where that is small beside A', () => {
  const methods = [gaussian(6400, 160), gaussian(32_000, 32)].map((A) => qr(A, lean).method);
  expect(methods).toEqual(['householder', 'choleskyQR2']);
});

test.each([
  ['powerURV', 10_000, 100, 'row', { power: 1 }],
  ['powerURV', 300, 3400, 'col', { power: 2 }],
  ['powerURV', 5000, 200, 'col', { rank: 60 }],
  ['rurvROS', 100, 10_000, 'row', {}],
])(
  '%s at %i × %i (%s, %o) gives the triangle that it gives with room to spare',
  (name, m, n, order, options) => {
    const driver = { powerURV, rurvROS }[name];
    const A = withSpectrum(m, n, geometric(Math.min(m, n), 1e6));
    const { U, R, V } = driver(copy(A, order), { ...options, ...lean });
    const spacious = driver(A, { ...options, factors: 'none' });
    expect(largestRelativeError(magnitudes(R), magnitudes(spacious.R))).toBeLessThan(1e-7);
    const X = gaussian(n, 3);
    expectClose(times(R, X), U.applyTranspose(times(A, V.apply(X))));
  },
);
