import fc from 'fast-check';
import { Matrix, rank } from 'rankwise';
import { expect, test } from 'vitest';
import { runSync } from '#lib/kernels/runners.js';
import { dependenciesOf } from '#lib/rank/dependencies.js';

const analyse = (columns, Type = Float64Array, scale = true) =>
  runSync(
    dependenciesOf(
      Matrix.wrap(Type.from(columns.flat()), columns[0].length, columns.length, { order: 'col' }),
      { scale },
    ),
  );
const noise = (length, seed) =>
  fc
    .sample(fc.noBias(fc.integer({ min: -1e6, max: 1e6 })), { seed, numRuns: length })
    .map((value) => value / 1e6);
const combination = (columns, terms) =>
  columns[0].map((_, i) =>
    terms.reduce((sum, { column, coefficient }) => sum + coefficient * columns[column][i], 0),
  );
const supports = ({ dependent }) =>
  dependent.map(({ column, terms }) => [column, terms.map((term) => term.column)]);

test.each([
  [Float64Array, 100, 9],
  [Float32Array, 10, 4],
])('planted relations are found in any units (%o)', (Type, decades, digits) => {
  const weights = fc.array(fc.integer({ min: -2, max: 2 }), { minLength: 5, maxLength: 5 });
  const exponents = fc.array(fc.integer({ min: -decades, max: decades }), { minLength: 6, maxLength: 6 });
  const property = fc.property(fc.nat(), weights, exponents, (seed, planted, powers) => {
    const free = planted.map((_, j) => noise(30, seed + j));
    const terms = planted
      .map((coefficient, column) => ({ column, coefficient }))
      .filter((term) => term.coefficient);
    const columns = [...free, combination(free, terms)];
    const found = analyse(
      columns.map((column, j) => column.map((value) => value * 10 ** powers[j])),
      Type,
    );
    expect([found.rank, supports(found)]).toEqual([5, [[5, terms.map((term) => term.column)]]]);
    for (const { column, coefficient } of found.dependent[0].terms)
      expect(coefficient * 10 ** (powers[column] - powers[5])).toBeCloseTo(planted[column], digits);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test('as given, the rank is that of the library, and every relation holds to the cutoff', () => {
  const exponents = fc.array(fc.constantFrom(-25, -8, -3, 0), { minLength: 5, maxLength: 5 });
  const property = fc.property(fc.nat(), exponents, (seed, powers) => {
    const free = [0, 1, 2, 3].map((j) => noise(30, seed + j));
    const columns = [...free, free[0].map((value, i) => value - 2 * free[2][i])].map((column, j) =>
      column.map((value) => value * 10 ** powers[j]),
    );
    const found = analyse(columns, Float64Array, false);
    expect(found.rank).toBe(rank(Matrix.from(columns).T));
    for (const { column, terms, approximate } of found.dependent) {
      const residual = Math.hypot(...combination(columns, [...terms, { column, coefficient: -1 }]));
      expect(residual).toBeLessThanOrEqual(10 * found.rcond * found.spectra.given[0]);
      expect(residual > 1e-6 * Math.hypot(...columns[column])).toBe(approximate);
    }
  });
  fc.assert(property, { seed: 2, numRuns: 100 });
});

test('a copy of one of two nearly equal columns depends on that one alone', () => {
  const [a, b, c] = [1, 2, 3].map((seed) => noise(40, seed));
  const found = analyse([a, a.map((value, i) => value + 1e-10 * b[i]), c, a.map((value) => 3 * value)]);
  expect(supports(found)).toEqual([[3, [0]]]);
  expect(found.dependent[0].terms[0].coefficient).toBeCloseTo(3, 13);
});

test('a small term is kept if it is above rounding error', () => {
  const [a, b, c] = [1, 2, 3].map((seed) => noise(40, seed));
  expect(supports(analyse([a, b, c, a.map((value, i) => value + 1e-11 * c[i])]))).toEqual([[3, [0, 2]]]);
});

test('an offset between timestamps has all its digits', () => {
  const start = Array.from({ length: 200 }, (_, i) => 1.7e9 + 60 * i);
  const [{ terms }] = analyse([
    start.map(() => 1),
    noise(200, 1),
    start,
    start.map((t) => t + 3600),
  ]).dependent;
  expect(terms).toEqual([
    { column: 0, coefficient: expect.closeTo(3600, 5) },
    { column: 2, coefficient: expect.closeTo(1, 14) },
  ]);
});

const square = (n, entry) =>
  Array.from({ length: n }, (_, j) => Array.from({ length: n }, (_, i) => entry(i, j)));

test.each([
  ['Kahan', square(120, (i, j) => Math.sin(1.2) ** i * (i === j ? 1 : i < j ? -Math.cos(1.2) : 0)), 1],
  ['Hilbert, with no gap', square(30, (i, j) => 1 / (i + j + 1)), 14],
  ['wide', Array.from({ length: 40 }, (_, j) => noise(6, j)), 34],
  ['zero', square(3, () => 0), 3],
])('every relation holds: %s', (_, columns, atLeast) => {
  const { dependent, independent } = analyse(columns);
  expect(dependent.length).toBeGreaterThanOrEqual(atLeast);
  for (const { column, terms } of dependent) {
    const residual = combination(columns, [...terms, { column, coefficient: -1 }]);
    expect(Math.hypot(...residual)).toBeLessThanOrEqual(1e-10 * Math.hypot(...columns[column]));
    expect(independent).toEqual(expect.arrayContaining(terms.map((term) => term.column)));
  }
});
