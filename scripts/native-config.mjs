// The one list of the addon's sources and flags, for every system and compiler.
import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { root } from './steps.mjs';

/**
 * What builds the addon for one system.
 * @typedef {object} Toolchain
 * @property {'linux' | 'darwin' | 'win32'} os
 * @property {string[]} compiler GCC, or Clang for macOS, with any flags that choose the target
 * @property {string[]} [includes]
 * @property {string[]} [libraries] in link order, with their flags
 * @property {boolean} [ownsBlas] whether OpenBLAS is a static archive of our choice, whose internals can be reached
 * @property {boolean} [sanitizes]
 * @property {Record<string, string>} [beside] the shared libraries that travel with a prebuild, by name
 * @property {string[]} [notices] the licence files of all that is linked or travels
 */

const require = createRequire(import.meta.url);
const nodeApi = require('node-api-headers');

/** The functions that the host must give, and all that the addon may ask of it.
 * @type {string[]} */
export const nodeApiFunctions = Object.values(nodeApi.symbols.v8).flat();

/** @param {RegExp} pattern @returns {string[]} paths from the project's root */
export function nativeFiles(pattern) {
  const files = readdirSync(join(root, 'native'), { recursive: true, encoding: 'utf8' });
  return files
    .filter((file) => pattern.test(file))
    .map((file) => `native/${file.replaceAll('\\', '/')}`)
    .sort();
}

// V8's objects have no type information, so their virtual calls cannot be checked.
const sanitizers = ['-fsanitize=address,undefined', '-fno-sanitize=vptr', '-fno-sanitize-recover=all'];

const wrappedBlas =
  'gemm gemv symv trmv ger syr2 syr2k trmm trsm laed4 lasd4 lasq3 lapy2 copy swap nrm2 lasr lasd3 laed3';

/** For GNU ld. See runtime/wrapped.cc, runtime/team.cc, runtime/wrapped-blas.cc and kernels/factor/wrapped-steps.cc. */
const wraps = [
  '-Wl,--wrap=pthread_atfork,--wrap=getenv,--wrap=GOMP_parallel',
  ...wrappedBlas.split(' ').map((name) => `-Wl,--wrap=s${name}_,--wrap=d${name}_`),
];

const systems = {
  linux: {
    compile: ['-fPIC', '-fopenmp', '-DRANKWISE_WRAPS'],
    link: [
      ...['-fopenmp', '-Wl,--gc-sections', ...wraps],
      // Another OpenBLAS in the process must not see ours.
      `-Wl,--version-script=${join(root, 'native/exports.map')}`,
      // libgomp is looked for beside the addon.
      '-Wl,-rpath,$ORIGIN',
    ],
    last: ['-lpthread', '-lm', '-ldl'],
  },
  darwin: {
    // Apple's driver refuses a plain -fopenmp. Clang leaves some loops scalar that GCC does not, and would say so.
    compile: ['-Xclang', '-fopenmp', '-Wno-pass-failed'],
    link: ['-Wl,-dead_strip', '-Wl,-undefined,dynamic_lookup', '-Wl,-rpath,@loader_path'],
    last: [],
  },
  win32: {
    compile: [
      ...['-fopenmp', '-DRANKWISE_WRAPS', '-D_USE_MATH_DEFINES'],
      // Windows does not align the stack for wide vectors.
      '-Wa,-muse-unaligned-vector-move',
      // See binding/windows-host.cc.
      '-DBUILDING_NODE_EXTENSION',
      `-DRANKWISE_NODE_API(X)=${nodeApiFunctions.map((name) => `X(${name})`).join('')}`,
    ],
    link: ['-fopenmp', '-static', '-Wl,--gc-sections', '-Wl,--disable-auto-import', ...wraps],
    last: [],
  },
};

/** @param {Toolchain} toolchain @returns {string[]} */
export const compileFlags = ({ os, includes = [], ownsBlas, sanitizes }) => [
  ...['-std=c++17', '-O3', '-DNDEBUG', '-ffp-contract=fast', '-fno-math-errno'],
  ...['-fvisibility=hidden', '-ffunction-sections', '-fdata-sections', '-Wall', '-Wextra'],
  // Wide vectors only pass between functions that are inlined into one SIMD path.
  '-Wno-psabi',
  ...['-DNAPI_VERSION=8', '-DNAPI_CPP_EXCEPTIONS', '-DNODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS'],
  ...(ownsBlas ? ['-DRANKWISE_OWN_OPENBLAS'] : []),
  ...systems[os].compile,
  ...(sanitizes ? [...sanitizers, '-O1', '-w'] : []),
  `-I${join(root, 'native')}`,
  ...[dirname(require.resolve('node-addon-api/package.json')), nodeApi.include_dir, ...includes].flatMap(
    (folder) => ['-isystem', folder],
  ),
];

/** What follows the objects.
 * @param {Toolchain} toolchain @returns {string[]} */
export const linkFlags = ({ os, libraries = [], sanitizes }) => [
  ...systems[os].link,
  // The system that runs it may have an older libstdc++ than the one that built it.
  ...(sanitizes ? sanitizers : os === 'linux' ? ['-static-libstdc++'] : []),
  ...libraries,
  ...systems[os].last,
];
