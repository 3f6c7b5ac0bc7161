// Starts MPI jobs on this host, for the benchmark and the tests.
import { execFileSync, type SpawnSyncReturns, spawnSync } from 'node:child_process';

/** The jobs look into /proc. */
export const hasMpi = (): boolean =>
  process.platform === 'linux' &&
  ['mpicxx', 'mpirun'].every((tool) => spawnSync(tool, ['--version']).status === 0);

export function buildMpiAddon(): void {
  execFileSync(process.execPath, ['mpi/build.mjs']);
}

export interface Launch {
  flags?: string[];
  env?: NodeJS.ProcessEnv;
  /** In milliseconds. A job that hangs is ended then, and its result has an `error`. */
  timeout?: number;
  node?: string;
  cwd?: string;
  /** Open MPI's layers for messages. */
  pml?: string;
}

/** Open MPI on this host alone, over shared memory and loopback. */
const settings = {
  // Ranks may outnumber the cores.
  mpi_yield_when_idle: '1',
  plm: 'isolated',
  oob_tcp_if_include: 'lo',
  btl: 'self,vader',
  // Containers forbid the others.
  btl_vader_single_copy_mechanism: 'none',
};

/** mpirun listens on every interface whatever it is told, so where the system allows it gets a network of loopback alone. */
function isolation(): string[] {
  const isAllowed = spawnSync('unshare', ['--net', 'ip', 'link', 'set', 'lo', 'up']).status === 0;
  return isAllowed ? ['unshare', '--net', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh'] : [];
}

/** Runs `node ...args` on each rank. */
export function mpirun(ranks: number, args: string[], launch: Launch = {}): SpawnSyncReturns<string> {
  const { flags = [], env, timeout = 100_000, node = process.execPath, cwd, pml = 'ob1' } = launch;
  const [command, ...words] = [
    ...[...isolation(), 'mpirun', '--allow-run-as-root', '--oversubscribe', '--bind-to', 'none'],
    ...Object.entries({ ...settings, pml }).flatMap((setting) => ['--mca', ...setting]),
  ];
  return spawnSync(command, [...words, ...flags, '-n', String(ranks), node, ...args], {
    cwd,
    encoding: 'utf8',
    env: { ...process.env, OMP_NUM_THREADS: undefined, FORCE_COLOR: undefined, ...env },
    timeout,
  });
}
