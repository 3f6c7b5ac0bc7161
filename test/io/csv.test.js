import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readMatrix } from '../../lib/io/read-matrix.js';
import { expectRefusal, read, save } from './files.js';

const square = [
  [1.5, -2],
  [3, 4],
];
const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');

const ab = { columnNames: ['a', 'b'] };
const pq = { rowNames: ['p', 'q'] };

test.each([
  ['1.5,-2\n3,4'],
  ['\n1.5;-2\r\n \r\n3;4\r\n\r\n'],
  ['1.5\t-2\r3\t4\r'],
  ['1.5|-2\n3|4'],
  ['  1.5   -2 \n 3 4\n'],
  ['1.5,\t-2\n3 , 4\n'],
  ['"1.5"," -2"\n"3","4"\n'],
  ['1.5,-2,\n3,4,\n'],
  ['\ufeff+15e-1,−2.\n.3E1,4\u00a0\n'],
  ['1.5,-2\n,\n , ,\n3,4'],
  [',,,\n,1.5,,-2\n,3,,4'],
  ['1,5;-2\n3;4'],
  ['1,5\t-2,0\n3,0\t4,0'],
  ['1,5 -2,0\n3,0 4,0'],
  ['"1,5",-2\n3,4'],
  ['sep=;\n1,5;-2\n3;4'],
  ['a b,c;d\n1.5,-2\n3,4', { columnNames: ['a b', 'c;d'] }],
  ['a,b\n1.5,-2,\n3,4,', ab],
  ['a,b,,\n1.5,-2\n3,4,,', ab],
  [',a,b\n,1.5,-2\n,3,4', ab],
  ['"a,""x""","b\nc"\n1.5,-2\n3,4', { columnNames: ['a,"x"', 'b\nc'] }],
  ['"a" b,5" c\n1.5,-2\n3,4', { columnNames: ['"a" b', '5" c'] }],
  ['"1","2"\n1.5,-2\n3,4', { columnNames: ['1', '2'] }],
  ['# a,b\n1.5,-2\n3,4', ab],
  ['# a b\n1.5 -2\n3 4', ab],
  ['# of rooms,% fat\n1.5,-2\n3,4', { columnNames: ['# of rooms', '% fat'] }],
  ['p,1.5,-2\nq,3,4', pq],
  ['p;1,5;-2\nq;3;4', pq],
  ['#1a,1.5,-2\n#2b,3,4', { rowNames: ['#1a', '#2b'] }],
  ['Room 101 east,1.5,-2\nRoom 102 west,3,4', { rowNames: ['Room 101 east', 'Room 102 west'] }],
  ['id,a,b\n2024-01-31,1.5,-2\nNA,3,4', { ...ab, rowNames: ['2024-01-31', 'NA'] }],
  ['id,a,b\nNA,1.5,-2\nDE,3,4', { ...ab, rowNames: ['NA', 'DE'] }],
  ['"a" "b"\n"1" 1.5 -2\n"2" 3 4', { ...ab, rowNames: ['1', '2'] }],
  ['a\tb\np\t1.5\t-2\nq\t3\t4', { ...ab, ...pq }],
  ['"a";"b"\n"p";1,5;-2\n"q";3;4', { ...ab, ...pq }],
  ['"","a","b"\n"1",1.5,-2\n"2",3,4', { ...ab, rowNames: ['1', '2'] }],
  [',0,1\n0,1.5,-2\n1,3,4', { columnNames: ['0', '1'], rowNames: ['0', '1'] }],
  ['Results\n1.5,-2\n3,4', { preamble: ['Results'] }],
  ['"Run 7, final"\n"1,5",-2\n"3,0",4', { preamble: ['Run 7, final'] }],
  ['Run 7, final\n1,5;-2\n3,0;4', { preamble: ['Run 7, final'] }],
  ['Results,\n,\na,b\n1.5,-2\n3,4', { ...ab, preamble: ['Results'] }],
  ['Results, final, 2024\na;b\n1,5;-2\n3;4', { ...ab, preamble: ['Results, final, 2024'] }],
  ['Results for 2024 so far\n1.5 -2\n3 4', { preamble: ['Results for 2024 so far'] }],
  ['# made today\n# 7,8\na,b\n1.5,-2\n3,4', { ...ab, preamble: ['# made today', '# 7,8'] }],
  ['2,2,7,1,5,9\na,b\n1.5,-2\n3,4', { ...ab, preamble: ['2,2,7,1,5,9'] }],
  ['Samples,2,\n\nid,a,b\np,1.5,-2\nq,3,4', { ...ab, ...pq, preamble: ['Samples,2'] }],
  ['Results, final\na,b\n1.5,-2\n3,4', { ...ab, preamble: ['Results, final'] }],
  ['By:,Jo,\nid,a,b\np,1.5,-2\nq,3,4', { ...ab, ...pq, preamble: ['By:,Jo'] }],
  ['Results\n"a"\t"b"\n"p"\t1.5\t-2\n"q"\t3\t4', { ...ab, ...pq, preamble: ['Results'] }],
  ['# the "big one\na,b\n1.5,-2\n3,4', { ...ab, preamble: ['# the "big one'] }],
  ['Time (s)   Load 2\n1.5 -2\n3 4', { columnNames: ['Time (s)', 'Load 2'] }],
  ['#id,10%\n1.5,-2\n3,4', { columnNames: ['#id', '10%'] }],
  ['gi|12|p 1.5 -2\ngi|34|q 3 4', { rowNames: ['gi|12|p', 'gi|34|q'] }],
  ['1,2-diol 1.5 -2\n2,4-D 3 4', { rowNames: ['1,2-diol', '2,4-D'] }],
  ['id a b\n1,2-diol 1.5 -2\n2,4-D 3 4', { ...ab, rowNames: ['1,2-diol', '2,4-D'] }],
  ['Note\tb\np\t1.5\t-2\nq\t3\t4', { columnNames: ['Note', 'b'], ...pq }],
  ['a\tb\n1 b\t1.5\t-2\n2 c\t3\t4', { ...ab, rowNames: ['1 b', '2 c'] }],
  ['10%,a\n1.5,-2\n3,4', { columnNames: ['10%', 'a'] }],
  ['id;size 5;b\n#1a;1.5;-2\n#2b;3;4', { columnNames: ['size 5', 'b'], rowNames: ['#1a', '#2b'] }],
  ['2,2,red,green,blue\n1.5,-2\n3,4', { preamble: ['2,2,red,green,blue'] }],
  ['"Results",""\n"",""\n"a","b"\n1.5,-2\n3,4', { ...ab, preamble: ['Results'] }],
  ['%fat b\np 1.5 -2\nq 3 4', { columnNames: ['%fat', 'b'], ...pq }],
  ['# of rooms\tb\np\t1.5\t-2\nq\t3\t4', { columnNames: ['# of rooms', 'b'], ...pq }],
  ['# note\n#a,#b\np,1.5,-2\nq,3,4', { columnNames: ['#a', '#b'], ...pq, preamble: ['# note'] }],
  ['%\tb\np\t1.5\t-2\nq\t3\t4', { columnNames: ['%', 'b'], ...pq }],
  ['By: Jo\nGain: 5\n\n1.5 -2\n3 4', { preamble: ['By: Jo', 'Gain: 5'] }],
  ['Gain\t5\nScans\t2\nXYDATA\n1.5\t-2\n3\t4', { preamble: ['Gain\t5', 'Scans\t2', 'XYDATA'] }],
  ['#data\n1.5 -2\n3 4', { preamble: ['#data'] }],
  ['# Results\np 1.5 -2\nq 3 4', { ...pq, preamble: ['# Results'] }],
  ['# made today, by Jo\np,1.5,-2\nq,3,4', { ...pq, preamble: ['# made today, by Jo'] }],
  ['#my note\nid a b\np 1.5 -2\nq 3 4', { ...ab, ...pq, preamble: ['#my note'] }],
])('reads %j', async (text, expected = {}) => {
  const { matrix, labels, ...result } = await read(text);
  expect(result).toEqual({ rows: square, ...expected });
  expect(labels?.map(({ values }) => values)).toEqual(expected.rowNames && [expected.rowNames]);
  expect(matrix.dtype).toBe('float64');
});

