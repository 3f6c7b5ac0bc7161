// Named matrices with known spectra or known difficulties. All are seeded.
import { type DType, type Matrix, type Order, SparseMatrix } from '#lib/index.js';
import { withPrecision } from '#lib/kernels/inputs.js';
import { randomWords } from '#lib/kernels/native.js';
import { runSync } from '#lib/kernels/runners.js';
import { gaussianMatrix, rng } from '#lib/sketch/random.js';
import { copy, fromEntries, lapackQr, run, scaled, times } from './reference.js';

export function gaussian(rows: number, cols: number, seed = 0, order: Order = 'row'): Matrix {
  return runSync(
    gaussianMatrix({ dtype: 'float64' }, rows, cols, rng(seed, `gallery ${rows} ${cols}`), order),
  );
}

export function orthonormal(rows: number, cols: number, seed = 0): Matrix {
  return lapackQr(gaussian(rows, cols, seed, 'col')).Q as Matrix;
}

export function convert(A: Matrix, dtype: DType, order: Order): Matrix {
  return runSync(withPrecision(copy(A, order), dtype));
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

/**
 * Counts, as of words in documents: a column is drawn with probability ∝ 1/j and a row with ∝ 1/√i,
 * until there are `entries` distinct ones. Each holds 1 + log(count), and both sides are shuffled.
 */
export function powerLaw(rows: number, cols: number, entries: number): SparseMatrix {
  const words = new Int32Array(4 * entries);
  run(randomWords(words, rng(0, 'gallery power law')()));
  const uniform = (at: number) => (words[at] >>> 0) / 2 ** 32;
  // A multiplier that is prime to the size scatters the popular rows and columns.
  const scatter = (index: number, size: number) => (Math.floor(index) * 7919) % size;
  const i = new Int32Array(2 * entries).map((_, e) => scatter(rows * uniform(2 * e) ** 2, rows));
  const j = new Int32Array(2 * entries).map((_, e) => scatter((cols + 1) ** uniform(2 * e + 1) - 1, cols));
  const first = (count: number) =>
    SparseMatrix.fromTriplets(
      rows,
      cols,
      i.subarray(0, count),
      j.subarray(0, count),
      new Float64Array(count).fill(1),
    );
  let [draws, A] = [entries, first(entries)];
  while (A.nnz < 0.999 * entries && draws < 2 * entries) {
    draws = Math.min(2 * entries, Math.round((draws * entries) / A.nnz));
    A = first(draws);
  }
  A.data.set(A.data.map((count) => 1 + Math.log(count)));
  return A;
}

/** The same matrix in compressed rows or columns. */
export function canonicalOrder(A: SparseMatrix, order: Order): SparseMatrix {
  if (A.order === order) return A;
  if (order === 'col') return canonicalOrder(A.T, 'row').T;
  const columns = new Int32Array(A.nnz);
  for (let j = 0; j < A.cols; j++) columns.fill(j, A.indptr[j], A.indptr[j + 1]);
  return SparseMatrix.fromTriplets(A.rows, A.cols, A.indices, columns, A.data);
}
