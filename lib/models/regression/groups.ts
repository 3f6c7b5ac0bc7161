// The QR of a design whose groups have been taken out, as in the block-angular problems of Björck, "The calculation
// of linear least squares problems".
//
// [Z, y] is split into the means M of its groups and what varies within them, which is reduced to a triangle once. A
// group of weight n, whose coefficient has the penalty λ, keeps the share s = n/(n + λ) of its mean for that coefficient.
// The rest is one more row for Z to fit. So s is 1 for a free coefficient, and 0 for the base, which has none.
import { type Matrix, offsetOf, rowsOf, setDiagonal, view } from '../../core/matrix.js';
import { appendRows } from '../../factor/qr/append-rows.js';
import { copyOf, zeros } from '../../kernels/dense.js';
import { axpby, scaleColumns } from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { rootsOf } from '../../sources/weighted.js';
import { type Design, double, eachColumn } from './design.js';

export interface Groups {
  /** The sum of each group's weights. */
  sizes: Float64Array;
  /** A row for each group. */
  means: Matrix;
  /** The triangle of the weighted rows, less their groups' means. */
  within: Matrix;
}

/** B ← diag(√w)·B, for the design's rows from `first` on. */
export function* weigh({ weights }: Design, B: Matrix, first: number): Task {
  if (weights) yield scaleColumns(B.T, yield* rootsOf(weights.subarray(first, first + B.rows)));
}

/** The means are by columns. */
interface Means {
  sizes: Float64Array;
  data: Float64Array;
}

/** Sums are taken from a group's first row, so that a column that is constant in each group leaves exactly 0. */
function* meansOf(design: Design): Task<Means> {
  const { codes, weights, cols } = design;
  const sizes = new Float64Array(design.layout.groups);
  const means = zeros(double, sizes.length, cols);
  const sums = zeros(double, sizes.length, cols);
  const pivots = zeros(double, sizes.length, cols);
  yield* design.forEachBlock(means, 'means', function* (B, first) {
    const own = codes.subarray(first, first + B.rows);
    const ownWeights = weights?.subarray(first, first + B.rows) ?? new Float64Array(B.rows).fill(1);
    for (let i = 0; i < own.length; i++) {
      if (sizes[own[i]] === 0)
        for (let j = 0; j < cols; j++) pivots.data[offsetOf(pivots, own[i], j)] = B.data[offsetOf(B, i, j)];
      sizes[own[i]] += ownWeights[i];
    }
    yield* eachColumn(B, (column, j) => {
      const pivot = pivots.data.subarray(j * pivots.stride);
      const sum = sums.data.subarray(j * sums.stride);
      for (let i = 0; i < own.length; i++) sum[own[i]] += ownWeights[i] * (column[i] - pivot[own[i]]);
    });
  });
  yield scaleColumns(
    sums.T,
    sizes.map((size) => size && 1 / size),
  );
  yield axpby(1, pivots, 1, sums);
  return { sizes, data: sums.data as Float64Array };
}

/** Stepping from one mean to the other leaves equal ones exactly as they are. */
function joinMeans(a: Means, b: Means): Means {
  const sizes = a.sizes.map((size, g) => size + b.sizes[g]);
  const data = a.data.map((mean, at) => {
    const g = at % sizes.length;
    return a.sizes[g] === 0 ? b.data[at] : mean + (b.sizes[g] / sizes[g]) * (b.data[at] - mean);
  });
  return { sizes, data };
}

export function* groupsOf(design: Design): Task<Groups> {
  const { sizes, data } = yield* design.overRows.combine('the means', yield* meansOf(design), joinMeans);
  const means = view(data, sizes.length, design.cols, 'col');
  const within = zeros(double, design.cols, design.cols);
  yield* design.forEachBlock(means, 'factor', function* (B, first) {
    yield* weigh(design, B, first);
    yield* appendRows(within, B);
  });
  return { sizes, means, within: yield* design.overRows.triangle(within) };
}

/** The triangle of [Z, y] once each group has its penalty, and each column of Z has the row `dampings[j]·eⱼ`. */
export function* triangleWith(
  { sizes, means, within }: Groups,
  penalties: Float64Array,
  dampings: number[] = [],
): Task<Matrix> {
  const held = [...penalties.keys()].filter((g) => penalties[g] > 0);
  const rows = zeros(double, held.length + dampings.length, within.cols);
  const range = (start: number, end: number) => {
    for (let i = start; i < end; i++) {
      const root = Math.sqrt(1 / (1 / sizes[held[i]] + 1 / penalties[held[i]]));
      for (let j = 0; j < rows.cols; j++)
        rows.data[offsetOf(rows, i, j)] = root * means.data[offsetOf(means, held[i], j)];
    }
  };
  yield* inSlices(held.length, range, rows.cols);
  setDiagonal(rowsOf(rows, held.length), dampings);
  const R = yield* copyOf(within);
  if (rows.rows > 0) yield* appendRows(R, rows);
  return R;
}

/** That of [Z, y] alone, with no coefficient for any group. */
export const ungrouped = (groups: Groups): Task<Matrix> =>
  triangleWith(
    groups,
    groups.sizes.map(() => Number.POSITIVE_INFINITY),
  );