test.each([
  [',a\n0,7\n1,8', 'a'],
  ['"","a"\n"1",7\n"2",8', 'a'],
  ['Results,\n,a\n0,7\n1,8', 'a'],
  ['id,v\np|1,7\nq|2,8', 'v'],
  ['id,Na\np,7\nq,8', 'Na'],
  ['%fat\n7\n8', '%fat'],
  ['Source\n7\n8', 'Source'],
  ['%fat\np 7\nq 8', '%fat'],
  ['room name,v\nRoom 1 east,7\nRoom 2 west,8', 'v'],
  ['# of rooms\n7\n8', '# of rooms'],
])('%j is one column', async (text, name) => {
  expect(await read(text)).toMatchObject({ rows: [[7], [8]], columnNames: [name] });
});

test('a line of counts and names is no short header', async () => {
  const { rows, preamble } = await read('2;red;green\n1;5;2;9\n7;3;8;4');
  expect([rows.length, preamble]).toEqual([2, ['2;red;green']]);
});

test('thousands of comments may come first', () => {
  const text = `${'# one; two; three; and so on, and so forth\n'.repeat(3000)}a,b\n1.5,-2\n3,4`;
  const { matrix, columnNames, preamble } = readMatrix(Buffer.from(text));
  expect([matrix.toArray(), columnNames, preamble.length]).toEqual([square, ['a', 'b'], 3000]);
});

