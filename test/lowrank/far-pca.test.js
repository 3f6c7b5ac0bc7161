import { farPCA } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { observeKernels, runSync } from '#lib/kernels/runners.js';
import { gaussianMatrix, rng } from '#lib/sketch/random.js';
import { gaussian, values, withSpectrum } from '../../bench/gallery.js';
import {
  copy,
  lapackQr,
  minus,
  norm,
  optimalRank,
  scaled,
  spectrum,
  svdError,
  tails,
  times,
} from '../../bench/reference.js';
import { expectSvd, eye, toOperator } from '../support/checks.js';
import { kernelsRunBy } from '../support/trace.js';

const square = (n, sigma) => withSpectrum(n, n, values(n, sigma));

/** Exactly `blocks` blocks of ten, with nothing truncated. */
const firstBlocks = (blocks, tol, power) => ({ rank: 10 * blocks, oversample: 0, blockSize: 10, tol, power });
const forms = [
  ['farPCA', 1e-3],
  ['farPCA-stable', 1e-6],
];

function expectMeets(A, result, tol) {
  expectSvd(A, result);
  expect(result.converged).toBe(true);
  expect(svdError(A, result)).toBeLessThanOrEqual(tol);
}

test.each(forms)('%s: the indicator agrees with the formed residual after every block', (method, tol) => {
  const A = withSpectrum(
    150,
    120,
    values(120, (i) => 1 / i),
  );
  const { history } = farPCA(A, firstBlocks(6, tol));
  expect(history).toHaveLength(6);
  for (const [block, indicated] of history.entries()) {
    const partial = farPCA(A, firstBlocks(block + 1, tol));
    expect(partial.method).toBe(method);
    expect(indicated).toBeCloseTo(svdError(A, partial), 12);
  }
});

describe('the shift', () => {
  const s = values(200, (i) => i ** -0.5);
  const A = withSpectrum(200, 200, s);
  const excess = (residual) => residual / tails(s)[40] - 1;
  const shifted = (power, seed) =>
    excess(svdError(A, farPCA(A, { ...firstBlocks(4, 1e-3, power), seed })) * norm(A));

  /** Plain subspace iteration on the formed residual, from the same random numbers. */
  function unshifted(power, seed) {
    const random = rng(seed, 'farPCA samples');
    let R = A;
    for (let block = 0; block < 4; block++) {
      let G = runSync(gaussianMatrix(A, 200, 10, random));
      for (let step = 0; step < power; step++) G = lapackQr(times(R.T, times(R, G))).Q;
      const { Q } = lapackQr(times(R, G));
      R = minus(R, times(Q, times(Q.T, R)));
    }
    return excess(norm(R));
  }

  test.each([1, 2])('changes nothing with %i power steps', (power) => {
    expect(shifted(power, 0)).toBeCloseTo(unshifted(power, 0), 12);
  });

  test.each([3, 5, 8])('wins with %i', (power) => {
    for (const seed of [0, 1, 2]) expect(shifted(power, seed)).toBeLessThan(0.95 * unshifted(power, seed));
  });

  /** The multiples of G that each block subtracts. */
  function shiftsIn(action) {
    const blocks = [];
    observeKernels((name, _, [, , alpha]) => {
      if (name === 'gaussian') blocks.push([]);
      else if (name === 'axpby' && alpha < 0) blocks.at(-1).push(-alpha);
    });
    try {
      action();
    } finally {
      observeKernels(undefined);
    }
    return blocks;
  }

  test.each(forms)('%s: starts each block at 0, never falls, and stays below half of λ_b(H)', (_, tol) => {
    const unit = copy(A, 'row', 1 / norm(A));
    const blocks = shiftsIn(() => farPCA(unit, firstBlocks(4, tol, 9)));
    // The first two steps of each block have none.
    expect(blocks.map((shifts) => shifts.length)).toEqual([7, 7, 7, 7]);
    for (const [block, shifts] of blocks.entries()) {
      const { U, s: found, V } = farPCA(unit, firstBlocks(block, tol, 9));
      const bound = spectrum(minus(unit, times(scaled(U, found), V.T)))[9] ** 2 / 2;
      expect(shifts).toEqual(shifts.toSorted((a, b) => a - b));
      expect(shifts.at(-1)).toBeLessThanOrEqual(bound);
      expect(shifts.at(-1)).toBeGreaterThan(0.8 * bound);
    }
  });
});

