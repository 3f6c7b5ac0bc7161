// Heavy calls are cut up, so that an abort or another job need not wait for the whole.
import { matmul, matmulAsync } from 'rankwise';
import { expect, test } from 'vitest';
import { zeros } from '#lib/kernels/dense.js';
import { axpby, factorPanel, gram, multiply, reflect, trmm, trsm } from '#lib/kernels/native.js';
import { flopsPerPiece } from '#lib/kernels/pieces.js';
import { runAsync, runSync } from '#lib/kernels/runners.js';
import { tuning } from '#lib/kernels/tuning.js';
import { gaussian } from '../../bench/gallery.js';
import { copy, fromEntries, run, times } from '../../bench/reference.js';
import { expectClose } from '../support/checks.js';
import { kernelsRunBy } from '../support/trace.js';

test.each([
  [2001, 400],
  [400, 2001],
  [1100, 1001],
])('a %i × %i product in pieces equals dgemm, with the same bits from both runners', async (m, n) => {
  const k = Math.ceil(flopsPerPiece / (2 * m * n)) + 1;
  const [A, B] = [gaussian(m, k), gaussian(k, n, 1)];
  let C;
  expect(kernelsRunBy(() => (C = matmul(A, B))).multiply).toBe(2);
  expectClose(C, times(A, B));
  expect(Buffer.from((await matmulAsync(A, B)).data.buffer).equals(Buffer.from(C.data.buffer))).toBe(true);
});

test('pieces of the sums of a product scale the old result once', () => {
  const k = Math.ceil(flopsPerPiece / 900 ** 2);
  const [A, B, C] = [gaussian(900, k), gaussian(k, 900, 1), gaussian(900, 900, 2)];
  const expected = times(A, B).add(C, -3);
  const step = multiply(1, A, B, -3, C);
  expect(step.next.call[step.next.call.indexOf(C.data) + 1]).toBe(900);
  run(step);
  expectClose(C, expected);
});

test('a reflection in pieces reduces every column', () => {
  const panel = gaussian(Math.ceil(flopsPerPiece / (4 * 160 * 1600)), 160);
  const [V, T] = [copy(panel), zeros(panel, 160, 160)];
  run(factorPanel(V, T));
  const mix = gaussian(160, 1601, 1);
  const [C, reduced] = [times(panel, mix), copy(panel)];
  expect(kernelsRunBy(() => run(reflect(V, T, true, reduced))).reflect).toBe(1);
  expect(kernelsRunBy(() => run(reflect(V, T, true, C))).reflect).toBe(2);
  expectClose(C, times(reduced, mix));
});

test.each([
  [2100, 2101, 'row'],
  [2100, 2101, 'col'],
  [1_100_001, 4, 'col'],
  [4, 1_100_001, 'row'],
])('a copy of %i × %i (%s) can be aborted part way', async (m, n, order) => {
  const A = gaussian(m, n);
  const B = zeros(A, m, n, order);
  const task = function* () {
    yield axpby(1, A, 0, B);
  };
  const controller = new AbortController();
  const running = runAsync(task(), controller);
  controller.abort();
  await expect(running).rejects.toThrow(/aborted/);
  expect([B.get(0, 0), B.get(m - 1, n - 1)]).toEqual([A.get(0, 0), 0]);
  runSync(task());
  expectClose(B, A);
});

test('a Gram matrix in pieces equals dgemm', () => {
  const A = gaussian(Math.ceil((1.3 * tuning.gramFlopsPerPiece) / 800 ** 2), 800);
  const G = zeros(A, 800, 800);
  expect(kernelsRunBy(() => run(gram(A, G))).gram).toBe(2);
  expectClose(G, times(A.T, A));
});

test('a triangular product in pieces equals dgemm, and a solve undoes it', () => {
  const R = fromEntries(1500, 1500, (i, j) => (i > j ? 0 : 0.5 ** Math.min(20, j - i)));
  const A = gaussian(Math.ceil((2.2 * flopsPerPiece) / 1500 ** 2) + 768, 1500);
  const B = copy(A);
  expect(kernelsRunBy(() => run(trmm(B, R, true))).trmm).toBeGreaterThan(1);
  expectClose(B, times(A, R));
  expect(kernelsRunBy(() => run(trsm(B, R, true))).trsm).toBeGreaterThan(1);
  expectClose(B, A);
});
