// Sparse shards, shards on disk, weights and regression, against the same call in one process.
import { Matrix, Regression } from 'rankwise';
import { expect } from 'vitest';
import { convert, gaussian, geometric, values, withSpectrum } from '../../bench/gallery.js';
import { fromEntries, lapackLstsq, relativeError } from '../../bench/reference.js';
import { expectClose, largestRelativeError } from '../support/checks.js';
import {
  agreesAsLstsq,
  agreesAsPca,
  agreesAsQr,
  agreesAsRegression,
  agreesAsSvd,
  asMatrix,
} from './agreement.js';
import { Cases, splits } from './deals.js';
import { describeMpi } from './support.js';

const cases = new Cases();
const { add } = cases;

/** About a fifth of the entries are not zero, but for a column that has a large mean. */
function counts(rows, cols, seed = 0) {
  const [G, H] = [gaussian(rows, cols, seed), gaussian(rows, cols, seed + 1)];
  return fromEntries(rows, cols, (i, j) =>
    j === 2 ? 50 + G.get(i, j) : H.get(i, j) > 0.8 ? (8 * G.get(i, j)) / (1 + j) : 0,
  );
}

const weightsFor = (rows) => Float64Array.from({ length: rows }, (_, i) => (i % 7 === 0 ? 0 : 0.5 + (i % 4)));
const [tall, b, weights] = [counts(260, 24), gaussian(260, 2), weightsFor(260)];
const inMemory = ['sparse', 'sparse by columns', 'dense and sparse'];

for (const [at, form] of [undefined, ...inMemory, 'disk', 'mixed'].entries())
  for (const dtype of ['float64', 'float32']) {
    const [how, split] = Object.entries(splits)[(at + dtype.length + Number(dtype === 'float32')) % 3];
    const [name, more] = [`${form ?? 'dense'} ${dtype} shards, ${how}`, { form, split }];
    const [A, close] = [convert(tall, dtype, 'row'), dtype === 'float32' ? 1e-4 : 1e-9];
    const sides = { ...more, b: convert(b, dtype, 'row') };
    add(`weighted lstsq of ${name}`, 'lstsq', A, { standardErrors: true }, agreesAsLstsq, {
      ...sides,
      weights,
    });
    add(
      `weighted pca of ${name}`,
      'pca',
      A,
      { components: 3, scale: at % 2 === 0, accuracy: close / 100 },
      agreesAsPca(close),
      { ...more, weights },
    );
    if (!form) continue;
    add(`lstsq of ${name}`, 'lstsq', A, { ridge: 0.1 }, agreesAsLstsq, sides);
    add(`rank of ${name}`, 'rank', A, {}, (found, alone) => expect(found).toBe(alone()), more);
    add(`R of ${name}`, 'qr', A, { factors: 'none' }, ({ R }, alone) => expectClose(R, alone().R), more);
    add(
      `interpolative of ${name}`,
      'interpolative',
      A,
      { rank: 4, method: 'tournament' },
      (found, alone) => {
        expect(found.indices).toEqual(alone().indices);
        expect(found.error / alone().error).toBeCloseTo(1, 2);
      },
      more,
    );
    for (const method of [undefined, 'rbki', 'covariance', 'qr']) {
      const options = { method, accuracy: close / 100 };
      add(`svd by ${method} of ${name}`, 'svd', A, { rank: 3, ...options }, agreesAsSvd(A, 10 * close), more);
      add(`pca by ${method} of ${name}`, 'pca', A, { components: 3, ...options }, agreesAsPca(close), more);
    }
    add(`farPCA of ${name}`, 'farPCA', A, { tol: 0.02, blockSize: 8 }, agreesAsSvd(A, 10 * close), more);
    if (inMemory.includes(form))
      add(`qr of ${name}`, 'qr', A, { method: 'tsqr' }, agreesAsQr(A, 'tsqr'), more);
  }

const wide = counts(40, 120);
for (const form of ['sparse', 'disk']) {
  const more = { form, split: splits.even };
  add(`pca of wide ${form} shards`, 'pca', wide, { components: 3, accuracy: 1e-11 }, agreesAsPca(1e-9), more);
  const spoilt = fromEntries(30, 4, (i, j) => (i === 29 && j === 1 ? Number.NaN : i * j));
  for (const caller of ['svd', 'pca'])
    add(`NaN in ${caller} of ${form} shards`, caller, spoilt, {}, undefined, {
      ...more,
      error: /^ERR_NOT_FINITE.*row 29, column 1/,
    });
}
for (const side of ['columns', 'rows'])
  add(
    `interpolative ${side} of wide sparse shards`,
    'interpolative',
    wide,
    { rank: 40, side },
    ({ error }) => expect(error).toBeLessThan(1e-13),
    { form: 'sparse' },
  );
