import { expect, test } from 'vitest';
import {
  planFileLstsq,
  planLstsq,
  planLstsqRounds,
  refinedNullVectors,
  refines,
  sketchHeight,
} from '#lib/plan/lstsq.js';
import { withTuning } from '../support/tuning.js';
import { dense, sparse } from './support.js';

test.each([
  ['a small problem takes QR', dense(200, 8), {}, 'householder'],
  ['so does a nearly square one', dense(3000, 1000), {}, 'householder'],
  ['and a narrow one', dense(1e6, 11), {}, 'householder'],
  ['sooner in float32', dense(1e6, 31, 'float32'), {}, 'householder'],
  ['a long one tries AᵀA', dense(1e6, 32), {}, 'sampledGram, householder'],
  ['as a wide one does', dense(32, 1e6), {}, 'sampledGram, householder'],
  ['and a sketch, if it is large', dense(2e5, 500), {}, 'sampledGram, sketch, householder'],
  ['for its right-hand sides', dense(2e5, 500), { sides: 2 }, 'sampledGram, householder'],
  ['many of them take QR', dense(2e5, 500), { sides: 84 }, 'householder'],
  ['as do those that come later', dense(2e5, 500), { sides: undefined }, 'householder'],
  ['standard errors need a factor', dense(2e5, 500), { standardErrors: true }, 'householder'],
  [
    'which a sparse A gives by blocks',
    sparse(1e5, 500, 1e6),
    { standardErrors: true },
    'triangle, householder',
  ],
  ['a long sparse A is sketched', sparse(1e5, 500, 1e5), {}, 'sketch, triangle, householder'],
  ['after AᵀA, if that is far cheaper', sparse(4001, 500, 1e4), {}, 'gram, sketch, triangle, householder'],
  ['a shorter one follows the dense rules', sparse(4000, 500, 1e4), {}, 'sampledGram, householder'],
  ['a huge one is never factored', sparse(1e6, 5001, 1e7), {}, 'plainLsqr'],
  [
    'unless rcond asks for its rank',
    sparse(1e6, 5001, 1e7),
    { rcond: 1e-8 },
    'sketch, triangle, householder',
  ],
  ['a forced factorization runs alone', dense(2e5, 500), { method: 'svd' }, 'svd'],
  ['cholesky can hand over', dense(9, 3), { method: 'cholesky' }, 'gram, householder'],
  ['so can lsqr', dense(9, 3), { method: 'lsqr' }, 'sketch, householder'],
  ['an empty A has nothing to iterate on', dense(0, 3), { method: 'lsqr' }, 'householder'],
])('%s', (_, A, request, expected) => {
  const plan = withTuning({ bandColumns: Infinity }, () => planLstsq(A, { sides: 1, ...request }, 'avx512'));
  expect(plan.join(', ')).toBe(expected);
});

test.each([
  ['a structure is looked for first', sparse(1e5, 500, 1e5), {}, 'sparseQR, sketch, triangle, householder'],
  ['unless A is narrow', sparse(1e5, 63, 1e5), { standardErrors: true }, 'triangle, householder'],
  [
    'or its rows are too full for one',
    sparse(1e5, 500, 3e7),
    { standardErrors: true },
    'triangle, householder',
  ],
  ['a wide band waits for LSQR', sparse(1e6, 5001, 1e7), {}, 'sparseQR, briefLsqr, dearSparseQR, plainLsqr'],
  ['but not for a basic solution', sparse(1e6, 5001, 1e7), { solution: 'basic' }, 'sparseQR, plainLsqr'],
  ['nor if it is forced', sparse(1e6, 5001, 1e7), { method: 'sparseQR' }, 'sparseQR, plainLsqr'],
  ['another forced method looks for none', sparse(1e6, 5001, 1e7), { method: 'lsqr' }, 'plainLsqr'],
  ['a dense A has none', dense(9, 3), { method: 'sparseQR' }, 'householder'],
])('%s', (_, A, request, expected) =>
  expect(planLstsq(A, { sides: 1, ...request }, 'avx512').join(', ')).toBe(expected),
);

test('a poor sketch pays sooner where QR is slower', () => {
  const sketches = (simd) => planLstsq(dense(2e4, 1000), { sides: 1 }, simd).includes('sketch');
  expect(['avx512', 'avx2'].map(sketches)).toEqual([false, true]);
});

test.each([
  [dense(1e6, 100), {}, 'inMemory'],
  [dense(1e6, 5000), {}, 'onTiles'],
  [dense(100, 1e6), {}, 'transposed, onTiles'],
  [dense(100, 1e6), { standardErrors: true }, 'onTiles'],
])('a file, case %#', (A, request, expected) =>
  expect(planFileLstsq(A, request, 256e6, 800).join(', ')).toBe(expected),
);

test('a sketch is taller where products are dearer, and at most a quarter of A beyond 4n', () => {
  const ratio = (A) => (sketchHeight(A, A.rows) - 32) / A.cols;
  expect([dense(5000, 500), sparse(2e5, 500, 4e5), dense(2e5, 500)].map(ratio)).toEqual([4, 14, 45]);
});

test('refinement', () => {
  const refined = (sides, method, condition = 10) => refines(dense(1e5, 128), sides, method, condition);
  expect([refined(2, 'householder'), refined(3, 'householder'), refined(1, 'lsqr')]).toEqual([
    true,
    false,
    false,
  ]);
  expect([refined(3, 'householder', 1e7), refined(1, 'lsqr', 1e7)]).toEqual([true, true]);
});

test('null vectors are refined where columns differ in length and are ill conditioned, as many as are cheap', () => {
  const count = (A, spread = 2000, condition = 2000) => refinedNullVectors(A, spread, condition);
  expect([count(dense(100, 40), 1, 1e8), count(dense(100, 40), 100, 10)]).toEqual([0, 0]);
  expect(count(dense(1000, 400))).toBeGreaterThan(100);
  expect([dense(1e5, 400), dense(2, 5000), sparse(1e6, 1e5, 3e6)].map((A) => count(A))).toEqual([8, 8, 8]);
});

const single = (A) => ({ ...A, dtype: 'float32' });

test.each([
  ['float64 takes one round', dense(300, 3), {}, 'float64 householder'],
  [
    'float32 must show a full rank',
    single(dense(300, 3)),
    {},
    'float32 householder fullRank, float64 householder',
  ],
  [
    'and a Gram matrix that fails is taken again in float64, before any QR',
    single(dense(8000, 800)),
    {},
    'float32 sampledGram fullRank, float64 sampledGram householder',
  ],
  ['unless rcond settles it', single(dense(300, 3)), { rcond: 0 }, 'float32 householder'],
  [
    'a sparse QR comes first, in float64, and only once',
    single(sparse(1e5, 500, 1e5)),
    {},
    'float64 sparseQR, float32 sketch triangle householder fullRank, float64 sketch triangle householder',
  ],
  [
    'LSQR alone stays in float64 after it',
    single(sparse(1e6, 5001, 1e7)),
    {},
    'float64 sparseQR briefLsqr dearSparseQR plainLsqr',
  ],
])('%s', (_, A, request, expected) => {
  const rounds = planLstsqRounds(A, { sides: 1, ...request }, 'avx512');
  const summary = ({ dtype, attempts, tries, fullOnly }) =>
    [dtype, ...attempts.slice(0, tries), ...(fullOnly ? ['fullRank'] : [])].join(' ');
  expect(rounds.map(summary).join(', ')).toBe(expected);
});
