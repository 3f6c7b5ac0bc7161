import fc from 'fast-check';
import { Matrix } from 'rankwise';
import { expect, test } from 'vitest';
import { zeros } from '#lib/kernels/dense.js';
import { gatherColumns } from '#lib/kernels/native.js';
import { runSync } from '#lib/kernels/runners.js';
import { denseColumns, sparseColumns } from '#lib/sources/columns.js';
import { convert, gaussian } from '../../bench/gallery.js';
import { fromEntries, run } from '../../bench/reference.js';
import { layouts, orders, toSparse } from '../support/checks.js';

const G = gaussian(37, 20);
const holed = fromEntries(37, 20, (i, j) => (G.get(i, j) > 0.5 && j !== 4 ? G.get(i, j) : 0));

test.each(layouts)('gathers any columns, dense or sparse, in %s, %s-major', (dtype, order) => {
  const A = convert(holed, dtype, order);
  const S = toSparse(A, order);
  const property = fc.property(fc.uniqueArray(fc.nat(19)), fc.constantFrom(...orders), (list, wanted) => {
    const [chosen, expected] = [Int32Array.from(list), A.toArray().map((row) => list.map((j) => row[j]))];
    expect(runSync(denseColumns(A, chosen, wanted)).toArray()).toEqual(expected);
    expect(Matrix.from(runSync(sparseColumns(S, chosen))).toArray()).toEqual(expected);
  });
  fc.assert(property, { seed: 1, numRuns: 25 });
});

test('refuses columns that are out of range, repeated or without room', () => {
  const gather = (chosen) => () => run(gatherColumns(G, Int32Array.from(chosen), zeros(G, 37, 1)));
  for (const column of [-1, 20]) expect(gather([column])).toThrow('out of range');
  expect(gather([0, 1])).toThrow('do not conform');
  expect(() => runSync(sparseColumns(toSparse(holed), Int32Array.of(20)))).toThrow('out of range');
  expect(() => runSync(sparseColumns(toSparse(holed), Int32Array.of(2, 2)))).toThrow('chosen twice');
});
