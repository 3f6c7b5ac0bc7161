import fc from 'fast-check';
import { cholesky, eigh, inv, lu, Matrix, norm, pinv, SparseMatrix, solve } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { convert, gaussian, geometric, orthonormal, values, withSpectrum } from '../../bench/gallery.js';
import { permuted, relativeError, scaled, times } from '../../bench/reference.js';
import {
  expectClose,
  expectError,
  expectOrthonormal,
  expectUpper,
  eye,
  layouts,
  toSparse,
} from '../support/checks.js';

const size = fc.integer({ min: 0, max: 70 });
const holds = (...parts) => fc.assert(fc.property(...parts), { seed: 7, numRuns: 25 });
const symmetric = (eigenvalues) => {
  const Q = orthonormal(eigenvalues.length, eigenvalues.length);
  return times(scaled(Q, eigenvalues), Q.T);
};

describe.each(layouts)('%s, %s-major', (dtype, order) => {
  const typed = (A) => convert(A, dtype, order);

  test('lu: A[perm, :] = LU for any shape and rank, with |L| ≤ 1', () => {
    holds(size, size, fc.nat(70), (m, n, rank) => {
      const A = typed(withSpectrum(m, n, geometric(Math.min(m, n, rank), 100)));
      const { L, U, perm } = lu(A, { order });
      for (const triangle of [L.T, U]) expectUpper(triangle);
      expect(
        L.toArray().every((row, i) => (row[i] ?? 1) === 1 && row.every((value) => Math.abs(value) <= 1)),
      ).toBe(true);
      expectClose(times(L, U), permuted(A.T, perm).T, dtype);
    });
  });

  test('solve and inv undo a product', () => {
    holds(size, fc.nat(3), (n, sides) => {
      const [A, X] = [typed(withSpectrum(n, n, geometric(n, 5))), gaussian(n, sides)];
      expectClose(solve(A, times(A, X)), X, dtype);
      expectClose(times(inv(A), A), eye(n), dtype);
    });
  });

  test('cholesky and eigh recover a known spectrum', () => {
    holds(size, (n) => {
      const A = typed(symmetric(geometric(n, 100)));
      const { L } = cholesky(A, { order });
      expectUpper(L.T);
      expectClose(times(L, L.T), A, dtype);

      const known = values(n, (i) => i - 10.5);
      const S = typed(symmetric(known));
      const { eigenvalues, eigenvectors } = eigh(S);
      expectOrthonormal(eigenvectors);
      expectClose(times(scaled(eigenvectors, eigenvalues), eigenvectors.T), S, dtype);
      expectClose(
        Matrix.wrap(eigh(S, { factors: 'none' }).eigenvalues, n, 1),
        Matrix.wrap(known, n, 1),
        dtype,
      );
    });
  });

  test("pinv meets Penrose's conditions", () => {
    holds(size, size, fc.nat(70), (m, n, rank) => {
      const A = typed(withSpectrum(m, n, geometric(Math.min(m, n, rank), 3)));
      const P = pinv(A);
      expectClose(times(A, P, A), A, dtype);
      expectClose(times(P, A, P), P, dtype);
      for (const projector of [times(A, P), times(P, A)]) expectClose(projector.T, projector, dtype);
    });
  });
});

test('pinv drops what is below rcond', () => {
  expect(
    pinv(
      [
        [2, 0],
        [0, 1e-3],
      ],
      { rcond: 0.01 },
    )
      .toArray()
      .flat()
      .map(Math.abs),
  ).toEqual([0.5, 0, 0, 0]);
});

test('solve is not troubled by units, and gives a vector for a vector', () => {
  const A = scaled(scaled(gaussian(3, 3), [1e-90, 1, 1e90]).T, [1, 1e40, 1e-40]);
  const x = Matrix.wrap([2, 3e-40, 5e40], 3, 1);
  const found = solve(toSparse(A), times(A, x).data);
  expect(found).toBeInstanceOf(Float64Array);
  expect(
    relativeError(Matrix.wrap([2, 3, 5], 1, 3), scaled(Matrix.wrap(found, 1, 3), [1, 1e40, 1e-40])),
  ).toBeLessThan(1e-13);
});

