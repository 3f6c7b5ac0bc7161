// A threshold may change the speed, and never the answer. Each is found by bisection on the planner,
// and hard inputs are solved at the last size before it and the first one after.
import { readdirSync, readFileSync } from 'node:fs';
import { eigh, hqrrp, info, lstsq, Matrix, nnls, qr, svd } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import * as costs from '#lib/plan/costs.js';
import { planEigen } from '#lib/plan/eigen.js';
import { affordsDenseCopy, planFileLstsq, planLstsq, refines } from '#lib/plan/lstsq.js';
import { planNnls } from '#lib/plan/nnls.js';
import { panelWidth, planQr, scratchLimit } from '#lib/plan/qr.js';
import { planSvd } from '#lib/plan/svd.js';
import { blockWidth } from '#lib/plan/widths.js';
import { convert, geometric, withSpectrum } from '../../bench/gallery.js';
import { copy, fromEntries, permuted, svdError, times } from '../../bench/reference.js';
import { onDisk } from '../disk/support.js';
import { dense, sparse } from '../plan/support.js';
import { violation } from '../solve/bounds.js';
import { dtypes, expectClose, expectOrthonormal, expectSvd, toSparse } from '../support/checks.js';
import { everyOrder, withTuning } from '../support/tuning.js';
import { spectrumOf, tableOf } from './data.js';
import { expectFit, expectValues, problemOn } from './verdicts.js';

const { simd } = info();

/** A table with a sentinel row, and one of mixed units whose one-hot block repeats its intercept. */
function* hardProblems(rows, cols, dtype) {
  const measured = (count, size) => Array.from({ length: count }, (_, j) => ['measured', size(j)]);
  const habits = Object.entries({ year: 8, intercept: 1, oneHot: 2 });
  yield problemOn(tableOf({ rows, dtype, sentinel: true, kinds: measured(cols, () => 6) }), 1e-3);
  yield problemOn(tableOf({ rows, dtype, kinds: [...habits, ...measured(cols - 5, (j) => j % 10)] }), 1e-3);
}

function solves(rows, cols, dtype, { sides = 1, form = (A) => A, accuracy = 0, ...options } = {}) {
  for (const problem of hardProblems(rows, cols, dtype)) {
    const B = fromEntries(rows, sides, (i) => problem.b[i]);
    const { x, rank = problem.rank, converged } = lstsq(form(problem.A), B, options);
    expect([rank, converged]).toEqual([problem.rank, true]);
    expectFit(problem, { x: Matrix.from(x.T).toArray()[sides - 1] }, `${rows} × ${cols}`, accuracy);
  }
}

/** One spectrum with clusters, and one that falls to rounding level. */
function decomposes(rows, cols, dtype, options = {}) {
  const clusters = [1, 9, 17].map((copies) => [copies, 1e-2, 0]);
  for (const expected of [spectrumOf(clusters, cols, 0.5), geometric(cols, 1 / epsilon(dtype))]) {
    const A = convert(withSpectrum(rows, cols, expected), dtype, 'row');
    const result = svd(A, options);
    expect(result.converged).toBe(true);
    if (options.tol) expect(svdError(A, result)).toBeLessThan(options.tol);
    else expectValues(result.s, true, expected, dtype, `${rows} × ${cols}`);
    if (result.U) expectSvd(A, result);
  }
}

/** Two entries in a row, and columns in mixed units. */
function staysWithin(rows, cols, dtype) {
  const entry = (i, j) => (j === i % cols || j === (i + 1) % cols ? Math.sin(i * j + 1) * 10 ** (j % 7) : 0);
  const [A, B] = [convert(fromEntries(rows, cols, entry), dtype, 'row'), fromEntries(rows, 1, Math.cos)];
  const { x, converged } = nnls(toSparse(A), B);
  expect([converged, violation(A, B, x) < 30]).toEqual([true, true]);
}

function factors(rows, cols, dtype, options = {}, driver = qr) {
  for (const { A } of hardProblems(rows, cols, dtype)) {
    const { Q, R, perm } = driver(copy(A, 'row'), options);
    const formed = Q instanceof Matrix ? Q : Q.block(0, 0, rows, cols);
    expectOrthonormal(formed);
    expectClose(times(formed, R), perm ? permuted(A, perm) : A, dtype);
  }
}

