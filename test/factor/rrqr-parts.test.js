// The stages of rrqr one by one, since a later stage would repair the mistakes of an earlier one.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { indexRange } from '#lib/core/arrays.js';
import { block, rowsOf } from '#lib/core/matrix.js';
import { largestAt } from '#lib/core/vectors.js';
import { countAbove } from '#lib/factor/rrqr/count.js';
import { chandrasekaranIpsen, panTang } from '#lib/factor/rrqr/exchanges.js';
import { IncrementalEstimate } from '#lib/factor/rrqr/ice.js';
import { largestValue, largestValueCeiling, leastValueFloor } from '#lib/factor/rrqr/norms.js';
import { guEisenstat } from '#lib/factor/rrqr/strong.js';
import { tournament } from '#lib/factor/rrqr/tournament.js';
import { Triangle } from '#lib/factor/rrqr/triangle.js';
import { windowedQr } from '#lib/factor/rrqr/window.js';
import { Workspace } from '#lib/factor/workspace.js';
import { upperOf, zeros } from '#lib/kernels/dense.js';
import { runSync } from '#lib/kernels/runners.js';
import { rng } from '#lib/sketch/random.js';
import { columnScaled, gaussian, geometric, kahan, values, withSpectrum } from '../../bench/gallery.js';
import { combinations, sideBySide, testTypes } from '../../bench/gallery-rrqr.js';
import { columnNorms, copy, fromEntries, lapackQr, norm2, scaled, spectrum } from '../../bench/reference.js';
import { blocksOf, largestGain, triangleOf } from '../support/revealing.js';
import { kernelsRunBy } from '../support/trace.js';

const random = (seed = 0) => rng(seed, 'test');
const unpivoted = (A) => copy(lapackQr(A, { formQ: false }).R, 'row');
const least = (R) => spectrum(R).at(-1);

function incremental(R, width) {
  const estimate = new IncrementalEstimate(zeros(R, R.rows, 1));
  for (let j = 0; j < R.cols; j += width) {
    const b = Math.min(width, R.cols - j);
    expect(runSync(estimate.extend(block(R, 0, j, j, b), block(R, j, j, b, b), 0))).toBe(b);
  }
  return estimate.sigma;
}

test("incremental estimates are as close as in Bischof's thesis, in blocks of any width", () => {
  expect(incremental(kahan(50, 0.5), 7) / least(kahan(50, 0.5))).toBeLessThan(1.5);
  const ratios = values(30, (seed) => {
    const R = unpivoted(withSpectrum(50, 50, geometric(50, 1e6), seed));
    expect(incremental(R, 1) / incremental(R, 16)).toBeCloseTo(1, 8);
    return incremental(R, 16) / least(R);
  });
  expect(Math.min(...ratios)).toBeGreaterThanOrEqual(1);
  expect(Math.max(...ratios)).toBeLessThan(8.1);
});

function windowed(A, floor) {
  const work = runSync(Workspace.open(A, { blockSize: 8 }));
  const { guess, perm } = runSync(windowedQr(work, largestAt(columnNorms(A)), floor));
  return { guess, perm, R: runSync(upperOf(rowsOf(work.A, 0, work.limit))) };
}

test('the window refuses dependent columns, and so finds a clear rank without exchanges', () => {
  const B = withSpectrum(150, 40, geometric(40, 100));
  const late = sideBySide(combinations(block(B, 0, 0, 150, 5), 60), B);
  for (const [A, rank] of [
    [late, 40],
    [testTypes(100)[8].make(), 51],
  ]) {
    const { guess, R } = windowed(A, 1e-8);
    expect(guess).toBe(rank);
    expect(norm2(block(R, rank, rank))).toBeLessThan(1e-10);
  }
});

test('the window skips thousands of spent columns, but not a good one among them', () => {
  const B = gaussian(30, 10);
  const spent = sideBySide(B, combinations(B, 3000));
  expect(kernelsRunBy(() => expect(windowed(spent, 1e-8).guess).toBe(10)).factorPanel).toBeLessThan(25);
  const late = sideBySide(sideBySide(B, combinations(B, 1500)), scaled(gaussian(30, 1, 7), [1e-6]));
  expect(windowed(sideBySide(late, combinations(B, 1500)), 1e-8).guess).toBe(11);
});

test("the first block has dgeqp3's pivots if the best columns are in the window, however ill conditioned", () => {
  for (const condition of [10, 1e14]) {
    const A = sideBySide(
      withSpectrum(200, 18, geometric(18, condition)),
      copy(gaussian(200, 20), 'row', 1e-20),
    );
    expect(windowed(A, 0).perm.slice(0, 8)).toEqual(lapackQr(A, { pivot: true }).perm.slice(0, 8));
  }
});

test('a column refused with its window gets a second chance', () => {
  // Column 2 is refused, though its pivot is the longest, and takes column 3 along. Column 20 then joins,
  // which leaves column 2 a shorter pivot than column 3.
  const entries = { '0,0': 10, '0,1': 9, '1,1': 0.2, '1,2': 0.19, '2,2': 0.05, '3,3': 0.049, '2,20': 1 };
  const A = fromEntries(21, 21, (i, j) => entries[`${i},${j}`] ?? 0);
  const { guess, perm } = windowed(A, 0.04);
  expect([...perm.slice(0, guess)]).toEqual([0, 1, 20, 3]);
});

