// What every target's recipe provides, and the parts that several share.
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { condaEnvironment } from '../conda.mjs';
import { hostToolchain } from '../libraries.mjs';
import { root } from '../steps.mjs';

/**
 * @typedef {object} Target
 * @property {() => Promise<import('../native-config.mjs').Toolchain | undefined>} toolchain
 *   fetches and builds the pinned tools and libraries. Nothing comes back where the target cannot be linked
 * @property {(folder: string) => string} inspect checks the prebuild's files, and says what they need
 * @property {(tarball: string) => void} [emulate] runs the package as nearly on the target as this machine can
 */

/** The texts that GCC's runtime libraries are under. */
export const gccNotices = (/** @type {string} */ exception) => [
  exception,
  ...['GPL-3', 'LGPL-2.1'].map((name) => `/usr/share/common-licenses/${name}`),
];

/** Zig carries Clang, and the headers of macOS and musl.
 * @returns {string} its folder */
export const fetchZig = () => condaEnvironment('zig', ['zig=0.15.2=h930564d_7']);

/** @param {string} triple @param {'cc' | 'c++'} language @returns {string[]} */
export const zigCompiler = (triple, language) => [
  ...[join(fetchZig(), 'bin/zig'), language, '-target', triple],
  // Zig would keep 512-bit vectors even from the functions that ask for AVX-512. This gives them to no others.
  ...(triple.startsWith('x86_64') && language === 'c++' ? ['-mevex512'] : []),
];

/** A folder with FFTW's header alone, so that no other header of this system is taken for the target's.
 * @returns {string} */
export function fftwHeader() {
  const folder = join(root, 'build/include');
  const places = [...(hostToolchain().includes ?? []), '/usr/include'].map((place) => join(place, 'fftw3.h'));
  cpSync(places.find(existsSync) ?? 'fftw3.h', join(folder, 'fftw3.h'));
  return folder;
}
