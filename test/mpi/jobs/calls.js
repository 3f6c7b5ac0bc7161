// Makes each call of a list on a sharded file.
//
// A `form` turns each rank's rows into a shard of another kind. A `route` overrules the planner, which small matrices
// would never lead to a grid. Only the unbundled modules allow that.
import * as exported from '#lib/index.js';
import { ShardedMatrix, world } from '#lib/mpi/index.js';
import { lstsqOnGrid, problemOf } from '#lib/mpi/lstsq.js';
import { byPipeline } from '#lib/mpi/pipelined.js';
import { byCaqr, byCubes } from '#lib/mpi/qr.js';
import { condensedAcross, rrqrBy } from '#lib/mpi/rrqr.js';
import { solveAcross } from '#lib/mpi/solve.js';
import { lendSource } from '#lib/sources/input.js';
import { input, report } from './report.js';

const rankwise = { ...exported };
const { DiskMatrix, Matrix, SparseMatrix, readMatrix, writeMatrix } = rankwise;

let files = 0;
function onDisk(local) {
  const path = `${process.argv[2]}-${world.rank}-${files++}.npy`;
  writeMatrix(path, local);
  return DiskMatrix.open(path, { memory: 4e6 });
}

function sparse(M) {
  const entries = M.toArray().flatMap((row, i) =>
    row.flatMap((value, j) => (value === 0 ? [] : [[i, j, value]])),
  );
  const [i, j, data] = [0, 1, 2].map((part) => entries.map((entry) => entry[part]));
  return SparseMatrix.fromTriplets(M.rows, M.cols, i, j, M.data.constructor.from(data));
}

const forms = {
  sparse,
  'sparse by columns': (local) => sparse(local.T).T,
  disk: onDisk,
  mixed: (local) => [sparse, (M) => M, onDisk][(world.size - world.rank + 1) % 3](local),
  'dense and sparse': (local) => (world.rank % 2 ? local : sparse(local)),
};

function columnsOf(path, counts) {
  const { matrix } = readMatrix(path);
  const own =
    counts ?? Array.from({ length: world.size }, (_, rank) => Math.ceil((matrix.cols - rank) / world.size));
  const first = own.slice(0, world.rank).reduce((a, b) => a + b, 0);
  return matrix.slice({ cols: [first, first + own[world.rank]] });
}

const routes = {
  *qr(A, route, options) {
    yield* A.normalise();
    return yield* route.grid ? byCaqr(A, route.grid, options) : byCubes(A, route, options);
  },
  *lstsq(A, { grid }, b, options) {
    return yield* lstsqOnGrid(yield* problemOf(A, b, options), grid);
  },
  solve: (A, { grid }, b) => solveAcross(A, b, 'row', grid),
  rrqr: rrqrBy,
  // The pipeline alone, before any exchange of columns.
  *pipeline(A, _route, options) {
    const { R, guess } = yield* byPipeline(A, options, yield* A.measure());
    return { R, accepted: guess };
  },
};

function byRoute(caller, A, route, rest) {
  if (caller in routes)
    return A[lendSource](caller, (source) => routes[caller](source, route, ...rest)).sync(rest.at(-1));
  const lent = (name, driver) =>
    A[lendSource](name, (source) =>
      driver(Object.assign(source, { condensed: (rcond) => condensedAcross(source, rcond, route) })),
    );
  return rankwise[caller]({ [lendSource]: lent }, ...rest);
}

/** Throws on the last rank, at its report of this number. */
function failing(report) {
  let count = 0;
  return () => {
    if (world.rank === world.size - 1 && ++count === report)
      throw Object.assign(new Error('stop'), { code: 'E_OWN' });
  };
}

const results = [];
for (const {
  path,
  counts,
  caller,
  options,
  sides,
  vector,
  weights,
  form,
  route,
  failAt,
  twin = '',
} of input) {
  const open = (file) => ShardedMatrix[`open${twin}`](file, { localRows: counts?.[world.rank] });
  const from = ShardedMatrix[`from${twin}`];
  let A = await (form === 'columns' ? from(columnsOf(path, counts), { axis: 1 }) : open(path));
  if (form in forms) A = await from(forms[form](A.local));
  const b = sides && (await open(sides)).local;
  const own = weights && { weights: weights.slice(A.firstRow, A.firstRow + A.local.rows) };
  const rest = [
    ...(b ? [vector ? b.data : b] : []),
    { ...options, ...own, onProgress: failAt && failing(failAt) },
  ];
  const before = world.traffic();
  let result;
  let error;
  try {
    result = route ? byRoute(caller, A, route, rest) : await rankwise[caller + twin](A, ...rest);
  } catch (thrown) {
    error = `${thrown.code}: ${thrown.code ? thrown.message : thrown.stack}`;
  }
  const after = world.traffic();
  results.push({
    result: caller === 'regress' ? result?.toJSON() : result,
    error,
    place: [
      A.rows,
      A.cols,
      A.dtype,
      ...(form === 'columns' ? [A.firstColumn, A.local.cols] : [A.firstRow, A.local.rows]),
    ],
    hasClasses:
      (form in forms || A.local instanceof Matrix) &&
      (caller !== 'pca' || !result || result instanceof rankwise.PCA),
    ...Object.fromEntries(Object.keys(after).map((name) => [name, after[name] - before[name]])),
  });
}
report(world.rank, results);
