import { inspect } from 'node:util';
import { Table as ArrowTable, Float64, tableFromArrays, Utf8, vectorFromArray } from 'apache-arrow';
import fc from 'fast-check';
import { lstsq, Matrix, Regression, rank, readMatrix, regress, regressAsync } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { quantileOfChiSquare, quantileOfF, tailsOfT } from '#lib/models/distributions.js';
import { expectError } from '../support/checks.js';
import { expectLoopLeftFree } from '../support/event-loop.js';
import { expectAll, expectEach, normals, peers, uniforms } from './support.js';

const { houses, newHouses } = peers;
const recordsOf = (columns) =>
  Object.values(columns)[0].map((_, i) =>
    Object.fromEntries(Object.entries(columns).map(([name, cells]) => [name, cells[i]])),
  );
const price = { target: 'price', predictors: ['size', 'heating', 'year', 'city'] };
const fitted = regress(houses, price);
const without = (object, name) => Object.fromEntries(Object.entries(object).filter(([key]) => key !== name));

/** The design matrix in full, from the names of the coefficients. */
function designOf(table, { names }) {
  const cell = (record, name) => {
    const [, column, level] = /^(.*?)(?:\[(.*)\])?$/.exec(name);
    return name === 'intercept'
      ? 1
      : level === undefined
        ? record[column]
        : Number(String(record[column]) === level);
  };
  return recordsOf(table).map((record) => names.map((name) => cell(record, name)));
}

describe('beside statsmodels', () => {
  test.each(peers.regressions)('$options', ({ options, byName, statistics, bounds }) => {
    const model = regress(houses, { target: 'price', ...options });
    expect(model.names.toSorted()).toEqual(Object.keys(byName).sort());
    for (const [j, name] of model.names.entries())
      expectEach([model.coefficients[j], model.standardErrors[j], model.pValues[j]], byName[name], 1e-9);
    expectEach([model.rSquared, model.adjustedRSquared, model.sigma, model.dof], statistics, 1e-11);
    const mean = model.predict(newHouses, { interval: 'confidence', level: 0.9 });
    const single = model.predict(newHouses, { interval: 'prediction', level: 0.9 });
    expectEach([...mean.fit, ...mean.lower, ...mean.upper, ...single.lower, ...single.upper], bounds, 1e-10);
    expect(model.predict(newHouses)).toEqual(mean.fit);
  });

  test('names follow the predictors, and the first level in sorted order is the base', () => {
    const cities = ['Lyon', 'Metz', 'Nice', 'Paris'].map((city) => `city[${city}]`);
    expect(fitted.names).toEqual(['intercept', 'size', 'heating[oil]', 'heating[wood]', 'year', ...cities]);
    const coded = regress({ y: [1, 2, 3, 5], g: [10, 9, 100, 9] }, { target: 'y', categorical: ['g'] });
    expect(coded.names).toEqual(['intercept', 'g[10]', 'g[100]']);
    expectEach(coded.predict({ g: [9, '10'] }), [3.5, 1], 1e-15);
  });
});

describe('distributions', () => {
  test.each(peers.tails)('P(|T| > %f) on %f degrees of freedom', (t, dof, p) =>
    expectEach([tailsOfT(t, dof)], [p], 2e-12),
  );
  test.each(peers.quantiles)('the %f quantile of F(%i, %i)', (level, a, b, f) =>
    expectEach([quantileOfF(level, a, b)], [f], 1e-11),
  );
  test.each(peers.chiSquares)('the %f quantile of χ²(%f)', (level, dof, x) =>
    expectEach([quantileOfChiSquare(level, dof)], [x], 1e-11),
  );
  test('the ends', () =>
    expect([0, Infinity, Number.NaN].map((t) => tailsOfT(t, 5))).toEqual([1, 0, Number.NaN]));
});

