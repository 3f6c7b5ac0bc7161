// Least squares in a triangle on tiles: by substitution if it is clearly of full rank, and otherwise by randUTV.
import { epsilon } from '../core/arrays.js';
import { asColumn, type Matrix, rowsOf } from '../core/matrix.js';
import { largestOf, shortestOf } from '../core/vectors.js';
import { columnNormsOf, copyOf, normaliseColumns } from '../kernels/dense.js';
import { unitScale } from '../kernels/inputs.js';
import { axpby, copy, fill, frobeniusNorm, multiply, scaleColumns } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { gaussianMatrix, rng } from '../sketch/random.js';
import { clearOf } from '../solve/direct/complete.js';
import type { DiskLstsqOptions, LstsqResult } from '../solve/lstsq/lstsq.js';
import { Grid, tileTask } from './grid.js';
import type { TileCache } from './tile-cache.js';
import { factorization, substitution, type Tasks, timesQ } from './tile-qr.js';
import { TileUtv } from './tile-utv.js';

/** Scales the columns of M, in the tiles that are `wanted`. */
function* scaling(M: Grid, factors: Float64Array, wanted = (_i: number, _j: number) => true): Tasks {
  for (const [i, j] of M.places()) {
    const first = M.blockAt(i, j).j;
    if (wanted(i, j))
      yield tileTask([], [M.at(i, j)], (B) => scaleColumns(B, factors.subarray(first, first + B.cols)));
  }
}

/** ‖R⁻¹‖₂ from below, by inverse iteration. NaN or Infinity if R is singular. */
function* inverseNorm(cache: TileCache, R: Grid, seed: number | undefined): Task<number> {
  const X = yield* gaussianMatrix({ dtype: 'float64' }, R.rows, 4, rng(seed, 'lstsq disk probe'));
  for (const transpose of [true, false, true]) {
    yield* normaliseColumns(X);
    yield* cache.run(substitution(R, Grid.over(X, R.shape), transpose));
  }
  return largestOf(yield* columnNormsOf(X));
}

export function areAlike(lengths: Float64Array): boolean {
  const longest = largestOf(lengths);
  return lengths.every((length) => length === 0 || 4 * length >= longest);
}

/** With Nᵀ = Z·[L; 0] in the tiles of N, the least solution of N·x = c is Z·[L⁻ᵀc; 0]. x starts as [c; 0]. */
function* leastSolution(N: Grid, x: Grid): Tasks {
  yield* substitution(N.T.from(0, 0, N.rows), x.from(0, 0, N.rows), true);
  yield* timesQ(N.T, x);
}

const maxCorrections = 8;

/**
 * The same for an N whose columns have these very different lengths. A QR by tiles cannot pivot, so it rounds the
 * short ones against the long, and the fit is corrected from a copy of N. Returns whether it came to rounding level.
 */
function* refinedLeastSolution(cache: TileCache, N: Grid, X: Matrix, lengths: Float64Array): Task<boolean> {
  const kept = Grid.cached(N.rows, N.cols, N.shape);
  yield* cache.run([...N.places()].map(([i, j]) => tileTask([N.at(i, j)], [kept.at(i, j)], copy)));
  yield* cache.run(factorization(N.T, { keep: true }));
  const C = yield* copyOf(X);
  yield fill(X, 0, 0);
  for (let step = 0; step <= maxCorrections; step++) {
    const [residual, even] = [yield* copyOf(C), yield* copyOf(X)];
    const [r, x] = [Grid.over(residual, N.shape), Grid.over(X, N.shape)];
    if (step > 0) yield* cache.run(subtraction(kept, x, r.from(0, 0, N.rows)));
    yield scaleColumns(even.T, lengths);
    const [misfits, sizes] = [yield* columnNormsOf(residual), yield* columnNormsOf(even)];
    if (misfits.every((misfit, j) => misfit <= (4 + Math.sqrt(N.cols)) * epsilon('float64') * sizes[j]))
      return true;
    yield* cache.run(leastSolution(N, r));
    yield axpby(1, residual, 1, X);
  }
  return false;
}

/** B ← B − NX. */
function* subtraction(N: Grid, X: Grid, B: Grid): Tasks {
  for (const [i, k] of N.places())
    for (let j = 0; j < B.tileCols; j++)
      yield tileTask([N.at(i, k), X.at(k, j)], [B.at(i, j)], (tile, x, b) => multiply(-1, tile, x, 1, b));
}

/** Without power steps, the solution is off by about the ratio of the singular values either side of the cutoff. */
const leastGap = 1e-3;

/** X ← the solution of least norm for R, whose columns have these lengths. X starts as [C; 0]. */
export function* solveByTiles(
  cache: TileCache,
  R: Grid,
  lengths: Float64Array,
  X: Matrix,
  { rcond, seed, method }: DiskLstsqOptions,
  noise: number,
): Task<Pick<LstsqResult, 'rank' | 'method' | 'converged'>> {
  const [longest, cutoff, x] = [largestOf(lengths), rcond ?? noise, Grid.over(X, R.shape)];
  // Rank is judged on columns of like length, and the norm of x in the caller's units.
  const isEven = rcond !== undefined || areAlike(lengths);
  const shortest = shortestOf(lengths);
  const scales = lengths.map((length) => unitScale(isEven ? longest : length || shortest, 'float64'));
  yield* cache.run(scaling(R, scales, (i, j) => i <= j));
  const norm = yield frobeniusNorm(asColumn(lengths.map((length, j) => length * scales[j])));
  if (!method && R.rows === R.cols && clearOf(norm * (yield* inverseNorm(cache, R, seed)), cutoff)) {
    yield* cache.run(substitution(R, x, false));
    yield scaleColumns(X.T, scales);
    return { rank: R.cols, method: 'householder', converged: true };
  }

  const utv = new TileUtv();
  yield* utv.factor(cache, R, x.from(0, 0, R.rows), cutoff, rng(seed, 'lstsq disk randUTV'));
  const { rank } = utv;
  const [N, c] = [R.from(0, 0, rank), x.from(0, 0, rank)];
  yield scaleColumns(rowsOf(X, rank), new Float64Array(X.cols));
  const found = { rank, method: 'randUTV', converged: utv.overlap <= leastGap } as const;
  if (rank < R.cols && !isEven) {
    yield* cache.run(utv.timesV(N.T));
    const units = scales.map((scale) => 1 / scale);
    yield* cache.run(scaling(N, units));
    const fits = yield* refinedLeastSolution(cache, N, X, units);
    return { ...found, converged: found.converged && fits };
  }
  if (rank === R.cols) yield* cache.run(substitution(N, c, false));
  else {
    yield* cache.run(factorization(N.T, { keep: true }));
    yield* cache.run(leastSolution(N, x));
  }
  yield* cache.run(utv.timesV(x));
  yield scaleColumns(X.T, scales);
  return found;
}
