// Runs clang-format and clang-tidy on native/ and mpi/. With --format, rewrites the files instead.
import { execFile, spawnSync } from 'node:child_process';
import { promisify } from 'node:util';
import { hostToolchain } from './libraries.mjs';
import { compileFlags, nativeFiles } from './native-config.mjs';
import { onEveryCore, root, skipWithoutMpi } from './steps.mjs';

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
    ...compileFlags(hostToolchain()),
    // At its default depth, the analyzer spends minutes on the kernels' unrolled loops.
    ...['-Xclang', '-analyzer-config', '-Xclang', 'max-nodes=20000'],
  ];
  const queue = nativeFiles(/\.cc$/);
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
  await onEveryCore(queue, (file) => run('clang-tidy', ['--quiet', file, '--', ...flags]));
}

if (
  ['clang-format', 'clang-tidy'].some((tool) => spawnSync(`${tool}-${version}`, ['--version']).status !== 0)
) {
  console.error(`The clang tools are missing. On Debian 12: sudo apt-get install ${packages}`);
  process.exit(1);
}
const files = [...nativeFiles(/\.(cc|h)$/), mpiSource, 'mpi/watch.h', 'scripts/delay-line.cc'];
if (process.argv.includes('--format')) await run('clang-format', ['-i', ...files]);
else {
  await run('clang-format', ['--dry-run', '--Werror', ...files]);
  await tidy();
}
