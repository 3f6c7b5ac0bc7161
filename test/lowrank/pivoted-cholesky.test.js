import fc from 'fast-check';
import { eigh, Matrix, pivotedCholesky, pivotedCholeskyAsync, solve } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { convert, geometric, values } from '../../bench/gallery.js';
import { float64, fromEntries, minus, norm, relativeError, times } from '../../bench/reference.js';
import { dtypes, expectError, expectUpper, eye, orders, toOperator, toSparse } from '../support/checks.js';
import { kernelEntries, kernelMatrix, meanOver, sum, withEigenvalues } from '../support/semidefinite.js';

/** A ColumnSource that logs what it is asked for. */
function sourceOf(n, entry, Type = Float64Array) {
  const asked = [];
  const columns = (indices) => {
    asked.push(indices);
    return fromEntries(n, indices.length, (i, j) => entry(i, indices[j]));
  };
  return { diagonal: Type.from({ length: n }, (_, i) => entry(i, i)), columns, asked };
}

const formed = ({ L }) => times(float64(L), float64(L).T);
const rowsAt = (M, indices) => fromEntries(indices.length, M.cols, (i, j) => M.get(indices[i], j));
const K = kernelMatrix(300, 0.7);

describe('refuses', () => {
  const good = sourceOf(40, kernelEntries(40, 0.3));
  const refuse = (A, type, code, message) =>
    expectError(() => pivotedCholesky(A, { traceTol: 0 }), type, code, message);

  test('a call with no goal, and input that has no columns', () => {
    expectError(() => pivotedCholesky(K, {}), TypeError, 'ERR_INVALID_OPTION', 'rank or traceTol');
    expectError(() => pivotedCholesky(good, { rank: 41 }), RangeError, 'ERR_OUT_OF_RANGE', 'rank');
    refuse(toOperator(K), TypeError, 'ERR_INVALID_TYPE', '{ diagonal, columns(indices) }');
    refuse({ diagonal: [1] }, TypeError, 'ERR_INVALID_TYPE', 'A.columns must be a function');
    refuse({ columns: good.columns }, TypeError, 'ERR_INVALID_TYPE', 'A.diagonal must be');
    refuse([[1, 2]], RangeError, 'ERR_SHAPE', 'square');
  });

  test('columns of the wrong kind, shape or value', () => {
    const columnsAsync = async (indices) => good.columns(indices);
    refuse({ ...good, columns: columnsAsync }, TypeError, 'ERR_INVALID_TYPE', 'belong in columnsAsync');
    refuse({ diagonal: good.diagonal, columnsAsync }, RangeError, 'ERR_INVALID_OPERATOR', 'Async function');
    refuse(
      { ...good, columns: (indices) => good.columns(indices).T },
      RangeError,
      'ERR_SHAPE',
      '40 × 1; received 1 × 40',
    );
    refuse(
      { ...good, diagonal: good.diagonal.map((x) => x + 0.5) },
      RangeError,
      'ERR_INVALID_OPERATOR',
      'is 1.5, but A.columns gives 1',
    );
    refuse({ ...good, diagonal: [1, Number.NaN] }, RangeError, 'ERR_NOT_FINITE', 'row 1, column 1');
    refuse({ ...good, diagonal: [1e308, 1e308] }, RangeError, 'ERR_OVERFLOW', 'trace');
    const holed = sourceOf(40, (i, j) => (i === 3 && j === 17 ? Number.NaN : Number(i === j)));
    refuse(holed, RangeError, 'ERR_NOT_FINITE', 'row 3, column 17');
  });

  test('asymmetry', () => {
    const entry = (i, j) => (i === j ? 1 : i === 3 && j === 17 ? 0.25 : 0);
    for (const A of [sourceOf(40, entry), fromEntries(40, 40, entry)]) {
      for (let seed = 0; seed < 12; seed++) {
        for (const part of ['0.25 at row 3, column 17', '0 at row 17, column 3'])
          expectError(() => pivotedCholesky(A, { rank: 40, seed }), RangeError, 'ERR_NOT_SYMMETRIC', part);
      }
    }
  });

  test.each(dtypes)('negative eigenvalues in %s', (dtype) => {
    const refuseEntries = (n, entry, message) =>
      refuse(
        convert(fromEntries(n, n, entry), dtype, 'row'),
        RangeError,
        'ERR_NOT_POSITIVE_DEFINITE',
        message,
      );
    refuse({ ...good, diagonal: [1, -2] }, RangeError, 'ERR_NOT_POSITIVE_DEFINITE', '-2 at row 1, column 1');
    refuseEntries(3, (i, j) => (i === j ? 1 : -0.6), 'negative eigenvalue');
    refuseEntries(50, (i, j) => Number(Math.abs(i - j) < 5), 'negative eigenvalue');
    refuseEntries(50, (i, j) => Math.abs(i - j), 'exceeds its trace, 0');
    refuse(
      sourceOf(50, (i, j) => Math.abs(i - j)),
      RangeError,
      'ERR_NOT_POSITIVE_DEFINITE',
      'diagonal is zero',
    );
  });
});

