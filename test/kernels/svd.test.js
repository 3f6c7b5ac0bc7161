import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { Matrix } from 'rankwise';
import { beforeAll, describe, expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { geqp3, getrf, syevd, thinSvd } from '#lib/kernels/native.js';
import { geometric, withSpectrum } from '../../bench/gallery.js';
import { run, scaled, times } from '../../bench/reference.js';
import {
  dtypes,
  expectClose,
  expectError,
  expectOrthonormal,
  largestRelativeError,
  layouts,
  threshold,
} from '../support/checks.js';
import { expectFullSvd } from '../support/factorizations.js';
import { ownsLibraries } from '../support/platform.js';
import { compileAndLink, temporaryOutput } from './linking.js';
import {
  anyDtype,
  anyLayout,
  arrayOf,
  describeEachSimd,
  expectExactly,
  forAll,
  matrixOf,
  relaid,
  unset,
} from './support.js';

function svd(A, vectors = true) {
  const [rank, layout] = [Math.min(A.rows, A.cols), { dtype: A.dtype, order: 'col', gap: 1 }];
  const [U, Vt] = [
    [A.rows, rank],
    [rank, A.cols],
  ].map((shape) => unset(...(vectors ? shape : [0, 0]), layout));
  const s = new arrayOf[A.dtype](rank).fill(Number.NaN);
  run(thinSvd(A, U, s, Vt));
  return { U, s, V: Vt.T, rank };
}

function testSvd(decompose) {
  describe.each(layouts)('%s, %s order', (dtype, order) => {
    test.each([
      [1, 1],
      [1, 4],
      [4, 1],
      [40, 40],
      [90, 30],
      [30, 90],
    ])('gives the SVD of a %d × %d matrix, and preserves it', (m, n) => {
      const values = geometric(Math.min(m, n), 1e3);
      const A = relaid(withSpectrum(m, n, values), { dtype, order, gap: 2 });
      const before = relaid(A);
      const result = decompose(A, true);
      expectFullSvd(A, result);
      for (const { s } of [result, decompose(A, false)]) {
        const error = Math.max(...values.map((value, i) => Math.abs(s[i] - value)));
        expect(error / epsilon(dtype)).toBeLessThan(threshold);
      }
      expectExactly(A, before);
    });
  });
}

describe('thinSvd', () => {
  testSvd(svd);

  describeEachSimd(() => {
    // LAPACK reduces the larger ones.
    test('holds for any small shape, rank and scale', () => {
      const side = fc.integer({ min: 1, max: 52 });
      forAll(
        { m: side, n: side, rank: side, dtype: anyDtype, layout: anyLayout, sign: fc.constantFrom(-1, 0, 1) },
        ({ m, n, rank, dtype, layout, sign }) => {
          const unit = (dtype === 'float32' ? 2 ** 100 : 2 ** 400) ** sign;
          const values = geometric(Math.min(m, n), 1e3).map((value, i) => (i < rank ? value : 0));
          const A = relaid(withSpectrum(m, n, values), { dtype, ...layout });
          const result = svd(matrixOf(m, n, (i, j) => unit * A.get(i, j), { dtype, ...layout }));
          expectFullSvd(A, { ...result, s: result.s.map((value) => value / unit) });
        },
      );
    });

    test('keeps the digits of the small values of a graded diagonal', () => {
      const A = matrixOf(20, 20, (i, j) => (i === j ? 10 ** (-10 * i) : 0));
      const values = Array.from({ length: 20 }, (_, i) => A.get(i, i));
      for (const { s } of [svd(A), svd(A, false)])
        expect(largestRelativeError(s, values)).toBeLessThan(threshold * epsilon('float64'));
    });
  });
});

/** A program that holds one file of kernels, and stand-ins for routines of LAPACK. */
function buildFailing(name, kernels, program) {
  const parts = [
    `kernels/factor/${kernels}`,
    'kernels/elementwise/elementwise',
    'kernels/elementwise/norms',
    'runtime/memory',
    'runtime/simd',
    'runtime/threads',
    'runtime/team',
    'runtime/resumable',
    'runtime/stack',
    'runtime/process',
    'runtime/compute',
  ];
  const sources = [`test/kernels/failing-${name}.cc`, ...parts.map((part) => `native/${part}.cc`)];
  const { status, stderr } = compileAndLink(sources, program);
  expect(status, stderr).toBe(0);
}

describe.skipIf(!ownsLibraries)(
  "the condensed problems, where LAPACK's first choice does not converge",
  () => {
    const program = temporaryOutput();

    test('are solved by its second', () => {
      buildFailing('condensed', 'condensed', program);
      const [s, U, Vt, values, Z] = execFileSync(program, { encoding: 'utf8' })
        .split('\n')
        .map((line) => Float64Array.from(line.trim().split(' ')));
      const byColumn = (data) => Matrix.wrap(data, 6, data.length / 6, { order: 'col' });
      const B = matrixOf(6, 6, (i, j) => Number(j === i || j === i + 1));
      expectFullSvd(B, { U: byColumn(U), s, V: byColumn(Vt).T, rank: 6 });
      const largest = [2, 1].map((k) => 1 + 2 * Math.cos((k * Math.PI) / 7));
      expect(largestRelativeError(values.subarray(4), largest)).toBeLessThan(threshold * epsilon('float64'));
      expectOrthonormal(byColumn(Z));
      const T = matrixOf(6, 6, (i, j) => Number(Math.abs(i - j) <= 1));
      expectClose(times(T, byColumn(Z)), scaled(byColumn(Z), largest));
    });
  },
);

describe.skipIf(!ownsLibraries)("gesdd, where LAPACK's does not converge", () => {
  const program = temporaryOutput();

  beforeAll(() => buildFailing('gesdd', 'lapack', program));

  testSvd((A, vectors) => {
    const { dtype, order, rows, cols, stride } = A;
    const args = [dtype, order, rows, cols, stride, vectors ? 'vectors' : 'values'].map(String);
    const output = new arrayOf[dtype](new Uint8Array(execFileSync(program, args, { input: A.data })).buffer);
    let at = 0;
    const take = (count) => {
      at += count;
      return output.subarray(at - count, at);
    };
    A.data.set(take(stride * (order === 'row' ? rows : cols)).subarray(0, A.data.length));
    const rank = Math.min(rows, cols);
    if (!vectors) return { s: take(rank) };
    const U = Matrix.wrap(take(rows * rank), rows, rank, { order: 'col' });
    return { U, s: take(rank), V: Matrix.wrap(take(cols * rank), cols, rank, { order: 'row' }), rank };
  });
});

describe.each(dtypes)('%s', (dtype) => {
  test.each(
    Object.entries({
      thinSvd: (A) => svd(A),
      syevd: (A) => run(syevd(A, new arrayOf[dtype](5), true)),
      geqp3: (A) => run(geqp3(A, new Int32Array(5), new arrayOf[dtype](5))),
      getrf: (A) => run(getrf(A, new Int32Array(5))),
    }),
  )('Infinity and NaN are refused before %s', (_, factor) => {
    for (const bad of [Number.POSITIVE_INFINITY, Number.NaN]) {
      const A = matrixOf(5, 5, (i, j) => (i === 1 && j === 3 ? bad : i + j), { dtype, order: 'col' });
      expectError(() => factor(A), RangeError, 'ERR_OUT_OF_RANGE', /NaN or Infinity/);
    }
  });
});
