// The test matrices of Bischof and Quintana-Ortí, "Computing Rank-Revealing QR Factorizations of Dense
// Matrices", table I. The paper only sketches the first six, so these follow its descriptions.
import type { Matrix } from '#lib/index.js';
import { gaussian, geometric, orthonormal, values, withSpectrum } from './gallery.js';
import { copy, fromEntries, times } from './reference.js';

export function sideBySide(A: Matrix, B: Matrix): Matrix {
  return fromEntries(A.rows, A.cols + B.cols, (i, j) => (j < A.cols ? A.get(i, j) : B.get(i, j - A.cols)));
}

/** Random combinations of B's columns, with coefficient vectors about `length` long. */
export function combinations(B: Matrix, count: number, length = 1): Matrix {
  return times(B, copy(gaussian(B.cols, count, 7), 'col', length / Math.sqrt(B.cols)));
}

const distributions: Record<string, (count: number, least: number) => number[]> = {
  break1: (count, least) => values(count, (i) => (i < count ? 1 : least)),
  geometric: (count, least) => geometric(count, 1 / least),
  arithmetic: (count, least) => values(count, (i) => 1 - ((1 - least) * (i - 1)) / (count - 1)),
};

export interface TestType {
  name: string;
  /** At rcond = 1e-5. */
  rank: number;
  make(): Matrix;
}

/** Types 1 to 18, for an even n. */
export function testTypes(n: number): TestType[] {
  const half = n / 2;
  const full = (cols: number, s = geometric(cols, 2000)) => withSpectrum(n, cols, s);
  const after = (B: Matrix, length: number) => sideBySide(combinations(B, n - B.cols, length), B);
  const interspersed = (B: Matrix) => {
    const both = after(B, 1);
    return fromEntries(n, n, (i, j) =>
      both.get(i, j % 2 === 1 && j < n - 2 ? j >> 1 : Math.max(half - 1 + (j >> 1), j)),
    );
  };
  const spectra = Object.entries(distributions).flatMap(([name, of]) => [
    { name, of },
    { name: `reversed ${name}`, of: (count: number, least: number) => of(count, least).reverse() },
  ]);
  return [
    {
      name: 'small combinations first',
      rank: half - 1,
      make: () => after(orthonormal(n, half - 1), 2 ** -13),
    },
    { name: 'first column dependent', rank: n - 1, make: () => after(full(n - 1), 1) },
    { name: 'full rank', rank: n, make: () => full(n) },
    {
      name: 'three small columns first',
      rank: n - 3,
      make: () => sideBySide(copy(orthonormal(n, 3, 5), 'col', 5e-6), full(n - 3)),
    },
    {
      name: 'three small columns span the range',
      rank: 3,
      make() {
        const B = copy(full(3), 'col', 1e-3);
        return sideBySide(B, combinations(B, n - 3, 1e3 / Math.sqrt(n)));
      },
    },
    {
      name: 'five least clustered',
      rank: n,
      make: () => full(n, [...geometric(n - 5, 1000), ...values(5, () => 7e-4)]),
    },
    ...spectra.map(({ name, of }) => ({
      name: `${name}, padded with combinations`,
      rank: half + 1,
      make: () => interspersed(full(half + 1, of(half + 1, 5e-4))),
    })),
    ...spectra.map(({ name, of }) => ({
      name,
      rank: of(n, 2e-7).filter((sigma) => sigma > 1e-5).length,
      make: () => full(n, of(n, 2e-7)),
    })),
  ];
}
