import { readFileSync } from 'node:fs';
import { PCA, pca, Regression, regress } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { modelContent } from '#lib/cli/input/model-file.js';
import { runSync } from '#lib/kernels/runners.js';
import { asRecord } from '#lib/models/model.js';
import { bytesFor } from '#lib/models/stored.js';
import { normals, peers } from '../models/support.js';
import { csv, known, near, workspace } from './cli.js';

const asCsv = (columns) => {
  const lists = Object.values(columns);
  return csv(Object.keys(columns), ...lists[0].map((_, i) => lists.map((cells) => cells[i])));
};
const { houses, newHouses } = peers;
const { ok, json, refused, read, write, path } = workspace({
  'houses.csv': asCsv({ id: houses.size.map((_, i) => `h${i}`), ...houses }),
  'new.csv': asCsv(Object.fromEntries(Object.entries(newHouses).reverse())),
  'known.csv': known,
});
const section = (page, id) => new RegExp(`<section id="${id}".*?</section>`, 's').exec(page)[0];
const firstRow = (markup) => /<\/thead><tr><th title="(.*?)"/.exec(markup)[1];

test('a fit with weights and HC3 errors, saved and applied, agrees with statsmodels', () => {
  const { byName, statistics, bounds } = peers.regressions[3];
  const fit = json(
    'regress houses.csv --target price --weights trust --covariance HC3 --save m.json --out c.csv',
  );
  expect(fit.names.map((_, j) => [fit.coefficients[j], fit.standardErrors[j], fit.pValues[j]])).toEqual(
    near(
      fit.names.map((name) => byName[name]),
      7,
    ),
  );
  expect([fit.rSquared, fit.adjustedRSquared, fit.sigma, fit.dof]).toEqual(near(statistics, 9));
  expect(read('c.csv')).toMatch(/^name,coefficient,standardError,pValue\nintercept,/);
  expect(Regression.fromJSON(read('m.json')).names).toEqual(fit.names);
  const { fit: values, lower, upper } = json('predict m.json new.csv --interval confidence --level 0.9');
  expect([values, lower, upper]).toEqual(near(bounds.slice(0, 3), 7));
  expect(ok('predict m.json new.csv --out -')).toMatch(/^city,heating,fit\nBrest,/);
});

test('it prints the summary, uses text, and says what it does not use', () => {
  const text = ok('regress houses.csv --target price --exclude trust');
  expect(text).toContain(
    String(regress(houses, { target: 'price', predictors: ['size', 'heating', 'year', 'city'] })),
  );
  expect(text).toContain('Not used, since it differs in every row: id');
  expect(text).not.toContain('Set aside');
});

test('rows with a gap are left out and counted, and get no prediction', () => {
  const gaps = 'x,g,y\n0,a,1\n1,b,5\n2,,9\n3,b,\n,a,4\n4,a,9\n5,b,13\n6,NA,0\n';
  const fit = json('regress - --target y --missing-values NA --save gaps.json', gaps);
  expect([fit.coefficients, fit.samples, fit.dropped]).toEqual([near([1, 2, 2]), 4, 4]);
  expect(json('predict gaps.json -', 'g,x\nb,1\n,2\n').fit).toEqual([near(5), null]);
  expect(ok('regress - --target y', gaps)).toContain("pass --missing-values 'NA'");
});

test('codes keep their levels from one file to the next', () => {
  expect(
    json('regress - --target y --categorical 0 --save codes.json', 'g,y\n10,1\n9,2\n10,3\n').names,
  ).toEqual(['intercept', 'g[10]']);
  expect(json('predict codes.json -', 'g\n9\n').fit).toEqual(near([2]));
  ok('regress - --target y --label zip --save zip.json', 'zip,y\n007,1\n2A,2\n007,3\n2A,6\n');
  expect(json('predict zip.json -', 'zip,other\n007,1\n').fit).toEqual(near([2]));
});

