import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { Matrix, matmul, SparseMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { block } from '#lib/core/matrix.js';
import { anyDtype, anyLayout, arrayOf, forAll } from '../kernels/support.js';
import { expectError, layouts, toSparse } from '../support/checks.js';

const six = () => Float64Array.of(1, 2, 3, 4, 5, 6);
const byRows = [
  [1, 2, 3],
  [4, 5, 6],
];

describe('Matrix.wrap', () => {
  test('is row-major by default, and shares its data', () => {
    const data = six();
    const A = Matrix.wrap(data, 2, 3);
    expect(A).toMatchObject({ rows: 2, cols: 3, order: 'row', stride: 3, dtype: 'float64' });
    expect(A.data).toBe(data);
    expect(A.toArray()).toEqual(byRows);
  });

  test('get, toArray and T follow any order, stride and offset', () => {
    forAll(
      { rows: fc.nat(6), cols: fc.nat(6), dtype: anyDtype, layout: anyLayout, offset: fc.nat(3) },
      ({ rows, cols, dtype, layout: { order, gap }, offset }) => {
        const stride = (order === 'row' ? cols : rows) + gap;
        const data = new arrayOf[dtype](80).map((_, at) => at).subarray(offset);
        const A = Matrix.wrap(data, rows, cols, { order, stride });
        const at = (i, j) => offset + (order === 'row' ? i * stride + j : j * stride + i);
        const table = (m, n, entry) =>
          Array.from({ length: m }, (_, i) => Array.from({ length: n }, (_, j) => entry(i, j)));
        expect(A.toArray()).toEqual(table(rows, cols, at));
        expect(table(rows, cols, (i, j) => A.get(i, j))).toEqual(table(rows, cols, at));
        expect(A.T.toArray()).toEqual(table(cols, rows, (j, i) => at(i, j)));
        expect(A.T.data).toBe(data);
        expect([A.dtype, A.T.dtype]).toEqual([dtype, dtype]);
      },
    );
  });

  test.each([
    ['a subarray', () => new Float64Array(20).fill(Number.NaN).subarray(7, 13)],
    ['a SharedArrayBuffer', () => new Float64Array(new SharedArrayBuffer(56), 8)],
    ['a resizable buffer', () => new Float32Array(new ArrayBuffer(24, { maxByteLength: 48 }))],
    ['an array from another realm', () => runInNewContext('new Float32Array(6)')],
  ])('%s is read in place, by the kernels too', (_, make) => {
    const data = make();
    const A = Matrix.wrap(data, 2, 3);
    data.set(six());
    expect(A.dtype).toBe(`float${8 * data.BYTES_PER_ELEMENT}`);
    expect(A.toArray()).toEqual(byRows);
    expect([...matmul(A, [100, 10, 1])]).toEqual([123, 456]);
  });

  test.each([
    ...[Array, Int8Array, Uint8ClampedArray, Int16Array, Int32Array, Uint32Array, Buffer].map((type) => [
      type.name,
      type.from([...six()]),
    ]),
    ...[BigInt64Array, BigUint64Array, Array].map((type) => [
      `${type.name} of bigints`,
      type.from(six(), BigInt),
    ]),
  ])('converts %s to float64', (_, data) => {
    expect(Matrix.wrap(data, 2, 3).data).toEqual(six());
  });

  test('needs no gap after the last line', () => {
    expect(Matrix.wrap(six(), 2, 2, { stride: 4 }).toArray()).toEqual([
      [1, 2],
      [5, 6],
    ]);
  });

  test.each(
    [
      [[six(), 2, 4], RangeError, 'ERR_SHAPE', 'data must hold 8 entries for a 2 × 4 matrix; received 6'],
      [[six(), 2, 2, { stride: 5 }], RangeError, 'ERR_SHAPE', 'data must hold 7 entries'],
      [
        [Buffer.from(six().buffer), 2, 3],
        RangeError,
        'ERR_SHAPE',
        'must hold 6 entries for a 2 × 3 matrix; received 48',
      ],
      [[six(), 2, 3, { stride: 2 }], RangeError, 'ERR_OUT_OF_RANGE', 'stride must be an integer from 3 to'],
      [
        [six(), -1, 3],
        RangeError,
        'ERR_OUT_OF_RANGE',
        'rows must be an integer from 0 to 2147483647; received -1',
      ],
      [[six(), 2, 1.5], RangeError, 'ERR_OUT_OF_RANGE', /^cols must be .* received 1.5$/],
      [[six(), 2 ** 31, 0], RangeError, 'ERR_OUT_OF_RANGE', /^rows must be .* received 2147483648$/],
      [[six(), '2', 3], TypeError, 'ERR_INVALID_TYPE', /^rows must be .* received "2"$/],
      [
        [six(), 2, 3, { order: 'F' }],
        RangeError,
        'ERR_OUT_OF_RANGE',
        `order must be one of 'row', 'col'; received "F"`,
      ],
      [[six(), 2, 3, { strides: 3 }], TypeError, 'ERR_INVALID_OPTION', "Did you mean 'stride'?"],
      [[six().buffer, 2, 3], TypeError, 'ERR_INVALID_TYPE', 'received an instance of ArrayBuffer'],
      [[new DataView(six().buffer), 2, 3], TypeError, 'ERR_INVALID_TYPE', 'received an instance of DataView'],
      [[[1, null], 1, 2], TypeError, 'ERR_INVALID_TYPE', 'data[1] must be a number; received null'],
    ].map(([args, type, code, message]) => [message, args, type, code]),
  )('refuses with: %s', (message, args, type, code) => {
    expectError(() => Matrix.wrap(...args), type, code, message);
  });
});

test('toArray is a copy', () => {
  const A = Matrix.wrap(six(), 2, 3);
  A.toArray()[0][0] = 9;
  expect(A.toArray()).toEqual(byRows);
});

test('get refuses an index outside the shape, even where the data goes on', () => {
  const A = Matrix.wrap(six(), 2, 2);
  expectError(
    () => A.get(2, 0),
    RangeError,
    'ERR_OUT_OF_RANGE',
    'the row must be an index below 2; received 2',
  );
  for (const j of [2, -1, 0.5]) expectError(() => A.get(0, j), RangeError, 'ERR_OUT_OF_RANGE', /^the column/);
  expectError(() => A.get('0', 0), TypeError, 'ERR_INVALID_TYPE', /^the row/);
});

test('a block is a window on the same memory', () => {
  const A = Matrix.wrap(six(), 2, 3);
  const [B, C] = [block(A, 0, 1), block(A.T, 1, 1, 2, 1)];
  A.data[5] = 9;
  expect([B.toArray(), C.toArray()]).toEqual([
    [
      [2, 3],
      [5, 9],
    ],
    [[5], [9]],
  ]);
});

test('a matrix whose buffer was transferred is refused, and its clone is accepted', () => {
  const A = Matrix.wrap(six(), 3, 2, { order: 'col' });
  const clone = structuredClone(A, { transfer: [A.data.buffer] });
  expectError(() => Matrix.from(A), RangeError, 'ERR_SHAPE', /may have been transferred/);
  expect(Matrix.from(clone).T.toArray()).toEqual(byRows);
});

describe('matrices made by habit', () => {
  test('the constructors build what from and wrap do, and check as they do', () => {
    expect(new Matrix(byRows)).toStrictEqual(Matrix.from(byRows));
    expect(new Matrix(six(), 2, 3).toArray()).toEqual(byRows);
    const S = toSparse(Matrix.from(byRows));
    expect(new SparseMatrix({ ...S })).toStrictEqual(S);
    expectError(() => new Matrix(six(), 4, 3), RangeError, 'ERR_SHAPE', 'data');
    expect(() => new Matrix(2, 3)).toThrow(TypeError);
    expect(() => new SparseMatrix(byRows)).toThrow(TypeError);
  });

  test.each(layouts)('JSON gives a matrix back: %s, %s', (dtype, order) => {
    const viaJson = (value) => JSON.parse(JSON.stringify(value));
    const data = arrayOf[dtype].of(0.1, -0, Number.NaN, -Infinity, 5, 6e-30);
    const A = Matrix.wrap(data, 2, 3, { order });
    expect(Matrix.from(viaJson(A))).toStrictEqual(A);
    expect(Matrix.from(viaJson(block(A, 0, 1, 2, 2))).toArray()).toEqual(block(A, 0, 1, 2, 2).toArray());
    const S = toSparse(A, order);
    expect(SparseMatrix.wrap(viaJson(S))).toStrictEqual(S);
    // Without `toJSON`, a typed array is written as an object.
    const finite = Matrix.wrap(arrayOf[dtype].from(six()), 2, 3, { order });
    expect(Matrix.from(viaJson({ ...finite }))).toStrictEqual(finite);
    expectError(() => Matrix.from({ ...viaJson(A), version: 2 }), RangeError, 'ERR_FILE_FORMAT', 'upgrade');
  });

  test('a float32 matrix times a plain array is float64, and no float64 copy of it is made', () => {
    const A = Matrix.wrap(new Float32Array(4e6).fill(0.1), 4000, 1000);
    const ones = (length) => new Array(length).fill(1);
    const Original = Float64Array;
    let longest = 0;
    globalThis.Float64Array = new Proxy(Original, {
      construct(Type, args) {
        const array = new Type(...args);
        longest = Math.max(longest, array.length);
        return array;
      },
    });
    try {
      const [y, z] = [matmul(A, ones(1000)), matmul([ones(4000)], A)];
      expect([y.constructor, y[7], z.dtype]).toEqual([
        Original,
        expect.closeTo(1000 * A.data[0], 10),
        'float64',
      ]);
    } finally {
      globalThis.Float64Array = Original;
    }
    expect(longest).toBeGreaterThan(0);
    expect(longest).toBeLessThan(1e6);
  });
});
