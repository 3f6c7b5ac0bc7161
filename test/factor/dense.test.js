// Our own dense reductions, on the harness's kinds of matrix, at sizes on both sides of each block, and beside LAPACK.
import fc from 'fast-check';
import { eigh, eighAsync, inv, invAsync, lu, luAsync, pca, solve, solveAsync, svd, svdAsync } from 'rankwise';
import { describe, expect, onTestFinished, test } from 'vitest';
import { applySwaps, epsilon, indexRange } from '#lib/core/arrays.js';
import { getrf, syevd } from '#lib/kernels/native.js';
import { observeKernels } from '#lib/kernels/runners.js';
import { convert, gaussian, geometric, orthonormal, values, withSpectrum } from '../../bench/gallery.js';
import {
  copy,
  float64,
  fromEntries,
  minus,
  norm,
  permuted,
  run,
  scaled,
  spectrum,
  times,
} from '../../bench/reference.js';
import {
  anyDtype,
  anyLayout,
  anySeed,
  describeEachSimd,
  forAll,
  relaid,
  withThreads,
} from '../kernels/support.js';
import {
  dtypes,
  expectClose,
  expectError,
  expectOrthonormal,
  expectUpper,
  eye,
  largestRelativeError,
  layouts,
  threshold,
} from '../support/checks.js';
import { expectFullSvd } from '../support/factorizations.js';
import { kinds } from '../support/kinds.js';
import { changeTuning, everyOrder, withTuning } from '../support/tuning.js';

const throughBand = (action) => withTuning({ bandOrder: everyOrder }, action);
const largest = (numbers) => numbers.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
const symmetric = (A) => fromEntries(A.rows, A.rows, (i, j) => A.get(Math.max(i, j), Math.min(i, j)));

function kernelsOf(action) {
  const names = new Set();
  observeKernels((name) => names.add(name));
  try {
    action();
  } finally {
    observeKernels(undefined);
  }
  return [...names];
}

test('eigenvalues alone cost no vectors, at an order that goes through a band', () => {
  const G = gaussian(80, 80);
  const columns = [];
  onTestFinished(changeTuning({ bandOrder: everyOrder }));
  onTestFinished(() => observeKernels(undefined));
  observeKernels((name, _, call) => name === 'tridiagonalEigenpairs' && columns.push(call.at(-3)));
  for (const factors of ['none', 'explicit']) eigh(G.add(G.T), { factors });
  expect(columns).toEqual([0, 80]);
});

function expectSameValues(actual, expected, dtype, label, growth = 1) {
  expect(actual.length, label).toBe(expected.length);
  const error = largest(Array.from(actual, (value, i) => value - expected[i]));
  expect(error, label).toBeLessThanOrEqual(threshold * growth * epsilon(dtype) * largest(expected));
}

function checkSvd(A, label) {
  const result = svd(A, { method: 'lapack', order: A.order });
  expectFullSvd(A, result, label);
  for (const { s } of [result, svd(A, { method: 'lapack', factors: 'none' })])
    expectSameValues(s, spectrum(A), A.dtype, label);
}

function checkEigh(S, label) {
  const { eigenvalues, eigenvectors: V } = eigh(S, { order: S.order });
  expectOrthonormal(V, label);
  expectClose(times(scaled(V, eigenvalues), V.T), S, S.dtype, label);
  const expected = new Float64Array(S.rows);
  run(syevd(copy(float64(S)), expected, true));
  expectSameValues(eigenvalues, expected, S.dtype, label);
  // For values alone LAPACK takes QR steps, about n of which each value sits through. It is as far off after its own reduction.
  expectSameValues(eigh(S, { factors: 'none' }).eigenvalues, expected, S.dtype, label, Math.sqrt(S.rows));
}

function checkLu(A, label, largestMultiplier = 1) {
  const { L, U, perm } = lu(A, { order: A.order });
  expectUpper(L.T, label);
  expectUpper(U, label);
  expect(largest(L.data), label).toBeLessThanOrEqual(largestMultiplier);
  expect(perm.toSorted(), label).toEqual(indexRange(A.rows));
  expectClose(times(L, U), permuted(A.T, perm).T, A.dtype, label);
  return perm;
}

function partialPivots(A) {
  const swaps = new Int32Array(Math.min(A.rows, A.cols));
  run(getrf(copy(A), swaps));
  return applySwaps(indexRange(A.rows), swaps);
}

/** ‖B − AX‖ as a multiple of ε‖A‖‖X‖. */
const residualRatio = (A, X, B) => norm(minus(times(A, X), B)) / (epsilon(A.dtype) * norm(A) * norm(X));

