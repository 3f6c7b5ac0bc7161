// Runs the six drivers from the package that is installed in the working folder, and prints what it loaded.
//   node smoke.mjs import | require | worker
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isMainThread, parentPort, Worker } from 'node:worker_threads';

const libraries = () =>
  new Set(
    existsSync('/proc/self/maps')
      ? readFileSync('/proc/self/maps', 'utf8').match(/\/\S+\.(so[.\d]*|node)$/gm)
      : [],
  );
const before = libraries();
const rankwise =
  process.argv[2] === 'require' ? createRequire(import.meta.url)('rankwise') : await import('rankwise');
const { Matrix, eigh, farPCA, hqrrp, info, matmul, randUTV, rbki, rpCholeskyQR, rurvROS } = rankwise;

for (const [Precision, margin] of [
  [Float64Array, 1e-10],
  [Float32Array, 1e-3],
]) {
  // A sum of two orthogonal rank-one terms, with singular values 2·150 and 150.
  const [m, n] = [600, 150];
  const wave = (/** @type {number} */ k, /** @type {number} */ at, /** @type {number} */ size) =>
    Math.cos((2 * Math.PI * k * at) / size);
  const entry = (/** @type {number} */ i, /** @type {number} */ j) =>
    2 * wave(1, i, m) * wave(1, j, n) + wave(2, i, m) * wave(2, j, n);
  const A = Matrix.wrap(
    Precision.from({ length: m * n }, (_, at) => entry(Math.floor(at / n), at % n)),
    m,
    n,
  );
  const expectA = (/** @type {typeof A} */ B, column = (/** @type {number} */ j) => j) =>
    assert(
      B.data.every(
        (/** @type {number} */ value, /** @type {number} */ at) =>
          Math.abs(value - A.get(Math.floor(at / n), column(at % n))) < margin,
      ),
    );

  const [pivoted, utv, urv, thin] = [hqrrp(A), randUTV(A), rurvROS(A), rpCholeskyQR(A)];
  expectA(matmul(pivoted.Q, pivoted.R), (j) => pivoted.perm[j]);
  expectA(matmul(matmul(utv.U, utv.T), utv.V.T));
  expectA(matmul(matmul(urv.U, urv.R), urv.V.T));
  expectA(matmul(thin.Q, thin.R));
  const squares = eigh(matmul(A.T, A)).eigenvalues.slice(-2);
  for (const { s } of [
    { s: squares.reverse().map(Math.sqrt) },
    farPCA(A, { tol: 0.01 }),
    rbki(A, { rank: 2 }),
    await rankwise.rbkiAsync(A, { rank: 2 }),
  ])
    assert(s.length === 2 && Math.abs(s[0] / 300 - 1) < margin && Math.abs(s[1] / 150 - 1) < margin);
}
// A sync read of gzip leans on Node's own zlib binding.
assert(rankwise.readMatrix(rankwise.writeMatrix(null, [[7]], { gzip: true })).matrix.get(0, 0) === 7);
// Parquet's packages are loaded only now. These are the bytes of a column that holds 7, compressed with zstd.
const parquet = Buffer.from(
  'UEFSMRUAFRwVLiwVAhUAFQYVBhwAAAAotS/9IA5xAAACAAAAAgEAAAAAAAAcQBUEGSw1ABgGc2NoZW1hFQIAFQolAhgBeAAWAhkcGRwmABwVChklBgAZGAF4FQwWAhZCFlQmCEkcFQAVABUCADwpBhkmAAIAAAAWQhYCJggWVAAoIHBhcnF1ZXQtY3BwLWFycm93IHZlcnNpb24gMjUuMC4wGRwcAAAAegAAAFBBUjE=',
  'base64',
);
assert(rankwise.readMatrix(parquet).matrix.get(0, 0) === 7);
// The subpaths must share the main entry's classes.
const load = (/** @type {string} */ id) =>
  process.argv[2] === 'require' ? createRequire(import.meta.url)(id) : import(id);
const [{ tucker }, { blrMatrix, blrQR }] = [await load('rankwise/tensor'), await load('rankwise/blr')];
const { factors, error } = tucker(
  { data: [1, 2, 2, 4, 3, 6, 6, 12], shape: [2, 2, 2] },
  { ranks: [1, 1, 1] },
);
assert(factors[0] instanceof Matrix && error < 1e-14);
const { x } = blrQR(
  blrMatrix(
    [
      [2, 1],
      [1, 3],
    ],
    { tol: 1e-9, blockSize: 1 },
  ),
).solve(Matrix.from([[3], [4]]));
assert(x instanceof Matrix && Math.abs(x.get(1, 0) - 1) < 1e-14);

if (!isMainThread) parentPort?.postMessage('ran');
else {
  // All of the above again, in two Workers at once.
  if (process.argv[2] === 'worker') {
    const ends = [0, 1].map(() => once(new Worker(new URL(import.meta.url)), 'message'));
    assert.deepEqual(await Promise.all(ends), [['ran'], ['ran']]);
  }
  const loaded = [...libraries()].filter((path) => !before.has(path));
  console.log(
    JSON.stringify({
      ...info(),
      platform: process.platform,
      arch: process.arch,
      hostLoaded: [...before],
      loaded,
    }),
  );
}
