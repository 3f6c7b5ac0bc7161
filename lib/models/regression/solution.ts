// The coefficients of a design, and what each row's leverage and residual need. All is in the design's scaled units.
import { asColumn, block, columnsOf, type Matrix, offsetOf } from '../../core/matrix.js';
import { columnNormsOf, copyOf, identity, product, upperOf } from '../../kernels/dense.js';
import { scaleColumns, trsm } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { selection, times, transposed } from '../../sources/linear-map.js';
import { keepIndependent, lastInEach } from './aliases.js';
import { type Design, double } from './design.js';
import { type Groups, triangleWith, weigh } from './groups.js';

export interface Solution {
  /** The share of its mean that each group keeps for its own coefficient, over the group's size. */
  ownLeverage: Float64Array;
  /** That share of the means, with a row for each group. */
  centres: Matrix;
  /** R⁻¹, with a row for each column of Z. That of an aliased column is zero. */
  inverse: Matrix;
  /** The coefficients of Z's columns, and those of the groups. */
  slopes: Float64Array;
  effects: Float64Array;
  /** √(Σwr²), with the penalties if there are any. */
  residualNorm: number;
}

/** From the triangle R of the `kept` columns of Z, and y. */
function* solutionFrom(
  { sizes, means }: Groups,
  penalties: Float64Array,
  R: Matrix,
  kept: number[],
): Task<Solution> {
  const k = kept.length;
  const width = means.cols - 1;
  const triangle = yield* upperOf(block(R, 0, 0, k, k));
  const place = transposed(selection(double, Int32Array.from(kept), width));
  const inverse = yield* identity(double, k);
  const solved = yield* copyOf(block(R, 0, k, k, 1));
  for (const B of [inverse, solved]) yield trsm(B.T, triangle.T, false);
  const slopes = yield* times(place, solved);
  const centres = yield* copyOf(means);
  yield scaleColumns(
    centres.T,
    sizes.map((size, g) => size / (size + penalties[g])),
  );
  const explained = (yield* product(columnsOf(centres, 0, width), slopes)).data;
  return {
    ownLeverage: sizes.map((size, g) => 1 / (size + penalties[g])),
    centres,
    inverse: yield* times(place, inverse),
    slopes: slopes.data as Float64Array,
    effects: sizes.map((_, g) => centres.data[offsetOf(centres, g, width)] - explained[g]),
    residualNorm: Math.abs(R.data[offsetOf(R, k, k)]),
  };
}

/** A group that has no coefficient is held at 0 by an endless penalty. */
function penaltiesOf({ layout }: Design, ridge: number, aliased?: Set<number>): Float64Array {
  return Float64Array.from(layout.ofGroups, (place) =>
    place < 0 || aliased?.has(place) ? Number.POSITIVE_INFINITY : ridge,
  );
}

/** Least squares. `noise` is the rounding in each column of Z, and `aliased` has indices among the layout's names. */
export function* solvePlain(
  design: Design,
  groups: Groups,
  lengths: Float64Array,
  noise: Float64Array,
): Task<Solution & { aliased: number[] }> {
  const { layout } = design;
  const { ofColumns, ofGroups } = layout;
  function* without(barred: Set<number>) {
    const penalties = penaltiesOf(design, 0, barred);
    const R = yield* triangleWith(groups, penalties);
    const { kept, relations } = yield* keepIndependent(R, noise, (j) => barred.has(ofColumns[j]));
    const aliased = [...barred, ...relations.map((relation) => ofColumns[relation.findLastIndex(Boolean)])];
    return { penalties, R, kept, relations, aliased: aliased.sort((a, b) => a - b) };
  }
  let found = yield* without(new Set());
  if (found.aliased.some((place) => place < ofGroups[layout.groups - 1])) {
    const inOrder = yield* without(yield* lastInEach(found.relations, layout, groups, lengths));
    // If rounding has passed for a term of a relation, the first choice stands.
    if (inOrder.aliased.length === found.aliased.length) found = inOrder;
  }
  return { ...(yield* solutionFrom(groups, found.penalties, found.R, found.kept)), aliased: found.aliased };
}

/** With ridge·β² added for every coefficient but the intercept, in the table's own units. */
export function* solveRidge(design: Design, groups: Groups, ridge: number): Task<Solution> {
  const penalties = penaltiesOf(design, ridge);
  const dampings = design.scales.map((scale, j) =>
    j === 0 && design.layout.intercept ? 0 : Math.sqrt(ridge) * scale,
  );
  return yield* solutionFrom(groups, penalties, yield* triangleWith(groups, penalties, dampings), [
    ...dampings.keys(),
  ]);
}

/** Some rows, each times the root of its weight. */
export interface Influence {
  first: number;
  /** Their coordinates in the orthonormal basis of Z, once the groups are taken out. */
  Q: Matrix;
  residuals: Float64Array;
  /** The share that each row's own target has in its fitted value. */
  leverages: Float64Array;
}

/** Runs `body` on each block of rows. */
export function* forEachInfluence(
  design: Design,
  solution: Solution,
  phase: string,
  body: (rows: Influence) => Task | undefined,
): Task {
  const { codes, weights } = design;
  const { centres, inverse, slopes, ownLeverage } = solution;
  const gap = asColumn(Float64Array.from([...slopes.map((slope) => -slope), 1]));
  yield* design.forEachBlock(centres, phase, function* (B, first) {
    yield* weigh(design, B, first);
    const Q = yield* product(columnsOf(B, 0, inverse.rows), inverse);
    const leverages = (yield* columnNormsOf(Q.T)).map(
      (length, i) => length ** 2 + (weights?.[first + i] ?? 1) * ownLeverage[codes[first + i]],
    );
    const work = body({ first, Q, residuals: (yield* product(B, gap)).data as Float64Array, leverages });
    if (work) yield* work;
  });
}
