import fc from 'fast-check';
import { eigh, ldl, ldlAsync, pinv } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { convert, gaussian, orthonormal, values } from '../../bench/gallery.js';
import { fromEntries, minus, norm, permuted, relativeError, scaled, times } from '../../bench/reference.js';
import { expectClose, expectError, expectUpper, layouts, threshold, toSparse } from '../support/checks.js';

const symmetric = (n, entry) => fromEntries(n, n, (i, j) => entry(Math.max(i, j), Math.min(i, j)));
const withEigenvalues = (n, list, seed = 0) => {
  const Q = orthonormal(n, list.length, seed);
  const A = times(scaled(Q, list), Q.T);
  return symmetric(n, (i, j) => A.get(i, j));
};
const largest = (A) => A.data.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
const saddle = (n, top) => {
  const G = gaussian(n, n);
  return symmetric(n, (i, j) => (j >= 0.6 * n ? 0 : i >= 0.6 * n ? G.get(i, j) : top(G, i, j)));
};

/** The matrix types of Feng, Xiao and Gu, by their numbers. */
const types = {
  '1, the worst for Bunch–Kaufman'(size) {
    const [n, q] = [size / 2, 1 + 8 / (1 + Math.sqrt(17))];
    // Bunch–Kaufman's tests tie exactly on the paper's diagonal, and a nudge keeps rounding from breaking the tie.
    const top = (i, j) => (i >= n - 2 ? 1 : i === j ? (0.999 * q) ** -i / (1 - q) : 0);
    return symmetric(size, (i, j) => (i < n ? top(i, j) : i - n === j ? 1 - 1e-6 : 0));
  },
  '2, the worst for rook pivoting': (n) =>
    symmetric(n, (i, j) =>
      i === 1 && j === 1 ? n : j > 0 && i === j + 1 ? n + 1 - j : j === 0 && i === n - 1 ? 2 : 0,
    ),
  '3, Hankel'(n) {
    const { data } = gaussian(2 * n, 1);
    return symmetric(n, (i, j) => data[i + j]);
  },
  '4, sines': (n) =>
    symmetric(n, (i, j) => Math.sqrt(2 / (n + 1)) * Math.sin(((i + 1) * (j + 1) * Math.PI) / (n + 1))),
  '5, cosines': (n) => symmetric(n, (i, j) => Math.cos((i * j * Math.PI) / (n - 1))),
  '6, Gaussian'(n, seed) {
    const G = gaussian(n, n, seed);
    return symmetric(n, (i, j) => G.get(i, j));
  },
  '7, KKT': (n) => saddle(n, (G, i, j) => G.get(i, j)),
  '8, augmented': (n) => saddle(n, (_, i, j) => Number(i === j)),
};
const [worstCase, , , , , random] = Object.values(types);

function expectFactors(A, { L, D, perm, rank, inertia }, label) {
  expect(perm.toSorted()).toEqual(perm.map((_, i) => i));
  expectUpper(L.T, label);
  expect(values(A.rows, (i) => L.get(i - 1, i - 1)).every((value) => value === 1)).toBe(true);
  const rows = D.toArray();
  const inBlock = (i, j) =>
    i < rank && j < rank && (i === j || (Math.abs(i - j) === 1 && !rows[i][2 * i - j]));
  expect(
    rows.every((row, i) => row.every((value, j) => value === 0 || (inBlock(i, j) && value === rows[j][i]))),
  ).toBe(true);
  expectClose(times(L, D, L.T), permuted(permuted(A, perm).T, perm), A.dtype, label);
  expect(inertia.positive + inertia.negative).toBe(rank);
}

function inertiaByEigenvalues(A, cutoff = 0) {
  const { eigenvalues } = eigh(A, { factors: 'none' });
  const count = (test) => eigenvalues.filter(test).length;
  return {
    positive: count((x) => x > cutoff),
    negative: count((x) => x < -cutoff),
    zero: count((x) => Math.abs(x) <= cutoff),
  };
}

describe.each(Object.entries(types))('type %s', (_, make) => {
  test.each(layouts)('has small growth and backward error in %s, %s-major', (dtype, order) => {
    const n = 200;
    const A = convert(make(n), dtype, order);
    const result = ldl(A, { order, rcond: 0 });
    expectFactors(A, result);
    // The paper finds growth that is at most linear in n, and bounds L for a sketch that keeps lengths to 1 ± ½.
    expect(largest(result.D) / largest(A)).toBeLessThan(n);
    expect(largest(result.L)).toBeLessThan(2 * (1 + Math.sqrt(3 * n)));
    const b = times(A, gaussian(n, 2));
    const x = result.solve(b);
    expect(norm(minus(times(A, x), b)) / (norm(A) * norm(x))).toBeLessThan(threshold * epsilon(dtype));
  });

  test('has the inertia of its eigenvalues', () => {
    const A = make(30);
    expect(ldl(A).inertia).toEqual(inertiaByEigenvalues(A));
  });
});