test.each([1, undefined])('gives the Nyström approximation on its pivots, with blockSize %s', (blockSize) => {
  const result = pivotedCholesky(K, { rank: 60, blockSize });
  const { L, indices, traceError } = result;
  expect([new Set(indices).size, result.rank, result.converged]).toEqual([60, 60, true]);
  expectUpper(rowsAt(L, indices).T);
  const C = rowsAt(K, indices).T;
  expect(relativeError(times(C, solve(rowsAt(C, indices), C.T)), formed(result))).toBeLessThan(1e-11);
  expect(traceError).toBeCloseTo(1 - norm(L) ** 2 / 300, 13);
});

test('asks for little more than `rank` columns, in blocks', () => {
  const count = (blockSize) => {
    const source = sourceOf(1000, kernelEntries(1000, 0.2));
    pivotedCholesky(source, { rank: 200, blockSize });
    const widths = source.asked.map((indices) => indices.length);
    return { columns: sum(widths), calls: widths.length, widest: Math.max(...widths) };
  };
  expect(count(1)).toEqual({ columns: 200, calls: 200, widest: 1 });
  expect(count(5).widest).toBe(5);
  const { columns, calls } = count(undefined);
  expect(columns).toBeLessThan(250);
  expect(calls).toBeLessThan(40);
});

test('factors a matrix that is too large to form', () => {
  const n = 70_000;
  const entry = (i, j) => Math.cos(i - j) + (i === n - 1 && j === n - 1 ? 1 : 0);
  const { L, rank, indices } = pivotedCholesky(sourceOf(n, entry), { traceTol: 1e-12 });
  expect([rank, indices.includes(n - 1)]).toEqual([3, true]);
  for (const [i, j] of [
    [5, 69_000],
    [n - 1, n - 1],
    [66_000, 65_535],
  ])
    expect(sum(values(3, (l) => L.get(i, l - 1) * L.get(j, l - 1)))).toBeCloseTo(entry(i, j), 10);
});

test('blocks leave the distribution of the pivots as it is one at a time', () => {
  // The first pivot is the huge entry, which widens the next block. Rows 1 and 2 are nearly the same.
  const S = [
    [1e12, 0, 0, 0],
    [0, 4, 3.6, 0],
    [0, 3.6, 4, 1],
    [0, 0, 1, 2],
  ];
  const [runs, counts] = [1500, new Map()];
  for (let seed = 0; seed < runs; seed++) {
    const source = sourceOf(4, (i, j) => S[i][j]);
    const key = pivotedCholesky(source, { rank: 3, seed }).indices.join();
    counts.set(key, (counts.get(key) ?? 0) + 1);
    if (seed === 0) expect(source.asked[1]).toHaveLength(2);
  }
  let chiSquare = 0;
  for (const i of [1, 2, 3]) {
    const rest = [1, 2, 3].filter((j) => j !== i);
    const pivot = (j) => S[j][j] - S[i][j] ** 2 / S[i][i];
    for (const j of rest) {
      const expected = (runs * (S[i][i] / 10) * pivot(j)) / sum(rest.map(pivot));
      chiSquare += ((counts.get(`0,${i},${j}`) ?? 0) - expected) ** 2 / expected;
    }
  }
  // The 99.9% point for five degrees of freedom.
  expect(chiSquare).toBeLessThan(20.5);
});

