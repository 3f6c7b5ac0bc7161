import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readMatrix, readMatrixAsync } from '../../lib/io/read-matrix.js';
import { expectRefusal, inChunks, read, save } from './files.js';
import { fixture, sample } from './fixtures.js';

const square = [
  [1.5, 2],
  [3, -4e-7],
];

test.each([
  ['rows', '[[1.5,2],[3,-4e-7]]'],
  ['rows, laid out', JSON.stringify(square, null, 2)],
  ['a row to a line', '[1.5,2]\r\n\r\n[3,-4e-7]\r\n'],
  ['rows after a byte-order mark', '\ufeff [[1.5,2],[3,-4e-7]]'],
  ['rows in UTF-16', Buffer.from('\ufeff[[1.5,2],[3,-4e-7]]', 'utf16le')],
  ['a list of rows to a line', '[[1.5,2]]\n[[3,-4e-7]]'],
  ['records in any order', '[{"a":1.5,"b":2},{"b":-4e-7,"a":3}]'],
  ['a record to a line', '{"a":1.5,"b":2}\n{"a":3,"b":-4e-7}'],
  ['vectors', '{"v":[1.5,2]}\n{"v":[3,-4e-7]}'],
  ['vectors within objects', '{"r":{"v":[1.5,2]}}\n{"r":{"v":[3,-4e-7]}}'],
  ["pgvector's strings", '[{"v":"[1.5,2]"},{"v":"[3,-4e-7]"}]'],
  ['a batch of one vector', '{"v":[[1.5,2]]}\n{"v":[[3,-4e-7]]}'],
  ['a batch of one response', '{"data":[{"index":0,"v":[1.5,2]}]}\n{"data":[{"index":0,"v":[3,-4e-7]}]}'],
  ['rows below their names', '[["a","b"],[1.5,2],[3,-4e-7]]'],
  ['rows within two objects', '{"embeddings":{"float":[[1.5,2],[3,-4e-7]]}}'],
  ['rows within an object', '{"embeddings":[[1.5,2],[3,-4e-7]]}'],
])('%s, with no name to tell the format', async (_, text) => {
  const { rows, labels, notes } = await read(text);
  expect([rows, labels, notes]).toEqual([square, undefined, undefined]);
});

test('a line of 384 numbers gives 384 columns', async () => {
  const rows = sample(3, 384);
  expect((await read(rows.map((row) => `${JSON.stringify(row)}\n`).join(''))).rows).toEqual(rows);
});

test('text becomes labels, and ids keep their digits', async () => {
  const text =
    '{"2020":1,"name":"a\\n\\u00e9","id":9007199254740993,"2019":true,"tags":["x"]}\n{"2020":NaN,"id":2,"2019":-Infinity}';
  const file = await read(text, { labels: ['id'] });
  expect([file.columnNames, file.rows.flat()]).toEqual([
    ['2020', '2019'],
    [1, 1, NaN, -Infinity],
  ]);
  expect(file.labels).toEqual([
    { column: 1, name: 'name', values: ['a\né', ''] },
    { column: 2, name: 'id', values: ['9007199254740993', '2'] },
  ]);
  expect(file.notes).toEqual(['Left out what is neither numbers nor text: "tags".']);
  const listed = await read('[["p",1,2],["q",3,4]]', { exclude: [-1] });
  expect([listed.rowNames, listed.rows]).toEqual([
    ['p', 'q'],
    [[1], [3]],
  ]);
});

test("a service's response gives its rows, and says what was left out", async () => {
  const data = square.map((embedding, index) => ({ object: 'embedding', index, embedding }));
  const text = JSON.stringify({ warnings: [{ code: 1 }], data, model: 'm', usage: { tokens: 8 } });
  await expectRefusal(text, /both "warnings" and "data" hold rows; choose one, as with field: 'warnings'/);
  for (const field of ['data', 'embedding']) {
    const { rows, notes } = await read(text, { field });
    expect([rows, notes[0]]).toEqual([
      square,
      'Read the rows in "data", and left out "warnings", "model" and "usage.tokens".',
    ]);
  }
});

test("pandas' split form has names, and its default form is refused with the way out", async () => {
  expect(await read(fixture('split-pandas.json'))).toMatchObject({
    rows: sample(4, 2),
    columnNames: ['a', 'b'],
  });
  await expectRefusal(
    fixture('columns-pandas.json'),
    /may be columns or rows.*orient='records'.*format: 'jsonl'/,
  );
  expect((await read(fixture('columns-pandas.json'), { format: 'jsonl' })).matrix).toMatchObject({
    rows: 1,
    cols: 8,
  });
  await expectRefusal('{"a":[1,2],"b":[3,4]}', /may be columns or rows.*field: 'a'/);
  expect((await read('{"a":[1,2],"b":[3,4]}', { field: 'a' })).rows).toEqual([[1, 2]]);
  await expectRefusal('{"rows":1,"cols":2,"data":[1,2]}', /may be columns or rows/);
});

test('a first row of names is a header, and no row of data', async () => {
  const file = await read('[["id","a"],["p",1],["q",2]]', { maxRows: 1 });
  expect(file).toMatchObject({ columnNames: ['a'], rowNames: ['p'], rows: [[1]] });
  await expectRefusal('[["a","b"]]', /no rows/);
});

