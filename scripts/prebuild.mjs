// Builds the addon for the package, into prebuilds/<platform>-<arch>/, with its notices.
// On Linux, RANKWISE_ARCH=arm64 cross-builds.
import {
  copyFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import {
  arch,
  askCompiler,
  compiler,
  copyrightFiles,
  fetchLibraries,
  fetchPinnedOpenBlas,
  toolPrefix,
} from './libraries.mjs';
import { config } from './native-config.mjs';
import { main, run, step, toolPath } from './steps.mjs';

const target = `${process.platform}-${arch}`;
const folder = join('prebuilds', target);
const sources = ['native', 'binding.gyp', 'scripts'];

/** node-gyp empties build/, so it works on a copy of the sources. */
function withPrebuildify() {
  const stage = resolve('build', target);
  rmSync(stage, { recursive: true, force: true });
  for (const path of [...sources, 'package.json']) cpSync(path, join(stage, path), { recursive: true });
  for (const path of ['node_modules', '.deps'].filter(existsSync))
    symlinkSync(resolve(path), join(stage, path));
  // Node's own headers, where they were installed with it, spare node-gyp a download.
  const prefix = dirname(dirname(process.execPath));
  const headers = existsSync(join(prefix, 'include/node/common.gypi')) ? { npm_config_nodedir: prefix } : {};
  const env = { ...process.env, ...headers, CXX: compiler, LINK: compiler, JOBS: 'max' };
  const flags = ['--napi', '--tag-libc', '--strip', '--strip-bin', `${toolPrefix}strip`, '--arch', arch];
  run(
    toolPath('prebuildify'),
    [...flags, '--target', process.versions.node, '--node-gyp', toolPath('node-gyp')],
    { cwd: stage, env },
  );
  cpSync(join(stage, folder), folder, { recursive: true });
  // Debian's libgomp.a cannot go into a shared object, so the shared one lies beside the addon.
  copyFileSync(realpathSync(askCompiler('-print-file-name=libgomp.so.1')), join(folder, 'libgomp.so.1'));
}

/** The kernels need GCC's OpenMP and vectors, which node-gyp's compilers on macOS and Windows lack. */
function withGcc() {
  const nodeApi = [];
  if (process.platform === 'win32') {
    nodeApi.push('build/node-api.a');
    mkdirSync('build', { recursive: true });
    run('dlltool', [
      '-d',
      'node_modules/node-api-headers/def/node_api.def',
      '-D',
      'node.exe',
      '-l',
      nodeApi[0],
    ]);
  }
  mkdirSync(folder, { recursive: true });
  run(compiler, [
    ...config.flags(),
    ...config.defines().map((name) => `-D${name}`),
    ...config.includes().map((path) => `-I${path}`),
    ...config.sources(),
    ...['-shared', '-o', join(folder, 'rankwise.node')],
    ...config.linkFlags(),
    ...config.libraries(),
    ...nodeApi,
  ]);
}

function writeNotices() {
  const introduction = `This binary is rankwise (MIT) linked with OpenBLAS and LAPACK (BSD), FFTW (GPL-2.0-or-later),
node-addon-api (MIT), and GCC's runtime libraries (GPL-3.0 with the runtime exception). Because of FFTW,
the binary as a whole is under GPL-2.0-or-later. The notices of its parts follow.`;
  const files = ['LICENSE', 'node_modules/node-addon-api/LICENSE.md', ...copyrightFiles()];
  const texts = files.map((file) => readFileSync(file, 'utf8'));
  writeFileSync(join(folder, 'NOTICES.txt'), [introduction, ...texts].join(`\n\n${'='.repeat(100)}\n\n`));
}

main(() => {
  fetchLibraries();
  const pinned = fetchPinnedOpenBlas() ?? '';
  process.env.RANKWISE_PINNED_OPENBLAS = pinned;
  const build = () => {
    rmSync(folder, { recursive: true, force: true });
    (process.platform === 'linux' ? withPrebuildify : withGcc)();
    writeNotices();
    console.error(`${folder}: ${readdirSync(folder).join(', ')}`);
  };
  const inputs = [
    'native',
    'binding.gyp',
    ...['prebuild', 'native-config', 'libraries', 'complex-kernels'].map((name) => `scripts/${name}.mjs`),
  ];
  step(`Building ${folder}`, folder, inputs, build, process.env.RANKWISE_LIBS ?? pinned);
});
