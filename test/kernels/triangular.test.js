import fc from 'fast-check';
import { describe, test } from 'vitest';
import { trmm, trsm } from '#lib/kernels/native.js';
import { run, times } from '../../bench/reference.js';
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
  relaid,
  withThreads,
} from './support.js';

/** B, BR, and R with NaN in its other triangle. Powers of two on the diagonal make the solve exact. */
function problem({ m, n, upper, dtype, r, seed }) {
  const entry = entriesOf(integers(n, n, seed));
  const triangle = (outside) => (i, j) =>
    i === j ? [2, -1, 4][i % 3] : i < j === upper ? entry(i, j) : outside;
  const B = integers(m, n, seed + 1);
  return {
    B,
    BR: times(B, matrixOf(n, n, triangle(0))),
    R: matrixOf(n, n, triangle(Number.NaN), { dtype, ...r }),
  };
}

describe.each([
  ['trmm', trmm, 'B', 'BR'],
  ['trsm', trsm, 'BR', 'B'],
])('%s', (_, kernel, from, to) => {
  function check(drawn) {
    const parts = problem(drawn);
    const X = relaid(parts[from], { dtype: drawn.dtype, ...drawn.b });
    run(kernel(X, parts.R, drawn.upper));
    expectExactly(X, parts[to]);
  }

  test('agrees with gemm, and reads one triangle only', () => {
    forAll(
      {
        m: anySize,
        n: anySize,
        upper: fc.boolean(),
        dtype: anyDtype,
        b: anyLayout,
        r: anyLayout,
        seed: anySeed,
      },
      check,
    );
  });

  test.each(layouts)('agrees in parallel over row blocks: %s, %s', (dtype, order) => {
    const drawn = { m: 4001, n: 50, upper: order === 'row', dtype, b: { order, gap: 1 }, r: {}, seed: 0 };
    withThreads(3, () => check(drawn));
  });
});
