import { expect, test } from 'vitest';
import { planNnls } from '#lib/plan/nnls.js';
import { dense, operator, sparse } from './support.js';

function summary({ maxProducts, direct }) {
  return [...(maxProducts > 0 ? ['iteration'] : []), ...(direct ? [direct] : [])].join(', then ');
}

test.each([
  ['a dense matrix of any size', dense(200_000, 30_000), 1, 'whole'],
  ['a small sparse one', sparse(500, 100, 2000), 1, 'whole'],
  ['an empty one', sparse(0, 0, 0), 0, 'whole'],
  ['one with a few long columns', sparse(1e7, 50, 2e7), 1, 'streamed'],
  ['one that could be factored', sparse(5000, 2000, 20_000), 1, 'iteration, then whole'],
  [
    'a tall one whose triangle alone would fit',
    sparse(200_000, 2000, 600_000),
    1,
    'iteration, then streamed',
  ],
  ['a wide one that could be factored', sparse(1000, 50_000, 200_000), 1, 'iteration, then whole'],
  ['one that is too large', sparse(200_000, 30_000, 600_000), 1, 'iteration'],
  ['a tall one with one right-hand side', sparse(100_000, 1000, 300_000), 1, 'iteration, then streamed'],
  ['the same with many, which share its triangle', sparse(100_000, 1000, 300_000), 100, 'streamed'],
  ['a small operator', operator(300, 100), 1, 'whole'],
  ['an operator that could be factored', operator(4000, 4000), 1, 'iteration, then whole'],
  ['a larger one', operator(20_000, 2000), 1, 'iteration'],
])('%s', (_, A, sides, expected) => {
  expect(summary(planNnls(A, sides))).toBe(expected);
});

test('the iteration gets more products the dearer its rival is, up to a limit', () => {
  const limits = [1000, 2000, 4000, 40_000].map((n) => planNnls(sparse(2 * n, n, 10 * n), 1).maxProducts);
  expect(limits).toEqual(limits.toSorted((a, b) => a - b));
  expect([limits[0] < limits[1], limits[3]]).toEqual([true, 100_000]);
});
