// Early stops and the forms of the factors, for every blocked factorization.
import fc from 'fast-check';
import { Matrix, matmul } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { convert, gaussian, geometric, withSpectrum } from '../../bench/gallery.js';
import { columnNorms, copy, relativeError, times } from '../../bench/reference.js';
import {
  expectClose,
  expectOrthonormal,
  expectResult,
  expectUpper,
  layouts,
  toSparse,
} from '../support/checks.js';
import { blocked, expectFactorization, rebuild, tallOnly } from '../support/factorizations.js';
import { kernelsRunBy } from '../support/trace.js';

const shapes = [
  [70, 45],
  [45, 70],
  [50, 50],
];
const decaying = (m, n) => withSpectrum(m, n, geometric(Math.min(m, n), 1e13));

describe.each(Object.entries(blocked))('%s', (_, factor) => {
  test('stops at `rank`, and reports the error that is left', () => {
    const property = fc.property(
      fc.constantFrom(...shapes),
      fc.nat(45),
      fc.integer({ min: 1, max: 20 }),
      ([m, n], rank, blockSize) => {
        const A = decaying(m, n);
        const result = factor(A, { rank, blockSize });
        expectResult(result.left, m, rank, 'float64');
        expectResult(result.middle, rank, n, 'float64');
        expectOrthonormal(result.left);
        if (result.right) expectOrthonormal(result.right);
        expectUpper(result.middle);
        expect(result.rank).toBe(rank);
        expect(Math.abs(relativeError(A, rebuild(result)) - result.error)).toBeLessThan(1e-14);
      },
    );
    fc.assert(property, { seed: 2, numRuns: 25 });
  });

  test.each([0.5, 1e-3, 1e-8, 1e-12])('stops at the first rank that meets tol %s', (tol) => {
    for (const [m, n] of shapes) {
      const A = decaying(m, n);
      const result = factor(A, { tol, blockSize: 8 });
      expect(relativeError(A, rebuild(result))).toBeLessThanOrEqual(tol);
      expectOrthonormal(result.left);
      const lastRow = columnNorms(result.middle.T).at(-1) / Math.hypot(...geometric(Math.min(m, n), 1e13));
      expect(Math.hypot(result.error, lastRow)).toBeGreaterThan(tol);
    }
  });

  test('with both, `rank` is a cap', () => {
    const A = decaying(50, 50);
    expect(factor(A, { tol: 1e-8, rank: 5 }).rank).toBe(5);
    expect(factor(A, { tol: 0.5, rank: 40 }).rank).toBeLessThan(8);
    expect(factor(A, { tol: 1 }).rank).toBe(0);
    expect(factor(Matrix.wrap(new Float64Array(6), 2, 3), { tol: 0 })).toMatchObject({ rank: 0, error: 0 });
  });

  test('does work in proportion to the rank', () => {
    const A = gaussian(160, 160);
    const updates = (rank) => kernelsRunBy(() => factor(A, { rank, blockSize: 10, factors: 'none' })).reflect;
    expect(updates(20)).toBeLessThan(updates(160) / 6);
  });

  test('implicit factors of a truncation equal the explicit ones', () => {
    const A = decaying(45, 70);
    const [formed, implicit] = ['explicit', 'implicit'].map((factors) =>
      factor(A, { tol: 1e-3, blockSize: 8, factors }),
    );
    const X = gaussian(formed.rank, 3);
    expectClose(implicit.left.apply(X), times(formed.left, X));
    expectClose(implicit.left.applyTranspose(A), times(formed.left.T, A));
  });
});

describe.each(Object.entries({ ...blocked, ...tallOnly }))('%s', (name, factor) => {
  const allowed = shapes.filter(([m, n]) => m >= n || name in blocked);

  test.each(layouts)(
    'gives one triangle and one operator whatever `factors` is, in %s, %s-major',
    async (dtype, order) => {
      for (const [m, n] of allowed) {
        const A = convert(gaussian(m, n), dtype, order);
        const [formed, implicit, none] = ['explicit', 'implicit', 'none'].map((factors) =>
          factor(A, { factors, blockSize: 16, order }),
        );
        expect([implicit.middle, none.middle]).toEqual([formed.middle, formed.middle]);
        expect([none.left, none.right]).toEqual([undefined, undefined]);
        for (const side of formed.right ? ['left', 'right'] : ['left']) {
          const [Q, operator] = [formed[side], implicit[side]];
          const [X, Y] = [gaussian(Q.cols, 4), gaussian(Q.rows, 3)];
          expectResult(operator.apply(X), Q.rows, 4, dtype, order);
          expectClose(operator.apply(X), times(Q, X), dtype);
          expectClose(operator.applyTranspose(Y), times(Q.T, Y), dtype);
          expectClose(matmul(Y.T, operator), times(Y.T, Q), dtype);
          expect(await operator.applyAsync(X)).toEqual(operator.apply(X));
          expect(await operator.applyTransposeAsync(Y)).toEqual(operator.applyTranspose(Y));
          expect(() => operator.apply(gaussian(Q.cols + 1, 1))).toThrow(`X must have ${Q.cols} rows`);
        }
      }
    },
  );

  test('`overwrite` puts the larger factor in the memory of the input', () => {
    for (const [m, n] of allowed) {
      const A = gaussian(m, n);
      const input = copy(A, 'col');
      const result = factor(input, { overwrite: true });
      expect((m >= n ? result.left : result.middle).data.buffer).toBe(input.data.buffer);
      expectFactorization(A, result);
      expect(factor(copy(A, 'col'), { overwrite: true, order: 'row' }).left.order).toBe('row');
    }
  });

  test('`overwrite` loses nothing when the input is refused', () => {
    const A = copy(gaussian(9, 5), 'row', 1e200);
    A.data[44] = Number.NaN;
    const before = A.data.slice();
    expect(() => factor(A, { overwrite: true })).toThrow('row 8, column 4');
    expect(A.data).toEqual(before);
  });

  test('takes a sparse matrix', () => {
    const A = gaussian(12, 9);
    expect(factor(toSparse(A, 'col'))).toEqual(factor(A));
  });
});
