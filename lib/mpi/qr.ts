// `qr` of a sharded matrix. A tall one takes the methods of one process, with sums across the ranks.
import { boolean, oneOf } from '../core/checks.js';
import { badOption } from '../core/errors.js';
import { diagonalSigns, type Matrix, rowsOf } from '../core/matrix.js';
import { type ResultOptions, readOptions } from '../core/options.js';
import { scratchMap } from '../core/scratch.js';
import { inWorkspace, type QrOptions, type QrResult } from '../factor/qr/qr.js';
import { streamedTriangle } from '../factor/qr/streamed.js';
import { type Factors, factorChecks } from '../factor/workspace.js';
import { columnNormsOf, copyOf, divideColumns, packed, zeros } from '../kernels/dense.js';
import { unitScale } from '../kernels/inputs.js';
import { axpby, scaleColumns } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import type { QrRequest } from '../plan/qr.js';
import { sourceOf } from '../sources/stored.js';
import { place } from './addon.js';
import { byRows, Cyclic, type Dealing, indicesOf, partsOf, Runs } from './dealing.js';
import { Caqr } from './grid/caqr.js';
import { Cube } from './grid/cube.js';
import { Tiles } from './grid/tiles.js';
import { bestGrid, bestRoute, type Grid } from './model.js';
import { gatherWhole, redeal } from './redeal.js';
import type { Shards } from './shards.js';

type Options = QrOptions<Factors>;

const checks = {
  ...factorChecks,
  method: oneOf('tsqr', 'choleskyQR2', 'gramSchmidt', 'rpCholeskyQR', 'choleskyQR2-3d', 'caqr'),
  gather: boolean,
};

/** Whether Q is to be formed. */
export function formsQ(A: Shards, { factors = 'explicit' }: Pick<Options, 'factors'>): boolean {
  if (factors === 'implicit')
    throw badOption("a ShardedMatrix has no implicit Q: use factors: 'explicit' or 'none'");
  if (factors === 'explicit') A.requireMemory("a Q, which factors: 'none' leaves out,");
  return factors === 'explicit';
}

/** This rank's part of a matrix, and how all of that is dealt out. */
type Dealt = [own: Matrix, dealing: Dealing];

/** The rows of a Q that go with the rank's rows of A, or an even share of them if A is dealt out by columns. */
export function deliverQ(A: Shards, [own, from]: Dealt, { order = 'row' }: ResultOptions): Task<Matrix> {
  const rows = A.axis === 0 ? A.ranks.runs : Runs.even(A.rows);
  return redeal(A.call, sourceOf(own), from, byRows(rows, from.cols.length), order);
}

function* deliverR(A: Shards, [own, from]: Dealt, { gather = true, order = 'row' }: Options): Task<Matrix> {
  yield axpby(1 / A.scale, own, 0, own);
  if (gather) return yield* packed(yield* gatherWhole(A.call, own, from), order);
  return yield* redeal(A.call, sourceOf(own), from, byRows(Runs.even(A.cols), A.cols), order);
}

function* triangleOf(A: Shards, M: Tiles, signs: Float64Array, options: Options): Task<Matrix> {
  const R = yield* M.upper(A.cols);
  yield* R.T.scaleColumns(signs);
  return yield* deliverR(A, [R.local, R], options);
}

export function* byCaqr(A: Shards, grid: Grid, options: Options): Task<QrResult<Factors>> {
  const M = yield* Tiles.of(A.call, A.part, A.dealing, grid);
  const qr = new Caqr(M);
  yield* qr.reduce(A.cols);
  const signs = (yield* M.diagonal(A.cols)).map((pivot) => (pivot < 0 ? -1 : 1));
  const R = yield* triangleOf(A, M, signs, options);
  if (options.factors === 'none') return { Q: undefined, R, method: 'caqr' };
  yield* qr.form(A.cols);
  yield* M.scaleColumns(signs);
  return { Q: yield* deliverQ(A, [M.local, M.dealing(A.cols)], options), R, method: 'caqr' };
}

