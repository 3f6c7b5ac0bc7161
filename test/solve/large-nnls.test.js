import fc from 'fast-check';
import { Matrix, matmul, nnls, nnlsAsync } from 'rankwise';
import { expect, test } from 'vitest';
import { runSync } from '#lib/kernels/runners.js';
import { accelerate } from '#lib/solve/constrained/accelerated.js';
import { certainBounds, interiorPoint } from '#lib/solve/constrained/elimination.js';
import { balanced } from '#lib/solve/constrained/features.js';
import { columnScaled, convert, gaussian, geometric, withSpectrum } from '../../bench/gallery.js';
import { optimality, sparseMixture } from '../../bench/jobs-constrained.js';
import {
  copy,
  fromEntries,
  minus,
  norm,
  norm2,
  relativeError,
  scaled,
  times,
} from '../../bench/reference.js';
import { expectError, layouts, toOperator, toSparse } from '../support/checks.js';
import { expectLoopLeftFree } from '../support/event-loop.js';
import { kernelsRunBy } from '../support/trace.js';
import { withTuning } from '../support/tuning.js';
import { boxesFor, violation } from './bounds.js';

const iterating = (action) => withTuning({ affordableEntries: -1 }, action);
const blur = (m, n, width) =>
  fromEntries(m, n, (i, j) => {
    const distance = Math.abs(i - (j * m) / n) / width;
    return distance < 4 ? Math.exp(-(distance ** 2) / 2) : 0;
  });
const spikes = (n, every) => fromEntries(n, 1, (i) => (i % every === 2 ? 1 + Math.sin(i) / 2 : 0));

const kinds = [
  gaussian,
  (m, n, seed) => columnScaled(m, n, 1e8, seed),
  (m, n, seed) => withSpectrum(m, n, geometric(Math.min(m, n) >> 1, 10), seed),
  (m, n) => blur(m, n, 0.7),
  (m, n) => fromEntries(m, n, (i, j) => Number(i % 4 === j % 5)),
];

test('the iteration alone meets the optimality conditions, for any shape, rank, bounds and form', () => {
  const side = fc.constantFrom(0, 1, 2, 3, 5, 10, 30);
  const property = fc.property(
    fc.tuple(side, side),
    fc.nat(kinds.length - 1),
    fc.nat(3),
    fc.constantFrom(...layouts),
    fc.boolean(),
    fc.nat(),
    ([m, n], kind, box, [dtype, order], isOperator, seed) => {
      const A = convert(kinds[kind](m, n, seed), dtype, order);
      const B = convert(
        seed % 2 ? gaussian(m, 2, seed + 1) : times(A, gaussian(n, 2, seed + 1)),
        dtype,
        order,
      );
      const bounds = boxesFor(n)[box];
      const { x, converged } = iterating(() =>
        nnls(isOperator ? toOperator(A) : toSparse(A, order), B, bounds),
      );
      expect([converged, x.dtype]).toEqual([true, dtype]);
      expect(violation(A, B, x, bounds)).toBeLessThan(30 + 2 * m);
    },
  );
  fc.assert(property, { seed: 3, numRuns: 300 });
});

/** One right-hand side at the start of the iteration, and its solution by dense active sets. */
function bounded(M, b, { lower: low = 0, upper: high = Infinity }) {
  const { A, units, lengths } = runSync(balanced(toSparse(M)));
  const [lower, upper] = [low, high].map((bound) => units.map((unit) => bound / unit));
  const x = lower.map((bound, i) => Math.min(Math.max(0, bound), upper[i]));
  const best = nnls(M, b.data, { lower: low, upper: high }).x.map((value, i) => value / units[i]);
  return { problem: { A, b, lower, upper, x, rounding: 1e-15 }, lengths, best, units };
}

test('elimination is safe from any iterate, and in the end finds every entry at a bound', () => {
  const property = fc.property(fc.nat(2), fc.boolean(), fc.nat(), (box, isSigned, seed) => {
    const G = gaussian(40, 15, seed);
    const M = isSigned ? G : Matrix.wrap(G.data.map(Math.abs), 40, 15);
    const { problem, lengths, best } = bounded(M, gaussian(40, 1, seed + 1), boxesFor(15)[box]);
    const interior = runSync(interiorPoint(problem, lengths));
    let certain;
    for (const steps of [0, 1, 2, 4, 8, 16, 32, 64, 200, 200]) {
      runSync(accelerate(problem, steps, 1));
      certain = runSync(certainBounds(problem, lengths, interior));
      expect(certain.every((bound, i) => Number.isNaN(bound) || bound === best[i])).toBe(true);
    }
    const atBound = (value, i) => value === problem.lower[i] || value === problem.upper[i];
    expect(Array.from(certain, atBound)).toEqual(Array.from(best, atBound));
  });
  fc.assert(property, { seed: 5, numRuns: 30 });
});

test('the accelerated method keeps to its bound of order 1/k², which plain projected gradients miss', () => {
  const M = withSpectrum(60, 40, geometric(40, 1e4));
  const b = times(
    M,
    fromEntries(40, 1, (i) => 1 + Math.sin(i)),
  );
  const steps = 4000;
  const shareOfBound = (run) => {
    const { problem, best, units } = bounded(M, b, {});
    run(problem);
    const x = Matrix.wrap(
      problem.x.map((value, i) => value * units[i]),
      40,
      1,
    );
    const bound = 2 * ((norm2(scaled(M, units)) * Math.hypot(...best)) / steps) ** 2;
    return norm(minus(b, times(M, x))) ** 2 / 2 / bound;
  };
  const accelerated = shareOfBound((problem) => runSync(accelerate(problem, steps, 1)));
  const plain = shareOfBound((problem) => {
    for (let k = 0, L = 1; k < steps; k++) L = runSync(accelerate(problem, 1, 0.9 * L));
  });
  expect([accelerated < 1, plain > 1]).toEqual([true, true]);
});

