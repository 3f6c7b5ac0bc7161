// Every driver on 1 to 8 ranks, against the same call in one process, LAPACK, and known spectra.
import fc from 'fast-check';
import { Matrix } from 'rankwise';
import { expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { coherent, convert, gaussian, geometric, values, withSpectrum } from '../../bench/gallery.js';
import {
  columnNorms,
  copy,
  fromEntries,
  lapackLstsq,
  norm,
  optimalRank,
  orthogonalityDefect,
  relativeError,
  spectrum,
  svdError,
  times,
} from '../../bench/reference.js';
import { expectClose, expectSvd, largestRelativeError, layouts, residuals } from '../support/checks.js';
import { agreesAsLstsq, agreesAsPca, agreesAsQr, agreesAsSvd, asMatrix, expectQr } from './agreement.js';
import { Cases, deal, splits } from './deals.js';
import { describeMpi, revive } from './support.js';

const cases = new Cases();
const { add } = cases;

const qrCalls = [
  ...['tsqr', 'choleskyQR2', 'gramSchmidt'].map((method) => [method, 'qr', { method }]),
  ['rpCholeskyQR', 'rpCholeskyQR', {}],
  ['rpCholeskyQR', 'rpCholeskyQR', { sketch: 'sparse', seed: 7 }],
];

const shifted = (A, mean) => fromEntries(A.rows, A.cols, (i, j) => A.get(i, j) + mean * (1 + j));
const decaying = withSpectrum(
  400,
  90,
  values(90, (i) => 1 / i),
);

for (const [dtype, order] of layouts)
  for (const [how, split] of Object.entries(splits)) {
    const [at, close] = [`${dtype} by ${order}, ${how}`, dtype === 'float32' ? 1e-4 : 1e-10];
    const [A, L, X] = [withSpectrum(301, 14, geometric(14, 20)), decaying, shifted(decaying, 0.1)].map((M) =>
      convert(M, dtype, order),
    );
    for (const [method, caller, options] of qrCalls)
      add(`${method} ${options.sketch ?? ''} of ${at}`, caller, A, options, agreesAsQr(A, method), { split });
    const b = convert(gaussian(301, order === 'row' ? 1 : 3), dtype, order);
    add(
      `lstsq of ${at}`,
      'lstsq',
      convert(gaussian(301, 14), dtype, order),
      { standardErrors: true },
      agreesAsLstsq,
      { split, b, vector: b.cols === 1 },
    );
    add(`rbki of ${at}`, 'rbki', L, { rank: 6 }, agreesAsSvd(L, close), { split });
    add(`farPCA of ${at}`, 'farPCA', L, { tol: 0.2 }, agreesAsSvd(L, close), { split });
    add(`pca of ${at}`, 'pca', X, { components: 4, scale: order === 'col' }, agreesAsPca(close), { split });
  }

// Mijić et al. take singular values in equal ratios, and both of their measures stay at rounding level.
for (const condition of [1e4, 1e8, 1e12, 1e15]) {
  const A = withSpectrum(900, 60, geometric(60, condition));
  for (const [method, caller, options] of qrCalls)
    add(
      `${method} ${options.sketch ?? ''} at κ = ${condition.toExponential()}`,
      caller,
      A,
      options,
      (found) => {
        expect(norm(orthogonalityDefect(found.Q)) / Math.sqrt(60)).toBeLessThan(1e-14);
        expect(relativeError(A, times(found.Q, found.R))).toBeLessThan(1e-14);
        // CholeskyQR2 holds up to κ near 1/√ε, and must hand over beyond.
        if (method !== 'choleskyQR2' || condition < 1e7) expect(found.method).toBe(method);
        else if (condition > 1e9) expect(found.method).toBe('rpCholeskyQR');
      },
    );
}

const hard = {
  'rows that all lie in one shard, at κ = 1e15': coherent(400, 20, 1e15),
  'exact rank 5': withSpectrum(200, 20, geometric(5, 10)),
  zeros: fromEntries(50, 6, () => 0),
  'a square': gaussian(9, 9),
  'fewer rows than ranks': gaussian(2, 2),
  'no columns': fromEntries(5, 0, () => 0),
  'entries near 1e150': copy(gaussian(60, 5), 'row', 1e150),
  'entries near 1e-150': copy(gaussian(60, 5), 'row', 1e-150),
};
for (const [name, A] of Object.entries(hard)) {
  for (const [method, caller, options] of qrCalls)
    add(`${method} ${options.sketch ?? ''} of ${name}`, caller, A, options, (found) => expectQr(A, found), {
      split: splits.even,
    });
  for (const caller of ['rbki', 'farPCA', 'svd'])
    add(
      `${caller} of ${name}`,
      caller,
      A,
      { rank: Math.min(8, A.cols) },
      (found) => {
        const exact = spectrum(A);
        expectSvd(A, found);
        expect(found.s).toHaveLength(Math.min(8, A.cols));
        for (const [i, value] of found.s.entries())
          expect(Math.abs(value - exact[i])).toBeLessThanOrEqual(1e-8 * exact[0]);
      },
      { split: splits.even },
    );
}

// The ranks without rows must learn that the sketch failed, and draw again too.
const broad = gaussian(600, 60);
add(
  'rpCholeskyQR with a sketch that is too small',
  'rpCholeskyQR',
  broad,
  { oversample: 0 },
  (found) => expectQr(broad, found),
  { split: splits['all on the last rank'] },
);

const tall = gaussian(120, 7);
add('qr by default, in place, by columns', 'qr', tall, { overwrite: true, order: 'col' }, (found) => {
  expectQr(tall, found);
  expect([found.method, found.R.order]).toEqual(['choleskyQR2', 'col']);
});
add('qr without Q', 'qr', tall, { factors: 'none', method: 'tsqr' }, (found, alone) => {
  const single = alone();
  expect(found.Q).toBeUndefined();
  expectClose(found.R, single.R);
});

const oneHot = fromEntries(120, 6, (i, j) => (j === 0 ? 1 : j === 5 ? 0 : Number(i % 4 === j - 1)));
const b = gaussian(120, 1);
add(
  'lstsq with an intercept, a one-hot block and a zero column',
  'lstsq',
  oneHot,
  {},
  (found) => {
    expect(found.rank).toBe(4);
    expectClose(asMatrix(found.x), lapackLstsq(oneHot, b).x);
  },
  { b },
);
add('lstsq with a ridge', 'lstsq', tall, { ridge: 3 }, agreesAsLstsq, { b });
for (const scale of [1e150, 1e-150])
  add(`lstsq of entries near ${scale}`, 'lstsq', copy(tall, 'row', scale), {}, agreesAsLstsq, {
    b: copy(b, 'row', scale),
  });
const steep = withSpectrum(120, 7, geometric(7, 1e10));
add(
  'lstsq at κ = 1e10, where the normal equations have no digit',
  'lstsq',
  steep,
  {},
  (found) => {
    expect(
      largestRelativeError(
        found.x.data,
        values(7, () => 1),
      ),
    ).toBeLessThan(30 * 1e10 * epsilon('float64'));
  },
  {
    b: times(
      steep,
      fromEntries(7, 1, () => 1),
    ),
  },
);

const slow = values(300, (i) => i ** -0.1);
const repeated = values(60, (i) => (i <= 15 ? 1 : 1 / i));
for (const [name, A, s, rank] of [
  ['a slow decay, with restarts', withSpectrum(500, 300, slow), slow, 10],
  ['fifteen equal values', withSpectrum(200, 60, repeated), repeated, 20],
  ['a wide matrix', withSpectrum(60, 200, repeated), repeated, 20],
])
  add(`rbki of ${name}`, 'rbki', A, { rank, accuracy: 1e-9 }, (found) => {
    expectSvd(A, found);
    expect([found.converged, found.s.length]).toEqual([true, rank]);
    expect(largestRelativeError(found.s, s)).toBeLessThan(1e-12);
    for (const R of residuals(A, found)) expect(Math.max(...columnNorms(R))).toBeLessThan(1e-9);
  });

const fast = values(25, (i) => Math.exp(-i));
for (const [name, A, s, tol, method] of [
  ['σ = 1/i', decaying, values(90, (i) => 1 / i), 0.15, 'farPCA'],
  ['exact rank 25 with σ = e^-i', withSpectrum(200, 80, fast), fast, 1e-6, 'farPCA-stable'],
  ['a wide matrix', withSpectrum(30, 200, fast), fast, 1e-6, 'farPCA-stable'],
])
  add(`farPCA of ${name}`, 'farPCA', A, { tol, blockSize: 20 }, (found) => {
    expectSvd(A, found);
    expect([found.method, found.converged]).toEqual([method, true]);
    expect(svdError(A, found)).toBeLessThanOrEqual(tol);
    expect(found.rank).toBeLessThanOrEqual(optimalRank(s, tol) + 1);
  });

for (const method of ['rbki', 'farPCA', 'covariance', 'qr']) {
  add(
    `pca by ${method}, at a mean of 1e9`,
    'pca',
    shifted(decaying, 1e9),
    { components: 3, method },
    agreesAsPca(1e-10),
  );
  add(`svd by ${method}`, 'svd', decaying, { rank: 5, method }, agreesAsSvd(decaying, 1e-10));
}
add('svd in full', 'svd', tall, {}, agreesAsSvd(tall, 1e-12));
add('svd of a wide matrix, in full', 'svd', tall.T, {}, agreesAsSvd(tall.T, 1e-12));
for (const A of [withSpectrum(200, 80, fast), withSpectrum(40, 200, fast)])
  add(`svd of ${A.rows} × ${A.cols} to 1e-9`, 'svd', A, { tol: 1e-9, method: 'farPCA' }, (found) => {
    expectSvd(A, found);
    expect(svdError(A, found)).toBeLessThanOrEqual(1e-9);
    expect(found.rank).toBe(optimalRank(fast, 1e-9));
  });
const inMixedUnits = fromEntries(400, 3, (i, j) => [3e5, 15, 0.1][j] * Math.sin((1 + 0.37 * j) * i));
add(
  'float32 pca of mixed units',
  'pca',
  convert(inMixedUnits, 'float32', 'row'),
  { whiten: true },
  agreesAsPca(1e-4),
);
const withSentinel = convert(
  fromEntries(200, 6, (i, j) => (i === 0 ? -99_999 : Math.sin((1 + 0.37 * j) * i))),
  'float32',
  'row',
);
const planted = [1, 2, -3, 0, 0, 0];
for (const method of [undefined, 'lsqr', 'cholesky'])
  add(
    `float32 lstsq with a sentinel row, by ${method}`,
    'lstsq',
    withSentinel,
    { method },
    ({ x, converged }) =>
      expect([converged, ...x]).toEqual([true, ...planted.map((value) => expect.closeTo(value, 1))]),
    { b: convert(times(withSentinel, Matrix.wrap(planted, 6, 1)), 'float32', 'row'), vector: true },
  );
add('pca to a share of the variance', 'pca', shifted(decaying, 1), { variance: 0.9 }, agreesAsPca(1e-7));
add('pca of a wide matrix', 'pca', shifted(decaying.T, 1), { components: 3 }, agreesAsPca(1e-7));
add(
  'pca of everything, with a constant column',
  'pca',
  Matrix.from([
    [1, 5],
    [2, 5],
    [4, 5],
  ]),
  { scale: true },
  (found, alone) => {
    const single = alone();
    expect(revive(found.components).toArray()).toEqual(single.components.toArray());
    expect(found.explainedVariance[0]).toBeCloseTo(1, 14);
  },
);

const shapes = fc.record({
  cols: fc.integer({ min: 1, max: 12 }),
  extra: fc.integer({ min: 1, max: 60 }),
  weights: fc.array(fc.constantFrom(0, 1, 3, 20), { minLength: 4, maxLength: 4 }),
  seed: fc.nat(1000),
});
for (const { cols, extra, weights, seed } of fc.sample(shapes, { seed: 1, numRuns: 15 })) {
  const A = withSpectrum(cols + extra, cols, geometric(cols, 10), seed);
  const [at, more] = [`${A.rows} × ${cols} dealt as ${weights}`, { split: (m, p) => deal(m, p, weights) }];
  for (const [method, caller, options] of qrCalls)
    add(
      `${method} ${options.sketch ?? ''} of ${at}`,
      caller,
      A,
      options,
      (found) => expectQr(A, found),
      more,
    );
  add(`lstsq of ${at}`, 'lstsq', A, {}, agreesAsLstsq, { ...more, b: gaussian(A.rows, 2, seed) });
  for (const caller of ['rbki', 'farPCA'])
    add(`${caller} of ${at}`, caller, A, { rank: Math.ceil(cols / 2), seed }, agreesAsSvd(A, 1e-10), more);
  add(`pca of ${at}`, 'pca', A, { components: 1 }, agreesAsPca(1e-10), more);
}

describeMpi('results', ({ save, run }) => {
  cases.describe({ save, run });

  test('Async twins give the same bits', () => {
    const calls = cases.all
      .filter(({ name }) => name.endsWith('float32 by col, uneven'))
      .map((one) => cases.callOf(save, one, 4));
    expect(calls).toHaveLength(9);
    for (const results of run('calls', 4, [...calls, ...calls.map((call) => ({ ...call, twin: 'Async' }))]))
      expect(results.slice(9).map(({ result }) => result)).toEqual(
        results.slice(0, 9).map(({ result }) => result),
      );
  });

  test('A is never gathered: twenty times the rows take no more bytes, and reductions are as few as the papers say', () => {
    // Reductions beside the norm of A and the end of the call.
    const calls = [
      ['qr', { method: 'tsqr' }, 1],
      ['qr', { method: 'choleskyQR2' }, 2],
      ['qr', { method: 'gramSchmidt' }, 2 + 4 * 2],
      ['rpCholeskyQR', {}],
      ['lstsq', {}],
      ['rbki', { rank: 3 }],
      ['farPCA', { tol: 0.1 }],
      ['pca', { components: 3 }],
    ];
    const input = [2000, 40_000].flatMap((rows) => {
      const [path, sides] = [withSpectrum(rows, 30, geometric(30, 1e4)), gaussian(rows, 1)].map(save);
      return calls.map(([caller, options]) => ({
        caller,
        options,
        path,
        sides: caller === 'lstsq' ? sides : undefined,
      }));
    });
    for (const results of run('calls', 4, input))
      for (const [i, [caller, , reductions]] of calls.entries()) {
        const [few, many] = [results[i], results[i + calls.length]];
        // The matrix's name in the first message is a few characters longer.
        expect(many.bytes, caller).toBeLessThanOrEqual(few.bytes + 16);
        expect(many.bytes, caller).toBeLessThan((8 * 40_000 * 30) / 100);
        if (reductions) expect(many.reductions).toBe(reductions + 2);
      }
  });
});
