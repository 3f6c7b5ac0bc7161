// Parquet and Arrow, and what they share with JSON.
import { gzipSync } from 'node:zlib';
import * as arrow from 'apache-arrow';
import { describe, expect, test } from 'vitest';
import { readMatrix, readMatrixAsync } from '../../lib/io/read-matrix.js';
import { expectRefusal, inChunks, read } from './files.js';
import { firstDifference, fixture, fixturePath, fixturesLike, readInBlocks, sample } from './fixtures.js';

const coded = (code, message) => expect.objectContaining({ code, message: expect.stringMatching(message) });
const labelsOf = ({ labels }) => Object.fromEntries(labels.map(({ name, values }) => [name, values]));
const X = sample(40, 6);

describe.each(fixturesLike(/^embeddings-/))('%s', (name) => {
  const content = fixture(name);

  test('gives its vectors, with the other columns as labels, from any source and under no name', async () => {
    const file = await read(content);
    expect(file.rows).toEqual(X);
    expect(file.matrix.dtype).toBe(/json/.test(name) ? 'float64' : 'float32');
    expect(labelsOf(file)).toEqual({
      id: X.map((_, i) => `${i}`),
      text: X.map((_, i) => (i % 2 ? `the text of row ${i}` : `é${i}`)),
    });
    expect(file.notes).toEqual([
      'Read the vectors in "embedding" as the matrix, and the numbers in "id" as labels.',
    ]);
    expect(file).not.toHaveProperty('columnNames');
    expect(readMatrix(fixturePath(name)).matrix).toEqual(file.matrix);
  });

  test('takes field, dtype, maxRows, columns and exclude', () => {
    for (const dtype of ['float32', 'float64']) {
      const file = readMatrix(content, { field: 'embedding', dtype, maxRows: 27, exclude: ['text'] });
      expect([file.matrix.dtype, file.matrix.toArray(), file.notes]).toEqual([
        dtype,
        X.slice(0, 27),
        undefined,
      ]);
      expect(labelsOf(file)).toEqual({ id: X.slice(0, 27).map((_, i) => `${i}`) });
    }
    const both = readMatrix(content, { columns: ['embedding', 0] });
    expect(both.matrix.toArray()).toEqual(X.map((row, i) => [...row, i]));
    expect(both.columnNames).toEqual([...X[0].map((_, k) => `embedding[${k}]`), 'id']);
    expect(readMatrix(content, { columns: both.columnNames })).toEqual(both);
  });

  test('is refused when cut short, or beyond maxBytes', async () => {
    await expectRefusal(content.subarray(0, -21), /(byte|line) \d+.*(cut short|not closed)/);
    await expectRefusal(content, /maxBytes allows 900 bytes/, { maxBytes: 900 }, 'ERR_TOO_LARGE');
  });
});

test.each(fixturesLike(/^types-/))('%s: numbers of every type, text, dates and nulls', async (name) => {
  const file = await read(fixture(name), { missing: 'keep' });
  expect(file.columnNames).toEqual(['f8', 'nested.x', 'i1', 'u4', 'u8', 'flag', 'price']);
  expect(file.rows).toEqual([
    [0.1, 1, -128, 0, 1, 1, -1.1],
    Array(7).fill(NaN),
    [Infinity, 2, 127, 2 ** 32 - 1, 2 ** 64, 0, 12345.67],
  ]);
  expect(labelsOf(file)).toEqual({
    name: ['a', '', 'a name of some length'],
    kind: ['u', '', 'v'],
    day: ['2024-03-01', '', '2024-03-01'],
    time: ['1969-12-31T23:59:58.5Z', '', '1969-12-31T23:59:58.5Z'],
  });
  expect(file.rowNames).toEqual(file.labels[0].values);
  expect(file.notes).toEqual([
    'Left out what is neither numbers nor text: "nested.y", "words", "bytes" and "nothing".',
  ]);

  await expectRefusal(fixture(name), /row 2, column "f8": a value is missing; missing: 'drop'/);
  const dropped = readMatrix(fixture(name), { missing: 'drop', labels: ['u8'] });
  expect([[...dropped.droppedRows], labelsOf(dropped).u8]).toEqual([[1], ['1', '18446744073709551615']]);
  const filled = readMatrix(fixture(name), { missing: 'mean', columns: ['i1'], missingValues: [-128] });
  expect([filled.matrix.toArray().flat(), filled.filledCells]).toEqual([[127, 127, 127], 2]);
  await expectRefusal(
    fixture(name),
    /column "words" holds neither/,
    { columns: ['words'] },
    'ERR_INVALID_OPTION',
  );
  await expectRefusal(fixture(name), /row 1, column "name": "a" is not a number/, { columns: ['name'] });
});

