// The one list of sources and flags. CMakeLists.txt and binding.gyp both read it:
//   node scripts/native-config.mjs sources | includes | defines | flags | linkFlags | libraries
import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { libraryPaths, root } from './libraries.mjs';

const require = createRequire(import.meta.url);

/** @param {RegExp} pattern @returns {string[]} paths from the project's root */
export function nativeFiles(pattern) {
  const files = readdirSync(join(root, 'native'), { recursive: true, encoding: 'utf8' });
  return files
    .filter((file) => pattern.test(file))
    .map((file) => `native/${file}`)
    .sort();
}

export const config = {
  sources: () => nativeFiles(/\.cc$/),
  includes: () => [
    join(root, 'native'),
    join(require.resolve('node-addon-api/package.json'), '..'),
    require('node-api-headers').include_dir,
    ...libraryPaths().includes,
  ],
  defines: () => ['NAPI_VERSION=8', 'NAPI_CPP_EXCEPTIONS', 'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS'],
  flags: () => [
    ...['-std=c++17', '-O3', '-fopenmp', '-fexceptions', '-ffp-contract=fast', '-fno-math-errno'],
    ...['-fvisibility=hidden', '-ffunction-sections', '-fdata-sections'],
    ...['-Wall', '-Wextra', '-Werror'],
    // Wide vectors only pass between functions that are inlined into one SIMD path.
    '-Wno-psabi',
  ],
  linkFlags: () => [
    '-fopenmp',
    '-Wl,--gc-sections',
    // Another OpenBLAS in the process must not see ours.
    '-Wl,--exclude-libs,ALL',
    // Our threads outlive any Worker that loaded the addon, so it must never be unloaded.
    '-Wl,-z,nodelete',
    // See runtime/fork.cc.
    '-Wl,--wrap=pthread_atfork',
  ],
  libraries: () => [...libraryPaths().libraries, '-lpthread', '-ldl', '-lm'],
};

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  console.log(config[/** @type {keyof typeof config} */ (process.argv[2])]().join('\n'));
}
