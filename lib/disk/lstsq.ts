// `lstsq` of a file: a QR by tiles, and then the problem in R, in memory if that is small.
import { oneOf } from '../core/checks.js';
import { badOption, overflow } from '../core/errors.js';
import { block, Matrix, offsetOf, rowsOf } from '../core/matrix.js';
import { largestOf, type Sides } from '../core/vectors.js';
import { columnNormsOf, copyOf, scaleColumnsBy, singularValues, zeros } from '../kernels/dense.js';
import { finiteNorm, rejectOverflow, type Stored, unitScale, withPrecision } from '../kernels/inputs.js';
import { copy, copyUpper, multiply } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { bytesToSolve, planFileLstsq } from '../plan/lstsq.js';
import { type Original, solveCompressed } from '../solve/lstsq/compressed.js';
import {
  compressedChecks,
  type DiskLstsqOptions,
  type LstsqOptions,
  type LstsqResult,
  readLstsqOptions,
} from '../solve/lstsq/lstsq.js';
import { noiseIn } from '../solve/lstsq/solver.js';
import { acceptSides } from '../sources/right-side.js';
import { loadWhole } from '../sources/source.js';
import { sourceOf } from '../sources/stored.js';
import { drop, Grid, tileTask, transposedOrigin } from './grid.js';
import type { Block, NpyFile } from './npy-file.js';
import { copyOverlap, eachOfTriangle } from './qr.js';
import { type CachePlan, type TileCache, withCache } from './tile-cache.js';
import { factorization, report, type Tasks, timesQ } from './tile-qr.js';
import { areAlike, solveByTiles } from './tile-solve.js';
import { cachePlanFor, type Resources, tilesIn } from './tiling.js';

const double = { dtype: 'float64' } as const;

function* sidesIn(B: Stored, { shape }: CachePlan): Task<Grid> {
  const sparse = B instanceof Matrix ? undefined : sourceOf(yield* withPrecision(B, 'float64'));
  return Grid.cached(B.rows, B.cols, shape, {
    *prepare(tile, { i, j, rows, cols }) {
      if (sparse) yield* sparse.load(i, j, tile);
      else yield copy(yield* withPrecision(block(B as Matrix, i, j, rows, cols), 'float64'), tile);
    },
  });
}

/** The last tasks on a row of tiles of B: what fits goes into C, and the rest adds to the norms. */
function* collection(B: Grid, i: number, C: Matrix, norms: Float64Array): Tasks {
  for (let j = 0; j < B.tileCols; j++) {
    const at = B.blockAt(i, j);
    yield tileTask([B.at(i, j)], [], function* (tile) {
      yield* copyOverlap(tile, at, C);
      const rest = rowsOf(tile, Math.min(at.rows, Math.max(0, C.rows - at.i)));
      for (const [k, norm] of (yield* columnNormsOf(rest)).entries())
        norms[at.j + k] = Math.hypot(norms[at.j + k], norm);
    });
    yield drop(B.at(i, j));
  }
}

/** A becomes R, C gets the leading rows of QᵀB, and `tails` the norms of the others. */
function* reduction(A: Grid, B: Grid, C: Matrix, tails: Float64Array): Tasks {
  function* afterRow(i: number): Tasks {
    if (i >= A.tileCols) yield* collection(B, i, C, tails);
    yield report('factor', i + 1, A.tileRows);
  }
  yield* factorization(A, { others: [B], keep: false, afterRow });
  for (let k = 0; k < Math.min(A.tileRows, A.tileCols); k++) {
    yield tileTask([], [A.at(k, k)], (tile) => copyUpper(1, tile, tile));
    yield* collection(B, k, C, tails);
  }
}

/** One more pass, since what randUTV dropped is part of the residual. */
function* residuals(A: Grid, B: Grid, X: Grid, norms: Float64Array): Tasks {
  for (let i = 0; i < A.tileRows; i++) {
    for (let k = 0; k < A.tileCols; k++) {
      for (let j = 0; j < B.tileCols; j++)
        yield tileTask([A.at(i, k), X.at(k, j)], [B.at(i, j)], (tile, x, r) => multiply(-1, tile, x, 1, r));
      yield drop(A.at(i, k));
    }
    yield* collection(B, i, zeros(double, 0, 0), norms);
  }
}

type Result = LstsqResult<Sides>;
type Found = Pick<Result, 'rank' | 'method' | 'converged'>;

interface Equations {
  file: NpyFile;
  B: Stored;
  original: Original;
  options: DiskLstsqOptions;
}

function* resultOf(
  { original, options }: Equations,
  found: Found,
  X: Matrix,
  tails: Float64Array,
): Task<Result> {
  const [{ dtype, vector }, { rank, method, converged }] = [original, found];
  const x = yield* withPrecision(yield* copyOf(X, options.order ?? 'row'), dtype);
  yield* rejectOverflow(x, 'the solution');
  const norms = dtype === 'float32' ? Float32Array.from(tails) : tails;
  yield progress('solve', 1, 1);
  return { x: vector ? x.data : x, rank, residualNorm: vector ? norms[0] : norms, method, converged };
}

