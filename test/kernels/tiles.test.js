import fc from 'fast-check';
import { info, Matrix, qr, setThreads } from 'rankwise';
import { expect, test } from 'vitest';
import { byTiles } from '#lib/factor/qr/tiled.js';
import { Workspace } from '#lib/factor/workspace.js';
import { runTileTasks } from '#lib/kernels/native.js';
import { runSync } from '#lib/kernels/runners.js';
import { convert, gaussian } from '../../bench/gallery.js';
import { copy, run, times } from '../../bench/reference.js';
import { expectClose, expectError, expectOrthonormal, expectUpper, layouts } from '../support/checks.js';

const tiled = (A, side, options = {}) =>
  runSync(byTiles(runSync(Workspace.open(A, { order: A.order, ...options })), side));

test.each(layouts)(
  'tiles of any size, ragged or not, give the QR of a %s, %s-major matrix',
  (dtype, order) => {
    const size = fc.integer({ min: 1, max: 60 });
    const property = fc.property(size, size, fc.integer({ min: 1, max: 20 }), (rows, cols, side) => {
      const A = convert(gaussian(rows, cols), dtype, order);
      const [{ Q, R }, implicit] = [tiled(A, side), tiled(A, side, { factors: 'implicit' }).Q];
      expectOrthonormal(Q);
      expectUpper(R);
      expectClose(times(Q, R), A, dtype);
      expectClose(implicit.apply(R), A, dtype);
      expectClose(implicit.applyTranspose(A), R, dtype);
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  },
);

test('the order in which threads take the tasks changes no bit', () => {
  const [A, { threads }] = [gaussian(150, 130), info()];
  try {
    setThreads(1);
    const alone = tiled(A, 8);
    setThreads(4);
    for (let round = 0; round < 5; round++) expect(tiled(A, 8)).toEqual(alone);
  } finally {
    setThreads(threads);
  }
});

test('at its own tile size it agrees with Householder', () => {
  const A = gaussian(900, 600);
  const [{ Q, R, method }, plain] = [qr(A, { method: 'tiled' }), qr(A, { method: 'householder' })];
  expect(method).toBe('tiled');
  expectClose(R, plain.R);
  expectClose(Q, plain.Q);
});

test.each([
  [0, 2, -1],
  [1, 0, -1],
  [2, 2, -1],
  [0, 0, 2],
  [0, 0, -2],
  [-1, 0, 0],
])('the task %i, %i, %i is refused', (...task) => {
  const [A, T] = [copy(gaussian(8, 8)), Matrix.wrap(new Float64Array(32), 4, 8, { order: 'col' })];
  const action = () => run(runTileTasks(A, T, A, 4, 4, true, Int32Array.from(task)));
  expectError(action, RangeError, 'ERR_OUT_OF_RANGE', /a task is out of range/);
});
