// Laplacians of the kinds of graph whose lowest eigenvectors are used for clustering, embedding and partitioning.
import { SparseMatrix } from '#lib/index.js';
import { randomWords } from '#lib/kernels/native.js';
import { rng } from '#lib/sketch/random.js';
import { run } from './reference.js';

/** Between two nodes, with a weight that is 1 by default. */
export type Edge = [number, number, number?];

/** D − W. An edge counts once however often it is listed, and one from a node to itself does not count. */
export function laplacian(nodes: number, edges: Edge[]): SparseMatrix {
  const distinct = new Map(
    edges.map((edge) => [Math.min(edge[0], edge[1]) * nodes + Math.max(edge[0], edge[1]), edge]),
  );
  const rows: number[] = [];
  const cols: number[] = [];
  const values: number[] = [];
  for (const [i, j, weight = 1] of distinct.values()) {
    if (i === j) continue;
    rows.push(i, j, i, j);
    cols.push(i, j, j, i);
    values.push(weight, weight, -weight, -weight);
  }
  return SparseMatrix.fromTriplets(nodes, nodes, rows, cols, values);
}

function uniform(count: number, purpose: string): Float64Array {
  const words = new Int32Array(count);
  run(randomWords(words, rng(0, purpose)()));
  return Float64Array.from(words, (word) => (word >>> 0) / 2 ** 32);
}

/** A grid with these sides. Each eigenvalue is a sum of one 2 − 2cos(πj/side) for every side. */
export function mesh(...sides: number[]): SparseMatrix {
  const nodes = sides.reduce((a, b) => a * b);
  const edges: Edge[] = [];
  let step = 1;
  for (const side of sides) {
    for (let i = 0; i < nodes; i++) if (Math.floor(i / step) % side < side - 1) edges.push([i, i + step]);
    step *= side;
  }
  return laplacian(nodes, edges);
}

/** Node i is in community i mod `count`, and starts 8 edges. A share `leak` of them may end in any community. */
export function communityEdges(nodes: number, count: number, leak: number): Edge[] {
  const ends = uniform(8 * nodes, 'gallery ends');
  const leaks = uniform(8 * nodes, 'gallery leaks');
  return Array.from(ends, (end, e) => {
    const from = e % nodes;
    const to = Math.floor(end * nodes);
    return [from, leaks[e] < leak ? to : to - (to % count) + (from % count)];
  });
}

/** Random points in the unit cube, each joined to the 10 that are nearest among those in its own and the adjacent cells of a grid. */
export function nearestNeighbours(nodes: number, dimensions: number): SparseMatrix {
  const coordinates = uniform(nodes * dimensions, 'gallery points');
  const points = Array.from({ length: nodes }, (_, i) =>
    coordinates.subarray(i * dimensions, (i + 1) * dimensions),
  );
  const side = Math.ceil((nodes / 6) ** (1 / dimensions));
  const cellOf = (point: Float64Array) =>
    point.reduce((cell, x) => cell * (side + 1) + Math.floor(x * side), 0);
  const cells = new Map<number, number[]>();
  for (const [i, point] of points.entries())
    cells.set(cellOf(point), [...(cells.get(cellOf(point)) ?? []), i]);
  let offsets = [0];
  for (let axis = 0; axis < dimensions; axis++)
    offsets = offsets.flatMap((at) => [-1, 0, 1].map((move) => at * (side + 1) + move));

  const edges = points.flatMap((point, i) => {
    const cell = cellOf(point);
    const near = offsets.flatMap((offset) => cells.get(cell + offset) ?? []);
    const apart = near.map((j) => points[j].reduce((sum, x, axis) => sum + (x - point[axis]) ** 2, 0));
    // The nearest point is the point itself.
    const limit = Float64Array.from(apart).sort()[10] ?? Number.POSITIVE_INFINITY;
    return near.filter((_, at) => apart[at] <= limit).map((j): Edge => [i, j]);
  });
  return laplacian(nodes, edges);
}
