// Named matrices with known spectra or known difficulties. All are seeded.
import type { DType, Matrix, Order } from 'rankwise';
import { withPrecision } from '#lib/kernels/inputs.js';
import { runSync } from '#lib/kernels/runners.js';
import { gaussianMatrix, stream } from '#lib/sketch/random.js';
import { copy, fromEntries, lapackQr, scaled, times } from './reference.js';

export function gaussian(rows: number, cols: number, seed = 0, order: Order = 'row'): Matrix {
  return runSync(
    gaussianMatrix({ dtype: 'float64' }, rows, cols, stream(seed, `gallery ${rows} ${cols}`), order),
  );
}

export function orthonormal(rows: number, cols: number, seed = 0): Matrix {
  return lapackQr(gaussian(rows, cols, seed, 'col')).Q as Matrix;
}

export function convert(A: Matrix, dtype: DType, order: Order): Matrix {
  return withPrecision(copy(A, order), dtype);
}

/** σ(1), …, σ(count) */
export function values(count: number, sigma: (i: number) => number): number[] {
  return Array.from({ length: count }, (_, i) => sigma(i + 1));
}

/** Random singular vectors around the given singular values. */
export function withSpectrum(rows: number, cols: number, s: number[], seed = 0): Matrix {
  return times(orthonormal(cols, s.length, 2 * seed + 1), scaled(orthonormal(rows, s.length, 2 * seed), s).T)
    .T;
}

/** From 1 down to 1/condition in equal ratios. */
export function geometric(count: number, condition: number): number[] {
  return values(count, (i) => condition ** (-(i - 1) / Math.max(1, count - 1)));
}

/** The spectra of the HQRRP and randUTV papers, at any size. */
export const spectra = {
  fastDecay: (n: number) => geometric(n, 1e5),
  sShape: (n: number, floor = 1e-6) =>
    values(n, (i) => floor + (1 - floor) / (1 + Math.exp((60 * (i - n / 2)) / n))),
  gap: (n: number) => values(n, (i) => (i <= Math.min(150, n / 2) ? 1 : 0.1) / i),
};

/** Gaussian columns whose scales span `range`, in no order. */
export function columnScaled(rows: number, cols: number, range: number, seed = 0): Matrix {
  const goldenRatio = (1 + Math.sqrt(5)) / 2;
  return scaled(
    gaussian(rows, cols, seed),
    values(cols, (j) => range ** -((j * goldenRatio) % 1)),
  );
}

/** Kahan's triangle, on which classical pivoting moves no column and misses the small singular value. */
export function kahan(n: number, c: number): Matrix {
  const s = Math.sqrt(1 - c * c);
  return fromEntries(n, n, (i, j) => s ** i * (1 - 1e-7) ** j * (i === j ? 1 : i < j ? -c : 0));
}

/** Nonzero in its first `cols` rows only: the worst case for row sampling. */
export function coherent(rows: number, cols: number, condition: number, seed = 0): Matrix {
  const top = withSpectrum(cols, cols, geometric(cols, condition), seed);
  return fromEntries(rows, cols, (i, j) => (i < cols ? top.get(i, j) : 0));
}
