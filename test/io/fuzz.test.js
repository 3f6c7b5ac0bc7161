import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import Papa from 'papaparse';
import { expect, test } from 'vitest';
import { readMatrix } from '../../lib/io/read-matrix.js';
import { mtx, npy } from './files.js';

/** Raise it for a longer search. */
const numRuns = Number(process.env.RANKWISE_FUZZ_RUNS ?? 1000);

function readOrRefuse(bytes, options) {
  let result;
  try {
    result = readMatrix(bytes, options);
  } catch (error) {
    expect(error.code, error.stack).toMatch(/^ERR_(FILE_FORMAT|INVALID_OPTION|TOO_LARGE)$/);
    expect(error.message).not.toMatch(/undefined|\n/);
    return undefined;
  }
  const { matrix, columnNames, labels = [] } = result;
  if (matrix.order === 'row')
    expect(matrix.data.length).toBe(matrix.indptr?.at(-1) ?? matrix.rows * matrix.cols);
  expect(columnNames?.length ?? matrix.cols).toBe(matrix.cols);
  for (const { values } of labels) expect(values.length).toBe(matrix.rows);
  return result;
}

test.each([
  ['CSV', 'Title\nid,a,"b"\np,1.5,2\nq,3,4e1\n'],
  ['UTF-16', Buffer.from('\ufeffa;b\r\n1,5;2\r\n', 'utf16le')],
  ['gzip', gzipSync('1,2\n3,4\n')],
  ['coordinate', mtx('coordinate real symmetric', '3 3 2', '2 1 1.5', '3 3 2')],
  ['array', mtx('array real skew-symmetric', '3 3', '1', '2', '3')],
  ['.npy', npy('<i2', '2, 2', Int16Array.of(1, 2, 3, 4))],
])('damaged %s gives a consistent result or a coded error', (_, content) => {
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('\n\r",; 0-9')));
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.array(byte, { maxLength: 2 })), { maxLength: 3 });
  const property = fc.property(edits, (list) => {
    const bytes = [...Buffer.from(content)];
    for (const [at, removed, added] of list) bytes.splice(at % bytes.length, removed, ...added);
    readOrRefuse(Buffer.from(bytes));
  });
  fc.assert(property, { seed: 5, numRuns });
});

test('any soup of tokens under any options gives a consistent result or a coded error', () => {
  const token = fc.constantFrom(
    ...'1 2 1 2.5 1,5 -3e2 a b NA # "" " é $4'.split(' '),
    ...',,,,;;\t |\n\n\n\r',
  );
  const list = fc.array(fc.constantFrom(0, 1, -1, 'a'), { minLength: 1, maxLength: 2 });
  const options = fc.record(
    {
      header: fc.boolean(),
      missing: fc.constantFrom('drop', 'mean'),
      decimal: fc.constantFrom('.', ','),
      skipLines: fc.nat(1),
    },
    { requiredKeys: [] },
  );
  const picks = fc.constantFrom('columns', 'exclude', 'labels', undefined, undefined);
  const property = fc.property(
    fc.array(token, { maxLength: 24, size: 'max' }),
    options,
    picks,
    list,
    (tokens, settings, pick, keys) => {
      const bytes = Buffer.from(tokens.join(''));
      readOrRefuse(bytes);
      readOrRefuse(bytes, pick ? { ...settings, [pick]: keys } : settings);
    },
  );
  fc.assert(property, { seed: 6, numRuns: 3 * numRuns });
});

test('a table that Papa Parse writes in any dialect is read exactly, or refused with an option', () => {
  const word = fc.constantFrom(
    'oak',
    'New York',
    'a,b',
    'x; y',
    'say "hi"',
    'two\nlines',
    'Größe',
    'plot 7',
    '2024-01-31',
  );
  const value = fc.oneof(
    fc.integer({ min: -99, max: 999 }),
    fc.integer({ min: -99999, max: 99999 }).map((k) => k / 100),
  );
  const table = fc.record({
    width: fc.integer({ min: 2, max: 4 }),
    rows: fc.array(fc.tuple(word, fc.array(value, { minLength: 4, maxLength: 4 })), {
      minLength: 3,
      maxLength: 6,
    }),
    names: fc.option(fc.array(word, { minLength: 5, maxLength: 5 })),
    labelAt: fc.option(fc.nat(2), { freq: 2 }),
    title: fc.constantFrom([], [['Results']], [['Run 7, final'], []], [['# made today']]),
    decimal: fc.constantFrom('.', ','),
    delimiter: fc.constantFrom(',', ';', '\t', '|'),
    newline: fc.constantFrom('\n', '\r\n', '\r'),
    quotes: fc.boolean(),
    encoding: fc.constantFrom('utf8', 'latin1', 'utf16le'),
  });
  let refused = 0;
  const property = fc.property(
    table,
    ({ width, rows, names, labelAt, title, decimal, encoding, ...dialect }) => {
      const numbers = rows.map(([, values]) => values.slice(0, width));
      const cells = numbers.map((values) => values.map((x) => `${x}`.replace('.', decimal)));
      const body = cells.map((row, i) => (labelAt === null ? row : row.toSpliced(labelAt, 0, rows[i][0])));
      const header = names ? [names.slice(0, body[0].length)] : [];
      const bytes = Buffer.from(Papa.unparse([...title, ...header, ...body], dialect), encoding);
      let result;
      try {
        result = readMatrix(bytes);
      } catch (error) {
        expect(error.message, bytes.toString(encoding)).toMatch(
          /pass (header|skipLines|decimal|delimiter): /,
        );
        refused++;
        result = readMatrix(bytes, {
          header: !!names,
          skipLines: title.length,
          decimal,
          delimiter: dialect.delimiter,
        });
      }
      expect(result.matrix.toArray(), bytes.toString(encoding)).toEqual(numbers);
      expect(result.labels?.[0].values).toEqual(labelAt === null ? undefined : rows.map(([label]) => label));
    },
  );
  fc.assert(property, { seed: 7, numRuns });
  expect(refused).toBeLessThan(numRuns / 10);
});
