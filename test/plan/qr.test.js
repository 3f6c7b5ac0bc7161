import { expect, test } from 'vitest';
import { panelWidth, planQr, sampledRows, scratchLimit, sketchPieceWidth } from '#lib/plan/qr.js';
import { dense, sharded } from './support.js';

const lean = { overwrite: true, factors: 'none' };

test.each([
  ['a square takes Householder QR', dense(1000, 1000), {}, 'householder'],
  ['so does a small long matrix', dense(200, 8), {}, 'householder'],
  ['a long one takes CholeskyQR2', dense(4000, 1000), {}, 'choleskyQR2, rpCholeskyQR'],
  ['without Q it must be longer', dense(4000, 1000), { factors: 'none' }, 'householder'],
  ['such as this', dense(16_000, 1000), { factors: 'none' }, 'choleskyQR2, rpCholeskyQR'],
  ['and longer still where memory is short', dense(16_000, 1000), lean, 'householder'],
  ['shards always take it', sharded(10, 10), {}, 'choleskyQR2, rpCholeskyQR'],
  [
    'a method that may break down can hand over',
    dense(9, 3),
    { method: 'gramSchmidt' },
    'gramSchmidt, rpCholeskyQR',
  ],
  ['and needs a tall A', dense(3, 9), { method: 'rpCholeskyQR' }, 'householder'],
  ['and scratch for its sketch', dense(4000, 500), { ...lean, method: 'rpCholeskyQR' }, 'householder'],
  ['TSQR of one panel forms Q', dense(1000, 64), { method: 'tsqr' }, 'tsqr'],
  ['a wider A has several', dense(1000, 65), { method: 'tsqr' }, 'tsqrPanels'],
  ['unless it is sharded', sharded(1000, 65), { method: 'tsqr' }, 'tsqr'],
  ['tiles take any shape', dense(3, 9), { method: 'tiled' }, 'tiled'],
])('%s', (_, A, request, expected) => expect(planQr(A, request).join(', ')).toBe(expected));

test.each([
  [dense(48, 48), false, 48],
  [dense(1000, 100), false, 32],
  [dense(1000, 1000), false, 48],
  [dense(4000, 4000), false, 96],
  [dense(1000, 1000), true, 24],
  [dense(4000, 4000), true, 64],
])('the width of a panel, case %#', (A, overwrite, width) => expect(panelWidth(A, overwrite)).toBe(width));

test('scratch is limited only for a large A that is overwritten, with no formed factors', () => {
  const A = dense(4000, 4000);
  expect(scratchLimit(A, lean)).toBe(1e6);
  for (const args of [
    [A, { overwrite: true }],
    [A, { factors: 'none' }],
    [dense(99, 99), lean],
    [sharded(4000, 4000), lean],
  ])
    expect(scratchLimit(...args)).toBe(Infinity);
});

test('sketches keep within it', () => {
  expect([400, 4000, 1e6].map((rows) => sampledRows(dense(rows, 100), Infinity))).toEqual([316, 516, 816]);
  expect(sampledRows(dense(1e6, 100), 2e4)).toBe(216);
  expect([Infinity, 1.6e5].map((scratch) => sketchPieceWidth(dense(60, 4e4), 40, scratch))).toEqual([
    undefined,
    1000,
  ]);
});
