// What the tests of least squares within bounds share.
import { epsilon } from '#lib/core/arrays.js';
import { values } from '../../bench/gallery.js';
import { columnNorms, minus, times } from '../../bench/reference.js';

const infinity = Number.POSITIVE_INFINITY;
const at = (bound, i) => (typeof bound === 'number' ? bound : bound[i]);

/** The Karush–Kuhn–Tucker conditions: feasible, and no slope but into a bound. Returns the worst slope, in units of rounding. */
export function violation(A, B, X, { lower = 0, upper = infinity } = {}) {
  const slopes = times(A.T, minus(B, times(A, X)));
  const [lengths, sizes] = [columnNorms(A), columnNorms(B)];
  const round = A.dtype === 'float32' ? Math.fround : Number;
  let worst = 0;
  for (let j = 0; j < X.cols; j++) {
    const size = lengths.reduce((sum, length, i) => sum + length * Math.abs(X.get(i, j)), sizes[j]);
    for (let i = 0; i < X.rows; i++) {
      const [x, slope, low, high] = [X.get(i, j), slopes.get(i, j), round(at(lower, i)), round(at(upper, i))];
      if (!(x >= low && x <= high)) return infinity;
      if (slope !== 0 && x !== (slope > 0 ? high : low))
        worst = Math.max(worst, Math.abs(slope) / (lengths[i] * size * epsilon(A.dtype)));
    }
  }
  return worst;
}

/** Bounds of every kind, for n unknowns. */
export const boxesFor = (n) => [
  {},
  { lower: -0.1, upper: 0.3 },
  { lower: -infinity, upper: -1 },
  {
    lower: values(n, (i) => [-infinity, 0, 0.5, -1e30][i % 4]),
    upper: values(n, (i) => [infinity, 0, 2, 1e30][i % 4]),
  },
];
