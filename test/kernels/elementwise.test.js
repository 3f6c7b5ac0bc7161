import { describe, expect, test } from 'vitest';
import { indexRange } from '#lib/core/arrays.js';
import {
  axpby,
  copyUpper,
  fill,
  leadingSigns,
  permuteColumns,
  scaleColumns,
  swapColumns,
  widen,
} from '#lib/kernels/native.js';
import { run } from '../../bench/reference.js';
import { layouts } from '../support/checks.js';
import {
  anyDtype,
  anyLayout,
  anySeed,
  anySize,
  entriesOf,
  expectExactly,
  forAll,
  integers,
  matrixOf,
  randomBelow,
  relaid,
  unset,
  withThreads,
} from './support.js';

/** Where the columns end up after the swaps. */
function afterSwaps(count, swaps) {
  const perm = indexRange(count);
  for (const [j, other] of swaps.entries()) [perm[j], perm[other]] = [perm[other], perm[j]];
  return perm;
}

// Each check is given A, its entries before the call, a layout for a second matrix, and random integers.
const checks = {
  'axpby copies between any two layouts without reading its target'(A, a, layout) {
    const B = unset(A.rows, A.cols, layout);
    run(axpby(-2, A, 0, B));
    expectExactly(B, (i, j) => -2 * a(i, j));
  },
  'axpby adds a multiple of its target'(A, a, layout) {
    const B = matrixOf(A.rows, A.cols, (i, j) => i - j, layout);
    run(axpby(3, A, 0.5, B));
    expectExactly(B, (i, j) => 3 * a(i, j) + 0.5 * (i - j));
  },
  'fill sets the diagonal and the rest'(A) {
    run(fill(A, 7, -8));
    expectExactly(A, (i, j) => (i === j ? -8 : 7));
  },
  'widen gives the same numbers in float64'(A, a) {
    const B = unset(A.rows, A.cols, { order: A.order, gap: 3 });
    run(widen(A, B));
    expectExactly(B, a);
  },
  'copyUpper zeroes what lies below, also in place'(A, a, layout) {
    for (const B of [unset(A.rows, A.cols, layout), A]) {
      run(copyUpper(2, A, B));
      expectExactly(B, (i, j) => (i <= j ? 2 * a(i, j) : 0));
    }
  },
  'scaleColumns scales each by its factor'(A, a) {
    run(
      scaleColumns(
        A,
        Float64Array.from(indexRange(A.cols), (j) => j - 2.5),
      ),
    );
    expectExactly(A, (i, j) => a(i, j) * (j - 2.5));
  },
  'swapColumns swaps in sequence'(A, a, _, random) {
    const swaps = new Int32Array(A.cols - random(A.cols / 4)).map(() => random(A.cols));
    const perm = afterSwaps(A.cols, swaps);
    run(swapColumns(A, swaps));
    expectExactly(A, (i, j) => a(i, perm[j]));
  },
  'permuteColumns gives A[:, perm]'(A, a, _, random) {
    const perm = afterSwaps(
      A.cols,
      indexRange(A.cols).map(() => random(A.cols)),
    );
    run(permuteColumns(A, perm.slice()));
    expectExactly(A, (i, j) => a(i, perm[j]));
  },
  'leadingSigns gives the sign of the first largest entry'(A, a) {
    const signs = new Float64Array(A.cols);
    run(leadingSigns(A, signs));
    const expected = signs.map((_, j) => {
      let lead = 0;
      for (let i = 0; i < A.rows; i++) if (Math.abs(a(i, j)) > Math.abs(lead)) lead = a(i, j);
      return lead < 0 ? -1 : 1;
    });
    expect(signs).toEqual(expected);
  },
};

describe.each(Object.entries(checks))('%s', (_, body) => {
  function check({ m, n, dtype, a, b, seed }) {
    const A = integers(m, n, seed, { dtype, ...a });
    body(A, entriesOf(relaid(A)), { dtype, ...b }, randomBelow(seed));
  }

  test('at small and edge sizes', () => {
    forAll({ m: anySize, n: anySize, dtype: anyDtype, a: anyLayout, b: anyLayout, seed: anySeed }, check);
  });

  test('in parallel', () => {
    for (const [seed, [dtype, order]] of layouts.entries()) {
      const [m, n] = dtype === 'float64' ? [230, 601] : [20_001, 7];
      const b = { order: 'col', gap: 2 };
      withThreads(2, () => check({ m, n, dtype, a: { order, gap: 1 }, b, seed }));
    }
  });
});

test.each(layouts)(
  'leadingSigns counts entries within 1%% of the largest as ties: %s, %s',
  (dtype, order) => {
    const columns = [
      [-0.995, 1, 0],
      [-0.985, 1, 0],
      [0.1, 0.995, -1],
      [0.1, 0.985, -1],
      [0, 0, 0],
      [0, 0, -1e-30],
    ];
    const signs = new Float64Array(6);
    run(
      leadingSigns(
        matrixOf(3, 6, (i, j) => columns[j][i], { dtype, order }),
        signs,
      ),
    );
    expect([...signs]).toEqual([-1, 1, 1, -1, 1, -1]);
  },
);
