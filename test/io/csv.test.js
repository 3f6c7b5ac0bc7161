import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readMatrix } from '../../lib/io/read-matrix.js';
import { expectRefusal, read, save } from './files.js';

const square = [
  [1.5, -2],
  [3, 4],
];
const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');

test.each(
  [
    ['1.5,-2\n3,4'],
    ['\n1.5;-2\r\n \r\n3;4\r\n\r\n'],
    ['1.5\t-2\r3\t4\r'],
    ['  1.5   -2 \n 3 4\n'],
    ['1.5,\t-2\n3 , 4\n'],
    ['"1.5"," -2"\n"3","4"\n'],
    ['1.5,-2,\n3,4,\n'],
    ['\ufeff+15e-1,-2.\n.3E1,4\u00a0\n'],
    ['a b,c;d\n1.5,-2\n3,4', ['a b', 'c;d']],
    ['a,b\n1.5,-2,\n3,4,', ['a', 'b']],
    ['"a,""x""","b\nc"\n1.5,-2\n3,4', ['a,"x"', 'b\nc']],
    ['p,1.5,-2\nq,3,4', undefined, ['p', 'q']],
    ['id,a,b\n2024-01-31,1.5,-2\nNA,3,4', ['a', 'b'], ['2024-01-31', 'NA']],
    ['"a" "b"\n"1" 1.5 -2\n"2" 3 4', ['a', 'b'], ['1', '2']],
    ['a\tb\np\t1.5\t-2\nq\t3\t4', ['a', 'b'], ['p', 'q']],
    ['"","a","b"\n"1",1.5,-2\n"2",3,4', ['a', 'b'], ['1', '2']],
    [',0,1\n0,1.5,-2\n1,3,4', ['0', '1'], ['0', '1']],
  ].map(([text, columnNames, rowNames]) => [text, columnNames, rowNames]),
)('reads %j', async (text, columnNames, rowNames) => {
  const { matrix, ...result } = await read(text);
  expect(result).toEqual({ rows: square, columnNames, rowNames });
  expect(matrix.dtype).toBe('float64');
});

test('reads UTF-16 in both byte orders', async () => {
  for (const bytes of [utf16('é\t𝛽\r\n1.5\t-2\r\n3\t4'), utf16('é,𝛽\n1.5,-2\n3,4').swap16()])
    expect(await read(bytes)).toMatchObject({ rows: square, columnNames: ['é', '𝛽'] });
});

test('reads one row, one column, NaN and Infinity', async () => {
  expect((await read('NaN,inf,-Infinity,-0')).rows).toEqual([[NaN, Infinity, -Infinity, -0]]);
  expect(await read('dry mass\n1\n2\n\n')).toMatchObject({ rows: [[1], [2]], columnNames: ['dry mass'] });
});

test('the options settle what is ambiguous', async () => {
  const years = 'land,2019,2020\np,1.5,-2\nq,3,4';
  await expectRefusal(years, /line 1: .*labels.*header: true/);
  expect(await read(years, { header: true })).toMatchObject({ rows: square, columnNames: ['2019', '2020'] });
  expect((await read(years, { header: false })).rowNames).toEqual(['land', 'p', 'q']);
  expect((await read('p;x,1.5,-2\nq;y,3,4', { delimiter: ',' })).rows).toEqual(square);
  await expectRefusal('a,b\n1,2', /line 1, column 2: "b" is text/, { header: false });
  await expectRefusal('a,b\n1,5,2,5', /decimal comma/, { header: true });
});

