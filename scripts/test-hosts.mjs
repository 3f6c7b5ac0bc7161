// Runs test/mpi with each rank on a host of its own, over TCP. It needs Linux, iproute2 and root.
//   --mpi system|mpich    the one that MPIRUN and MPICXX name, or else `mpirun`; or MPICH from conda-forge. Default: both
//   --delay MILLISECONDS  what each link adds in each direction. Two links lie between two ranks. Default: 0
// Other arguments go to Vitest in place of `test/mpi`, and its options come after `--`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, renameSync, rmSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { condaEnvironment } from './conda.mjs';
import { obstacle, withHosts } from './hosts.mjs';
import { main, toolPath } from './steps.mjs';

/** The environment that chooses each MPI. */
const implementations = {
  system: () => ({}),
  mpich() {
    const folder = condaEnvironment('mpich', ['mpich=5.0']);
    return {
      MPIRUN: `${folder}/bin/mpirun`,
      MPICXX: `${folder}/bin/mpicxx`,
      MPICH_CXX: `g++ -Wl,-rpath,${folder}/lib`,
    };
  },
};

/** A signal stops the tests, and leaves this process to clear up. */
const interruption = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
  process.on(signal, () => interruption.abort(new Error(`Stopped by ${signal}.`)));

/** @param {string[]} args @param {NodeJS.ProcessEnv} env */
async function passes(args, env) {
  interruption.signal.throwIfAborted();
  // In a group of its own, so that its workers can be ended with it.
  const vitest = spawn(toolPath('vitest'), ['run', ...args], {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'inherit', 'inherit'],
    detached: true,
  });
  interruption.signal.onabort = () => process.kill(-Number(vitest.pid), 'SIGKILL');
  const [code] = await once(vitest, 'exit');
  interruption.signal.onabort = null;
  interruption.signal.throwIfAborted();
  return code === 0;
}

/** The tests build the addon for the MPI that they run on. @param {() => Promise<void>} work */
async function keepingAddon(work) {
  const [addon, kept] = ['build/mpi.node', 'build/mpi.node.kept'];
  if (existsSync(addon)) renameSync(addon, kept);
  try {
    await work();
  } finally {
    rmSync(addon, { force: true });
    if (existsSync(kept)) renameSync(kept, addon);
  }
}

main(async () => {
  const { values, positionals } = parseArgs({
    options: { mpi: { type: 'string' }, delay: { type: 'string', default: '0' } },
    allowPositionals: true,
  });
  const delay = Number(values.delay);
  if (!(delay >= 0 && delay < Infinity)) throw new Error(`--delay takes milliseconds, not ${values.delay}`);
  const chosen = Object.entries(implementations).filter(([mpi]) => mpi === (values.mpi ?? mpi));
  if (chosen.length === 0) throw new Error(`--mpi takes system or mpich, not ${values.mpi}`);
  const reason = obstacle(delay);
  if (reason) return console.error(`Skipped: the tests on several hosts need network namespaces. ${reason}`);

  const args = positionals.length > 0 ? positionals : ['test/mpi'];
  for (const [mpi, choose] of chosen)
    await keepingAddon(() =>
      withHosts(delay, async (prefix) => {
        console.log(`The ${mpi} MPI on the hosts ${prefix}-*, with ${delay} ms on each link`);
        const env = { ...choose(), RANKWISE_TEST_HOSTS: prefix, RANKWISE_TEST_DELAY: String(delay) };
        if (!(await passes(args, env))) process.exitCode = 1;
      }),
    );
});
