// What a prebuild asks of the system, and what it exports. Each function throws if that is too much, and else says it.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { nodeApiFunctions } from '../native-config.mjs';
import { run } from '../steps.mjs';

const entryPoints = ['napi_register_module_v1', 'node_api_module_get_api_version_v1'];

/** @param {string} text @param {RegExp} pattern @returns {string[]} the first group of each match */
const found = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);

/** @param {string} folder @returns {string[]} */
const binariesIn = (folder) => readdirSync(folder).filter((name) => name !== 'NOTICES.txt');

/** @param {string[]} items @param {(item: string) => boolean} isAllowed @param {string} complaint */
function allowOnly(items, isAllowed, complaint) {
  const others = items.filter((item) => !isAllowed(item));
  assert(others.length === 0, `${complaint} ${others.join(', ')}`);
}

/** @param {string} version @param {string} limit @returns {boolean} */
const isAtMost = (version, limit) => version.localeCompare(limit, 'en', { numeric: true }) <= 0;

/** @param {string} folder @returns {string} */
export function inspectSize(folder) {
  const packed = gzipSync(
    Buffer.concat(readdirSync(folder).map((name) => readFileSync(join(folder, name)))),
    { level: 9 },
  );
  const report = `${folder} packs to ${(packed.length / 1e6).toFixed(1)} MB`;
  assert(packed.length <= 1e7, `${report}, which is over 10`);
  return report;
}

/** @param {string} folder @param {string} [glibc] the oldest that must do. Without it, the C library is musl @returns {string} */
export function inspectElf(folder, glibc) {
  const system = glibc ? /^(lib(c|m|dl|rt|pthread)\.so|ld-linux)/ : /^libc\.musl/;
  for (const name of binariesIn(folder)) {
    const text = run('readelf', ['--wide', '--dynamic', '--dyn-syms', join(folder, name)]);
    const isThere = (/** @type {string} */ library) =>
      system.test(library) || binariesIn(folder).includes(library);
    allowOnly(found(text, /NEEDED.*\[(.*)\]/g), isThere, `${name} needs`);
    allowOnly(
      found(text, /@GLIBC_([\d.]+)/g),
      (version) => isAtMost(version, glibc ?? '0'),
      `${name} needs glibc`,
    );
    if (!name.endsWith('.node')) continue;
    assert.deepEqual(found(text, /(?:GLOBAL|WEAK|UNIQUE) +DEFAULT +\d+ (\S+)/g).sort(), entryPoints);
    assert.deepEqual(found(text, /R(?:UN)?PATH.*\[(.*)\]/g), ['$ORIGIN']);
    // With glibc, whatever the linker has found in a library has a version.
    if (glibc)
      allowOnly(
        found(text, /GLOBAL +DEFAULT +UND ([^@\s]+)$/gm),
        (symbol) => nodeApiFunctions.includes(symbol),
        'Undefined:',
      );
  }
  return glibc ? `needs glibc ${glibc}` : 'needs only musl';
}

/** @param {string} folder @returns {string} */
export function inspectPe(folder) {
  assert.deepEqual(binariesIn(folder), ['rankwise.node']);
  const text = run('x86_64-w64-mingw32-objdump', ['-p', join(folder, 'rankwise.node')]);
  const needed = found(text, /DLL Name: (\S+)/g);
  assert.deepEqual(needed, ['KERNEL32.dll', 'msvcrt.dll']);
  assert.deepEqual(found(text, /^\t\[ *\d+\] (\w+)$/gm), entryPoints);
  return `needs only ${needed.join(' and ')}`;
}

/** @param {string} file @returns {string[]} without the underscore that each begins with */
export const definedInMachO = (file) =>
  found(run('llvm-nm-16', ['--extern-only', '--defined-only', '--just-symbol-name', file]), /^_(.+)/gm);

/** @param {string} folder @param {string} oldest the version of macOS that must do @returns {string} */
export function inspectMachO(folder, oldest) {
  const names = binariesIn(folder);
  for (const name of names) {
    const text = run('llvm-objdump-16', ['--macho', '--private-headers', join(folder, name)]);
    const needed = found(text, /cmd LC_\w+_DYLIB\n.*\n +name (\S+)/g).filter((path) => !path.endsWith(name));
    const isThere = (/** @type {string} */ path) =>
      path === '/usr/lib/libSystem.B.dylib' || names.some((own) => path === `@rpath/${own}`);
    allowOnly(needed, isThere, `${name} needs`);
    allowOnly(
      found(text, /cmd LC_RPATH\n.*\n +path (\S+)/g),
      (path) => path.startsWith('@loader_path'),
      `${name} looks in`,
    );
    const versions = found(text, /(?:minos|LC_VERSION_MIN_MACOSX\n.*\n +version) ([\d.]+)/g);
    assert(versions.length === 1 && isAtMost(versions[0], oldest), `${name} is for macOS ${versions}`);
    assert(!text.includes(' ARM64 ') || text.includes('LC_CODE_SIGNATURE'), `${name} is not signed`);

    // The linker has looked for the rest in the system's own list.
    const bindings = run('llvm-objdump-16', ['--macho', '--bind', '--lazy-bind', join(folder, name)]);
    const wantedFrom = (/** @type {string} */ library) =>
      found(bindings, new RegExp(` ${library}[.\\d]* +_(\\S+)`, 'g'));
    if (name.endsWith('.node')) assert(wantedFrom('flat-namespace').includes('napi_create_function'));
    allowOnly(
      wantedFrom('flat-namespace'),
      (symbol) => nodeApiFunctions.includes(symbol),
      `Undefined in ${name}:`,
    );
    for (const other of names.filter((own) => own.endsWith('.dylib'))) {
      const given = new Set(definedInMachO(join(folder, other)));
      allowOnly(
        wantedFrom(other.split('.')[0]),
        (symbol) => given.has(symbol),
        `${name} asks ${other} in vain for`,
      );
    }
  }
  const exported = run('llvm-objdump-16', ['--macho', '--exports-trie', join(folder, 'rankwise.node')]);
  for (const entry of entryPoints)
    assert(exported.includes(` _${entry}\n`), `the addon does not export ${entry}`);
  return `needs macOS ${oldest}, and has no undefined symbol but Node-API's`;
}
