// Finds OpenBLAS, FFTW and the Fortran runtime, and fetches the missing ones without root.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { withoutComplexKernels } from './complex-kernels.mjs';
import { condaEnvironment } from './conda.mjs';
import { root } from './steps.mjs';

/** The CPU to build for. */
export const arch = process.env.RANKWISE_ARCH ?? process.arch;
const triplet = `${arch === 'arm64' ? 'aarch64' : 'x86_64'}-linux-gnu`;
export const toolPrefix = arch === process.arch ? '' : `${triplet}-`;
export const compiler = toolPrefix ? `${toolPrefix}g++` : (process.env.CXX ?? 'c++');
const store = join(root, '.deps', arch);

/** The OpenBLAS of the published linux-x64 prebuild. Debian's is years older, and slower on current CPUs. */
export const pinnedVersion = '0.3.34';

/** Fetches it, and returns its folder. Where it is not to be had, this says why, and Debian's serves.
 * @returns {string | undefined} */
export function fetchPinnedOpenBlas() {
  if (process.env.RANKWISE_LIBS || process.platform !== 'linux' || arch !== 'x64' || toolPrefix)
    return undefined;
  try {
    const folder = condaEnvironment('openblas', ['--no-deps', `openblas=${pinnedVersion}=openmp*`]);
    // The licences stay in micromamba's cache, which may be emptied.
    const notices = join(folder, 'licenses');
    if (!existsSync(notices)) {
      const record =
        readdirSync(join(folder, 'conda-meta')).find((name) => name.startsWith('openblas-')) ?? '';
      const { link } = JSON.parse(readFileSync(join(folder, 'conda-meta', record), 'utf8'));
      cpSync(join(link.source, 'info/licenses'), notices, { recursive: true });
    }
    return folder;
  } catch (cause) {
    console.error(`Using Debian's OpenBLAS, for want of ${pinnedVersion}: ${lastLineOf(cause)}`);
    return undefined;
  }
}

/** @param {unknown} cause @returns {string | undefined} */
const lastLineOf = (cause) =>
  String(cause instanceof Error ? cause.message : cause)
    .trim()
    .split('\n')
    .at(-1);

/** That folder, which a prebuild hands on to its build tools. */
const pinnedFolder = () => process.env.RANKWISE_PINNED_OPENBLAS;

/** @param {string} flag @returns {string} */
export function askCompiler(flag) {
  return execFileSync(compiler, [flag], { encoding: 'utf8' }).trim();
}

/** @typedef {{ name: string, files: string[] }} DebianPackage */

/** The static archives to link, in link order, by the Debian package that holds them.
 * @returns {DebianPackage[]} */
function debianPackages() {
  const lib = `usr/lib/${triplet}`;
  const installed = existsSync(`/usr/lib/gcc/${triplet}`) ? readdirSync(`/usr/lib/gcc/${triplet}`) : [];
  const versions = toolPrefix ? [askCompiler('-dumpversion')] : installed;
  const gcc = Math.max(0, ...versions.map((version) => Number.parseInt(version, 10)));
  return [
    { name: 'libopenblas-openmp-dev', files: [`${lib}/openblas-openmp/libopenblas.a`] },
    { name: 'libfftw3-dev', files: [`${lib}/libfftw3.a`, `${lib}/libfftw3f.a`, 'usr/include/fftw3.h'] },
    { name: `libgfortran-${gcc}-dev`, files: [`usr/lib/gcc/${triplet}/${gcc}/libgfortran.a`] },
  ];
}

/** @param {DebianPackage} pkg @returns {string | undefined} the folder that holds all its files */
function locate(pkg) {
  return ['/', join(store, pkg.name)].find((base) => pkg.files.every((f) => existsSync(join(base, f))));
}

/** Downloads through apt, which checks signatures, with its state kept in a folder of ours.
 * @param {string[]} names */
