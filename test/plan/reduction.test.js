import { expect, test } from 'vitest';
import { planReduction } from '#lib/plan/reduction.js';
import { dense, sparse } from './support.js';

test.each([
  ['a dense A is copied', dense(1e6, 100), 1, 'whole'],
  ['a long sparse one is not', sparse(1e6, 100, 3e6), 1, 'streamed'],
  ['unless the copy is small', sparse(2e4, 100, 6e4), 1, 'whole'],
  ['or no larger than the blocks', sparse(8000, 1000, 3e4), 1, 'whole'],
  ['which hold the right-hand sides too', sparse(1e5, 100, 3e5), 2e4, 'whole'],
])('%s', (_, A, sides, expected) => expect(planReduction(A, sides)).toBe(expected));