describe('the rank', () => {
  const cases = [
    ['1/i', (i) => 1 / i, { 0.1: 57 }],
    ['1/i²', (i) => i ** -2, { 0.01: 15, 0.0001: 310 }],
    ['exp(−i/7)', (i) => Math.exp(-i / 7), { 0.1: 17, 0.01: 33, 0.0001: 65 }],
  ];
  test.each(cases)('is within 5%% or 2 of the optimal one for σ = %s', (_, sigma, optimal) => {
    const A = square(1000, sigma);
    for (const [key, best] of Object.entries(optimal)) {
      const tol = Number(key);
      expect(optimalRank(values(1000, sigma), tol)).toBe(best);
      for (const power of [undefined, 5]) {
        const result = farPCA(A, { tol, power });
        expectMeets(A, result, tol);
        expect(result.rank).toBeGreaterThanOrEqual(best);
        expect(result.rank).toBeLessThanOrEqual(Math.max(best + 2, 1.05 * best));
      }
    }
  });

  test.each([0.1, 0.5, 1, 2])('stays so wherever the tolerance falls in a block, for σ = i^−%s', (decay) => {
    const s = values(300, (i) => i ** -decay);
    const [A, errors] = [withSpectrum(400, 300, s), tails(s)];
    for (let best = 1; best < 130; best += best < 50 ? 1 : 5) {
      const { rank } = farPCA(A, { tol: (errors[best] / errors[0]) * (1 + 1e-5), seed: best });
      expect(rank, `optimal ${best}`).toBeLessThanOrEqual(Math.max(best + 2, 1.05 * best));
    }
  });
});

test.each([1, 3, 5])('the fast path takes 2p + 2 products a block, and no QR, with p = %i', (power) => {
  const operator = toOperator(square(200, (i) => 1 / i));
  let result;
  const kernels = kernelsRunBy(() => (result = farPCA(operator, { tol: 0.1, blockSize: 10, power })));
  expect(result.method).toBe('farPCA');
  expect(operator.widths).toEqual(Array((2 * power + 2) * result.history.length).fill(10));
  expect([result.products, result.basisSize]).toEqual([operator.widths.length, 10 * result.history.length]);
  expect([kernels.factorPanel, kernels.geqrf, kernels.thinSvd]).toEqual([undefined, undefined, 1]);
});

describe('where the literal algorithm breaks down', () => {
  const decaying = square(200, (i) => Math.exp(-i / 7));
  test.each([1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 2.1e-7])('σ = exp(−i/7) meets %s', (tol) => {
    for (const power of [0, 1, 5])
      expectMeets(decaying, farPCA(decaying, { tol, power, blockSize: 10 }), tol);
  });

  const cases = {
    'exact rank 25': withSpectrum(
      200,
      200,
      values(25, (i) => 1 - i / 50),
    ),
    'σ = exp(−i)': square(200, (i) => Math.exp(-i)),
    'a cliff onto a floor': square(200, (i) => 1e-4 + 1 / (1 + Math.exp(i - 30))),
  };
  test.each(Object.entries(cases))('%s goes on in the stable form', (name, A) => {
    for (const power of [1, 3]) {
      const result = farPCA(A, { tol: 1e-4, blockSize: 20, power });
      expectMeets(A, result, 1e-4);
      if (power === 3) expect(result.method).toBe('farPCA-stable');
      if (name === 'exact rank 25') expect([result.rank, result.basisSize]).toEqual([25, 25]);
    }
  });
});

test('zero, the identity, wide input and a block wider than the matrix', () => {
  expect(farPCA(copy(eye(30), 'row', 0), { tol: 0.1 })).toMatchObject({
    rank: 0,
    error: 0,
    converged: true,
    products: 0,
  });
  for (const A of [eye(50), gaussian(20, 300), gaussian(7, 5)])
    expectMeets(A, farPCA(A, { tol: 0.3, blockSize: 24 }), 0.3);
  expect(farPCA(eye(50), { tol: 0.3 }).rank).toBe(46);
});

test('a cap that is hit is reported', () => {
  const A = square(100, (i) => 1 / i);
  const result = farPCA(A, { tol: 0.01, rank: 15 });
  expect([result.rank, result.converged]).toEqual([15, false]);
  expect(result.error).toBeCloseTo(svdError(A, result), 12);
});

test.each([1e100, 1e-100])('A scaled by %s stays on the fast path', (factor) => {
  const A = copy(
    square(100, (i) => 1 / i),
    'row',
    factor,
  );
  const result = farPCA(A, { tol: 0.2 });
  expectMeets(A, result, 0.2);
  expect(result.method).toBe('farPCA');
});