test.each([
  ['1,5;2\n3,5;4', /line 1, column 1: "1,5" has a decimal comma/],
  ['p;1,5\nq;2,5', /line 1, column 2: .*decimal comma/],
  ['x\n1,5\n2,5', /line 1, .*decimal comma/],
  ['a,b\n"1,234.5",2', /line 2, column 1: .*thousands/],
  ['a,b\n$5,2\n$6,3', /line 2, column 1: .*plain number/],
  ['5%\n6', /line 1, column 1: .*plain number/],
  ['0x10,1\n0x11,2', /line 1, column 1: .*decimal notation/],
  ['1,1e999', /column 2: .*range/],
  ['NA,NA\n1,2', /line 1, column 1: .*missing/],
  ['NA,1\nNA,2', /line 1, column 1: .*missing/],
  [',5\n3,4', /line 1, column 1: .*empty/],
  ['1,\n3,4', /line 1, column 2: .*empty/],
  ['1,\n3,\n5,6', /line 3, column 2: .*empty/],
  ['a,b\n1,\n3,', /line 2, column 2: .*empty/],
  ['1\t2\n\t4', /line 2, column 1: .*empty/],
  ['1,2\n,\n3,4', /line 2, column 1: .*empty/],
  ['1\n\n2', /line 2, column 1: .*missing/],
  ['1,x,3\n4,5,6', /line 1, column 2: "x" is text.*header: true/],
  ['a,b\n1O,2\n3,4', /line 2, column 1: "1O" is text, but line 3/],
  ['1,cat\n2,dog', /line 1, column 2: "cat" is text/],
  ['0,1,2\n0.5,0.1,0.2', /labels/],
  ['Results\n1,2\n3,4', /line 1, column 2: .*title/],
  ['My results\n1 2 3\n4 5 6', /line 1, column 3: .*title/],
  ['1,2\n3,4\n5', /line 3, column 2: this row has 1 field but line 1 has 2/],
  ['"a\r\nb",c\r\n1,2\r\n3,4,5', /line 4, column 3/],
  ['1,2\n3,"4\n', /line 2, column 2: .*never closed/],
  ['1,2\n"3"4,5', /line 2, column 1: .*closing quote/],
  ['Results,,\n,,\n1,2,3', /line 1, column 1: .*titles/],
  ['# by me\n# today\n1,2', /line 2, column 1: .*comments/],
  ['a,b\ncm,kg\n1,2', /line 2, column 2: .*units/],
  ['１,2\n３,4', /line 1, column 1: .*full-width/],
  ['1|2\n3|4', /delimiter/],
  ['a,b\n', /no rows/],
  [' \n\n', /empty/],
])('refuses %j', async (text, message) => {
  await expectRefusal(text, message);
});

test('refuses encodings that it would have to guess', async () => {
  await expectRefusal(Buffer.from('t,°C\n1,2', 'latin1'), /line 1, column 2: .*UTF-8/);
  await expectRefusal(Buffer.from('1,2\n3,4', 'utf16le'), /byte-order mark/);
});

test('any doubles survive any dialect', async () => {
  const rows = fc
    .integer({ min: 2, max: 5 })
    .chain((cols) =>
      fc.array(fc.array(fc.double(), { minLength: cols, maxLength: cols }), { minLength: 1, maxLength: 5 }),
    );
  const dialect = fc.tuple(
    fc.constantFrom(',', ';', '\t', ' ', ', '),
    fc.constantFrom('\n', '\r\n', '\r'),
    fc.constantFrom('', '"'),
    fc.constantFrom(String, utf16),
  );
  const property = fc.asyncProperty(rows, dialect, async (A, [delimiter, end, quote, encode]) => {
    const cell = (value) => quote + (Object.is(value, -0) ? '-0' : value) + quote;
    expect((await read(encode(A.map((row) => row.map(cell).join(delimiter)).join(end)))).rows).toEqual(A);
  });
  await fc.assert(property, { seed: 3, numRuns: 150 });
});

test('short decimals round as Number rounds them', () => {
  const texts = fc.sample(fc.stringMatching(/^-?\d{1,9}\.\d{0,9}$/), { seed: 4, numRuns: 3000 });
  expect([...readMatrix(save(texts.join('\n'))).matrix.data]).toEqual(texts.map(Number));
});

test('a chunk may end at any byte of a row', () => {
  const row = '"é""\r\n", 1.25,"-3"\r\n';
  for (let shift = 0; shift < Buffer.byteLength(row); shift++) {
    const text = `${' '.repeat(shift)}id,a,b\r\n${row.repeat(3500)}`;
    const { matrix, rowNames } = readMatrix(save(text));
    expect([matrix.rows, ...new Set(rowNames), ...new Set(matrix.data)]).toEqual([3500, 'é"\r\n', 1.25, -3]);
    expect(() => readMatrix(save(`${text}p,1,x`))).toThrow(/line 7002, column 3/);
  }
});