test.each([
  ['#key12 value 1234567890123456\n'.repeat(3000), ';'],
  ['%k=1234567890123456789012345,6\n'.repeat(5000), '\t'],
  ['#12345678901234567890123456789\n'.repeat(5000), ' '],
  [`#${'y'.repeat(70000)}\n`, ','],
])('the delimiter is found far below comments that may be rows (%#)', (comments, delimiter) => {
  const text = comments + 'a,b\n1.5,-2\n3,4'.replaceAll(',', delimiter);
  expect(readMatrix(Buffer.from(text)).matrix.toArray()).toEqual(square);
});

test('reads UTF-16 in both byte orders, with or without its mark', async () => {
  for (const bytes of [utf16('é\t𝛽\r\n1.5\t-2\r\n3\t4'), utf16('é,𝛽\n1.5,-2\n3,4').swap16()])
    for (const start of [0, 2])
      expect(await read(bytes.subarray(start))).toMatchObject({ rows: square, columnNames: ['é', '𝛽'] });
  await expectRefusal(utf16('1,2\n3,45').subarray(0, -1), /not valid utf-16le/);
});

test('reads one row, one column, NaN and Infinity', async () => {
  expect((await read('NaN,inf,-Infinity,-0')).rows).toEqual([[NaN, Infinity, -Infinity, -0]]);
  expect(await read('dry mass\n1\n2\n\n')).toMatchObject({ rows: [[1], [2]], columnNames: ['dry mass'] });
});

