// The SVD, by whichever method is cheapest at the accuracy asked.
import { checkEntries, type FloatArray } from '../core/arrays.js';
import { oneOf } from '../core/checks.js';
import { badOption, shapeOf, tooLarge } from '../core/errors.js';
import type { Matrix } from '../core/matrix.js';
import {
  check,
  type RandomOptions,
  type ResultOptions,
  rankLimit,
  readOptions,
  resultChecks,
  type TruncationOptions,
  truncationChecks,
} from '../core/options.js';
import { identity } from '../kernels/dense.js';
import { frobeniusNorm } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { runOn, runOnAsync, type Sharded } from '../sources/joint.js';
import { heldRows, storedMap, times, transposed } from '../sources/linear-map.js';
import { tilesOf } from '../sources/tiles.js';
import { directCost, directRoom, gathers, iterationCost } from './costs.js';
import { byGramKrylov, type DirectMethod, type Goal, type Route, routes, svdBy } from './direct.js';
import { adaptivePca, type FarPcaResult } from './far-pca.js';
import { fineTolerance } from './fine-tolerance.js';
import {
  type LowRankInput,
  type LowRankResult,
  OverBudget,
  Problem,
  passesOver,
  requireNorm,
  type Scaled,
  scaledInput,
  suitsSquares,
  toleranceFloor,
} from './problem.js';
import { projectionColumns } from './projection.js';
import { blockKrylov, krylovColumns } from './rbki.js';
import { fixSigns, withinBudget } from './short-side.js';

export const svdMethods = ['rbki', 'farPCA', 'covariance', 'qr', 'lapack'] as const;
export type SvdMethod = (typeof svdMethods)[number];
type Vectors = 'explicit' | 'none';

export interface SvdOptions<F extends Vectors = 'explicit'>
  extends ResultOptions,
    RandomOptions,
    TruncationOptions {
  /** The most that a triplet's residual may be, relative to its σ. Default 1e-4, or 1e-3 in float32. */
  accuracy?: number;
  /** By default the cheapest is chosen. 'covariance' hands over to 'qr' where it would lose accuracy. */
  method?: SvdMethod;
  /** 'none' gives the singular values alone. */
  factors?: F;
}

/** A ≈ U·diag(s)·Vᵀ */
export interface SvdResult<F extends Vectors = 'explicit'>
  extends Pick<LowRankResult, 'rank' | 'converged' | 'error' | 'passes'> {
  U: F extends 'none' ? undefined : Matrix;
  s: FloatArray;
  V: F extends 'none' ? undefined : Matrix;
  method: SvdMethod | 'farPCA-stable' | 'rsvd';
}

type Result = SvdResult<Vectors>;

/** farPCA's power steps work on the side of the columns, so a wide A is transposed, unless that side would be sharded. */
function* farPcaOnShortSide(input: Scaled, options: SvdOptions<Vectors>, budget: number): Task<FarPcaResult> {
  const { map, scale, norm } = input;
  if (map.rows >= map.cols || norm === undefined || map.rowShards)
    return yield* adaptivePca(new Problem(input, options, budget), options);
  const found = yield* adaptivePca(
    new Problem({ map: transposed(map), scale, norm }, options, budget),
    options,
  );
  yield* fixSigns(found.U, found.V);
  return { ...found, U: found.V, V: found.U };
}

/** farPCA makes fewer calls and RBKI fewer products, which counts for more on a large dense matrix. */
function iterationFor({ map, tiles }: Scaled, { tol, accuracy }: SvdOptions<Vectors>): 'farPCA' | 'rbki' {
  if (tol === undefined || accuracy !== undefined) return 'rbki';
  return (map.disk || (tiles?.stored && map.rows * map.cols >= 5e6)) && suitsSquares(tol, map.dtype)
    ? 'rbki'
    : 'farPCA';
}

/** Returns undefined if that would cost more than `budget`. */
function* iterate(
  input: Scaled,
  options: SvdOptions<Vectors>,
  goal: Goal,
  budget: number,
): Task<Result | undefined> {
  const { tol } = options;
  const method = options.method ?? iterationFor(input, options);
  try {
    if (method === 'rbki' && input.tiles && suitsSquares(tol, input.map.dtype)) {
      const found = yield* direct(
        'rbki',
        input,
        goal,
        byGramKrylov(new Problem(input, options, budget), options),
      );
      if (found) return found;
    }
    const { vectors, order } = goal;
    const isFine = tol !== undefined && tol < toleranceFloor(input.map.dtype);
    const columns = method === 'farPCA' ? projectionColumns(options) : krylovColumns(options);
    const driver = (held: Scaled): Task<LowRankResult<Result['method']>> => {
      if (isFine) return fineTolerance(held, options, budget);
      if (method === 'farPCA') return farPcaOnShortSide(held, options, budget);
      return blockKrylov(new Problem(held, options, budget), options);
    };
    const found = yield* withinBudget(input, { columns, order, needsU: vectors === 'both' }, driver);
    const { U, s, V, rank, converged, error } = found;
    return {
      U: vectors === 'both' ? U : undefined,
      s,
      V: vectors === 'none' ? undefined : V,
      rank,
      converged,
      error,
      method: found.method,
    };
  } catch (error) {
    if (error instanceof OverBudget) return undefined;
    throw error;
  }
}

