// Every form in which a dense matrix may arrive.
import fc from 'fast-check';
import { MatrixTransposeView, Matrix as MlMatrix } from 'ml-matrix';
import { Matrix, matmul } from 'rankwise';
import { expect, test } from 'vitest';
import { forAll } from '../kernels/support.js';
import { expectError } from '../support/checks.js';

const rows = [
  [1, 2, 3],
  [4, 5, 6],
];
const shape = [2, 3];
const [byRow, byColumn] = [Float64Array.of(1, 2, 3, 4, 5, 6), Float64Array.of(1, 4, 2, 5, 3, 6)];

const shared = {
  'a Matrix': Matrix.wrap(byColumn, 2, 3, { order: 'col' }),
  '{ data, rows, cols }': { data: byRow, rows: 2, cols: 3 },
  '{ data, shape }': { data: byRow, shape },
  'an ONNX tensor': { data: Float32Array.from(byRow), dims: shape, type: 'float32' },
  'a shape of bigints': { data: byRow, dims: BigInt64Array.of(2n, 3n) },
  'npyjs in Fortran order': { data: byColumn, shape, fortranOrder: true },
  'an .npy header in Fortran order': { data: byColumn, shape, fortran_order: true },
  "order 'F'": { data: byColumn, shape, order: 'F' },
  "order 'column-major'": { data: byColumn, shape, order: 'column-major' },
  "order 'C'": { data: byRow, shape, order: 'C' },
  'a transposed ndarray': { data: byColumn, shape, stride: [1, 2], offset: 0, order: [0, 1] },
  'a window of an ndarray': {
    data: Float64Array.of(0, 1, 2, 3, 0, 4, 5, 6),
    shape,
    strides: [4, 1],
    offset: 1,
  },
};

const copied = {
  'an array of rows': rows,
  'rows of bigints': rows.map((row) => row.map(BigInt)),
  'an array of Float64Arrays': rows.map((row) => Float64Array.from(row)),
  'rows of mixed types': [Float32Array.from(rows[0]), Int8Array.from(rows[1])],
  'a tensor on a plain array': { data: [...byRow], shape },
  'a tensor of integers in Fortran order': { data: Int32Array.from(byColumn), shape, order: 'F' },
  'an int64 tensor': { data: BigInt64Array.from(byRow, BigInt), dims: shape, type: 'int64' },
  'a reversed ndarray': { data: byRow.toReversed(), shape, stride: [-3, -1], offset: 5 },
  'an ml-matrix': new MlMatrix(rows),
  'an ml-matrix view': new MatrixTransposeView(new MlMatrix(rows).transpose()),
};

test.each(Object.entries({ ...shared, ...copied }))(
  '%s is accepted on either side of a product',
  (_, form) => {
    expect(Matrix.from(form).toArray()).toEqual(rows);
    expect([...matmul(form, [100, 10, 1])]).toEqual([123, 456]);
    expect(matmul([[10, 1]], form).toArray()).toEqual([[14, 25, 36]]);
  },
);

test.each(Object.entries(shared))('%s is not copied', (_, form) => {
  expect(Matrix.from(form).data.buffer).toBe(form.data.buffer);
});

test('the precision is float32 only where all the data is', () => {
  for (const [name, form] of Object.entries(copied)) expect(Matrix.from(form).dtype, name).toBe('float64');
  expect(Matrix.from(rows.map((row) => Float32Array.from(row))).data).toEqual(Float32Array.from(byRow));
  const reversed = { data: Float32Array.from(byRow).reverse(), shape, stride: [-3, -1], offset: 5 };
  expect(Matrix.from(reversed).data).toEqual(Float32Array.from(byRow));
});

test('any strides and offset are honoured, or refused if they leave the data', () => {
  const [size, step] = [fc.integer({ min: 1, max: 4 }), fc.integer({ min: -5, max: 5 })];
  const type = fc.constantFrom(Float64Array, Float32Array, Int16Array, Array);
  forAll(
    { m: size, n: size, down: step, across: step, offset: fc.nat(24), type },
    ({ m, n, down, across, offset, type }) => {
      const data = type.from({ length: 24 }, (_, at) => at);
      const expected = Array.from({ length: m }, (_, i) =>
        Array.from({ length: n }, (_, j) => data[offset + i * down + j * across]),
      );
      const read = () => Matrix.from({ data, shape: [m, n], stride: [down, across], offset }).toArray();
      if (expected.flat().includes(undefined))
        expectError(read, RangeError, 'ERR_SHAPE', /must hold|before the start/);
      else expect(read()).toEqual(expected);
    },
    1000,
  );
});

test.each([
  [[], 0, 0],
  [[[], []], 2, 0],
  [{ data: [], shape: [0, 3] }, 0, 3],
  [new MlMatrix(0, 3), 0, 3],
])('an empty matrix keeps its shape: %j', (form, m, n) => {
  expect(Matrix.from(form)).toMatchObject({ rows: m, cols: n });
});

test.each([
  ['the matrix[1] must have 2 entries, as row 0 does; received 1', [[1, 2], [3]]],
  ['must have two dimensions; received 3', { data: byRow, shape: [1, 2, 3] }],
  ['must hold 4 entries for a 2 × 2 matrix; received 6', { data: byRow, shape: [2, 2] }],
  ['must hold 9 entries for a 3 × 3 matrix; received 6', { data: byRow, dims: [3, 3] }],
])('ERR_SHAPE: %s', (message, form) =>
  expectError(() => Matrix.from(form), RangeError, 'ERR_SHAPE', message),
);

test.each([
  ['must be a matrix: a Matrix, an array of rows, or { data, shape }; received null', null],
  ['received an instance of Float64Array', byRow],
  ['the matrix[0] must be a row', [1, 2]],
  [
    'the matrix[1][0] must be a number; received "3"',
    [
      [1, 2],
      ['3', 4],
    ],
  ],
  ['the matrix[0][0] must be a number; received undefined', [new Array(2)]],
  ['the matrix[0][1] must be a number; received true', { data: [1, true], shape: [1, 2] }],
  ['the matrix[0][0] must be a number; received null', { rows: 1, columns: 1, get: () => null }],
  ['the matrix.data must be a typed array', { data: 'abcdef', shape }],
  ['received "complex64"', { data: byRow, shape, dtype: 'complex64' }],
])('ERR_INVALID_TYPE: %s', (message, form) =>
  expectError(() => Matrix.from(form), TypeError, 'ERR_INVALID_TYPE', message),
);

test.each([
  ['the rows of the matrix must be', { data: byRow, shape: [-2, -3] }],
  ['the strides of the matrix must be two integers', { data: byRow, shape, stride: [1.5, 1] }],
  ['the matrix.offset must be', { data: byRow, shape, offset: -1 }],
  ['the matrix.order must be one of', { data: byRow, shape, order: 'fortran' }],
])('ERR_OUT_OF_RANGE: %s', (message, form) =>
  expectError(() => Matrix.from(form), RangeError, 'ERR_OUT_OF_RANGE', message),
);

test('a broadcast too large for a typed array is refused before allocating', () => {
  const form = { data: byRow, shape: [70_000, 70_000], stride: [0, 0] };
  expectError(() => Matrix.from(form), RangeError, 'ERR_TOO_LARGE', '70000 × 70000');
});