test.each([
  ['dose,10,20\np,1.5,-2\nq,3,4', { header: true }, square],
  ['0,1,2\n0.5,0.1,0.2', { header: true }, [[0.5, 0.1, 0.2]]],
  ['id,7,8\n1,0.5,2', { header: true }, [[1, 0.5, 2]]],
  ['x\n1,5\n2,5', { decimal: ',' }, [[1.5], [2.5]]],
  ['Results\n1,5', { skipLines: 1 }, [[1, 5]]],
  ['a,b\nleft,right\n1.5,-2\n3,4', { skipLines: 1 }, square],
  ['Results, final, draft\n1.5,-2\n3,4', { skipLines: 1 }, square],
  ['a;b\n1,234;2', { decimal: ',' }, [[1.234, 2]]],
  ['a;b\n1,234;2', { decimal: '.' }, [[1234, 2]]],
  ['a;b\n1.234;2', { decimal: ',' }, [[1234, 2]]],
  ['a;b\n1.234;2', { decimal: '.' }, [[1.234, 2]]],
  [
    'a\tb\n4.000\t2\n15\t3',
    { decimal: ',' },
    [
      [4000, 2],
      [15, 3],
    ],
  ],
  ['Sample 1,5\nSample 2,5', { delimiter: ',' }, [[5], [5]]],
  ['Berlin 1,5\nBonn 2,5', { decimal: ',' }, [[1.5], [2.5]]],
  ['a b\n7 1.5 -2\n9 3 4', { header: true }, square],
  ['id,a,b\nA1,1.5,-2\n17,3,4', { labels: ['id'] }, square],
  ['a,b,cost\n1.5,-2,<5\n3,4,<6', { exclude: ['cost'] }, square],
  [',7.5\n1.5,-2\n3,4', { missing: 'drop' }, square],
  [
    '400,410,420\n0.1,0.2,0.3\n0.3,0.2,0.1',
    { header: true },
    [
      [0.1, 0.2, 0.3],
      [0.3, 0.2, 0.1],
    ],
  ],
  ['2019,2020\n1.5,-2\n3,4', { header: true }, square],
  ['10%,20%\n1.5,-2\n3,4', { header: true }, square],
  ['x\n1 0.5\n2 0.7', { header: true }, [[0.5], [0.7]]],
  ['a,b\n1,1.5,-2\n2,3,4', { header: true }, square],
  ['Results,,\np,1.5,-2\nq,3,4', { skipLines: 1 }, square],
  ['Run 7, final\n\n1,5;p\n3,5;q', { decimal: ',' }, [[1.5], [3.5]]],
  ['Run 7, final\n1,5;p\n3,5;q', { decimal: ',' }, [[1.5], [3.5]]],

  ['1.5,-2\nNA,7\n3,4', { missing: 'drop' }, square],
  ['#a b\n1 1.5 -2\n2 3 4\n3 5 6', { header: true }, [...square, [5, 6]]],
  ['#my note\ngene 1 2\np 1.5 -2\nq 3 4', { header: true }, square],
  ['#a\tb\n5\t1.5\t-2\n9\t3\t4', { header: true, skipLines: 0 }, square],
  ['%fat\n1 7\n2 8', { header: true }, [[7], [8]]],
  ['1 2\np 1.5 -2\nq 3 4', { header: true }, square],
  ['NM|1.2|x 7\nNM|3.1|y 8', { delimiter: ' ' }, [[7], [8]]],
  ['1,2-diol 7\n2,4-D 8', { delimiter: ' ' }, [[7], [8]]],
  ['1,2,3-triol 7\n2,4,5-T 8', { delimiter: ' ' }, [[7], [8]]],
  ['ethanol 7\n2,4-D 8', { delimiter: ' ' }, [[7], [8]]],
  ['v id\n7 a|1\n8 b|2', { delimiter: ' ' }, [[7], [8]]],
  ['id v\na|1|x 7\nb|2|y 8', { delimiter: ' ' }, [[7], [8]]],
  ['7 a;1\n8 b;2', { delimiter: ' ' }, [[7], [8]]],
  ['1.5,-2\n"",""\n3,4', { missing: 'drop' }, square],
  ['"",""\n1.5,-2\n3,4', { missing: 'drop' }, square],
  ['a b\n1.5 -2\n3 4\n"" ""', { missing: 'drop' }, square],
  ['a,b\nNA,NA\n1.5,-2\n3,4', { missing: 'drop' }, square],
  ['#1,NA,NA\n#2,1.5,-2\n#3,3,4', { missing: 'drop' }, square],
])('%j is refused until %j, which the message names', async (text, options, rows) => {
  await expectRefusal(text, new RegExp(`${Object.keys(options)[0]}: `));
  expect((await read(text, options)).rows).toEqual(rows);
});

test.each([
  'gene,1,2,3\ng1,4,5,6\ng2,7,8,9',
  'locus,1,2,3\nabc,40,5,16\nxyz,7,80,9',
  'locus,3,7\nBRCA1,4,5\nTP53,7,8',
  'strain,0,6,12,24\nwild,4,9,30,71\nmutant,5,4,9,12',
  'country,2019,2020\nPeru,1900,2100\nChad,2000,1950',
  'Land,2020,2019\nPeru,1900,2100\nChad,20,19',
  'sample_id,7\np,4\nq,9',
  '0,1,2,kind\n5,3,8,p\n2,9,4,q',
  '0,1,2\n5,3,8\n2,9,4',
])('the integers that head %j need the option header', async (text) => {
  await expectRefusal(text, /line 1: these numbers look like labels; pass header: true/);
  for (const header of [true, false])
    expect((await read(text, { header })).rows).toHaveLength(header ? 2 : 3);
});

