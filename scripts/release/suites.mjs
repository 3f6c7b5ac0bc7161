// Runs the project's tests on an installed package, under any Node.
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { withConsumer } from '../consumer.mjs';
import { run } from '../steps.mjs';

/** Each is a file, or a folder of them. */
const suites = {
  contract: ['test/contract.test.js'],
  accuracy: ['test/harness.test.js', 'test/factor/dense.test.js'],
  files: ['test/io', 'test/disk'],
  cli: ['test/cli'],
  server: ['test/server/faults.test.js', 'test/server/settings.test.js', 'test/kernels/pausing.test.js'],
};

/** @typedef {keyof typeof suites} Suite */

const testPackages = [
  '@vitest/runner',
  '@vitest/expect',
  '@vitest/spy',
  'fast-check',
  'ml-matrix',
  'papaparse',
];

/** What the suites need installed beside the package. */
export const suitePackages = () =>
  testPackages.map(
    (name) => `${name}@${JSON.parse(readFileSync(`node_modules/${name}/package.json`, 'utf8')).version}`,
  );

/** Writes a program that stands for Node under an emulator or another loader, also when a test starts Node again.
 * @param {string} cwd @param {string[]} command @returns {string} */
export function launcher(cwd, command) {
  const path = join(cwd, 'node');
  const words = command.map((word) => `'${word}'`).join(' ');
  writeFileSync(path, `#!/bin/sh\nexport RANKWISE_NODE="$0"\nexec ${words} "$@"\n`, { mode: 0o755 });
  return path;
}

/** @param {string} path @returns {string[]} */
const scriptsIn = (path) =>
  path.endsWith('.js')
    ? [path]
    : readdirSync(path, { recursive: true, encoding: 'utf8' })
        .filter((file) => file.endsWith('.js'))
        .map((file) => join(path, file));

/** Puts the tests into the package, with the modules that its bundle was made from, since they look at its insides.
 * Imports are turned as vitest.config.js turns them. What a test starts in another process gets the bundle itself.
 * @param {string} installed */
function addTests(installed) {
  cpSync('dist', join(installed, 'dist'), { recursive: true, force: false });
  cpSync('build/bench', join(installed, 'build/bench'), { recursive: true });
  cpSync('scripts/release/runner.mjs', join(installed, 'runner.mjs'));
  for (const file of scriptsIn('test')) {
    const up = relative(dirname(file), '.').replaceAll('\\', '/');
    const text = readFileSync(file, 'utf8');
    const turned = text
      .replace(/ from 'vitest';$/gm, ` from '${up}/runner.mjs';`)
      .replace(/^(import .*|}) from 'rankwise(\/tensor|\/blr)?';$/gm, "$1 from '#lib$2/index.js';")
      .replaceAll(` from '${up}/lib/`, " from '#lib/")
      .replaceAll(` from '${up}/bench/`, ` from '${up}/build/bench/`);
    mkdirSync(dirname(join(installed, file)), { recursive: true });
    writeFileSync(join(installed, file), /[\\/]cases[\\/]/.test(file) ? text : turned);
  }
}

/** @param {string} cwd a project with the package and `suitePackages` @param {string} label @param {string} node
 * @param {Suite[]} names */
export function runSuites(cwd, label, node, names) {
  const installed = join(cwd, 'node_modules/rankwise');
  addTests(installed);
  for (const name of names) {
    const files = suites[name].flatMap(scriptsIn).filter((file) => file.endsWith('.test.js'));
    const counts = files.map((file) => JSON.parse(run(node, ['runner.mjs', file], { cwd: installed })));
    const total = (/** @type {string} */ state) => counts.reduce((sum, count) => sum + count[state], 0);
    console.log(`${label}, ${name}: ${total('passed')} tests passed, and ${total('skipped')} were skipped.`);
  }
}

/** Runs every suite with this very Node.
 * @param {string} tarball */
export function runHere(tarball) {
  withConsumer([tarball, ...suitePackages()], (cwd) => {
    console.log(run(process.execPath, ['smoke.mjs', 'worker'], { cwd }));
    runSuites(
      cwd,
      `${process.platform}-${process.arch}`,
      process.execPath,
      /** @type {Suite[]} */ (Object.keys(suites)),
    );
  });
}
