import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { info, Matrix, matmul, PCA, rank, readMatrix, SparseMatrix, writeMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { csv, known, near, workspace } from './cli.js';

const { ok, json, run, refused, read, write, path } = workspace({ 'known.csv': known });
const matrixIn = (name) => readMatrix(path(name)).matrix;
const firstScores = [10, -10, 0, 0, 0, 0];

test('info and the version', () => {
  const { blas, blasKernel, simd, threads } = info();
  expect(json('info')).toEqual({ blas, blasKernel, simd, threads });
  expect(ok('info')).toMatch(/^blas {8}OpenBLAS.*\nblasKernel {2}\w+\nsimd {8}\w+\nthreads {5}\d+\n$/);
  expect(ok('--version')).toBe(`${JSON.parse(readFileSync('package.json', 'utf8')).version}\n`);
});

test('each command has examples, and the manual has each of its flags', () => {
  const manual = readFileSync('docs/reference/cli.md', 'utf8');
  const commands = [...ok([]).matchAll(/^ {2}(\w+) {2}/gm)].map(([, name]) => name);
  expect(commands).toEqual(['pca', 'transform', 'regress', 'predict', 'svd', 'lstsq', 'qr', 'rank', 'info']);
  for (const name of commands) {
    const [options, examples] = ok([name, '--help']).split('Examples:');
    expect(examples).toContain(`rankwise ${name} `);
    const flags = options.match(/(?<=^ {2}(-\w, )?)--[\w-]+/gm);
    for (const flag of flags) expect(manual).toMatch(new RegExp(`\`${flag}[ \`]`));
    for (const flag of examples.match(/--[\w-]+/g) ?? []) expect(flags).toContain(flag);
  }
});

test('the manual lists the fields of each JSON result', () => {
  const manual = readFileSync('docs/reference/cli.md', 'utf8').split('### JSON')[1];
  ok('pca known.csv --save fields.json');
  ok('regress known.csv --target x --save line.json');
  const models = ['transform fields.json', 'regress --target x', 'predict line.json'];
  for (const line of ['pca', ...models, 'svd', 'lstsq --target x', 'qr', 'rank']) {
    const [, row] = new RegExp(`^\\| \`${line.split(' ')[0]}\` (.*)`, 'm').exec(manual);
    expect(Object.keys(json(`${line} known.csv`)).sort()).toEqual(
      ['input', ...row.match(/(?<=`)\w+(?=`)/g)].sort(),
    );
  }
});

describe('pca', () => {
  test('the summary has bars, loadings by name, and what was set aside', () => {
    const text = ok('pca known.csv');
    expect(text).toContain('known.csv: 6 rows × 3 columns\nSet aside as text: kind\n');
    expect(text).toMatch(/^PC1 +40 +79\.8% +79\.8% +█{24}\nPC2 +10 +20\.0% +99\.8% +█{6}$/m);
    expect(text).toContain('PC1  +0.80 y   +0.60 x\nPC2  +1.00 z\nPC3  +0.80 x   -0.60 y\n');
  });

  test('JSON, scores and loadings, from gzip on standard input', () => {
    const result = json('pca - --variance 0.9 --out s.csv --out-loadings l.npy', gzipSync(known));
    const components = [
      [0.6, 0.8, 0],
      [0, 0, 1],
    ];
    expect(result).toMatchObject({ explainedVariance: near([40, 10]), components: near(components) });
    const { matrix, columnNames, rowNames } = readMatrix(path('s.csv'));
    expect([matrix.T.toArray()[0], columnNames, rowNames]).toEqual([
      near(firstScores),
      ['PC1', 'PC2'],
      [...'aabbcc'],
    ]);
    expect(matrixIn('l.npy').T.toArray()).toEqual(near(components));
  });

  test('--scale, --no-center and --whiten', () => {
    const sum = (values) => values.reduce((a, b) => a + b);
    expect(sum(json('pca known.csv --scale').explainedVariance)).toEqual(near(3));
    expect(json('pca known.csv --no-center').mean).toEqual([0, 0, 0]);
    const scores = readMatrix(Buffer.from(ok('pca known.csv -k 1 --whiten --out -'))).matrix;
    expect([...scores.data]).toEqual(near(firstScores.map((score) => score / Math.sqrt(40))));
  });

  test('a large matrix gets its leading components, and says so', () => {
    const at = Array.from({ length: 1200 }, (_, i) => i);
    const values = at.map((i) => 0.9 ** i);
    writeMatrix(path('large.mtx'), SparseMatrix.fromTriplets(1200, 1200, at, at, values));
    const { stdout, stderr } = run('pca large.mtx --no-center --json');
    expect(JSON.parse(stdout).singularValues).toEqual(near(values.slice(0, 20), 6));
    expect(stderr).toBe('Computed the first 20 of 1,200; --components asks for more\n');
  });
});

describe('transform', () => {
  test('the saved model is one that the library reads too', () => {
    ok('pca known.csv -k 2 --save model.json');
    expect(JSON.parse(read('model.json'))).toMatchObject({ version: 2, columnNames: ['x', 'y', 'z'] });
    expect([...PCA.fromJSON(read('model.json')).transform([13, 24, 32])]).toEqual(near([5, 2]));
  });

  test('columns are matched by name, and a gap in another costs no row', () => {
    const rows = csv(['z', 'extra', 'id', 'y', 'x'], [32, '', 'p', 24, 13], [30, 7, 'q', 20, 10]);
    expect(json('transform model.json -', rows)).toMatchObject({
      scores: near([
        [5, 2],
        [0, 0],
      ]),
      labels: [{ column: 2, name: 'id', values: ['p', 'q'] }],
    });
  });

  test("--missing mean fills in the model's mean, whatever the other rows hold", () => {
    const scoresOf = (file, rows) => json(`transform model.json ${file} --missing mean`, rows).scores[0];
    // y is 20, which leaves (3, 0, 2) after centring.
    const expected = near([1.8, 2]);
    expect(scoresOf('-', 'z,x,y\n32,13,\n')).toEqual(expected);
    expect(scoresOf('-', 'y,z,x\nNA,32,13\n999,1,1\n')).toEqual(expected);
    writeMatrix(path('gap.npy'), Matrix.wrap([13, 1, Number.NaN, 999, 32, 1], 2, 3, { order: 'col' }));
    expect(scoresOf('gap.npy --by-position')).toEqual(expected);
    const line = 'transform model.json - --by-position --missing mean';
    expect(ok(line, '13,NaN,32\n')).toContain("Filled 1 missing cell with the model's mean");
    expect(refused(line, 1, '13,24,32,NaN\n')).toContain('the model takes 3 columns');
  });

  test('a model that is not centred fills in 0, and says so', () => {
    ok('pca known.csv --no-center --save raw.json');
    expect(ok('transform raw.json - --missing mean', 'x,y,z\n1,,3\n')).toContain('1 missing cell with 0,');
  });

  test('a column that is absent is named, even if its name is an index', () => {
    expect(refused('transform model.json -', 1, 'x,z\n1,2\n')).toContain(
      'no column "y", which the model needs',
    );
    write('digits.json', read('model.json').replace('"y"', '"1"'));
    expect(refused('transform digits.json -', 1, 'x,w,z\n1,2,3\n')).toContain('needs columns named "1"');
  });

  test('rows without names are taken in order only when that is asked for', () => {
    writeMatrix(path('row.npy'), [[13, 24, 32]]);
    expect(refused('transform model.json row.npy')).toContain('--by-position');
    expect(json('transform model.json row.npy --by-position').scores).toEqual(near([[5, 2]]));
  });

  test('the wrong number of columns is refused with the flags that mend it', () => {
    ok('pca - -k 2 --save bare.json', known.replace(/.*\n/, ''));
    expect(refused('transform bare.json -', 1, '7,13,24,32\n')).toMatch(
      /4 columns, but the model takes 3 columns; .*--exclude or --label.*--columns/,
    );
    for (const flag of ['--exclude 0', '--label 0', '--columns 1,2,3'])
      expect(json(`transform bare.json - ${flag}`, '7,13,24,32\n').scores).toEqual(near([[5, 2]]));
    expect(refused('transform bare.json -', 1, '1,2,p\n3,4,q\n')).toMatch(
      /takes 3 columns; --exclude and --label .* as text: column 2\n/,
    );
  });

  test('no advice would take away a column that the model needs', () => {
    for (const rows of ['x,y,z,x\n1,2,3,4\n', 'x,y,z\n1,2,3\n4,five,6\n'])
      expect(refused('transform model.json -', 1, rows)).toMatch(/^(?!.*--).*the model needs/);
  });

  test('a number beyond the precision of the model is named', () => {
    writeMatrix(path('single.npy'), [Float32Array.of(1, 2), Float32Array.of(3, 5)]);
    ok('pca single.npy --save single.json');
    expect(refused('transform single.json -', 1, 'a,b\n1,1e300\n')).toContain(
      'standard input: data row 1 has 1e+300 in b, which is too large for a float32 model',
    );
  });

  test('a model that cannot be used is refused by its fault', () => {
    const model = JSON.parse(read('model.json'));
    const refusal = (change) => refused('transform - known.csv', 1, JSON.stringify({ ...model, ...change }));
    expect(refusal({ version: 3 })).toContain('format version 3');
    expect(refusal({ columnNames: ['x'] })).toContain('columnNames must be 3 strings');
    expect(refused('transform known.csv model.json')).toContain('known.csv: this is not a model');
    expect(refused('pca - --save twice.json', 1, 'a,a\n1,2\n3,5\n')).toContain('two columns are named "a"');
  });
});

describe('factorizations', () => {
  const A = readMatrix(Buffer.from(known)).matrix.toArray();

  test('svd writes factors that give A back', () => {
    const { s } = json('svd known.csv --out s.npy --out-u U.csv --out-v V.tsv');
    expect([...matrixIn('s.npy').data]).toEqual(s);
    const US = matrixIn('U.csv')
      .toArray()
      .map((row) => row.map((u, j) => u * s[j]));
    expect(matmul(US, matrixIn('V.tsv').T).toArray()).toEqual(near(A));
    expect(readMatrix(path('V.tsv')).rowNames).toEqual(['x', 'y', 'z']);
  });

  test('svd stops at --tol, and says when --rank stops it first', () => {
    const diagonal = csv([4, 0, 0], [0, 3, 0], [0, 0, 0.001]);
    expect(json('svd - --tol 0.01', diagonal).s).toEqual(near([4, 3]));
    expect(ok('svd - --tol 0.01 -k 1', diagonal)).toMatch(/short of --tol.*relative error of 0\.6\n/s);
  });

  test.each([
    ['', [0, 1, 2]],
    [' --pivot', [2, 1, 0]],
  ])('qr%s writes factors that give A back', (flag, perm) => {
    expect(ok(`qr known.csv --out R.csv --out-q Q.npy --out-perm p.npy${flag}`)).toContain('Diagonal of R');
    expect([...matrixIn('p.npy').data]).toEqual(perm);
    expect(readMatrix(path('R.csv')).columnNames).toEqual(perm.map((j) => 'xyz'[j]));
    const permuted = A.map((row) => perm.map((j) => row[j]));
    expect(matmul(matrixIn('Q.npy'), matrixIn('R.csv')).toArray()).toEqual(near(permuted));
  });
});

describe('rank', () => {
  const rows = [1, 2, 3, 5, 8, 13].map((t) => [`r${t}`, t, t * t, t * t - 2 * t, 1.8 * t + 32, 0]);
  const table = csv(['id', 'celsius', 'square', 'mix', 'fahrenheit', 'zero'], ...rows);

  test('names the dependent columns and what they depend on', () => {
    expect(ok('rank - --out kept.csv', table)).toContain(
      'Rank 3 of 5 columns. 2 dependent columns:\n  mix = -2·celsius + square\n  zero = 0\n',
    );
    expect(read('kept.csv')).toMatch(/^id,celsius,square,fahrenheit\nr1,1,1,33\.8\n/);
  });

  test('--intercept finds an offset', () => {
    expect(json('rank - --intercept', table).dependent[1]).toMatchObject({
      name: 'fahrenheit',
      dependsOn: [
        { name: '(intercept)', coefficient: near(32) },
        { name: 'celsius', coefficient: near(1.8) },
      ],
    });
  });

  test('the cutoff that it suggests for rounded numbers shows the dependency', () => {
    const rounded = csv(['a', 'b', 'third'], ...rows.map(([, a, b]) => [a, b, (a / 3).toPrecision(7)]));
    const [advice] = /--scale --rcond \S+/.exec(ok('rank -', rounded));
    expect(ok(`rank - ${advice}`, rounded)).toContain('  third = 0.333333·a\n');
  });

  test('--rcond applies to the matrix as given, and a note says when units decide', () => {
    const units = csv(['tiny', 'a', 'b', 'total'], ...rows.map(([, a, b]) => [1e-9 / a, a, b, a + b]));
    const { matrix } = readMatrix(Buffer.from(units));
    for (const rcond of [1e-13, 1e-6, 0.5])
      expect(json(`rank - --rcond ${rcond}`, units).rank).toBe(rank(matrix, { rcond }));
    expect(ok('rank - --rcond 1e-6', units)).toMatch(
      /with --scale, it is 3\n\nRank 2 .*\n {2}tiny ≈ 0\n {2}total = a \+ b\n/,
    );
    expect(ok('rank - --rcond 1e-6 --scale', units)).toMatch(
      /without --scale, it is 2\n\nRank 3 .*\n {2}total = a/,
    );
    expect(ok('rank -', units)).not.toMatch(/units|rounded/);
  });

  test('a tall float32 file is told of a cutoff that suits it', () => {
    const data = Float32Array.from({ length: 120_000 }, (_, e) => 100 + Math.sin(e * e));
    writeMatrix(path('tall.npy'), Matrix.wrap(data, 40_000, 3));
    expect(ok('rank tall.npy')).toMatch(/coarse for float32.*--rcond 1e-4 gives rank 3\n\nRank 1 .*\n.* ≈ /);
    expect(ok('rank tall.npy --rcond 1e-4')).toMatch(/float32\n\nRank 3 of 3/);
  });

  test('--rcond 1 keeps the largest singular value, which is not below itself', () => {
    expect(json('rank - --rcond 1', table)).toMatchObject({ rank: 1, rcond: 1 });
  });

  test('columns with one name are told apart, and are written as they were', () => {
    const twins = csv(['a', 'a', 'a (2)', 'a'], ...rows.map(([, a, b]) => [a, b, a + b, 2 * b]));
    expect(ok('rank - --out twins.csv', twins)).toMatch(
      /repeat: a \(3\), a \(4\)\n.* {2}a \(2\) = a \+ a \(3\)\n {2}a \(4\) = 2·a \(3\)\n/s,
    );
    expect(read('twins.csv')).toMatch(/^a,a\n/);
  });

  test('an index counts the columns that were excluded or empty', () => {
    expect(json('rank - --exclude a', 'a,,c\n1,2,3\n2,1,1\n4,5,6\n').independent).toEqual(['column 1', 'c']);
    const spaced = 'a,,b,c\n1,,2,7\n2,,4,1\n4,,8,6\n5,,10,2\n';
    expect(json('lstsq - --target 2 --exclude c --no-intercept', spaced).x).toEqual([expect.closeTo(2, 12)]);
  });

  test('a column without a name goes by its index in the file', () => {
    const bare = csv(...rows);
    expect(ok('rank - --exclude -2', bare)).toContain(
      '  column 3 = -2·column 1 + column 2\n  column 5 = 0\n',
    );
  });
});

test('--scale makes no component of a column that is constant but for rounding', () => {
  const rows = [1, 3, 5, 8, 9, 12].map((b, i) => [i + 1, b, 1 + [0, 2, 0, -2, 0, 1][i] * Number.EPSILON]);
  write('shares.csv', csv(['a', 'b', 'sum'], ...rows));
  expect(json('pca shares.csv --scale').explainedVarianceRatio).toEqual(near([0.9975, 0.0025, 0], 4));
});
