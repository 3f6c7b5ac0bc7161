// OpenBLAS, LAPACK and FFTW, built from Debian's source packages for a target that no registry has them for.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, parse } from 'node:path';
import { download } from '../apt.mjs';
import { definedSymbols } from '../complex-kernels.mjs';
import { nativeFiles } from '../native-config.mjs';
import { onEveryCore, root, run, runAside, step } from '../steps.mjs';

const pins = {
  openblas: {
    suite: 'sid',
    file: 'openblas_0.3.34+ds.orig.tar.xz',
    sha256: '031220660e58d0afd3344a379e47ba68c6e082cb9c8a104755e8cf0af7d0da7d',
  },
  lapack: {
    suite: 'trixie',
    file: 'lapack_3.12.1.orig.tar.gz',
    sha256: '2ca6407a001a474d4d4d35f3a61550156050c48016d949f0da0529c0aa052422',
  },
  fftw3: {
    suite: 'trixie',
    file: 'fftw3_3.3.10.orig.tar.gz',
    sha256: '56c932549852cddcfafdab3820b0200c7742675be92179e59e6215b340e26467',
  },
};

/** @typedef {keyof typeof pins} Name */
/** @typedef {(name: string) => string} Tool the target's own gcc, gfortran, and so on */
/** @typedef {import('../native-config.mjs').Toolchain} Toolchain */

/** What serves any x86-64 CPU. OpenBLAS gives those that are not listed the nearest kernel below. */
export const forX64 = {
  openblas: ['TARGET=PRESCOTT', 'DYNAMIC_LIST=HASWELL SKYLAKEX'],
  fftw: ['--enable-sse2', '--enable-avx'],
};

const store = join(root, '.deps', 'sources');
const everyCore = `-j${availableParallelism()}`;

/** @param {Name} name @returns {string} the archive */
function fetchSource(name) {
  const { suite, file, sha256 } = pins[name];
  const archive = join(store, file);
  const keep = (/** @type {string} */ folder) => {
    if (!existsSync(join(folder, file)))
      throw new Error(
        `Debian ${suite} no longer has ${file}. Raise the pin, or put that file in .deps/sources/.`,
      );
    mkdirSync(store, { recursive: true });
    renameSync(join(folder, file), archive);
  };
  if (!existsSync(archive)) download(['source', '--download-only', name], keep, suite);
  if (createHash('sha256').update(readFileSync(archive)).digest('hex') !== sha256)
    throw new Error(`${archive} does not have the pinned checksum.`);
  return archive;
}

export const fetchSources = () => /** @type {Name[]} */ (Object.keys(pins)).map(fetchSource);

/** Unpacks a library and builds it, unless it has been built with these settings.
 * @param {Name} name @param {string} target @param {unknown} settings @param {(folder: string) => unknown} build
 * @returns {Promise<string>} the folder */
async function built(name, target, settings, build) {
  const folder = join('.deps', target, name);
  const cwd = join(root, folder);
  const action = () => {
    rmSync(cwd, { recursive: true, force: true });
    mkdirSync(cwd, { recursive: true });
    run('tar', ['-xf', fetchSource(name), '--strip-components=1'], { cwd });
    return build(cwd);
  };
  await step(`Building ${name} for ${target}`, folder, [], action, JSON.stringify([pins[name], settings]));
  return cwd;
}

/** @param {string} target @param {string[]} options for its `configure`
 * @returns {Promise<Required<Pick<Toolchain, 'includes' | 'libraries' | 'notices'>>>} */
export async function buildFftw(target, options) {
  const common = ['--with-pic', '--disable-fortran', '--disable-doc', '--disable-dependency-tracking'];
  const precisions = { fftw3: [], fftw3f: ['--enable-float'] };
  const folder = await built('fftw3', target, [common, options], (folder) => {
    for (const [name, precision] of Object.entries(precisions)) {
      const cwd = join(folder, name);
      mkdirSync(cwd);
      run('../configure', [...common, ...precision, ...options], { cwd });
      // The rest of it are tests and tools.
      for (const part of ['kernel', 'simd-support', 'dft', 'rdft', 'reodft', 'api'])
        run('make', [everyCore, '-C', part], { cwd });
      run('make', [`lib${name}.la`], { cwd });
    }
  });
  return {
    includes: [join(folder, 'api')],
    libraries: Object.keys(precisions).map((name) => join(folder, name, `.libs/lib${name}.a`)),
    notices: [join(folder, 'COPYRIGHT'), join(folder, 'COPYING')],
  };
}

/** The routines that our code calls, as a member of Fortran<T> or by their symbols.
 * @returns {string[]} */
