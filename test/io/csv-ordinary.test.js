// Files that have more in them than one clean table.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readMatrix } from '../../lib/io/read-matrix.js';
import { kernelsRunBy } from '../support/trace.js';
import { adviceIn, designs, tableOf } from './csv-tables.js';
import { expectRefusal, read } from './files.js';

const shops = 'shop,x,y\np,12,30\nq,41,7\nr,35,22\ns,56,49\n';
const sales = '12,30;41,7;35,22;56,49';
const joined = ({ rows }) => rows.join(';');

describe('a last row of totals or means', () => {
  test.each([
    'Total,144,108',
    'All,144,108',
    'TOTAL SALES,144,108',
    'Yhteensä,144,108',
    ',144,108',
    '\n,36,27',
    'Mean,36,27',
    'Total,144,',
    'Total,144,27',
    'Suma,144,108\nMedia,36,27',
    'Min,12,7\nMax,56,49\nMean,36,27\nSD,18.3,17.5',
    'Mean,36,27\nStd. Dev.,18.3,17.5\nSEM,9.1,8.8',
    'count,4,4\nmean,36,27\nstd,18.3,17.5\nmin,12,7\n25%,29.25,18.25\n50%,38,26\n75%,44.75,34.75\nmax,56,49',
    'Total,144,108\n\nSource: the tills',
  ])('%j is left out, with a note', async (ending) => {
    const result = await read(shops + ending);
    expect([joined(result), result.rowNames.join('')]).toEqual([sales, 'pqrs']);
    expect(result.notes[0]).toMatch(/^Left out/);
  });

  test('is found with no column of names, and below a column of years', async () => {
    const bare = await read('x,y\n12,30\n41,7\n35,22\n56,49\n144,108');
    expect([joined(bare), bare.notes]).toEqual([sales, [expect.stringMatching(/data row 5/)]]);
    expect(joined(await read('year,x\n2001,7\n2002,5\n2003,9\nTotal,21'))).toBe('2001,7;2002,5;2003,9');
  });

  test('is found below many rows, in either precision', () => {
    const rows = Array.from({ length: 30000 }, (_, i) => [(i * 7919) % 1000, ((i * 104729) % 997) / 4]);
    const sums = [0, 1].map((j) => rows.reduce((sum, row) => sum + row[j], 0));
    const bytes = Buffer.from(`x,y\n${[...rows, sums].join('\n')}\n`);
    for (const dtype of ['float64', 'float32']) expect(readMatrix(bytes, { dtype }).matrix.rows).toBe(30000);
  });

  test.each([
    ['name,age\nAnn,30\nBob,32\nMax,31', 3],
    ['sex,n\nMale,4\nFemale,6\nTotal,10\nMale,0\nFemale,0\nTotal,0', 6],
    ['s0,1,1,1\ns1,2,2,2\ns2,3,3,3', 3],
    ['a,b\n1,0\n0,1\n0,0\n1,1', 4],
    ['1,2,3\n4,5,6\n5,7,9', 3],
  ])('is not seen in %j', async (text, count) => {
    expect((await read(text)).rows).toHaveLength(count);
  });

  test('is found where its parts were rounded to integers', async () => {
    const text = 'area,x,y\np,1204,3011\nq,4130,745\nr,3552,2290\ns,5671,4903\nUK,14558,10948';
    expect((await read(text)).rowNames.join('')).toBe('pqrs');
  });

  test('stays if it comes first, with a note', async () => {
    const { rows, notes } = await read(shops.replace('\n', '\nLand,144,108\n'));
    expect([rows.length, notes]).toEqual([5, [expect.stringMatching(/^Kept the first row/)]]);
  });

  test.each([
    'id,y,x\nr0,2,0\nr1,2,1\nr2,4,2\nr3,8,3',
    'y,x\n2,0\n2,1\n4,2\n8,3',
    'id,x,y\nr0,12,30\nr1,41,7\nr2,35,22\nr3,88,59',
  ])('stays in %j, where it is small or is named like the others', async (text) => {
    expect((await read(text)).rows).toHaveLength(4);
  });

  test('is never read in silence if it is called a total, or alone has no name', async () => {
    await expectRefusal('id,a\np,14\nq,87\nr,88\nTotal,189\nShare,9', /"Total" may hold the totals/);
    expect((await read('id,a\np,2\nq,3\n,5')).notes).toEqual([expect.stringMatching(/^Kept data row 3/)]);
  });

  test('stays in a small bare matrix, with a note', async () => {
    const { rows, notes } = await read('12,30,5\n41,7,18\n35,22,61\n88,59,84');
    expect([rows.length, notes]).toEqual([4, [expect.stringMatching(/^Kept data row 4/)]]);
  });
});

