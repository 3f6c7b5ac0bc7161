// The problems of tables 4 to 7 of Apriansyah and Yokota, "Parallel QR Factorization of Block Low-Rank Matrices", and a map.
import type { BlrOptions, BlrQrResult, TileSource } from '#lib/blr/index.js';
import type { SparseMatrix } from '#lib/index.js';
import {
  type Entry,
  exponentialKernel,
  gridPoints,
  inversePoisson,
  randomTiles,
  scatteredPoints,
  singleLayer,
  submatrixSource,
  tileSource,
} from './gallery-blr.js';
import { fromEntries, relativeError } from './reference.js';

export interface BlrProblem {
  A: TileSource | SparseMatrix;
  entry: Entry;
  options: BlrOptions;
}

/** The paper's side of a tile. */
const sideFor = (n: number) => 2 * Math.round(Math.sqrt(n));

/** Each has n columns. */
export const blrProblems = {
  random(n: number): BlrProblem {
    const entry = randomTiles(2 * n, n, sideFor(n));
    return { A: tileSource(2 * n, n, entry), entry, options: { tol: 1e-10, blockSize: sideFor(n) } };
  },
  circle(n: number): BlrProblem {
    const entry = singleLayer(n);
    return { A: tileSource(n, n, entry), entry, options: { tol: 1e-9, blockSize: sideFor(n) } };
  },
  /**
   * The paper does not give its length scale. At 0.04, its rule for each tile leaves about the residual of its table 6 at
   * n = 16384 and η = 0.3. n is a cube, or half of one.
   */
  cube(n: number): BlrProblem {
    const side = [n, 2 * n].map(Math.cbrt).find(Number.isInteger) as number;
    const points = gridPoints(side, side, n / side ** 2);
    const entry = exponentialKernel(points, points, 0.04);
    const options = { tol: 1e-6, blockSize: sideFor(n), points };
    return { A: submatrixSource(n, n, entry), entry, options };
  },
  /** n is a square. */
  poisson(n: number): BlrProblem {
    const A = inversePoisson(Math.sqrt(n));
    return { A, entry: (i, j) => A.get(i, j), options: { tol: 1e-10, blockSize: sideFor(n) } };
  },
  map(n: number): BlrProblem {
    const points = scatteredPoints(n, 2);
    const entry = exponentialKernel(points, points, 0.1, 0.01);
    return { A: submatrixSource(n, n, entry), entry, options: { tol: 1e-6, points } };
  },
};

/** The paper's Res and Orth, on 32 columns spread over the matrix, against its own entries. */
export function sampledQuality({ A, entry }: BlrProblem, { Q, R }: BlrQrResult) {
  const column = (k: number) => Math.floor((k + 0.37) * 0.031 * A.cols);
  const E = fromEntries(A.cols, 32, (j, k) => Number(j === column(k)));
  const columns = fromEntries(A.rows, 32, (i, k) => entry(i, column(k)));
  return {
    residual: relativeError(columns, Q.apply(R.apply(E))),
    orthogonality: relativeError(E, Q.applyTranspose(Q.apply(E))),
  };
}