/** A sparse matrix whose largest value has more copies than are wanted. */
function findsPairs(n, dtype) {
  const A = fromEntries(n, n, (i, j) => (i === j ? Math.min(i, n - 20) / (n - 20) : 0));
  const { eigenvalues, eigenvectors, converged } = eigh(toSparse(convert(A, dtype, 'row')), { rank: 3 });
  expect([converged, ...eigenvalues]).toEqual([true, ...Array(3).fill(expect.closeTo(1, 4))]);
  expectOrthonormal(eigenvectors);
}

const lstsqPlan = (A, sides = 1) => planLstsq(A, { sides }, simd);
const drivers = (A, request) => planSvd(A, request).map(({ driver }) => driver);
const inPlace = { overwrite: true, factors: 'implicit' };
const bandsFrom40 = Object.fromEntries(
  Object.entries(everyOrder).map(([path, orders]) => [
    path,
    { ...orders, svd: 40, singularValues: 40, someEigenpairs: 40 },
  ]),
);

/** Each has the constants that it moves within reach, a range of sizes, the planner's choice, and the call. */
const thresholds = {
  'lstsq iterates on a large matrix': [
    { iterativeEntries: 2 ** 14 },
    [200, 2000],
    (m) => lstsqPlan(dense(m, 40)),
    (m, dtype) => solves(m, 40, dtype),
  ],
  'that is long': [
    { iterativeEntries: 0 },
    [100, 300],
    (m) => lstsqPlan(dense(m, 40)),
    (m, dtype) => solves(m, 40, dtype),
  ],
  'or sparse and less long': [
    { iterativeEntries: 0 },
    [50, 150],
    (m) => lstsqPlan(sparse(m, 40, m)),
    (m, dtype) => solves(m, 40, dtype, { form: toSparse }),
  ],
  'and not narrow': [
    { iterativeEntries: 0, iterativeColumns: { float64: 12, float32: 12 } },
    [8, 40],
    (n) => lstsqPlan(dense(300, n)),
    (n, dtype) => solves(300, n, dtype),
  ],
  'for few right-hand sides': [
    { iterativeEntries: 0 },
    [1, 20],
    (sides) => lstsqPlan(dense(300, 40), sides),
    (sides, dtype) => solves(300, 40, dtype, { sides }),
  ],
  'it sketches a very long matrix': [
    { iterativeEntries: 0, sketchColumns: { float64: 40, float32: 40 } },
    [400, 2000],
    (m) => lstsqPlan(dense(m, 40)),
    (m, dtype) => solves(m, 40, dtype),
  ],
  'a long one with many columns': [
    { iterativeEntries: 0, poorSketchColumns: { [simd]: 40 } },
    [200, 1000],
    (m) => lstsqPlan(dense(m, 40)),
    (m, dtype) => solves(m, 40, dtype),
  ],
  'and a long sparse one': [
    {},
    [50, 500],
    (m) => lstsqPlan(sparse(m, 12, m)),
    (m, dtype) => solves(m, 12, dtype, { form: toSparse }),
  ],
  'unless AᵀA is cheaper': [
    { lsqrStep: { products: 8, solves: 1 } },
    [8, 200],
    (n) => lstsqPlan(sparse(1700, n, 1700)),
    (n, dtype) => solves(1700, n, dtype, { form: toSparse }),
  ],
  'it never factors a huge sparse matrix': [
    { largestFactor: 12 },
    [8, 20],
    (n) => lstsqPlan(sparse(300, n, 300)),
    (n, dtype) => solves(300, n, dtype, { form: toSparse, accuracy: dtype === 'float32' ? 2e-9 : 1e-14 }),
  ],
  'it looks for a band in one that is not narrow': [
    { bandColumns: 12, bandPenalty: 1e-3 },
    [8, 20],
    (n) => lstsqPlan(sparse(300, n, 300)),
    (n, dtype) => solves(300, n, dtype, { form: toSparse }),
  ],
  'nor makes one dense to be safe': [
    { affordableEntries: 3600 },
    [200, 500],
    (m) => affordsDenseCopy(dense(m, 12)),
    (m, dtype) => solves(m, 12, dtype, { form: toSparse }),
  ],
  'it refines a small problem': [
    { freeRefinementEntries: 7200 },
    [200, 500],
    (m) => refines(dense(m, 12), 2, 'householder', 1),
    (m, dtype) => solves(m, 12, dtype, { sides: 2 }),
  ],
  'and a large one with few right-hand sides': [
    { freeRefinementEntries: 0 },
    [1, 4],
    (sides) => refines(dense(300, 12), sides, 'householder', 1),
    (sides, dtype) => solves(300, 12, dtype, { sides }),
  ],
  "it solves a file's triangle in memory": [
    {},
    [8, 80],
    (n) => planFileLstsq(dense(400, n), {}, 2e5, 0),
    (n, dtype) => solves(400, n, dtype, { form: (A) => onDisk(A, 2e5) }),
  ],
  'svd reduces through a band': [
    { bandOrder: bandsFrom40 },
    [30, 60],
    (n) => costs.bidiagonalisesThroughBand(n, true, simd),
    (n, dtype) => {
      for (const options of [{}, { factors: 'none' }, { rank: 20, method: 'covariance' }])
        decomposes(60, n, dtype, options);
    },
  ],
  'after a QR, if the matrix is long': [
    { bandOrder: bandsFrom40 },
    [50, 200],
    (m) => costs.reducesToTriangle(dense(m, 50)),
    (m, dtype) => decomposes(m, 50, dtype, { method: 'lapack' }),
  ],
  'it takes the cheaper direct method': [
    {},
    [60, 20_000],
    (m) => drivers(dense(m, 60), {}),
    (m, dtype) => decomposes(m, 60, dtype),
  ],
  'it risks float32 sums where they promise a gain': [
    { leastGain: 1.35 },
    [40, 2000],
    (m) => drivers({ ...dense(m, 40), dtype: 'float32' }, { rank: 14, vectors: 'right' })[0],
    (m, dtype) => decomposes(m, 40, dtype, { rank: 14 }),
  ],
  'it iterates for a low rank': [
    {},
    [2, 590],
    (rank) => drivers(dense(700, 600), { rank }).includes('rbki'),
    (rank, dtype) => decomposes(700, 600, dtype, { rank }),
  ],
  'and for the tolerance of a large matrix': [
    { stepOverhead: 1e7 },
    [50, 600],
    (n) => drivers(dense(600, n), { tol: 0.5 }).includes('rbki'),
    (n, dtype) => decomposes(600, n, dtype, { tol: 0.5 }),
  ],
  'in wider blocks for a higher rank': [
    {},
    [10, 100],
    (rank) => blockWidth('rbki', dense(300, 250), { rank }),
    (rank, dtype) => decomposes(300, 250, dtype, { rank, method: 'rbki' }),
  ],
  'the covariance route finds few eigenpairs': [
    {},
    [2, 60],
    (rank) => costs.findsFewEigenpairs(rank, 64),
    (rank, dtype) => decomposes(200, 64, dtype, { rank, method: 'covariance' }),
  ],
  'in float64, after long sums': [
    {},
    [60, 1e5],
    (m) => costs.decomposesInFloat64(dense(m, 30)),
    (m, dtype) => decomposes(m, 30, dtype, { rank: 12, method: 'covariance' }),
  ],
  'it measures its error on a wide matrix': [
    { probeWidth: 5 },
    [30, 60],
    (n) => costs.isWorthMeasuring(dense(200, n), 2),
    (n, dtype) => decomposes(200, n, dtype, { rank: 10, method: 'covariance' }),
  ],
  'it mends a few values from the long side': [
    {},
    [2, 39],
    (rank) => costs.mendsFromLongSide(dense(100, 40), rank, {}),
    (rank, dtype) => decomposes(100, 40, dtype, { rank, method: 'covariance' }),
  ],
  'the QR route forms Q for many vectors': [
    {},
    [2, 39],
    (rank) => costs.formsQ(rank, 40),
    (rank, dtype) => decomposes(300, 40, dtype, { rank, method: 'qr' }),
  ],
  'qr takes CholeskyQR2 for a large matrix': [
    { choleskyQrEntries: 3600 },
    [100, 500],
    (m) => planQr(dense(m, 12), {}),
    (m, dtype) => factors(m, 12, dtype),
  ],
  'if it is long': [
    { choleskyQrEntries: 0 },
    [50, 300],
    (m) => planQr(dense(m, 30), {}),
    (m, dtype) => factors(m, 30, dtype),
  ],
  'or very long, for an implicit Q': [
    { choleskyQrEntries: 0 },
    [50, 300],
    (m) => planQr(dense(m, 12), { factors: 'implicit' }),
    (m, dtype) => factors(m, 12, dtype, { factors: 'implicit' }),
  ],
  'TSQR goes by panels on a wide matrix': [
    { tsqrWidth: 16 },
    [8, 40],
    (n) => planQr(dense(300, n), { method: 'tsqr' }),
    (n, dtype) => factors(300, n, dtype, { method: 'tsqr' }),
  ],
  'a large matrix is overwritten with little scratch': [
    { worthSparing: 9000 },
    [100, 500],
    (m) => Number.isFinite(scratchLimit(dense(m, 30), inPlace)),
    (m, dtype) => [qr, hqrrp].map((driver) => factors(m, 30, dtype, inPlace, driver)),
  ],
  'panels depend on the short side': [
    { panelWidths: [20, Infinity].map((upTo, i) => ({ upTo, width: 8 * (1 + i) })) },
    [10, 40],
    (n) => panelWidth(dense(70, n)),
    (n, dtype) => [qr, hqrrp].map((driver) => factors(70, n, dtype, {}, driver)),
  ],
  'eigh iterates once its basis fits': [
    { affordableEntries: 0, eigenIteration: { sparse: { blocks: 2, plainSteps: 0 } } },
    [30, 200],
    (n) => planEigen(sparse(n, n, n), 3).dense,
    findsPairs,
  ],
  'and widens its block up to a limit': [
    { affordableEntries: 0, widestEigenBlock: 40 },
    [100, 300],
    (n) => planEigen(sparse(n, n, n), 3).iteration.maxWidth === 40,
    findsPairs,
  ],
  'nnls iterates on a sparse matrix once that may cost less': [
    { stepOverhead: 0 },
    [20, 400],
    (n) => planNnls(sparse(2 * n, n, 4 * n), 1).maxProducts > 0,
    (n, dtype) => staysWithin(2 * n, n, dtype),
  ],
  'for no more than so many products': [
    { stepOverhead: 0, nnlsProducts: 400 },
    [20, 400],
    (n) => planNnls(sparse(2 * n, n, 4 * n), 1).maxProducts === 400,
    (n, dtype) => staysWithin(2 * n, n, dtype),
  ],
  'and takes its triangle from blocks of rows once it is tall': [
    { scratchEntries: 2000 },
    [100, 400],
    (m) => planNnls(sparse(m, 10, 2 * m), 1).direct,
    (m, dtype) => staysWithin(m, 10, dtype),
  ],
};

