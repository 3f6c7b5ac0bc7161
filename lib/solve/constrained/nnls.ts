// Least squares within bounds. One QR serves all right-hand sides, and the active sets then work on its triangle.

import {
  epsilon,
  type FloatArray,
  isNumericArray,
  type NumericArray,
  toFloatArray,
} from '../../core/arrays.js';
import { satisfying } from '../../core/checks.js';
import { badShape, infeasible, outOfRange } from '../../core/errors.js';
import type { Matrix, MatrixLike } from '../../core/matrix.js';
import { type ResultOptions, readOptions, resultChecks } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { largestOf, type Sides, type Solved, type VectorLike } from '../../core/vectors.js';
import { columnNormsOf, copyOf, zeros } from '../../kernels/dense.js';
import { info } from '../../kernels/info.js';
import { accept, balanceColumns, finiteNorm } from '../../kernels/inputs.js';
import { activeSetSteps, axpby, scaleColumns } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { inSlices, progress, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { times } from '../../sources/linear-map.js';
import { RightSide } from '../../sources/right-side.js';
import { loadWhole } from '../../sources/source.js';
import { sourceOf } from '../../sources/stored.js';
import { reduce } from '../direct/reduced.js';
import { noiseIn } from '../lstsq/solver.js';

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

function readBound(source: number | NumericArray, name: string, count: number, barred: number): Float64Array {
  const values =
    typeof source === 'number'
      ? new Float64Array(count).fill(source)
      : Float64Array.from(toFloatArray(source, name));
  if (values.length !== count)
    throw badShape(`${name} must have ${count} entries, one for each column of A; received ${values.length}`);
  const at = values.findIndex((value) => Number.isNaN(value) || value === barred);
  if (at >= 0)
    throw outOfRange(
      typeof source === 'number' ? name : `${name}[${at}]`,
      `finite or ${-barred}`,
      values[at],
    );
  return values;
}

/** The bounds on column j of X are these times scales[j]. */
interface Box {
  lower: Float64Array;
  upper: Float64Array;
  scales: Float64Array;
}

function* solveWithin(R: Matrix, C: Matrix, { lower, upper, scales }: Box, noise: number): Task<Matrix> {
  const [n, slots] = [R.cols, Math.min(info().threads, C.cols)];
  const X = zeros(R, n, C.cols);
  if (n === 0 || slots === 0) return X;
  // The kernel needs a row, and one of zeros changes nothing.
  if (R.rows === 0)
    return yield* solveWithin(zeros(R, 1, n), zeros(R, 1, C.cols), { lower, upper, scales }, noise);
  const [work, state] = [zeros(R, slots * R.rows, n + 1, 'row'), new Int32Array(slots * (n + 3))];
  // Each slot's state begins with the number of columns that it has finished.
  while (
    yield activeSetSteps(R, C, lower, upper, scales, noise, X, work, state, tuning.activeSetFlopsPerPiece)
  )
    yield progress('solve', Math.min(C.cols, slots * state[0]), C.cols);
  return X;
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

function* nnlsTask(source: MatrixLike, sides: Sides, given?: NnlsOptions): Task<NnlsResult<Sides>> {
  const options = readOptions('nnls', given, checks);
  const A = yield* accept(source, 'A');
  // The rounding in float32 sums would pass a column for dependent that is only close to others.
  const wide = yield* sourceOf(A).inFloat64();
  const b = yield* RightSide.accept(sides, wide, A.dtype);
  const lower = readBound(options.lower ?? 0, 'lower', A.cols, Number.POSITIVE_INFINITY);
  const upper = readBound(
    options.upper ?? Number.POSITIVE_INFINITY,
    'upper',
    A.cols,
    Number.NEGATIVE_INFINITY,
  );
  const crossed = lower.findIndex((value, i) => value > upper[i]);
  if (crossed >= 0)
    throw infeasible(
      `lower${options.lower === undefined ? ', which is 0 by default,' : ''} must not exceed upper; for x[${crossed}] they are ${lower[crossed]} and ${upper[crossed]}`,
    );
  yield* finiteNorm(A, 'A');

  // All scales are powers of two, so that an entry at a bound comes back as exactly that bound.
  const M = yield* loadWhole(wide, 'col');
  const units = yield* balanceColumns(M);
  const inUnits = (values: Float64Array) => values.map((value, i) => value / units[i]);
  const forced = largestOf(inUnits(lower.map((value, i) => Math.max(0, value, -upper[i]))));
  const B = yield* b.scaled(() => forced);
  const box = { lower: inUnits(lower), upper: inUnits(upper), scales: b.scales };
  const noise = noiseIn(A);
  const { R, C } = yield* reduce(M, yield* copyOf(B));
  const Y = yield* solveWithin(R, C, box, noise);

  const X = yield* copyOf(Y);
  yield scaleColumns(X.T, units);
  yield axpby(-1, yield* times(wide, X), 1, B);
  const slopes = yield* times(wide.T, B);
  yield scaleColumns(slopes.T, units);
  const converged = yield* isOptimal(Y, slopes, box, 2 * noise + 16 * epsilon('float64'));
  yield progress('solve', b.count, b.count);
  return {
    x: yield* b.restore(X, options.order ?? 'row'),
    residualNorm: b.restoreNorms(yield* columnNormsOf(B)),
    converged,
  };
}

/** Minimises ‖b − Ax‖ over x ≥ 0, or within other bounds. Each column of a matrix b is a problem of its own. */
export function nnls<B extends Sides, In extends MatrixLike = MatrixLike>(
  A: In,
  b: B,
  options?: NnlsOptions,
): NnlsResult<B, Precision<In>> {
  return runSync(nnlsTask(A, b, options), options) as NnlsResult<B>;
}

/** `nnls`, leaving the event loop free. */
export function nnlsAsync<B extends Sides, In extends MatrixLike = MatrixLike>(
  A: In,
  b: B,
  options?: NnlsOptions,
): Promise<NnlsResult<B, Precision<In>>> {
  return runAsync(nnlsTask(A, b, options), options) as Promise<NnlsResult<B>>;
}
