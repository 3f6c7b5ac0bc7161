// The package on hosts unlike the one that built it: other libraries, other CPUs, slim images and bundles.
import { cpSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { hostTarget } from '../../scripts/libraries.mjs';
import { targets } from '../../scripts/release/targets.mjs';
import { run, toolPath } from '../../scripts/steps.mjs';
import { isLinux, isUnix, ownsLibraries } from '../support/platform.js';
import { child, output, spawn } from './child.js';

const addon = 'build/Release/rankwise.node';
const compiler = process.env.CXX ?? 'c++';
// A build on the user's own libraries makes none of the promises about what is linked in.
const linkedIn = describe.runIf(ownsLibraries);

function temporaryFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'rankwise-')));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

const symbols = (...flags) =>
  output('nm', ['--format=posix', ...flags, addon])
    .trim()
    .split('\n')
    .map((line) => line.split(' ')[0]);

linkedIn('another OpenBLAS in the process', () => {
  test('sees nothing of the addon but its entry points', () => {
    expect(symbols('--dynamic', '--defined-only')).toEqual([
      'napi_register_module_v1',
      'node_api_module_get_api_version_v1',
    ]);
  });

  test('is never called, though it comes first and has every name', () => {
    const names = new Set(symbols().filter((name) => /^([sd]\w+_|(fftwf?_|\w*blas)\w*)$/.test(name)));
    expect([...names]).toEqual(
      expect.arrayContaining(['dgemm_', 'sgesdd_', 'gotoblas', 'fftw_execute_dft_r2c']),
    );
    const cwd = temporaryFolder();
    const traps = [...names].map((name) => `void ${name}(void) { __builtin_abort(); }\n`);
    writeFileSync(join(cwd, 'rival.c'), traps.join(''));
    output(compiler, ['-x', 'c', '-shared', '-fPIC', '-o', 'librival.so', 'rival.c'], { cwd });
    const rival = join(cwd, 'librival.so');
    const { loaded, hostLoaded } = child(process.execPath, ['scripts/smoke.mjs'], {
      env: { LD_PRELOAD: rival, PREBUILDS_ONLY: '' },
    });
    expect(hostLoaded).toContain(rival);
    expect(loaded).toContain(resolve(addon));
  });
});

linkedIn("the norm that LAPACK calls, which OpenBLAS's generic Arm kernel sums too coarsely", () => {
  test.each(['snrm2_', 'dnrm2_'])('%s is our own', (name) => {
    expect(output('objdump', ['--demangle', `--disassemble=${name}`, addon])).toContain('rankwise::');
  });
});

linkedIn('complex arithmetic', () => {
  test('is not linked: neither the kernels, nor a routine that would call one', () => {
    const all = symbols();
    expect(all.filter((name) => /^(i?[cz]|sc(?!opy)|dz)[a-z\d]+_$/.test(name))).toEqual([]);
    const kernels = symbols('--size-sort').filter((name) => /^[sdcz]gemv_n_/.test(name));
    expect([...new Set(kernels.map((name) => name[0]))].sort()).toEqual(['d', 's']);
  });
});

