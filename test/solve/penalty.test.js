import fc from 'fast-check';
import { Matrix, ridgePath, ridgePathAsync } from 'rankwise';
import { expect, test } from 'vitest';
import { columnScaled, convert, gaussian, geometric, withSpectrum } from '../../bench/gallery.js';
import {
  columnNorms,
  copy,
  float64,
  fromEntries,
  lapackLstsq,
  minus,
  norm,
  relativeError,
  scaled,
  times,
} from '../../bench/reference.js';
import { expectError, eye, layouts, toSparse } from '../support/checks.js';
import { withTuning } from '../support/tuning.js';

const asColumn = (x) => float64(Matrix.wrap(x, x.length, 1));
const differences = (n, order = 1) =>
  order === 0
    ? eye(n)
    : times(
        fromEntries(Math.max(0, n - order), Math.max(0, n - order + 1), (i, j) => (j === i + 1) - (j === i)),
        differences(n, order - 1),
      );

/** [A; √λ·L] and [B; 0] */
function stack(A, B, L, ridge) {
  const over = (top, entry) =>
    fromEntries(A.rows + L.rows, top.cols, (i, j) => (i < A.rows ? top.get(i, j) : entry(i - A.rows, j)));
  return [over(A, (i, j) => Math.sqrt(ridge) * L.get(i, j)), over(B, () => 0)];
}

const halfRank = (m, n, seed) => withSpectrum(m, n, geometric(Math.min(m, n) >> 1, 10), seed);
const designs = [gaussian, halfRank, (m, n) => fromEntries(m, n, (i, j) => Number(i % 4 === j % 5))];
const penalties = [
  gaussian,
  halfRank,
  (_, n) => differences(n),
  (_, n) => differences(n, Math.min(2, n)),
  (p, n) => fromEntries(p, n, (i, j) => Number(i === j && j > 0)),
  (p, n) => fromEntries(p, n, () => 0),
];

test('each solution is the shortest one of the stacked problem, for any shape and rank of A and L', () => {
  const side = fc.constantFrom(1, 2, 3, 5, 10, 30);
  const property = fc.property(
    fc.tuple(side, side, fc.oneof(side, fc.constant(0))),
    fc.constantFrom(...designs),
    fc.constantFrom(...penalties),
    fc.constantFrom(...layouts),
    fc.nat(),
    ([m, n, p], design, penalty, [dtype, order], seed) => {
      const [A, L] = [design(m, n, seed), penalty(p, n, seed + 1)].map((M) => convert(M, dtype, order));
      const [b, ridges] = [gaussian(m, 1, seed + 2), [0.01, 1, 100]];
      const { path } = ridgePath(A, b.data, { ridges, penalty: seed % 2 ? L : toSparse(L, order) });
      const margin = dtype === 'float32' ? 1e-3 : 1e-9;
      for (const [k, ridge] of ridges.entries()) {
        const { x } = lapackLstsq(...stack(A, b, L, ridge), dtype === 'float32' ? 2e-6 : 1e-12);
        const found = asColumn(path.solutions.column(k).toArray().flat());
        const size = norm(x) + norm(b);
        expect(norm(minus(found, x))).toBeLessThanOrEqual(margin * size);
        expect(Math.abs(path.solutionNorms[k] - norm(times(float64(L), x)))).toBeLessThanOrEqual(
          margin * size,
        );
        const residual = norm(minus(b, times(float64(A), x)));
        expect(Math.abs(path.residualNorms[k] - residual)).toBeLessThanOrEqual(margin * size);
      }
    },
  );
  fc.assert(property, { seed: 4, numRuns: 500 });
});

test('columns in units from 1 to 1e10 each keep their digits', () => {
  const [A, b, L] = [columnScaled(60, 12, 1e10), gaussian(60, 1, 1), differences(12, 2)];
  for (const ridge of [1e-12, 1e-6, 1]) {
    const [M, side] = stack(A, b, L, ridge);
    const lengths = columnNorms(M);
    const { x: y } = lapackLstsq(
      scaled(
        M,
        lengths.map((length) => 1 / length),
      ),
      side,
    );
    const { x } = ridgePath(A, b.data, { ridges: [ridge], penalty: L });
    expect(relativeError(y, asColumn(x.map((value, j) => value * lengths[j])))).toBeLessThan(1e-9);
  }
});

