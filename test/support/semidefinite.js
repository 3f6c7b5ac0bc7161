// Positive semidefinite test matrices.
import { SparseMatrix } from 'rankwise';
import { indexRange } from '#lib/core/arrays.js';
import { gaussian, orthonormal } from '../../bench/gallery.js';
import { fromEntries, scaled, times } from '../../bench/reference.js';

/** Random eigenvectors around the given eigenvalues. */
export function withEigenvalues(n, eigenvalues, seed = 0) {
  const Q = orthonormal(n, eigenvalues.length, seed);
  return times(scaled(Q, eigenvalues), Q.T);
}

export function sparseDiagonal(entries) {
  const n = entries.length;
  return SparseMatrix.fromTriplets(n, n, indexRange(n), indexRange(n), Float64Array.from(entries));
}

/** The entries of a Gaussian kernel on n normal points in the plane. */
export function kernelEntries(n, bandwidth) {
  const points = gaussian(n, 2).toArray();
  return (i, j) =>
    Math.exp(
      -((points[i][0] - points[j][0]) ** 2 + (points[i][1] - points[j][1]) ** 2) / (2 * bandwidth ** 2),
    );
}

export const kernelMatrix = (n, bandwidth) => fromEntries(n, n, kernelEntries(n, bandwidth));

export const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

/** The mean of f(seed) over the first seeds. */
export const meanOver = (count, f) => sum(Array.from({ length: count }, (_, seed) => f(seed))) / count;
