// Fetches what is missing and builds what is stale. It needs only Node, so it runs on a fresh clone.
//   --bench   also compile bench/
//   --gyp     build the addon with node-gyp instead of cmake-js
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { fetchLibraries, root } from './libraries.mjs';

const addon = 'build/Release/rankwise.node';
const jobs = String(availableParallelism());

/** Runs a command, and shows its output only if it fails.
 * @param {string} command @param {string[]} args @param {string} [advice] */
function run(command, args, advice = '') {
  const { status, error, stdout, stderr } = spawnSync(command, args, {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  if (status === 0) return;
  throw new Error(`${error?.message ?? stdout + stderr}\n${[command, ...args].join(' ')} failed. ${advice}`);
}

/** @param {string} name @param {string[]} args */
function tool(name, ...args) {
  run(join('node_modules', '.bin', name), args);
}

/** @param {string[]} paths @param {string} salt @returns {string} */
function fingerprint(paths, salt) {
  const hash = createHash('sha256').update(salt);
  for (const path of paths) {
    if (statSync(path).isFile()) hash.update(path).update(readFileSync(path));
    else
      hash.update(
        fingerprint(
          readdirSync(path)
            .sort()
            .map((name) => join(path, name)),
          '',
        ),
      );
  }
  return hash.digest('hex');
}

/** Runs `action` unless `output` was made from these same inputs.
 * @param {string} label @param {string} output @param {string[]} inputs @param {() => void} action */
function step(label, output, inputs, action, salt = '') {
  const stamp = `${output}.stamp`;
  const current = fingerprint(inputs, salt);
  if (existsSync(output) && existsSync(stamp) && readFileSync(stamp, 'utf8') === current) return;
  console.error(`${label}…`);
  action();
  writeFileSync(stamp, current);
}

function buildWithCmake() {
  run('cmake', ['--version'], 'Install CMake first, for example: sudo apt-get install cmake');
  tool('cmake-js', 'configure', '--out', 'build/cmake');
  tool('cmake-js', 'build', '--out', 'build/cmake', '--parallel', jobs);
  // A process that has the old addon loaded keeps its copy.
  mkdirSync(dirname(addon), { recursive: true });
  copyFileSync('build/cmake/Release/rankwise.node', `${addon}.new`);
  renameSync(`${addon}.new`, addon);
}

function buildWithGyp() {
  // Node's own headers, where they were installed with it, spare node-gyp a download.
  const prefix = dirname(dirname(process.execPath));
  const headers = existsSync(join(prefix, 'include/node/common.gypi')) ? [`--nodedir=${prefix}`] : [];
  rmSync(addon, { force: true });
  tool('node-gyp', 'configure', 'build', '--jobs', jobs, ...headers);
}

function build() {
  process.chdir(root);
  step('Installing npm packages', 'node_modules/.package-lock.json', ['package-lock.json'], () =>
    run('npm', ['ci', '--include=dev', '--ignore-scripts'], 'Once the registry can be reached, run: npm ci'),
  );
  fetchLibraries();

  const gyp = process.argv.includes('--gyp');
  const nativeInputs = [
    'native',
    'CMakeLists.txt',
    'binding.gyp',
    'scripts/native-config.mjs',
    'scripts/libraries.mjs',
  ];
  step(
    'Building the addon',
    addon,
    nativeInputs,
    gyp ? buildWithGyp : buildWithCmake,
    `${gyp} ${process.env.RANKWISE_LIBS}`,
  );

  step('Compiling lib/', 'dist/index.js', ['lib', 'tsconfig.json', 'scripts/build.mjs'], () => {
    rmSync('dist', { recursive: true, force: true });
    tool('tsc');
    // Node takes about a millisecond to load each module, so the package's entry is one file.
    tool(
      'rolldown',
      'dist/index.js',
      '--file',
      'dist/bundle/index.js',
      '--format',
      'esm',
      '--platform',
      'node',
    );
  });
  if (process.argv.includes('--bench')) {
    step('Compiling bench/', 'build/bench/main.js', ['bench', 'lib'], () => tool('tsc', '-p', 'bench'));
  }
}

try {
  build();
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
