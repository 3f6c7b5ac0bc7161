// The least-squares methods under one interface. A stage prepares its method, or declines.
import { checkEntries, epsilon } from '../../core/arrays.js';
import { type Matrix, rowsOf } from '../../core/matrix.js';
import { columnNormsOf } from '../../kernels/dense.js';
import { axpby } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import {
  affordsDenseCopy,
  type DirectLstsq,
  type LstsqAttempt,
  type LstsqMethod,
  type LstsqRequest,
  lsqrStepsFor,
  refines,
} from '../../plan/lstsq.js';
import { rowNormsOf, times, transposed } from '../../sources/linear-map.js';
import { columnLengths } from '../../sources/moments.js';
import { sourceOf } from '../../sources/stored.js';
import type { Decomposition } from '../direct/complete.js';
import { decompose, type RankOptions } from '../direct/decompose.js';
import { type Solution, solveDirectly } from '../direct/refine.js';
import { solvePreconditioned } from '../iterative/preconditioned.js';
import {
  equilibratedRank,
  fromGram,
  fromSketch,
  fromTriangle,
  type Preconditioner,
} from '../iterative/preconditioners.js';
import { type BandSearch, fromBand } from '../iterative/structured.js';
import { solveUnpreconditioned } from '../iterative/unpreconditioned.js';
import { System } from '../system.js';

export interface Answer {
  X: Matrix;
  residualNorms: Float64Array;
  converged: boolean;
}

export interface Prepared {
  method: LstsqMethod;
  rank: number | undefined;
  /** The standard errors of the solution for a noise of size 1, where the method knows them. */
  spreads?: (() => Task<Float64Array>) | undefined;
  solve(B: Matrix): Task<Answer>;
}

export interface StageOptions extends RankOptions, Omit<LstsqRequest, 'sides'> {
  refine?: boolean;
  search: BandSearch;
}

/** With `fullOnly`, even a last stage may decline, if the rank is not plainly full. */
type Stage = (system: System, options: StageOptions, fullOnly?: boolean) => Task<Prepared | undefined>;

function* answerFrom({ A, wide, damping }: System, solving: Task<Solution>): Task<Answer> {
  const { Z, R, converged } = yield* solving;
  // In a wide ridge problem the extra unknowns have taken up the residual.
  if (wide && damping > 0) yield axpby(damping, rowsOf(Z, A.cols), 1, R);
  return { X: rowsOf(Z, 0, A.cols), residualNorms: yield* columnNormsOf(rowsOf(R, 0, A.rows)), converged };
}

/** Under a small ridge, the rounding in a dependent column or row reaches x as ε‖A‖‖r‖/λ. */
function isDelicate({ damping, dtype }: System, condition: number): boolean {
  return damping > 0 && condition > epsilon(dtype) ** -0.25;
}

type Decomposed = Prepared & Decomposition<DirectLstsq> & { rank: number };

function denseMaker(system: System, { standardErrors }: StageOptions): () => Task<Matrix> {
  const advice = standardErrors
    ? '; standardErrors needs one, unless A is tall and has a band or blocks that show its rank'
    : "; method: 'lsqr' keeps a sparse matrix sparse";
  checkEntries(system.rows, system.cols, advice);
  return () => system.dense(system.wide ? 'row' : 'col');
}

function preparedFrom(found: Decomposition<DirectLstsq>, system: System, options: StageOptions): Decomposed {
  const refine = (B: Matrix) =>
    options.refine ?? (system.stiff || refines(system.A, B.cols, found.method, found.condition));
  const solve = (B: Matrix) => answerFrom(system, solveDirectly(system, found, B, refine(B)));
  return { rank: found.Q.cols, solve, spreads: () => rowNormsOf(found.inverse), ...found };
}

function* decomposed(system: System, method: DirectLstsq, options: StageOptions): Task<Decomposed> {
  return preparedFrom(yield* decompose(denseMaker(system, options), method, options), system, options);
}

