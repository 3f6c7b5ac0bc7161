// CAQR, CALU and CholeskyQR2 on grids of ranks, against one process and LAPACK.
import fc from 'fast-check';
import { Matrix } from 'rankwise';
import { describe, expect } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { columnScaled, convert, gaussian, geometric, withSpectrum } from '../../bench/gallery.js';
import { hosts } from '../../bench/mpirun.js';
import {
  copy,
  float64,
  fromEntries,
  lapackLstsq,
  minus,
  norm,
  orthogonalityDefect,
  relativeError,
  times,
} from '../../bench/reference.js';
import { expectClose, layouts } from '../support/checks.js';
import { agreesAsLstsq, agreesAsQr, asMatrix, expectQr } from './agreement.js';
import { Cases, deal, gridOf, grids, splits } from './deals.js';
import { describeMpi } from './support.js';

const cases = new Cases();
const { add } = cases;

/** The residual is what rounding A and b would cause. */
const solves = (A, b) => (found, alone) => {
  const [x, single] = [found, alone()].map((M) => (M instanceof Matrix ? M : asMatrix(M)));
  expect([x.rows, x.cols, x.dtype]).toEqual([single.rows, single.cols, A.dtype]);
  const residual = norm(minus(times(float64(A), float64(x)), float64(b)));
  expect(residual).toBeLessThanOrEqual(4 * epsilon(A.dtype) * norm(A) * norm(x));
  expect(relativeError(single, x)).toBeLessThan(1e4 * epsilon(A.dtype));
};

for (const [at, [dtype, order]] of layouts.entries()) {
  const [how, split] = Object.entries(splits)[at % 3];
  const name = `${dtype} by ${order}, ${how}`;
  const [A, S] = [withSpectrum(47, 41, geometric(41, 20)), withSpectrum(43, 43, geometric(43, 50))].map((M) =>
    convert(M, dtype, order),
  );
  const [b, c] = [47, 43].map((rows) => convert(gaussian(rows, order === 'row' ? 1 : 3), dtype, order));
  const sides = (M) => ({ split, b: M, vector: M.cols === 1 });
  for (const method of ['caqr', 'choleskyQR2-3d'])
    add(`${method} of ${name}`, 'qr', A, { method, gather: at % 2 === 0 }, agreesAsQr(A, method), {
      split,
      alone: {},
    });
  add(`solve of ${name}`, 'solve', S, {}, solves(S, c), sides(c));
  const errors = { standardErrors: true };
  add(`lstsq of ${name}`, 'lstsq', A, { ...errors, method: 'caqr' }, agreesAsLstsq, {
    ...sides(b),
    alone: errors,
  });
  for (const [shape, route] of Object.entries(grids(3 + at))) {
    add(`caqr of ${name}, on ${shape}`, 'qr', A, {}, agreesAsQr(A, 'caqr'), { split, route });
    add(`calu of ${name}, on ${shape}`, 'solve', S, {}, solves(S, c), { ...sides(c), route });
    add(`lstsq of ${name}, on ${shape}`, 'lstsq', A, errors, agreesAsLstsq, { ...sides(b), route });
  }
}

const cube = { route: () => ({ c: 2, d: 2 }), from: 8 };
for (const condition of [1e2, 1e5, 1e7, 1e10, 1e15]) {
  const A = withSpectrum(70, 61, geometric(61, condition));
  const isAccurate = (found) => {
    expect(norm(orthogonalityDefect(found.Q)) / Math.sqrt(61)).toBeLessThan(2e-15);
    expect(relativeError(A, times(found.Q, found.R))).toBeLessThan(2e-15);
  };
  for (const method of ['caqr', 'choleskyQR2-3d'])
    add(`${method} at κ = ${condition.toExponential()}`, 'qr', A, { method }, (found) => {
      isAccurate(found);
      // CholeskyQR2 holds up to κ near 1/√ε, and must hand over beyond.
      expect(found.method === method).toBe(method === 'caqr' || condition < 1e8);
    });
  if (condition < 1e8) add(`a cube at κ = ${condition.toExponential()}`, 'qr', A, {}, isAccurate, cube);
}
for (const n of [1, 2, 3, 5, 8, 9, 17]) {
  const A = gaussian(n + 2, n, n);
  add(`a cube with ${n} columns`, 'qr', A, {}, agreesAsQr(A, 'choleskyQR2-3d'), cube);
}
const graded = columnScaled(40, 33, 1e100);
add(
  'a cube with columns in very different units',
  'qr',
  graded,
  {},
  agreesAsQr(graded, 'choleskyQR2-3d'),
  cube,
);

