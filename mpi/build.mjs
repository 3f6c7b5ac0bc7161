// Builds the addon of rankwise/mpi against the system's MPI. It runs in an installed package, so it needs only Node.
//   MPICXX        the compiler wrapper. Default: mpicxx
//   NODE_INCLUDE  the folder of node_api.h. Default: that of this Node
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** @param {string} message @returns {never} */
function fail(message) {
  console.error(`rankwise/mpi was not built: ${message}`);
  process.exit(1);
}

function nodeHeaders() {
  const folder = process.env.NODE_INCLUDE ?? join(dirname(process.execPath), '../include/node');
  if (existsSync(join(folder, 'node_api.h'))) return folder;
  try {
    return createRequire(import.meta.url)('node-api-headers').include_dir;
  } catch {
    fail(
      `there is no node_api.h in ${folder}. Set NODE_INCLUDE to its folder, or run: npm install node-api-headers`,
    );
  }
}

const [source, addon] = ['addon.cc', '../build/mpi.node'].map((path) =>
  fileURLToPath(new URL(path, import.meta.url)),
);
const compiler = process.env.MPICXX ?? 'mpicxx';
const flags = [
  ...['-std=c++17', '-O2', '-Wall', '-Wextra', '-pthread', '-shared', '-fPIC', '-fvisibility=hidden'],
  ...['-DNAPI_VERSION=8', '-DOMPI_SKIP_MPICXX', '-DMPICH_SKIP_MPICXX', `-I${nodeHeaders()}`],
  process.platform === 'darwin' ? '-Wl,-undefined,dynamic_lookup' : '-Wl,-z,nodelete',
];

mkdirSync(dirname(addon), { recursive: true });
// A job that has the old addon loaded keeps its copy.
const fresh = `${addon}.${process.pid}`;
const { status, error } = spawnSync(compiler, [...flags, source, '-o', fresh], { stdio: 'inherit' });
if (error)
  fail(
    `${compiler} could not be run. Install MPI (Debian: sudo apt-get install g++ libopenmpi-dev openmpi-bin), or set MPICXX.`,
  );
if (status !== 0) fail(`${compiler} failed.`);
renameSync(fresh, addon);
console.log(`Built ${addon}`);
