// The commands on JSON, Parquet, Arrow and the files of arrays, and `transform` on a file that it does not hold.
import { readFileSync } from 'node:fs';
import * as arrow from 'apache-arrow';
import { readMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { minus, norm } from '../../bench/reference.js';
import { near, workspace } from './cli.js';

const fixtures = ['long.parquet', 'long.arrows', 'long.npz', 'embeddings-pyarrow.parquet', 'gaps.parquet'];
const { json, ok, path, read, refused, write } = workspace(
  Object.fromEntries(fixtures.map((name) => [name, readFileSync(`test/io/fixtures/${name}`)])),
);
const long = readMatrix(path('long.parquet'));
const rows = long.matrix.toArray();
const lines = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');
write('long.jsonl', lines(rows.map((v, i) => ({ kind: long.rowNames[i], v }))));

describe('a file of 20000 vectors', () => {
  const whole = json('pca long.parquet -k 2 --dtype float64 --save model.json --out whole.csv');
  const expected = readMatrix(path('whole.csv'));

  function expectScores(source) {
    const { matrix, rowNames = expected.rowNames } = readMatrix(source);
    expect(norm(minus(matrix, expected.matrix))).toBeLessThan(1e-12 * norm(expected.matrix));
    expect(rowNames.join()).toBe(expected.rowNames.join());
  }

  test.each(['parquet', 'arrows', 'jsonl', 'npz'])('in .%s is streamed by pca and by transform', (kind) => {
    const streamed = json(`pca long.${kind} -k 2 --dtype float64 --memory 0`);
    expect(streamed.input).toMatchObject({ rows: 20000, cols: 32, streamed: true });
    expect(streamed.explainedVariance).toEqual(near(whole.explainedVariance, 9));
    expect(ok(`transform model.json long.${kind} --memory 0 --out ${kind}.csv`)).toMatch(
      /20,000 rows × 32 columns.*Streamed in blocks.*and 19,990 more/s,
    );
    expectScores(path(`${kind}.csv`));
  });

  test('from a pipe is transformed in one pass, if the scores fit', () => {
    const text = read('long.jsonl');
    expect(ok('transform model.json - --memory 2 --out piped.csv', text)).toContain('Streamed in blocks');
    expectScores(path('piped.csv'));
    expect(refused('transform model.json - --memory 0 --out piped.csv', 1, text)).toContain(
      '--out needs to read it twice',
    );
    expect(refused('transform model.json long.jsonl --memory 0 --json')).toMatch(/too many to hold.*--out/);
  });

  test('gets a report from a streamed transform', () => {
    ok('transform model.json long.parquet --memory 0 --report page.html');
    expect(read('page.html')).toMatch(/all 20,000 rows/);
  });

  test("has its gaps filled with the model's mean, or dropped, in every block", () => {
    write('holes.jsonl', lines(rows.map((v, i) => ({ v: i % 9000 === 1 ? null : v }))));
    const filled = json('transform model.json holes.jsonl --missing mean --memory 1');
    expect(filled.input).toMatchObject({ streamed: true, filledCells: 3 * 32 });
    expect(filled.scores[18001]).toEqual(near([0, 0]));
    ok('transform model.json holes.jsonl --missing drop --memory 0 --out dropped.npy');
    expect(readMatrix(path('dropped.npy')).matrix.rows).toBe(19997);
  });

  test('is refused at its first block by a model of another width', () => {
    ok('pca embeddings-pyarrow.parquet -k 1 --save narrow.json');
    expect(refused('transform narrow.json long.parquet --memory 0')).toMatch(
      /32 columns, but the model takes 6/,
    );
  });
});

describe('regress and predict', () => {
  const city = ['Lyon', 'Nice', 'Lyon', 'Nice', 'Lyon', 'Nice', null];
  const size = [1, 2, 3, 5, 8, 13, 21];
  const price = size.map((x, i) => 10 + 2 * x + (city[i] === 'Nice' ? 5 : 0));
  const records = size.map((x, i) => ({ city: city[i], size: x, price: price[i] }));
  write('houses.json', JSON.stringify(records));
  write('houses.arrow', arrow.tableToIPC(arrow.tableFromJSON(records), 'file'));

  test.each(['json', 'arrow'])('take text for categories in .%s', (kind) => {
    const fit = json(`regress houses.${kind} --target price --save ${kind}-fit.json`);
    expect([fit.names, fit.coefficients]).toEqual([['intercept', 'city[Nice]', 'size'], near([10, 5, 2])]);
    expect(json(`predict ${kind}-fit.json houses.${kind}`).fit).toEqual([...near(price.slice(0, 6)), null]);
  });

  test('take new rows that have only text', () => {
    ok('regress houses.json --target price --columns city --save city.json');
    expect(json('predict city.json -', lines([{ city: 'Lyon' }, { city: 'Lyon' }])).fit).toEqual(
      near([18, 18]),
    );
  });

  test('take a number beside a vector in Parquet for a number', () => {
    const fit = json('regress embeddings-pyarrow.parquet --target id');
    expect(fit.names).toEqual(['intercept', ...[0, 1, 2, 3, 4, 5].map((k) => `embedding[${k}]`)]);
    const { x } = json('lstsq embeddings-pyarrow.parquet --columns embedding,id --target id --dtype float64');
    expect(fit.coefficients.toSorted()).toEqual(near(x.toSorted(), 8));
  });
});

test('advice names the flag that settles a choice of vectors', () => {
  expect(refused('pca gaps.parquet')).toContain('--field holes');
  expect(json('pca gaps.parquet --field holes --missing drop').mean).toEqual([3, 4]);
});

test('a LIBSVM file that stops short of the model reads once the advice is followed', () => {
  write('train.libsvm', '1 1:1 3:2\n-1 2:1\n1 3:5\n');
  ok('pca train.libsvm -k 1 --save sparse.json');
  expect(refused('transform sparse.json -', 1, '1 2:1\n')).toContain('end one line with 3:0');
  const { scores } = json('transform sparse.json train.libsvm');
  expect(json('transform sparse.json -', '1 2:1 3:0\n').scores).toEqual([near(scores[1])]);
});

test('transform takes the --field with which its model was fitted', () => {
  write('items.csv', 'id,u,v\n1,"[1,2]","[3,4]"\n2,"[5,6]","[7,9]"\n3,"[0,1]","[2,8]"\n');
  ok('pca items.csv --field v -k 1 --save items.json');
  const { scores } = json('transform items.json items.csv');
  expect(json('transform items.json items.csv --field v').scores).toEqual(scores);
});
