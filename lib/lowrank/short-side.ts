// Triplets from the short side of A alone, for when a basis of the long side would cost too much.

import { shapeOf, tooLarge } from '../core/errors.js';
import type { Matrix } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { orthonormalise } from '../factor/orthonormalise.js';
import { streamedTriangle } from '../factor/qr/streamed.js';
import { lapackSvd, product, type Svd } from '../kernels/dense.js';
import { leadingSigns, multiplyInPlace, scaleColumns } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { type LinearMap, storedMap, times, transposed } from '../sources/linear-map.js';
import { tilesOf, transposedTiles } from '../sources/tiles.js';
import { directRoom } from './costs.js';
import { type LowRankResult, passesOver, type Scaled } from './problem.js';

/** Makes the leading entry of each column of V positive. */
export function* fixSigns(V: Matrix, U: Matrix | undefined): Task {
  const signs = new Float64Array(V.cols);
  yield leadingSigns(V, signs);
  for (const M of U ? [U, V] : [V]) yield scaleColumns(M, signs);
}

/** The SVD of a tall A on the span of V. That of AV, unlike AV/σ, is orthonormal however small σ is. */
export function* svdOnSpan(tall: LinearMap, span: Matrix, order: Order): Task<Svd> {
  const W = yield* times(tall, span, order);
  const { U, s, V } = yield* lapackSvd(yield* orthonormalise(W, tall.rowShards));
  yield multiplyInPlace(W, U);
  return { U: W, s, V: yield* product(span, V, order) };
}

/** The same for either shape of A, with the signs fixed. */
export function* withBothSides(A: LinearMap, short: Matrix, order: Order): Task<Svd> {
  const wide = A.rows < A.cols;
  const { U, s, V } = yield* svdOnSpan(wide ? transposed(A) : A, short, order);
  const svd = wide ? { U: V, s, V: U } : { U, s, V };
  yield* fixSigns(svd.V, svd.U);
  return svd;
}

/** The bytes by which bases may pass the budget. */
const grace = 1e8;

export interface BasisNeeds {
  /** How many columns the driver holds on each side of A. */
  columns: number;
  order?: Order;
  /** If false, U may come back with too few rows. */
  needsU?: boolean;
}

/**
 * Runs a driver that has bases on both sides. If a file's budget has no room for them, it runs on the R of the
 * tall one of A and Aᵀ, which is the same iteration in other coordinates. One more pass then gives the long side.
 */
export function* withinBudget<Result extends LowRankResult>(
  input: Scaled,
  { columns, order = 'row', needsU = true }: BasisNeeds,
  driver: (input: Scaled) => Task<Result>,
): Task<Result> {
  const { map, tiles, scale, norm } = input;
  const [bases, triangle] = [columns * (map.rows + map.cols), directRoom('qr', map)];
  if (!map.disk || !tiles || bases <= map.disk.room) return yield* driver(input);
  if (triangle > map.disk.room) {
    const size = map.dtype === 'float32' ? 4 : 8;
    if (size * (bases - map.disk.room) <= grace) return yield* driver(input);
    throw tooLarge(
      `the bases for this call on a ${shapeOf(map)} matrix do not fit in the memory that it was opened with; raise memory to ${Math.ceil((4 / 3) * size * Math.min(bases, triangle))}, or ask for a lower rank`,
    );
  }
  const wide = map.rows < map.cols;
  const R = yield* streamedTriangle(wide ? transposedTiles(tiles) : tiles);
  const found = yield* driver({ map: storedMap(R), tiles: tilesOf(R), scale, norm });
  if (!wide && !needsU) return { ...found, ...passesOver(map) };
  const { U, s, V } = yield* withBothSides(map, found.V, order);
  return { ...found, U, s: s.map((value) => value / scale), V, ...passesOver(map) };
}
