// darwin-arm64 and darwin-x64, linked by Zig's Clang against conda-forge's libraries. They cannot be run here.
import { mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { complexKernels } from '../complex-kernels.mjs';
import { condaEnvironment } from '../conda.mjs';
import { requirePackages, root, run } from '../steps.mjs';
import { definedInMachO, inspectMachO } from './binaries.mjs';
import { fetchZig, gccNotices, zigCompiler } from './recipe.mjs';
import { buildFftw, forX64 } from './sources.mjs';

const oldest = '12.0';

/** OpenBLAS and our code share one OpenMP runtime, which is LLVM's. */
const runtimes = ['libomp.dylib', 'libgfortran.5.dylib', 'libquadmath.0.dylib', 'libgcc_s.1.1.dylib'];

/** As ../complex-kernels.mjs does, for a linker that takes no script.
 * @param {string} archive @param {string[]} compiler @returns {string[]} */
function withoutComplexKernels(archive, compiler) {
  const labels = complexKernels(definedInMachO(archive)).map(
    (name) => `.private_extern _${name}\n_${name}:\n  ud2\n`,
  );
  const stubs = join(root, 'build/complex-kernels-darwin-x64');
  mkdirSync(join(root, 'build'), { recursive: true });
  writeFileSync(`${stubs}.s`, labels.join(''));
  run(compiler[0], [...compiler.slice(1), '-c', `${stubs}.s`, '-o', `${stubs}.o`]);
  return [`${stubs}.o`, archive];
}

/** conda-forge has a static OpenBLAS only for x64, where the shared one would be too large. */
const cpus = {
  arm64: {
    name: 'aarch64',
    packages: ['--platform', 'osx-arm64', 'libopenblas=0.3.30=openmp_ha158390_4'],
    blas: 'libopenblas',
    fftw: ['--enable-neon'],
  },
  x64: {
    name: 'x86_64',
    packages: ['--platform', 'osx-64', 'openblas=0.3.32=openmp_h30af337_0'],
    blas: 'openblas',
    fftw: forX64.fftw,
  },
};

/** @param {keyof typeof cpus} arch @returns {import('./recipe.mjs').Target} */
export const macos = (arch) => ({
  async toolchain() {
    requirePackages(['make', 'llvm-16']);
    const cpu = cpus[arch];
    const [target, triple, ownsBlas] = [`darwin-${arch}`, `${cpu.name}-macos.${oldest}`, arch === 'x64'];
    const pins = ['libgfortran5=15.2.0', 'libgcc=15.2.0', 'llvm-openmp=22.1.0'];
    const folder = condaEnvironment(target, ['--no-deps', ...cpu.packages, ...pins]);
    const [zig, cc] = [fetchZig(), zigCompiler(triple, 'cc')];
    const fftw = await buildFftw(target, [
      ...[`--host=${cpu.name}-apple-darwin`, ...cpu.fftw, 'CFLAGS=-O3 -g0 -fvisibility=hidden'],
      ...[`CC=${cc.join(' ')}`, `AR=${cc[0]} ar`, `RANLIB=${cc[0]} ranlib`, 'NM=llvm-nm-16'],
    ]);
    const library = (/** @type {string} */ name) => realpathSync(join(folder, 'lib', name));
    const shared = [...(ownsBlas ? [] : ['libopenblas.0.dylib']), ...runtimes];
    return {
      os: 'darwin',
      compiler: [...zigCompiler(triple, 'c++'), '-g0'],
      ownsBlas,
      includes: [join(folder, 'include'), ...fftw.includes],
      libraries: [
        ...(ownsBlas ? withoutComplexKernels(library('libopenblas.a'), cc) : []),
        ...fftw.libraries,
        // GCC's runtime is there for libgfortran alone. Its unwinder must not get into our exceptions.
        ...['libomp.dylib', ownsBlas ? 'libgfortran.5.dylib' : 'libopenblas.0.dylib'].map(library),
        '-Wl,-install_name,rankwise.node',
      ],
      beside: Object.fromEntries(shared.map((name) => [name, library(name)])),
      notices: [
        ...[`${cpu.blas}/LICENSE`, `${cpu.blas}/lapack-netlib/LICENSE`, 'llvm-openmp/openmp/LICENSE.TXT'].map(
          (name) => join(folder, 'licenses', name),
        ),
        ...fftw.notices,
        join(zig, 'lib/zig/libcxx/LICENSE.TXT'),
        ...gccNotices(join(folder, 'share/licenses/gcc-libs/RUNTIME.LIBRARY.EXCEPTION')),
      ],
    };
  },

  inspect: (folder) => inspectMachO(folder, oldest),
});