function download(names) {
  const work = join(store, 'apt');
  rmSync(work, { recursive: true, force: true });
  mkdirSync(join(work, 'lists', 'partial'), { recursive: true });
  const settings = [
    `Dir::State::lists=${join(work, 'lists')}`,
    `Dir::Cache=${work}`,
    ...(toolPrefix ? [`APT::Architecture=${arch}`, `APT::Architectures=${arch}`] : []),
  ].flatMap((s) => ['-o', s]);
  for (const action of [['update'], ['download', ...names]]) {
    execFileSync('apt-get', ['-qq', ...settings, ...action], { cwd: work, stdio: 'pipe' });
  }
  for (const archive of readdirSync(work).filter((file) => file.endsWith('.deb'))) {
    const name = archive.split('_')[0];
    execFileSync('dpkg-deb', ['--extract', archive, name], { cwd: work, stdio: 'pipe' });
    // The rename is atomic, so an interrupted fetch never passes for a finished one.
    rmSync(join(store, name), { recursive: true, force: true });
    renameSync(join(work, name), join(store, name));
  }
  rmSync(work, { recursive: true });
}

/** @param {string[]} names @returns {string} */
function installAdvice(names) {
  const shared = (/** @type {string} */ blas) => `export RANKWISE_LIBS='-l${blas} -lfftw3 -lfftw3f'`;
  if (existsSync('/etc/fedora-release') || existsSync('/etc/redhat-release')) {
    return `sudo dnf install openblas-devel fftw-devel && ${shared('openblaso')}`;
  }
  if (existsSync('/etc/arch-release')) return `sudo pacman -S openblas fftw && ${shared('openblas')}`;
  if (existsSync('/etc/debian_version'))
    return `sudo apt-get update && sudo apt-get install ${names.join(' ')}`;
  return `${shared('openblas')}   # after installing FFTW and the OpenMP build of OpenBLAS`;
}

/** Makes the libraries available, or throws an error that gives the command to run. */
export function fetchLibraries() {
  if (process.env.RANKWISE_LIBS) return;
  const missing = debianPackages().filter((pkg) => !locate(pkg));
  if (missing.length === 0) return;
  const names = missing.map((pkg) => pkg.name);
  console.error(`Fetching ${names.join(', ')} into .deps/`);
  try {
    download(names);
    if (!missing.every(locate)) throw new Error('the packages do not hold the expected files');
  } catch (cause) {
    throw new Error(
      `Could not fetch them (${lastLineOf(cause)}).\nRun this, then try again:\n\n  ${installAdvice(names)}\n`,
    );
  }
}

/** @returns {{ includes: string[], libraries: string[] }} */
export function libraryPaths() {
  const own = process.env.RANKWISE_LIBS;
  if (own) return { includes: [], libraries: own.trim().split(/\s+/) };
  fetchLibraries();
  const files = debianPackages().flatMap((pkg) => pkg.files.map((file) => join(locate(pkg) ?? '/', file)));
  const quadmath = askCompiler('-print-file-name=libquadmath.a'); // libgfortran needs it on x86-64
  const archives = files.filter((file) => file.endsWith('.a'));
  const pinned = pinnedFolder();
  if (pinned) archives[0] = join(pinned, 'lib/libopenblas.a');
  return {
    includes: files.filter((file) => file.endsWith('.h') && file.startsWith(store)).map(dirname),
    libraries: [
      withoutComplexKernels(archives[0], arch),
      ...archives,
      ...(existsSync(quadmath) ? [quadmath] : []),
    ],
  };
}

/** The notices of what is linked. With RANKWISE_LIBS, RANKWISE_NOTICES lists them.
 * @returns {string[]} */
export function copyrightFiles() {
  if (process.env.RANKWISE_LIBS) return process.env.RANKWISE_NOTICES?.trim().split(/\s+/) ?? [];
  const [blas, fftw, fortran] = debianPackages();
  const own = [blas, fftw].map((pkg) => join(locate(pkg) ?? '/', 'usr/share/doc', pkg.name, 'copyright'));
  const pinned = pinnedFolder();
  if (pinned)
    own.splice(0, 1, ...['LICENSE', 'lapack-netlib/LICENSE'].map((name) => join(pinned, 'licenses', name)));
  const gcc = `/usr/share/doc/gcc-${fortran.name.split('-')[1]}-base/copyright`;
  return [...own, gcc, ...['GPL-2', 'GPL-3'].map((name) => `/usr/share/common-licenses/${name}`)];
}