function calledRoutines() {
  const code = nativeFiles(/\.(cc|h)$/).map((file) => readFileSync(file, 'utf8'));
  const calls = code.flatMap((text) => [...text.matchAll(/X\(p, (\w+),|p##(\w+)_\(/g)]);
  const names = new Set(calls.map(([, member, symbol]) => member ?? symbol));
  return [...names].sort().flatMap((name) => [`s${name}`, `d${name}`]);
}

/** The files of LAPACK's that `roots` can reach, by their routines' names.
 * @param {string} folder @param {string[]} roots @returns {Map<string, string>} */
function reachableFiles(folder, roots) {
  const pathsIn = (/** @type {string} */ part) => readdirSync(part).map((file) => join(part, file));
  const paths = ['INSTALL', 'SRC'].flatMap((part) => pathsIn(join(folder, part)));
  const files = new Map(
    paths.filter((path) => /\.f(90)?$/i.test(path)).map((path) => [parse(path).name, path]),
  );
  // The tables of block sizes name every routine without calling it.
  const tables = ['ilaenv', 'ieeeck', 'iparmq', 'iparam2stage'];
  const reached = new Set([...roots, ...tables].filter((name) => files.has(name)));
  for (const name of reached) {
    if (tables.includes(name)) continue;
    const code = readFileSync(String(files.get(name)), 'latin1').replace(/^(\*|\s*!).*/gm, '');
    for (const word of code.toLowerCase().match(/\w+/g) ?? []) if (files.has(word)) reached.add(word);
  }
  return new Map([...files].filter(([name]) => reached.has(name)));
}

/** Debian leaves LAPACK out of OpenBLAS's source. Of its two thousand files, this compiles those that are needed.
 * @param {string} target @param {Tool} tool @param {string} openblas the archive @returns {Promise<string>} */
function buildLapack(target, tool, openblas) {
  const fortran = [tool('gfortran'), '-O2', '-fPIC', '-frecursive', '-w', '-c'];
  const [roots, runtime] = [calledRoutines(), 'scripts/release/concatenate.c'];
  const settings = [pins.openblas, fortran, roots, readFileSync(runtime, 'utf8')];

  return built('lapack', target, settings, async (cwd) => {
    const [files, provided] = [reachableFiles(cwd, roots), new Set(definedSymbols(openblas))];
    const modules = ['la_constants', 'la_xisnan'];
    const routines = [...files.keys()].filter((name) => !provided.has(`${name}_`) && !modules.includes(name));
    const compile = (/** @type {string} */ name) =>
      runAside([...fortran, `-J${cwd}`, String(files.get(name)), '-o', join(cwd, `${name}.o`)]);
    for (const name of modules) await compile(name);
    await onEveryCore(routines, compile);
    run(tool('gcc'), ['-O2', '-fPIC', '-c', runtime, '-o', join(cwd, 'runtime.o')]);
    const objects = [...modules, ...routines, 'runtime'].map((name) => `${name}.o`);
    run(tool('gcc-ar'), ['rcsD', 'liblapack.a', ...objects], { cwd });
  });
}

/** All three by GCC, as static archives with only the real routines.
 * @param {string} target @param {Tool} tool
 * @param {{ openblas: string[], fftw: string[], edit?: { file: string, from: string, to: string } }} options
 *   for `make`, for `configure`, and a change to OpenBLAS's source
 * @returns {Promise<Required<Pick<Toolchain, 'ownsBlas' | 'includes' | 'libraries' | 'notices'>>>} */
export async function buildLibraries(target, tool, options) {
  const tools = [`CC=${tool('gcc')}`, `AR=${tool('gcc-ar')}`, `RANLIB=${tool('gcc-ranlib')}`];
  const settings = [
    ...[...tools, `FC=${tool('gfortran')}`, 'HOSTCC=cc'],
    ...['DYNAMIC_ARCH=1', 'USE_OPENMP=1', 'BINARY=64', 'BUILD_SINGLE=1', 'BUILD_DOUBLE=1'],
    ...['NO_SHARED=1', 'NO_CBLAS=1', 'NO_LAPACKE=1', 'NO_AFFINITY=1'],
    // With room for fewer, it would keep its threads' jobs on the caller's stack.
    'NUM_THREADS=128',
    ...options.openblas,
  ];
  const { edit } = options;
  const openblas = await built('openblas', target, [...settings, ...Object.values(edit ?? {})], (cwd) => {
    if (edit) {
      const text = readFileSync(join(cwd, edit.file), 'utf8');
      if (!text.includes(edit.from)) throw new Error(`OpenBLAS's ${edit.file} no longer has: ${edit.from}`);
      writeFileSync(join(cwd, edit.file), text.replace(edit.from, edit.to));
    }
    run('make', [everyCore, ...settings, 'libs'], { cwd });
  });
  const blas = join(openblas, 'libopenblas.a');
  const lapack = await buildLapack(target, tool, blas);
  const fftw = await buildFftw(target, [...tools, ...options.fftw]);
  return {
    ownsBlas: true,
    includes: fftw.includes,
    libraries: ['-Wl,--start-group', blas, join(lapack, 'liblapack.a'), '-Wl,--end-group', ...fftw.libraries],
    notices: [join(openblas, 'LICENSE'), join(lapack, 'LICENSE'), ...fftw.notices],
  };
}
