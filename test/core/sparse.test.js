import fc from 'fast-check';
import { Matrix, matmul, SparseMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { anyDtype, arrayOf, forAll } from '../kernels/support.js';
import { expectError } from '../support/checks.js';

/** Row 0 is unsorted and repeats a column; row 1 is empty. */
const parts = (changes) => ({
  rows: 3,
  cols: 4,
  indptr: Int32Array.of(0, 3, 3, 4),
  indices: Int32Array.of(3, 0, 3, 1),
  data: Float64Array.of(1, 2, 4, 8),
  ...changes,
});
const dense = [
  [2, 0, 0, 5],
  [0, 0, 0, 0],
  [0, 8, 0, 0],
];

function expectEntries(A, expected) {
  expect(Matrix.from(A).toArray()).toEqual(expected);
  expect(Matrix.from(A.T).T.toArray()).toEqual(expected);
  expect(expected.map((row, i) => row.map((_, j) => A.get(i, j)))).toEqual(expected);
}

describe('SparseMatrix.wrap', () => {
  test('reads CSR and CSC, and adds repeated entries', () => {
    const A = SparseMatrix.wrap(parts());
    expect(A).toMatchObject({ rows: 3, cols: 4, nnz: 4, order: 'row', dtype: 'float64' });
    expectEntries(A, dense);
    expectEntries(SparseMatrix.wrap(parts({ rows: 4, cols: 3, order: 'col' })).T, dense);
  });

  test('shares its arrays, as its transpose does', () => {
    const given = parts({ data: Float32Array.of(1, 2, 4, 8) });
    const A = SparseMatrix.wrap(given);
    for (const name of ['indptr', 'indices', 'data'])
      for (const S of [A, A.T]) expect(S[name]).toBe(given[name]);
    expect([A.dtype, Matrix.from(A).dtype]).toEqual(['float32', 'float32']);
  });

  test('converts other arrays, and ignores spare capacity', () => {
    const A = SparseMatrix.wrap(
      parts({
        indptr: BigInt64Array.of(0n, 3n, 3n, 4n),
        indices: [3, 0, 3, 1, 99],
        data: Uint8Array.of(1, 2, 4, 8, 99),
      }),
    );
    expect({ ...A }).toMatchObject(parts());
  });

  test.each([
    [
      'indices[1] must be an index below 4; received 4',
      { indices: Int32Array.of(0, 4, 0, 0) },
      'ERR_OUT_OF_RANGE',
    ],
    ['indices[0] must be an index below 4; received -1', { indices: [-1, 0, 0, 0] }, 'ERR_OUT_OF_RANGE'],
    ['received 0.5', { indices: [0.5, 0, 0, 0] }, 'ERR_OUT_OF_RANGE'],
    ['received 4294967296', { indices: [2 ** 32, 0, 0, 0] }, 'ERR_OUT_OF_RANGE'],
    ['indptr[0] must be 0; received 1', { indptr: [1, 3, 3, 4] }, 'ERR_OUT_OF_RANGE'],
    ['indptr[2] must be at least 3', { indptr: [0, 3, 2, 4] }, 'ERR_OUT_OF_RANGE'],
    ['order must be one of', { order: 'csr' }, 'ERR_OUT_OF_RANGE'],
    ['indptr must have 4 entries; received 3', { indptr: [0, 3, 4] }, 'ERR_SHAPE'],
    ['indptr must have 4 entries; received 5', { indptr: [0, 3, 3, 4, 4] }, 'ERR_SHAPE'],
    ['indices must have 4 entries; received 1', { indices: [0] }, 'ERR_SHAPE'],
    ['data must have 4 entries; received 1', { data: [0] }, 'ERR_SHAPE'],
    ['indices must be an array of integers', { indices: undefined }, 'ERR_INVALID_TYPE'],
    ['cols must be an integer', { cols: undefined }, 'ERR_INVALID_TYPE'],
  ])('refuses with: %s', (message, changes, code) => {
    expectError(
      () => SparseMatrix.wrap(parts(changes)),
      code === 'ERR_INVALID_TYPE' ? TypeError : RangeError,
      code,
      message,
    );
  });
});

describe('SparseMatrix.fromTriplets', () => {
  test('sums repeated positions into sorted rows', () => {
    const triplets = fc.array(fc.tuple(fc.nat(4), fc.nat(6), fc.integer({ min: -9, max: 9 })), {
      maxLength: 50,
      size: 'max',
    });
    forAll({ triplets, dtype: anyDtype }, ({ triplets, dtype }) => {
      const [i, j, values] = [0, 1, 2].map((part) => triplets.map((triplet) => triplet[part]));
      const expected = Array.from({ length: 5 }, () => new Array(7).fill(0));
      for (const [row, column, value] of triplets) expected[row][column] += value;
      const A = SparseMatrix.fromTriplets(5, 7, i, j, arrayOf[dtype].from(values));
      expectEntries(A, expected);
      const columnsIn = (row) => [...new Set(j.filter((_, e) => i[e] === row))].sort((a, b) => a - b);
      expect([A.dtype, [...A.indices]]).toEqual([dtype, expected.flatMap((_, row) => columnsIn(row))]);
    });
  });

  test('refuses positions outside the shape, and lists of unequal length', () => {
    const make =
      (...lists) =>
      () =>
        SparseMatrix.fromTriplets(2, 3, ...lists);
    expectError(
      make([2], [0], [1]),
      RangeError,
      'ERR_OUT_OF_RANGE',
      'i[0] must be an index below 2; received 2',
    );
    expectError(
      make([0], [3], [1]),
      RangeError,
      'ERR_OUT_OF_RANGE',
      'j[0] must be an index below 3; received 3',
    );
    expectError(make([0, 1], [0], [1]), RangeError, 'ERR_SHAPE', 'of one length; received 2, 1 and 1');
    expectError(make([0], [], [1]), RangeError, 'ERR_SHAPE', /^j must have 1/);
    expectError(make([0], [0], ['1']), TypeError, 'ERR_INVALID_TYPE', 'values[0] must be a number');
  });
});

test('get refuses an index outside the shape', () => {
  const A = SparseMatrix.wrap(parts());
  expectError(() => A.get(3, 0), RangeError, 'ERR_OUT_OF_RANGE', /^the row/);
  expectError(() => A.T.get(0, 3), RangeError, 'ERR_OUT_OF_RANGE', /^the column/);
});

test.each(['indptr', 'indices', 'data'])(
  'once its %s is transferred it is refused, and its clone is accepted',
  (name) => {
    const A = SparseMatrix.wrap(parts());
    const clone = structuredClone(A, { transfer: [A[name].buffer] });
    expectError(() => Matrix.from(A), RangeError, 'ERR_SHAPE', /may have been transferred/);
    expect(Matrix.from(clone).toArray()).toEqual(dense);
  },
);

test('an index that is changed after wrapping is caught by the product', () => {
  const A = SparseMatrix.wrap(parts());
  A.indices[3] = 4;
  expectError(() => matmul(A, [1, 1, 1, 1]), RangeError, 'ERR_OUT_OF_RANGE', /index is out of range/);
});

test('a 70000 × 70000 matrix multiplies, but is not made dense', () => {
  const A = SparseMatrix.fromTriplets(70_000, 70_000, [69_999], [5], [3]);
  expect(matmul(A, new Float64Array(70_000).fill(2))[69_999]).toBe(6);
  expectError(() => Matrix.from(A), RangeError, 'ERR_TOO_LARGE', '70000 × 70000');
});

test('wrap refuses a misspelt order, which would give the transpose', () => {
  const parts = { rows: 2, cols: 2, indptr: [0, 1, 1], indices: [1], data: [5], oder: 'col' };
  expectError(() => SparseMatrix.wrap(parts), TypeError, 'ERR_INVALID_OPTION', "Did you mean 'order'");
});

test('fromTriplets needs no memory for columns that are empty', () => {
  const A = SparseMatrix.fromTriplets(1, 2 ** 31 - 1, [0, 0, 0], [2 ** 30, 7, 2 ** 30], [1, 2, 3]);
  expect([...A.indices, ...A.data]).toEqual([7, 2 ** 30, 2, 4]);
});