const hard = {
  'exact rank 5': withSpectrum(30, 24, geometric(5, 10)),
  zeros: fromEntries(12, 10, () => 0),
  'fewer rows than ranks': gaussian(2, 2),
  'no columns': fromEntries(5, 0, () => 0),
  'no rows': fromEntries(0, 0, () => 0),
  'a tall matrix': gaussian(200, 5),
  'entries near 1e150': copy(gaussian(20, 19), 'row', 1e150),
  'entries near 1e-150': copy(gaussian(20, 19), 'row', 1e-150),
};
for (const [name, A] of Object.entries(hard))
  for (const method of ['caqr', 'choleskyQR2-3d'])
    add(`${method} of ${name}`, 'qr', A, { method }, (found) => expectQr(A, found));

const near = gaussian(31, 29);
for (const method of ['caqr', 'choleskyQR2-3d', 'tsqr'])
  add(
    `${method} without Q, and with R dealt out`,
    'qr',
    near,
    { method, factors: 'none', gather: false, order: 'col' },
    (found, alone, ranks, outcomes) => {
      expect(found.Q).toBeUndefined();
      expectClose(found.R, alone().R);
      const even = outcomes.map((_, rank) => [Math.ceil((29 - rank) / ranks), 'col']);
      expect(outcomes.map(({ result: { R } }) => [R.rows, R.order])).toEqual(even);
    },
    { alone: {} },
  );

const square = { route: gridOf(4) };
const rightSide = gaussian(31, 2);
const reports = (method, check) => (found, alone) => {
  check(found, alone);
  expect(found.method === 'caqr').toBe(method === 'caqr');
};
const weights = Float64Array.from({ length: 31 }, (_, i) => (i === 3 ? 0 : 1 + (i % 5)));
for (const [name, options, more, method] of [
  ['a ridge', { ridge: 0.3 }, {}, 'caqr'],
  ['weights', { standardErrors: true }, { weights }, 'caqr'],
  ['rcond', { rcond: 0.2 }, {}, 'another'],
  ['a method for the triangle', { method: 'svd', ridge: 2 }, {}, 'another'],
])
  add(`lstsq on a grid with ${name}`, 'lstsq', near, options, reports(method, agreesAsLstsq), {
    ...square,
    ...more,
    b: rightSide,
  });
for (const unit of [1e-3, 1e-18, 1e-100])
  add(
    `lstsq on a grid with a ridge ${1 / unit} times the data`,
    'lstsq',
    copy(near, 'row', unit),
    { ridge: 1 },
    reports('caqr', agreesAsLstsq),
    { ...square, b: rightSide },
  );
const deficient = withSpectrum(31, 29, geometric(20, 10));
for (const ridge of [0, 1e-40])
  add(
    `lstsq on a grid without full rank, and a ridge of ${ridge}`,
    'lstsq',
    deficient,
    { ridge },
    ({ x, rank }) => {
      expect(rank).toBe(20);
      expectClose(asMatrix(x), lapackLstsq(deficient, rightSide).x);
    },
    { ...square, b: rightSide },
  );
const [exact, ones] = [gaussian(24, 24), fromEntries(24, 1, () => 1)];
add(
  'lstsq on a grid of a square matrix',
  'lstsq',
  exact,
  {},
  ({ x, residualNorm }) => {
    expectClose(asMatrix(x), lapackLstsq(exact, ones).x);
    expect(residualNorm).toBeLessThan(1e-12);
  },
  { ...square, b: ones, vector: true },
);

