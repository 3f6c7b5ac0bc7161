// randUTV by tiles, for least squares: U is applied to the right-hand sides and never kept. Chillarón et al.,
// "Solving Large Rank-Deficient Linear Least-Squares Problems on Shared-Memory CPU Architectures and GPU Architectures".
import { block, columnsOf, type Matrix, rowsOf, setDiagonal } from '../core/matrix.js';
import { lapackSvd, upperOf } from '../kernels/dense.js';
import { copy, fill, gaussian, multiply, multiplyInPlace } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import type { Rng } from '../sketch/random.js';
import { drop, Grid, tileTask } from './grid.js';
import type { TileCache } from './tile-cache.js';
import { factorization, type Tasks, timesQ, timesTranspose } from './tile-qr.js';

/** One step's part of V: reflectors on the trailing columns, and then a rotation of the leading ones. */
interface Step {
  Y?: Grid;
  rotation: Grid;
}

/** Y = TᵀG, whose columns lean towards the leading right singular vectors of T. */
function* sampling(T: Grid, Y: Grid, random: Rng): Tasks {
  for (let i = 0; i < T.tileRows; i++) {
    const [G, key] = [Grid.cached(T.blockAt(i, 0).rows, Y.cols, T.shape).at(0, 0), random()];
    yield tileTask([], [G], (M) => gaussian(M, key));
    for (let j = 0; j < T.tileCols; j++)
      yield tileTask([T.at(i, j), G], [Y.at(j, 0)], (B, M, sum) => multiply(1, B.T, M, 1, sum));
    yield drop(G);
  }
}

/** Makes the block at tile (k, k) diagonal, by its SVD, and tells `found` the singular values. */
function* diagonalisation(
  T: Grid,
  k: number,
  C: Grid,
  rotation: Grid,
  found: (s: Matrix['data']) => void,
): Tasks {
  const [width, V] = [rotation.rows, rotation.at(0, 0)];
  const U = Grid.cached(width, width, T.shape).at(0, 0);
  yield tileTask([], [T.at(k, k), U, V], function* (tile, left, right) {
    const D = block(tile, 0, 0, width, width);
    const svd = yield* lapackSvd(yield* upperOf(D));
    yield copy(svd.U, left);
    yield copy(svd.V, right);
    yield fill(D, 0, 0);
    setDiagonal(D, svd.s);
    yield multiplyInPlace(columnsOf(tile, width).T, left);
    found(svd.s);
  });
  for (const beside of [T.from(k, k + 1), C.from(k, 0)])
    for (let j = 0; j < beside.tileCols; j++)
      yield tileTask([U], [beside.at(0, j)], (S, B) => multiplyInPlace(B.T, S));
  for (let i = 0; i < k; i++)
    yield tileTask([V], [T.at(i, k)], (S, B) => multiplyInPlace(columnsOf(B, 0, width), S));
  yield drop(U);
}

export class TileUtv {
  private readonly steps: Step[] = [];
  rank = 0;
  /** The largest diagonal entry that was dropped, over the least that was kept. */
  overlap = 0;

  /** T ← UᵀTV and C ← UᵀC, for a T no taller than it is wide, until a diagonal entry falls below cutoff·σ₁. */
  *factor(cache: TileCache, T: Grid, C: Grid, cutoff: number, random: Rng): Task {
    let [largest, least] = [0, Number.POSITIVE_INFINITY];
    const count = (s: Matrix['data']) => {
      largest = Math.max(largest, s[0]);
      const kept = s.filter((value) => value > 0 && value >= cutoff * largest).length;
      least = Math.min(least, s[kept - 1] ?? least);
      this.rank += kept;
      this.overlap = (s[kept] ?? 0) / least;
    };
    for (let k = 0; k < T.tileRows && this.rank === k * T.shape.width; k++) {
      yield* cache.run(this.step(T, k, C, random, count));
      yield progress('reveal', this.rank, T.rows);
    }
  }

  private *step(T: Grid, k: number, C: Grid, random: Rng, found: (s: Matrix['data']) => void): Tasks {
    const [trailing, { shape }] = [T.from(k, k), T];
    const width = Math.min(shape.width, trailing.rows);
    const Y = trailing.cols > width ? Grid.cached(trailing.cols, width, shape) : undefined;
    const rotation = Grid.cached(width, width, shape);
    this.steps.push({ Y, rotation });
    if (Y) {
      yield* sampling(trailing, Y, random);
      yield* factorization(Y, { keep: true });
      yield* timesTranspose(Y, T.from(0, k).T);
    }
    const panel = trailing.from(0, 0, trailing.rows, trailing.blockAt(0, 0).cols);
    yield* factorization(panel, { others: [trailing.from(0, 1), C.from(k, 0)], keep: false });
    yield* diagonalisation(T, k, C, rotation, found);
  }

  /** X ← VX */
  *timesV(X: Grid): Tasks {
    for (const [k, { Y, rotation }] of [...this.steps.entries()].reverse()) {
      for (let j = 0; j < X.tileCols; j++)
        yield tileTask([rotation.at(0, 0)], [X.at(k, j)], (S, B) =>
          multiplyInPlace(rowsOf(B, 0, S.rows).T, S.T),
        );
      if (Y) yield* timesQ(Y, X.from(k, 0));
    }
  }
}
