import fc from 'fast-check';
import { constrainedLstsq, constrainedLstsqAsync, lstsq, Matrix, nnls } from 'rankwise';
import { expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { columnScaled, convert, gaussian, geometric, withSpectrum } from '../../bench/gallery.js';
import {
  columnNorms,
  copy,
  float64,
  fromEntries,
  minus,
  norm,
  relativeError,
  scaled,
  times,
} from '../../bench/reference.js';
import { expectError, eye, layouts, toSparse } from '../support/checks.js';
import { withTuning } from '../support/tuning.js';

const asColumn = (x) => float64(Matrix.wrap(x, x.length, 1));
const rising = (n) => fromEntries(Math.max(0, n - 1), n, (i, j) => (j === i) - (j === i + 1));

/**
 * The Karush–Kuhn–Tucker conditions, in units of rounding and on columns of unit length: x is feasible, and the slope is a
 * combination of the tight rows with no negative weight on an inequality. Any such weights are proof, wherever they come from.
 * With `alike`, all columns are divided by the norm of A instead.
 */
function violation(given, b, C, d, G, h, x, { alike = false } = {}) {
  const eps = epsilon(given.dtype);
  const lengths = columnNorms(given).map((length) => (!alike && length) || norm(given) || 1);
  const inUnits = (M) =>
    scaled(
      float64(M),
      lengths.map((length) => 1 / length),
    );
  const [A, y] = [inUnits(given), asColumn(Array.from(x, (value, j) => value * lengths[j]))];
  const size = norm(asColumn(b)) + Math.sqrt(A.cols) * norm(y);
  const rows = [...inUnits(C).toArray(), ...inUnits(G).toArray()].map((row, i) => {
    const [length, target] = [Math.hypot(...row) || 1, [...d, ...h][i]];
    const over = row.reduce((sum, value, j) => sum + value * y.data[j], -target) / (length * size * eps) || 0;
    return { normal: row.map((value) => value / length), over: i < C.rows ? Math.abs(over) : over };
  });
  const tight = rows.filter(({ over }) => over > -100);
  const N = fromEntries(A.cols, tight.length, (j, k) => tight[k].normal[j]);
  const lower = tight.map((_, k) => (k < C.rows ? -Infinity : 0));
  const slope = times(A.T, minus(asColumn(b), times(A, y)));
  const weights = nnls(N, slope, { lower }).x;
  const left = norm(minus(slope, times(N, weights))) / (eps * Math.sqrt(A.cols) * (size + norm(weights)));
  return Math.max(left || 0, ...rows.map(({ over }) => over));
}

const halfRank = (m, n, seed) => withSpectrum(m, n, geometric(Math.min(m, n) >> 1, 10), seed);
const designs = [
  gaussian,
  halfRank,
  (m, n, seed) => columnScaled(m, n, 1e8, seed),
  (m, n, seed) => withSpectrum(m, n, geometric(Math.min(m, n), 1e10), seed),
  (m, n) => fromEntries(m, n, (i, j) => Number(i % 4 === j % 5)),
];
const limits = [
  gaussian,
  halfRank,
  (_, n) => rising(n),
  (_, n) => fromEntries(2 * n, n, (i, j) => (i === j) - (i === j + n)),
  // Small integers, with repeated, opposite and empty rows.
  (q, n, seed) =>
    Matrix.wrap(
      gaussian(q, n, seed).data.map((value) => Math.round(value / 1.5)),
      q,
      n,
    ),
];

test('the optimality conditions hold for any shape and rank, even where every row passes through one point', () => {
  const side = fc.constantFrom(1, 2, 3, 5, 10, 25);
  const property = fc.property(
    fc.tuple(side, side, fc.constantFrom(0, 0, 1, 3), side),
    fc.nat(designs.length - 1),
    fc.nat(limits.length - 1),
    fc.constantFrom(0, 1e-9, 1),
    fc.constantFrom(...layouts),
    fc.nat(),
    ([m, n, p, q], design, limit, room, [dtype, order], seed) => {
      const typed = (M) => convert(M, dtype, order);
      const [A, b] = [typed(designs[design](m, n, seed)), typed(gaussian(m, 1, seed + 1)).data];
      const [C, G] = [typed(gaussian(p, n, seed + 2)), typed(limits[limit](q, n, seed + 3))];
      const inside = copy(gaussian(n, 1, seed + 4), 'col', Math.sign(seed % 5));
      const d = times(float64(C), inside).data;
      const h = times(float64(G), inside).data.map((value, i) => value + room * (i % 3));
      const { x, residualNorm } = constrainedLstsq(A, b, C, d, { atMost: [seed % 2 ? G : toSparse(G), h] });
      expect(x).toBeInstanceOf(A.data.constructor);
      // Where the inequalities change nothing, the shortest x stands, whose rounding is not relative to each column.
      const unlimited = constrainedLstsq(A, b, C, d);
      const stands = unlimited.rank < n && x.every((value, j) => value === unlimited.x[j]);
      expect(violation(A, b, C, d, G, h, x, { alike: stands })).toBeLessThan(60);
      expect(
        Math.abs(residualNorm - norm(minus(asColumn(b), times(float64(A), asColumn(x))))),
      ).toBeLessThanOrEqual(30 * epsilon(dtype) * (norm(asColumn(b)) + norm(A) * norm(asColumn(x))));
    },
  );
  fc.assert(property, { seed: 6, numRuns: 600 });
});

test('a feasible point that is not the best fails the same check', () => {
  const [A, b, G] = [gaussian(20, 6), gaussian(20, 1, 1).data, rising(6)];
  const sorted = lstsq(A, b).x.sort();
  for (const alike of [false, true])
    expect(violation(A, b, gaussian(0, 6), [], G, new Float64Array(5), sorted, { alike })).toBeGreaterThan(
      1e10,
    );
});

function poolAdjacentViolators(data, weights) {
  const pools = [];
  for (const [i, mean] of data.entries()) {
    let pool = { mean, weight: weights[i], count: 1 };
    while (pools.at(-1)?.mean > pool.mean) {
      const last = pools.pop();
      const weight = last.weight + pool.weight;
      pool = {
        mean: (last.mean * last.weight + pool.mean * pool.weight) / weight,
        weight,
        count: last.count + pool.count,
      };
    }
    pools.push(pool);
  }
  return pools.flatMap(({ mean, count }) => Array(count).fill(mean));
}

test('weighted isotonic regression agrees with pooling adjacent violators, ties included', () => {
  const point = fc.tuple(fc.integer({ min: -4, max: 4 }), fc.integer({ min: -2, max: 2 }));
  const property = fc.property(fc.array(point, { minLength: 1, maxLength: 60, size: 'max' }), (points) => {
    const [data, roots] = [
      points.map(([value], i) => value + (i >> 3)),
      points.map(([, power]) => 10 ** power),
    ];
    const n = data.length;
    const { x } = constrainedLstsq(
      scaled(eye(n), roots),
      data.map((value, i) => value * roots[i]),
      null,
      null,
      {
        atMost: [rising(n), new Float64Array(n - 1)],
      },
    );
    const pooled = poolAdjacentViolators(
      data,
      roots.map((root) => root ** 2),
    );
    for (const [i, value] of pooled.entries()) expect(x[i]).toBeCloseTo(value, 9);
  });
  fc.assert(property, { seed: 7, numRuns: 100 });
});

test('rows that a positive combination turns into 0 ≤ −gap are infeasible, and with the gap reversed they are not', () => {
  const property = fc.property(
    fc.integer({ min: 1, max: 12 }),
    fc.integer({ min: 1, max: 20 }),
    fc.constantFrom(1, 1e-4, 1e-9),
    fc.nat(designs.length - 1),
    fc.nat(),
    (n, q, gap, design, seed) => {
      const [A, b] = [designs[design](15, n, seed), gaussian(15, 1, seed + 1).data];
      const rows = gaussian(q, n, seed + 2).toArray();
      const G = Matrix.from([...rows, rows[0].map((_, j) => rows.reduce((sum, row) => sum - row[j], 0))]);
      const through = times(G, gaussian(n, 1, seed + 3)).data;
      const solve = (shift) =>
        constrainedLstsq(A, b, null, null, { atMost: [G, through.map((value) => value + shift)] });
      expectError(() => solve(-gap), RangeError, 'ERR_INFEASIBLE', 'no x has Gx ≤ h');
      solve(gap);
    },
  );
  fc.assert(property, { seed: 8, numRuns: 150 });
});

test('equations and inequalities can contradict each other, and so can an empty row', () => {
  const [A, b] = [eye(2), [1, 1]];
  const refuses = (C, d, atMost, message) =>
    expectError(() => constrainedLstsq(A, b, C, d, { atMost }), RangeError, 'ERR_INFEASIBLE', message);
  refuses([[1, 1]], [3], [eye(2), [1, 1]], 'Gx ≤ h and Cx = d');
  refuses(null, null, [[[0, 0]], [-1e-300]], 'Gx ≤ h');
});

test('each column of b has its own h, and the twin gives the same bits', async () => {
  const [A, B, G, H] = [gaussian(20, 6), gaussian(20, 3, 1), gaussian(5, 6, 2), gaussian(5, 3, 3)];
  const result = constrainedLstsq(A, B, null, null, { atMost: [G, H] });
  expect(await constrainedLstsqAsync(A, B, null, null, { atMost: [G, H] })).toEqual(result);
  for (const [j, x] of result.x.T.toArray().entries())
    expect(violation(A, B.T.toArray()[j], gaussian(0, 6), [], G, H.T.toArray()[j], x)).toBeLessThan(30);
});

test('limits that are far away leave the solution of least norm, and those far beyond b are met', () => {
  const [A, b] = [halfRank(12, 8), gaussian(12, 1, 1)];
  const { x } = constrainedLstsq(A, b, null, null, { atMost: [eye(8), Array(8).fill(1e300)] });
  expect(relativeError(lstsq(A, b).x, x)).toBeLessThan(1e-12);
  const far = constrainedLstsq(eye(2), [1e-300, 1e-300], null, null, { atMost: [eye(2), [-1e100, 1e300]] });
  expect(far.x[0] / 1e100).toBeCloseTo(-1, 14);
  const mixed = constrainedLstsq(eye(2), [1e-300, 1e-300], null, null, { atMost: [eye(2), [0, 1e300]] });
  expect(mixed.x.map((value) => Math.round(value * 1e305))).toEqual(Float64Array.of(0, 1e5));
});

test('names a bad argument', () => {
  const refuses = (C, d, atMost, ...error) =>
    expectError(() => constrainedLstsq([[1, 2]], [1], C, d, { atMost }), ...error);
  refuses(null, null, [[[1, 2]]], TypeError, 'ERR_INVALID_TYPE', 'atMost must be a pair [G, h]');
  refuses(null, null, [[[1]], [1]], RangeError, 'ERR_SHAPE', 'G must have 2 columns');
  refuses(null, null, [[[1, 2]], [1, 2]], RangeError, 'ERR_SHAPE', 'h must have 1 entries');
  refuses(null, null, [[[1, 2]], [Number.NaN]], RangeError, 'ERR_NOT_FINITE', 'h');
  refuses([[1, 2]], null, undefined, TypeError, 'ERR_INVALID_TYPE', 'd must be a vector or a matrix');
  refuses(null, [1], undefined, TypeError, 'ERR_INVALID_TYPE', 'C must be a matrix');
});

test.each([
  ['float32', 5e6],
  ['float64', 1e15],
])('dependent indicators keep their fit in %s beside a column near %s', (dtype, size) => {
  const draws = gaussian(400, 2);
  const entry = (i, j) => [1, i % 3 === 0, i % 3 === 1, i % 3 === 2, size * (3 + draws.get(i, 0))][j];
  const A = convert(
    fromEntries(400, 5, (i, j) => Number(entry(i, j))),
    dtype,
    'row',
  );
  const b = A.toArray().map((row, i) => row[1] + 3 * row[2] + row[4] / size + draws.get(i, 1) / 10);
  const best = lstsq(A, b);
  for (const { rank, residualNorm } of [
    constrainedLstsq(A, b, null, null, { atMost: [[[0, 0, 0, 0, -1]], [0]] }),
    constrainedLstsq(A, b, [[0, 0, 0, 0, 1]], [best.x[4]]),
  ]) {
    expect(rank).toBe(4);
    expect(residualNorm / best.residualNorm).toBeCloseTo(1, 5);
  }
});

test.each(layouts)(
  'a long sparse A in %s, by %s, is reduced a block at a time, to the same solution',
  (dtype, order) => {
    // Its first column is the sum of the next three.
    const entry = (i, j) => (j < 4 ? Number(j === 0 || i % 3 === j - 1) : i % j ? 0 : 10 ** j * Math.sin(i));
    const [A, b] = [fromEntries(400, 7, entry), gaussian(400, 1)].map((M) => convert(M, dtype, order));
    const [C, d, G, h] = [Matrix.from([[0, 0, 0, 0, 1, 0, 0]]), [1e-4], rising(7), new Float64Array(6)];
    for (const options of [{}, { atMost: [G, h] }]) {
      const solve = () => constrainedLstsq(toSparse(A, order), b.data, C, d, options);
      const [whole, streamed] = [solve(), withTuning({ scratchEntries: 0, cachedEntries: 500 }, solve)];
      expect([streamed.rank, streamed.x.constructor]).toEqual([6, b.data.constructor]);
      expect(Math.abs(streamed.residualNorm / whole.residualNorm - 1)).toBeLessThan(100 * epsilon(dtype));
      if (options.atMost) expect(violation(A, b.data, C, d, G, h, streamed.x)).toBeLessThan(60);
      else expect(relativeError(asColumn(whole.x), asColumn(streamed.x))).toBeLessThan(1000 * epsilon(dtype));
    }
  },
);
