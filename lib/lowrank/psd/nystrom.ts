// A ≈ U·diag(λ)·Uᵀ for a positive semidefinite A. Tropp and Webber, "Randomized Algorithms for Low-Rank
// Matrix Approximation: Design, Analysis, and Applications", algorithms 4.6 to 4.8. All three return the
// Nyström approximation on a subspace: NysSVD on Ω, NysSI on AᵐΩ, and NysBKI on [Ω AΩ … AᵐΩ].

import type { FloatArray } from '../../core/arrays.js';
import { oneOf } from '../../core/checks.js';
import { badOption, notPositiveDefinite, requireSquare } from '../../core/errors.js';
import type { Matrix, MatrixLike } from '../../core/matrix.js';
import type { Operator } from '../../core/operator.js';
import { readOptions } from '../../core/options.js';
import type { ArrayOf, Precision, SureIf } from '../../core/precision.js';
import { sumOfSquares } from '../../core/vectors.js';
import type { Svd } from '../../kernels/dense.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { Goal } from '../../plan/goal.js';
import { blockWidth } from '../../plan/widths.js';
import { rng } from '../../sketch/random.js';
import { acceptSource, type Input } from '../../sources/input.js';
import { StoredSource } from '../../sources/stored.js';
import { type Found, finish, type HasNorm, type LowRankResult, tripletsOf } from '../finish.js';
import { NystromSpace } from '../krylov/nystrom.js';
import { searchKrylov } from '../krylov/search.js';
import { projectionChecks, type RbkiOptions, rbkiChecks } from '../svd.js';
import { checkedDiagonal, Probed } from './semidefinite.js';

/** The methods of `nystrom`. */
export type NystromMethod = 'nysBKI' | 'nysSI' | 'nysSVD';

/** The options of `nystrom`. */
export interface NystromOptions extends RbkiOptions {
  /** Default 'nysBKI', which alone takes `tol`, `blockSize` and `maxProducts`. */
  method?: NystromMethod | undefined;
  /** Columns beyond `rank`, for 'nysSVD' and 'nysSI'. Default 10. */
  oversample?: number | undefined;
  /** Products before the last one, for 'nysSI'. Default 4. */
  power?: number | undefined;
}

/** A ≈ U·diag(eigenvalues)·Uᵀ */
export interface NystromResult<Data extends FloatArray = FloatArray, Measured extends boolean = boolean>
  extends Omit<LowRankResult<NystromMethod>, keyof Svd> {
  /** Orthonormal columns. */
  U: Matrix<Data>;
  /** From the largest down. None is negative. */
  eigenvalues: ArrayOf<Data>;
  /** An upper bound on ‖A − Â‖_F / ‖A‖_F, to about √ε. Undefined for an Operator without `frobeniusNorm`. */
  error: SureIf<Measured, number>;
}

/** With no power steps, this is NysSVD. */
function* nysSI(A: Probed, goal: Goal, power: number): Task<Omit<Found, 'method'>> {
  const { oversample = 10, seed } = goal.request;
  const width = Math.min(goal.maxRank + oversample, A.rows);
  const space = new NystromSpace(A, 2 * width, rng(seed, 'nystrom samples'));
  yield* space.start(width);
  for (let step = 0; step <= power; step++) {
    yield* step < power ? space.powerStep() : space.extend();
    yield progress('products', step + 1, power + 1);
  }
  const all = yield* space.finalSvd();
  const { s, V } = yield* tripletsOf(space.withBases(all), A, goal);
  const limits = goal.residualLimits(all.s);
  const residuals = yield* A.residuals(V, Float64Array.from(s));
  return { s, V, accurate: residuals.every((residual, i) => residual <= limits[i]) };
}

function nysBKI(A: Probed, goal: Goal): Task<Found> {
  const attempt = { width: blockWidth('rbki', A, goal.request), costLimit: Number.POSITIVE_INFINITY };
  return searchKrylov(NystromSpace, A, goal, attempt) as Task<Found>;
}

const checks = { ...rbkiChecks, ...projectionChecks, method: oneOf('nysBKI', 'nysSI', 'nysSVD') };

/** The options that only some methods have. */
const owners: [keyof NystromOptions, ...NystromMethod[]][] = [
  ['tol', 'nysBKI'],
  ['blockSize', 'nysBKI'],
  ['maxProducts', 'nysBKI'],
  ['oversample', 'nysSVD', 'nysSI'],
  ['power', 'nysSI'],
];

function readMethod(options: NystromOptions): NystromMethod {
  const { method = 'nysBKI', rank, tol } = options;
  for (const [name, ...methods] of owners) {
    if (options[name] !== undefined && !methods.includes(method))
      throw badOption(`${name} needs the method '${methods.join("' or '")}'; the method is '${method}'`);
  }
  if (rank === undefined && tol === undefined)
    throw badOption(`nystrom needs the option rank${method === 'nysBKI' ? ' or tol' : ''}`);
  return method;
}

function* nystromTask(input: Input, given: NystromOptions): Task<NystromResult> {
  const options = readOptions('nystrom', given, checks);
  const method = readMethod(options);
  const A = yield* acceptSource(input);
  const norm = yield* A.normalise();
  requireSquare(A);
  const goal = new Goal(A, norm, { ...options, method: undefined, vectors: 'right' });
  goal.requireMeasurable();
  // A file is probed as an Operator is, since its blocks cannot be read in any order.
  const isStored = A instanceof StoredSource;
  if (isStored) yield* checkedDiagonal(A, norm as number);

  const probed = new Probed(A, rng(options.seed, 'nystrom probes'));
  const power = method === 'nysSI' ? (options.power ?? 4) : 0;
  const found = yield* method === 'nysBKI' ? nysBKI(probed, goal) : nysSI(probed, goal, power);

  // A − Â is semidefinite whenever A is.
  if (norm !== undefined && sumOfSquares(found.s) > 1.01 * norm ** 2)
    throw notPositiveDefinite(
      `A must be positive semidefinite${isStored ? '' : ', and A.frobeniusNorm right'}; its approximation has a larger norm than it has`,
    );
  const {
    V: U,
    s: eigenvalues,
    rank,
    converged,
    error,
  } = yield* finish({ ...found, method }, A, false, goal);
  return { U, eigenvalues, rank, converged, error, method, products: probed.products };
}

/** The leading eigenpairs of a symmetric positive semidefinite matrix or Operator. */
export function nystrom<In extends MatrixLike | Operator = MatrixLike | Operator>(
  A: In,
  options: NystromOptions,
): NystromResult<Precision<In>, HasNorm<In>> {
  return runSync(nystromTask(A, options), options);
}

/** `nystrom`, leaving the event loop free. */
export function nystromAsync<In extends MatrixLike | Operator = MatrixLike | Operator>(
  A: In,
  options: NystromOptions,
): Promise<NystromResult<Precision<In>, HasNorm<In>>> {
  return runAsync(nystromTask(A, options), options);
}
