import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readMatrix, readMatrixAsync } from '../../lib/io/read-matrix.js';
import { expectRefusal, inChunks, npy, read, save } from './files.js';

const types = {
  f8: Float64Array,
  f4: Float32Array,
  i1: Int8Array,
  u1: Uint8Array,
  i2: Int16Array,
  u2: Uint16Array,
  i4: Int32Array,
  u4: Uint32Array,
  i8: BigInt64Array,
  u8: BigUint64Array,
};

test.each(Object.keys(types))(
  'any bits of type %s read in each byte order, order and version',
  async (type) => {
    const size = Number(type[1]);
    const bits = fc.uint8Array({ minLength: 6 * size, maxLength: 6 * size });
    const property = fc.asyncProperty(
      bits,
      fc.boolean(),
      fc.boolean(),
      fc.constantFrom(1, 2, 3),
      async (bytes, big, fortran, version) => {
        const [a, b, c, d, e, f] = Array.from(new types[type](bytes.slice().buffer), Number);
        const stored = bytes.map((byte, at) => (big ? bytes[at + size - 1 - 2 * (at % size)] : byte));
        const { matrix, rows } = await read(
          npy((big ? '>' : '<') + type, '2, 3', stored, { fortran, version }),
        );
        expect(rows.flat()).toEqual(fortran ? [a, c, e, b, d, f] : [a, b, c, d, e, f]);
        expect(matrix.dtype).toBe(type === 'f4' ? 'float32' : 'float64');
        expect(matrix.data.buffer.byteLength).toBe(matrix.data.byteLength);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 25 });
  },
);

test('float16 becomes float32, and a vector a column', async () => {
  const { matrix, rows } = await read(
    npy('<f2', '7,', Uint16Array.of(0x3c00, 0xc100, 1, 0x7bff, 0x8000, 0xfc00, 0x7e00)),
  );
  expect(matrix.dtype).toBe('float32');
  expect(rows).toEqual([[1], [-2.5], [2 ** -24], [65504], [-0], [-Infinity], [NaN]]);
});

test('booleans, Python 2 lengths and empty arrays', async () => {
  expect((await read(npy('|b1', '1L, 2L', Uint8Array.of(1, 0)))).rows).toEqual([[1, 0]]);
  expect((await read(npy('<f8', '0, 3'))).matrix).toMatchObject({ rows: 0, cols: 3 });
});

test.each(['f8', 'i4'])('a long array of %s arrives whole', (type) => {
  const values = new types[type](600_001).map((_, e) => e);
  const { data } = readMatrix(save(npy(`<${type}`, '600001,', values))).matrix;
  expect([data.length, data.findIndex((value, e) => value !== e)]).toEqual([600_001, -1]);
});

test.each([
  [/complex/, npy('<c16', '0,')],
  [/record/, npy("[('a', '<i4')]", '0,')],
  [/Python objects/, npy('|O', '0,')],
  [/strings/, npy('<U3', '0,')],
  [/dates/, npy('<M8[ns]', '0,')],
  [/extended/, npy('<f16', '0,')],
  [/scalar/, npy('<f8', '')],
  [/3 dimensions \(2 × 3 × 4\)/, npy('<f8', '2, 3, 4')],
  [/'shape'/, npy('<f8', '-1, 2')],
  [/version 4.0/, npy('<f8', '0,', undefined, { version: 4 })],
  [/inside its .npy header/, npy('<f8', '0,').subarray(0, 30)],
  [/cut short/, npy('<f8', '60000, 60000')],
  [/more than one array/, npy('<f8', '1,', new Float64Array(2))],
])('refuses with %s', async (message, content) => {
  await expectRefusal(content, message);
});

test.each(['70000, 70000', '3000000000, 0'])('refuses the shape (%s) as too large', async (shape) => {
  await expectRefusal(npy('<f8', shape), /allowed/, {}, 'ERR_TOO_LARGE');
});

test.each([
  ['<d', Float64Array],
  ['=f8', Float64Array],
  ['float64', Float64Array],
  ['f', Float32Array],
  ['|B', Uint8Array],
  ['int16', Int16Array],
])("NumPy's other name %s is understood", async (descr, Stored) => {
  expect((await read(npy(descr, '1, 2', Stored.of(1, 200)))).rows).toEqual([[1, 200]]);
});

test.each([false, true])('dtype and maxRows apply, with fortran_order %s', async (fortran) => {
  const entries = fortran ? [0.1, 3, 5, 2, 4, 6] : [0.1, 2, 3, 4, 5, 6];
  const narrow = await read(npy('<f8', '3, 2', Float64Array.from(entries), { fortran }), {
    dtype: 'float32',
    maxRows: 2,
  });
  expect([narrow.matrix.dtype, narrow.rows.flat()]).toEqual(['float32', [Math.fround(0.1), 2, 3, 4]]);
  const wide = readMatrix(npy('<f4', '3, 2', Float32Array.from(entries), { fortran }), {
    dtype: 'float64',
    maxRows: 9,
  });
  expect([wide.matrix.dtype, wide.matrix.toArray().flat()]).toEqual([
    'float64',
    [Math.fround(0.1), 2, 3, 4, 5, 6],
  ]);
});

test('float32 takes no room for float64, even from a stream, and refuses what it cannot hold', async () => {
  const content = npy('<f8', '1000, 1000', new Float64Array(1e6).fill(2));
  const options = { dtype: 'float32', maxBytes: 4.1e6 };
  expect((await readMatrixAsync(inChunks(content, 1e5), options)).matrix.get(999, 999)).toBe(2);
  await expect(readMatrixAsync(inChunks(content.subarray(0, -1), 1e5), options)).rejects.toThrow(/cut short/);
  await expectRefusal(
    npy('<f8', '2,', Float64Array.of(Infinity, 1e39)),
    /entry 2: 1e\+39 is too large/,
    options,
  );
});

test('missingValues marks gaps, and leaves the bytes alone', async () => {
  const content = npy('<f4', '2,', Float32Array.of(1, -99.9));
  const copy = Buffer.from(content);
  await expectRefusal(content, /row 2: -99.9\d* marks a missing value/, { missingValues: [-99.9] });
  expect(readMatrix(content, { missingValues: ['-99.9'], missing: 'keep' }).matrix.toArray()).toEqual([
    [1],
    [NaN],
  ]);
  expect(content).toEqual(copy);
});
