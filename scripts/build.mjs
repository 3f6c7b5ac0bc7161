// Fetches what is missing and builds what is stale. It needs only Node, so it runs on a fresh clone.
//   --bench      also compile bench/
//   --prebuild   build the addon for the package, in prebuilds/, instead of for development
//   --sanitize   also build it with AddressSanitizer and UBSan, in build/sanitize/
import { copyFileSync, existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname } from 'node:path';
import { arch, fetchLibraries } from './libraries.mjs';
import { main, run, step, toolPath } from './steps.mjs';

const has = (/** @type {string} */ flag) => process.argv.includes(flag);
const nativeInputs = [
  'native',
  'CMakeLists.txt',
  ...['native-config', 'libraries', 'complex-kernels'].map((name) => `scripts/${name}.mjs`),
];

/** @param {string} label @param {string} folder @param {string} addon @param {NodeJS.ProcessEnv} env */
function buildWithCmake(label, folder, addon, env) {
  const build = () => {
    run('cmake', ['--version'], { advice: 'Install CMake first, for example: sudo apt-get install cmake' });
    run(toolPath('cmake-js'), ['configure', '--out', folder], { env });
    run(toolPath('cmake-js'), ['build', '--out', folder, '--parallel', String(availableParallelism())], {
      env,
    });
    // A process that has the old addon loaded keeps its copy.
    mkdirSync(dirname(addon), { recursive: true });
    copyFileSync(`${folder}/Release/rankwise.node`, `${addon}.new`);
    renameSync(`${addon}.new`, addon);
  };
  step(label, addon, nativeInputs, build, process.env.RANKWISE_LIBS);
}

/** Any OpenBLAS links, but one with threads of its own ignores our limits, and can hang a process that forks. */
function checkUsersBlas() {
  const env = { ...process.env, PREBUILDS_ONLY: has('--prebuild') ? '1' : '' };
  const blas = run(process.execPath, ['-p', "require('node-gyp-build')('.').describe().blas"], {
    env,
    advice: 'If a library was not found, add -Wl,-rpath,<its folder> to RANKWISE_LIBS.',
  });
  if (blas.includes('USE_OPENMP') && !blas.includes('USE64BITINT')) return;
  throw new Error(
    `RANKWISE_LIBS gave ${blas.trim()}, but rankwise needs a build with USE_OPENMP and 32-bit integers.
Add -L<folder> -Wl,-rpath,<folder> for the folder of one. On Debian it ends in openblas-openmp.`,
  );
}

main(() => {
  // As the `prepare` script, this runs when npm has just installed them.
  if (!has('--prebuild') || !existsSync('node_modules')) {
    const advice = 'Once the registry can be reached, run: npm ci';
    step('Installing npm packages', 'node_modules/.package-lock.json', ['package-lock.json'], () =>
      run('npm', ['ci', '--include=dev', '--ignore-scripts'], { advice }),
    );
  }
  fetchLibraries();

  if (has('--prebuild')) run(process.execPath, ['scripts/prebuild.mjs'], { stdio: ['ignore', 2, 2] });
  else buildWithCmake('Building the addon', 'build/cmake', 'build/Release/rankwise.node', process.env);
  if (process.env.RANKWISE_LIBS && arch === process.arch) checkUsersBlas();
  if (has('--sanitize')) {
    const env = { ...process.env, RANKWISE_SANITIZE: '1' };
    buildWithCmake(
      'Building with sanitizers',
      'build/sanitize/cmake',
      'build/sanitize/build/Release/rankwise.node',
      env,
    );
  }

  // A step that fails must leave no new output, which would pass for current once the edit was undone.
  step('Compiling lib/', 'dist/bundle/index.js', ['lib', 'tsconfig.json', 'scripts/bundle.mjs'], () => {
    rmSync('dist', { recursive: true, force: true });
    run(toolPath('tsc'), []);
    run(process.execPath, ['scripts/bundle.mjs']);
  });
  if (has('--bench'))
    step('Compiling bench/', 'build/bench/main.js', ['bench', 'lib'], () =>
      run(toolPath('tsc'), ['-p', 'bench', '--noEmitOnError']),
    );
});