test('one list is a column, unless the file is JSON Lines', async () => {
  expect(await read('[1,2]\n')).toMatchObject({
    rows: [[1], [2]],
    notes: [expect.stringMatching(/read as a column/)],
  });
  expect(readMatrix(save('[1,2]\n', 'one.jsonl')).matrix.toArray()).toEqual([[1, 2]]);
  expect(await read('{"v":[1,2]}')).toMatchObject({
    rows: [[1, 2]],
    notes: [expect.stringMatching(/one row/)],
  });
  const long = `[${'1,'.repeat(3e5)}1]\n`.repeat(2);
  expect(() => readMatrix(Buffer.from(long))).toThrow(/line 2, column 1: more follows.*format: 'jsonl'/);
  expect(readMatrix(Buffer.from(long), { format: 'jsonl' }).matrix).toMatchObject({ rows: 2, cols: 300_001 });
});

test.each(['[a],[b]\n1,2\n3,4\n', '{"units": "m"}\na,b\n1,2\n3,4\n', '[1] Trial\na,b\n1,2\n3,4\n'])(
  'a table that starts with a bracket is still CSV: %j',
  async (text) => expect((await read(text)).rows.flat()).toEqual([1, 2, 3, 4]),
);

test('nulls, absent members and listed marks are missing cells', async () => {
  const text = '{"a":null,"b":1}\n{"a":2}\n{"a":"n/a","b":-9}\n{"a":4,"b":3}';
  await expectRefusal(text, /row 1 \(line 1\), column "a": a value is missing; missing: 'drop'/);
  await expectRefusal(text, /"n\/a" is not a number; .* missingValues: \["n\/a"\] .* labels: \["a"\]/, {
    missing: 'keep',
  });
  const { rows } = await read(text, { missing: 'keep', missingValues: ['n/a', -9] });
  expect(rows.flat()).toEqual([NaN, 1, 2, NaN, NaN, NaN, 4, 3]);
  expect((await read(text, { missing: 'drop', labels: ['a'] })).rowNames).toEqual(['', 'n/a', '4']);
});

test('a member that comes late is never dropped in silence', () => {
  const content = Buffer.from(`${'{"a":1,"b":null}\n'.repeat(5000)}{"a":2,"note":"x"}\n{"a":3,"c":7}\n`);
  expect(() => readMatrix(content)).toThrow(
    /row 5002 .*"c" has its first value here.*exclude: \["c"\].*missing: 'mean'/,
  );
  expect(readMatrix(content, { exclude: ['c'] }).notes[0]).toBe(
    'Left out what the first rows have no value for: "note".',
  );
  expect(readMatrix(content, { columns: ['a', 'c'], missing: 'mean' }).matrix.get(0, 1)).toBe(7);
});

test('maxRows stops before later damage', async () => {
  expect((await read('{"x":[[1],[2],[oops', { maxRows: 2 })).rows).toEqual([[1], [2]]);
});

test.each(
  [
    ['[[1,2],\n[3,4,]]', /line 2, column 6: this is not valid JSON: expected a value, and found "]"/],
    ['[[1. 2.]\n [3. 4.]]', /line 1, column 6: .*expected "," or "]"/],
    ['[1,2],\n[3,4],\n', /line 1, column 6: this is not valid JSON/],
    ['[[1,2],[3,4', /line 1, column 12: the file ends .* cut short/],
    ['{"a":1}\n{"a":"x}\n', /line 2, column 6: this string is not closed/],
    ['{"a":1}\n{"a":"\\x"}', /line 2, column 6: this string has an escape/],
    ['{"a":1,"a":2}', /the record has "a" twice/],
    ['[1,2]\n[3]', /row 2 \(line 2\): this row has 1 value, and the first has 2/],
    ['[1,2]\n{"a":3}', /row 2 \(line 2\): this is a record, and the first row is a list/],
    ['{"v":[1,2]}\n{"v":3}', /row 2 \(line 2\), column "v": this should be a list of numbers/],
    ['[{"a":"1"}]', /no column holds numbers; .* columns/],
    ['[[1e999]]', /found "1e999"/],
    ['[]', /no rows/],
    ['['.repeat(1e4), /nested more than 200 deep/],
  ].map(([text, message]) => [message, text]),
)('refuses with %s', (message, text) => expectRefusal(text, message));

test('any records read as JSON.parse reads them, however the text is cut up', async () => {
  const number = fc.double({ noNaN: true, noDefaultInfinity: true });
  const vector = fc.array(number, { minLength: 3, maxLength: 3 });
  const record = fc.record({
    text: fc.string({ unit: 'binary' }).map((text) => `t${text}`),
    vector,
    other: fc.array(fc.array(fc.jsonValue())),
  });
  const property = fc.asyncProperty(
    fc.array(record, { minLength: 1 }),
    fc.nat(2),
    fc.integer({ min: 1, max: 40 }),
    async (records, indent, size) => {
      const text = JSON.stringify(records, null, indent);
      const { matrix, rowNames } = await readMatrixAsync(inChunks(Buffer.from(text), size), {
        field: 'vector',
      });
      expect(matrix.toArray().map((vector, i) => [vector, rowNames[i]])).toEqual(
        JSON.parse(text).map(({ vector, text }) => [vector, text]),
      );
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 60 });
});
