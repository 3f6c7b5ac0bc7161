// Sparse least-squares problems with a structure: bands, borders and blocks.
import { SparseMatrix } from '#lib/index.js';

type Entry = [column: number, value: number];

export function fromRows(rows: number, cols: number, entriesOf: (i: number) => Entry[]): SparseMatrix {
  const triplets: number[][] = [[], [], []];
  for (let i = 0; i < rows; i++)
    for (const [j, value] of entriesOf(i))
      for (const [k, part] of [i, j, value].entries()) triplets[k].push(part);
  return SparseMatrix.fromTriplets(rows, cols, triplets[0], triplets[1], triplets[2]);
}

/** In [0, 1), with no pattern that matters here. */
export const scattered = (i: number): number => Math.abs(Math.sin(i + 1) * 43758.5453) % 1;

/** Whittaker's: n readings, above their second differences times `stiffness`. */
export const smoother = (n: number, stiffness: number): SparseMatrix =>
  fromRows(2 * n - 2, n, (i) =>
    i < n ? [[i, 1]] : [1, -2, 1].map((weight, k): Entry => [i - n + k, stiffness * weight]),
  );

/** The n cubic B-splines on even knots, at points in [0, 1). */
export function splinesAt(t: number, n: number): Entry[] {
  const first = Math.floor(t * (n - 3));
  const u = t * (n - 3) - first;
  const piece = (v: number) => 3 * v ** 3 - 6 * v ** 2 + 4;
  return [(1 - u) ** 3, piece(u), piece(1 - u), u ** 3].map((value, k) => [first + k, value / 6]);
}

/** An intercept for each group, after some columns that all groups share. */
export const fixedEffects = (rows: number, groups: number, shared: number): SparseMatrix =>
  fromRows(rows, shared + groups, (i) => [
    ...Array.from({ length: shared }, (_, j): Entry => [j, scattered(i * shared + j) - 0.5]),
    [shared + ((i * 7919) % groups), 1],
  ]);

/** Readings on a square grid, above the differences of neighbours. Its band is as wide as the grid. */
export function surface(side: number, stiffness: number): SparseMatrix {
  const n = side ** 2;
  return fromRows(3 * n, n, (i) => {
    const node = i % n;
    const next = i < 2 * n ? node + 1 : node + side;
    if (i < n) return [[node, 1]];
    if (next >= n || (i < 2 * n && next % side === 0)) return [];
    return [
      [node, stiffness],
      [next, -stiffness],
    ];
  });
}
