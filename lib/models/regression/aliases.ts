// Which columns are explained by earlier ones, to rounding.
import { epsilon } from '../../core/arrays.js';
import { asColumn, block, columnsOf, type Matrix, offsetOf } from '../../core/matrix.js';
import { product, zeros } from '../../kernels/dense.js';
import { copy, factorPanel, frobeniusNorm, reflect, trsm } from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { double, type Layout } from './design.js';
import type { Groups } from './groups.js';

export interface Independent {
  /** The columns of Z that stay. */
  kept: number[];
  /** For each of the others, a combination of Z's columns that the groups explain. */
  relations: Float64Array[];
}

/**
 * Goes through the triangle R of [Z, y] in order, and takes out each column of Z that `isBarred`, or that a
 * combination of earlier ones gives to within their `noise`. The triangle of the rest, with y, is left in R's corner.
 */
export function* keepIndependent(
  R: Matrix,
  noise: Float64Array,
  isBarred: (j: number) => boolean,
): Task<Independent> {
  const width = R.cols - 1;
  const kept: number[] = [];
  const relations: Float64Array[] = [];
  const T = zeros(double, 1, 1);
  for (let j = 0; j <= width; j++) {
    const k = kept.length;
    const rest = block(R, k, j, j + 1 - k, 1);
    if (j < width && isBarred(j)) continue;
    if (j < width) {
      const t = asColumn(R.data.slice(offsetOf(R, 0, j), offsetOf(R, k, j)));
      yield trsm(t.T, block(R, 0, 0, k, k).T, false);
      const doubt = kept.reduce((sum, column, c) => Math.hypot(sum, t.data[c] * noise[column]), noise[j]);
      if (!((yield frobeniusNorm(rest)) > doubt)) {
        const relation = new Float64Array(width);
        for (const [c, column] of kept.entries()) relation[column] = -t.data[c];
        relation[j] = 1;
        relations.push(relation);
        continue;
      }
      kept.push(j);
    }
    if (j === k) continue;
    yield factorPanel(rest, T);
    yield reflect(rest, T, true, block(R, k, j + 1, rest.rows, width - j));
    yield copy(block(R, 0, j, k + 1, 1), block(R, 0, k, k + 1, 1));
  }
  return { kept, relations };
}

/**
 * The coefficients that are aliased in the order of their names. `keepIndependent` has the groups first, so it blames a
 * column of Z even for a later level. Each relation, with the groups' part in it, instead blames its last term.
 */
export function* lastInEach(
  relations: Float64Array[],
  layout: Layout,
  { sizes, means }: Groups,
  lengths: Float64Array,
): Task<Set<number>> {
  const { names, ofGroups, ofColumns, width } = layout;
  const terms: Float64Array[] = [];
  for (const relation of relations) {
    const effects = (yield* product(columnsOf(means, 0, width), asColumn(relation))).data;
    const own = new Float64Array(names.length);
    for (const [g, place] of ofGroups.entries())
      if (place >= 0) own[place] = -effects[g] * Math.sqrt(sizes[g]);
    // A column of zeros is a relation by itself.
    for (const [j, place] of ofColumns.entries()) own[place] = relation[j] * (lengths[j] || 1);
    const largest = own.reduce((most, term) => Math.max(most, Math.abs(term)), 0);
    terms.push(own.map((term) => term / largest));
  }
  const aliased = new Set<number>();
  const negligible = Math.sqrt(epsilon('float64'));
  // Gaussian elimination, from the last name back.
  const range = (start: number, end: number) => {
    for (let place = names.length - 1 - start; place >= names.length - end && terms.length > 0; place--) {
      const pivot = terms.reduce((a, b) => (Math.abs(b[place]) > Math.abs(a[place]) ? b : a));
      if (Math.abs(pivot[place]) <= negligible) continue;
      aliased.add(place);
      terms.splice(terms.indexOf(pivot), 1);
      for (const other of terms) {
        const factor = other[place] / pivot[place];
        if (factor !== 0) for (let i = 0; i <= place; i++) other[i] -= factor * pivot[i];
      }
    }
  };
  yield* inSlices(names.length, range, terms.length * 8);
  return aliased;
}