/** If A ≈ QN has a lower rank, the ridge problem for N and Qᵀb, in which nothing is dependent. */
function* ridgeOnRange(
  system: System,
  method: DirectLstsq,
  options: StageOptions,
): Task<Prepared | undefined> {
  const plain = new System(system.A, system.norm, system.weights, 0);
  const { Q, rank, method: ran } = yield* decomposed(plain, method, options);
  if (rank === Math.min(plain.rows, plain.cols)) return undefined;
  const N = yield* times(transposed(Q), yield* plain.dense('col'), 'row');
  const inner = yield* decomposed(new System(N, system.norm, undefined, system.damping ** 2), 'householder', {
    ...options,
    rcond: undefined,
  });
  function* solve(B: Matrix): Task<Answer> {
    const { X, converged } = yield* inner.solve(yield* times(transposed(Q), yield* plain.rightSide(B)));
    return { X, residualNorms: yield* columnNormsOf(yield* plain.residual(B, X, false)), converged };
  }
  return { method: ran, rank, solve };
}

const direct = (method: DirectLstsq): Stage =>
  function* (system, options, fullOnly) {
    if (system.damping === 0) {
      const found = yield* decompose(denseMaker(system, options), method, { system, ...options }, fullOnly);
      return found && preparedFrom(found, system, options);
    }
    // `rcond` is about A, and not about A with its ridge.
    const whole = yield* decomposed(system, method, { ...options, rcond: undefined });
    // Equilibrating a wide system's ridge columns hides how small they are.
    const equilibrated = system.wide && whole.scales.some((scale) => scale !== whole.scales[0]);
    const longest = whole.scales.reduce((length, scale) => Math.max(length, 1 / scale), 0);
    const hidden = equilibrated && isDelicate(system, (4 * longest) / system.damping);
    const doubtful =
      hidden ||
      options.rcond !== undefined ||
      whole.rank < Math.min(system.rows, system.cols) ||
      isDelicate(system, whole.condition);
    return (doubtful ? yield* ridgeOnRange(system, method, options) : undefined) ?? whole;
  };

const iterative = (
  method: Exclude<LstsqMethod, DirectLstsq>,
  precondition: (system: System, options: StageOptions) => Task<Preconditioner | undefined>,
): Stage =>
  function* (system, options) {
    const { wide, damping, rows } = system;
    if (damping > 0 && options.rcond !== undefined) return undefined;
    const found = yield* precondition(system, options);
    if (!found) return undefined;
    const [rank, delicate] = [found.inverse.cols, isDelicate(system, found.condition)];
    const [eps, rankInDoubt] = [epsilon(system.dtype), wide && rank < rows && options.rcond === undefined];
    // A wide preconditioner sees the range of A through its longest columns, and so only to ε·κ.
    const needsQr = delicate
      ? wide || found.condition > eps ** -0.5
      : rankInDoubt && found.condition > eps ** -0.25;
    if (needsQr && affordsDenseCopy(system)) return undefined;
    if (rankInDoubt && (yield* equilibratedRank(system, options)) > rank) return undefined;
    const refine = (B: Matrix) =>
      options.refine ?? (delicate || system.stiff || refines(system.A, B.cols, method, found.condition));
    const solve = (B: Matrix) => answerFrom(system, solvePreconditioned(system, found, B, refine(B)));
    return { method, rank, spreads: found.spreads, solve };
  };

function* unpreconditioned(system: System, options: StageOptions, steps?: number): Task<Prepared> {
  const { A, weights } = system;
  // With weights these are only a guide, which is all that they need be.
  const typical = weights ? Math.sqrt(weights.reduce((sum, weight) => sum + weight / A.rows, 0)) : 1;
  const lengths = (yield* columnLengths(A)).map((length) => typical * length);
  return {
    method: 'lsqr',
    rank: undefined,
    solve: (B) => answerFrom(system, solveUnpreconditioned(system, lengths, B, options, steps)),
  };
}

const briefLsqr: Stage = function* (system, options) {
  const structure = yield* options.search.found();
  const steps = structure && lsqrStepsFor(sourceOf(system.A), structure.flops);
  return structure && (yield* unpreconditioned(system, options, steps));
};

const byLsqr = {
  gram: iterative('cholesky', fromGram),
  sampledGram: iterative('cholesky', (system, options) => fromGram(system, options, true)),
  sketch: iterative('lsqr', fromSketch),
  triangle: iterative('lsqr', fromTriangle),
  sparseQR: iterative('sparseQR', fromBand),
  dearSparseQR: iterative('sparseQR', (system, options) => fromBand(system, options, true)),
  briefLsqr,
  plainLsqr: (system: System, options: StageOptions) => unpreconditioned(system, options),
};

export function stageFor(attempt: LstsqAttempt): Stage {
  return attempt in byLsqr ? byLsqr[attempt as keyof typeof byLsqr] : direct(attempt as DirectLstsq);
}
