import fc from 'fast-check';
import { expect, test } from 'vitest';
import { indexRange } from '#lib/core/arrays.js';
import { qrPivots } from '#lib/kernels/native.js';
import { columnScaled, gaussian } from '../../bench/gallery.js';
import { copy, float64, lapackQr, run } from '../../bench/reference.js';
import { layouts } from '../support/checks.js';
import {
  anyDtype,
  anyLayout,
  anySeed,
  anySize,
  describeEachSimd,
  expectExactly,
  forAll,
  matrixOf,
  relaid,
  withThreads,
} from './support.js';

/** The columns that the swaps bring to the front. */
function chosen(Y, count) {
  const [swaps, perm] = [new Int32Array(count).fill(-1), indexRange(Y.cols)];
  run(qrPivots(Y, swaps));
  for (const [j, other] of swaps.entries()) [perm[j], perm[other]] = [perm[other], perm[j]];
  return [...perm.subarray(0, count)];
}

// qrPivots works in double whatever it is given, so dgeqp3 is its equal in both precisions.
const classical = (Y, count) => [
  ...lapackQr(float64(Y), { pivot: true, formQ: false }).perm.subarray(0, count),
];

describeEachSimd(() => {
  test('chooses the pivots of geqp3, and preserves the sketch', () => {
    const share = fc.constantFrom(1, 0.5);
    forAll({ m: anySize, n: anySize, share, dtype: anyDtype, y: anyLayout, seed: anySeed }, (d) => {
      const Y = relaid(gaussian(d.m, d.n, d.seed), { dtype: d.dtype, ...d.y });
      const [before, count] = [relaid(Y), Math.ceil(d.share * Math.min(d.m, d.n))];
      expect(chosen(Y, count)).toEqual(classical(Y, count));
      expectExactly(Y, before);
    });
  });

  test.each(layouts)('chooses them in parallel: %s, %s', (dtype, order) => {
    const Y = relaid(gaussian(44, 2501), { dtype, order, gap: 1 });
    expect(withThreads(3, () => chosen(Y, 36))).toEqual(classical(Y, 36));
  });

  test.each([
    ['float64', 1e300],
    ['float64', 1e-290],
    ['float32', 1e30],
    ['float32', 1e-25],
  ])('chooses them for graded %s columns near %d', (dtype, scale) => {
    const Y = columnScaled(30, 70, 1e10);
    expect(chosen(relaid(copy(Y, 'col', scale), { dtype }), 30)).toEqual(classical(Y, 30));
  });

  test('passes over a copy of a chosen column', () => {
    const rows = [
      [9, 9, 0, 0],
      [0, 0, 0, 2],
      [0, 0, 1, 0],
    ];
    expect(
      chosen(
        matrixOf(3, 4, (i, j) => rows[i][j]),
        3,
      ),
    ).toEqual([0, 3, 2]);
  });

  test('moves nothing in a zero sketch', () => {
    expect(
      chosen(
        matrixOf(4, 40, () => 0),
        4,
      ),
    ).toEqual([0, 1, 2, 3]);
  });
});
