// What a Linux prebuild asks of the system, and what it exports.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { run } from './steps.mjs';

/** @param {string} folder @returns {string} the least glibc that will do */
export function checkBinaries(folder) {
  let floor = 0;
  for (const name of readdirSync(folder).filter((file) => /\.node$|\.so/.test(file))) {
    const text = run('readelf', ['--wide', '--dynamic', '--dyn-syms', join(folder, name)]);
    const needed = [...text.matchAll(/NEEDED.*\[(.*)\]/g)].map(([, library]) => library);
    assert.deepEqual(
      needed.filter((library) => !/^(lib(c|m|dl|pthread|gcc_s|gomp)\.so|ld-linux)/.test(library)),
      [],
    );
    for (const [, minor] of text.matchAll(/@GLIBC_2\.(\d+)/g)) floor = Math.max(floor, Number(minor));
    assert(floor <= 34, `${name} needs ${text.match(new RegExp(`\\w+@GLIBC_2\\.${floor}`, 'g'))}`);
    if (!name.endsWith('.node')) continue;
    const exported = [...text.matchAll(/(?:GLOBAL|WEAK|UNIQUE) +DEFAULT +\d+ (\S+)/g)].map(
      ([, symbol]) => symbol,
    );
    assert.deepEqual(exported.sort(), ['napi_register_module_v1', 'node_api_module_get_api_version_v1']);
  }
  return `2.${floor}`;
}
