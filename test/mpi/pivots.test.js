// Tournament pivoting and the pipelined QR on shards, against one process, known spectra and the papers' bounds.
import fc from 'fast-check';
import { expect } from 'vitest';
import { epsilon, indexRange } from '#lib/core/arrays.js';
import { convert, gaussian, geometric, kahan, values, withSpectrum } from '../../bench/gallery.js';
import {
  columnNorms,
  copy,
  float64,
  fromEntries,
  minus,
  norm,
  norm2,
  permuted,
  relativeError,
  spectrum,
  times,
} from '../../bench/reference.js';
import { expectClose, expectOrthonormal, expectUpper, layouts } from '../support/checks.js';
import { Cases, deal, gridOf, grids, splits } from './deals.js';
import { describeMpi } from './support.js';

const cases = new Cases();
const { add } = cases;

/** Gu and Eisenstat's bound on how far R's blocks may be from the singular values, for f = 2. */
const strongBound = (k, n) => Math.sqrt(1 + 4 * k * (n - k));

const reveals = (A, wanted, method) => (found) => {
  const { Q, R, perm, rank, bounds, error } = found;
  const s = spectrum(A);
  expect([rank, found.method, R.dtype]).toEqual([wanted, method, A.dtype]);
  expect(perm.toSorted()).toEqual(indexRange(A.cols));
  expectOrthonormal(Q);
  expectUpper(R);
  const rounding = 30 * Math.max(A.rows, A.cols) * epsilon(A.dtype);
  const left = norm(minus(permuted(A, perm), times(Q, R)));
  expect(Math.abs(left - error * norm(A))).toBeLessThanOrEqual(rounding * norm(A));
  if (rank > 0) {
    expect(bounds.lower).toBeLessThanOrEqual(s[rank - 1]);
    const least = spectrum(R.slice({ rows: [0, rank], cols: [0, rank] })).at(-1);
    expect(least * strongBound(rank, A.cols)).toBeGreaterThanOrEqual(s[rank - 1] - rounding * s[0]);
  }
  if (rank < s.length) expect(bounds.upper).toBeGreaterThanOrEqual(s[rank]);
};

const spans = (A, rank) => (W) => {
  expect([W.rows, W.cols, W.dtype]).toEqual([A.cols, A.cols - rank, A.dtype]);
  expectOrthonormal(W);
  expect(norm(times(A, W))).toBeLessThanOrEqual(30 * Math.max(A.rows, A.cols) * epsilon(A.dtype) * norm(A));
};

/** Every call that finds a rank, by the planner's choice and by each route. */
function addAll(name, A, rank, more = {}, options = {}) {
  const tournaments = { 'by default': undefined, ...(more.route ? { 'on a grid': more.route } : grids(4)) };
  for (const [how, route] of Object.entries(tournaments)) {
    const at = `of ${name}, ${how}`;
    add(`rrqr ${at}`, 'rrqr', A, options, reveals(A, rank, 'tournament'), { ...more, route });
    add(`rank ${at}`, 'rank', A, options, (found) => expect(found).toBe(rank), { ...more, route });
    if (!options.rcond) add(`nullSpace ${at}`, 'nullSpace', A, {}, spans(A, rank), { ...more, route });
  }
  for (const form of [undefined, 'columns'])
    add(
      `pipelined rrqr of ${name}, dealt by ${form ?? 'rows'}`,
      'rrqr',
      A,
      { ...options, method: 'pipelined' },
      reveals(A, rank, 'pipelined'),
      { ...more, form, route: undefined },
    );
}

for (const [at, [dtype, order]] of layouts.entries()) {
  const [how, split] = Object.entries(splits)[at % 3];
  const [rows, cols] = [
    [150, 22],
    [37, 33],
    [25, 58],
    [30, 30],
  ][at];
  const A = convert(withSpectrum(rows, cols, geometric(13, 30)), dtype, order);
  addAll(`${rows} × ${cols} ${dtype} by ${order}, ${how}`, A, 13, { split });
}

const square = { route: gridOf(4) };
const oneHot = fromEntries(60, 7, (i, j) => (j === 0 ? 1 : j === 6 ? 0 : Number(i % 5 === j - 1)));
for (const [name, A, rank] of [
  ['an intercept, a one-hot block and a zero column', oneHot, 5],
  ['full rank', gaussian(21, 19), 19],
  ['a wide matrix of full rank', gaussian(9, 31), 9],
  ['zeros', fromEntries(9, 11, () => 0), 0],
  ['fewer columns than ranks', gaussian(3, 2), 2],
  ['no columns', fromEntries(5, 0, () => 0), 0],
  ['entries near 1e150', copy(withSpectrum(20, 18, geometric(7, 10)), 'row', 1e150), 7],
  ['entries near 1e-150', copy(withSpectrum(20, 18, geometric(7, 10)), 'row', 1e-150), 7],
])
  addAll(name, A, rank, square);
// Column pivoting leaves Kahan's matrix as it is, with a last pivot a million times too large.
addAll("Kahan's matrix", kahan(50, 0.5), 49, square, { rcond: 1e-9 });
addAll(
  'singular values with no gap',
  withSpectrum(
    40,
    40,
    values(40, (i) => 2 ** -i),
  ),
  20,
  square,
  { rcond: 1.5 * 2 ** -20 },
);