/** `isSmall` says that R can be solved in memory. */
function byQr(equations: Equations, plan: CachePlan, isSmall: boolean): Task<Result> {
  const { file, B, original, options } = equations;
  const [{ rows, cols }, steps] = [file, Math.min(file.rows, file.cols)];
  return withCache(plan, function* (cache) {
    const [{ A, lengths }, tails] = [tilesIn(file, plan), new Float64Array(B.cols)];
    // In memory, one more row carries the residual.
    const [R, X] = [A.from(0, 0, steps), zeros(double, isSmall ? Math.min(rows, cols + 1) : cols, B.cols)];
    yield* cache.run(reduction(A, yield* sidesIn(B, plan), rowsOf(X, 0, steps), tails));
    if (isSmall) {
      const held = zeros(double, X.rows, cols);
      yield* cache.run(eachOfTriangle(R, (tile, at) => copyOverlap(tile, at, held)));
      for (let j = 0; rows > cols && j < X.cols; j++) X.data[offsetOf(X, cols, j)] = tails[j];
      return yield* solveCompressed(held, X, original, options);
    }
    const found = yield* solveByTiles(cache, R, lengths, X, options, noiseIn(original));
    if (found.method === 'randUTV')
      yield* cache.run(
        residuals(tilesIn(file, plan).A, yield* sidesIn(B, plan), Grid.over(X, plan.shape), tails.fill(0)),
      );
    return yield* resultOf(equations, found, X, tails);
  });
}

/** The R of a tall grid, in memory. */
function* triangleIn(cache: TileCache, V: Grid, keep: boolean): Task<Matrix> {
  const R = zeros(double, V.cols, V.cols);
  yield* cache.run(factorization(V, { keep, afterRow: (i) => [report('factor', i + 1, V.tileRows)] }));
  yield* cache.run(eachOfTriangle(V.from(0, 0, V.cols), (tile, at) => copyOverlap(tile, at, R)));
  return R;
}

/** The rank of a wide file whose columns are brought to like lengths. Its transpose has the tiles of `like`. */
function* evenRank(
  cache: TileCache,
  file: NpyFile,
  like: Grid,
  lengths: Float64Array,
  cutoff: number,
): Task<number> {
  function* prepare(tile: Matrix, { j }: Block): Task {
    yield scaleColumnsBy(tile, lengths.subarray(j, j + tile.cols), (length) => unitScale(length, 'float64'));
  }
  const V = Grid.cached(like.rows, like.cols, like.shape, transposedOrigin({ file, prepare }));
  const s = yield* singularValues(yield* triangleIn(cache, V, false));
  return s.filter((value) => value >= cutoff * s[0]).length;
}

/** Whether an error of ε times the longest column, in every column, would cost the fit of some x three digits. */
function* leansOnShortColumns(X: Matrix, lengths: Float64Array): Task<boolean> {
  const [sizes, even] = [yield* columnNormsOf(X), yield* columnNormsOf(X, lengths)];
  return sizes.some((size, j) => largestOf(lengths) * size > 1e3 * even[j]);
}

/**
 * For an A of few rows. With Aᵀ = QR, the least x is Q times the least solution of Rᵀy = b.
 * Undefined if columns in small units raise the rank above what R shows, or carry a fit that the rounding of the others would spoil.
 */
function byTransposedQr(equations: Equations, plan: CachePlan): Task<Result | undefined> {
  const { file, B, original, options } = equations;
  const { rows, cols } = file;
  return withCache(plan, function* (cache) {
    const { A: V, lengths } = tilesIn(file, plan, true);
    const R = yield* triangleIn(cache, V, true);
    // A given cutoff keeps the solver from scaling up a column of Rᵀ that is only rounding error.
    const noise = noiseIn({ ...original, rows: cols });
    const { rcond = options.ridge ? undefined : noise } = options;
    const small = (yield* solveCompressed(
      R.T,
      yield* loadWhole(sourceOf(yield* withPrecision(B, 'float64'))),
      { rows: cols, dtype: 'float64', vector: false },
      { ...options, rcond },
    )) as LstsqResult<Matrix>;
    const inDoubt = small.rank !== rows && rcond !== options.rcond && !areAlike(lengths);
    if (inDoubt && (yield* evenRank(cache, file, V, lengths, noise)) !== small.rank) return undefined;
    const X = zeros(double, cols, B.cols);
    yield copy(small.x, rowsOf(X, 0, rows));
    yield* cache.run(timesQ(V, Grid.over(X, plan.shape)));
    if (!options.ridge && (yield* leansOnShortColumns(X, lengths))) return undefined;
    return yield* resultOf(equations, small, X, small.residualNorm as Float64Array);
  });
}

const checks = { ...compressedChecks, method: oneOf('randUTV') };

export function* lstsqOnDisk(
  file: NpyFile,
  resources: Resources,
  sides: Sides,
  given?: LstsqOptions,
): Task<Result> {
  const options = readLstsqOptions('lstsq', given as DiskLstsqOptions, checks);
  const { B, isVector: vector } = yield* acceptSides(sides, file, 'A');
  if (!((yield* finiteNorm(B, 'b')) < 1e307)) throw overflow('the norm of b', 'float64');
  const { rows, cols, dtype } = file;
  const equations = { file, B, original: { rows, dtype, vector }, options };
  const cachePlan = cachePlanFor(file, resources, 'float64');
  const plan = planFileLstsq(file, options, resources.memory, cachePlan.shape.width);
  if (plan[0] === 'transposed') {
    const result = yield* byTransposedQr(equations, cachePlanFor({ cols: rows }, resources, 'float64'));
    if (result) return result;
  }
  const isSmall = plan.at(-1) === 'inMemory';
  const refused = (['ridge', 'standardErrors'] as const).find((name) => options[name]);
  if (refused && !isSmall) {
    const needed = bytesToSolve(refused === 'ridge' ? Math.min(rows, cols) : cols);
    throw badOption(`${refused} needs R in memory: open the file with a memory of ${needed} or more`);
  }
  return yield* byQr(equations, cachePlan, isSmall);
}
