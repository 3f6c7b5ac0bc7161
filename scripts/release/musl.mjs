// linux-x64-musl. Only Alpine can link it. On Debian the recipe compiles the sources for musl, and fetches into
// .deps/sources/ what Alpine then needs.
import { cpSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { compileSources } from '../compile.mjs';
import { condaEnvironment } from '../conda.mjs';
import { compilersFile, hostTarget } from '../libraries.mjs';
import { root, run } from '../steps.mjs';
import { inspectElf } from './binaries.mjs';
import { fftwHeader, gccNotices, zigCompiler } from './recipe.mjs';
import { buildLibraries, fetchSources, forX64 } from './sources.mjs';
import { runHere } from './suites.mjs';

const target = 'linux-x64-musl';
const notices = gccNotices('/usr/share/doc/gcc-12-base/copyright');
const copyOf = (/** @type {string} */ notice) => join(root, '.deps/sources/notices', notice);

async function prepareOnDebian() {
  const openmp = condaEnvironment('openmp-header', ['--no-deps', 'llvm-openmp=22.1.0']);
  const compiler = [...zigCompiler('x86_64-linux-musl', 'c++'), '-g0'];
  const includes = [fftwHeader(), join(openmp, 'include')];
  await compileSources({ os: 'linux', compiler, ownsBlas: true, includes }, `${target}-check`, [
    '-O0',
    '-Werror',
  ]);
  fetchSources();
  for (const notice of notices) cpSync(notice, copyOf(notice), { dereference: true });
  console.log(
    `Every source compiles for musl. To link ${target}, run this command again in this folder, on Alpine.`,
  );
}

/** @type {import('./recipe.mjs').Target} */
export const musl = {
  async toolchain() {
    if (hostTarget !== target) return void (await prepareOnDebian());
    run('apk', ['add', '--no-cache', 'build-base', 'gfortran', 'linux-headers', 'xz', 'bash', 'coreutils']);
    const own = await buildLibraries(target, (name) => name, forX64);
    const stacks = join(root, 'build/libstacks.so');
    run('gcc', [
      '-shared',
      '-fPIC',
      '-Wl,-soname,libstacks.so',
      'scripts/release/thread-stacks.c',
      '-o',
      stacks,
    ]);
    return {
      ...own,
      os: 'linux',
      compiler: ['g++'],
      libraries: [
        ...own.libraries,
        '-static-libgcc',
        '-Wl,--push-state,--no-as-needed',
        stacks,
        '-Wl,--pop-state',
      ],
      beside: { 'libstacks.so': stacks, 'libgomp.so.1': realpathSync(compilersFile('libgomp.so', 'g++')) },
      notices: [...own.notices, ...notices.map(copyOf)],
    };
  },

  inspect: (folder) => inspectElf(folder),
  emulate: runHere,
};
