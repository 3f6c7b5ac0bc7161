// Ridge regression for many λ from one factorization, and the choice among them.

import { type FloatArray, isNumericArray, type NumericArray, toFloatArray } from '../../core/arrays.js';
import { isObject, number, satisfying } from '../../core/checks.js';
import { longSide } from '../../core/description.js';
import { badShape, invalidType, outOfRange, shapeOf } from '../../core/errors.js';
import type { Matrix, MatrixLike } from '../../core/matrix.js';
import { type ResultOptions, readOptions, resultChecks } from '../../core/options.js';
import type { ArrayOf, Precision } from '../../core/precision.js';
import type { VectorLike } from '../../core/vectors.js';
import { copyOf, zeros } from '../../kernels/dense.js';
import {
  accept,
  finiteNorm,
  rejectOverflow,
  type Stored,
  unitScale,
  withPrecision,
} from '../../kernels/inputs.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { planReduction } from '../../plan/reduction.js';
import { RightSide } from '../../sources/right-side.js';
import { loadWhole, type Source } from '../../sources/source.js';
import { sourceOf } from '../../sources/stored.js';
import { reduceBy } from '../direct/reduced.js';
import { noiseIn } from '../lstsq/solver.js';
import { generalForm, plainForm } from './standard-form.js';
import { Tikhonov } from './tikhonov.js';

/** The options of `ridgePath`. */
export interface RidgePathOptions extends ResultOptions {
  /** The values of λ. By default there are 100, which span A's spectrum. */
  ridges?: NumericArray | undefined;
  /** Choose the least λ with ‖x‖ ≤ maxNorm. By default generalized cross-validation chooses. */
  maxNorm?: number | undefined;
  /** A matrix L with as many columns as A. Then ‖Lx‖ takes the place of ‖x‖, in `maxNorm` and `solutionNorms` too. */
  penalty?: MatrixLike | undefined;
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
  penalty: satisfying('a matrix', isObject),
};

function* acceptPenalty(source: unknown, A: Stored): Task<Stored> {
  const L = yield* accept(source, 'penalty');
  if (L.rows === 0) return zeros(L, 0, A.cols);
  if (L.cols === A.cols) return L;
  throw badShape(`penalty must have ${A.cols} columns, as A is ${shapeOf(A)}; received ${shapeOf(L)}`);
}

const noiseOf = (M: Stored): number => noiseIn({ rows: longSide(M), dtype: M.dtype });

const inFloat64 = (M: Stored, scale: number): Task<Source> => sourceOf(M, scale).inFloat64();

function* ridgePathTask(
  source: MatrixLike,
  side: VectorLike,
  given?: RidgePathOptions,
): Task<RidgePathResult> {
  const { order = 'row', maxNorm, penalty, ...options } = readOptions('ridgePath', given, checks);
  const asked = options.ridges && Float64Array.from(toFloatArray(options.ridges, 'ridges'));
  for (const [i, ridge] of asked?.entries() ?? []) number(0)(ridge, `ridges[${i}]`);
  const A = yield* accept(source, 'A');
  const L = penalty === undefined ? undefined : yield* acceptPenalty(penalty, A);
  // The rounding in float32 sums would pass a column for dependent that is only close to others.
  const b = yield* RightSide.accept(side, yield* sourceOf(A).inFloat64(), A.dtype);
  if (!b.isVector) throw invalidType('b', 'a vector', b.given);
  const scale = unitScale(yield* finiteNorm(A, 'A'), A.dtype);
  const penaltyScale = L ? unitScale(yield* finiteNorm(L, 'penalty'), L.dtype) : 1;

  const reduction = planReduction(sourceOf(A), b.count);
  const { R, C, rest } = yield* reduceBy(reduction, yield* inFloat64(A, scale), yield* b.scaled());
  const form = L
    ? yield* generalForm(R, C, yield* loadWhole(yield* inFloat64(L, penaltyScale), 'col'), {
        ofA: noiseOf(A),
        ofL: noiseOf(L),
      })
    : yield* plainForm(R, C, noiseOf(A));
  const problem = new Tikhonov(form.s, form.c, Math.hypot(rest[0], form.outside), A.rows, form.unpenalised);

  // In the units of the scaled problem, ‖Lx‖ is `stretch` times shorter and λ is ratio² times larger.
  const [bScale, ratio] = [b.scales[0], scale / penaltyScale];
  const stretch = ratio / bScale;
  const ridges = asked?.map((ridge) => ridge * ratio * ratio) ?? problem.grid(100);
  const scores = ridges.map((ridge) => problem.score(ridge));
  const best = scores.reduce((least, score, i) => (score < scores[least] ? i : least), 0);
  const byScore = () =>
    asked
      ? ridges[best]
      : problem.bestBetween(ridges[best - 1] ?? ridges[best], ridges[best + 1] ?? ridges[best]);
  const chosen = maxNorm === undefined ? byScore() : problem.ridgeFor(maxNorm / stretch);

  function* solutionsFor(values: Float64Array): Task<Matrix> {
    const Y = zeros(R, form.s.length, values.length);
    for (const [j, ridge] of values.entries()) Y.data.set(problem.coordinates(ridge), j * Y.rows);
    const X = yield* withPrecision(yield* copyOf(yield* form.solutions(Y), order, scale / bScale), A.dtype);
    yield* rejectOverflow(X, 'the solution');
    return X;
  }
  function inGivenUnits(ridge: number): number {
    const restored = ridge / ratio / ratio;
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

/** Minimises ‖b − Ax‖² + λ‖x‖², or λ‖Lx‖² with a `penalty`, for many λ, and chooses one. No intercept is added. */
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