test.each([
  ['Source: Office of Statistics', /from "Source: Office of Statistics" on line 6/],
  ['\nSource: Office, 2020\nNote: a, b, c, d', /line 7/],
  ['"Source: Office",,\n,,\n1) provisional,,', /line 6/],
  ['__________\nSource: us', /line 6/],
  ['\\.', /line 6/],
  ['(4 rows)', /line 6/],
  ['# end', /line 6/],
  ['Generated on 2024-01-01 12:00', /line 6/],
  ['\nshop,u,v,w\np,1,2,3\nq,4,5,6', /Another has its header on line 7/],
  ['\n2020\nshop,x,y\np,1,2\nq,4,5', /Another has its header on line 8/],
  [`\nLast year\nshop,x,y\n${'t,1,2\n'.repeat(50)}`, /Another has its header on line 8/],
])('the table ends above %j', async (ending, note) => {
  for (const missing of [undefined, 'mean']) {
    const result = await read(shops + ending, { missing });
    expect([joined(result), result.notes]).toEqual([sales, [expect.stringMatching(note)]]);
  }
});

test.each([
  ['shop,x\np,12\nq,41\nr,35\nSource: Office of Statistics, 2020\n', '12;41;35'],
  ['shop,x\np,12\nq,41\n\nSource:Office, 2020\n© Office, 2021\n', '12;41'],
  ['p 1.5 2\nq 3 4\nSource: Office, 2020\n', '1.5,2;3,4'],
  ['#1a,1.5,2\n#2b,3,4\nNote: revised, 2021\n', '1.5,2;3,4'],
])('the year in the note that ends %j is no datum', async (text, values) => {
  const result = await read(text);
  expect([joined(result), result.notes]).toEqual([values, [expect.stringMatching(/^Left out/)]]);
});

test('rows with names like #12 are no comments, whatever follows them', async () => {
  const orders = 'order,n,price\n#1001,2,9.5\n#1002,1,4.25\n#1003,7,3\n';
  for (const ending of ['\nNotes\n1) provisional', '\nlow,high\n1,7\n4,5', 'Total,10,16.75'])
    expect(joined(await read(orders + ending))).toBe('2,9.5;1,4.25;7,3');
});

const towns = 'town,n\nAy,3\nBeaune,5\nLe Mans,11\n';

test.each(['Data from the census,2021', 'Stand: Mai,2024', '* as counted,1999\n(c) The Office,2001'])(
  'the year in %j may be a datum or not, so the file is refused',
  async (ending) => {
    await expectRefusal(towns + ending, /line 5: .* may hold a note; pass maxRows: 3 .* skipFooter: 0/);
    expect(joined(await read(towns + ending, { maxRows: 3 }))).toBe('3;5;11');
  },
);

test.each(['Eurostat,2021', 'Number of towns in all,3', 'Page:,1', 'Source: tills,7'])(
  'a last row as odd as %j is kept, with a note',
  async (ending) => {
    const { rows, notes } = await read(towns + ending);
    expect([rows.length, notes]).toEqual([4, [expect.stringMatching(/^Kept .* may hold a note/)]]);
  },
);

test.each([`${towns}Aix en Provence,8`, 'id,n\nr1,3\nr2,5\nr3,2021', 'town,n\nAy,1950\nPau,1890\nMetz,2021'])(
  'the last row of %j is plain data',
  async (text) => {
    expect((await read(text)).notes).toBeUndefined();
  },
);

test.each(['', 'from,x\n'])('rows that all start like a note are data, under %j', async (header) => {
  expect(joined(await read(`${header}Source: wind,12\nSource: sun,41\nSource: coal,35`))).toBe('12;41;35');
});

