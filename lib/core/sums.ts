// Sums, means and norms of a dense or sparse matrix, taken in float64 with compensation.
import { dtypeOf, type FloatArray, newArray } from './arrays.js';
import { among } from './checks.js';
import { badShape, shapeOf } from './errors.js';
import { byLines, forEachLine, type Lines } from './lines.js';
import { readOptions } from './options.js';
import type { ArrayOf } from './precision.js';

/** As in NumPy: axis 0 runs down the rows, and axis 1 across the columns. */
export type Axis = 0 | 1;

export interface AxisOptions<Along extends Axis | undefined = Axis | undefined> {
  /** 0 gives a value for each column, and 1 a value for each row. Without it there is one number for all entries. */
  axis?: Along | undefined;
}

/** An array along an axis, and otherwise a number. */
export type Reduced<Along extends Axis | undefined, Data extends FloatArray> = Along extends Axis
  ? ArrayOf<Data>
  : number;

export const axisChecks = { axis: among([0, 1], '0 or 1') };

/** Entries whose sum or squares leave the range of float64 are well inside it after this factor, or its inverse. */
const rescue = 2 ** 600;

/** A sum of squares below this may have lost digits to underflow. */
const leastSafeSquare = 2 ** -900;

/** The sums of scale·A, or of its squares. */
function sumsOf(A: Lines, axis: Axis | undefined, squared: boolean, scale: number): Float64Array {
  const { data, indices } = A;
  const sums = newArray('float64', axis === undefined ? 1 : axis === 0 ? A.cols : A.rows) as Float64Array;
  const errors = new Float64Array(sums.length);
  const [lineStep, placeStep] = byLines(A, Number(axis === 1), Number(axis === 0));
  forEachLine(A, (line, from, to) => {
    for (let e = from; e < to; e++) {
      const at = line * lineStep + (indices ? indices[e] : e - from) * placeStep;
      const entry = scale * data[e];
      const term = squared ? entry * entry : entry;
      const sum = sums[at] + term;
      // Knuth's two-sum gives exactly what that addition rounded away.
      const taken = sum - sums[at];
      errors[at] += sums[at] - (sum - taken) + (term - taken);
      sums[at] = sum;
    }
  });
  return sums.map((sum, at) => (Number.isFinite(sum) ? sum + errors[at] : sum));
}

/** What `A.sum`, `A.mean` or `A.norms` gives. For norms, no position of a sparse A may be repeated. */
export function reduce(A: Lines, kind: 'sum' | 'mean' | 'norms', options?: AxisOptions): FloatArray | number {
  const { axis } = readOptions(kind, options, axisChecks);
  const squared = kind === 'norms';
  const terms = axis === undefined ? A.rows * A.cols : axis === 0 ? A.rows : A.cols;
  const passes = new Map([[1, sumsOf(A, axis, squared, 1)]]);
  const values = (passes.get(1) as Float64Array).map((plain, at) => {
    if (kind === 'mean' && terms === 0) throw badShape(`a mean needs entries; the matrix is ${shapeOf(A)}`);
    const scale = !Number.isFinite(plain) ? 1 / rescue : squared && plain < leastSafeSquare ? rescue : 1;
    if (!passes.has(scale)) passes.set(scale, sumsOf(A, axis, squared, scale));
    const sum = (passes.get(scale) as Float64Array)[at];
    return (squared ? Math.sqrt(sum) : kind === 'mean' ? sum / terms : sum) / scale;
  });
  if (axis === undefined) return values[0];
  return dtypeOf(A.data) === 'float32' ? new Float32Array(values) : values;
}
