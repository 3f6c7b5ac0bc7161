// lsqr, constrainedLstsq, totalLstsq and ridgePath.
import fc from 'fast-check';
import { constrainedLstsq, lsqr, lsqrAsync, Matrix, ridgePath, solve, totalLstsq } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { columnScaled, convert, gaussian, geometric, values, withSpectrum } from '../../bench/gallery.js';
import {
  copy,
  denseSvd,
  fromEntries,
  lapackLstsq,
  minus,
  norm,
  norm2,
  relativeError,
  scaled,
  spectrum,
  times,
} from '../../bench/reference.js';
import { dtypes, expectError, eye, layouts, toOperator, toSparse } from '../support/checks.js';

const column = (x) => Matrix.wrap(x, x.length, 1);
const stacked = (...parts) =>
  fromEntries(parts[0].rows + parts[1].rows, parts[0].cols, (i, j) =>
    i < parts[0].rows ? parts[0].get(i, j) : parts[1].get(i - parts[0].rows, j),
  );
const beside = (A, B) => stacked(A.T, B.T).T;
const nothing = (rows, cols) => fromEntries(rows, cols, () => 0);
const lapackRidge = (A, B, ridge) =>
  lapackLstsq(stacked(A, copy(eye(A.cols), 'row', Math.sqrt(ridge))), stacked(B, nothing(A.cols, B.cols))).x;
const side = fc.constantFrom(1, 2, 3, 5, 10, 50);

/** Björck's test: the kernel exp(−(s − t)²) on [−1, 1], by the trapezoidal rule. */
const blur = (n) =>
  fromEntries(
    n,
    n,
    (i, j) => ((j % (n - 1) ? 2 : 1) / (n - 1)) * Math.exp(-(((2 * (i - j)) / (n - 1)) ** 2)),
  );

/** An intercept, an income, an age and a share, in float32. */
const survey = convert(
  fromEntries(
    2000,
    4,
    (i, j) => [1, 5e4 + 3e4 * Math.sin(i), 40 + 15 * Math.sin(2.3 * i), (i * 0.618) % 1][j],
  ),
  'float32',
);
const outcome = convert(
  minus(times(survey, column([3, 1e-4, 0.1, 5])), copy(gaussian(2000, 1), 'row', 0.1)),
  'float32',
);
const worstRatio = (exact, x) => Math.max(...Array.from(exact, (value, i) => Math.abs(x[i] / value - 1)));

