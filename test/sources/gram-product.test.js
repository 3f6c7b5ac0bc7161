// Every dense Source multiplies by AᵀA in one reading of its entries, unless they lie by columns and are used in place.
import { describe, expect, test } from 'vitest';
import { zeros } from '#lib/kernels/dense.js';
import { observeKernels, runSync } from '#lib/kernels/runners.js';
import { loadWhole } from '#lib/sources/source.js';
import { sourceOf } from '#lib/sources/stored.js';
import { convert, gaussian } from '../../bench/gallery.js';
import { fromEntries, times } from '../../bench/reference.js';
import { expectClose, layouts } from '../support/checks.js';

const noise = gaussian(700, 300);

function centred(A) {
  const source = sourceOf(A);
  const { high, low, norms } = runSync(source.moments());
  const weights = high.map((_, j) => (j === 5 ? 0 : 1 / norms[j]));
  return runSync(
    source.centred({ high, low, weights, deviations: norms.map((norm) => norm / Math.sqrt(A.rows)) }),
  );
}

describe.each(layouts)('%s, %s-major', (dtype, order) => {
  test.each([
    ['scaled', 0, (A) => sourceOf(A, 0.25)],
    ['centred after its products', 1, centred],
    ['centred as it is loaded', 1e4, centred],
  ])('a matrix that is %s', (_, mean, toSource) => {
    const A = convert(
      fromEntries(700, 300, (i, j) => (1 + (j % 3)) * (mean + noise.get(i, j))),
      dtype,
      order,
    );
    for (const source of [toSource(A), toSource(A).T]) {
      const B = runSync(loadWhole(source));
      const X = convert(gaussian(B.cols, 11), dtype, 'col');
      const C = zeros(X, X.rows, X.cols);
      let entriesRead = 0;
      observeKernels((_name, _time, call) => {
        const at = call.findIndex((value) => value?.buffer === A.data.buffer);
        if (at >= 0) entriesRead += call[at + 1] * call[at + 2];
      });
      runSync(source.gramProduct()(X, C));
      observeKernels(undefined);
      expectClose(C, times(B.T, times(B, X)), dtype);
      const readings = source.order === 'col' && source.storage.kind === 'dense' ? 2 : 1;
      expect([entriesRead, source.products]).toEqual([readings * A.rows * A.cols, 2]);
    }
  });
});