describe('the mean trace error is within 1 + ε of the best at rank r, after r/ε + r·log(1/(εη)) columns', () => {
  const clusters = (i, j) =>
    (Math.min(i, 8) === Math.min(j, 8) ? (i < 8 ? 30 : 1) : 0) + (i === j ? 1e-3 : 0);
  const outliers = (i, j) => (i < 100 ? 1.1 * Number(i === j) : Number(j >= 100));
  test.each([
    ['a Gaussian kernel', K, 20],
    ['a few heavy points, which uniform sampling misses', fromEntries(300, 300, clusters), 9],
    ['outliers, on which greedy pivoting wastes its columns', fromEntries(500, 500, outliers), 1],
  ])('on %s', (_, A, r) => {
    const { eigenvalues } = eigh(A, { factors: 'none' });
    const [eta, eps] = [sum(eigenvalues.slice(0, -r)) / sum(eigenvalues), 0.5];
    const rank = Math.ceil(r / eps + r * Math.log(1 / (eps * eta)));
    const error = meanOver(
      10,
      (seed) => 1 - norm(pivotedCholesky(A, { rank, seed }).L) ** 2 / sum(eigenvalues),
    );
    expect(error).toBeLessThan((1 + eps) * eta);
  });
});

test.each([0.3, 1e-3, 1e-9])('stops at the first rank that meets traceTol %s', (traceTol) => {
  const { L, rank, converged } = pivotedCholesky(K, { traceTol });
  const errorAt = (k) => 1 - norm(fromEntries(300, k, (i, j) => L.get(i, j))) ** 2 / 300;
  expect([errorAt(rank) <= traceTol, errorAt(rank - 1) > traceTol, converged]).toEqual([true, true, true]);
  expect(pivotedCholesky(K, { traceTol, rank: 2 })).toMatchObject({ rank: 2, converged: false });
});

test('stops at the noise in a kernel that was rounded to float32', () => {
  const A = float64(convert(kernelMatrix(300, 3), 'float32', 'row'));
  for (let seed = 0; seed < 10; seed++) {
    const result = pivotedCholesky(A, { rank: 300, seed });
    expect(result.rank).toBeLessThan(50);
    expect(relativeError(A, formed(result))).toBeLessThan(1e-5);
  }
});

test('takes nothing from a zero or empty matrix, and every pivot of a graded one', () => {
  for (const A of [eye(0), fromEntries(3, 3, () => 0)])
    expect(pivotedCholesky(A, { traceTol: 0 })).toMatchObject({ rank: 0, traceError: 0, converged: true });
  const graded = fromEntries(4, 4, (i, j) => (i === j ? 1e-40 ** i : 0));
  expect(Array.from(pivotedCholesky(graded, { rank: 4 }).indices)).toEqual([0, 1, 2, 3]);
});

test('every form of input gives the same pivots', async () => {
  const entry = kernelEntries(60, 0.5);
  const [source, A] = [sourceOf(60, entry), fromEntries(60, 60, entry)];
  const expected = pivotedCholesky(A, { rank: 25 });
  const scribbling = (indices) => {
    const result = source.columns(indices).toArray();
    indices.fill(0);
    return result;
  };
  for (const form of [
    source,
    { ...source, columns: scribbling },
    ...orders.map((order) => toSparse(A, order)),
  ])
    expect(pivotedCholesky(form, { rank: 25 })).toEqual(expected);
  const later = { diagonal: source.diagonal, columnsAsync: async (indices) => source.columns(indices) };
  expect(await pivotedCholeskyAsync(later, { rank: 25 })).toEqual(expected);
  expect(pivotedCholesky(sourceOf(60, entry, Float32Array), { rank: 25 }).L.dtype).toBe('float32');
});

test('for any size and rank, it ends near that rank with an error at rounding level', () => {
  const inputs = [
    fc.integer({ min: 1, max: 70 }),
    fc.integer({ min: 1, max: 70 }),
    fc.constantFrom(...dtypes),
    fc.nat(999),
  ];
  const property = fc.property(...inputs, (n, count, dtype, seed) => {
    const spectrum = geometric(Math.min(n, count), 10 ** (seed % 20));
    const A = convert(withEigenvalues(n, spectrum, seed), dtype, 'row');
    const result = pivotedCholesky(A, { rank: n, seed });
    expect(result.L).toBeInstanceOf(Matrix);
    expect(result.rank).toBeLessThanOrEqual(spectrum.length + 5);
    expect(norm(minus(float64(A), formed(result))) / (n * epsilon(dtype) * norm(A))).toBeLessThan(30);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
