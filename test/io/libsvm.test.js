import { expect, test } from 'vitest';
import { readMatrix } from '../../lib/io/read-matrix.js';
import { expectRefusal, read } from './files.js';
import { firstDifference, fixture, readInBlocks, sample } from './fixtures.js';

test("scikit-learn's labels and queries come back as text", async () => {
  const values = ['-1', '0', '1', '-1', '0', '1', '-1', '0'];
  expect(await read(fixture('sparse-sklearn.libsvm'))).toMatchObject({
    labels: [{ column: 0, name: 'label', values }],
    notes: ['The indices count from 0, since one of them is 0.'],
  });
  const { labels, notes } = await read(fixture('sparse-queries.libsvm'));
  expect([labels[1], notes]).toEqual([{ column: 1, name: 'qid', values: [...'00001111'] }, undefined]);
});

test('rows may have several labels, none, or no entries, and any line end', async () => {
  const { rows, labels, notes } = await read('+1,2 1:1.5\t3:-2e-3 # a comment\r\n\r 2:4\r-1\n7 3:3.5');
  expect(rows.flat()).toEqual([1.5, 0, -0.002, 0, 4, 0, 0, 0, 0, 0, 0, 3.5]);
  expect(labels[0].values).toEqual(['+1,2', '', '-1', '7']);
  expect(notes).toEqual([expect.stringMatching(/no line end/)]);
});

test('with maxRows, a note says that the columns are those of the rows read', async () => {
  const { rows, notes } = await read('1 2:5\n1 0:1 3:1\n', { maxRows: 1 });
  expect([rows, notes]).toEqual([
    [[0, 5]],
    [expect.stringMatching(/indices 1 to 2 .* later rows may have others/)],
  ]);
});

test('a table with times of day is still CSV', async () => {
  expect((await read('1 12:30\n2 13:45\n')).rows).toEqual([[1], [2]]);
  expect((await read('1 12:30\n2 13:45\n', { format: 'libsvm' })).matrix.cols).toBe(13);
});

test.each([
  ['1 2:1 2:3\n', /line 1, column 3: the indices of a row must rise, but 2 follows 2/],
  ['1 1:1\r\n1 2:x\n', /line 2, column 2: "x" is not a number/],
  ['1 1:1 7\n', /line 1, column 3: expected index:value, and found "7"/],
  ['1 3000000000:1\n', /an index must be below/],
  ['1 1:1e39\n', /too large for float32/],
  ['# nothing\n', /no rows/],
])('refuses %j', (text, message) => expectRefusal(text, message, { format: 'libsvm', dtype: 'float32' }));

test('a long file is read whole, or goes to a sink in dense blocks', () => {
  const rows = sample(20000, 30);
  const text = rows
    .map((row, i) => `${i} ${row.flatMap((value, j) => (value ? `${j + 1}:${value}` : [])).join(' ')}\n`)
    .join('');
  expect(firstDifference([readMatrix(Buffer.from(text)).matrix], rows)).toBe(-1);
  const { blocks, streamed } = readInBlocks(Buffer.from(text), {}, 1000);
  expect([
    streamed,
    blocks.length > 1,
    firstDifference(
      blocks.map(({ matrix }) => matrix),
      rows,
    ),
  ]).toEqual([true, true, -1]);
  expect(blocks.flatMap(({ labels }) => labels[0].values).join()).toBe([...rows.keys()].join());
  const wider = `${text}0 31:1\n`;
  expect(() => readInBlocks(Buffer.from(wider), {}, 1000)).toThrow(
    /line 20001, column 2: index 31 .* add 31:0 to its first line/,
  );
  expect(readInBlocks(Buffer.from(wider.replace('\n', ' 31:0\n')), {}, 1000).matrix.cols).toBe(31);
});