describe('tables', () => {
  const names = Object.keys(houses);
  const text = [
    ['id', ...names],
    ...recordsOf(houses).map((record, i) => [`h${i}`, ...Object.values(record)]),
  ].join('\n');
  const all = regress(houses, { target: 'price' });

  test.each([
    ['records', recordsOf(houses)],
    [
      'typed arrays',
      { ...houses, size: Float64Array.from(houses.size), year: BigInt64Array.from(houses.year, BigInt) },
    ],
    ['an Arrow table', tableFromArrays({ ...houses, year: Int32Array.from(houses.year) })],
    ['a file whose rows have names', readMatrix(Buffer.from(text))],
  ])('%s', (_, table) => {
    expect(regress(table, { target: 'price' }).toJSON()).toEqual(all.toJSON());
    expect(all.predict(table)).toEqual(all.predict(houses));
  });

  test('a matrix has columns that go by index', () => {
    const rows = houses.size.map((size, i) => [size, houses.price[i]]);
    for (const table of [rows, Matrix.from(rows)])
      expect(regress(table, { target: 1 }).coefficients).toEqual(
        regress(houses, { target: 'price', predictors: ['size'] }).coefficients,
      );
  });

  test('one record, and no rows', () => {
    expect(fitted.predict(recordsOf(houses)[3])).toEqual(fitted.predict(houses).slice(3, 4));
    expect(fitted.predict([], { interval: 'confidence' }).lower).toHaveLength(0);
  });

  test('rows with a missing value are left out and counted, and so are the levels that only they have', () => {
    const [first, second] = recordsOf(houses);
    const extra = [
      { ...first, size: null, city: 'Arles' },
      { ...second, price: Number.NaN },
      { ...first, city: '' },
      without(second, 'heating'),
    ];
    const records = [...extra, ...recordsOf(houses)];
    const model = regress(records, price);
    expect([model.samples, model.dropped, model.names]).toEqual([60, 4, fitted.names]);
    expectEach(model.coefficients, fitted.coefficients, 1e-14);
    const { fit, upper } = fitted.predict(extra.slice(1), { interval: 'prediction' });
    expect([[...fit].map(Number.isNaN), [...upper].map(Number.isNaN)]).toEqual(
      Array(2).fill([false, true, true]),
    );
    const arrow = new ArrowTable({
      y: vectorFromArray([1, 2, null, 4, 6, 9], new Float64()),
      g: vectorFromArray(['a', 'a', 'b', 'b', 'b', null], new Utf8()),
    });
    expectEach(regress(arrow, { target: 'y' }).coefficients, [1.5, 3.5], 1e-15);
  });

  test('weights are a column or an array, of any scale, and a row of weight 0 does not count', () => {
    const model = regress(houses, { target: 'price', weights: 'trust' });
    const more = [...recordsOf(houses), { ...recordsOf(houses)[0], price: 1e9, city: 'Arles' }];
    const other = regress(more, { ...price, weights: [...houses.trust.map((weight) => weight * 1e-40), 0] });
    expect([other.dof, other.dropped]).toEqual([model.dof, 0]);
    for (const part of ['coefficients', 'standardErrors']) expectEach(other[part], model[part], 1e-11);
  });

  test.each([1e-150, 1e150])('columns in units of %d', (unit) => {
    const scaled = {
      ...houses,
      size: houses.size.map((size) => size / unit),
      price: houses.price.map((value) => value * unit),
    };
    const model = regress(scaled, price);
    expectEach(model.pValues, fitted.pValues, 1e-9);
    expectEach(
      model.predict(scaled, { interval: 'prediction' }).upper,
      fitted.predict(houses, { interval: 'prediction' }).upper.map((value) => value * unit),
      1e-12,
    );
  });
});