const units = (i) => 10 ** (12 * ((i % 5) - 2));
for (const [name, A] of Object.entries({
  'rows in very different units': fromEntries(24, 24, (i, j) => units(i) * exact.get(i, j)),
  'columns in very different units': fromEntries(24, 24, (i, j) => units(j) * exact.get(i, j)),
  'a permutation': fromEntries(24, 24, (i, j) => Number((7 * i + 3) % 24 === j)),
}))
  add(`solve of ${name}`, 'solve', A, {}, solves(A, ones), { ...square, b: ones });
const singular = { ...square, b: ones, error: /^ERR_SINGULAR.*Use lstsq/ };
add('solve of rank 23', 'solve', withSpectrum(24, 24, geometric(23, 10)), {}, undefined, singular);
add(
  'solve with a column of zeros',
  'solve',
  fromEntries(24, 24, (i, j) => (j === 9 ? 0 : exact.get(i, j))),
  {},
  undefined,
  singular,
);
add('solve of a tall A', 'solve', near, {}, undefined, {
  b: rightSide,
  error: /^ERR_SHAPE.*lstsq takes any shape/,
});
// Partial pivoting doubles the last column at every step.
const wilkinson = fromEntries(40, 40, (i, j) => (j === 39 || i === j ? 1 : i > j ? -1 : 0));
const growing = gaussian(40, 1);
add(
  'solve mends what the growth of the factors has cost',
  'solve',
  wilkinson,
  {},
  (x) => expectClose(x, lapackLstsq(wilkinson, growing).x),
  { ...square, b: growing },
);

// The call after each of these shows that no message was left behind.
for (const failAt of [1, 3])
  for (const twin of ['', 'Async']) {
    const failing = { failAt, twin, error: /^E_OWN: .*stop/, split: splits.even };
    const name = `${twin} fails on all ranks if one throws at report ${failAt}`;
    add(`caqr${name}`, 'qr', near, { method: 'caqr' }, undefined, failing);
    add(`solve${name}`, 'solve', exact, {}, undefined, { ...failing, b: ones });
    add(`solve${twin} then succeeds`, 'solve', exact, {}, solves(exact, ones), { twin, b: ones });
  }
add('a cube fails on all ranks if one throws', 'qr', near, {}, undefined, {
  ...cube,
  failAt: 1,
  error: /^E_OWN/,
});

const shapes = fc.record({
  cols: fc.integer({ min: 1, max: 24 }),
  extra: fc.integer({ min: 0, max: 12 }),
  block: fc.integer({ min: 1, max: 9 }),
  shape: fc.nat(2),
  weights: fc.array(fc.constantFrom(0, 1, 3, 20), { minLength: 4, maxLength: 4 }),
  seed: fc.nat(1000),
});
for (const { cols, extra, block, shape, weights, seed } of fc.sample(shapes, { seed: 1, numRuns: 12 })) {
  const [A, S] = [extra, 0].map((more) => withSpectrum(cols + more, cols, geometric(cols, 10), seed));
  const more = { split: (m, p) => deal(m, p, weights), route: Object.values(grids(block))[shape] };
  const at = `${A.rows} × ${cols} in blocks of ${block}, dealt as ${weights}`;
  const [b, c] = [A, S].map(({ rows }) => gaussian(rows, 2, seed));
  add(`caqr of ${at}`, 'qr', A, {}, agreesAsQr(A, 'caqr'), more);
  add(`lstsq of ${at}`, 'lstsq', A, {}, ({ x }) => expectClose(asMatrix(x), lapackLstsq(A, b).x), {
    ...more,
    b,
  });
  add(`calu of the square of ${at}`, 'solve', S, {}, solves(S, c), { ...more, b: c });
}

// Seventeen ranks make two cubes, and leave one rank idle.
const stacked = new Cases();
stacked.add(
  'a stack of cubes',
  'qr',
  near,
  { method: 'choleskyQR2-3d' },
  agreesAsQr(near, 'choleskyQR2-3d'),
  { alone: {} },
);

describeMpi('grids', (launcher) => {
  cases.describe(launcher);
  describe.skipIf(hosts)('on more ranks than there are hosts', () => stacked.describe(launcher, [17]));
});
