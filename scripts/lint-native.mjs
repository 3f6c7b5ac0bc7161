// Runs clang-format and clang-tidy on native/ and mpi/. With --format, rewrites the files instead.
import { execFile, spawnSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { promisify } from 'node:util';
import { config, nativeFiles } from './native-config.mjs';
import { root, skipWithoutMpi } from './steps.mjs';

const mpiSource = 'mpi/addon.cc';

// Versions differ in how they format, so one is fixed.
const version = 16;
const packages = `clang-format-${version} clang-tidy-${version} libomp-${version}-dev`;

/** @param {string} tool @param {string[]} args */
async function run(tool, args) {
  try {
    await promisify(execFile)(`${tool}-${version}`, args, { cwd: root, maxBuffer: 2 ** 26 });
  } catch (error) {
    const { stdout, stderr } = /** @type {{ stdout: string, stderr: string }} */ (error);
    console.error(stdout + stderr);
    process.exitCode = 1;
  }
}

async function tidy() {
  const flags = [
    ...config.flags(),
    // At its default depth, the analyzer spends minutes on the kernels' unrolled loops.
    ...['-Xclang', '-analyzer-config', '-Xclang', 'max-nodes=20000'],
    ...config.defines().map((define) => `-D${define}`),
    ...config.includes().map((folder, i) => `${i === 0 ? '-I' : '-isystem'}${folder}`),
  ];
  const queue = config.sources();
  const mpi = spawnSync('mpicxx', ['--showme:incdirs'], { encoding: 'utf8' });
  if (mpi.status === 0) {
    queue.push(mpiSource);
    flags.push(
      '-DOMPI_SKIP_MPICXX',
      ...mpi.stdout
        .trim()
        .split(' ')
        .map((folder) => `-isystem${folder}`),
    );
  } else skipWithoutMpi(`clang-tidy on ${mpiSource}`);
  const work = async () => {
    for (let file = queue.pop(); file; file = queue.pop())
      await run('clang-tidy', ['--quiet', file, '--', ...flags]);
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
}

if (
  ['clang-format', 'clang-tidy'].some((tool) => spawnSync(`${tool}-${version}`, ['--version']).status !== 0)
) {
  console.error(`The clang tools are missing. On Debian 12: sudo apt-get install ${packages}`);
  process.exit(1);
}
const files = [...nativeFiles(/\.(cc|h)$/), mpiSource];
if (process.argv.includes('--format')) await run('clang-format', ['-i', ...files]);
else {
  await run('clang-format', ['--dry-run', '--Werror', ...files]);
  await tidy();
}