test('totals above such a note are still found, and a row that only starts like one stays', async () => {
  const { rows, notes } = await read('id,v\na,1013\nb,2741\nc,4177\nTotal,7931\nSource: Office, 2020');
  expect([rows.join(), notes]).toEqual([
    '1013,2741,4177',
    [expect.stringMatching(/"Total".*lines below it/)],
  ]);
  expect(joined(await read('id,a,b\nx,1,2\nSource: z,7.5,8.5'))).toBe('1,2;7.5,8.5');
  expect(joined(await read('id,a\nx,1\nSource: z,2020\ny,3', { maxRows: 2 }))).toBe('1;2020');
  expect(joined(await read('id,a\nSource: x,2019\nSource: z,2020'))).toBe('2019;2020');
});

test('a long file is parsed straight into its matrix, whatever its lines are like', () => {
  const rows = Array.from({ length: 400_000 }, (_, i) => `${i % 97},${i % 89},7`);
  const expected = Float64Array.from(rows.join().split(','), Number);
  const copiesFor = (text, options) => {
    let matrix;
    const kernels = kernelsRunBy(() => ({ matrix } = readMatrix(Buffer.from(`a,b,c\n${text}`), options)));
    expect(Buffer.from(matrix.data.buffer).equals(Buffer.from(expected.buffer))).toBe(true);
    return kernels.axpby ?? 0;
  };
  expect(copiesFor(rows.join('\n'))).toBe(0);
  expect(copiesFor(`${rows.join('\r\n')}\r\n\r\n`)).toBe(0);
  // These have more lines than rows, or fewer line feeds.
  expect(copiesFor(`${rows.join('\n')}\n\nSource: us\n`)).toBeGreaterThan(0);
  expect(copiesFor(`${rows.slice(0, -9).join('\n')}\n${rows.slice(-9).join('\r')}`)).toBeGreaterThan(0);
  expect(copiesFor(`${rows.join('\n')}\n1,1,1`, { maxRows: rows.length })).toBeGreaterThan(0);
});

test('a footer is found below any number of rows, and a note among them is not a footer', async () => {
  const rows = 'p,1.5,2\nq,3,4.25\n'.repeat(20000);
  const { matrix, notes } = await read(`id,a,b\n${rows}\nSource: us\n`);
  expect([matrix.rows, notes]).toEqual([40000, [expect.stringMatching(/line 40003/)]]);
  await expectRefusal(`id,a,b\n${rows}Source: us\n${rows}`, /line 40002/);
});

test('a long steady table is judged as a short one is', async () => {
  const rows = (line) => `${line}\n`.repeat(100);
  expect(await read(`id,a,b\n${rows('p,1.5,2')}`)).toMatchObject({
    columnNames: ['a', 'b'],
    matrix: { rows: 100 },
  });
  // What settles or unsettles a number lies below the rows that stand for a steady table.
  expect((await read(`a,b\n${rows('0.5,"1,234"')}0.5,"1,234.5"\n`)).rows[0]).toEqual([0.5, 1234]);
  expect((await read(`a;b\n${rows('7;1.234')}7;0.5\n`)).rows[0]).toEqual([7, 1.234]);
  await expectRefusal(`a\tb\n${rows('7\t4.000')}7\t15\n`, /thousands separator/);
});

test('rows without numbers are data while rows follow, however they are spaced', async () => {
  const { rows } = await read('id,x\n\na b,1\n\nc d,\n\ne f,3\n\ng h,8', { missing: 'keep' });
  expect(rows.join()).toBe('1,NaN,3,8');
});

test('a small table above a much larger one is passed over, with a note', async () => {
  const { matrix, notes } = await read(`limit,low,high\nx,1,2\ny,3,5\n\nx,y\n${'1,2\n5,3\n'.repeat(20)}`);
  expect([matrix.rows, notes]).toEqual([40, [expect.stringMatching(/smaller table.*line 1/)]]);
});

test.each([',Persons', 'Dollars,Percent', '[mm],[s]', 'kg,m/s', '(m),-', '°C,%', 'tonnes,years', '---,---'])(
  'the units %j are skipped',
  async (units) => {
    const result = await read(`a,b\n${units}\n1,2\n3,5`);
    expect([joined(result), result.columnNames]).toEqual(['1,2;3,5', ['a', 'b']]);
    expect(result.notes).toEqual([expect.stringMatching(/units on line 2/)]);
  },
);