describe.each(layouts)('%s, %s-major', (dtype, order) => {
  function forEachCase(shapes, check) {
    for (const [m, n = m] of shapes)
      for (const [kind, make] of Object.entries(kinds))
        check((shape = (A) => A) => convert(shape(make(m, n, dtype)), dtype, order), `${kind}, ${m} × ${n}`);
  }
  const squares = [0, 1, 2, 3, 5, 32, 33, 34, 65, 66, 101, 170].map((n) => [n]);

  test('svd through a band', () => {
    const shapes = [...squares, [1, 4], [50, 33], [33, 50], [110, 70], [150, 40], [40, 150]];
    throughBand(() => forEachCase(shapes, (make, label) => checkSvd(make(), label)));
  });

  test('eigh through a band', () => {
    throughBand(() => forEachCase(squares, (make, label) => checkEigh(make(symmetric), label)));
  });

  test('lu', () => {
    const shapes = [
      [1],
      [2],
      [9],
      [33],
      [128],
      [129],
      [270],
      [0, 3],
      [3, 0],
      [5, 200],
      [300, 131],
      [131, 300],
    ];
    forEachCase(shapes, (make, label) => checkLu(make(), label));
  });

  test('lu by tournaments', () => {
    forEachCase([[16_411, 35]], (make, label) => checkLu(make(), label, 8));
  });

  test.each([1, 2, 31, 33, 128, 129, 300])('solve and inv leave small residuals at order %d', (n) => {
    for (const condition of [1, epsilon(dtype) ** -0.5, 1e-3 / epsilon(dtype)]) {
      const A = convert(withSpectrum(n, n, geometric(n, condition)), dtype, order);
      for (const count of [1, 3, 4, 50]) {
        const B = convert(gaussian(n, count, 1), dtype, order);
        expect(residualRatio(A, solve(A, B), B)).toBeLessThan(threshold);
      }
      expect(residualRatio(A, inv(A), eye(n))).toBeLessThan(threshold);
    }
  });
});

describeEachSimd(() => {
  const anyMatrix = {
    dtype: anyDtype,
    layout: anyLayout,
    seed: anySeed,
    share: fc.integer({ min: 1, max: 10 }),
  };
  const side = fc.integer({ min: 1, max: 140 });
  const make = (m, n, { dtype, layout, seed, share }) =>
    relaid(withSpectrum(m, n, geometric(Math.ceil((share * Math.min(m, n)) / 10), 1e3), seed), {
      dtype,
      ...layout,
    });

  test('the reductions hold for any shape, rank and stride', () => {
    const check = ({ m, n, ...rest }) => {
      checkSvd(make(m, n, rest));
      checkEigh(relaid(symmetric(make(n, n, rest)), { dtype: rest.dtype, ...rest.layout }));
      checkLu(make(m, n, rest));
    };
    throughBand(() => forAll({ m: side, n: side, ...anyMatrix }, check, 25));
  });

  test.each(dtypes)('they hold for large %s matrices, on uneven threads', (dtype) => {
    const A = convert(gaussian(501, 501), dtype, 'row');
    withThreads(3, () =>
      throughBand(() => {
        checkSvd(A);
        checkEigh(convert(symmetric(A), dtype, 'row'));
      }),
    );
    const B = convert(gaussian(701, 701), dtype, 'row');
    withThreads(2, () => expect(kernelsOf(() => checkLu(B))).toContain('concurrently'));
  });
});

test('a large matrix goes through a band by default, and a small one to LAPACK', () => {
  const n = 1700;
  const s = values(n, (i) => 2 - 2 * Math.cos((Math.PI * (n + 1 - i)) / (n + 1)));
  const shuffled = (i) => (i * 601) % n;
  const A = fromEntries(n, n, (i, j) => [2, -1][Math.abs(shuffled(i) - shuffled(j))] ?? 0);
  const valuesOnly = { factors: 'none' };
  expect(kernelsOf(() => expectSameValues(svd(A, valuesOnly).s, s, 'float64'))).toContain(
    'chaseToBidiagonal',
  );
  expect(
    kernelsOf(() => expectSameValues(eigh(A, valuesOnly).eigenvalues.reverse(), s, 'float64')),
  ).toContain('chaseToTridiagonal');
  expect(kernelsOf(() => svd(gaussian(50, 50)))).toContain('thinSvd');
});

test("lu takes LAPACK's pivots, until a panel is tall enough for a tournament", () => {
  for (const A of [gaussian(700, 700), gaussian(16_000, 40)]) expect(checkLu(A)).toEqual(partialPivots(A));
  const tall = gaussian(50_000, 40);
  const perm = checkLu(tall, '', 8);
  expect(perm).not.toEqual(partialPivots(tall));
  expect(withThreads(1, () => lu(tall).perm)).toEqual(perm);
});