describe('lsqr', () => {
  test('gives what dgelsd gives, for any shape, rank, ridge and form', () => {
    const property = fc.property(
      side,
      side,
      fc.boolean(),
      fc.constantFrom(0, 0.01),
      fc.nat(2),
      fc.constantFrom(...layouts),
      fc.nat(),
      (m, n, deficient, ridge, form, [dtype, order], seed) => {
        const exact = withSpectrum(
          m,
          n,
          geometric(Math.ceil(Math.min(m, n) / (deficient ? 2 : 1)), 20),
          seed,
        );
        const [A, B] = [convert(exact, dtype, order), gaussian(m, 2, seed)];
        const { x, converged, residualNorm } = lsqr([A, toSparse(A, order), toOperator(A)][form], B, {
          ridge,
        });
        expect(converged).toBe(true);
        expect(relativeError(lapackRidge(exact, B, ridge), x)).toBeLessThan(
          dtype === 'float32' ? 2e-3 : 2e-11,
        );
        expect(Math.abs(Math.hypot(...residualNorm) - norm(minus(B, times(A, x))))).toBeLessThan(
          1e3 * epsilon(dtype) * norm(B),
        );
      },
    );
    fc.assert(property, { seed: 3, numRuns: 400 });
  });

  test('each rule ends the run that it is for, and holds of the true residual', () => {
    const A = withSpectrum(300, 100, geometric(100, 30));
    const [consistent, b] = [times(A, gaussian(100, 1)), gaussian(300, 1)];
    const steps = [1e-3, 1e-6, 1e-12].map((accuracy) => {
      const [first, second] = [consistent, b].map((side) => lsqr(A, side, { accuracy }));
      expect([first.stoppedBy, second.stoppedBy]).toEqual(['residual', 'gradient']);
      expect(norm(minus(consistent, times(A, first.x)))).toBeLessThan(
        accuracy * (norm(consistent) + norm(first.x)),
      );
      const r = minus(b, times(A, second.x));
      expect(norm(times(A.T, r))).toBeLessThan(accuracy * norm2(A) * norm(r));
      return second.iterations;
    });
    expect(steps[0] < steps[1] && steps[1] < steps[2]).toBe(true);
    expect(lsqr(A, b, { maxIterations: 3 })).toMatchObject({
      converged: false,
      iterations: 3,
      stoppedBy: 'maxIterations',
    });
    const early = lsqr(blur(100), gaussian(100, 1), { maxCondition: 1e4 });
    expect(early).toMatchObject({ converged: false, stoppedBy: 'maxCondition' });
    expect(norm(early.x)).toBeLessThan(1e-3 * norm(lsqr(blur(100), gaussian(100, 1)).x));
  });

  test('takes as many steps as A has distinct singular values', () => {
    expect(
      lsqr(
        withSpectrum(
          60,
          30,
          values(30, (i) => 1 + (i % 3)),
        ),
        gaussian(60, 1),
        { accuracy: 1e-12 },
      ).iterations,
    ).toBe(3);
  });

  test('b = 0, A = 0 and empty input give zeros at once', () => {
    for (const [A, b] of [
      [gaussian(3, 2), [0, 0, 0]],
      [nothing(3, 2), [1, 2, 3]],
      [nothing(0, 2), []],
    ])
      expect(lsqr(A, b)).toMatchObject({ x: new Float64Array(2), converged: true, iterations: 0 });
  });

  test('awaits an asynchronous operator, and refuses one with a wrong transpose', async () => {
    const [A, b] = [gaussian(30, 10), gaussian(30, 1).data];
    const { apply, applyTranspose } = toOperator(A);
    const remote = {
      rows: 30,
      cols: 10,
      applyAsync: async (X) => apply(X),
      applyTransposeAsync: async (X) => applyTranspose(X),
    };
    expect(await lsqrAsync(remote, b)).toEqual(lsqr(toOperator(A), b));
    const wrong = toOperator(A, { applyTranspose: toOperator(gaussian(30, 10, 1)).applyTranspose });
    // The second converges, to a solution that leaves the last unknown out.
    const short = toOperator(
      scaled(
        A,
        values(10, (j) => Number(j < 9)),
      ),
    );
    for (const M of [wrong, toOperator(A, { applyTranspose: short.applyTranspose })])
      expectError(() => lsqr(M, b), RangeError, 'ERR_INVALID_OPERATOR', 'transpose');
  });

  test('a b that is orthogonal to A ends by the gradient', () => {
    expect(lsqr([[1], [1]], [1, -1])).toMatchObject({
      stoppedBy: 'gradient',
      iterations: 0,
      converged: true,
    });
  });
});