test("an empty column is left out with a note, unless missing: 'keep' wants it", async () => {
  for (const text of ['a,note,b\n1,,2\n3,,5', 'a,note,b\n1,NA,2\n3,NA,5']) {
    const result = await read(text);
    expect([joined(result), result.notes]).toEqual(['1,2;3,5', [expect.stringMatching(/"note"/)]]);
    expect(joined(await read(text, { missing: 'keep' }))).toBe('1,NaN,2;3,NaN,5');
  }
});

test.each([
  '# gain, 5, offset, 3',
  '#note',
  'Some prose, with a comma in it',
  'Gain = 5',
  'Clause 12 of the terms of use',
])('twenty thousand lines like %j may come first', (line) => {
  const { matrix, preamble } = readMatrix(Buffer.from(`${`${line}\n`.repeat(2e4)}\na;b\n1,5;2\n3,5;4\n`));
  expect([matrix.toArray().join(';'), preamble.length]).toEqual(['1.5,2;3.5,4', 2e4]);
});

test.each(['red big 1.5', 'Ann: 5', 'x 1.5 y', '#a,5', 'a long row name,$5', 'p,NA'])(
  'twenty thousand rows like %j are no preamble',
  (line) => {
    const last = line.replace('NA', '5');
    const bytes = Buffer.from(`${`${line}\n`.repeat(2e4)}${last}`);
    expect(readMatrix(bytes, { missing: 'keep', header: false }).matrix.rows).toBe(20001);
  },
);

test.each([
  ['sample,1650.5,1648.6,1646.7\nA,0.1,0.4,0.2\nB,0.3,0.1,0.5', ['1650.5', '1648.6', '1646.7']],
  [',700,650,600\nA,0.1,0.4,0.2\nB,0.3,0.1,0.5', ['700', '650', '600']],
  ['Region,2019,2020,2021*\nA,15,1,4\nB,20,2,5', ['2019', '2020', '2021*']],
  ['Land;Jahr;;\n;2020;2021;2022\nA;131;176;369\nB;664;677;255', ['2020', '2021', '2022']],
  [',Men,Men,Women\nLand,2019,2020,2019\nA,6.6,7.4,1.2\nB,4.5,4.4,2.2', ['2019', '2020', '2019']],
  ['geo,1950,1975,2000\nA,15,1,4\nB,20,2,5', ['1950', '1975', '2000']],
  ['Table 1\nin thousands\n\n;2020;2019\nA;1 200;1 300\nB;900;950\n\nSource: us', ['2020', '2019']],
  ['"From","us",\n\n"Place","Id","2001","2002",\n"A","a","12","14",\n"B","b","7","9",', ['2001', '2002']],
])('the numbers that head %j are names', async (text, columnNames) => {
  expect(await read(text)).toMatchObject({ columnNames, matrix: { rows: 2 } });
});

test.each([
  ['"$1,200.50"|$980|-$3.00|$-4|($5.25)|$-', [1200.5, 980, -3, -4, -5.25, 0]],
  ['"1.200,50 €"|"980,00 €"', [1200.5, 980]],
  ["CHF 1'200.50|CHF 5.00", [1200.5, 5]],
  ['12.50 EUR|5 EUR', [12.5, 5]],
  ['R$ 5.5|R$ 6', [5.5, 6]],
  ['12.5%|-3 %|0.07%|0', [0.125, -0.03, 0.0007, 0]],
  ['21|25 p|30 e', [21, 25, 30]],
  ['21|25(P)|30 [r]', [21, 25, 30]],
])('the cells %j are numbers', async (cells, values) => {
  const lines = cells.split('|').map((cell, i) => `r${i},${cell}`);
  const { rows, columnNames, notes } = await read(['id,v', ...lines].join('\n'));
  expect([rows.flat(), columnNames, notes.length]).toEqual([values, ['v'], 1]);
});

