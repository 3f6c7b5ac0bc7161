// One rank of the MPI counts. It prints a line of JSON for each job that it is given.
import { readFileSync, writeFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { asColumn, rowsOf } from '#lib/core/matrix.js';
import type { RunOptions } from '#lib/core/options.js';
import { farPCA, interpolative, lstsq, pca, qr, rbki, rpCholeskyQR, rrqr, solve } from '#lib/index.js';
import { callNow } from '#lib/mpi/call.js';
import { Runs } from '#lib/mpi/dealing.js';
import { ShardedMatrix, world } from '#lib/mpi/index.js';
import { gaussian, geometric, withSpectrum } from './gallery.js';

export interface Count extends ReturnType<typeof world.traffic> {
  job: string;
  /** In bytes, beyond the shard: the most that arrays in use took at any report of progress, and the process's own peak. */
  held: number;
  peak: number;
  /** What the job itself returns. */
  value: number;
}

const [m, n] = process.argv.slice(2, 4).map(Number);
const runs = Runs.even(m);
const [first, count] = [runs.indexAt(world.rank, 0), runs.count(world.rank)];
const A = ShardedMatrix.from(
  m > n
    ? rowsOf(withSpectrum(m, n, geometric(n, 1e6)), first, first + count)
    : gaussian(count, n, world.rank),
);
const b = gaussian(count, 1, world.size + world.rank).data;

function by(method: string, result: { method: string }): void {
  if (result.method !== method) throw new Error(`${result.method} ran in place of ${method}`);
}

/** The seconds that a message of so many numbers takes between the first two ranks. */
function oneWay(words: number, trips: number): number {
  const [other, message] = [1 - world.rank, [asColumn(new Float64Array(words))]];
  return callNow('a round trip', function* (call) {
    yield* call.beginExchange('messages');
    const times: number[] = [];
    for (let trip = 0; trip < trips; trip++) {
      const start = performance.now();
      if (world.rank === 0) yield* call.send(other, message);
      yield* call.receive(other);
      if (world.rank === 1) yield* call.send(other, message);
      times.push((performance.now() - start) / 2000);
    }
    return times.sort((x, y) => x - y)[trips >> 1];
  });
}

const jobs = {
  tsqr: (run) => by('tsqr', qr(A, { ...run, method: 'tsqr' })),
  choleskyQR2: (run) => by('choleskyQR2', qr(A, { ...run, method: 'choleskyQR2' })),
  gramSchmidt: (run) => by('gramSchmidt', qr(A, { ...run, method: 'gramSchmidt' })),
  rpCholeskyQR: (run) => by('rpCholeskyQR', rpCholeskyQR(A, run)),
  tallLstsq: (run) => void lstsq(A, b, run),
  rbki: (run) => void rbki(A, { ...run, rank: 10, blockSize: 8 }),
  farPCA: (run) => void farPCA(A, { ...run, tol: 0.1, blockSize: 24 }),
  pca: (run) => by('covariance', pca(A, { ...run, components: 10 })),
  solve: (run) => void solve(A, b, run),
  lstsq: (run) => by('caqr', lstsq(A, b, { ...run, method: 'caqr' })),
  caqr: (run) => by('caqr', qr(A, { ...run, method: 'caqr', gather: false })),
  cubes: (run) => by('choleskyQR2-3d', qr(A, { ...run, method: 'choleskyQR2-3d', gather: false })),
  carrqr: (run) => by('tournament', rrqr(A, { ...run, rank: n / 4, factors: 'none' })),
  tournament: (run) => by('tournament', interpolative(A, { ...run, rank: n / 64 })),
  pipelined: (run) => by('pipelined', rrqr(A, { ...run, method: 'pipelined', factors: 'none' })),
  latency: () => oneWay(1, 2001),
  transfer: () => oneWay(2 ** 18, 51),
} satisfies Record<string, (run: RunOptions) => unknown>;

export type JobName = keyof typeof jobs;

setFlagsFromString('--expose-gc');
const collect: () => void = runInNewContext('gc');
const status = (field: string) =>
  1024 * Number(readFileSync('/proc/self/status', 'utf8').split(`${field}:`)[1].split('kB')[0]);

/** The second collection waits for the first to have freed its arrays. */
function arraysInUse(): number {
  collect();
  collect();
  return process.memoryUsage().arrayBuffers;
}

// Collecting would lower the process's peak, so a run measures one or the other.
const [, , , , measure, ...names] = process.argv;
for (const job of names as JobName[]) {
  const [before, shard, resident] = [world.traffic(), arraysInUse(), status('VmRSS')];
  let [held, reports] = [0, 0];
  // Reports 1, 2, 4, 8 and so on of each phase see the largest arrays, since those shrink as a phase goes on.
  let latest = '';
  const onProgress = ({ phase }: { phase: string }) => {
    [reports, latest] = [phase === latest ? reports + 1 : 1, phase];
    if (measure === 'held' && Number.isInteger(Math.log2(reports)))
      held = Math.max(held, arraysInUse() - shard);
  };
  if (measure === 'peak') writeFileSync('/proc/self/clear_refs', '5');
  const value = Number(jobs[job]({ onProgress }));
  const after = world.traffic();
  const [reductions, messages, bytes] = (['reductions', 'messages', 'bytes'] as const).map(
    (name) => after[name] - before[name],
  );
  console.log(
    JSON.stringify({
      job,
      reductions,
      messages,
      bytes,
      held,
      peak: status('VmHWM') - resident,
      value,
    } satisfies Count),
  );
}
