// Compiles and links the addon, doing again only what has changed.
import { copyFileSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { compileFlags, linkFlags, nativeFiles } from './native-config.mjs';
import { onEveryCore, runAside, step } from './steps.mjs';

/** @typedef {import('./native-config.mjs').Toolchain} Toolchain */

const headerVersions = ['node-addon-api', 'node-api-headers'].map(
  (name) => `node_modules/${name}/package.json`,
);

/** A file, and all of ours that it includes.
 * @param {string} file @returns {string[]} */
function withHeaders(file) {
  const files = new Set([file]);
  for (const path of files) {
    for (const [, header] of readFileSync(path, 'utf8').matchAll(/^#include "(.+)"/gm))
      files.add(`native/${header}`);
  }
  return [...files];
}

/** @param {Toolchain} toolchain @param {string} name of the build @param {string[]} flags
 * @returns {Promise<string[]>} the objects */
export async function compileSources(toolchain, name, flags = []) {
  const command = [...toolchain.compiler, ...compileFlags(toolchain), ...flags];
  const objectOf = (/** @type {string} */ source) => `build/objects/${name}/${source}.o`;
  const sources = nativeFiles(/\.cc$/);
  let isAnnounced = false;
  await onEveryCore(sources, (source) => {
    const object = objectOf(source);
    const compile = () => {
      if (!isAnnounced) console.error(`Compiling the addon (${name})…`);
      isAnnounced = true;
      mkdirSync(dirname(object), { recursive: true });
      return runAside([...command, '-c', source, '-o', object]);
    };
    return step('', object, [...withHeaders(source), ...headerVersions], compile, command.join(' '));
  });
  return sources.map(objectOf);
}

/** @param {Toolchain} toolchain @param {string} name of the build @param {string} addon the file to make
 * @param {string[]} flags for the link */
export async function buildAddon(toolchain, name, addon, flags = []) {
  const objects = await compileSources(toolchain, name);
  const command = [...toolchain.compiler, '-shared', ...objects, ...linkFlags(toolchain), ...flags];
  // On Windows and macOS a library holds its own name, so it has the final one from the start.
  const fresh = `build/objects/${name}/rankwise.node`;
  const link = async () => {
    await runAside([...command, '-o', fresh]);
    mkdirSync(dirname(addon), { recursive: true });
    // A process that has the old addon loaded keeps its copy.
    renameSync(fresh, addon);
  };
  const archives = (toolchain.libraries ?? []).filter((word) => isAbsolute(word) && /\.(a|ld)$/.test(word));
  await step(
    `Linking ${addon}`,
    addon,
    [...objects, ...archives, 'native/exports.map'],
    link,
    command.join(' '),
  );
}

const introduction = `This binary is rankwise (MIT) with OpenBLAS and LAPACK (BSD), FFTW (GPL-2.0-or-later), node-addon-api (MIT),
and the runtime libraries of its compilers: GCC's (GPL-3.0 with the runtime exception; libquadmath, LGPL-2.1-or-later) and,
on macOS, LLVM's (Apache-2.0 with its exceptions). Because of FFTW, the binary as a whole is under GPL-2.0-or-later.
The notices of its parts follow.`;

/** Fills prebuilds/<target>/ with the addon, the libraries that travel with it, and their notices.
 * @param {Toolchain} toolchain @param {string} target @returns {Promise<string>} the folder */
export async function buildPrebuild(toolchain, target) {
  const addon = `build/${target}/rankwise.node`;
  await buildAddon(toolchain, target, addon, ['-s']);
  const folder = `prebuilds/${target}`;
  const files = { 'rankwise.node': addon, ...toolchain.beside };
  const notices = ['LICENSE', 'node_modules/node-addon-api/LICENSE.md', ...(toolchain.notices ?? [])];
  await step('', folder, [...Object.values(files), ...notices], () => {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    for (const [name, path] of Object.entries(files)) copyFileSync(path, join(folder, name));
    const texts = [introduction, ...notices.map((file) => readFileSync(file, 'utf8'))];
    writeFileSync(join(folder, 'NOTICES.txt'), texts.join(`\n\n${'='.repeat(100)}\n\n`));
  });
  return folder;
}