describe('constrainedLstsq', () => {
  test('solves the Lagrange equations, and meets the constraints to rounding', () => {
    const property = fc.property(
      side,
      fc.nat(100),
      fc.nat(40),
      fc.constantFrom(...layouts),
      fc.nat(),
      (n, percent, extra, [dtype, order], seed) => {
        const p = Math.round((percent * n) / 100);
        const [A, C] = [
          gaussian(n - p + 3 + extra, n, seed),
          withSpectrum(p, n, geometric(p, 10), seed + 1),
        ].map((M) => convert(M, dtype, order));
        const [B, D] = [gaussian(A.rows, 2, seed + 2), gaussian(p, 2, seed + 3)];
        const { x, rank, residualNorm } = constrainedLstsq(A, B, C, D);
        const expected = solve(
          stacked(beside(times(A.T, A), C.T), beside(C, nothing(p, p))),
          stacked(times(A.T, B), D),
        );
        expect(rank).toBe(n);
        expect(
          relativeError(
            fromEntries(n, 2, (i, j) => expected.get(i, j)),
            x,
          ),
        ).toBeLessThan(1e4 * epsilon(dtype));
        expect(norm(minus(times(C, x), D))).toBeLessThanOrEqual(30 * epsilon(dtype) * norm(C) * norm(x));
        expect(Math.abs(Math.hypot(...residualNorm) / norm(minus(B, times(A, x))) - 1)).toBeLessThan(
          1e3 * epsilon(dtype),
        );
      },
    );
    fc.assert(property, { seed: 4, numRuns: 200 });
  });

  test('the units of the features and of the constraints cost no digits', () => {
    const [A, b, C, d] = [gaussian(40, 8), gaussian(40, 1, 1), gaussian(3, 8, 2), gaussian(3, 1, 3)];
    const [units, rows] = [values(8, (i) => 100 ** i), [1e-20, 1, 1e20]];
    const { x } = constrainedLstsq(
      scaled(A, units),
      b,
      scaled(scaled(C, units).T, rows).T,
      scaled(d.T, rows).T,
    );
    expect(relativeError(constrainedLstsq(A, b, C, d).x, scaled(x.T, units).T)).toBeLessThan(1e-13);
  });

  test('each constraint holds to its own rounding, whatever the lengths of the columns of A', () => {
    fc.assert(
      fc.property(
        fc.constantFrom(...dtypes),
        fc.array(fc.integer({ min: -8, max: 8 }), { minLength: 6, maxLength: 6 }),
        fc.integer({ min: 1, max: 6 }),
        fc.nat(1000),
        (dtype, powers, count, seed) => {
          const A = convert(
            scaled(
              gaussian(20, 6, seed),
              powers.map((power) => 10 ** power),
            ),
            dtype,
          );
          const G = gaussian(count, 6, seed + 1);
          const C = fromEntries(count, 6, (i, j) => Math.round(2 * G.get(i, j)));
          const d = times(C, column([1, 2, 3, 4, 5, 6]));
          const { x } = constrainedLstsq(A, gaussian(20, 1, seed + 2).data, C, d.data);
          for (let i = 0; i < count; i++) {
            const terms = [-d.get(i, 0), ...Array.from(x, (value, j) => value * C.get(i, j))];
            const size = terms.reduce((sum, term) => sum + Math.abs(term), 1);
            expect(Math.abs(terms.reduce((sum, term) => sum + term))).toBeLessThan(
              50 * epsilon(dtype) * size,
            );
          }
        },
      ),
      {
        seed: 5,
        numRuns: 300,
        examples: [
          ['float32', [5, 4, 5, -8, 8, 7], 4, 714],
          ['float32', [5, -8, 2, 2, 8, -7], 6, 975],
          ['float64', [6, -6, 7, 0, -8, 6], 5, 825],
        ],
      },
    );
  });

  test('A, b, C and d may lie at opposite ends of the range', () => {
    const [A, b] = [gaussian(9, 2), gaussian(9, 1)];
    const far = constrainedLstsq(
      convert(copy(A, 'row', 1e20), 'float32'),
      copy(b, 'row', 1e20),
      [[1e-26, 1e-26]],
      [2e-26],
    );
    expect(relativeError(constrainedLstsq(A, b, [[1, 1]], [2]).x, far.x)).toBeLessThan(1e-6);
    const { x } = constrainedLstsq(convert(A, 'float32'), copy(b, 'row', 1e-30).data, [[1, 1]], [1e10]);
    expect((x[0] + x[1]) / 1e10).toBeCloseTo(1, 6);
  });

  test('repeated constraints are taken, and contradictory ones refused', () => {
    const [A, b] = [gaussian(9, 2), gaussian(9, 1).data];
    const C = [
      [1, 1],
      [2, 2],
      [0, 0],
    ];
    expect(
      relativeError(
        column(constrainedLstsq(A, b, [[1, 1]], [1]).x),
        column(constrainedLstsq(A, b, C, [1, 2, 0]).x),
      ),
    ).toBeLessThan(1e-14);
    for (const d of [
      [1, 2.000001, 0],
      [1, 2, 1],
    ])
      expectError(() => constrainedLstsq(A, b, C, d), RangeError, 'ERR_INFEASIBLE', 'rank 1');
  });

  test('an open solution has the least norm, even if A lies wholly in the span of the constraints', () => {
    const [A, C] = [columnScaled(3, 10, 100), gaussian(2, 10)];
    const { x, rank } = constrainedLstsq(A, [1, 2, 3], C, [4, 5]);
    expect(rank).toBe(5);
    expect(relativeError(lapackLstsq(stacked(A, C), column([1, 2, 3, 4, 5])).x, column(x))).toBeLessThan(
      1e-12,
    );
    const within = constrainedLstsq(times(gaussian(6, 2), C), gaussian(6, 1), C, [4, 5]);
    expect(within.rank).toBe(2);
    expect(relativeError(lapackLstsq(C, column([4, 5])).x, within.x)).toBeLessThan(1e-13);
  });

  test('a vector d holds for every right-hand side', () => {
    const { x } = constrainedLstsq(
      toSparse(gaussian(9, 3)),
      scaled(gaussian(9, 2), [1, 1e6]),
      [[1, 1, 1]],
      [1],
    );
    for (const sum of times(Matrix.from([[1, 1, 1]]), x).data) expect(sum).toBeCloseTo(1, 8);
  });

  test('names what does not fit', () => {
    const refuses = (C, d, ...error) =>
      expectError(() => constrainedLstsq([[1, 2]], [1], C, d), RangeError, ...error);
    refuses([[1]], [1], 'ERR_SHAPE', 'C must have 2 columns');
    refuses([[1, 1]], [1, 2], 'ERR_SHAPE', 'd must have 1 entries');
    refuses([[1, Number.NaN]], [1], 'ERR_NOT_FINITE', 'C must be finite');
    refuses([[1, 1]], [Number.NaN], 'ERR_NOT_FINITE', 'd must be finite');
  });
});

