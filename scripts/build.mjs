// Fetches what is missing and builds what is stale. It needs only Node, so it runs on a fresh clone.
//   --bench      also compile bench/
//   --prebuild   build the addon for the package, in prebuilds/, instead of for development
//   --no-addon   build no addon, for a package whose prebuilds come from elsewhere
//   --sanitize   also build it with AddressSanitizer and UBSan, in build/sanitize/
import { existsSync, rmSync } from 'node:fs';
import { main, run, step, toolPath } from './steps.mjs';

const has = (/** @type {string} */ flag) => process.argv.includes(flag);

/** Any OpenBLAS links, but one with threads of its own ignores our limits, and can hang a process that forks.
 * @param {string} addon */
function checkUsersBlas(addon) {
  const blas = run(process.execPath, ['-p', `require('./${addon}').describe().blas`], {
    advice: 'If a library was not found, add -Wl,-rpath,<its folder> to RANKWISE_LIBS.',
  });
  if (blas.includes('USE_OPENMP') && !blas.includes('USE64BITINT')) return;
  throw new Error(
    `The build took ${blas.trim()}, but rankwise needs one with USE_OPENMP and 32-bit integers.
Add -L<folder> -Wl,-rpath,<folder> to RANKWISE_LIBS for the folder of one. On Debian it ends in openblas-openmp.`,
  );
}

/** The release's own tools, where this machine can have them without a long build. */
async function pinnedToolchain(/** @type {string} */ target) {
  if (target !== 'linux-x64' || process.env.RANKWISE_LIBS) return undefined;
  const { linuxX64 } = await import('./release/glibc.mjs');
  return linuxX64.toolchain().catch((cause) => {
    const reason = cause.message.trim().split('\n').at(-1);
    console.error(`Using this system's compiler and OpenBLAS, for want of the release's: ${reason}`);
    return undefined;
  });
}

async function buildAddons() {
  // These need the npm packages.
  const { buildAddon, buildPrebuild } = await import('./compile.mjs');
  const { hostTarget, hostToolchain } = await import('./libraries.mjs');
  const toolchain = (has('--prebuild') && (await pinnedToolchain(hostTarget))) || hostToolchain();
  const addon = `${has('--prebuild') ? `prebuilds/${hostTarget}` : 'build/Release'}/rankwise.node`;
  if (has('--prebuild')) await buildPrebuild(toolchain, hostTarget);
  else await buildAddon(toolchain, 'development', addon);
  if (!toolchain.ownsBlas) checkUsersBlas(addon);
  if (has('--sanitize'))
    await buildAddon(
      { ...toolchain, sanitizes: true },
      'sanitize',
      'build/sanitize/build/Release/rankwise.node',
    );
}

main(async () => {
  if (process.env.RANKWISE_IS_BUILT) return;
  // As the `prepare` script, this runs when npm has just installed them.
  if (!has('--prebuild') || !existsSync('node_modules')) {
    const advice = 'Once the registry can be reached, run: npm ci';
    await step('Installing npm packages', 'node_modules/.package-lock.json', ['package-lock.json'], () =>
      run('npm', ['ci', '--include=dev', '--ignore-scripts'], { advice }),
    );
  }
  if (!has('--no-addon')) await buildAddons();

  await step('Compiling lib/', 'dist/bundle/index.js', ['lib', 'tsconfig.json', 'scripts/bundle.mjs'], () => {
    rmSync('dist', { recursive: true, force: true });
    run(toolPath('tsc'), []);
    run(process.execPath, ['scripts/bundle.mjs']);
  });
  if (has('--bench'))
    await step('Compiling bench/', 'build/bench/main.js', ['bench', 'lib'], () =>
      run(toolPath('tsc'), ['-p', 'bench', '--noEmitOnError']),
    );
});