test('a large problem is solved in a few hundred products, with nothing dense, and its twin has the same bits', async () => {
  const { A, B } = sparseMixture(40_000, 6000, 120_000);
  let result;
  const kernels = kernelsRunBy(() => {
    result = nnls(A, B);
  });
  expect([result.converged, optimality(A, B, result.x) < 1e-14]).toEqual([true, true]);
  expect(Object.keys(kernels).filter((name) => /densify|activeSet/.test(name))).toEqual([]);
  expect(kernels.sparseMultiply).toBeLessThan(400);
  expect(await nnlsAsync(A, B)).toEqual(result);
});

test('zeros are exact even where no gradient presses on them', () => {
  const { A } = sparseMixture(20_000, 3000, 60_000);
  const planted = spikes(3000, 3);
  const { x } = nnls(A, matmul(A, planted));
  expect(x.data.map(Math.sign)).toEqual(planted.data.map(Math.sign));
  expect(relativeError(planted, x)).toBeLessThan(1e-12);
});

test('its twin leaves the event loop free, and can be aborted under way', async () => {
  const { A, B } = sparseMixture(5000, 2000, 20_000);
  await expectLoopLeftFree(
    () => nnls(A, B),
    () => nnlsAsync(A, B),
  );
  const controller = new AbortController();
  const running = nnlsAsync(A, B, { signal: controller.signal, onProgress: () => controller.abort() });
  await expect(running).rejects.toMatchObject({ name: 'AbortError' });
});

test('it scales with A and b', () => {
  const [A, B] = [blur(40, 20, 1), gaussian(40, 1)];
  for (const form of [toSparse, toOperator])
    for (const factor of [1e-150, 1e150]) {
      const { x } = iterating(() => nnls(form(copy(A, 'row', factor)), copy(B, 'row', 1 / factor)));
      expect(relativeError(nnls(A, B).x, copy(x, 'row', factor ** 2))).toBeLessThan(1e-12);
    }
});

test('dense active sets take what elimination leaves, once that is cheap', () => {
  const { A, B } = sparseMixture(400, 400, 8000);
  let result;
  // The whole does not fit, and products are too dear to be preferred for anything that does.
  const kernels = kernelsRunBy(() => {
    result = withTuning({ affordableEntries: 400 * 399, stepOverhead: 1e12 }, () => nnls(A, B));
  });
  expect(kernels.activeSetSteps).toBeGreaterThan(0);
  expect([result.converged, optimality(A, B, result.x) < 1e-15]).toEqual([true, true]);
});

test('a tall sparse matrix is factored a block of rows at a time', () => {
  const [A, B] = [blur(3000, 20, 200), gaussian(3000, 3)];
  let x;
  const kernels = kernelsRunBy(() => {
    ({ x } = withTuning({ scratchEntries: 0, cachedEntries: 2000 }, () =>
      nnls(toSparse(A), B, { lower: -0.1 }),
    ));
  });
  expect(kernels.densifyBlock).toBeGreaterThan(10);
  expect(violation(A, B, x, { lower: -0.1 })).toBeLessThan(30);
});

test('where the iteration falls short, the dense method takes over if it fits, and otherwise the result says so', () => {
  const M = withSpectrum(60, 40, geometric(40, 1e9));
  const [B, free] = [gaussian(60, 1), { lower: -1e30 }];
  // Products that cost nothing make the iteration worth a try.
  const cheap = { stepOverhead: 2000, sparsePenalty: 0, streamingWidth: 1 };
  const kernels = kernelsRunBy(() => {
    const { x, converged } = withTuning(cheap, () => nnls(toSparse(M), B, free));
    expect([converged, x]).toEqual([true, nnls(M, B, free).x]);
  });
  expect(kernels.sparseMultiply).toBeGreaterThan(300);

  const limited = { affordableEntries: 0, nnlsProducts: 1000 };
  const { x, converged } = withTuning(limited, () => nnls(toSparse(M), B, free));
  expect([converged, norm(minus(B, times(M, x))) < norm(B)]).toEqual([false, true]);
});

test('an operator whose two products disagree is refused', () => {
  const A = toOperator(gaussian(9, 5), { applyTranspose: (X) => times(gaussian(5, 9, 1), X) });
  expectError(() => nnls(A, gaussian(9, 1)), RangeError, 'ERR_INVALID_OPERATOR', 'applyTranspose');
});

test('a float32 iteration goes on while the residual falls, though a large intercept makes every gradient look small', () => {
  const [m, n] = [600, 200];
  for (let seed = 0; seed < 8; seed++) {
    const draws = gaussian(m, n, seed);
    const A = convert(
      fromEntries(m, n, (i, j) => (j === 0 ? 1 : Math.max(0, draws.get(i, j) - 2))),
      'float32',
      'row',
    );
    const [signal, errors] = [times(A, spikes(n, 3)), gaussian(m, 1, seed + 8)];
    const b = Array.from({ length: m }, (_, i) => 1e4 + signal.get(i, 0) + errors.get(i, 0) / 10);
    const { residualNorm, converged } = iterating(() => nnls(toSparse(A), b));
    expect(converged).toBe(true);
    expect(residualNorm / nnls(A, b).residualNorm).toBeLessThan(1.001);
  }
});
