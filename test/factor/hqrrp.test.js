import { hqrrp } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { columnScaled, gaussian, geometric, kahan, spectra, withSpectrum } from '../../bench/gallery.js';
import { columnNorms, lapackQr, scaled, tails } from '../../bench/reference.js';
import { kernelsRunBy } from '../support/trace.js';

const n = 500;
const trailingNorms = (R) => tails(columnNorms(R.T));

function worstRatio(R, reference) {
  const [ours, theirs] = [trailingNorms(R), trailingNorms(reference)];
  return Math.max(...ours.slice(0, 0.9 * R.rows + 1).map((norm, k) => norm / theirs[k]));
}

const matrices = {
  'fast decay': () => withSpectrum(n, n, spectra.fastDecay(n)),
  'S shape': () => withSpectrum(n, n, spectra.sShape(n)),
  gap: () => withSpectrum(n, n, spectra.gap(n)),
  'columns scaled over 1e12': () => columnScaled(n, n, 1e12),
  'columns scaled over 1e40': () => columnScaled(n + 100, n, 1e40),
  'wide, fast decay': () => withSpectrum(300, 700, spectra.fastDecay(300)),
};

describe.each(Object.entries(matrices))('%s', (_, make) => {
  const A = make();
  const classical = lapackQr(A, { pivot: true, formQ: false }).R;

  test.each(['qr', 'lu'])('%s pivots leave at most 1.5 times the trailing norm of dgeqp3', (pivoting) => {
    for (const options of [{ seed: 0 }, { seed: 1 }, { seed: 2 }, { seed: 3, blockSize: 128 }]) {
      const { R } = hqrrp(A, { ...options, pivoting, factors: 'none' });
      expect(worstRatio(R, classical), JSON.stringify(options)).toBeLessThan(1.5);
    }
  });
});

test('the bound is one that unpivoted QR misses', () => {
  const A = matrices['columns scaled over 1e12']();
  expect(worstRatio(lapackQr(A).R, lapackQr(A, { pivot: true }).R)).toBeGreaterThan(1e3);
});

test('finds the small singular value of the Kahan matrix, which dgeqp3 misses', () => {
  const A = kahan(200, 0.2);
  const last = (R) => Math.abs(R.get(199, 199));
  expect(last(hqrrp(A).R)).toBeLessThan(1e-6 * last(lapackQr(A, { pivot: true }).R));
});

test('the diagonal falls within each block', () => {
  const { R } = hqrrp(gaussian(90, 80), { blockSize: 20 });
  for (let j = 1; j < 80; j++) {
    if (j % 20 > 0) expect(Math.abs(R.get(j, j))).toBeLessThanOrEqual(Math.abs(R.get(j - 1, j - 1)));
  }
});

/** R, and how many times Gaussian numbers were drawn for it. */
function traced(A, blockSize) {
  let R;
  const { gaussian: draws } = kernelsRunBy(() => ({ R } = hqrrp(A, { blockSize })));
  return { R, draws };
}

test('one sketch serves every block: more blocks draw no more, and their pivots are as good', () => {
  const A = withSpectrum(200, 200, spectra.fastDecay(200));
  const classical = lapackQr(A, { pivot: true }).R;
  const twoBlocks = traced(A, 100);
  expect(twoBlocks.draws).toBeGreaterThan(0);
  for (const blockSize of [50, 20, 10]) {
    const { R, draws } = traced(A, blockSize);
    expect(draws, `draws with blocks of ${blockSize}`).toBeLessThanOrEqual(twoBlocks.draws);
    expect(worstRatio(R, classical), `pivots with blocks of ${blockSize}`).toBeLessThan(1.5);
  }
});

test('the sketch is drawn again once downdating has used up its digits', () => {
  // Graded rows: the trailing matrix stays accurate long after its sketch has cancelled.
  const A = scaled(columnScaled(200, 200, 1e6).T, geometric(200, 1e40)).T;
  const { R, draws } = traced(A, 10);
  // Forty digits of grading outlast two sketches, where a matrix without it needs one.
  expect(draws).toBeGreaterThan(2 * traced(gaussian(200, 200), 10).draws);
  expect(worstRatio(R, lapackQr(A, { pivot: true }).R)).toBeLessThan(10);
});