test.each([
  ['part,n\nShelf 60 x 30 x 2,100\nBoard 120 x 40 x 3,75', '100;75'],
  ['Month,Units sold\nJan 2024,205\nFeb 2024,938', '205;938'],
  ['doc1\t0.1 0.2 0.7\ndoc2\t0.4 0.9 0.6', '0.1,0.2,0.7;0.4,0.9,0.6'],
  ['18.0   8   307.0\t"car one"\n15.0   6   350.0\t"car two"', '18,8,307;15,6,350'],
  ['a b\n8,9 411\n7,2 178\n1 155', '8.9,411;7.2,178;1,155'],
  ['Table 4. Yields\nin tonnes\n\n# a\n804\n118', '804;118'],
  ['A1BG|1,6.69\nA2M|2,1.20', '6.69;1.2'],
  ['id,v,tags\n1,5,1 2 3\n2,7,4 5 9', '1,5;2,7', { labels: ['tags'] }],
  ['p1: [1.5, 2.5, 3.5]\np2: [4.5, 5.5, 7.5]', '1.5,2.5,3.5;4.5,5.5,7.5'],
  ['     [,1] [,2]\n[1,]  1.5  2.5\n[2,]  4.2  0.5', '1.5,2.5;4.2,0.5'],
  [' name | price | n\n------+-------+---\n bolt |  1.50 | 3\n nut  |  0.25 | 8\n(2 rows)', '1.5,3;0.25,8'],
  [
    'Area,A,B\n,Persons,\nEast,182,321\nWest,923,741\nNorth,75,110\n\nNotes:\n1,Final.\n2,Revised.',
    '182,321;923,741;75,110',
  ],
  ['a,b,c\n-,-,-\n1,2,7', 'NaN,NaN,NaN;1,2,7', { missing: 'keep' }],
  ['a\tb\tc\n:\t:\t:\n1\t2\t7', 'NaN,NaN,NaN;1,2,7', { missing: 'keep' }],
  ['id,price\n--,-----\n1,1.49\n2,6.83', '1,1.49;2,6.83'],
  ['name,score\nAnna,1.5\nBen,2.5\nMax,\nNina,', '1.5;2.5;NaN;NaN', { missing: 'keep' }],
  [
    'test,A,B,C\npH,7.1,6.8,7.4\nSalt,12,30.5,8.2\nIron,4.2,1.1,2.9\nTotal hardness,120,38.2,210',
    '7.1,6.8,7.4;12,30.5,8.2;4.2,1.1,2.9;120,38.2,210',
  ],
])('%j is read', async (text, values, options) => {
  expect(joined(await read(text, options))).toBe(values);
});

test.each([
  '280,260\n0.465,1.083\n1.889,1.961',
  'leaf,940,850,660,590,525\noak,2599,1812,1919,227,2238\nash,1692,1288,2411,3118,848',
  'mineral,2.5,2.2,1.9,1.4,0.9\ntalc,0.76,0.14,0.65,0.69,0.05\nmica,0.22,0.15,0.73,0.82,0.7',
])('the first row of %j is kept, with a note unless `header` says so', async (text) => {
  const { rows, notes } = await read(text);
  expect([rows.length, notes]).toEqual([3, [expect.stringMatching(/^Kept line 1 as data/)]]);
  expect((await read(text, { header: false })).notes).toBeUndefined();
});

test('a symmetric matrix has no header, though its first row falls steadily', async () => {
  const rows = Array.from({ length: 9 }, (_, i) =>
    Array.from({ length: 9 }, (_, j) => 0.9 ** Math.abs(i - j)),
  );
  expect((await read(rows.join('\n'))).rows).toEqual(rows);
});

test.each([
  'State,People,Density\nA,8166757,10.2\nB,6680648,29.4\nC,5184847,3.0\nCountry,20032252,4.3',
  'Student,Math,Art\nAnn,78,85\nBob,64,71\nCy,95,66\nClass average,79,74',
  'Ad,Clicks,Cost\nA,1204,505.68\nB,3410,3921.5\nC,877,578.82\nTotal: Account,5491,5006\nTotal: Search,4614,4427.18',
])('the summaries that end %j are left out', async (text) => {
  expect((await read(text)).rows).toHaveLength(3);
});

