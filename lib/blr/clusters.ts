// Points in any order, gathered into compact clusters of one tile each, and which pairs of those are far enough apart
// to be compressed: the strong admissibility of section 3.1 of Apriansyah and Yokota.
import { indexRange } from '../core/arrays.js';
import type { Shape } from '../core/description.js';
import { badOption, badShape, shapeOf } from '../core/errors.js';
import { copyOf } from '../kernels/dense.js';
import { accept, rejectNonFinite, type Stored, vectorAsColumn, withPrecision } from '../kernels/inputs.js';
import { giveWay, type Task } from '../kernels/task.js';
import type { Layout } from './grid.js';

/** The least and the greatest value of each coordinate. */
type Box = { low: number; high: number }[];

interface Clusters {
  /** The caller's index of the point at each place. */
  perm: Int32Array;
  /** One for each run of a tile's side in `perm`. */
  boxes: Box[];
}

/** A row for each of the `count` points, which are the rows or columns of A. A vector holds points on a line. */
function* acceptPoints(source: unknown, name: string, count: number, each: string): Task<Stored> {
  const points = yield* accept((yield* vectorAsColumn(source, name)) ?? source, name);
  if (points.rows === count && (points.cols > 0 || count === 0)) return points;
  throw badShape(
    `${name} must have a row of coordinates for each of A's ${count} ${each}; received ${shapeOf(points)}`,
  );
}

function boxAround(axes: ArrayLike<number>[], members: Int32Array): Box {
  return axes.map((axis) => ({
    low: members.reduce((least, i) => Math.min(least, axis[i]), Number.POSITIVE_INFINITY),
    high: members.reduce((most, i) => Math.max(most, axis[i]), Number.NEGATIVE_INFINITY),
  }));
}

/**
 * Halves the points across their widest coordinate, at a multiple of `size`, until each part is a tile. Ties go by the other
 * coordinates, so the order in which distinct points came leaves no trace.
 */
function* clustered(points: Stored, name: string, size: number): Task<Clusters> {
  yield* rejectNonFinite(points, name);
  const { data, rows, cols } = yield* copyOf(yield* withPrecision(points, 'float64'));
  const axes = Array.from({ length: cols }, (_, d) => data.subarray(d * rows, (d + 1) * rows));
  const perm = indexRange(rows);
  const boxes: Box[] = [];

  function* split(members: Int32Array): Task {
    const box = boxAround(axes, members);
    const widths = box.map(({ low, high }) => high - low);
    const widest = widths.reduce((best, width, d) => (width > widths[best] ? d : best), 0);
    const keys = [axes[widest], ...axes];
    members.sort((a, b) => {
      for (const key of keys) if (key[a] !== key[b]) return key[a] - key[b];
      return a - b;
    });
    if (members.length <= size) return void boxes.push(box);
    yield* giveWay();
    const middle = size * Math.ceil(members.length / size / 2);
    yield* split(members.subarray(0, middle));
    yield* split(members.subarray(middle));
  }
  if (rows > 0) yield* split(perm);
  return { perm, boxes };
}

const lengthOf = (sides: number[]): number => sides.reduce((length, side) => Math.hypot(length, side), 0);
const diameterOf = (box: Box): number => lengthOf(box.map(({ low, high }) => high - low));

/** Whether the gap between two boxes is less than η times the smaller diameter. */
function areNear(a: Box, b: Box, eta: number): boolean {
  const gap = lengthOf(a.map(({ low, high }, d) => Math.max(0, low - b[d].high, b[d].low - high)));
  return gap < eta * Math.min(diameterOf(a), diameterOf(b));
}

/** The order of A's rows and columns in tiles of this size, and the tiles that are not admissible at η. */
export function* layoutOf(
  A: Shape,
  given: { points: unknown; columnPoints: unknown },
  size: number,
  eta: number,
): Task<Layout> {
  const isShared = given.columnPoints === undefined;
  if (isShared && A.rows !== A.cols)
    throw badOption(
      `A is ${shapeOf(A)}, so its rows and columns cannot have the same points. Give columnPoints too`,
    );
  const X = yield* acceptPoints(given.points, 'points', A.rows, 'rows');
  const Y = isShared ? X : yield* acceptPoints(given.columnPoints, 'columnPoints', A.cols, 'columns');
  if (X.cols !== Y.cols && X.rows > 0 && Y.rows > 0)
    throw badShape(`columnPoints must have ${X.cols} coordinates each, as points do; received ${Y.cols}`);
  const rows = yield* clustered(X, 'points', size);
  const columns = isShared ? rows : yield* clustered(Y, 'columnPoints', size);
  return {
    rowPerm: rows.perm,
    columnPerm: columns.perm,
    isNear: (i, j) => areNear(rows.boxes[i], columns.boxes[j], eta),
  };
}
