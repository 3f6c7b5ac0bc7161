// The kinds of matrix that every factorization is held to, after LAPACK's. Each is made from (rows, cols, dtype).
import { epsilon } from '#lib/core/arrays.js';
import { gaussian, geometric, withSpectrum } from '../../bench/gallery.js';
import { copy, fromEntries, scaled } from '../../bench/reference.js';

function masked(m, n, keep) {
  const G = gaussian(m, n);
  return fromEntries(m, n, (i, j) => (keep(i, j) ? G.get(i, j) : 0));
}
const conditioned = (m, n, condition) => withSpectrum(m, n, geometric(Math.min(m, n), condition));
const extreme = (dtype) => (dtype === 'float32' ? 1e30 : 1e290);

export const kinds = {
  zero: (m, n) => masked(m, n, () => false),
  identity: (m, n) => fromEntries(m, n, (i, j) => Number(i === j)),
  ones: (m, n) => fromEntries(m, n, () => 1),
  diagonal: (m, n) => masked(m, n, (i, j) => i === j),
  upper: (m, n) => masked(m, n, (i, j) => i <= j),
  lower: (m, n) => masked(m, n, (i, j) => i >= j),
  gaussian: (m, n) => gaussian(m, n),
  'first column zero': (m, n) => masked(m, n, (_, j) => j > 0),
  'half the columns zero': (m, n) => masked(m, n, (_, j) => j % 2 === 0),
  'rank drops late': (m, n) => withSpectrum(m, n, geometric(Math.floor(0.9 * Math.min(m, n)), 10)),
  'condition 1/√ε': (m, n, dtype) => conditioned(m, n, epsilon(dtype) ** -0.5),
  'condition 0.1/ε': (m, n, dtype) => conditioned(m, n, 0.1 / epsilon(dtype)),
  'graded columns': (m, n, dtype) => scaled(gaussian(m, n), geometric(n, extreme(dtype)).reverse()),
  'near underflow': (m, n, dtype) => copy(gaussian(m, n), 'row', 1 / extreme(dtype)),
  'near overflow': (m, n, dtype) => copy(gaussian(m, n), 'row', extreme(dtype)),
};
