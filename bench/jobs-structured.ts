// The jobs on sparse least squares, with a structure and without.
import { type LstsqResult, type Matrix, matmul, type SparseMatrix } from '#lib/index.js';
import { gaussian } from './gallery.js';
import { fixedEffects, fromRows, scattered, smoother, surface } from './gallery-structured.js';
import { calling, column, type Job, type Rival } from './jobs.js';
import { minus, norm, relativeError } from './reference.js';

const suiteSparse: Rival = { peers: ['SuiteSparseQR'], target: 1 };
const banded = ['solveh_banded', 'solveh_banded alone'].map(
  (peer): Rival => ({ peers: [peer], target: 0.33 }),
);

function job(
  name: string,
  rivals: Rival[],
  make: () => { A: SparseMatrix; B: Matrix; error(x: Matrix): number },
): Job {
  return {
    name: `lstsq, ${name}`,
    rivals,
    twin: true,
    prepare() {
      const { A, B, error } = make();
      const cases = calling('lstsq', A, {}, { B });
      return (order) => ({
        ...cases(order),
        outputs: ({ x }: LstsqResult<Matrix>) => ({ x }),
        error: ({ x }) => error(x),
      });
    },
  };
}

/** A residual that is orthogonal to A is added to Ax, all in whole numbers, so x is the exact solution. */
function knownSmoother(n: number, stiffness: number) {
  const A = smoother(n, stiffness);
  const x = column(Float64Array.from({ length: n }, (_, i) => Math.round(1e6 * Math.sin(i / 3000))));
  const r = new Float64Array(A.rows).map((_, i) => (i < n ? 0 : Math.round(20 * scattered(i) - 10)));
  r.set(matmul(A.T, column(r)).data.map((value) => -value));
  return { A, B: matmul(A, x).add(column(r)), error: (found: Matrix) => relativeError(x, found) };
}

function withAnySide(A: SparseMatrix) {
  const B = gaussian(A.rows, 1);
  return {
    A,
    B,
    error: (x: Matrix) => norm(matmul(A.T, minus(B, matmul(A, x)))) / (norm(column(A.data)) * norm(B)),
  };
}

const patternless = (rows: number, cols: number): SparseMatrix =>
  fromRows(rows, cols, (i) =>
    [0, 1, 2].map((k) => [Math.floor(cols * scattered(3 * i + k)), scattered(-3 * i - k) - 0.5]),
  );

export const structuredJobs = [
  job('a smoother with a million unknowns', [...banded, suiteSparse], () => knownSmoother(1_000_000, 1000)),
  job('a million rows in 100000 groups, and 5 shared columns', [suiteSparse], () =>
    withAnySide(fixedEffects(1_000_000, 100_000, 5)),
  ),
  job('a random pattern, 30000 × 6000', [suiteSparse], () => withAnySide(patternless(30_000, 6000))),
  job('a lightly smoothed 300 × 300 grid', [suiteSparse], () => withAnySide(surface(300, 1))),
  job('a heavily smoothed one', [suiteSparse], () => withAnySide(surface(300, 100))),
];
