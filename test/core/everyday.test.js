// Views, selections, reductions and scalings, against ml-matrix and against values that are known exactly.
import { inspect } from 'node:util';
import fc from 'fast-check';
import { Matrix as MlMatrix } from 'ml-matrix';
import { Matrix, matmul, SparseMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { dtypes, expectError, expectResult, layouts, orders, toSparse } from '../support/checks.js';

const holds = (...parts) => fc.assert(fc.property(...parts), { seed: 7, numRuns: 150 });
const listOf = (entry, length) => fc.array(entry, { minLength: length, maxLength: length });
const small = fc.oneof(fc.constant(0), fc.integer({ min: -9, max: 9 }));
const side = fc.integer({ min: 1, max: 6 });
const plain = (A) =>
  Matrix.from(A)
    .toArray()
    .map((row) => row.map((entry) => entry + 0));

/** Every entry is stored as two parts, in descending order of place. */
function repeated(S) {
  const twice = (array, part) =>
    array.constructor.from(
      Array.from({ length: S.indptr.length - 1 }, (_, line) =>
        [...array.subarray(S.indptr[line], S.indptr[line + 1])].reverse().flatMap(part),
      ).flat(),
    );
  const indices = twice(S.indices, (index) => [index, index]);
  const data = twice(S.data, (value) => [value + 3, -3]);
  return SparseMatrix.wrap({ ...S, indptr: S.indptr.map((at) => 2 * at), indices, data });
}

const storages = {
  packed: (A) => A,
  strided(A) {
    const stride = A.stride + 2;
    const data = new A.data.constructor(stride * Math.max(A.rows, A.cols)).fill(Number.NaN);
    for (const [at, value] of A.data.entries()) data[at + 2 * Math.floor(at / A.stride)] = value;
    return Matrix.wrap(data, A.rows, A.cols, { order: A.order, stride });
  },
  sparse: (A) => toSparse(A, A.order),
  repeated: (A) => repeated(toSparse(A, A.order)),
};

/** Small integers, so that every result is exact, as `A` in some layout and as ml-matrix's `M`. */
const ofShape = (rows, cols, kinds = Object.keys(storages)) =>
  fc
    .tuple(listOf(listOf(small, cols), rows), fc.constantFrom(...layouts), fc.constantFrom(...kinds))
    .map(([entries, [dtype, order], kind]) => {
      const M = new MlMatrix(entries);
      const flat = (order === 'row' ? M : M.transpose()).to1DArray();
      const data = (dtype === 'float32' ? Float32Array : Float64Array).from(flat);
      return { A: storages[kind](Matrix.wrap(data, rows, cols, { order })), M };
    });
const dense = ['packed', 'strided'];
const shaped = (make) => fc.tuple(side, side).chain(([rows, cols]) => fc.tuple(...make(rows, cols)));
const below = (size) => fc.nat(size - 1);

describe('for any layout', () => {
  test('row, column and slice show the entries of the matrix, on its memory', () => {
    const cases = shaped((m, n) => [ofShape(m, n, dense), below(m), below(m), below(n), below(n)]);
    holds(cases, ([{ A, M }, i, k, j, l]) => {
      const [top, bottom, left, right] = [Math.min(i, k), Math.max(i, k), Math.min(j, l), Math.max(j, l)];
      const part = A.slice({ rows: [top, bottom + 1], cols: [left, right + 1] });
      expect(part.toArray()).toEqual(M.subMatrix(top, bottom, left, right).to2DArray());
      expect(A.row(i).toArray()).toEqual([M.getRow(i)]);
      expect(A.column(j).T.toArray()).toEqual([M.getColumn(j)]);
      expect(plain(matmul(A.row(i), A.row(k).T))).toEqual([[M.getRowVector(i).dot(M.getRowVector(k)) + 0]]);
      part.data[0] = 77;
      expect([A.get(top, left), A.row(top).get(0, left), A.column(left).get(top, 0)]).toEqual([77, 77, 77]);
    });
  });

  test('select takes rows and columns in any order, also twice', () => {
    const picks = (size) => fc.array(below(size), { minLength: 1, maxLength: 8 });
    holds(
      shaped((m, n) => [ofShape(m, n), picks(m), picks(n)]),
      ([{ A, M }, rows, cols]) => {
        const chosen = A.select({ rows, cols: Uint8Array.from(cols) });
        expect([chosen.constructor, chosen.dtype, chosen.order]).toEqual([A.constructor, A.dtype, A.order]);
        expect(plain(chosen)).toEqual(M.selection(rows, cols).to2DArray());
        expect(plain(A.select({ rows }))).toEqual(M.subMatrixRow(rows).to2DArray());
        expect(plain(A.select({ cols }))).toEqual(M.subMatrixColumn(cols).to2DArray());
      },
    );
  });

  test('sums, means and norms go by column, by row or over all', () => {
    holds(
      shaped((m, n) => [ofShape(m, n)]),
      ([{ A, M }]) => {
        const squares = M.clone().pow(2);
        for (const [axis, by] of ['column', 'row'].entries()) {
          const typed = (values) => A.data.constructor.from(values);
          expect(A.sum({ axis })).toEqual(typed(M.sum(by)));
          expect(A.mean({ axis })).toEqual(typed(M.mean(by)));
          expect(A.norms({ axis })).toEqual(typed(squares.sum(by).map(Math.sqrt)));
        }
        expect([A.sum(), A.mean(), A.norms()]).toEqual([M.sum(), M.mean(), Math.sqrt(squares.sum())]);
      },
    );
  });

  test('scale makes a new matrix of the same kind', () => {
    holds(
      shaped((m, n) => [ofShape(m, n), listOf(small, m), listOf(small, n)]),
      ([{ A, M }, rows, cols]) => {
        const scaled = A.scale({ rows, cols });
        expect([scaled.constructor, scaled.dtype]).toEqual([A.constructor, A.dtype]);
        expect(plain(scaled)).toEqual(plain(M.clone().mulColumnVector(rows).mulRowVector(cols)));
        expect(plain(A.scale({ cols: -2 }))).toEqual(plain(M.clone().mul(-2)));
        expect(plain(A)).toEqual(M.to2DArray());
      },
    );
  });

  test('add and concat take any second matrix, and give float32 only from two', () => {
    holds(
      shaped((m, n) => [ofShape(m, n, dense), ofShape(m, n), small]),
      ([{ A, M }, { A: B, M: N }, factor]) => {
        const dtype = A.dtype === B.dtype ? A.dtype : 'float64';
        const sum = A.add(B, factor);
        expectResult(sum, A.rows, A.cols, dtype, A.order);
        expect(plain(sum)).toEqual(plain(N.clone().mul(factor).add(M)));
        expect(plain(A.add(N))).toEqual(plain(N.clone().add(M)));
        expect(Matrix.concat([A, B]).toArray()).toEqual([...M.to2DArray(), ...N.to2DArray()]);
        const beside = Matrix.concat([B, A], { axis: 1 });
        expectResult(beside, A.rows, 2 * A.cols, dtype);
        expect(beside.toArray()).toEqual(N.to2DArray().map((row, i) => [...row, ...M.getRow(i)]));
      },
    );
  });

  test('from gives the precision and order that are asked for, and copies only if it must', () => {
    const wanted = fc.record({
      dtype: fc.constantFrom(...dtypes),
      order: fc.constantFrom(...orders),
      copy: fc.boolean(),
    });
    holds(
      shaped((m, n) => [ofShape(m, n), wanted]),
      ([{ A, M }, { dtype, order, copy }]) => {
        const B = Matrix.from(A, { dtype, order, copy });
        expect(B.toArray()).toEqual(M.to2DArray());
        const shares = A instanceof Matrix && !copy && A.dtype === dtype && A.order === order;
        expect(B.data.buffer === A.data.buffer).toBe(shares);
        if (!shares) expectResult(B, A.rows, A.cols, dtype, order);
      },
    );
  });
});

const A = Matrix.wrap([1, 2, 3, 4, 5, 6], 2, 3);
const both = [
  ['dense', Matrix.from],
  ['sparse', (rows) => toSparse(Matrix.from(rows))],
];

test('Matrix.from serves as a callback', () => {
  const list = [[[1]], [[2]], [[3]]];
  expect(list.map(Matrix.from).map((M) => M.toArray())).toEqual(list);
  expect(Array.from(list, Matrix.from).map((M) => M.toArray())).toEqual(list);
});

test.each(layouts)('zeros and identity in %s, %s-major', (dtype, order) => {
  const zeros = Matrix.zeros(2, 3, { dtype, order });
  const identity = Matrix.identity(2, { dtype, order });
  expectResult(zeros, 2, 3, dtype, order);
  expectResult(identity, 2, 2, dtype, order);
  expect([[...zeros.data], [...identity.data]]).toEqual([new Array(6).fill(0), [1, 0, 0, 1]]);
  expectResult(Matrix.zeros(0, 3), 0, 3, 'float64');
});

test("a view's data ends with its last entry", () => {
  expect([...A.row(0).data]).toEqual([1, 2, 3]);
  expect([...A.T.column(0).data]).toEqual([1, 2, 3]);
  expect(A.slice({ rows: [2, 2] })).toMatchObject({ rows: 0, cols: 3, data: { length: 0 } });
  expect(Matrix.from(structuredClone(A.column(1))).toArray()).toEqual([[2], [5]]);
});

describe.each(both)('%s', (_, make) => {
  test('sums lose nothing to cancellation or to length', () => {
    expect(make([[1e16, 1, -1e16]]).sum()).toBe(1);
    const tenths = make([new Float32Array(100_000).fill(0.1)]);
    expect(tenths.mean({ axis: 1 })).toEqual(Float32Array.of(0.1));
  });

  test('no step overflows or underflows where the result does not', () => {
    const [huge, tiny] = [2 ** 1000, 2 ** -1060];
    const M = make([
      [3 * huge, 3 * tiny, 3, 0],
      [4 * huge, 4 * tiny, 4, 0],
    ]);
    expect([...M.norms({ axis: 0 })]).toEqual([5 * huge, 5 * tiny, 5, 0]);
    expect(make([[1.5e308, 1.5e308]]).mean()).toBe(1.5e308);
  });

  test('NaN and Infinity reach only their own results', () => {
    const M = make([[Number.NaN, Number.POSITIVE_INFINITY, 1]]);
    for (const kind of ['sum', 'mean', 'norms'])
      expect([...M[kind]({ axis: 0 })]).toEqual([Number.NaN, Number.POSITIVE_INFINITY, 1]);
  });

  test('an empty selection has sums, but no means', () => {
    const none = make(A).select({ rows: [] });
    expect([none.rows, none.cols, ...none.sum({ axis: 0 })]).toEqual([0, 3, 0, 0, 0]);
    expect(none.mean({ axis: 1 })).toHaveLength(0);
    expectError(() => none.mean({ axis: 0 }), RangeError, 'ERR_SHAPE', 'a mean needs entries');
  });

  test.each([
    [(M) => M.select({ rows: [0, 2] }), RangeError, 'ERR_OUT_OF_RANGE', 'rows[1] must be an index below 2'],
    [(M) => M.select({ cols: [true] }), TypeError, 'ERR_INVALID_TYPE', 'cols[0] must be a number'],
    [(M) => M.select({ cols: 1 }), TypeError, 'ERR_INVALID_TYPE', 'cols must be an array of indices'],
    [(M) => M.select({ columns: [0] }), TypeError, 'ERR_INVALID_OPTION', "select has no option 'columns'"],
    [(M) => M.sum({ axis: 2 }), RangeError, 'ERR_OUT_OF_RANGE', 'axis must be 0 or 1'],
    [(M) => M.mean(0), TypeError, 'ERR_INVALID_TYPE', 'options must be an object'],
    [(M) => M.scale({ rows: [1, 2, 3] }), RangeError, 'ERR_SHAPE', 'rows must have 2 factors; received 3'],
    [(M) => M.scale({ cols: [1, 1 / 0, 1] }), RangeError, 'ERR_NOT_FINITE', 'received Infinity at [1]'],
    [(M) => M.scale({ cols: '2' }), TypeError, 'ERR_INVALID_TYPE', 'cols must be'],
  ])('refuses %s', (action, ...error) => expectError(() => action(make(A)), ...error));

  test('refuses data that has been transferred, and still prints', () => {
    const M = make(A.toArray());
    structuredClone(M.data, { transfer: [M.data.buffer] });
    for (const method of ['sum', 'norms', 'select', 'scale'])
      expectError(() => M[method]({}), RangeError, 'ERR_SHAPE', 'transferred');
    expect(inspect(M)).toContain('Matrix 2 × 3');
  });
});

test.each([
  [() => A.row(2), RangeError, 'ERR_OUT_OF_RANGE', 'the row must be an index below 2'],
  [() => A.column(-1), RangeError, 'ERR_OUT_OF_RANGE', 'the column must be an index below 3'],
  [() => A.slice({ cols: [2, 1] }), RangeError, 'ERR_OUT_OF_RANGE', 'cols[1] must be an integer from 2 to 3'],
  [() => A.slice({ rows: [1] }), TypeError, 'ERR_INVALID_TYPE', 'rows must be [from, to]'],
  [() => A.add(A.T), RangeError, 'ERR_SHAPE', 'B must be 2 × 3'],
  [() => A.add(A, '2'), TypeError, 'ERR_INVALID_TYPE', 'factor must be a finite number'],
  [() => Matrix.concat([A, A.T]), RangeError, 'ERR_SHAPE', 'list[1] must have 3 columns'],
  [() => Matrix.concat([A, A.T], { axis: 1 }), RangeError, 'ERR_SHAPE', 'list[1] must have 2 rows'],
  [() => Matrix.concat([A, null]), TypeError, 'ERR_INVALID_TYPE', 'list[1] must be a matrix'],
  [() => Matrix.concat([]), TypeError, 'ERR_INVALID_TYPE', 'one or more matrices'],
  [() => Matrix.from(A, 'float32'), TypeError, 'ERR_INVALID_TYPE', 'options must be an object'],
  [() => Matrix.zeros(2), TypeError, 'ERR_INVALID_TYPE', 'cols must be an integer'],
  [() => Matrix.identity(70_000), RangeError, 'ERR_TOO_LARGE', '70000 × 70000'],
])('refuses %s', (action, ...error) => expectError(action, ...error));

describe('console.log shows', () => {
  test('the entries in aligned columns', () => {
    const M = Matrix.wrap(Float32Array.of(0.1, -20, 1234567, 1 / 3, Number.NaN, 1.5e-9), 3, 2).T;
    expect(inspect(M).split('\n')).toEqual([
      'Matrix 2 × 3 float32 [',
      '  0.1  1234567     NaN',
      '  -20  0.33333  1.5e-9',
      ']',
    ]);
    expect(inspect({ M }, { depth: 0 })).toBe('{ M: [Matrix 2 × 3 float32] }');
    expect(inspect(Matrix.zeros(2, 0))).toBe('Matrix 2 × 0 float64 []');
  });

  test('the corners of a large matrix', () => {
    const lines = inspect(Matrix.identity(1000)).split('\n');
    expect(lines).toHaveLength(15);
    expect(lines.at(-2)).toBe('  0  0  0  0  …  0  0  0  1');
  });

  test('the first stored entries of a sparse one', () => {
    const S = SparseMatrix.fromTriplets(20, 70_000, [0, 19], [69_999, 2], [1.5, -2]).T;
    expect(inspect(S).split('\n')).toEqual([
      'SparseMatrix 70000 × 20 float64, 2 stored [',
      '  (69999, 0)  1.5',
      '     (2, 19)   -2',
      ']',
    ]);
    expect(inspect(toSparse(Matrix.identity(40))).split('\n')).toHaveLength(15);
  });
});
