// The one list of sources and flags. CMakeLists.txt and binding.gyp both read it:
//   node scripts/native-config.mjs sources | includes | defines | flags | linkFlags | libraries
import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { libraryPaths } from './libraries.mjs';
import { root } from './steps.mjs';

const require = createRequire(import.meta.url);

/** @param {RegExp} pattern @returns {string[]} paths from the project's root */
export function nativeFiles(pattern) {
  const files = readdirSync(join(root, 'native'), { recursive: true, encoding: 'utf8' });
  return files
    .filter((file) => pattern.test(file))
    .map((file) => `native/${file}`)
    .sort();
}

// V8's objects have no type information, so their virtual calls cannot be checked.
const sanitizers = process.env.RANKWISE_SANITIZE
  ? ['-fsanitize=address,undefined', '-fno-sanitize=vptr', '-fno-sanitize-recover=all']
  : [];

const wrappedBlas =
  'gemm gemv symv trmv ger syr2 syr2k trmm trsm laed4 lasd4 lasq3 lapy2 copy swap nrm2 lasr lasd3 laed3'.split(
    ' ',
  );

/** @type {Record<string, string[]>} */
const linkFlags = {
  linux: [
    '-fopenmp',
    '-Wl,--gc-sections',
    // Another OpenBLAS in the process must not see ours.
    `-Wl,--version-script=${join(root, 'native/exports.map')}`,
    // libgomp is looked for beside the addon. In a file, the $ of that path is safe from make and the shell.
    `-Wl,@${join(root, 'native/origin.ldflags')}`,
    // Our threads outlive any Worker that loaded the addon, so it must never be unloaded.
    '-Wl,-z,nodelete',
    // See runtime/wrapped.cc.
    '-Wl,--wrap=pthread_atfork,--wrap=getenv,--wrap=hypot,--wrap=hypotf',
    // See runtime/team.cc, runtime/wrapped-blas.cc and kernels/factor/wrapped-steps.cc.
    '-Wl,--wrap=GOMP_parallel',
    ...wrappedBlas.map((name) => `-Wl,--wrap=s${name}_,--wrap=d${name}_`),
    // A system with the oldest glibc that we allow has an older libstdc++ than ours.
    ...(sanitizers.length > 0 ? sanitizers : ['-static-libstdc++']),
  ],
  darwin: [
    '-Wl,-dead_strip,-undefined,dynamic_lookup,-exported_symbol,_n*_module_*',
    '-Wl,-dead_strip_dylibs',
    '-static-libstdc++',
    '-static-libgcc',
  ],
  win32: ['-static', '-s', '-Wl,--gc-sections'],
};

export const config = {
  sources: () => nativeFiles(/\.cc$/),
  includes: () => [
    join(root, 'native'),
    join(require.resolve('node-addon-api/package.json'), '..'),
    require('node-api-headers').include_dir,
    ...libraryPaths().includes,
  ],
  defines: () => [
    'NAPI_VERSION=8',
    'NAPI_CPP_EXCEPTIONS',
    'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS',
    '_USE_MATH_DEFINES',
    ...(process.env.RANKWISE_LIBS ? [] : ['RANKWISE_OWN_OPENBLAS']),
  ],
  flags: () => [
    ...['-std=c++17', '-O3', '-fopenmp', '-fexceptions', '-ffp-contract=fast', '-fno-math-errno'],
    ...['-fvisibility=hidden', '-ffunction-sections', '-fdata-sections'],
    ...['-Wall', '-Wextra'],
    // Wide vectors only pass between functions that are inlined into one SIMD path.
    '-Wno-psabi',
    // Windows does not align the stack for them.
    ...(process.platform === 'win32' ? ['-Wa,-muse-unaligned-vector-move'] : []),
    ...(sanitizers.length > 0 ? [...sanitizers, '-O1', '-Wno-error'] : []),
  ],
  linkFlags: () => linkFlags[process.platform],
  libraries: () => [
    ...libraryPaths().libraries,
    '-lpthread',
    '-lm',
    ...(process.platform === 'linux' ? ['-ldl'] : []),
  ],
};

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  console.log(config[/** @type {keyof typeof config} */ (process.argv[2])]().join('\n'));
}
