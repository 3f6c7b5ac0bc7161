// The sparse QR beneath lstsq, against LAPACK and the dense methods.
import fc from 'fast-check';
import { lstsq, lstsqAsync, lstsqSolver, Matrix, matmul, SparseMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { BandTriangle, findStructure } from '#lib/factor/qr/band.js';
import { observeKernels, runSync } from '#lib/kernels/runners.js';
import { bandBudget } from '#lib/plan/band.js';
import { canonicalOrder, gaussian } from '../../bench/gallery.js';
import {
  fixedEffects,
  fromRows,
  scattered,
  smoother,
  splinesAt,
  surface,
} from '../../bench/gallery-structured.js';
import { lapackLstsq, relativeError } from '../../bench/reference.js';
import { expectLoopLeftFree } from '../support/event-loop.js';

const column = (x) => Matrix.wrap(x, x.length, 1);
const errorOf = (x, expected) => relativeError(column(expected), column(Float64Array.from(x)));
const method = 'sparseQR';

const shuffled = (length, seed) =>
  Array.from({ length }, (_, i) => i).sort((i, j) => scattered(i + seed) - scattered(j + seed));
const shuffle = (A, seed = 1) => A.select({ rows: shuffled(A.rows, seed), cols: shuffled(A.cols, 7 * seed) });

const entry = (i, k) => scattered(31 * i + k) - 0.5;
const withTrend = (entries, i, cols) => [...entries, [cols - 2, entry(i, 0)], [cols - 1, entry(i, 1)]];

/** Each is made for n unknowns, and has the most entries that its R may have for each. */
const structures = {
  'a smoother': [(n) => smoother(n, 30), 5],
  splines: [(n) => fromRows(5 * n, n, (i) => splinesAt((i + scattered(i)) / (5 * n), n)), 7],
  'periodic splines': [
    (n) => fromRows(5 * n, n, (i) => splinesAt(i / (5 * n), n + 3).map(([j, value]) => [j % n, value])),
    10,
  ],
  'splines beside dense columns': [
    (n) => fromRows(5 * n, n, (i) => withTrend(splinesAt(i / (5 * n), n - 2), i, n)),
    9,
  ],
  'fixed effects': [(n) => fixedEffects(6 * n, n - 4, 4), 5],
  'a line for each group': [
    (n) =>
      fromRows(4 * n, n, (i) => {
        const group = 2 * (i % (n / 2 - 1));
        return withTrend(
          [
            [group, 1],
            [group + 1, entry(i, 2)],
          ],
          i,
          n,
        );
      }),
    4,
  ],
  'groups of very different sizes, and years': [
    (n) =>
      fromRows(8 * n, n, (i) => [
        [i < 3 * n ? i % (n - 6) : Math.floor(scattered(i) ** 4 * 9), 1],
        [n - 6 + Math.floor(6 * scattered(i + 0.5)), entry(i, 0)],
      ]),
    12,
  ],
};

describe.each(Object.entries(structures))('%s', (_, [make, entriesPerColumn]) => {
  test('in any order, agree with dgelsd', () => {
    const A = shuffle(make(200));
    const B = gaussian(A.rows, 2);
    const expected = lapackLstsq(Matrix.from(A), B).x;
    for (const order of ['row', 'col']) {
      const fit = lstsq(canonicalOrder(A, order), B);
      expect(fit).toMatchObject({ method, rank: 200, converged: true });
      expect(relativeError(expected, fit.x)).toBeLessThan(1e-11);
    }
  });

  test('have the standard errors of a dense QR', () => {
    const A = shuffle(make(120));
    const b = gaussian(A.rows, 1).data;
    const options = { standardErrors: true, weights: b.map((_, i) => 0.5 + scattered(i)) };
    const [fit, dense] = [A, Matrix.from(A)].map((M) => lstsq(M, b, options));
    expect(fit.method).toBe(method);
    for (const [j, error] of fit.standardErrors.entries())
      expect(error / dense.standardErrors[j]).toBeCloseTo(1, 11);
  });

  test('take memory in proportion to their size', () => {
    const A = shuffle(make(8000));
    const budget = { ...bandBudget(1e12), entries: entriesPerColumn * A.cols };
    expect(runSync(BandTriangle.of(runSync(findStructure(A, budget)), {}, 1e-12)).kept).toHaveLength(8000);
  });
});

test('a smoother with 6000 unknowns, on which LSQR alone fails, gives a line back to rounding', () => {
  const A = smoother(6000, 1e5);
  const line = Float64Array.from({ length: 6000 }, (_, i) => 3 + i / 8);
  const b = Float64Array.from({ length: A.rows }, (_, i) => line[i] ?? 0);
  const fit = lstsq(A, b);
  expect(fit).toMatchObject({ method, rank: 6000, converged: true });
  expect(errorOf(fit.x, line)).toBeLessThan(1e-15);
});

test('the standard errors of a stiff smoother lose κε, and not its square', () => {
  // It all but fits a line, whose standard errors are in every textbook.
  const n = 300;
  const A = smoother(n, 1e10);
  const b = Float64Array.from({ length: A.rows }, (_, i) => (i < n ? scattered(i) : 0));
  const { standardErrors, residualNorm, method: ran } = lstsq(A, b, { standardErrors: true });
  const leverage = (i) => 1 / n + (i - (n - 1) / 2) ** 2 / ((n ** 3 - n) / 12);
  expect(ran).toBe(method);
  for (const [i, error] of standardErrors.entries())
    expect(Math.abs(error / (residualNorm * Math.sqrt(leverage(i) / (n - 2))) - 1)).toBeLessThan(
      4 * 4e10 * Number.EPSILON,
    );
});

test('a band as wide as a grid is factored too', () => {
  const A = shuffle(surface(18, 20));
  const B = gaussian(A.rows, 1);
  const fit = lstsq(A, B, { method });
  expect(fit.method).toBe(method);
  expect(relativeError(lapackLstsq(Matrix.from(A), B).x, fit.x)).toBeLessThan(1e-12);
});

describe('without full rank', () => {
  const deficient = {
    'an intercept beside all groups and all years': [
      fromRows(900, 107, (i) => [
        [0, 1],
        [1 + (i % 100), 1],
        [101 + Math.floor(6 * scattered(i)), 1],
      ]),
      105,
    ],
    'splines over gaps in the data': [
      fromRows(600, 100, (i) => splinesAt(i % 2 ? i / 2000 : 0.7 + i / 2000, 100)),
      66,
    ],
    'lines for groups of one': [
      fromRows(300, 202, (i) => {
        const group = 2 * (i < 40 ? i : 40 + (i % 60));
        return withTrend(
          [
            [group, 1],
            [group + 1, 100 * entry(i, 2)],
          ],
          i,
          202,
        );
      }),
      162,
    ],
  };

  test.each(Object.entries(deficient))('%s have the solution of least norm', (_, [given, rank]) => {
    const A = shuffle(given);
    const b = gaussian(A.rows, 1).data;
    const [fit, dense] = [A, Matrix.from(A)].map((M) => lstsq(M, b, { standardErrors: true }));
    expect(fit).toMatchObject({ method, rank, converged: true });
    expect(errorOf(fit.x, dense.x)).toBeLessThan(1e-9);
    expect(errorOf(fit.standardErrors, dense.standardErrors)).toBeLessThan(1e-9);
  });

  test.each([1, 7])(
    'a constant that repeats the indicator of a huge group is found, at a distance of %i',
    (width) => {
      // Group 0 has all but 40 of the rows. Its first and last columns are constant.
      const A = fromRows(100000, 2 * width + 2, (i) => {
        const first = i < 40 ? width + 1 : 0;
        const value = (k) => (k === 0 ? 1 : k === width ? 0.1 : entry(i, k));
        return Array.from({ length: width + 1 }, (_, k) => [first + k, value(k)]);
      });
      expect(lstsq(A, gaussian(A.rows, 1).data, { method })).toMatchObject({ method, rank: 2 * width });
    },
  );

  test('30000 groups and an intercept are never made dense', () => {
    const A = fromRows(60000, 30001, (i) => [
      [0, 1],
      [1 + (i % 30000), 1],
    ]);
    const b = Float64Array.from({ length: A.rows }, (_, i) => (i % 30000) + (i < 30000 ? 1 : -1));
    const { x, rank, standardErrors } = lstsq(A, b, { standardErrors: true });
    // The shortest x has an intercept that is the sum of the other coefficients.
    const intercept = (30000 * 29999) / 2 / 30001;
    expect(rank).toBe(30000);
    expect(
      errorOf(
        x,
        x.map((_, j) => (j ? j - 1 - intercept : intercept)),
      ),
    ).toBeLessThan(1e-13);
    expect(standardErrors[5]).toBeCloseTo(1, 4);
  });

  test.each([1e-6, 1, 1e6])('a slope in the unit %d shares its standard error with its intercept', (unit) => {
    // Each group is seen twice at one point, so it is a mean, split in the ratio 1 : t.
    const at = (group) => unit * (1 + scattered(group));
    const A = fromRows(1600, 1600, (i) => [
      [i & ~1, 1],
      [i | 1, at(i >> 1)],
    ]);
    const fit = lstsq(A, gaussian(1600, 1).data, { standardErrors: true });
    expect(fit).toMatchObject({ method, rank: 800 });
    for (const [j, error] of fit.standardErrors.entries()) {
      const t = at(j >> 1);
      expect((error * 40 * (1 + t * t)) / (j % 2 ? t : 1) / fit.residualNorm).toBeCloseTo(1, 9);
    }
  });

  test('with slopes on years, even the smallest standard errors agree with the dense ones', () => {
    // A line for each group, beside a common one. Every third group has one row, and a tiny error in its intercept.
    const groups = Array.from({ length: 60 }, (_, i) => Math.floor(i / 3)).filter(
      (group, i) => group % 3 > 0 || i % 3 === 0,
    );
    const A = fromRows(groups.length, 43, (i) => {
      const line = [2 * groups[i], 2 * groups[i] + 1, 40, 41];
      return [...line.map((j) => [j, j % 2 ? 2000 + (i % 3) : 1]), [42, scattered(i)]];
    });
    const b = gaussian(A.rows, 1).data;
    const [fit, dense] = [A, Matrix.from(A)].map((M) => lstsq(M, b, { method, standardErrors: true }));
    expect([fit.method, dense.method, fit.rank, dense.rank]).toEqual([method, 'hqrrp', 34, 34]);
    for (const [j, error] of fit.standardErrors.entries())
      expect(error / dense.standardErrors[j]).toBeCloseTo(1, 7);
  });

  test('a slope on incomes for each of many groups, beside a common one, is still factored', () => {
    const A = fromRows(9000, 6002, (i) => {
      const group = i < 3000 ? i : 2 * (i % 1500);
      const income = 5e4 * (1 + scattered(i));
      return [
        [2 * group, 1],
        [2 * group + 1, income],
        [6000, 1],
        [6001, income],
      ];
    });
    const b = gaussian(9000, 1).data;
    const expected = lstsq(A, b, { solution: 'basic' });
    // It lies in the row space, so it is the shortest of its kind.
    const shortest = matmul(A.T, column(b.map((value, i) => value / A.data[4 * i + 1])));
    const fit = lstsq(A, b);
    expect(fit).toMatchObject({ method, rank: 4500, converged: true });
    expect(fit.residualNorm / expected.residualNorm).toBeCloseTo(1, 12);
    expect(relativeError(shortest, lstsq(A, matmul(A, shortest)).x)).toBeLessThan(1e-8);
  });

  test('standard errors that would need too large a dense copy are refused by name', () => {
    const A = fromRows(70000, 70001, (i) => [[i, 1]]);
    expect(() => lstsq(A, new Float64Array(70000), { standardErrors: true })).toThrow(/standardErrors needs/);
  });

  test('a rank that the diagonal does not show is left to another method', () => {
    const A = fromRows(100, 100, (i) =>
      i < 99
        ? [
            [i, 1],
            [i + 1, -2],
          ]
        : [[i, 1]],
    );
    const B = gaussian(100, 1);
    const fit = lstsq(A, B, { method });
    expect([fit.rank, fit.method === method]).toEqual([99, false]);
    expect(relativeError(lapackLstsq(Matrix.from(A), B).x, fit.x)).toBeLessThan(1e-12);
  });

  test('so is an rcond that cuts into the spectrum', () => {
    const A = smoother(100, 30);
    const b = gaussian(A.rows, 1).data;
    expect(lstsq(A, b, { rcond: 1e-8 })).toMatchObject({ method, rank: 100 });
    expect(lstsq(A, b, { rcond: 0.1 }).rank).toBe(lstsq(Matrix.from(A), b, { rcond: 0.1 }).rank);
  });
});

test('any small pattern, with any options, gives what the dense methods give', () => {
  let ran = 0;
  const problems = fc.record({
    rows: fc.integer({ min: 1, max: 40 }),
    cols: fc.integer({ min: 1, max: 14 }),
    width: fc.nat(4),
    border: fc.nat(2),
    seed: fc.nat(1e4),
    ridge: fc.constantFrom(0, 0, 0.3),
    weighted: fc.boolean(),
    unit: fc.constantFrom(1, 1e-200, 1e150),
    wide: fc.boolean(),
  });
  const property = fc.property(
    problems,
    ({ rows, cols, width, border, seed, ridge, weighted, unit, wide }) => {
      const value = (i, k) => unit * (Math.floor(5 * scattered(seed + 17 * i + k)) - 2);
      const tall = fromRows(rows, cols, (i) => {
        const first = Math.floor(cols * scattered(seed + i + 0.5));
        const band = Array.from({ length: width }, (_, k) => [Math.min(cols - 1, first + k), value(i, k)]);
        return [...band, ...Array.from({ length: border }, (_, k) => [(5 * k) % cols, value(i, 9 + k)])];
      });
      const A = wide ? tall.T : tall;
      const b = gaussian(A.rows, 1, seed).data;
      const options = {
        ridge: unit === 1 ? ridge : 0,
        weights: weighted ? b.map((_, i) => i % 4) : undefined,
      };
      const [fit, dense] = [lstsq(A, b, { ...options, method }), lstsq(Matrix.from(A), b, options)];
      expect([fit.rank, fit.converged]).toEqual([dense.rank, true]);
      for (const [j, x] of fit.x.entries()) expect(unit * x).toBeCloseTo(unit * dense.x[j], 8);
      ran += Number(fit.method === method);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 600, unbiased: true });
  // Most of the others are wide and lack full rank.
  expect(ran).toBeGreaterThan(300);
});

test('columns in any units, and repeated entries', () => {
  const plain = fixedEffects(500, 80, 3);
  const units = Array.from({ length: 83 }, (_, j) => 10 ** (((j * 7) % 25) - 12));
  const { indptr, indices, data } = plain.scale({ cols: units });
  const twice = (array, factor) =>
    array.constructor.from([...array].flatMap((value) => [factor * value, factor * value]));
  const A = SparseMatrix.wrap({
    rows: 500,
    cols: 83,
    indptr: indptr.map((e) => 2 * e),
    indices: twice(indices, 1),
    data: twice(data, 0.5),
  });
  const B = gaussian(500, 1);
  const fit = lstsq(A, B.data);
  expect(fit).toMatchObject({ method, rank: 83 });
  expect(
    errorOf(
      fit.x.map((x, j) => x * units[j]),
      lapackLstsq(Matrix.from(plain), B).x.data.subarray(0, 83),
    ),
  ).toBeLessThan(1e-13);
});

test('float32 data is factored in float64, and gives a float32 result', () => {
  const A = smoother(6000, 1024);
  const b = Float32Array.from({ length: A.rows }, (_, i) => (i < 6000 ? scattered(i) : 0));
  const fit = lstsq(SparseMatrix.wrap({ ...A, data: Float32Array.from(A.data) }), b, {
    standardErrors: true,
  });
  expect([fit.method, fit.x.constructor, fit.standardErrors.constructor]).toEqual([
    method,
    Float32Array,
    Float32Array,
  ]);
  expect(errorOf(fit.x, lstsq(A, b).x)).toBeLessThan(1e-7);
});

test('a wide band is factored only if LSQR would take longer', () => {
  const b = gaussian(3 * 75 ** 2, 1).data;
  expect(lstsq(surface(75, 0.3), b)).toMatchObject({ method: 'lsqr', converged: true });
  expect(lstsq(surface(75, 1e4), b)).toMatchObject({ method, rank: 75 ** 2, converged: true });
});

function callsOf(names, action) {
  const calls = [];
  observeKernels((name) => calls.push(name));
  try {
    action();
  } finally {
    observeKernels(undefined);
  }
  return names.map((name) => calls.filter((called) => called === name).length);
}

test('the structure is found once, and a basic solution is factored once', () => {
  const grid = shuffle(surface(75, 1e4));
  const groups = fromRows(900, 101, (i) => [0, 1 + (i % 100)].map((j) => [j, 1]));
  for (const [A, options] of [
    [grid, {}],
    [grid, { solution: 'basic' }],
    [groups, { solution: 'basic' }],
  ])
    expect(callsOf(['orderBand', 'factorBand'], () => lstsq(A, gaussian(A.rows, 1), options))).toEqual([
      1, 1,
    ]);
});

test.each([1, 2, 3, 4, 5, 6])(
  'a band %i wide, with rows of very different sizes, agrees with a dense QR',
  (width) => {
    // Each column is first met by a tiny entry beside large ones, and then by a large one.
    const n = 80;
    const A = fromRows(3 * n, n, (i) =>
      Array.from({ length: Math.min(width, n - (i % n)) }, (_, k) => {
        const lead = [10 ** (-20 * (i % 8)), 0, 4 * width][Math.floor(i / n)];
        return [(i % n) + k, k === 0 ? lead : entry(i, k)];
      }),
    );
    const B = gaussian(A.rows, 1);
    const options = { standardErrors: true };
    const [fit, dense] = [lstsq(A, B, { ...options, method }), lstsq(Matrix.from(A), B, options)];
    expect(fit.method).toBe(method);
    for (const field of ['x', 'standardErrors'])
      expect(relativeError(dense[field], fit[field])).toBeLessThan(1e-14);
  },
);

test('a pattern with no structure is left to the other methods', () => {
  const A = fromRows(20000, 6000, (i) =>
    [0, 1, 2].map((k) => [Math.floor(6000 * scattered(3 * i + k)), entry(i, k)]),
  );
  expect(lstsq(A, gaussian(A.rows, 1).data)).toMatchObject({ method: 'lsqr', converged: true });
});

test('a solver keeps the factor, and the twin has the same bits and leaves the event loop free', async () => {
  const A = shuffle(surface(70, 3));
  const b = gaussian(A.rows, 1).data;
  const fit = lstsq(A, b, { method });
  expect(lstsqSolver(A, { method }).solve(b)).toEqual(fit);
  expect(await lstsqAsync(A, b, { method })).toEqual(fit);
  await expectLoopLeftFree(
    () => lstsq(A, b, { method }),
    () => lstsqAsync(A, b, { method }),
  );
});

test('an abort ends a long factorization from within', async () => {
  const A = surface(150, 3);
  const phases = [];
  const options = { method, signal: AbortSignal.timeout(30), onProgress: ({ phase }) => phases.push(phase) };
  await expect(lstsqAsync(A, new Float64Array(A.rows), options)).rejects.toMatchObject({
    name: 'TimeoutError',
  });
  expect(phases).not.toContain('solve');
});
