// The kernels that exchange columns of a triangle, on every SIMD path.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { epsilon, indexRange } from '#lib/core/arrays.js';
import { asColumn, block, diagonalOf } from '#lib/core/matrix.js';
import { shift } from '#lib/factor/rrqr/triangle.js';
import {
  bestExchange,
  exchangeGain,
  replayRotations,
  shiftColumn,
  weakestDirection,
} from '#lib/kernels/native.js';
import { convert, gaussian, kahan } from '../../bench/gallery.js';
import { copy, fromEntries, lapackQr, norm, permuted, run, spectrum, times } from '../../bench/reference.js';
import { dtypes, expectClose, expectError, expectUpper, orders } from '../support/checks.js';
import { triangleOf } from '../support/revealing.js';
import { describeEachSimd } from './support.js';

const trapezoid = (m, n, dtype = 'float64') => convert(lapackQr(gaussian(m, n)).R, dtype, 'row');

function weakest(R) {
  const [u, v] = [new R.data.constructor(R.cols), new R.data.constructor(R.cols)];
  return { sigma: run(weakestDirection(R, [0, 0, 0, 0], u, v)), u: asColumn(u), v: asColumn(v) };
}

describeEachSimd(() => {
  test('a shift keeps the triangle, and its rotations lead there and back', () => {
    const size = fc.integer({ min: 1, max: 90 });
    const property = fc.property(
      size,
      fc.nat(9),
      fc.nat(),
      fc.nat(),
      fc.constantFrom(...dtypes),
      fc.constantFrom(...orders),
      (m, extra, a, b, dtype, order) => {
        const n = m + extra;
        const [R, room] = [trapezoid(m, n, dtype), new Float64Array(3 * m)];
        const moved = permuted(R, shift(indexRange(n), a % n, b % n));
        const rotations = room.subarray(0, 3 * run(shiftColumn(R, a % n, b % n, room)));
        expectUpper(R);
        const C = copy(moved, order);
        run(replayRotations(C, rotations, false));
        expectClose(C, R);
        run(replayRotations(C, rotations, true));
        expectClose(C, moved);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 40 });
  });

  test.each(dtypes)('inverse iteration finds the least singular value in %s', (dtype) => {
    const R = convert(kahan(45, 0.2), dtype, 'row');
    const { sigma, u, v } = weakest(R);
    expect(sigma / spectrum(R).at(-1)).toBeCloseTo(1, 5);
    for (const image of [times(R.T, u), times(R, v)])
      expect(Math.abs(norm(image) - sigma)).toBeLessThan(1e-6 * sigma + 10 * epsilon(dtype));
  });

  test('the gain of an exchange is the ratio of volumes', () => {
    const volume = (R) => diagonalOf(block(R, 0, 0, 39, 39)).reduce((product, x) => product * Math.abs(x), 1);
    for (const R of [trapezoid(40, 40), trapezoid(39, 40)]) {
      for (const j of [0, 17, 38]) {
        const after = triangleOf(R, shift(indexRange(40), j, 39));
        expect((run(exchangeGain(R, j)) * volume(R)) / volume(after)).toBeCloseTo(1, 9);
      }
    }
  });

  test('the best exchange is found, and NaN is not passed over', () => {
    const [W, rows, cols, at] = [
      gaussian(9, 37),
      gaussian(9, 1).data,
      gaussian(37, 1).data,
      new Int32Array(2),
    ];
    const gains = fromEntries(9, 37, (i, j) => Math.hypot(W.get(i, j), rows[i] * cols[j]));
    expect(run(bestExchange(W, rows, cols, at))).toBeCloseTo(Math.max(...gains.data), 12);
    expect(gains.get(...at)).toBe(Math.max(...gains.data));
    W.data[40] = Number.NaN;
    expect(run(bestExchange(W, rows, cols, at))).toBe(Number.POSITIVE_INFINITY);
  });
});

test('a triangle that is singular, short, or beyond inverting gives a unit null vector', () => {
  const singular = trapezoid(20, 20);
  singular.data[7 * 21] = 0;
  const steep = fromEntries(60, 60, (i, j) => (j === i ? 1e-10 : Number(j === i + 1)));
  for (const R of [singular, trapezoid(19, 20), steep]) {
    const { sigma, v } = weakest(R);
    expect(sigma).toBe(0);
    expect(norm(v)).toBeCloseTo(1, 14);
    expect(norm(times(R, v))).toBeLessThan(1e-14);
  }
});

test('shapes and indices that do not fit are refused', () => {
  const [R, room] = [trapezoid(4, 4), new Float64Array(12)];
  const refuses = (step, message) => expectError(() => run(step), RangeError, 'ERR_OUT_OF_RANGE', message);
  refuses(shiftColumn(R, 0, 4, room), 'two of its columns');
  refuses(shiftColumn(R.T, 0, 1, room), 'row-major');
  refuses(shiftColumn(R, 0, 3, room.subarray(4)), 'no room');
  for (const row of [-1, 3, Number.NaN])
    refuses(replayRotations(R, Float64Array.of(row, 1, 0), false), 'out of range');
  refuses(replayRotations(R, room.subarray(1), false), 'three numbers');
  refuses(weakestDirection(R, [0, 0, 0, 0], room, room), 'do not match');
  refuses(exchangeGain(trapezoid(2, 4), 0), 'one row short');
  refuses(exchangeGain(R, 3), 'out of range');
  refuses(bestExchange(R, room, room, new Int32Array(2)), 'a norm for each');
});