test.each(['gaps.parquet', 'gaps.arrow'])('%s: null, empty and uneven vectors', async (name) => {
  const content = fixture(name);
  await expectRefusal(
    content,
    /"holes", "fixed" and "ragged" each hold vectors; choose one, as with field: 'holes'/,
  );
  for (const field of ['holes', 'fixed']) {
    const { rows } = await read(content, { field, missing: 'keep' });
    expect(rows.flat()).toEqual([NaN, NaN, 1, 2, NaN, NaN, 3, NaN, 5, 6]);
  }
  await expectRefusal(content, /row 3, column "ragged": this vector has a length of 1, and the first .* 2/, {
    field: 'ragged',
  });
  await expectRefusal(
    content,
    /no column of vectors named "x".*it has "holes"/,
    { field: 'x' },
    'ERR_INVALID_OPTION',
  );
  await expectRefusal(content, /field and columns/, { field: 'holes', columns: [0] }, 'ERR_INVALID_OPTION');
  await expectRefusal(content, /'header' is for CSV/, { header: true }, 'ERR_INVALID_OPTION');
});

test.each(fixturesLike(/^(index|table)-pandas/))("%s: pandas' index names the rows", async (name) => {
  const { rows, columnNames, rowNames } = await read(fixture(name));
  expect([rows, columnNames, rowNames]).toEqual([sample(4, 2), ['a', 'b'], ['10', '30', '20', '70']]);
});

test.each(fixturesLike(/^structs/))(
  '%s: the members of a struct are columns, and null where it is',
  async (name) => {
    const file = await read(fixture(name), { missing: 'keep', columns: ['s.x', 's.v', 'took'] });
    expect(file.rows).toEqual([
      [1.5, 1, 2, 1],
      [NaN, NaN, NaN, 2],
      [NaN, 5, 6, 3],
    ]);
    expect(labelsOf(file)).toEqual({ 's.inner.name': ['a', '', 'c'] });
    await expectRefusal(fixture(name), /no column holds numbers, and what is in "grid" is no flat list/, {
      exclude: ['s.x', 's.v', 'took'],
    });
  },
);

test('the entries of a vector may be asked for by name, but only all of them', () => {
  const content = fixture('embeddings-pyarrow.parquet');
  const names = X[0].map((_, k) => `embedding[${k}]`);
  const file = readMatrix(content, { columns: names });
  expect([file.columnNames, file.matrix.toArray()]).toEqual([names, X]);
  for (const columns of [names.slice(0, 2), names.slice(3), names.toReversed()])
    expect(() => readMatrix(content, { columns })).toThrow(
      coded('ERR_INVALID_OPTION', /read whole and have 6 entries/),
    );
});

describe('a long table', () => {
  const rows = sample(20000, 32);
  const kinds = rows.map((_, i) => `k${i % 3}`);
  const lines = Buffer.from(rows.map((v, i) => JSON.stringify({ kind: kinds[i], v })).join('\n'));

  test.each([
    ['Parquet', fixture('long.parquet')],
    ['Arrow', fixture('long.arrows')],
    ['an Arrow stream of unknown length', gzipSync(fixture('long.arrows'))],
    ['JSON Lines', lines],
  ])('in %s is read whole, or goes to a sink in blocks', async (_, content) => {
    const whole = await readMatrixAsync(inChunks(content, 50_000));
    expect([firstDifference([whole.matrix], rows), whole.rowNames.join()]).toEqual([-1, kinds.join()]);
    // The limit is less than the matrix and its labels take.
    const { blocks, matrix, streamed } = readInBlocks(content, { dtype: 'float64', maxBytes: 10e6 }, 5000);
    expect([streamed, matrix.rows, matrix.cols, blocks.length > 4]).toEqual([true, 0, 32, true]);
    expect(
      firstDifference(
        blocks.map((block) => block.matrix),
        rows,
      ),
    ).toBe(-1);
    expect(blocks.flatMap(({ labels }) => labels[0].values).join()).toBe(kinds.join());
  });

  test('in float32 takes no room for float64', () => {
    const content = arrow.tableToIPC(arrow.tableFromArrays({ x: new Float64Array(1e6).fill(0.1) }), 'file');
    expect(readMatrix(content, { dtype: 'float32', maxBytes: 5e6 }).matrix.get(1e6 - 1, 0)).toBe(
      Math.fround(0.1),
    );
    expect(() => readMatrix(content, { maxBytes: 5e6 })).toThrow(coded('ERR_TOO_LARGE', /8000\d{3} bytes/));
  });

  test('reports its progress, and an abort stops it', async () => {
    const controller = new AbortController();
    const reports = [];
    const onProgress = ({ done, total }) => done < total && reports.push(done) === 2 && controller.abort();
    const reading = readMatrixAsync(fixturePath('long.parquet'), { signal: controller.signal, onProgress });
    await expect(reading).rejects.toMatchObject({ name: 'AbortError' });
    expect(reports).toHaveLength(2);
  });
});

