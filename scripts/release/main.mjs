// npm run release -- TARGET… | all   builds each prebuild, inspects it, and runs it as far as this machine can
//   --no-run                         only builds and inspects
// npm run release -- --pack          packs every target's prebuild as build/rankwise.tgz
// npm run release -- --test TARBALL  runs the suites on a package, with this Node
// npm run release -- --windows       only checks that the sources compile for Windows
// It publishes nothing.
import { renameSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { buildPrebuild } from '../compile.mjs';
import { pack } from '../consumer.mjs';
import { main } from '../steps.mjs';
import { inspectSize } from './binaries.mjs';
import { runHere } from './suites.mjs';
import { targets } from './targets.mjs';
import { compileForWindows } from './windows.mjs';

/** @param {string} name @param {boolean} isRun */
async function release(name, isRun) {
  const { toolchain, inspect, emulate } = targets[name];
  const tools = await toolchain();
  if (!tools) return;
  const folder = await buildPrebuild(tools, name);
  try {
    console.log(`${inspectSize(folder)}, and ${inspect(folder)}.`);
    if (isRun) emulate?.(pack().filename);
  } catch (failure) {
    // It must not get into a package.
    rmSync(folder, { recursive: true });
    throw failure;
  }
}

function packAll() {
  const { filename, files } = pack();
  const paths = files.map(({ path }) => path);
  const missing = Object.keys(targets).filter((name) => !paths.includes(`prebuilds/${name}/rankwise.node`));
  if (missing.length > 0) throw new Error(`There is no prebuild for ${missing.join(', ')}.`);
  // One that this system's own tools have built meanwhile would need a newer glibc.
  targets['linux-x64'].inspect('prebuilds/linux-x64');
  renameSync(filename, 'build/rankwise.tgz');
}

main(async () => {
  const flag = /** @type {const} */ ({ type: 'boolean' });
  const { values, positionals } = parseArgs({
    options: { 'no-run': flag, pack: flag, windows: flag, test: { type: 'string' } },
    allowPositionals: true,
  });
  if (values.test) return runHere(resolve(values.test));
  if (values.pack) return packAll();
  if (values.windows) return compileForWindows();
  const names = positionals.flatMap((name) => (name === 'all' ? Object.keys(targets) : name));
  if (names.length === 0 || !names.every((name) => Object.hasOwn(targets, name)))
    throw new Error(`Name targets among ${Object.keys(targets).join(', ')}, or all.`);
  for (const name of names) await release(name, !values['no-run']);
});
