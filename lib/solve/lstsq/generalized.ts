// Generalized least squares, for errors with the covariance σ²V = σ²BBᵀ: the x for which Ax + Bv = b has the shortest v.
// Section 4.2 of Björck, "The calculation of linear least squares problems". All of it is in float64.
import { epsilon } from '../../core/arrays.js';
import { badOption, infeasible, notPositiveDefinite } from '../../core/errors.js';
import { columnsOf, type Matrix } from '../../core/matrix.js';
import { largestOf } from '../../core/vectors.js';
import { symmetricCopy } from '../../factor/dense/symmetric.js';
import { choleskyFactor } from '../../factor/orthonormalise.js';
import {
  columnNormsOf,
  copyOf,
  divideColumns,
  eigenpairsOf,
  lapackSvd,
  product,
  projectOut,
  scaleColumnsBy,
} from '../../kernels/dense.js';
import { balanceColumns, finiteNorm, type Stored, withPrecision } from '../../kernels/inputs.js';
import { frobeniusNorm, multiply, scaleColumns, trsm } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { times, withoutRange } from '../../sources/linear-map.js';
import { decompose } from '../direct/decompose.js';
import { System } from '../system.js';
import { noiseIn, type SolverOptions, type Solving } from './solver.js';

/** Prepares a problem whose errors are independent. */
type Prepare = (system: System) => Task<Solving>;

/** Dividing by a factor with this condition number may cost as many digits. Beyond it, nothing is inverted. */
const mostToWhiten = 1e4;

/**
 * Whether whitening would let a few nearly exact rows drown the others that x needs. Paige's method has the opposite
 * weakness, for rows that are all noise, so the two are weighed.
 */
function isStiff(scales: Float64Array, unknowns: number): boolean {
  const sorted = scales.slice().sort();
  const needed = sorted[Math.max(0, sorted.length - unknowns)];
  return sorted[sorted.length - 1] / needed > mostToWhiten * (needed / sorted[0]);
}

/** With B = D⁻¹Rᵀ, it is the plain problem for B⁻¹A and B⁻¹b. */
function* byWhitening(
  A: Stored,
  R: Matrix,
  scales: Float64Array,
  ridge: number,
  prepare: Prepare,
): Task<Solving> {
  function* whitened(M: Stored): Task<Matrix> {
    const W = yield* copyOf(yield* withPrecision(M, 'float64'));
    yield scaleColumns(W.T, scales);
    yield trsm(W.T, R, true);
    return W;
  }
  const W = yield* whitened(A);
  const inner = yield* prepare(new System(W, yield* finiteNorm(W, 'the whitened A'), undefined, ridge));
  return {
    first: inner.first,
    observations: () => A.rows,
    *solve(B) {
      const sides = yield* whitened(B);
      const balanced = yield* balanceColumns(sides);
      const [facts, answer] = yield* inner.solve(sides);
      yield divideColumns(answer.X, balanced);
      return [facts, { ...answer, residualNorms: answer.residualNorms.map((norm, j) => norm / balanced[j]) }];
    },
  };
}

/** B, with as many columns as V has rank, from S = DVD. */
function* rootOf(S: Matrix, scales: Float64Array, noise: number): Task<Matrix> {
  const { values, V } = yield* eigenpairsOf(S);
  const largest = Math.max(0, values[0]);
  if (values[values.length - 1] < -noise * largest)
    throw notPositiveDefinite('covariance must be positive semidefinite; it has a negative eigenvalue');
  const kept = values.filter((value) => value > 8 * epsilon('float64') * largest);
  const B = columnsOf(V, 0, kept.length);
  yield scaleColumnsBy(B, kept, Math.sqrt);
  yield divideColumns(B.T, scales);
  return B;
}

/** Paige's method. What A cannot explain of b settles v, and then Ax = b − Bv has a solution. */
function* byProjection(A: Stored, B: Matrix, options: SolverOptions, prepare: Prepare): Task<Solving> {
  const noise = noiseIn(A);
  const wider = yield* withPrecision(A, 'float64');
  const system = new System(wider, yield* finiteNorm(wider, 'A'), undefined, 0);
  const inner = yield* prepare(system);
  const { Q } = yield* decompose(() => system.dense('col'), 'householder', { ...options, noise });
  const unexplained = (M: Matrix) => times(withoutRange(Q), M);
  const { U, s, V } = yield* lapackSvd(yield* unexplained(B));
  const zero = noise * (yield frobeniusNorm(B));
  const kept = s.filter((value) => value > zero);
  const [Ur, Vr] = [columnsOf(U, 0, kept.length), columnsOf(V, 0, kept.length)];

  // The part of the noise that the residual does not show is the part that reaches x.
  function* spreads(): Task<Float64Array> {
    const hidden = yield* copyOf(B.T);
    yield* projectOut(Vr, hidden);
    return yield* columnNormsOf((yield* inner.solve(yield* copyOf(hidden.T)))[1].X.T);
  }
  return {
    first: inner.first,
    observations: () => Q.cols + kept.length,
    *solve(given) {
      const sides = yield* copyOf(yield* withPrecision(given, 'float64'));
      const left = yield* unexplained(sides);
      const C = yield* projectOut(Ur, left);
      // b has about the length 1.
      if (largestOf(yield* columnNormsOf(left)) > Math.sqrt(epsilon(A.dtype)))
        throw infeasible(
          'covariance is singular, so some combinations of the rows must hold exactly, but no x meets them',
        );
      yield divideColumns(C.T, kept);
      yield multiply(-1, B, yield* product(Vr, C), 1, sides);
      const [facts, answer] = yield* inner.solve(sides);
      return [
        { ...facts, spreads },
        { ...answer, residualNorms: yield* columnNormsOf(C) },
      ];
    },
  };
}

export function* prepareGeneralized(
  A: Stored,
  covariance: Stored,
  options: SolverOptions & { ridge?: number | undefined },
  prepare: Prepare,
): Task<Solving> {
  const { S, scales } = yield* symmetricCopy(
    yield* withPrecision(covariance, 'float64'),
    Math.abs,
    'covariance',
  );
  const { R, condition = 0 } = (yield* choleskyFactor(yield* copyOf(S))) ?? {};
  if (R && ((condition <= mostToWhiten && !isStiff(scales, A.cols)) || options.ridge))
    return yield* byWhitening(A, R, scales, options.ridge ?? 0, prepare);
  const B = yield* rootOf(S, scales, noiseIn(covariance));
  if (options.ridge) throw badOption('ridge cannot be used with a covariance that is singular');
  return yield* byProjection(A, B, options, prepare);
}
