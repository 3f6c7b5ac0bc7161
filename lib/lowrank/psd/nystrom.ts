// A ≈ U·diag(λ)·Uᵀ for a positive semidefinite A. Tropp and Webber, "Randomized Algorithms for Low-Rank
// Matrix Approximation: Design, Analysis, and Applications", algorithms 4.6 to 4.8. All three return the
// Nyström approximation on a subspace: NysSVD on Ω, NysSI on AᵐΩ, and NysBKI on [Ω AΩ … AᵐΩ].
import type { FloatArray } from '../../core/arrays.js';
import { integer, oneOf } from '../../core/checks.js';
import { badOption, notPositiveDefinite } from '../../core/errors.js';
import type { Matrix } from '../../core/matrix.js';
import { check, readOptions } from '../../core/options.js';
import type { Svd } from '../../kernels/dense.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { rng } from '../../sketch/random.js';
import { NystromSpace } from '../krylov/nystrom.js';
import {
  type LowRankInput,
  type LowRankResult,
  lowRankChecks,
  Problem,
  scaledInput,
  sumOfSquares,
} from '../problem.js';
import { type RbkiOptions, type SpaceMaker, searchKrylov } from '../rbki.js';
import { checkedDiagonal, Probes, requireSquare } from './semidefinite.js';

export type NystromMethod = 'nysBKI' | 'nysSI' | 'nysSVD';

export interface NystromOptions extends RbkiOptions {
  /** Default 'nysBKI', which alone takes `tol`, `blockSize` and `maxProducts`. */
  method?: NystromMethod;
  /** Columns beyond `rank`, for 'nysSVD' and 'nysSI'. Default 10. */
  oversample?: number;
  /** Products before the last one, for 'nysSI'. Default 4. */
  power?: number;
}

/** A ≈ U·diag(eigenvalues)·Uᵀ */
export interface NystromResult extends Omit<LowRankResult<NystromMethod>, keyof Svd> {
  /** Orthonormal columns. */
  U: Matrix;
  /** From the largest down. None is negative. */
  eigenvalues: FloatArray;
  /** An upper bound on ‖A − Â‖_F / ‖A‖_F, to about √ε. Undefined for an Operator without `frobeniusNorm`. */
  error: number | undefined;
}

interface Outcome {
  svd: Svd;
  accurate: boolean;
}

function* nysBKI(problem: Problem, options: NystromOptions): Task<Outcome> {
  const start: SpaceMaker = (...args) => NystromSpace.start(problem.A, ...args);
  const found = yield* searchKrylov(problem, start, options);
  const { ritz, accurate } = found as NonNullable<typeof found>;
  return { svd: yield* problem.triplets(ritz), accurate };
}

/** With no power steps, this is NysSVD. */
function* nysSI(problem: Problem, probes: Probes, power: number, options: NystromOptions): Task<Outcome> {
  const { A, limit } = problem;
  const width = Math.min(limit + (options.oversample ?? 10), A.rows);
  const space = yield* NystromSpace.start(A, width, 2 * width, rng(options.seed, 'nystrom samples'));
  for (let step = 0; step <= power; step++) {
    yield* step < power ? space.powerStep() : space.step();
    yield progress('products', step + 1, power + 1);
  }
  const all = yield* space.latest();
  const svd = yield* problem.triplets(space.ritz(all));
  const limits = problem.residualLimits(all.s, options.accuracy);
  const residuals = yield* probes.residuals(svd.V, Float64Array.from(svd.s));
  return { svd, accurate: residuals.every((residual, i) => residual <= limits[i]) };
}

const checks = {
  ...lowRankChecks,
  method: oneOf('nysBKI', 'nysSI', 'nysSVD'),
  accuracy: check.accuracy,
  maxProducts: integer(1),
  oversample: check.oversample,
  power: check.power,
};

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

function* nystromTask(source: LowRankInput, given: NystromOptions): Task<NystromResult> {
  const options = readOptions('nystrom', given, checks);
  const method = readMethod(options);
  const input = yield* scaledInput(source);
  const { map, norm = 0, scale } = input;
  // A file is probed as an Operator is, since its blocks cannot be read in any order.
  const tiles = map.disk ? undefined : input.tiles;
  requireSquare(map);
  const probes = new Probes(map, rng(options.seed, 'nystrom probes'), tiles && scale);
  input.map = probes.map;
  const problem = new Problem(input, options);
  if (tiles) yield* checkedDiagonal(tiles, norm, scale);

  const power = method === 'nysSI' ? (options.power ?? 4) : 0;
  const { svd, accurate } = yield* method === 'nysBKI'
    ? nysBKI(problem, options)
    : nysSI(problem, probes, power, options);

  // A − Â is semidefinite whenever A is.
  if (sumOfSquares(svd.s) > 1.01 * (problem.total ?? Number.POSITIVE_INFINITY))
    throw notPositiveDefinite(
      `A must be positive semidefinite${tiles ? '' : ', and A.frobeniusNorm right'}; its approximation has a larger norm than it has`,
    );
  const { V: U, s: eigenvalues, rank, converged, error, products } = problem.result(svd, method, accurate);
  return { U, eigenvalues, rank, converged, error, method, products };
}

/** The leading eigenpairs of a symmetric positive semidefinite matrix or Operator. */
export function nystrom(A: LowRankInput, options: NystromOptions): NystromResult {
  return runSync(nystromTask(A, options), options);
}

export function nystromAsync(A: LowRankInput, options: NystromOptions): Promise<NystromResult> {
  return runAsync(nystromTask(A, options), options);
}
