// Matrices that are given by their entries, for block low-rank QR.
import type { TileSource } from '#lib/blr/index.js';
import { Matrix, SparseMatrix } from '#lib/index.js';
import { randomWords } from '#lib/kernels/native.js';
import { rng } from '#lib/sketch/random.js';
import { gaussian } from './gallery.js';
import { fromEntries, run } from './reference.js';

export type Entry = (i: number, j: number) => number;

/**
 * The single-layer potential −log|x − y| on n equal panels of a circle, by the midpoint rule, and integrated exactly over a
 * point's own panel. The radius is ½, since on the unit circle the operator is singular.
 */
export function singleLayer(n: number): Entry {
  const length = Math.PI / n;
  return (i, j) =>
    length * (i === j ? 1 - Math.log(length / 2) : -Math.log(Math.abs(Math.sin((i - j) * length))));
}

/** Section 5.1 of Apriansyah and Yokota: Gaussian tiles on the diagonal, and outer products of Gaussian vectors elsewhere. */
export function randomTiles(m: number, n: number, size: number, seed = 0): Entry {
  const [down, across] = [m, n].map((side) => Math.ceil(side / size));
  const G = gaussian(m, size, seed).data;
  const U = gaussian(m, across, seed + 1).data;
  const V = gaussian(n, down, seed + 2).data;
  return (i, j) => {
    const row = Math.floor(i / size);
    const col = Math.floor(j / size);
    return row === col ? G[i * size + (j % size)] : U[i * across + col] * V[j * down + row];
  };
}

/** Uniform on the unit square or cube, in no order. */
export function scatteredPoints(count: number, dimensions: number, seed = 0): Matrix {
  const words = new Int32Array(count * dimensions);
  run(randomWords(words, rng(seed, 'gallery points')()));
  return fromEntries(count, dimensions, (i, d) => (words[i * dimensions + d] >>> 0) / 2 ** 32);
}

/** A uniform grid on the unit square or cube, with this many points along each axis. */
export function gridPoints(...sides: number[]): Matrix {
  const strides = sides.map((_, d) => sides.slice(0, d).reduce((a, b) => a * b, 1));
  const count = sides.reduce((a, b) => a * b);
  return fromEntries(
    count,
    sides.length,
    (i, d) => ((Math.floor(i / strides[d]) % sides[d]) + 0.5) / sides[d],
  );
}

/** The covariance exp(−‖x − y‖/length) between the rows of X and those of Y, with `noise` added where i = j. */
export function exponentialKernel(X: Matrix, Y: Matrix, length: number, noise = 0): Entry {
  const [xs, ys] = [X.toArray(), Y.toArray()];
  return (i, j) => {
    let squares = 0;
    for (let d = 0; d < X.cols; d++) squares += (xs[i][d] - ys[j][d]) ** 2;
    return Math.exp(-Math.sqrt(squares) / length) + (i === j ? noise : 0);
  };
}

/**
 * The transposed Jacobian of ∇·(z∇u) on a staggered grid, at a random state: after section 5.4 of Apriansyah and Yokota. It has a
 * column for each of side² equations, and a row for each u, which is 0 outside the grid, and then for the z at each corner.
 */
export function inversePoisson(side: number): SparseMatrix {
  const n = side * side;
  const m = n + (side + 1) ** 2;
  const state = scatteredPoints(m, 1).data.map((value) => 1 + value);
  const [indptr, indices, data]: number[][] = [[0], [], []];
  for (let cell = 0; cell < n; cell++) {
    const x = cell % side;
    const y = Math.floor(cell / side);
    const column = new Map<number, number>();
    const add = (row: number, value: number) => column.set(row, (column.get(row) ?? 0) + value);
    // The flux through a face is the mean z at its two ends times the step in u across it.
    for (const [dx, dy] of [
      [1, 0],
      [-1, 0],
      [0, 1],
      [0, -1],
    ]) {
      const ends = [0, 1].map(
        (end) => n + x + (dx ? Math.max(0, dx) : end) + (side + 1) * (y + (dy ? Math.max(0, dy) : end)),
      );
      const z = (state[ends[0]] + state[ends[1]]) / 2;
      const isInside = Math.min(x + dx, y + dy) >= 0 && Math.max(x + dx, y + dy) < side;
      const neighbour = cell + dx + side * dy;
      add(cell, -z);
      if (isInside) add(neighbour, z);
      for (const end of ends) add(end, ((isInside ? state[neighbour] : 0) - state[cell]) / 2);
    }
    indices.push(...column.keys());
    data.push(...column.values());
    indptr.push(data.length);
  }
  return SparseMatrix.wrap({ rows: m, cols: n, indptr, indices, data, order: 'col' });
}

export function submatrixSource(rows: number, cols: number, entry: Entry): TileSource {
  const submatrix = (I: Int32Array, J: Int32Array) =>
    tileSource(rows, cols, (i, j) => entry(I[i], J[j])).tile?.(0, 0, I.length, J.length) as Matrix;
  return { rows, cols, submatrix };
}

export function tileSource(rows: number, cols: number, entry: Entry): TileSource {
  let data = new Float64Array(0);
  return {
    rows,
    cols,
    tile(row, col, height, width) {
      if (data.length < height * width) data = new Float64Array(height * width);
      for (let i = 0; i < height; i++)
        for (let j = 0; j < width; j++) data[i * width + j] = entry(row + i, col + j);
      return Matrix.wrap(data, height, width);
    },
  };
}
