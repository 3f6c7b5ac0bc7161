// `rrqr`, `rank` and `nullSpace` of a sharded matrix. The ranks reduce it to a triangle, with pivots, and every rank then
// finishes on that as one process would.
import { defaultRcond, inversePermutation } from '../core/arrays.js';
import { oneOf } from '../core/checks.js';
import { shortSide } from '../core/description.js';
import { badOption } from '../core/errors.js';
import { columnsOf, type Matrix } from '../core/matrix.js';
import { rankLimit } from '../core/options.js';
import { largestOf } from '../core/vectors.js';
import { streamedTriangle } from '../factor/qr/streamed.js';
import { gapAt } from '../factor/rrqr/rank.js';
import {
  type RrqrOptions,
  type RrqrResult,
  readRrqrOptions,
  repair,
  rrqrChecks,
  rrqrMethods,
  rrqrTask,
  searchIn,
  summarise,
} from '../factor/rrqr/rrqr.js';
import { pivotsAbove } from '../factor/rrqr/tournament.js';
import { Triangle } from '../factor/rrqr/triangle.js';
import type { Factors } from '../factor/workspace.js';
import { copyOf, packed, product } from '../kernels/dense.js';
import { permuteColumns } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { loadWhole } from '../sources/source.js';
import { carrqr } from './grid/carrqr.js';
import { Tiles } from './grid/tiles.js';
import { bestRoute, type Grid, type Route } from './model.js';
import { byPipeline, type Reduced } from './pipelined.js';
import { deliverQ, formsQ } from './qr.js';
import type { Shards } from './shards.js';

type Options = RrqrOptions<Factors>;

const checks = { ...rrqrChecks, method: oneOf(...rrqrMethods, 'pipelined') };

/** The winners of each tournament on a triangle that every rank holds. */
const triangleBlock = 32;

/** TSQR comes first if A is tall enough, since a tournament needs only R, and then takes no message. */
function tournamentRoutes(A: Shards): ('tsqr' | 'carrqr')[] {
  const hasTriangle = A.axis === 0 && A.rows >= A.cols;
  if (!hasTriangle) A.requireMemory('this call on a wide A');
  return !hasTriangle ? ['carrqr'] : A.storage.kind === 'disk' ? ['tsqr'] : ['tsqr', 'carrqr'];
}

function* afterTsqr(A: Shards, options: Options, withQ: boolean): Task<RrqrResult<Factors>> {
  const { method = 'tournament', order = 'row', rank } = options;
  const left = withQ ? yield* loadWhole(A, 'col') : undefined;
  const R = yield* copyOf(yield* left ? A.ranks.qr(left) : streamedTriangle(A), order, 1 / A.scale);
  const rcond = rank === undefined ? (options.rcond ?? defaultRcond(A)) : undefined;
  const found = yield* rrqrTask(R, { ...options, method, rcond, overwrite: true });
  return {
    ...found,
    Q: left && (yield* product(left, found.Q as Matrix, order)),
    R: yield* packed(found.R, order),
  };
}

function* byCarrqr(A: Shards, grid: Grid, steps: number, options: Options, norm: number): Task<Reduced> {
  const M = yield* Tiles.of(A.call, A.part, A.dealing, grid);
  const search = searchIn(A, [largestOf(yield* M.columnNorms()), norm], options);
  const { qr, perm } = yield* carrqr(M, steps);
  const beyond = steps < shortSide(A) ? yield* M.trailingNorm(steps) : undefined;
  const R = yield* M.wholeUpper(steps);
  function* formQ(): Task<Matrix> {
    yield* qr.form(steps);
    return yield* deliverQ(A, [M.from(0, 0, steps), M.dealing(steps)], options);
  }
  return { R, perm, search, guess: pivotsAbove(R, search.floor), beyond, formQ };
}

/** The columns to reduce. Exchanges need all of R, which tournaments spare where that is much larger than the result. */
const stepsFor = (A: Shards, { rank = shortSide(A), method = 'tournament' }: Options): number =>
  method === 'tournament' && 2 * rank < shortSide(A) ? rank : shortSide(A);

export function* rrqrBy(A: Shards, route: Route, options: Options): Task<RrqrResult<Factors>> {
  const { rank, order = 'row' } = options;
  const [withQ, norm] = [formsQ(A, options), yield* A.normalise()];
  if (route.method === 'tsqr') return yield* afterTsqr(A, options, withQ);
  const { search, guess, beyond, ...found } = yield* 'grid' in route
    ? byCarrqr(
        A,
        { ...route.grid, block: options.blockSize ?? route.grid.block },
        stepsFor(A, options),
        options,
        norm,
      )
    : byPipeline(A, options, norm);

  const method = route.method === 'pipelined' ? route.method : (options.method ?? 'tournament');
  const T = new Triangle(found.R, found.perm, search.random);
  const gap = yield* beyond === undefined ? repair(T, search, { method, rank, guess }) : gapAt(T, T.R.rows);
  const { R, ...summary } = yield* summarise(T, gap, { norm, scale: A.scale, beyond }, rank);
  const Q = withQ ? yield* found.formQ() : undefined;
  if (Q) yield* T.rotations.replay(Q.T, false);
  return {
    Q: Q && (yield* packed(columnsOf(Q, 0, R.rows), order)),
    R: yield* packed(R, order),
    ...summary,
    method,
  };
}

export function rrqrAcross(A: Shards, given?: Options): Task<RrqrResult<Factors>> {
  const options = readRrqrOptions(given, checks);
  const { method, rank, blockSize } = options;
  rankLimit(A, rank);
  if (method === 'pipelined') A.requireMemory("the method 'pipelined'");
  if (method === 'pipelined' && blockSize !== undefined)
    throw badOption("the method 'pipelined' takes no blockSize");
  const ring =
    method === 'pipelined' || (!method && A.axis === 1 && blockSize === undefined)
      ? (['pipelined'] as const)
      : [];
  const job = {
    ...A.job,
    withQ: formsQ(A, options),
    gather: true,
    pivots: true,
    steps: stepsFor(A, options),
  };
  return rrqrBy(
    A,
    bestRoute([...ring, ...(method === 'pipelined' ? [] : tournamentRoutes(A))], job),
    options,
  );
}

/** The rows of a pivoted QR, until the rest is too small to move a singular value across rcond·σ₁. */
export function* condensedAcross(
  A: Shards,
  rcond: number,
  route: Route = bestRoute(tournamentRoutes(A), { ...A.job, gather: true, pivots: true }),
): Task<Matrix> {
  yield* A.normalise();
  const M =
    'grid' in route
      ? yield* Tiles.of(A.call, A.part, A.dealing, route.grid)
      : Tiles.alone(A.call, yield* streamedTriangle(A), triangleBlock);
  const negligible = (Math.min(rcond, defaultRcond(A)) * largestOf(yield* M.columnNorms())) / 4;
  const { perm, count } = yield* carrqr(M, shortSide(A), negligible);
  const R = 'grid' in route ? yield* M.wholeUpper(count) : (yield* M.upper(count)).local;
  yield permuteColumns(R, inversePermutation(perm));
  return R;
}