test.each(['bomb.parquet', 'bomb.arrow'])('%s is refused before its 800 MB are allocated', (name) => {
  const before = process.memoryUsage().arrayBuffers;
  expect(() => readMatrix(fixture(name))).toThrow(coded('ERR_TOO_LARGE', /so little in it/));
  expect(() => readMatrix(fixture(name), { maxBytes: 1e7 })).toThrow(
    coded('ERR_TOO_LARGE', /maxBytes allows/),
  );
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(1e8);
});

test('a Parquet page is held to its checksum, and a footer to its length', async () => {
  const content = fixture('embeddings-half-pages.parquet');
  const damaged = Buffer.from(content);
  damaged[40] ^= 1;
  await expectRefusal(damaged, /row group 1, column "id", from byte 4: the page does not match its checksum/);
  // Lists within lists, each of which claims thirty million entries.
  const footer = Buffer.from(`1502${'19'}${'f98087a70e'.repeat(100)}`, 'hex');
  const length = Buffer.alloc(4);
  length.writeUInt32LE(footer.length);
  await expectRefusal(
    Buffer.concat([Buffer.from('PAR1'), footer, length, Buffer.from('PAR1')]),
    /byte 4: the footer is damaged/,
  );
});

test('an Arrow stream that stops between batches says so', async () => {
  const { rows, notes } = await read(fixture('embeddings-pyarrow.arrows').subarray(0, -8), {
    field: 'embedding',
  });
  expect([rows, notes]).toEqual([X, ['The stream has no mark of its end, so it may have been cut short.']]);
});

test('a table with no rows has its columns, and a number beyond float32 is refused', async () => {
  const tableOf = (x) => arrow.tableToIPC(arrow.tableFromArrays({ x: Float64Array.from(x) }));
  expect(await read(tableOf([]))).toMatchObject({ matrix: { rows: 0, cols: 1 }, columnNames: ['x'] });
  await expectRefusal(tableOf([Infinity, 1e39]), /row 2, column "x": 1e\+39 is too large for float32/, {
    dtype: 'float32',
  });
});

test('vectors that are stored as text never pass for labels, and `field` reads them', async () => {
  const stored = (texts) =>
    arrow.tableToIPC(
      new arrow.Table({
        id: arrow.makeVector(Int32Array.of(7, 9)),
        e: arrow.vectorFromArray(texts, new arrow.Utf8()),
      }),
    );
  const content = stored(['[1.5,2]', '[3,-4]']);
  await expectRefusal(content, /"e" holds vectors as text; pass field: 'e' .* labels: \["e"\]/);
  const file = await read(content, { field: 'e' });
  expect([file.rows.join(';'), file.rowNames]).toEqual(['1.5,2;3,-4', ['7', '9']]);
  expect((await read(content, { columns: ['e[0]', 'e[1]'] })).rows).toEqual(file.rows);
  expect((await read(content, { labels: ['e'] })).rows).toEqual([[7], [9]]);
  expect((await read(stored([null, '[3,-4]']), { field: 'e', missing: 'drop' })).rows).toEqual([[3, -4]]);
  await expectRefusal(stored(['[1.5,2]', '[3,-4']), /row 2, column "e"/, { field: 'e' });
});
