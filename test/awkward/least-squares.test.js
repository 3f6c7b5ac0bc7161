// Every route to least squares, on data with mixed units, years, one-hot blocks and sentinel rows.
import fc from 'fast-check';
import { constrainedLstsq, lsqr, lstsq, Matrix, nnls, ridgePath, StreamingLstsq, totalLstsq } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { lstsqMethods } from '#lib/plan/lstsq.js';
import { roundingNoise } from '#lib/solve/lstsq/solver.js';
import { convert, gaussian } from '../../bench/gallery.js';
import { fromEntries, times } from '../../bench/reference.js';
import { onDisk } from '../disk/support.js';
import { dtypes, toOperator, toSparse } from '../support/checks.js';
import { withTuning } from '../support/tuning.js';
import { fixedEffects, runs, table, tableOf } from './data.js';
import { expectFit, problemOn } from './verdicts.js';

const unfactored = (action) => withTuning({ largestFactor: 0 }, action);

function streamed(A, b) {
  const stream = new StreamingLstsq({ cols: A.cols });
  stream.push(A, b);
  return stream.result();
}

/** Those that must converge. */
const factoring = {
  ...Object.fromEntries(
    [undefined, ...lstsqMethods].map((method) => [method, (A, b) => lstsq(A, b, { method })]),
  ),
  unrefined: (A, b) => lstsq(A, b, { refine: false }),
  sparse: (A, b) => lstsq(toSparse(A), b),
  'sparse QR': (A, b) => lstsq(toSparse(A), b, { method: 'sparseQR' }),
  'sparse lsqr': (A, b) => lstsq(toSparse(A, 'col'), b, { method: 'lsqr' }),
  stream: streamed,
  disk: (A, b) => lstsq(onDisk(A, 2e5), b),
  'disk, on tiles': (A, b) => lstsq(onDisk(A, 2e5), b, { method: 'randUTV' }),
  nnls: (A, b) => nnls(A, b, { lower: -Infinity }),
};

const iterating = {
  unfactored: (A, b) => unfactored(() => lstsq(toSparse(A), b)),
  'lsqr, dense': lsqr,
  'lsqr, sparse': (A, b) => lsqr(toSparse(A), b),
  'lsqr, operator': (A, b) => lsqr(toOperator(A), b),
};

test.each(Object.keys({ ...factoring, ...iterating }))('%s fits as LAPACK does in float64', (route) => {
  fc.assert(
    fc.property(table, fc.constantFrom(0, 1e-3, 1), (drawn, share) => {
      const problem = problemOn(tableOf(drawn), share, drawn.seed);
      // The QR of a wide A rounds short columns against long ones, as LAPACK's does, and only refinement mends that.
      fc.pre(problem !== undefined && (route !== 'unrefined' || problem.A.rows >= problem.A.cols));
      const result = (factoring[route] ?? iterating[route])(problem.A, problem.b);
      // In float32 the least x of a wide table may be too large to hold its fit, and tiles may find no gap at the cutoff.
      const mayFallShort =
        drawn.dtype === 'float32' && (problem.A.rows < problem.A.cols || /disk/.test(route));
      if (route in factoring && !mayFallShort) expect(result.converged).toBe(true);
      if (result.rank !== undefined) expect(result.rank).toBe(problem.rank);
      const accuracy = drawn.dtype === 'float32' ? (route === 'unfactored' ? 2e-9 : 1e-6) : 1e-14;
      // Refinement removes the backward error of the cutoff on the rank.
      const cutoff = problem.rank < problem.A.cols ? roundingNoise(problem.A.rows, drawn.dtype) : 0;
      expectFit(
        problem,
        result,
        route,
        route in iterating ? accuracy : route === 'unrefined' ? cutoff / 8 : 0,
      );
    }),
    runs(40),
  );
});

describe.each(dtypes)('fixed effects and a year, in %s', (dtype) => {
  test.each([
    [6000, 3, false],
    [6000, 5, true],
    [20_000, 20, false],
  ])('%i groups over %i years, with an intercept: %s', (groups, years, intercept) => {
    const { A, b } = fixedEffects(groups, years, dtype, intercept);
    for (const solve of [lstsq, lsqr]) {
      const { x, converged } = solve(A, b);
      expect([x[groups], converged, x.constructor], solve.name).toEqual([
        expect.closeTo(0.6, 2),
        true,
        b.constructor,
      ]);
    }
  });

  test('products in that precision give the slope, or say that they have not', () => {
    const { A, b } = fixedEffects(300, 3, dtype);
    for (const form of [Matrix.from(A), toOperator(Matrix.from(A))]) {
      const { x, converged } = lsqr(form, b);
      expect(converged).toBe(Math.abs(x[300] - 0.6) < 0.005);
    }
  });
});

test.each([100, 256, 257, 2000])('a sentinel row among %i hides nothing in float32', (rows) => {
  const z = gaussian(rows, 10);
  const A = convert(
    fromEntries(rows, 10, (i, j) => (i === 0 ? -99_999 : z.get(i, j) / 2)),
    'float32',
    'row',
  );
  const planted = [1, 2, -3, 0, 0, 0, 0, 0, 0, 0];
  const b = Float32Array.from(times(A, Matrix.wrap(planted, 10, 1)).data);
  const results = [
    lstsq(A, b),
    lstsq(A, b, { ridge: 1e-6 }),
    nnls(A, b, { lower: -5 }),
    constrainedLstsq(A, b, [planted.map((_, j) => Number(j === 9))], [0]),
  ];
  for (const [i, { x }] of [lstsq(A, b, { method: 'svd' }), ...results].entries())
    expect([...x], `call ${i}`).toEqual(planted.map((value) => expect.closeTo(value, 1)));
});

test.each([24, 1000, 100_000])(
  '%i float32 rows of an intercept and a month like 202401 give its slope',
  (rows) => {
    const A = convert(
      fromEntries(rows, 2, (i, j) => (j ? 202_401 + (i % 12) : 1)),
      'float32',
      'row',
    );
    const b = Float32Array.from({ length: rows }, (_, i) => 0.5 * (i % 12) + 0.01 * Math.sin(i));
    const results = [
      lstsq(A, b),
      nnls(A, b, { lower: -Infinity }),
      ridgePath(A, b, { ridges: [0] }),
      totalLstsq(A, b),
    ];
    expect(results.map(({ x }) => x[1])).toEqual(results.map(() => expect.closeTo(0.5, 2)));
  },
);