const exponent = withSpectrum(
  70,
  64,
  values(64, (i) => 10 ** (-(i - 1) / 11)),
);
for (const rank of [0, 10, 40])
  for (const [name, options, more] of [
    ['after TSQR', { method: 'tournament' }, { route: () => ({ method: 'tsqr' }) }],
    ['on a grid', { method: 'tournament' }, square],
    ['pipelined', { method: 'pipelined' }, {}],
  ])
    add(
      `rrqr to rank ${rank}, ${name}`,
      'rrqr',
      exponent,
      { ...options, rank },
      reveals(exponent, rank, options.method),
      more,
    );
add(
  'the diagonal from tournaments is within a factor of 10 of the singular values, as Grigori reports',
  'rrqr',
  exponent,
  { factors: 'none' },
  ({ Q, R }) => {
    expect(Q).toBeUndefined();
    const ratios = Array.from(spectrum(exponent), (value, i) =>
      Math.abs(Math.log10(Math.abs(R.get(i, i)) / value)),
    );
    expect(Math.max(...ratios)).toBeLessThan(1);
  },
  square,
);
const kahanAmongOthers = fromEntries(70, 72, (i, j) => (i < 30 && j < 30 ? kahan(30, 0.7).get(i, j) : 0));
add(
  "method: 'strong' makes its exchanges at a low rank too",
  'rrqr',
  kahanAmongOthers,
  { rank: 29, method: 'strong' },
  reveals(kahanAmongOthers, 29, 'strong'),
  { route: gridOf(1) },
);
const redundant = withSpectrum(18, 40, geometric(11, 10));
add('rank of columns', 'rank', redundant, {}, (found) => expect(found).toBe(11), { form: 'columns' });
add('nullSpace of columns', 'nullSpace', redundant, {}, spans(redundant, 11), { form: 'columns' });
add('rrqr of columns', 'rrqr', redundant, { method: 'tournament' }, reveals(redundant, 11, 'tournament'), {
  form: 'columns',
});
add('pca of columns', 'pca', redundant, {}, undefined, {
  form: 'columns',
  error: /^ERR_INVALID_OPTION: pca needs a ShardedMatrix of rows/,
});
const spoilt = fromEntries(9, 12, (i, j) => (i === 2 && j === 11 ? Number.NaN : i + j));
add('NaN among columns', 'rrqr', spoilt, {}, undefined, {
  form: 'columns',
  error: /^ERR_NOT_FINITE.*row 2, column 11/,
});
for (const twin of ['', 'Async']) {
  const failing = { failAt: 5, twin, error: /^E_OWN: .*stop/ };
  add(
    `a ring fails on all ranks if one throws in rrqr${twin}`,
    'rrqr',
    exponent,
    { method: 'pipelined' },
    undefined,
    failing,
  );
  add(`rrqr${twin} then succeeds`, 'rrqr', redundant, {}, reveals(redundant, 11, 'tournament'), { twin });
}

// Bischof's tables 4.4 and 4.5, on 8 processors: the columns that are accepted at a threshold of 1e-7, and the largest
// condition number of their triangle in his 50 trials.
for (const [name, sigma, [fewest, most], worst] of [
  ['break 1', (i) => (i < 100 ? 1 : 1e-9), [99, 99], 8],
  ['break 9', (i) => (i < 92 ? 1 : 1e-9), [91, 91], 46],
  ['exponential', (i) => 10 ** (-(i - 1) / 11), [72, 76], 1.6e7],
])
  for (const seed of [1, 2, 3]) {
    const A = withSpectrum(100, 100, values(100, sigma), seed);
    const check = ({ R, accepted }) => {
      expect(accepted).toBeGreaterThanOrEqual(fewest);
      expect(accepted).toBeLessThanOrEqual(most);
      const s = spectrum(R.slice({ rows: [0, accepted], cols: [0, accepted] }));
      expect(s[0] / s.at(-1)).toBeLessThanOrEqual(worst);
    };
    const options = { factors: 'none', rcond: 1e-7 / Math.max(...columnNorms(A)) };
    add(`controlled local pivoting on ${name}, trial ${seed}`, 'pipeline', A, options, check, {
      from: 8,
      route: () => ({}),
    });
  }
const reversed = permuted(kahan(50, 0.5), indexRange(50).reverse());
add(
  "controlled local pivoting finds the null space of Kahan's matrix with its columns reversed",
  'pipeline',
  reversed,
  { factors: 'none', rcond: 1e-7 },
  ({ accepted }) => expect(accepted).toBe(49),
  { from: 8, route: () => ({}) },
);

