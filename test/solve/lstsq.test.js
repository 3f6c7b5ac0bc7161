import fc from 'fast-check';
import { lstsq, lstsqAsync, lstsqSolver, lstsqSolverAsync, Matrix, SparseMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { columnsOf } from '#lib/core/matrix.js';
import { lstsqMethods } from '#lib/plan/lstsq.js';
import {
  coherent,
  convert,
  gaussian,
  geometric,
  kahan,
  orthonormal,
  values,
  withSpectrum,
} from '../../bench/gallery.js';
import {
  columnNorms,
  copy,
  fromEntries,
  lapackLstsq,
  minus,
  norm,
  relativeError,
  scaled,
  times,
} from '../../bench/reference.js';
import { dtypes, expectError, expectResult, orders, toSparse } from '../support/checks.js';

const column = (x) => Matrix.wrap(x, x.length, 1);

/** dgelsd on the weighted problem with its ridge rows written out. */
function reference(A, B, { weights, ridge = 0 } = {}, rcond = 1e-11) {
  const root = (i) => Math.sqrt(weights?.[i] ?? 1);
  const stack = (M, below) =>
    fromEntries(A.rows + A.cols, M.cols, (i, j) =>
      i < A.rows ? root(i) * M.get(i, j) : below(i - A.rows, j),
    );
  return lapackLstsq(
    stack(A, (i, j) => (i === j ? Math.sqrt(ridge) : 0)),
    stack(B, () => 0),
    rcond,
  );
}

/** An intercept, a full one-hot block, a zero column and two measurements. */
function oneHot(rows, groups = 4) {
  const G = gaussian(rows, 2);
  return fromEntries(rows, groups + 4, (i, j) =>
    j === 0
      ? 1
      : j <= groups
        ? Number(i % groups === j - 1)
        : j === groups + 1
          ? 0
          : G.get(i, j - groups - 2),
  );
}

describe.each([undefined, ...lstsqMethods])('method %s', (method) => {
  test('equals dgelsd for any shape, rank, weights, ridge and number of right-hand sides', () => {
    const cases = fc.record({
      m: fc.integer({ min: 1, max: 90 }),
      n: fc.integer({ min: 1, max: 90 }),
      share: fc.constantFrom(0, 0.3, 0.9, 1, 1),
      sides: fc.integer({ min: 1, max: 4 }),
      ridge: fc.constantFrom(0, 0, 0.01),
      weighted: fc.boolean(),
      sparse: fc.boolean(),
      refine: fc.boolean(),
      dtype: fc.constantFrom(...dtypes),
      order: fc.constantFrom(...orders),
      seed: fc.nat(),
    });
    const property = fc.property(
      cases,
      ({ m, n, share, sides, ridge, weighted, sparse, dtype, order, ...more }) => {
        const exact = withSpectrum(m, n, geometric(Math.round(share * Math.min(m, n)), 10));
        const [A, B] = [convert(exact, dtype, order), gaussian(m, sides, 7)];
        const weights = weighted ? values(m, (i) => [1, 3, 0.5][i % 3]) : undefined;
        const expected = reference(exact, B, { weights, ridge });
        const result = lstsq(sparse ? toSparse(A, order) : A, B, { method, weights, ridge, order, ...more });
        const margin = dtype === 'float32' ? 1e-3 : 1e-11;
        expectResult(result.x, n, sides, dtype, order);
        expect([result.rank, result.converged]).toEqual([ridge ? Math.min(m, n) : expected.rank, true]);
        expect(norm(minus(expected.x, result.x))).toBeLessThanOrEqual(margin * (norm(expected.x) + 1));
        const residuals = columnNorms(
          scaled(
            minus(B, times(exact, expected.x)).T,
            values(m, (i) => Math.sqrt(weights?.[i - 1] ?? 1)),
          ).T,
        );
        expect(norm(minus(column(residuals), column(result.residualNorm)))).toBeLessThan(margin * norm(B));
      },
    );
    fc.assert(property, { seed: 6, numRuns: 150 });
  });

  test('runs as asked on a plain problem, with the same bits from its twin and its solver', async () => {
    const form = method === 'sparseQR' ? toSparse : (M) => copy(M, 'row');
    for (const G of [gaussian(300, 20), gaussian(20, 300)]) {
      const A = form(G);
      const b = gaussian(A.rows, 1, 3).data;
      const result = lstsq(A, b, { method });
      expect([result.method, typeof result.residualNorm, result.x.constructor]).toEqual([
        method ?? 'householder',
        'number',
        Float64Array,
      ]);
      expect(await lstsqAsync(A, b, { method })).toEqual(result);
      const scratch = form(G);
      const solver = await lstsqSolverAsync(scratch, { method });
      scratch.data.fill(Number.NaN);
      expect([solver.rank, solver.method]).toEqual([20, result.method]);
      expect([solver.solve(b), await solver.solveAsync(b)]).toEqual([result, result]);
    }
  });

  test.each([60, 30_000])('finds the rank and the least norm of a one-hot design of %i rows', (rows) => {
    const [A, b] = [oneHot(rows), gaussian(rows, 1, 1)];
    for (const dtype of dtypes) {
      const { x, rank } = lstsq(convert(A, dtype, 'row'), b, { method });
      expect([rank, x.get(5, 0)]).toEqual([6, expect.closeTo(0, 6)]);
      expect(relativeError(reference(A, b).x, x)).toBeLessThan(dtype === 'float32' ? 1e-3 : 1e-11);
    }
  });

  test("a feature's unit changes neither the rank nor the other coefficients", () => {
    const [A, b] = [oneHot(80), gaussian(80, 1, 1)];
    const units = [1, 1, 1, 1, 1, 1, 1e-30, 1e30];
    const { x, rank } = lstsq(scaled(A, units), b, { method });
    expect(rank).toBe(6);
    expect(relativeError(reference(A, b).x, scaled(x.T, units).T)).toBeLessThan(1e-12);
  });

  test("the norm is least in the caller's units, also for a wide matrix", () => {
    const twice = lstsq(
      [
        [1, 1e-9],
        [2, 2e-9],
        [2, 2e-9],
      ],
      [1, 2, 2],
      { method },
    );
    expect([twice.rank, twice.x[0], twice.x[1] * 1e9]).toEqual([
      1,
      expect.closeTo(1, 13),
      expect.closeTo(1, 13),
    ]);
    const wide = lstsq(
      [
        [1, 1, 1e-20],
        [1, 1, -1e-20],
      ],
      [3, 1],
      { method },
    );
    expect([wide.rank, wide.x[0], wide.x[1], wide.x[2] / 1e20]).toEqual([
      2,
      ...Array(3).fill(expect.closeTo(1, 13)),
    ]);
  });

  test('`rcond` truncates the SVD of A as given', () => {
    for (const [m, n] of [
      [200, 40],
      [40, 200],
    ]) {
      const [A, b] = [withSpectrum(m, n, geometric(40, 1e8)), gaussian(m, 1, 2)];
      const [expected, result] = [lapackLstsq(A, b, 1.1e-4), lstsq(A, b, { rcond: 1.1e-4, method })];
      expect(result.rank).toBe(expected.rank);
      expect(relativeError(expected.x, result.x)).toBeLessThan(1e-9);
    }
    const K = kahan(120, 0.2);
    expect(lstsq(K, gaussian(120, 1), { rcond: 1e-7, method }).rank).toBe(
      lapackLstsq(K, gaussian(120, 1), 1e-7).rank,
    );
  });

  test.each([
    [1e4, 1],
    [1e6, 1e-6],
    [1e10, 1e-6],
    [1e12, 1e-12],
  ])('is as accurate as dgelsd at κ = %s with a residual of %s', (condition, size) => {
    // Eight right-hand sides, because the error of any one is a matter of luck.
    const [Q, V] = [orthonormal(4000, 58), orthonormal(50, 50)];
    const A = times(scaled(columnsOf(Q, 0, 50), geometric(50, condition)), V.T);
    const x = copy(gaussian(50, 8), 'col', 50 ** -0.5);
    const b = minus(times(A, x), copy(columnsOf(Q, 50), 'col', size));
    const errorsOf = (found) => [relativeError(x, found), norm(times(A.T, minus(b, times(A, found))))];
    const [forward, gradient] = errorsOf(lapackLstsq(A, b, 1e-15).x);
    const result = lstsq(A, b, { method, refine: false });
    expect(result.rank).toBe(50);
    expect(errorsOf(result.x)[0]).toBeLessThan(10 * forward);
    expect(errorsOf(result.x)[1]).toBeLessThan(10 * gradient);
    if (method === 'lsqr') expect(result.method).toBe('lsqr');
  });

  test('refinement recovers an exact solution that QR alone misses', () => {
    // Integers throughout, and a residual of sixth differences, which is orthogonal to every quintic.
    const A = fromEntries(35, 6, (i, j) => i ** j);
    const b = A.toArray().map(
      (row, i) => row.reduce((sum, value) => sum + value) + 1e4 * [1, -6, 15, -20, 15, -6, 1][i % 7],
    );
    const error = (refine) =>
      Math.max(...lstsq(A, b, { method, refine }).x.map((value) => Math.abs(value - 1)));
    expect(error(true)).toBeLessThan(method === 'lsqr' || method === 'cholesky' ? 1e-10 : 1e-15);
    expect(error(false)).toBeGreaterThan(10 * error(true));
  });

  test('takes empty problems', () => {
    expect(lstsq(Matrix.wrap([], 0, 3), [], { method })).toMatchObject({
      x: new Float64Array(3),
      rank: 0,
      residualNorm: 0,
    });
    expect(lstsq(Matrix.wrap([], 2, 0), [3, 4], { method })).toMatchObject({
      x: new Float64Array(0),
      rank: 0,
      residualNorm: 5,
    });
    expect(lstsq(gaussian(4, 2), Matrix.wrap([], 4, 0), { method }).x.cols).toBe(0);
    expect(lstsq(gaussian(4, 2), [0, 0, 0, 0], { method }).x.every((value) => value === 0)).toBe(true);
  });

  test('a weight of 0 leaves a row out, and of the standard errors too', () => {
    const [A, b] = [gaussian(200, 5), gaussian(200, 1, 1).data];
    const weighted = lstsq(A, b, {
      method,
      weights: values(200, (i) => (i <= 150 ? 4 : 0)),
      standardErrors: true,
    });
    const plain = lstsq(A.toArray().slice(0, 150), b.slice(0, 150), { standardErrors: true });
    for (const field of ['x', 'standardErrors'])
      expect(relativeError(column(plain[field]), column(weighted[field]))).toBeLessThan(1e-13);
  });
});

test('the choice follows shape, conditioning and sparsity', () => {
  const ran = (A) => lstsq(A, gaussian(A.rows, 1, 5)).method;
  const tall = (condition) => withSpectrum(16_000, 400, geometric(400, condition));
  expect([
    ran(tall(1e5)),
    ran(tall(1e11)),
    ran(gaussian(300, 300)),
    ran(oneHot(50)),
    ran(toSparse(oneHot(500))),
  ]).toEqual(['cholesky', 'lsqr', 'householder', 'hqrrp', 'lsqr']);
});

test.each([
  [250, 40],
  [353, 70],
  [2000, 70],
  [5000, 200],
])('constant columns at %i × %i, whose rounding errors add up, count once', (rows, cols) => {
  const b = gaussian(rows, 1).data;
  const mean = b.reduce((sum, value) => sum + value) / rows;
  for (const value of [0.1, 1 / 3, 2019]) {
    const { x, rank } = lstsq(Matrix.wrap(new Float64Array(rows * cols).fill(value), rows, cols), b);
    expect(rank).toBe(1);
    for (const entry of x) expect((entry * value * cols) / mean).toBeCloseTo(1, 9);
  }
});

test('a sketch serves a matrix whose only nonzero rows are its first n', () => {
  const [A, b] = [coherent(5000, 60, 1e5), gaussian(5000, 1)];
  const result = lstsq(toSparse(A), b, { method: 'lsqr' });
  expect(result.method).toBe('lsqr');
  expect(relativeError(lapackLstsq(A, b).x, result.x)).toBeLessThan(1e-9);
});

describe('a sparse matrix too large for a dense factor', () => {
  // Each of n unknowns is measured twice, and the last two columns are equal.
  const n = 70_000;
  const i = new Int32Array(2 * n + 2).map((_, e) => (e < 2 * n ? e : e - 2));
  const j = new Int32Array(2 * n + 2).map((_, e) => (e < 2 * n ? e >> 1 : n));
  const A = SparseMatrix.fromTriplets(
    2 * n,
    n + 1,
    i,
    j,
    Float64Array.from(i, (row) => 1 + ((row >> 1) % 3)),
  );
  const b = new Float64Array(2 * n).map((_, row) => (row % 2 ? 5 : 1));

  test.each([
    ['lsqr', undefined],
    [undefined, n],
  ])('gets the solution of least norm by %s', (method, known) => {
    const { x, rank, converged, residualNorm } = lstsq(A, b, { method });
    expect([rank, converged, residualNorm]).toEqual([known, true, expect.closeTo(Math.sqrt(8 * n), 9)]);
    expect([x[0], x[1], x[n - 1], x[n]]).toEqual(
      [3, 1.5, 1.5, 1.5].map((value) => expect.closeTo(value, 10)),
    );
    expect(lstsq(A, b, { ridge: 2, method }).x[1]).toBeCloseTo(1.2, 10);
  });

  test('is refused by a dense method', () => {
    expectError(() => lstsq(A, b, { method: 'svd' }), RangeError, 'ERR_TOO_LARGE', "method: 'lsqr'");
  });
});

test('bad arguments are named', () => {
  const A = gaussian(3, 2);
  expectError(
    () => lstsq(A, [1, 2]),
    RangeError,
    'ERR_SHAPE',
    'b must have 3 entries, as A is 3 × 2; received 2',
  );
  expectError(() => lstsq(A, [1, Number.NaN, 2]), RangeError, 'ERR_NOT_FINITE', 'b must be finite');
  expectError(
    () => lstsq(A, [1, 2, 3], { weights: [1, -1, 1] }),
    RangeError,
    'ERR_OUT_OF_RANGE',
    'weights[1]',
  );
  expectError(() => lstsqSolver(A, { weights: [1] }), RangeError, 'ERR_SHAPE', 'weights must have 3');
  expectError(
    () => lstsqSolver(A, { ridge: 1, standardErrors: true }),
    TypeError,
    'ERR_INVALID_OPTION',
    'ridge',
  );
  expectError(
    () => lstsq(A.T, [1, 2], { standardErrors: true }),
    RangeError,
    'ERR_SHAPE',
    'more observations',
  );
  expectError(() => lstsq([[1e-200]], [1e200]), RangeError, 'ERR_OVERFLOW', 'the solution');
});
