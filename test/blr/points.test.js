import fc from 'fast-check';
import { Matrix } from 'rankwise';
import { blrMatrix, blrMatrixAsync, blrQR, blrQRAsync } from 'rankwise/blr';
import { expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { convert, gaussian, values } from '../../bench/gallery.js';
import {
  exponentialKernel,
  gridPoints,
  scatteredPoints,
  submatrixSource,
  tileSource,
} from '../../bench/gallery-blr.js';
import { fromEntries, lapackLstsq, permuted, relativeError, times } from '../../bench/reference.js';
import { expectError, expectUpper, eye, layouts, toSparse } from '../support/checks.js';
import { dense, methods, quality } from './support.js';

const covariance = (X, noise = 0.1) => submatrixSource(X.rows, X.rows, exponentialKernel(X, X, 0.3, noise));
const formed = (X, Y = X) => fromEntries(X.rows, Y.rows, exponentialKernel(X, Y, 0.3, 0.1));

const clouds = [
  scatteredPoints,
  // Many ties, and points that coincide.
  (n, d, seed) =>
    Matrix.wrap(
      scatteredPoints(n, d, seed).data.map((x) => Math.floor(4 * x) / 4),
      n,
      d,
    ),
  (n, d) => fromEntries(n, d, () => 0.5),
  // Towns far apart.
  (n, d, seed) =>
    Matrix.wrap(
      scatteredPoints(n, d, seed).data.map((x) => x + Math.floor(3 * x) * 4),
      n,
      d,
    ),
];

test("with any points, form of A and η, the matrix and its factors are in the caller's order", () => {
  const property = fc.property(
    fc.record({
      n: fc.constantFrom(0, 1, 2, 33, 90, 160),
      extra: fc.constantFrom(0, 0, 1, 45),
      dimensions: fc.integer({ min: 1, max: 3 }),
      cloud: fc.nat(clouds.length - 1),
      form: fc.constantFrom('dense', 'sparse', 'submatrix'),
      layout: fc.constantFrom(...layouts),
      method: fc.constantFrom(...methods),
      options: fc.record({
        blockSize: fc.constantFrom(9, 24, 40, 300),
        tol: fc.constantFrom(0, 1e-10, 1e-4, 1e-2),
        admissibility: fc.constantFrom(undefined, 0.3, 2),
        seed: fc.nat(),
      }),
    }),
    ({ n, extra, dimensions, cloud, form, layout: [dtype, order], method, options }) => {
      const points = clouds[cloud](n + extra, dimensions, options.seed);
      const columnPoints = extra ? clouds[cloud](n, dimensions, options.seed + 1) : undefined;
      const A = convert(formed(points, columnPoints), dtype, order);
      const source = {
        dense: () => A,
        sparse: () => toSparse(A, order),
        submatrix: () => ({ ...submatrixSource(A.rows, n, (i, j) => A.get(i, j)), dtype }),
      }[form]();
      const K = blrMatrix(source, { ...options, points: convert(points, dtype, order), columnPoints });
      const rounding = 30 * epsilon(dtype);
      const held = dense(K);
      expect(relativeError(A, held)).toBeLessThanOrEqual(options.tol + rounding);
      expect(relativeError(held.T, K.applyTranspose(eye(A.rows)))).toBeLessThan(rounding);

      const factors = blrQR(K, { method });
      const { residual, orthogonality } = quality(held, factors);
      expect(residual).toBeLessThanOrEqual(options.tol + 2 * rounding);
      expect(orthogonality).toBeLessThan(2 * rounding);
      expect([...factors.perm.toSorted()]).toEqual(values(n, (j) => j - 1));
      expectUpper(permuted(dense(factors.R), factors.perm));
    },
  );
  fc.assert(property, { seed: 21, numRuns: 200 });
});

test.each([
  [2, 'blocked', 0],
  [2, 'tiled', 0.3],
  [3, 'blocked', 0.3],
  [3, 'tiled', 0],
])(
  'a Gaussian process in %s dimensions, by %s QR at η = %s, predicts as dgelsd does',
  (d, method, admissibility) => {
    const [points, sites, y] = [scatteredPoints(700, d), scatteredPoints(150, d, 1), gaussian(700, 2)];
    const options = { tol: 1e-8, admissibility };
    const factors = blrQR(blrMatrix(covariance(points), { ...options, points }), { method });
    const { x, converged } = factors.solve(y);
    const expected = lapackLstsq(formed(points), y).x;
    expect([converged, factors.method]).toEqual([true, method]);
    expect(relativeError(expected, x)).toBeLessThan(factors.condition * options.tol);

    const between = exponentialKernel(sites, points, 0.3);
    const cross = blrMatrix(submatrixSource(150, 700, between), {
      ...options,
      points: sites,
      columnPoints: points,
    });
    expect(relativeError(times(fromEntries(150, 700, between), expected), cross.apply(x))).toBeLessThan(
      factors.condition * options.tol,
    );
  },
);

test('scattered points compress, which they do not in the order they came in', () => {
  const points = scatteredPoints(1500, 2);
  const bytes = (options) => blrMatrix(covariance(points), { tol: 1e-6, ...options }).bytes / (8 * 1500 ** 2);
  expect(bytes({ points })).toBeLessThan(0.4);
  expect(bytes({})).toBeGreaterThan(0.95);
});

test('the order of the points changes no bit of a solution, even on a grid with its ties', () => {
  const grid = gridPoints(15, 12).toArray();
  const solved = (order) => {
    const points = Matrix.from(order.map((i) => grid[i]));
    const { x } = blrQR(blrMatrix(covariance(points), { tol: 1e-4, blockSize: 40, points })).solve(
      order.map(Math.sin),
    );
    return new Map(order.map((i, place) => [i, x[place]]));
  };
  const indices = [...grid.keys()];
  const expected = solved(indices);
  const orders = fc.shuffledSubarray(indices, { minLength: indices.length });
  fc.assert(
    fc.property(orders, (order) => void expect(solved(order)).toEqual(expected)),
    { seed: 3, numRuns: 10 },
  );
});

test.each([0, 0.1, 0.5, 1.2])(
  'the tiles that η = %s holds dense are those of clusters that close, in A and in R',
  (eta) => {
    const [points, size, clusters] = [gridPoints(16, 16), 16, []];
    // Every tile but the diagonal's has rank 1, so that none is dense for another reason.
    const source = submatrixSource(256, 256, (i, j) => 1 + Number(i === j));
    const submatrix = (rows, cols) => {
      if (rows[0] === cols[0]) clusters.push([...rows].map((i) => [points.get(i, 0), points.get(i, 1)]));
      return source.submatrix(rows, cols);
    };
    const K = blrMatrix({ ...source, submatrix }, { tol: 1e-9, blockSize: size, points, admissibility: eta });
    // The clusters are squares of 4 × 4 points, so the distances between their points are those of their boxes.
    const distances = (a, b) => a.flatMap(([x, y]) => b.map(([u, v]) => Math.hypot(x - u, y - v)));
    const diameter = (3 / 16) * Math.SQRT2;
    for (const a of clusters) expect(Math.max(...distances(a, a))).toBeCloseTo(diameter, 12);
    const near = clusters.map((a) =>
      clusters.map((b) => a === b || Math.min(...distances(a, b)) < eta * diameter),
    );
    const denseIn = ({ ranks }) => ranks.map((row) => Array.from(row, (rank) => rank < 0));
    expect(denseIn(K)).toEqual(near);
    for (const method of methods)
      expect(denseIn(blrQR(K, { method }).R)).toEqual(near.map((row, i) => row.map((is, j) => is && j >= i)));
  },
);

test('submatrix is asked for each entry once and may spoil its lists, and the twins give the same bits', async () => {
  const times = scatteredPoints(130, 1);
  const [source, asked] = [covariance(times), new Uint8Array(130 * 130)];
  const submatrix = (rows, cols) => {
    for (const i of rows) for (const j of cols) asked[130 * i + j]++;
    const entries = source.submatrix(rows, cols);
    for (const list of [rows, cols]) list.fill(0);
    return entries;
  };
  const options = { tol: 1e-9, blockSize: 32, points: times.data };
  const first = blrMatrix({ rows: 130, cols: 130, submatrix }, options);
  expect([new Set(asked), first.maxRank]).toEqual([new Set([1]), 1]);
  const submatrixAsync = async (...lists) => submatrix(...lists);
  const second = await blrMatrixAsync(
    { rows: 130, cols: 130, submatrixAsync },
    { ...options, points: [...times.data] },
  );
  for (const method of methods) {
    const factors = blrQR(first, { method });
    expect(dense((await blrQRAsync(second, { method })).R)).toEqual(dense(factors.R));
    const y = gaussian(130, 1);
    const { x } = factors.solve(y);
    factors.perm.fill(0);
    expect(factors.solve(y).x).toEqual(x);
  }
});

test('names what is wrong with points', () => {
  const points = scatteredPoints(9, 2);
  const A = formed(points);
  const refuses = (source, options, ...error) =>
    expectError(() => blrMatrix(source, { tol: 1e-6, blockSize: 4, ...options }), ...error);
  const [option, shape] = [
    [TypeError, 'ERR_INVALID_OPTION'],
    [RangeError, 'ERR_SHAPE'],
  ];
  refuses(
    tileSource(9, 9, () => 1),
    { points },
    ...option,
    'with points, A needs submatrix',
  );
  refuses(A, { admissibility: 1 }, ...option, 'admissibility needs points');
  refuses(A, { columnPoints: points }, ...option, 'columnPoints needs points');
  refuses(gaussian(9, 5), { points }, ...option, 'Give columnPoints too');
  refuses(A, { points: points.T }, ...shape, "each of A's 9 rows; received 2 × 9");
  refuses(A, { points: values(9, () => []) }, ...shape, 'a row of coordinates');
  refuses(gaussian(9, 5), { points, columnPoints: points }, ...shape, "each of A's 5 columns");
  refuses(A, { points, columnPoints: gaussian(9, 3) }, ...shape, 'must have 2 coordinates');
  refuses(
    { rows: 9, cols: 9, submatrix: () => [[1]] },
    { points },
    ...shape,
    'A.submatrix(rows, cols) must be 4 × 4',
  );
  for (const bad of ['xy', null, () => 1])
    refuses(A, { points: bad }, TypeError, 'ERR_INVALID_TYPE', 'points must be');
  refuses(A, { points, admissibility: -1 }, RangeError, 'ERR_OUT_OF_RANGE', 'admissibility must be');
  const spoilt = (value) => (i, j) => (i === 6 && j === 1 ? value : 1);
  const notFinite = [RangeError, 'ERR_NOT_FINITE', 'NaN at row 6, column 1'];
  refuses(A, { points: fromEntries(9, 2, spoilt(Number.NaN)) }, ...notFinite);
  refuses(submatrixSource(9, 9, spoilt(Number.NaN)), { points }, ...notFinite);
});