test("one tournament meets Grigori's inequality 29 with the constant 32, where the first columns do not", () => {
  const [n, k] = [64, 4];
  const F = (Math.SQRT2 * 2 * k) ** Math.log2(n / k) / Math.sqrt(2 * k);
  const worst = (A, chosen) => {
    const R = triangleOf(A, Int32Array.from(new Set([...chosen, ...indexRange(n)])));
    const [{ W, gammas }, sigma] = [blocksOf(R, k), least(block(R, 0, 0, k, k))];
    return Math.max(...columnNorms(W).map((length, j) => Math.hypot(length, gammas[j] / sigma)));
  };
  for (const seed of [1, 2, 3]) {
    const A = scaled(withSpectrum(80, n, geometric(n, 1e30), seed), geometric(n, 1e8).reverse());
    expect(worst(A, runSync(tournament(A, k, random())))).toBeLessThan(Math.min(F, 10));
    expect(worst(A, indexRange(k))).toBeGreaterThan(F);
  }
});

test("a tournament's matches are strong: it drops the column of Kahan's that dgeqp3 keeps", () => {
  expect([...runSync(tournament(kahan(30, 0.5), 29, random()))]).not.toContain(0);
});

test.each([
  ['chandrasekaranIpsen', chandrasekaranIpsen],
  ['panTang', panTang],
  ['guEisenstat', guEisenstat],
])('%s brings in a column that is long in R₁₂ and short in R₂₂', (_, exchanges) => {
  // Column 2 is the longest of R₂₂ and harmless. Only a test of every column finds the last.
  const rows = [
    [1e6, 0, 0, 0, 0],
    [0, 1, 0, 0, 1e6],
    [0, 0, 1, 0, 0],
    [0, 0, 0, 0.5, 0],
    [0, 0, 0, 0, 0.5],
  ];
  const A = fromEntries(5, 5, (i, j) => rows[i][j]);
  const T = new Triangle(copy(A, 'row'), indexRange(5), random());
  runSync(exchanges(T, 2));
  expect(T.perm.slice(0, 2).sort()).toEqual(Int32Array.of(0, 4));
  expect(least(T.leading(2)) / spectrum(A)[1]).toBeCloseTo(1, 6);
});

test('strong exchanges run on updates, and invert R₁₁ only to start and to confirm', () => {
  const A = scaled(gaussian(60, 80), geometric(80, 1e3).reverse());
  const T = new Triangle(unpivoted(A), indexRange(80), random());
  const kernels = kernelsRunBy(() => runSync(guEisenstat(T, 30)));
  expect(kernels.bestExchange).toBeGreaterThan(20);
  expect(kernels.trtri).toBe(2);
  expect(largestGain(triangleOf(A, T.perm), 30)).toBeLessThanOrEqual(2);
});

const triangles = fc
  .record({ n: fc.integer({ min: 1, max: 160 }), digits: fc.nat(10), seed: fc.nat(), graded: fc.boolean() })
  .map(({ n, digits, seed, graded }) => ({
    R: unpivoted(
      graded
        ? columnScaled(n, n, 10 ** (digits / 2), seed)
        : withSpectrum(n, n, geometric(n, 10 ** digits), seed),
    ),
    seed,
  }));

test('the norms are bounded within a factor of 3, and σ₁ is found', () => {
  const property = fc.property(triangles, ({ R, seed }) => {
    const s = spectrum(R);
    const ratios = [
      runSync(largestValueCeiling(R, random(seed))) / s[0],
      s.at(-1) / runSync(leastValueFloor(R, random(seed))),
    ];
    for (const ratio of ratios) expect(ratio > 1 - 1e-5 && ratio < 3, `${ratio}`).toBe(true);
    expect(runSync(largestValue(R, random(seed))) / s[0]).toBeCloseTo(1, 7);
  });
  fc.assert(property, { seed: 5, numRuns: 30 });
});

test.each([1, 1e-200, 1e200])('the norm of a very wide block times %d is bounded as closely', (factor) => {
  const B = withSpectrum(
    40,
    900,
    geometric(40, 10).map((value) => value * factor),
  );
  const ratio = runSync(largestValueCeiling(B, random(1))) / factor;
  expect(ratio > 1 && ratio < 2, `${ratio}`).toBe(true);
});

test('the count tells apart thresholds a thousandth either side of a singular value, from any guess', () => {
  const property = fc.property(triangles, fc.nat(), fc.nat(), ({ R }, pick, guess) => {
    const s = spectrum(R);
    const T = new Triangle(R, indexRange(R.cols), random());
    for (const side of [0.999, 1.001]) {
      const t = side * s[pick % s.length];
      expect(runSync(countAbove(T, t, guess % (s.length + 1), s[0]))).toBe(
        s.filter((sigma) => sigma > t).length,
      );
    }
  });
  fc.assert(property, { seed: 6, numRuns: 30 });
});
