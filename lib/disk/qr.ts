// `qr` of a file. Both factors stay in a scratch file.
import { oneOf } from '../core/checks.js';
import { asColumn, block, diagonalSigns, type Matrix, rowsOf, setDiagonal } from '../core/matrix.js';
import { readOptions, resultChecks } from '../core/options.js';
import type { DiskQrOptions, DiskQrResult } from '../factor/qr/qr.js';
import { copyOf, upperOf } from '../kernels/dense.js';
import { copy, fill, frobeniusNorm, multiply, scaleColumns } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { type BlockReader, implicitFactor } from '../sources/implicit.js';
import { type LinearMap, leadingColumns, linearMap } from '../sources/linear-map.js';
import { Grid, tileTask } from './grid.js';
import type { Block, NpyFile } from './npy-file.js';
import { TileCache, withCache } from './tile-cache.js';
import { factorization, report, type Tasks, timesQ, timesTranspose } from './tile-qr.js';
import { cachePlanFor, type Resources, tilesIn } from './tiling.js';

/** Copies what `tile`, which lies at `at`, has of the block B whose corner is (i, j). */
export function* copyOverlap(tile: Matrix, at: Block, B: Matrix, i = 0, j = 0): Task {
  const [top, left] = [Math.max(i, at.i), Math.max(j, at.j)];
  const rows = Math.min(i + B.rows, at.i + at.rows) - top;
  const cols = Math.min(j + B.cols, at.j + at.cols) - left;
  if (rows > 0 && cols > 0)
    yield copy(block(tile, top - at.i, left - at.j, rows, cols), block(B, top - i, left - j, rows, cols));
}

/** Adds to C = scale·AX, or scale·AᵀX, the part that comes from the block B of A. */
export function* addBlockProduct(
  scale: number,
  B: Matrix,
  at: Block,
  X: Matrix,
  C: Matrix,
  transpose: boolean,
): Task {
  const rows = (M: Matrix) => rowsOf(M, at.i, at.i + B.rows);
  const cols = (M: Matrix) => rowsOf(M, at.j, at.j + B.cols);
  yield transpose ? multiply(scale, B.T, rows(X), 1, cols(C)) : multiply(scale, B, cols(X), 1, rows(C));
}

/** A task for each tile of R on or above the diagonal that is `wanted`. `visit` sees no reflectors. */
export function* eachOfTriangle(
  R: Grid,
  visit: (tile: Matrix, at: Block) => Task,
  wanted = (_: Block) => true,
): Tasks {
  for (const [i, j] of R.places()) {
    const at = R.blockAt(i, j);
    if (i > j || !wanted(at)) continue;
    yield tileTask([R.at(i, j)], [], function* (tile) {
      yield* visit(i === j ? yield* upperOf(tile) : tile, at);
    });
  }
}

/** Each use of a factor has a cache of its own, so uses may overlap. */
type Runner = (tasks: Tasks) => Task;

function triangle(
  R: Grid,
  signs: Float64Array,
  dtype: Matrix['dtype'],
  run: Runner,
): [LinearMap, BlockReader] {
  const map = linearMap({ rows: R.rows, cols: R.cols, dtype }, function* (given, C, transpose) {
    const X = transpose ? yield* copyOf(given) : given;
    if (transpose) yield scaleColumns(X.T, signs);
    yield fill(C, 0, 0);
    yield* run(eachOfTriangle(R, (tile, at) => addBlockProduct(1, tile, at, X, C, transpose)));
    if (!transpose) yield scaleColumns(C.T, signs);
  });
  function* read(i: number, j: number, B: Matrix): Task {
    const overlaps = (at: Block) =>
      at.i < i + B.rows && i < at.i + at.rows && at.j < j + B.cols && j < at.j + at.cols;
    yield* run(eachOfTriangle(R, (tile, at) => copyOverlap(tile, at, B, i, j), overlaps));
    yield scaleColumns(B.T, signs.subarray(i, i + B.rows));
  }
  return [map, read];
}

function orthogonal(
  V: Grid,
  signs: Float64Array,
  dtype: Matrix['dtype'],
  run: Runner,
): [LinearMap, BlockReader] {
  const map = leadingColumns(
    { rows: V.rows, cols: signs.length, dtype },
    (C, transpose) => run((transpose ? timesTranspose : timesQ)(V, Grid.over(C, V.shape))),
    signs,
  );
  /** Q times columns of the identity, which are tiles too, and are dropped once they are final. */
  function read(i: number, j: number, B: Matrix): Task {
    const E = Grid.cached(V.rows, B.cols, V.shape, {
      // biome-ignore lint/correctness/useYield: a diagonal is too short for a kernel.
      *prepare(tile, at) {
        const [first, end] = [Math.max(at.i, j + at.j), Math.min(at.i + at.rows, j + at.j + at.cols)];
        if (first < end) setDiagonal(block(tile, first - at.i, first - j - at.j), signs.subarray(first, end));
      },
    });
    const finish = (down: number, across: number) => ({
      ...tileTask([E.at(down, across)], [], (tile) => copyOverlap(tile, E.blockAt(down, across), B, i)),
      drops: [E.at(down, across)],
    });
    return run(timesQ(V, E, Math.floor(i / V.shape.height), finish));
  }
  return [map, read];
}

const checks = { ...resultChecks, method: oneOf('tiled'), factors: oneOf('implicit', 'none') };

export function* qrOnDisk(
  file: NpyFile,
  resources: Resources,
  given?: DiskQrOptions<'implicit' | 'none'>,
): Task<DiskQrResult<'implicit' | 'none'>> {
  const { factors = 'implicit', order = 'row' } = readOptions('qr', given, checks);
  const plan = cachePlanFor(file, resources, file.dtype);
  const [{ A, lengths }, cache] = [tilesIn(file, plan), new TileCache(plan)];
  const R = A.from(0, 0, Math.min(A.rows, A.cols));
  const [signs, { scratch }] = [new Float64Array(R.rows), cache];
  function* tasks(): Tasks {
    yield* factorization(A, {
      keep: factors === 'implicit',
      afterRow: (i) => [report('factor', i + 1, A.tileRows)],
    });
    for (let k = 0; k < R.tileRows; k++)
      // biome-ignore lint/correctness/useYield: a diagonal is too short for a kernel.
      yield tileTask([R.at(k, k)], [], function* (tile) {
        signs.set(diagonalSigns(tile), R.blockAt(k, k).i);
      });
  }
  let result: DiskQrResult<'implicit' | 'none'> | undefined;
  try {
    yield* cache.run(tasks());
    yield* cache.save();
    const run: Runner = (list) => {
      scratch.requireOpen();
      return withCache(plan, (own) => own.run(list));
    };
    const [Q, blockOfQ] = orthogonal(A, signs, file.dtype, run);
    const [upper, blockOfR] = triangle(R, signs, file.dtype, run);
    result = {
      Q: factors === 'implicit' ? implicitFactor(Q, order, blockOfQ) : undefined,
      R: { ...implicitFactor(upper, order, blockOfR), frobeniusNorm: yield frobeniusNorm(asColumn(lengths)) },
      method: 'tiled',
      close: () => scratch.close(),
    };
    return result;
  } finally {
    if (!result) cache.close();
  }
}