const canEmulate = process.arch === 'x64' && spawn('qemu-x86_64', ['--version']).status === 0;
linkedIn('a CPU that OpenBLAS does not know (needs qemu-user)', () => {
  function expectKernels(kernels, env) {
    const cpu =
      'qemu64,vendor=GenuineIntel,family=6,model=250,+ssse3,+sse4.1,+sse4.2,+popcnt,+xsave,+avx,+avx2,+fma';
    const code = `const r = require('rankwise'); const A = r.Matrix.wrap(new Float64Array(6400).fill(1), 80, 80);
      console.log(r.info().blasKernel, String(r.matmul(A, A).get(79, 79)))`;
    const args = ['-cpu', cpu, process.execPath, '--jitless', '--no-expose-wasm', '-e', code];
    // At this verbosity OpenBLAS names each kernel that it takes up.
    expect(spawn('qemu-x86_64', args, { env: { ...env, OPENBLAS_VERBOSE: '2' } })).toEqual({
      status: 0,
      signal: null,
      stdout: `${kernels.at(-1)} 80\n`,
      stderr: kernels.map((kernel) => `Core: ${kernel}\n`).join(''),
    });
  }

  // A choice that the environment has made is left as it is.
  const chosen = process.env.OPENBLAS_CORETYPE;
  test.skipIf(!canEmulate || chosen)('gets a fitting kernel, if OPENBLAS_CORETYPE is not set', () => {
    expectKernels(['Prescott', 'Haswell']);
  });

  test.skipIf(!canEmulate)("keeps the user's kernel", () => {
    const OPENBLAS_CORETYPE = chosen ?? 'Prescott';
    expectKernels([OPENBLAS_CORETYPE], { OPENBLAS_CORETYPE });
  });
});

test.each([
  ['is replaced', { kernel: 'Prescott', fitted: 'Haswell' }, 'Haswell', []],
  [
    'gets a warning if it stays',
    { kernel: 'Barcelona' },
    'Barcelona',
    [/Barcelona.*OPENBLAS_CORETYPE=Haswell/],
  ],
  ["stays if it is the user's", { kernel: 'Prescott', fitted: 'Haswell', user: 'Prescott' }, 'Prescott', []],
  ['stays on a CPU as old', { kernel: 'Prescott', fitted: 'Haswell', simd: 'portable' }, 'Prescott', []],
  ['is not confused with a good one', { kernel: 'Zen', fitted: 'Haswell' }, 'Zen', []],
])('an outdated kernel %s', (_name, blas, kernel, warnings) => {
  const code = `import { replaceOutdatedKernel } from '#lib/kernels/blas-kernel.js';
    let { kernel, fitted, user, simd = 'avx2' } = ${JSON.stringify(blas)};
    const warnings = [];
    process.emitWarning = (message) => warnings.push(message);
    replaceOutdatedKernel({ describe: () => ({ blasKernel: kernel, simd }), fitBlas: () => !!fitted && !!(kernel = fitted) }, user);
    console.log(JSON.stringify([kernel, warnings]));`;
  expect(child(process.execPath, ['--input-type=module', '-e', code])).toEqual([
    kernel,
    warnings.map((pattern) => expect.stringMatching(pattern)),
  ]);
});

/** A project with the package installed, and an empty folder for its binary. */
function project() {
  const cwd = temporaryFolder();
  const installed = join(cwd, 'node_modules/rankwise');
  for (const path of ['package.json', 'dist/bundle'])
    cpSync(path, join(installed, path), { recursive: true });
  for (const name of Object.keys(JSON.parse(readFileSync('package.json')).dependencies))
    cpSync(join('node_modules', name), join(cwd, 'node_modules', name), { recursive: true });
  cpSync('scripts/smoke.mjs', join(cwd, 'smoke.mjs'));
  const prebuilds = join(installed, 'prebuilds', hostTarget);
  mkdirSync(prebuilds, { recursive: true });
  return { cwd, prebuilds };
}

function loadError(cwd, file = 'smoke.mjs', before = '') {
  const code = `${before}import('./${file}').catch(({ code, message }) => console.log(JSON.stringify({ code, message })))`;
  const error = child(process.execPath, ['-e', code], { cwd });
  expect(error.code).toBe('ERR_NATIVE_ADDON');
  return error.message;
}

/** Code that makes a process seem to run on another platform. */
const posingAs = (platform, arch, loader) => `
  Object.defineProperties(process, { platform: { value: '${platform}' }, arch: { value: '${arch}' } });
  const disk = require('node:fs'), read = disk.readFileSync;
  disk.readFileSync = (path, ...rest) => (path === '/proc/self/maps' ? 'r-xp /lib/${loader}' : read(path, ...rest));
  require('node:module').syncBuiltinESMExports();`;