test('a null space that A shares with an ill-conditioned L is left out', () => {
  const n = 300;
  const [A, b, L] = [differences(n), gaussian(n - 1, 1), differences(n, 3)];
  const { x } = ridgePath(A, b.data, { ridges: [10], penalty: L });
  expect(relativeError(lapackLstsq(...stack(A, b, L, 10)).x, asColumn(x))).toBeLessThan(1e-7);
});

test('the score counts the directions that have no penalty, as the hat matrix does', () => {
  const [A, L] = [gaussian(25, 10), differences(10, 2)];
  const b = minus(
    times(
      A,
      fromEntries(10, 1, (i) => Math.sin(i / 3)),
    ),
    gaussian(25, 1, 1),
  );
  const score = (ridge) => {
    const rest = minus(eye(25), times(A, lapackLstsq(...stack(A, eye(25), L, ridge)).x));
    const trace = rest.toArray().reduce((sum, row, i) => sum + row[i], 0);
    return (25 * norm(times(rest, b)) ** 2) / trace ** 2;
  };
  const { ridge, path } = ridgePath(A, b.data, { penalty: L });
  for (const k of [0, 50, 99]) expect(path.gcv[k] / score(path.ridges[k])).toBeCloseTo(1, 10);
  expect(score(ridge)).toBeLessThan(Math.min(score(ridge * 1.01), score(ridge / 1.01)));
});

test('maxNorm limits ‖Lx‖, at any scale of L, and the twin gives the same bits', async () => {
  const [A, b, L] = [gaussian(25, 10), gaussian(25, 1, 1).data, differences(10)];
  const plain = ridgePath(A, b, { penalty: L, maxNorm: 0.1 });
  expect(norm(times(L, asColumn(plain.x)))).toBeCloseTo(0.1, 13);
  expect(await ridgePathAsync(A, b, { penalty: L, maxNorm: 0.1 })).toEqual(plain);
  for (const factor of [1e-100, 1e100]) {
    const { x, ridge } = ridgePath(A, b, { penalty: copy(L, 'row', factor), maxNorm: 0.1 * factor });
    expect(relativeError(asColumn(plain.x), asColumn(x))).toBeLessThan(1e-12);
    expect((ridge * factor ** 2) / plain.ridge).toBeCloseTo(1, 10);
  }
});

test('an A with no rows or no columns gives zeros', () => {
  for (const [m, n] of [
    [0, 3],
    [3, 0],
    [0, 0],
  ])
    expect(ridgePath(gaussian(m, n), new Float64Array(m), { penalty: gaussian(2, n) }).x).toEqual(
      new Float64Array(n),
    );
});

test('names a bad penalty', () => {
  const refuses = (penalty, ...error) => expectError(() => ridgePath([[1, 2]], [1], { penalty }), ...error);
  refuses(2, TypeError, 'ERR_INVALID_TYPE', 'penalty must be a matrix');
  refuses([[1, 2, 3]], RangeError, 'ERR_SHAPE', 'penalty must have 2 columns');
  refuses([[1, Number.NaN]], RangeError, 'ERR_NOT_FINITE', 'penalty');
});

test('a long sparse A is reduced a block at a time, to the same path', () => {
  const A = toSparse(fromEntries(400, 9, (i, j) => (j === i % 9 || j === i % 4 ? Math.sin(i + j) : 0)));
  for (const penalty of [undefined, differences(9, 2)]) {
    const solve = () => ridgePath(A, gaussian(400, 1).data, { penalty, ridges: [0, 1, 100] }).path;
    const [whole, streamed] = [solve(), withTuning({ scratchEntries: 0, cachedEntries: 500 }, solve)];
    expect(relativeError(whole.solutions, streamed.solutions)).toBeLessThan(1e-13);
    expect(relativeError(asColumn(whole.gcv), asColumn(streamed.gcv))).toBeLessThan(1e-13);
  }
});