test('prices with thousands separators do not hide the tabs', async () => {
  const text = 'id\ta\tb\np\t$4,944.04\t$2,675.55\nq\t$1,788.77\t$573.74\nr\t$3,437.81\t$3,333.62';
  expect((await read(text)).rows[0]).toEqual([4944.04, 2675.55]);
  expect(joined(await read('415\t$1,134.59\n726\t$3,010.46'))).toBe('415,1134.59;726,3010.46');
});

test.each(['***', '..', '…', ':', ': c', '--', 'n/a', 'NULL', 'undefined', '#VALUE!', '\\N', '<NA>'])(
  '%j marks a missing cell',
  async (mark) => {
    const text = `a\tb\n1\t${mark}\n2\t3\n4\t${mark}\n6\t1`;
    await expectRefusal(text, /line 2, column 2: .* marks a missing value/);
    expect(joined(await read(text, { missing: 'drop' }))).toBe('2,3;6,1');
  },
);

describe('a vector in a cell', () => {
  test.each([
    '[0.5,-1,2e-3]\n[4,5,6]',
    'p,"[0.5, -1, 2e-3]"\nq,"[4, 5, 6]"',
    '1\t[0.5,-1,2e-3]\n2\t[4,5,6]',
    'id,v\np,"{0.5,-1,2e-3}"\nq,"{4,5,6}"',
    'id,v\np,"[ 0.5 -1.\n  2.e-3]"\nq,"[4. 5. 6.]"',
    'n,v\n1,"[[0.5, -1, 2e-3]]"\n2,"[[4, 5, 6]]"',
    'n,v\n1,"array([0.5, -1, 2e-3],\n dtype=float32)"\n2,"tensor([[4., 5., 6.]])"',
    'n,v\n1,"[np.float32(0.5), np.float32(-1.0), np.float32(0.002)]"\n2,"[4, 5, 6]"',
  ])('is a row of %j', async (text) => {
    expect(joined(await read(text))).toBe('0.5,-1,0.002;4,5,6');
  });

  test('may be a tuple, unless that is as short as a place', async () => {
    expect(joined(await read('n,v\n1,"(1.5, 2, 3, 4)"\n2,"(5, 6, 7, 8)"'))).toBe('1.5,2,3,4;5,6,7,8');
    expect(joined(await read('n,v\n1,"(1.5, -2.5)"\n2,"(5.5, -6.5)"'))).toBe('1;2');
  });

  test("word2vec's line of counts is a preamble", async () => {
    const result = await read('2 3\nthe 0.1 0.2 0.7\nof 0.5 0.1 0.3');
    expect([joined(result), result.preamble]).toEqual(['0.1,0.2,0.7;0.5,0.1,0.3', ['2 3']]);
  });

  const items = 'id,price,v\n7,1.5,"[1,2,3]"\n9,2.5,"[4,NaN,6]"\n';

  test('is the whole row, and the numbers beside it are labels', async () => {
    for (const field of [undefined, 'v']) {
      const result = await read(items, { field });
      expect(result).toMatchObject({ columnNames: ['v[0]', 'v[1]', 'v[2]'], rowNames: ['7', '9'] });
      expect([joined(result), result.notes?.length]).toEqual(['1,2,3;4,NaN,6', field ? undefined : 1]);
    }
  });

  test('joins other columns that `columns` lists, by its name or those of its entries', async () => {
    for (const names of [['v'], ['v[0]', 'v[1]', 'v[2]']])
      expect((await read(items, { columns: [...names, 'price'] })).rows[0]).toEqual([1, 2, 3, 1.5]);
  });

  test('is a label if it is a short part of its row, or a list of tags', async () => {
    expect(joined(await read('a,b,c,at\n1,2,3,"[1.5,2]"\n4,5,7,"[3.5,1]"'))).toBe('1,2,3;4,5,7');
    expect(joined(await read('a,tags\n1,"[1,2]"\n4,"[3,1,8]"'))).toBe('1;4');
  });

  test('is read whole when it is long, in many rows', async () => {
    const rows = Array.from({ length: 300 }, (_, i) =>
      Array.from({ length: 384 }, (_, j) => Math.sin(i * j + j)),
    );
    const text = `id,embedding\n${rows.map((row, i) => `${i},"[${row}]"`).join('\n')}`;
    expect(readMatrix(Buffer.from(text)).matrix.toArray()).toEqual(rows);
  });

  test.each([
    ['v\n"[0.1,0.2]"\n"[0.4,0.5,0.6]"', /line 3, column 1: .*has 3 entries, but the first vector has 2/],
    ['n,v\n1,"[0.1 0.2 ... 0.9]"\n2,"[0.4 0.1 ... 0.3]"', /line 2, column 2: .*not a vector/],
    ['n,v\n1,"{1:0.5,3:2}/5"\n2,"{2:1}/5"', /line 2, column 2: .*sparse vector/],
    ['x,array([1.5, 2, 3, 4])\ny,array([5, 6, 7, 8])', /line 1, column 2: .*part of a vector/],
    ['[1,2,3,4\n[5,6,7,8', /part of a vector/],
  ])('is refused in %j', async (text, message) => {
    await expectRefusal(text, message, { format: 'csv' });
  });

  test('`field` must name a column, and excludes `columns`', async () => {
    await expectRefusal(items, /no column "w", which field/, { field: 'w' }, 'ERR_INVALID_OPTION');
    await expectRefusal(items, /pass one/, { field: 'v', columns: [0] }, 'ERR_INVALID_OPTION');
  });
});

