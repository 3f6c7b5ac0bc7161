import fc from 'fast-check';
import { Matrix, rankTracker, rankTrackerAsync } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { observeKernels } from '#lib/kernels/runners.js';
import { convert, gaussian, geometric, kahan, withSpectrum } from '../../bench/gallery.js';
import { copy, fromEntries, norm2, times } from '../../bench/reference.js';
import { polynomialGcd } from '../../examples/polynomial-gcd.js';
import { integers, randomBelow } from '../kernels/support.js';
import { dtypes, expectError, expectOrthonormal, expectResult, layouts } from '../support/checks.js';
import { expectNullSpace, lapackRank } from './support.js';

/** A tracker on some rows and columns of a larger matrix, beside the list of which they are. */
class Window {
  constructor(whole, rows, cols, options) {
    const range = (length) => Array.from({ length }, (_, i) => i);
    Object.assign(this, { whole, rows: range(rows), cols: range(cols) });
    this.tracker = rankTracker(this.matrix, options);
  }

  get matrix() {
    const { whole, rows, cols } = this;
    const A = fromEntries(rows.length, cols.length, (i, j) => whole.get(rows[i], cols[j]));
    return convert(A, whole.dtype, 'row');
  }

  /** Makes one of the four updates. `pick` chooses the row or column. */
  update(kind, pick) {
    const { whole, rows, cols, tracker } = this;
    const [list, other, M, side] = kind % 2 ? [cols, rows, whole.T, 'Column'] : [rows, cols, whole, 'Row'];
    if (kind < 2 || list.length === 0) {
      list.push(pick % M.rows);
      return tracker[`add${side}`](other.map((j) => M.get(pick % M.rows, j)));
    }
    const index = pick % list.length;
    list.splice(index, 1);
    return tracker[`remove${side}`](index);
  }
}

/** 1 if `action` factored a matrix anew, and 0 if not. An update's own reflectors have one column. */
function refactorings(action) {
  let found = false;
  observeKernels((name, _, call) => {
    found ||= name === 'thinSvd' || (name === 'factorPanel' && call[4] > 1);
  });
  try {
    action();
  } finally {
    observeKernels(undefined);
  }
  return Number(found);
}

const updates = fc.array(fc.tuple(fc.nat(3), fc.nat(1000)), { minLength: 30, maxLength: 60 });
const side = fc.nat(12);

test.each(dtypes)('follows any updates of a matrix of integers, in %s', (dtype) => {
  const property = fc.property(side, side, side, updates, fc.nat(), (m, n, k, steps, seed) => {
    const sparse = (A) => fromEntries(A.rows, A.cols, (i, j) => Math.trunc(A.get(i, j) / 3));
    const whole = times(sparse(integers(16, k, seed)), sparse(integers(k, 16, seed + 1)));
    const window = new Window(convert(whole, dtype, 'row'), m, n, { seed });
    for (const [kind, pick] of steps) {
      const [found, A, { tracker }] = [window.update(kind, pick), window.matrix, window];
      expect([found, tracker.rows, tracker.cols]).toEqual([lapackRank(A, 1e-11), A.rows, A.cols]);
      expectNullSpace(A, tracker.nullSpace(), found);
    }
  });
  fc.assert(property, { seed: 4, numRuns: 15 });
});

test('without a gap, the rank is right for a cutoff within a factor of 2', () => {
  const property = fc.property(side, side, updates, fc.integer({ min: 1, max: 6 }), (m, n, steps, digits) => {
    const rcond = 10 ** -digits;
    const window = new Window(withSpectrum(24, 24, geometric(24, 1e7), m), m + 8, n + 8, { rcond });
    for (const [kind, pick] of steps) {
      const [found, A, W] = [window.update(kind, pick), window.matrix, window.tracker.nullSpace()];
      expect(found).toBeGreaterThanOrEqual(lapackRank(A, 2 * rcond));
      expect(found).toBeLessThanOrEqual(lapackRank(A, rcond / 2));
      expect(norm2(times(A, W))).toBeLessThanOrEqual(2 * rcond * norm2(A));
      expectOrthonormal(W);
    }
  });
  fc.assert(property, { seed: 5, numRuns: 6 });
});

test('updates by rotations, and seldom factors anew', () => {
  const [window, random] = [new Window(withSpectrum(200, 200, geometric(60, 10)), 64, 64), randomBelow(1)];
  const ranks = new Set();
  let count = 0;
  for (let step = 0; step < 200; step++) {
    count += refactorings(() => ranks.add(window.update(step % 4, random(200))));
    if (step % 10 === 0)
      expectNullSpace(window.matrix, window.tracker.nullSpace(), lapackRank(window.matrix));
  }
  expect(ranks.size).toBeGreaterThan(5);
  expect(count).toBeGreaterThan(0);
  expect(count).toBeLessThanOrEqual(4);
});