test.each([
  '1,2,3\n4,5,7\n7,8,10',
  'p,1,2,3\nq,4,5,6\nr,7,8,9',
  'g1,12,40,77\ng2,9,3,50\ng3,0,8,2',
  'p,1,2,3\nq,9,5,6\np,7,2,9',
  'g1,1,2,3\ng2,9,3,5\ng3,0,8,2',
  'control,8,3\nt1,9,5\nt2,7,2',
  'p, 1\nq, 2\nr, 3',
  '1.5,2,class 1\n2.5,3,class 2\n3.5,1,class 1',
  '1,Jo Ann 2\n2,Bo\n3,Room 3',
])('%j is three rows of data', async (text) => {
  expect((await read(text)).rows).toHaveLength(3);
});

test('a row of only delimiters is no row, but one of quoted empty cells is', async () => {
  const { rows, droppedRows } = await read('a,b\n1.5,-2\n,\n"",""\n3,4', { missing: 'drop' });
  expect([rows, [...droppedRows]]).toEqual([square, [1]]);
  await expectRefusal('a,b\n1.5,-2\n3,4\n"",""', /line 4: every cell of this row is empty/, {
    missing: 'mean',
  });
});

test.each([
  ['#sensor ids\n17 5 9\n1.5 -2 0\n3 4 0', { header: true, skipLines: 1, exclude: [2] }],
  ['Target,1.5,-2\nWalmart,3,4', {}],
])('%j with %j loses no row or column to a heading', async (text, options) => {
  expect((await read(text, options)).rows).toEqual(square);
});

test('a row called Total is data if it adds nothing up', async () => {
  expect((await read('Shell,5\nBP,4\nTotal,3')).rows.join()).toBe('5,4,3');
});

test('the options overrule what would be detected', async () => {
  expect((await read('land,2019\np,1.5', { header: false })).rowNames).toEqual(['land', 'p']);
  expect((await read('7,8\n1.5,-2\n3,4', { header: true })).rows).toEqual(square);
  expect((await read('"never closed\r\n7,8\r1.5,-2\n3,4', { skipLines: 2 })).rows).toEqual(square);
  await expectRefusal('x\r\ny\r\n1,2\r\n3', /line 4, column 2/, { skipLines: 2 });
  await expectRefusal('#my ids\n17 5 9\n4 2 3', /skipLines: 0 if the first column holds row names/, {
    header: true,
  });
  await expectRefusal('1,2', /no rows follow/, { skipLines: 2 });
  await expectRefusal('a,b\n1,2', /line 1, column 1: "a" is text/, { header: false });
  expect((await read('Results\na;b\n1.5;-2\n3;4', { header: true })).rows).toEqual(square);
  await expectRefusal('dry mass wet mass\n1 2\n3 4', /quotes round the names/, { header: true });
  expect((await read('p,,\nq,1,2', { skipLines: 0, missing: 'mean' })).rowNames).toEqual(['p', 'q']);
  await expectRefusal('a,b\n1,5,2,5', /decimal comma/, { header: true });
});

test.each([
  ['"1,234.5","1,234"', [1234.5, 1234]],
  ['1.234,5;1.234;-1.234.567', [1234.5, 1234, -1234567]],
  ["1\u00a0234,5;1 234;1'234,5;1,234", [1234.5, 1234, 1234.5, 1.234]],
  ['1.234;0.5', [1.234, 0.5]],
  ['7\t4.000\t1.250', [7, 4, 1.25]],
  ['1.234,5.678', [1.234, 5.678]],
])('other cells settle the thousands in %j', async (text, row) => {
  expect((await read(text)).rows).toEqual([row]);
});

test('the first fraction settles the decimal mark, however late it comes', async () => {
  const integers = '1;2\n'.repeat(5000);
  expect((await read(`${integers}1,5;2`)).rows.at(-1)).toEqual([1.5, 2]);
  await expectRefusal(`${integers}1,5;2.5`, /line 5001, column 2: .*decimal point/);
});