const errorOn = (target) => {
  const [platform, arch, libc] = target.split('-');
  const loader = libc ? 'ld-musl-x86_64.so.1' : 'ld-linux-x86-64.so.2';
  const { cwd } = project();
  writeFileSync(join(cwd, 'app.mjs'), "import 'rankwise';");
  return loadError(cwd, 'app.mjs', posingAs(platform, arch, loader));
};

test.each(Object.keys(targets))('%s looks for its own prebuild, and says what to do without it', (target) => {
  expect(errorOn(target)).toMatch(
    new RegExp(`cannot find prebuilds/${target}/rankwise.node.*from source`, 's'),
  );
});

test.each([
  ['freebsd-x64', 'Run it on one of those'],
  ['linux-arm64-musl', 'Use an image with glibc'],
  ['win32-arm64', 'Use the x64 build of Node'],
])('%s is told what is supported, and what to do', (target, advice) => {
  const supported = Object.keys(targets).join(', ');
  expect(errorOn(target)).toContain(`has no binary for ${target}. It has them for ${supported}.\n${advice}`);
});

test('the exit status is reported, also after a later listener has changed it', () => {
  const code = `import { reportExitStatus } from '#lib/kernels/exit-status.js';
    import { writeSync } from 'node:fs';
    reportExitStatus((status) => writeSync(1, \`\${status} \`));
    process.on('exit', () => (process.exitCode = 7));
    process.exit(3);`;
  expect(spawn(process.execPath, ['--input-type=module', '-e', code])).toMatchObject({
    status: 7,
    stdout: '3 7 ',
  });
});

// Windows does not let a loaded library be deleted.
test.runIf(isUnix)('once it is loaded, the package needs none of its files', () => {
  const { cwd, prebuilds } = project();
  cpSync(addon, join(prebuilds, 'rankwise.node'));
  const code = `const { rank, rankAsync } = require('rankwise');
    require('node:fs').rmSync('node_modules', { recursive: true });
    rankAsync([[3]]).then((found) => console.log(JSON.stringify([found, rank([[3]])])))`;
  expect(child(process.execPath, ['-e', code], { cwd })).toEqual([1, 1]);
});

linkedIn('a slim image', () => {
  test('needs only the libgomp beside the addon, and is told if that was left behind', () => {
    const { cwd, prebuilds } = project();
    // This copy asks for libgomp by a name that the system does not have.
    const bytes = readFileSync(addon);
    bytes.write('libslim', bytes.indexOf('libgomp.so.1\0'));
    writeFileSync(join(prebuilds, 'rankwise.node'), bytes);
    expect(loadError(cwd)).toMatch(/libslim\.so\.1: cannot open.*must lie beside the addon/s);

    const libgomp = realpathSync(output(compiler, ['-print-file-name=libgomp.so.1']).trim());
    cpSync(libgomp, join(prebuilds, 'libslim.so.1'));
    const { loaded } = child(process.execPath, ['smoke.mjs'], { cwd });
    expect(loaded.map((path) => basename(path)).sort()).toEqual(['libslim.so.1', 'rankwise.node']);
  });
});

test('a bundle runs if the package is left out of it, and is told so otherwise', () => {
  const { cwd, prebuilds } = project();
  cpSync(addon, join(prebuilds, 'rankwise.node'));
  const bundle = (file, ...flags) =>
    run(
      toolPath('rolldown'),
      ['smoke.mjs', '--platform', 'node', '--no-codeSplitting', '--file', file, ...flags],
      { cwd },
    );
  bundle('out/app/whole.mjs');
  expect(loadError(cwd, 'out/app/whole.mjs')).toMatch(
    /leave this package out of the bundle.*--external:rankwise/,
  );
  bundle('out/app/thin.mjs', '--external', 'rankwise');
  const { loaded } = child(process.execPath, ['out/app/thin.mjs'], { cwd });
  if (isLinux) expect(loaded).toContain(join(prebuilds, 'rankwise.node'));
});