test('the basis follows changes that are too small to change the rank', () => {
  const A = withSpectrum(30, 20, geometric(18, 10));
  const noisy = A.toArray().map((line, i) => line.map((x, j) => x + 1e-6 * Math.sin(i * j + j)));
  const tracker = rankTracker([...A.toArray(), ...noisy], { rcond: 1e-4 });
  for (const _ of noisy) expect(refactorings(() => tracker.removeRow(30))).toBe(0);
  expectNullSpace(A, tracker.nullSpace(), 18);
});

test('an rcond of 1 keeps σ₁', () => {
  const tracker = rankTracker(gaussian(6, 5), { rcond: 1 });
  for (const first of [1, 9]) expect(tracker.addRow([first, 2, 3, 4, 5])).toBe(1);
});

test('grows from no rows to full rank and back', () => {
  const [A, tracker] = [gaussian(40, 30), rankTracker(Matrix.wrap([], 0, 30))];
  for (const [i, row] of A.toArray().entries()) expect(tracker.addRow(row)).toBe(Math.min(30, i + 1));
  for (let left = 39; left >= 0; left--) expect(tracker.removeRow(0)).toBe(Math.min(30, left));
  expectNullSpace(Matrix.wrap([], 0, 30), tracker.nullSpace(), 0);
});

test("sees Kahan's matrix become singular, a column at a time", () => {
  const window = new Window(kahan(100, 0.285), 100, 0, { rcond: 1e-8 });
  for (let j = 0; j < 100; j++) {
    const [found, A] = [window.update(1, j), window.matrix];
    expect([lapackRank(A, 2e-8), lapackRank(A, 0.5e-8)]).toContain(found);
  }
  expect(window.tracker.rank).toBe(99);
});

test.each([30, 1e6, 1e200])('a row %d times the others hides them only while it is there', (factor) => {
  const A = withSpectrum(30, 20, [...geometric(15, 10), 1e-5, 1e-5]);
  const tracker = rankTracker(A, { rcond: 1e-6 });
  const row = withSpectrum(1, 20, [factor]).toArray()[0];
  expect(tracker.addRow(row)).toBe(factor === 30 ? 16 : lapackRank(Matrix.from([...A.toArray(), row]), 1e-6));
  expect(tracker.removeRow(30)).toBe(17);
  expectNullSpace(A, tracker.nullSpace(), 17);
});

test.each([
  ['float64', 1e-290],
  ['float64', 1e300],
  ['float32', 1e-28],
  ['float32', 1e36],
])('works in %s at a scale of %d', (dtype, factor) => {
  const whole = convert(copy(withSpectrum(20, 20, geometric(8, 3)), 'row', factor), dtype, 'row');
  const window = new Window(whole, 6, 6);
  for (let step = 0; step < 16; step++) {
    const found = window.update(step < 10 ? step % 2 : 2 + (step % 2), 6 + step);
    expect(found).toBe(lapackRank(window.matrix, 50 * epsilon(dtype)));
    expectNullSpace(window.matrix, window.tracker.nullSpace(), found);
  }
});