test('the report puts an influential row first, by its number in the file', () => {
  const x = normals(50, 1);
  const rows = Array.from(normals(50, 2), (noise, i) => [x[i], i === 2 ? '' : x[i] + 0.1 * noise]).with(
    20,
    [9, -9],
  );
  const page = ok('regress - --target y --report -', csv(['x', 'y'], ...rows));
  for (const id of ['residuals', 'influence']) expect(section(page, id).match(/<circle/g)).toHaveLength(49);
  expect(firstRow(section(page, 'influential'))).toBe('Row 21');

  // Cook's distance, by its definition.
  const complete = rows.filter(([, y]) => y !== '');
  const [all, without] = [complete, complete.filter(([value]) => value !== 9)].map((some) =>
    regress(some, { target: 1 }),
  );
  const moved = without.predict(complete);
  const distance =
    all.predict(complete).reduce((sum, value, i) => sum + (value - moved[i]) ** 2, 0) / (2 * all.sigma ** 2);
  expect(section(page, 'influential')).toMatch(
    new RegExp(`Row 21.*<td>${Number(distance.toPrecision(2))}</td></tr>`),
  );
  expect(page).not.toMatch(/NaN|undefined|Infinity|<script/);
  for (const flags of ['--ridge cv', '--max-rows 3'])
    expect(ok(`regress houses.csv --target price ${flags} --report -`)).not.toMatch(/NaN|undefined|Infinity/);
});

test.each(
  [
    ['regress houses.csv', 2, 'needs --target'],
    ['regress houses.csv --target city', 1, 'data row 1 of column "city" must be a number'],
    ['regress houses.csv --target cost', 1, '--target "cost" is not among the columns'],
    ['regress houses.csv --target price --ridge much', 2, '--ridge must be'],
    ['regress - --target y --weights w', 1, 'data row 2 of column "w"', 'x,w,y\n1,1,1\n2,-1,2\n'],
    [
      'predict m.json -',
      1,
      'data row 2 of column "city" must be a level that the fit saw',
      'size,heating,year,city\n1,gas,1,Nice\n1,gas,1,Arles\n',
    ],
    ['predict m.json known.csv', 1, 'the model needs "size"'],
    ['predict new.csv m.json', 1, 'the order is: predict MODEL FILE'],
    ['transform m.json new.csv', 1, 'it is for rankwise predict'],
  ].map(([line, code, message, input]) => [line, code, message, input]),
)('%s is refused', (line, code, message, input) => {
  write('m.json', JSON.stringify(regress(houses, { target: 'price', weights: 'trust' })));
  expect(refused(line, code, input)).toContain(message);
});

describe('pca', () => {
  const [u, v, noise] = [1, 2, 3].map((seed) => normals(200, seed));
  const rows = Array.from(u, (_, i) =>
    [u[i], v[i], u[i] + v[i], u[i] - v[i] + 0.01 * noise[i], 2 * u[i]].map((value, j) =>
      (i + j) % 11 ? value : '',
    ),
  );
  write('sensors.csv', csv([...'abcde'], ...rows.with(70, [0.5, 0.5, -0.5, 0, 1])));

  test('--missing fit keeps every row, and the report finds the odd one, then and in new rows', () => {
    for (const line of ['pca sensors.csv --missing fit -k 2 --save s.json', 'transform s.json sensors.csv']) {
      const page = ok(`${line} --report -`);
      expect(section(page, 'outliers').match(/<circle/g)).toHaveLength(200);
      expect(firstRow(section(page, 'unusual'))).toBe('Row 71');
    }
  });

  test('--missing fit tells how many cells it filled, as does its model, even on a stream', () => {
    const gaps = rows
      .toSpliced(70, 1)
      .flat()
      .filter((cell) => cell === '').length;
    const transform = 'transform f.json sensors.csv';
    for (const line of [
      'pca sensors.csv --missing fit -k 2 --save f.json',
      transform,
      `${transform} --memory 0`,
    ])
      expect(ok(line)).toContain(`Filled ${gaps} missing cells with values fitted to the rest of the row`);
    expect(json(transform).input.filledCells).toBe(gaps);
  });

  test('with every component kept, the report still has a residual to judge by', () => {
    expect(firstRow(section(ok('pca sensors.csv --missing fit --report -'), 'unusual'))).toBe('Row 71');
  });

  test('a model that is too large for JSON is saved as bytes, which transform reads', async () => {
    ok('pca known.csv --save small.json');
    const record = { ...PCA.fromJSON(read('small.json'))[asRecord](), columnNames: ['x', 'y', 'z'] };
    write('small.bin', runSync(bytesFor(record)));
    expect(json('transform small.bin known.csv').scores).toEqual(
      json('transform small.json known.csv').scores,
    );
    expect(PCA.fromBytes(readFileSync(path('small.bin'))).samples).toBe(6);

    const large = { [asRecord]: () => ({ ...record, components: new Float32Array(2 ** 24) }) };
    expect(
      [modelContent(pca([[1], [2]])), await modelContent(large)].map((content) => content.constructor),
    ).toEqual([String, Uint8Array]);
  });
});
