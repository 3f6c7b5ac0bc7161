// Throws damaged arguments at every export of the addon. The damage is done to real calls, so that it
// gets past the first check. Under the sanitizers, any stray access ends the run.
import { closeSync, openSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import * as exported from 'rankwise';
import { cp, modeProduct, tucker } from 'rankwise/tensor';
import { expect, test } from 'vitest';
import { TiledReflectors } from '#lib/factor/qr/tiled.js';
import { addon } from '#lib/kernels/addon.js';
import {
  absorbRows,
  beginReflection,
  concurrently,
  countLines,
  factorPair,
  factorTile,
  gemm,
  gesddInPlace,
  reflectPair,
  reflectTile,
  trmm,
  trtri,
} from '#lib/kernels/native.js';
import { observeKernels, runSync } from '#lib/kernels/runners.js';
import { convert, gaussian, kahan, withSpectrum } from '../../bench/gallery.js';
import { copy, fromEntries, lapackLstsq, lapackQr, run, times } from '../../bench/reference.js';
import { layouts, toSparse } from '../support/checks.js';
import { isUnix } from '../support/platform.js';
import { everyOrder, withTuning } from '../support/tuning.js';

const rankwise = { ...exported };

function exercise(dtype, order) {
  const typed = (M) => convert(M, dtype, order);
  const [A, b, low] = [typed(gaussian(70, 9)), gaussian(70, 2), typed(withSpectrum(70, 9, [2, 1]))];
  const [S, G] = [toSparse(A, order), typed(times(A.T, A))];
  for (const name of ['hqrrp', 'randUTV', 'rurvROS']) rankwise[name](S, { blockSize: 3 });
  for (const name of ['lu', 'inv', 'cholesky', 'eigh']) rankwise[name](G);
  for (const input of [A, S, low])
    for (const method of ['lsqr', 'tsqr']) rankwise.lstsq(input, b, { method });
  for (const input of [A, S]) rankwise.norm(input, { ord: 1 });
  for (const input of [A, S]) rankwise.cur(input, { rank: 3 });
  withTuning({ affordableEntries: 0 }, () =>
    rankwise.eigh(toSparse(typed(times(A, A.T)), order), { rank: 1 }),
  );
  rankwise.rpCholeskyQR(A);
  runSync(new TiledReflectors(copy(A, order), 4).factor());
  const [R, V, T] = [copy(G, order), copy(A, order), copy(typed(gaussian(4, 9)))];
  for (const step of [
    factorTile(V, T),
    reflectTile(V, T, true, copy(A)),
    beginReflection(V, G, copy(A), copy(G)),
    absorbRows(copy(G, order), copy(A, order)),
    factorPair(R, V, T),
    reflectPair(V, T, false, R, copy(A)),
    countLines(new Uint8Array(700).map((_, i) => 8 + (i % 7))),
  ])
    run(step);
  rankwise.rankTracker(low).removeColumn(0);
  for (const method of ['chandrasekaranIpsen', 'strong'])
    rankwise.rrqr(typed(kahan(12, 0.6)), { rank: 8, method });
  rankwise.pca(A, { components: 1, method: 'covariance' });
  rankwise.pca(toSparse(typed(fromEntries(70, 9, (i, j) => 100 * j + A.get(i, j))), order), { method: 'qr' });
  rankwise.norm({ rows: 1, cols: 2, indptr: [0, 2], indices: [1, 0], data: [1, 2] }, { ord: 1 });
  expect(() => rankwise.norm([Number.NaN])).toThrow('finite');
  for (const pivot of [false, true]) lapackQr(A, { pivot });
  lapackLstsq(A, b);
  run(gemm(1, A, G, 0, copy(A)));
  run(trmm(copy(A, order), G, true));
  // With AVX-512 this is wide enough for the packed product.
  exported.matmul(typed(gaussian(35, 9)), typed(gaussian(9, 34)));
  run(trtri(copy(G)));
  run(concurrently([[trmm(copy(A), G, true), trtri(copy(G))], [gemm(1, A, G, 0, copy(A))]]));
  rankwise.hqrrp(A, { blockSize: 3, pivoting: 'lu' });
  rankwise.solve(G, gaussian(9, 2));
  rankwise.farPCA(A, { rank: 2 });
  rankwise.pca(A.T, { components: 1, method: 'rbki' });
  withTuning({ bandOrder: everyOrder }, () => {
    const square = typed(gaussian(40, 40));
    rankwise.svd(square, { method: 'lapack' });
    rankwise.eigh(typed(times(square.T, square)));
    rankwise.pca(A, { components: 1, method: 'covariance' });
  });
  run(gesddInPlace(copy(A, order), new A.data.constructor(9)));
  rankwise.ldl(typed(fromEntries(9, 9, (i, j) => (i === j ? 0 : G.get(i, j)))), { blockSize: 3 });
  const bordered = fromEntries(70, 9, (i, j) => (j === 0 || j === 1 + (i % 8) ? 1 : 0));
  for (const M of [bordered, fromEntries(70, 9, (i, j) => (Math.abs(i / 8 - j) < 2 ? A.get(i, j) : 0))])
    withTuning({ bandSearch: 0 }, () =>
      rankwise.lstsq(toSparse(M, order), b, { method: 'sparseQR', standardErrors: true }),
    );
  rankwise.nnls(A, b, { upper: 0.05 });
  rankwise.readMatrix(Buffer.from(`id,a,v\n${'"p",-1.5e3,"[1,2]"\nq,NA,"[3,4]"\n'.repeat(300)}`), {
    dtype,
    missing: 'keep',
  });
  const X = { data: typed(gaussian(34 * 33, 35)).data, shape: [34, 33, 35] };
  tucker(X, { ranks: [2, 2, 2], method: 'sketchedHooi', maxIterations: 1 });
  cp({ data: A.data, shape: [18, 5, 7] }, { rank: 2, maxIterations: 1 });
  modeProduct({ data: A.data, shape: [18, 5, 7] }, gaussian(2, 5), 1);
}

const samples = new Map(addon.kernelNames().map((name) => [name, []]));
observeKernels((name, _, call) => samples.get(name).push(call));
for (const [dtype, order] of layouts) exercise(dtype, order);
observeKernels(undefined);

function detached(array) {
  const gone = array.slice();
  structuredClone(gone, { transfer: [gone.buffer] });
  return gone;
}

const strangers = [
  undefined,
  null,
  'text',
  {},
  [],
  1n,
  true,
  3,
  Symbol.iterator,
  () => {},
  new Uint8Array(9),
  new Float64Array(4),
  new Int32Array(4),
  new ArrayBuffer(8),
  new DataView(new ArrayBuffer(8)),
];
const oddNumbers = [-1, 0, 1, 0.5, 1000, 2 ** 31, 2 ** 53, -(2 ** 31), Number.NaN, Number.POSITIVE_INFINITY];

function damage(value, pick) {
  const among = (choices) => choices[Math.floor(pick / 8) % choices.length];
  if (pick % 8 === 0) return among(strangers);
  if (typeof value === 'boolean') return !value;
  if (typeof value === 'number')
    return pick % 2 ? among([value - 1, value + 1, 2 * value, value >> 1]) : among(oddNumbers);
  if (!value?.subarray || value.length === 0) return value;
  if (pick % 2 === 0)
    return among([
      () => value.subarray(1),
      () => value.slice(0, -1),
      () => value.slice(0, 0),
      () => detached(value),
    ])();
  value[(pick >> 8) % value.length] = among([...oddNumbers, 2 ** 31 - 1]);
  return value;
}

async function expectOrderly(action) {
  try {
    await action();
  } catch (error) {
    expect(error.code, error.message).toMatch(/^ERR_/);
  }
}

test.each([...samples])('%s survives damaged arguments', async (_, calls) => {
  expect(calls.length).toBeGreaterThan(0);
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat()), { minLength: 1, maxLength: 3 });
  const entry = fc.constantFrom('run', 'runFromWorker', 'submit');
  const property = fc.asyncProperty(fc.nat(), edits, entry, fc.nat(20), async (which, changes, name, cut) => {
    // Fresh copies end where their data does, so that the sanitizer sees an overrun.
    const call = calls[which % calls.length].map((value) => value?.slice?.() ?? value);
    for (const [at, pick] of changes) call[at % call.length] = damage(call[at % call.length], pick);
    await expectOrderly(() =>
      addon[name](...(cut === 0 ? call.slice(0, -1) : cut === 1 ? [...call, 0] : call)),
    );
  });
  await fc.assert(property, { seed: 8, numRuns: 400, unbiased: true });
});