const interpolates =
  (A, { side, rank, tol }) =>
  (found) => {
    const { indices, coefficients, error, converged } = found;
    const [S, X] = side === 'rows' ? [A.T, coefficients.T] : [A, coefficients];
    expect([new Set(indices).size, X.rows, X.cols, X.dtype]).toEqual([
      found.rank,
      found.rank,
      S.cols,
      A.dtype,
    ]);
    expect([converged, found.rank]).toEqual([true, rank ?? found.rank]);
    expect(X.select({ cols: indices }).toArray()).toEqual(
      Array.from(indices, (_, i) => Array.from(indices, (_, j) => Number(i === j))),
    );
    const left = minus(float64(S), times(float64(S.select({ cols: indices })), float64(X)));
    const rounding = 100 * epsilon(A.dtype);
    expect(Math.abs(norm(left) - error * norm(A))).toBeLessThanOrEqual((rounding + 1e-3 * error) * norm(A));
    const s = spectrum(A);
    if (tol !== undefined) expect(error).toBeLessThanOrEqual(tol);
    expect(norm2(left)).toBeLessThanOrEqual(
      strongBound(found.rank, S.cols) * (s[found.rank] ?? 0) + rounding * s[0],
    );
  };

for (const [at, [dtype, order]] of layouts.entries())
  for (const side of ['columns', 'rows']) {
    const [how, split] = Object.entries(splits)[at % 3];
    const [rows, cols] = [
      [300, 30],
      [40, 90],
      [60, 60],
      [30, 200],
    ][at];
    const A = convert(withSpectrum(rows, cols, geometric(30, 1e4)), dtype, order);
    for (const goal of [{ rank: 6 }, { tol: 2e-3 }]) {
      const options = { ...goal, side };
      const check = (found, alone) => {
        interpolates(A, options)(found);
        expect(found.method).toBe('tournament');
        expect(found.rank).toBeLessThanOrEqual(alone().rank + 1);
        // The matches among columns are those of one process.
        if (goal.rank && side === 'columns' && dtype === 'float64')
          expect(found.indices).toEqual(alone().indices);
      };
      add(
        `${side} of ${rows} × ${cols} ${dtype} by ${order}, ${how}, ${Object.keys(goal)}`,
        'interpolative',
        A,
        options,
        check,
        {
          split,
          alone: { ...options, method: 'tournament' },
        },
      );
    }
  }
for (const side of ['columns', 'rows'])
  for (const [name, A, goal] of [
    ['more than its rank', redundant, { rank: 15 }],
    ['a tolerance near rounding', redundant, { tol: 1e-13 }],
    ['none', redundant, { rank: 0 }],
    ['a tolerance of 1', redundant, { tol: 1 }],
    ['zeros', fromEntries(6, 9, () => 0), { rank: 2 }],
    ['entries near 1e150', copy(redundant, 'row', 1e150), { rank: 5 }],
    ['entries near 1e-150', copy(redundant, 'row', 1e-150), { rank: 5 }],
  ])
    add(
      `interpolative ${side}: ${name}`,
      'interpolative',
      A,
      { ...goal, side },
      interpolates(A, { ...goal, side }),
    );
add(
  'interpolative by another method',
  'interpolative',
  exponent,
  { rank: 5, method: 'osinsky' },
  (found, alone) => {
    expect([found.method, found.indices]).toEqual(['osinsky', alone().indices]);
    expectClose(found.coefficients, alone().coefficients);
  },
);
add(
  'interpolative says when a cap on the rank keeps it from tol',
  'interpolative',
  redundant,
  { rank: 3, tol: 1e-6 },
  (found) => {
    expect([found.rank, found.converged]).toEqual([3, false]);
    const approximation = times(redundant.select({ cols: found.indices }), found.coefficients);
    expect(found.error).toBeCloseTo(relativeError(redundant, approximation), 10);
  },
);
add(
  'interpolative rows by another method',
  'interpolative',
  exponent,
  { rank: 5, side: 'rows', method: 'qr' },
  undefined,
  {
    error: /^ERR_INVALID_OPTION.*only the method 'tournament'/,
  },
);

for (const side of ['columns', 'rows'])
  add(
    `interpolative keeps no ${side} that only chase rounding`,
    'interpolative',
    convert(withSpectrum(40, 60, geometric(5, 10)), 'float32', 'row'),
    { tol: 1e-10, side },
    ({ rank, converged }) => expect([rank, converged]).toEqual([5, false]),
  );

const shapes = fc.record({
  rows: fc.integer({ min: 1, max: 24 }),
  cols: fc.integer({ min: 1, max: 24 }),
  share: fc.integer({ min: 1, max: 4 }),
  block: fc.integer({ min: 1, max: 7 }),
  shape: fc.nat(2),
  weights: fc.array(fc.constantFrom(0, 1, 3, 20), { minLength: 4, maxLength: 4 }),
  seed: fc.nat(1000),
});
for (const { rows, cols, share, block, shape, weights, seed } of fc.sample(shapes, { seed: 1, numRuns: 8 })) {
  const rank = Math.ceil((share * Math.min(rows, cols)) / 4);
  const more = { split: (m, p) => deal(m, p, weights), route: Object.values(grids(block))[shape] };
  addAll(
    `${rows} × ${cols} in blocks of ${block}, dealt as ${weights}`,
    withSpectrum(rows, cols, geometric(rank, 10), seed),
    rank,
    more,
    { rcond: 1e-10 },
  );
}

describeMpi('pivots', (launcher) => cases.describe(launcher));
