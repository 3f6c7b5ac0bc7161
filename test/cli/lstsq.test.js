import { readFileSync } from 'node:fs';
import { readMatrix, SparseMatrix, writeMatrix } from 'rankwise';
import { expect, test } from 'vitest';
import { dataPath, describeWithData } from '../support/data.js';
import { csv, near, workspace } from './cli.js';

// By the textbook's formulas for a line: s² = 2, Σ(x − x̄)² = 5 and Σ(y − ȳ)² = 24.
const [x, y] = [
  [0, 1, 2, 3],
  [2, 2, 4, 8],
];
const line = { x: near([1, 2]), standardErrors: near([Math.sqrt(1.4), Math.sqrt(0.4)]) };
const { ok, json, refused, path, write } = workspace({
  'line.csv': csv(['id', 'y', 'x'], ...x.map((_, i) => [`r${i}`, y[i], x[i]])),
});

test('prints and writes coefficients with standard errors', () => {
  const text = ok('lstsq line.csv --target y --out fit.csv');
  expect(text).toMatch(/^\(intercept\) +1 +1\.18322 +0\.845\nx +2 +0\.632456 +3\.16$/m);
  expect(text).toContain('deviation 1.41421, on 2 degrees of freedom. R² 0.833333.');
  const { matrix, rowNames } = readMatrix(path('fit.csv'));
  expect([rowNames, ...matrix.T.toArray()]).toEqual([['(intercept)', 'x'], line.x, line.standardErrors]);
});

test.each(['1', '-2', 'y --columns x', 'y --columns y,x', 'y --exclude id'])('--target %s', (target) => {
  expect(json(`lstsq line.csv --target ${target}`)).toMatchObject({ target: 'y', ...line });
});

test('a sparse matrix, with the target in it or in a second file', () => {
  const sparse = (columns) =>
    SparseMatrix.fromTriplets(
      4,
      columns.length,
      columns.flatMap(() => x),
      columns.flatMap((column, j) => column.map(() => j)),
      columns.flat(),
    );
  writeMatrix(path('both.mtx'), sparse([y, x]));
  expect(json('lstsq both.mtx --target 0')).toMatchObject(line);
  writeMatrix(path('A.mtx'), sparse([x]));
  writeMatrix(path('b.npy'), y);
  expect(json('lstsq A.mtx b.npy --intercept')).toMatchObject(line);
  expect(json('lstsq A.mtx b.npy')).toMatchObject({ x: near([34 / 14]), intercept: false });
  expect(refused('lstsq A.mtx both.mtx')).toContain('needs 4 rows × 1 column');
});

test('a coefficient that the data leaves open has no standard error, and the others keep theirs', () => {
  const rows = [3, 1, 4, 1, 5, 9, 2].map((value, i) => [value, i * i, i % 2, 1 - (i % 2)]);
  write('groups.csv', csv(['y', 'x', 'odd', 'even'], ...rows));
  const full = json('lstsq groups.csv --target y');
  const reduced = json('lstsq groups.csv --target y --exclude even');
  expect(full.standardErrors).toEqual([null, near(reduced.standardErrors[1]), null, null]);
  expect(ok('lstsq groups.csv --target y')).toContain('  even = 1 - odd\n');
});

test('an exact fit has no standard errors, and says why', () => {
  expect(ok('lstsq - --target y', 'x,y\n0,1\n1,3\n')).toMatch(/no more rows than the rank.*^x +2 +- +-$/ms);
});

test('a constant target has no R², and filled cells come with a warning', () => {
  expect(ok('lstsq - --target y', 'x,y\n0,3\n1,3\n5,3\n')).toMatch(/1 degree of freedom\.\n$/);
  expect(ok('lstsq - --target y --missing mean', 'x,y\n0,1\n,2\n5,3\n')).toContain(
    'filled cells as measured',
  );
});

test('a missing target is never filled in, held or streamed', () => {
  const rows = Array.from({ length: 40_000 }, (_, i) => [i % 100, i % 7 === 3 ? '' : 1 + 2 * (i % 100)]);
  write('gaps.csv', csv(['x', 'y'], ...rows));
  for (const memory of [0, 100]) {
    const { x, input } = json(`lstsq gaps.csv --target y --missing mean --memory ${memory}`);
    expect([x, input.filledCells, input.droppedRows.slice(0, 2)]).toEqual([near([1, 2]), 0, [3, 10]]);
    expect(input.streamed).toBe(memory ? undefined : true);
  }
});

test('it points to regress when it sets text aside', () => {
  expect(ok('lstsq - --target y', 'x,g,y\n0,a,1\n1,b,3\n2,a,4\n')).toContain('use rankwise regress');
  expect(ok('lstsq - --target y', 'x,y\n0,1\n1,3\n2,4\n')).not.toContain('regress');
});

test('a fault in B does not advise a flag without saying that it cannot reach B', () => {
  expect(refused('lstsq line.csv - --missing mean', 1, '1\nNA\n3\n4\n')).toContain(
    'Flags apply only to line.csv',
  );
  expect(refused('lstsq line.csv absent.csv')).toBe('rankwise: absent.csv: no such file or directory\n');
});

test.each([
  ['', 2, 'either --target COLUMN or a second file'],
  [' --target price', 1, '"price" is not among the columns: y, x'],
  [' --target price --columns x', 1, '"price", which --target asks for'],
  [' --target id', 1, 'is a column of text'],
  [' --target y --columns x --exclude 1', 2, 'not both'],
  [' line.csv --missing drop', 2, 'out of step'],
])('lstsq line.csv%s is refused', (flags, code, message) => {
  expect(refused(`lstsq line.csv${flags}`, code)).toContain(message);
});

describeWithData("NIST's certified values", () => {
  // Rounding the powers of x to float64 leaves Filip only seven digits.
  test.each([
    ['Norris', 1, 12],
    ['NoInt1', 1, 13],
    ['Longley', 1, 11],
    ['Pontius', 2, 11],
    ['Wampler3', 5, 12],
    ['Filip', 10, 6],
  ])('%s', (name, degree, digits) => {
    const text = readFileSync(dataPath('nist', `${name}.dat`), 'utf8');
    const certified = [...text.matchAll(/^ +B\d+ +(\S+) +(\S+)/gm)];
    const lines = text.split('\n').slice(60).join('\n').trim().split('\n');
    const rows = lines.map((row) => row.trim().split(/\s+/).map(Number));
    const powers = (row) => [...row, ...Array.from({ length: degree - 1 }, (_, k) => row[1] ** (k + 2))];
    const flags = name === 'NoInt1' ? ' --no-intercept' : '';
    const fit = json(`lstsq - --no-header --target 0${flags}`, csv(...rows.map(powers)));
    const ratios = [
      ...certified.flatMap(([, value, error], j) => [fit.x[j] / value, fit.standardErrors[j] / error]),
      fit.residualStandardDeviation / /Standard Deviation +(\d\S+)/.exec(text)[1],
      fit.rSquared / /R-Squared +(\S+)/.exec(text)[1],
    ];
    expect(certified).toHaveLength(fit.x.length);
    expect(ratios).toEqual(ratios.map(() => near(1, digits)));
  });
});