test('the other exports survive any argument', async () => {
  const { threads, simd } = addon.describe();
  const others = Object.keys(addon).filter((name) => !['run', 'runFromWorker', 'submit'].includes(name));
  expect(others.length).toBeGreaterThan(4);
  for (const name of others)
    for (const value of [...strangers, ...oddNumbers]) await expectOrderly(() => addon[name](value));
  addon.setThreads(threads);
  expect(addon.describe()).toMatchObject({ threads, simd });
});

test.runIf(isUnix)('readLines stays inside its bytes, whatever it is told', async () => {
  const path = fileURLToPath(import.meta.url);
  const [text, descriptor] = [readFileSync(path), openSync(path, 'r')];
  const bytes = new Uint8Array(12);
  const good = [descriptor, bytes.subarray(0, 10), 2, 3, 7];
  expect(await addon.readLines(...good)).toBe(3);
  expect([...bytes]).toEqual([...[2, 9, 16].flatMap((at) => [...text.subarray(at, at + 3)]), 0, 0, 0]);
  expect(await addon.readLines(...good.with(2, text.length - 9))).toBe(1);
  for (let at = 1; at < good.length; at++)
    for (const value of [...strangers, ...oddNumbers])
      await expectOrderly(() => addon.readLines(...good.with(at, value)));
  expect([...bytes.subarray(10)]).toEqual([0, 0]);
  closeSync(descriptor);
});