const few = gaussian(40, 1);
for (const options of [{}, { ridge: 0.5 }])
  for (const own of [undefined, weightsFor(40)])
    add(
      `LSQR on wide sparse shards, with ${Object.keys(options)}, ${own && 'weights'}`,
      'lstsq',
      wide,
      options,
      (found, alone) => {
        expect([found.method, found.converged, found.rank]).toEqual(['lsqr', true, undefined]);
        expect(largestRelativeError([Math.hypot(...found.x)], [Math.hypot(...alone().x)])).toBeLessThan(1e-9);
        expect(Math.hypot(...found.x.map((value, j) => value - alone().x[j]))).toBeLessThan(1e-9);
        expect(found.residualNorm).toBeCloseTo(alone().residualNorm, 9);
      },
      { form: 'sparse', b: few, vector: true, weights: own },
    );

for (const [name, A, rank] of [
  ['converges', counts(260, 3), undefined],
  ['hands over where it does not', withSpectrum(260, 200, geometric(200, 1e9)), 200],
])
  add(
    `LSQR that is asked for ${name}`,
    'lstsq',
    A,
    { method: 'lsqr' },
    (found, alone) => {
      expect([found.converged, found.rank]).toEqual([true, rank]);
      expect(relativeError(alone().x, asMatrix(found.x))).toBeLessThan(rank ? 1e-5 : 1e-12);
    },
    { form: 'sparse', b, alone: {}, ...(rank && { to: 2 }) },
  );

const onDisk = (message) => ({
  form: 'disk',
  split: splits.even,
  error: new RegExp(`^ERR_INVALID_OPTION.*${message}.* needs every shard in memory`),
});
add('a Q of shards on disk', 'qr', tall, {}, undefined, onDisk("factors: 'none'"));
add('rpCholeskyQR of shards on disk', 'rpCholeskyQR', tall, { factors: 'none' }, undefined, onDisk('method'));
add('solve of shards on disk', 'solve', gaussian(9, 9), {}, undefined, {
  ...onDisk('solve'),
  b: gaussian(9, 1),
});
add('regress of shards on disk', 'regress', tall, { target: 0 }, undefined, onDisk('regress'));
add('a negative weight', 'pca', tall, {}, undefined, {
  weights: weights.with(259, -1),
  error: /^ERR_OUT_OF_RANGE.*weights\[/,
});

// Column 0 is the target. Column 3 has codes that come in runs, so that most ranks see only some of them.
const noise = withSpectrum(
  150,
  4,
  values(4, () => 12),
);
const table = fromEntries(
  150,
  7,
  (i, j) =>
    [
      2 + noise.get(i, 1) + Math.floor(i / 30) + noise.get(i, 0) * (1 + (i % 3)),
      i === 17 || i === 140 ? Number.NaN : noise.get(i, 1),
      1e6 + 1e3 * noise.get(i, 2),
      10 - Math.floor(i / 30),
      i % 3,
      Math.floor(i / 30) ** 2 / 7,
      3,
    ][j],
);
const factors = { predictors: [1, 2, 3, 4], categorical: [3, 4] };
for (const [how, split] of Object.entries(splits))
  for (const [name, options, own] of [
    ['numbers', { predictors: [1, 2] }],
    ['two factors', factors],
    ['weights and HC3', { ...factors, covariance: 'HC3' }, weightsFor(150)],
    ['a ridge by cross-validation', { ...factors, ridge: 'cv' }],
    ['columns that others explain', { categorical: [3] }],
    ['a constant in place of the intercept', { predictors: [1, 6], intercept: false }],
    ['no constant', { predictors: [1, 5], intercept: false }],
  ])
    add(
      `regress with ${name}, ${how}`,
      'regress',
      table,
      { target: 0, ...options },
      (json, alone) => agreesAsRegression(Regression.fromJSON(json), alone()),
      { split, weights: own },
    );
const dense = Matrix.from(tall.slice({ cols: [0, 5] }), { copy: true });
add(
  'regress of sparse shards',
  'regress',
  dense,
  { target: 0, intercept: false },
  (json) => {
    const { x } = lapackLstsq(dense.slice({ cols: [1, 5] }), dense.column(0));
    expectClose(asMatrix(Regression.fromJSON(json).coefficients), x);
  },
  { form: 'sparse' },
);

describeMpi('shards', (launcher) => cases.describe(launcher));