describe('aliased columns', () => {
  const population = houses.city.map((city) => 1000 * city.charCodeAt(0) + 0.1);
  const table = {
    ...houses,
    population,
    zero: houses.size.map(() => 0),
    feet: houses.size.map((size) => size * 10.7639 + 3),
  };

  test.each([
    [
      ['size', 'feet', 'zero', 'year'],
      ['feet', 'zero'],
    ],
    [['feet', 'size'], ['size']],
    [['city', 'population', 'size'], ['population']],
    [['population', 'size', 'city'], ['city[Paris]']],
  ])('of %j are %j', (predictors, aliased) => {
    const model = regress(table, { target: 'price', predictors, covariance: 'HC3' });
    const kept = model.names.filter((name) => !aliased.includes(name));
    const plain = regress(
      designOf(table, { names: kept }).map((row, i) => [...row, houses.price[i]]),
      {
        target: kept.length,
        intercept: false,
        covariance: 'HC3',
      },
    );
    expect([model.aliased, model.dof]).toEqual([aliased, plain.dof]);
    const at = (names) => (values) => names.map((name) => values[model.names.indexOf(name)]);
    for (const part of ['coefficients', 'standardErrors'])
      expectEach(at(kept)(model[part]), plain[part], 1e-9);
    expect([model.coefficients, model.standardErrors, model.pValues].map(at(aliased))).toEqual(
      [0, Number.NaN, Number.NaN].map((value) => aliased.map(() => value)),
    );
  });

  test('a difference of two large columns is aliased, and so is a multiple in float32', () => {
    const start = uniforms(60, 1).map((value) => 1.7e9 + 1e6 * value);
    const length = uniforms(60, 2);
    const times = { price: houses.price, start, end: start.map((value, i) => value + length[i]), length };
    expect(regress(times, { target: 'price' }).aliased).toEqual(['length']);
    const coarse = { ...houses, size: Float32Array.from(houses.size), feet: Float32Array.from(table.feet) };
    expect(regress(coarse, { target: 'price', predictors: ['size', 'feet', 'city'] }).aliased).toEqual([
      'feet',
    ]);
  });

  test('in any small design, they are the columns that do not raise the rank', () => {
    const column = (rows) =>
      fc.oneof(
        fc.array(fc.integer({ min: 0, max: 1 }), { minLength: rows, maxLength: rows }),
        fc.array(fc.constantFrom('a', 'b', 'c', 'd'), { minLength: rows, maxLength: rows }),
      );
    const tables = fc
      .integer({ min: 1, max: 9 })
      .chain((rows) => fc.array(column(rows), { minLength: 1, maxLength: 5 }));
    const check = (columns, intercept) => {
      const y = Array.from(normals(columns[0].length, 3));
      const data = { ...Object.fromEntries(columns.map((cells, j) => [`x${j}`, cells])), y };
      const model = regress(data, { target: 'y', predictors: columns.map((_, j) => `x${j}`), intercept });
      const A = designOf(data, model);
      const rankUpTo = (j) => (j === 0 ? 0 : rank(A.map((row) => row.slice(0, j))));
      expect(model.aliased).toEqual(model.names.filter((_, j) => rankUpTo(j + 1) === rankUpTo(j)));
      const { x } = lstsq(A, y);
      for (const [i, value] of model.predict(data).entries())
        expect(value).toBeCloseTo(
          A[i].reduce((sum, a, j) => sum + a * x[j], 0),
          11,
        );
    };
    fc.assert(fc.property(tables, fc.boolean(), check), { seed: 1, numRuns: 400 });
  });
});

describe('a factor of 10000 levels', () => {
  const rows = 30_000;
  const [x, noise] = [normals(rows, 1), normals(rows, 2)];
  const shop = Array.from(x, (_, i) => `s${String(i % 10_000).padStart(4, '0')}`);
  const day = Array.from(uniforms(rows, 3), (value) => 'MTW'[Math.floor(3 * value)]);
  const y = x.map((value, i) => 2 * value + (i % 10_000) + (day[i] === 'W' ? 5 : 0) + 0.01 * noise[i]);

  test.each([{}, { covariance: 'HC3' }, { ridge: 1e-6 }])('takes little memory, with %j', (options) => {
    const before = process.memoryUsage().arrayBuffers;
    let most = 0;
    const onProgress = () => {
      most = Math.max(most, process.memoryUsage().arrayBuffers - before);
    };
    const model = regress({ x, day, shop, y }, { target: 'y', onProgress, ...options });
    expect(most).toBeLessThan(40e6);
    const coefficient = (name) => model.coefficients[model.names.indexOf(name)];
    expectEach(
      [coefficient('x'), coefficient('day[W]'), coefficient('shop[s9999]') - coefficient('shop[s0999]')],
      [2, 5, 9000],
      2e-3,
    );
    expect(String(model).split('\n').length).toBeLessThan(30);
  });

  test('a second one is refused by name', () => {
    const other = shop.map((_, i) => `u${i % 6000}`);
    expectError(
      () => regress({ shop, other, y }, { target: 'y' }),
      RangeError,
      'ERR_TOO_LARGE',
      '6000 levels of "other"',
    );
  });
});

test('a level with one row leaves the other HC3 errors as they are', () => {
  const options = { ...price, covariance: 'HC3' };
  const lone = regress([...recordsOf(houses), { ...recordsOf(houses)[0], city: 'Zuydcoote' }], options);
  expectEach(lone.standardErrors.subarray(0, -1), regress(houses, options).standardErrors, 1e-10);
  expect(lone.standardErrors.at(-1)).toBeGreaterThan(lone.sigma);
});