/** There is no result if A is too ill conditioned. */
export function* byCubes(
  A: Shards,
  { c, d }: { c: number; d: number },
  options: Options,
): Task<QrResult<Factors> | undefined> {
  const { call, ranks, cols: n } = A;
  const cols = new Cyclic(n, c);
  const layer = { rows: Runs.even(A.rows, d), cols };
  const own = yield* redeal(call, A.part, A.dealing, layer);
  const [held, columns] = [partsOf(layer, place.rank), indicesOf(cols, place.rank % c)];
  const lengths = new Float64Array(n);
  for (const [at, length] of (yield* columnNormsOf(own)).entries()) lengths[columns[at]] = length;
  const whole = yield* ranks.norms(lengths);
  const scales = scratchMap(columns, (j) => unitScale(whole[j], A.dtype));
  if (held) yield scaleColumns(own, scales);

  const isIdle = place.rank >= c * c * d;
  const found = isIdle ? { Q: own, R: zeros(A, 0, 0) } : yield* new Cube(call, c, d).qr(own, n);
  const [failures] = yield* ranks.totals([Number(!found)]);
  if (!found || failures > 0) return undefined;
  if (held) yield divideColumns(found.R, scales);
  const R = yield* deliverR(A, [found.R, { rows: cols, cols }], options);
  const Q = options.factors === 'none' ? undefined : yield* deliverQ(A, [found.Q, layer], options);
  return { Q, R, method: 'choleskyQR2-3d' };
}

/** R alone, from one pass over blocks of the shard. */
function* byStreaming(A: Shards, { order = 'row' }: Options): Task<QrResult<Factors>> {
  yield* A.normalise();
  const R = yield* streamedTriangle(A);
  yield scaleColumns(R.T, diagonalSigns(R));
  return { Q: undefined, R: yield* copyOf(R, order, 1 / A.scale), method: 'tsqr' };
}

/** Every rank keeps its rows, and gets all of R. */
function* whereItLies(A: Shards, method: QrRequest['method'], options: Options): Task<QrResult<Factors>> {
  const streams = options.factors === 'none' && method === 'tsqr';
  const found = yield* streams ? byStreaming(A, options) : inWorkspace(A, { ...options, method });
  if (options.gather !== false) return found;
  const share = Runs.even(A.cols);
  const [first, end] = [place.rank, place.rank + 1].map((rank) => share.indexAt(rank, 0));
  return { ...found, R: yield* copyOf(rowsOf(found.R, first, end), found.R.order) };
}

export function* qrAcross(A: Shards, given: unknown): Task<QrResult<Factors>> {
  const options = readOptions('qr', given as Omit<Options, 'full'>, checks);
  A.requireTall();
  const job = { ...A.job, withQ: formsQ(A, options), gather: options.gather ?? true };
  const { method } = options;
  if (method && method !== 'caqr' && method !== 'choleskyQR2-3d')
    return yield* whereItLies(A, method, options);

  const inPlace = job.withQ || A.storage.kind === 'dense' ? 'choleskyQR2' : 'tsqr';
  const moving = A.storage.kind === 'disk' ? [] : (['choleskyQR2-3d', 'caqr'] as const);
  const route = bestRoute(method ? [method] : [inPlace, ...moving], job);
  if ('c' in route && route.c === 1) {
    const found = yield* whereItLies(A, 'choleskyQR2', options);
    return found.method === 'choleskyQR2' ? { ...found, method: route.method } : found;
  }
  if (route.method === 'tsqr' || route.method === 'choleskyQR2')
    return yield* whereItLies(A, route.method, options);
  A.requireMemory(`the method '${route.method}'`);
  yield* A.normalise();
  const found = 'c' in route ? yield* byCubes(A, route, options) : undefined;
  return found ?? (yield* byCaqr(A, bestGrid('caqr', job), options));
}