describe('its calls', () => {
  const A = times(integers(8, 4, 1), integers(4, 6, 2));
  const row = [1, 0, 0, 0, 0, 0];
  const calls = [
    ['addRow', row],
    ['addColumn', Int32Array.of(1, 2, 3, 4, 5, 6, 7, 8, 9)],
    ['removeRow', 8],
    ['removeColumn', 2],
    ['nullSpace'],
  ];

  test.each(layouts)('Async twins queue, and give the same bits, in %s, %s-major', async (dtype, order) => {
    const input = convert(A, dtype, order);
    const [sync, twin] = [rankTracker(input), await rankTrackerAsync(input)];
    expect(input).toEqual(convert(A, dtype, order));
    input.data.fill(Number.NaN);
    const pending = calls.map(([name, argument]) => twin[`${name}Async`](argument));
    expectError(() => twin.addRow(row), Error, 'ERR_BUSY', 'await it');
    expect(await Promise.all(pending)).toEqual(calls.map(([name, argument]) => sync[name](argument)));
    twin.nullSpace().data.fill(0);
    expect(twin.nullSpace()).toEqual(sync.nullSpace());
    expectResult(twin.nullSpace({ order }), 6, 1, dtype, order);
  });

  test('bad arguments change nothing', async () => {
    const tracker = rankTracker(convert(A, 'float32', 'row'));
    const before = tracker.nullSpace();
    for (const [name, args, type, code, message] of [
      ['addRow', [[1, 2]], RangeError, 'ERR_SHAPE', 'the row must have 6 entries'],
      ['addColumn', [row], RangeError, 'ERR_SHAPE', 'the column must have 8 entries'],
      ['addRow', [[row]], TypeError, 'ERR_INVALID_TYPE', 'the row must be a vector'],
      ['addRow', [row.with(2, Number.NaN)], RangeError, 'ERR_NOT_FINITE', 'column 2'],
      ['addRow', [row.with(2, 1e100)], RangeError, 'ERR_OVERFLOW', 'the row overflows float32'],
      ['addRow', [row.map(() => 3e38)], RangeError, 'ERR_OVERFLOW', 'the norm of A'],
      ['addRow', [row, { rcond: 0 }], TypeError, 'ERR_INVALID_OPTION', "addRow has no option 'rcond'"],
      ['removeRow', [8], RangeError, 'ERR_OUT_OF_RANGE', 'an index below 8'],
      ['removeColumn', ['0'], TypeError, 'ERR_INVALID_TYPE', 'an index below 6'],
    ]) {
      expectError(() => tracker[name](...args), type, code, message);
      await expect(tracker[`${name}Async`](...args)).rejects.toMatchObject({ code });
    }
    expect([tracker.rows, tracker.cols, tracker.nullSpace()]).toEqual([8, 6, before]);
    expect(tracker.addRow(row)).toBe(5);
    expectError(() => rankTracker([[1, Number.NaN]]), RangeError, 'ERR_NOT_FINITE', 'row 0, column 1');
  });

  test.each([
    ['addRow', row, 5],
    ['addColumn', [...row, 0, 0], 5],
    ['removeRow', 0, 4],
    ['removeColumn', 0, 4],
  ])('%s changes nothing if it is stopped at any step', (name, argument, rank) => {
    for (let steps = 0, finished = false; !finished; steps += 3) {
      const tracker = rankTracker(A);
      let left = steps;
      const signal = {
        reason: 'enough',
        get aborted() {
          return left-- <= 0;
        },
      };
      try {
        finished = tracker[name](argument, { signal }) >= 0;
        expect(steps).toBeGreaterThan(30);
      } catch (error) {
        expect([error, tracker.rows, tracker.cols, tracker.rank]).toEqual(['enough', 8, 6, 4]);
        if (steps % 2) expectNullSpace(A, tracker.nullSpace(), 4);
        tracker[name](argument);
      }
      expect(tracker.rank).toBe(rank);
    }
  });

  test('reports progress, and cannot be changed from inside the report', () => {
    const [tracker, reports] = [rankTracker(A), []];
    tracker.addRow(row, { onProgress: (report) => reports.push(report) });
    expect(reports.at(-1)).toEqual({ phase: 'rank', done: 1, total: 1 });
    const onProgress = () => tracker.removeRow(0);
    expectError(() => tracker.addRow(row, { onProgress }), Error, 'ERR_BUSY', 'another call');
    expect(tracker.rows).toBe(9);
  });
});

describe('the polynomial GCD', () => {
  const convolve = (p, q) =>
    Array.from({ length: p.length + q.length - 1 }, (_, k) =>
      p.reduce((sum, c, i) => sum + c * (q[k - i] ?? 0), 0),
    );
  const withRoots = (...roots) => roots.map((root) => [1, -root]).reduce(convolve, [1]);
  const random = (degree, seed) => [1, ...gaussian(1, degree, seed).data];

  function expectGcd(found, u, margin) {
    expect(found.length).toBe(u.length);
    expect(Math.hypot(...found.map((c, i) => c - u[i])) / Math.hypot(...u)).toBeLessThan(margin);
  }

  test('of small polynomials, in either order', () => {
    expectGcd(polynomialGcd(withRoots(1, 2, 3), withRoots(1, 2, -4)), withRoots(1, 2), 1e-13);
    expectGcd(polynomialGcd(withRoots(2), withRoots(1, 2, 3)), withRoots(2), 1e-13);
    expect(polynomialGcd(withRoots(1, 2), withRoots(3, 4, 5))).toEqual([1]);
    expect(polynomialGcd([7], withRoots(3))).toEqual([1]);
  });

  test('of a polynomial and its derivative holds the repeated roots', () => {
    const p = withRoots(1, 1, 1, 1, 1, 2, 2, 2, 3);
    const derivative = p.slice(0, -1).map((c, i) => c * (p.length - 1 - i));
    expectGcd(polynomialGcd(p, derivative), withRoots(1, 1, 1, 1, 2, 2), 1e-10);
  });

  test('of degree 20 in degrees 80 and 70, and with noise in the coefficients', () => {
    const u = random(20, 1);
    const [p, q] = [convolve(u, random(60, 2)), convolve(u, random(50, 3))];
    expectGcd(polynomialGcd(p, q), u, 1e-12);
    const noisy = p.map((c, i) => c * (1 + 1e-8 * Math.sin(i * i)));
    expectGcd(polynomialGcd(noisy, q, 1e-7), u, 1e-6);
    expect(polynomialGcd(noisy, q, 1e-13).length).toBeLessThan(u.length);
  });
});
