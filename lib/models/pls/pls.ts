// Partial least squares, by the bidiagonalization of Golub and Kahan, as in section 7 of Björck, "The calculation of
// linear least squares problems". It takes only products with the standardised X, which is never formed or deflated.
import { epsilon, type FloatArray } from '../../core/arrays.js';
import { boolean, integer } from '../../core/checks.js';
import { badOption, badShape, shapeOf } from '../../core/errors.js';
import {
  asColumn,
  block,
  columnsOf,
  diagonalOf,
  type Matrix,
  type MatrixLike,
  rowsOf,
} from '../../core/matrix.js';
import { type RunOptions, rankLimit, readOptions, runChecks } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { largestAt, type Sides } from '../../core/vectors.js';
import { lapackSvd, normaliseColumns, product, projectOut, zeros } from '../../kernels/dense.js';
import { rejectNonFinite, rejectOverflow, withPrecision } from '../../kernels/inputs.js';
import { axpby, copy, frobeniusNorm, scaleColumns, trsm } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { acceptData, type OnDisk } from '../../sources/input.js';
import { times, transposed } from '../../sources/linear-map.js';
import { acceptSides } from '../../sources/right-side.js';
import { loadWhole, type Source } from '../../sources/source.js';
import { sourceOf } from '../../sources/stored.js';
import { divisorOf, Standardised } from '../standardised.js';
import { type PLS, plsOf } from './model.js';

/** The options of `pls`. */
export interface PlsOptions extends RunOptions {
  /** How many components to fit. */
  components: number;
  /** Divide each feature and each response by its sample standard deviation. Default false. */
  scale?: boolean | undefined;
}

const checks = { ...runChecks, components: integer(1), scale: boolean };

/** XW = TB, with orthonormal W and T. B is upper triangular, and bidiagonal for one response. C = TᵀY. */
interface Reduction {
  W: Matrix;
  B: Matrix;
  C: Matrix;
}

/** Takes Q's part out of X, twice, since once leaves ε times what was taken. Returns QᵀX. */
function* orthogonalise(Q: Matrix, X: Matrix): Task<Matrix> {
  const H = yield* projectOut(Q, X);
  yield axpby(1, yield* projectOut(Q, X), 1, H);
  return H;
}

/** It stops short of k steps once only rounding is left to explain, or to explain it with. Y is overwritten. */
function* bidiagonalise(X: Source, norm: number, noise: number, Y: Matrix, k: number): Task<Reduction> {
  const W = zeros(X, X.cols, k);
  const T = zeros(X, X.rows, k);
  const B = zeros(X, k, k);
  const C = zeros(X, k, Y.cols);
  const negligible = epsilon(X.dtype) * norm * (yield frobeniusNorm(Y));
  let c = 0;
  for (; c < k; c++) {
    const w = columnsOf(W, c, c + 1);
    const t = columnsOf(T, c, c + 1);
    // What is left of one response has the slope Xᵀy, and its new part is that of Xᵀt, times the last entry of C.
    const continues = Y.cols === 1 && c > 0;
    const slopes = yield* times(transposed(X), continues ? columnsOf(T, c - 1, c) : Y);
    yield* orthogonalise(columnsOf(W, 0, c), slopes);
    const { U, s } = yield* lapackSvd(slopes);
    if (!(s[0] * (continues ? Math.abs(C.get(c - 1, 0)) : 1) > negligible)) break;
    yield axpby(Math.sign(U.data[largestAt(U.data.subarray(0, U.rows))]), columnsOf(U, 0, 1), 0, w);
    yield* X.multiply(w, t);
    yield copy(yield* orthogonalise(columnsOf(T, 0, c), t), block(B, 0, c, c, 1));
    const [length] = yield* normaliseColumns(t);
    if (!(length > noise * norm)) break;
    B.data[c * k + c] = length;
    yield copy(yield* projectOut(t, Y), rowsOf(C, c, c + 1));
    yield progress('components', c + 1, k);
  }
  if (c < k) yield progress('components', k, k);
  return { W: columnsOf(W, 0, c), B: block(B, 0, 0, c, c), C: rowsOf(C, 0, c) };
}

function* plsTask(input: MatrixLike | OnDisk, responses: Sides, given: PlsOptions): Task<PLS<Sides>> {
  const { components: k, scale = false } = readOptions('pls', given, checks);
  const X = yield* acceptData(input, 'X');
  const { B: stored, isVector } = yield* acceptSides(responses, X, 'X', 'Y');
  if (k === undefined) throw badOption('pls needs the option components');
  if (X.rows < 2)
    throw badShape(`X must have at least 2 rows, which are the samples; received ${shapeOf(X)}`);
  if (stored.cols === 0) throw badShape(`Y must have at least one column; received ${shapeOf(stored)}`);
  rankLimit(X, k, 'components');
  yield* rejectNonFinite(stored, 'Y');
  const Y = sourceOf(yield* withPrecision(stored, 'float64'));
  const byX = yield* Standardised.of(X, { scale });
  const byY = yield* Standardised.of(Y, { scale });
  const A = yield* (yield* X.centred(byX)).inFloat64();
  const F = yield* loadWhole(yield* Y.centred(byY), 'col');
  const { W, B, C } = yield* bidiagonalise(A, byX.norm, 8 * epsilon(X.dtype), F, k);

  // T = X·WB⁻¹. A component that was not reached has a direction of zeros.
  const directions = zeros(W, X.cols, k);
  const reached = columnsOf(directions, 0, W.cols);
  yield copy(W, reached);
  yield trsm(reached, B, true);
  const slopes = yield* product(reached, C);
  yield scaleColumns(
    slopes,
    Float64Array.from(byY.deviations, (d) => (divisorOf(d, scale) * byX.factor) / byY.factor),
  );
  // Each score is that of a unit vector on what the earlier ones leave of X.
  yield scaleColumns(reached, diagonalOf(B));
  const rounded = function* (M: Matrix): Task<FloatArray> {
    const narrow = yield* withPrecision(M, X.dtype);
    yield* rejectOverflow(narrow, 'a coefficient');
    return narrow.data;
  };
  return plsOf({
    isVector,
    components: k,
    scale,
    mean: byX.high,
    meanLow: byX.low,
    deviations: byX.deviations,
    directions: yield* rounded(directions),
    slopes: yield* rounded(slopes),
    responseMean: yield* rounded(asColumn(byY.high)),
  });
}

/** Fits the responses Y, a vector or a matrix, to the few combinations of X's columns that covary most with them. */
export function pls<In extends MatrixLike | OnDisk, Y extends Sides>(
  X: In,
  Y: Y,
  options: PlsOptions,
): PLS<Y, Precision<In>>;
export function pls(X: MatrixLike | OnDisk, Y: Sides, options: PlsOptions): unknown {
  return runSync(plsTask(X, Y, options), options);
}

/** `pls`, leaving the event loop free. */
export function plsAsync<In extends MatrixLike | OnDisk, Y extends Sides>(
  X: In,
  Y: Y,
  options: PlsOptions,
): Promise<PLS<Y, Precision<In>>>;
export function plsAsync(X: MatrixLike | OnDisk, Y: Sides, options: PlsOptions): Promise<unknown> {
  return runAsync(plsTask(X, Y, options), options);
}
