// .npz and safetensors, and tensors from those and from .npy.
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readMatrix, SparseMatrix } from '../../lib/index.js';
import { readTensor, readTensorAsync, tucker } from '../../lib/tensor/index.js';
import { expectRefusal, inChunks, npy, read } from './files.js';
import {
  firstDifference,
  fixture,
  fixturePath,
  fixturesLike,
  readInBlocks,
  sample,
  sparseRows,
} from './fixtures.js';

const X = sample(40, 6);

test('the only matrix of an .npz is read, and field picks any array', async () => {
  const content = fixture('arrays.npz');
  expect(await read(content)).toMatchObject({
    rows: X,
    notes: ['Read the array "X", and left out "y" and "names".'],
  });
  expect((await read(content, { field: 'y', maxRows: 2 })).rows).toEqual([[0], [1]]);
  expect((await read(content, { maxRows: 3, columns: [5], dtype: 'float32' })).rows).toEqual(
    X.slice(0, 3).map((row) => [row[5]]),
  );
  await expectRefusal(content, /array "names": this is an array of strings/, { field: 'names' });
  await expectRefusal(
    content,
    /no array "x".*it has "X", "y" and "names"/,
    { field: 'x' },
    'ERR_INVALID_OPTION',
  );
});

test('among several matrices, the message names the way to choose', async () => {
  const content = fixture('arrays-compressed.npz');
  await expectRefusal(content, /"train", "test" and "cube"; choose one, as with field: 'train'/);
  expect(await read(content, { field: 'train' })).toMatchObject({ rows: X, matrix: { dtype: 'float32' } });
  await expectRefusal(content, /3 dimensions.*readTensor/, { field: 'cube' });
});

test('a damaged archive is refused with its place', async () => {
  const content = fixture('arrays.npz');
  await expectRefusal(content.subarray(0, -30), /byte \d+: the zip archive ends without its directory/);
  await expectRefusal(
    Buffer.from(content).fill(7, 500, 501),
    /array "X": the data do not match their checksum/,
  );
  await expectRefusal(
    Buffer.from(content.toString('latin1').replaceAll('.npy', '.xml'), 'latin1'),
    /no .npy file in it/,
  );
});

test('a compressed array is refused before it is expanded, or goes to a sink in blocks', async () => {
  await expectRefusal(fixture('long.npz'), /2560000 bytes, and maxBytes/, { maxBytes: 2e6 }, 'ERR_TOO_LARGE');
  const { blocks, streamed } = readInBlocks(fixture('long.npz'), { maxBytes: 2e6 });
  expect([
    streamed,
    blocks.length,
    firstDifference(
      blocks.map(({ matrix }) => matrix),
      sample(20000, 32),
    ),
  ]).toEqual([true, 2, -1]);
  expect(readInBlocks(fixture('arrays.npz')).blocks[0].matrix.toArray()).toEqual(X);
});

test.each(fixturesLike(/^sparse-/))('%s gives compressed rows', async (name) => {
  const { matrix, rows } = await read(fixture(name));
  expect(matrix).toBeInstanceOf(SparseMatrix);
  expect([rows, matrix.order, matrix.dtype]).toEqual([
    sparseRows,
    'row',
    /bsr/.test(name) ? 'float32' : 'float64',
  ]);
  const first = await read(fixture(name), { maxRows: 7, dtype: 'float32' });
  expect([first.rows, first.matrix.dtype]).toEqual([sparseRows.slice(0, 7), 'float32']);
  await expectRefusal(fixture(name), /'missing' is for dense/, { missing: 'drop' }, 'ERR_INVALID_OPTION');
  await expectRefusal(fixture(name), /maxBytes allows/, { maxBytes: 100 }, 'ERR_TOO_LARGE');
});

test.each([
  ['arrays.safetensors', 'f64', 'float64', 1],
  ['arrays.safetensors', 'f32', 'float32', 1],
  ['arrays.safetensors', 'f16', 'float32', 1],
  ['arrays.safetensors', 'i8', 'float64', 4],
  ['bfloat16.safetensors', undefined, 'float32', 1],
])('%s: the tensor %s becomes %s', async (name, field, dtype, factor) => {
  const expected = X.map((row) => row.map((value) => factor * value));
  expect(await read(fixture(name), { field })).toMatchObject({ rows: expected, matrix: { dtype } });
  expect(readMatrix(fixture(name), { field }).matrix.toArray()).toEqual(expected);
  expect((await read(fixture(name), { field, dtype: 'float64', maxRows: 2 })).rows).toEqual(
    expected.slice(0, 2),
  );
  expect(readInBlocks(gzipSync(fixture(name)), { field }).blocks[0].matrix.toArray()).toEqual(expected);
});

test('safetensors that are ambiguous, damaged or too large are refused', async () => {
  const content = fixture('bfloat16.safetensors');
  const edited = (from, to) => Buffer.from(content.toString('latin1').replace(from, to), 'latin1');
  await expectRefusal(fixture('arrays.safetensors'), /choose one, as with field: 'f64'/);
  await expectRefusal(content.subarray(0, -1), /array "weight": it lies outside the data, at byte 80/);
  expect(() => readMatrix(gzipSync(content.subarray(0, -1)))).toThrow(/promises 480 bytes .* cut short/);
  await expectRefusal(content.subarray(0, 30), /byte 8: the header is cut short/);
  await expectRefusal(edited('[40,', '[41,'), /480 bytes are not those of 41 × 6 entries of BF16/);
  await expectRefusal(edited('BF16', 'F8_X'), /its type is "F8_X"/);
  await expectRefusal(edited('"shape"', '"shape '), /byte 8: the header is damaged/);
  await expectRefusal(content, /maxBytes allows/, { maxBytes: 900 }, 'ERR_TOO_LARGE');
});

const cube = { data: Float64Array.from(sample(6, 4).flat()), shape: [2, 3, 4] };

test.each(['cube-fortran.npy', 'arrays-compressed.npz', 'arrays.safetensors'])(
  'readTensor reads %s in row-major order',
  async (name) => {
    expect(readTensor(fixturePath(name))).toEqual(cube);
    const narrow = await readTensorAsync(inChunks(gzipSync(fixture(name)), 100), { dtype: 'float32' });
    expect(narrow).toEqual({ ...cube, data: Float32Array.from(cube.data) });
    expect(() => readTensor(fixture(name), { maxBytes: 100 })).toThrow(
      expect.objectContaining({ code: 'ERR_TOO_LARGE' }),
    );
  },
);

test('readTensor takes four dimensions, feeds tucker, and refuses what is no array', () => {
  const T = readTensor(npy('<i2', '2, 1, 2, 2', Int16Array.of(1, 2, 2, 4, 3, 6, 6, 12)));
  expect(T.shape).toEqual([2, 1, 2, 2]);
  expect(tucker(T, { ranks: [1, 1, 1, 1] }).error).toBeLessThan(1e-14);
  expect(() => readTensor(Buffer.from('1,2'))).toThrow(/not a .npy, .npz or safetensors file/);
  expect(() => readTensor(npy('<f8', '2, 2, 2'))).toThrow(/64 bytes \(2 × 2 × 2\) .* cut short/);
  expect(() => readTensor(fixture('cube-fortran.npy'), { field: 'x' })).toThrow(
    /'field' is for files of several/,
  );
});