describe('the options', () => {
  test('missingValues takes texts, and numbers in any spelling', async () => {
    const options = { missing: 'keep', missingValues: ['x', -999] };
    const { rows } = await read(`a,b\n${'1,-999\nx,3\n4,-9.99e2\n5,6\n'.repeat(2000)}`, options);
    expect(new Set(rows.map(String))).toEqual(new Set(['1,NaN', 'NaN,3', '4,NaN', '5,6']));
    await expectRefusal('a\n1\n-999', /line 3, column 1: .*missing/, { missingValues: [-999] });
  });

  test('skipFooter counts lines, whatever they hold', async () => {
    for (const end of ['\n', '\r\n', '\r'])
      expect(joined(await read(`${shops}t,1,2\n\n"open\n`.replaceAll('\n', end), { skipFooter: 3 }))).toBe(
        sales,
      );
    await expectRefusal(shops, /no rows come before the footer/, { skipFooter: 9 });
  });

  test('maxRows stops the read, and counts rows before any are dropped', async () => {
    const text = `a,b\n1,\n${'2,3\n5,4\n'.repeat(1e5)}broken`;
    expect(joined(await read(text, { maxRows: 3, missing: 'drop' }))).toBe('2,3;5,4');
    let done = 0;
    const onProgress = (progress) => {
      done = progress.done;
    };
    expect(readMatrix(Buffer.from(text), { maxRows: 9000, missing: 'keep', onProgress }).matrix.rows).toBe(
      9000,
    );
    expect(done).toBeLessThan(text.length / 2);
  });

  test("dtype: 'float32' rounds each number, takes half the memory, and refuses an overflow", async () => {
    const bytes = Buffer.from('0.1,2.7\n-3.3,1e-3\n'.repeat(5e4));
    const { matrix } = readMatrix(bytes, { dtype: 'float32', maxBytes: 2e6 });
    expect(matrix.data.slice(-4)).toEqual(Float32Array.of(0.1, 2.7, -3.3, 1e-3));
    expect(() => readMatrix(bytes, { maxBytes: 2e6 })).toThrow(/maxBytes/);
    await expectRefusal(`${bytes}1e39,1\n1,2`, /line 100001, column 1: .*float32/, { dtype: 'float32' });
  });
});

test('a table with any mix of these is read, at once or with the true options of one message', () => {
  let refused = 0;
  const property = fc.property(designs, (design) => {
    const { text, rows, truth } = tableOf(design);
    const bytes = Buffer.from(text);
    let result;
    try {
      result = readMatrix(bytes);
    } catch (error) {
      // A gap is always an error until `missing` is given.
      if (design.gap === undefined) refused++;
      const advice = adviceIn(error.message).filter(([name, value]) => `${truth[name]}` === `${value}`);
      result = readMatrix(bytes, Object.fromEntries(advice));
    }
    expect(result.matrix.toArray(), text.slice(-2000)).toEqual(rows);
  });
  fc.assert(property, { seed: 8, numRuns: 300, unbiased: true });
  expect(refused).toBeLessThan(60);
});
