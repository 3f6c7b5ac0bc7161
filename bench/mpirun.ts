// Starts MPI jobs for the benchmark and the tests. This is the one place that knows the launchers.
// MPIRUN names another launcher than `mpirun`, and MPICXX the compiler wrapper that goes with it.
import { execFileSync, type SpawnSyncReturns, spawnSync } from 'node:child_process';
import { resolve } from 'node:path';

/** What the names of the namespaces from scripts/hosts.mjs begin with, if each rank is to have one. */
export const hosts = process.env.RANKWISE_TEST_HOSTS;

const launcher = process.env.MPIRUN ?? 'mpirun';
const versionOf = (tool: string) => spawnSync(tool, ['--version'], { encoding: 'utf8' });

/** Hydra is MPICH's launcher. Any other is taken for Open MPI's. */
export const isMpich = (): boolean => /HYDRA/.test(versionOf(launcher).stdout);

/** The jobs look into /proc. */
export const hasMpi = (): boolean =>
  process.platform === 'linux' &&
  [process.env.MPICXX ?? 'mpicxx', launcher].every((tool) => versionOf(tool).status === 0);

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
  /** Open MPI's transports on one host. */
  btl?: string;
}

const agent = resolve('bench/enter-host.sh');
const subnet = '10.0.0.0/24';
const addresses = (ranks: number) => Array.from({ length: ranks }, (_, rank) => `10.0.0.${rank + 1}`).join();

function openMpiFlags(ranks: number, { pml = 'ob1', btl = 'self,vader' }: Launch): string[] {
  const overTcp = {
    plm_rsh_agent: agent,
    // Every host answers to the launcher itself, as under MPICH.
    plm_rsh_no_tree_spawn: '1',
    routed: 'direct',
    oob_tcp_if_include: subnet,
    btl: 'self,tcp',
    btl_tcp_if_include: subnet,
  };
  const overMemory = {
    plm: 'isolated',
    oob_tcp_if_include: 'lo',
    btl,
    btl_tcp_if_include: 'lo',
    // Containers forbid the others.
    btl_vader_single_copy_mechanism: 'none',
  };
  // Ranks may outnumber the cores.
  const settings = { pml, mpi_yield_when_idle: '1', ...(hosts ? overTcp : overMemory) };
  return [
    ...['--allow-run-as-root', '--oversubscribe', '--bind-to', 'none'],
    ...Object.entries(settings).flatMap((setting) => ['--mca', ...setting]),
    ...(hosts ? ['--host', addresses(ranks)] : []),
  ];
}

function mpichFlags(ranks: number): string[] {
  if (!hosts) return ['-launcher', 'fork', '-genv', 'UCX_TLS', 'self,posix'];
  return [
    ...['-launcher', 'rsh', '-launcher-exec', agent, '-iface', 'switch', '-hosts', addresses(ranks)],
    ...['-genv', 'UCX_TLS', 'self,tcp', '-genv', 'UCX_NET_DEVICES', 'eth0'],
  ];
}

/** A launcher listens on every interface whatever it is told, so where the system allows it gets a network of its own. */
function isolation(): string[] {
  if (hosts) return ['ip', 'netns', 'exec', `${hosts}-hub`];
  const isAllowed = spawnSync('unshare', ['--net', 'ip', 'link', 'set', 'lo', 'up']).status === 0;
  return isAllowed ? ['unshare', '--net', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh'] : [];
}

/** Runs `node ...args` on each rank. */
export function mpirun(ranks: number, args: string[], launch: Launch = {}): SpawnSyncReturns<string> {
  const { flags = [], env, timeout = 100_000, node = process.execPath, cwd } = launch;
  const [command, ...words] = [
    ...isolation(),
    launcher,
    ...(isMpich() ? mpichFlags(ranks) : openMpiFlags(ranks, launch)),
  ];
  return spawnSync(command, [...words, ...flags, '-n', String(ranks), node, ...args], {
    cwd,
    encoding: 'utf8',
    // A rank that is alone on its host would take every core of the machine.
    env: { ...process.env, OMP_NUM_THREADS: hosts && '1', FORCE_COLOR: undefined, ...env },
    timeout,
  });
}
