// The cases on which the automatic choice is judged: shape × goal × spectrum × precision × sparsity.
import { type DType, lstsq, type Matrix, pca, qr, type SparseMatrix, svd } from '#lib/index.js';
import { withPrecision } from '#lib/kernels/inputs.js';
import { runSync } from '#lib/kernels/runners.js';
import { convert, gaussian, geometric, orthonormal, powerLaw, values } from './gallery.js';
import { scaled, times } from './reference.js';

interface Outcome {
  method: string;
  converged?: boolean;
  rank?: number;
  residualNorm?: unknown;
}

export interface Contest {
  name: string;
  call(options: { method?: string; signal?: object }): Outcome;
  methods: string[];
  /** Whether a forced method has done the same job. */
  isAsGood(forced: Outcome, automatic: Outcome): boolean;
}

const denseShapes = [
  [60, 40],
  [300, 300],
  [1000, 1000],
  [3000, 30],
  [2000, 400],
  [100_000, 16],
  [20_000, 200],
  [8000, 800],
  [400, 4000],
];
/** With the number of entries. */
const sparseShapes = [
  [1500, 600, 15_000],
  [30_000, 200, 200_000],
  [10_000, 1000, 100_000],
];
const dtypes: DType[] = ['float64', 'float32'];
const direct = ['covariance', 'qr', 'lapack'];

/** A job whose input is made only if it is run. */
type Entry = [name: string, methods: string[], call: (options: object) => Outcome];

function once<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => (made ??= make());
}

function* truncations(A: () => Matrix | SparseMatrix, short: number): Generator<Entry> {
  const high = Math.ceil(short / 3);
  yield ['svd, rank 5', ['rbki', ...direct], (rest) => svd(A(), { rank: 5, ...rest })];
  yield ['svd, tol 0.3', ['farPCA', 'rbki', ...direct], (rest) => svd(A(), { tol: 0.3, ...rest })];
  yield [`pca, ${high} components`, ['rbki', ...direct], (rest) => pca(A(), { components: high, ...rest })];
  yield ['pca, variance 0.9', ['rbki', ...direct], (rest) => pca(A(), { variance: 0.9, ...rest })];
}

/** Refinement is fixed, so that all methods do the same job. */
function leastSquares(A: () => Matrix | SparseMatrix, rows: number, sides: number): Entry {
  const B = once(() => gaussian(rows, sides, 1));
  const methods = ['householder', 'tsqr', 'ros', 'cholesky', 'lsqr'];
  return [`lstsq, ${sides} b`, methods, (rest) => lstsq(A(), B(), { refine: false, ...rest })];
}

function* denseCases(m: number, n: number): Generator<[input: string, Entry]> {
  const short = Math.min(m, n);
  const sides = once(() => [orthonormal(m, short), orthonormal(n, short, 1)]);
  for (const dtype of dtypes) {
    const input = (s: number[]) =>
      once(() => convert(times(scaled(sides()[0], s), sides()[1].T), dtype, 'row'));
    const label = (spectrum: string) => `${dtype} ${m} × ${n}, ${spectrum}`;
    for (const power of [0.1, 0.6, 1.5])
      for (const entry of truncations(input(values(short, (i) => i ** -power)), short))
        yield [label(`σ = i^-${power}`), entry];

    const benign = input(geometric(short, 100));
    const qrMethods = ['householder', 'tsqr', 'choleskyQR2', 'gramSchmidt', 'rpCholeskyQR'];
    // The covariance route is not backward stable, so it is no rival for a full SVD.
    yield [label('κ = 100'), ['svd', ['qr', 'lapack'], (rest) => svd(benign(), rest)]];
    yield [label('κ = 100'), ['qr', qrMethods, (rest) => qr(benign(), rest)]];
    for (const count of [1, 30]) yield [label('κ = 100'), leastSquares(benign, m, count)];
    const power = dtype === 'float32' ? 4 : 10;
    yield [label(`κ = 1e${power}`), leastSquares(input(geometric(short, 10 ** power)), m, 1)];
  }
}

function* sparseCases(m: number, n: number, entries: number): Generator<[input: string, Entry]> {
  for (const dtype of dtypes) {
    const A = once(() => runSync(withPrecision(powerLaw(m, n, entries), dtype)));
    for (const entry of [...truncations(A, n), leastSquares(A, m, 1)])
      yield [`${dtype} sparse ${m} × ${n}`, entry];
  }
}

/** A tolerance that is met with a much higher rank has been met by another answer. */
function isAsGood(forced: Outcome, automatic: Outcome): boolean {
  const ranksAgree =
    forced.residualNorm === undefined
      ? !(Number(forced.rank) > 1.1 * Number(automatic.rank) + 1)
      : forced.rank === automatic.rank;
  return forced.converged !== false && ranksAgree;
}

export function* contests(filter: RegExp): Generator<Contest> {
  const groups = [
    ...denseShapes.map(([m, n]) => denseCases(m, n)),
    ...sparseShapes.map(([m, n, entries]) => sparseCases(m, n, entries)),
  ];
  for (const group of groups)
    for (const [input, [job, methods, call]] of group) {
      const name = `${job}: ${input}`;
      if (!filter.test(name)) continue;
      call({});
      yield { name, methods, call, isAsGood };
    }
}
