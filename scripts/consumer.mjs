// A user's project outside the checkout, for the checks on the package.
import { copyFileSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { run } from './steps.mjs';

/** @typedef {{ filename: string, size: number, files: { path: string }[] }} Packed */

/** Packs what has been built.
 * @param {...string} flags @returns {Packed} */
export function pack(...flags) {
  mkdirSync('build', { recursive: true });
  // npm 10 runs the `prepare` script whatever it is told.
  const env = { ...process.env, RANKWISE_IS_BUILT: '1' };
  const [packed] = JSON.parse(
    run('npm', ['pack', '--json', '--silent', '--pack-destination', 'build', ...flags], { env }),
  );
  return { ...packed, filename: resolve('build', packed.filename) };
}

/** Installs `packages` in a new project that has smoke.mjs, and runs `check` on its folder.
 * @param {string[]} packages @param {(folder: string) => void} check @param {string[]} command */
export function withConsumer(
  packages,
  check,
  [installer, ...flags] = ['npm', 'install', '--no-audit', '--no-fund'],
) {
  const cwd = realpathSync(mkdtempSync(join(tmpdir(), 'rankwise-consumer-')));
  try {
    writeFileSync(join(cwd, 'package.json'), '{ "private": true, "type": "module" }');
    copyFileSync('scripts/smoke.mjs', join(cwd, 'smoke.mjs'));
    run(installer, [...flags, ...packages], { cwd });
    check(cwd);
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