/** The largest entry met by Bunch and Kaufman's partial pivoting, which is the rule of LAPACK's dsytrf. */
function partialPivotingGrowth(A) {
  const alpha = (1 + Math.sqrt(17)) / 8;
  const S = A.toArray();
  let rest = S.map((_, i) => i);
  let most = 0;
  const rival = (j) =>
    rest.reduce(
      (best, i) => (i !== j && (best < 0 || Math.abs(S[i][j]) > Math.abs(S[best][j])) ? i : best),
      -1,
    );
  while (rest.length > 1) {
    const k = rest[0];
    const r = rival(k);
    const lambda = Math.abs(S[r][k]);
    const sigma = Math.abs(S[rival(r)][r]);
    const keeps = Math.abs(S[k][k]) >= alpha * lambda || Math.abs(S[k][k]) * sigma >= alpha * lambda ** 2;
    const pivots = keeps ? [k] : Math.abs(S[r][r]) >= alpha * sigma ? [r] : [k, r];
    const [p, q] = pivots;
    const determinant = S[k][k] * S[r][r] - S[r][k] ** 2;
    const inverse =
      q === undefined
        ? [[1 / S[p][p]]]
        : [
            [S[q][q], -S[p][q]],
            [-S[p][q], S[p][p]],
          ].map((row) => row.map((value) => value / determinant));
    rest = rest.filter((i) => !pivots.includes(i));
    for (const i of rest)
      for (const j of rest) {
        for (const [a, from] of pivots.entries())
          for (const [b, to] of pivots.entries()) S[i][j] -= S[i][from] * inverse[a][b] * S[to][j];
        most = Math.max(most, Math.abs(S[i][j]));
      }
  }
  return most;
}

test("the growth of dsytrf's pivoting explodes on type 1, and ours stays near 1 for any seed", () => {
  const A = worstCase(80);
  expect(partialPivotingGrowth(A) / largest(A)).toBeGreaterThan(1e12);
  for (let seed = 0; seed < 20; seed++) expect(largest(ldl(A, { seed }).D) / largest(A)).toBeLessThan(10);
});

test('type 10, with eigenvalues that fall by 1 + √2, stops near its rank with no growth', () => {
  const [n, q] = [200, 1 + Math.SQRT2];
  const W = gaussian(n, n);
  const A = times(
    scaled(
      W,
      values(n, (i) => q ** (1 - i) / (1 - q)),
    ),
    W.T,
  );
  const result = ldl(A);
  expectFactors(A, result);
  const { eigenvalues } = eigh(A);
  const rank = eigenvalues.filter((value) => value < n * epsilon('float64') * eigenvalues[0]).length;
  expect(Math.abs(result.rank - rank)).toBeLessThanOrEqual(3);
  expect(largest(result.D) / largest(A)).toBeLessThan(1.01);
});

test('any size, block size and rank gives the factors, the inertia and the pseudo-inverse', () => {
  const property = fc.property(
    fc.constantFrom(0, 1, 2, 3, 5, 10, 50, 97),
    fc.nat(100),
    fc.constantFrom(1, 2, 3, 20, undefined),
    fc.constantFrom(...layouts),
    fc.nat(),
    (n, percent, blockSize, [dtype, order], seed) => {
      const rank = Math.min(n, Math.round((1.2 * percent * n) / 100));
      const list = values(rank, (i) => (i % 3 ? 1 : -1) * (1 + i / n));
      const A = convert(withEigenvalues(n, list, seed), dtype, order);
      const result = ldl(A, { blockSize, seed, order });
      expectFactors(A, result);
      const negative = Math.floor(rank / 3);
      expect(result.inertia).toEqual({ positive: rank - negative, negative, zero: n - rank });
      const b = gaussian(n, 2, seed);
      expectClose(result.solve(b), times(pinv(A, { rcond: 1e-3 }), b), dtype);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 400 });
});

test('a graded matrix is sketched again, and keeps its small eigenvalues', () => {
  const grades = values(60, (i) => 10 ** (-2 * ((7 * i) % 60)));
  const G = random(60);
  const A = scaled(scaled(G, grades).T, grades);
  const result = ldl(A, { rcond: 0, blockSize: 8 });
  expect(result.inertia).toEqual(inertiaByEigenvalues(G));
  expect(largest(result.L)).toBeLessThan(10);
});

test('rcond is relative to σ₁, and counts columns that are short only one by one', () => {
  const A = withEigenvalues(80, [...values(30, (i) => (-1) ** i), 1e-4, -1e-4, 1e-9]);
  expect([1e-2, 1e-6, 1e-12].map((rcond) => ldl(A, { rcond }).rank)).toEqual([30, 32, 33]);
  const spread = symmetric(401, (i, j) => (i === 0 ? 1 : j > 0 ? 1e-8 : 0));
  expect(ldl(spread, { rcond: 1e-6 }).rank).toBe(2);
});

test('takes a sparse matrix, a vector and the twin', async () => {
  const A = random(20);
  const [result, b] = [await ldlAsync(toSparse(A)), gaussian(20, 1)];
  expect(result.L).toEqual(ldl(A).L);
  expect(await result.solveAsync(b.data)).toEqual(result.solve(b).data);
  expect(relativeError(b, times(A, result.solve(b)))).toBeLessThan(1e-13);
});

test('names what is wrong', () => {
  expectError(
    () =>
      ldl([
        [1, 2],
        [3, 4],
      ]),
    RangeError,
    'ERR_NOT_SYMMETRIC',
    /received [23] at row . ?, column . and [23]/,
  );
  expectError(() => ldl([[1, 2]]), RangeError, 'ERR_SHAPE', 'square');
  expectError(() => ldl([[1]]).solve([1, 2]), RangeError, 'ERR_SHAPE', 'b must have 1 entries');
  const huge = [
    [7.2e307, 1e308],
    [1e308, -7.2e307],
  ];
  expectError(() => ldl(huge), RangeError, 'ERR_OVERFLOW', 'D overflows');
});