describe('totalLstsq', () => {
  test.each(layouts)('solves (AᵀA − σ²I)x = Aᵀb in %s, %s-major', (dtype, order) => {
    const exact = gaussian(80, 6);
    const A = convert(minus(exact, copy(gaussian(80, 6, 1), 'row', 0.2)), dtype, order);
    const b = times(exact, gaussian(6, 1));
    const least = spectrum(beside(A, b))[6];
    const { x, correctionNorm } = totalLstsq(A, b);
    expect(
      relativeError(solve(minus(times(A.T, A), copy(eye(6), 'row', least ** 2)), times(A.T, b)), x),
    ).toBeLessThan(100 * epsilon(dtype));
    expect(Math.abs(correctionNorm / least - 1)).toBeLessThan(100 * epsilon(dtype));
  });

  test('is free of the bias that errors in A give least squares', () => {
    const t = gaussian(20000, 1);
    const [A, b] = [minus(t, gaussian(20000, 1, 1)), minus(copy(t, 'row', 2), gaussian(20000, 1, 2))];
    expect(totalLstsq(A, b.data).x[0]).toBeCloseTo(2, 1);
    expect(lapackLstsq(A, b).x.get(0, 0)).toBeCloseTo(1, 1);
  });

  test('several right-hand sides share the least correction', () => {
    const [A, B] = [gaussian(30, 4), copy(gaussian(30, 2, 1), 'row', 0.3)];
    const { x, correctionNorm } = totalLstsq(A, B);
    const span = denseSvd(stacked(x, copy(eye(2), 'row', -1))).U;
    expect(norm(times(beside(A, B), span))).toBeCloseTo(correctionNorm, 12);
    expect(correctionNorm).toBeCloseTo(Math.hypot(...spectrum(beside(A, B)).slice(4)), 12);
  });

  test('a system with many exact solutions gives the one of least norm', () => {
    for (const A of [gaussian(3, 8), withSpectrum(20, 8, [3, 2, 1])]) {
      const b = times(A, gaussian(8, 1));
      expect(relativeError(lapackLstsq(A, b).x, totalLstsq(A, b).x)).toBeLessThan(1e-13);
    }
  });

  test('columns of different lengths cost float32 no more than its rounding', () => {
    const exact = totalLstsq(convert(survey, 'float64'), outcome.data).x;
    expect(worstRatio(exact, totalLstsq(survey, outcome.data).x)).toBeLessThan(1e-4);
    expect(totalLstsq(convert(column([1, 2]), 'float32'), [1e6, 2e6]).x[0] / 1e6).toBeCloseTo(1, 6);
  });

  test('refuses a problem that has no solution', () => {
    expectError(
      () =>
        totalLstsq(
          [
            [1, 0],
            [0, 0],
            [0, 0],
          ],
          [1, 1, 0],
        ),
      RangeError,
      'ERR_SINGULAR',
      'no solution',
    );
    expectError(
      () => totalLstsq(withSpectrum(20, 3, [2, 1]), gaussian(20, 1)),
      RangeError,
      'ERR_SINGULAR',
      'no solution',
    );
  });
});

