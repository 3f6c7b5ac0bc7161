import { writeMatrix } from 'rankwise';
import { expect, test } from 'vitest';
import { isLinux, isUnix } from '../support/platform.js';
import { known, workspace } from './cli.js';

const { ok, json, run, refused, shell, path } = workspace({ 'known.csv': known });

test.each([
  ['pac known.csv', 'Did you mean pca?'],
  ['pca', 'pca needs FILE'],
  ['info known.csv', 'unexpected argument "known.csv"'],
  ['pca known.csv --scael', 'Did you mean --scale?'],
  ['pca known.csv -k 1.5', '--components must be a whole number, 1 or more; received "1.5"'],
  ['pca known.csv --out --json', '--out needs a file name'],
  ['pca known.csv --scale=no', '--scale takes no value'],
  ['pca known.csv -k 1 -k 2', 'given twice'],
  ['pca known.csv --header --no-header', 'contradict'],
  ['pca known.csv --encoding utf-9', '--encoding must be the name of an encoding'],
  ['transform - -', 'only one file can be standard input'],
])('rankwise %s is a usage error', (line, message) => {
  expect(refused(line, 2)).toContain(message);
});

test.each([
  ['pca absent.csv', '', 'absent.csv: no such file or directory'],
  ['pca -', '', 'standard input: the file is empty'],
  ['pca -', 'a,b\n1,2\n', 'at least 2 rows'],
  ['pca -', 'a,b\n1,2\n1,2\n', 'every column is constant'],
  ['pca - -k 3', 'a,b\n1,2\n3,5\n', '--components is 3, but 2 rows × 2 columns allow at most 2'],
  ['svd -', 'a,b\n1,2\n3,Inf\n', 'data row 2 has Infinity in b'],
  ['svd - --missing drop', 'a,b\n1,\n2,3\n3,NA\n4,NA\n5,Inf\n6,\n', 'data row 5 has Infinity in b'],
  ['svd - --report z.html', '0,0\n0,0\n', 'cannot write z.html: there is no singular value'],
  ['qr -', 'a,b\n1,2\n3,\n', 'line 3, column 2: the cell under "b" is empty; --missing drop leaves'],
  ['rank -', '1.5e308,1\n1.5e308,2\n', "a column's length overflows float64"],
  ['rank - --exclude c', 'a,b\n1,2\n', 'no column "c", which --exclude asks for'],
  ['rank -', '1,x,3\n4,5,6\n', '--header if this line names the columns, or --no-header'],
  [
    'rank -',
    'x\n1,5\n2,5\n',
    "pass --decimal ',' if it names one column with decimal commas, or --skip-lines 1",
  ],
  ['rank -', '1,2\n3,x\n', 'pass --label 1 to keep the column as text or --exclude 1 to'],
  ['rank -', 'id a\n1,2-diol 1\n2,4-D 3\n', "pass --delimiter space or else --delimiter ','"],
  ['rank -', 'a,b\n1,2\n3,header: true\n', '"header: true" is text'],
  [
    'rank - --skip-lines 1',
    '%%MatrixMarket matrix array real general\n1 1\n1\n',
    ': --skip-lines is for CSV',
  ],
  ['rank - --columns a --label a', 'a,b\n1,2\n', 'is in both --columns and --label'],
  ['lstsq - --columns a --target c', 'a,b\n1,2\n', '"c", which --target asks for'],
  ['lstsq - --columns c --target a', 'a,b\n1,2\n', '"c", which --columns asks for'],
])('rankwise %s on %j is refused', (line, input, message) => {
  expect(refused(line, 1, input)).toContain(message);
});

test.runIf(isUnix)('the advice in an error works when it is pasted into a shell', () => {
  const table = String.raw`printf '%s\n' "a,\"it's, \\ \$x\",c" 1,2,3 4,five,7 2,2,9`;
  const [advice] = /--exclude '.*'(?= to ignore)/.exec(shell(`${table} | rankwise rank -`).stderr);
  expect(JSON.parse(shell(`${table} | rankwise rank - --json ${advice}`).stdout).independent).toEqual([
    'a',
    'c',
  ]);
});

test('a file whose name reads like an option keeps its name', () => {
  expect(refused(['pca', 'header: true'])).toContain('header: true: no such file');
});

test('what was skipped, set aside, dropped or filled is always told', () => {
  const messy = 'Survey of 2024\nid;a;b;c\np;1,5;2;0\nq;;4;0\nr;3,5;9;0\ns;4;1;0\n';
  expect(ok('pca - --missing drop --exclude c', messy)).toContain(
    'Skipped 1 line at the top, from "Survey of 2024"\nSet aside as text: id\nExcluded: c\n' +
      'Dropped 1 row with missing cells: data row 2\n',
  );
  for (const flag of ['--json', '--out -'])
    expect(run(`pca - --missing mean ${flag}`, messy).stderr).toContain('Filled 1 missing cell');
  expect(json('pca - --missing drop', messy).input).toMatchObject({
    rows: 3,
    droppedRows: [1],
    labels: [{ column: 0, name: 'id' }],
  });
});

test("--json has the reader's notes", () => {
  expect(json('pca -', 'a,b\n1,2\n3,7\n4,1\nSource: us\n').input.notes).toEqual([
    expect.stringMatching(/line 5/),
  ]);
});

test('the flags for the dialect reach the reader', () => {
  const bytes = Buffer.from('x\n\xe0|7\n1.000|2\n3.000|4\n', 'latin1');
  const flags = '--skip-lines 1 --header --delimiter | --decimal , --encoding windows-1251 --format csv';
  expect(json(`pca - ${flags} --columns 7 --columns 0`, bytes)).toMatchObject({
    columnNames: ['7', 'а'],
    mean: [3, 2000],
  });
});

test.runIf(isUnix)('process substitution, and .npy through a pipe', () => {
  expect(shell('rankwise rank <(cat known.csv)').stdout).toContain('Rank 3 of 3');
  writeMatrix(path('single.npy'), [Float32Array.of(1, 2), Float32Array.of(2, 4)]);
  expect(shell('cat single.npy | rankwise rank /dev/stdin').stdout).toContain('column 1 = 2·column 0');
});

test.runIf(isLinux)('bad input ends the command while the pipe is still open', () => {
  const rows = 'yes 1,2 | head -100000; echo 1,2,3; yes 1,2 | head -9';
  const { status, stderr } = shell(`mkfifo open; exec 3<> open; (${rows}) >&3 2>&1 & rankwise pca open`);
  expect([status, stderr]).toEqual([1, expect.stringContaining('open: line 100001')]);
});
