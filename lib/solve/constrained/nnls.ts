// `nnls`: least squares within bounds.
import {
  epsilon,
  type FloatArray,
  isNumericArray,
  type NumericArray,
  readFloats,
} from '../../core/arrays.js';
import { satisfying } from '../../core/checks.js';
import { badShape, infeasible, outOfRange } from '../../core/errors.js';
import type { Matrix, MatrixLike } from '../../core/matrix.js';
import type { Operator } from '../../core/operator.js';
import { type ResultOptions, readOptions, resultChecks } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { largestOf, type Sides, type Solved, type VectorLike } from '../../core/vectors.js';
import { columnNormsOf } from '../../kernels/dense.js';
import { axpby, scaleColumns } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { inSlices, paced, progress, type Task } from '../../kernels/task.js';
import { indicesWhere } from '../../lowrank/select/columns.js';
import { planNnls } from '../../plan/nnls.js';
import { times, transposed } from '../../sources/linear-map.js';
import { acceptMap } from '../../sources/operator.js';
import { RightSide } from '../../sources/right-side.js';
import { noiseIn } from '../lstsq/solver.js';
import { type Box, solveDirectly } from './active-sets.js';
import { tabulate } from './bounded.js';
import { balanced } from './features.js';
import { solveIteratively } from './first-order.js';

/** The options of `nnls`. */
export interface NnlsOptions extends ResultOptions {
  /** One bound for all of x, or one for each entry. It may be −Infinity. Default 0. */
  lower?: number | NumericArray | undefined;
  /** Default Infinity. */
  upper?: number | NumericArray | undefined;
}

/** What `nnls` returns. */
export interface NnlsResult<B extends Sides = VectorLike, Data extends FloatArray = FloatArray>
  extends Solved<B, Data> {
  /** Whether the optimality conditions hold to rounding, on A and b as given. */
  converged: boolean;
}

const bound = satisfying(
  'a number or an array of numbers',
  (value) => typeof value === 'number' || isNumericArray(value),
);
const checks = { ...resultChecks, lower: bound, upper: bound };

function* readBound(
  source: number | NumericArray,
  name: string,
  count: number,
  barred: number,
): Task<Float64Array> {
  const values =
    typeof source === 'number'
      ? new Float64Array(count).fill(source)
      : new Float64Array(yield* paced(readFloats(source, name)));
  if (values.length !== count)
    throw badShape(`${name} must have ${count} entries, one for each column of A; received ${values.length}`);
  const [at] = yield* indicesWhere(count, (i) => Number.isNaN(values[i]) || values[i] === barred);
  if (at === undefined) return values;
  throw outOfRange(typeof source === 'number' ? name : `${name}[${at}]`, `finite or ${-barred}`, values[at]);
}

function* readBounds(options: NnlsOptions, count: number): Task<Omit<Box, 'scales'>> {
  const lower = yield* readBound(options.lower ?? 0, 'lower', count, Infinity);
  const upper = yield* readBound(options.upper ?? Infinity, 'upper', count, -Infinity);
  const [crossed] = yield* indicesWhere(count, (i) => lower[i] > upper[i]);
  if (crossed === undefined) return { lower, upper };
  throw infeasible(
    `lower${options.lower === undefined ? ', which is 0 by default,' : ''} must not exceed upper; for x[${crossed}] they are ${lower[crossed]} and ${upper[crossed]}`,
  );
}

/** Whether no entry of X could move along its slope, beyond what `noise` explains. Columns of A and B are near unit length. */
function* isOptimal(X: Matrix, slopes: Matrix, { lower, upper, scales }: Box, noise: number): Task<boolean> {
  const lengths = yield* columnNormsOf(X);
  let optimal = true;
  yield* inSlices(X.data.length, (start, end) => {
    for (let at = start; at < end; at++) {
      const [i, j, slope] = [at % X.rows, Math.floor(at / X.rows), slopes.data[at]];
      const blocked = X.data[at] === (slope > 0 ? upper[i] : lower[i]) * scales[j];
      optimal &&= blocked || Math.abs(slope) <= noise * (1 + Math.sqrt(X.rows) * lengths[j]);
    }
  });
  return optimal;
}

function* nnlsTask(
  source: MatrixLike | Operator,
  sides: Sides,
  given?: NnlsOptions,
): Task<NnlsResult<Sides>> {
  const options = readOptions('nnls', given, checks);
  const input = yield* acceptMap(source, 'A');
  const { rows, cols, dtype } = input;
  const b = yield* RightSide.accept(sides, { rows, cols, dtype: 'float64' }, dtype);
  const bounds = yield* readBounds(options, cols);

  const features = yield* balanced(input);
  const { A, units } = features;
  const lower = yield* tabulate(cols, (i) => bounds.lower[i] / units[i]);
  const upper = yield* tabulate(cols, (i) => bounds.upper[i] / units[i]);
  const forced = largestOf(yield* tabulate(cols, (i) => Math.max(0, lower[i], -upper[i])));
  const B = yield* b.scaled(() => forced);
  const box = { lower, upper, scales: b.scales };
  const noise = noiseIn(input);

  const { maxProducts, direct } = planNnls(A, b.count);
  const iterated =
    maxProducts > 0 ? yield* solveIteratively(features, B, box, { maxProducts, dtype }, !!direct) : undefined;
  const { X, converged: hasEnded } =
    iterated && (iterated.converged || !direct)
      ? iterated
      : { X: yield* solveDirectly(direct ?? 'whole', A, B, box, noise), converged: true };

  // The columns that were eliminated are checked too.
  yield axpby(-1, yield* times(A, X), 1, B);
  const slopes = yield* times(transposed(A), B);
  const converged = hasEnded && (yield* isOptimal(X, slopes, box, 2 * noise + 16 * epsilon('float64')));
  yield scaleColumns(X.T, units);
  yield progress('solve', b.count, b.count);
  return {
    x: yield* b.restore(X, options.order ?? 'row'),
    residualNorm: b.restoreNorms(yield* columnNormsOf(B)),
    converged,
  };
}

/** Minimises ‖b − Ax‖ over x ≥ 0, or within other bounds. Each column of a matrix b is a problem of its own. */
export function nnls<B extends Sides, In extends MatrixLike | Operator = MatrixLike>(
  A: In,
  b: B,
  options?: NnlsOptions,
): NnlsResult<B, Precision<In>> {
  return runSync(nnlsTask(A, b, options), options) as NnlsResult<B>;
}

/** `nnls`, leaving the event loop free. */
export function nnlsAsync<B extends Sides, In extends MatrixLike | Operator = MatrixLike>(
  A: In,
  b: B,
  options?: NnlsOptions,
): Promise<NnlsResult<B, Precision<In>>> {
  return runAsync(nnlsTask(A, b, options), options) as Promise<NnlsResult<B>>;
}
