import fc from 'fast-check';
import { SparseMatrix } from 'rankwise';
import { expect, test } from 'vitest';
import { densify, sparseMultiply, sparseNorm } from '#lib/kernels/native.js';
import { run, times } from '../../bench/reference.js';
import { layouts, orders, toSparse } from '../support/checks.js';
import {
  anyDtype,
  anyLayout,
  anySeed,
  anySize,
  arrayOf,
  describeEachSimd,
  entriesOf,
  expectExactly,
  forAll,
  integers,
  matrixOf,
  randomBelow,
  unset,
  withThreads,
} from './support.js';

/** A sparse matrix with unsorted and repeated indices and some empty lines, and its dense equal. */
function untidy({ m, k, perLine, dtype, order, seed }) {
  const random = randomBelow(seed);
  const [count, length] = order === 'row' ? [m, k] : [k, m];
  const [indptr, indices, data, lines] = [[0], [], [], matrixOf(count, length, () => 0)];
  for (let line = 0; line < count; line++) {
    for (let left = length && random(4) && random(2 * perLine); left > 0; left--) {
      indices.push(random(length));
      data.push(random(9) - 4);
      lines.data[line * length + indices.at(-1)] += data.at(-1);
    }
    indptr.push(data.length);
  }
  const A = SparseMatrix.wrap({ rows: m, cols: k, indptr, indices, data: arrayOf[dtype].from(data), order });
  return { A, dense: order === 'row' ? lines : lines.T };
}

const anySparse = {
  m: anySize,
  k: anySize,
  perLine: fc.constantFrom(0, 2, 20),
  dtype: anyDtype,
  order: fc.constantFrom(...orders),
  seed: anySeed,
};

function checkProduct(drawn) {
  const { m, k, n, dtype, alpha, x, c, seed } = drawn;
  const { A, dense } = untidy(drawn);
  const [X, C] = [integers(k, n, seed + 1, { dtype, ...x }), unset(m, n, { dtype, ...c })];
  run(sparseMultiply(alpha, A, X, C));
  const product = entriesOf(times(dense, X));
  expectExactly(C, (i, j) => alpha * product(i, j));
}

describeEachSimd(() => {
  test('sparseMultiply equals gemm, for CSR and CSC', () => {
    forAll(
      { ...anySparse, n: anySize, x: anyLayout, c: anyLayout, alpha: fc.constantFrom(1, -0.5) },
      checkProduct,
      200,
    );
  });

  test.each(layouts)('sparseMultiply equals gemm in parallel: %s, %s', (dtype, order) => {
    const drawn = { m: 601, k: 503, n: 70, perLine: 30, dtype, order, alpha: -2, seed: 0 };
    withThreads(3, () => checkProduct({ ...drawn, x: { order, gap: 1 }, c: { order: 'col', gap: 2 } }));
  });
});

test('densify adds repeated entries and clears the rest', () => {
  forAll({ ...anySparse, b: anyLayout }, (drawn) => {
    const { A, dense } = untidy(drawn);
    const B = unset(A.rows, A.cols, { dtype: A.dtype, ...drawn.b });
    run(densify(A, B));
    expectExactly(B, dense);
  });
});

test('sparseNorm adds repeated entries before squaring them', () => {
  forAll(anySparse, (drawn) => {
    const { A, dense } = untidy(drawn);
    const expected = Math.sqrt(dense.data.reduce((sum, value) => sum + value * value, 0));
    expect([run(sparseNorm(A)), run(sparseNorm(toSparse(dense)))]).toEqual([expected, expected]);
  });
});