test('each refusal names its cause', () => {
  expectError(
    () =>
      solve(
        [
          [1, 2],
          [2, 4],
        ],
        [1, 2],
      ),
    RangeError,
    'ERR_SINGULAR',
    'Use lstsq',
  );
  expectError(
    () =>
      inv([
        [1, 2, 3],
        [4, 5, 6],
        [7, 8, 9],
      ]),
    RangeError,
    'ERR_SINGULAR',
    'Use pinv',
  );
  expectError(() => solve([[1, 2]], [1]), RangeError, 'ERR_SHAPE', 'A must be square; received 1 × 2');
  expectError(
    () =>
      cholesky([
        [1, 2],
        [2, 1],
      ]),
    RangeError,
    'ERR_NOT_POSITIVE_DEFINITE',
    'leading 2 × 2',
  );
  for (const decompose of [cholesky, eigh])
    expectError(
      () =>
        decompose([
          [1, 2],
          [0, 1],
        ]),
      RangeError,
      'ERR_NOT_SYMMETRIC',
      '2 at row 0, column 1 and 0 at row 1, column 0',
    );
  expectError(
    () => norm([[1]], { ord: 3 }),
    RangeError,
    'ERR_OUT_OF_RANGE',
    "'fro', 'nuc', 1, 2 or Infinity",
  );
});

test('norm, of dense and sparse matrices and of vectors', () => {
  const all = (A) =>
    [undefined, 1, Number.POSITIVE_INFINITY, 2, 'nuc'].map((ord) => +norm(A, { ord }).toFixed(12));
  const A = Matrix.from([
    [3, 0, 0],
    [-4, 0, 0],
    [0, 0, 12],
    [0, 9, 0],
  ]);
  const repeated = SparseMatrix.wrap({
    rows: 4,
    cols: 3,
    indptr: [0, 1, 3, 4, 5],
    indices: [0, 0, 0, 2, 1],
    data: [3, 1, -5, 12, 9],
  });
  for (const input of [A, repeated])
    expect(all(input)).toEqual([+Math.sqrt(250).toFixed(12), 12, 12, 12, 26]);
  expect(all([[1, -2, 2]])).toEqual([3, 2, 5, 3, 3]);
  expect(all([3, -4])).toEqual([5, 7, 4, 5, 5]);
  expect(all([])).toEqual([0, 0, 0, 0, 0]);
  expect(
    norm(
      withSpectrum(
        1500,
        900,
        values(900, (i) => 1 / i),
      ),
      { ord: 2 },
    ),
  ).toBeCloseTo(1, 14);
});

test('entries of very different sizes are no obstacle, and hide no asymmetry', () => {
  const x = solve(
    [
      [1e17, 1, 1],
      [1e17, 2, 1],
      [0, 1, 3],
    ],
    [3, 4, 4],
  );
  expect([x[0] * 1e17, x[1], x[2]]).toEqual(Array(3).fill(expect.closeTo(1, 14)));
  const graded = [
    [1e200, 0],
    [0, 1e-200],
  ];
  expect([lu(graded).U.get(1, 1), cholesky(graded).L.get(1, 1)]).toEqual([1e-200, 1e-100]);
  expectError(
    () =>
      cholesky([
        [1e12, 0, 0],
        [0, 1, 0.9],
        [0, -0.9, 1],
      ]),
    RangeError,
    'ERR_NOT_SYMMETRIC',
    '0.9',
  );
});

test.each(['float64', 'float32'])('cholesky across several levels of its recursion, in %s', (dtype) => {
  const G = gaussian(600, 421);
  const A = convert(times(G.T, G), dtype, 'row');
  const { L } = cholesky(A);
  expectUpper(L.T);
  expectClose(times(L, L.T), A, dtype);
  A.data[333 * 421 + 333] = -1;
  expectError(() => cholesky(A), RangeError, 'ERR_NOT_POSITIVE_DEFINITE', 'leading 334 × 334');
});
