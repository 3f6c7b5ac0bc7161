// With --memory 0, anything longer than the reader's first piece is streamed.
import { readFileSync } from 'node:fs';
import { readMatrix, writeMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { convert, gaussian } from '../../bench/gallery.js';
import { fromEntries, minus, norm } from '../../bench/reference.js';
import { isUnix } from '../support/platform.js';
import { near, workspace } from './cli.js';

const rows = 150_000;
const G = gaussian(rows, 4);
const X = fromEntries(
  rows,
  4,
  (i, j) => Math.round(1000 * (j + 1) * (G.get(i, j) + G.get(i, 0))) / 8 + 1e6 * j,
);
const text = (header, row, count = rows) =>
  `${header}\n${Array.from({ length: count }, (_, i) => row(i)).join('\n')}\n`;
const cells = (i) => [0, 1, 2, 3].map((j) => X.get(i, j));
const gaps = (i) =>
  cells(i).map((value, j) => ((i + j) % 1000 === 0 || (i > 9000 && i < 140_000 && j === 3) ? 'NA' : value));

const { json, ok, path, read, refused, run, shell, write } = workspace({
  'plain.csv': `A title\n${text('id,a,b,c,d,remark', (i) => `r${i},${cells(i)},${i === 140_000 ? '"odd, late"' : ''}`)}`,
  'gaps.csv': text('a,b,c,d', gaps),
  'sum.csv': text('a,b,both,y', (i) => `${cells(i).slice(0, 2)},${X.get(i, 0) + X.get(i, 1)},${X.get(i, 3)}`),
});
writeMatrix(path('row.npy'), X);
writeMatrix(path('row.npy.gz'), X);
writeMatrix(path('col.npy'), convert(X, 'float64', 'col'));
writeMatrix(path('b.npy'), gaussian(rows, 1, 1).data);

/** Numbers to nine digits of their size. */
function alike(value) {
  if (typeof value === 'number') return expect.closeTo(value, 9 - Math.log10(Math.max(1, Math.abs(value))));
  if (Array.isArray(value)) return value.map(alike);
  return value;
}

function expectAsWhole(line, input) {
  const [{ method: _, input: held, ...whole }, streamed] = [
    json(line, input),
    json(`${line} --memory 0`, input),
  ];
  expect(streamed.input).toEqual({ ...held, streamed: true, droppedCount: held.droppedRows.length });
  for (const [field, value] of Object.entries(whole)) expect(streamed[field], field).toEqual(alike(value));
}

describe('a streamed file gives what the whole file gives', () => {
  test.each([
    'pca plain.csv',
    'pca plain.csv --scale --columns d,a,b -k 2',
    'pca gaps.csv --missing drop',
    'pca gaps.csv --missing mean --variance 0.9',
    'pca row.npy --exclude 1',
    'pca row.npy.gz',
    'pca col.npy',
    'lstsq plain.csv --target b',
    'lstsq gaps.csv --target a --columns b,d --missing drop --no-intercept',
    'lstsq col.npy b.npy',
  ])('%s', (line) => expectAsWhole(line));

  test('from standard input', () => expectAsWhole('pca -', read('plain.csv')));

  test('with dependent columns', () => {
    const summary = ok('lstsq sum.csv --target y --memory 0');
    expect(summary).toMatch(/150,000 rows × 4 columns\nStreamed in blocks.*rank 3.*both = a \+ b/s);
  });

  test.each(['csv', 'npy', 'csv.gz'])('in scores written as .%s', (kind) => {
    ok(`pca plain.csv -k 2 --out whole.${kind}`);
    ok(`pca plain.csv -k 2 --out streamed.${kind} --memory 0`);
    const [{ matrix: expected, ...names }, { matrix, ...found }] = ['whole', 'streamed'].map((name) =>
      readMatrix(path(`${name}.${kind}`)),
    );
    expect(JSON.stringify(found) === JSON.stringify(names)).toBe(true);
    expect(norm(minus(matrix, expected))).toBeLessThan(1e-12 * norm(expected));
  });

  test('in a saved model and a report', () => {
    ok('pca gaps.csv --missing mean --memory 0 --save model.json --report page.html');
    expect(read('page.html')).toMatch(/150,000 rows × 4 columns.*all 150,000 rows.*image\/png/s);
    const { mean } = json('pca gaps.csv --missing mean');
    expect(json('transform model.json -', `a,b,c,d\n${mean}\n`).scores).toEqual([near([0, 0, 0, 0], 6)]);
  });
});

test.runIf(isUnix)('memory stays level on a pipe of several times the heap and the budget', () => {
  const peak = (lines) => {
    const report =
      'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';
    const source = `(echo id,a,b,c,d,e,f,g,y; awk 'BEGIN { while (i < ${lines}) print ++i }' | sed 's/.*/name&,&,1,2,3,4,5,6,&/')`;
    const { stdout, stderr } = shell(
      `${source} | "$NODE" --max-old-space-size=100 --import '${report}' "$MAIN" lstsq - --target y --columns a,b,c,d,e,f,g --no-intercept --memory 10 --json`,
    );
    expect(JSON.parse(stdout), stderr).toMatchObject({
      rank: 2,
      input: { rows: lines },
      x: near([1, 0, 0, 0, 0, 0, 0], 6),
    });
    return Number(stderr.trim().split('\n').at(-1)) / 1000;
  };
  // The four million rows more have 256 MB of numbers, and as much again in names.
  expect(peak(5e6) - peak(1e6)).toBeLessThan(100);
});

describe('a fault after the first block is found where it is', () => {
  const good = text('id,a,b', (i) => `r${i},${i % 7},${i % 5}`);

  test.each([
    ['x,1,oops\n', /line 150002, column 3: "oops" is text/],
    ['x,1,Infinity\n', /data row 150001 has Infinity in b/],
    ['5,1,1\n', /line 2, column 1: "r0" is text, but line 150002 has a number/],
  ])('%j', (last, message) => expect(refused('pca - --memory 0', 1, good + last)).toMatch(message));

  test('but totals and a footer are left out', () => {
    const { stdout, stderr } = run(
      'pca - --memory 0 --json',
      `${good}Total,449994,300000\n\nSource: a census\n`,
    );
    expect(JSON.parse(stdout).input).toMatchObject({ rows, streamed: true });
    expect(stderr).toMatch(/the row "Total".*"Source: a census" on line 150004/s);
  });

  test('a column that begins late', () => {
    const late = text('a,b,c', (i) => `${i % 7},${i % 5},${i > 100_000 ? i : ''}`);
    expect(refused('pca - --memory 0 --missing drop', 1, late)).toMatch(
      /column "c" has no value in the first .* --columns or in --exclude/,
    );
    expect(json('pca - --memory 0 --missing drop --columns a,b,c', late).input.rows).toBe(49_999);
  });

  test('a .npy file that is cut short or too long', () => {
    const [row, b] = ['row.npy', 'b.npy'].map((name) => readFileSync(path(name)));
    expect(refused('pca - --memory 0', 1, row.subarray(0, 4_500_000))).toMatch(
      /promises 4800000 .* 4499872: it is cut short/,
    );
    expect(refused('pca - --memory 0', 1, Buffer.concat([row, b]))).toMatch(/more than one array/);
  });

  test('a second file of another length', () => {
    write('short.csv', '1\n2\n');
    expect(refused('lstsq row.npy short.csv --memory 0')).toMatch(
      /2 rows × 1 column, but row.npy needs at least/,
    );
  });
});

test('what needs two passes is refused on a pipe', () => {
  for (const flag of ['--out s.csv', '--report r.html', '--missing mean'])
    expect(run(`pca - --memory 0 ${flag}`, read('plain.csv')).stderr).toContain(
      `${flag.replace(/ \w\..*/, '')} needs to read it twice`,
    );
  expect(refused('pca plain.csv --memory 0 --out s.mtx')).toMatch(/not as \.mtx/);
});