describe('ridgePath', () => {
  test('each solution, norm and score is that of a separate solve', () => {
    const property = fc.property(
      side,
      side,
      fc.constantFrom(...layouts),
      fc.nat(),
      (m, n, [dtype, order], seed) => {
        const [A, b] = [
          convert(copy(gaussian(m, n, seed), 'row', 7), dtype, order),
          gaussian(m, 1, seed + 1),
        ];
        const ridges = [300, 0.5, 20];
        const { path, ridge, x } = ridgePath(A, b.data, { ridges, order });
        const margin = 1e4 * epsilon(dtype);
        for (const [j, value] of ridges.entries()) {
          const expected = lapackRidge(A, b, value);
          expect(relativeError(expected, column(path.solutions.T.toArray()[j]))).toBeLessThan(margin);
          const residual = norm(minus(b, times(A, expected)));
          const hat = times(A, lapackRidge(A, eye(m), value));
          const freedom = values(m, (i) => 1 - hat.get(i - 1, i - 1)).reduce((a, b) => a + b);
          const ratios = [
            path.residualNorms[j] / residual,
            path.solutionNorms[j] / norm(expected),
            path.gcv[j] / ((m * residual ** 2) / freedom ** 2),
          ];
          for (const ratio of ratios) expect(Math.abs(ratio - 1)).toBeLessThan(10 * margin);
        }
        const chosen = ridges.indexOf(ridge);
        expect(path.gcv[chosen]).toBe(Math.min(...path.gcv));
        expect(relativeError(column(x), column(path.solutions.T.toArray()[chosen]))).toBeLessThan(margin);
      },
    );
    fc.assert(property, { seed: 5, numRuns: 100 });
  });

  const A = blur(100);
  const truth = fromEntries(100, 1, (i) => Math.sin((Math.PI * i) / 99));
  const b = minus(times(A, truth), copy(gaussian(100, 1), 'row', 1e-4));

  test('cross-validation restores a blurred signal, which least squares cannot', () => {
    const { x, ridge, path } = ridgePath(A, b.data);
    expect(relativeError(truth, column(x))).toBeLessThan(0.05);
    expect(relativeError(truth, lapackLstsq(A, b).x)).toBeGreaterThan(1e3);
    const { gcv } = ridgePath(A, b.data, { ridges: [ridge, ridge * 1.01, ridge / 1.01] }).path;
    expect(gcv[0]).toBeLessThanOrEqual(Math.min(...gcv, ...path.gcv));
  });

  test.each(dtypes)('maxNorm is met with equality if it binds, and gives λ = 0 if not, in %s', (dtype) => {
    for (const maxNorm of [1e-9, 1, norm(truth)]) {
      const { x, ridge } = ridgePath(convert(A, dtype, 'row'), b.data, { maxNorm });
      expect(Math.abs(norm(column(x)) / maxNorm - 1)).toBeLessThan(30 * epsilon(dtype));
      if (dtype === 'float64') expect(relativeError(lapackRidge(A, b, ridge), column(x))).toBeLessThan(1e-8);
    }
    expect(ridgePath(convert(gaussian(100, 5), dtype, 'row'), b.data, { maxNorm: 100 }).ridge).toBe(0);
  });

  test('keeps the short columns of a float32 matrix, also beside a repeated one', () => {
    const exact = copy(lapackRidge(survey, outcome, 1)).data;
    expect(worstRatio(exact, ridgePath(survey, outcome.data, { ridges: [1] }).x)).toBeLessThan(1e-4);
    const repeated = convert(
      fromEntries(2000, 5, (i, j) => survey.get(i, j % 4)),
      'float32',
    );
    const { x } = ridgePath(repeated, outcome.data, { ridges: [1] });
    expect(worstRatio(copy(lapackRidge(repeated, outcome, 1)).data, x)).toBeLessThan(1e-4);
  });

  test('refuses to return a λ that float64 cannot hold', () => {
    for (const scale of [1e160, 1e-170])
      expectError(() => ridgePath(copy(A, 'row', scale), b.data), RangeError, 'ERR_OUT_OF_RANGE', 'scale A');
  });

  test('zero and empty input give zeros', () => {
    for (const [M, side] of [
      [nothing(3, 2), [1, 2, 3]],
      [gaussian(3, 2), [0, 0, 0]],
      [nothing(0, 2), []],
    ])
      for (const options of [{}, { maxNorm: 1 }])
        expect(Array.from(ridgePath(M, side, options).x, Math.abs)).toEqual([0, 0]);
  });

  test('names a bad argument', () => {
    expectError(() => ridgePath(A, gaussian(100, 2)), TypeError, 'ERR_INVALID_TYPE', 'b must be a vector');
    expectError(() => ridgePath(A, b.data, { ridges: [1, -1] }), RangeError, 'ERR_OUT_OF_RANGE', 'ridges[1]');
    expectError(() => ridgePath(A, b.data, { ridges: [] }), TypeError, 'ERR_INVALID_TYPE', 'at least one');
    expectError(() => ridgePath(A, b.data, { maxNorm: 0 }), RangeError, 'ERR_OUT_OF_RANGE', 'maxNorm');
  });
});