describe('ridge', () => {
  test.each(peers.ridges)('of $ridge agrees with scikit-learn', ({ ridge, coefficients }) => {
    const model = regress(houses, {
      target: 'price',
      predictors: ['size', 'year', 'heating', 'city'],
      weights: 'trust',
      ridge,
    });
    expectEach(model.coefficients, coefficients, 1e-8);
    expect([model.ridge, model.pValues.every(Number.isNaN)]).toEqual([ridge, true]);
  });

  test.each([
    [24, 8],
    [12, 30],
  ])("'cv' predicts left-out rows best, for %i rows and %i columns", (rows, cols) => {
    const X = Array.from({ length: cols }, (_, j) => normals(rows, j));
    const y = normals(rows, 99).map((noise, i) => noise + X[0][i] + X[1][i] + (i % 3));
    const records = Array.from(y, (value, i) => ({ ...X.map((x) => x[i]), g: 'abc'[i % 3], y: value }));
    const leftOut = (ridge) =>
      records.reduce(
        (sum, record, i) =>
          sum + (regress(records.toSpliced(i, 1), { target: 'y', ridge }).predict(record)[0] - record.y) ** 2,
        0,
      );
    const model = regress(records, { target: 'y', ridge: 'cv' });
    const least = leftOut(model.ridge);
    for (const factor of [1e-3, 0.1, 0.9, 1.1, 10, 1e3])
      expect(leftOut(factor * model.ridge)).toBeGreaterThan(least * (1 - 1e-6));

    const shifted = regress(
      records.map((record) => ({ ...record, y: record.y + 1e6 })),
      { target: 'y', ridge: 'cv' },
    );
    expectAll(
      shifted.coefficients.map((value, j) => (j === 0 ? value - 1e6 : value)),
      model.coefficients,
      1e-7,
    );
  });
});

test('it prints as a table', () => {
  const model = regress(
    { x: [1, 2, 3, 4, 5], twice: [2, 4, 6, 8, 10], y: [2, 4, 3, 6, null] },
    { target: 'y' },
  );
  expect(inspect(model)).toBe(`Regression of y on 4 rows, leaving out 1 row with a missing value

           Coefficient  Std. error      t      p
intercept            1     1.42302  0.703  0.555
x                  1.1    0.519615   2.12  0.168
twice                0           -      -      -

R² 0.6914; adjusted 0.5371.
Residual standard deviation 1.1619, on 2 degrees of freedom.
Earlier columns explain twice, so the coefficient of each is 0.`);
});

test('the twins give the same bits, leave the event loop free, and stop for a signal', async () => {
  const options = { ...price, covariance: 'HC3' };
  const model = await regressAsync(houses, options);
  expect(model.toJSON()).toEqual(regress(houses, options).toJSON());
  expect(await model.predictAsync(houses, { interval: 'confidence' })).toEqual(
    model.predict(houses, { interval: 'confidence' }),
  );
  await expectLoopLeftFree(
    () => regress(houses, options),
    () => regressAsync(houses, options),
  );
  await expect(regressAsync(houses, { ...options, signal: AbortSignal.abort() })).rejects.toMatchObject({
    name: 'AbortError',
  });
});