test.each([
  ['1,5;2\n3.5;4\n0.5;1', /line 1, column 1: "1,5" has a decimal comma/],
  ['1.5,"1,234"', /column 2: .*thousands/],
  ['a,b\n<5,2\n<6,3', /line 2, column 1: .*plain number/],
  ['5%\n6', /line 1, column 1: .*plain number/],
  ['a\n5%\n6', /line 3, column 1: .*mixes percentages/],
  ['0x10,1\n0x11,2', /line 1, column 1: .*decimal notation/],
  ['1,1e999', /column 2: .*range/],
  ['NA,NA\n1,2', /line 1, column 1: .*missing/],
  ['NA,1', /line 1, column 1: .*missing/],
  [',5\n3,4', /line 1, column 1: .*empty/],
  ['1,\n3,4', /line 1, column 2: .*empty/],
  ['1,\n3,\n5,6', /line 1, column 2: .*empty/],
  ['a,b\n1,\n3,4', /line 2, column 2: the cell under "b" is empty/],
  ['1\t2\n\t4', /line 2, column 1: .*empty/],
  ['1\n\n2', /line 2, column 1: .*empty/],
  ['a\n1\n""\n2', /line 3, column 1: .*empty/],
  ['1,x,3\n4,5,6', /line 1, column 2: "x" is text.*header: true/],
  ['a,b\n1O,2\n3,4', /line 2, column 1: "1O" is text, but line 3/],
  ['a,b\n1,2\n3,four', /line 3, column 2: "four" is text in a column of numbers/],
  ['id,a,b\np,,\nq,ND,ND\nr,8,9', /line 3: this is a second line of text/],
  ['1,2\n3,4\na,b\n5,6', /line 3, column 1: "a" is text/],
  ['1,2\n3\n4,5\n6,7', /line 2, column 2: this row has 1 field but line 1 has 2/],
  ['1\n2,3\n4,5\n6,7', /line 1, column 2: this line has 1 field but line 2 has 2/],
  ['1,2\n3,4\n5', /line 3, column 2: this row has 1 field but line 1 has 2/],
  ['a,b,c\n1,2\n3,4', /line 1, column 3: this line has 3 fields but line 2 has 2/],
  ['a,b\n1,2\n3,4,5', /line 3, column 3: this row has more/],
  ['"a\r\nb",c\r\n1,2\r\n3,4,5', /line 4, column 3/],
  ['1,2\n# half way\n3,4', /line 2, column 1/],
  ['1,2\n3,"4\n', /line 2, column 2: .*never closed/],
  ['p,1\n"q,2\n"r,3', /line 2, column 1: .*not closed/],
  ['1,2\n"3"4,5', /line 2, column 1/],
  ['１,2\n３,4', /line 1, column 1: .*full-width/],
  ['1:2\n3:4', /no column holds numbers/],
  ['a,b\n', /no rows/],
  [' \n\n', /empty/],
])('refuses %j', async (text, message) => {
  await expectRefusal(text, message);
});

test('reads Windows-1252 unasked, and other code pages by name', async () => {
  const western = Buffer.from('Gr\xf6\xdfe;\x80 \x93net\x94\n1\xa0234,5;2', 'latin1');
  for (const options of [{}, { encoding: 'windows-1252' }])
    expect(await read(western, options)).toMatchObject({
      rows: [[1234.5, 2]],
      columnNames: ['Größe', '€ “net”'],
    });
  const russian = Buffer.from('\xf0\xee\xf1\xf2,b\n1,2', 'latin1');
  await expectRefusal(russian, /line 1, column 1: .*encoding: /);
  expect((await read(russian, { encoding: 'windows-1251' })).columnNames).toEqual(['рост', 'b']);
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

test('long decimals round as Number rounds them, even next to a tie', () => {
  const bits = fc.sample(fc.bigInt(2n ** 52n, 2n ** 53n - 1n), { seed: 6, numRuns: 3000, unbiased: true });
  const texts = bits.flatMap((mantissa, k) => {
    // Half way between two doubles, exactly, cut to 16 to 21 digits.
    const places = 1 + (k % 60);
    const tie = String((2n * mantissa + 1n) * 5n ** BigInt(places));
    const kept = tie.slice(0, 16 + (k % 6));
    const exponent = tie.length - kept.length - places;
    return [`${kept}e${exponent}`, `${BigInt(kept) + 1n}E${exponent}`, `${Number(mantissa) / 2 ** places}`];
  });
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
