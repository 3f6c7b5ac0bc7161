import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { gemm, gram, multiply, multiplyInPlace } from '#lib/kernels/native.js';
import { gaussian } from '../../bench/gallery.js';
import { run, times } from '../../bench/reference.js';
import { dtypes, expectClose, layouts, orders } from '../support/checks.js';
import {
  anyDtype,
  anyLayout,
  anySeed,
  anySize,
  describeEachSimd,
  entriesOf,
  expectExactly,
  forAll,
  integers,
  naiveProduct,
  relaid,
  unset,
  withThreads,
} from './support.js';

const anyProduct = {
  m: anySize,
  k: anySize,
  n: anySize,
  dtype: anyDtype,
  a: anyLayout,
  b: anyLayout,
  c: anyLayout,
  seed: anySeed,
  alpha: fc.constantFrom(1, -2, 0.5, 0),
  beta: fc.constantFrom(0, 1, -0.5),
};

function checkProduct(kernel, reference, { m, k, n, dtype, a, b, c, alpha, beta, seed }) {
  const [A, B] = [integers(m, k, seed, { dtype, ...a }), integers(k, n, seed + 1, { dtype, ...b })];
  const start = integers(m, n, seed + 2);
  const C = beta === 0 ? unset(m, n, { dtype, ...c }) : relaid(start, { dtype, ...c });
  const [product, before] = [entriesOf(reference(A, B)), entriesOf(start)];
  run(kernel(alpha, A, B, beta, C));
  expectExactly(C, (i, j) => alpha * product(i, j) + beta * before(i, j));
}

function checkInPlace({ m, k, n, dtype, a, b, seed }) {
  const [A, S] = [integers(m, k, seed, { dtype, ...a }), integers(k, n, seed + 1, { dtype, ...b })];
  const [product, before] = [entriesOf(times(A, S)), entriesOf(relaid(A))];
  run(multiplyInPlace(A, S));
  expectExactly(A, (i, j) => (j < n ? product(i, j) : before(i, j)));
}

function checkGram({ m, n, dtype, a, c, seed }) {
  const [A, G] = [integers(m, n, seed, { dtype, ...a }), unset(n, n, { dtype, ...c })];
  run(gram(A, G));
  expectExactly(G, times(A.T, A));
}

/** Runs `check` on three threads, whose shares are uneven, for each precision and order of A. */
function inParallel(check, sizes) {
  for (const [seed, [dtype, order]] of layouts.entries()) {
    const [b, c] = [orders[seed >> 1], orders[(seed + (seed >> 1)) & 1]];
    const drawn = { dtype, seed, a: { order, gap: 1 }, b: { order: b }, c: { order: c, gap: 3 } };
    withThreads(3, () => check({ ...drawn, ...sizes }));
  }
}

describe('gemm', () => {
  test('equals a naive loop', () =>
    forAll(anyProduct, (drawn) => checkProduct(gemm, naiveProduct, drawn), 200));

  test('equals a naive loop in parallel', () => {
    inParallel((drawn) => checkProduct(gemm, naiveProduct, drawn), {
      m: 150,
      k: 110,
      n: 101,
      alpha: -2,
      beta: 0,
    });
  });
});

describeEachSimd(() => {
  // With AVX-512, products over 32 wide go to the packed kernel on up to 8 threads. On more, as on the other paths,
  // the skinny kernel takes them up to 64 wide.
  describe('multiply', () => {
    const check = (drawn) => checkProduct(multiply, times, drawn);

    test('equals gemm at small and edge sizes', () => forAll(anyProduct, check));

    test('equals gemm at the edges of packed tiles', () => {
      const wide = anySize.map((size) => 33 + size);
      forAll({ ...anyProduct, m: wide, n: wide }, check);
    });

    test.each([
      ['tall, in several row blocks', { m: 5003, k: 37, n: 21, alpha: -2, beta: 0 }],
      ['with a long sum that threads share', { m: 19, k: 9001, n: 13, alpha: 0.5, beta: -0.5 }],
      ['tall and wider, in several row blocks', { m: 5003, k: 37, n: 35, alpha: -2, beta: 0 }],
      ['wider, with a long sum that threads share', { m: 35, k: 50_001, n: 33, alpha: 0.5, beta: -0.5 }],
      ['with a long sum into an unset result', { m: 40, k: 5001, n: 1, alpha: 1, beta: 0 }],
      ['in several blocks each way', { m: 700, k: 300, n: 500, alpha: -2, beta: 1 }],
      ['wider than one packing', { m: 200, k: 260, n: 6200, alpha: 1, beta: 0 }],
      ['wide', { m: 5, k: 150, n: 1501, alpha: 1, beta: 1 }],
      ['thin, with a large left factor', { m: 530, k: 520, n: 70, alpha: -2, beta: 1 }],
      ['thin, with a large right factor', { m: 143, k: 520, n: 530, alpha: 1, beta: 0 }],
      ['past the skinny width', { m: 260, k: 530, n: 130, alpha: 1, beta: -0.5 }],
    ])('equals gemm in parallel: %s', (_, sizes) => inParallel(check, sizes));

    test.each(layouts)('keeps the digits of %s in %s order', (dtype, order) => {
      for (const n of [11, 41]) {
        const [A, X] = [gaussian(50, 90), gaussian(90, n)].map((M) => relaid(M, { dtype, order }));
        const C = unset(50, n, { dtype });
        run(multiply(1, A, X, 0, C));
        expectClose(C, naiveProduct(A, X));
      }
    });
  });

  test.each(dtypes)('the skinny kernel is right at every width and in every order in %s', (dtype) => {
    for (let n = 1; n <= 66; n++) {
      for (let bits = 0; bits < 8; bits++) {
        const [a, b, c] = [0, 1, 2].map((bit) => ({ order: orders[(bits >> bit) & 1], gap: 1 }));
        const drawn = { m: 67, k: 18, n, dtype, a, b, c, alpha: 1, beta: 0, seed: n };
        withThreads(9, () => checkProduct(multiply, times, drawn));
      }
    }
  });

  test('the skinny kernel repacks X when both the rows and the sum come in pieces', () => {
    const [a, b, c] = [{ order: 'row' }, { order: 'col' }, { order: 'col' }];
    const drawn = { m: 1100, k: 1060, n: 32, dtype: 'float64', a, b, c, alpha: 1, beta: 1, seed: 0 };
    withThreads(1, () => checkProduct(multiply, times, drawn));
  });

  test('multiplyInPlace overwrites the leading columns only', () => {
    forAll(anyProduct, (d) => checkInPlace({ ...d, k: Math.max(d.k, d.n), n: Math.min(d.k, d.n) }));
    inParallel(checkInPlace, { m: 5001, k: 40, n: 33 });
    inParallel(checkInPlace, { m: 1300, k: 90, n: 90 });
  });

  test('gram fills both triangles', () => {
    forAll(anyProduct, checkGram);
    for (const [m, n] of [
      [7001, 30],
      [2001, 45],
      [200, 150],
      [4100, 330],
    ])
      inParallel(checkGram, { m, n });
  });
});

test('multiplyInPlace refuses a factor that is wider than it is tall', () => {
  expect(() => run(multiplyInPlace(integers(4, 2, 0), integers(2, 3, 0)))).toThrow(/do not conform/);
});
