// The jobs that LAPACK and the BLAS do directly, at a large size, at a prime one beside it, and at the size of a request.
import type { EighResult, FloatArray, Matrix, SvdResult } from '#lib/index.js';
import { gaussian, orthonormal, values, withSpectrum } from './gallery.js';
import { calling, column, type Job, sigmas } from './jobs.js';
import { optimality } from './jobs-randomized.js';
import type { Inputs, Outputs } from './peers/python.js';
import { copy, minus, norm, norm2, preciseProduct, relativeError, scaled, times } from './reference.js';

interface Problem {
  A: Matrix;
  options?: object;
  rest?: Inputs;
  outputs(result: never): Outputs;
  error(outputs: Outputs): number;
}

function job(name: string, peer: string, target: number, make: () => Problem, repeats = 1): Job {
  return {
    name,
    rivals: [{ peers: [peer], target }],
    twin: true,
    repeats,
    prepare() {
      const { A, options = {}, rest, outputs, error } = make();
      return (order) => ({ ...calling(name.split(',')[0], A, options, rest)(order), outputs, error });
    },
  };
}

const valuesOnly = { factors: 'none' };
const largestDifference = (found: Matrix, known: number[]) =>
  Math.max(...known.map((value, i) => Math.abs(found.data[i] - value)));

function wholeSvd(n: number): Problem {
  const A = gaussian(n, n);
  return {
    A,
    outputs: ({ U, s, V }: SvdResult) => ({ U, s: column(s), V }),
    error: ({ U, s, V }) => relativeError(A, times(scaled(U, s.data), V.T)),
  };
}

function singularValues(n: number): Problem {
  const known = values(n, (i) => (n + 1 - i) / n);
  const error = ({ s }: Outputs) => largestDifference(s, known);
  return { A: withSpectrum(n, n, known), options: valuesOnly, outputs: sigmas, error };
}

function eigenproblem(n: number, options = {}): Problem {
  const known = values(n, (i) => (2 * i) / n - 1);
  const Q = orthonormal(n, n);
  const half = times(
    scaled(
      Q,
      known.map((value) => value / 2),
    ),
    Q.T,
  );
  const A = minus(half, copy(half.T, 'col', -1));
  return {
    A,
    options,
    outputs: ({ eigenvalues, eigenvectors: V }: EighResult) => ({
      values: column(eigenvalues as FloatArray),
      V,
    }),
    error: ({ values: found, V }) =>
      V ? relativeError(A, times(scaled(V, found.data), V.T)) : largestDifference(found, known),
  };
}

const backwardError = (A: Matrix, x: Matrix, B: Matrix) =>
  norm(minus(preciseProduct(A, x), B)) / norm(A) / norm(x);

function system(n: number): Problem {
  const A = gaussian(n, n);
  const B = gaussian(n, 1);
  return { A, rest: { B }, outputs: (x: Matrix) => ({ x }), error: ({ x }) => backwardError(A, x, B) };
}

function inverse(n: number): Problem {
  const A = gaussian(n, n);
  const probes = gaussian(n, 4);
  return {
    A,
    outputs: (x: Matrix) => ({ x }),
    error: ({ x }) => backwardError(A, preciseProduct(x, probes), probes),
  };
}

function product(n: number): Problem {
  const A = gaussian(n, n);
  const B = gaussian(n, n, 1);
  const probes = gaussian(n, 4);
  const exact = preciseProduct(A, preciseProduct(B, probes));
  return {
    A,
    rest: { B },
    outputs: (C: Matrix) => ({ C }),
    error: ({ C }) => relativeError(exact, preciseProduct(C, probes)),
  };
}

function fit(rows: number, cols: number): Problem {
  const A = gaussian(rows, cols);
  const B = gaussian(rows, 1);
  return { A, rest: { B }, outputs: ({ x }: Outputs) => ({ x }), error: optimality(A, B, norm2(A)) };
}

export const denseJobs: Job[] = [
  job('svd, 2000²', 'dgesdd', 1.7, () => wholeSvd(2000)),
  job('svd, 1999²', 'dgesdd', 1.7, () => wholeSvd(1999)),
  job('svd, 2000², values only', 'svdvals', 2, () => singularValues(2000)),
  job('eigh, 2000²', 'eigh', 1.1, () => eigenproblem(2000)),
  job('eigh, 2000², values only', 'eigvalsh', 1.5, () => eigenproblem(2000, valuesOnly)),
  job('solve, 3000²', 'solve', 1.3, () => system(3000)),
  job('solve, 2999²', 'solve', 1.3, () => system(2999)),
  job('inv, 2000²', 'inv', 1.3, () => inverse(2000)),
  job('matmul, 3000²', 'matmul', 1.05, () => product(3000)),
  job('svd, 16²', 'NumPy svd', 1, () => wholeSvd(16), 3000),
  job('solve, 16²', 'solve', 0.6, () => system(16), 10_000),
  job('matmul, 16²', 'matmul', 0.5, () => product(16), 30_000),
  job('lstsq, 200 × 8', 'NumPy lstsq', 1, () => fit(200, 8), 2000),
];