function edgeOf([low, high], decide) {
  const [below, above] = [low, high].map((size) => String(decide(size)));
  expect(above, 'the range holds no threshold').not.toBe(below);
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (String(decide(middle)) === below) low = middle;
    else high = middle;
  }
  return [low, high];
}

describe.each(dtypes)('in %s', (dtype) => {
  test.each(Object.entries(thresholds))('%s', (_, [changes, range, decide, call]) => {
    withTuning(changes, () => {
      for (const size of edgeOf(range, decide)) call(size, dtype);
    });
  });
});

test('every constant of the planner is one of these thresholds, or only weighs the routes that are each forced elsewhere', () => {
  const weights =
    `bandSearch cacheLineBytes denseSvd diskWidth eigenpairs hopefulLsqrSteps perEntry residualCheck riskWorthMeasuring sparsePenalty
    streamingWidth widerSums`.split(/\s+/);
  // These size the sample behind a PCA's limit of Q, which is an estimate on either side.
  const sampling = ['blockEntries', 'residualSample'];
  const known = [
    ...weights,
    ...sampling,
    ...Object.values(thresholds).flatMap(([changes]) => Object.keys(changes)),
  ];
  const source = readdirSync('lib/plan').map((file) => readFileSync(`lib/plan/${file}`, 'utf8'));
  const used = source.join().match(/(?<=[^/]tuning\.)\w+/g);
  expect(new Set(used)).toEqual(new Set(known));
});
