// Ridge regression for many λ from one factorization, and the choice among them.

import {
  epsilon,
  type FloatArray,
  isNumericArray,
  type NumericArray,
  toFloatArray,
} from '../../core/arrays.js';
import { number, satisfying } from '../../core/checks.js';
import { invalidType, outOfRange } from '../../core/errors.js';
import { columnsOf, type Matrix, type MatrixLike } from '../../core/matrix.js';
import { type ResultOptions, readOptions, resultChecks } from '../../core/options.js';
import type { ArrayOf, Precision } from '../../core/precision.js';
import type { VectorLike } from '../../core/vectors.js';
import { copyOf, lapackSvd, product, projectOut, type Svd, zeros } from '../../kernels/dense.js';
import {
  accept,
  balanceColumns,
  finiteNorm,
  rejectOverflow,
  unitScale,
  withPrecision,
} from '../../kernels/inputs.js';
import { frobeniusNorm } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { RightSide } from '../../sources/right-side.js';
import { loadWhole } from '../../sources/source.js';
import { sourceOf } from '../../sources/stored.js';
import { reduce } from '../direct/reduced.js';
import { noiseIn } from '../lstsq/solver.js';
import { Tikhonov } from './tikhonov.js';

/** The options of `ridgePath`. */
export interface RidgePathOptions extends ResultOptions {
  /** The values of λ. By default there are 100, which span A's spectrum. */
  ridges?: NumericArray | undefined;
  /** Choose the least λ with ‖x‖ ≤ maxNorm. By default generalized cross-validation chooses. */
  maxNorm?: number | undefined;
}

/** What `ridgePath` returns. */
export interface RidgePathResult<Data extends FloatArray = FloatArray> {
  /** The λ that was chosen, and its solution. */
  ridge: number;
  x: ArrayOf<Data>;
  residualNorm: number;
  /** The lists and the columns of `solutions` correspond to `ridges`. */
  path: {
    ridges: Float64Array;
    solutions: Matrix<Data>;
    residualNorms: Float64Array;
    solutionNorms: Float64Array;
    /** m‖r‖² / trace(I − H)², for the hat matrix H: an estimate of the mean squared error of prediction. */
    gcv: Float64Array;
  };
}

const checks = {
  ...resultChecks,
  ridges: satisfying('an array of at least one number', (value) => isNumericArray(value) && value.length > 0),
  maxNorm: number(Number.MIN_VALUE),
};

function truncated({ U, s, V }: Svd, noise: number): Svd {
  const rank = s.filter((value) => value > noise * s[0]).length;
  return { U: columnsOf(U, 0, rank), s: s.subarray(0, rank), V: columnsOf(V, 0, rank) };
}

/** Without the directions that are only rounding. Those are judged on unit columns, as in `lstsq`. */
function* significantSvd(S: Matrix, noise: number): Task<Svd> {
  const plain = truncated(yield* lapackSvd(yield* copyOf(S)), noise);
  if (plain.s.length === Math.min(S.rows, S.cols)) return plain;
  const balanced = yield* copyOf(S);
  yield* balanceColumns(balanced);
  const range = truncated(yield* lapackSvd(balanced), noise).U;
  const { U, s, V } = truncated(yield* lapackSvd(yield* product(range.T, S)), epsilon('float64'));
  return { U: yield* product(range, U), s, V };
}

function* ridgePathTask(
  source: MatrixLike,
  side: VectorLike,
  given?: RidgePathOptions,
): Task<RidgePathResult> {
  const { order = 'row', maxNorm, ...options } = readOptions('ridgePath', given, checks);
  const asked = options.ridges && Float64Array.from(toFloatArray(options.ridges, 'ridges'));
  for (const [i, ridge] of asked?.entries() ?? []) number(0)(ridge, `ridges[${i}]`);
  const A = yield* accept(source, 'A');
  // The rounding in float32 sums would pass a column for dependent that is only close to others.
  const b = yield* RightSide.accept(side, yield* sourceOf(A).inFloat64(), A.dtype);
  if (!b.isVector) throw invalidType('b', 'a vector', b.given);
  const scale = unitScale(yield* finiteNorm(A, 'A'), A.dtype);

  const M = yield* loadWhole(yield* sourceOf(A, scale).inFloat64(), 'col');
  const { R, C: left, rest } = yield* reduce(M, yield* b.scaled());
  const { U, s, V } = yield* significantSvd(R, noiseIn({ rows: Math.max(A.rows, A.cols), dtype: A.dtype }));
  const c = yield* projectOut(U, left);
  const outside = Math.hypot(rest[0], s.length < R.rows ? yield frobeniusNorm(left) : 0);
  const problem = new Tikhonov(Float64Array.from(s), Float64Array.from(c.data), outside, A.rows);

  // In the units of the scaled problem, x is `stretch` times shorter and λ is scale² times larger.
  const [bScale, stretch] = [b.scales[0], scale / b.scales[0]];
  const ridges = asked?.map((ridge) => ridge * scale * scale) ?? problem.grid(100);
  const scores = ridges.map((ridge) => problem.score(ridge));
  const best = scores.reduce((least, score, i) => (score < scores[least] ? i : least), 0);
  const byScore = () =>
    asked
      ? ridges[best]
      : problem.bestBetween(ridges[best - 1] ?? ridges[best], ridges[best + 1] ?? ridges[best]);
  const chosen = maxNorm === undefined ? byScore() : problem.ridgeFor(maxNorm / stretch);

  function* solutionsFor(values: Float64Array): Task<Matrix> {
    const Y = zeros(V, s.length, values.length);
    for (const [j, ridge] of values.entries())
      Y.data.set(
        problem.coordinates(ridge).map((value) => value * stretch),
        j * s.length,
      );
    const X = yield* withPrecision(yield* product(V, Y, order), A.dtype);
    yield* rejectOverflow(X, 'the solution');
    return X;
  }
  function inGivenUnits(ridge: number): number {
    const restored = ridge / scale / scale;
    if (ridge > 0 && !(restored > 0 && Number.isFinite(restored)))
      throw outOfRange('λ', 'within the range of float64, so scale A towards 1', restored);
    return restored;
  }
  const [solutions, x] = [yield* solutionsFor(ridges), yield* solutionsFor(Float64Array.of(chosen))];
  yield progress('solve', 1, 1);
  return {
    ridge: asked && maxNorm === undefined ? asked[best] : inGivenUnits(chosen),
    x: x.data,
    residualNorm: problem.residualNorm(chosen) / bScale,
    path: {
      ridges: asked ?? ridges.map(inGivenUnits),
      solutions,
      residualNorms: ridges.map((ridge) => problem.residualNorm(ridge) / bScale),
      solutionNorms: ridges.map((ridge) => problem.solutionNorm(ridge) * stretch),
      gcv: scores.map((score) => (score / bScale) ** 2),
    },
  };
}

/** Minimises ‖b − Ax‖² + λ‖x‖² for many λ, and chooses one. No intercept is added. */
export function ridgePath<In extends MatrixLike = MatrixLike>(
  A: In,
  b: VectorLike,
  options?: RidgePathOptions,
): RidgePathResult<Precision<In>> {
  return runSync(ridgePathTask(A, b, options), options);
}

/** `ridgePath`, leaving the event loop free. */
export function ridgePathAsync<In extends MatrixLike = MatrixLike>(
  A: In,
  b: VectorLike,
  options?: RidgePathOptions,
): Promise<RidgePathResult<Precision<In>>> {
  return runAsync(ridgePathTask(A, b, options), options);
}
