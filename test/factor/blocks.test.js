import fc from 'fast-check';
import * as exported from 'rankwise';
import { expect, test } from 'vitest';
import { block } from '#lib/core/matrix.js';
import { observeKernels } from '#lib/kernels/runners.js';
import { convert, gaussian } from '../../bench/gallery.js';
import { minus, norm } from '../../bench/reference.js';
import { expectError, expectResult } from '../support/checks.js';

const rankwise = { ...exported };
const cuts = (length) => fc.tuple(fc.nat(length), fc.nat(length)).map((ends) => ends.sort((a, b) => a - b));

test.each([
  ['qr', 'Q', { method: 'householder' }],
  ['qr', 'Q', { method: 'tsqr' }],
  ['qr', 'Q', { method: 'tiled' }],
  ['hqrrp', 'Q', { blockSize: 7 }],
  ['hqrrp', 'Q', { blockSize: 7, tol: 0.7 }],
  ['randUTV', 'U', { blockSize: 7 }],
  ['randUTV', 'V', { blockSize: 4, rank: 8 }],
  ['rurvROS', 'V', {}],
  ['rpCholeskyQR', 'Q', {}],
  ['rrqr', 'Q', {}],
])(
  'any block of the implicit factor from %s, %s with %o, is that of the formed one',
  async (name, field, options) => {
    for (const [rows, cols, dtype] of [
      [200, 60, 'float64'],
      [33, 30, 'float64'],
      [90, 20, 'float32'],
    ]) {
      const A = convert(gaussian(rows, cols), dtype, 'row');
      const [formed, Q] = ['explicit', 'implicit'].map(
        (factors) => rankwise[name](A, { ...options, factors })[field],
      );
      const property = fc.property(cuts(Q.rows), cuts(Q.cols), ([i, below], [j, right]) => {
        const B = Q.block(i, j, below - i, right - j, { order: 'col' });
        expectResult(B, below - i, right - j, dtype, 'col');
        expect(norm(minus(B, block(formed, i, j, B.rows, B.cols)))).toBeLessThan(
          dtype === 'float32' ? 1e-5 : 1e-13,
        );
      });
      fc.assert(property, { seed: 2, numRuns: 30 });
      expect(await Q.blockAsync()).toEqual(Q.block(0, 0, Q.rows, Q.cols));
    }
  },
);

test('after the first, a block of a tall Q touches only its own rows and the top', () => {
  const { Q } = rankwise.qr(gaussian(50_000, 70), { method: 'householder', factors: 'implicit' });
  Q.block(0, 0, 1, 1);
  let longest = 0;
  observeKernels((_name, _time, call) => {
    for (const [at, value] of call.entries())
      if (ArrayBuffer.isView(value)) longest = Math.max(longest, call[at + 1]);
  });
  Q.block(40_000, 0, 100);
  observeKernels(undefined);
  expect(longest).toBe(100);
});

test('a block outside the factor is refused', () => {
  const { Q } = rankwise.qr(gaussian(9, 4), { factors: 'implicit' });
  for (const args of [[10], [0, 5], [8, 0, 2], [0, 1, 1, 4], [-1], [0.5]])
    expectError(() => Q.block(...args), RangeError, 'ERR_OUT_OF_RANGE', /must be/);
});