describe('bad input', () => {
  const withCell = (name, value) => ({ ...houses, [name]: houses[name].with(7, value) });
  const ids = houses.size.map((_, i) => `h${i}`);
  const decimals = ids.map((_, i) => (i % 20).toFixed(2));

  test.each([
    [withCell('size', '12'), price, TypeError, 'ERR_INVALID_TYPE', 'row 7 of column "size" must be a number'],
    [withCell('size', new Date(0)), price, TypeError, 'ERR_INVALID_TYPE', 'row 7 of column "size"'],
    [withCell('city', 75), price, TypeError, 'ERR_INVALID_TYPE', 'row 7 of column "city" must be text'],
    [
      withCell('price', Infinity),
      price,
      RangeError,
      'ERR_NOT_FINITE',
      'row 7 of column "price" must be finite',
    ],
    [
      withCell('trust', -1),
      { ...price, weights: 'trust' },
      RangeError,
      'ERR_OUT_OF_RANGE',
      'row 7 of column "trust"',
    ],
    [houses, { ...price, weights: [1] }, RangeError, 'ERR_SHAPE', 'weights must have 60 entries'],
    [houses, { target: 'city' }, TypeError, 'ERR_INVALID_TYPE', 'row 0 of column "city"'],
    [houses, { target: 'prize' }, TypeError, 'ERR_INVALID_OPTION', 'Did you mean "price"?'],
    [houses, {}, TypeError, 'ERR_INVALID_OPTION', 'needs the option target'],
    [
      houses,
      { target: 'price', predictors: ['price'] },
      TypeError,
      'ERR_INVALID_OPTION',
      'must not list the target',
    ],
    [
      houses,
      { ...price, categorical: ['trust'] },
      TypeError,
      'ERR_INVALID_OPTION',
      'not among the predictors',
    ],
    [
      houses,
      { ...price, ridge: 1, covariance: 'HC3' },
      TypeError,
      'ERR_INVALID_OPTION',
      'cannot be used with ridge',
    ],
    [
      houses,
      { target: 'price', predictors: [], intercept: false },
      TypeError,
      'ERR_INVALID_OPTION',
      'nothing to fit',
    ],
    [
      { ...houses, id: ids },
      { target: 'price' },
      TypeError,
      'ERR_INVALID_OPTION',
      'column "id" has a different text in every row',
    ],
    [
      { ...houses, size: decimals },
      price,
      TypeError,
      'ERR_INVALID_TYPE',
      /row 0 of column "size" .* decimals as text/,
    ],
    [
      { ...houses, size: decimals.with(9, 'n/a') },
      price,
      TypeError,
      'ERR_INVALID_TYPE',
      /row 9 of column "size" .*"n\/a"/,
    ],
    [
      { ...houses, year: ids.map(() => new Date(0)) },
      price,
      TypeError,
      'ERR_INVALID_TYPE',
      'row 0 of column "year" must be a number or text',
    ],
    [{ ...houses, year: [1] }, price, RangeError, 'ERR_SHAPE', 'column "year" must have 60 entries'],
    [{ ...houses, year: ids.map(() => null) }, price, RangeError, 'ERR_SHAPE', 'column "year" has no value'],
    [[], price, RangeError, 'ERR_SHAPE', 'the table has none'],
    [[{ price: 1 }, 3], price, TypeError, 'ERR_INVALID_TYPE', 'row 1 of the table must be a record'],
    ['houses.csv', price, TypeError, 'ERR_INVALID_TYPE', 'the table must be an array of records'],
  ])('%#: $4', (table, options, ...error) => expectError(() => regress(table, options), ...error));

  test.each([
    [
      withCell('city', 'Arles'),
      {},
      RangeError,
      'ERR_OUT_OF_RANGE',
      /row 7 of column "city" must be a level that the fit saw .*"Arles"/,
    ],
    [without(houses, 'year'), {}, TypeError, 'ERR_INVALID_OPTION', 'the model needs "year"'],
    [
      houses,
      { interval: 'confidence', level: 95 },
      RangeError,
      'ERR_OUT_OF_RANGE',
      'level must be a number above 0 and below 1',
    ],
    [houses, { level: 0.9 }, TypeError, 'ERR_INVALID_OPTION', 'level needs interval'],
  ])('to predict, %#', (rows, options, ...error) =>
    expectError(() => fitted.predict(rows, options), ...error),
  );

  test('a ridge has no intervals, and the class no constructor', () => {
    const model = regress(houses, { ...price, ridge: 1 });
    expectError(
      () => model.predict(houses, { interval: 'confidence' }),
      TypeError,
      'ERR_INVALID_OPTION',
      'a fit with a ridge has none',
    );
    expectError(() => new Regression(), TypeError, 'ERR_INVALID_OPTION', 'no public constructor');
  });
});

test('numbers as text are categories if they are whole, few, or listed', () => {
  const y = normals(200, 1);
  const levelsOf = (count, digits, options) =>
    regress({ x: Array.from(y, (_, i) => (i % count).toFixed(digits)), y }, { target: 'y', ...options }).names
      .length;
  expect([levelsOf(50, 0), levelsOf(5, 1), levelsOf(50, 1, { categorical: ['x'] })]).toEqual([50, 5, 50]);
});

test('an array in a field that the model does not use is ignored, in one record and among columns', () => {
  const [record] = recordsOf(newHouses);
  expect(fitted.predict({ tags: ['new', 'quiet'], ...record })).toEqual(fitted.predict([record]));
  expect(fitted.predict({ tags: ['new'], ...newHouses })).toEqual(fitted.predict(newHouses));
});