/** An Operator's entries come from its product with the identity on its short side. */
function* withEntries(input: Scaled): Task<Required<Scaled>> {
  if (input.tiles) return input as Required<Scaled>;
  const { map } = input;
  const tall = map.rows < map.cols ? transposed(map) : map;
  const formed = yield* times(tall, yield* identity(map, tall.cols));
  const A = tall === map ? formed : formed.T;
  return { map: storedMap(A), tiles: tilesOf(A), scale: input.scale, norm: yield frobeniusNorm(A) };
}

function* direct(
  method: SvdMethod,
  input: Scaled,
  goal: Goal,
  route: Route = routes[method as DirectMethod],
): Task<Result | undefined> {
  const { map, tiles, scale, norm = 0 } = yield* withEntries(input);
  if (map.disk && method in routes && directRoom(method as DirectMethod, map) > map.disk.room)
    throw tooLarge(
      `a direct SVD of a ${shapeOf(map)} matrix does not fit in the memory that it was opened with; ask for fewer components, by iteration, or raise memory`,
    );
  if (method in routes && gathers(method as DirectMethod, map))
    throw badOption(
      `method '${method}' would gather a sharded ${shapeOf(map)} matrix on one rank; leave method out`,
    );
  const found = yield* svdBy(route, tiles, map, norm, goal);
  if (!found) return undefined;
  const { U, s, V, dropped } = found;
  const error = norm && Math.min(1, dropped / norm);
  const converged = s.length < goal.limit || error <= (goal.tol ?? 1);
  for (let i = 0; i < s.length; i++) s[i] /= scale;
  return { U, s, V, rank: s.length, converged, error, method };
}

/**
 * Iteration is tried first if it promises to be cheaper than the next direct method, and is given that
 * method's cost as its budget. It gives up once what is left of it looks dearer than that.
 */
function* cheapest(input: Scaled, options: SvdOptions<Vectors>, goal: Goal): Task<Result> {
  const cost = (method: DirectMethod) => directCost(method, input.map, goal);
  const exact = gathers('lapack', input.map) || cost('qr') < cost('lapack') ? 'qr' : 'lapack';
  const truncated = options.rank !== undefined || options.tol !== undefined;
  // A full SVD is expected to be backward stable. Components alone are not compared that finely.
  const shortcut = (truncated || goal.vectors === 'right') && cost('covariance') < cost(exact);
  let mayIterate = truncated;
  function* attempt(method: DirectMethod): Task<Result | undefined> {
    const promising = mayIterate && iterationCost(input.map, goal) < cost(method);
    mayIterate &&= !promising;
    return (
      (promising ? yield* iterate(input, options, goal, cost(method)) : undefined) ??
      (yield* direct(method, input, goal))
    );
  }
  return (shortcut ? yield* attempt('covariance') : undefined) ?? ((yield* attempt(exact)) as Result);
}

export function* bestSvd(
  input: Scaled,
  options: SvdOptions<Vectors>,
  vectors: Goal['vectors'],
): Task<Result> {
  const { method, rank, tol, accuracy, order = 'row' } = options;
  if (method === 'farPCA' && accuracy !== undefined)
    throw badOption("farPCA does not iterate to an accuracy: leave it out, or use method: 'rbki'");
  const goal = { limit: rankLimit(input.map, rank), tol, accuracy, order, vectors };
  const truncated = rank !== undefined || tol !== undefined;
  if (!truncated && vectors === 'both')
    checkEntries(heldRows(input.map), input.map.cols, '; pass rank or tol');
  const mustIterate = (truncated && !input.tiles) || gathers('qr', input.map);
  if (method === 'rbki' || method === 'farPCA' || (method === undefined && mustIterate)) {
    if (tol !== undefined) requireNorm(input);
    return (yield* iterate(
      input,
      truncated ? options : { ...options, rank: goal.limit },
      goal,
      Number.POSITIVE_INFINITY,
    )) as Result;
  }
  if (method === undefined) return yield* cheapest(input, options, goal);
  const stored = yield* withEntries(input);
  return (yield* direct(method, stored, goal)) ?? ((yield* direct('qr', stored, goal)) as Result);
}

const checks = {
  ...resultChecks,
  ...truncationChecks,
  seed: check.seed,
  accuracy: check.accuracy,
  method: oneOf(...svdMethods),
  factors: oneOf('explicit', 'none'),
};

function* svdTask(source: unknown, given?: SvdOptions<Vectors>): Task<Result> {
  const options = readOptions('svd', given, checks);
  const input = yield* scaledInput(source);
  return {
    ...(yield* bestSvd(input, options, options.factors === 'none' ? 'none' : 'both')),
    ...passesOver(input.map),
  };
}

/** The thin SVD, or with `rank` or `tol` its leading part. */
export function svd<F extends Vectors = 'explicit'>(
  A: LowRankInput | Sharded,
  options?: SvdOptions<F>,
): SvdResult<F> {
  return runOn('svd', A, (source) => svdTask(source, options), options) as SvdResult<F>;
}

export function svdAsync<F extends Vectors = 'explicit'>(
  A: LowRankInput | Sharded,
  options?: SvdOptions<F>,
): Promise<SvdResult<F>> {
  return runOnAsync('svd', A, (source) => svdTask(source, options), options) as Promise<SvdResult<F>>;
}