test.each(dtypes)('subnormal pivots are divided by, in %s', (dtype) => {
  const tiny = dtype === 'float32' ? 2 ** -140 : 2 ** -1060;
  for (const rows of [3, 17_000]) {
    const A = fromEntries(rows, 2, (i, j) => (j === 0 ? tiny * (i === 1 ? 4 : 1) : Number(i === 0)));
    const { L, U } = lu(convert(A, dtype, 'row'));
    expect([L.get(2, 0), U.get(0, 0), U.get(1, 1)]).toEqual([0.25, 4 * tiny, 1]);
  }
});

test('a singular matrix is refused, in whichever block its rank drops', () => {
  for (const rank of [100, 200, 299]) {
    const exact = fromEntries(300, 300, (i, j) => Number(i === j && i !== rank));
    for (const A of [exact, withSpectrum(300, 300, geometric(rank, 10))]) {
      expectError(() => solve(A, new Float64Array(300)), Error, 'ERR_SINGULAR', /singular/);
      expectError(() => inv(A), Error, 'ERR_SINGULAR', /singular/);
    }
  }
});

test('clustered and repeated values keep orthogonal vectors', () => {
  const Q = orthonormal(600, 600);
  for (const s of [values(600, (i) => Math.ceil(i / 200)), values(600, (i) => 1 + i * 1e-15)]) {
    const A = times(scaled(Q, s), Q.T);
    checkEigh(symmetric(A));
    checkSvd(A);
  }
});

describe.each(dtypes)('the merges of divide and conquer, in %s', (dtype) => {
  const n = 301;
  const tridiagonal = (diagonal, beside) =>
    fromEntries(n, n, (i, j) => (i === j ? diagonal(i) : Math.abs(i - j) === 1 ? beside(Math.min(i, j)) : 0));

  test.each(
    Object.entries({
      'nothing to deflate': [() => 2, () => -1],
      "Wilkinson's close pairs, glued": [(i) => Math.abs((i % 21) - 10), (i) => (i % 21 === 20 ? 1e-5 : 1)],
      'twelve orders of grading': [(i) => 10 ** (-i / 25), (i) => 10 ** (-i / 25) / 2],
      'one half that deflates whole': [(i) => (i < 150 ? 5 : 0), (i) => (i < 149 ? 1e-30 : 1)],
    }),
  )('hold with %s', (_, [diagonal, beside]) => {
    const S = convert(tridiagonal(diagonal, beside), dtype, 'col');
    const B = fromEntries(n, n, (i, j) => (j >= i ? S.get(i, j) : 0));
    withThreads(2, () => {
      checkEigh(S);
      checkSvd(convert(B, dtype, 'col'));
    });
  });
});

test.each([3, 20, 150])(
  '%d components come of as many vectors of the Gram matrix, also when repeated',
  (k) => {
    const s = values(200, (i) => (i <= 5 ? 1 : 1 / i));
    const X = withSpectrum(900, 200, s);
    const model = throughBand(() => pca(X, { components: k, center: false, method: 'covariance' }));
    expect(model.method).toBe('covariance');
    expect(largestRelativeError(model.singularValues, s)).toBeLessThan(1e-11);
    const V = model.components.T;
    expectOrthonormal(V);
    expectClose(
      times(X.T, times(X, V)),
      scaled(
        V,
        s.slice(0, k).map((value) => value ** 2),
      ),
    );
  },
);

test.each([
  ['svd', svd, svdAsync],
  ['eigh', eigh, eighAsync],
  ['lu', lu, luAsync],
  ['inv', inv, invAsync],
  ['solve', (A, options) => solve(A, A, options), (A) => solveAsync(A, A)],
])('%s gives the bits of its twin, and a signal stops it after a panel', async (_, call, twin) => {
  const A = symmetric(gaussian(640, 640));
  const bits = (result) =>
    Object.values(result)
      .map((part) => part?.data ?? part)
      .map((part) => (ArrayBuffer.isView(part) ? Buffer.from(part.buffer).toString('latin1') : part));
  const restore = changeTuning({ bandOrder: everyOrder });
  onTestFinished(() => {
    restore();
    observeKernels(undefined);
  });
  expect(bits(await twin(A))).toEqual(bits(call(A)));

  const controller = new AbortController();
  let panels = 0;
  observeKernels((name) => {
    if (/^factor(Lu)?Panel$/.test(name) && ++panels === 1) controller.abort(new Error('stop'));
  });
  expect(() => call(A, { signal: controller.signal })).toThrow('stop');
  expect(panels).toBe(1);
});
